package experiment

import (
	"image"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/codec/polar"
	"github.com/ersc/ersc/eval/internal/chart"
	"github.com/ersc/ersc/eval/internal/tally"
	"github.com/ersc/ersc/eval/internal/transfer"
	"github.com/ersc/ersc/nce"
)

// The side information saves about 3 bits per sample, so three samples are what 2^12 candidates can use.
const (
	syndromeSamples  = 3
	syndromeDropBits = 12

	leastSyndromeBlocks = 500 // with fewer, the frames outweigh what is measured
)

// The polar scheme is quick, and needs long chunks to come near its limit.
const (
	polarSamplesPerRun = 16
	leastPolarSamples  = 1 << 12
)

// planSyndromes sends the Gaussian source through the codec itself, with checks as feedback.
func planSyndromes(r *runner, panel *chart.Panel) {
	t := r.report.table("checks", "ERS with checks across blocks of three samples, beside the limit and the Wyner-Ziv bound", exactColumns)
	for row := range appendixRows {
		model := gaussianModel{appendixVariance(row)}
		r.step(func() error {
			rng := rand.New(rand.NewPCG(r.Seed, uint64(row)))
			source := make([]float64, syndromeSamples*max(r.Runs/2, leastSyndromeBlocks))
			var images, sides []byte
			for i := range source {
				var side float64
				source[i], side = drawSource(rng)
				images, sides = appendNumber(appendNumber(images, source[i]), side), appendNumber(sides, side)
			}
			var seen transfer.Trace
			options := codec.Options{Seed: r.Seed, Feedback: codec.ChecksFeedback, DropBits: syndromeDropBits}
			x, err := transfer.ThroughConnection(r.ctx, &codec.Encoder{Model: model, Options: options, Threads: r.Threads, Trace: seen.Sent},
				&codec.Decoder{Model: model, Estimator: nce.Gaussian(model.posterior), Threads: r.Threads, Trace: seen.Received}, io.Discard, images, sides)
			if err != nil {
				return err
			}
			o := exactOutcome{variance: model.variance}
			o.forward, o.backward = x.BitsPerImage()
			for i, value := range source {
				o.add(value, float64(seen.Final[i])*model.scale(), seen.Final[i] == seen.Sample[i])
			}
			row := o.record(t, panel, "ers with checks")
			panel.Add("the limit for an exact sample", true, chart.Point{X: row["limit_bits"].(float64), Y: decibels(model.variance)})
			panel.Add("the Wyner-Ziv bound", true, chart.Point{X: row["wyner_ziv_bits"].(float64), Y: decibels(model.variance)})
			return nil
		})
	}
}

// planPolar sends the source by the polar scheme, whose receiver asks for syndromes too.
func planPolar(r *runner, panel *chart.Panel) {
	t := r.report.table("polar", "The polar scheme with checks", exactColumns)
	for row := range appendixRows {
		r.step(func() error {
			o, err := r.sendByPolar(row, min(max(polarSamplesPerRun*r.Runs, leastPolarSamples), polar.MaxWynerZivCount))
			if err == nil {
				o.record(t, panel, "polar with checks")
			}
			return err
		})
	}
}

// sendByPolar sends so many samples as one chunk, at the variance of a row of the appendix.
func (r *runner) sendByPolar(row, count int) (o exactOutcome, err error) {
	o.variance = appendixVariance(row)
	rng, scale := rand.New(rand.NewPCG(r.Seed, uint64(row))), math.Sqrt(1+o.variance)
	mean, sideMean := make([]float64, count), make([]float64, count)
	for i := range mean {
		source, side := drawSource(rng)
		mean[i], sideMean[i] = source/scale, gain*side/scale
	}
	code, shared := polar.WynerZiv{SideSigma: math.Sqrt(1+o.variance-gain) / scale}, polar.Shared{Seed: r.Seed, Chunk: uint64(row)}
	sent, err := code.Encode(shared, mean, slices.Repeat([]float64{math.Sqrt(o.variance) / scale}, count))
	if err != nil {
		return o, err
	}
	forward, backward := len(sent.Data), 0
	got, err := code.Decode(r.ctx, shared, sent.Data, sideMean, slices.Repeat([]float64{code.SideSigma}, count), func(request []byte) ([]byte, error) {
		answer, err := sent.Answer(request)
		forward, backward = forward+len(answer), backward+len(request)
		return answer, err
	})
	for i, y := range got {
		o.add(mean[i]*scale, y*scale, y == sent.Sample[i])
	}
	o.forward, o.backward = 8*float64(forward)/float64(count), 8*float64(backward)/float64(count)
	return o, err
}

