//go:build linux

package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/wavelet"
	"seisd/raytrace"
	"seisd/seis"
)

var origin = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

// record appends a station's signal, in counts with noise, from startS after the origin.
func (w *workspace) record(data []byte, station int, startS, lengthS, rateHz float64, signal func(timeS float64) float64) []byte {
	rng := rand.New(rand.NewPCG(uint64(station), uint64(startS)))
	trace := seis.Trace{ID: seis.NewChannelID("XX", fmt.Sprint("S", station), "", "BHZ"), Start: origin.Add(seis.Seconds(startS)), RateHz: rateHz}
	for i := range int(lengthS * rateHz) {
		trace.Samples = append(trace.Samples, float64(int(2000*signal(startS+float64(i)/rateHz)+100*rng.NormFloat64())))
	}
	data, err := mseed.Append(data, trace)
	w.err = cmp.Or(w.err, err)
	return data
}

func (w *workspace) continuous(hours int) string {
	var data []byte
	for hour := range hours {
		data = w.record(data, 0, 3600*float64(hour), 3600, 100, func(float64) float64 { return 0 })
	}
	w.write("noise.mseed", data)
	return "noise.mseed"
}

// array is two minutes at 40 Hz about a P wave, 60 degrees away, across a square of 5 degrees.
func (w *workspace) array(channels int) string {
	source, err := raytrace.AK135().Source(100)
	if w.err = cmp.Or(w.err, err); err != nil {
		return ""
	}
	pulse := wavelet.Random(rand.New(rand.NewPCG(1, 1)), 1)
	var data []byte
	w.table("stations.csv", "station,lat,lon", channels, func(i int) string {
		latDeg, lonDeg := 5*spread(i, 2), 5*spread(i, 3)
		arrival, err := source.Arrival("P", seis.GreatCircle(0, 62, latDeg, lonDeg).DistanceDeg)
		w.err = cmp.Or(w.err, err)
		onsetS := arrival.TimeS + spread(i, 5) - 0.5
		data = w.record(data, i, math.Floor(arrival.TimeS)-60, 120, 40, func(timeS float64) float64 { return pulse.At(timeS - onsetS) })
		return fmt.Sprintf("XX.S%d,%.6f,%.6f", i, latDeg, lonDeg)
	})
	w.write("array.mseed", data)
	w.write("event.csv", []byte("time,lat,lon,depth\n2020-01-01T00:00:00Z,0,62,100\n"))
	return "--event event.csv --stations stations.csv array.mseed"
}

// surfaceWaves is one station's recordings of events 1000 km away, a day apart.
// A sweep from 60 s at 3.9 km/s to 8 s at 2.8 km/s stands for the dispersed wave.
func (w *workspace) surfaceWaves(records int) string {
	const firstS, lengthS, lowHz, highHz = 256.0, 101.0, 1.0 / 60, 1.0 / 8
	var data []byte
	w.table("events.csv", "time,lat,lon,depth", records, func(day int) string {
		dayS := 86400 * float64(day)
		data = w.record(data, 0, dayS, 1500, 20, func(timeS float64) float64 {
			t := min(max(timeS-dayS-firstS, 0), lengthS)
			return math.Sqrt(math.Abs(math.Sin(math.Pi*t/lengthS))) * math.Sin(2*math.Pi*t*(lowHz+(highHz-lowHz)*t/lengthS/2))
		})
		return origin.Add(seis.Seconds(dayS)).Format(time.RFC3339) + ",0,9,10"
	})
	w.write("path.mseed", data)
	return "--event events.csv --distance 1000 --period-range 10,30,20 path.mseed"
}
