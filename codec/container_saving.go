package codec

import (
	"context"
	"errors"
	"fmt"
	"math"
)

// sectionBytes is about what a section costs a file besides its payload.
const sectionBytes = checksumSize + 3

var errTooMuchSaved = errors.New("the syndrome would be too short")

func tooMuchSaved(images int, saveBits float64) error {
	return fmt.Errorf("%w: %d images cannot save %v bits each, and still have one; save fewer bits, or none", errTooMuchSaved, images, saveBits)
}

// A solution settles the windows of a file that saves bits, and keeps note of those that it cannot.
type solution struct {
	*file
	uncertain []Span
	saveBits  float64 // that all of those could afford
}

func (s *solution) settle(ctx context.Context, w *window) error {
	solved, affordable, err := newSyndromes(s.Header).solve(ctx, w, s.syndromes[w.first])
	if solved || err != nil {
		return err
	}
	for _, c := range w.chunks {
		if c.groups != nil { // the others are lost altogether
			s.uncertain = addSpan(s.uncertain, s.images(c.groupRange))
		}
	}
	const caution = 0.9 // whatever the probes say, this saving has just failed
	s.saveBits = min(s.saveBits, roundSaving(min(affordable/float64(s.images(w.groupRange).count()), caution*s.Options.SaveBits)))
	return ctx.Err()
}

// roundSaving rounds down to what a header can hold.
func roundSaving(bits float64) float64 { return max(math.Floor(bits*savedBitParts), 0) / savedBitParts }
