package jobs

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/store"
	"seisd/internal/work"
)

const (
	// openOffers is how many jobs of a lane wait in NATS. Each claim makes room
	// for another, so any number of workers is kept busy, and the rest of the
	// queue costs nothing and reads its data late.
	openOffers = 2
	// checkInterval is how often NATS is asked whether it still has them.
	checkInterval = 3 * time.Second
)

// supply keeps a lane's oldest queued jobs on offer.
func (d *Dispatcher) supply(ctx context.Context, lane store.Lane) {
	checks := time.Tick(checkInterval)
	for err := error(nil); ctx.Err() == nil; {
		woken := d.nextWake()
		if err == nil {
			err = d.fill(ctx, lane)
		}
		if ctx.Err() != nil {
			return
		}
		if d.report(lane, err); err != nil {
			woken = nil
		}
		select {
		case <-woken:
		case <-ctx.Done():
		case <-checks:
			if err != nil { // NATS may have come back empty
				err = d.createQueue(ctx)
			}
			if err == nil {
				err = d.dropLostOffers(ctx, lane)
			}
		}
	}
}

// report logs a lane's trouble when it begins or changes.
func (d *Dispatcher) report(lane store.Lane, trouble error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if before := d.troubles[lane]; trouble != nil && (before == nil || before.Error() != trouble.Error()) {
		d.Log.Error("jobs are held up and will be offered again", "lane", lanes[lane], "error", trouble)
	}
	d.troubles[lane] = trouble
}

func (d *Dispatcher) unclaimed(lane store.Lane) map[string]attempt {
	return d.find(func(a *attempt) bool { return a.lane == lane && a.worker == "" })
}

// dropLostOffers makes room to offer those jobs anew.
func (d *Dispatcher) dropLostOffers(ctx context.Context, lane store.Lane) error {
	for ticket, offer := range d.unclaimed(lane) {
		held, err := d.queue.Load().Holds(ctx, offer.sequence, ticket)
		if err != nil {
			return err
		}
		if held && time.Since(offer.offered) < work.FileLifetime/2 {
			continue
		}
		lost := false
		d.update(ticket, func(a *attempt) {
			lost = a.worker == "" && !a.busy // a claim also takes it from the stream
			a.busy = a.busy || lost
		})
		if lost {
			d.forget(ctx, ticket)
		}
	}
	return nil
}

func (d *Dispatcher) fill(ctx context.Context, lane store.Lane) error {
	if len(d.unclaimed(lane)) >= openOffers {
		return nil
	}
	queued, err := d.Store.QueuedJobs(ctx, lane, openOffers)
	for _, job := range queued {
		if err == nil && len(d.find(func(a *attempt) bool { return a.job == job.ID })) == 0 {
			err = d.offer(ctx, lane, job)
		}
	}
	return err
}

func (d *Dispatcher) offer(ctx context.Context, lane store.Lane, job store.Job) error {
	files, err := d.Store.JobInputs(ctx, job.ID)
	if err != nil {
		return err
	}
	inputs := work.Bundle{Kind: job.Kind, Params: job.Params, Files: files}
	if job.Event != nil {
		if err := d.addEvent(ctx, *job.Event, &inputs); err != nil && ctx.Err() == nil {
			defer d.Wake()
			_, err = d.record(ctx, job.ID, store.Outcome{State: store.Failed, Error: err.Error()})
			return err
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	ticket := rand.Text()
	d.mu.Lock()
	d.attempts[ticket] = &attempt{job: job.ID, lane: lane, offered: time.Now()}
	d.mu.Unlock()
	sequence, err := d.queue.Load().Offer(ctx, lanes[lane], ticket, inputs)
	// After an error it has no place, so the next check drops it, unless it arrived and is claimed.
	d.update(ticket, func(a *attempt) { a.sequence = sequence })
	return err
}

// addEvent completes the inputs with an event's stored data.
func (d *Dispatcher) addEvent(ctx context.Context, eventID string, inputs *work.Bundle) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error in gathering the event's data: %v", cause)
		}
	}()
	definition, err := analysis.Find(inputs.Kind)
	if err != nil {
		return err
	}
	params, err := definition.Decode(inputs.Params)
	if err != nil {
		return err
	}
	stored, err := d.Events.Inputs(ctx, eventID, params)
	if err != nil {
		return err
	}
	maps.Copy(inputs.Files, stored)
	inputs.Params, err = json.Marshal(params)
	return err
}
