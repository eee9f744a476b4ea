package codec

import (
	"math"

	"github.com/ersc/ersc/codec/ers"
)

// The limits that keep a block's work bounded: docs/search.md, "Adjusted images".
const (
	minSigma       = 1. / 4096
	maxSigma       = 0.98
	maxMean        = 8
	maxBoundBits   = 54 // of ω
	maxBatchesBits = 12 // of ω/N
	maxWorkBits    = 19
	adjustStep     = 0.97
)

// adjust moves a block's Gaussian toward the prior until it is within the limits,
// and reports whether it had to. The result does not depend on the shared
// randomness, so the sample is exact for the Gaussian as adjusted.
func adjust(p ers.Normal, o Options) (changed bool) {
	for i := range p.Mu {
		mu, sigma := min(max(p.Mu[i], -maxMean), maxMean), min(max(p.Sigma[i], minSigma), maxSigma)
		changed = changed || mu != p.Mu[i] || sigma != p.Sigma[i]
		p.Mu[i], p.Sigma[i] = mu, sigma
	}
	limit := float64(maxBoundBits)
	if o.Scheme == ERS {
		limit = min(limit, math.Log2(float64(o.BatchSize))+maxBatchesBits)
	}
	for boundBits(p) > limit || workBits(p) > maxWorkBits {
		changed = true
		for i := range p.Mu {
			p.Mu[i] *= adjustStep
			p.Sigma[i] = min(math.Pow(p.Sigma[i], adjustStep), maxSigma)
		}
	}
	return changed
}

// boundBits returns log2 ω.
func boundBits(p ers.Normal) float64 {
	nats := 0.0
	for i, sigma := range p.Sigma {
		nats += p.Mu[i]*p.Mu[i]/(2*(1-sigma*sigma)) - math.Log(sigma)
	}
	return nats / math.Ln2
}

// workBits returns a measure of the search's work, as log2 of a number of boxes.
// The search's boxes are cubes in probability, so a Gaussian that is much thinner
// in some dimensions than in others cuts through many. A peak of the ratio far
// outside the Gaussian's own mass loosens every bound by the height between the two.
func workBits(p ers.Normal) float64 {
	var widths [maxBlockSize]float64
	logEdge, nats := 0.0, 0.0
	for i, sigma := range p.Sigma {
		mu, gap := math.Abs(p.Mu[i]), 1-sigma*sigma
		widths[i] = math.Erfc((mu-sigma)/math.Sqrt2) - math.Erfc((mu+sigma)/math.Sqrt2)
		logEdge += math.Log(widths[i]) / float64(p.Dim())
		beyond := max(0, mu/gap-mu-2*sigma)
		nats += gap / (2 * sigma * sigma) * beyond * beyond
	}
	boxes, edge := 1.0, math.Exp(logEdge)
	for _, width := range widths[:p.Dim()] {
		boxes *= 1 + width/edge
	}
	return math.Log2(boxes) + nats/math.Ln2
}
