package events

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/format/station"
	"seisd/internal/store"
	"seisd/internal/version"
	"seisd/seis"
)

const (
	tick        = 250 * time.Millisecond
	longestTick = 2 * time.Second
	// A round of reviews reads the array once and commits once. A new event waits for one round at most.
	reviewsAtOnce = 500
	longestRound  = time.Second
	errorDelay    = 5 * time.Second
)

// Rules say which events are processed, and when.
type Rules struct {
	MinDistanceDeg, MaxDistanceDeg float64 // of the array's median
	MinDepthKm, MaxDepthKm         float64
	MinMagnitude                   float64 // an event without one passes
	// Wait is how long after its windows end an incomplete event is processed.
	Wait time.Duration
	// Quiet is how long an event's data must have stayed the same.
	Quiet time.Duration
}

// A Scheduler queues an event's runs whenever what they would read has changed.
type Scheduler struct {
	Store *store.Store
	Bands *Bands
	Rules Rules
	Log   *slog.Logger
	// OnQueued is called after jobs are added.
	OnQueued func()
	// Backfills makes it leave appointments in the store to fill holes in events' windows.
	Backfills bool
}

// Resume has the unprocessed events looked at again if the settings, or seisd itself, have changed.
func (s *Scheduler) Resume(ctx context.Context) error {
	settings := sha256.Sum256(fmt.Appendf(nil, "%s %+v %v %s %s %s", version.String(), s.Rules, s.Backfills, s.Bands.common, s.Bands.each, s.Bands.files))
	return s.Store.ReviewUnprocessed(ctx, hex.EncodeToString(settings[:16]))
}

// Run reviews the events that are due, until ctx ends.
func (s *Scheduler) Run(ctx context.Context) {
	for {
		began := time.Now()
		more, err := s.ReviewDue(ctx, began)
		// An event is due anew with every commit while its windows fill: that gets a tenth of a core.
		delay := min(max(tick, 9*time.Since(began)), longestTick)
		if err != nil && ctx.Err() == nil {
			s.Log.Error("cannot review events", "error", err)
			delay = errorDelay
		} else if more {
			delay = 0
		}
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return
		}
	}
}

// ReviewDue reviews some of the events due at a time, and reports whether there may be more.
func (s *Scheduler) ReviewDue(ctx context.Context, now time.Time) (more bool, err error) {
	due, err := s.Store.DueReviews(ctx, now, reviewsAtOnce)
	if err != nil || len(due) == 0 {
		return false, err
	}
	began := time.Now()
	known := sync.OnceValues(func() (array, error) {
		return s.arrayDuring(ctx, store.Span{Start: due[len(due)-1].Time, End: due[0].Time})
	})
	var reviewed []store.Review
	for _, review := range due {
		if review.Jobs, err = s.review(ctx, &review, known, now.Add(time.Since(began))); err != nil {
			err = fmt.Errorf("event %s: %w", review.ID, err)
			break
		}
		if reviewed = append(reviewed, review); time.Since(began) > longestRound {
			break
		}
	}
	if saveErr := s.Store.SaveReviews(ctx, reviewed...); saveErr != nil {
		return false, errors.Join(err, saveErr)
	}
	for i, review := range reviewed {
		if len(review.Jobs) > 0 {
			s.Log.Info("event queued", "event", review.ID, "runs", len(review.Jobs))
			s.OnQueued()
		} else if review.State == store.Skipped && due[i].State != store.Skipped {
			s.Log.Info("event skipped", "event", review.ID, "reason", review.Reason)
		}
	}
	return len(due) == reviewsAtOnce || len(reviewed) < len(due), err
}

// review updates the notes on an event and returns the jobs to queue.
func (s *Scheduler) review(ctx context.Context, r *store.Review, known func() (array, error), now time.Time) ([]store.NewJob, error) {
	r.Span, r.Next = store.Span{}, time.Time{}
	if r.State, r.Reason = store.Skipped, s.Rules.whySkip(r.Event); r.Reason != "" {
		return nil, nil
	}
	a, err := known()
	if err != nil {
		return nil, err
	}
	a = a.at(r.Time)
	plans, w := s.planBands(r, a)
	if r.Reason != "" {
		return nil, nil
	}
	if err := s.planBackfill(ctx, r.ID, w); err != nil {
		return nil, err
	}
	r.State = store.Waiting
	if deadline := w.whole.End.Add(s.Rules.Wait); now.Before(deadline) {
		lacking, err := s.firstIncomplete(ctx, plans, now)
		if err != nil || lacking != "" {
			r.Reason, r.Next = fmt.Sprintf("%s is incomplete; waiting until %s", lacking, deadline.Format(time.RFC3339)), deadline
			return nil, err
		}
	}
	basis, err := s.basis(ctx, r.Event, a, w)
	if err != nil || basis == "" {
		r.Reason = noWaveforms
		return nil, err
	}
	return s.queueIfSettled(r, basis, now)
}

