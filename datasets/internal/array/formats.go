package array

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ersc/ersc/datasets/internal/raw"
)

const idxBytes = 0x08

// idxElements maps the type byte of an IDX header.
var idxElements = map[byte]element{
	idxBytes: {'u', 1, true}, 0x09: {'i', 1, true}, 0x0b: {'i', 2, true},
	0x0c: {'i', 4, true}, 0x0d: {'f', 4, true}, 0x0e: {'f', 8, true},
}

// IsIDX reports whether a file starts as IDX does.
func IsIDX(head []byte) bool {
	return len(head) >= 4 && head[0] == 0 && head[1] == 0 && idxElements[head[2]].valid() && head[3] >= 1 && head[3] <= 4
}

// ReadIDX opens an IDX file, given its first bytes.
func (o Options) ReadIDX(in *bufio.Reader, head []byte) (*raw.Set, error) {
	dims, e := make([]int, head[3]), idxElements[head[2]]
	if len(dims) == 1 {
		return nil, errLabels
	} else if len(head) < 4+4*len(dims) {
		return nil, io.ErrUnexpectedEOF
	}
	for i := range dims {
		dims[i] = int(binary.BigEndian.Uint32(head[4+4*i:]))
	}
	_, _ = in.Discard(4 + 4*len(dims))
	return o.read(in, dims, e, false)
}

// dimsOf returns the dimensions under which a set is written. The channel axis is
// left out only where it could not be taken for the width.
func dimsOf(s raw.Shape, count int) []int {
	if s.Channels == 1 && s.Width > 3 {
		return []int{count, s.Height, s.Width}
	}
	return []int{count, s.Height, s.Width, s.Channels}
}

// IDXHeader returns the start of an IDX file of bytes.
func IDXHeader(shape raw.Shape, count int) []byte {
	dims := dimsOf(shape, count)
	header := []byte{0, 0, idxBytes, byte(len(dims))}
	for _, size := range dims {
		header = binary.BigEndian.AppendUint32(header, uint32(size))
	}
	return header
}

// NPYMagic starts a .npy file.
const NPYMagic = "\x93NUMPY"

// ReadNPY opens a .npy file, given its first bytes.
func (o Options) ReadNPY(in *bufio.Reader, head []byte) (*raw.Set, error) {
	start, length := len(NPYMagic)+6, 0
	if len(head) >= start {
		if length = int(binary.LittleEndian.Uint32(head[start-4:])); head[len(NPYMagic)] == 1 { // the first version's length has two bytes
			start, length = start-2, length&0xffff
		}
	}
	if start+length > len(head) {
		return nil, io.ErrUnexpectedEOF
	}
	text := npyComment.ReplaceAllString(string(head[start:][:length]), "")
	_, _ = in.Discard(start + length)
	descr, order, shape := npyDescr.FindStringSubmatch(text), npyOrder.FindStringSubmatch(text), npyShape.FindStringSubmatch(text)
	if descr == nil || order == nil || shape == nil {
		return nil, errNPYHeader
	}
	var dims []int
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		size, err := strconv.ParseInt(strings.TrimSuffix(field, "L"), 0, 0) // Python 2 wrote 28L
		if err != nil || size < 0 {
			return nil, errNPYHeader
		}
		dims = append(dims, int(size))
	}
	e, err := npyElement(descr[1])
	if err != nil {
		return nil, err
	}
	return o.read(in, dims, e, order[1] == "True")
}

// NPYHeader returns the start of a .npy file of bytes.
func NPYHeader(shape raw.Shape, count int) []byte {
	dims := strings.ReplaceAll(strings.Trim(fmt.Sprint(dimsOf(shape, count)), "[]"), " ", ", ")
	const length = 128 - len(NPYMagic) - 4
	text := fmt.Sprintf("%-*s\n", length-1, "{'descr': '|u1', 'fortran_order': False, 'shape': ("+dims+"), }")
	return append([]byte(NPYMagic+"\x01\x00"), append([]byte{byte(length), 0}, text...)...)
}

var errNPYHeader = raw.Damaged.Errorf("its .npy header cannot be read; save a plain array of numbers with numpy.save")

