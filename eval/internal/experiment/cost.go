package experiment

import (
	"fmt"
	"math"
	"slices"

	"github.com/ersc/ersc/codec/ers"
	"github.com/ersc/ersc/eval/internal/chart"
)

// repeat returns n independent copies of a Gaussian.
func (g Normal) repeat(n int) ers.Normal {
	return ers.Normal{Mu: slices.Repeat([]float64{g.Mean}, n), Sigma: slices.Repeat([]float64{math.Sqrt(g.Variance)}, n)}
}

// A costPoint is one code on the target N(1, variance), under the proposal N(0, 1).
type costPoint struct {
	scheme, sweep string
	variance      float64
	batchSize     uint64
	panel         *chart.Panel
}

// planCodingCost follows the paper's figures of the sorting method and of the ERS code.
func planCodingCost(r *runner) error {
	t := r.report.table("results", "Coding cost in bits, for the target N(1, variance) under the proposal N(0, 1)",
		"scheme variance batch_size kl_bits log_l log_l_bound log_k log_k_bound bits bits_bound")
	panel := func(title, x string) *chart.Panel {
		return r.report.panel(chart.Panel{Title: title, XLabel: x, YLabel: "bits", LogX: true})
	}
	add := func(p costPoint) { r.step(func() error { return r.measureCost(t, p) }) }

	rejection := panel("Rejection sampling", "variance of the target")
	for _, scheme := range []string{"rs-sorting", "rs-binning", "rs-runtime"} {
		for _, variance := range []float64{0.01, 0.02, 0.04, 0.07, 0.1} {
			add(costPoint{scheme, "variance", variance, 1, rejection})
		}
	}
	byVariance := panel("ERS with N = 32", "variance of the target")
	for _, variance := range []float64{1e-4, 3e-4, 1e-3, 2e-3, 5e-3} {
		add(costPoint{"ers", "variance", variance, 32, byVariance})
	}
	bySize := panel("ERS with variance 0.001", "batch size N")
	for size := uint64(1); size <= 1024; size *= 4 {
		add(costPoint{"ers", "batch_size", 1e-3, size, bySize})
	}
	planPolarCost(r)
	return nil
}

func (r *runner) measureCost(t *table, p costPoint) error {
	q := ers.StandardNormal(1)
	target, err := ers.Gaussian(Normal{1, p.variance}.repeat(1), q)
	if err != nil {
		return err
	}
	bound, divergence := target.Bound(), (p.variance-math.Log(p.variance))/2/math.Ln2
	// The paper's bounds for rejection sampling; the cases below change what differs.
	rankBound, bitsBound := divergence+math.Log2E, divergence+math.Log2(divergence+1)+9
	var code ers.Code
	switch p.scheme {
	case "rs-sorting":
		code = ers.SortingCode{Bound: bound, Information: divergence}
	case "rs-binning":
		code = ers.BinningCode{Bound: bound, Information: divergence}
	case "rs-runtime":
		code, bitsBound = ers.RuntimeCode{Bound: bound}, math.Log2(bound)+2
	default:
		ensemble := ers.EnsembleCode{BatchSize: p.batchSize, Bound: bound, Information: divergence}
		if ensemble.Scale, err = ensemble.ScaleFor(target, 2000); err != nil {
			return err
		}
		code, rankBound, bitsBound = ensemble, divergence+2*math.Log2E+3, divergence+2*math.Log2(divergence+8)+12
	}

	const logGroup, logRanks, bits = 0, 1, 2
	seen, err := r.sample(r.Runs, 3, func(w ers.Shared, observed []float64) error {
		m, err := code.Encode(w, target)
		if err != nil {
			return err
		}
		if got, _, err := code.Decode(w, q, m.Bits); err != nil || !slices.Equal(got.Y, m.Sample.Y) {
			return fmt.Errorf("%s did not decode to the sender's sample (%v)", p.scheme, err)
		}
		if p.scheme == "rs-binning" {
			slices.Reverse(m.Numbers) // its place G plays the part of L, and its bin T that of the rank
		}
		observed[logGroup], observed[logRanks], observed[bits] = math.Log2(float64(m.Numbers[0])), 0, float64(len(m.Bits))
		for _, rank := range m.Numbers[1:] {
			observed[logRanks] += math.Log2(float64(rank))
		}
		return nil
	})
	if err != nil {
		return err
	}

	row := Row{"scheme": p.scheme, "sweep": p.sweep, "variance": p.variance, "batch_size": p.batchSize, "kl_bits": divergence, "bits": seen[bits], "bits_bound": bitsBound}
	if p.scheme != "rs-runtime" {
		row["log_l"], row["log_l_bound"], row["log_k"], row["log_k_bound"] = seen[logGroup], 1.0, seen[logRanks], rankBound
	}
	t.add(row)
	x := p.variance
	if p.sweep == "batch_size" {
		x = float64(p.batchSize)
	}
	if p.scheme == "rs-binning" || p.scheme == "rs-runtime" {
		p.panel.Add("real bits, "+p.scheme[len("rs-"):]+" code", false, pointAt(seen[bits], x))
		return nil
	}
	p.panel.Add("real bits", false, pointAt(seen[bits], x))
	p.panel.Add("E[log K], the ranks", false, pointAt(seen[logRanks], x))
	p.panel.Add("E[log L], the group (bound: 1)", false, pointAt(seen[logGroup], x))
	p.panel.Add("bound on the bits", true, chart.Point{X: x, Y: bitsBound})
	p.panel.Add("bound on E[log K]", true, chart.Point{X: x, Y: rankBound})
	return nil
}
