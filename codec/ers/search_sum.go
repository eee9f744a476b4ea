package ers

import (
	"math"
	"math/bits"
)

// sumReaches reports whether Ẑ, the sum of λ over the batch, is at least threshold.
func (s *search) sumReaches(threshold float64) bool {
	size := float64(s.batch.size())
	if bernsteinDecides(threshold, size, s.target.Bound(), certaintyBits) {
		return threshold < size
	}
	if size >= tuning.leastForMoments {
		law := newRatioLaw(s.target, size)
		if law.decides(threshold, certaintyBits) {
			return threshold < size
		}
		if excess := (threshold - size) / 2; s.greatestAddUnder(excess, law.capFor(excess, certaintyBits)) {
			return false
		}
		s.hopeless = s.hopeless || law.isOutOfReach(threshold, float64(maxSteps/pointSteps(s.grid.dims)))
	}
	return s.boundSum(threshold)
}

// greatestAddUnder reports whether the terms over a cap sum to less than excess. A cap of 0 gives false.
// They are few, and so quick to generate, but only they keep the moments from deciding.
func (s *search) greatestAddUnder(excess, ratioCap float64) bool {
	if ratioCap == 0 {
		return false
	}
	b := sumBounds{descent: descent{search: s}, threshold: excess / s.target.Bound(), reach: s.target.logBound - math.Log(ratioCap/tuning.generated), pointsOnly: true}
	b.measure()
	return b.low < b.threshold
}

// A sumBounds is one pass that bounds Ẑ from both sides. It generates the points, and opens
// the boxes, that could add more than some tolerance. Its sums are in units of ω.
type sumBounds struct {
	descent
	threshold  float64
	reach      float64 // how many nats the tolerance lies under ω
	low        float64 // the sum over the points generated
	remainder  float64 // the most that all the others can add
	pointsOnly bool    // no use is made of the remainder, so only boxes that may hold a point to generate are opened
}

// boundSum reports whether Ẑ reaches threshold. It narrows its bounds until both lie on one side.
func (s *search) boundSum(threshold float64) bool {
	threshold /= s.target.Bound()
	expected := float64(s.batch.size()) / s.target.Bound()
	tolerance := min(tuning.firstOfThreshold*threshold, tuning.firstOfBound)
	if threshold > tuning.closeAbove*expected {
		// A rejection needs the remainder to fit between Ẑ and the threshold.
		room := max(threshold-expected, (1-tuning.closeAbove)*expected)
		tolerance = min(tolerance, room/math.Exp2(tuning.remainderBits+tuning.remainderBitsPerDim*float64(s.grid.dims)))
	}
	for !s.exhausted() {
		b := sumBounds{descent: descent{search: s}, threshold: threshold, reach: -math.Log(tolerance)}
		b.measure()
		if b.low >= threshold || b.low+b.remainder < threshold {
			return b.low >= threshold
		}
		tolerance /= b.fall(expected)
	}
	return false
}

// fall returns by how much to lower the tolerance. The remainder falls in step with it, while the work
// grows only as its fourth root or so. A long fall therefore costs less than one more pass.
func (b *sumBounds) fall(expected float64) float64 {
	room := b.threshold - max(b.low, min(expected, b.low+b.remainder))
	if room <= 0 {
		return tuning.leastFall
	}
	return min(max(b.remainder/(tuning.aim*room), tuning.leastFall), tuning.greatestFall)
}

func (b *sumBounds) measure() {
	// Going down in size, each depth's limit only falls, so split costs that were worked out once stay enough.
	for layer := 0; layer < b.batch.depth && b.low < b.threshold; layer++ {
		if b.enter(layer) {
			b.descend(0, 1)
		}
	}
}

func (b *sumBounds) pointLimit() cost { return toLimit(b.reach - math.Log(tuning.generated)) }

// limitAt returns the limit for boxes of a depth, which allows for their mean count.
func (b *sumBounds) limitAt(depth int) cost {
	if b.pointsOnly {
		return b.pointLimit()
	}
	// Layer ℓ has N/2^(ℓ+1) points, and N is at least half of 2 to its bit length.
	countBits := max(0, bits.Len64(b.batch.size())-1-(b.tree.layer+1)-depth)
	return toLimit(b.reach + float64(countBits)*math.Ln2)
}

func (b *sumBounds) descend(depth, count int) {
	if depth == b.tree.depth {
		limit := b.pointLimit()
		b.filterLeaves(count, &limit, &b.remainder, b.add)
		return
	}
	b.prepare(depth, b.limitAt(depth))
	limit := b.limitAt(depth + 1)
	for from := 0; from < count && b.low < b.threshold && !b.exhausted(); from += kernelSize {
		if kept := b.split(depth, from, min(from+kernelSize, count), limit, &b.remainder); kept > 0 {
			b.descend(depth+1, kept)
		}
	}
}

func (b *sumBounds) add(leaf box, point uint64) (goOn bool) {
	_, logRatio := b.generate(&b.tree, leaf, point)
	b.low += math.Exp(logRatio - b.target.logBound)
	return b.low < b.threshold
}
