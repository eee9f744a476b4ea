//go:build unix

package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/codec/ers"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/eval/internal/chart"
	"github.com/ersc/ersc/internal/pixels"
	"github.com/ersc/ersc/models"
)

var testSet = sync.OnceValue(func() []byte { return must(io.ReadAll(must(datasets.MNIST(datasets.Options{})))) })

// blocksOf returns the Gaussian of every block of the test set, in the codec's order.
func blocksOf(bundle *models.Bundle) (blocks []ers.Normal) {
	g, m := pixels.GeometryOf(bundle), bundle.Manifest()
	for group := range slices.Chunk(testSet(), m.ImagesPerBlock*g.ImageSize()) {
		mean, logvar, err := bundle.Encode(g.Source(slices.Clone(group)))
		start := must(0, err)
		for _, size := range m.Slices {
			var p ers.Normal
			for i := range mean {
				if dim := i % m.LatentSize; dim >= start && dim < start+size {
					p.Mu, p.Sigma = append(p.Mu, float64(mean[i])), append(p.Sigma, math.Exp(float64(logvar[i])/2))
				}
			}
			blocks, start = append(blocks, p), start+size
		}
	}
	return blocks
}

// searchTime returns the seconds that one block takes.
func searchTime(p ers.Normal, block int, size uint64) float64 {
	return seconds(func() {
		must(ers.Ensemble{BatchSize: size}.Select(ers.Shared{Block: uint64(block)}, must(ers.Gaussian(p, ers.StandardNormal(p.Dim())))))
	})
}

// measureSearch times the search with each instruction set, and sets it beside a scan.
func measureSearch(python string) []string {
	w := newWorkshop()
	defer os.RemoveAll(w.folder)
	var contenders []contender
	rows := []string{"| Time per block, on one core |", "|---|"}
	for _, set := range instructionSets() {
		contenders, rows[0], rows[1] = append(contenders, contender{w, set}), rows[0]+" "+set.name+" |", rows[1]+"---|"
	}
	var timings [][]timing
	for _, search := range searches {
		row, times := "| "+search.name+" |", search.race(contenders...)
		for _, t := range times {
			row += " " + duration(t.mean()) + " |"
		}
		rows, timings = append(rows, row), append(timings, times)
	}
	// The ratio is for the instructions that most processors have.
	common := slices.IndexFunc(contenders, func(c contender) bool { return c.set.name != avx512 })
	scan, network, polar := measureOtherWork(python)
	return append(rows, "", fmt.Sprintf("At 8 dimensions, a scan of one batch of 2^21 takes %s, so the search (%s) is %.0f times as fast. "+
		"For the same two images, the encoder network takes %s, and the polar scheme %s.",
		duration(scan), contenders[common].set.name, scan/timings[0][common].mean(), duration(network), duration(polar)))
}

// measureOtherWork returns the seconds per block of the fastest scan, the encoder network and the polar scheme.
func measureOtherWork(python string) (scan, network, polar float64) {
	bundle := must(models.Open(models.Default))
	blocks := blocksOf(bundle)
	var stats codec.Stats
	t := medians(
		func() float64 {
			// A scan takes the same time for every target, so a few will do.
			scan := exec.Command(python, "scripts/scan_baseline.py")
			scan.Stdin, scan.Stderr = bytes.NewReader(must(json.Marshal(blocks[:5]))), os.Stderr
			var scans map[string]float64
			must(0, json.Unmarshal(must(scan.Output()), &scans))
			return slices.Min(slices.Collect(maps.Values(scans)))
		},
		func() float64 {
			e := codec.Encoder{Model: bundle, Options: codec.Options{Scheme: codec.Polar}, Threads: 1}
			stats = must(e.Encode(context.Background(), io.Discard, bytes.NewReader(testSet())))
			return stats.EncoderNetwork.Seconds() / float64(len(blocks))
		},
		func() float64 { return stats.Search.Seconds() / float64(len(blocks)) },
	)
	return t[0], t[1], t[2]
}

