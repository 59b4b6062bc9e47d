package figure

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Line joins the points. The style that it returns may be changed: width, dashes.
func (p *Panel) Line(label string, x, y []float64, c color.Color) *draw.LineStyle {
	line := &plotter.Line{XYs: thinned(finitePoints(x, y)), LineStyle: draw.LineStyle{Color: c, Width: 1.3}}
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
	scatter := &plotter.Scatter{XYs: thinned(finitePoints(x, y)), GlyphStyle: draw.GlyphStyle{Color: c, Radius: 2.2, Shape: draw.CircleGlyph{}}}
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

// maxPoints of a series are drawn. Drawing cannot be cancelled, and a million would take minutes.
const maxPoints = 20_000

// thinned keeps, of each run of a long series, the points that lie farthest in each direction.
func thinned(points plotter.XYs) plotter.XYs {
	if len(points) <= maxPoints {
		return points
	}
	var kept plotter.XYs
	for run := range slices.Chunk(points, len(points)/(maxPoints/4)+1) {
		var left, right, low, high int
		for i, p := range run {
			if p.X < run[left].X {
				left = i
			} else if p.X > run[right].X {
				right = i
			}
			if p.Y < run[low].Y {
				low = i
			} else if p.Y > run[high].Y {
				high = i
			}
		}
		for _, i := range slices.Compact(slices.Sorted(slices.Values([]int{left, right, low, high}))) {
			kept = append(kept, run[i])
		}
	}
	return kept
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
