//go:build cgo

package codec_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/models"
)

var polarOptions = codec.Options{Scheme: codec.Polar, Seed: 3}

func TestPolarIsShorterAndAsExact(t *testing.T) {
	images := digits(3000)
	var means []float32
	e := codec.Encoder{Model: altered{mnist10(), func(_, logvar []float32) {
		for i := range logvar {
			logvar[i] = -2
		}
	}}, Options: polarOptions}
	sent := encode(e, images)
	e.Trace = func(mean, _ []float32) { means = append(means, mean...) }
	must(e.Encode(t.Context(), new(bytes.Buffer), bytes.NewReader(images)))
	got := decode(&codec.Decoder{Model: mnist10()}, sent.bytes, sideOf(images))
	e.Options = codec.Options{}
	byERS := encode(e, images)
	succeed(t, sent, got, byERS)
	if !slices.Equal(got.latents, sent.latents) || len(sent.bytes) >= len(byERS.bytes) {
		t.Errorf("the samples differ, or polar takes %d bytes and ERS %d", len(sent.bytes), len(byERS.bytes))
	}
	// Each sample must lie about its own mean. The control shifts them by one.
	variance := func(samples []float32) (sum float64) {
		for i, sample := range samples {
			sum += math.Pow(float64(sample-means[i]), 2) / float64(len(samples))
		}
		return sum / math.Exp(-2)
	}
	if own, shifted := variance(got.latents), variance(got.latents[1:]); math.Abs(own-1) > 0.05 || math.Abs(shifted-1) < 0.05 {
		t.Errorf("the noise has %.3f times its variance, and the control %.3f", own, shifted)
	}
}

func TestPolarChunksStandAlone(t *testing.T) {
	const count, chunk = 4200, 2048 // of mnist-96
	bundle, images := must(models.Open("mnist-96")), digits(count)
	sent := encode(codec.Encoder{Model: bundle, Options: polarOptions, Threads: 1}, images)
	again := encode(codec.Encoder{Model: bundle, Options: polarOptions, Threads: 5}, images)
	sender, receiver, _ := talk(codec.Encoder{Model: bundle, Options: polarOptions}, newDecoder(bundle), images, sideOf(images))
	succeed(t, sent, again, sender, receiver)
	if !bytes.Equal(sent.bytes, again.bytes) || !slices.Equal(receiver.latents, sent.latents) {
		t.Error("the threads or a link change the samples")
	}

	sent.bytes[len(sent.bytes)*3/4] ^= 1
	d := newDecoder(bundle)
	if _, damaged := errors.AsType[*codec.DamageError](decode(d, sent.bytes, sideOf(images)).err); !damaged {
		t.Error("damage goes unnoticed")
	}
	d.Salvage = true
	got := decode(d, sent.bytes, sideOf(images))
	size := len(sent.latents) / count
	if !slices.Equal(got.Damaged, []codec.Span{{First: chunk, End: 2 * chunk}}) || !slices.Equal(got.latents[2*chunk*size:], sent.latents[2*chunk*size:]) {
		t.Errorf("%v, with the damaged images %v, or the last chunk differs", got.err, got.Damaged)
	}
}

func TestPolarAdjustsNothingAndRefusesWhatIsPastItsLimits(t *testing.T) {
	with := func(mu, logVariance float32) run {
		return encode(codec.Encoder{Options: polarOptions, Model: altered{mnist10(), func(mean, logvar []float32) {
			mean[0], logvar[0], logvar[1] = mu, -10, logVariance
		}}}, digits(8))
	}
	if far := with(40, 3); far.err != nil || far.Adjusted > 0 || math.Abs(float64(far.latents[0])-40) > 0.05 {
		t.Errorf("%v, %d adjusted, and the samples %v", far.err, far.Adjusted, far.latents)
	}
	if past := with(0, -44); past.err == nil || !strings.Contains(past.err.Error(), "σ") || len(past.bytes) > 0 {
		t.Errorf("a σ past the limit gives %v", past.err)
	}
}
