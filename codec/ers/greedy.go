package ers

import (
	"errors"
	"slices"
)

// Greedy is greedy rejection sampling (Harsha et al., 2007), for targets made
// by [Discrete]. Each step accepts as much of the target as is still owed, so
// the index itself is cheap to send. Two parties with nearby targets match poorly.
type Greedy struct{}

// Select implements [Sampler].
func (Greedy) Select(w Shared, t *Target) (Sample, error) {
	if t == nil || t.mass == nil {
		return Sample{}, errors.New("greedy rejection sampling needs a target made by Discrete")
	}
	tries, err := patience(t.Bound())
	if err != nil {
		return Sample{}, err
	}
	q, proposals, y := t.proposal.(Categorical), newRow(w), make([]float64, 1)
	// owed is the target given that no earlier step has accepted.
	owed := slices.Clone(t.mass)
	for index := range tries {
		proposals.fill(index, q, y)
		if symbol := int(y[0]); proposals.uniform(index)*q[symbol] <= owed[symbol] {
			return Sample{Index: index, Y: y}, nil
		}
		left := 0.0
		for symbol := range owed {
			owed[symbol] = max(0, owed[symbol]-q[symbol])
			left += owed[symbol]
		}
		for symbol := range owed {
			owed[symbol] /= left
		}
	}
	return Sample{}, errNeverAccepted
}
