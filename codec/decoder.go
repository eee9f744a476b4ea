package codec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/ersc/ersc/internal/parallel"
)

// MaxBlend is the most candidates that a [Decoder] averages over.
const MaxBlend = 64

// A Decoder is the receiver.
type Decoder struct {
	Model Model

	// Estimator picks among the candidates that a short hash leaves. Without one,
	// only messages that leave none can be decoded, and [Stats.Unrelated] stays 0.
	Estimator Estimator

	// Blend, up to MaxBlend, is how many of the likeliest candidates to draw and
	// average where a short hash has no feedback. That lowers the squared error,
	// but blurs. 0 means 1: the best guess alone.
	Blend int

	// Salvage makes Decode go on past damaged chunks. Their images come out black
	// but for the side region, and are listed in [Stats.Damaged].
	Salvage bool

	// Threads is how many cores to use. 0 means all.
	Threads int
	// Progress, if set, is called with the number of images done so far.
	Progress func(images int)
	// Trace, if set, is called with the latents that the receiver ends with,
	// [B,d], for one batch of images after another.
	Trace func(latent []float32)
	// Commit, if set, is called when all the images have been written. Receive
	// tells the sender of success only if it succeeds.
	Commit func() error
}

// Decode reads a .ers file and one side region for each of its images, and writes
// the images, with the side regions pasted in. It checks the whole file before it
// writes any. After an error, discard what was written.
func (d *Decoder) Decode(ctx context.Context, images io.Writer, file, side io.Reader) (Stats, error) {
	f, err := openFile(file)
	if err != nil {
		return Stats{}, err
	}
	r, err := d.start(f.Header, images, side)
	if err != nil {
		return Stats{}, err
	}
	chunks, err := f.readChunks()
	if damage, ok := errors.AsType[*DamageError](err); ok && d.Salvage {
		r.stats.Damaged = damage.Images
	} else if err != nil {
		return Stats{}, err
	}
	r.stats.ForwardBytes = f.in.count
	read := func(firstGroup int) ([]message, error) {
		payload := chunks[firstGroup/chunkGroups]
		if payload == nil {
			return nil, nil
		}
		messages, err := parseChunk(f.Header, firstGroup, chunkGroups, payload)
		if err != nil {
			err = fmt.Errorf("%w: %v; get it again", ErrDamaged, err)
		}
		return messages, err
	}
	if err := r.guessAll(ctx, r.jobs(0, f.groups(), chunkGroups, read)); err != nil {
		return Stats{}, err
	}
	return r.stats, r.finish()
}

// A receiver is one run of a Decoder.
type receiver struct {
	*Decoder
	*layout
	header Header
	images io.Writer
	side   io.Reader
	stats  Stats
}

func (d *Decoder) start(h Header, images io.Writer, side io.Reader) (*receiver, error) {
	l, err := newLayout(d.Model)
	switch {
	case err != nil:
		return nil, err
	case l.header(h.Images, h.Options) != h:
		return nil, fmt.Errorf("%w: the images were coded with the bundle %s, and this one is %s; use that bundle", ErrWrongModel, h.Fingerprint, l.fingerprint)
	case d.Estimator == nil && h.Options.candidates() > 1:
		return nil, fmt.Errorf("%w, to choose among %d candidates a block; supply one, or code with the default message and no feedback", ErrNoEstimator, h.Options.candidates())
	case d.Blend < 0 || d.Blend > MaxBlend:
		return nil, fmt.Errorf("blending %d candidates is out of range; blend 1 to %d", d.Blend, MaxBlend)
	}
	return &receiver{Decoder: d, layout: l, header: h, images: images, side: side}, nil
}

// A receiveJob is some consecutive groups on their way from messages to pixels.
type receiveJob struct {
	firstGroup int
	messages   []message // nil if their chunk is damaged
	side       []byte
	latent     []float32
	groups     []group
	pixels     []byte
	stats      Stats
}

// jobs yields the groups from first up to end, with their side regions. It calls
// read for the messages of chunkSize groups at a time.
func (r *receiver) jobs(first, end, chunkSize int, read func(firstGroup int) ([]message, error)) iter.Seq2[*receiveJob, error] {
	return func(yield func(*receiveJob, error) bool) {
		var messages []message
		for group := first; group < end; group += r.jobGroups() {
			var err error
			if group%chunkSize == 0 {
				messages, err = read(group)
			}
			job, span := &receiveJob{firstGroup: group}, r.header.span(group, r.jobGroups())
			if count := min(len(messages), r.jobGroups()*r.sliceCount()); count > 0 {
				job.messages, messages = messages[:count], messages[count:]
			}
			if job.stats.Images = span.End - span.First; err == nil {
				job.side, err = r.readSide(span)
			}
			if !yield(job, err) {
				return
			}
		}
	}
}

func (r *receiver) readSide(span Span) ([]byte, error) {
	side := make([]byte, (span.End-span.First)*r.SideSize())
	n, err := fill(r.side, side)
	if err == nil && n < len(side) {
		err = fmt.Errorf("%w: it has %d regions for %d images; give one for each, in the same order", ErrSideLength, span.First+n/r.SideSize(), r.header.Images)
	}
	return side, err
}

// guessAll decodes without feedback.
func (r *receiver) guessAll(ctx context.Context, jobs iter.Seq2[*receiveJob, error]) error {
	work := func(job *receiveJob) error {
		if err := r.weigh(job); err != nil {
			return err
		}
		return r.draw(job, cmp.Or(r.Blend, 1))
	}
	return parallel.Ordered(ctx, r.Threads, jobs, work, r.write)
}

func (r *receiver) write(job *receiveJob) error {
	r.stats.add(&job.stats)
	if r.Trace != nil {
		r.Trace(job.latent)
	}
	_, err := r.images.Write(job.pixels)
	if r.Progress != nil {
		r.Progress(r.stats.Images)
	}
	*job = receiveJob{} // a window of feedback keeps its jobs until its end
	return err
}

// finish checks that no side information is left over, and commits.
func (r *receiver) finish() error {
	n, err := fill(r.side, make([]byte, 1))
	if n > 0 {
		return fmt.Errorf("%w: it has more regions than the %d images; give one for each, in the same order", ErrSideLength, r.header.Images)
	}
	if err == nil && r.Commit != nil {
		return r.Commit()
	}
	return err
}
