// Command images uses ersc's public API from another module.
package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"

	"github.com/ersc/ersc"
	"github.com/ersc/ersc/datasets"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx, first := context.Background(), datasets.Options{Limit: 100}
	images := must(io.ReadAll(must(datasets.MNIST(first))))

	var file, decoded bytes.Buffer
	stats := must(ersc.Compress(ctx, &file, must(datasets.MNIST(first)), ersc.CompressOptions{}))
	must(ersc.Decompress(ctx, &file, must(datasets.MNIST(first)), ersc.DecompressOptions{Output: &decoded}))

	mse := 0.0
	for i, pixel := range decoded.Bytes() {
		difference := (float64(pixel) - float64(images[i])) / 127.5
		mse += difference * difference / float64(len(images))
	}
	fmt.Printf("100 images in %d bytes, pixel MSE %.4f\n", stats.ForwardBytes, mse)
	if decoded.Len() != len(images) || mse > 0.06 {
		log.Fatal("the images came back wrong")
	}
}
