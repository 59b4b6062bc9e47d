package jobs

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"seisd/internal/analysis"
	"seisd/internal/parallel"
	"seisd/internal/store"
	"seisd/internal/work"
)

type files = map[string][]byte

// A site is a NATS server, a database and a dispatcher. Its workers compute what a test tells them.
type site struct {
	*Dispatcher
	t     *testing.T
	url   string
	stop  func()
	ended atomic.Int32
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newSite(t *testing.T) *site {
	t.Parallel()
	broker, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true})
	check(t, err)
	broker.Start()
	t.Cleanup(func() { broker.Shutdown(); broker.WaitForShutdown() })
	if !broker.ReadyForConnections(time.Minute) {
		t.Fatal("NATS did not start")
	}
	database, err := store.Open(t.Context(), filepath.Join(t.TempDir(), "seisd.db"))
	check(t, err)
	t.Cleanup(func() { _ = database.Close() })
	s := &site{t: t, url: broker.ClientURL()}
	s.start(database, time.Minute)
	return s
}

func (s *site) connect() jetstream.JetStream {
	connection, err := nats.Connect(s.url)
	check(s.t, err)
	s.t.Cleanup(connection.Close)
	js, err := jetstream.New(connection)
	check(s.t, err)
	return js
}

// background returns a function that stops run and waits for it.
func (s *site) background(run func(context.Context)) func() {
	ctx, cancel := context.WithCancel(s.t.Context())
	var running sync.WaitGroup
	running.Go(func() { run(ctx) })
	stop := func() { cancel(); running.Wait() }
	s.t.Cleanup(stop)
	return stop
}

func (s *site) log() *slog.Logger { return slog.New(slog.NewTextHandler(s.t.Output(), nil)) }

func (s *site) start(database *store.Store, patience time.Duration) {
	s.Dispatcher = &Dispatcher{Store: database, JetStream: s.connect(), Prefix: "a.b_c", Log: s.log(), Patience: patience,
		OnEnded: func(store.Job) { s.ended.Add(1) }}
	check(s.t, s.Open(s.t.Context()))
	s.stop = s.background(s.Run)
}

func (s *site) restart(patience time.Duration) {
	s.stop()
	s.start(s.Store, patience)
}

// worker starts one with a slot in each lane. kill cuts it off without a word.
func (s *site) worker(name string, compute func(context.Context, work.Bundle, *analysis.Env) (files, error)) (stop, kill func()) {
	w := &work.Worker{JetStream: s.connect(), Prefix: s.Prefix, Name: name, Log: s.log(), Compute: compute, Lanes: map[work.Lane]work.Capacity{}}
	for _, lane := range work.Lanes {
		w.Lanes[lane] = work.Capacity{Jobs: 1, Threads: 2}
	}
	stop = s.background(w.Run)
	return stop, func() { w.JetStream.Conn().Close(); stop() }
}

func (s *site) submit(lane store.Lane, kind string, inputs files) store.ID {
	added, err := s.Submit(s.t.Context(), store.NewJob{Kind: kind, Params: []byte("{}"), Files: inputs, Lane: lane})
	check(s.t, err)
	return added[0].ID
}

func (s *site) eventually(what string, holds func() bool) {
	s.t.Helper()
	for giveUp := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(giveUp) {
			s.t.Fatal("never: " + what)
		}
	}
}

func (s *site) await(id store.ID, state string) (job store.Job) {
	s.t.Helper()
	s.eventually("the job is "+state, func() bool {
		var err error
		job, err = s.Store.Job(s.t.Context(), id)
		check(s.t, err)
		return job.State == state
	})
	return job
}

func echo(_ context.Context, job work.Bundle, _ *analysis.Env) (files, error) { return job.Files, nil }

func hang(ctx context.Context, _ work.Bundle, env *analysis.Env) (files, error) {
	env.OnProgress("hanging", 0.25)
	<-ctx.Done()
	return nil, ctx.Err()
}

