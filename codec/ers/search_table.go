package ers

import "math"

// A costTable gives the cost of a point from the first bits of its coordinates, by one
// lookup per dimension. It dismisses most points without an inverse CDF.
type costTable struct {
	tables      [maxSplitDims][1 << tableBits]uint16
	dims        int
	skip, width uint64 // from a packed point to its first index, and on to each next one

	// Two other forms of the tables, for processors without AVX-512. Each is filled only if it is needed.
	coarse    [maxSplitDims][1 << coarseBits]uint8
	hasCoarse bool
	pairs     pairTable
	lookUps   int // how many points the pairs have served, or could have
}

const (
	tableBits  = 6 // of a coordinate that index a table, which then fills two AVX-512 vectors
	tableShift = 4 // the low bits of a cost that a table leaves out, to fit in 16 bits
)

func (s *costTable) fill(parabolas []parabola, fieldBits int) {
	bits := min(tableBits, fieldBits)
	s.dims, s.skip, s.width = len(parabolas), uint64(fieldBits-bits), uint64(fieldBits)
	s.lookUps, s.hasCoarse = 0, false
	clear(s.tables[len(parabolas):])
	edges, stride := &tabledEdges, 1<<(edgeBits-bits)
	for dim, b := range parabolas {
		table := &s.tables[dim]
		for cell := range 1 << bits {
			table[cell] = uint16(min(toCost(b.least(edges[cell*stride], edges[(cell+1)*stride]))>>tableShift, math.MaxInt16))
		}
		// Where a field is shorter than an index, the table repeats, so that the next field's bit does no harm.
		copy(table[1<<bits:], table[:])
	}
}

// The coarse tables bound the others from below, in 16 bytes each, which AVX2 can look up by a shuffle.
const (
	coarseBits  = 4
	coarseShift = 8 // the low bits of a cost that they leave out
)

// A pairTable gives the same costs by one lookup for two dimensions. It serves
// 10 dimensions or more, whose fields are so short that two of them make an index.
type pairTable [maxSplitDims / 2][1<<(2*tableBits) + 1<<10]uint16 // the padding spreads the tables over the cache's sets

// pairsFor counts so many more points, and returns the pairs once the points have made them worth filling.
func (s *costTable) pairsFor(points int) *pairTable {
	before := s.lookUps
	s.lookUps += points
	switch {
	case s.width > tableBits || s.lookUps < tuning.leastForPairs:
		return nil
	case before < tuning.leastForPairs:
		s.fillPairs()
	}
	return &s.pairs
}

func (s *costTable) fillPairs() {
	cells := 1 << s.width
	for pair := range (s.dims + 1) / 2 {
		firsts := s.tables[2*pair][:cells]
		for cell, second := range s.tables[2*pair+1][:cells] {
			sums := s.pairs[pair][cell*cells:][:cells]
			for i := 0; i+4 <= len(firsts); i += 4 {
				sums[i], sums[i+1], sums[i+2], sums[i+3] = firsts[i]+second, firsts[i+1]+second, firsts[i+2]+second, firsts[i+3]+second
			}
		}
	}
}

// filter is filterGo without a remainder. It has a loop for each width, since constant shifts are faster.
func (t *pairTable) filter(packed []uint64, width, limit uint64, passed *column) (kept int) {
	limit >>= tableShift
	if width == 6 { // 10 dimensions
		const mask = 1<<12 - 1
		for i, p := range packed {
			if uint64(t[0][p&mask])+uint64(t[1][p>>12&mask])+uint64(t[2][p>>24&mask])+uint64(t[3][p>>36&mask])+uint64(t[4][p>>48&mask]) <= limit {
				passed[kept] = uint64(i)
				kept++
			}
		}
		return kept
	}
	const mask = 1<<10 - 1
	for i, p := range packed {
		if uint64(t[0][p&mask])+uint64(t[1][p>>10&mask])+uint64(t[2][p>>20&mask])+uint64(t[3][p>>30&mask])+uint64(t[4][p>>40&mask])+uint64(t[5][p>>50&mask]) <= limit {
			passed[kept] = uint64(i)
			kept++
		}
	}
	return kept
}
