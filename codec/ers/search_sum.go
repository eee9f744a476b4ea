package ers

import "math"

// sumReaches reports whether Ẑ, the sum of λ over the batch, is at least goal.
// It brackets Ẑ by boxes, each of which adds between its count times its least
// λ and its count times its greatest, and narrows the bracket until it decides.
func (s *search) sumReaches(goal float64) bool {
	for tolerance := goal / 16; !s.exhausted(); tolerance /= 8 {
		b := bracket{search: s, goal: goal, tolerance: tolerance}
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
	high, low := count*math.Exp(s.target.logBound-least), 0.0
	if greatest < 50 { // beyond, the box's least λ is not worth computing
		low = count * math.Exp(s.target.logBound-greatest)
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

func (b *bracket) addPoints(leaf box) {
	s := b.search
	for i := uint64(0); i < leaf.count && b.low < b.goal && !s.exhausted(); i++ {
		s.work += pointWork
		b.tree.point(leaf, i, s.target.proposal, s.y)
		ratio := math.Exp(s.target.logRatio(s.y))
		b.low, b.high = b.low+ratio, b.high+ratio
	}
}
