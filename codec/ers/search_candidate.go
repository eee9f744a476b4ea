package ers

import "math"

// thresholds are the guesses that the search starts from. Where N is well above
// ω, the least N·S/λ is exponential with mean 1, so the first mostly holds.
var thresholds = [...]float64{3.5, 12, 1 << 6, 1 << 12, 1 << 24, math.Inf(1)}

// A hunt is one pass in search of the least S/λ.
type hunt struct {
	*search
	best     candidate // its index counts within its leaf
	bestLeaf box
	bestTree tree
	floor    float64 // the least score in the layer: that of its least S at the peak
	limit    cost    // a box or point that costs more cannot beat the best
}

// candidate returns the proposal of the batch with the least S/λ.
func (s *search) candidate() candidate {
	for _, threshold := range thresholds {
		h := hunt{search: s, best: candidate{score: math.Log(threshold / float64(s.batch.size()))}}
		// Going up in S, the limit only falls, so steps made once stay enough.
		s.ready = 0
		for layer := s.batch.depth - 1; layer >= 0; layer-- {
			// S is at least 1-exp(-S), which is at least 2^-(layer+1).
			if h.floor = -float64(layer+1)*math.Ln2 - s.target.logBound; h.floor > h.best.score+rounding {
				break
			}
			if s.enter(layer) {
				h.limit = toLimit(h.best.score - h.floor)
				h.descend(0, 1)
			}
		}
		if h.bestLeaf.count > 0 {
			first, _ := s.batch.Layer(h.bestTree.layer)
			h.best.index += first + h.bestTree.firstIndex(h.bestLeaf)
			return h.best
		}
	}
	return noCandidate
}

// descend searches the first count boxes of a depth's frontier.
func (h *hunt) descend(depth, count int) {
	if depth == h.tree.depth {
		h.peelAll(h.frontier(depth), count, h.sift)
		return
	}
	h.prepare(depth, h.limit)
	for from := 0; from < count && !h.exhausted(); from += sweepSize {
		if kept := h.split(depth, from, min(from+sweepSize, count), h.limit); kept > 0 {
			h.descend(depth+1, kept)
		}
	}
}

// sift generates the points that pass the sieve, and takes any that is the best so far.
func (h *hunt) sift(leaves *frontier, point uint64, costs []cost, least cost) bool {
	for i := 0; least <= h.limit && i < len(costs); i++ {
		if costs[i] > h.limit {
			continue
		}
		exponential, logRatio := h.generate(leaves.box(i), point)
		if score := math.Log(exponential) - logRatio; score < h.best.score {
			h.best, h.bestLeaf, h.bestTree = candidate{point, logRatio, score}, leaves.box(i), h.tree
			h.limit = toLimit(score - h.floor)
		}
	}
	return true
}
