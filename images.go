package ersc

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"
	"slices"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/internal/pixels"
)

// Images is a set of images of one size: in memory, or in a reader that is unread.
// [Decompress] gives an [*image.Gray] or an [*image.RGBA] for each.
type Images interface {
	[]image.Image | *datasets.Reader
}

// ShapeOf returns the shape of the images that a model codes.
func ShapeOf(model codec.Model) datasets.Shape { return datasets.Shape(pixels.GeometryOf(model).Shape) }

var errNoImages = errors.New("there are no images; give at least one")

// readerOf returns nil if there are no images.
func readerOf[I Images](images I, channels int, notify func(error)) (*datasets.Reader, error) {
	list, inMemory := any(images).([]image.Image)
	if !inMemory {
		return any(images).(*datasets.Reader), nil
	} else if len(list) == 0 {
		return nil, nil
	}
	var all bytes.Buffer
	var first datasets.Shape
	told := map[string]bool{}
	for i, picture := range list {
		shape, notices, err := writePixels(&all, picture, channels)
		if i == 0 {
			first = shape
		}
		if err != nil {
			return nil, fmt.Errorf("image %d: %w", i, err)
		} else if shape != first {
			return nil, fmt.Errorf("image %d is %v, and image 0 is %v; give images of one size", i, shape, first)
		}
		for _, notice := range notices {
			if notify != nil && !told[notice] {
				notify(fmt.Errorf("image %d: %s", i, notice))
			}
			told[notice] = true
		}
	}
	return datasets.FromBytes(first, all.Bytes()), nil
}

// writePixels reads a picture as the commands would read its PNG file, so that the same rules hold for
// transparency, depth and colour.
func writePixels(to *bytes.Buffer, picture image.Image, channels int) (shape datasets.Shape, notices []string, err error) {
	if picture == nil || picture.Bounds().Empty() {
		return shape, nil, errors.New("it has no pixels; leave it out")
	}
	if size := picture.Bounds().Size(); max(size.X, size.Y) > datasets.MaxEdge {
		return shape, nil, fmt.Errorf("it is %dx%d, over the limit of %dx%[3]d; scale it to the model's size", size.X, size.Y, datasets.MaxEdge)
	}
	if grey, ok := picture.(*image.Gray); ok && channels == 1 { // which no rule changes
		for y := range grey.Rect.Dy() {
			to.Write(grey.Pix[y*grey.Stride:][:grey.Rect.Dx()])
		}
		return datasets.Shape{Width: grey.Rect.Dx(), Height: grey.Rect.Dy(), Channels: 1}, nil, nil
	}
	var file bytes.Buffer
	if err := (&png.Encoder{CompressionLevel: png.NoCompression}).Encode(&file, picture); err != nil {
		return shape, nil, err
	}
	r, err := datasets.NewReader(&file, datasets.Options{Channels: channels})
	if err != nil {
		return shape, nil, err
	}
	_, err = io.Copy(to, r)
	return r.Shape(), r.Notices(), err
}

// imagesOf is the inverse of readerOf.
func imagesOf[I Images](shape datasets.Shape, all []byte) I {
	if images, ok := any(datasets.FromBytes(shape, all)).(I); ok {
		return images
	}
	var list []image.Image
	for one := range slices.Chunk(all, shape.Size()) {
		list = append(list, pixels.Shape(shape).Image(one))
	}
	return any(list).(I)
}
