// Package figure draws the project's figures in one style, as PNG.
//
//	panel := figure.NewPanel("Fit", "Period, s", "Group velocity, km/s")
//	panel.Points("observed", periods, observed, figure.Black)
//	panel.Line("best model", periods, predicted, figure.Blue)
//	png, err := figure.PNG(1, panel)
//
// A NaN in the data leaves that point or cell blank. An empty label keeps a
// series out of the legend.
package figure

import (
	"bytes"
	"image"
	"image/color"
	"image/png"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

const (
	dotsPerInch = 110
	margin      = vg.Length(8)
)

// The series colours stay apart under colour blindness (Okabe and Ito 2008).
var (
	Black  = color.NRGBA{0x22, 0x22, 0x22, 0xff}
	Grey   = color.NRGBA{0x99, 0x99, 0x99, 0xff}
	Blue   = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	Red    = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	Green  = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	Orange = color.NRGBA{0xe6, 0x9f, 0x00, 0xff}
	Purple = color.NRGBA{0xcc, 0x79, 0xa7, 0xff}
	Sky    = color.NRGBA{0x56, 0xb4, 0xe9, 0xff}
)

// Series returns the colour of the i-th of several series.
func Series(i int) color.NRGBA {
	cycle := [...]color.NRGBA{Blue, Red, Green, Orange, Purple, Sky, Black}
	return cycle[i%len(cycle)]
}

// Faint returns c with an opacity from 0 to 1.
func Faint(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(255 * opacity)
	return c
}

// A Panel is one set of axes. The embedded plot takes any other gonum plotter,
// and axis limits, which are set after the data are added.
type Panel struct {
	*plot.Plot
	Width, Height vg.Length
	// Aspect, if positive, fixes the drawn length of a y unit over that of an
	// x unit: 1 for a map in km.
	Aspect float64

	scale *Scale // drawn as a colour bar
}

// NewPanel returns empty axes with a light grid. Labels carry units: "Depth, km".
func NewPanel(title, xLabel, yLabel string) *Panel {
	p := &Panel{Plot: styledPlot(title, xLabel, yLabel), Width: 5.6 * vg.Inch, Height: 4.2 * vg.Inch}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe8}, color.Gray{0xe8}
	p.Add(grid)
	return p
}

func styledPlot(title, xLabel, yLabel string) *plot.Plot {
	sans := func(size vg.Length) font.Font { return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size} }
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.TextStyle.Font, p.Title.Padding = sans(12), 6
	p.Legend.TextStyle.Font, p.Legend.Top, p.Legend.Padding = sans(9), true, 2
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(9)
		axis.Label.Padding, axis.Tick.Length, axis.Tick.Marker = 3, 5, roundTicks{}
	}
	return p
}

// DepthDown makes y grow downward.
func (p *Panel) DepthDown() { p.Y.Scale = plot.InvertedScale{Normalizer: p.Y.Scale} }

// Image draws the panels in rows of the given length, all at the first one's size.
func Image(columns int, panels ...*Panel) image.Image {
	columns = min(columns, len(panels))
	rows := (len(panels) + columns - 1) / columns
	canvas := vgimg.NewWith(vgimg.UseDPI(dotsPerInch),
		vgimg.UseWH(panels[0].Width*vg.Length(columns), panels[0].Height*vg.Length(rows)))
	tiles := draw.Tiles{Cols: columns, Rows: rows}
	for i, panel := range panels {
		panel.draw(draw.Crop(tiles.At(draw.New(canvas), i%columns, i/columns), margin, -2*margin, margin, -margin))
	}
	return canvas.Image()
}

// PNG encodes Image.
func PNG(columns int, panels ...*Panel) ([]byte, error) {
	var out bytes.Buffer
	err := png.Encode(&out, Image(columns, panels...))
	return out.Bytes(), err
}

func (p *Panel) draw(area draw.Canvas) {
	if p.scale != nil {
		area = draw.Crop(area, 0, -colourBarRoom, 0, 0)
	}
	if p.Aspect > 0 {
		area = p.cropToAspect(area)
	}
	p.Draw(area)
	if p.scale != nil {
		bar := p.DataCanvas(area)
		bar.Min.X, bar.Max.X = area.Max.X+margin, area.Max.X+colourBarRoom
		p.scale.drawBar(bar)
	}
}

func (p *Panel) cropToAspect(area draw.Canvas) draw.Canvas {
	size := p.DataCanvas(area).Size()
	heightPerWidth := vg.Length(p.Aspect * (p.Y.Max - p.Y.Min) / (p.X.Max - p.X.Min))
	if spare := size.Y - size.X*heightPerWidth; spare > 0 {
		return draw.Crop(area, 0, 0, spare/2, -spare/2)
	}
	spare := size.X - size.Y/heightPerWidth
	return draw.Crop(area, spare/2, -spare/2, 0, 0)
}
