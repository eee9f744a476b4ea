package digitize

import (
	"image"
	"slices"

	"github.com/ersc/ersc/datasets/internal/raw"
)

// A blob is a connected component of the pixels that stand out from the paper.
type blob struct {
	pixels   []int // indices
	box      image.Rectangle
	strength int // of its core
	// weight grows with the length and the sharpness of the outline. It is great for a
	// stroke, and small for a speck, a soft shadow, or what reaches in from outside.
	weight int
	// onPaper says that nearly all around it is paper. A piece of the desk, or
	// of something larger, ends at the picture's edge or at pixels as light as its own.
	onPaper bool
	atEdge  float64 // the share of its outline that is the picture's edge
}

// coreQuantile passes over a speck that lies on a stroke.
const coreQuantile = 0.85

func (b blob) extent() int { return max(b.box.Dx(), b.box.Dy()) }

// tone returns a quantile of a picture's values under the blob.
func (b blob) tone(picture *image.Gray, share float64) int {
	var values histogram
	for _, i := range b.pixels {
		values[picture.Pix[i]]++
	}
	return values.quantile(share)
}

// findBlobs returns the blobs of ink that reach a threshold. The drawing is what the ink was lifted from.
func findBlobs(ink, drawing *image.Gray, threshold int) (blobs []blob) {
	seen := make([]bool, len(ink.Pix))
	for start, value := range ink.Pix {
		if !seen[start] && int(value) >= threshold {
			blobs = append(blobs, growBlob(ink, drawing, threshold, start, seen))
		}
	}
	return blobs
}

var neighbours = []image.Point{{-1, -1}, {0, -1}, {1, -1}, {-1, 0}, {1, 0}, {-1, 1}, {0, 1}, {1, 1}}

func growBlob(ink, drawing *image.Gray, threshold, start int, seen []bool) blob {
	b := blob{pixels: []int{start}}
	var outline, atFrame, runsOn int
	seen[start] = true
	for next := 0; next < len(b.pixels); next++ {
		i := b.pixels[next]
		at, value := image.Pt(i%ink.Stride, i/ink.Stride), int(ink.Pix[i])
		b.box = b.box.Union(image.Rectangle{at, at.Add(image.Pt(1, 1))})
		for _, step := range neighbours {
			if !at.Add(step).In(ink.Rect) {
				outline, atFrame = outline+1, atFrame+1
				continue
			}
			j := i + step.Y*ink.Stride + step.X
			fall := max(value-int(ink.Pix[j]), 0)
			b.weight += fall * fall
			switch {
			case int(ink.Pix[j]) < threshold:
				outline++
				if drawing.Pix[j] >= drawing.Pix[i] {
					runsOn++
				}
			case !seen[j]:
				seen[j], b.pixels = true, append(b.pixels, j)
			}
		}
	}
	b.strength = b.tone(ink, coreQuantile)
	b.atEdge = float64(atFrame) / float64(outline)
	b.onPaper = atFrame < min(outline/8, 2*b.extent()) && runsOn <= outline/100
	if atFrame > 0 {
		b.weight /= 16
	}
	return b
}

// A figure is the blobs that make up what was drawn.
type figure struct {
	ink    *image.Gray // lifted off the paper
	blobs  []blob      // the main one first
	box    image.Rectangle
	weight int // 0 if there is no figure
}

// gather adds to the main blob those that rival it, and those that are close for their
// size, such as the loose bar of a 5. The blobs come heaviest first.
func gather(ink *image.Gray, blobs []blob, main int) figure {
	first := blobs[main]
	f := figure{ink, []blob{first}, first.box, first.weight}
	for i, b := range blobs {
		rivals := b.weight >= first.weight/4 && b.extent() >= first.extent()/4
		counts := b.weight >= first.weight/200
		alike := b.strength >= first.strength*3/5 && b.strength <= first.strength*2
		if i != main && alike && (rivals || counts && f.reaches(b.box, min(b.extent()*3/2, first.extent()/2))) {
			f.blobs, f.box, f.weight = append(f.blobs, b), f.box.Union(b.box), f.weight+b.weight
		}
	}
	return f
}

// isFragment reports whether the main blob's tone runs on well beyond the figure,
// as when the thick parts of a stroke were taken for paper.
func (f figure) isFragment(drawing *image.Gray) bool {
	tone, paper := f.blobs[0].tone(drawing, coreQuantile), histogramOf(drawing.Pix).quantile(0.1)
	threshold, seen, whole := tone-(tone-paper)/4, make([]bool, len(drawing.Pix)), f.box
	for _, i := range f.blobs[0].pixels {
		if !seen[i] && int(drawing.Pix[i]) >= threshold {
			whole = whole.Union(growBlob(drawing, drawing, threshold, i, seen).box)
		}
	}
	return !f.fills(whole, drawing.Rect)
}

// cuts reports whether the figure has only a part of some strong stroke of the plain crop.
func (f figure) cuts(plain *image.Gray) bool {
	return slices.ContainsFunc(findBlobs(plain, plain, leastInk), func(b blob) bool {
		return b.atEdge == 0 && b.strength > 128 && b.box.Overlaps(f.box) && (!f.fills(f.box.Union(b.box), plain.Rect) || 4*len(f.blobs[0].pixels) < len(b.pixels))
	})
}

// reaches reports whether some of the figure's ink is within a distance of a box.
func (f figure) reaches(box image.Rectangle, distance int) bool {
	around := box.Inset(-distance - 1)
	return slices.ContainsFunc(f.blobs, func(b blob) bool {
		return b.box.Overlaps(around) && slices.ContainsFunc(b.pixels, func(i int) bool {
			return image.Pt(i%f.ink.Stride, i/f.ink.Stride).In(around)
		})
	})
}

// fills reports whether the figure takes up about the same box as one in the unshrunk canvas.
func (f figure) fills(box, canvas image.Rectangle) bool {
	shrunk := func(p image.Point) image.Point { return p.Mul(f.ink.Rect.Dx()).Div(canvas.Dx()) }
	box = image.Rectangle{shrunk(box.Min), shrunk(box.Max)}
	slack := 2 + max(f.box.Dx(), f.box.Dy())/16
	return box.In(f.box.Inset(-slack)) && f.box.In(box.Inset(-slack))
}

// alone returns the figure on black, with its faint strokes as white as its strong ones.
func (f figure) alone() *image.Gray {
	picture, nearby := image.NewGray(f.ink.Rect), dilate(f.ink, 1+max(f.box.Dx(), f.box.Dy())/16)
	for _, b := range f.blobs {
		for _, i := range b.pixels {
			strength := min(byte(f.blobs[0].strength), nearby.Pix[i])
			picture.Pix[i] = f.ink.Pix[i]
			raw.Stretch(picture.Pix[i:i+1], strength/4, strength)
		}
	}
	return picture
}
