package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	colourBarRoom  = vg.Length(62)
	colourBarWidth = vg.Length(10)
)

// A Scale maps values from Min to Max on to colours.
type Scale struct {
	Label    string
	Min, Max float64
	stops    []color.NRGBA
}

// Sequential spans the values from dark violet to yellow, growing in lightness.
func Sequential(label string, values []float64) Scale {
	low, high := span(values)
	return Scale{label, low, high, []color.NRGBA{
		{68, 1, 84, 255}, {59, 82, 139, 255}, {33, 145, 140, 255}, {94, 201, 98, 255}, {253, 231, 37, 255}}}
}

// Diverging is blue below zero, white at zero and red above.
func Diverging(label string, values []float64) Scale {
	low, high := span(values)
	size := max(-low, high)
	return Scale{label, -size, size, []color.NRGBA{
		{33, 80, 160, 255}, {115, 170, 210, 255}, {247, 247, 247, 255}, {235, 140, 105, 255}, {170, 24, 43, 255}}}
}

// span returns the range of the finite values, widened if it is empty.
func span(values []float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, value := range values {
		if finite(value) {
			low, high = min(low, value), max(high, value)
		}
	}
	switch {
	case low > high:
		return -1, 1
	case low == high:
		return low - 1, high + 1
	}
	return low, high
}

// Colour returns the colour of a value; values past the ends take the end colours.
func (s Scale) Colour(value float64) color.NRGBA {
	position := (value - s.Min) / (s.Max - s.Min)
	if math.IsNaN(position) {
		return color.NRGBA{}
	}
	position = min(max(position, 0), 1) * float64(len(s.stops)-1)
	below := min(int(position), len(s.stops)-2)
	a, b, weight := s.stops[below], s.stops[below+1], position-float64(below)
	mix := func(a, b uint8) uint8 { return uint8(float64(a) + weight*(float64(b)-float64(a)) + 0.5) }
	return color.NRGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 255}
}

func (s Scale) drawBar(area draw.Canvas) {
	const steps = 64
	left, right := area.Min.X, area.Min.X+colourBarWidth
	for i := range steps {
		bottom, top := area.Y(float64(i)/steps), min(area.Y(float64(i+1)/steps)+1, area.Max.Y)
		area.FillPolygon(s.Colour(s.Min+(s.Max-s.Min)*(float64(i)+0.5)/steps),
			[]vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}})
	}
	axis := styledPlot("", "", "").Y
	numbers, label := axis.Tick.Label, axis.Label.TextStyle
	numbers.XAlign, numbers.YAlign = draw.XLeft, draw.YCenter
	widest := vg.Length(0)
	for _, tick := range (roundTicks{}).Ticks(s.Min, s.Max) {
		y := area.Y((tick.Value - s.Min) / (s.Max - s.Min))
		area.StrokeLine2(axis.Tick.LineStyle, right, y, right+3, y)
		area.FillText(numbers, vg.Point{X: right + 5, Y: y}, tick.Label)
		widest = max(widest, numbers.Width(tick.Label))
	}
	label.Rotation, label.XAlign, label.YAlign = math.Pi/2, draw.XCenter, draw.YTop
	area.FillText(label, vg.Point{X: right + widest + 9, Y: area.Center().Y}, s.Label)
}
