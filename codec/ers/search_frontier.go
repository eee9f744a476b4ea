package ers

import (
	"math/bits"

	"github.com/ersc/ersc/internal/random"
)

// A descent is the state for going down one layer's tree a level at a time, which
// needs no branches and is several times faster than going box by box.
type descent struct {
	tree      tree
	levels    [64]level
	ready     int // how many levels hold steps for this pass
	frontiers [65]*frontier

	// Scratch for one sweep.
	peeled       [2]frontier
	words, heads column
	costs        [frontierSize]cost
}

func (d *descent) frontier(depth int) *frontier {
	if d.frontiers[depth] == nil {
		d.frontiers[depth] = new(frontier)
	}
	return d.frontiers[depth]
}

// enter makes a layer's root the frontier of depth 0, and reports whether it has any points.
func (s *search) enter(layer int) bool {
	s.tree = s.batch.tree(layer, s.grid.dims)
	s.frontier(0).set(0, s.tree.root, 0)
	return s.tree.root.count > 0
}

// prepare works out the steps of a depth, unless this pass already has. They serve
// boxes within the limit, which are in the cells that can be reached from the
// level that last split the same dimension.
func (s *search) prepare(depth int, limit cost) {
	if depth < s.ready {
		return
	}
	s.ready++
	l, dims := &s.levels[depth], s.grid.dims
	b, known := s.target.bowls[depth%dims], depth/dims
	cellCost := func(cell uint64, known int) cost {
		if known == 0 {
			return 0 // what the root starts from
		}
		return toCost(b.least(edge(cell, known), edge(cell+1, known)))
	}
	first, end := uint64(0), uint64(1)
	if known > 0 {
		above := &s.levels[depth-dims]
		first, end = 2*above.first, 2*(above.first+uint64(len(above.steps)))
	}
	for first < end && cellCost(first, known) > limit {
		first++
	}
	for first < end && cellCost(end-1, known) > limit {
		end--
	}
	l.bit, l.mask = s.grid.bit[depth], 1<<known-1
	l.shift, l.first, l.steps = uint64(bits.Len64(l.bit)), first, l.steps[:0]
	if s.work += int64(end-first) * pointWork; end-first > maxCells {
		s.work = 2 * searchBudget
		return
	}
	for cell := first; cell < end; cell++ {
		whole, low, high := cellCost(cell, known), cellCost(2*cell, known+1), cellCost(2*cell+1, known+1)
		l.steps = append(l.steps, [2]uint32{uint32(max(low-whole, 0)), uint32(max(high-whole, 0))})
	}
}

// maxCells bounds the memory of a level. A search that needs more gives up.
const maxCells = 1 << 24

// split halves the boxes from..to-1 of a depth's frontier into the next one, and
// returns how many halves are within the limit.
func (s *search) split(depth, from, to int, limit cost) (kept int) {
	in := s.frontier(depth)
	if toss(in, from, to, &s.words, &s.heads) {
		for i := from; i < to; i++ {
			if in.count[i] > random.MaxTossed {
				s.heads[i] = random.Key(in.key[i]).Heads(in.count[i])
			}
		}
	}
	s.work += int64(to - from)
	return halve(in, from, to, &s.words, &s.heads, &s.levels[depth], uint64(limit), s.frontier(depth+1))
}

// peelAll passes the points of some leaves through the sieve: the first point of
// every leaf, then every second one, and so on, for as long as visit returns true.
func (s *search) peelAll(leaves *frontier, count int, visit func(leaves *frontier, point uint64, costs []cost, least cost) bool) {
	free := ^s.grid.fixed[s.tree.depth]
	for point := uint64(0); count > 0 && !s.exhausted(); point++ {
		rest := &s.peeled[point%2]
		left := peel(leaves, count, point, free, &s.words, rest)
		s.work += int64(count)
		if !visit(leaves, point, s.costs[:count], s.sieve.costs(s.costs[:count], s.words[:count])) {
			return
		}
		leaves, count = rest, left
	}
}

// pointWork is about how many boxes can be split in the time that one point takes.
const pointWork = 32

// generate returns the S and the log λ of a point.
func (s *search) generate(leaf box, point uint64) (exponential, logRatio float64) {
	s.work += pointWork
	exponential = s.tree.point(leaf, point, s.target.proposal, s.y)
	return exponential, s.target.logRatio(s.y)
}
