package eval

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/eval/internal/chart"
	"github.com/ersc/ersc/models"
)

// imlBatchBits is the paper's 2^26 proposals for importance matching.
const imlBatchBits = 26

// inPairs codes a bundle's images two to a block, as the paper does.
type inPairs struct{ *models.Bundle }

func (p inPairs) Blocks() (int, []int) { return 2, p.Manifest().Slices }

// planMNIST follows the paper's protocol: a fixed batch size and hash, a unary batch index, and pairs.
func planMNIST(l *lab) error {
	set, err := datasets.MNIST(datasets.Options{Limit: l.Runs})
	if err != nil {
		return err
	}
	images, err := io.ReadAll(set)
	if err != nil {
		return err
	}
	l.report.runs = set.Count()
	t := l.report.table("results", "The paper's protocol on the first --runs MNIST test images",
		"model scheme feedback estimator log2_batch_size hash_bits bits_per_image feedback_bits_per_image mismatch_rate pixel_mse embedding_mse")
	const xLabel = "bits an image, sender to receiver"
	pixel := l.report.panel(chart.Panel{Title: "Pixels", XLabel: xLabel, YLabel: "pixel MSE"})
	embedding := l.report.panel(chart.Panel{Title: "Embeddings", XLabel: xLabel, YLabel: "embedding MSE"})

	names := l.Models
	if len(names) == 0 {
		names = models.Names()[:min(3, len(models.Names()))]
	}
	for _, name := range names {
		bundle, err := models.Open(name)
		if err != nil {
			return err
		}
		l.cleanups = append(l.cleanups, bundle.Close)
		configs, err := l.paperConfigs(bundle, set.Shape())
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		for _, config := range configs {
			l.step(func() error {
				r, err := run(l.ctx, inPairs{bundle}, bundle, images, config)
				if err != nil {
					return err
				}
				series := fmt.Sprintf("%s, %s estimator", r.Scheme, r.Estimator)
				if r.Feedback != codec.NoFeedback {
					series = fmt.Sprintf("%s with feedback", r.Scheme)
				}
				pixel.Add(series, false, chart.Point{X: r.BitsPerImage, Y: r.PixelMSE, Error: r.PixelMSECI})
				embedding.Add(series, false, chart.Point{X: r.BitsPerImage, Y: r.EmbeddingMSE, Error: r.EmbeddingMSECI})
				return t.addResult(r)
			})
		}
	}
	return nil
}

func (t *table) addResult(r Result) error {
	var row Row
	data, err := json.Marshal(r)
	if err == nil {
		err = json.Unmarshal(data, &row)
	}
	delete(row, "seconds") // so that a seed always gives the same report
	t.add(row)
	return err
}

// paperConfigs sizes the batch and the hash by the KL divergence of a pair, as
// the bundle's training measured it on held-out images.
func (l *lab) paperConfigs(bundle *models.Bundle, shape datasets.Shape) (configs []Config, err error) {
	var training struct {
		Validation struct {
			Bits float64 `json:"estimated_bits"`
		}
	}
	m := bundle.Manifest()
	if json.Unmarshal(m.Training, &training) != nil || !(training.Validation.Bits > 0 && training.Validation.Bits < 14) ||
		ShapeOf(bundle) != shape || m.LatentSize > 6 || len(m.Slices) > 1 {
		return nil, fmt.Errorf("this experiment takes bundles that ersc-train made for %v images, with up to 6 latent dimensions and 14 bits; measure others with ersc eval --hash-bits", shape)
	}
	pairBits := int(math.Round(2 * training.Validation.Bits))
	// As in the paper, N is such that most batches are accepted. That takes the
	// mean of ω, which lies about 1.25 bits a dimension above the KL divergence.
	batchBits := pairBits + int(math.Ceil(2.5*float64(m.LatentSize)))
	add := func(scheme codec.Scheme, feedback codec.Feedback, estimator string, hashBits int) {
		sizeBits := map[codec.Scheme]int{codec.ERS: batchBits, codec.IML: imlBatchBits}[scheme]
		hashBits = max(hashBits, imlBatchBits-16, batchBits-16)
		options := codec.Options{Seed: l.Seed, Scheme: scheme, Feedback: feedback, HashBits: hashBits, BatchSize: 1 << sizeBits, Unary: true}
		configs = append(configs, Config{Options: options, Estimator: estimator, Threads: l.Threads})
	}
	for _, scheme := range []codec.Scheme{codec.ERS, codec.IML} {
		add(scheme, codec.NoFeedback, models.Contrastive, pairBits+4)
		add(scheme, codec.PaperFeedback, models.Contrastive, pairBits+1)
	}
	if slices.Contains(bundle.Estimators(), models.Gaussian) {
		add(codec.ERS, codec.NoFeedback, models.Gaussian, pairBits+4)
	}
	return configs, nil
}
