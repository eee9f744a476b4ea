package datasets

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Options say how to read a set. The zero value reads it as it is.
type Options struct {
	// Limit, if positive, is the most images to give out.
	Limit int
	// Array names the array to take from a .npz file that has several.
	Array string
	// Channels, if 1 or 3, turns grey images into RGB, or RGB images that are
	// really grey into grey. With 0, a set of pictures follows its first one.
	Channels int
	// Invert turns dark ink on light paper into light ink on black.
	Invert bool
	// Fit, if set, brings every image to this shape. Grey ink is cropped, scaled
	// to 5/7 of the frame and centred by its mass, as in MNIST. Colour is scaled
	// to fill the frame.
	Fit Shape
}

// Open opens a file or a folder of images. Its errors, and those of reading, start with the path.
func Open(path string, options Options) (*Reader, error) {
	r, err := openPath(path, options)
	return options.apply(r, path, err)
}

// NewReader reads a set from a stream.
func NewReader(stream io.Reader, options Options) (*Reader, error) {
	r, err := decode(stream, options, 0)
	return options.apply(r, "", err)
}

func openPath(path string, options Options) (*Reader, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return openFolder(path, options)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := decode(file, options, 0)
	if err != nil {
		file.Close()
		return nil, err
	}
	r.closer = file
	return r, nil
}

func (o Options) apply(r *Reader, name string, err error) (*Reader, error) {
	if err != nil {
		return nil, explain(name, err)
	}
	if o.Limit > 0 {
		r.count = min(r.count, o.Limit)
	}
	r.name = name
	return r, nil
}

const (
	sniffSize = 64 << 10
	maxNested = 4
)

// decode tells the form of a stream, and opens it.
func decode(stream io.Reader, options Options, nesting int) (*Reader, error) {
	in := bufio.NewReaderSize(stream, sniffSize)
	head, err := in.Peek(sniffSize)
	if err != nil && err != io.EOF {
		return nil, err
	}
	has := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	var r *Reader
	switch {
	case len(head) == 0:
		return nil, errors.New("it is empty; get or write it again")
	case nesting > maxNested:
		return nil, errors.New("it is packed too many times over; unpack it first")
	case has("\x1f\x8b"):
		unpacked, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		return decode(unpacked, options, nesting+1)
	case has("PK\x03\x04"):
		return decodeNPZ(stream, in, options, nesting)
	case isPicture(head):
		return decodePicture(in, options)
	case has(npyMagic):
		r, err = decodeNPY(in)
	case isIDX(head):
		r, err = decodeIDX(in)
	case has("ERS\x01"):
		return nil, errors.New("it is a .ers file, not images; decompress it first")
	case isText(head):
		r, err = decodeCSV(in, head)
	case isCIFAR(head):
		r, err = decodeCIFAR(in)
	default:
		return nil, errors.New("its form is not known; give IDX, .npy, .npz, CSV, PNG, JPEG or CIFAR-10 binary, plain or gzipped")
	}
	if err != nil {
		return nil, err
	}
	return options.conform(r)
}

// readWhole reads a form that cannot be streamed.
func readWhole(in io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(in, maxInMemory+1))
	if len(data) > maxInMemory {
		return nil, errTooLarge
	}
	return data, err
}

var errTooLarge = errors.New("it is over the limit of 1 GiB for this form; save it as IDX or as .npy in C order, which are streamed")

// expectEnd reads past whatever a limit left unread, and checks that the stream
// ends after size more bytes. Reaching the end makes gzip and zip check their checksums.
func expectEnd(in io.Reader, size int64) error {
	n, err := io.Copy(io.Discard, io.LimitReader(in, size+1))
	switch {
	case err != nil:
		return err
	case n < size:
		return io.ErrUnexpectedEOF
	case n > size:
		return errors.New("it has more bytes than its header says; get or write it again")
	}
	return nil
}

// explain puts a library's error into words with a remedy, after the file's name.
func explain(name string, err error) error {
	if err == nil {
		return nil
	}
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("it is cut short, as by a broken download; get it again")
	case corrupt || errors.Is(err, gzip.ErrChecksum) || errors.Is(err, gzip.ErrHeader) || errors.Is(err, zip.ErrChecksum) || errors.Is(err, zip.ErrFormat):
		err = fmt.Errorf("it is damaged (%w); get it again", err)
	case errors.Is(err, fs.ErrNotExist):
		err = fmt.Errorf("%w; check the path", fs.ErrNotExist)
	}
	if name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}
