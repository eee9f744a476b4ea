package ers

import "github.com/ersc/ersc/internal/random"

// A row is the endless list of pairs (U, Y) that the samplers without batches share.
type row random.Key

func newRow(w Shared) row { return row(w.key(rowPart, 0)) }

func (r row) uniform(index uint64) float64 { return random.Key(r).Child(index).Uniform(1) }

func (r row) fill(index uint64, q Proposal, y []float64) {
	key := random.Key(r).Child(index)
	for dim := range y {
		y[dim] = key.Uniform(uint64(dim) + 2)
	}
	q.Transform(y)
}

func (r row) sample(index uint64, q Proposal) Sample {
	s := Sample{Index: index, Y: make([]float64, q.Dim())}
	r.fill(index, q, s.Y)
	return s
}
