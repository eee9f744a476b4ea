package picture

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"image"
	_ "image/gif"
	_ "image/jpeg"
	"io"
	"regexp"
	"strconv"
	"strings"

	_ "golang.org/x/image/bmp"
	"golang.org/x/image/draw"
	_ "golang.org/x/image/tiff"
	_ "golang.org/x/image/webp"

	"github.com/ersc/ersc/datasets/internal/raw"
)

const pngMagic = "\x89PNG\r\n\x1a\n"

// Extension matches the name of a picture's file.
var Extension = regexp.MustCompile(`(?i)\.(png|jpe?g|bmp|gif|tiff?|webp|p[gp]m)$`)

// Is reports whether a file starts as a picture does.
func Is(head []byte) bool {
	has := func(offset int, magic string) bool { return raw.StartsWith(head[min(offset, len(head)):], magic) }
	return has(0, pngMagic) || has(0, "\xff\xd8\xff") || has(0, "GIF87a") || has(0, "GIF89a") || has(0, "II*\x00") || has(0, "MM\x00*") ||
		has(0, "BM") && has(15, "\x00\x00\x00") || // the high bytes of a small length, since text may start with BM
		has(0, "RIFF") && has(8, "WEBP") || netpbmHeader.Match(head)
}

func checkSize(width, height int) error {
	if width > MaxPixels/max(height, 1) || min(width, height) < 1 {
		return raw.TooLarge.Errorf("it is %dx%d, outside the limit of %d pixels; shrink it", width, height, MaxPixels)
	}
	return nil
}

// decode returns a file's first picture, as other programs show it, and whether frames or pages follow.
func decode(file []byte) (picture image.Image, format string, more bool, err error) {
	if netpbmHeader.Match(file) {
		picture, more, err = decodeNetpbm(file)
		return picture, "pgm", more, err
	} else if raw.StartsWith(file, "BM") {
		clear(file[6:10]) // bytes that are reserved, and that package image expects to be 0
	}
	config, format, err := image.DecodeConfig(bytes.NewReader(file))
	if err = cmp.Or(err, checkSize(config.Width, config.Height)); err != nil {
		return nil, format, false, err
	}
	in := bufio.NewReader(bytes.NewReader(file))
	if picture, _, err = image.Decode(in); err != nil && bytes.Contains(file, []byte("ANMF")) {
		return nil, format, false, errors.New("unsupported animation")
	} else if err != nil || picture.Bounds().Empty() {
		return nil, format, false, cmp.Or(err, io.ErrUnexpectedEOF)
	}
	switch format {
	case "png":
		more = pngChunk(file, "acTL") != nil
	case "gif": // the first frame may cover only a part of the picture
		const frameStart, fileEnd = ",", ";"
		whole := image.NewRGBA(image.Rect(0, 0, config.Width, config.Height))
		draw.Draw(whole, picture.Bounds(), picture, picture.Bounds().Min, draw.Src)
		rest, _ := io.ReadAll(in)
		picture, more = whole, !raw.StartsWith(rest, fileEnd) && bytes.Contains(rest, []byte(frameStart))
	case "tiff": // the decoder ignores BlackIsZero in a fax's Group 3 or 4, which libtiff heeds
		const group3, group4, blackIsZero = 3, 4, 1
		var tags map[uint16]int
		tags, more = readTags(file)
		if grey, ok := picture.(*image.Gray); ok && tags[photometricTag] == blackIsZero && (tags[compressionTag] == group3 || tags[compressionTag] == group4) {
			err = raw.Invert(grey.Pix, grey.Pix)
		}
	case "webp":
		widen(picture)
	}
	return picture, format, more, err
}

// widen corrects the range of a lossy WebP. Its black is 16 and its white 235, as in
// video, and the decoder passes them on as if they were JPEG's 0 and 255.
func widen(picture image.Image) {
	planes, _ := picture.(*image.YCbCr)
	if withAlpha, ok := picture.(*image.NYCbCrA); ok {
		planes = &withAlpha.YCbCr
	}
	if planes != nil {
		raw.Stretch(planes.Y, 16, 235)
		for _, plane := range [][]byte{planes.Cb, planes.Cr} {
			for i, value := range plane {
				plane[i] = byte(min(max(128+(int(value)-128)*255/224, 0), 255))
			}
		}
	}
}

// netpbmHeader matches a PGM or PPM file's kind, width, height and value of white.
var netpbmHeader = regexp.MustCompile(`^P([2356])` + strings.Repeat(`(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})`, 3) + `\s`)

func decodeNetpbm(file []byte) (image.Image, bool, error) {
	header := netpbmHeader.FindSubmatch(file)
	field := func(i int) int { value, _ := strconv.Atoi(string(header[i])); return value }
	kind, width, height, white, body := field(1), field(2), field(3), field(4), file[len(header[0]):]
	if err := checkSize(width, height); err != nil {
		return nil, false, err
	}
	channels, size := map[int]int{2: 1, 3: 3, 5: 1, 6: 3}[kind], 1+min(white>>8, 1)
	var samples []byte // of 16 bits, with an opaque alpha after each colour
	for i := range width * height * channels {
		value, length := -1, size
		if kind < 4 { // in text
			body = bytes.TrimLeft(body, " \t\r\n\v\f")
			length = len(body) - len(bytes.TrimLeft(body, "0123456789"))
			if number, err := strconv.Atoi(string(body[:length])); err == nil {
				value = number
			}
		} else if len(body) >= size {
			value = int(body[0])<<(8*size-8) | int(body[size-1])
		}
		if value < 0 || value > white || white < 1 || white > 0xffff {
			return nil, false, errors.New("a pixel is missing, or not between black and white")
		}
		if white < 0xffff { // which settles the scale
			value = value * 0xffff / white >> 8 * 0x101
		}
		if body, samples = body[length:], append(samples, byte(value>>8), byte(value)); channels == 3 && i%3 == 2 {
			samples = append(samples, 0xff, 0xff)
		}
	}
	bounds, more := image.Rect(0, 0, width, height), netpbmHeader.Match(body)
	if channels == 3 {
		return &image.RGBA64{Pix: samples, Stride: 8 * width, Rect: bounds}, more, nil
	}
	return &image.Gray16{Pix: samples, Stride: 2 * width, Rect: bounds}, more, nil
}
