package eval

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/eval/internal/chart"
	"github.com/ersc/ersc/models"
)

// lowRate is the rate up to which points get a close-up, which is where the paper's lie.
const lowRate = 14

// Setting describes how a result was coded, in a few words, without the model.
func (r Result) Setting() string {
	if r.Scheme == "" {
		return r.Model + " (" + r.RateIs + ")" // not from Run, but from a baseline's report
	}
	parts := []string{"one way"}
	if r.Feedback != codec.NoFeedback {
		parts[0] = string(r.Feedback) + " feedback"
	} else if r.SaveBits > 0 {
		parts = append(parts, "saving bits")
	} else if r.DropBits > 0 {
		parts = append(parts, fmt.Sprintf("%d bits dropped", r.DropBits))
	}
	if r.HashBits > 0 {
		parts = append(parts, fmt.Sprintf("%d-bit hash", r.HashBits))
	}
	if r.Scheme != codec.ERS {
		parts = append(parts, map[codec.Scheme]string{codec.IML: "IML", codec.Polar: "polar"}[r.Scheme])
	}
	if r.Estimator != models.Contrastive && (r.HashBits+r.DropBits > 0 || r.Scheme == codec.Polar && (r.Feedback != codec.NoFeedback || r.SaveBits > 0)) {
		parts = append(parts, "estimator "+r.Estimator)
	}
	if r.Blend > 1 {
		parts = append(parts, fmt.Sprintf("blend of %d", r.Blend))
	}
	return strings.Join(parts, ", ")
}

// WriteCurves plots pixel MSE against rate as a PNG, with one line for each [Result.Setting] and one for
// the limit. The paper's points are added for the test sets that it reports on, by [Result.Data].
func WriteCurves(w io.Writer, results []Result) error { return chart.Write(w, curves(results)...) }

// curves returns the whole plot, after a close-up of the low rates if that shows more.
func curves(results []Result) []chart.Panel {
	all := chart.Panel{Title: "Rate and distortion", XLabel: "bits per image, sender to receiver", YLabel: "pixel MSE, pixels in [-1, 1]"}
	mixed := slices.ContainsFunc(results, func(r Result) bool { return r.dataSet() != results[0].dataSet() })
	add := func(r Result, name string, reference bool, bits float64) {
		if mixed {
			name += ", " + cmp.Or(r.dataSet(), "other images")
		}
		all.Add(name, reference, chart.Point{X: bits, Y: r.PixelMSE})
	}
	var low, high bool // a second panel pays only if some rates lie well past the low ones
	for _, r := range results {
		name := r.Setting()
		switch r.Scheme {
		case "":
			name = "quantization baseline (" + r.RateIs + ")"
		case codec.ERS:
			name += ", ERS"
		}
		add(r, name, false, r.BitsPerImage)
		low, high = low || r.BitsPerImage <= lowRate, high || r.BitsPerImage > 1.5*lowRate
	}
	for _, r := range results {
		// The limit is for the sender's exact sample, so only that sample's distortion goes with it.
		if r.LimitBitsPerImage > 0 && r.MismatchRate == 0 && r.Scheme != codec.IML {
			add(r, "Wyner-Ziv limit of these networks", true, r.LimitBitsPerImage)
		}
	}
	for i := range all.Series {
		all.Series[i].Line = lowerHull(all.Series[i].Points)
	}
	for _, set := range testSets {
		if slices.ContainsFunc(results, func(r Result) bool { return r.dataSet() == set.name }) {
			all.Series = append(all.Series, chart.Series{Name: "Phan and Khisti (2025), " + set.name, Points: set.points})
		}
	}
	if !low || !high {
		return []chart.Panel{all}
	}
	near := all.Until(lowRate)
	near.Title, all.Title, all.LogX, all.LogY = "At low rates", "At all rates", true, true
	return []chart.Panel{near, all}
}

// lowerHull returns the points, by rate, that no other point and no time sharing of two others beats.
func lowerHull(points []chart.Point) (hull []chart.Point) {
	byRate := func(a, b chart.Point) int { return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y)) }
	slope := func(a, b chart.Point) float64 { return (b.Y - a.Y) / (b.X - a.X) }
	for _, p := range slices.SortedFunc(slices.Values(points), byRate) {
		n := len(hull)
		if n > 0 && p.Y >= hull[n-1].Y {
			continue
		}
		for n > 1 && slope(hull[n-2], hull[n-1]) > slope(hull[n-2], p) {
			n--
		}
		hull = append(hull[:n], p)
	}
	return hull
}
