package ersc

import (
	"bytes"
	"image"
	"image/color"
	"io"
	"testing"

	"github.com/ersc/ersc/datasets"
)

func TestColourImagesKeepTheirPixels(t *testing.T) {
	shape := datasets.Shape{Width: 3, Height: 2, Channels: 3}
	pixels := make([]byte, 2*shape.Size())
	for i := range pixels {
		pixels[i] = byte(7 * i)
	}
	images := imagesOf[[]image.Image](shape, pixels)
	if got, want := images[1].At(0, 1), (color.RGBA{7 * 27, 7 * 28, 7 * 29, 255}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	set, err := readerOf(images, shape.Channels, nil)
	if err != nil {
		t.Fatal(err)
	}
	if back, err := io.ReadAll(set); err != nil || set.Shape() != shape || !bytes.Equal(back, pixels) {
		t.Errorf("got %v of %v, and %v", back, set.Shape(), err)
	}
}
