package health

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

var seeds = flag.Uint64("seeds", 12, "simulated years for each test")

var newYear = time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)

// A simulation draws an array's delays. Its station terms are harmonics of the
// back-azimuth and an anomaly at depth, and so not of the form that the model fits.
type simulation struct {
	stations, events int
	sources          int     // regions from which all events come; 0 for the usual mixture
	strays           float64 // share of delays on a wrong cycle; a third as many are upside down
	uneven           bool    // some stations and events have up to three times the scatter
}

var (
	year      = simulation{stations: 50, events: 200}
	roughYear = simulation{stations: 50, events: 200, strays: 0.02, uneven: true}
)

func name(station int) string { return fmt.Sprintf("XX.S%02d..BHZ", station) }

func (s simulation) run(seed uint64) []Event {
	const scatterS, recordedShare = 0.1, 0.8
	rng := rand.New(rand.NewPCG(seed, 6))
	roughness := func() float64 {
		if s.uneven && rng.IntN(10) == 0 {
			return 1 + 2*rng.Float64()
		}
		return 1
	}
	type station struct{ constantS, firstS, firstRad, secondS, secondRad, xKm, scatterS float64 }
	stations := make([]station, s.stations)
	for i := range stations {
		stations[i] = station{0.5 * rng.NormFloat64(), 0.25 * rng.NormFloat64(), 7 * rng.Float64(), 0.12 * rng.NormFloat64(), 7 * rng.Float64(),
			200 * rng.Float64(), scatterS * roughness()}
	}
	type source struct{ azimuthRad, slowness float64 }
	anywhere := func() source { return source{2 * math.Pi * rng.Float64(), 1.5 + 7.3*math.Sqrt(rng.Float64())} }
	regions := []source{anywhere(), anywhere(), anywhere(), anywhere(), anywhere()}
	if s.sources > 0 {
		regions = regions[:s.sources]
	}
	events, at := make([]Event, s.events), newYear
	var from source
	for n := range events {
		gapDays := 365.0 / 200 * rng.ExpFloat64()
		switch kind := rng.Float64(); {
		case s.sources == 0 && kind < 0.2:
			from = anywhere()
		case s.sources == 0 && kind < 0.45 && n > 0: // an aftershock
			gapDays /= 10
		default:
			from = regions[rng.IntN(len(regions))]
			from.azimuthRad, from.slowness = from.azimuthRad+0.1*rng.NormFloat64(), from.slowness+0.3*rng.NormFloat64()
		}
		at = at.Add(time.Duration(gapDays * 1.3 * float64(24*time.Hour)))
		e := Event{ID: fmt.Sprint(n), Time: at, SlownessEast: from.slowness * math.Sin(from.azimuthRad), SlownessNorth: from.slowness * math.Cos(from.azimuthRad)}
		levelS, quality, halfArray := rng.NormFloat64(), roughness(), s.stations > 20 && rng.IntN(10) == 0
		for i, st := range stations {
			if i > 1 && s.stations > 5 && (rng.Float64() > recordedShare || halfArray && st.constantS < 0) { // the first two always record
				continue
			}
			missKm := st.xKm + 15*e.SlownessEast - 100
			d := Delay{Channel: name(i), ErrorS: 0.03, DelayS: levelS + st.constantS - 0.5*math.Exp(-missKm*missKm/(2*50*50)) +
				from.slowness/7*(st.firstS*math.Cos(from.azimuthRad-st.firstRad)+st.secondS*math.Cos(2*from.azimuthRad-st.secondRad))}
			if i > 1 {
				d.DelayS += st.scatterS * quality * rng.NormFloat64()
			} else {
				d.DelayS += scatterS * quality * rng.NormFloat64()
			}
			if rng.Float64() < s.strays {
				d.DelayS += float64(1 - 2*rng.IntN(2))
			}
			d.Reversed = rng.Float64() < s.strays/3
			e.Delays = append(e.Delays, d)
		}
		events[n] = e
	}
	return events
}

func faultsOf(events []Event) []Fault {
	h := NewHistory(0.25)
	for _, e := range events {
		h.Add(e)
	}
	return h.Faults()
}

