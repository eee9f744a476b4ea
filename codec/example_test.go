//go:build cgo

package codec_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"net"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/models"
)

// Compress 100 digits into a file, and draw them again from their quadrants.
func Example() {
	bundle, err := models.Open(models.Default)
	if err != nil {
		log.Fatal(err)
	}
	defer bundle.Close()

	images, _ := datasets.MNIST(datasets.Options{Limit: 100})
	var file bytes.Buffer
	encoder := codec.Encoder{Model: bundle}
	if _, err := encoder.Encode(context.Background(), &file, images); err != nil {
		log.Fatal(err)
	}
	header, _ := codec.ReadHeader(bytes.NewReader(file.Bytes()))
	fmt.Println(header.Images, "images in under 200 bytes:", file.Len() < 200)

	images, _ = datasets.MNIST(datasets.Options{Limit: 100})
	side, _ := images.Crop(bundle.SideRegion())
	var decoded bytes.Buffer
	decoder := codec.Decoder{Model: bundle}
	if _, err := decoder.Decode(context.Background(), &decoded, &file, side); err != nil {
		log.Fatal(err)
	}
	fmt.Println(decoded.Len(), "pixels")
	// Output:
	// 100 images in under 200 bytes: true
	// 78400 pixels
}

// Any byte stream will do. With feedback, the receiver needs an estimator.
func ExampleEncoder_Send() {
	bundle, _ := models.Open(models.Default)
	defer bundle.Close()
	near, far := net.Pipe()

	go func() {
		defer near.Close()
		images, _ := datasets.MNIST(datasets.Options{Limit: 100})
		encoder := codec.Encoder{Model: bundle, Options: codec.Options{Feedback: codec.RankedFeedback}}
		if _, err := encoder.Send(context.Background(), near, images, images.Count()); err != nil {
			log.Fatal(err)
		}
	}()

	offer, err := codec.Accept(far, 0)
	if err != nil {
		log.Fatal(err)
	}
	images, _ := datasets.MNIST(datasets.Options{Limit: offer.Header.Images})
	side, _ := images.Crop(bundle.SideRegion())
	estimator, _ := bundle.Estimator(models.Contrastive)
	decoder := codec.Decoder{Model: bundle, Estimator: estimator}
	stats, err := decoder.Receive(context.Background(), io.Discard, offer, side)
	fmt.Println(stats.Images, offer.Header.Options.Feedback, err)
	// Output: 100 ranked <nil>
}
