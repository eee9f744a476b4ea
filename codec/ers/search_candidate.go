package ers

import (
	"math"
	"math/bits"

	"github.com/ersc/ersc/internal/random"
)

// candidateSearch is the state of the search for the least S/λ.
type candidateSearch struct {
	tree   tree
	levels [64]level
	ready  int // how many levels hold steps for this pass

	// The boxes at each depth, the leaves that have points left, and scratch for one sweep.
	frontiers    [65]*frontier
	peeled       [2]frontier
	words, heads column
	costs        [frontierSize]cost

	best     candidate // its index counts within its leaf until the search ends
	bestLeaf box
	bestTree tree
	floor    float64 // the least score in the layer: that of its least S at the peak
	limit    cost    // a box or point that costs more cannot beat the best
}

// thresholds are the guesses that the search starts from. Where N is well above
// ω, the least N·S/λ is exponential with mean 1, so the first mostly holds.
var thresholds = [...]float64{3.5, 12, 1 << 6, 1 << 12, 1 << 24, math.Inf(1)}

// candidate returns the proposal of the batch with the least S/λ.
func (s *search) candidate() candidate {
	for _, threshold := range thresholds {
		s.best, s.ready = noCandidate, 0
		s.best.score = math.Log(threshold / float64(s.batch.size()))
		s.bestLeaf.count = 0
		// Going up in S, the limit only falls, so steps made once stay enough.
		for layer := s.batch.depth - 1; layer >= 0; layer-- {
			// S is at least 1-exp(-S), which is at least 2^-(layer+1).
			s.floor = -float64(layer+1)*math.Ln2 - s.target.logBound
			if s.setLimit(); s.limit < 0 {
				break
			}
			s.tree = s.batch.tree(layer, s.grid.dims)
			if s.tree.root.count > 0 {
				s.frontier(0).set(0, s.tree.root, 0)
				s.descend(0, 1)
			}
		}
		if s.bestLeaf.count > 0 {
			first, _ := s.batch.Layer(s.bestTree.layer)
			s.best.index += first + s.bestTree.firstIndex(s.bestLeaf)
			break
		}
	}
	return s.best
}

func (s *search) setLimit() {
	const slack = 2 // covers rounding in the edges and in the ratio
	s.limit = cost(min(max((s.best.score-s.floor)*costPerNat+slack, -1), maxSplitDims*maxCost))
}

func (s *search) frontier(depth int) *frontier {
	if s.frontiers[depth] == nil {
		s.frontiers[depth] = new(frontier)
	}
	return s.frontiers[depth]
}

// descend searches the first count boxes of a depth's frontier. Splitting many boxes
// a level at a time needs no branches, and is several times faster than recursion.
func (s *search) descend(depth, count int) {
	in := s.frontier(depth)
	if depth == s.tree.depth {
		s.sift(in, count)
		return
	}
	if depth == s.ready {
		s.fillLevel(depth)
		s.ready++
	}
	for from := 0; from < count && s.limit >= 0 && !s.exhausted(); from += sweepSize {
		to := min(from+sweepSize, count)
		if toss(in, from, to, &s.words, &s.heads) {
			for i := from; i < to; i++ {
				if in.count[i] > random.MaxTossed {
					s.heads[i] = random.Key(in.key[i]).Heads(in.count[i])
				}
			}
		}
		s.work += int64(to - from)
		if kept := halve(in, from, to, &s.words, &s.heads, &s.levels[depth], uint64(s.limit), s.frontier(depth+1)); kept > 0 {
			s.descend(depth+1, kept)
		}
	}
}

// fillLevel works out the steps of a depth, for the cells that can be reached
// from the level that last split the same dimension.
func (s *search) fillLevel(depth int) {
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
	for first < end && cellCost(first, known) > s.limit {
		first++
	}
	for first < end && cellCost(end-1, known) > s.limit {
		end--
	}
	l.bit, l.mask = s.grid.bit[depth], 1<<known-1
	l.shift = uint64(bits.Len64(l.bit))
	l.first, l.steps = first, l.steps[:0]
	for cell := first; cell < end; cell++ {
		whole := cellCost(cell, known)
		low, high := cellCost(2*cell, known+1), cellCost(2*cell+1, known+1)
		l.steps = append(l.steps, [2]uint32{uint32(max(low-whole, 0)), uint32(max(high-whole, 0))})
	}
}

// sift generates those points of some leaves that pass the sieve. It takes the
// first point of every leaf, then every second one, and so on, since a loop over
// one leaf's points would end at a branch that cannot be predicted.
func (s *search) sift(leaves *frontier, count int) {
	free := ^s.grid.fixed[s.tree.depth]
	for point := uint64(0); count > 0; point++ {
		rest := &s.peeled[point%2]
		left := peel(leaves, count, point, free, &s.words, rest)
		s.work += int64(count)
		if s.sieve.costs(s.costs[:count], s.words[:count]) <= s.limit {
			for i, c := range s.costs[:count] {
				if c <= s.limit {
					s.try(leaves.box(i), point)
				}
			}
		}
		leaves, count = rest, left
	}
}

// try generates a point, and takes it if it is the best so far.
func (s *search) try(leaf box, i uint64) {
	s.work += pointWork
	exponential := s.tree.point(leaf, i, s.target.proposal, s.y)
	logRatio := s.target.logRatio(s.y)
	if score := math.Log(exponential) - logRatio; score < s.best.score {
		s.best, s.bestLeaf, s.bestTree = candidate{i, logRatio, score}, leaf, s.tree
		s.setLimit()
	}
}

// pointWork is about how many boxes can be split in the time that one point takes.
const pointWork = 32
