package ers

import (
	"math"
	"math/bits"
)

// sumReaches reports whether Ẑ, the sum of λ over the batch, is at least goal.
// It brackets Ẑ, and narrows the bracket until it decides.
func (s *search) sumReaches(goal float64) bool {
	// Ẑ is about N. Far below that, the boxes around the peak settle the matter.
	size := float64(s.batch.size())
	if goal < size/32 && s.probe(goal) {
		return true
	}
	peak := s.target.Bound()
	for tolerance := min(goal/256, peak/8); !s.exhausted(); {
		b := bracket{search: s, goal: goal, peak: peak, reach: math.Log(peak / tolerance)}
		if b.measure(); b.low >= goal || b.low+b.slack < goal {
			return b.low >= goal
		}
		// A rejection needs the slack to fit under the goal, so aim for that at once.
		factor := 1.0 / 5
		if goal > size {
			factor = min(max((goal-b.low)/b.slack/4, 1.0/256), factor)
		}
		tolerance *= factor
	}
	return false
}

// A bracket is one pass of sumReaches. It generates the points with a cost of up to
// reach nats, and opens the boxes that could add as much as one such point.
type bracket struct {
	*search
	goal, peak, reach float64
	low               float64 // the sum over the points generated
	slack             float64 // the most that all the others can add
}

func (b *bracket) measure() {
	// Going down in size, each depth's limit only falls, so steps made once stay enough.
	b.ready = 0
	for layer := 0; layer < b.batch.depth && b.low < b.goal; layer++ {
		if b.enter(layer) {
			b.descend(0, 1)
		}
	}
}

// limitAt returns the limit for boxes of a depth, which allows for their mean count.
func (b *bracket) limitAt(depth int) cost {
	countBits := max(0, bits.Len64(b.batch.size())-b.tree.layer-depth-2)
	return toLimit(b.reach + float64(countBits)*math.Ln2)
}

func (b *bracket) descend(depth, count int) {
	in := b.frontier(depth)
	if depth == b.tree.depth {
		b.addPoints(in, count)
		return
	}
	b.prepare(depth, b.limitAt(depth))
	limit := b.limitAt(depth + 1)
	for from := 0; from < count && b.low < b.goal && !b.exhausted(); from += sweepSize {
		to := min(from+sweepSize, count)
		kept := b.split(depth, from, to, limit)
		dropped := total(in.count[from:to]) - total(b.frontier(depth + 1).count[:kept])
		b.slack += float64(dropped) * b.peak * decay(limit)
		if kept > 0 {
			b.descend(depth+1, kept)
		}
	}
}

func total(counts []uint64) (sum uint64) {
	for _, count := range counts {
		sum += count
	}
	return sum
}

func (b *bracket) addPoints(leaves *frontier, count int) {
	limit := toLimit(b.reach)
	b.peelAll(leaves, count, func(leaves *frontier, point uint64, costs []cost, _ cost) bool {
		slight := 0.0
		for i, c := range costs {
			if c > limit {
				slight += decay(c)
			} else if b.low < b.goal {
				_, logRatio := b.generate(leaves.box(i), point)
				b.low += math.Exp(logRatio)
			}
		}
		b.slack += slight * b.peak
		return b.low < b.goal
	})
}

// decay returns an upper bound on e^-c: a power of 2 times a chord of the exponential.
func decay(c cost) float64 {
	const perBit = 2840 // just over costPerNat·ln 2
	const one = 1023 << 52
	return math.Float64frombits(one - uint64(min(c, 1000*perBit))*(1<<52/perBit))
}
