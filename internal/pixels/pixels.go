// Package pixels converts between images as files hold them (bytes, row by row,
// channels interleaved) and as networks take them (float32 planes in [-1, 1]).
// It imports nothing from the project.
package pixels

import (
	"image"
	"slices"
)

// A Geometry is the shape of an image and of its side information. That is a region of the
// image, or an image of its own, or nothing. The methods take any number of images, one after another.
type Geometry struct {
	Shape
	Side      image.Rectangle // the side region, which the sender does not see
	SideImage Shape           // of a side image, in place of a region
}

// A Model knows the images that it codes. If its side information is an image of
// its own, it also has the method SideImageSize, which is like ImageSize.
type Model interface {
	ImageSize() (width, height, channels int)
	SideRegion() image.Rectangle
}

// GeometryOf returns a model's geometry.
func GeometryOf(model Model) (g Geometry) {
	g.Width, g.Height, g.Channels = model.ImageSize()
	if region := model.SideRegion(); !region.Empty() {
		g.Side = region
	} else if m, ok := model.(interface{ SideImageSize() (int, int, int) }); ok {
		g.SideImage.Width, g.SideImage.Height, g.SideImage.Channels = m.SideImageSize()
	}
	return g
}

// HasSideImage reports whether the side information is an image of its own.
func (g Geometry) HasSideImage() bool { return g.SideImage.Size() > 0 }

// SideShape returns the shape of an image's side information. Its size is 0 if there is none.
func (g Geometry) SideShape() Shape {
	if g.HasSideImage() {
		return g.SideImage
	}
	return Shape{g.Side.Dx(), g.Side.Dy(), g.Channels}
}

// ImageSize returns the number of values in an image.
func (g Geometry) ImageSize() int { return g.Size() }

// SideSize returns the number of values in an image's side information.
func (g Geometry) SideSize() int { return g.SideShape().Size() }

// sideRows calls f with each row of each image's side region, in order.
func (g Geometry) sideRows(images []byte, f func(row []byte)) {
	for ; len(images) >= g.ImageSize(); images = images[g.ImageSize():] {
		for y := g.Side.Min.Y; y < g.Side.Max.Y; y++ {
			f(images[(y*g.Width+g.Side.Min.X)*g.Channels:][:g.Side.Dx()*g.Channels])
		}
	}
}

// Cut returns the side regions of images.
func (g Geometry) Cut(images []byte) []byte {
	sides := make([]byte, 0, len(images)/g.ImageSize()*g.SideSize())
	g.sideRows(images, func(row []byte) { sides = append(sides, row...) })
	return sides
}

// Paste puts side regions into their images.
func (g Geometry) Paste(images, sides []byte) {
	g.sideRows(images, func(row []byte) { sides = sides[copy(row, sides):] })
}

// Source returns the encoder's input, after blackening the side regions of images.
func (g Geometry) Source(images []byte) []float32 {
	g.sideRows(images, func(row []byte) { clear(row) })
	return planes(images, g.ImageSize(), g.Channels)
}

// SidePlanes returns side information as the networks take it.
func (g Geometry) SidePlanes(sides []byte) []float32 {
	return planes(sides, g.SideSize(), g.SideShape().Channels)
}

var levels = func() (table [256]float32) {
	for i := range table {
		table[i] = float32(i)/127.5 - 1
	}
	return table
}()

func planes(images []byte, size, channels int) []float32 {
	out := make([]float32, 0, len(images))
	for ; len(images) > 0; images = images[size:] {
		for channel := range channels {
			for i := channel; i < size; i += channels {
				out = append(out, levels[images[i]])
			}
		}
	}
	return out
}

// Bytes rounds a decoder's images to 8 bits.
func (g Geometry) Bytes(planes []float32) []byte {
	out, size := make([]byte, len(planes)), g.ImageSize()
	next := 0
	for start := 0; start < len(out); start += size {
		for channel := range g.Channels {
			for i := start + channel; i < start+size; i += g.Channels {
				value := planes[next]*127.5 + 128
				if value >= 255 {
					value = 255
				}
				out[i] = byte(max(int32(value), 0))
				next++
			}
		}
	}
	return out
}

// Error returns the pixel MSE, on [-1, 1], of the reconstructions of images, with the side regions
// pasted in. They are not clipped, so that values in another range show.
func (g Geometry) Error(reconstructed []float32, images []byte) float64 {
	sum, area := 0.0, g.Width*g.Height
	for i, want := range planes(images, g.ImageSize(), g.Channels) {
		if at := i % area; !image.Pt(at%g.Width, at/g.Width).In(g.Side) {
			sum += float64(reconstructed[i]-want) * float64(reconstructed[i]-want)
		}
	}
	return sum / float64(len(images))
}

// Errors returns the Error of each image by itself.
func (g Geometry) Errors(reconstructed []float32, images []byte) (each []float64) {
	for first := 0; first < len(images); first += g.ImageSize() {
		each = append(each, g.Error(reconstructed[first:], images[first:][:g.ImageSize()]))
	}
	return each
}

// MeanImageError returns the Error of reconstructing each image as the mean of all.
func (g Geometry) MeanImageError(images []byte) float64 {
	count, mean := len(images)/g.ImageSize(), make([]float32, g.ImageSize())
	for i, value := range planes(images, g.ImageSize(), g.Channels) {
		mean[i%len(mean)] += value / float32(count)
	}
	return g.Error(slices.Repeat(mean, count), images)
}
