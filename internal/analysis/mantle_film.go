package analysis

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg"

	"seisd/internal/figure"
	"seisd/wave2d"
)

const snapshotPanels = 12

func seismogramPanel(label string, e wave2d.Experiment, r *wave2d.Record) *figure.Panel {
	const mostTraces = 60
	panel := figure.NewPanel(fmt.Sprintf("Synthetic seismograms (%s); grey is the 1-D earth", label), "Time, s", alongLineLabel)
	panel.Width, panel.Height = 8*vg.Inch, 6*vg.Inch
	times := make([]float64, len(r.Traces[0]))
	for n := range times {
		times[n] = r.StartS + float64(n)*r.StepS
	}
	largest := 0.0
	for _, trace := range r.Traces {
		largest = max(largest, floats.Norm(trace, math.Inf(1)))
	}
	stride := 1 + len(r.Traces)/mostTraces
	gain := 1.5 * max(1, slices.Max(e.StationsKm)-slices.Min(e.StationsKm)) * float64(stride) / float64(len(r.Traces)) / largest
	for i := 0; i < len(r.Traces); i += stride {
		placed := func(v float64) float64 { return e.StationsKm[i] + gain*v }
		panel.Line("", times, columnOf(r.References[i], placed), figure.Grey).Width = 0.6
		panel.Line("", times, columnOf(r.Traces[i], placed), figure.Blue).Width = 0.9
	}
	return panel
}

// snapshotScale suits the median snapshot, so a source's first moments saturate.
func snapshotScale(r *wave2d.Record) figure.Scale {
	peaks := columnOf(r.Snapshots, func(s wave2d.Snapshot) float64 { return float64(max(slices.Max(s.Values), -slices.Min(s.Values))) })
	slices.Sort(peaks)
	return figure.Diverging("Displacement", []float64{0, peaks[len(peaks)/2]})
}

func snapshotPanel(e wave2d.Experiment, r *wave2d.Record, snapshot wave2d.Snapshot, scale figure.Scale, width vg.Length) *figure.Panel {
	leftKm, rightKm, bottomKm := r.XKm[0], r.XKm[len(r.XKm)-1], r.DepthKm[len(r.DepthKm)-1]
	panel := figure.NewPanel(fmt.Sprintf("t = %.1f s", snapshot.TimeS), "x, km", "Depth, km")
	shape := bottomKm / (rightKm - leftKm)
	panel.Width, panel.Height = width, (width-1.7*vg.Inch)*vg.Length(min(1.3, max(0.4, shape)))+0.95*vg.Inch
	if shape > 0.2 {
		panel.Aspect = 1
	}
	panel.DepthDown()
	panel.HeatMap(r.XKm, r.DepthKm, columnOf(snapshot.Values, func(v float32) float64 { return float64(v) }), scale)
	for _, anomaly := range e.Medium.Anomalies {
		outlineAnomaly(panel, "", anomaly, e.Medium.Flat, figure.Black).Width = 0.7
	}
	markStations(panel, e.StationsKm)
	frameSection(panel, leftKm, rightKm, bottomKm)
	return panel
}

// drawSnapshots leaves out the last fifth of the record, which is mostly coda.
func drawSnapshots(e wave2d.Experiment, r *wave2d.Record) ([]byte, error) {
	shown := max(min(snapshotPanels, len(r.Snapshots)), len(r.Snapshots)*4/5)
	panels, scale := make([]*figure.Panel, min(snapshotPanels, shown)), snapshotScale(r)
	for i := range panels {
		panels[i] = snapshotPanel(e, r, r.Snapshots[(i+1)*shown/len(panels)-1], scale, 4*vg.Inch)
	}
	return figure.PNG(3, panels...)
}

func drawAnimation(ctx context.Context, e wave2d.Experiment, r *wave2d.Record) ([]byte, error) {
	const shades, greys, frameCentiseconds = 95, 32, 12
	scale := snapshotScale(r)
	var palette color.Palette
	for _, value := range floats.Span(make([]float64, shades), scale.Min, scale.Max) {
		palette = append(palette, scale.Colour(value))
	}
	for i := range greys {
		palette = append(palette, color.Gray{uint8(255 * i / (greys - 1))})
	}
	nearest := make(map[color.RGBA]uint8)
	var film gif.GIF
	for _, snapshot := range r.Snapshots {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		picture := figure.Image(1, snapshotPanel(e, r, snapshot, scale, 5.5*vg.Inch))
		frame := image.NewPaletted(picture.Bounds(), palette)
		for i := range frame.Pix {
			pixel := color.RGBAModel.Convert(picture.At(i%frame.Stride, i/frame.Stride)).(color.RGBA)
			index, known := nearest[pixel]
			if !known {
				index = uint8(palette.Index(pixel))
				nearest[pixel] = index
			}
			frame.Pix[i] = index
		}
		film.Image, film.Delay = append(film.Image, frame), append(film.Delay, frameCentiseconds)
	}
	var out bytes.Buffer
	err := gif.EncodeAll(&out, &film)
	return out.Bytes(), err
}
