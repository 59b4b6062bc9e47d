package store

import (
	"context"
	"database/sql"
	"time"

	"seisd/seis"
)

// A Message is what one NATS message held. Saving it again changes nothing.
type Message struct {
	Subject string
	// Received is when the stream took the message. Of two versions of an event
	// or an epoch, the later received wins, in whatever order they are saved.
	Received time.Time
	Sequence uint64

	Records  []Record
	Stations []seis.Station
	Events   []seis.Event
	Curve    *NewCurve

	// Problem, unless empty, says why the Unused bytes could not be used.
	Problem string
	Unused  []byte
}

// Saved counts what a call of Save added or changed.
type Saved struct {
	Records, Duplicates, Stations, Events, Curves, Rejects int
}

// Save stores the messages in one transaction, and marks the events that they
// may concern for review.
func (s *Store) Save(ctx context.Context, messages []Message) (Saved, error) {
	var saved Saved
	err := s.write(ctx, func(tx *sql.Tx) error {
		steps := []func(context.Context, *sql.Tx, []Message, *Saved) error{saveEvents, saveStations, saveRecords, saveCurves, saveRejects}
		for _, step := range steps {
			if err := step(ctx, tx, messages, &saved); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return Saved{}, err
	}
	return saved, nil
}

// A Reject is a message, or the part of one, that could not be used.
type Reject struct {
	ID       ID        `json:"id"`
	Subject  string    `json:"subject"`
	Received time.Time `json:"received"`
	Reason   string    `json:"reason"`
	Bytes    int       `json:"bytes" doc:"Size of what was kept."`
}

func saveRejects(ctx context.Context, tx *sql.Tx, messages []Message, saved *Saved) error {
	for _, m := range messages {
		if m.Problem == "" {
			continue
		}
		added, err := changed(tx.ExecContext(ctx, `INSERT INTO rejects (subject, received_us, sequence, reason, data)
			VALUES (?, ?, ?, ?, coalesce(?, x'')) ON CONFLICT DO NOTHING`, m.Subject, micros(m.Received), int64(m.Sequence), m.Problem, m.Unused))
		if err != nil {
			return err
		}
		saved.Rejects += added
	}
	return nil
}

func changed(result sql.Result, err error) (int, error) {
	if err != nil {
		return 0, err
	}
	rows, err := result.RowsAffected()
	return int(rows), err
}

// Rejects lists them newest first, from below an id unless that is 0.
func (s *Store) Rejects(ctx context.Context, below ID, limit int) ([]Reject, error) {
	return all(ctx, s.reader, func(r *Reject) []any {
		return []any{&r.ID, &r.Subject, (*micros)(&r.Received), &r.Reason, &r.Bytes}
	}, `SELECT key, subject, received_us, reason, length(data) FROM rejects WHERE key < ? ORDER BY key DESC LIMIT ?`, orNewest(below), limit)
}

// RejectData returns the bytes that were kept.
func (s *Store) RejectData(ctx context.Context, id ID) ([]byte, error) {
	return one(ctx, s.reader, itself[[]byte], `SELECT data FROM rejects WHERE key = ?`, id)
}

// orNewest makes an unset cursor lie above every key.
func orNewest(below ID) ID {
	if below == 0 {
		return 1 << 62
	}
	return below
}

// A Count is the number of stored things of one kind, in one state if they have states.
type Count struct {
	Kind, State string
	Count       int64
}

// Counts counts channels, records and rejects, and events and jobs by state.
func (s *Store) Counts(ctx context.Context) ([]Count, error) {
	return all(ctx, s.reader, func(c *Count) []any { return []any{&c.Kind, &c.State, &c.Count} }, `
		SELECT 'channels', '', count(*) FROM channels
		UNION ALL SELECT 'records', '', coalesce(sum(records), 0) FROM channels
		UNION ALL SELECT 'rejects', '', count(*) FROM rejects
		UNION ALL SELECT 'events', state, count(*) FROM events GROUP BY state
		UNION ALL SELECT 'jobs', state, count(*) FROM jobs GROUP BY state`)
}
