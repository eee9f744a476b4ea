package models

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// An estimator is tried on each image's own latent against those of this many others.
const contrasted = 8

// leastAgreement is the share of comparisons on which mixture.onnx and ratio.onnx must agree.
// Two estimators that were trained apart on one encoder reach it, and two of different encoders do not.
const leastAgreement = 0.7

func (c *checker) estimator(file string) (string, error) {
	estimator := c.bundle.estimatorOf(file)
	err := c.steady(file, func(images int) ([]float32, error) {
		return estimator.LogRatio(c.first(images, c.latent), c.first(images, c.side), images)
	})
	if err != nil || !c.encoded {
		return "runs, but only the encoder could show how well", err
	}
	size, others := c.bundle.manifest.LatentSize, min(contrasted, c.count-1)
	var candidates []float32
	for image := range c.count {
		for k := range others + 1 {
			candidates = append(candidates, c.latent[(image+k)%c.count*size:][:size]...)
		}
	}
	logRatio, err := estimator.LogRatio(candidates, c.side, c.count)
	if err != nil {
		return "", err
	}
	wins := preferences(logRatio, others)
	share := stat.Mean(wins, nil)
	// By chance, the share has a standard error of about 0.3/√count.
	margin := min(0.9/math.Sqrt(float64(c.count)), 0.25)
	verdict := fmt.Sprintf("prefers an image's own latent to another's %.0f%% of the time", 100*share)
	name := c.bundle.name(file)
	switch {
	case share < 0.5-margin:
		return "", fmt.Errorf("%s has the wrong sign: it %s; return log p(y|side) - log q(y), which is minus the paper's h", name, verdict)
	case share < 0.5+margin:
		return "", fmt.Errorf("%s is no better than chance: it %s; train it on this encoder's latents", name, verdict)
	}
	if file == ratioFile {
		c.ratioWins = wins
	}
	if file != mixtureFile || c.ratioWins == nil {
		return verdict, nil
	}
	agreement := 1 - floats.Distance(wins, c.ratioWins, 1)/float64(len(wins))
	if agreement < leastAgreement {
		return "", fmt.Errorf("%s agrees with %s on only %.0f%% of comparisons; export both from one estimator", name, ratioFile, 100*agreement)
	}
	return fmt.Sprintf("%s, and agrees with %s on %.0f%% of those comparisons", verdict, ratioFile, 100*agreement), nil
}

// preferences compares each image's first score with its others: 1 if the first is higher, and ½ for a tie.
func preferences(logRatio []float32, others int) (wins []float64) {
	for scores := range slices.Chunk(logRatio, others+1) {
		for _, other := range scores[1:] {
			wins = append(wins, float64(1+cmp.Compare(scores[0], other))/2)
		}
	}
	return wins
}
