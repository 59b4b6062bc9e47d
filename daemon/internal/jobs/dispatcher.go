// Package jobs is the daemon's side of package work: it offers the store's
// queued jobs to the workers, and records what becomes of them.
package jobs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"seisd/internal/analysis"
	"seisd/internal/store"
	"seisd/internal/work"
)

const (
	// BuiltIn names the worker in the daemon's own process.
	BuiltIn = "built-in"
	// MaxQueued bounds the jobs that clients may have waiting in a lane.
	MaxQueued = 10_000
	// maxAttempts stops a job that kills its worker from doing so for ever.
	maxAttempts = 5
)

// ErrQueueFull is returned by Submit past MaxQueued.
var ErrQueueFull = fmt.Errorf("no more than %d jobs may be queued", MaxQueued)

var lanes = map[store.Lane]work.Lane{store.EventLane: work.EventLane, store.ReprocessLane: work.ReprocessLane, store.LongLane: work.LongLane}

// Events supplies what a job that belongs to an event needs.
type Events interface {
	// Inputs returns the event's stored data as files, and may complete the parameters.
	Inputs(ctx context.Context, eventID string, params analysis.Params) (map[string][]byte, error)
	// RunOf reads the run out of the job's result.
	RunOf(resultJSON []byte) (*store.NewRun, error)
}

// A Dispatcher keeps the workers supplied. Set its fields, then call Open and Run.
type Dispatcher struct {
	Store     *store.Store
	JetStream jetstream.JetStream
	Prefix    string
	Replicas  int
	Events    Events
	Log       *slog.Logger
	// Patience is how long a worker may be silent before it loses its job.
	Patience time.Duration
	// OnEnded is called once a job's end is stored.
	OnEnded func(store.Job)

	queue  atomic.Pointer[work.Queue]
	chores sync.WaitGroup

	mu       sync.Mutex
	attempts map[string]*attempt // by ticket
	troubles map[store.Lane]error
	woken    chan struct{} // closed when there may be more to offer
}

// An attempt lasts from a job's offer until it ends or is queued again.
type attempt struct {
	job store.ID

	lane     store.Lane
	offered  time.Time
	sequence uint64 // of the offer in its stream, once it is there

	worker, nonce string // empty until it is claimed
	silence       time.Duration
	stage         string
	fraction      float64

	busy         bool // with a claim or an end, which is not to be done twice at once
	failedStores int
}

// Open makes the queue, and takes up the jobs that were running when the daemon
// last stopped: other workers may still be at theirs.
func (d *Dispatcher) Open(ctx context.Context) error {
	d.attempts, d.troubles = make(map[string]*attempt), make(map[store.Lane]error)
	if err := d.createQueue(ctx); err != nil {
		return err
	}
	if err := d.queue.Load().WithdrawAll(ctx); err != nil {
		return err
	}
	running, err := d.Store.RunningJobs(ctx)
	for _, held := range running {
		d.attempts[held.Ticket] = &attempt{job: held.Job, worker: held.Worker}
		if held.Worker == BuiltIn {
			err = errors.Join(err, d.retry(ctx, held.Ticket, held.Job, "the daemon died under it"))
		}
	}
	return err
}

func (d *Dispatcher) createQueue(ctx context.Context) error {
	queue, err := work.Create(ctx, d.JetStream, d.Prefix, d.Replicas)
	if err == nil {
		d.queue.Store(queue)
	}
	return err
}

// Run works until ctx ends. It outlasts failures of NATS and of the disk.
func (d *Dispatcher) Run(ctx context.Context) {
	for lane := range lanes {
		d.chores.Go(func() { d.supply(ctx, lane) })
	}
	for verb, answer := range map[work.Verb]answerer{work.Claim: d.claim, work.Beat: d.beat, work.End: d.end} {
		d.chores.Go(func() { d.listen(ctx, verb, answer) })
	}
	d.watchWorkers(ctx)
	d.chores.Wait()
}

// Trouble returns why jobs are not reaching the workers at present, or nil.
func (d *Dispatcher) Trouble() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, trouble := range d.troubles {
		if trouble != nil {
			return trouble
		}
	}
	return nil
}

