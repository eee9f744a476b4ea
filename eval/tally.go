package eval

import "math"

// A tally gives the mean of independent observations, and its uncertainty.
type tally struct {
	count                int
	weight, sum, squares float64
}

func (t *tally) add(value float64) { t.addWeighted(value, 1) }

func (t *tally) addWeighted(value, weight float64) {
	t.merge(tally{1, weight, weight * value, weight * value * value})
}

func (t *tally) merge(other tally) {
	*t = tally{t.count + other.count, t.weight + other.weight, t.sum + other.sum, t.squares + other.squares}
}

func (t tally) mean() float64 { return t.sum / t.weight }

// interval returns half the width of the mean's 95% confidence interval, by the normal approximation.
func (t tally) interval() float64 {
	meanSquare := t.squares / t.weight
	variance := meanSquare - t.mean()*t.mean()
	if variance <= 1e-12*meanSquare { // a constant, but for rounding
		return 0
	}
	return 1.96 * math.Sqrt(variance/float64(max(t.count-1, 1)))
}
