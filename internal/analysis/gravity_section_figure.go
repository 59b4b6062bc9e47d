package analysis

import (
	"cmp"
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"seisd/gravity"
	"seisd/gravity/section"
	"seisd/internal/figure"
)

// legendShare is the room, as a share of the profile, left on the right for legends.
const legendShare = 0.26

type profileCurve struct {
	label  string
	values []float64
	colour color.Color
	dots   bool
}

func profilePanel(title string, points []gravity.Point, curves ...profileCurve) *figure.Panel {
	order := make([]int, len(points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(points[a].X, points[b].X) })
	panel := figure.NewPanel(title, "x, km", "Gravity, mGal")
	for _, curve := range curves {
		var x, y []float64
		const mostShown = 5000
		for k := 0; k < len(order); k += len(order)/mostShown + 1 {
			x, y = append(x, points[order[k]].X), append(y, curve.values[order[k]])
		}
		if curve.dots {
			panel.Points(curve.label, x, y, curve.colour).Radius = 1.5
		} else {
			panel.Line(curve.label, x, y, curve.colour)
		}
	}
	return panel
}

// evenTicks pads the labels to one width, so that stacked panels line up.
type evenTicks struct{ plot.Ticker }

func (e evenTicks) Ticks(low, high float64) []plot.Tick {
	return append(e.Ticker.Ticks(low, high), plot.Tick{Value: low, Label: "            "})
}

// alignProfiles gives stacked panels one size and one range of x.
func alignProfiles(panels []*figure.Panel, left, right float64) []*figure.Panel {
	for _, panel := range panels {
		panel.Width, panel.Height = 9*vg.Inch, 2.9*vg.Inch
		panel.X.Min, panel.X.Max = left, right+legendShare*(right-left)
		panel.Y.Tick.Marker = evenTicks{panel.Y.Tick.Marker}
	}
	return panels
}

func drawOutline(panel *figure.Panel, label string, polygon gravity.Polygon, colour color.Color) {
	var x, z []float64
	for _, v := range polygon.Vertices {
		x, z = append(x, v.X), append(z, v.Z)
	}
	panel.Fill(label, x, z, colour)
	panel.Line("", append(x, x[0]), append(z, z[0]), figure.Black).Width = 0.6
}

const mostLegendEntries = 11

func polygonPanels(polygons []gravity.Polygon, points []gravity.Point, field []float64) []*figure.Panel {
	panel := figure.NewPanel("Density contrast", "x, km", "Depth, km")
	var densities []float64
	for _, polygon := range polygons {
		densities = append(densities, polygon.Density)
	}
	scale := figure.Diverging("", densities)
	labelled := map[float64]bool{}
	for _, polygon := range polygons {
		label := ""
		if !labelled[polygon.Density] && len(labelled) < mostLegendEntries {
			label, labelled[polygon.Density] = fmt.Sprintf("%g kg/m³", polygon.Density), true
		}
		drawOutline(panel, label, polygon, figure.Faint(scale.Colour(polygon.Density), 0.7))
	}
	x, _, z := coordinatesOf(points)
	const mostMarked = 500
	if len(points) <= mostMarked {
		panel.Points("stations", x, z, figure.Black).Radius = 1.2
	}
	panel.DepthDown()
	left, right := slices.Min(x), slices.Max(x)
	if left == right {
		left, right = left-1, right+1
	}
	// Bodies that run on past the last station would lie under the legend.
	margin := (panel.Y.Max - panel.Y.Min) / 25
	top, bottom, end := panel.Y.Min-margin, panel.Y.Max+margin, 2*right-left
	panel.Fill("", []float64{right, end, end, right}, []float64{top, top, bottom, bottom}, color.White)
	profile := profilePanel("Gravity of the polygons", points, profileCurve{"", field, figure.Blue, slices.Min(z) != slices.Max(z) || len(x) == 1})
	return alignProfiles([]*figure.Panel{profile, panel}, left, right)
}

// sectionPanel gives each bed's name a colour, and lists its densities.
func sectionPanel(model section.Model, bodies []section.Body) *figure.Panel {
	panel := figure.NewPanel("Section, with densities in kg/m³", "x, km", "Depth, km")
	var names []string
	densities := map[string][]float64{}
	for _, body := range bodies {
		if densities[body.Bed] == nil {
			names = append(names, body.Bed)
		}
		densities[body.Bed] = append(densities[body.Bed], body.Polygon.Density+model.Reference)
	}
	for i, name := range names {
		low, high := slices.Min(densities[name]), slices.Max(densities[name])
		label := fmt.Sprintf("%.14s %.0f", name, low)
		if high-low >= 1 {
			label += fmt.Sprintf("–%.0f", high)
		}
		if i >= mostLegendEntries {
			label = ""
		}
		const hues = 6 // without black
		colour := figure.Faint(figure.Series(i%hues), 0.75-0.45*float64(i/hues%2))
		for _, body := range bodies {
			if body.Bed == name {
				drawOutline(panel, label, body.Polygon, colour)
				label = ""
			}
		}
	}
	panel.DepthDown()
	return panel
}
