package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Line joins the points. The style that it returns may be changed: width, dashes.
func (p *Panel) Line(label string, x, y []float64, c color.Color) *draw.LineStyle {
	line := &plotter.Line{XYs: finitePoints(x, y), LineStyle: draw.LineStyle{Color: c, Width: 1.3}}
	if len(line.XYs) > 0 {
		p.Add(line)
	}
	if label != "" {
		p.Legend.Add(label, line)
	}
	return &line.LineStyle
}

// Points marks the points with dots. The style that it returns may be changed.
func (p *Panel) Points(label string, x, y []float64, c color.Color) *draw.GlyphStyle {
	scatter := &plotter.Scatter{XYs: finitePoints(x, y), GlyphStyle: draw.GlyphStyle{Color: c, Radius: 2.2, Shape: draw.CircleGlyph{}}}
	p.Add(scatter)
	if label != "" {
		p.Legend.Add(label, scatter)
	}
	return &scatter.GlyphStyle
}

// ErrorBars draws y ± sigma at each point.
func (p *Panel) ErrorBars(x, y, sigma []float64, c color.Color) {
	for i := range x {
		p.Line("", []float64{x[i], x[i]}, []float64{y[i] - sigma[i], y[i] + sigma[i]}, c).Width = 0.8
	}
}

// Fill shades a polygon, such as a body or the band between two curves.
func (p *Panel) Fill(label string, x, y []float64, c color.Color) {
	polygon := &plotter.Polygon{XYs: []plotter.XYs{finitePoints(x, y)}, Color: c}
	polygon.LineStyle.Color = color.Transparent
	if len(polygon.XYs[0]) > 2 {
		p.Add(polygon)
	}
	if label != "" {
		p.Legend.Add(label, polygon)
	}
}

// ColouredPoints marks each point with the colour of its value, and adds the colour bar.
func (p *Panel) ColouredPoints(x, y, values []float64, scale Scale) {
	var shown []float64
	var points plotter.XYs
	for i, value := range values {
		if finite(x[i]) && finite(y[i]) && finite(value) {
			points, shown = append(points, plotter.XY{X: x[i], Y: y[i]}), append(shown, value)
		}
	}
	radius := vg.Length(min(5, max(2.5, 60/math.Sqrt(float64(len(points))))))
	p.Add(&plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: Grey, Radius: radius + 0.5, Shape: draw.CircleGlyph{}}},
		&plotter.Scatter{XYs: points, GlyphStyleFunc: func(i int) draw.GlyphStyle {
			return draw.GlyphStyle{Color: scale.Colour(shown[i]), Radius: radius, Shape: draw.CircleGlyph{}}
		}})
	p.scale = &scale
}

func finitePoints(x, y []float64) plotter.XYs {
	points := make(plotter.XYs, 0, len(x))
	for i := range x {
		if finite(x[i]) && finite(y[i]) {
			points = append(points, plotter.XY{X: x[i], Y: y[i]})
		}
	}
	return points
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
