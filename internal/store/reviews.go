package store

import (
	"context"
	"database/sql"
	"slices"
	"time"
)

// A Review is the scheduler's notes on an event. A basis is a digest of all
// that a run would read; an event needs a new run when its basis changes.
type Review struct {
	Event
	Span      Span      // new records in it call for another review; zero for none
	SeenBasis string    // at the last review
	Changed   time.Time // when SeenBasis last changed
	Pending   time.Time // since when a run is owed; zero if none is
	RunBasis  string    // of the last runs queued
	Next      time.Time // when to review again if nothing arrives; zero for never

	Jobs []NewJob // to queue

	revision, lastRecord int64 // as DueReviews found them
}

// touchEvents marks for review the events that a condition chooses.
func touchEvents(ctx context.Context, tx *sql.Tx, condition string, args ...any) error {
	_, err := tx.ExecContext(ctx, `UPDATE events SET revision = revision + 1, review_us = 0 WHERE `+condition, args...)
	return err
}

// Merged sorts the spans, and joins those within a minute of each other.
func Merged(spans []Span) []Span {
	slices.SortFunc(spans, func(a, b Span) int { return a.Start.Compare(b.Start) })
	var joined []Span
	for _, span := range spans {
		switch last := len(joined) - 1; {
		case last < 0 || span.Start.Sub(joined[last].End) > time.Minute:
			joined = append(joined, span)
		case span.End.After(joined[last].End):
			joined[last].End = span.End
		}
	}
	return joined
}

// ReviewUnprocessed marks the waiting and skipped events for review, unless the
// settings, in any form, are those of the call before.
func (s *Store) ReviewUnprocessed(ctx context.Context, settings string) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		differs, err := changed(tx.ExecContext(ctx, `INSERT INTO bookmarks VALUES ('scheduler', ?1) ON CONFLICT DO UPDATE SET state = ?1 WHERE state != ?1`, settings))
		if err != nil || differs == 0 {
			return err
		}
		return touchEvents(ctx, tx, `state IN (?, ?)`, Waiting, Skipped)
	})
}

const lastRecord = `(SELECT coalesce(max(key), 0) FROM records)`

// DueReviews returns the events to look at now, newest first.
func (s *Store) DueReviews(ctx context.Context, now time.Time, limit int) ([]Review, error) {
	return all(ctx, s.reader, func(r *Review) []any {
		return append(eventTargets(&r.Event), &r.SeenBasis, (*micros)(&r.Changed), (*micros)(&r.Pending), &r.RunBasis, &r.revision, &r.lastRecord)
	}, `SELECT `+eventColumns+`, seen_basis, changed_us, pending_us, run_basis, revision, `+lastRecord+`
		FROM events INDEXED BY events_to_review WHERE review_us <= ? ORDER BY time_us DESC LIMIT ?`, micros(now), limit)
}

// HasRecords reports whether any channel has a record in a closed span. One
// query for all spares a review the asking of each, for an event without data.
func (s *Store) HasRecords(ctx context.Context, span Span) (bool, error) {
	return one(ctx, s.reader, itself[bool], `SELECT EXISTS (SELECT 1 FROM channels c WHERE c.start_ns <= ?2 AND c.end_ns > ?1 AND EXISTS (
			SELECT 1 FROM records r WHERE r.channel = c.key AND r.start_ns BETWEEN ?1 - c.longest_ns AND ?2 AND r.end_ns > ?1))`,
		nanos(span.Start), nanos(span.End))
}

// SaveReviews stores the notes and queues the jobs together. An event stays due
// if something arrived for it since DueReviews. In state Processing it moves on
// by itself, as the jobs of its RunBasis end.
func (s *Store) SaveReviews(ctx context.Context, reviews ...Review) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		// Records that came during the review were held against the old span, and not against a new one.
		update, err := tx.PrepareContext(ctx, `UPDATE events SET state = ?1, reason = ?2, span_start_ns = ?3, span_end_ns = ?4,
			seen_basis = ?5, changed_us = ?6, pending_us = ?7, run_basis = ?8,
			review_us = iif(revision = ?9 AND ((span_start_ns, span_end_ns) IS (?3, ?4) OR `+lastRecord+` = ?10), ?11, 0)
			WHERE id = ?12 RETURNING key`)
		if err != nil {
			return err
		}
		defer update.Close()
		for _, r := range reviews {
			if err := saveReview(ctx, tx, update, r); err != nil {
				return err
			}
		}
		return nil
	})
}

func saveReview(ctx context.Context, tx *sql.Tx, update *sql.Stmt, r Review) error {
	var spanStart, spanEnd *nanos
	if !r.Span.End.IsZero() {
		spanStart, spanEnd = (*nanos)(&r.Span.Start), (*nanos)(&r.Span.End)
	}
	var key int64
	err := update.QueryRowContext(ctx, r.State, r.Reason, spanStart, spanEnd, r.SeenBasis, micros(r.Changed), micros(r.Pending), r.RunBasis,
		r.revision, r.lastRecord, micros(r.Next), r.ID).Scan(&key)
	if err != nil || r.State != Processing {
		return err
	}
	for _, job := range r.Jobs {
		if _, err := addJob(ctx, tx, job, r.RunBasis); err != nil {
			return err
		}
	}
	return settleEvent(ctx, tx, key)
}

// settleEvent ends an event's processing once its automatic jobs have ended.
// They are the last ones of its basis: a revision may return to an earlier one.
func settleEvent(ctx context.Context, tx *sql.Tx, key int64) error {
	type outcome struct {
		state, reason string
		accepted      int
	}
	outcomes, err := all(ctx, tx, func(o *outcome) []any { return []any{&o.state, &o.reason, &o.accepted} }, `
		SELECT j.state, coalesce(r.verdict, j.error), coalesce(r.accepted, 0)
		FROM events e JOIN jobs j ON j.event = e.key AND j.basis = e.run_basis LEFT JOIN runs r ON r.job = j.key
		WHERE e.key = ?1 AND e.state = 'processing'
		AND j.key > (SELECT coalesce(max(key), 0) FROM jobs WHERE event = ?1 AND basis NOT IN ('', e.run_basis))`, key)
	if err != nil || len(outcomes) == 0 {
		return err
	}
	if slices.ContainsFunc(outcomes, func(o outcome) bool { return o.state == Queued || o.state == Running }) {
		return nil
	}
	state, reason := Done, ""
	if i := slices.IndexFunc(outcomes, func(o outcome) bool { return o.state != Done }); i >= 0 {
		state, reason = Failed, "a job "+outcomes[i].state+": "+outcomes[i].reason
	} else if !slices.ContainsFunc(outcomes, func(o outcome) bool { return o.accepted > 0 }) {
		reason = outcomes[0].reason
	}
	_, err = tx.ExecContext(ctx, `UPDATE events SET state = ?, reason = ? WHERE key = ?`, state, reason, key)
	return err
}
