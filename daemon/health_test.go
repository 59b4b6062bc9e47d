package daemon

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"seisd/daemon/internal/monitor"
	"seisd/internal/apitest"
	"seisd/internal/store"
	"seisd/internal/synthetic"
	"seisd/seis"
)

const (
	faultyEvents, firstFaulty = 12, 8
	steppedID, reversedID     = "XX.S01..BHZ", "XX.S02..BHZ"
	farOffID                  = "XX.S03..BHZ"
)

// faultyArray repeats the demo's events on eight stations, a day apart and with
// new noise. From the ninth on, one clock is 1 s ahead, one channel is reversed
// and one clock is 37 s behind.
func faultyArray() (events []synthetic.DemoEvent) {
	rng := rand.New(rand.NewPCG(1, 2))
	for n := range faultyEvents {
		e, later := demoData().Events[n%3], time.Duration(n)*(24*time.Hour+123457*time.Microsecond)
		e.ID, e.Time, e.Traces = fmt.Sprintf("e%02d", n), e.Time.Add(later), slices.Clone(e.Traces[:8])
		for i := range e.Traces {
			trace := &e.Traces[i]
			trace.Start, trace.Samples = trace.Start.Add(later+seis.Seconds(0.05*rng.NormFloat64())), slices.Clone(trace.Samples)
		}
		if n >= firstFaulty {
			e.Traces[0].Start = e.Traces[0].Start.Add(time.Second)
			floats.Scale(-1, e.Traces[1].Samples)
			e.Traces[2].Start = e.Traces[2].Start.Add(-37 * time.Second)
		}
		events = append(events, e)
	}
	return events
}

// awaitAlerts returns those in a state, by channel, once there are so many.
func (h *harness) awaitAlerts(state string, count int) []store.Alert {
	h.T.Helper()
	type answer struct{ Alerts []store.Alert }
	alerts := apitest.Await(h.Client, "/v1/alerts?state="+state, func(a answer) bool { return len(a.Alerts) == count }).Alerts
	slices.SortFunc(alerts, func(a, b store.Alert) int { return strings.Compare(a.Channel, b.Channel) })
	return alerts
}

func (h *harness) awaitResiduals(id string, count int) []monitor.Residual {
	h.T.Helper()
	type answer struct{ Residuals []monitor.Residual }
	return apitest.Await(h.Client, "/v1/channels/"+id+"/residuals", func(a answer) bool {
		return len(a.Residuals) == count && !slices.ContainsFunc(a.Residuals, func(r monitor.Residual) bool { return r.ResidualS == nil })
	}).Residuals
}

func TestFaultsAreNamedAndCorrected(t *testing.T) {
	if testing.Short() {
		t.Skip("it makes over twenty runs")
	}
	h, events := startDaemon(t), faultyArray()
	notices, err := h.JetStream().Conn().SubscribeSync("seis.alert.>")
	if err != nil {
		t.Fatal(err)
	}
	h.publishDemo(events[5:]...) // out of order
	h.publishDemo(events[:5]...)
	for n, r := range h.awaitResiduals(farOffID, faultyEvents) {
		wantS, isFaulty := 0.0, n < faultyEvents-firstFaulty
		if isFaulty {
			wantS = -37
		}
		if r.Displaced != isFaulty || !(math.Abs(*r.ResidualS-wantS) < 0.25) {
			t.Errorf("%s: residual %g s, displaced %v, want %g s", r.EventID, *r.ResidualS, r.Displaced, wantS)
		}
	}
	alerts := h.awaitAlerts("open", 3)
	for i, want := range []store.Alert{{Channel: steppedID, Kind: "clock step", Size: 1}, {Channel: reversedID, Kind: "reversed polarity", Size: -1},
		{Channel: farOffID, Kind: "clock step", Size: -37}} {
		if a := alerts[i]; a.Channel != want.Channel || a.Kind != want.Kind || !(math.Abs(a.Size-want.Size) < 0.15) || !a.Since.Equal(events[firstFaulty].Time) {
			t.Fatalf("%+v, want %+v", a, want)
		}
		t.Log(alerts[i].Message)
	}
	if c := apitest.Get[monitor.Channel](h.Client, "/v1/channels/XX.S01.--.BHZ"); c.Status != "bad" || !slices.Contains(c.Problems, "clock step") || c.LatitudeDeg == nil {
		t.Errorf("channel: %+v", c)
	}
	if text := string(h.Do(http.MethodGet, "/metrics", "").Body); !strings.Contains(text, `seisd_alerts_open{kind="clock step"} 2`) ||
		!strings.Contains(text, `seisd_channel_problem{channel="XX.S02..BHZ",problem="reversed polarity"} 1`) {
		t.Errorf("the metrics lack the alerts:\n%s", text)
	}

	var corrections []store.Corrected
	for _, alert := range alerts {
		corrections = append(corrections, apitest.Call[store.Corrected](h.Client, http.MethodPost, "/v1/corrections", fmt.Sprintf(`{"alert":"%d"}`, alert.ID)))
	}
	if got := corrections[0].Events; !slices.Equal(got, []string{"e08", "e09", "e10", "e11"}) {
		t.Errorf("reprocessed %v", got)
	}
	h.AwaitJob(fmt.Sprint(slices.Max(corrections[2].Jobs)), store.Done)
	h.awaitAlerts("closed", 3)
	before, after := h.delays("e06", "").Delays, h.delays("e09", "").Delays // of one source
	for _, i := range []int{0, 2} {
		if !after[i].Accepted || !(math.Abs(*after[i].DelayS-*before[i].DelayS) < 0.25) {
			t.Errorf("%s after its correction: %+v", after[i].ID, after[i])
		}
	}
	var applied []store.Correction
	if err := json.Unmarshal(h.awaitRuns("e09", 2)[0].Corrections, &applied); err != nil || len(applied) != 3 || *after[1].Reason != "excluded" {
		t.Errorf("the run records %+v (%v), and has %+v", applied, err, after[1])
	}

	h.Do(http.MethodDelete, fmt.Sprint("/v1/corrections/", corrections[0].ID), "")
	if again := h.awaitAlerts("open", 1)[0]; again.ID != alerts[0].ID {
		t.Errorf("without its correction: %+v, want alert %d again", again, alerts[0].ID)
	}
	var states []string
	for len(states) < 3 {
		notice, err := notices.NextMsg(10 * time.Second)
		if err != nil {
			t.Fatalf("after the notices %v: %v", states, err)
		}
		var alert store.Alert
		if json.Unmarshal(notice.Data, &alert) == nil && alert.ID == alerts[0].ID && notice.Subject == "seis.alert.clock-step.XX.S01.--.BHZ" {
			states = append(states, alert.State)
		}
	}
	if !slices.Equal(states, []string{"open", "closed", "open"}) {
		t.Errorf("notices: %v", states)
	}

	h.restart()
	h.awaitResiduals(steppedID, faultyEvents)
	if again := h.awaitAlerts("open", 1)[0]; again.ID != alerts[0].ID || len(h.awaitAlerts("closed", 2)) != 2 {
		t.Errorf("after a restart: %+v", again)
	}
}

