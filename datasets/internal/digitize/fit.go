// Package digitize turns a drawing or a photograph of a digit into an image like MNIST's. It imports raw.
package digitize

import (
	"image"
	"math"
	"slices"

	"golang.org/x/image/draw"

	"github.com/ersc/ersc/datasets/internal/raw"
)

// Fill scales the largest middle part of a colour image that has the canvas's proportions.
func Fill(to []byte, canvas raw.Shape, pixels []byte, from raw.Shape) {
	scale := min(float64(from.Width)/float64(canvas.Width), float64(from.Height)/float64(canvas.Height))
	size := image.Pt(max(1, int(scale*float64(canvas.Width))), max(1, int(scale*float64(canvas.Height))))
	corner := image.Pt(from.Width, from.Height).Sub(size).Div(2)
	scaled := image.NewRGBA(image.Rect(0, 0, canvas.Width, canvas.Height))
	draw.BiLinear.Scale(scaled, scaled.Rect, from.Image(pixels), image.Rectangle{corner, corner.Add(size)}, draw.Src, nil)
	for i := range to {
		to[i] = scaled.Pix[i/3*4+i%3]
	}
}

// Fit prepares a grey drawing as MNIST's were: the ink is scaled to fit a box 20/28 of the canvas, and
// placed with its centre of mass in the middle. It reports false for dark ink on light paper,
// unless that is in a frame and was inverted, as a plot's black panel on a white page may be.
func Fit(to []byte, canvas raw.Shape, pixels []byte, from raw.Shape, inverted bool, note func(string, ...any)) (fitted bool) {
	clear(to)
	defer func() {
		if fitted && slices.Max(to) == 0 {
			note("warning: found no ink, so an image is blank")
		}
	}()
	if slices.Min(pixels) == slices.Max(pixels) {
		return true
	}
	drawing, dark := from.Image(pixels).(*image.Gray), DarkOnLight(pixels, from, image.Rectangle{})
	photograph := min(from.Width, from.Height) >= leastPhotograph
	if photograph {
		if inside := insideFrame(shrink(drawing), !dark); inside != nil {
			note("took only what is inside the frame")
			if drawing, dark = inside, inside.Pix[0] > slices.Min(inside.Pix)/2+slices.Max(inside.Pix)/2; dark && inverted {
				dark, _ = false, raw.Invert(inside.Pix, inside.Pix)
			}
		}
	}
	var ink image.Rectangle
	if !dark {
		drawing, ink = isolateInk(drawing)
	}
	if ink.Empty() { // as also if most of it is as light as any
		return false
	}
	scale := 20.0 / 28 * min(float64(canvas.Width)/float64(ink.Dx()), float64(canvas.Height)/float64(ink.Dy()))
	scaledEdge := func(edge int) int { return max(1, int(math.Round(scale*float64(edge)))) }
	small := image.NewGray(image.Rect(0, 0, scaledEdge(ink.Dx()), scaledEdge(ink.Dy())))
	draw.CatmullRom.Scale(small, small.Rect, drawing, ink, draw.Src, nil)
	// A thin pen fades as it shrinks.
	raw.Stretch(small.Pix, 0, max(slices.Max(small.Pix), 1))
	if photograph && looksFramed(small) {
		note("warning: a frame seems to have been taken for ink; crop the picture to its inside")
	}

	mass, x, y := 1e-9, 0.0, 0.0
	for i, value := range small.Pix {
		weight := float64(value)
		mass, x, y = mass+weight, x+weight*float64(i%small.Stride), y+weight*float64(i/small.Stride)
	}
	place := func(canvas, size int, centre float64) int {
		return min(max(canvas/2-int(math.Round(centre)), 0), canvas-size)
	}
	corner := image.Pt(place(canvas.Width, small.Rect.Dx(), x/mass), place(canvas.Height, small.Rect.Dy(), y/mass))
	draw.Draw(canvas.Image(to).(*image.Gray), small.Rect.Add(corner), small, image.Point{}, draw.Src)
	return true
}

// leastInk is the level above which a pixel on black paper is ink.
const leastInk = 32

// isolateInk returns a drawing, light on dark, with all but its ink made black, and the box around the ink.
func isolateInk(drawing *image.Gray) (*image.Gray, image.Rectangle) {
	var found figure
	if min(drawing.Rect.Dx(), drawing.Rect.Dy()) >= leastPhotograph {
		found = findFigure(withoutRuling(shrink(drawing)))
	}
	// The plain crop parts ink from paper at one level. It keeps every detail of even strokes on
	// clean paper, and is the safer choice wherever cleaning seems to have lost some of them.
	box := blackenPaper(drawing)
	if found.weight == 0 || found.fills(box, drawing.Rect) && found.blobs[0].tone(found.ink, 0.5) > found.blobs[0].strength*3/4 || found.cuts(shrink(drawing)) {
		return drawing, box
	}
	return found.alone(), found.box
}

