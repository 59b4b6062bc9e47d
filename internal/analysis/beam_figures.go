package analysis

import (
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"seisd/align"
	"seisd/internal/dsp"
	"seisd/internal/figure"
	"seisd/internal/vec"
	"seisd/seis"
)

const beamGridPoints = 81

// draw shows the beam's power over slowness, and beside it the array response:
// the same for a perfect wave at the predicted slowness.
func (b beam) draw(o align.Options) ([]byte, error) {
	radiusKm := 0.0
	for i := range b.eastKm {
		radiusKm = max(radiusKm, math.Hypot(b.eastKm[i], b.northKm[i]))
	}
	// The grid reaches as far as shifts the farthest station by the largest lag and a period.
	reach := min((o.MaxLagS+1/math.Sqrt(o.LowHz*o.HighHz))/radiusKm*seis.KmPerDeg, 20)
	offsets := floats.Span(make([]float64, beamGridPoints), -reach, reach)
	power := b.panel(fmt.Sprintf("Beam power, %g-%g Hz", o.LowHz, o.HighHz), offsets, b.semblance(o))
	predicted := power.Points("predicted", []float64{b.predicted.east}, []float64{b.predicted.north}, figure.Red)
	predicted.Shape, predicted.Radius = draw.RingGlyph{}, 5
	if b.fit.Linear { // every slowness on this line fits alike
		from, to := b.measured.plus(slownessFrom(-2*reach, b.fit.AxisDeg+90)), b.measured.plus(slownessFrom(2*reach, b.fit.AxisDeg+90))
		x, y := power.X, power.Y
		power.Line("measured", []float64{from.east, to.east}, []float64{from.north, to.north}, figure.Red).Dashes = []vg.Length{4, 3}
		power.X, power.Y = x, y
	} else {
		measured := power.Points("measured", []float64{b.measured.east}, []float64{b.measured.north}, figure.Red)
		measured.Shape, measured.Radius = draw.PlusGlyph{}, 5
	}
	power.Legend.TextStyle.Color = figure.Orange
	return figure.PNG(2, power, b.panel("Array response", offsets, b.response(o)))
}

// panel maps a power, which is given each channel's extra delay, over slowness.
func (b beam) panel(title string, offsets []float64, power func(delaysS []float64) float64) *figure.Panel {
	var easts, norths, values []float64
	delaysS := make([]float64, len(b.channels))
	for _, north := range offsets {
		easts, norths = append(easts, b.predicted.east+north), append(norths, b.predicted.north+north)
		for _, east := range offsets {
			for i := range delaysS {
				delaysS[i] = -(east*b.eastKm[i] + north*b.northKm[i]) / seis.KmPerDeg
			}
			values = append(values, power(delaysS))
		}
	}
	panel := figure.NewPanel(title, "Slowness from the east, s/deg", "Slowness from the north, s/deg")
	panel.Height, panel.Aspect = 4.8*vg.Inch, 1
	panel.HeatMap(easts, norths, values, figure.Sequential("Share of the power of a perfect stack", append([]float64{0}, values...)))
	return panel
}

// semblance stacks the filtered traces, each of unit energy in its aligned window.
func (b beam) semblance(o align.Options) func([]float64) float64 {
	const upsampling = 4
	rateHz := upsampling * b.channels[0].delay.Filtered.RateHz
	length := int((o.EndS-o.StartS)*rateHz) / upsampling
	// phases[i][k] holds every fourth upsampled sample from the k-th, so that a window is contiguous.
	phases, windowAt := make([][upsampling][]float32, len(b.channels)), make([]float64, len(b.channels))
	window := func(i int, delayS float64) []float32 {
		at := max(0, int(math.Round(windowAt[i]+delayS*rateHz)))
		trace := phases[i][at%upsampling]
		return trace[min(at/upsampling, len(trace)-length):][:length]
	}
	weights := make([]float32, len(b.channels))
	for i, c := range b.channels {
		filtered := c.delay.Filtered
		windowAt[i] = (o.StartS - filtered.Start.Sub(c.Predicted).Seconds()) * rateHz
		for k := range upsampling {
			phases[i][k] = make([]float32, len(filtered.Samples))
			dsp.Resample(phases[i][k], filtered.Samples, float64(k)/upsampling, 1)
		}
		aligned := window(i, c.delay.DelayS)
		weights[i] = float32(float64(c.delay.Polarity) / math.Sqrt(float64(vec.Dot(aligned, aligned))) / float64(len(b.channels)))
	}
	stack := make([]float32, length)
	return func(delaysS []float64) float64 {
		clear(stack)
		for i, delayS := range delaysS {
			vec.Axpy(stack, weights[i], window(i, delayS))
		}
		return float64(vec.Dot(stack, stack))
	}
}

// response is the power of a stack of sinusoids, averaged over the band.
func (b beam) response(o align.Options) func([]float64) float64 {
	const frequencies = 12
	stepHz := (o.HighHz - o.LowHz) / (frequencies - 1)
	return func(delaysS []float64) float64 {
		var stacks [frequencies]complex128
		for _, delayS := range delaysS {
			phasor, step := cmplx.Rect(1/float64(len(delaysS)), 2*math.Pi*o.LowHz*delayS), cmplx.Rect(1, 2*math.Pi*stepHz*delayS)
			for k := range stacks {
				stacks[k], phasor = stacks[k]+phasor, phasor*step
			}
		}
		power := 0.0
		for _, stack := range stacks {
			power += real(stack*cmplx.Conj(stack)) / frequencies
		}
		return power
	}
}
