package datasets

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// An element is the type of the numbers in an IDX or .npy file.
type element struct {
	kind      byte // 'u' for unsigned, 'i' for signed, 'f' for float
	size      int
	bigEndian bool
}

func (e element) valid() bool {
	sizes := map[byte][]int{'u': {1, 2, 4, 8}, 'i': {1, 2, 4, 8}, 'f': {2, 4, 8}}
	return slices.Contains(sizes[e.kind], e.size)
}

func (e element) value(raw []byte) float64 {
	var padded [8]byte
	var word uint64
	if e.bigEndian {
		copy(padded[8-e.size:], raw[:e.size])
		word = binary.BigEndian.Uint64(padded[:])
	} else {
		copy(padded[:], raw[:e.size])
		word = binary.LittleEndian.Uint64(padded[:])
	}
	switch unused := 64 - 8*e.size; {
	case e.kind == 'u':
		return float64(word)
	case e.kind == 'i':
		return float64(int64(word<<unused) >> unused)
	case e.size == 8:
		return math.Float64frombits(word)
	case e.size == 4:
		return float64(math.Float32frombits(uint32(word)))
	}
	// A float16 is a float32 with a shorter exponent. Its infinities and NaNs come
	// out above 65,000, which is refused all the same.
	return float64(math.Float32frombits(uint32(word&0x8000<<16|word&0x7fff<<13))) * 0x1p112
}

var errLabels = errors.New("it holds one number an item, so it is a labels file; give the images file, such as t10k-images-idx3-ubyte")

// squareRoot returns the edge of a square of n pixels, or 0.
func squareRoot(n int) int {
	if edge := int(math.Round(math.Sqrt(float64(n)))); edge*edge == n {
		return edge
	}
	return 0
}

// maxSingleEdge tells a square matrix that is one image from one that is as
// many flat images as each has pixels.
const maxSingleEdge = 128

// interpret reads an array's dimensions as images. planar means that each
// image's channels come one after another.
func interpret(dims []int) (shape Shape, count int, planar bool, err error) {
	isChannels := func(n int) bool { return n == 1 || n == 3 }
	if len(dims) == 3 && dims[2] == 1 && dims[1] > maxSingleEdge {
		dims = dims[:2]
	}
	switch n := len(dims); {
	case n == 1 && dims[0] > maxSingleEdge && dims[0] <= 64*64 && squareRoot(dims[0])%10 != 0:
		shape, count = Shape{squareRoot(dims[0]), squareRoot(dims[0]), 1}, 1
	case n == 1 || n == 2 && dims[1] == 1:
		return shape, 0, false, errLabels
	case n == 2 && dims[0] == dims[1] && dims[0] <= maxSingleEdge:
		shape, count = Shape{dims[1], dims[0], 1}, 1
	case n == 2 && squareRoot(dims[1]) > 0:
		shape, count = Shape{squareRoot(dims[1]), squareRoot(dims[1]), 1}, dims[0]
	case n == 3 && isChannels(dims[2]):
		shape, count = Shape{dims[1], dims[0], dims[2]}, 1
	case n == 3:
		shape, count = Shape{dims[2], dims[1], 1}, dims[0]
	case n == 4 && isChannels(dims[3]):
		shape, count = Shape{dims[2], dims[1], dims[3]}, dims[0]
	case n == 4 && isChannels(dims[1]):
		shape, count, planar = Shape{dims[3], dims[2], dims[1]}, dims[0], true
	default:
		return shape, 0, false, fmt.Errorf("an array of shape %v is not a set of images; reshape it to (images, height, width) or (images, height, width, 3)", dims)
	}
	return shape, count, planar, shape.check(count)
}

// interleave turns an image's colour planes into RGB triples.
func interleave(to, from []byte) error {
	area := len(from) / 3
	for i, value := range from {
		to[i%area*3+i/area] = value
	}
	return nil
}

// readArray streams numbers in row-major order as images. If exact, they are
// bytes that need no scaling.
func readArray(in io.Reader, dims []int, e element, exact bool) (*Reader, error) {
	shape, count, planar, err := interpret(dims)
	if err != nil {
		return nil, err
	}
	raw, unread := make([]byte, shape.Size()*e.size), count
	read := func(into []byte) error {
		unread--
		_, err := io.ReadFull(in, into)
		return err
	}
	r := &Reader{shape: shape, count: count, next: read}
	r.finish = func() error { return expectEnd(in, int64(unread)*int64(len(raw))) }
	if !exact {
		r.next = newScaler(shape.Size(), func(values []float64) (bool, error) {
			if unread == 0 {
				return false, nil
			}
			err := read(raw)
			for i := range values {
				values[i] = e.value(raw[i*e.size:])
			}
			return true, err
		}).next
	}
	if planar && shape.Channels == 3 {
		r = r.derive(shape, interleave)
	}
	return r, nil
}
