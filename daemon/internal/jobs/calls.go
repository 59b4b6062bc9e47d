package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"seisd/internal/analysis"
	"seisd/internal/parallel"
	"seisd/internal/store"
	"seisd/internal/version"
	"seisd/internal/work"
)

// maxStores is how often a result is offered to the database before its job fails.
const maxStores = 30

// errBusy makes a worker repeat a call that is being dealt with.
var errBusy = errors.New("busy with this ticket")

type answerer func(context.Context, work.Call) (work.Reply, error)

// Rival reports whether another daemon answers the workers of a prefix.
func Rival(connection *nats.Conn, prefix string) bool {
	answer, err := connection.Request(work.Beat.Subject(prefix), []byte("{}"), 2*time.Second)
	return err == nil && len(answer.Data) > 0
}

// listen answers one kind of call, a few at a time.
func (d *Dispatcher) listen(ctx context.Context, verb work.Verb, answer answerer) {
	calls := make(chan *nats.Msg, 1<<12)
	subscription, err := d.JetStream.Conn().ChanSubscribe(verb.Subject(d.Prefix), calls)
	if err != nil { // it is renewed with the connection, so this one is closed
		d.Log.Error("cannot hear the workers", "error", err)
		return
	}
	defer func() { _ = subscription.Unsubscribe() }()
	atOnce := make(chan struct{}, 4)
	for {
		select {
		case <-ctx.Done():
			return
		case msg := <-calls:
			atOnce <- struct{}{}
			d.chores.Go(func() {
				defer func() { <-atOnce }()
				d.respond(ctx, msg, answer)
			})
		}
	}
}

func (d *Dispatcher) respond(ctx context.Context, msg *nats.Msg, answer answerer) {
	var call work.Call
	var reply work.Reply
	err := json.Unmarshal(msg.Data, &call)
	if err == nil {
		reply, err = answer(ctx, call)
	}
	if err != nil {
		reply.Error = err.Error()
		if !errors.Is(err, errBusy) && ctx.Err() == nil {
			d.Log.Error("a worker's call was not carried out", "subject", msg.Subject, "error", err)
		}
	}
	body, _ := json.Marshal(reply) // it is plain
	_ = msg.Respond(body)          // unanswered, the worker calls again
}

// exclusively runs change for a ticket that is known, and never twice at once.
func (d *Dispatcher) exclusively(ticket string, change func(attempt) (work.Reply, error)) (work.Reply, error) {
	var wasBusy bool
	a, known := d.update(ticket, func(a *attempt) { wasBusy, a.busy = a.busy, true })
	if !known {
		return work.Reply{}, nil
	}
	if wasBusy {
		return work.Reply{}, errBusy
	}
	defer d.update(ticket, func(a *attempt) { a.busy = false })
	return change(a)
}

func (d *Dispatcher) claim(ctx context.Context, call work.Call) (work.Reply, error) {
	if call.Worker == "" || call.Nonce == "" {
		return work.Reply{}, errors.New("a claim wants a worker and a nonce")
	}
	return d.exclusively(call.Ticket, func(a attempt) (work.Reply, error) {
		granted := work.Reply{Yours: a.worker == "" || a.nonce == call.Nonce, Job: fmt.Sprint(a.job)}
		if a.worker != "" {
			return granted, nil
		}
		err := d.Store.StartJob(context.WithoutCancel(ctx), store.Attempt{Job: a.job, Worker: call.Worker, Ticket: call.Ticket})
		if errors.Is(err, store.ErrNotFound) { // it ended as it was being offered
			d.forget(ctx, call.Ticket)
			return work.Reply{}, nil
		}
		if err != nil {
			return work.Reply{}, err
		}
		d.update(call.Ticket, func(a *attempt) { a.worker, a.nonce = call.Worker, call.Nonce })
		d.Wake()
		if call.Version != version.String() {
			d.Log.Warn("a worker of another version took a job", "job", a.job, "worker", call.Worker, "version", call.Version)
		}
		return granted, nil
	})
}

func (d *Dispatcher) beat(_ context.Context, call work.Call) (work.Reply, error) {
	_, known := d.update(call.Ticket, func(a *attempt) { a.silence, a.stage, a.fraction = 0, call.Stage, call.Fraction })
	return work.Reply{Yours: known}, nil
}

func (d *Dispatcher) end(ctx context.Context, call work.Call) (work.Reply, error) {
	return d.exclusively(call.Ticket, func(a attempt) (reply work.Reply, err error) {
		switch {
		case call.Stopping && a.nonce != "" && a.nonce != call.Nonce:
			return reply, nil // from a second worker that the offer reached
		case call.Stopping:
			err = d.Store.RequeueJob(context.WithoutCancel(ctx), a.job, call.Ticket, false)
		case call.Mishap != "":
			return reply, d.retry(ctx, call.Ticket, a.job, call.Mishap)
		case call.Failure != "":
			_, err = d.record(ctx, a.job, store.Outcome{State: store.Failed, Error: call.Failure})
		default:
			return reply, d.collect(ctx, call.Ticket, a)
		}
		if err == nil {
			d.forget(ctx, call.Ticket)
		}
		return reply, err
	})
}

// collect moves a result from the object store into the database.
func (d *Dispatcher) collect(ctx context.Context, ticket string, a attempt) error {
	var result work.Bundle
	err := work.Transfer(ctx, d.JetStream.Conn(), func() (err error) {
		result, err = d.queue.Load().Result(ctx, ticket)
		return err
	})
	if err != nil { // which also ends here if ctx has, and leaves the job to the next start
		return d.retry(ctx, ticket, a.job, "the result could not be fetched: "+err.Error())
	}
	job, err := d.Store.Job(ctx, a.job)
	if err != nil {
		return err
	}
	outcome := store.Outcome{State: store.Done, Files: result.Files}
	if job.Event != nil {
		if outcome.Run, err = d.Events.RunOf(result.Files[analysis.ResultFile]); err != nil {
			outcome = store.Outcome{State: store.Failed, Error: "the result is not a run: " + err.Error()}
		}
	}
	if _, err = d.record(ctx, a.job, outcome); err != nil && a.failedStores >= maxStores {
		_, err = d.record(ctx, a.job, store.Outcome{State: store.Failed, Error: "the result could not be stored: " + err.Error()})
	}
	if err != nil {
		d.update(ticket, func(a *attempt) { a.failedStores++ })
		return err
	}
	d.forget(ctx, ticket)
	return nil
}

// watchWorkers takes their jobs from those that have fallen silent. It counts
// its own steps, so neither a stall of the daemon nor an outage of NATS is held against them.
func (d *Dispatcher) watchWorkers(ctx context.Context) {
	for parallel.Pause(ctx, work.BeatInterval) {
		connected := d.JetStream.Conn().IsConnected()
		silent := d.find(func(a *attempt) bool {
			if a.silence += work.BeatInterval; !connected || a.worker == "" {
				a.silence = 0
			}
			return a.silence > d.Patience
		})
		for ticket := range silent {
			_, err := d.exclusively(ticket, func(a attempt) (work.Reply, error) {
				return work.Reply{}, d.retry(ctx, ticket, a.job, fmt.Sprintf("worker %s fell silent, as when it is killed or runs out of memory", a.worker))
			})
			if err != nil && !errors.Is(err, errBusy) && ctx.Err() == nil {
				d.Log.Error("cannot take a job from a silent worker", "error", err)
				d.update(ticket, func(a *attempt) { a.silence = 0 })
			}
		}
	}
}
