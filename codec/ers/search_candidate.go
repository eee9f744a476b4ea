package ers

import (
	"math"
	"math/bits"

	"github.com/ersc/ersc/internal/random"
)

// sweepSize is how many boxes are split at once, so that a word has a bit for each half.
const sweepSize = 32

// A node is a box that may still hold the candidate.
type node struct {
	box
	cost cost
}

// A level says what the split at one depth adds to the cost of either half, for
// each cell of the split dimension that the search can reach.
type level struct {
	first uint64 // the first such cell
	steps [][2]cost
	nodes [2 * sweepSize]node // the halves that were kept
}

// candidateSearch is the state of the search for the least S/λ.
type candidateSearch struct {
	tree   tree
	levels [64]level
	ready  int // how many levels hold steps for this pass

	// Scratch for one sweep.
	halves [2 * sweepSize]node
	packed [2 * sweepSize]uint64
	costs  [2 * sweepSize]cost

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
			s.descend(0, []node{{box: s.tree.root}})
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

// descend searches boxes of one depth. It splits them in sweeps, a level at a
// time, because a loop without branches is several times faster than recursion.
func (s *search) descend(depth int, nodes []node) {
	if depth == s.tree.depth {
		s.sift(nodes)
		return
	}
	for len(nodes) > 0 && !s.exhausted() {
		sweep := nodes[:min(len(nodes), sweepSize)]
		nodes = nodes[len(sweep):]
		s.work += int64(len(sweep))
		s.descend(depth+1, s.split(depth, sweep))
	}
}

// split halves each box as box.split does, and returns the halves within the limit.
func (s *search) split(depth int, nodes []node) []node {
	if depth == s.ready {
		s.fillLevel(depth)
		s.ready++
	}
	g, l := s.grid, &s.levels[depth]
	known, limit, steps := depth/g.dims, s.limit, l.steps
	shift, mask, first := uint((depth%g.dims+1)*g.fieldBits-known)&63, uint64(1)<<known-1, l.first
	halves, bit := &s.halves, g.bit[depth]
	var inside, large uint64 // a bit for each half, and for each box
	for i := len(nodes) - 1; i >= 0; i-- {
		n, low, high := &nodes[i], &halves[2*i&63], &halves[(2*i+1)&63]
		step, word := &steps[n.corner>>shift&mask-first], n.key.Word(1)
		heads := random.FewHeads(word, n.count)
		low.key, low.corner, low.count, low.cost = random.Key(word^lowHalf), n.corner, heads, n.cost+step[0]
		high.key, high.corner, high.count, high.cost = random.Key(word^highHalf), n.corner|bit, n.count-heads, n.cost+step[1]
		inside = 4*inside + 2*within(n.cost+step[1], limit) + within(n.cost+step[0], limit)
		large = 2*large + (63-n.count)>>63
	}
	for ; large != 0; large &= large - 1 {
		i := bits.TrailingZeros64(large)
		heads := nodes[i].key.Heads(nodes[i].count)
		halves[2*i].count, halves[2*i+1].count = heads, nodes[i].count-heads
	}
	kept := l.nodes[:0]
	for ; inside != 0; inside &= inside - 1 {
		kept = append(kept, halves[bits.TrailingZeros64(inside)&63])
	}
	return kept
}

// within returns 1 if c <= limit and 0 if not, without a branch.
func within(c, limit cost) uint64 { return uint64(uint32(c-limit-1) >> 31) }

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
	l.first, l.steps = first, l.steps[:0]
	for cell := first; cell < end; cell++ {
		whole := cellCost(cell, known)
		l.steps = append(l.steps, [2]cost{cellCost(2*cell, known+1) - whole, cellCost(2*cell+1, known+1) - whole})
	}
}

// sift generates those points of some leaves that pass the sieve. It takes the
// first point of every leaf, then every second one, and so on, since a loop over
// one leaf's points would end at a branch that cannot be predicted.
func (s *search) sift(leaves []node) {
	var live uint64 // a bit for each leaf that has a point i
	for j := range leaves {
		live |= -leaves[j].count >> 63 << (j & 63)
	}
	free := ^s.grid.fixed[s.tree.depth]
	for i := uint64(0); live != 0; i++ {
		current, count := live, 0
		for rest := live; rest != 0; rest &= rest - 1 {
			j := bits.TrailingZeros64(rest) & 63
			leaf := &leaves[j]
			s.packed[count&63] = leaf.corner | leaf.key.Word(i+1)&free
			live ^= (leaf.count - i - 2) >> 63 << j
			count++
		}
		s.work += int64(count)
		if s.sieve.costs(s.costs[:count], s.packed[:count]) > s.limit {
			continue
		}
		for _, c := range s.costs[:count] {
			if c <= s.limit {
				s.try(leaves[bits.TrailingZeros64(current)].box, i)
			}
			current &= current - 1
		}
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
