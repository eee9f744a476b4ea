package codec

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"math/bits"
	"slices"
)

// See docs/format.md, "Header".
const (
	version         = 1
	fingerprintSize = 6

	flagPaperMessage = 1 << 0
	flagIML          = 1 << 1
	flagUnary        = 1 << 2
	feedbackShift    = 3
)

var feedbackCodes = []Feedback{NoFeedback, PaperFeedback, RankedFeedback}

// A Header says what a file or a connection carries.
type Header struct {
	Version        int
	Fingerprint    string // of the model
	Images         int
	ImagesPerBlock int
	Slices         int
	Options        Options // with their defaults filled in
}

func (l *layout) header(images int, options Options) Header {
	return Header{version, l.fingerprint, images, l.groupSize, l.sliceCount(), options}
}

func (h Header) groups() int { return ceilDiv(h.Images, h.ImagesPerBlock) }

// span returns the images of count groups, or of as many as there are.
func (h Header) span(firstGroup, count int) Span {
	return Span{firstGroup * h.ImagesPerBlock, min((firstGroup+count)*h.ImagesPerBlock, h.Images)}
}

// append writes the fields that follow the magic number and the version.
func (h Header) append(b []byte) []byte {
	o := h.Options
	flags := slices.Index(feedbackCodes, o.Feedback) << feedbackShift
	for flag, set := range map[int]bool{flagPaperMessage: o.HashBits > 0, flagIML: o.Scheme == IML, flagUnary: o.Unary} {
		if set {
			flags |= flag
		}
	}
	shift := bits.TrailingZeros64(o.BatchSize)
	b, _ = hex.AppendDecode(b, []byte(h.Fingerprint))
	b = append(b, byte(h.ImagesPerBlock), byte(h.Slices), byte(flags), byte(o.HashBits+o.DropBits), byte(shift))
	for _, number := range []uint64{o.BatchSize >> shift, o.Seed, uint64(h.Images)} {
		b = binary.AppendUvarint(b, number)
	}
	return b
}

type byteReader interface {
	io.Reader
	io.ByteReader
}

// readFields is the inverse of Header.append. Values that are out of range come
// out as ones that Header.check refuses.
func readFields(r byteReader) (Header, error) {
	var fixed struct {
		Fingerprint                                [fingerprintSize]byte
		ImagesPerBlock, Slices, Flags, Bits, Shift uint8
	}
	err := binary.Read(r, binary.LittleEndian, &fixed)
	var odd, seed, images uint64
	for _, number := range []*uint64{&odd, &seed, &images} {
		if err == nil {
			*number, err = binary.ReadUvarint(r)
		}
	}
	o := Options{Seed: seed, BatchSize: odd << fixed.Shift, Scheme: ERS, Unary: fixed.Flags&flagUnary != 0, Feedback: "unknown"}
	if o.BatchSize>>fixed.Shift != odd {
		o.BatchSize = 1<<64 - 1
	}
	if fixed.Flags&flagPaperMessage != 0 {
		o.HashBits = int(fixed.Bits)
	} else {
		o.DropBits = int(fixed.Bits)
	}
	if fixed.Flags&flagIML != 0 {
		o.Scheme = IML
	}
	if code := int(fixed.Flags >> feedbackShift); code < len(feedbackCodes) {
		o.Feedback = feedbackCodes[code]
	}
	fingerprint := hex.EncodeToString(fixed.Fingerprint[:])
	return Header{version, fingerprint, int(min(images, 1<<30)), int(fixed.ImagesPerBlock), int(fixed.Slices), o}, err
}

// checkSizes holds a header's counts to the limits, before anything is allocated by them.
func (h Header) checkSizes() error {
	if h.Images < 1 || h.Images > MaxImages {
		return fmt.Errorf("%d images are outside the limits of 1 to %d", h.Images, MaxImages)
	}
	if h.ImagesPerBlock < 1 || h.ImagesPerBlock > maxBlockSize || h.Slices < 1 {
		return fmt.Errorf("%d images a block in %d slices are outside the limits", h.ImagesPerBlock, h.Slices)
	}
	return nil
}

func (h Header) check() error {
	err := h.checkSizes()
	if err == nil {
		err = h.Options.check()
	}
	if err != nil {
		return fmt.Errorf("%w: %v", ErrUnsupported, err)
	}
	return nil
}

func checkVersion(got byte) error {
	if got != version {
		return fmt.Errorf("%w: it has version %d, and this ersc reads version %d; upgrade ersc, or get the data again", ErrUnsupported, got, version)
	}
	return nil
}
