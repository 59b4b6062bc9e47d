package analysis

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"seisd/internal/figure"
	"seisd/raytrace"
	"seisd/seis"
)

const alongLineLabel = "Distance along the line, km"

// patternPanel stacks the waves' delays by distance, each about a line of its
// own. Either set of delays may be nil.
func patternPanel(title string, patterns []pattern, observed, simulated [][]float64) *figure.Panel {
	largest := 0.02
	for _, delays := range slices.Concat(observed, simulated) {
		largest = max(largest, floats.Norm(delays, math.Inf(1)))
	}
	decade := math.Pow10(int(math.Floor(math.Log10(2 * largest))))
	gapS := decade * math.Ceil(2*largest/decade)
	order := make([]int, len(patterns))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(givenOr(patterns[a].distanceDeg, 0), givenOr(patterns[b].distanceDeg, 0)),
			cmp.Compare(patterns[b].plane.AlongSPerKm, patterns[a].plane.AlongSPerKm))
	})

	panel := figure.NewPanel(title, alongLineLabel, fmt.Sprintf("Delay about each wave's line; lines are %.3g s apart, late is up", gapS))
	panel.Width, panel.Height = 6.5*vg.Inch, vg.Length(min(20, max(5, 0.45*float64(len(patterns)))))*vg.Inch
	var ticks plot.ConstantTicks
	for level, i := range order {
		baseS := float64(level) * gapS
		ticks = append(ticks, plot.Tick{Value: baseS, Label: patterns[i].label()}, plot.Tick{Value: baseS + gapS/2})
		xKm, byX := patterns[i].xKm(), make([]int, len(patterns[i].stations))
		floats.ArgsortStable(xKm, byX)
		raised := func(delays []float64) []float64 {
			return columnOf(byX, func(j int) float64 { return baseS + delays[j] })
		}
		panel.Line("", []float64{xKm[0], xKm[len(xKm)-1]}, []float64{baseS, baseS}, figure.Grey).Width = 0.6
		if simulated != nil {
			panel.Line("", xKm, raised(simulated[i]), figure.Series(level))
		}
		if observed != nil {
			panel.Points("", xKm, raised(observed[i]), figure.Series(level))
		}
	}
	panel.Y.Tick.Marker, panel.Y.Min, panel.Y.Max = ticks, -gapS/2, (float64(len(order))-0.5)*gapS
	return panel
}

// mantlePanel draws the medium's speeds against its 1-D earth's, from the
// surface down to a corner at each side.
func mantlePanel(title string, medium raytrace.Medium, leftKm, rightKm, bottomKm float64) *figure.Panel {
	const columns, rows = 300, 240
	panel := figure.NewPanel(title, alongLineLabel, "Depth, km")
	panel.Width, panel.Height = 8*vg.Inch, vg.Length(min(7, max(3.5, 1.2+6*bottomKm/(rightKm-leftKm))))*vg.Inch
	if ratio := bottomKm / (rightKm - leftKm); ratio > 0.2 && ratio < 3 {
		panel.Aspect = 1
	}
	panel.DepthDown()
	if medium.Grid != nil || len(medium.Anomalies) > 0 {
		x, depths := floats.Span(make([]float64, columns), leftKm, rightKm), floats.Span(make([]float64, rows), 0, bottomKm)
		percent := make([]float64, 0, columns*rows)
		for _, depthKm := range depths {
			background := medium.Earth.VpKmS(depthKm)
			speeds := slices.Repeat([]float64{background}, columns)
			medium.Perturb(speeds, raytrace.Point{XKm: leftKm, DepthKm: depthKm}, x[1]-x[0])
			for _, speed := range speeds {
				percent = append(percent, 100*(speed/background-1))
			}
		}
		panel.HeatMap(x, depths, percent, figure.Diverging("P speed over the 1-D earth's, %", percent).Reversed())
	}
	return panel
}

func frameSection(panel *figure.Panel, leftKm, rightKm, bottomKm float64) {
	panel.X.Min, panel.X.Max, panel.Y.Min, panel.Y.Max = leftKm, rightKm, -bottomKm/50, bottomKm
	panel.Legend.Top, panel.Legend.Left = false, true
}

func markStations(panel *figure.Panel, xKm []float64) {
	glyph := panel.Points("", xKm, make([]float64, len(xKm)), figure.Black)
	glyph.Shape, glyph.Radius = draw.PyramidGlyph{}, 2.5
}

