package codec

import (
	"errors"
	"fmt"
	"strings"
)

var (
	// ErrFormat means that the input is not a .ers file at all.
	ErrFormat = errors.New("not a .ers file")
	// ErrUnsupported means that a whole header has a later version, or is past a limit.
	ErrUnsupported = errors.New("unsupported header")
	// ErrDamaged means that a file was changed or cut. See also [DamageError].
	ErrDamaged = errors.New("the file is damaged")
	// ErrWrongModel means that the images were coded with another model.
	ErrWrongModel = errors.New("wrong model")
	// ErrSideLength means that there is not one side region for each coded image.
	ErrSideLength = errors.New("the side information has the wrong length")
	// ErrNoEstimator means that the messages leave candidates and the Decoder has no Estimator.
	ErrNoEstimator = errors.New("a short hash needs an estimator")
	// ErrPeer means that the other party went away, stalled, broke the protocol or gave up.
	ErrPeer = errors.New("the connection failed")
)

// A Span is the images from First up to, but not including, End, counted from 0.
type Span struct {
	First, End int
}

// String returns the first and the last image, as "0-2047".
func (s Span) String() string { return fmt.Sprintf("%d-%d", s.First, s.End-1) }

// A DamageError is an [ErrDamaged] that left the header whole, so that
// [Decoder.Salvage] can recover the images that it does not list.
type DamageError struct {
	Images []Span // empty if the only damage is bytes after the end
}

func (e *DamageError) Error() string {
	if len(e.Images) == 0 {
		return ErrDamaged.Error() + ": other bytes follow its end"
	}
	const shown = 8
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(e.Images[:min(len(e.Images), shown)]), "[]"), " ", ", ")
	if len(e.Images) > shown {
		list += " and more"
	}
	return fmt.Sprintf("%v: images %s (counting from 0) are changed or cut off", ErrDamaged, list)
}

// Unwrap returns [ErrDamaged].
func (e *DamageError) Unwrap() error { return ErrDamaged }
