package ers

import "math"

// Each pass of a probe goes further from the peak, in nats, and opens boxes that
// can gain a smaller share of the goal. The first nearly always succeeds.
var probePasses = [...]struct{ reach, share float64 }{{1.5, 0x1p-13}, {2, 0x1p-16}, {4, 0x1p-19}, {10, 0x1p-24}}

// probe tries to show that Ẑ reaches goal from the boxes nearest to the peak, each of
// which adds at least its count times its least λ. A failure proves nothing.
func (s *search) probe(goal float64) bool {
	var least, greatest float64
	for _, bowl := range s.target.bowls {
		least += bowl.least(-farthest, farthest)
		greatest += bowl.greatest(-farthest, farthest)
	}
	// Sums are in units of ω here.
	p := prober{search: s, goal: goal / s.target.Bound()}
	// A bracket's work grows with N/ω, so give up about where it would do better.
	p.until = s.work + int64(min(128*float64(s.batch.size())/s.target.Bound(), searchBudget/4))
	s.tree = s.batch.tree(0, s.grid.dims)
	for _, pass := range probePasses {
		p.sum, p.reach, p.negligible = 0, least+pass.reach, p.goal*pass.share
		if p.add(s.tree.root, 0, least, greatest); p.sum >= p.goal {
			return true
		}
	}
	return false
}

type prober struct {
	*search
	sum, goal  float64
	reach      float64 // a box that lies more nats than this under the peak is passed over
	negligible float64 // a box that cannot gain more than this is not opened
	until      int64   // the work at which to give up
}

// add takes in a box, in which log λ is between least and greatest under log ω.
func (p *prober) add(whole box, depth int, least, greatest float64) {
	if whole.count == 0 || least > p.reach || p.sum >= p.goal || p.work > p.until {
		return
	}
	p.work += pointWork / 2
	count, low := float64(whole.count), 0.0
	if greatest < 50 { // beyond, no count is large enough to matter
		low = count * math.Exp(-greatest)
	}
	switch {
	case p.sum+low >= p.goal || count*decay(toCost(least))-low <= p.negligible:
		p.sum += low
	case depth == p.tree.depth:
		for i := uint64(0); i < whole.count && p.sum < p.goal && p.work <= p.until; i++ {
			_, logRatio := p.generate(whole, i)
			p.sum += math.Exp(logRatio - p.target.logBound)
		}
	default:
		dim, known := depth%p.grid.dims, depth/p.grid.dims
		bowl, cell := p.target.bowls[dim], p.grid.field(whole.corner, dim, known)
		from, middle, to := edge(cell, known), edge(2*cell+1, known+1), edge(cell+1, known)
		least, greatest = least-bowl.least(from, to), greatest-bowl.greatest(from, to)
		// The half with the peak goes first: it is likeliest to settle the matter.
		near, far := whole.split(p.grid.bit[depth])
		nearFrom, nearTo, farFrom, farTo := from, middle, middle, to
		if bowl.peak > middle {
			near, far, nearFrom, nearTo, farFrom, farTo = far, near, middle, to, from, middle
		}
		p.add(near, depth+1, least+bowl.least(nearFrom, nearTo), greatest+bowl.greatest(nearFrom, nearTo))
		p.add(far, depth+1, least+bowl.least(farFrom, farTo), greatest+bowl.greatest(farFrom, farTo))
	}
}
