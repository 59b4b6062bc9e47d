package daemon

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"seisd/internal/apitest"
	"seisd/internal/export"
	"seisd/internal/format/mseed"
	"seisd/internal/store"
	"seisd/seis"
)

// ramp is a trace at 1 Hz of 112 samples a record.
func ramp(station string, start time.Time, records int) seis.Trace {
	trace := seis.Trace{ID: seis.NewChannelID("XX", station, "", "LHZ"), Start: start, RateHz: 1, Samples: make([]float64, 112*records)}
	for i := range trace.Samples {
		trace.Samples[i] = float64(i) + 0.5
	}
	return trace
}

func TestExportSortsMergesAndLosesNothing(t *testing.T) {
	t.Parallel()
	early, late, archive := startDaemon(t), startDaemon(t), t.TempDir()
	records := early.splitRecords(ramp("A", time.Date(2020, 12, 31, 23, 55, 0, 0, time.UTC), 6)) // three start on each day
	early.Publish("seis.waveform.test", slices.Concat(records[5], records[2], records[0], records[3]))
	early.publishTraces(ramp("../..", time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), 1))
	late.Publish("seis.waveform.test", slices.Concat(records[4], records[1], records[2]))
	early.awaitRecordCount(5)
	late.awaitRecordCount(3)
	exportFrom := func(h *harness) (export.Counts, error) {
		return export.Task{Data: h.config.Data, Archive: archive, Progress: func(float64) {}}.Run(t.Context())
	}
	for i, step := range []struct {
		from *harness
		want export.Counts
	}{{early, export.Counts{Files: 3, Records: 5}}, {late, export.Counts{Files: 2, Records: 2}}, {late, export.Counts{}}} {
		if got, err := exportFrom(step.from); got != step.want || err != nil {
			t.Errorf("export %d gave %v, %v, want %v", i+1, got, err, step.want)
		}
	}
	lastDay := filepath.Join(archive, "2020/XX/A/LHZ.D/XX.A..LHZ.D.2020.366")
	for path, want := range map[string][][]byte{lastDay: records[:3], filepath.Join(archive, "2021/XX/A/LHZ.D/XX.A..LHZ.D.2021.001"): records[3:]} {
		if got, err := os.ReadFile(path); !bytes.Equal(got, slices.Concat(want...)) {
			t.Errorf("%s has %d bytes (%v), want its 3 records in order", path, len(got), err)
		}
	}
	if _, err := os.Stat(filepath.Join(archive, "2020/XX/%2E%2E%2F%2E%2E/LHZ.D")); err != nil {
		t.Error(err)
	}
	damaged := append(slices.Clone(records[0]), "someone's notes"...)
	if err := os.WriteFile(lastDay, damaged, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := exportFrom(late)
	if after, _ := os.ReadFile(lastDay); err == nil || !strings.Contains(err.Error(), "damaged") || !bytes.Equal(after, damaged) {
		t.Errorf("a damaged file was not refused and left alone: %v", err)
	}
}

func TestRetentionKeepsWhatRunsRead(t *testing.T) {
	t.Parallel()
	h, quake, unannounced := startDaemon(t), demoData().Events[0], demoData().Events[1]
	h.publishTraces(unannounced.Traces...)
	h.publishDemo(quake)
	before := h.delays(quake.ID, "")
	downgraded := quake.Event // which takes the event's own span away
	downgraded.Magnitude = new(2.0)
	h.publishEvents(downgraded)
	h.awaitEvent(quake.ID, store.Skipped)
	h.config.RetainDays = 1e-6
	h.restart()
	h.eventually("records expire", func() bool { return h.metricSum("seisd_expired_records_total") > 0 })

	channels, err := h.daemon.database.Channels(t.Context(), nil, "", -1) // the route's end is the health figures', which stay
	if err != nil || len(channels) != len(quake.Traces) {
		t.Fatalf("%d channels are listed: %v", len(channels), err)
	}
	for _, channel := range channels {
		left := mseed.Scan(h.Do("GET", "/fdsnws/dataselect/1/query?sta="+channel.Codes.Station, "").Body).Records
		samples := 0
		for _, record := range left {
			samples += record.SampleCount
		}
		if len(left) == 0 || int(channel.Records) != len(left) || int(channel.Samples) != samples ||
			!channel.Start.Equal(left[0].Start) || !channel.End.Equal(left[len(left)-1].End()) || channel.End.After(unannounced.Time) {
			t.Fatalf("%+v does not describe the %d records and %d samples that are left of the first event", channel, len(left), samples)
		}
	}
	h.AwaitJob(apitest.Call[apitest.Job](h.Client, "POST", "/v1/events/"+quake.ID+"/reprocess", "").ID, store.Done)
	after := h.delays(quake.ID, "")
	if after.Run == before.Run || !slices.EqualFunc(after.Delays, before.Delays, func(a, b store.Delay) bool { return *a.DelayS == *b.DelayS && *a.SNR == *b.SNR }) {
		t.Error("a new run does not give the same delays")
	}
}
