package monitor

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"seisd/daemon/internal/events"
	"seisd/internal/store"
	"seisd/seis"
)

var lowBand, highBand = store.Band{0.1, 0.2}, store.Band{0.5, 2}

// A rig stores made-up runs of six stations, and keeps what the monitor announces.
type rig struct {
	*Monitor
	t       *testing.T
	notices []store.Alert
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t}
	r.Monitor, _ = newMonitor(t)
	var err error
	r.Bands, err = events.NewBands(nil, []json.RawMessage{[]byte(`{"band":[0.1,0.2]}`), []byte(`{"band":[0.5,2]}`)}, nil)
	must(t, err)
	r.MinClockErrorS, r.Announce = 0.25, func(a store.Alert) error {
		r.notices = append(r.notices, a)
		return nil
	}
	return r
}

// addRun stores one of event n, with the first station so late and of that polarity.
func (r *rig) addRun(n int, band store.Band, lateS float64, polarity int) {
	origin := seis.Event{ID: fmt.Sprint("e", n), Time: midnight.AddDate(0, 0, n), DepthKm: new(10.0)}
	_, err := r.Store.Save(r.t.Context(), []store.Message{{Received: midnight, Events: []seis.Event{origin}}})
	must(r.t, err)
	jobs, err := r.Store.AddJobs(r.t.Context(), store.NewJob{Kind: "align", Params: []byte("{}"), Event: origin.ID})
	must(r.t, err)
	run := &store.NewRun{Run: store.Run{Band: band, Params: []byte("{}"), Summary: []byte(`{"coherent":true}`)}, Origin: origin}
	rng := rand.New(rand.NewPCG(uint64(n), 9))
	for i := range 6 {
		run.Delays = append(run.Delays, store.SitedDelay{RayParamSPerDeg: new(6.0), Delay: store.Delay{ID: fmt.Sprintf("XX.S%d..BHZ", i), Phase: new("P"),
			DistanceDeg: new(60.0), BackAzimuthDeg: new(float64(n % 3 * 100)), DelayS: new(0.2*float64(i) + 0.08*rng.NormFloat64() + lateS),
			ErrorS: new(0.02), Correlation: new(0.9), Polarity: new(polarity), Accepted: true}})
		lateS, polarity = 0, 1
	}
	_, _, err = r.Store.EndJob(r.t.Context(), jobs[0].ID, store.Outcome{State: store.Done, Run: run})
	must(r.t, err)
}

// review returns the alerts without their ids.
func (r *rig) review() []store.Alert {
	must(r.t, r.Review(r.t.Context()))
	alerts, err := r.Store.Alerts(r.t.Context(), store.AlertQuery{}, -1)
	must(r.t, err)
	for i := range alerts {
		alerts[i].ID = 0
	}
	return alerts
}

func TestAlertsDoNotDependOnTheOrderOfRuns(t *testing.T) {
	const count = 45
	lateS := func(n int) float64 { return []float64{0, 0.8, 0, 0, -2}[n/9] }
	ordered := newRig(t)
	for n := range count {
		ordered.addRun(n, highBand, lateS(n), 1)
	}
	want := ordered.review()
	if len(want) != 2 || want[0].State != store.AlertOpen || math.Abs(want[0].Size+2) > 0.1 ||
		want[1].State != store.AlertClosed || !want[1].Until.Equal(midnight.AddDate(0, 0, 18)) || want[1].Events != 9 {
		t.Fatalf("%+v", want)
	}

	shuffled, rng := newRig(t), rand.New(rand.NewPCG(1, 1))
	for _, n := range rng.Perm(count) { // first runs that are wrong, each reviewed
		shuffled.addRun(n, highBand, float64(n/30*5), 1-2*(n/20%2))
		shuffled.review()
	}
	for _, n := range rng.Perm(count) {
		shuffled.addRun(n, highBand, lateS(n), 1)
		shuffled.review()
	}
	if got := shuffled.review(); !reflect.DeepEqual(got, want) {
		t.Errorf("%+v\nwant %+v", got, want)
	}
	lastStates := make(map[store.ID]string)
	for _, notice := range shuffled.notices {
		lastStates[notice.ID] = notice.State
	}
	open := 0
	for _, state := range lastStates {
		if state == store.AlertOpen {
			open++
		}
	}
	if withdrawn := slices.ContainsFunc(shuffled.notices, func(a store.Alert) bool { return strings.Contains(a.Message, "Withdrawn") }); open != 1 || !withdrawn {
		t.Errorf("a subscriber is left with %d open alerts, and saw one withdrawn: %v", open, withdrawn)
	}
}

func TestAFaultInTwoBandsIsOneAlert(t *testing.T) {
	for name, low := range map[string]struct {
		lateS    float64
		polarity int
	}{"alike": {3.5, 1}, "half a long cycle passes for a reversal": {0, -1}} {
		r := newRig(t)
		for n := range 16 {
			if r.addRun(n, highBand, float64(n/10)*3.5, 1); n < 10 {
				r.addRun(n, lowBand, 0, 1)
			} else {
				r.addRun(n, lowBand, low.lateS, low.polarity)
			}
			r.review()
		}
		if alerts := r.review(); len(alerts) != 1 || alerts[0].Kind != "clock step" || len(r.notices) != 1 {
			t.Errorf("%s: alerts %+v, notices %+v", name, alerts, r.notices)
		}
	}
}

func TestAnExclusionFromNowOnClosesAnAlert(t *testing.T) {
	r := newRig(t)
	for n := range 4 {
		r.addRun(n, lowBand, 0, -1)
	}
	_, err := r.Store.AddCorrection(t.Context(), store.Correction{Kind: store.Exclusion, Channels: []string{"XX.S0.*.*"}, Start: new(midnight.AddDate(1, 0, 0))}, true)
	must(t, err)
	if alerts := r.review(); len(alerts) != 1 || alerts[0].State != store.AlertClosed || !strings.HasSuffix(alerts[0].Message, "Closed by correction 1.") {
		t.Errorf("%+v", alerts)
	}
}
