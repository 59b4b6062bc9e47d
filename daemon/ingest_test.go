package daemon

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"seisd/internal/apitest"
	"seisd/internal/format/mseed"
	"seisd/internal/store"
)

type channelsAnswer struct{ Channels []store.Channel }

func (h *harness) awaitRecords(count int) {
	h.T.Helper()
	apitest.Await(h.Client, "/v1/channels?limit=10000", func(a channelsAnswer) bool {
		total := 0
		for _, channel := range a.Channels {
			total += int(channel.Records)
		}
		return total == count
	})
}

func TestBadMessagesAreKeptAndCostNothingBesideThem(t *testing.T) {
	h := startDaemon(t)
	records := h.records(demoData().Events[0].Traces[0])
	damaged := slices.Clone(records)
	copy(damaged[512+64+8:], "oops") // the last sample of the second record
	bad := []struct {
		subject string
		body    []byte
		reason  string
	}{
		{"seis.waveform.x", []byte("not miniSEED"), "offset 0"},
		{"seis.waveform.x", nil, "empty"},
		{"seis.station", []byte("<FDSNStationXML><Network"), "seis.station"},
		{"seis.event", []byte("id,time,latitude,longitude\ngood,2020-01-01T01:00:00,1,2\nbad,2020-01-01T02:00:00,100,2\n"), "seis.event:3"},
		{"seis.dispersion.p", []byte("period_s,group_km_s\n-5,3\n"), "period"},
		{"seis.waveform.x", damaged, "offset 512 (XX.S01..BHZ)"},
	}
	for _, message := range bad {
		h.Publish(message.subject, message.body)
	}
	type answer struct{ Rejects []store.Reject }
	rejects := apitest.Await(h.Client, "/v1/rejects", func(a answer) bool { return len(a.Rejects) == len(bad) }).Rejects
	for i, message := range bad {
		if got := rejects[len(bad)-1-i]; got.Subject != message.subject || !strings.Contains(got.Reason, message.reason) {
			t.Errorf("reject %+v, want %q in its reason", got, message.reason)
		}
	}
	if kept := h.Do(http.MethodGet, fmt.Sprintf("/v1/rejects/%d/data", rejects[0].ID), "").Body; !bytes.Equal(kept, damaged[512:1024]) {
		t.Errorf("%d bytes were kept, want the damaged record", len(kept))
	}
	h.awaitRecords(len(records)/512 - 1)
	h.awaitEvent("good", store.Skipped)
	if metrics := string(h.Do(http.MethodGet, "/metrics", "").Body); !strings.Contains(metrics, `seisd_stored{kind="rejects",state=""} 6`) {
		t.Error("the metrics do not count the rejects")
	}
}

func TestARecordCountsOnceWhateverItsSequenceNumber(t *testing.T) {
	h, trace := startDaemon(t), demoData().Events[0].Traces[0]
	records := h.records(trace)
	h.Publish("seis.waveform.a", records)
	for _, record := range mseed.Scan(records).Records {
		copy(record.Raw, "999999Q")
	}
	h.Publish("seis.waveform.b", records)
	trace.Samples = []float64{1, 2, 3} // the same start, as after a clock step
	h.publishTraces(trace)
	h.awaitRecords(len(records)/512 + 1)
	if got := apitest.Get[channelsAnswer](h.Client, "/v1/channels").Channels[0]; got.Samples != 3600+3 {
		t.Errorf("%d samples, want 3603", got.Samples)
	}
}

func TestAnOutsideServerMayComeAndGo(t *testing.T) {
	options := server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true}
	startServer := func() *server.Server {
		outside, err := server.NewServer(&options)
		if err != nil {
			t.Fatal(err)
		}
		if outside.Start(); !outside.ReadyForConnections(time.Minute) {
			t.Fatal("NATS did not start")
		}
		t.Cleanup(func() { outside.Shutdown(); outside.WaitForShutdown() })
		return outside
	}
	outside := startServer()
	h := startDaemon(t, func(c *Config) { c.NATS, c.Prefix = outside.ClientURL(), "array.west" })
	traces, total := demoData().Events[0].Traces, 0
	publish := func(i int) {
		h.publishTraces(traces[i])
		total += len(h.records(traces[i])) / 512
	}
	publish(0)
	h.awaitRecords(total)

	h.stop() // the stream holds what comes meanwhile
	publish(1)
	h.start()
	h.awaitRecords(total)

	outside.Shutdown()
	outside.WaitForShutdown()
	for h.Do(http.MethodGet, "/readyz", "").Status != http.StatusServiceUnavailable {
		time.Sleep(20 * time.Millisecond)
	}
	options.StoreDir = t.TempDir() // it comes back without the stream
	startServer()
	h.Client = &apitest.Client{T: t, HTTPURL: h.HTTPURL, NATSURL: h.NATSURL}
	for giveUp := time.Now().Add(time.Minute); time.Now().Before(giveUp); time.Sleep(100 * time.Millisecond) {
		if _, err := h.JetStream().StreamNameBySubject(t.Context(), "array.west.event"); err == nil {
			break
		}
	}
	publish(2)
	h.awaitRecords(total)
	apitest.Await(h.Client, "/readyz", func(struct{}) bool { return true })
}
