//go:build cgo

package ersc_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/ersc/ersc"
	"github.com/ersc/ersc/datasets"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

// A reader streams a set from any of the files that the commands read, as datasets.Open gives it.
// With many images, the side information can save bits too.
func ExampleCompress() {
	ctx, first := context.Background(), datasets.Options{Limit: 1000}

	var plain, short bytes.Buffer
	must(ersc.Compress(ctx, &plain, must(datasets.MNIST(first)), ersc.CompressOptions{}))
	must(ersc.Compress(ctx, &short, must(datasets.MNIST(first)), ersc.CompressOptions{SaveSafely: true}))
	fmt.Println("shorter:", short.Len() < plain.Len())

	images := must(ersc.Decompress(ctx, &short, must(datasets.MNIST(first)), ersc.DecompressOptions{}))
	fmt.Println(images.Count(), "images of", images.Shape())
	// Output:
	// shorter: true
	// 1000 images of 28x28 grey
}
