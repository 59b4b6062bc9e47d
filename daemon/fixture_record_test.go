package daemon

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"seisd/daemon/internal/events"
	"seisd/daemon/internal/health"
	"seisd/internal/apitest"
	"seisd/internal/store"
	"seisd/seis"
)

var recordStorage = flag.Bool("record-storage", false, "record the fixture of the present schema version, unless it exists")

// passingFields depend on the time of asking, or are estimates that a later release may improve.
var passingFields = []string{"total_latency", "feed_latency", "status", "problems", "residual_s", "after_s"}

func TestRecordStorage(t *testing.T) {
	if !*recordStorage {
		t.Skip("it needs -record-storage")
	}
	recorded := fixture{Migrations: migrationDigests(t), Answers: make(map[string]any)}
	folder := fixtureFolder(len(recorded.Migrations))
	if _, err := os.Stat(folder); err == nil {
		t.Fatalf("%s exists; remove it first if, and only if, it was never released", folder)
	}
	h := startDaemon(t, func(c *Config) { c.DetectIntervalS = 0.2 })
	fillThroughDaemon(h)
	h.stop()
	path := filepath.Join(h.config.Data, store.FileName)
	recorded.QueuedJob = fillThroughStore(t, path)
	database := compacted(t, path)

	h = startOn(t, database)
	h.AwaitJob(recorded.QueuedJob, store.Done)
	for _, path := range fixturePaths(h, recorded.QueuedJob) {
		recorded.Answers[path] = withoutPassing(h.answer(path))
	}
	if t.Failed() {
		return
	}
	orFail[int](t)(0, os.MkdirAll(folder, 0o755))
	writeGzip(t, filepath.Join(folder, fixtureData), database)
	writeGzip(t, filepath.Join(folder, fixtureAnswers), orFail[[]byte](t)(json.MarshalIndent(recorded, "", " ")))
}

// fillThroughDaemon sends two events at nine stations, of which one has a clock far out, and one of each other thing.
func fillThroughDaemon(h *harness) {
	const stations = 9
	h.publishStations(demoData().Stations[:stations]...)
	for _, e := range demoData().Events[:2] {
		traces := slices.Clone(e.Traces[:stations])
		traces[3].Start = traces[3].Start.Add(18 * time.Second)
		h.publishTraces(traces...)
		h.publishEvents(e.Event)
		h.awaitEvent(e.ID, store.Done)
	}
	first := demoData().Events[0]
	h.publishTraces(seis.Trace{ID: first.Traces[0].ID, Start: time.Date(2099, 1, 1, 0, 0, 0, 0, time.UTC), RateHz: 20, Samples: []float64{1, 2, 3}})
	h.publishEvents(seis.Event{ID: "smi:example/event/small", Time: first.Time.AddDate(-100, 0, 0), Magnitude: new(4.0), Region: "Île <d'essai>"})
	h.Publish("seis.waveform.junk", []byte("not a record"))
	h.AwaitJob(apitest.Call[apitest.Job](h.Client, http.MethodPost, "/v1/events/"+first.ID+"/reprocess", `{"band": [0.1, 0.2], "method": "mccc"}`).ID, store.Done)
	for _, id := range apitest.Call[struct{ Jobs []string }](h.Client, http.MethodPost, "/v1/corrections",
		`{"kind": "clock", "channels": ["XX.S04"], "start": "2020-01-01", "end": "2020-01-01T04:00:00", "clock_error_s": 18, "note": "made up"}`).Jobs {
		h.AwaitJob(id, store.Done)
	}
	curve := "period_s,group_km_s,sigma_km_s\n"
	for periodS := 6.0; periodS <= 60; periodS += 6 {
		curve += fmt.Sprintf("%g,%.3f,0.03\n", periodS, 3.35+0.45*math.Tanh((periodS-32)/12))
	}
	h.Publish("seis.dispersion.made-up", []byte(curve))
	apitest.Await(h.Client, "/v1/dispersion/made-up", func(a struct{ Inversion any }) bool { return a.Inversion != nil })
	h.AwaitJob(apitest.Call[apitest.Job](h.Client, http.MethodPost, "/v1/jobs",
		`{"kind": "dispersion invert", "files": [{"param": "curve", "text": "no curve"}]}`).ID, store.Failed)
	apitest.Await(h.Client, "/v1/detections?explained=all", func(a struct{ Detections []any }) bool { return len(a.Detections) > 0 })
}

