package ers

import "math"

// Rejection is standard rejection sampling: the first proposal with U <= λ/ω.
// It looks at ω proposals on average.
type Rejection struct {
	// Bound, if not 0, replaces the target's ω, and must not be below it.
	Bound float64
}

// Select implements [Sampler].
func (r Rejection) Select(w Shared, t *Target) (Sample, error) {
	return r.selectAmong(w, t, 0, 1)
}

func (r Rejection) selectAmong(w Shared, t *Target, first, stride uint64) (Sample, error) {
	bound, err := t.boundOr(r.Bound)
	if err != nil {
		return Sample{}, err
	}
	tries, err := patience(bound)
	if err != nil {
		return Sample{}, err
	}
	proposals, y := newRow(w), make([]float64, t.proposal.Dim())
	for try := range tries {
		index := first + try*stride
		proposals.fill(index, t.proposal, y)
		logRatio, err := t.weigh(y)
		if err != nil {
			return Sample{}, err
		}
		if proposals.uniform(index)*bound <= math.Exp(logRatio) {
			return Sample{Index: index, Y: y}, nil
		}
	}
	return Sample{}, errNeverAccepted
}
