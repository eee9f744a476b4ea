package ers_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/ersc/ersc/codec/ers"
)

// gaussian returns the target N(mu, sigma²) under the standard normal.
func gaussian(mu, sigma float64) *ers.Target {
	target, err := ers.Gaussian(ers.Normal{Mu: []float64{mu}, Sigma: []float64{sigma}}, ers.StandardNormal(1))
	if err != nil {
		log.Fatal(err)
	}
	return target
}

// roundTrip sends one sample of N(1, 0.1²) with a code.
func roundTrip(code ers.Code) {
	w := ers.Shared{Seed: 7}
	message, err := code.Encode(w, gaussian(1, 0.1))
	if err != nil {
		log.Fatal(err)
	}
	received, _, err := code.Decode(w, ers.StandardNormal(1), message.Bits)
	fmt.Printf("%v as %v gives %.3f (%v)\n", message.Numbers, message.Bits, received.Y, err)
}

// Send a sample of a narrow Gaussian to a receiver who knows only the prior.
func Example() {
	prior := ers.StandardNormal(2)
	target, err := ers.Gaussian(ers.Normal{Mu: []float64{0.8, -1.2}, Sigma: []float64{0.05, 0.05}}, prior)
	if err != nil {
		log.Fatal(err)
	}
	code := ers.EnsembleCode{BatchSize: 1 << 20, Bound: 1e4, Information: 9}
	shared := ers.Shared{Seed: 1}

	message, err := code.Encode(shared, target)
	if err != nil {
		log.Fatal(err)
	}
	received, _, err := code.Decode(shared, prior, message.Bits)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f in %d bits; exact: %v\n", received.Y, len(message.Bits), slices.Equal(received.Y, message.Sample.Y))
	// Output: [0.810 -1.168] in 16 bits; exact: true
}

func ExampleGaussian() {
	target, err := ers.Gaussian(ers.Normal{Mu: []float64{0}, Sigma: []float64{0.25}}, ers.StandardNormal(1))
	fmt.Printf("ω = %.1f (%v)\n", target.Bound(), err)
	// Output: ω = 4.0 (<nil>)
}

func ExampleDiscrete() {
	target, _ := ers.Discrete(ers.Categorical{0.9, 0.1, 0}, ers.Categorical{0.25, 0.25, 0.5})
	fmt.Println(ers.Ensemble{BatchSize: 16}.Select(ers.Shared{}, target))
	// Output: {0 0 [1]} <nil>
}

// uniform is the proposal that is uniform on (0, 1).
type uniform struct{}

func (uniform) Dim() int              { return 1 }
func (uniform) Transform(u []float64) {}

func ExampleCustom() {
	density := func(y []float64) float64 { return 6 * y[0] * (1 - y[0]) }
	target, _ := ers.Custom(uniform{}, density, 1.5)
	sample, err := ers.Ensemble{BatchSize: 8}.Select(ers.Shared{}, target)
	fmt.Printf("%.3f (%v)\n", sample.Y, err)
	// Output: [0.254] (<nil>)
}

func ExampleRejection() {
	sample, err := ers.Rejection{}.Select(ers.Shared{}, gaussian(1, 0.1))
	fmt.Printf("proposal %d is %.3f (%v)\n", sample.Index, sample.Y, err)
	// Output: proposal 43 is [1.027] (<nil>)
}

func ExampleGreedy() {
	target, _ := ers.Discrete(ers.Categorical{0.9, 0.1, 0}, ers.Categorical{0.25, 0.25, 0.5})
	fmt.Println(ers.Greedy{}.Select(ers.Shared{}, target))
	// Output: {0 0 [0]} <nil>
}

// A batch of 2^62 proposals costs no more than a small one.
func ExampleEnsemble() {
	sample, err := ers.Ensemble{BatchSize: ers.MaxBatchSize}.Select(ers.Shared{}, gaussian(1, 0.001))
	fmt.Printf("proposal %d of batch %d is %.4f (%v)\n", sample.Index, sample.Batch, sample.Y, err)
	// Output: proposal 62 of batch 0 is [0.9988] (<nil>)
}

