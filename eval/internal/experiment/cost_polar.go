package experiment

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ersc/ersc/codec/ers"
	"github.com/ersc/ersc/codec/polar"
	"github.com/ersc/ersc/eval/internal/chart"
)

// planPolarCost measures the polar scheme on Gaussians that fill the prior, as a VAE's do.
func planPolarCost(r *runner) {
	const sigma = 0.25 // 2 bits per number, as in the embedded bundles
	t := r.report.table("polar", "The polar scheme in bits per number, for targets with σ = 0.25 that fill the proposal N(0, 1)", "numbers kl_bits bits excess_bits")
	panel := r.report.panel(chart.Panel{Title: "The polar scheme", XLabel: "numbers per chunk", YLabel: "bits per number", LogX: true})
	for count := 1 << 8; count <= 1<<16; count *= 4 {
		r.step(func() error {
			const divergence, bits, excess = 0, 1, 2
			seen, err := r.sample(max(8*r.Runs/count, 3), 3, func(w ers.Shared, observed []float64) error {
				rng, mean, nats := rand.New(rand.NewPCG(w.Seed, w.Block)), make([]float64, count), 0.0
				for i := range mean {
					mean[i] = math.Sqrt(1-sigma*sigma) * rng.NormFloat64()
					nats += (mean[i]*mean[i]+sigma*sigma-1)/2 - math.Log(sigma)
				}
				shared := polar.Shared{Seed: w.Seed, Chunk: w.Block}
				data, sent, err := polar.EncodeLattice(shared, mean, slices.Repeat([]float64{sigma}, count))
				if err != nil {
					return err
				}
				if got, err := polar.DecodeLattice(shared, count, data); err != nil || !slices.Equal(got, sent) {
					return errors.Join(errors.New("the polar scheme did not decode to the sender's sample"), err)
				}
				observed[divergence], observed[bits] = nats/math.Ln2/float64(count), 8*float64(len(data))/float64(count)
				observed[excess] = observed[bits] - observed[divergence]
				return nil
			})
			if err != nil {
				return err
			}
			t.add(Row{"numbers": count, "kl_bits": seen[divergence], "bits": seen[bits], "excess_bits": seen[excess]})
			panel.Add("real bits", false, pointAt(seen[bits], float64(count)))
			panel.Add("the KL divergence", true, chart.Point{X: float64(count), Y: -math.Log2(sigma)})
			return nil
		})
	}
}
