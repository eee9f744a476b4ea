// Package array reads arrays of numbers as images: IDX, NumPy's .npy and CIFAR-10's binary
// files. It finds their shape, their scale and any column of labels. It imports raw.
package array

import (
	"bufio"
	"bytes"
	"io"
	"math"
	"slices"

	"github.com/ersc/ersc/datasets/internal/raw"
)

// Options are those of datasets that concern numbers.
type Options struct {
	Scale           Scale
	Label           string
	Limit, Channels int
	Note            func(format string, args ...any) // tells the user of a choice that was made
}

const (
	leastEdge  = 14  // of an image whose axes may be in an unusual order
	longestRow = 128 // that is taken for a line of an image where it could be a flat image
)

var errLabels = raw.NotImages.Errorf("it holds one number per item, so it is a labels file; give the images file, such as t10k-images-idx3-ubyte")

// Edge returns the edge of a square of n pixels, or 0.
func Edge(n int) int {
	if edge := int(math.Round(math.Sqrt(float64(n)))); edge*edge == n {
		return edge
	}
	return 0
}

// flatEdge returns the edge of the image in a row of n numbers, one of which may be a
// label. In a short row, such as the 10 of one-hot labels, none is.
func flatEdge(n int) int {
	if n > 8*8 {
		return max(Edge(n), Edge(n-1))
	}
	return Edge(n)
}

// interpret reads an array's dimensions as images. planar means that each
// image's channels come one after another.
func interpret(dims []int) (shape raw.Shape, count int, planar bool, err error) {
	shape.Channels, count = 1, 1
	switch n := len(dims); {
	case n == 1 && dims[0] > longestRow && dims[0] <= 64*64 && Edge(dims[0])%10 != 0:
		shape = raw.Grey(Edge(dims[0]), Edge(dims[0]))
	case n == 1 || n == 2 && dims[1] == 1:
		return shape, 0, false, errLabels
	case n == 2 && flatEdge(dims[1]) > 0:
		shape, count = raw.Grey(flatEdge(dims[1]), flatEdge(dims[1])), dims[0]
	case n == 3 && isChannels(dims[2]):
		shape.Height, shape.Width, shape.Channels = dims[0], dims[1], dims[2]
	case n == 3:
		count, shape.Height, shape.Width = dims[0], dims[1], dims[2]
	case n == 4 && isChannels(dims[3]):
		count, shape.Height, shape.Width, shape.Channels = dims[0], dims[1], dims[2], dims[3]
	case n == 4 && isChannels(dims[1]):
		count, shape.Channels, shape.Height, shape.Width, planar = dims[0], dims[1], dims[2], dims[3], dims[1] == 3
	case n == 4 && isAlpha(dims[3]):
		return shape, 0, false, errAlpha
	default:
		return shape, 0, false, raw.NotImages.Errorf("an array of shape %v is not a set of images; give it the axes (images, height, width) or (images, height, width, 3), "+
			"with x[None] for one image, or numpy.moveaxis(x, -1, 0) if the images are along the last axis", dims)
	}
	return shape, count, planar, raw.Check(shape, count)
}

func isChannels(n int) bool { return n == 1 || n == 3 }
func isAlpha(n int) bool    { return n == 2 || n == 4 }

var errAlpha = raw.Ambiguous.Errorf("its last axis may end in an alpha channel; save x[..., :-1] without it, " +
	"x[..., -1] if it holds the ink, or numpy.moveaxis(x, -1, 0) if that axis counts the images")

// read gives out an array as images. It streams the numbers, unless they must be reordered or show which axis is which.
func (o Options) read(in *bufio.Reader, dims []int, e element, columnMajor bool) (set *raw.Set, err error) {
	if n := len(dims); n > 2 { // flat images may have further axes of length 1
		if rest := slices.DeleteFunc(slices.Clone(dims[1:]), func(n int) bool { return n == 1 }); len(rest) == 1 && rest[0] > longestRow {
			dims = []int{dims[0], rest[0]}
		}
	}
	size := float64(e.size)
	for _, n := range dims {
		size *= float64(n)
	}
	if size > 0 && (columnMajor || size <= raw.MaxInMemory && o.hasUnclearAxes(dims)) {
		data, err := raw.ReadWhole(io.LimitReader(in, int64(min(size, raw.MaxInMemory))), size)
		if err == nil {
			err = expectEnd(in, int64(size)-int64(len(data)))
		}
		if err == nil && columnMajor {
			data = rowMajor(data, dims, e.size)
		}
		if err == nil && o.hasUnclearAxes(dims) {
			dims, data, err = o.settleAxes(dims, data, e)
		}
		if err != nil {
			return nil, err
		}
		in = bufio.NewReaderSize(bytes.NewReader(data), raw.HeadSize)
	}
	shape, count, planar, err := interpret(dims)
	if err != nil {
		return nil, err
	}
	width := shape.Size()
	if len(dims) == 2 {
		width = dims[1]
	}
	row, unread := make([]byte, width*e.size), count
	next := func(into []byte) error {
		unread--
		_, err := io.ReadFull(in, into)
		return err
	}
	rows := Rows(func(values []float64) (bool, error) {
		if unread == 0 {
			return false, nil
		}
		err := next(row)
		for i := range values {
			values[i] = e.value(row[i*e.size:])
		}
		return true, err
	})
	if len(dims) == 2 {
		if rows, err = o.WithoutLabels(rows, width); err != nil {
			return nil, err
		}
	}
	set = &raw.Set{Shape: shape, Count: count, Next: next, Finish: func() error { return expectEnd(in, int64(unread)*int64(len(row))) }}
	head, _ := in.Peek(in.Size())
	if plain := e.kind == 'u' && e.size == 1 && len(head) > 0 && slices.Max(head) >= leastBright; !plain || width > shape.Size() || o.Scale != (Scale{}) {
		set.Next, err = o.Scaled(rows, shape.Size(), e.kind)
	}
	if planar {
		set = set.Map(shape, func(to, from []byte) error {
			copy(to, rowMajor(from, []int{len(from) / 3, 3}, 1))
			return nil
		})
	}
	return set, err
}