// blackenPaper removes the grey of evenly lit paper, and returns the box around what is left.
func blackenPaper(drawing *image.Gray) (ink image.Rectangle) {
	paper, brightest := byte(histogramOf(drawing.Pix).quantile(1.0/3)), slices.Max(drawing.Pix)
	if paper == brightest {
		return ink
	}
	if paper > 0 {
		paper += (brightest - paper) / 4
	}
	raw.Stretch(drawing.Pix, paper, brightest)
	for i, value := range drawing.Pix {
		if x, y := i%drawing.Stride, i/drawing.Stride; value > leastInk {
			ink = ink.Union(image.Rect(x, y, x+1, y+1))
		}
	}
	return ink
}

// shrink bounds the work on a large photograph.
func shrink(drawing *image.Gray) *image.Gray {
	const longest = 800
	edge := max(drawing.Rect.Dx(), drawing.Rect.Dy())
	if edge <= longest {
		return drawing
	}
	small := image.NewGray(image.Rect(0, 0, max(1, drawing.Rect.Dx()*longest/edge), max(1, drawing.Rect.Dy()*longest/edge)))
	draw.BiLinear.Scale(small, small.Rect, drawing, drawing.Rect, draw.Src, nil)
	return small
}

// findFigure tries radii from small to large. Too small a one takes the strokes for
// paper, and too large a one takes shadows for ink, so the first that does well wins.
func findFigure(drawing *image.Gray) figure {
	if isCropped(drawing) {
		return figure{}
	}
	var tries []figure
	best, edge := 0, max(drawing.Rect.Dx(), drawing.Rect.Dy())
	for _, radius := range []int{edge / 48, edge / 24, edge / 12, edge / 6, edge / 2} {
		f := figureIn(topHat(drawing, radius), drawing)
		if f.weight > 0 && f.isFragment(drawing) {
			f = figure{}
		}
		tries, best = append(tries, f), max(best, f.weight)
	}
	good := slices.IndexFunc(tries, func(f figure) bool { return f.weight >= best*9/10 })
	// The next radius may still do better by a small loop, which this one filled in.
	if next := min(good+1, len(tries)-1); tries[next].weight >= max(best*9/10, 1) && tries[next].fills(tries[good].box, drawing.Rect) {
		return tries[next]
	}
	return tries[good]
}

// isCropped reports whether strokes span the picture, which leaves too little paper to go by.
func isCropped(drawing *image.Gray) bool {
	var strokes image.Rectangle
	edge := max(drawing.Rect.Dx(), drawing.Rect.Dy())
	for _, b := range findBlobs(drawing, drawing, (int(slices.Min(drawing.Pix))+int(slices.Max(drawing.Pix)))/2) {
		if b.extent() > edge/4 && b.atEdge < 0.3 {
			strokes = strokes.Union(b.box)
		}
	}
	return drawing.Rect.Inset(edge/10).In(strokes) && !strokes.Empty()
}

// figureIn lowers its threshold until a stroke shows, since a speck or the desk may be stronger than the ink.
func figureIn(ink, drawing *image.Gray) figure {
	floor := removeNoise(ink)
	strokes := func(threshold int) (blobs []blob, main int) {
		blobs = slices.DeleteFunc(findBlobs(ink, drawing, threshold), func(b blob) bool { return !b.onPaper })
		slices.SortStableFunc(blobs, func(a, b blob) int { return b.weight - a.weight })
		leastExtent := max(ink.Rect.Dx(), ink.Rect.Dy()) / 20
		return blobs, slices.IndexFunc(blobs, func(b blob) bool { return b.extent() >= leastExtent })
	}
	for threshold := int(slices.Max(ink.Pix)) / 2; threshold >= floor; threshold = threshold * 2 / 3 {
		if blobs, main := strokes(threshold); main >= 0 {
			f, strength := gather(ink, blobs, main), blobs[main].strength
			if fuller, first := strokes(max(floor, strength/3)); first >= 0 {
				f = gather(ink, fuller, first)
			}
			// Where the pen pressed unevenly, a stroke goes on more faintly.
			if fuller, first := strokes(max(floor, strength/7)); first >= 0 {
				if faint := gather(ink, fuller, first); f.box.In(faint.box) && !f.fills(faint.box, ink.Rect) {
					return faint
				}
			}
			return f
		}
	}
	return figure{}
}
