package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/parallel"
	"seisd/internal/wavelet"
	"seisd/raytrace"
	"seisd/seis"
)

const (
	rateHz                     = 100
	recordBytes                = 512
	centreLatDeg, centreLonDeg = 23.0, 121.0
	spacingDeg                 = 0.03
	noiseCounts, signalCounts  = 20, 400 // that noise packs about 400 samples in a record
)

// newArray lays out three-component stations on a square grid.
func newArray(channels int) []seis.Station {
	side := int(math.Ceil(math.Sqrt(float64(channels) / 3)))
	array := make([]seis.Station, channels)
	for i := range array {
		number, component := i/3, i%3
		array[i] = seis.Station{ID: seis.NewChannelID("XX", fmt.Sprintf("S%04d", number), "", "HH"+"ZNE"[component:component+1]),
			LatitudeDeg: centreLatDeg + spacingDeg*float64(number/side-side/2), LongitudeDeg: centreLonDeg + spacingDeg*float64(number%side-side/2),
			ElevationM: new(0.0), DipDeg: new([]float64{-90, 0, 0}[component]), RateHz: new(float64(rateHz))}
	}
	return array
}

// A quake is an event whose P wave reaches the vertical channels with known delays.
type quake struct {
	seis.Event
	pulse    wavelet.Wavelet
	arrivals map[seis.ChannelID]time.Time
	delaysS  map[string]float64
}

func newQuake(number int, array []seis.Station, arrival time.Time) (quake, error) {
	const depthKm, scatterS = 100.0, 0.2
	rng := rand.New(rand.NewPCG(uint64(number), 1))
	distanceDeg := 40 + 40*rng.Float64()
	lat, lon := seis.Destination(centreLatDeg, centreLonDeg, distanceDeg, 360*rng.Float64())
	q := quake{Event: seis.Event{ID: fmt.Sprint("quake-", number), LatitudeDeg: lat, LongitudeDeg: lon, DepthKm: new(depthKm), Magnitude: new(6.5)},
		pulse: append(wavelet.Random(rng, 7), wavelet.Random(rng, 1)...), arrivals: make(map[seis.ChannelID]time.Time), delaysS: make(map[string]float64)}
	source, err := raytrace.AK135().Source(depthKm)
	if err != nil {
		return q, err
	}
	central, err := source.Arrival(raytrace.P, distanceDeg)
	if err != nil {
		return q, err
	}
	q.Time = arrival.Add(-seis.Seconds(central.TimeS)).Truncate(10 * time.Millisecond)
	for i := 0; i < len(array); i += 3 {
		s := array[i]
		predicted, err := source.Arrival(raytrace.P, seis.GreatCircle(lat, lon, s.LatitudeDeg, s.LongitudeDeg).DistanceDeg)
		if err != nil {
			return q, err
		}
		delayS := scatterS*rand.New(rand.NewPCG(uint64(i), 2)).NormFloat64() + scatterS/10*rng.NormFloat64() // mostly the station's own
		q.arrivals[s.ID], q.delaysS[s.ID.String()] = q.Time.Add(seis.Seconds(predicted.TimeS+delayS)), delayS
	}
	return q, nil
}

// record returns the miniSEED of each channel, from within 4 s after start to end.
func record(ctx context.Context, array []seis.Station, quakes []quake, start, end time.Time) ([][]byte, error) {
	const beforeS, afterS = 15, 35 // a pulse's reach
	recorded := make([][]byte, len(array))
	return recorded, parallel.Each(ctx, 0, len(array), nil, func(i int) (err error) {
		rng := rand.New(rand.NewPCG(uint64(i), 3))
		trace := seis.Trace{ID: array[i].ID, RateHz: rateHz, Start: start.Add(time.Duration(rng.IntN(4*rateHz)) * time.Second / rateHz)}
		trace.Samples = make([]float64, int(end.Sub(trace.Start).Seconds()*rateHz))
		for _, q := range quakes {
			if arrival, arrives := q.arrivals[trace.ID]; arrives {
				firstS := trace.Start.Sub(arrival).Seconds()
				for j := max(0, int((-beforeS-firstS)*rateHz)); j < min(len(trace.Samples), int((afterS-firstS)*rateHz)); j++ {
					trace.Samples[j] += signalCounts * q.pulse.At(firstS+float64(j)/rateHz)
				}
			}
		}
		for j, signal := range trace.Samples {
			trace.Samples[j] = float64(int(math.Round(signal + noiseCounts*rng.NormFloat64()))) // through int, so no -0
		}
		recorded[i], err = mseed.Append(nil, trace)
		return err
	})
}

// inOrderOfEnd cuts the channels' miniSEED into records, as a live feed would bring them.
func inOrderOfEnd(recorded [][]byte) []packet {
	var packets []packet
	for _, data := range recorded {
		for _, r := range mseed.Scan(data).Records {
			packets = append(packets, packet{r.ID, r.End(), r.Raw})
		}
	}
	slices.SortFunc(packets, func(a, b packet) int { return a.end.Compare(b.end) })
	return packets
}

// A packet is one record of a feed.
type packet struct {
	id   seis.ChannelID
	end  time.Time
	data []byte
}
