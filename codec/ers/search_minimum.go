package ers

import "math"

// A minimizer is one pass of branch and bound (Land and Doig, 1960) for the least S/λ. It starts from
// a guess at that score, and skips each box whose lower bound cannot beat the best so far. A* sampling
// (Maddison, Tarlow and Minka, 2014) prunes a Gumbel process in the same way.
type minimizer struct {
	descent
	best     winner // its index counts within its leaf
	bestLeaf box
	bestTree tree
	floor    float64 // the least score in the layer: that of its least S at the peak
	limit    cost    // a box or point that costs more cannot beat the best
}

// minimize returns the proposal of the batch with the least S/λ.
func (s *search) minimize() winner {
	for _, guess := range tuning.guesses {
		m := minimizer{descent: descent{search: s}, best: winner{score: math.Log(guess / float64(s.batch.size()))}}
		m.searchLayers()
		if m.bestLeaf.count > 0 {
			first, _ := s.batch.Layer(m.bestTree.layer)
			m.best.index += first + m.bestTree.firstIndex(m.bestLeaf)
			return m.best
		}
	}
	return noWinner
}

// searchLayers searches the layers, going up in S. On the way the limit only falls, so split costs that were worked out once stay enough.
func (m *minimizer) searchLayers() {
	for layer := m.batch.depth - 1; layer >= 0; layer-- {
		// S is at least 1-exp(-S), which is at least 2^-(layer+1).
		m.floor = -float64(layer+1)*math.Ln2 - m.target.logBound
		if m.floor > m.best.score+rounding || m.exhausted() {
			return
		}
		if m.enter(layer) {
			m.limit = toLimit(m.best.score - m.floor)
			m.descend(0, 1)
		}
	}
}

// descend searches the first count boxes of a depth's frontier.
func (m *minimizer) descend(depth, count int) {
	if depth == m.tree.depth {
		m.filterLeaves(count, &m.limit, nil, m.consider)
		return
	}
	m.prepare(depth, m.limit)
	for from := 0; from < count && !m.exhausted(); from += kernelSize {
		if kept := m.split(depth, from, min(from+kernelSize, count), m.limit, nil); kept > 0 {
			m.descend(depth+1, kept)
		}
	}
}

// consider takes a point if it is the best so far.
func (m *minimizer) consider(leaf box, point uint64) (goOn bool) {
	exponential, logRatio := m.generate(&m.tree, leaf, point)
	if score := math.Log(exponential) - logRatio; score < m.best.score {
		m.best, m.bestLeaf, m.bestTree = winner{point, logRatio, score}, leaf, m.tree
		m.limit = toLimit(score - m.floor)
	}
	return true
}
