package daemon

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/apitest"
	"seisd/internal/export"
	"seisd/internal/format/event"
	"seisd/internal/format/station"
	"seisd/internal/format/table"
	"seisd/internal/ingest"
	"seisd/internal/store"
	"seisd/seis"
)

// A dataCentre goes through every fault once, and then answers.
type dataCentre struct {
	*httptest.Server
	sync.Mutex
	asked []string // each request's path, query and body
	times []time.Time
}

var centreFaults = []string{"500", "429", "stall", "stall within", "drop", "page"}

func startDataCentre(t *testing.T, answer func(r *http.Request, body string) []byte) *dataCentre {
	c := new(dataCentre)
	c.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		c.Lock()
		c.asked, c.times = append(c.asked, r.URL.String()+" "+string(body)), append(c.times, time.Now())
		fault := append(slices.Clone(centreFaults), "")[min(len(c.asked)-1, len(centreFaults))]
		data := answer(r, string(body))
		c.Unlock()
		switch fault {
		case "500":
			http.Error(w, "Error 500: broken", http.StatusInternalServerError)
		case "429":
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
		case "stall":
			<-r.Context().Done()
		case "stall within", "drop":
			_, _ = w.Write(data[:len(data)/2])
			if w.(http.Flusher).Flush(); fault == "drop" {
				panic(http.ErrAbortHandler)
			}
			<-r.Context().Done()
		case "page":
			fmt.Fprint(w, "<html><body>Down for maintenance</body></html>")
		default:
			if data == nil {
				w.WriteHeader(http.StatusNoContent)
			}
			_, _ = w.Write(data)
		}
	}))
	t.Cleanup(c.Close)
	return c
}

func (c *dataCentre) requests() []string {
	c.Lock()
	defer c.Unlock()
	return slices.Clone(c.asked)
}

func (c *dataCentre) checkPatience(t *testing.T) {
	c.Lock()
	defer c.Unlock()
	if waited := c.times[2].Sub(c.times[1]); waited < time.Second {
		t.Errorf("asked again %v after Retry-After: 1", waited)
	}
}

func TestPollsPublishOnlyNewsAndOutlastFaults(t *testing.T) {
	t.Parallel()
	quake := demoData().Events[0].Event
	quake.Time = time.Now().Add(-40 * 24 * time.Hour).Truncate(time.Second)
	recent := quake
	recent.ID, recent.Time = "recent", time.Now().Add(-time.Hour)
	catalogue := startDataCentre(t, func(r *http.Request, _ string) []byte {
		start, _ := table.ParseTime(r.FormValue("starttime"))
		end, _ := table.ParseTime(r.FormValue("endtime"))
		var reports []event.Report
		for _, e := range []seis.Event{quake, recent} {
			if e.Time.After(start) && e.Time.Before(end) {
				reports = append(reports, event.Report{Event: e})
			}
		}
		if reports == nil {
			return nil
		}
		return event.WriteQuakeML(reports)
	})
	inventory := startDataCentre(t, func(*http.Request, string) []byte { return station.Write(demoData().Stations) })
	h := startDaemon(t, quickFeeds, func(c *Config) {
		c.EventService, c.EventPollS = catalogue.URL+"?starttime="+time.Now().AddDate(0, 0, -100).Format(time.DateOnly), 0.05
		c.StationService, c.StationPollS, c.Streams = inventory.URL+"/fdsnws/station/1/", 0.05, []string{"XX.*..BHZ", "!XX.S07"}
	})
	h.awaitEvent(quake.ID, store.Waiting)
	h.awaitEvent(recent.ID, store.Waiting)
	catalogue.Lock()
	recent.Magnitude = new(7.25)
	catalogue.Unlock()
	apitest.Await(h.Client, "/v1/events/recent", func(e store.Event) bool { return *e.Magnitude == 7.25 })
	polls := len(catalogue.requests())
	h.eventually("both are polled again", func() bool {
		return len(catalogue.requests()) > polls+2 && len(inventory.requests()) > len(centreFaults)+2
	})
	if events, epochs := h.metricSum(`seisd_feed_published_total{feed="events"`), h.metricSum(`seisd_feed_published_total{feed="stations"`); events != 3 || epochs != 24 {
		t.Errorf("%g events and %g epochs were published, want 3 and 24", events, epochs)
	}
	catalogue.checkPatience(t)
	if asked := catalogue.requests()[0]; !strings.HasPrefix(asked, "/fdsnws/event/1/query?") || !strings.Contains(asked, "minmagnitude=5") {
		t.Errorf("asked for events with %s", asked)
	}
	if asked := inventory.requests()[0]; !strings.HasPrefix(asked, "/fdsnws/station/1/query level=channel\nXX * -- BHZ 1900-") {
		t.Errorf("asked for stations with %s", asked)
	}
	h.restart()
	h.eventually("it polls after a restart", func() bool { return h.metricSum(`seisd_feed_published_total{feed="events"`) > 0 })
	if events := h.metricSum(`seisd_feed_published_total{feed="events"`); events != 1 {
		t.Errorf("%g events were published after a restart, want only the one within the look-back", events)
	}
}

