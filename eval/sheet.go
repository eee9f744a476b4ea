package eval

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"

	"golang.org/x/image/draw"
	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/internal/pixels"
)

// A Strip is one labelled row of a sheet.
type Strip struct {
	Label, Note string // the note goes under the label
	Images      []byte // the first few are shown
}

// Strip returns a result's reconstructions, with its rate and distortion as the note.
func (r Result) Strip(label string) Strip {
	return Strip{label, fmt.Sprintf("%.2f bits, pixel MSE %.4f", r.BitsPerImage, r.PixelMSE), r.Reconstructions}
}

const (
	sheetColumns = 12
	sheetTile    = 56 // images are enlarged to about this
	sheetGap     = 6
)

var (
	unseenColour = color.RGBA{0x9e, 0xb8, 0xd9, 0xff}
	noteColour   = color.Gray{0x60}
)

// A row is a strip, and how to show it.
type row struct {
	Strip
	shape  pixels.Shape
	hidden func(at image.Point) bool // nil hides nothing
}

// tile returns one image of a row.
func (r row) tile(i int) image.Image {
	tile := image.NewRGBA(image.Rect(0, 0, r.shape.Width, r.shape.Height))
	for n := range r.shape.Width * r.shape.Height {
		at, pixel := image.Pt(n%r.shape.Width, n/r.shape.Width), r.Images[i*r.shape.Size()+n*r.shape.Channels:][:r.shape.Channels]
		colour := color.RGBA{pixel[0], pixel[len(pixel)/2], pixel[len(pixel)-1], 0xff}
		if r.hidden != nil && r.hidden(at) {
			colour = unseenColour
		}
		tile.SetRGBA(at.X, at.Y, colour)
	}
	return tile
}

// WriteSheet draws a PNG with a row each for the originals, for what the sender
// sees, for what the receiver has, and for every strip.
func WriteSheet(w io.Writer, model codec.Model, originals []byte, strips ...Strip) error {
	return WriteSheetWithSide(w, model, originals, nil, strips...)
}

// WriteSheetWithSide is WriteSheet for a model whose receiver has side images.
func WriteSheetWithSide(w io.Writer, model codec.Model, originals, sides []byte, strips ...Strip) error {
	g := pixels.GeometryOf(model)
	rows := []row{{Strip{"Original", "", originals}, g.Shape, nil}}
	if g.HasSideImage() && len(sides) > 0 {
		rows = append(rows, row{Strip{"The receiver has", "side images, " + g.SideShape().String(), sides}, g.SideShape(), nil})
	} else if !g.Side.Empty() {
		rows = append(rows,
			row{Strip{"The sender sees", "blue is hidden", originals}, g.Shape, func(at image.Point) bool { return at.In(g.Side) }},
			row{Strip{"The receiver has", "", originals}, g.Shape, func(at image.Point) bool { return !at.In(g.Side) }})
	}
	for _, strip := range strips {
		rows = append(rows, row{strip, g.Shape, nil})
	}
	cell := image.Pt(g.Width, g.Height).Mul(max(1, sheetTile/max(g.Width, g.Height)))
	return writeRows(w, rows, min(sheetColumns, len(originals)/g.Size()), cell)
}

// writeRows scales each image to fit a cell.
func writeRows(w io.Writer, rows []row, columns int, cell image.Point) error {
	large, largeErr := newFace(16)
	small, smallErr := newFace(13)
	if err := errors.Join(largeErr, smallErr); err != nil {
		return err
	}
	margin := 0
	for _, strip := range rows {
		margin = max(margin, font.MeasureString(large, strip.Label).Ceil(), font.MeasureString(small, strip.Note).Ceil())
	}
	margin += 4 * sheetGap
	pitch := image.Pt(cell.X+sheetGap, max(cell.Y, 40)+sheetGap)
	sheet := image.NewRGBA(image.Rect(0, 0, margin+columns*pitch.X, sheetGap+len(rows)*pitch.Y))
	draw.Draw(sheet, sheet.Rect, image.White, image.Point{}, draw.Src)

	for n, strip := range rows {
		top := sheetGap + n*pitch.Y
		baseline := top + pitch.Y/2 + 2
		if strip.Note != "" {
			baseline -= 8
			(&font.Drawer{Dst: sheet, Src: image.NewUniform(noteColour), Face: small, Dot: fixed.P(2*sheetGap, baseline+17)}).DrawString(strip.Note)
		}
		(&font.Drawer{Dst: sheet, Src: image.Black, Face: large, Dot: fixed.P(2*sheetGap, baseline)}).DrawString(strip.Label)
		width, height := strip.shape.Width, strip.shape.Height
		size := image.Pt(max(min(cell.X, cell.Y*width/height), 1), max(min(cell.Y, cell.X*height/width), 1))
		for i := range min(columns, len(strip.Images)/strip.shape.Size()) {
			tile := strip.tile(i)
			draw.NearestNeighbor.Scale(sheet, image.Rectangle{Max: size}.Add(image.Pt(margin+i*pitch.X, top)), tile, tile.Bounds(), draw.Src, nil)
		}
	}
	return png.Encode(w, sheet)
}

func newFace(size float64) (font.Face, error) {
	regular, err := opentype.Parse(goregular.TTF)
	if err != nil {
		return nil, err
	}
	return opentype.NewFace(regular, &opentype.FaceOptions{Size: size, DPI: 72, Hinting: font.HintingFull})
}
