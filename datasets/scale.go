package datasets

import (
	"fmt"
	"io"
	"math"
)

// lookahead is about how many values are seen before their scale is decided.
const lookahead = 1 << 18

// A scaler turns numbers in 0..1 or in 0..255 into bytes. It decides which from
// the first images that are not blank, and refuses later ones that disagree.
type scaler struct {
	size   int
	source func(image []float64) (ok bool, err error)
	factor float64 // 0 until decided
	values []float64
	ahead  []float64
	images int
}

func newScaler(size int, source func([]float64) (bool, error)) *scaler {
	return &scaler{size: size, source: source}
}

// next writes one image, or returns io.EOF after the last.
func (s *scaler) next(image []byte) error {
	if len(s.ahead) == 0 {
		if err := s.refill(); err != nil {
			return err
		}
	}
	for i, value := range s.ahead[:s.size] {
		scaled := math.Round(value * max(s.factor, 1))
		switch {
		case s.factor == 255 && scaled > 255:
			return fmt.Errorf("image %d has the value %v, but the first images lie in 0..1; use one scale throughout", s.images, value)
		case !(scaled >= 0 && scaled <= 255):
			return fmt.Errorf("image %d has the value %v; scale the pixels to 0..1 or 0..255", s.images, value)
		}
		image[i] = byte(scaled)
	}
	s.ahead, s.images = s.ahead[s.size:], s.images+1
	return nil
}

func (s *scaler) refill() error {
	if s.values == nil {
		s.values = make([]float64, max(1, lookahead/s.size)*s.size)
	}
	n := 0
	for ; n < len(s.values); n += s.size {
		ok, err := s.source(s.values[n : n+s.size])
		if err != nil {
			return err
		}
		if !ok {
			break
		}
	}
	if s.ahead = s.values[:n]; n == 0 {
		return io.EOF
	}
	if s.factor == 0 {
		s.factor = guessFactor(s.ahead)
	}
	return nil
}

// guessFactor returns 255 for values in 0..1, 1 for 0..255, and 0 if they do not say.
func guessFactor(values []float64) float64 {
	ones, fractions := 0, false
	for _, value := range values {
		switch {
		case value > 1.001:
			return 1
		case value == 1:
			ones++
		case value > 0:
			fractions = true
		}
	}
	// Zeros and ones are a black-and-white image, unless the ones are a few faint specks.
	if fractions || ones > len(values)/50 {
		return 255
	}
	return min(float64(ones), 1)
}
