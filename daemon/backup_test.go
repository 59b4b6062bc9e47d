package daemon

import (
	"bytes"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"seisd/internal/apitest"
	"seisd/internal/export"
	"seisd/internal/store"
)

func (h *harness) backUp(onCopied func()) (folder string) {
	h.T.Helper()
	folder = h.T.TempDir()
	if _, err := (store.Backup{From: h.config.Data, To: folder, OnCopied: func(float64) { onCopied() }, OnVerifying: func() {}}).Run(h.T.Context()); err != nil {
		h.T.Fatal(err)
	}
	return folder
}

func TestARestoredBackupAnswersAsTheDaemonDid(t *testing.T) {
	h, first, second := startDaemon(t), demoData().Events[0], demoData().Events[1]
	h.publishDemo(first)
	run, _ := h.delays(first.ID, "").Run.MarshalText()
	answers := make(map[string][]byte)
	for _, path := range []string{"/v1/events", "/v1/events/" + first.ID + "/delays", "/v1/events/" + first.ID + "/runs", "/v1/delays?format=csv", "/v1/jobs",
		"/v1/jobs/" + string(run) + "/files/section.png", "/v1/channels/XX.S01..BHZ/days", "/fdsnws/station/1/query?level=channel&format=text",
		"/fdsnws/dataselect/1/query?start=2020-01-01&end=2020-01-02"} {
		response := h.Do(http.MethodGet, path, "")
		if answers[path] = response.Body; response.Status != http.StatusOK {
			t.Fatalf("%s: %d %s", path, response.Status, response.Body)
		}
	}
	// The daemon stores and aligns another event in the middle of the backup.
	folder := h.backUp(func() { h.publishDemo(second) })

	restored := startDaemon(t, func(c *Config) { c.Data = folder })
	for path, want := range answers {
		if got := restored.Do(http.MethodGet, path, "").Body; !bytes.Equal(got, want) {
			t.Errorf("%s: %.300q, want %.300q", path, got, want)
		}
	}
	restored.publishDemo(second)
	path := "/v1/events/" + second.ID + "/delays?format=csv"
	if !bytes.Equal(restored.Do(http.MethodGet, path, "").Body, h.Do(http.MethodGet, path, "").Body) {
		t.Error("the restored daemon aligns a new event differently")
	}
}

func TestDataSentToADamagedDaemonReachTheRestoredDatabase(t *testing.T) {
	h, e := startDaemon(t), demoData().Events[0]
	h.publishStations(demoData().Stations...)
	h.publishEvents(e.Event)
	apitest.Await(h.Client, "/v1/events/"+e.ID, func(e store.Event) bool { return e.Reason != "" })
	h.restart() // which moves the log into the file
	backup, path := h.backUp(func() {}), filepath.Join(h.config.Data, store.FileName)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(os.Truncate(path, 8192))

	if ready := h.Do(http.MethodGet, "/readyz", ""); ready.Status != http.StatusServiceUnavailable || !strings.Contains(string(ready.Body), "of a backup") {
		t.Errorf("readiness: %d %s", ready.Status, ready.Body)
	}
	if !strings.Contains(string(h.Do(http.MethodGet, "/metrics", "").Body), "seisd_database_damaged 1") || h.daemon.Alive(t.Context()) != nil {
		t.Error("the metrics do not show the damage, or the watchdog would end the daemon")
	}
	h.publishTraces(e.Traces...)
	for h.daemon.consumer.Trouble() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	h.stop()
	if _, err := Start(t.Context(), h.config, t.Output()); err == nil || !strings.Contains(err.Error(), path+" is damaged") {
		t.Fatalf("starting again: %v", err)
	}

	damaged, err := filepath.Glob(path + "*") // as the message says
	must(err)
	for _, name := range damaged {
		must(os.Remove(name))
	}
	must(os.Rename(filepath.Join(backup, store.FileName), path))
	h.start()
	h.awaitEvent(e.ID, store.Done)
}

func TestOldJobsLoseTheirFiguresAndKeepTheirResults(t *testing.T) {
	h, e := startDaemon(t, func(c *Config) { c.RetainJobDays = 0.2 / 86400 }), demoData().Events[0]
	h.publishDemo(e)
	run, _ := h.delays(e.ID, "").Run.MarshalText()
	job := apitest.Await(h.Client, "/v1/jobs/"+string(run), func(j apitest.Job) bool { return !strings.Contains(strings.Join(j.Files, " "), ".png") })
	if files := strings.Join(job.Files, " "); !strings.Contains(files, "delays.csv") || !strings.Contains(files, "result.json") {
		t.Errorf("the files left are %s", files)
	}
}

func TestExportGoesOnPastDamage(t *testing.T) {
	folder, database := t.TempDir(), readGzip(t, filepath.Join(fixtureFolder(1), fixtureData))
	orFail[int](t)(0, os.WriteFile(filepath.Join(folder, store.FileName), database, 0o600))
	orFail[int](t)(0, orFail[*store.Store](t)(store.Open(t.Context(), filepath.Join(folder, store.FileName))).Close()) // which migrates it
	database = orFail[[]byte](t)(os.ReadFile(filepath.Join(folder, store.FileName)))
	const pageBytes = 4096
	page := bytes.Index(database, []byte("S02    BHZXX")) / pageBytes * pageBytes // of a record's header
	clear(database[page : page+pageBytes])
	orFail[int](t)(0, os.WriteFile(filepath.Join(folder, store.FileName), database, 0o600))

	done, err := export.Task{Data: folder, Archive: t.TempDir(), Progress: func(float64) {}}.Run(t.Context())
	if !errors.Is(err, store.ErrDamaged) || !strings.Contains(err.Error(), "XX.S02..BHZ") || done.Files < 7 {
		t.Errorf("%+v, %v", done, err)
	}
}