// planBands sets the review's span, and its state and reason if the event cannot be run.
func (s *Scheduler) planBands(r *store.Review, a array) (plans []*analysis.Plan, w windows) {
	for _, params := range s.Bands.params {
		plan, err := s.plan(r.Origin(), a, params)
		if err != nil {
			r.Reason = err.Error()
			return nil, w
		}
		plans = append(plans, plan)
		w.add(plan, params)
	}
	r.Span = w.whole
	if slices.ContainsFunc(a.epochs, func(e seis.Station) bool { return e.ID.Channel == "" || e.ID.Network == "" }) {
		// A site's channels are not known until they record, so neither are their windows.
		r.Span = union(r.Span, store.Span{Start: r.Time, End: r.Time.Add(analysis.LatestArrival)})
	}
	switch distanceDeg := plans[0].DistanceDeg; {
	case distanceDeg == nil:
		r.State, r.Reason = store.Waiting, whyNoWindows(plans[0])
	case *distanceDeg < s.Rules.MinDistanceDeg || *distanceDeg > s.Rules.MaxDistanceDeg:
		r.Reason = fmt.Sprintf("distance %.1f is outside %g to %g degrees", *distanceDeg, s.Rules.MinDistanceDeg, s.Rules.MaxDistanceDeg)
	case len(w.ids) == 0:
		r.Reason = whyNoWindows(plans[0])
	}
	return plans, w
}

func (r Rules) whySkip(e store.Event) string {
	switch {
	case e.Magnitude != nil && *e.Magnitude < r.MinMagnitude:
		return fmt.Sprintf("magnitude %g is below %g", *e.Magnitude, r.MinMagnitude)
	case e.DepthKm == nil:
		return "no depth, which the travel times need"
	case *e.DepthKm < r.MinDepthKm || *e.DepthKm > r.MaxDepthKm:
		return fmt.Sprintf("depth %g is outside %g to %g km", *e.DepthKm, r.MinDepthKm, r.MaxDepthKm)
	}
	return ""
}

// queueIfSettled waits for the basis to stop changing, but no longer than the
// waiting time, so that a trickle of data cannot hold an event up for ever.
func (s *Scheduler) queueIfSettled(r *store.Review, basis string, now time.Time) ([]store.NewJob, error) {
	if basis != r.SeenBasis {
		r.SeenBasis, r.Changed = basis, now
	}
	var jobs []store.NewJob
	if basis != r.RunBasis {
		if r.Pending.IsZero() {
			r.Pending = now
		}
		settled := r.Changed.Add(s.Rules.Quiet)
		if now.Before(settled) && now.Sub(r.Pending) < max(s.Rules.Wait, time.Minute) {
			r.Reason, r.Next = "data are still arriving", settled
			return nil, nil
		}
		for _, params := range s.Bands.params {
			job, err := s.Bands.job(r.ID, params)
			if err != nil {
				return nil, err
			}
			jobs = append(jobs, job)
		}
	}
	r.State, r.RunBasis, r.Pending = store.Processing, basis, time.Time{}
	return jobs, nil
}

// firstIncomplete names a channel whose data have not all come, or returns "".
func (s *Scheduler) firstIncomplete(ctx context.Context, plans []*analysis.Plan, now time.Time) (string, error) {
	for i, plan := range plans {
		options := s.Bands.params[i].Options()
		_, lastS := options.Span()
		for _, c := range plan.Channels {
			if c.Reason != "" {
				continue
			}
			needed := store.Span{Start: c.Predicted.Add(seis.Seconds(options.StartS - options.MaxLagS)), End: c.Predicted.Add(seis.Seconds(options.EndS + options.MaxLagS))}
			if needed.End.Before(now) { // a live feed will bring the rest of what a run reads
				needed.End = c.Predicted.Add(seis.Seconds(lastS))
			}
			records, err := s.Store.RecordTimes(ctx, c.ID, needed)
			if err != nil || len(store.Holes(records, needed)) > 0 {
				return c.ID.String(), err
			}
		}
	}
	return "", nil
}

// basis digests the origin, and the vertical channels' metadata and records. It
// is empty if there are no records. It leaves the parameters out, so that a new
// setting does not reprocess the past unasked.
func (s *Scheduler) basis(ctx context.Context, e store.Event, a array, w windows) (string, error) {
	if recorded, err := s.Store.HasRecords(ctx, w.stamped); err != nil || !recorded {
		return "", err
	}
	digest, inventory, total := sha256.New(), seis.NewInventory(a.epochs), 0
	fmt.Fprintln(digest, e.Time.UnixMicro(), e.LatitudeDeg, e.LongitudeDeg, *e.DepthKm)
	var used []seis.Station
	for _, id := range w.ids {
		if epoch, found := inventory.Find(id, e.Time); found {
			used = append(used, seis.Station{ID: epoch.ID, LatitudeDeg: epoch.LatitudeDeg, LongitudeDeg: epoch.LongitudeDeg,
				ElevationM: epoch.ElevationM, DipDeg: epoch.DipDeg})
		}
		records, err := s.Store.RecordTimes(ctx, id, w.spans[id])
		if err != nil {
			return "", err
		}
		for _, record := range records {
			fmt.Fprintln(digest, id, record.Start.UnixNano(), record.Digest)
		}
		total += len(records)
	}
	if total == 0 {
		return "", nil
	}
	digest.Write(station.Write(used))
	return hex.EncodeToString(digest.Sum(nil)[:16]), nil
}
