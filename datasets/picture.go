package datasets

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	_ "image/jpeg" // for image.Decode
	_ "image/png"
	"io"
)

// maxPicturePixels leaves room for a photograph, which Fit then shrinks.
const maxPicturePixels = 1 << 26

const pngMagic = "\x89PNG\r\n\x1a\n"

func isPicture(head []byte) bool {
	return bytes.HasPrefix(head, []byte(pngMagic)) || bytes.HasPrefix(head, []byte("\xff\xd8\xff"))
}

// decodePicture reads a PNG or a JPEG: one image, or a sheet that a Writer made.
func decodePicture(in io.Reader, options Options) (*Reader, error) {
	data, err := readWhole(in)
	if err != nil {
		return nil, err
	}
	config, _, err := image.DecodeConfig(bytes.NewReader(data))
	if err == nil && (config.Width > maxPicturePixels/max(config.Height, 1) || min(config.Width, config.Height) < 1) {
		return nil, fmt.Errorf("it is %dx%d, outside the limit of %d pixels; shrink it", config.Width, config.Height, maxPicturePixels)
	}
	var picture image.Image
	if err == nil {
		picture, _, err = image.Decode(bytes.NewReader(data))
	}
	if err != nil {
		return nil, fmt.Errorf("the picture is damaged or cut short (%v); get or save it again", err)
	}
	shape, pixels := flatten(picture)
	shape, pixels = upright(shape, pixels, orientation(data))
	if options.Channels == 0 && shape.Channels == 3 && isGrey(pixels) {
		options.Channels = 1
	}
	if tile, count, ok := sheetTag(data, shape); ok {
		return options.conform(FromBytes(tile, cutSheet(pixels, shape, tile, count)))
	}
	return options.conform(FromBytes(shape, pixels))
}

// flatten returns a picture's pixels in 8 bits, without transparency.
func flatten(picture image.Image) (Shape, []byte) {
	bounds := picture.Bounds()
	shape := Shape{bounds.Dx(), bounds.Dy(), 3}
	each := func(visit func(c color.RGBA64)) {
		for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
			for x := bounds.Min.X; x < bounds.Max.X; x++ {
				visit(picture.(image.RGBA64Image).RGBA64At(x, y))
			}
		}
	}
	var light, cover uint64
	var brightest uint16
	each(func(c color.RGBA64) {
		light, cover = light+uint64(max(c.R, c.G, c.B)), cover+uint64(c.A)
		brightest = max(brightest, c.R, c.G, c.B)
	})
	// Transparency becomes black, unless it is all that sets dark ink apart.
	inkOnGlass := brightest < 1<<15 && light < cover/2 && cover > 0 && cover < uint64(shape.Width*shape.Height)*0xffff/2
	// Some programs put 8-bit values into a 16-bit file as they are.
	shift := 8
	if picture.ColorModel() == color.Gray16Model && brightest < 256 {
		shift = 0
	}
	if model := picture.ColorModel(); model == color.GrayModel || model == color.Gray16Model {
		shape.Channels = 1
	}
	pixels := make([]byte, 0, shape.Size())
	each(func(c color.RGBA64) {
		var paper uint16
		if inkOnGlass {
			paper = 0xffff - c.A
		}
		rgb := [3]byte{byte((c.R + paper) >> shift), byte((c.G + paper) >> shift), byte((c.B + paper) >> shift)}
		pixels = append(pixels, rgb[:shape.Channels]...)
	})
	return shape, pixels
}

// toImage wraps one image's pixels for the image packages.
func toImage(shape Shape, pixels []byte) image.Image {
	bounds := image.Rect(0, 0, shape.Width, shape.Height)
	if shape.Channels == 1 {
		return &image.Gray{Pix: pixels, Stride: shape.Width, Rect: bounds}
	}
	picture := image.NewRGBA(bounds)
	for i := range shape.Width * shape.Height {
		copy(picture.Pix[4*i:], pixels[3*i:3*i+3])
		picture.Pix[4*i+3] = 255
	}
	return picture
}
