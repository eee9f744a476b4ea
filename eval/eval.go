// Package eval measures the codec from real bytes and decoded pixels, draws the
// results, and runs the paper's experiments. docs/results.md defines the figures.
//
// Of the project, it may import codec, codec/ers, models, nce and datasets.
package eval

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"slices"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/models"
)

// A Config says what to measure. Its zero value is a one-way file with the default message.
type Config struct {
	Options codec.Options
	// Estimator is a name that [models.Bundle.Estimator] takes. "" means the
	// contrastive one, or none if the bundle lacks it and the message needs none.
	Estimator string
	// Blend, Threads and Progress are those of [codec.Decoder]. Progress counts
	// each image twice: at the sender and at the receiver.
	Blend, Threads int
	Progress       func(images int)
}

// A Result is one point of rate and distortion. Fields ending in CI are half the
// width of a 95% confidence interval.
type Result struct {
	Model     string         `json:"model"`
	Scheme    codec.Scheme   `json:"scheme"`
	Feedback  codec.Feedback `json:"feedback"`
	Estimator string         `json:"estimator"`
	HashBits  int            `json:"hash_bits"`
	DropBits  int            `json:"drop_bits"`
	BatchBits float64        `json:"log2_batch_size"`
	Blend     int            `json:"blend"`

	Images int `json:"images"`
	// RateIs says where BitsPerImage comes from: always "real bytes" from Run.
	RateIs               string  `json:"rate_is"`
	BitsPerImage         float64 `json:"bits_per_image"`
	FeedbackBitsPerImage float64 `json:"feedback_bits_per_image"`
	KLBitsPerImage       float64 `json:"kl_bits_per_image"`

	PixelMSE       float64 `json:"pixel_mse"` // over all pixels, scaled to [-1, 1]
	PixelMSECI     float64 `json:"pixel_mse_ci"`
	SourceMSE      float64 `json:"source_mse"` // over the pixels that the receiver lacked
	PSNR           float64 `json:"psnr_db"`
	EmbeddingMSE   float64 `json:"embedding_mse"`
	EmbeddingMSECI float64 `json:"embedding_mse_ci"`
	// MismatchRate is the share of images for which the receiver ends with
	// another sample than the sender's.
	MismatchRate   float64 `json:"mismatch_rate"`
	MismatchRateCI float64 `json:"mismatch_rate_ci"`
	AdjustedImages int     `json:"adjusted_images"`

	// Seconds are summed over the threads.
	Seconds struct {
		EncoderNetwork float64 `json:"encoder_network"`
		Search         float64 `json:"search"`
		Estimator      float64 `json:"estimator"`
		DecoderNetwork float64 `json:"decoder_network"`
	} `json:"seconds"`

	// Reconstructions holds what the receiver drew.
	Reconstructions []byte `json:"-"`
}

// ShapeOf returns the shape of the images that a model codes.
func ShapeOf(model codec.Model) datasets.Shape {
	width, height, channels := model.ImageSize()
	return datasets.Shape{Width: width, Height: height, Channels: channels}
}

// Run sends images, as package datasets reads them, from a sender to a receiver
// that share only bytes: a .ers file, or with feedback an in-memory connection.
func Run(ctx context.Context, bundle *models.Bundle, images []byte, config Config) (Result, error) {
	return run(ctx, bundle, bundle, images, config)
}

// run codes with model, which is the bundle or a regrouping of it.
func run(ctx context.Context, model codec.Model, bundle *models.Bundle, images []byte, config Config) (Result, error) {
	options, err := config.Options.Resolve()
	if err != nil {
		return Result{}, err
	}
	name := cmp.Or(config.Estimator, models.Contrastive)
	estimator, err := bundle.Estimator(name)
	if errors.Is(err, models.ErrNoEstimator) && config.Estimator == "" && options.HashBits+options.DropBits == 0 {
		name, err = models.Blind, nil
	}
	if err != nil {
		return Result{}, err
	}
	side, err := datasets.FromBytes(ShapeOf(model), images).Crop(model.SideRegion())
	if err != nil {
		return Result{}, err
	}

	var t trace
	meter := newMeter(config.Progress)
	encoder := &codec.Encoder{Model: model, Options: options, Threads: config.Threads, Progress: meter.part(), Trace: t.sent}
	decoder := &codec.Decoder{Model: model, Estimator: estimator, Blend: config.Blend, Threads: config.Threads, Progress: meter.part(), Trace: t.received}
	decoded := bytes.NewBuffer(make([]byte, 0, len(images)))
	exchange := throughFile
	if options.Feedback != codec.NoFeedback {
		exchange = throughConnection
	}
	sender, receiver, err := exchange(ctx, encoder, decoder, decoded, images, side)
	if err != nil {
		return Result{}, err
	}

	count := float64(sender.Images)
	r := Result{
		Model: bundle.Manifest().Name, Scheme: options.Scheme, Feedback: options.Feedback, Estimator: name,
		HashBits: options.HashBits, DropBits: options.DropBits, BatchBits: math.Log2(float64(options.BatchSize)), Blend: max(config.Blend, 1),
		Images: sender.Images, RateIs: "real bytes", AdjustedImages: sender.Adjusted,
		BitsPerImage:         8 * float64(sender.ForwardBytes) / count,
		FeedbackBitsPerImage: 8 * float64(sender.BackwardBytes) / count,
		KLBitsPerImage:       sender.KLBits / count,
		Reconstructions:      decoded.Bytes(),
	}
	r.Seconds.EncoderNetwork, r.Seconds.Search = sender.EncoderNetwork.Seconds(), sender.Search.Seconds()
	r.Seconds.Estimator, r.Seconds.DecoderNetwork = receiver.Estimator.Seconds(), receiver.DecoderNetwork.Seconds()
	r.measure(model, images, &t)
	return r, nil
}

