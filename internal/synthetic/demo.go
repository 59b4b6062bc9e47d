// Package synthetic makes recordings whose true delays are known, for the demo
// and for tests.
package synthetic

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/wavelet"
	"seisd/raytrace"
	"seisd/seis"
)

// The demo's array runs east, like that of Chen et al. (2011) across Taiwan.
const (
	demoStations     = 25
	demoLengthKm     = 140.0
	demoLatitudeDeg  = 23.0
	demoLongitudeDeg = 120.1
	demoDepthKm      = 100.0
	demoRateHz       = 20.0
)

// demoDistancesDeg are the paper's three, east of the array and in line with it.
var demoDistancesDeg = []float64{43, 79, 170}

// A Demo is a made-up array and its recordings of a few earthquakes.
type Demo struct {
	Stations []seis.Station
	XKm      []float64 // of the stations, along the array
	Events   []DemoEvent
}

// A DemoEvent has a true delay for each station.
type DemoEvent struct {
	seis.Event
	DelaysS []float64    // of zero mean
	Traces  []seis.Trace // three minutes about the arrival

	pulse   wavelet.Wavelet
	travelS []float64 // to each station, with its delay
}

// NewDemo makes the same data on every call with the same day.
func NewDemo(day time.Time) (*Demo, error) {
	const leadS, lengthS = 90, 180
	demo := &Demo{XKm: floats.Span(make([]float64, demoStations), 0, demoLengthKm)}
	for i, xKm := range demo.XKm {
		lat, lon := seis.Destination(demoLatitudeDeg, demoLongitudeDeg, xKm/seis.KmPerDeg, 90)
		demo.Stations = append(demo.Stations, seis.Station{
			ID:          seis.ChannelID{Network: "XX", Station: fmt.Sprintf("S%02d", i+1), Channel: "BHZ"},
			LatitudeDeg: lat, LongitudeDeg: lon, ElevationM: new(0.0), DipDeg: new(-90.0), RateHz: new(demoRateHz),
		})
	}
	for n, distanceDeg := range demoDistancesDeg {
		rng := rand.New(rand.NewPCG(uint64(n), 2011))
		e, err := demo.newEvent(fmt.Sprintf("synthetic-%.0f", distanceDeg), distanceDeg, 90, rng, demoDelaysS)
		if err != nil {
			return nil, err
		}
		e.Time = day.Add(time.Duration(2+3*n) * time.Hour)
		start := e.Time.Add(seis.Seconds(math.Floor(e.travelS[0]) - leadS))
		for i, s := range demo.Stations {
			trace := seis.Trace{ID: s.ID, Start: start, RateHz: demoRateHz, Samples: make([]float64, lengthS*demoRateHz)}
			e.addTo(trace, i, 0, 1)
			e.Traces = append(e.Traces, digitised(trace, rng))
		}
		demo.Events = append(demo.Events, e)
	}
	return demo, nil
}

// newEvent has no time yet. Its pulse has energy in both of the usual bands.
func (d *Demo) newEvent(id string, distanceDeg, azimuthDeg float64, rng *rand.Rand, delaysS func(rayParamSPerKm float64, xKm []float64) ([]float64, error)) (DemoEvent, error) {
	lat, lon := seis.Destination(demoLatitudeDeg, demoLongitudeDeg, distanceDeg, azimuthDeg)
	e := DemoEvent{
		Event: seis.Event{ID: id, LatitudeDeg: lat, LongitudeDeg: lon, DepthKm: new(demoDepthKm), Magnitude: new(6.5), Region: fmt.Sprintf("Synthetic, %.0f° away", distanceDeg)},
		pulse: append(wavelet.Random(rng, 7), wavelet.Random(rng, 1)...),
	}
	source, err := raytrace.AK135().Source(demoDepthKm)
	if err != nil {
		return e, err
	}
	arrivals := make([]raytrace.Arrival, len(d.Stations))
	for i, s := range d.Stations {
		path := seis.GreatCircle(lat, lon, s.LatitudeDeg, s.LongitudeDeg)
		if arrivals[i], err = source.Arrival(source.ArrayPhase([]float64{distanceDeg}), path.DistanceDeg); err != nil {
			return e, err
		}
	}
	if e.DelaysS, err = delaysS(arrivals[len(arrivals)/2].RayParamSPerDeg/seis.KmPerDeg, d.XKm); err != nil {
		return e, err
	}
	floats.AddConst(-floats.Sum(e.DelaysS)/float64(len(d.Stations)), e.DelaysS)
	for i, arrival := range arrivals {
		e.travelS = append(e.travelS, arrival.TimeS+e.DelaysS[i])
	}
	return e, nil
}

// addTo adds the arrival to the trace of station i, whose clock is fast by clockS.
func (e DemoEvent) addTo(trace seis.Trace, i int, clockS, polarity float64) {
	const signalCounts, beforeS, afterS = 2000, 30, 70
	firstS := trace.Start.Sub(e.Time).Seconds() - e.travelS[i] - clockS
	for j := max(0, int((-beforeS-firstS)*trace.RateHz)); j < min(len(trace.Samples), int((afterS-firstS)*trace.RateHz)); j++ {
		trace.Samples[j] += polarity * signalCounts * e.pulse.At(firstS+float64(j)/trace.RateHz)
	}
}

// digitised adds white noise and rounds to whole counts, in place.
func digitised(trace seis.Trace, rng *rand.Rand) seis.Trace {
	const noiseCounts = 120
	for j, signal := range trace.Samples {
		trace.Samples[j] = float64(int(math.Round(signal + noiseCounts*rng.NormFloat64()))) // through int, so no -0
	}
	return trace
}
