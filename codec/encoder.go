package codec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"time"

	"github.com/ersc/ersc/codec/ers"
	"github.com/ersc/ersc/internal/parallel"
)

// An Encoder is the sender. What it writes depends neither on the side regions
// of the images nor on Threads.
type Encoder struct {
	Model   Model
	Options Options

	// Threads is how many cores to use. 0 means all.
	Threads int
	// Timeout is how long Send waits for one frame to cross, if the connection
	// has deadlines, as a net.Conn does. 0 means for ever.
	Timeout time.Duration
	// Progress, if set, is called with the number of images done so far.
	Progress func(images int)
	// Trace, if set, is called with the means and the chosen samples of the
	// latents, [B,d], for one batch of images after another.
	Trace func(mean, sample []float32)
}

// Encode reads images until their end, and writes a .ers file. It writes nothing
// unless it succeeds, and holds only the file itself in memory.
func (e *Encoder) Encode(ctx context.Context, w io.Writer, images io.Reader) (Stats, error) {
	s, err := e.start()
	if err != nil {
		return Stats{}, err
	}
	if s.options.Feedback != NoFeedback {
		return Stats{}, errors.New("a file cannot have feedback; use Send, or NoFeedback")
	}
	var chunks [][]byte
	err = s.run(ctx, images, chunkGroups, func(messages []message) error {
		chunks = append(chunks, packChunk(s.options, s.sliceCount(), messages))
		return nil
	})
	if err != nil {
		return Stats{}, err
	}
	written, err := w.Write(packFile(s.header(s.stats.Images, s.options), chunks))
	s.stats.ForwardBytes = int64(written)
	return s.stats, err
}

// A sender is one run of an Encoder.
type sender struct {
	*Encoder
	*layout
	options Options
	stats   Stats
}

func (e *Encoder) start() (*sender, error) {
	l, layoutErr := newLayout(e.Model)
	options, err := e.Options.Resolve()
	return &sender{Encoder: e, layout: l, options: options}, cmp.Or(layoutErr, err)
}

// A sendJob is some consecutive groups on their way from pixels to messages.
type sendJob struct {
	firstGroup   int
	pixels       []byte
	mean, sample []float32
	messages     []message
	stats        Stats
}

// run codes all the images, and passes on their messages, that many groups at a time.
func (s *sender) run(ctx context.Context, images io.Reader, groups int, emit func([]message) error) error {
	var pending []message
	err := parallel.Ordered(ctx, s.Threads, s.jobs(images), s.code, func(job *sendJob) (err error) {
		s.stats.add(&job.stats)
		if s.Trace != nil {
			s.Trace(job.mean, job.sample)
		}
		if s.Progress != nil {
			s.Progress(s.stats.Images)
		}
		if pending = append(pending, job.messages...); len(pending) == groups*s.sliceCount() {
			pending, err = nil, emit(pending)
		}
		return err
	})
	if err == nil && len(pending) > 0 {
		return emit(pending)
	}
	return err
}

func (s *sender) jobs(images io.Reader) iter.Seq2[*sendJob, error] {
	return func(yield func(*sendJob, error) bool) {
		for group, ended := 0, false; !ended; group += s.jobGroups() {
			pixels := make([]byte, s.jobGroups()*s.groupSize*s.ImageSize())
			n, err := fill(images, pixels)
			ended = n < len(pixels)
			switch count := group*s.groupSize + n/s.ImageSize(); {
			case err != nil:
			case n%s.ImageSize() != 0:
				err = fmt.Errorf("the input ends inside image %d; the model takes images of %d bytes", count, s.ImageSize())
			case count == 0:
				err = errors.New("the input has no images; give at least one")
			case count > MaxImages:
				err = fmt.Errorf("the input has over %d images; split it", MaxImages)
			case n == 0:
				return
			}
			if !yield(&sendJob{firstGroup: group, pixels: pixels[:n]}, err) {
				return
			}
		}
	}
}

// fill reads until p is full or r ends. Unlike io.ReadFull it passes on r's own
// io.ErrUnexpectedEOF, so that a cut input is not taken for a short one.
func fill(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = r.Read(p[n:])
		n += more
	}
	if err == io.EOF {
		err = nil
	}
	return n, err
}

// code runs the encoder network and then the search.
func (s *sender) code(job *sendJob) error {
	job.stats.Images = len(job.pixels) / s.ImageSize()
	source := s.Source(job.pixels)
	stop := timed(&job.stats.EncoderNetwork)
	mean, logvar, err := s.Model.Encode(source)
	stop()
	size := job.stats.Images * s.latentSize()
	if err := cmp.Or(err, checkLength("encoder", mean, size), checkLength("encoder", logvar, size)); err != nil {
		return err
	}
	defer timed(&job.stats.Search)()
	job.mean, job.sample = mean, make([]float32, size)
	for i := range ceilDiv(job.stats.Images, s.groupSize) {
		if err := s.codeGroup(job, job.firstGroup+i, s.group(mean, i), s.group(logvar, i), s.group(job.sample, i)); err != nil {
			return fmt.Errorf("image %d: %w", (job.firstGroup+i)*s.groupSize, err)
		}
	}
	return nil
}

func (s *sender) codeGroup(job *sendJob, group int, mean, logvar, sample []float32) error {
	adjusted := false
	for slice := range s.sliceCount() {
		options, block := s.options.forSlice(slice), group*s.sliceCount()+slice
		p := ers.StandardNormal(s.blockSize(mean, slice))
		for dim := range p.Mu {
			mu, logVariance := float64(mean[s.place(slice, dim)]), float64(logvar[s.place(slice, dim)])
			p.Mu[dim], p.Sigma[dim] = mu, math.Exp(logVariance/2)
		}
		adjusted = adjust(p, options) || adjusted
		target, err := ers.Gaussian(p, priors[p.Dim()])
		if err != nil {
			return err
		}
		pick, err := options.sampler().Select(options.shared(block), target)
		if err != nil {
			return err
		}
		s.scatter(sample, slice, pick.Y)
		job.messages = append(job.messages, newMessage(options, block, pick))
		job.stats.KLBits += divergenceBits(p)
	}
	if adjusted {
		job.stats.Adjusted += len(mean) / s.latentSize()
	}
	return nil
}

// priors holds the proposal for each size of block.
var priors = func() (all [maxBlockSize + 1]ers.Normal) {
	for dims := range all {
		all[dims] = ers.StandardNormal(dims)
	}
	return all
}()

// divergenceBits returns the KL divergence of p from the prior.
func divergenceBits(p ers.Normal) float64 {
	nats := 0.0
	for i, sigma := range p.Sigma {
		nats += (p.Mu[i]*p.Mu[i]+sigma*sigma-1)/2 - math.Log(sigma)
	}
	return nats / math.Ln2
}