// Submit queues jobs of one lane, all or none.
func (d *Dispatcher) Submit(ctx context.Context, jobs ...store.NewJob) ([]store.Job, error) {
	if len(jobs) == 0 {
		return nil, nil
	}
	queued, err := d.Store.CountQueuedJobs(ctx, jobs[0].Lane)
	if err != nil {
		return nil, err
	}
	if queued+len(jobs) > MaxQueued {
		return nil, fmt.Errorf("%w, and %d are", ErrQueueFull, queued)
	}
	defer d.Wake()
	return d.Store.AddJobs(ctx, jobs...)
}

// Wake makes the dispatcher look at the queued jobs.
func (d *Dispatcher) Wake() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.woken != nil {
		close(d.woken)
		d.woken = nil
	}
}

func (d *Dispatcher) nextWake() <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.woken == nil {
		d.woken = make(chan struct{})
	}
	return d.woken
}

// Cancel ends a job that is queued or running, and returns it as it then
// stands. Its worker learns of that at its next beat.
func (d *Dispatcher) Cancel(ctx context.Context, id store.ID) (store.Job, error) {
	job, err := d.record(ctx, id, store.Outcome{State: store.Cancelled})
	if err != nil {
		return job, err
	}
	for ticket := range d.find(func(a *attempt) bool { return a.job == id }) {
		d.forget(ctx, ticket)
	}
	return job, nil
}

// CancelReprocessing is Cancel for every run that was asked for and has not ended.
func (d *Dispatcher) CancelReprocessing(ctx context.Context) ([]store.Job, error) {
	cancelled, err := d.Store.CancelReprocessing(context.WithoutCancel(ctx))
	if err != nil {
		return nil, err
	}
	ids := make(map[store.ID]bool)
	for _, job := range cancelled {
		ids[job.ID] = true
		d.OnEnded(job)
	}
	for ticket := range d.find(func(a *attempt) bool { return ids[a.job] }) {
		d.forget(ctx, ticket)
	}
	return cancelled, nil
}

// Progress returns a running job's stage and the share of that stage that is done.
func (d *Dispatcher) Progress(id store.ID) (stage string, fraction float64) {
	for _, a := range d.find(func(a *attempt) bool { return a.job == id }) {
		return a.stage, a.fraction
	}
	return "", 0
}

// find returns copies of the attempts that match, which may change them, by ticket.
func (d *Dispatcher) find(matches func(*attempt) bool) map[string]attempt {
	d.mu.Lock()
	defer d.mu.Unlock()
	found := make(map[string]attempt)
	for ticket, a := range d.attempts {
		if matches(a) {
			found[ticket] = *a
		}
	}
	return found
}

// update changes a ticket's attempt and returns a copy, unless there is none.
func (d *Dispatcher) update(ticket string, change func(*attempt)) (attempt, bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	a, known := d.attempts[ticket]
	if !known {
		return attempt{}, false
	}
	change(a)
	return *a, true
}

// forget disowns a ticket, and frees what NATS holds for it.
func (d *Dispatcher) forget(ctx context.Context, ticket string) {
	a, _ := d.update(ticket, func(*attempt) { delete(d.attempts, ticket) })
	d.Wake()
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second) // all of this may be left undone
	defer cancel()
	if a.worker == "" {
		d.queue.Load().Withdraw(ctx, a.sequence, ticket)
	}
	d.queue.Load().Discard(ctx, ticket)
}

// record stores how a job ended, unless it has ended already.
func (d *Dispatcher) record(ctx context.Context, id store.ID, outcome store.Outcome) (store.Job, error) {
	job, ended, err := d.Store.EndJob(context.WithoutCancel(ctx), id, outcome)
	if ended {
		d.OnEnded(job)
	}
	return job, err
}

// retry queues a job again after a mishap, or fails it after too many.
func (d *Dispatcher) retry(ctx context.Context, ticket string, id store.ID, mishap string) error {
	job, err := d.Store.Job(ctx, id)
	if err != nil {
		return err
	}
	if job.Attempts >= maxAttempts {
		_, err = d.record(ctx, id, store.Outcome{State: store.Failed, Error: fmt.Sprintf("given up after %d attempts; in the last, %s", job.Attempts, mishap)})
	} else {
		d.Log.Warn("job queued again", "job", id, "cause", mishap)
		err = d.Store.RequeueJob(context.WithoutCancel(ctx), id, ticket, true)
	}
	if err == nil {
		d.forget(ctx, ticket)
	}
	return err
}