// expectEnd reads past whatever a limit left unread, and checks that the stream
// ends after size more bytes. Reaching the end makes gzip and zip check their checksums.
func expectEnd(in io.Reader, size int64) error {
	n, err := io.Copy(io.Discard, io.LimitReader(in, size+1))
	switch {
	case err == nil && n < size:
		return io.ErrUnexpectedEOF
	case err == nil && n > size:
		return raw.Damaged.Errorf("it has more bytes than its header says; get or write it again")
	}
	return err
}

// rowMajor reorders an array whose first index runs fastest.
func rowMajor(data []byte, dims []int, size int) []byte {
	out := make([]byte, 0, len(data))
	var walk func(dims []int, offset, stride int)
	walk = func(dims []int, offset, stride int) {
		if len(dims) == 0 {
			out = append(out, data[offset:offset+size]...)
			return
		}
		for i := range dims[0] {
			walk(dims[1:], offset+i*stride, stride*dims[0])
		}
	}
	walk(dims, 0, size)
	return out
}

// hasUnclearAxes reports whether dimensions have more than one reading.
func (o Options) hasUnclearAxes(d []int) bool {
	switch len(d) {
	case 2:
		return o.Label == "" && (d[0] == d[1] && d[0] > 1 || mayBeColumns(d) || max(d[0], d[1]) <= 4*min(d[0], d[1], raw.MaxEdge) && d[1] > 1)
	case 3:
		return d[1] >= leastEdge && !isChannels(d[2]) && (d[0] == d[1] && d[0] <= 256 || d[0] >= leastEdge && isAlpha(d[2]) || d[0] == 3 && o.Channels != 1)
	}
	return len(d) == 4 && d[0] == d[1] && d[0] >= leastEdge && isChannels(d[2])
}

// mayBeColumns reports whether a matrix could have a flat image in each column, as in MATLAB.
func mayBeColumns(d []int) bool { return Edge(d[0]) >= 16 && Edge(d[0]) <= 64 && d[1] > 1 }

// settleAxes tells by the numbers which axis counts the images, and puts it first.
func (o Options) settleAxes(dims []int, data []byte, e element) ([]int, []byte, error) {
	n, size := len(dims), len(data)/e.size
	matrix := func(height int) Matrix {
		return Matrix{height, size / height, func(y, x int) float64 { return e.value(data[(y*(size/height)+x)*e.size:]) }}
	}
	m, last := matrix(dims[0]), dims[n-1]
	switch heightFirst := n == 3 && last < leastEdge && m.roughness(1, 0) < 0.8*m.roughness(3, 0); {
	case n == 3 && dims[0] == 3:
		if alike := m.roughness(1, 0) < m.roughness(0, (m.Width+last)/2); alike && o.Channels == 3 {
			dims = append([]int{1}, dims...)
		} else if alike && m.At(0, 0) != 0 {
			o.Note("took it as three grey images; if they are the channels of one, save x[None]")
		}
	case heightFirst && isAlpha(last):
		return nil, nil, errAlpha
	case n == 3 && isAlpha(last):
	case n == 4 || heightFirst || (n == 3 || mayBeColumns(dims)) && matrix(size/last).hasImagesInColumns():
		o.Note("took its shape %v to have the images along the last axis", dims)
		return append([]int{last}, dims[:n-1]...), rowMajor(data, []int{last, size / last}, e.size), nil
	case n == 3 && last != dims[1]:
		o.Note("took its shape %v as (images, height, width); if the images are along the last axis, save numpy.moveaxis(x, -1, 0)", dims)
	case n == 2 && m.IsOneImage():
		dims = []int{1, dims[0], dims[1], 1}
	}
	return dims, data, nil
}

// A Matrix is numbers in rows and columns. Pixels resemble their neighbours, and the
// nearer the more, whereas the images of a set do neither. That shows where the images are.
type Matrix struct {
	Height, Width int
	At            func(y, x int) float64
}

// roughness returns the mean difference between numbers that lie so far apart, in a sample of the columns.
func (m Matrix) roughness(down, right int) float64 {
	var sum, count float64
	for y := range m.Height - down {
		for x := 0; x < m.Width-right; x += 1 + m.Width/1024 {
			sum, count = sum+math.Abs(m.At(y, x)-m.At(y+down, x+right)), count+1
		}
	}
	return sum / count
}

func (m Matrix) hasImagesInColumns() bool {
	along, down := m.roughness(0, 1), m.roughness(1, 0)
	return down < 0.7*along && down < 0.8*m.roughness(3, 0) && along > 0.8*m.roughness(0, min(3, m.Width-1))
}

// IsOneImage tells the lines of one image from rows that are each a flat image.
func (m Matrix) IsOneImage() bool {
	edge, smoothness := flatEdge(m.Width), m.roughness(1, 0)/m.roughness(m.Height/4, 0)
	// In a flat image, the pixel below is an edge further on, and more alike than one half as far.
	folds := edge >= 8 && m.roughness(0, edge) < 0.9*m.roughness(0, edge/2)
	switch {
	case m.Height == m.Width && (m.Width <= longestRow || edge == 0):
		return !folds || smoothness < 0.6
	case min(m.Height, m.Width) < leastEdge || folds:
		return false
	}
	return smoothness < 0.6 || edge >= 8 && smoothness < 0.9
}
