// Package chart draws line charts in the project's one style, with gonum/plot.
// It imports nothing from the project.
package chart

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// A Panel is one pair of axes.
type Panel struct {
	Title, XLabel, YLabel string
	LogX, LogY            bool
	Series                []Series
}

// A Series is points joined by a line. Series of the same name have the same
// colour in every panel.
type Series struct {
	Name   string
	Points []Point
	// Line, if not nil, is what the line joins in place of all the points.
	Line []Point
	// Reference draws a dashed line without marks, as for a bound.
	Reference bool
}

// A Point has an error bar of Error above and below.
type Point struct {
	X, Y, Error float64
}

// Add puts a point into the named series, which it starts if need be.
func (p *Panel) Add(name string, reference bool, point Point) {
	i := slices.IndexFunc(p.Series, func(s Series) bool { return s.Name == name })
	if i < 0 {
		i, p.Series = len(p.Series), append(p.Series, Series{Name: name, Reference: reference})
	}
	p.Series[i].Points = append(p.Series[i].Points, point)
}

// Until returns the panel without the points whose X is greater than x.
func (p Panel) Until(x float64) Panel {
	cut := func(points []Point) []Point {
		return slices.DeleteFunc(slices.Clone(points), func(point Point) bool { return point.X > x })
	}
	p.Series = slices.Clone(p.Series)
	for i, s := range p.Series {
		p.Series[i].Points, p.Series[i].Line = cut(s.Points), cut(s.Line)
	}
	return p
}

// The first seven colours are Okabe and Ito's, which stay apart for colour-blind readers.
var (
	colours = []color.RGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0x20, 0x20, 0x20, 0xff},
		{0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x88, 0x88, 0x88, 0xff}, {0x60, 0x20, 0x70, 0xff},
	}
	marks = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}}
)

const (
	panelWidth, panelHeight = 5 * vg.Inch, 3.6 * vg.Inch
	legendRow               = 14 // points
)

// Write draws the panels as one PNG, up to three in a row, each above its legend.
// Panels that have the same series as the first share its legend.
func Write(w io.Writer, panels ...Panel) error {
	columns := min(len(panels), 3)
	if len(panels) == 4 {
		columns = 2
	}
	var names []string
	var legendHeight vg.Length
	for _, panel := range panels {
		legendHeight = max(legendHeight, vg.Length(legendRow*len(panel.Series)+4))
		for _, series := range panel.Series {
			if !slices.Contains(names, series.Name) {
				names = append(names, series.Name)
			}
		}
	}
	tiles := draw.Tiles{Cols: columns, Rows: (len(panels) + columns - 1) / columns, PadX: 20, PadY: 10, PadTop: 8, PadLeft: 8, PadRight: 16, PadBottom: 4}
	picture := vgimg.NewWith(vgimg.UseDPI(110), vgimg.UseWH(vg.Length(columns)*panelWidth, vg.Length(tiles.Rows)*(panelHeight+legendHeight)))
	for i, panel := range panels {
		p, legend, err := panel.build(names)
		if err != nil {
			return fmt.Errorf("cannot draw %q: %w", panel.Title, err)
		}
		tile := tiles.At(draw.New(picture), i%columns, i/columns)
		p.Draw(draw.Crop(tile, 0, 0, legendHeight, 0))
		if i == 0 || !slices.EqualFunc(panel.Series, panels[0].Series, func(a, b Series) bool { return a.Name == b.Name }) {
			legend.Draw(draw.Crop(tile, 40, 0, 0, legendHeight-tile.Size().Y-4))
		}
	}
	_, err := vgimg.PngCanvas{Canvas: picture}.WriteTo(w)
	return err
}

func (panel Panel) build(names []string) (*plot.Plot, *plot.Legend, error) {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = panel.Title, panel.XLabel, panel.YLabel
	p.Title.Padding, legend.Top, legend.Left, legend.Padding = 6, true, true, 2
	legend.TextStyle.Font.Size = 10
	for _, style := range []*draw.TextStyle{&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &legend.TextStyle} {
		style.Font.Variant = "Sans"
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe4}, color.Gray{0xe4}
	p.Add(grid)
	for _, series := range panel.Series {
		if err := series.addTo(p, &legend, slices.Index(names, series.Name), panel); err != nil {
			return nil, nil, err
		}
	}
	scale(&p.X, panel.LogX)
	scale(&p.Y, panel.LogY)
	return p, &legend, nil
}