func measureSlowest() []string {
	rows := []string{
		"| Bundle | Default message, ms: mean (slowest) | H | The paper's message, ms |",
		"|---|---|---|---|",
	}
	for _, name := range models.Names() {
		bundle := must(models.Open(name))
		blocks, sliceCount := blocksOf(bundle), len(bundle.Manifest().Slices)
		divergence := 0.0 // of a group's first block, the one that is hashed
		for group := range slices.Chunk(blocks, sliceCount) {
			for i, sigma := range group[0].Sigma {
				divergence += ((math.Pow(group[0].Mu[i], 2)+sigma*sigma-1)/2 - math.Log(sigma)) / math.Ln2 * float64(sliceCount) / float64(len(blocks))
			}
		}
		hashBits := int(math.Round(divergence)) + 4
		paper := must(codec.Options{HashBits: hashBits}.Resolve())
		rows = append(rows, fmt.Sprintf("| `%s` | %s | %d | %s |",
			name, meanAndSlowest(blocks, 1, ers.MaxBatchSize, 1), hashBits, meanAndSlowest(blocks, sliceCount, paper.BatchSize, 0)))
		log.Print(rows[len(rows)-1])
		must(0, bundle.Close())
	}
	return rows
}

// meanAndSlowest times every step'th block, so many at once, and returns their mean and their slowest.
func meanAndSlowest(blocks []ers.Normal, step int, size uint64, threads int) string {
	var times []float64
	var jobs []int
	for block := 0; block < len(blocks); block += step {
		jobs, times = append(jobs, len(jobs)), append(times, 0)
	}
	measure := func(job int) float64 { return searchTime(blocks[job*step], job*step, size) }
	var workers errgroup.Group
	workers.SetLimit(cmp.Or(threads, runtime.NumCPU()))
	for _, job := range jobs {
		workers.Go(func() error { times[job] = measure(job); return nil })
	}
	must(0, workers.Wait())
	// A second try tells a slow block from a pause of the machine.
	slices.SortFunc(jobs, func(a, b int) int { return cmp.Compare(times[b], times[a]) })
	for _, job := range jobs[:20] {
		if times[job] < 0.2 {
			times[job] = min(times[job], measure(job))
		}
	}
	return fmt.Sprintf("%.2f (%.1f)", 1e3*stat.Mean(times, nil), 1e3*slices.Max(times))
}

func measureScaling() []string {
	blocks := blocksOf(must(models.Open(models.Default)))
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(blocks), func(i, j int) { blocks[i], blocks[j] = blocks[j], blocks[i] })
	mean := func(dims int, size uint64) float64 {
		const count = 500
		sum := 0.0
		for block := range count {
			a, b := blocks[2*block], blocks[2*block+1]
			sum += searchTime(ers.Normal{Mu: slices.Concat(a.Mu, b.Mu)[:dims], Sigma: slices.Concat(a.Sigma, b.Sigma)[:dims]}, block, size)
		}
		return 1e3 * sum / count
	}
	const yLabel = "mean time per block, ms"
	bySize := chart.Panel{Title: "By batch size", XLabel: "log2 N", YLabel: yLabel, LogY: true}
	for _, dims := range []int{4, 6, 8} {
		for bits := 20; bits <= 40; bits += 2 {
			bySize.Add(fmt.Sprintf("%d dimensions", dims), false, chart.Point{X: float64(bits), Y: mean(dims, 1<<bits)})
		}
	}
	byDims := chart.Panel{Title: "By dimensions", XLabel: "dimensions per block", YLabel: yLabel, LogY: true}
	for dims := 2; dims <= 10; dims++ {
		byDims.Add("N = 2^62, the default", false, chart.Point{X: float64(dims), Y: mean(dims, ers.MaxBatchSize)})
	}
	var picture bytes.Buffer
	must(0, chart.Write(&picture, bySize, byDims))
	must(0, os.WriteFile(plotFile, picture.Bytes(), 0o666))
	return []string{"![Search time by batch size and by dimensions](img/search-time.png)"}
}
