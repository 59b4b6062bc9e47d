package synthetic

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/floats"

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
	kmPerDeg         = seis.EarthRadiusKm * math.Pi / 180
)

// demoDistancesDeg are the paper's three, east of the array and in line with it.
var demoDistancesDeg = []float64{43, 79, 170}

// A Demo is a made-up array and its recordings of a few earthquakes.
type Demo struct {
	Stations []seis.Station
	XKm      []float64 // of the stations, along the array
	Events   []DemoEvent
}

// A DemoEvent has a trace and a true delay for each station.
type DemoEvent struct {
	seis.Event
	Traces  []seis.Trace
	DelaysS []float64 // of zero mean
}

// NewDemo makes the same data on every call with the same day.
func NewDemo(day time.Time) (*Demo, error) {
	demo := &Demo{XKm: floats.Span(make([]float64, demoStations), 0, demoLengthKm)}
	for i, xKm := range demo.XKm {
		lat, lon := seis.Destination(demoLatitudeDeg, demoLongitudeDeg, xKm/kmPerDeg, 90)
		demo.Stations = append(demo.Stations, seis.Station{
			ID:          seis.ChannelID{Network: "XX", Station: fmt.Sprintf("S%02d", i+1), Channel: "BHZ"},
			LatitudeDeg: lat, LongitudeDeg: lon, ElevationM: new(0.0), DipDeg: new(-90.0), RateHz: new(20.0),
		})
	}
	for i, distanceDeg := range demoDistancesDeg {
		lat, lon := seis.Destination(demoLatitudeDeg, demoLongitudeDeg, distanceDeg, 90)
		event := seis.Event{ID: fmt.Sprintf("synthetic-%.0f", distanceDeg), Time: day.Add(time.Duration(2+3*i) * time.Hour),
			LatitudeDeg: lat, LongitudeDeg: lon, DepthKm: new(demoDepthKm), Magnitude: new(6.5), Region: "Synthetic"}
		recorded, err := demo.record(event, rand.New(rand.NewPCG(uint64(i), 2011)))
		if err != nil {
			return nil, err
		}
		demo.Events = append(demo.Events, recorded)
	}
	return demo, nil
}

// record gives each station a broadband pulse in white noise, in whole counts.
func (d *Demo) record(event seis.Event, rng *rand.Rand) (DemoEvent, error) {
	const (
		leadS, lengthS            = 90, 180
		signalCounts, noiseCounts = 2000, 120
	)
	source, err := raytrace.AK135().Source(*event.DepthKm)
	if err != nil {
		return DemoEvent{}, err
	}
	distancesDeg, arrivals := make([]float64, len(d.Stations)), make([]raytrace.Arrival, len(d.Stations))
	for i, s := range d.Stations {
		distancesDeg[i] = seis.GreatCircle(event.LatitudeDeg, event.LongitudeDeg, s.LatitudeDeg, s.LongitudeDeg).DistanceDeg
	}
	for i := range arrivals {
		if arrivals[i], err = source.Arrival(source.ArrayPhase(distancesDeg), distancesDeg[i]); err != nil {
			return DemoEvent{}, err
		}
	}
	recorded := DemoEvent{Event: event}
	if recorded.DelaysS, err = demoDelaysS(arrivals[len(arrivals)/2].RayParamSPerDeg/kmPerDeg, d.XKm); err != nil {
		return DemoEvent{}, err
	}
	floats.AddConst(-floats.Sum(recorded.DelaysS)/float64(len(d.Stations)), recorded.DelaysS)

	wavelet := append(RandomWavelet(rng, 7), RandomWavelet(rng, 1)...)
	startS := math.Floor(arrivals[0].TimeS) - leadS
	for i, s := range d.Stations {
		trace := seis.Trace{ID: s.ID, Start: event.Time.Add(seis.Seconds(startS)), RateHz: *s.RateHz, Samples: make([]float64, int(lengthS**s.RateHz))}
		for j := range trace.Samples {
			signal := wavelet.At(startS + float64(j)/trace.RateHz - arrivals[i].TimeS - recorded.DelaysS[i])
			trace.Samples[j] = float64(int(math.Round(signalCounts*signal + noiseCounts*rng.NormFloat64())))
		}
		recorded.Traces = append(recorded.Traces, trace)
	}
	return recorded, nil
}
