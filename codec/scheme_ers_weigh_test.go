package codec

import (
	"math"
	"testing"
)

func TestRoughExpIsAsGoodAsAFloat32(t *testing.T) {
	for x := 0.0; x > -800; x -= 0.013 {
		if got, want := roughExp(x), math.Exp(x); math.Abs(got-want) > 1e-8*want+1e-300 {
			t.Fatalf("e^%v is %v, want %v", x, got, want)
		}
	}
}