// onChannel splits off the faults of one station.
func onChannel(faults []Fault, station int) (own, others []Fault) {
	isOwn := func(f Fault) bool { return f.Channel == name(station) }
	return slices.DeleteFunc(slices.Clone(faults), func(f Fault) bool { return !isOwn(f) }), slices.DeleteFunc(faults, isOwn)
}

// eventsTo counts the events from one up to and including that at a time.
func eventsTo(events []Event, from int, at time.Time) int {
	return slices.IndexFunc(events, func(e Event) bool { return e.Time.Equal(at) }) - from + 1
}

func seedCount() uint64 {
	if testing.Short() {
		return 3
	}
	return *seeds
}

// allow fails if more than a share of the seeds, and more than one, missed a target.
func allow(t *testing.T, share float64, missed int, what string) {
	t.Helper()
	t.Logf("%s: %d of %d", what, missed, seedCount())
	if float64(missed) > math.Ceil(share*float64(seedCount())) {
		t.Errorf("%s: more than %g%%", what, 100*share)
	}
}

func TestAHealthyYearHasAtMostOneAlert(t *testing.T) {
	for label, s := range map[string]simulation{"plain": year, "rough": roughYear, "five stations": {stations: 5, events: 200}} {
		total := 0
		for seed := range seedCount() {
			faults := faultsOf(s.run(seed))
			if total += len(faults); len(faults) > 1 {
				t.Errorf("%s, seed %d: %+v", label, seed, faults)
			}
		}
		t.Logf("%s: %d false alerts in %d years", label, total, seedCount())
	}
}

func TestAStepAndAReversalAreNamedAndClosed(t *testing.T) {
	const stepS, lasting = 0.5, 40
	for label, s := range map[string]simulation{"plain": year, "rough": roughYear} {
		var slow, slowReversal, misdated, unclosed int
		var counts []int
		var squares float64
		for seed := range seedCount() {
			events, first, wantS := s.run(seed), 40+int(seed*37%100), stepS*float64(1-2*int(seed%2))
			for _, e := range events[first : first+lasting] {
				e.Delays[0].DelayS += wantS
				e.Delays[1].Reversed = !e.Delays[1].Reversed
			}
			steps, others := onChannel(faultsOf(events), 0)
			reversals, others := onChannel(others, 1)
			if len(steps) == 0 || len(steps) > 2 || len(reversals) != 1 || len(others) > 1 || reversals[0].Kind != Reversed {
				t.Fatalf("%s, seed %d: %+v, %+v and %+v", label, seed, steps, reversals, others)
			}
			step, count := steps[0], eventsTo(events, first, steps[0].Opened)
			counts, squares = append(counts, count), squares+(step.SizeS-wantS)*(step.SizeS-wantS)
			slow += one(count > 5 || count < 1)
			misdated += one(step.Kind != ClockStep || math.Abs(float64(eventsTo(events, first, step.Since)-1)) > 1)
			unclosed += one(steps[len(steps)-1].Closed.IsZero() || reversals[0].Closed.IsZero())
			slowReversal += one(eventsTo(events, first, reversals[0].Opened) > 3)
		}
		slices.Sort(counts)
		rmsS := math.Sqrt(squares / float64(seedCount()))
		t.Logf("%s: flagged after %d events (median), %d at most; the size is off by %.3f s rms", label, counts[len(counts)/2], slices.Max(counts), rmsS)
		if !(rmsS < 0.06) {
			t.Errorf("%s: the size is off by %.3f s rms", label, rmsS)
		}
		// In the rough year some of the five events are too poor to show the step.
		allow(t, map[string]float64{"plain": 0.03, "rough": 0.2}[label], slow, label+", step not within 5 events")
		allow(t, map[string]float64{"plain": 0, "rough": 0.03}[label], slowReversal, label+", reversal not within 3")
		allow(t, 0.05, misdated, label+", wrong kind or start")
		allow(t, 0, unclosed, label+", left open")
	}
}

