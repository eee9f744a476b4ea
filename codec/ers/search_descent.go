package ers

import (
	"math/bits"
	"slices"
)

// A descent goes down layers' trees a depth at a time (breadth first), which needs no branches and is several
// times faster than going box by box. Where its methods take a remainder, that may be nil.
// Otherwise it gains the most that what they drop could add to Ẑ, in units of ω.
type descent struct {
	*search
	tree        tree
	depthsReady int // how many depths have their splitCosts for this descent
}

// buffers are a search's working memory. Those that vectors read are allocated apart, which aligns them.
type buffers struct {
	table       *costTable
	splits      [64]splitCosts
	frontiers   [65]*frontier
	leavesLeft  [2]*frontier
	words, lows *column
	y           [maxSplitDims]float64
}

func newBuffers() buffers {
	return buffers{table: new(costTable), leavesLeft: [2]*frontier{new(frontier), new(frontier)}, words: new(column), lows: new(column)}
}

func (b *buffers) frontier(depth int) *frontier {
	if b.frontiers[depth] == nil {
		b.frontiers[depth] = new(frontier)
	}
	return b.frontiers[depth]
}

// enter makes a layer's root the frontier of depth 0, and reports whether it has any points.
func (d *descent) enter(layer int) bool {
	d.tree = d.batch.tree(layer, d.grid.dims)
	d.frontier(0).set(0, d.tree.root, 0)
	return d.tree.root.count > 0
}

// maxCells bounds the memory of a splitCosts. A search that needs more gives up.
const maxCells = 1 << 24

// prepare works out the split costs of a depth, unless this descent already has. They serve boxes within
// the limit, which are in the cells that can be reached from the last split of the same dimension.
func (d *descent) prepare(depth int, limit cost) {
	if depth < d.depthsReady {
		return
	}
	d.depthsReady++
	c, dims := &d.splits[depth], d.grid.dims
	b, known := d.target.parabolas[depth%dims], depth/dims
	cellCost := func(cell uint64, known int) cost {
		if known == 0 {
			return 0 // what the root starts from
		}
		return toCost(b.least(edge(cell, known), edge(cell+1, known)))
	}
	first, end := uint64(0), uint64(1)
	if known > 0 {
		above := &d.splits[depth-dims]
		first, end = 2*above.first, 2*(above.first+uint64(len(above.steps)))
	}
	for first < end && cellCost(first, known) > limit {
		first++
	}
	for first < end && cellCost(end-1, known) > limit {
		end--
	}
	c.bit, c.mask = d.grid.bit[depth], 1<<known-1
	c.shift, c.first, c.steps = uint64(bits.Len64(c.bit)), first, c.steps[:0]
	d.batch.steps += int64(end-first) * cellSteps
	if end-first > maxCells {
		d.hopeless = true
		return
	}
	c.steps = slices.Grow(c.steps, max(int(end-first), leastSteps))
	for cell, to := first, edge(first, known); cell < end; cell++ {
		from, middle := to, edge(2*cell+1, known+1)
		to = edge(cell+1, known)
		// A cell is as near to the peak as its nearer half.
		low, high := toCost(b.least(from, middle)), toCost(b.least(middle, to))
		whole := min(low, high)
		if known == 0 {
			whole = 0
		}
		c.steps = append(c.steps, [2]uint32{uint32(low - whole), uint32(high - whole)})
	}
}

// split halves the boxes from..to-1 of a depth's frontier into the next one, and
// returns how many halves are within the limit.
func (d *descent) split(depth, from, to int, limit cost, remainder *float64) (kept int) {
	in := d.frontier(depth)
	drawAll(in, from, to, d.words, d.lows)
	d.batch.steps += int64(to - from)
	return kernels.split(in, from, to, d.words, d.lows, &d.splits[depth], uint64(limit), d.frontier(depth+1), remainder)
}

// filterLeaves passes the points of the first count leaves through the cost table: the first point of every
// leaf, then every second one, and so on. It visits those within the limit, which a visit may lower.
func (d *descent) filterLeaves(count int, limit *cost, remainder *float64, visit func(leaf box, point uint64) (goOn bool)) {
	leaves, free := d.frontier(d.tree.depth), ^d.grid.fixed[d.tree.depth]
	packed, passed := d.words, d.lows
	for point := uint64(0); count > 0 && !d.exhausted(); point++ {
		rest := d.leavesLeft[point%2]
		left := kernels.pack(leaves, count, point, free, packed, rest)
		d.batch.steps += int64(count)
		for _, i := range passed[:kernels.filter(d.table, packed, count, uint64(*limit), passed, remainder)] {
			if c := d.finerCost(packed[i]); c > *limit {
				if remainder != nil {
					*remainder += ratioBound(uint64(c))
				}
			} else if !visit(leaves.box(int(i)), point) {
				return
			}
		}
		leaves, count = rest, left
	}
}
