package models

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"math"
)

// fingerprintSize is how many bytes of the SHA-256 a fingerprint keeps. It
// guards against mix-ups, not against forgery.
const fingerprintSize = 6

// A digest covers what gives a message its meaning: docs/bundles.md, "The fingerprint".
// A nil digest covers nothing.
type digest struct {
	hash hash.Hash
	last [][]byte // the files that the first release left out
}

func newDigest(m *Manifest) *digest {
	d, image, side := &digest{hash: sha256.New()}, m.Image, m.Side
	fmt.Fprintln(d.hash, []int{m.ImagesPerBlock, image.Channels, image.Height, image.Width}, side.Top, side.Left, side.Height, side.Width, m.Slices)
	if s := m.SideImage; m.hasSideImage() {
		fmt.Fprintln(d.hash, "side_image", s.Channels, s.Height, s.Width)
	}
	if m.Tensors != nil {
		t := m.tensors()
		for _, tensor := range []Tensor{t.Source, t.Mean, t.Spread, t.Latent, t.Side, t.Image} {
			fmt.Fprintln(d.hash, tensor.Name, tensor.Shape, tensor.Layout, tensor.Values)
		}
		if t.Spread.Scale != 0 {
			fmt.Fprintf(d.hash, "scale %016x\n", math.Float64bits(t.Spread.Scale))
		}
	}
	if q := m.Proposal; q != nil {
		var numbers []byte
		for place, dim := range q.Order {
			for _, number := range []uint64{uint64(dim), math.Float64bits(q.Mean[place]), math.Float64bits(q.Sigma[place])} {
				numbers = binary.LittleEndian.AppendUint64(numbers, number)
			}
		}
		d.cover(numbers)
	}
	return d
}

func (d *digest) cover(file []byte) {
	if d != nil {
		fmt.Fprintln(d.hash, len(file))
		d.hash.Write(file)
	}
}

func (d *digest) coverLast(file []byte) {
	if d != nil {
		d.last = append(d.last, file)
	}
}

// fingerprints completes the digest. The former fingerprint is empty unless it differs.
func (d *digest) fingerprints() (current, former string) {
	short := func() string { return fmt.Sprintf("%x", d.hash.Sum(nil)[:fingerprintSize]) }
	if d.last != nil {
		former = short()
	}
	for _, file := range d.last {
		d.cover(file)
	}
	d.last = nil
	return short(), former
}

// seal ties a completed digest of a half to the fingerprints that it claims.
func (d *digest) seal(h Half) string {
	fmt.Fprintln(d.hash, h.Fingerprint, h.FormerFingerprint)
	return fmt.Sprintf("%x", d.hash.Sum(nil))
}