func throughFile(ctx context.Context, e *codec.Encoder, d *codec.Decoder, out io.Writer, images []byte, side *datasets.Reader) (sender, receiver codec.Stats, err error) {
	var file bytes.Buffer
	if sender, err = e.Encode(ctx, &file, bytes.NewReader(images)); err == nil {
		receiver, err = d.Decode(ctx, out, &file, side)
	}
	return sender, receiver, err
}

func throughConnection(ctx context.Context, e *codec.Encoder, d *codec.Decoder, out io.Writer, images []byte, side *datasets.Reader) (sender, receiver codec.Stats, err error) {
	near, far := net.Pipe()
	sent := make(chan error)
	go func() {
		var err error
		sender, err = e.Send(ctx, near, bytes.NewReader(images), side.Count())
		near.Close()
		sent <- err
	}()
	offer, err := codec.Accept(far, 0)
	if err == nil {
		receiver, err = d.Receive(ctx, out, offer, side)
	}
	far.Close()
	// One party's failure is the cause, and the other's only its echo.
	if sendErr := <-sent; sendErr != nil && (err == nil || errors.Is(err, codec.ErrPeer)) {
		err = sendErr
	}
	return sender, receiver, err
}

// A trace collects the latents of both parties.
type trace struct {
	mean, sample, final []float32
}

func (t *trace) sent(mean, sample []float32) {
	t.mean, t.sample = append(t.mean, mean...), append(t.sample, sample...)
}

func (t *trace) received(latent []float32) { t.final = append(t.final, latent...) }

// maxPSNR stands in for infinity, which JSON cannot hold.
const maxPSNR = 99

// measure fills in the distortions.
func (r *Result) measure(model codec.Model, images []byte, t *trace) {
	shape, region := ShapeOf(model), model.SideRegion()
	groupSize, _ := model.Blocks()
	size, latentSize := shape.Size(), len(t.mean)/r.Images
	var pixel, embedding, mismatch tally
	for first := 0; first < r.Images; first += groupSize {
		// The images of a block go wrong together, so a block is one observation.
		end := min(first+groupSize, r.Images)
		squares, distance, wrong := 0, 0.0, 0.0
		for i := first * size; i < end*size; i++ {
			difference := int(images[i]) - int(r.Reconstructions[i])
			squares += difference * difference
		}
		from, to := first*latentSize, end*latentSize
		for i := from; i < to; i++ {
			distance += math.Pow(float64(t.mean[i]-t.final[i]), 2)
		}
		if !slices.Equal(t.sample[from:to], t.final[from:to]) {
			wrong = 1
		}
		count := float64(end - first)
		pixel.addWeighted(float64(squares)/(127.5*127.5)/float64(size)/count, count)
		embedding.addWeighted(distance/count, count)
		mismatch.addWeighted(wrong, count)
	}
	r.PixelMSE, r.PixelMSECI = pixel.mean(), pixel.interval()
	r.EmbeddingMSE, r.EmbeddingMSECI = embedding.mean(), embedding.interval()
	r.MismatchRate, r.MismatchRateCI = mismatch.mean(), mismatch.interval()
	// The side region is pasted in, and so has no error.
	area := shape.Width * shape.Height
	r.SourceMSE = r.PixelMSE * float64(area) / float64(area-region.Dx()*region.Dy())
	r.PSNR = min(10*math.Log10(4/r.PixelMSE), maxPSNR)
}
