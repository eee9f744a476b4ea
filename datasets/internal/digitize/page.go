package digitize

import (
	"bytes"
	"image"
	"math"
	"slices"

	"github.com/ersc/ersc/datasets/internal/raw"
)

// DarkOnLight tells the polarity of an image, for datasets.DarkOnLight.
func DarkOnLight(pixels []byte, shape raw.Shape, ignored image.Rectangle) bool {
	var all, rim, middle histogram
	canvas := image.Rect(0, 0, shape.Width, shape.Height)
	inside, centre := canvas.Inset(1), image.Rectangle{canvas.Max.Div(4), canvas.Max.Mul(3).Div(4)}
	for i := range min(shape.Width*shape.Height, len(pixels)/max(shape.Channels, 1)) {
		at, value := image.Pt(i%shape.Width, i/shape.Width), pixels[i*shape.Channels]
		if at.In(ignored) {
			continue
		}
		all[value]++
		if !at.In(inside) {
			rim[value]++
		} else if at.In(centre) {
			middle[value]++
		}
	}
	// A photograph's rim may be all desk. In its middle, the ink is the few pixels far from the rest.
	isPhotograph := min(shape.Width, shape.Height) >= leastPhotograph
	if isPhotograph {
		const inkShare = 0.003
		paper := middle.quantile(0.5)
		darker, lighter := paper-middle.quantile(inkShare), middle.quantile(1-inkShare)-paper
		if ink := max(darker, lighter); ink >= max(leastInk, 3*min(darker, lighter)) && middle.share(paper-ink/2, paper+ink/2) > 0.88 {
			return darker > lighter
		}
	}
	const leastContrast, leastPaper = 64, 160
	darkest, lightest := all.quantile(0), all.quantile(1)
	if lightest-darkest < leastContrast {
		return all.quantile(0.5) >= leastPaper
	}
	// A deep shadow may darken half of the paper, but not as much as ink does.
	if quarter := (lightest - darkest) / 4; isPhotograph && all.share(0, darkest+quarter) < 0.1 && all.share(lightest-quarter, 255) > 0.3 {
		return true
	}
	between := (darkest + lightest + 1) / 2
	lightRim, lightAll := rim.share(between, 255), all.share(between, 255)
	// A side region cuts through strokes, which darken part of its rim.
	return lightRim > 0.9 && lightAll > 0.5 || !isPhotograph && lightRim > 0.6 && lightAll > 0.65
}

// leastPhotograph is the edge below which an image is taken to be one of a data set.
const leastPhotograph = 64

// A histogram counts the pixels of each value.
type histogram [256]int

func histogramOf(pixels []byte) *histogram {
	var h histogram
	for _, value := range pixels {
		h[value]++
	}
	return &h
}

func (h *histogram) count(low, high int) (sum int) {
	for _, n := range h[max(low, 0) : min(high, 255)+1] {
		sum += n
	}
	return sum
}

// share returns the part of the pixels that lie from low to high.
func (h *histogram) share(low, high int) float64 {
	return float64(h.count(low, high)) / float64(max(h.count(0, 255), 1))
}

// quantile returns the value below which a share of the pixels lie, or 0 if there are none.
func (h *histogram) quantile(share float64) int {
	rank := int(share * float64(h.count(0, 255)-1))
	for value, n := range h {
		rank -= n
		if rank < 0 && n > 0 {
			return value
		}
	}
	return 0
}

// insideFrame returns the largest enclosed region that has a drawing on it, or nil: a page on a desk, the
// inside of a box or a circle, or the panel of a plot. Only a rectangle counts where it could be a 0.
func insideFrame(drawing *image.Gray, lightOnDark bool) *image.Gray {
	negative := image.NewGray(drawing.Rect)
	_ = raw.Invert(negative.Pix, drawing.Pix)
	middle := (int(slices.Min(drawing.Pix)) + int(slices.Max(drawing.Pix))) / 2
	regions := [2][]blob{findBlobs(negative, negative, 255-middle), findBlobs(drawing, drawing, middle+1)}
	var panel blob
	var mask *image.Gray
	for light := range regions {
		for _, b := range regions[light] {
			holds := func(ink blob) bool { return ink.box.In(b.box.Inset(1)) && ink.extent() > b.extent()/5 }
			if len(b.pixels) < max(len(panel.pixels), len(drawing.Pix)/20) || b.atEdge > 0 || !slices.ContainsFunc(regions[1-light], holds) {
				continue
			}
			if filled, area, ends := b.filled(drawing.Rect); len(b.pixels) > area/2 && (light == 0 && lightOnDark || float64(area) > 0.92*leastRectangle(ends)) {
				panel, mask = b, filled
			}
		}
	}
	if mask == nil {
		return nil
	}
	mask = erode(mask, 2+panel.extent()/100) // the frame's edge is blurred
	paper, inside := byte(panel.tone(drawing, 0.5)), image.NewGray(image.Rectangle{Max: panel.box.Size()})
	for i := range inside.Pix {
		at := drawing.PixOffset(panel.box.Min.X+i%inside.Stride, panel.box.Min.Y+i/inside.Stride)
		inside.Pix[i] = drawing.Pix[at]&mask.Pix[at] | paper&^mask.Pix[at]
	}
	return inside
}

// filled returns a mask of the blob with the gaps in each row filled, its area, and the ends of its rows.
func (b blob) filled(canvas image.Rectangle) (mask *image.Gray, area int, ends []image.Point) {
	mask = image.NewGray(canvas)
	for _, i := range b.pixels {
		mask.Pix[i] = 255
	}
	for y := b.box.Min.Y; y < b.box.Max.Y; y++ {
		row := mask.Pix[y*mask.Stride:][:mask.Stride]
		left, right := bytes.IndexByte(row, 255), bytes.LastIndexByte(row, 255)+1
		area += copy(row[left:right], bytes.Repeat([]byte{255}, right-left))
		ends = append(ends, image.Pt(left, y), image.Pt(right, y))
	}
	return mask, area, ends
}

// leastRectangle returns the area of the smallest rectangle, at any angle, around points.
func leastRectangle(points []image.Point) float64 {
	extent := func(angle float64) float64 {
		low, high := math.Inf(1), math.Inf(-1)
		for _, p := range points {
			along := float64(p.X)*math.Cos(angle) + float64(p.Y)*math.Sin(angle)
			low, high = min(low, along), max(high, along)
		}
		return high - low
	}
	least := math.Inf(1)
	for angle := 0.0; angle < math.Pi/2; angle += math.Pi / 180 {
		least = min(least, extent(angle)*extent(angle+math.Pi/2))
	}
	return least
}

// looksFramed reports whether ink runs along nearly all of each edge of its box, as no digit's does.
func looksFramed(ink *image.Gray) bool {
	for range 2 {
		var near, far int
		for row := range slices.Chunk(ink.Pix, ink.Stride) {
			margin := 1 + len(row)/8
			near, far = near+min(int(slices.Max(row[:margin]))/32, 1), far+min(int(slices.Max(row[len(row)-margin:]))/32, 1)
		}
		if min(near, far) < ink.Rect.Dy()*19/20 || 2*ink.Rect.Dx() < ink.Rect.Dy() {
			return false
		}
		ink = transposeGray(ink)
	}
	return true
}
