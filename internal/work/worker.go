package work

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"seisd/internal/analysis"
	"seisd/internal/parallel"
	"seisd/internal/version"
)

const (
	retryDelay  = time.Second
	pullTimeout = 5 * time.Second // also the longest that a pull lost with its server idles a slot
	callTimeout = 5 * time.Second
	// transferTries outlast a cluster's choice of a new leader.
	transferTries = 5
)

// A Capacity is what a worker gives to a lane.
type Capacity struct {
	Jobs    int // at once
	Threads int // for each
}

// A Worker runs a daemon's jobs. It needs no disk. Set its fields, then call Run.
type Worker struct {
	JetStream jetstream.JetStream
	Prefix    string
	Name      string // recorded with its jobs
	Lanes     map[Lane]Capacity
	Log       *slog.Logger
	JobLevel  slog.Level // at which each job is logged
	// Compute returns a job's result files. It is Analyse but in tests.
	Compute func(ctx context.Context, job Bundle, env *analysis.Env) (map[string][]byte, error)

	waiting atomic.Bool // for the queue, which has been logged
}

// Analyse runs a job's analysis, and returns the files that --out would save.
func Analyse(ctx context.Context, job Bundle, env *analysis.Env) (map[string][]byte, error) {
	definition, err := analysis.Find(job.Kind)
	if err != nil {
		return nil, err
	}
	params, err := definition.Restore(job.Params)
	if err != nil {
		return nil, err
	}
	result, err := definition.Run(ctx, params, env)
	if err != nil {
		return nil, err
	}
	env.OnProgress("saving", 0.99)
	files := make(map[string][]byte)
	return files, result.Save(ctx, func(name string, data []byte) error {
		files[name] = data
		return nil
	})
}

// Run works until ctx ends, and then hands back the jobs under way. It outlasts
// the absence of NATS and of the daemon.
func (w *Worker) Run(ctx context.Context) {
	var slots sync.WaitGroup
	for lane, capacity := range w.Lanes {
		for range capacity.Jobs {
			slots.Go(func() {
				for err := w.serve(ctx, lane); parallel.Pause(ctx, retryDelay); err = w.serve(ctx, lane) {
					if !w.waiting.Swap(true) {
						w.Log.Warn("waiting for the job queue", "error", err)
					}
				}
			})
		}
	}
	slots.Wait()
}

// serve takes a lane's jobs one by one until the queue fails it.
func (w *Worker) serve(ctx context.Context, lane Lane) error {
	queue, consumer, err := join(ctx, w.JetStream, w.Prefix, lane)
	if err == nil && w.waiting.Swap(false) {
		w.Log.Info("the job queue is there")
	}
	for err == nil {
		pull, cancel := context.WithTimeout(ctx, pullTimeout)
		var offer jetstream.Msg
		offer, err = consumer.Next(jetstream.FetchContext(pull))
		cancel()
		if err == nil {
			w.take(ctx, queue, offer, w.Lanes[lane].Threads)
		} else if errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
			err = ctx.Err()
		}
	}
	return err
}