// fillThroughStore adds what would take a daemon many events, a feed or a crash, and returns a job that is left queued.
func fillThroughStore(t *testing.T, path string) string {
	ctx, first := t.Context(), demoData().Events[0]
	s := orFail[*store.Store](t)(store.Open(ctx, path))
	orFail[store.Expired](t)(s.Expire(ctx, store.Expiry{Now: time.Now(), Reach: events.Reach}))
	orFail[int](t)(s.ExpireJobFiles(ctx, time.Now())) // the figures would be most of the fixture
	orFail[store.Saved](t)(s.Save(ctx, []store.Message{{Received: time.Now(), Problem: "made up", Subject: "seis.event"}}))
	alert := store.Alert{Channel: "XX.S04..BHZ", Kind: health.ClockStep, Since: first.Time, Opened: first.Time, Closed: &first.Time,
		Size: 18, SizeError: new(0.01), SizeTime: first.Time, Events: 1, Message: "Made up.", Announced: true}
	jobs := orFail[[]store.Job](t)(s.AddJobs(ctx, store.NewJob{Kind: "traveltime", Params: []byte(`{"points": "points"}`), Lane: store.LongLane,
		Files: map[string][]byte{"points": []byte("depth_km,distance_deg,phase\n10,60,P\n")}}))
	orFail[int](t)(0, errors.Join(s.SaveAlerts(ctx, []store.Alert{alert}, nil), s.PlanBackfill(ctx, store.Backfill{Event: first.ID, Windows: "made up", Due: first.Time}), s.Close()))

	db := orFail[*sql.DB](t)(sql.Open("sqlite", path))
	orFail[sql.Result](t)(db.Exec(`INSERT OR IGNORE INTO unscanned VALUES (?)`, first.Time.UnixMicro()))
	orFail[int](t)(0, db.Close())
	return fmt.Sprint(jobs[0].ID)
}

// compacted returns the database without its free pages. It fails if a table is empty.
func compacted(t *testing.T, path string) []byte {
	db := orFail[*sql.DB](t)(sql.Open("sqlite", path))
	var list string
	orFail[int](t)(0, db.QueryRow(`SELECT json_group_array(name) FROM sqlite_schema WHERE type = 'table'`).Scan(&list))
	var tables []string
	orFail[int](t)(0, json.Unmarshal([]byte(list), &tables))
	for _, table := range tables {
		if err := db.QueryRow(`SELECT 1 FROM ` + table).Scan(new(int)); err != nil {
			t.Errorf("the fixture must fill the table %s: %v", table, err)
		}
	}
	orFail[sql.Result](t)(db.Exec("VACUUM"))
	orFail[int](t)(0, db.Close())
	return orFail[[]byte](t)(os.ReadFile(path))
}

// fixturePaths lists the routes that together show all that is stored.
func fixturePaths(h *harness, queuedJob string) []string {
	paths := []string{"/v1/events", "/v1/delays?accepted=all", "/v1/delays?band=0.1,0.2&channel=*.S02.*&min_distance=40&max_back_azimuth=180",
		fixtureChannels, "/v1/channels/XX.S01..BHZ/days", "/v1/channels/XX.S04..BHZ/residuals", "/v1/availability?start=2019-12-31&end=2020-01-02",
		"/v1/alerts", "/v1/corrections", "/v1/detections?explained=all", "/v1/rejects", "/v1/rejects/1/data", "/v1/dispersion", "/v1/dispersion/made-up",
		allRecords, "/fdsnws/station/1/query?level=channel&format=text", "/fdsnws/event/1/query?format=text"}
	for _, e := range demoData().Events[:2] {
		paths = append(paths, "/v1/events/"+e.ID+"/runs", "/v1/events/"+e.ID+"/delays?format=csv")
		for _, run := range h.awaitRuns(e.ID, 1) {
			paths = append(paths, fmt.Sprintf("/v1/events/%s/delays?run=%d", e.ID, run.ID))
		}
	}
	for _, job := range apitest.Get[struct{ Jobs []apitest.Job }](h.Client, "/v1/jobs").Jobs {
		if job.ID == queuedJob {
			continue
		}
		paths = append(paths, "/v1/jobs/"+job.ID)
		for _, name := range apitest.Get[apitest.Job](h.Client, "/v1/jobs/"+job.ID).Files {
			paths = append(paths, "/v1/jobs/"+job.ID+"/files/"+name)
		}
	}
	return paths
}

func withoutPassing(answer any) any {
	switch answer := answer.(type) {
	case map[string]any:
		for name, value := range answer {
			if withoutPassing(value); slices.Contains(passingFields, name) {
				delete(answer, name)
			}
		}
	case []any:
		for _, value := range answer {
			withoutPassing(value)
		}
	}
	return answer
}

func writeGzip(t *testing.T, path string, data []byte) {
	var packed bytes.Buffer
	packer := orFail[*gzip.Writer](t)(gzip.NewWriterLevel(&packed, gzip.BestCompression))
	orFail[int](t)(packer.Write(data))
	orFail[int](t)(0, errors.Join(packer.Close(), os.WriteFile(path, packed.Bytes(), 0o644)))
}
