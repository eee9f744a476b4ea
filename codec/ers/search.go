package ers

import (
	"fmt"
	"math"
	"sync"
)

// maxSearchedLogBound keeps log ω small enough for the search's bounds to hold
// to within their margin for rounding.
const maxSearchedLogBound = 600

// A search finds what a scan of a batch would, for a Gaussian target, while generating
// only the proposals near the target's peak. It has two phases, which docs/search.md
// explains: branch and bound finds the least S/λ, and bounds on the sum Ẑ decide whether the batch
// is accepted. Each keeps its own state, and changes nothing here but hopeless and the batch's steps.
type search struct {
	target   *Target
	batch    *Batch
	grid     *grid
	hopeless bool // it would need more memory or more steps than it may have
	buffers
}

// Searches are pooled, so that a pick reuses their buffers.
var searches = sync.Pool{New: func() any { return &search{buffers: newBuffers()} }}

func newSearch(t *Target, b *Batch) *search {
	s := searches.Get().(*search)
	s.target, s.batch, s.grid, s.hopeless = t, b, &grids[len(t.parabolas)], false
	s.table.fill(t.parabolas, s.grid.fieldBits)
	return s
}

func (s *search) release() {
	s.target, s.batch = nil, nil
	searches.Put(s)
}

// try is the pruned twin of tryByScan. Step 4 of Algorithm 1 accepts when
// U <= Ẑ/(Ẑ+ω-λ), which is when Ẑ >= U(ω-λ)/(1-U).
func (s *search) try(bound, u float64) (index uint64, accepted bool, err error) {
	// As λ <= Ẑ, acceptance needs Ẑ >= Uω. Where that is unlikely, checking it first saves the minimization.
	if u*bound > tuning.rejectFirstAbove*float64(s.batch.size()) && !s.sumReaches(u*bound) {
		return 0, false, s.err()
	}
	best := s.minimize()
	accepted = s.sumReaches(u * (bound - math.Exp(best.logRatio)) / (1 - u))
	return best.index, accepted, s.err()
}

// generate returns the S and the log λ of a point.
func (s *search) generate(t *tree, leaf box, point uint64) (exponential, logRatio float64) {
	s.batch.steps += pointSteps(s.grid.dims)
	y := s.y[:s.grid.dims]
	exponential = t.point(leaf, point, s.target.proposal, y)
	return exponential, s.target.logRatio(y)
}

// Work is counted in steps, each about that of splitting one box. These are what the rest takes, by timing.
const (
	layerSteps = 40 // to count a layer's points, and to go down to the pick
	cellSteps  = 32 // to work out one cell of a splitCosts
)

func pointSteps(dims int) int64 { return 16 + 6*int64(dims) }

// Steps measures the work of the SelectIn that left b, its rejected batches included. A step takes
// some nanoseconds. Unlike a time, the count does not depend on how fast or how busy the machine is.
func (b *Batch) Steps() int64 { return b.steps }

// maxSteps is the most steps that one batch may take, so that a hopeless search ends. Only a test changes it.
var maxSteps int64 = 1 << 33 // about half a minute

func (s *search) exhausted() bool { return s.hopeless || s.batch.steps > maxSteps }

func (s *search) err() error {
	if s.exhausted() {
		return fmt.Errorf("%w: the search gave up; use another seed, fewer dimensions per block, or a proposal nearer to the target", ErrTooCostly)
	}
	return nil
}
