package daemon

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"seisd/internal/apitest"
	"seisd/internal/format/mseed"
	"seisd/internal/store"
	"seisd/seis"
)

func TestEveryOrderOfArrivalGivesTheSameDelays(t *testing.T) {
	if testing.Short() {
		t.Skip("aligns an event for each order")
	}
	e := demoData().Events[0]
	var want []store.Delay
	for n, order := range []string{"sew", "wes", "ews", "wse"} {
		h := startDaemon(t)
		for _, step := range order {
			switch step {
			case 's':
				h.publishStations(demoData().Stations...)
			case 'e':
				h.publishEvents(e.Event)
			case 'w':
				records := mseed.Scan(h.records(e.Traces...)).Records
				records = append(records, records[:n*50]...)
				rand.New(rand.NewPCG(uint64(n), 0)).Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
				var body []byte
				for _, record := range records {
					body = append(body, record.Raw...)
				}
				overlap := e.Traces[n]
				overlap.Start, overlap.Samples = overlap.TimeAt(1777), overlap.Samples[1777:1900]
				h.Publish("seis.waveform.any.subject", append(body, h.records(overlap)...))
			}
			time.Sleep(300 * time.Millisecond) // so that the scheduler sees each partial state
		}
		h.awaitEvent(e.ID, store.Done)
		got := h.delays(e.ID, "").Delays
		if want == nil {
			want = got
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("order %s gives other delays than the first", order)
		}
	}
	for i, delay := range want {
		if !delay.Accepted || !(math.Abs(*delay.DelayS-e.DelaysS[i]) < 0.02) {
			t.Errorf("%s: %+v, want a delay of %.3f s", delay.ID, delay, e.DelaysS[i])
		}
	}
}

func TestChangesMakeNewRunsAndRepeatsDoNot(t *testing.T) {
	h, e, stations := startDaemon(t), demoData().Events[0], slices.Clone(demoData().Stations)
	h.publishStations(stations...)
	h.publishTraces(e.Traces[1:]...)
	h.publishEvents(e.Event)
	first := h.awaitRuns(e.ID, 1)[0]
	before := h.delays(e.ID, "")
	if reason := before.Delays[0].Reason; reason == nil || *reason != "no data" {
		t.Fatalf("the missing channel has reason %v", reason)
	}

	h.publishTraces(e.Traces[0])
	h.awaitRuns(e.ID, 2)
	if !h.delays(e.ID, "").Delays[0].Accepted {
		t.Error("late data were not used")
	}

	// None of these changes what a run reads.
	h.publishTraces(e.Traces...)
	h.publishStations(stations...)
	e.Magnitude = new(6.9)
	h.publishEvents(e.Event)
	apitest.Await(h.Client, "/v1/events/"+e.ID, func(got store.Event) bool { return *got.Magnitude == 6.9 })
	time.Sleep(time.Second)

	e.DepthKm = new(110.0)
	h.publishEvents(e.Event)
	apitest.Await(h.Client, "/v1/events/"+e.ID+"/delays", func(a delaysAnswer) bool { return *a.Delays[1].PredictedS < *before.Delays[1].PredictedS-0.5 })

	stations[3].DipDeg = new(90.0)
	h.publishStations(stations[3])
	apitest.Await(h.Client, "/v1/events/"+e.ID+"/delays", func(a delaysAnswer) bool { return *a.Delays[3].Polarity == -1 })
	if runs := h.awaitRuns(e.ID, 4); len(runs) != 4 || !runs[0].Automatic {
		t.Errorf("%d runs, want 4 automatic ones", len(runs))
	}
	if again := h.delays(e.ID, fmt.Sprint("?run=", first.ID)); !reflect.DeepEqual(again, before) {
		t.Error("the first run has changed")
	}
}

func TestARecentEventWaitsForItsWindows(t *testing.T) {
	for _, lateDataCome := range []bool{true, false} {
		e := demoData().Events[0]
		move := time.Since(e.Traces[0].TimeAt(len(e.Traces[0].Samples))).Truncate(time.Second) // the traces end now
		e.Time, e.Traces = e.Time.Add(move), slices.Clone(e.Traces)
		for i := range e.Traces {
			e.Traces[i].Start = e.Traces[i].Start.Add(move)
		}
		h := startDaemon(t, func(c *Config) { c.WaitS = 3600 })
		h.publishStations(demoData().Stations...)
		h.publishTraces(e.Traces[1:]...)
		h.publishEvents(e.Event)
		apitest.Await(h.Client, "/v1/events/"+e.ID, func(got store.Event) bool { return strings.HasPrefix(got.Reason, "XX.S01..BHZ is incomplete") })
		if lateDataCome {
			h.publishTraces(e.Traces[0])
		} else {
			h.config.WaitS = 60 // and the windows ended over a minute ago
			h.restart()
		}
		h.awaitEvent(e.ID, store.Done)
		if runs := h.awaitRuns(e.ID, 1); len(runs) != 1 || h.delays(e.ID, "").Delays[0].Accepted != lateDataCome {
			t.Errorf("late data %v: %d runs, first row %+v", lateDataCome, len(runs), h.delays(e.ID, "").Delays[0])
		}
	}
}

