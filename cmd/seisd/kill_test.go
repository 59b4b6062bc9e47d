package main

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os/exec"
	"reflect"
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

var (
	killRounds = flag.Int("kills", 4, "how often TestFaultKill kills the daemon")
	killSeed   = flag.Uint64("kill-seed", 1, "seed of TestFaultKill's data and moments")
)

// mostUnfinished keeps a slow machine from building up more jobs than it can finish at the end.
const mostUnfinished = 9

// A short inversion, told from the others by its seed.
const killedInversion = `{"kind":"dispersion invert","params":{"seed":%d,"steps":3000,"thickness":["20:40"],"vs":["3:4","4:5"]},
	"files":[{"param":"curve","text":"period_s,group_km_s\n10,3.0\n20,2.9\n30,3.3\n40,3.6\n60,3.8\n"}]}`

type listedJob struct {
	apitest.Job
	Event  string
	Params struct{ Seed int }
}

func (j listedJob) ended() bool { return j.State != store.Queued && j.State != store.Running }

func (p *process) listJobs() []listedJob {
	return apitest.Get[struct{ Jobs []listedJob }](p.Client, "/v1/jobs?limit=10000").Jobs
}

// Each round starts the daemon, gives it an event and a job amid a flow of records,
// and kills it at a random moment. Some starts are killed before they are ready.
func TestFaultKill(t *testing.T) {
	t.Parallel()
	data, book, rng := t.TempDir(), newLedger(t, *killSeed), rand.New(rand.NewPCG(*killSeed, 2))
	moment := func(most time.Duration) { time.Sleep(time.Duration(rng.Int64N(int64(most)))) }
	start := func() *process { return serve(t, data, nil, "--quiet-s", "0") }
	daemon := start()
	quake := publishArray(t, daemon)

	accepted := make(map[string]int)    // the inversions' seeds, by job
	ended := make(map[string]listedJob) // each job as it was first seen to be over
	interrupted := 0
	for round := range *killRounds {
		stream, eventClient := stubbornClient(t, daemon.NATSURL), daemon.JetStream()
		stop := book.flow(stream, 8)
		book.awaitMore(50)
		if 3*len(accepted)-len(ended) < mostUnfinished { // a round makes three jobs
			quake.ID = fmt.Sprint("round", round)
			daemon.Publish("seis.event", event.Write([]seis.Event{quake}))
			accepted[apitest.Call[apitest.Job](daemon.Client, http.MethodPost, "/v1/jobs", fmt.Sprintf(killedInversion, round)).ID] = round
		}
		moment(time.Second)
		for _, job := range daemon.listJobs() {
			if _, seen := ended[job.ID]; job.ended() && !seen {
				ended[job.ID] = job
			} else if job.State == store.Running {
				interrupted++
			}
		}
		moment(20 * time.Millisecond)
		daemon.end(syscall.SIGKILL)
		stop()
		stream.Conn().Close()
		eventClient.Conn().Close()

		if rng.IntN(4) == 0 {
			early := exec.Command(binary, "serve", "--data", data, "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0", "--quiet-s", "0")
			if err := early.Start(); err != nil {
				t.Fatal(err)
			}
			moment(150 * time.Millisecond)
			_, _ = early.Process.Kill(), early.Wait()
		}
		daemon = start()
	}
	book.audit(daemon)
	auditEvents(t, daemon, len(accepted))
	auditJobs(t, daemon, accepted, ended)
	t.Logf("%d kills, with %d jobs running just before them", *killRounds, interrupted)
}

// publishArray stores the demo's stations and one earthquake's waveforms, and returns that earthquake.
func publishArray(t *testing.T, daemon *process) seis.Event {
	demo, err := synthetic.NewDemo(time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC))
	if err != nil {
		t.Fatal(err)
	}
	var records []byte
	for _, trace := range demo.Events[0].Traces {
		if records, err = mseed.Append(records, trace); err != nil {
			t.Fatal(err)
		}
	}
	daemon.Publish("seis.station", station.Write(demo.Stations))
	daemon.Publish("seis.waveform.demo", records)
	awaitEmptyStream(t, daemon)
	return demo.Events[0].Event
}

// auditEvents demands that every event ends, with one job a band and one run for each that is done.
func auditEvents(t *testing.T, daemon *process, published int) {
	const bands = 2
	type answer struct{ Events []store.Event }
	events := apitest.Await(daemon.Client, "/v1/events?limit=10000", func(a answer) bool {
		return !slices.ContainsFunc(a.Events, func(e store.Event) bool { return e.State != store.Done && e.State != store.Failed })
	}).Events
	if len(events) != published {
		t.Errorf("%d events are stored, of %d", len(events), published)
	}
	waitUntil(t, "every job has ended", func() bool {
		return !slices.ContainsFunc(daemon.listJobs(), func(j listedJob) bool { return !j.ended() })
	})
	jobs := daemon.listJobs()
	for _, e := range events {
		var queued, done, runs []string
		for _, job := range jobs {
			if job.Event == e.ID {
				queued = append(queued, job.ID)
			}
			if job.Event == e.ID && job.State == store.Done {
				done = append(done, job.ID)
			}
		}
		for _, run := range apitest.Get[struct{ Runs []struct{ ID string } }](daemon.Client, "/v1/events/"+e.ID+"/runs").Runs {
			runs = append(runs, run.ID)
		}
		slices.Sort(done)
		slices.Sort(runs)
		if len(queued) != bands || !slices.Equal(done, runs) {
			t.Errorf("event %s has the jobs %v, of which %v are done, and the runs %v", e.ID, queued, done, runs)
		}
	}
}

// auditJobs demands that each accepted job is there once, that an end once seen
// stands, and that a job is done unless the kills used up its attempts.
func auditJobs(t *testing.T, daemon *process, accepted map[string]int, ended map[string]listedJob) {
	inversions, states := make(map[string]int), make(map[string]int)
	for _, job := range daemon.listJobs() {
		states[job.State]++
		if job.Event == "" {
			inversions[job.ID] = job.Params.Seed
		}
		if before, seen := ended[job.ID]; seen && !reflect.DeepEqual(before, job) {
			t.Errorf("a job ended as %+v, and later as %+v", before, job)
		}
		if job.State == store.Done {
			if result := apitest.Get[struct{ Kind string }](daemon.Client, "/v1/jobs/"+job.ID+"/result"); result.Kind != job.Kind {
				t.Errorf("job %s, %s, has a result of %q", job.ID, job.Kind, result.Kind)
			}
		} else if !strings.Contains(job.Error, "the daemon died under it") {
			t.Errorf("job %s is %s: %s", job.ID, job.State, job.Error)
		}
	}
	if !reflect.DeepEqual(inversions, accepted) {
		t.Errorf("the inversions' seeds by job are %v, want %v", inversions, accepted)
	}
	if states[store.Done] == 0 {
		t.Error("no job is done")
	}
	t.Logf("jobs: %v", states)
}