const exactColumns = "target_db bits_per_sample feedback_bits_per_sample limit_bits wyner_ziv_bits match_probability distortion_db"

// An exactOutcome is that of a scheme whose receiver should end with the sender's very sample.
type exactOutcome struct {
	variance            float64 // of the target
	forward, backward   float64 // bits per sample
	distortion, matched tally.Tally
}

func (o *exactOutcome) add(source, reconstruction float64, matched bool) {
	o.distortion.Add((source - reconstruction) * (source - reconstruction))
	o.matched.Add(indicator(matched))
}

func (o exactOutcome) record(t *table, panel *chart.Panel, series string) Row {
	point := inDecibels(o.forward, o.distortion)
	// The bound lets the decoder blend the side information in. An exact sample cannot.
	limit, bound := math.Log2(1+(1-gain)/o.variance)/2, math.Log2((1-gain)/o.variance)/2
	row := Row{
		"target_db": decibels(o.variance), "bits_per_sample": o.forward, "feedback_bits_per_sample": o.backward, "limit_bits": limit,
		"wyner_ziv_bits": bound, "match_probability": o.matched, "distortion_db": point.Y, "distortion_db_ci": point.Error,
	}
	t.add(row)
	panel.Add(series, false, point)
	return row
}

// A gaussianModel is the source as a codec.Model. An image has two rows of two bytes:
// a sample, and below it its side information. Its latent is the sample plus noise,
// scaled so that the prior is the standard normal.
type gaussianModel struct {
	variance float64 // of the noise
}

// numberRange is the span of a two-byte number, around 0.
const numberRange = 8

func appendNumber(pixels []byte, x float64) []byte {
	steps := uint16(math.Round((x/numberRange + 0.5) * math.MaxUint16))
	return append(pixels, byte(steps>>8), byte(steps))
}

// number is the inverse of appendNumber, for pixels as the networks take them.
func number(pixels []float32) float64 {
	shade := func(i int) float64 { return math.Round(float64(pixels[i]+1) * 127.5) }
	return ((256*shade(0)+shade(1))/math.MaxUint16 - 0.5) * numberRange
}

func (gaussianModel) Fingerprint() string         { return "000000000000" }
func (gaussianModel) ImageSize() (int, int, int)  { return 2, 2, 1 }
func (gaussianModel) SideRegion() image.Rectangle { return image.Rect(0, 1, 2, 2) }
func (gaussianModel) Blocks() (int, []int)        { return syndromeSamples, []int{1} }
func (m gaussianModel) scale() float64            { return math.Sqrt(1 + m.variance) }

func (m gaussianModel) Encode(source []float32) (mean, logvar []float32, err error) {
	return m.gaussians(source, 4, 1, m.variance)
}

func (m gaussianModel) posterior(side []float32) (mean, logvar []float32, err error) {
	return m.gaussians(side, 2, gain, 1+m.variance-gain)
}

// gaussians returns the latent's distribution around a multiple of the number that each image starts with.
func (m gaussianModel) gaussians(pixels []float32, imageSize int, multiple, variance float64) (mean, logvar []float32, err error) {
	for image := range slices.Chunk(pixels, imageSize) {
		mean = append(mean, float32(multiple*number(image)/m.scale()))
		logvar = append(logvar, float32(math.Log(variance/(1+m.variance))))
	}
	return mean, logvar, nil
}

// Decode reconstructs nothing, as the latent itself is the reconstruction.
func (gaussianModel) Decode(latent, _ []float32) ([]float32, error) {
	return make([]float32, 4*len(latent)), nil
}