// The header is a Python dictionary, which each language's writer orders, quotes and spaces in its own way.
var (
	npyComment = regexp.MustCompile(`#.*`)
	npyDescr   = regexp.MustCompile(`['"]descr['"]\s*:\s*[uUrR]?(?:['"]+([^'"]*)|[\[({])`)
	npyOrder   = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// npyAliases has NumPy's other names for its types, with the sizes of a 64-bit Unix.
var npyAliases = map[string]string{
	"?": "b1", "bool": "b1", "bool_": "b1",
	"b": "i1", "byte": "i1", "B": "u1", "ubyte": "u1",
	"h": "i2", "short": "i2", "H": "u2", "ushort": "u2",
	"i": "i4", "intc": "i4", "I": "u4", "uintc": "u4",
	"l": "i8", "q": "i8", "p": "i8", "n": "i8", "int": "i8", "int_": "i8", "intp": "i8", "long": "i8", "longlong": "i8",
	"L": "u8", "Q": "u8", "P": "u8", "N": "u8", "uint": "u8", "uintp": "u8", "ulong": "u8", "ulonglong": "u8",
	"e": "f2", "half": "f2", "f": "f4", "single": "f4", "d": "f8", "double": "f8", "float": "f8",
	"int8": "i1", "int16": "i2", "int32": "i4", "int64": "i8",
	"uint8": "u1", "uint16": "u2", "uint32": "u4", "uint64": "u8",
	"float16": "f2", "float32": "f4", "float64": "f8",
}

// npyElement reads the name of a type. That of a record is empty.
func npyElement(descr string) (e element, err error) {
	code := strings.TrimLeft(descr, "<>|=")
	if alias, ok := npyAliases[code]; ok {
		code = alias
	}
	if len(code) > 1 {
		size, _ := strconv.Atoi(code[1:])
		e = element{code[0], size, descr[0] == '>'}
	}
	switch {
	case e.valid():
		return e, nil
	case code == "":
		return e, raw.NotImages.Errorf("its array holds records; save the field that has the images, as integers or floats")
	case code[0] == 'O':
		return e, raw.NotImages.Errorf("its array holds pickled objects, which can run code and so are never opened; save numpy.stack(x) as integers or floats")
	}
	return e, raw.NotImages.Errorf("its array has the type %q; save integers or floats of up to 64 bits", descr)
}

// A record of CIFAR-10's binary files is a label and three colour planes. Nothing
// else marks the form.
const cifarRecord, cifarClasses = 1 + 3*32*32, 10

// IsCIFAR reports whether a file starts as such records do.
func IsCIFAR(head []byte) bool {
	for record := range slices.Chunk(head, cifarRecord) {
		if record[0] >= cifarClasses {
			return false
		}
	}
	return len(head) == raw.HeadSize || len(head)%cifarRecord == 0
}

// ReadCIFAR opens a binary file of CIFAR-10, whose size is known or else 0.
func (o Options) ReadCIFAR(in io.Reader, size float64) (*raw.Set, error) {
	data, err := raw.ReadWhole(in, size)
	if err != nil || len(data)%cifarRecord != 0 {
		return nil, cmp.Or(err, io.ErrUnexpectedEOF)
	}
	planes := data[:0]
	for record := range slices.Chunk(data, cifarRecord) {
		planes = append(planes, record[1:]...)
	}
	return o.read(bufio.NewReader(bytes.NewReader(planes)), []int{len(data) / cifarRecord, 3, 32, 32}, idxElements[idxBytes], false)
}

// An element is the type of the numbers in an IDX or .npy file.
type element struct {
	kind      byte // 'b' for boolean, 'u' for unsigned, 'i' for signed, 'f' for float
	size      int
	bigEndian bool
}

func (e element) valid() bool {
	sizes := map[byte][]int{'b': {1}, 'u': {1, 2, 4, 8}, 'i': {1, 2, 4, 8}, 'f': {2, 4, 8}}
	return slices.Contains(sizes[e.kind], e.size)
}

func (e element) value(data []byte) float64 {
	var word uint64
	for i, b := range data[:e.size] {
		if e.bigEndian {
			i = e.size - 1 - i
		}
		word |= uint64(b) << (8 * i)
	}
	switch unused := 64 - 8*e.size; {
	case e.kind == 'b':
		return float64(min(word, 1))
	case e.kind == 'u':
		return float64(word)
	case e.kind == 'i':
		return float64(int64(word<<unused) >> unused)
	case e.size == 8:
		return math.Float64frombits(word)
	case e.size == 4:
		return float64(math.Float32frombits(uint32(word)))
	case word&0x7c00 == 0x7c00: // float16's infinities and NaNs
		return math.NaN()
	}
	// A float16 is a float32 with a shorter exponent.
	return float64(math.Float32frombits(uint32(word&0x8000<<16|word&0x7fff<<13))) * 0x1p112
}