func (w *Worker) take(ctx context.Context, queue *Queue, offer jetstream.Msg, threads int) {
	ticket, nonce := string(offer.Data()), rand.Text()
	claim, err := w.insist(ctx, Claim, Call{Ticket: ticket, Nonce: nonce, Worker: w.Name, Version: version.String()})
	if err != nil {
		w.handBack(ctx, ticket, nonce) // the claim may have been granted unheard
		return
	}
	_ = offer.Ack() // if it comes again, its claim is refused
	if !claim.Yours {
		return
	}
	log := w.Log.With("job", claim.Job)
	log.Log(ctx, w.JobLevel, "job taken")

	var latest atomic.Pointer[Call]
	report := func(stage string, fraction float64) {
		latest.Store(&Call{Ticket: ticket, Stage: stage, Fraction: fraction})
	}
	report("", 0)
	owned, disown := context.WithCancel(ctx)
	var beats sync.WaitGroup
	beats.Go(func() {
		defer disown()
		for parallel.Pause(owned, BeatInterval) {
			if reply, err := w.call(owned, Beat, *latest.Load(), 2*BeatInterval); err == nil && !reply.Yours {
				return
			}
		}
	})
	end := w.attempt(owned, queue, ticket, &analysis.Env{Threads: threads, WantAttachments: true, OnProgress: report})
	finished := owned.Err() == nil
	if finished {
		_, _ = w.insist(owned, End, end) // it fails only as owned ends
	}
	disown()
	beats.Wait()
	switch problem := end.Failure + end.Mishap; {
	case ctx.Err() != nil:
		w.handBack(ctx, ticket, nonce)
		log.Log(ctx, w.JobLevel, "job handed back")
	case !finished:
		log.Log(ctx, w.JobLevel, "job dropped: it was cancelled, or has gone to another worker")
	case problem != "":
		log.Log(ctx, w.JobLevel, "job failed", "error", problem)
	default:
		log.Log(ctx, w.JobLevel, "job done")
	}
}

// attempt does a job, and returns the call that reports its end.
func (w *Worker) attempt(ctx context.Context, queue *Queue, ticket string, env *analysis.Env) (end Call) {
	end.Ticket = ticket
	defer func() {
		if cause := recover(); cause != nil {
			end.Failure = fmt.Sprintf("internal error: %v\n%s", cause, debug.Stack())
		}
		const most = 1 << 14 // an error may quote its input, and must fit in a message
		end.Failure = end.Failure[:min(len(end.Failure), most)]
	}()
	var job Bundle
	err := Transfer(ctx, w.JetStream.Conn(), func() (err error) {
		job, err = queue.get(ctx, inputsName(ticket))
		return err
	})
	if err != nil {
		end.Mishap = "the inputs could not be fetched: " + err.Error()
		return end
	}
	env.Inputs = analysis.MemoryInputs(job.Files)
	files, err := w.Compute(ctx, job, env)
	if err != nil {
		end.Failure = err.Error()
		return end
	}
	if err := Transfer(ctx, w.JetStream.Conn(), func() error { return queue.put(ctx, resultName(ticket), Bundle{Files: files}) }); err != nil {
		end.Mishap = "the result could not be sent: " + err.Error()
	}
	return end
}

// Transfer tries a few times, not counting those while NATS is away.
func Transfer(ctx context.Context, connection *nats.Conn, try func() error) error {
	for failures := 0; ; {
		err := try()
		if connection.IsConnected() {
			failures++
		}
		if err == nil || failures == transferTries || !parallel.Pause(ctx, time.Duration(max(1, failures))*retryDelay) {
			return err
		}
	}
}

// handBack spares the job the wait for a worker that has gone.
func (w *Worker) handBack(ctx context.Context, ticket, nonce string) {
	_, _ = w.call(context.WithoutCancel(ctx), End, Call{Ticket: ticket, Nonce: nonce, Stopping: true}, 2*time.Second)
}

// insist repeats a call until the daemon answers it or ctx ends.
func (w *Worker) insist(ctx context.Context, verb Verb, call Call) (Reply, error) {
	for {
		reply, err := w.call(ctx, verb, call, callTimeout)
		if err == nil || !parallel.Pause(ctx, retryDelay) {
			return reply, err
		}
	}
}

func (w *Worker) call(ctx context.Context, verb Verb, call Call, timeout time.Duration) (reply Reply, err error) {
	body, err := json.Marshal(call)
	if err != nil {
		return reply, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	answer, err := w.JetStream.Conn().RequestWithContext(ctx, verb.Subject(w.Prefix), body)
	if err == nil {
		err = json.Unmarshal(answer.Data, &reply)
	}
	if err == nil && reply.Error != "" {
		err = errors.New(reply.Error)
	}
	return reply, err
}
