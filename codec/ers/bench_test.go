package ers

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// typicalTarget resembles a block of MNIST latents: about 2.1 bits per dimension.
func typicalTarget(rng *rand.Rand, dims int) *Target {
	p := StandardNormal(dims)
	for i := range dims {
		p.Mu[i] = min(max(0.95*rng.NormFloat64(), -2.7), 2.7)
		p.Sigma[i] = 0.16 + 0.15*rng.Float64()
	}
	t, _ := Gaussian(p, StandardNormal(dims))
	return t
}

func BenchmarkSearch(b *testing.B) {
	for _, c := range []struct{ dims, sizeBits int }{{4, 62}, {6, 62}, {6, 24}, {8, 62}, {10, 62}, {12, 62}} {
		b.Run(fmt.Sprintf("dims=%d/N=2^%d", c.dims, c.sizeBits), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			b.ReportAllocs()
			for block := uint64(0); b.Loop(); block++ {
				sampler := Ensemble{BatchSize: 1 << c.sizeBits}
				if _, err := sampler.Select(Shared{Block: block}, typicalTarget(rng, c.dims)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkSketch makes the 1,024 candidates of a block of 8 dimensions, in a layer of 2^21.
func BenchmarkSketch(b *testing.B) {
	for block := uint64(0); b.Loop(); block++ {
		batch := must(NewBatch(Shared{Block: block}, 0, MaxBatchSize))
		first, end := batch.Layer(40)
		for range batch.Sketch(8, first, end, (end-first)/1024+1) {
		}
	}
}
