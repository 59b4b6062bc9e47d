package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"seisd/align"
	"seisd/internal/dsp"
	"seisd/internal/figure"
	"seisd/raytrace"
	"seisd/seis"
)

// mostWiggles is how many traces a section shows as named lines. More are shown as colours.
const mostWiggles = 64

func alignmentFigures(event seis.Event, channels []alignedChannel, o align.Options) []Attachment {
	shown := slices.DeleteFunc(slices.Clone(channels), func(c alignedChannel) bool { return len(c.delay.Filtered.Samples) == 0 })
	if len(shown) == 0 {
		return nil
	}
	slices.SortStableFunc(shown, func(a, b alignedChannel) int { return cmp.Compare(a.path.DistanceDeg, b.path.DistanceDeg) })
	title := fmt.Sprintf("%s, %s, %g-%g Hz", event.Time.Format("2006-01-02 15:04"), shown[len(shown)/2].arrival.Phase, o.LowHz, o.HighHz)
	figures := []Attachment{{"section.png", func() ([]byte, error) {
		return figure.PNG(2, recordSection("Before: "+title, shown, o, false), recordSection("After alignment", shown, o, true))
	}}}
	if slices.ContainsFunc(shown, func(c alignedChannel) bool { return c.delay.Reason == "" }) {
		figures = append(figures, Attachment{"delays.png", func() ([]byte, error) { return figure.PNG(1, delayPanel("Delays: "+title, shown)) }})
	}
	return figures
}

// recordSection draws the traces by distance, each scaled to its largest value.
func recordSection(title string, channels []alignedChannel, o align.Options, aligned bool) *figure.Panel {
	times := floats.Span(make([]float64, 400), o.StartS-o.MaxLagS, o.EndS+o.MaxLagS)
	panel := figure.NewPanel(title, "Time after the predicted arrival, s", "")
	panel.Width, panel.Height = 6*vg.Inch, 8*vg.Inch
	if aligned {
		panel.X.Label.Text = "Time after the measured arrival, s (rejected channels marked in orange)"
	}
	var ticks plot.ConstantTicks
	var rows, amplitudes, rejected []float64
	for i, c := range channels {
		row, trace := float64(i), sectionTrace(c, times, aligned)
		isRejected := aligned && c.delay.Reason != ""
		if len(channels) > mostWiggles {
			rows, amplitudes = append(rows, row), append(amplitudes, trace...)
			if isRejected {
				rejected = append(rejected, row)
			}
			if i%(len(channels)/10) == 0 {
				ticks = append(ticks, plot.Tick{Value: row, Label: fmt.Sprintf("%.1f°", c.path.DistanceDeg)})
			}
			continue
		}
		colour := figure.Black
		if isRejected {
			colour = figure.Orange
		}
		floats.Scale(0.9, trace)
		floats.AddConst(row, trace)
		panel.Line("", times, trace, colour).Width = 0.7
		ticks = append(ticks, plot.Tick{Value: row, Label: fmt.Sprintf("%.20s %.1f°", c.ID.Network+"."+c.ID.Station, c.path.DistanceDeg)})
	}
	if len(rows) > 0 {
		panel.HeatMap(times, rows, amplitudes, figure.Diverging("Scaled amplitude", []float64{-1, 1}))
		panel.Points("", slices.Repeat(times[2:3], len(rejected)), rejected, figure.Orange)
		panel.Y.Label.Text = "Channels in order of distance"
	}
	for _, edge := range []float64{o.StartS, o.EndS} {
		panel.Line("", []float64{edge, edge}, []float64{-0.5, float64(len(channels)) - 0.5}, figure.Green).Dashes = []vg.Length{4, 3}
	}
	panel.Y.Tick.Marker = ticks
	return panel
}

func sectionTrace(c alignedChannel, times []float64, aligned bool) []float64 {
	filtered := c.delay.Filtered
	firstS, sign := times[0]-filtered.Start.Sub(c.Predicted).Seconds(), 1.0
	if aligned && c.delay.Measured {
		firstS, sign = firstS+c.delay.DelayS, float64(c.delay.Polarity)
	}
	trace := make([]float64, len(times))
	dsp.Resample(trace, filtered.Samples, firstS*filtered.RateHz, (times[1]-times[0])*filtered.RateHz)
	if largest := floats.Norm(trace, math.Inf(1)); largest > 0 {
		floats.Scale(sign/largest, trace)
	}
	return trace
}

// delayPanel is a profile for a linear array, and a map for any other.
func delayPanel(title string, channels []alignedChannel) *figure.Panel {
	var lats, lons, delays, errors, otherLats, otherLons []float64
	for _, c := range channels {
		// Longitudes stay together across the date line.
		lon := channels[0].station.LongitudeDeg + math.Remainder(c.station.LongitudeDeg-channels[0].station.LongitudeDeg, 360)
		if c.delay.Reason != "" {
			otherLats, otherLons = append(otherLats, c.station.LatitudeDeg), append(otherLons, lon)
			continue
		}
		lats, lons = append(lats, c.station.LatitudeDeg), append(lons, lon)
		delays, errors = append(delays, c.delay.DelayS), append(errors, c.delay.ErrorS)
	}
	if alongKm, azimuthDeg, isLine := alongArray(lats, lons); isLine {
		panel := figure.NewPanel(title, fmt.Sprintf("Distance along the array towards %.0f°, km", azimuthDeg), "Delay, s (late is up)")
		panel.ErrorBars(alongKm, delays, errors, figure.Blue)
		panel.Points("", alongKm, delays, figure.Blue)
		return panel
	}
	panel := figure.NewPanel(title, "Longitude, °", "Latitude, °")
	panel.Width, panel.Height = 8*vg.Inch, 6*vg.Inch
	panel.Aspect = 1 / max(0.1, math.Cos(floats.Sum(lats)/float64(len(lats))*math.Pi/180))
	if len(otherLats) > 0 {
		panel.Points("rejected", otherLons, otherLats, figure.Grey).Radius = 1.3
	}
	panel.ColouredPoints(lons, lats, delays, figure.Diverging("Delay, s (positive is late)", delays))
	return panel
}

// alongArray places the stations on their best line, and reports whether the
// array is at least five times as long as it is wide.
func alongArray(latsDeg, lonsDeg []float64) (alongKm []float64, azimuthDeg float64, isLine bool) {
	line := raytrace.FitLine(latsDeg, lonsDeg)
	var acrossKm []float64
	for i := range latsDeg {
		point := line.Project(latsDeg[i], lonsDeg[i])
		alongKm, acrossKm = append(alongKm, point.XKm), append(acrossKm, point.YKm)
	}
	return alongKm, line.AzimuthDeg, floats.Max(alongKm) > 5*(floats.Max(acrossKm)-floats.Min(acrossKm))
}