func TestFilesOfAnySizeAndNameComeBackWholeAndLeaveNATSEmpty(t *testing.T) {
	s := newSite(t)
	s.worker("w", echo)
	inputs := files{"large": make([]byte, 17<<20), "empty": {}, "../a *>\n\"é": []byte(" {}\n")}
	_, _ = rand.NewChaCha8([32]byte{}).Read(inputs["large"])
	job := s.await(s.submit(store.LongLane, "k", inputs), store.Done)
	for name, want := range inputs {
		if got, err := s.Store.JobOutput(t.Context(), job.ID, name); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%q: %d bytes of %d, %v", name, len(got), len(want), err)
		}
	}
	s.eventually("the streams are empty", func() bool {
		account, err := s.JetStream.AccountInfo(t.Context())
		check(t, err)
		return account.Store < 10_000
	})
}

func TestAnErrorOrAPanicFailsItsJobAndNotTheWorker(t *testing.T) {
	s := newSite(t)
	s.worker("w", func(ctx context.Context, job work.Bundle, env *analysis.Env) (files, error) {
		switch job.Kind {
		case "an error":
			return nil, errors.New(job.Kind + strings.Repeat("!", 2<<20))
		case "a panic":
			panic(job.Kind)
		case "a panic on a thread":
			return nil, parallel.Each(ctx, env.Threads, 4, nil, func(int) error { panic(job.Kind) })
		}
		return nil, nil
	})
	for _, kind := range []string{"an error", "a panic", "a panic on a thread"} {
		if job := s.await(s.submit(store.LongLane, kind, nil), store.Failed); !strings.Contains(*job.Error, kind) || job.Attempts != 1 {
			t.Errorf("%s: %d attempts, %.200s", kind, job.Attempts, *job.Error)
		}
	}
	s.await(s.submit(store.LongLane, "sound", nil), store.Done)
}

func TestAJobThatKillsEveryWorkerFailsWithTheReason(t *testing.T) {
	s := newSite(t)
	s.restart(time.Second)
	id := s.submit(store.LongLane, "k", nil)
	for range maxAttempts {
		taken := make(chan struct{}, maxAttempts)
		_, kill := s.worker("victim", func(ctx context.Context, job work.Bundle, env *analysis.Env) (files, error) {
			taken <- struct{}{}
			return hang(ctx, job, env)
		})
		s.eventually("it is taken, or over", func() bool { return len(taken) > 0 || s.ended.Load() > 0 })
		kill()
	}
	if job := s.await(id, store.Failed); !strings.Contains(*job.Error, "5 attempts") || !strings.Contains(*job.Error, "victim fell silent") {
		t.Error(*job.Error)
	}
}

func TestAJobThatKeepsKillingTheDaemonFails(t *testing.T) {
	s := newSite(t)
	id := s.submit(store.LongLane, "k", nil)
	for range maxAttempts {
		s.await(id, store.Queued)
		_, kill := s.worker(BuiltIn, hang)
		s.await(id, store.Running)
		kill()
		s.restart(time.Minute)
	}
	if job := s.await(id, store.Failed); !strings.Contains(*job.Error, "the daemon died") {
		t.Error(*job.Error)
	}
}

func TestAWorkerThatIsStoppedHandsItsJobBackUncounted(t *testing.T) {
	s := newSite(t)
	stop, _ := s.worker("first", hang)
	id := s.submit(store.LongLane, "k", nil)
	s.await(id, store.Running)
	stop()
	s.worker("second", echo)
	if job := s.await(id, store.Done); job.Attempts != 1 || *job.Worker != "second" {
		t.Errorf("%d attempts, worker %s", job.Attempts, *job.Worker)
	}
}

