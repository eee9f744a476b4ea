//go:build cgo

package codec_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/ersc/ersc/codec"
)

func TestEveryFlipAndEveryCutIsRefused(t *testing.T) {
	for _, count := range []int{1, 2100} {
		file := encode(codec.Encoder{Model: mnist10()}, digits(count)).bytes
		side := sideOf(digits(count))
		if _, err := codec.Verify(bytes.NewReader(file)); err != nil {
			t.Fatal(err)
		}
		refused := func(what string, at int, bad []byte) {
			_, err := codec.Verify(bytes.NewReader(bad))
			if r := decode(&codec.Decoder{Model: mnist10()}, bad, side); err == nil || r.err == nil || len(r.bytes) > 0 {
				t.Fatalf("%d images, %s %d: accepted", count, what, at)
			}
		}
		for length := range file {
			refused("cut at", length, file[:length])
		}
		for bit := range 8 * len(file) {
			bad := bytes.Clone(file)
			bad[bit/8] ^= 1 << (bit % 8)
			refused("flipped bit", bit, bad)
		}
		refused("byte added at", len(file), append(file, 0))
	}
}

func TestSalvageKeepsTheWholeChunks(t *testing.T) {
	images := digits(5000)
	side, file := sideOf(images), encode(codec.Encoder{Model: mnist10()}, images).bytes
	whole := decode(newDecoder(mnist10()), file, side)
	succeed(t, whole)
	flipped := bytes.Clone(file)
	flipped[len(file)/2] ^= 4
	for lost, bad := range map[codec.Span][]byte{{First: 2048, End: 4096}: flipped, {First: 2048, End: 5000}: file[:len(file)/2]} {
		d := newDecoder(mnist10())
		damage, ok := errors.AsType[*codec.DamageError](decode(d, bad, side).err)
		if !ok || !errors.Is(damage, codec.ErrDamaged) || !slices.Equal(damage.Images, []codec.Span{lost}) {
			t.Fatalf("the error is %v, want images %v", damage, lost)
		}
		d.Salvage = true
		got := decode(d, bad, side)
		succeed(t, got)
		from, to := lost.First*imageSize, lost.End*imageSize
		if !slices.Equal(got.Damaged, damage.Images) || !bytes.Equal(got.bytes[:from], whole.bytes[:from]) || !bytes.Equal(got.bytes[to:], whole.bytes[to:]) {
			t.Errorf("salvage around %v changed other images", lost)
		}
		if slices.Max(got.bytes[from:][:imageSize/2]) != 0 || !bytes.Equal(sideOf(got.bytes), side) {
			t.Errorf("the images %v are not black with their side region", lost)
		}
	}
}