// outlineAnomaly draws the ellipse one standard deviation from the centre.
func outlineAnomaly(panel *figure.Panel, label string, a raytrace.Anomaly, flat bool, colour color.Color) *draw.LineStyle {
	sinDip, cosDip := math.Sincos(a.DipDeg * math.Pi / 180)
	var x, depth []float64
	for _, angle := range floats.Span(make([]float64, 61), 0, 2*math.Pi) {
		long, short := a.LongKm*math.Cos(angle), a.ShortKm*math.Sin(angle)
		right := long*cosDip - short*sinDip
		if !flat {
			right /= 1 - a.DepthKm/seis.EarthRadiusKm
		}
		x, depth = append(x, a.XKm+right), append(depth, a.DepthKm+long*sinDip+short*cosDip)
	}
	return panel.Line(label, x, depth, colour)
}

// rayPanel projects the rays on the line's plane, the early ones thick.
func rayPanel(t *traced, early [][]bool) *figure.Panel {
	const mostRays = 60 // of each wave
	leftKm, rightKm, bottomKm := math.Inf(1), math.Inf(-1), 1.0
	for _, tracing := range t.tracings {
		for _, at := range slices.Concat(tracing.Rays...) {
			leftKm, rightKm, bottomKm = min(leftKm, at.XKm), max(rightKm, at.XKm), max(bottomKm, at.DepthKm)
		}
	}
	leftKm, rightKm = leftKm-bottomKm/5, rightKm+bottomKm/20
	panel := mantlePanel("Rays; the thick ones arrive early", t.medium, leftKm, rightKm, bottomKm)
	for i, tracing := range t.tracings {
		for j := 0; j < len(tracing.Rays); j += 1 + len(tracing.Rays)/mostRays {
			path, colour, width := tracing.Rays[j], figure.Faint(figure.Series(i+1), 0.7), vg.Length(0.4)
			if early[i][j] {
				colour, width = figure.Series(i+1), 1.5
			}
			panel.Line("", columnOf(path, func(p raytrace.Point) float64 { return p.XKm }),
				columnOf(path, func(p raytrace.Point) float64 { return p.DepthKm }), colour).Width = width
		}
		if len(t.tracings) <= 7 {
			panel.Line(t.patterns[i].label(), nil, nil, figure.Series(i+1))
		}
		markStations(panel, t.patterns[i].xKm())
	}
	for _, anomaly := range t.medium.Anomalies {
		outlineAnomaly(panel, "", anomaly, t.medium.Flat, figure.Black)
	}
	frameSection(panel, leftKm, rightKm, bottomKm)
	return panel
}

func (f foundAnomaly) sectionPanel() *figure.Panel {
	const outlines = 40
	low, high := f.fit.Best.Extent(f.search.Flat)
	var stationsKm []float64
	for _, p := range f.patterns {
		stationsKm = append(stationsKm, p.xKm()...)
	}
	leftKm, rightKm, bottomKm := min(low.XKm, slices.Min(stationsKm))-80, max(high.XKm, slices.Max(stationsKm))+80, high.DepthKm+20
	medium := raytrace.Medium{Earth: f.search.Earth, Flat: f.search.Flat, Anomalies: []raytrace.Anomaly{f.fit.Best}}
	panel := mantlePanel(fmt.Sprintf("Best anomaly, misfit %.3f s rms", f.fit.RMSS), medium, leftKm, rightKm, bottomKm)
	label := "acceptable models"
	for i := 0; i < len(f.fit.Acceptable); i += 1 + len(f.fit.Acceptable)/outlines {
		outlineAnomaly(panel, label, f.fit.Acceptable[i], medium.Flat, figure.Faint(figure.Orange, 0.6)).Width = 0.5
		label = ""
	}
	outlineAnomaly(panel, "best, at one sigma", f.fit.Best, medium.Flat, figure.Black)
	markStations(panel, stationsKm)
	frameSection(panel, leftKm, rightKm, bottomKm)
	return panel
}

// tradeoffPanels show the acceptable models by pairs of parameters.
func (f foundAnomaly) tradeoffPanels() []*figure.Panel {
	labels := []string{"Amplitude", "x, km", "Depth, km", "Long sigma, km", "Short sigma, km", "Dip, degrees"}
	best := gaussianValues(f.fit.Best)
	var panels []*figure.Panel
	for _, pair := range [][2]int{{0, 3}, {1, 2}, {5, 4}} {
		of := func(parameter int) []float64 {
			return columnOf(f.fit.Acceptable, func(a raytrace.Anomaly) float64 { return gaussianValues(a)[parameter] })
		}
		panel := figure.NewPanel("Acceptable models, and the best", labels[pair[0]], labels[pair[1]])
		panel.Width, panel.Height = 3.8*vg.Inch, 3.6*vg.Inch
		panel.Points("", of(pair[0]), of(pair[1]), figure.Faint(figure.Blue, 0.3)).Radius = 1.5
		panel.Points("", best[pair[0]:][:1], best[pair[1]:][:1], figure.Red).Radius = 4
		panels = append(panels, panel)
	}
	panels[1].DepthDown()
	return panels
}