func TestProgressComesFromAWorkerAndCancellationReachesIt(t *testing.T) {
	s := newSite(t)
	var started, stopped atomic.Int32
	s.worker("w", func(ctx context.Context, job work.Bundle, env *analysis.Env) (files, error) {
		started.Add(1)
		defer stopped.Add(1)
		return hang(ctx, job, env)
	})
	running, waiting := s.submit(store.LongLane, "k", nil), s.submit(store.LongLane, "k", nil)
	s.eventually("progress", func() bool {
		stage, fraction := s.Progress(running)
		return stage == "hanging" && fraction == 0.25
	})
	for _, id := range []store.ID{waiting, running} {
		_, err := s.Cancel(t.Context(), id)
		check(t, err)
	}
	s.await(s.submit(store.LongLane, "k", nil), store.Running)
	s.eventually("the third starts", func() bool { return started.Load() == 2 })
	if s.await(waiting, store.Cancelled).Attempts != 0 || stopped.Load() != 1 || s.ended.Load() != 2 {
		t.Errorf("%d stopped, %d ended", stopped.Load(), s.ended.Load())
	}
}

func TestAnEventPassesLongAndBulkWork(t *testing.T) {
	s := newSite(t)
	s.worker("w", func(ctx context.Context, job work.Bundle, env *analysis.Env) (files, error) {
		if job.Kind == "event" {
			return nil, nil
		}
		return hang(ctx, job, env)
	})
	for _, lane := range []store.Lane{store.LongLane, store.ReprocessLane} {
		s.await(s.submit(lane, "endless", nil), store.Running)
		for range 2 * openOffers {
			s.submit(lane, "endless", nil)
		}
	}
	s.await(s.submit(store.EventLane, "event", nil), store.Done)
}

func TestAWorkerKeepsItsJobThroughARestartOfTheDaemon(t *testing.T) {
	s := newSite(t)
	finish, runs := make(chan struct{}), new(atomic.Int32)
	s.worker("w", func(context.Context, work.Bundle, *analysis.Env) (files, error) {
		runs.Add(1)
		<-finish
		return files{"out": nil}, nil
	})
	id := s.submit(store.LongLane, "k", nil)
	s.eventually("it runs", func() bool { return runs.Load() == 1 })
	s.stop()
	close(finish) // it ends with nobody to tell
	s.restart(time.Minute)
	if job := s.await(id, store.Done); job.Attempts != 1 || runs.Load() != 1 {
		t.Errorf("%d attempts, %d runs", job.Attempts, runs.Load())
	}
}

func TestTheLateResultOfAWorkerThatLostItsJobIsRefused(t *testing.T) {
	s := newSite(t)
	s.restart(time.Second)
	_, kill := s.worker("slow", hang)
	id := s.submit(store.LongLane, "k", nil)
	s.await(id, store.Running)
	held, err := s.Store.RunningJobs(t.Context())
	check(t, err)
	kill()
	s.await(id, store.Queued)
	s.restart(time.Minute)
	s.worker("second", hang)
	s.await(id, store.Running)
	reply, err := s.end(t.Context(), work.Call{Ticket: held[0].Ticket, Failure: "late"})
	if job := s.await(id, store.Running); err != nil || reply.Yours || *job.Worker != "second" || s.ended.Load() != 0 {
		t.Errorf("%+v, %v, worker %s", reply, err, *job.Worker)
	}
}

func TestJobsAreOfferedAgainWhenNATSHasLostItsStreams(t *testing.T) {
	s := newSite(t)
	id := s.submit(store.LongLane, "k", files{"a": []byte("b")})
	s.eventually("it is offered", func() bool {
		return len(s.find(func(a *attempt) bool { return a.sequence > 0 })) == 1
	})
	for name := range s.JetStream.StreamNames(t.Context()).Name() {
		check(t, s.JetStream.DeleteStream(t.Context(), name))
	}
	unoffered := s.submit(store.EventLane, "k", nil)
	s.eventually("the trouble shows", func() bool { return s.Trouble() != nil })
	s.worker("w", echo)
	s.await(id, store.Done)
	s.await(unoffered, store.Done)
	s.eventually("the trouble ends", func() bool { return s.Trouble() == nil })
}