type placed struct {
	plotter.XYs
	plotter.YErrors
}

// place returns the positions of the points that the panel's axes can show.
func (panel Panel) place(points []Point) (data placed) {
	for _, point := range points {
		x, y := position(point.X, panel.LogX), position(point.Y, panel.LogY)
		low, high := position(point.Y-point.Error, panel.LogY), position(point.Y+point.Error, panel.LogY)
		if plotter.CheckFloats(x, low, high) == nil {
			data.XYs = append(data.XYs, plotter.XY{X: x, Y: y})
			data.YErrors = append(data.YErrors, struct{ Low, High float64 }{y - low, high - y})
		}
	}
	return data
}

func (s Series) addTo(p *plot.Plot, legend *plot.Legend, style int, panel Panel) error {
	data := panel.place(s.Points)
	line, dots, err := plotter.NewLinePoints(data)
	if err != nil {
		return err
	}
	if s.Line != nil {
		line.XYs = panel.place(s.Line).XYs
	}
	colour := colours[style%len(colours)]
	line.Color, line.Width = colour, 1.2
	if s.Reference {
		line.Dashes = []vg.Length{4, 3}
		p.Add(line)
		if len(line.XYs) != 1 {
			legend.Add(s.Name, line)
			return nil
		}
		// One point makes no line, so it gets a mark.
		dots.XYs, dots.Color, dots.Shape, dots.Radius = line.XYs, colour, draw.CrossGlyph{}, 2.8
		p.Add(dots)
		legend.Add(s.Name, line, dots)
		return nil
	}
	bars, err := plotter.NewYErrorBars(data)
	if err != nil {
		return err
	}
	bars.Color, bars.CapWidth = colour, 0
	dots.Color, dots.Shape, dots.Radius = colour, marks[style%len(marks)], 2.8
	p.Add(line, bars, dots)
	legend.Add(s.Name, line, dots)
	return nil
}

// position returns where a value lies on its axis. Logarithms are taken here,
// because gonum's own logarithmic scale leaves wide gaps around the axes.
func position(value float64, logarithmic bool) float64 {
	if logarithmic {
		return math.Log10(value)
	}
	return value
}

// scale leaves a margin around the data, and gives the axis round ticks.
func scale(axis *plot.Axis, logarithmic bool) {
	if axis.Min > axis.Max { // there are no points
		axis.Min, axis.Max = 0, 1
	}
	margin := max((axis.Max-axis.Min)*0.05, math.Abs(axis.Max)*0.002, 1e-9)
	axis.Min, axis.Max, axis.Tick.Marker = axis.Min-margin, axis.Max+margin, plot.TickerFunc(linearTicks)
	if logarithmic {
		axis.Tick.Marker = plot.TickerFunc(logTicks)
	}
}

func tick(value float64) plot.Tick { return plot.Tick{Value: value, Label: fmt.Sprintf("%.6g", value)} }

func linearTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/4)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 8 {
			step *= factor
		}
	}
	for i := math.Ceil(low / step); i*step <= high; i++ {
		ticks = append(ticks, tick(i*step+0))
	}
	return ticks
}

func logTicks(low, high float64) (ticks []plot.Tick) {
	factors := []float64{1}
	if high-low < 1.3 {
		factors = []float64{1, 2, 3, 5, 7}
	} else if high-low < 3.3 {
		factors = []float64{1, 2, 5}
	}
	for decade := math.Floor(low); decade <= high; decade++ {
		for _, factor := range factors {
			if at := decade + math.Log10(factor); at >= low && at <= high {
				ticks = append(ticks, plot.Tick{Value: at, Label: tick(math.Pow(10, at)).Label})
			}
		}
	}
	return ticks
}
