package codec

import (
	"context"
	"fmt"
	"io"
	"sync"
)

// Send sends count images to a peer that calls [Accept] and [Decoder.Receive] at
// the other end of conn. It returns once the peer has confirmed that it has them.
//
// To interrupt a Send that is waiting for the peer, close conn as well as cancelling ctx.
func (e *Encoder) Send(ctx context.Context, conn io.ReadWriter, images io.Reader, count int) (Stats, error) {
	s, err := e.start()
	if err != nil {
		return Stats{}, err
	}
	h := s.header(count, s.options)
	if err := h.checkSizes(); err != nil {
		return Stats{}, err
	}
	l := newLink(conn, e.Timeout)
	if err := s.send(ctx, l, h, images); err != nil {
		return Stats{}, l.abort(err)
	}
	s.stats.ForwardBytes, s.stats.BackwardBytes = l.written, l.in.count
	return s.stats, nil
}

func (s *sender) send(ctx context.Context, l *link, h Header, images io.Reader) error {
	l.prefix = append([]byte(linkMagic), version)
	if err := l.write(h.append(nil)); err != nil {
		return err
	}
	// Coding starts at once, and waits for the receiver to accept only when it has a chunk.
	accepted := sync.OnceValue(func() error { _, err := l.read(0); return err })
	talk := newDialogue(s.options.Feedback)
	var window []*question
	wrongCount := func() error {
		return fmt.Errorf("the input does not have the %d images announced; give their true count", h.Images)
	}
	err := s.run(ctx, images, frameGroups(s.options), func(messages []message) error {
		last := s.stats.Images == h.Images
		if s.stats.Images > h.Images || !last && s.stats.Images%(frameGroups(s.options)*s.groupSize) != 0 {
			return wrongCount()
		}
		if err := accepted(); err != nil {
			return err
		}
		if err := l.write(packChunk(s.options, s.sliceCount(), messages)); err != nil {
			return err
		}
		for i := 0; i < len(messages); i += s.sliceCount() {
			window = append(window, newQuestion(&messages[i], nil))
		}
		if !last && len(window) < windowGroups(s.options) {
			return nil
		}
		defer func() { window = nil }()
		if talk != nil {
			return answerAll(l, talk, window)
		}
		_, err := l.read(0) // the receiver has caught up
		return err
	})
	if err != nil {
		return err
	}
	if s.stats.Images != h.Images {
		return wrongCount()
	}
	_, err = l.read(0) // the receiver has kept the images
	return err
}
