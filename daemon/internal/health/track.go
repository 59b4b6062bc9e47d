package health

import (
	"math"
	"slices"
	"time"
)

// A Fault is one spell of a wrong clock or of reversed polarity. Its times are
// those of events, and zero where there is none.
type Fault struct {
	Channel, Kind   string
	LastGood, Since time.Time // it began between the two
	Opened          time.Time // when that was sure
	Until, Closed   time.Time // the first event without it, and when that was sure
	Events          int       // recorded with it

	Newest            time.Time // the last of those
	SizeS, SizeErrorS float64   // the clock's error then, and its standard deviation
	RateSPerDay       float64
}

// A track is one channel's past.
type track struct {
	clock
	ended []Fault

	wrongClock Fault // its Kind is empty if there is none
	wrongFrom  int   // the change with which it began

	reversal Fault // likewise
	doubt    polarityDoubt
}

// A polarityDoubt gathers the events that contradict the polarity last made sure.
type polarityDoubt struct {
	weight, events int
	before, first  time.Time
}

func (t *track) clone() *track {
	twin := *t
	twin.points, twin.scores, twin.ended = slices.Clip(t.points), slices.Clip(t.scores), slices.Clip(t.ended)
	return &twin
}

func (t *track) end(f *Fault, until, now time.Time) {
	f.Until, f.Closed = until, now
	t.ended, *f = append(t.ended, *f), Fault{}
}

// addDelay opens, updates and closes the fault of the clock.
func (t *track) addDelay(p point, leastS float64) {
	const sureScore = 3
	changed := t.add(p)
	if len(t.changes) == 0 {
		return
	}
	last, errorS := t.changes[len(t.changes)-1], t.present.mean[errorAt]
	if t.wrongClock.Kind != "" && changed && last.regime != drifting {
		// A further step ends one fault and begins another, as each needs its own correction.
		if earlier := t.before(last.at); last.regime == sound || earlier.regime == drifting || math.Abs(errorS-earlier.mean[errorAt]) >= leastS {
			t.describe(earlier, last.at)
			t.end(&t.wrongClock, t.points[last.at].time, p.time)
		}
	}
	switch isOpen := t.wrongClock.Kind != ""; {
	case isOpen && t.present.regime != drifting && math.Abs(errorS) <= leastS/2:
		t.end(&t.wrongClock, p.time, p.time)
	case isOpen:
		t.describe(&t.present, len(t.points))
	case t.present.isFaulty() && math.Abs(errorS) >= max(leastS, sureScore*math.Sqrt(t.present.covariance[errorAt][errorAt])):
		t.wrongClock, t.wrongFrom = Fault{Opened: p.time}, len(t.changes)-1
		t.describe(&t.present, len(t.points))
	}
}

// describe fills in the clock's fault from a model that has seen so many points.
func (t *track) describe(m *model, points int) {
	f, first := &t.wrongClock, t.changes[t.wrongFrom].at
	f.Since, f.LastGood, f.Newest, f.Events = t.points[first].time, time.Time{}, t.points[points-1].time, points-first
	if first > 0 {
		f.LastGood = t.points[first-1].time
	}
	f.SizeS, f.SizeErrorS, f.RateSPerDay = m.mean[errorAt], math.Sqrt(max(m.covariance[errorAt][errorAt], 0)), m.mean[rateAt]
	if f.Kind = ClockStep; m.regime == drifting {
		f.Kind = ClockDrift
	}
}

// addPolarity changes its mind when three more events contradict it than agree with it.
func (t *track) addPolarity(at time.Time, reversed bool) {
	const sure = 3
	d, isOpen := &t.doubt, t.reversal.Kind != ""
	if reversed && isOpen {
		t.reversal.Newest, t.reversal.Events = at, t.reversal.Events+1
	}
	switch {
	case reversed == isOpen && d.weight <= 1:
		*d = polarityDoubt{before: at}
	case reversed == isOpen:
		d.weight--
	case d.weight == 0:
		d.weight, d.events, d.first = 1, 1, at
	default:
		d.weight, d.events = d.weight+1, d.events+1
	}
	if d.weight < sure {
		return
	}
	if isOpen {
		t.end(&t.reversal, d.first, at)
	} else {
		t.reversal = Fault{Kind: Reversed, LastGood: d.before, Since: d.first, Opened: at, Newest: at, Events: d.events}
	}
	*d = polarityDoubt{before: at}
}