func one(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

func TestADriftIsNamedWithItsRate(t *testing.T) {
	for _, rate := range []float64{0.01, -0.05, 1} { // s a day
		wrong := 0
		for seed := range seedCount() {
			events, first := simulation{stations: 15, events: 140}.run(seed), 60
			began := events[first].Time.Add(-time.Minute)
			for _, e := range events[first:] {
				e.Delays[0].DelayS += rate * e.Time.Sub(began).Hours() / 24
			}
			own, _ := onChannel(faultsOf(events), 0)
			if len(own) == 0 {
				t.Fatalf("%g s a day, seed %d: no alert", rate, seed)
			}
			f := own[len(own)-1]
			if f.Kind != ClockDrift || !f.Closed.IsZero() || len(own) > 1 || math.Abs(f.RateSPerDay/rate-1) > 0.15 ||
				math.Abs(f.SizeS-rate*f.Newest.Sub(began).Hours()/24) > 0.15 || math.Abs(f.Since.Sub(began).Hours()/24*rate) > 0.25 && eventsTo(events, first, f.Since) > 2 {
				t.Logf("%g s a day, seed %d: %+v", rate, seed, own)
				wrong++
			}
		}
		allow(t, 0.1, wrong, fmt.Sprintf("drift of %g s a day misdescribed", rate))
	}
}

func TestEightEventsAreHistoryEnough(t *testing.T) {
	for _, stations := range []int{5, 25} {
		missed, falseAlerts := 0, 0
		for seed := range seedCount() {
			events := simulation{stations: stations, events: 13, sources: 3}.run(seed)
			for _, e := range events[8:] {
				e.Delays[0].DelayS++
				e.Delays[1].Reversed = true
			}
			steps, others := onChannel(faultsOf(events), 0)
			reversals, others := onChannel(others, 1)
			missed += one(len(steps) != 1 || steps[0].Kind != ClockStep || !steps[0].Since.Equal(events[8].Time) || math.Abs(steps[0].SizeS-1) > 0.3 || len(reversals) != 1)
			falseAlerts += len(others)
		}
		allow(t, 0.05, missed, fmt.Sprint(stations, " stations, 1 s step or reversal not named in 5 events"))
		allow(t, 0.01, falseAlerts, fmt.Sprint(stations, " stations, false alerts"))
	}
}

func TestLargeErrorsNeedNoHistoryAndEachStepIsAFault(t *testing.T) {
	events := simulation{stations: 10, events: 40}.run(1)
	for n, e := range events {
		e.Delays[0].DelayS += []float64{-18, 45}[n/20]
	}
	faults := faultsOf(events)
	if len(faults) != 2 || !faults[0].Since.Equal(events[0].Time) || !faults[0].LastGood.IsZero() || !faults[0].Until.Equal(events[20].Time) ||
		!faults[1].Since.Equal(events[20].Time) || !faults[1].Closed.IsZero() || faults[0].Events != 20 {
		t.Fatalf("%+v", faults)
	}
	for i, wantS := range []float64{-18, 45} { // the station's own term is unknown, and the stated error must say so
		if f := faults[i]; !(math.Abs(f.SizeS-wantS) < 3*f.SizeErrorS && f.SizeErrorS > 0.3 && f.SizeErrorS < 1) {
			t.Errorf("%.2f ± %.2f s, want %g", f.SizeS, f.SizeErrorS, wantS)
		}
	}
}

func TestACloneLeavesItsOriginalAlone(t *testing.T) {
	events := year.run(3)[:80]
	for _, e := range events[50:] {
		e.Delays[0].DelayS += 2
	}
	h := NewHistory(0.25)
	for n, e := range events {
		if other := h.Clone(); n%10 == 5 {
			for _, e := range year.run(4)[n : n+5] {
				other.Add(e)
			}
		}
		h.Add(e)
	}
	if got, want := h.Faults(), faultsOf(events); len(want) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, want %+v", got, want)
	}
}

func BenchmarkYear(b *testing.B) {
	events := roughYear.run(1)
	for b.Loop() {
		faultsOf(events)
	}
}
