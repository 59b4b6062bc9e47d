package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// Bookmark returns what a feed last noted of its progress, or nil.
func (s *Store) Bookmark(ctx context.Context, feed string) ([]byte, error) {
	state, err := one(ctx, s.reader, itself[[]byte], `SELECT state FROM bookmarks WHERE feed = ?`, feed)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	return state, err
}

// SetBookmark replaces a feed's note.
func (s *Store) SetBookmark(ctx context.Context, feed string, state []byte) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT OR REPLACE INTO bookmarks VALUES (?, ?)`, feed, string(state))
		return err
	})
}

// A Backfill is an appointment to look for holes in an event's windows.
type Backfill struct {
	Event   string
	Windows string    // a digest of them
	Due     time.Time // zero for never
}

// PlanBackfill makes the appointment, unless one was ever made for the same windows.
func (s *Store) PlanBackfill(ctx context.Context, b Backfill) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO backfills SELECT key, ?2, ?3 FROM events WHERE id = ?1
			ON CONFLICT DO UPDATE SET windows = ?2, due_us = ?3 WHERE windows != ?2`, b.Event, b.Windows, micros(b.Due))
		return err
	})
}

// MoveBackfill changes when an appointment is due, unless its windows have changed since.
func (s *Store) MoveBackfill(ctx context.Context, b Backfill) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `UPDATE backfills SET due_us = ? WHERE event = (SELECT key FROM events WHERE id = ?) AND windows = ?`,
			micros(b.Due), b.Event, b.Windows)
		return err
	})
}

// DueBackfill returns the due appointment of the newest event, or ErrNotFound.
func (s *Store) DueBackfill(ctx context.Context, now time.Time) (Backfill, error) {
	return one(ctx, s.reader, func(b *Backfill) []any { return []any{&b.Event, &b.Windows, (*micros)(&b.Due)} },
		`SELECT e.id, b.windows, b.due_us FROM backfills b INDEXED BY backfills_due CROSS JOIN events e ON e.key = b.event
		WHERE b.due_us <= ? ORDER BY e.time_us DESC LIMIT 1`, micros(now))
}

// Holes returns the parts of a span that records, in order of start, leave
// uncovered. A step of up to half a sample is no hole.
func Holes(records []Record, span Span) []Span {
	var holes []Span
	reached := span.Start
	for _, record := range records {
		if record.Start.After(span.End) {
			break
		}
		if record.Start.Sub(reached) > record.End.Sub(record.Start)/time.Duration(2*record.Samples) {
			holes = append(holes, Span{reached, record.Start})
		}
		if record.End.After(reached) {
			reached = record.End
		}
	}
	if reached.Before(span.End) {
		holes = append(holes, Span{reached, span.End})
	}
	return holes
}
