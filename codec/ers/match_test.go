package ers

import (
	"math"
	"testing"
)

func normal1(mean, variance float64) Normal {
	return Normal{[]float64{mean}, []float64{math.Sqrt(variance)}}
}

// The references come from quadrature. They differ by 18 standard errors, so
// each is the other's control.
func TestMatchingProbabilities(t *testing.T) {
	const rejection, poisson, runs = 0.3794, 0.4708, 10_000
	q := normal1(0, 100)
	a, b := must(Gaussian(normal1(0.5, 0.7), q)), must(Gaussian(normal1(-0.5, 0.7), q))
	if math.Abs(a.Bound()-11.967) > 1e-3 {
		t.Errorf("ω = %v", a.Bound())
	}
	large := Ensemble{BatchSize: 1 << 16}
	for name, c := range map[string]struct {
		match func(Shared) (Pair, error)
		want  float64
	}{
		"RS":        {func(w Shared) (Pair, error) { return Match(w, Rejection{}, a, b) }, rejection},
		"ERS, N=1":  {func(w Shared) (Pair, error) { return Match(w, Ensemble{BatchSize: 1}, a, b) }, rejection},
		"PML":       {func(w Shared) (Pair, error) { return Match(w, Poisson{}, a, b) }, poisson},
		"IML":       {func(w Shared) (Pair, error) { return Match(w, Importance{1 << 16}, a, b) }, poisson},
		"ERS":       {func(w Shared) (Pair, error) { return Match(w, large, a, b) }, poisson},
		"ERS batch": {func(w Shared) (Pair, error) { return MatchInBatch(w, large, a, b) }, poisson},
	} {
		share := 0.0
		for block := range uint64(runs) {
			if must(c.match(Shared{Block: block})).Matched() {
				share += 1.0 / runs
			}
		}
		if math.Abs(share-c.want) > 0.02 {
			t.Errorf("%s matches %.4f of the time, want %.4f", name, share, c.want)
		}
	}
}

var wynerZivSamplers = []Sampler{Ensemble{BatchSize: 100}, Importance{BatchSize: 1000}, Poisson{}, Rejection{}}

func TestWynerZivUsesSideInformationAndFeedbackMendsTheRest(t *testing.T) {
	q := StandardNormal(1)
	target := must(Gaussian(normal1(0.5, 0.001), q))
	informed, blind := must(Gaussian(normal1(0.52, 0.004), q)), must(Gaussian(q, q))
	for _, sampler := range wynerZivSamplers {
		z := WynerZiv{Sampler: sampler, HashSize: 11}
		mismatches := func(side *Target) (count int) {
			for block := range uint64(500) {
				w := Shared{Block: block}
				m := must(z.Encode(w, target))
				guess, rest, err := z.Decode(w, side, m.Bits)
				if err != nil || len(rest) > 0 {
					t.Fatalf("%T: %v, %d bits left", sampler, err, len(rest))
				}
				answer := must(z.Answer(m.Sample, must(z.Report(guess))))
				if !sameSample(guess, m.Sample) {
					count++
				} else if len(answer) != 1 {
					t.Fatalf("%T: confirming takes %d bits", sampler, len(answer))
				}
				if final := must(z.Amend(w, q, guess, answer)); !sameSample(final, m.Sample) {
					t.Fatalf("%T: the receiver ends with %v, want %v", sampler, final, m.Sample)
				}
			}
			return count
		}
		if with, without := mismatches(informed), mismatches(blind); with == 0 || with > without*3/4 {
			t.Errorf("%T: %d mismatches with side information, %d without", sampler, with, without)
		}
	}
}