func TestAnEventWithoutDelaysSaysWhy(t *testing.T) {
	h := startDaemon(t, func(c *Config) { c.MaxDepthKm = 300 })
	h.publishStations(demoData().Stations...)
	noisy := demoData().Events[0]
	rng := rand.New(rand.NewPCG(1, 1))
	for _, trace := range noisy.Traces {
		trace.Samples = make([]float64, len(trace.Samples))
		for i := range trace.Samples {
			trace.Samples[i] = math.Round(100 * rng.NormFloat64())
		}
		h.publishTraces(trace)
	}
	for i, c := range []struct {
		change        func(*seis.Event)
		state, reason string
	}{
		{func(*seis.Event) {}, store.Done, "no coherent signal"},
		{func(e *seis.Event) { e.Magnitude = new(4.2) }, store.Skipped, "magnitude 4.2 is below 5"},
		{func(e *seis.Event) { e.DepthKm = nil }, store.Skipped, "no depth"},
		{func(e *seis.Event) { e.DepthKm = new(400.0) }, store.Skipped, "depth 400 is outside"},
		{func(e *seis.Event) { e.LongitudeDeg = 130 }, store.Skipped, "is outside 25 to 180 degrees"},
		{func(e *seis.Event) { e.Time = e.Time.AddDate(-400, 0, 0) }, store.Waiting, "no waveforms"},
	} {
		e := noisy.Event
		e.ID = fmt.Sprintf("smi:x/query?eventid=a b/%d&more", i)
		c.change(&e)
		h.publishEvents(e)
		got := apitest.Await(h.Client, fmt.Sprint("/v1/events/a-b-", i), func(got store.Event) bool {
			return got.State == c.state && strings.Contains(got.Reason, c.reason)
		})
		if got.SourceID != e.ID {
			t.Errorf("source id %q, want %q", got.SourceID, e.ID)
		}
	}
}

func TestSitePositionsServeChannelsThatComeLater(t *testing.T) {
	h, e := startDaemon(t), demoData().Events[0]
	var sites strings.Builder
	sites.WriteString("station,lat,lon\n")
	for _, s := range demoData().Stations[1:] {
		fmt.Fprintf(&sites, "%s,%v,%v\n", s.ID.Station, s.LatitudeDeg, s.LongitudeDeg)
	}
	h.Publish("seis.station", []byte(sites.String()))
	h.publishEvents(e.Event)
	apitest.Await(h.Client, "/v1/events/"+e.ID, func(got store.Event) bool { return got.Reason != "" })
	h.publishTraces(e.Traces...)
	h.awaitEvent(e.ID, store.Done)
	if rows := h.delays(e.ID, "").Delays; len(rows) != 25 || *rows[0].Reason != "no coordinates" || !rows[1].Accepted {
		t.Errorf("%d rows, starting %+v", len(rows), rows[:2])
	}
}

func TestAClockYearsAheadIsCorrectedAndHoldsNoEventUp(t *testing.T) {
	const aheadS = 1024 * 7 * 86400 // a GPS receiver's rollover
	h, e := startDaemon(t), demoData().Events[0]
	traces := slices.Clone(e.Traces)
	traces[0].Start = traces[0].Start.Add(aheadS * time.Second)
	h.publishStations(demoData().Stations...)
	h.publishTraces(traces[:24]...) // and the last channel never comes
	apitest.Await(h.Client, "/v1/channels/XX.S24..BHZ", func(struct{}) bool { return true })
	apitest.Call[struct{}](h.Client, "POST", "/v1/corrections", fmt.Sprintf(`{"kind":"clock","channels":["XX.S01"],"clock_error_s":%d}`, aheadS))
	h.publishEvents(e.Event)
	h.awaitEvent(e.ID, store.Done)
	if rows := h.delays(e.ID, "").Delays; !rows[0].Accepted || !(math.Abs(*rows[0].DelayS-*rows[1].DelayS-e.DelaysS[0]+e.DelaysS[1]) < 0.02) {
		t.Errorf("the corrected channel has %+v", rows[0])
	}
}
