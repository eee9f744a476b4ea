// Package codec compresses images for a receiver that already holds a part of
// each. The sender's network turns the rest of an image into a Gaussian over
// latents, package ers picks an exact sample of it, and the receiver's network
// draws the image from that sample and its own part.
//
// [Encoder.Encode] and [Decoder.Decode] go one way, through a .ers file.
// [Encoder.Send] and [Decoder.Receive] talk over a byte stream, where feedback
// saves forward bits. Both stream, so memory hardly grows with the image count.
//
// Images are read and written as raw bytes: 8 bits a value, row by row, channels
// interleaved, one image after another. Package datasets turns files into such
// streams, and package models supplies a [Model] and an [Estimator].
//
// Of the project, this package may import only codec/ers and internal packages
// without cgo.
package codec

import (
	"encoding/hex"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/ersc/ersc/internal/pixels"
)

// A Model is a β-VAE whose prior is the standard normal. Its tensors are flat,
// with pixels in [-1, 1]. It must be safe for concurrent use.
type Model interface {
	// Fingerprint returns 12 hex digits that files record to identify the model.
	Fingerprint() string
	// ImageSize returns the size of an image.
	ImageSize() (width, height, channels int)
	// SideRegion returns the part of an image that only the receiver has.
	SideRegion() image.Rectangle
	// Blocks returns how many images are coded together, and the sizes of the
	// slices of a latent. A block is one slice of those images: 12 numbers at most.
	Blocks() (images int, sliceSizes []int)
	// Encode maps images [B,C,H,W], whose side region is -1, to the mean and
	// the log variance of their latents, each [B,d].
	Encode(source []float32) (mean, logvar []float32, err error)
	// Decode maps latents [B,d] and side regions [B,C,h,w] to images [B,C,H,W].
	Decode(latent, side []float32) ([]float32, error)
}

// An Estimator scores candidate latents [B,K,d] by the side regions [B,C,h,w] of
// B images, as log p(latent | side) - log q(latent), [B,K]. It must be safe for
// concurrent use.
type Estimator interface {
	LogRatio(latent, side []float32, images int) ([]float32, error)
}

// A layout is how a model's images and latents are arranged. A group is the
// images that are coded together: it has one block for each slice.
type layout struct {
	pixels.Geometry
	fingerprint string
	groupSize   int
	starts      []int // where each slice begins in a latent, and then d
}

func newLayout(model Model) (*layout, error) {
	if model == nil {
		return nil, errors.New("the Model is nil; open one with package models")
	}
	l := &layout{fingerprint: model.Fingerprint(), starts: []int{0}}
	l.Width, l.Height, l.Channels = model.ImageSize()
	l.Side = model.SideRegion()
	groupSize, sizes := model.Blocks()
	for _, size := range sizes {
		l.starts = append(l.starts, l.latentSize()+size)
	}
	l.groupSize = groupSize
	switch raw, err := hex.DecodeString(l.fingerprint); {
	case err != nil || len(raw) != fingerprintSize || hex.EncodeToString(raw) != l.fingerprint:
		return nil, fmt.Errorf("the model's fingerprint is %q; give %d lower-case hex digits", l.fingerprint, 2*fingerprintSize)
	case l.Channels < 1 || l.Side.Empty() || !l.Side.In(image.Rect(0, 0, l.Width, l.Height)):
		return nil, fmt.Errorf("the model's side region %v is not inside its %dx%d image; mend the model", l.Side, l.Width, l.Height)
	case groupSize < 1 || len(sizes) < 1 || len(sizes) > maxSlices || slices.Min(sizes) < 1 || slices.Max(sizes) > maxBlockSize/groupSize:
		return nil, fmt.Errorf("the model codes %d images in slices %v; a block must have 1 to %d dimensions", groupSize, sizes, maxBlockSize)
	}
	return l, nil
}

func (l *layout) sliceCount() int { return len(l.starts) - 1 }

func (l *layout) latentSize() int { return l.starts[len(l.starts)-1] }

// blockSize returns the dimensions of one slice of a group's latents.
func (l *layout) blockSize(latents []float32, slice int) int {
	return len(latents) / l.latentSize() * (l.starts[slice+1] - l.starts[slice])
}

// place returns where a block's dimension lies in its group's latents.
func (l *layout) place(slice, dim int) int {
	size := l.starts[slice+1] - l.starts[slice]
	return dim/size*l.latentSize() + l.starts[slice] + dim%size
}

// scatter writes a block's sample into its group's latents.
func (l *layout) scatter(latents []float32, slice int, y []float64) {
	for dim, value := range y {
		latents[l.place(slice, dim)] = float32(value)
	}
}

// group returns the part of a batch of latents that belongs to group i.
func (l *layout) group(latents []float32, i int) []float32 {
	size := l.groupSize * l.latentSize()
	return latents[i*size : min((i+1)*size, len(latents))]
}

// jobGroups returns how many groups a worker takes at once. It is a power of
// two, so that no job straddles two chunks, and does not depend on the number of
// threads, as a network's last bits may depend on its batch.
func (l *layout) jobGroups() int {
	const maxJobPixels = 1 << 19
	groups := 32
	for groups > 1 && groups*l.groupSize*l.ImageSize() > maxJobPixels {
		groups /= 2
	}
	return groups
}

func ceilDiv[T int | uint64](a, b T) T { return (a + b - 1) / b }

// checkLength guards against a network whose output has the wrong size.
func checkLength(network string, output []float32, want int) error {
	if len(output) != want {
		return fmt.Errorf("the %s returned %d numbers, not %d; mend the model", network, len(output), want)
	}
	return nil
}
