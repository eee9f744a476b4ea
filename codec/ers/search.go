package ers

import (
	"fmt"
	"math"
	"sync"
)

// maxSearchedLogBound keeps log ω small enough for the search's bounds to hold
// to within their slack.
const maxSearchedLogBound = 600

// A search finds what a scan of a batch would, for a Gaussian target, while
// generating only the proposals near the target's peak. docs/search.md explains it.
// Searches are pooled, so that a pick reuses their buffers.
type search struct {
	target *Target
	grid   *grid
	sieve  sieve
	batch  Batch
	y      []float64
	work   int64 // boxes and points looked at in this batch

	descent
}

var searches = sync.Pool{New: func() any { return &search{y: make([]float64, maxSplitDims)} }}

func newSearch(t *Target) *search {
	s := searches.Get().(*search)
	s.target, s.grid, s.y = t, &grids[len(t.bowls)], s.y[:len(t.bowls)]
	s.sieve.fill(t.bowls, s.grid.fieldBits)
	return s
}

func (s *search) release() {
	s.target = nil
	searches.Put(s)
}

// searchBudget ends a hopeless search after some tens of seconds.
const searchBudget = 1 << 32

func (s *search) exhausted() bool { return s.work > searchBudget }

func (s *search) err() error {
	if s.exhausted() {
		return fmt.Errorf("%w: the search gave up; use fewer dimensions a block, or a proposal nearer to the target", ErrTooCostly)
	}
	return nil
}

// judge is the pruned twin of judgeByScan. Step 4 of Algorithm 1 accepts when
// U <= Ẑ/(Ẑ+ω-λ), which is when Ẑ >= U(ω-λ)/(1-U).
func (s *search) judge(bound, u float64) (index uint64, accepted bool, err error) {
	s.work = 0
	// As λ <= Ẑ, acceptance needs Ẑ >= Uω. Where that is unlikely, checking it
	// first saves looking for the candidate.
	if u*bound > 2*float64(s.batch.size()) && !s.sumReaches(u*bound) {
		return 0, false, s.err()
	}
	best := s.candidate()
	accepted = s.sumReaches(u * (bound - math.Exp(best.logRatio)) / (1 - u))
	return best.index, accepted, s.err()
}