func ExampleEnsemble_Scan() {
	sampler, target := ers.Ensemble{BatchSize: 1000}, gaussian(1, 0.001)
	scanned, _ := sampler.Scan(ers.Shared{}, target)
	searched, _ := sampler.Select(ers.Shared{}, target)
	fmt.Println(scanned.Batch == searched.Batch, scanned.Index == searched.Index)
	// Output: true true
}

// Four proposals are too few to come near the target.
func ExampleImportance() {
	sample, err := ers.Importance{BatchSize: 4}.Select(ers.Shared{}, gaussian(2, 0.1))
	fmt.Printf("%.3f (%v)\n", sample.Y, err)
	// Output: [0.709] (<nil>)
}

func ExamplePoisson() {
	sample, err := ers.Poisson{}.Select(ers.Shared{}, gaussian(2, 0.1))
	fmt.Printf("%.3f (%v)\n", sample.Y, err)
	// Output: [1.964] (<nil>)
}

func ExampleRuntimeCode() {
	roundTrip(ers.RuntimeCode{Bound: 1e4})
	// Output: [22289] as 00010101011000100 gives [1.140] (<nil>)
}

func ExampleSortingCode() {
	roundTrip(ers.SortingCode{Bound: 1e4, Information: 3.3})
	// Output: [3 1] as 1010000 gives [1.140] (<nil>)
}

func ExampleBinningCode() {
	roundTrip(ers.BinningCode{Bound: 1e4, Information: 3.3})
	// Output: [1 4] as 00010110 gives [1.140] (<nil>)
}

func ExampleEnsembleCode() {
	code := ers.EnsembleCode{BatchSize: 32, Bound: 1e4, Information: 3.3}
	code.Scale, _ = code.ScaleFor(gaussian(1, 0.1), 1000)
	roundTrip(code)
	// Output: [1 1 2] as 0000010 gives [1.066] (<nil>)
}

func ExampleMatch() {
	a, b, matches := gaussian(0.1, 0.3), gaussian(-0.1, 0.3), 0
	for block := range uint64(1000) {
		if pair, _ := ers.Match(ers.Shared{Block: block}, ers.Ensemble{BatchSize: 64}, a, b); pair.Matched() {
			matches++
		}
	}
	fmt.Println(matches, "of 1000")
	// Output: 675 of 1000
}

func ExampleMatchInBatch() {
	pair, err := ers.MatchInBatch(ers.Shared{}, ers.Ensemble{BatchSize: 64}, gaussian(0.1, 0.3), gaussian(0, 0.4))
	fmt.Printf("%.3f and %.3f (%v)\n", pair.A.Y, pair.B.Y, err)
	// Output: [0.048] and [0.048] (<nil>)
}

func ExampleWynerZiv() {
	code, w := ers.WynerZiv{Sampler: ers.Ensemble{BatchSize: 4096}, HashSize: 24}, ers.Shared{Seed: 3}
	message, _ := code.Encode(w, gaussian(0.5, 0.01))
	// The receiver knows roughly where the sample lies.
	guess, _, _ := code.Decode(w, gaussian(0.52, 0.03), message.Bits)

	report, _ := code.Report(guess)
	answer, _ := code.Answer(message.Sample, report)
	final, _ := code.Amend(w, ers.StandardNormal(1), guess, answer)
	fmt.Printf("sent %.3f, guessed %.3f, ended with %.3f\n", message.Sample.Y, guess.Y, final.Y)
	fmt.Println(len(message.Bits)+len(answer), "bits forward,", len(report), "back")
	// Output:
	// sent [0.484], guessed [0.484], ended with [0.484]
	// 7 bits forward, 7 back
}

// Any proposal of a huge batch can be had at once.
func ExampleBatch() {
	batch, _ := ers.NewBatch(ers.Shared{}, 0, 1<<50)
	for point := range batch.Points(ers.StandardNormal(2), 1000, 1<<50, 1<<49) {
		fmt.Printf("%d in layer %d: %.3f\n", point.Index, batch.LayerOf(point.Index), point.Y)
	}
	// Output:
	// 1000 in layer 40: [0.726 0.166]
	// 562949953422312 in layer 1: [4.528 3.320]
}
