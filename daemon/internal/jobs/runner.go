// Package jobs runs the analyses that are queued in the store.
package jobs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/store"
)

const (
	// maxAttempts stops a job that kills the daemon from doing so for ever.
	maxAttempts = 3
	// MaxQueued bounds the jobs that clients may have waiting in a lane.
	MaxQueued  = 10_000
	retryDelay = time.Second
)

// ErrQueueFull is returned by Submit past MaxQueued.
var ErrQueueFull = fmt.Errorf("%d jobs are queued already", MaxQueued)

// Events supplies what a job that belongs to an event needs.
type Events interface {
	// Inputs returns the event's stored data as files, and may complete the parameters.
	Inputs(ctx context.Context, eventID string, params analysis.Params) (map[string][]byte, error)
	// RunOf reads the run out of the job's result.
	RunOf(resultJSON []byte) (*store.NewRun, error)
}

// A Runner works through the queue. Set its fields, then call Run.
type Runner struct {
	Store  *store.Store
	Events Events
	Log    *slog.Logger
	// OnEnded is called once a job's end is stored.
	OnEnded func(store.Job)

	mu     sync.Mutex
	active map[store.ID]*activeJob
	woken  chan struct{} // closed when there may be new work
}

type activeJob struct {
	cancel   context.CancelFunc
	stage    string
	fraction float64
}

// Recover queues again the jobs that a crash left running. Call it before Run.
func (r *Runner) Recover(ctx context.Context) error { return r.Store.RecoverJobs(ctx, maxAttempts) }

// Run works until ctx ends, with that many workers on the long lane and one on
// the quick lane. A job under way is then queued again.
func (r *Runner) Run(ctx context.Context, longWorkers int) {
	var workers sync.WaitGroup
	workers.Go(func() { r.work(ctx, store.QuickLane) })
	for range longWorkers {
		workers.Go(func() { r.work(ctx, store.LongLane) })
	}
	workers.Wait()
}

// Submit queues a job.
func (r *Runner) Submit(ctx context.Context, job store.NewJob) (store.Job, error) {
	queued, err := r.Store.QueuedJobs(ctx, job.Lane)
	if err != nil {
		return store.Job{}, err
	}
	if queued >= MaxQueued {
		return store.Job{}, ErrQueueFull
	}
	defer r.Wake()
	return r.Store.AddJob(ctx, job)
}

// Wake makes idle workers look at the queue.
func (r *Runner) Wake() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.woken != nil {
		close(r.woken)
		r.woken = nil
	}
}

func (r *Runner) nextWake() <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.woken == nil {
		r.woken = make(chan struct{})
	}
	return r.woken
}

// Cancel ends a job that is queued or running, and returns it as it then stands.
func (r *Runner) Cancel(ctx context.Context, id store.ID) (store.Job, error) {
	job, err := r.end(ctx, id, store.Outcome{State: store.Cancelled})
	r.mu.Lock()
	defer r.mu.Unlock()
	if active := r.active[id]; active != nil && err == nil {
		active.cancel()
	}
	return job, err
}

// Progress returns a running job's stage and the share of that stage that is done.
func (r *Runner) Progress(id store.ID) (stage string, fraction float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if active := r.active[id]; active != nil {
		return active.stage, active.fraction
	}
	return "", 0
}

func (r *Runner) work(ctx context.Context, lane store.Lane) {
	for ctx.Err() == nil {
		woken := r.nextWake()
		var retry <-chan time.Time
		switch job, err := r.Store.StartJob(context.WithoutCancel(ctx), lane); {
		case err == nil:
			r.run(ctx, job)
			continue
		case !errors.Is(err, store.ErrNotFound):
			r.Log.Error("cannot start a job", "error", err)
			retry = time.After(5 * retryDelay)
		}
		select {
		case <-woken:
		case <-retry:
		case <-ctx.Done():
		}
	}
}

func (r *Runner) run(ctx context.Context, job store.Job) {
	jobCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	active := &activeJob{cancel: cancel}
	r.mu.Lock()
	if r.active == nil {
		r.active = make(map[store.ID]*activeJob)
	}
	r.active[job.ID] = active
	r.mu.Unlock()
	defer func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.active, job.ID)
	}()
	if now, err := r.Store.Job(ctx, job.ID); err == nil && now.State == store.Cancelled {
		return // before it could be told
	}

	outcome, err := r.compute(jobCtx, job, func(stage string, fraction float64) {
		r.mu.Lock()
		defer r.mu.Unlock()
		active.stage, active.fraction = stage, fraction
	})
	lasting := context.WithoutCancel(ctx)
	if err != nil && ctx.Err() != nil {
		if err := r.Store.ReleaseJob(lasting, job.ID); err != nil {
			r.Log.Error("cannot queue the job again; the next start will", "job", job.ID, "error", err)
		}
		return
	}
	if err != nil {
		outcome = store.Outcome{State: store.Failed, Error: err.Error()}
	}
	for attempt := 1; ; attempt++ {
		if _, err = r.end(lasting, job.ID, outcome); err == nil {
			return
		}
		r.Log.Error("cannot store the job's outcome", "job", job.ID, "error", err)
		if attempt == maxAttempts {
			outcome = store.Outcome{State: store.Failed, Error: "the result could not be stored: " + err.Error()}
		}
		select {
		case <-time.After(time.Duration(min(attempt, 30)) * retryDelay):
		case <-ctx.Done():
			return
		}
	}
}

func (r *Runner) end(ctx context.Context, id store.ID, outcome store.Outcome) (store.Job, error) {
	job, ended, err := r.Store.EndJob(ctx, id, outcome)
	if ended {
		r.OnEnded(job)
	}
	return job, err
}

func (r *Runner) compute(ctx context.Context, job store.Job, progress func(string, float64)) (store.Outcome, error) {
	outcome := store.Outcome{State: store.Done, Files: make(map[string][]byte)}
	definition, err := analysis.Find(job.Kind)
	if err != nil {
		return outcome, err
	}
	params, err := definition.Decode(job.Params)
	if err != nil {
		return outcome, err
	}
	inputs, err := r.Store.JobInputs(ctx, job.ID)
	if err != nil {
		return outcome, err
	}
	if job.Event != nil {
		stored, err := r.Events.Inputs(ctx, *job.Event, params)
		if err != nil {
			return outcome, err
		}
		maps.Copy(inputs, stored)
	}
	result, err := definition.Run(ctx, params, &analysis.Env{Inputs: analysis.MemoryInputs(inputs), WantAttachments: true, OnProgress: progress})
	if err != nil {
		return outcome, err
	}
	progress("saving", 0.99)
	err = result.Save(ctx, func(name string, data []byte) error {
		outcome.Files[name] = data
		return nil
	})
	if err == nil && job.Event != nil {
		outcome.Run, err = r.Events.RunOf(outcome.Files[analysis.ResultFile])
	}
	return outcome, err
}
