package ers

import (
	"cmp"
	"math"
)

// RuntimeCode sends the index K of [Rejection] as it is, in a Golomb code. That
// takes up to log ω + 2 bits, however small the KL divergence. Numbers is {K}.
type RuntimeCode struct {
	Bound float64 // the greatest ω of all the targets
}

// period returns the Golomb parameter for a geometric index with mean Bound.
func (c RuntimeCode) period() uint64 { return uint64(max(1, min(c.Bound*math.Ln2, maxWork))) }

// Encode implements [Code].
func (c RuntimeCode) Encode(w Shared, t *Target) (Message, error) {
	s, err := selectForCode(w, t, c.Bound, 0)
	if err != nil {
		return Message{}, err
	}
	bits := Bits{}.appendUnary(s.Index/c.period()).appendBelow(s.Index%c.period(), c.period())
	return Message{bits, []uint64{s.Index + 1}, s}, nil
}

// Decode implements [Code].
func (c RuntimeCode) Decode(w Shared, q Proposal, bits Bits) (Sample, Bits, error) {
	return decodeStream(w, q, bits, c.Bound, 0, func(r *bitReader) (uint64, error) {
		return r.unary()*c.period() + r.below(c.period()), nil
	})
}

// SortingCode sends the pick of [Rejection] by the paper's sorting method: the
// group L of ⌊ω⌋ proposals that holds it, and the rank K̂ of its U in that group.
// An accepted U is small, so the rank is too. Numbers is {L, K̂}.
type SortingCode struct {
	Bound       float64 // the greatest ω of all the targets
	Information float64 // their mean KL divergence in bits, I(X;Y), which tunes the Zipf code
}

// Encode implements [Code].
func (c SortingCode) Encode(w Shared, t *Target) (Message, error) {
	s, err := selectForCode(w, t, c.Bound, c.Information)
	if err != nil {
		return Message{}, err
	}
	group, rank, err := newSorting(c.Bound, newStream(w).uniform).name(s.Index)
	if err != nil {
		return Message{}, err
	}
	bits := rankCode(c.Information).append(groupCode.append(nil, group), rank)
	return Message{bits, []uint64{group, rank}, s}, nil
}

// Decode implements [Code].
func (c SortingCode) Decode(w Shared, q Proposal, bits Bits) (Sample, Bits, error) {
	return decodeStream(w, q, bits, c.Bound, c.Information, func(r *bitReader) (uint64, error) {
		return newSorting(c.Bound, newStream(w).uniform).find(groupCode.read(r), rankCode(c.Information).read(r))
	})
}

// BinningCode sends the pick of [Rejection] by the binning method of Braverman
// and Garg (2014): the bin T = ⌈ωU⌉, and the pick's place G among the proposals
// of that bin. Numbers is {T, G}.
type BinningCode struct {
	Bound       float64 // the greatest ω of all the targets
	Information float64 // their mean KL divergence in bits, I(X;Y), which tunes the Zipf code
}

func (c BinningCode) bin(proposals stream, index uint64) uint64 {
	return uint64(math.Ceil(c.Bound * proposals.uniform(index)))
}

// Encode implements [Code].
func (c BinningCode) Encode(w Shared, t *Target) (Message, error) {
	s, err := selectForCode(w, t, c.Bound, c.Information)
	if err != nil {
		return Message{}, err
	}
	proposals := newStream(w)
	bin, place := c.bin(proposals, s.Index), uint64(1)
	for index := range s.Index {
		if c.bin(proposals, index) == bin {
			place++
		}
	}
	bits := groupCode.append(rankCode(c.Information).append(nil, bin), place)
	return Message{bits, []uint64{bin, place}, s}, nil
}

// Decode implements [Code].
func (c BinningCode) Decode(w Shared, q Proposal, bits Bits) (Sample, Bits, error) {
	return decodeStream(w, q, bits, c.Bound, c.Information, func(r *bitReader) (uint64, error) {
		bin, place := rankCode(c.Information).read(r), groupCode.read(r)
		tries, err := maxTries(c.Bound) // the sender looked no further
		proposals := newStream(w)
		for index := uint64(0); index < tries && r.err == nil; index++ {
			if c.bin(proposals, index) == bin {
				place--
				if place == 0 {
					return index, nil
				}
			}
		}
		return 0, cmp.Or(err, ErrMessage)
	})
}

func selectForCode(w Shared, t *Target, bound, information float64) (Sample, error) {
	if err := checkCode(bound, information); err != nil {
		return Sample{}, err
	}
	return Rejection{Bound: bound}.Select(w, t)
}

// decodeStream checks a code's fields, and returns the proposal whose index read finds.
func decodeStream(w Shared, q Proposal, bits Bits, bound, information float64, read func(*bitReader) (uint64, error)) (Sample, Bits, error) {
	if err := cmp.Or(checkCode(bound, information), checkProposal(q)); err != nil {
		return Sample{}, nil, err
	}
	r := &bitReader{rest: bits}
	index, err := read(r)
	if err = cmp.Or(r.err, err); err != nil {
		return Sample{}, nil, err
	}
	return newStream(w).sample(index, q), r.rest, nil
}
