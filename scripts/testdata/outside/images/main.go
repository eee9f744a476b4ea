// Command images uses ersc's public API from another module.
package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/models"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	bundle, set := must(models.Open(models.Default)), must(datasets.MNIST(datasets.Options{Limit: 100}))
	images := must(io.ReadAll(set))
	side := must(datasets.FromBytes(set.Shape(), images).Crop(bundle.SideRegion()))

	var file, decoded bytes.Buffer
	stats := must((&codec.Encoder{Model: bundle}).Encode(context.Background(), &file, bytes.NewReader(images)))
	must((&codec.Decoder{Model: bundle}).Decode(context.Background(), &decoded, &file, side))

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
