package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/eval"
	"github.com/ersc/ersc/models"
)

// Two names that are not files.
const (
	standardStream = "-"
	embeddedSet    = "mnist:test"
)

const inputHelp = `

Images may be IDX, .npy, .npz, CSV, PNG, JPEG or CIFAR-10 binary, plain or gzipped,
or a folder of pictures. "-" is standard input, and "mnist:test" the embedded test set.`

// An input holds the flags that say how to read images.
type input struct {
	options datasets.Options
	asIs    bool
}

func (in *input) define(c *cobra.Command) {
	c.Flags().Var(count{&in.options.Limit, datasets.MaxImages}, "limit", "read only this many images (default: all)")
	c.Flags().StringVar(&in.options.Array, "array", "", "`name` of the array to read from a .npz file")
}

// defineForCoding is define for a command that calls openForCoding.
func (in *input) defineForCoding(c *cobra.Command) {
	in.define(c)
	c.Flags().BoolVar(&in.asIs, "as-is", false, "code dark ink on light paper, although the model expects the opposite")
}

func (in *input) open(name string) (*datasets.Reader, error) {
	switch name {
	case standardStream:
		return datasets.NewReader(os.Stdin, in.options)
	case embeddedSet:
		return datasets.MNIST(in.options)
	}
	return datasets.Open(name, in.options)
}

// openWhole opens images that must have the model's shape.
func (in *input) openWhole(name string, bundle *models.Bundle) (*datasets.Reader, error) {
	want := eval.ShapeOf(bundle)
	in.options.Channels = want.Channels
	r, err := in.open(name)
	if err == nil && r.Shape() != want {
		r.Close()
		return nil, fmt.Errorf("%s: the images are %v, and the model takes %v; run ersc convert --fit on them, or choose another --model", name, r.Shape(), want)
	}
	return r, err
}

// codingInput is whole images, of which the first have been looked at.
type codingInput struct {
	io.Reader
	io.Closer
	count int
}

// openForCoding also refuses images of the wrong polarity.
func (in *input) openForCoding(name string, bundle *models.Bundle) (*codingInput, error) {
	r, err := in.openWhole(name, bundle)
	if err != nil {
		return nil, err
	}
	sampled := min(r.Count(), 16)
	buffered := bufio.NewReaderSize(r, sampled*r.Shape().Size())
	first, err := buffered.Peek(sampled * r.Shape().Size())
	inverted := 0
	for image := range slices.Chunk(first, r.Shape().Size()) {
		if datasets.DarkOnLight(image, r.Shape(), bundle.SideRegion()) {
			inverted++
		}
	}
	if err == nil && 2*inverted > sampled && bundle.Manifest().DarkBackground && !in.asIs {
		err = fmt.Errorf("%s: this is dark ink on light paper, and the model takes light ink on black; run ersc convert --invert on it, or pass --as-is", name)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return &codingInput{buffered, r, r.Count()}, nil
}

// readForCoding reads all the images into memory. No name means the embedded set.
func (in *input) readForCoding(args []string, bundle *models.Bundle) ([]byte, error) {
	r, err := in.openForCoding(append(args, embeddedSet)[0], bundle)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// openSide opens one side region for each image of a header, cutting them out if need be.
func (in *input) openSide(name string, bundle *models.Bundle, header codec.Header) (*datasets.Reader, error) {
	whole, region := eval.ShapeOf(bundle), bundle.SideRegion()
	part := datasets.Shape{Width: region.Dx(), Height: region.Dy(), Channels: whole.Channels}
	in.options.Channels = whole.Channels
	r, err := in.open(name)
	switch {
	case err != nil:
		return nil, err
	case r.Shape() != whole && r.Shape() != part:
		err = fmt.Errorf("%s: the side information is %v, and the model takes %v regions or whole %v images; make it with ersc side", name, r.Shape(), part, whole)
	case r.Count() > header.Images:
		err = fmt.Errorf("%s: there is side information for %s, but the sender coded %d; give that of the same images, or pass --limit %[3]d", name, countImages(r.Count()), header.Images)
	case r.Count() < header.Images:
		err = fmt.Errorf("%s: there is side information for %s, but the sender coded %d; give that of the same images, made with ersc side", name, countImages(r.Count()), header.Images)
	case r.Shape() == whole:
		return r.Crop(region)
	default:
		return r, nil
	}
	r.Close()
	return nil, err
}

// readFile reads a file that is not images, or standard input.
func readFile(name string) ([]byte, error) {
	const limit = 1 << 30
	file := os.Stdin
	var data []byte
	var err error
	if name != standardStream {
		if file, err = os.Open(name); err == nil {
			defer file.Close()
		}
	}
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(file, limit+1))
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w; check the path", name, pathErr.Err)
	}
	if len(data) > limit {
		return nil, fmt.Errorf("%s: it is over the limit of 1 GiB; check the path", name)
	}
	return data, err
}
