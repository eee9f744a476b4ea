package digitize

import (
	"image"
	"math"
	"slices"
)

// topHat returns how far each pixel of a drawing, light on dark, stands out from the paper:
// the top-hat transform. Whatever holds a square of the radius is background, however it is lit.
func topHat(drawing *image.Gray, radius int) *image.Gray {
	// A shadow dims the ink as much as the paper, which dividing undoes. A deep one is the desk.
	paper := dilate(erode(drawing, radius), radius)
	bestLit := 255 - histogramOf(paper.Pix).quantile(0.1)
	ink := image.NewGray(drawing.Rect)
	for i, value := range drawing.Pix {
		if light := 255 - int(paper.Pix[i]); 3*light > bestLit {
			ink.Pix[i] = byte(int(value-paper.Pix[i]) * 255 / light)
		}
	}
	return ink
}

// erode and dilate give each pixel the least, or the greatest, value within a square around it.
func erode(picture *image.Gray, radius int) *image.Gray  { return morph(picture, radius, 0) }
func dilate(picture *image.Gray, radius int) *image.Gray { return morph(picture, radius, 255) }

// morph doubles its reach at each pass. The least of the complements is the greatest's complement.
func morph(picture *image.Gray, radius int, flip byte) *image.Gray {
	for range 2 {
		picture = transposeGray(picture)
		before := make([]byte, picture.Stride)
		for row := range slices.Chunk(picture.Pix, picture.Stride) {
			for reach := 0; reach < radius; reach += reach + 1 {
				step := min(reach+1, radius-reach)
				copy(before, row)
				for x, value := range before {
					row[x] = min(before[max(x-step, 0)]^flip, value^flip, before[min(x+step, len(row)-1)]^flip) ^ flip
				}
			}
		}
	}
	return picture
}

func transposeGray(picture *image.Gray) *image.Gray {
	width, height := picture.Rect.Dx(), picture.Rect.Dy()
	turned := image.NewGray(image.Rect(0, 0, height, width))
	for y := range height {
		for x, value := range picture.Pix[y*width:][:width] {
			turned.Pix[x*height+y] = value
		}
	}
	return turned
}

// removeNoise lowers the paper's own level to 0, and returns the least value that is not its noise.
func removeNoise(ink *image.Gray) (floor int) {
	const faintest = 12
	h := histogramOf(ink.Pix)
	level := h.quantile(0.5)
	for i, value := range ink.Pix {
		ink.Pix[i] = byte(max(int(value)-level, 0))
	}
	return max(faintest, 6*(h.quantile(0.75)-level))
}

// withoutRuling returns a drawing, light on dark, without the lines of ruled or squared paper.
func withoutRuling(drawing *image.Gray) *image.Gray {
	for range 2 {
		drawing = transposeGray(drawing)
		eraseLines(drawing)
	}
	return drawing
}

// A line runs across a picture, through a height in its middle column.
type line struct {
	middle int
	slope  float64
}

func (l line) at(x, width int) int { return l.middle + int(math.Round(l.slope*float64(x-width/2))) }

// eraseLines paints paper over the long, thin lines that are nearly level.
func eraseLines(drawing *image.Gray) {
	width, height := drawing.Rect.Dx(), drawing.Rect.Dy()
	reach := 2 + max(width, height)/128 // more than a line is thick
	original := slices.Clone(drawing.Pix)
	ridges := make([]byte, len(original))
	for i := reach * width; i < len(original)-reach*width; i++ {
		ridges[i] = byte(max(int(original[i])-int(max(original[i-reach*width], original[i+reach*width])), 0))
	}
	for _, l := range findLines(ridges, width, height) {
		band := func(x int) (top, bottom int) {
			return max(l.at(x, width)-reach/2-1, reach), min(l.at(x, width)+reach/2+2, height-reach)
		}
		var strengths, thicknesses histogram
		for x := range width {
			top, bottom := band(x)
			strength, sum := 0, 0
			for y := top; y < bottom; y++ {
				strength, sum = max(strength, int(ridges[y*width+x])), sum+int(ridges[y*width+x])
			}
			if strength >= faintestLine {
				strengths[strength]++
				thicknesses[(sum+strength/2)/strength]++
			}
		}
		// What is clearly thicker or stronger than the line is a stroke on it.
		thicker, stronger := min(thicknesses.quantile(0.5)+2, reach+1), strengths.quantile(0.75)*3/2
		for x := range width {
			top, bottom := band(x)
			for y := top; y < bottom; y++ {
				if i := y*width + x; int(ridges[i]) <= stronger {
					drawing.Pix[i] = min(drawing.Pix[i], levelOfRun(original, i, width, thicker))
				}
			}
		}
	}
}

// levelOfRun returns the greatest value that a whole upright run of pixels through i reaches.
func levelOfRun(pixels []byte, i, width, length int) (level byte) {
	for above := range length {
		least := pixels[i]
		for step := range length {
			least = min(least, pixels[i+(step-above)*width])
		}
		level = max(level, least)
	}
	return level
}

const faintestLine = 10

// findLines finds a ruling by the Hough transform, given how far each pixel stands above
// those over and under it. A digit's strokes are never so many, nor run from edge to edge.
func findLines(ridges []byte, width, height int) []line {
	const steepest, leastLines = 0.3, 4
	floor := byte(min(255, max(faintestLine, 3*histogramOf(ridges).quantile(0.85))))
	var points []image.Point
	for i := width; i < len(ridges)-width; i++ {
		if max(ridges[i-width], ridges[i], ridges[i+width]) >= floor {
			points = append(points, image.Pt(i%width, i/width))
		}
	}
	best, lengths := make([]line, height), make([]int, height)
	votes, drops := make([]int, height), make([]int, width)
	for slope := -steepest; slope <= steepest; slope += 3 / float64(width) {
		for x := range drops {
			drops[x] = line{0, slope}.at(x, width)
		}
		clear(votes)
		for _, p := range points {
			if middle := p.Y - drops[p.X]; middle >= 0 && middle < height {
				votes[middle]++
			}
		}
		for middle, length := range votes {
			if length > lengths[middle] {
				best[middle], lengths[middle] = line{middle, slope}, length
			}
		}
	}
	var long, whole []line
	distinct := 0
	for middle, length := range lengths {
		if length < width*2/5 {
			continue
		}
		if len(long) == 0 || long[len(long)-1].middle < middle-1 {
			distinct++
		}
		long = append(long, best[middle])
		if length > width*9/10 {
			whole = append(whole, best[middle])
		}
	}
	if distinct >= leastLines {
		return long
	}
	return whole
}
