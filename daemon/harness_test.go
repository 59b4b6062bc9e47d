package daemon

import (
	"sync"
	"testing"
	"time"

	"seisd/internal/apitest"
	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/station"
	"seisd/internal/store"
	"seisd/internal/synthetic"
	"seisd/seis"
)

// A harness is a daemon with its embedded NATS server on free ports, and a client of both.
type harness struct {
	*apitest.Client
	config Config
	daemon *Daemon
}

// startDaemon takes the defaults, but for one band (0.5-2 Hz) and a short quiet time.
func startDaemon(t *testing.T, changes ...func(*Config)) *harness {
	t.Helper()
	config, err := DefaultConfig()
	if err != nil {
		t.Fatal(err)
	}
	config.Data, config.HTTP, config.NATSListen = t.TempDir(), "127.0.0.1:0", "127.0.0.1:0"
	config.QuietS, config.LogLevel, config.Bands = 0.3, "warn", []map[string]any{{"band": []float64{0.5, 2}}}
	for _, change := range changes {
		change(&config)
	}
	h := &harness{Client: &apitest.Client{T: t}, config: config}
	h.start()
	t.Cleanup(h.stop)
	return h
}

func (h *harness) start() {
	h.T.Helper()
	var err error
	if h.daemon, err = Start(h.T.Context(), h.config, h.T.Output()); err != nil {
		h.T.Fatal(err)
	}
	h.Client = &apitest.Client{T: h.T, HTTPURL: h.daemon.HTTPURL(), NATSURL: h.daemon.NATSURL(), Token: h.config.Token}
}

func (h *harness) stop() {
	if h.daemon == nil {
		return
	}
	if err := h.daemon.Close(); err != nil {
		h.T.Error(err)
	}
	h.daemon = nil
}

// restart starts again on the same folder, with h.config.
func (h *harness) restart() {
	h.stop()
	h.start()
}

// demoData is shared: tests copy what they change.
var demoData = sync.OnceValue(func() *synthetic.Demo {
	demo, err := synthetic.NewDemo(time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC))
	if err != nil {
		panic(err)
	}
	return demo
})

func (h *harness) records(traces ...seis.Trace) (records []byte) {
	h.T.Helper()
	for _, trace := range traces {
		var err error
		if records, err = mseed.Append(records, trace); err != nil {
			h.T.Fatal(err)
		}
	}
	return records
}

func (h *harness) publishTraces(traces ...seis.Trace) {
	h.Publish(h.config.Prefix+".waveform.test", h.records(traces...))
}

func (h *harness) publishStations(epochs ...seis.Station) {
	h.Publish(h.config.Prefix+".station", station.Write(epochs))
}

func (h *harness) publishEvents(events ...seis.Event) {
	h.Publish(h.config.Prefix+".event", event.Write(events))
}

// publishDemo sends the demo's stations and some of its events, and waits for their delays.
func (h *harness) publishDemo(events ...synthetic.DemoEvent) {
	h.publishStations(demoData().Stations...)
	for _, e := range events {
		h.publishTraces(e.Traces...)
		h.publishEvents(e.Event)
	}
	for _, e := range events {
		h.awaitEvent(e.ID, store.Done)
	}
}

func (h *harness) awaitEvent(id, state string) {
	h.T.Helper()
	apitest.Await(h.Client, "/v1/events/"+id, func(e store.Event) bool { return e.State == state })
}

type delaysAnswer struct {
	Run    store.ID
	Band   store.Band
	Delays []store.Delay
}

func (h *harness) delays(eventID, query string) delaysAnswer {
	h.T.Helper()
	return apitest.Get[delaysAnswer](h.Client, "/v1/events/"+eventID+"/delays"+query)
}

// awaitRuns returns an event's runs, newest first, once there are so many.
func (h *harness) awaitRuns(eventID string, count int) []store.Run {
	h.T.Helper()
	type answer struct{ Runs []store.Run }
	return apitest.Await(h.Client, "/v1/events/"+eventID+"/runs", func(a answer) bool { return len(a.Runs) >= count }).Runs
}
