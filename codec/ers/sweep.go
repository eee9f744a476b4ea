package ers

import "github.com/ersc/ersc/internal/random"

// The search spends its time in three loops over many boxes, called sweeps. This
// file has them in plain Go. sweep_amd64.s has their twins, four boxes at a time.

const (
	frontierSize = 256
	sweepSize    = frontierSize / 2 // as many boxes as surely have room for their halves
	spare        = 4                // a vector may reach this far past the last box
)

// A frontier is boxes of one depth that are not empty and may hold the candidate.
type frontier struct {
	key, corner, count, cost [frontierSize + spare]uint64
}

func (f *frontier) box(i int) box { return box{random.Key(f.key[i]), f.corner[i], f.count[i]} }

func (f *frontier) set(i int, b box, cost uint64) {
	f.key[i], f.corner[i], f.count[i], f.cost[i] = uint64(b.key), b.corner, b.count, cost
}

// A column has one word for each box of a frontier.
type column [frontierSize + spare]uint64

// A level says what the split at one depth adds to the cost of either half, for
// each cell of the split dimension that the search can reach.
type level struct {
	bit         uint64 // the one that the split decides
	shift, mask uint64 // from a corner to its cell
	first       uint64 // the first cell that can be reached
	steps       [][2]uint32
}

// tossGo draws, for the boxes from..to-1, their first word and the count of their
// low half. It reports whether it left the count out for any box, as too large.
func tossGo(in *frontier, from, to int, words, heads *column) (large bool) {
	for i := from; i < to; i++ {
		key := random.Key(in.key[i])
		words[i], heads[i] = key.Word(1), 0
		if in.count[i] <= random.MaxTossed {
			heads[i] = key.Heads(in.count[i])
		} else {
			large = true
		}
	}
	return large
}

// halveGo splits those boxes as box.split does. It writes the halves that are not
// empty and within the limit to out, in any order, and returns how many they are.
func halveGo(in *frontier, from, to int, words, heads *column, l *level, limit uint64, out *frontier) (kept int) {
	for i := from; i < to; i++ {
		step := l.steps[in.corner[i]>>l.shift&l.mask-l.first]
		low, high := in.box(i).halves(l.bit, words[i], heads[i])
		// Always writing, and only counting on a condition, needs no branch.
		cost := in.cost[i] + uint64(step[0])
		out.set(kept, low, cost)
		kept += int((cost - limit - 1) & -low.count >> 63)
		cost = in.cost[i] + uint64(step[1])
		out.set(kept, high, cost)
		kept += int((cost - limit - 1) & -high.count >> 63)
	}
	return kept
}

// peelGo packs point number `point` of each of the first count leaves, whose free
// bits are those not yet decided. It writes the leaves that have a further point
// to out, less their costs, and returns how many they are.
func peelGo(in *frontier, count int, point, free uint64, packed *column, out *frontier) (kept int) {
	for i := range count {
		leaf := in.box(i)
		packed[i] = leaf.corner | leaf.key.Word(point+1)&free
		out.set(kept, leaf, 0)
		kept += int((point + 1 - leaf.count) >> 63)
	}
	return kept
}
