// Package picture reads PNG, JPEG and the other forms of picture, and writes PNG. It imports raw and array.
package picture

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"iter"
	"slices"
	"strings"

	"github.com/ersc/ersc/datasets/internal/array"
	"github.com/ersc/ersc/datasets/internal/raw"
)

// MaxPixels leaves room for a photograph, which Fit then shrinks.
const MaxPixels = 1 << 26

// Options say how to read a picture.
type Options struct {
	array.Options
	ForInk bool // the picture is to be fitted to a grey canvas
	Invert bool // the caller will invert it
}

// Read returns one image, or those of a sheet, and whether they are grey to the eye.
func (o Options) Read(file []byte) (set *raw.Set, grey bool, err error) {
	if !Is(file) {
		return nil, false, raw.Damaged.Errorf("the picture is damaged, or is not PNG, JPEG, BMP, GIF, TIFF, WebP or PGM; get or save it again")
	}
	var shape raw.Shape
	var pixels []byte
	var format string
	err = raw.Guard(func() error {
		picture, name, more, err := decode(file)
		if format = name; err != nil {
			return err
		} else if more {
			o.Note("took only the first of the frames or pages in the picture")
		}
		shape, pixels, err = o.flatten(picture)
		return err
	})
	if _, known := errors.AsType[raw.Kind](err); known {
		return nil, false, err
	} else if err != nil && strings.Contains(err.Error(), "unsupported") {
		return nil, false, fmt.Errorf("this kind of %s is not read (%v); save it as PNG", strings.ToUpper(format), err)
	} else if err != nil {
		return nil, false, raw.Damaged.Errorf("the picture is damaged or cut short (%v); get it again, or save it as PNG", err)
	}
	tags, _ := readTags(exifOf(file, format))
	shape, pixels = Upright(shape, pixels, tags[orientationTag])
	grey = shape.Channels == 1 || IsGrey(pixels)
	if set := cutSheet(file, shape, pixels); set != nil {
		return set, grey, nil
	}
	// Lossy coding leaves ones all over a blank picture.
	if format != "jpeg" && o.Scale == (array.Scale{}) && slices.Max(pixels) == 1 && array.IsBlackAndWhite(pixels, len(pixels)) {
		o.Note("took a picture of only zeros and ones to be black and white")
		raw.Stretch(pixels, 0, 1)
	}
	return raw.FromBytes(shape, pixels), grey, nil
}

// flatten returns a picture's pixels in 8 bits, without transparency.
func (o Options) flatten(picture image.Image) (shape raw.Shape, pixels []byte, err error) {
	shape, model := raw.Grey(picture.Bounds().Dx(), picture.Bounds().Dy()), picture.ColorModel()
	// For fitting, ink on a transparent page comes out light on black with or without
	// Invert, since the user cannot see which the page is.
	if o.ForInk {
		if pixels = inkByOpacity(picture); pixels != nil && o.Invert {
			return shape, pixels, raw.Invert(pixels, pixels)
		} else if pixels != nil {
			return shape, pixels, nil
		}
	}
	var light, cover uint64
	var brightest uint16
	for c := range colours(picture) {
		light, cover, brightest = light+uint64(max(c.R, c.G, c.B)), cover+uint64(c.A), max(brightest, c.R, c.G, c.B)
	}
	// Transparency becomes black, unless it is all that sets dark ink apart.
	area := uint64(shape.Size())
	inkOnGlass := brightest < 1<<15 && light < cover/2 && cover > 0 && cover < area*0xffff/2
	scale := o.Scale
	if model != color.Gray16Model && model != color.RGBA64Model && model != color.NRGBA64Model {
		scale.Black, scale.White = scale.Black*0x101, scale.White*0x101
	} else if scale == (array.Scale{}) && brightest < 1<<14 && cover == area*0xffff {
		if scale, err = o.scaleOfDim(picture, brightest); err != nil {
			return shape, nil, err
		}
	}
	given := scale != array.Scale{}
	if given && scale.White > scale.Black && float64(brightest) > scale.White*1.002 {
		o.Note("clipped the numbers that lie outside the scale")
	}
	if model != color.GrayModel && model != color.Gray16Model {
		shape.Channels = 3
	}
	pixels = make([]byte, 0, shape.Size())
	for c := range colours(picture) {
		for _, value := range []uint16{c.R, c.G, c.B}[:shape.Channels] {
			if inkOnGlass {
				value += 0xffff - c.A
			}
			if given {
				value = uint16(scale.Byte(float64(value))) << 8
			}
			pixels = append(pixels, byte(value>>8))
		}
	}
	return shape, pixels, nil
}

// scaleOfDim finds the scale of a dim 16-bit picture, which may hold numbers of 8 to 14 bits
// as they are. The zero Scale means that it has all 16.
func (o Options) scaleOfDim(picture image.Image, brightest uint16) (array.Scale, error) {
	values, step := []float64{float64(brightest)}, 1+picture.Bounds().Dx()*picture.Bounds().Dy()/array.Lookahead
	widened, i := true, 0 // from bytes
	for c := range colours(picture) {
		if i++; i%step == 0 {
			values = append(values, float64(c.G))
		}
		widened = widened && (c.G%0x101 == 0 || c.G%0x100 == 0)
	}
	if widened {
		return array.Scale{}, nil
	}
	scale, err := o.GuessScale(values, len(values), false)
	if err != nil && brightest >= 1<<13 { // bright enough to be a dim photograph
		o.Note("took the dark picture to have 16 bits; if it has fewer, pass %v", array.ScaleOption)
		return array.Scale{}, nil
	}
	return scale, err
}

// inkByOpacity returns the opacity of a drawing in one tone on a transparent page,
// which tells the ink from the page whatever its colour. Any other picture gives nil.
func inkByOpacity(picture image.Image) (pixels []byte) {
	if whole, ok := picture.(interface{ Opaque() bool }); ok && whole.Opaque() {
		return nil
	}
	const oneTone = 32
	darkest, lightest, cover := 255, 0, 0
	for c := range colours(picture) {
		pixels, cover = append(pixels, byte(c.A>>8)), cover+int(c.A>>8)
		if c.A >= 1<<14 {
			tone := int(color.Gray16Model.Convert(c).(color.Gray16).Y) * 255 / int(c.A)
			darkest, lightest = min(darkest, tone), max(lightest, tone)
		}
	}
	if lightest-darkest > oneTone || cover == 0 || cover > len(pixels)*255/2 {
		return nil
	}
	return pixels
}

func colours(picture image.Image) iter.Seq[color.RGBA64] {
	return func(yield func(color.RGBA64) bool) {
		bounds, fast := picture.Bounds(), picture.(image.RGBA64Image)
		for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
			for x := bounds.Min.X; x < bounds.Max.X; x++ {
				if !yield(fast.RGBA64At(x, y)) {
					return
				}
			}
		}
	}
}

// IsGrey allows for the faint tints that JPEG leaves.
func IsGrey(rgb []byte) bool {
	const tint = 8
	for c := range slices.Chunk(rgb, 3) {
		if max(c[0], c[1], c[2])-min(c[0], c[1], c[2]) > tint {
			return false
		}
	}
	return true
}
