package ers

import (
	"math"

	"github.com/ersc/ersc/internal/random"
)

// A cost is a lower bound on how far log λ lies under log ω, in fixed point.
// It is a sum over the dimensions, each rounded down.
type cost = int32

const (
	costPerNat = 1 << 12
	maxCost    = 1 << 27 // of one dimension, so that the sum cannot overflow

	frontierSize = 256 // boxes split in one sweep
	sieveBits    = 8
)

func toCost(nats float64) cost {
	if nats >= maxCost/costPerNat {
		return maxCost
	}
	return cost(nats * costPerNat)
}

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
	nodes []node // scratch for the halves
}

// candidateSearch is the state of the search for the least S/λ.
type candidateSearch struct {
	tree   tree
	levels [64]level
	ready  int // how many levels hold steps for this pass

	// sieve gives the cost of a point from the first bits of each coordinate.
	sieve [maxSplitDims][1 << sieveBits]cost

	best     candidate // its index counts within its leaf until the search ends
	bestLeaf box
	bestTree tree
	floor    float64 // the least score in the layer: that of its least S at the peak
	limit    cost    // a box or point that costs more cannot beat the best
}

// thresholds are the guesses that the search starts from. Where N is well above
// ω, the least N·S/λ is exponential with mean 1, so the first mostly holds.
var thresholds = [...]float64{2, 8, 1 << 6, 1 << 12, 1 << 24, math.Inf(1)}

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
	for len(nodes) > 0 && !s.exhausted() {
		sweep := nodes[:min(len(nodes), frontierSize)]
		nodes = nodes[len(sweep):]
		s.work += int64(len(sweep))
		if depth == s.tree.depth {
			s.sift(sweep)
		} else {
			s.descend(depth+1, s.split(depth, sweep))
		}
	}
}

// split halves each box as box.split does, and keeps the halves within the limit.
func (s *search) split(depth int, nodes []node) []node {
	if depth == s.ready {
		s.fillLevel(depth)
		s.ready++
	}
	g, l := s.grid, &s.levels[depth]
	bit, limit, out := g.bit[depth], s.limit, l.nodes
	known := depth / g.dims
	shift, mask := uint((depth%g.dims+1)*g.fieldBits-known)&63, uint64(1)<<known-1
	kept := 0
	for i := range nodes {
		n := &nodes[i]
		word := n.key.Word(1)
		heads := random.FewHeads(word, n.count)
		if n.count >= 64 {
			heads = n.key.Heads(n.count)
		}
		step := l.steps[n.corner>>shift&mask-l.first]
		out[kept] = node{box{random.Key(word ^ lowHalf), n.corner, heads}, n.cost + step[0]}
		kept += within(n.cost+step[0], limit)
		out[kept] = node{box{random.Key(word ^ highHalf), n.corner | bit, n.count - heads}, n.cost + step[1]}
		kept += within(n.cost+step[1], limit)
	}
	return out[:kept]
}

// within returns 1 if c <= limit and 0 if not, without a branch.
func within(c, limit cost) int { return int(uint32(c-limit-1) >> 31) }

// fillLevel works out the steps of a depth, for the cells that can be reached
// from the level that last split the same dimension.
func (s *search) fillLevel(depth int) {
	l, dims := &s.levels[depth], s.grid.dims
	b, known := s.target.bowls[depth%dims], depth/dims
	cellCost := func(cell uint64, bits int) cost {
		if bits == 0 {
			return 0 // what the root starts from
		}
		return toCost(b.least(edge(cell, bits), edge(cell+1, bits)))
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
	if l.nodes == nil {
		l.nodes = make([]node, 2*frontierSize)
	}
}

func (s *search) fillSieve() {
	bits := min(sieveBits, s.grid.fieldBits)
	edges, stride := tabledEdges(), 1<<(tabledBits-bits)
	for dim, b := range s.target.bowls {
		for cell := range 1 << bits {
			s.sieve[dim][cell] = toCost(b.least(edges[cell*stride], edges[(cell+1)*stride]))
		}
	}
}

// sift looks at the points of leaves, and generates those that pass the sieve.
func (s *search) sift(leaves []node) {
	g := s.grid
	bits := min(sieveBits, g.fieldBits)
	free, mask := ^g.fixed[s.tree.depth], uint64(1)<<bits-1
	sieve := s.sieve[:g.dims]
	for _, leaf := range leaves {
		for i := range leaf.count {
			packed := (leaf.corner | leaf.key.Word(i+1)&free) >> (g.fieldBits - bits)
			var sum cost
			for dim := range sieve {
				sum += sieve[dim][uint8(packed&mask)]
				packed >>= uint(g.fieldBits) & 63
			}
			if sum <= s.limit {
				s.try(leaf.box, i)
			}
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
