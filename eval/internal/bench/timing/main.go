// Command timing times one of the slow cases on part of the MNIST test set, on one core. It uses
// only the API of release 1.1, so that the benchmark can build it against any commit since.
// It prints the seconds in all, how many things were timed, and the seconds of the slowest.
package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"slices"
	"time"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/codec/ers"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/internal/pixels"
	"github.com/ersc/ersc/models"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

var (
	model     = flag.String("model", models.Default, "a bundle")
	first     = flag.Int("first", 0, "the first image")
	count     = flag.Int("count", 1000, "how many images")
	together  = flag.Int("together", 2, "images per block, in a search")
	batchBits = flag.Int("batch-bits", 62, "log2 N, in a search")
	dropBits  = flag.Int("drop-bits", 0, "time the weighing of this many bits' candidates, and not the search")
)

func main() {
	flag.Parse()
	bundle := must(models.Open(*model))
	g := pixels.Geometry{Side: bundle.SideRegion()}
	g.Width, g.Height, g.Channels = bundle.ImageSize()
	images := must(io.ReadAll(must(datasets.MNIST(datasets.Options{Limit: *first + *count}))))[*first*g.ImageSize():]
	if *dropBits > 0 {
		fmt.Println(weigh(bundle, images, g.Cut(images)))
	} else {
		fmt.Println(search(bundle, g.Source(images)))
	}
}

func search(bundle *models.Bundle, source []float32) (total float64, blocks int, slowest float64) {
	mean, logvar, err := bundle.Encode(source)
	dims := *together * must(bundle.Manifest().LatentSize, err)
	for block := range slices.Chunk(mean[:len(mean)/dims*dims], dims) {
		p := ers.StandardNormal(dims)
		for i, mu := range block {
			p.Mu[i], p.Sigma[i] = float64(mu), math.Exp(float64(logvar[blocks*dims+i])/2)
		}
		start := time.Now()
		must(ers.Ensemble{BatchSize: 1 << *batchBits}.Select(ers.Shared{Block: uint64(*first / *together + blocks)}, must(ers.Gaussian(p, ers.StandardNormal(dims)))))
		elapsed := time.Since(start).Seconds()
		total, blocks, slowest = total+elapsed, blocks+1, max(slowest, elapsed)
	}
	return total, blocks, slowest
}

func weigh(bundle *models.Bundle, images, side []byte) (total float64, candidates int, slowest float64) {
	var file bytes.Buffer
	must((&codec.Encoder{Model: bundle, Options: codec.Options{DropBits: *dropBits}}).Encode(context.Background(), &file, bytes.NewReader(images)))
	d := codec.Decoder{Model: bundle, Estimator: must(bundle.Estimator(models.Contrastive)), Threads: 1}
	stats := must(d.Decode(context.Background(), io.Discard, &file, bytes.NewReader(side)))
	return stats.Estimator.Seconds(), stats.Images << *dropBits, 0
}
