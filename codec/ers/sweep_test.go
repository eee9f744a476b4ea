package ers

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func listed(f *frontier, count int, withCosts bool) (boxes []string) {
	for i := range count {
		boxes = append(boxes, fmt.Sprint(f.box(i), map[bool]uint64{true: f.cost[i]}[withCosts]))
	}
	return slices.Sorted(slices.Values(boxes))
}

// checkSweeps holds the sweeps in use on this processor to their plain twins.
func checkSweeps(t *testing.T, seed uint64) {
	rng := rand.New(rand.NewPCG(seed, 4))
	l := &level{bit: 1 << 20, shift: 21, mask: 7, steps: make([][2]uint32, 8)}
	for i := range l.steps {
		l.steps[i] = [2]uint32{rng.Uint32N(50), rng.Uint32N(50)}
	}
	in, most := new(frontier), uint64(1)<<rng.IntN(12)
	for i := range in.key {
		in.key[i], in.corner[i], in.count[i], in.cost[i] = rng.Uint64(), rng.Uint64()&^l.bit, 1+rng.Uint64N(most), rng.Uint64N(100)
	}
	from := sweepSize * rng.IntN(2)
	to := from + rng.IntN(sweepSize+1)

	var words, heads, packed [2]column
	var out [2]frontier
	if toss(in, from, to, &words[0], &heads[0]) != tossGo(in, from, to, &words[1], &heads[1]) ||
		!slices.Equal(words[0][from:to], words[1][from:to]) || !slices.Equal(heads[0][from:to], heads[1][from:to]) {
		t.Fatalf("seed %d: toss differs", seed)
	}
	limit := rng.Uint64N(160)
	got, want := halve(in, from, to, &words[0], &heads[0], l, limit, &out[0]), halveGo(in, from, to, &words[1], &heads[1], l, limit, &out[1])
	if !slices.Equal(listed(&out[0], got, true), listed(&out[1], want, true)) {
		t.Fatalf("seed %d: halve differs", seed)
	}
	point, free := rng.Uint64N(most), rng.Uint64()
	got, want = peel(in, to, point, free, &packed[0], &out[0]), peelGo(in, to, point, free, &packed[1], &out[1])
	if !slices.Equal(packed[0][:to], packed[1][:to]) || !slices.Equal(listed(&out[0], got, false), listed(&out[1], want, false)) {
		t.Fatalf("seed %d: peel differs", seed)
	}
}

func TestSweepsEqualTheirTwins(t *testing.T) {
	for seed := range uint64(1000) {
		checkSweeps(t, seed)
	}
}

func FuzzSweeps(f *testing.F) {
	f.Add(uint64(0))
	f.Fuzz(checkSweeps)
}
