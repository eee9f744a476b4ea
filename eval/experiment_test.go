package eval

import (
	"bytes"
	"encoding/json"
	"image/png"
	"math"
	"strings"
	"testing"
)

// report runs an experiment, and checks that it can be shown in every way.
func report(t *testing.T, e Experiment) *Report {
	r := must(e.Run(t.Context()))
	var text, picture bytes.Buffer
	must(0, r.WriteTables(&text))
	must(0, r.WritePlot(&picture))
	if must(png.Decode(&picture)).Bounds().Dx() < 500 || !strings.Contains(text.String(), " ± ") || !bytes.Contains(must(json.Marshal(r)), []byte(`"results":[{`)) {
		t.Errorf("%s: a small plot, no intervals, or no results", e.Name)
	}
	return r
}

func TestCodingCostStaysUnderTheBounds(t *testing.T) {
	r := report(t, Experiment{Name: "coding-cost", Runs: 1000})
	overPlainBound := 0
	for _, row := range rows(t, r, "results", 26) {
		for _, key := range []string{"log_l", "log_k", "bits"} {
			if value, ok := row[key].(float64); ok && value > row[key+"_bound"].(float64) {
				t.Errorf("%s is over its bound in %v", key, row)
			}
		}
		if row["bits"].(float64) > row["kl_bits"].(float64) {
			overPlainBound++
		}
	}
	// The control: the KL divergence alone is a bound that every code must break.
	if overPlainBound != 26 {
		t.Errorf("only %d codes take more than the KL divergence", overPlainBound)
	}
	last := math.Inf(1)
	for _, row := range rows(t, r, "polar", 5) {
		if excess := row["excess_bits"].(float64); excess <= 0 || excess >= last {
			t.Errorf("the polar scheme's excess does not fall toward 0: %v", row)
		}
		last = row["excess_bits"].(float64)
	}
}

func near(row Row, key string, want float64) bool {
	return math.Abs(row[key].(float64)-want) < 2*row[key+"_ci"].(float64)
}

func TestMatchingAgreesWithQuadrature(t *testing.T) {
	r := report(t, Experiment{Name: "matching", Runs: 4000})
	for _, row := range rows(t, r, "results", 38) {
		scheme, size := row["scheme"], row["batch_size"].(uint64)
		if scheme == "rs" != near(row, "match_probability", 0.3794) && (scheme == "rs" || scheme == "pml") {
			t.Errorf("against rejection sampling's 0.3794: %v", row)
		}
		if (scheme == "pml" || size == 1024) && !near(row, "match_probability", 0.4708) {
			t.Errorf("against Poisson matching's 0.4708: %v", row)
		}
		if biased := scheme == "iml"; size <= 16 && biased == near(row, "sample_variance", 0.7) {
			t.Errorf("only importance sampling should be biased: %v", row)
		}
	}
	for _, row := range rows(t, r, "discrete", 15) {
		if exact := row["exact"].(float64); !near(row, "match_probability", exact) || near(row, "match_probability", exact+0.1) {
			t.Errorf("against the exact value, and a control beside it: %v", row)
		}
	}
}

func TestFiniteMatchingBoundsHold(t *testing.T) {
	positive, brokenByControl := 0, 0
	for _, row := range report(t, Experiment{Name: "matching", Runs: 1000, Proposal: Normal{0, 1.2}}).Rows("results") {
		if bound, _ := row["lower_bound"].(float64); bound > row["match_probability"].(float64) {
			t.Errorf("under its bound: %v", row)
		} else if bound > 0 {
			positive++
		}
		// The control: four times the bound is too much to ask.
		if bound, _ := row["lower_bound"].(float64); 4*bound > row["match_probability"].(float64) {
			brokenByControl++
		}
	}
	if positive < 20 || brokenByControl == 0 {
		t.Errorf("only %d bounds say anything, and the control breaks %d", positive, brokenByControl)
	}
}

// rows returns a table, which must have that many rows.
func rows(t *testing.T, r *Report, key string, count int) []Row {
	t.Helper()
	if len(r.Rows(key)) != count {
		t.Fatalf("the table %s has %d rows, not %d", key, len(r.Rows(key)), count)
	}
	return r.Rows(key)
}

// These few runs check every table coarsely. TestGaussianReachesThePapersTable is the close check.
func TestGaussianFillsItsTables(t *testing.T) {
	r := report(t, Experiment{Name: "gaussian", Runs: 120})
	reaches := func(row Row) bool {
		return near(row, "distortion_db", row["target_db"].(float64)+0.1) && row["match_probability"].(float64) > 0.9
	}
	for _, row := range rows(t, r, "table", 12) {
		if !reaches(row) {
			t.Errorf("far from its target: %v", row)
		}
	}
	// The control: rejection sampling with a short hash mismatches too often.
	if row := rows(t, r, "results", 32)[30]; row["scheme"] != "rs" || reaches(row) {
		t.Errorf("the control passes: %v", row)
	}
	for i, row := range rows(t, r, "checks", 4) {
		bits := row["bits_per_sample"].(float64)
		if !reaches(row) || row["match_probability"] != 1.0 || bits < row["limit_bits"].(float64) || bits > r.Rows("table")[3*i]["bits_per_sample"].(float64) {
			t.Errorf("checks are inexact, under their limit or above the hash: %v", row)
		}
	}
	for i, row := range rows(t, r, "polar", 4) {
		if !reaches(row) || row["match_probability"] != 1.0 || row["bits_per_sample"].(float64) > r.Rows("checks")[i]["bits_per_sample"].(float64) {
			t.Errorf("the polar scheme is inexact, or above ERS with checks: %v", row)
		}
	}
}

func TestMNISTFollowsThePapersProtocol(t *testing.T) {
	// The second bundle has two slices, and is too wide for pairs.
	e := Experiment{Name: "mnist", Runs: 40, Models: []string{"mnist-8", "mnist-48"}, BatchSizes: []uint64{1 << 22, 1 << 40}}
	for i, row := range rows(t, report(t, e), "results", 9) {
		size := map[any]float64{"iml": 26, "ers": []float64{22, 40}[i/5]}[row["scheme"]]
		if row["feedback"] == "paper" && row["mismatch_rate"] != 0.0 || row["log2_batch_size"] != size || row["hash_bits"] == 0.0 {
			t.Errorf("not the paper's protocol: %v", row)
		}
	}
}

func TestExperimentsDoNotDependOnThreads(t *testing.T) {
	with := func(threads int, seed uint64) string {
		return string(must(json.Marshal(rows(t, must(Experiment{Name: "matching", Runs: 100, Threads: threads, Seed: seed}.Run(t.Context())), "results", 38))))
	}
	if with(1, 0) != with(3, 0) || with(1, 0) == with(1, 1) {
		t.Error("the threads matter, or the seed does not")
	}
}
