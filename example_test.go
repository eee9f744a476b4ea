//go:build cgo

package ersc_test

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/draw"
	"log"

	"github.com/ersc/ersc"
)

// A round trip of one digit. The sender does not look at its bottom-left quadrant, and the receiver has only that.
func Example() {
	one := image.NewGray(image.Rect(0, 0, 28, 28))
	draw.Draw(one, image.Rect(13, 4, 16, 24), image.White, image.Point{}, draw.Src)
	quadrant := one.SubImage(image.Rect(0, 14, 14, 28))

	var file bytes.Buffer
	if _, err := ersc.Compress(context.Background(), &file, []image.Image{one}, ersc.CompressOptions{}); err != nil {
		log.Fatal(err)
	}
	images, err := ersc.Decompress(context.Background(), &file, []image.Image{quadrant}, ersc.DecompressOptions{})
	fmt.Println(len(images), images[0].Bounds(), err)
	// Output: 1 (0,0)-(28,28) <nil>
}