func TestHealthRoutesRefuseWhatIsWrong(t *testing.T) {
	h := startDaemon(t)
	h.publishTraces(demoData().Events[0].Traces[0])
	apitest.Await(h.Client, "/v1/channels/"+steppedID+"/days", func(a struct{ Days []monitor.Day }) bool { return len(a.Days) == 1 })
	const clock = `{"kind":"clock","channels":["xx.s01"]`
	for _, c := range []struct {
		method, path, body string
		status             int
		text               string
	}{
		{"GET", "/v1/channels/XX.S99..BHZ", "", 404, "no channel"},
		{"GET", "/v1/channels/*/days", "", 404, "no channel"},
		{"GET", "/v1/channels/" + steppedID + "/residuals?band=1,3", "", 422, "not a configured band"},
		{"GET", "/v1/channels/" + steppedID + "/residuals", "", 200, `"residuals":[]`},
		{"GET", "/v1/availability", "", 200, `"2020-01-01"]`},
		{"GET", "/v1/availability?start=1900-01-01", "", 422, "days before the end"},
		{"GET", "/v1/availability?start=2500-01-01", "", 200, `[null]`},
		{"GET", "/v1/alerts?state=any", "", 422, "state"},
		{"POST", "/v1/corrections", "", 422, "not a correction"},
		{"POST", "/v1/corrections", `{"alert":"7"}`, 422, "no alert 7"},
		{"POST", "/v1/corrections", `{"kind":"exclude","channels":["XX.S99"]}`, 422, "matches no stored channel"},
		{"POST", "/v1/corrections", `{"kind":"exclude","channels":["S01"]}`, 422, "not NET.STA"},
		{"POST", "/v1/corrections", clock + `}`, 422, "clock_error_s: is required"},
		{"POST", "/v1/corrections", clock + `,"offset":1}`, 422, "offset"},
		{"POST", "/v1/corrections", clock + `,"clock_error_s":"1"}`, 422, "clock_error_s"},
		{"POST", "/v1/corrections", clock + `,"drift_s_per_day":1}`, 422, "start: is required"},
		{"POST", "/v1/corrections", clock + `,"clock_error_s":1,"start":"2020-02-01","end":"2020-01-01"}`, 422, "before start"},
		{"POST", "/v1/corrections", clock + `,"clock_error_s":1}`, 201, `"XX.S01.*.*"`},
		{"POST", "/v1/corrections", clock + `,"clock_error_s":1}`, 409, "already"},
		{"GET", "/v1/corrections", "", 200, `"clock_error_s":1,`},
		{"DELETE", "/v1/corrections/1", "", 200, `"events":[]`},
		{"DELETE", "/v1/corrections/1", "", 404, "no correction"},
	} {
		if got := h.Do(c.method, c.path, c.body); got.Status != c.status || !strings.Contains(string(got.Body), c.text) {
			t.Errorf("%s %s %s: %d %s, want %d with %q", c.method, c.path, c.body, got.Status, got.Body, c.status, c.text)
		}
	}
}