func TestBackfillTakesFromEachArchiveWhatIsStillMissing(t *testing.T) {
	t.Parallel()
	quake, folder := demoData().Events[0], t.TempDir()
	whole := startDaemon(t)
	whole.publishDemo(quake)
	centre := startDataCentre(t, func(_ *http.Request, body string) []byte {
		return whole.Do("POST", "/fdsnws/dataselect/1/query", body).Body
	})
	if _, err := (export.Task{Data: whole.config.Data, Archive: folder, Channels: []string{"XX.S01", "XX.S02"}, Progress: func(float64) {}}).Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	h := startDaemon(t, quickFeeds, func(c *Config) { c.Backfill = []string{folder, centre.URL} })
	h.publishStations(demoData().Stations...)
	h.publishTraces(quake.Traces[4:]...)
	for _, trace := range quake.Traces[1:3] { // S01 and S04 have nothing; these lack every other record
		for i, record := range h.splitRecords(trace) {
			if i%2 == 0 {
				h.Publish("seis.waveform.test", record)
			}
		}
	}
	h.publishEvents(quake.Event)
	want := whole.delays(quake.ID, "").Delays
	apitest.Await(h.Client, "/v1/events/"+quake.ID+"/delays", func(a delaysAnswer) bool {
		return slices.EqualFunc(a.Delays, want, func(a, b store.Delay) bool { return a.Accepted && *a.DelayS == *b.DelayS })
	})
	centre.checkPatience(t)
	asked := centre.requests()
	for _, code := range []string{"S01", "S02", "S03", "S04", "S05"} {
		if last := asked[len(asked)-1]; strings.Contains(last, code) != (code == "S03" || code == "S04") {
			t.Errorf("the service should be asked for S03 and S04 only, but got %s", last)
		}
	}
	if repeats := h.metricSum("seisd_duplicate_records_total"); repeats > 0 {
		t.Errorf("%g records were published that were stored already", repeats)
	}
}

func TestBackfillAsksOnceForAnOldEventThatNoArchiveHas(t *testing.T) {
	t.Parallel()
	asked := make(chan struct{}, 100)
	centre := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		asked <- struct{}{}
		w.WriteHeader(http.StatusNoContent)
	}))
	defer centre.Close()
	h := startDaemon(t, func(c *Config) { c.Backfill = []string{centre.URL} })
	h.publishStations(demoData().Stations...)
	h.publishEvents(demoData().Events[0].Event)
	h.eventually("the appointment is kept and none follows", func() bool {
		_, err := h.daemon.database.DueBackfill(t.Context(), time.Now().AddDate(1, 0, 0))
		return h.metricSum("seisd_feed_up") == 1 && errors.Is(err, store.ErrNotFound)
	})
	h.restart()
	h.publishEvents(demoData().Events[1].Event)
	h.eventually("the next event is asked for", func() bool { return h.metricSum("seisd_feed_up") == 1 })
	if len(asked) != 2 {
		t.Errorf("%d requests for two events", len(asked))
	}
}

func TestOneRefusedEventHoldsNoOtherUp(t *testing.T) {
	t.Parallel()
	older, newer := demoData().Events[0], demoData().Events[1]
	records := (&harness{Client: &apitest.Client{T: t}}).records(older.Traces...)
	centre := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); strings.Contains(string(body), newer.Time.Format("T15:")) {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		_, _ = w.Write(records)
	}))
	t.Cleanup(centre.Close)
	h := startDaemon(t, quickFeeds, func(c *Config) { c.Backfill = []string{centre.URL} })
	h.publishStations(demoData().Stations...)
	h.publishEvents(older.Event, newer.Event)
	h.awaitEvent(older.ID, store.Done)
}

func TestReplaySendsRecordsAtTheirPace(t *testing.T) {
	t.Parallel()
	h, quake := startDaemon(t), demoData().Events[0]
	publisher := ingest.Publisher{JetStream: h.JetStream(), Prefix: "seis"}
	var parcels []*ingest.Parcel
	for _, file := range [][]byte{event.Write([]seis.Event{quake.Event}), h.records(quake.Traces...), station.Write(demoData().Stations)} {
		parcel, err := publisher.Pack("file", file)
		if err != nil {
			t.Fatal(err)
		}
		parcels = append(parcels, parcel)
	}
	lengthS, began := float64(len(quake.Traces[0].Samples))/quake.Traces[0].RateHz, time.Now()
	if err := publisher.Replay(t.Context(), parcels, lengthS, func(float64) {}); err != nil {
		t.Fatal(err)
	}
	if took := time.Since(began); took < 700*time.Millisecond { // one second, less the first record's length
		t.Errorf("the replay took only %v", took)
	}
	h.awaitEvent(quake.ID, store.Done)
	h.awaitRecordCount(parcels[1].Records)
}

func TestWrongFeedSettingsAreNamed(t *testing.T) {
	for want, change := range map[string]func(*FeedConfig){
		"seedlink: 127.0.0.1: name its channels":    func(c *FeedConfig) { c.SeedLink = []string{"127.0.0.1"} },
		"seedlink: \"http://127.0.0.1\" is not":     func(c *FeedConfig) { c.SeedLink = []string{"http://127.0.0.1"} },
		"seedlink: 127.0.0.1:18000 is listed twice": func(c *FeedConfig) { c.SeedLink, c.Streams = []string{"127.0.0.1", "127.0.0.1:18000"}, []string{"*"} },
		"streams: \"IU_ANMO\" is not":               func(c *FeedConfig) { c.Streams = []string{"IU_ANMO"} },
		"station_service: would list every":         func(c *FeedConfig) { c.StationService = "http://127.0.0.1" },
		"event_service: 127.0.0.1/fdsnws/station":   func(c *FeedConfig) { c.EventService = "http://127.0.0.1/fdsnws/station/1" },
		"backfill: \"no such folder\" is neither":   func(c *FeedConfig) { c.Backfill = []string{"no such folder"} },
		"retain_days: is not from 0":                func(c *FeedConfig) { c.RetainDays = -1 },
	} {
		config, _ := DefaultConfig()
		change(&config.FeedConfig)
		_, err := config.sources(5)
		if wrong, ok := errors.AsType[*analysis.ParamError](err); !ok || !strings.HasPrefix(wrong.Field+": "+wrong.Problem, want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
