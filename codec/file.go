package codec

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// See docs/format.md, "Layout".
const (
	fileMagic     = "ERS"
	checksumSize  = 4
	maxChunkBytes = 1 << 24
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// chunkSum ties a chunk to its header and to its place.
func chunkSum(headerSum uint32, number int, payload []byte) uint32 {
	return crc32.Update(headerSum+uint32(number), castagnoli, payload)
}

// packFile lays out a whole file. The header lists the chunks' lengths, so
// that damage to one chunk cannot hide where the next begins.
func packFile(h Header, chunks [][]byte) []byte {
	b := h.append(append([]byte(fileMagic), version))
	for _, payload := range chunks {
		b = binary.AppendUvarint(b, uint64(len(payload)))
	}
	sum := crc32.Checksum(b, castagnoli)
	b = binary.LittleEndian.AppendUint32(b, sum)
	for number, payload := range chunks {
		b = binary.LittleEndian.AppendUint32(append(b, payload...), chunkSum(sum, number, payload))
	}
	return b
}

// A summingReader counts and checksums what is read through it, and keeps apart
// the errors of the medium from those of the content.
type summingReader struct {
	r     *bufio.Reader
	sum   uint32
	count int64
	err   error
}

func (s *summingReader) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	s.sum, s.count = crc32.Update(s.sum, castagnoli, p[:n]), s.count+int64(n)
	if err != nil && err != io.EOF {
		s.err = err
	}
	return n, err
}

func (s *summingReader) ReadByte() (byte, error) {
	var b [1]byte
	_, err := io.ReadFull(s, b[:])
	return b[0], err
}

// A file is a .ers file whose header has been read.
type file struct {
	Header
	in      *summingReader
	sum     uint32
	lengths []uint64
}

// ReadHeader reads and checks the header of a .ers file. It may read past it.
func ReadHeader(r io.Reader) (Header, error) {
	f, err := openFile(r)
	if err != nil {
		return Header{}, err
	}
	return f.Header, nil
}

// Verify reads a whole .ers file and checks its checksums, which needs no model.
// With a [DamageError], the header is still valid.
func Verify(r io.Reader) (Header, error) {
	f, err := openFile(r)
	if err != nil {
		return Header{}, err
	}
	_, err = f.readChunks()
	return f.Header, err
}

func openFile(r io.Reader) (*file, error) {
	f := &file{in: &summingReader{r: bufio.NewReader(r)}}
	err := f.readHeader()
	switch {
	case f.in.err != nil:
		return nil, f.in.err
	case errors.Is(err, ErrFormat) || errors.Is(err, ErrUnsupported):
		return nil, err
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("%w: it ends inside its header; get it again", ErrDamaged)
	case err != nil:
		return nil, fmt.Errorf("%w in its header (%v); get it again", ErrDamaged, err)
	}
	return f, nil
}

func (f *file) readHeader() error {
	var start [len(fileMagic) + 1]byte
	n, err := io.ReadFull(f.in, start[:])
	if n == 0 || !bytes.HasPrefix([]byte(fileMagic), start[:min(n, len(fileMagic))]) {
		return fmt.Errorf("%w: it does not start with %q; give a file that ersc compress wrote", ErrFormat, fileMagic)
	}
	if err != nil {
		return err
	}
	if err := checkVersion(start[len(fileMagic)]); err != nil {
		return err
	}
	if f.Header, err = readFields(f.in); err != nil {
		return err
	}
	if err := f.checkSizes(); err != nil {
		return err
	}
	for range ceilDiv(f.groups(), chunkGroups) {
		length, err := binary.ReadUvarint(f.in)
		if err != nil {
			return err
		}
		if length > maxChunkBytes {
			return fmt.Errorf("a chunk of %d bytes is over the limit", length)
		}
		f.lengths = append(f.lengths, length)
	}
	f.sum = f.in.sum
	var stored uint32
	if err := binary.Read(f.in, binary.LittleEndian, &stored); err != nil {
		return err
	}
	if stored != f.sum {
		return errors.New("the checksum is wrong")
	}
	if f.Options.Feedback != NoFeedback {
		return fmt.Errorf("%w: a file cannot have feedback; upgrade ersc, or get the file again", ErrUnsupported)
	}
	return f.check()
}

// readChunks returns each chunk's payload, or nil for one that is damaged. If
// any is, it also returns a DamageError.
func (f *file) readChunks() ([][]byte, error) {
	chunks, damage := make([][]byte, len(f.lengths)), &DamageError{}
	for number, length := range f.lengths {
		// Memory grows with the bytes that arrive, not with the length claimed.
		data, err := io.ReadAll(io.LimitReader(f.in, int64(length)+checksumSize))
		if err != nil {
			return nil, err
		}
		if uint64(len(data)) == length+checksumSize && binary.LittleEndian.Uint32(data[length:]) == chunkSum(f.sum, number, data[:length]) {
			chunks[number] = data[:length]
			continue
		}
		span := f.span(number*chunkGroups, chunkGroups)
		if last := len(damage.Images) - 1; last >= 0 && damage.Images[last].End == span.First {
			damage.Images[last].End = span.End
		} else {
			damage.Images = append(damage.Images, span)
		}
	}
	_, err := f.in.ReadByte()
	if f.in.err != nil {
		return nil, f.in.err
	}
	if err == nil || len(damage.Images) > 0 {
		return chunks, damage
	}
	return chunks, nil
}
