package ers

import "math"

// sumReaches reports whether Ẑ, the sum of λ over the batch, is at least goal.
// It brackets Ẑ by boxes, each of which adds between its count times its least
// λ and its count times its greatest, and narrows the bracket until it decides.
func (s *search) sumReaches(goal float64) bool {
	for tolerance := goal / 512; !s.exhausted(); tolerance /= 16 {
		b := bracket{search: s, peak: s.target.Bound(), goal: goal, tolerance: tolerance}
		for layer := 0; layer < s.batch.depth && b.low < goal; layer++ {
			b.tree = s.batch.tree(layer, s.grid.dims)
			var least, greatest float64
			for _, bowl := range s.target.bowls {
				least += bowl.least(-farthest, farthest)
				greatest += bowl.greatest(-farthest, farthest)
			}
			b.add(b.tree.root, 0, least, greatest)
		}
		if b.low >= goal || b.high < goal {
			return b.low >= goal
		}
	}
	return false
}

// A bracket is one pass of sumReaches.
type bracket struct {
	search    *search
	tree      tree
	peak      float64 // ω
	goal      float64
	tolerance float64 // a box is opened if its two bounds differ by more
	low, high float64
}

// add brackets a box, in which log λ is between least and greatest under log ω.
func (b *bracket) add(whole box, depth int, least, greatest float64) {
	s := b.search
	if whole.count == 0 || b.low >= b.goal || s.exhausted() {
		return
	}
	s.work += pointWork / 2
	count := float64(whole.count)
	high, low := count*b.peak*decay(toCost(least)), 0.0
	if greatest < 12 { // beyond, the box's least λ is not worth computing
		low, high = count*b.peak*math.Exp(-greatest), count*b.peak*math.Exp(-least)
	}
	switch {
	case high-low <= b.tolerance || b.low+low >= b.goal:
		b.low, b.high = b.low+low, b.high+high
	case depth == b.tree.depth:
		b.addPoints(whole)
	default:
		dim, known := depth%s.grid.dims, depth/s.grid.dims
		bowl, cell := s.target.bowls[dim], s.grid.field(whole.corner, dim, known)
		from, middle, to := edge(cell, known), edge(2*cell+1, known+1), edge(cell+1, known)
		least, greatest = least-bowl.least(from, to), greatest-bowl.greatest(from, to)
		// The half with the peak goes first: it is likeliest to settle the matter.
		near, far := whole.split(s.grid.bit[depth])
		nearFrom, nearTo, farFrom, farTo := from, middle, middle, to
		if bowl.peak > middle {
			near, far, nearFrom, nearTo, farFrom, farTo = far, near, middle, to, from, middle
		}
		b.add(near, depth+1, least+bowl.least(nearFrom, nearTo), greatest+bowl.greatest(nearFrom, nearTo))
		b.add(far, depth+1, least+bowl.least(farFrom, farTo), greatest+bowl.greatest(farFrom, farTo))
	}
}

// addPoints generates only the points that the sieve cannot show to be slight.
func (b *bracket) addPoints(leaf box) {
	s, free := b.search, ^b.search.grid.fixed[b.tree.depth]
	var packed [8]uint64
	var costs [len(packed)]cost
	for first := uint64(0); first < leaf.count && b.low < b.goal && !s.exhausted(); first += uint64(len(packed)) {
		count := min(leaf.count-first, uint64(len(packed)))
		for i := range count {
			packed[i] = leaf.corner | leaf.key.Word(first+i+1)&free
		}
		s.sieve.costs(costs[:count], packed[:count])
		for i := range count {
			ratio := b.peak * decay(costs[i])
			if s.work++; ratio > b.tolerance {
				s.work += pointWork
				b.tree.point(leaf, first+i, s.target.proposal, s.y)
				ratio = math.Exp(s.target.logRatio(s.y))
				b.low += ratio
			}
			b.high += ratio
		}
	}
}

// decay returns an upper bound on e^-c that is within 7% of it, unless it is tiny.
func decay(c cost) float64 {
	const perSixteenth = costPerNat / 16
	if step := int(c / perSixteenth); step < len(decays) {
		return decays[step]
	}
	const perBit = 2840 // just over costPerNat·ln 2
	return math.Float64frombits(uint64(max(1023-c/perBit, 1)) << 52)
}

var decays = func() (table [40 * 16]float64) {
	for i := range table {
		table[i] = math.Exp(-float64(i)/16 + rounding)
	}
	return table
}()
