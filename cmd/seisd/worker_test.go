package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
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

// startWorker starts one in an empty folder, which it must leave empty.
func startWorker(t *testing.T, args ...string) (name string, worker *exec.Cmd) {
	folder := t.TempDir()
	worker = exec.Command(binary, append([]string{"worker", "--jobs", "1", "--log-level", "warn"}, args...)...)
	worker.Dir, worker.Env, worker.Stderr = folder, []string{"TMPDIR=" + folder, "HOME=" + folder}, t.Output()
	if err := worker.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = worker.Process.Kill() // it may have ended already
		_ = worker.Wait()
		if left, _ := os.ReadDir(folder); len(left) > 0 {
			t.Errorf("the worker wrote %s", left[0].Name())
		}
	})
	host, _ := os.Hostname()
	return fmt.Sprintf("%s:%d", host, worker.Process.Pid), worker
}

func (p *process) awaitJobIn(id string, states ...string) store.Job {
	return apitest.Await(p.Client, "/v1/jobs/"+id, func(j store.Job) bool { return slices.Contains(states, j.State) })
}

const curveText = "period_s,group_km_s\n8,2.95\n10,2.98\n14,2.97\n18,2.96\n22,3.03\n28,3.22\n35,3.45\n45,3.66\n60,3.8\n"

func (p *process) submitInversion(params string) string {
	body := fmt.Sprintf(`{"kind": "dispersion invert", "params": %s, "files": [{"param": "curve", "text": %q}]}`, params, curveText)
	return apitest.Call[apitest.Job](p.Client, http.MethodPost, "/v1/jobs", body).ID
}

func TestWorkersOnAClusterOutlastTheDeathOfAWorkerAndOfANode(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t)
	daemon := serve(t, t.TempDir(), nil, "--nats", nodes.url, "--workers", "0", "--quiet-s", "0.5")
	if _, errs, status := seisd(t, "serve", "--nats", nodes.url, "--http", "127.0.0.1:0"); status != 1 || !strings.Contains(errs, "another seisd serves the prefix") {
		t.Errorf("a second daemon on the prefix: status %d, %s", status, errs)
	}
	demo, err := synthetic.NewDemo(time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC))
	if err != nil {
		t.Fatal(err)
	}
	publish := func(subject string, body []byte) {
		insist(t, func() error {
			_, err := nodes.js.Publish(t.Context(), subject, body)
			return err
		})
	}
	records := 0
	publishEvent := func(e synthetic.DemoEvent) {
		for _, trace := range e.Traces {
			body, err := mseed.Append(nil, trace)
			if err != nil {
				t.Fatal(err)
			}
			records += len(mseed.Scan(body).Records)
			publish("seis.waveform.test", body)
		}
		publish("seis.event", event.Write([]seis.Event{e.Event}))
	}
	awaitEvent := func(e synthetic.DemoEvent) {
		apitest.Await(daemon.Client, "/v1/events/"+e.ID, func(e store.Event) bool { return e.State == store.Done })
	}

	// A worker is killed under a job.
	_, victim := startWorker(t, "--nats", nodes.url)
	orphan := daemon.submitInversion(`{"generations": 1000}`)
	daemon.awaitJobIn(orphan, store.Running)
	_ = victim.Process.Kill()
	first, _ := startWorker(t, "--nats", nodes.url)
	second, stoppable := startWorker(t, "--nats", nodes.url)

	publish("seis.station", station.Write(demo.Stations))
	publishEvent(demo.Events[0])
	awaitEvent(demo.Events[0])
	bulk := func() (ids []string) {
		for range 4 {
			for _, job := range apitest.Call[struct{ Jobs []apitest.Job }](daemon.Client, http.MethodPost, "/v1/reprocess", `{"band": [0.5, 2]}`).Jobs {
				ids = append(ids, job.ID)
			}
		}
		return ids
	}
	workers := make(map[string]int)
	for _, id := range bulk() {
		workers[*daemon.awaitJobIn(id, store.Done).Worker]++
	}
	if workers[first] == 0 || workers[second] == 0 {
		t.Errorf("bulk jobs by worker: %v", workers)
	}

	// A node dies amid jobs and ingest.
	nodes.leader(t, "seisd_work_seis")
	nodes.leader(t, "OBJ_seisd_work_seis")
	doomed, underWay := nodes.leader(t, "seisd-seis"), bulk()
	nodes.kill(doomed)
	publishEvent(demo.Events[1])
	awaitEvent(demo.Events[1])
	daemon.awaitRecords(records)
	delays := func(run string) []byte {
		return daemon.Do(http.MethodGet, "/v1/events/"+demo.Events[0].ID+"/delays?format=csv&run="+run, "").Body
	}
	for _, id := range underWay {
		daemon.AwaitJob(id, store.Done)
		if !bytes.Equal(delays(id), delays(underWay[0])) || bytes.Count(delays(id), []byte(",true,")) != len(demo.Stations) {
			t.Errorf("run %s: %s", id, delays(id))
		}
	}
	if runs := apitest.Get[struct{ Runs []store.Run }](daemon.Client, "/v1/events/"+demo.Events[0].ID+"/runs").Runs; len(runs) != 2+4+4 {
		t.Errorf("%d runs, want one a job", len(runs))
	}

	if job := daemon.awaitJobIn(orphan, store.Done, store.Failed); job.State != store.Done || job.Attempts < 2 {
		t.Errorf("the killed worker's job: %+v", job)
	}
	var remote, local struct{ Tables json.RawMessage }
	printed, _, _ := seisd(t, "dispersion", "invert", "--generations", "1000", "--json", writeFile(t, t.TempDir()+"/curve", []byte(curveText)))
	err = errors.Join(json.Unmarshal([]byte(printed), &local), json.Unmarshal(daemon.Do(http.MethodGet, "/v1/jobs/"+orphan+"/result", "").Body, &remote))
	if err != nil || !bytes.Equal(remote.Tables, local.Tables) {
		t.Errorf("a worker and the command differ: %v\n%.300s\n%.300s", err, remote.Tables, local.Tables)
	}

	_ = stoppable.Process.Signal(syscall.SIGTERM)
	if err := stoppable.Wait(); err != nil {
		t.Errorf("after SIGTERM: %v", err)
	}
}
