package ers

import "math"

// A cost is a lower bound on how far log λ lies under log ω, in fixed point.
// It is a sum over the dimensions, each rounded down.
type cost = int32

const (
	costPerNat = 1 << 12
	maxCost    = 1 << 27 // of one dimension, so that the sum cannot overflow
)

func toCost(nats float64) cost {
	if nats >= maxCost/costPerNat {
		return maxCost
	}
	return cost(nats * costPerNat)
}

// toLimit returns a cost that no box or point within so many nats of the peak exceeds.
func toLimit(nats float64) cost {
	const slack = 2 // covers rounding in the edges and in the ratio
	return cost(min(max(nats, 0)*costPerNat+slack, maxSplitDims*maxCost))
}

// A sieve gives the cost of a point from the first bits of its coordinates, by one
// table a dimension. It dismisses most points without an inverse CDF.
type sieve struct {
	dims, fieldBits int
	tables          [maxSplitDims][256]cost
}

func (s *sieve) fill(bowls []bowl, fieldBits int) {
	if len(bowls) < s.dims {
		clear(s.tables[len(bowls):s.dims])
	}
	s.dims, s.fieldBits = len(bowls), fieldBits
	bits := min(8, fieldBits)
	edges, stride := &tabledEdges, 1<<(tabledBits-bits)
	for dim, b := range bowls {
		table := &s.tables[dim]
		for cell := range 1 << bits {
			table[cell] = toCost(b.least(edges[cell*stride], edges[(cell+1)*stride]))
		}
		// Where a field is under a byte, repeating the table saves masking the index.
		for filled := 1 << bits; filled < len(table); filled *= 2 {
			copy(table[filled:], table[:filled])
		}
	}
}

// costs works out the cost of each packed point, and returns the least. It is the
// search's innermost loop, and so is unrolled; the tables of unused dimensions are 0.
func (s *sieve) costs(costs []cost, packed []uint64) (least cost) {
	t, width, skip, wide := &s.tables, uint(s.fieldBits)&63, uint(max(0, s.fieldBits-8))&63, s.dims > 8
	least = math.MaxInt32
	for i, p := range packed[:len(costs)] {
		p >>= skip
		sum := t[0][uint8(p)]
		p >>= width
		sum += t[1][uint8(p)]
		p >>= width
		sum += t[2][uint8(p)]
		p >>= width
		sum += t[3][uint8(p)]
		p >>= width
		sum += t[4][uint8(p)]
		p >>= width
		sum += t[5][uint8(p)]
		p >>= width
		sum += t[6][uint8(p)]
		p >>= width
		sum += t[7][uint8(p)]
		if wide {
			for dim := 8; dim < s.dims; dim++ {
				p >>= width
				sum += t[dim][uint8(p)]
			}
		}
		costs[i], least = sum, min(least, sum)
	}
	return least
}
