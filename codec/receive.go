package codec

import (
	"bytes"
	"context"
	"io"
	"iter"
	"time"

	"github.com/ersc/ersc/internal/parallel"
)

// An Offer is a connection whose sender has said what it will send. Pass it to
// [Decoder.Receive], or refuse it.
type Offer struct {
	Header Header
	link   *link
}

// Accept reads the sender's header from conn, so that the caller can choose a
// model by it. A header that is past the limits is refused. The timeout is as
// [Encoder.Timeout], and holds for the whole connection.
func Accept(conn io.ReadWriter, timeout time.Duration) (*Offer, error) {
	o := &Offer{link: newLink(conn, timeout)}
	if err := o.read(); err != nil {
		return nil, o.link.abort(err)
	}
	return o, nil
}

func (o *Offer) read() error {
	o.link.allow(deadlines.SetReadDeadline)
	var start [len(linkMagic) + 1]byte
	if _, err := io.ReadFull(o.link.in, start[:]); err != nil {
		return lost(err)
	}
	if !bytes.HasPrefix(start[:], []byte(linkMagic)) {
		return rubbish("a greeting that is not ersc's")
	}
	if err := checkVersion(start[len(linkMagic)]); err != nil {
		return err
	}
	payload, err := o.link.read(maxHeaderFrame)
	if err != nil {
		return err
	}
	fields := bytes.NewReader(payload)
	if o.Header, err = readFields(fields); err != nil || fields.Len() > 0 {
		return rubbish("a malformed header")
	}
	return o.Header.check()
}

// Refuse tells the sender why its images are not wanted, and returns that reason.
func (o *Offer) Refuse(reason error) error { return o.link.abort(reason) }

// Receive is [Decoder.Decode] for a connection, with whatever feedback the sender
// asked for. After an error, which the sender is told of, discard what was written.
//
// To interrupt a Receive that is waiting for the peer, close the connection as well
// as cancelling ctx.
func (d *Decoder) Receive(ctx context.Context, images io.Writer, offer *Offer, side io.Reader) (Stats, error) {
	r, err := d.start(offer.Header, images, side)
	if err == nil {
		err = r.receive(ctx, offer.link)
	}
	if err != nil {
		return Stats{}, offer.Refuse(err)
	}
	// The images are whole and kept, even if the sender is no longer there to hear it.
	_ = offer.link.writeFrame(nil, false)
	r.stats.ForwardBytes, r.stats.BackwardBytes = offer.link.in.count, offer.link.written
	return r.stats, nil
}

func (r *receiver) receive(ctx context.Context, l *link) error {
	if err := l.write(nil); err != nil {
		return err
	}
	options, groups := r.header.Options, r.header.groups()
	read := func(firstGroup int) ([]message, error) {
		payload, err := l.read(maxChunkBytes)
		if err != nil {
			return nil, err
		}
		messages, err := parseChunk(r.header, firstGroup, frameGroups(options), payload)
		if err != nil {
			return nil, rubbish("a chunk in which " + err.Error())
		}
		return messages, nil
	}
	talk := newDialogue(options.Feedback)
	for first := 0; first < groups; first += windowGroups(options) {
		jobs := r.jobs(first, min(first+windowGroups(options), groups), frameGroups(options), read)
		var err error
		if talk != nil {
			err = r.settleAll(ctx, jobs, func(window []*question) error { return askAll(l, talk, window) })
		} else if err = r.guessAll(ctx, jobs); err == nil {
			// Without this, a faster sender would take a long backlog for a stall.
			err = l.write(nil)
		}
		if err != nil {
			return err
		}
	}
	return r.finish()
}

// settleAll decodes a window with feedback: it weighs all the candidates, has ask
// settle every choice, and only then draws.
func (r *receiver) settleAll(ctx context.Context, jobs iter.Seq2[*receiveJob, error], ask func([]*question) error) error {
	var weighed []*receiveJob
	var window []*question
	err := parallel.Ordered(ctx, r.Threads, jobs, r.weigh, func(job *receiveJob) error {
		weighed = append(weighed, job)
		for _, g := range job.groups {
			window = append(window, newQuestion(g.message, g.weights))
		}
		return nil
	})
	if err == nil {
		err = ask(window)
	}
	if err != nil {
		return err
	}
	draw := func(job *receiveJob) error { return r.draw(job, 1) }
	return parallel.Ordered(ctx, r.Threads, parallel.Each(weighed), draw, r.write)
}
