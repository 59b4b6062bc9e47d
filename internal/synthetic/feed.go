package synthetic

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"seisd/seis"
)

// FeedHistory is how long before the present a feed must start for its faults to have begun.
const FeedHistory = 2 * time.Hour

// The feed's arrivals come at even intervals, and are counted from 0.
const (
	arrivalInterval = 6 * time.Minute
	longestTravel   = 25 * time.Minute

	badClockStation, badClockFrom, badClockS = 7, 13, 1.0
	reversedStation, reversedFrom            = 16, 15
	uncatalogued                             = 18
)

// FeedFaults tells a user what the monitoring should find in the feed.
const FeedFaults = "the clock of XX.S08 jumps by 1 s, XX.S17 is reversed, and one earthquake is missing from the catalogue"

// A Feed is the demo's array recording without end. The demo's events come
// first, and then events from all around with small random delays.
type Feed struct {
	*Demo
	start, sent time.Time
	rng         *rand.Rand
	made        int
	coming      []feedEvent // whose waves are not all sent
}

type feedEvent struct {
	DemoEvent
	number    int
	announced bool
}

// NewFeed starts at a whole second. The events of its Demo take their times in the feed.
func NewFeed(start time.Time) (*Feed, error) {
	demo, err := NewDemo(start)
	if err != nil {
		return nil, err
	}
	f := &Feed{Demo: demo, start: start, sent: start, rng: rand.New(rand.NewPCG(7, 2011))}
	for i := range f.Events {
		f.Events[i].Traces = nil
		f.schedule(&f.Events[i])
	}
	return f, nil
}

func (f *Feed) arrival(number int) time.Time {
	return f.start.Add(arrivalInterval/2 + time.Duration(number)*arrivalInterval)
}

func (f *Feed) schedule(e *DemoEvent) {
	e.Time = f.arrival(f.made).Add(-seis.Seconds(e.travelS[0])).Truncate(10 * time.Millisecond)
	f.coming = append(f.coming, feedEvent{DemoEvent: *e, number: f.made})
	f.made++
}

// Advance returns the samples up to a later whole second, and the catalogue's
// events that have happened since the last call.
func (f *Feed) Advance(to time.Time) (traces []seis.Trace, events []seis.Event, err error) {
	for f.arrival(f.made).Before(to.Add(longestTravel)) {
		e, err := f.newEvent(fmt.Sprint("feed-", f.made), 35+50*f.rng.Float64(), 130+280*f.rng.Float64(), f.rng, f.scatter)
		if err != nil {
			return nil, nil, err
		}
		f.schedule(&e)
	}
	for i, s := range f.Stations {
		trace := seis.Trace{ID: s.ID, Start: f.sent, RateHz: demoRateHz, Samples: make([]float64, int(to.Sub(f.sent).Seconds()*demoRateHz))}
		for _, e := range f.coming {
			clockS, polarity := 0.0, 1.0
			if i == badClockStation && e.number >= badClockFrom {
				clockS = badClockS
			}
			if i == reversedStation && e.number >= reversedFrom {
				polarity = -1
			}
			e.addTo(trace, i, clockS, polarity)
		}
		traces = append(traces, digitised(trace, f.rng))
	}
	for i, e := range f.coming {
		if !e.announced && e.Time.Before(to) && e.number != uncatalogued {
			events, f.coming[i].announced = append(events, e.Event), true
		}
	}
	f.coming = slices.DeleteFunc(f.coming, func(e feedEvent) bool { return f.arrival(e.number + 1).Before(to) })
	f.sent = to
	return traces, events, nil
}

func (f *Feed) scatter(_ float64, xKm []float64) ([]float64, error) {
	const scatterS = 0.05
	delaysS := make([]float64, len(xKm))
	for i := range delaysS {
		delaysS[i] = scatterS * f.rng.NormFloat64()
	}
	return delaysS, nil
}
