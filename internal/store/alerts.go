package store

import (
	"context"
	"database/sql"
	"time"
)

// The states of an alert.
const (
	AlertOpen   = "open"
	AlertClosed = "closed"
)

// An Alert names a channel whose delays show a fault. Its times are those of
// events, so that they do not depend on when these were processed.
type Alert struct {
	ID          ID         `json:"id"`
	Channel     string     `json:"channel"`
	Kind        string     `json:"kind" enum:"clock step,clock drift,reversed polarity"`
	State       string     `json:"state" enum:"open,closed"`
	Since       time.Time  `json:"since" doc:"The first event that shows the fault."`
	LastGood    *time.Time `json:"last_good" doc:"The channel's event before that one. The fault began between the two."`
	Until       *time.Time `json:"until" doc:"The first event that no longer shows it."`
	Opened      time.Time  `json:"opened" doc:"The event that made it sure."`
	Closed      *time.Time `json:"closed" doc:"The event that made its end sure, or when a correction closed it."`
	Size        float64    `json:"size" doc:"The clock's error at size_time in s, positive if arrivals are stamped late. -1 for a reversal."`
	SizeError   *float64   `json:"size_error" doc:"One standard deviation, s."`
	SizeTime    time.Time  `json:"size_time" doc:"The newest event that shows the fault."`
	RateSPerDay *float64   `json:"rate_s_per_day" doc:"Of a drift."`
	Events      int        `json:"events" doc:"That the channel has recorded with the fault."`
	Message     string     `json:"message"`
	// Announced says that its present state and kind have been published.
	Announced bool `json:"-"`
}

// optionalMicros is a time in a _us column that may be NULL.
type optionalMicros struct{ at **time.Time }

func (o optionalMicros) Scan(value any) error {
	if *o.at = nil; value == nil {
		return nil
	}
	*o.at = new(time.Time)
	return (*micros)(*o.at).Scan(value)
}

// An AlertQuery chooses alerts. Its zero fields choose all.
type AlertQuery struct {
	ID       ID
	State    string
	Channels []string // patterns with * and ?
	// AfterOpened and AfterID are those of the last alert of the page before.
	AfterOpened time.Time
	AfterID     ID
}

// Alerts lists them, the last opened first. A negative limit is none.
func (s *Store) Alerts(ctx context.Context, q AlertQuery, limit int) ([]Alert, error) {
	var where conditions
	where.matching("channel", q.Channels)
	if q.ID != 0 {
		where.add("key = ?", q.ID)
	}
	if q.State != "" {
		where.add("(closed_us IS NULL) = ?", q.State == AlertOpen)
	}
	if q.AfterID != 0 {
		where.add("(opened_us, key) < (?, ?)", q.AfterOpened.UnixMicro(), q.AfterID)
	}
	clause, args := where.then("ORDER BY opened_us DESC, key DESC LIMIT ?", limit)
	return all(ctx, s.reader, func(a *Alert) []any {
		return []any{&a.ID, &a.Channel, &a.Kind, &a.State, (*micros)(&a.Since), optionalMicros{&a.LastGood}, optionalMicros{&a.Until}, (*micros)(&a.Opened),
			optionalMicros{&a.Closed}, &a.Size, &a.SizeError, (*micros)(&a.SizeTime), &a.RateSPerDay, &a.Events, &a.Message, &a.Announced}
	}, `SELECT key, channel, kind, iif(closed_us IS NULL, 'open', 'closed'), since_us, last_good_us, until_us, opened_us,
		closed_us, size, size_error, sized_us, rate_s_per_day, events, message, announced FROM alerts`+clause, args...)
}

// SaveAlerts writes some alerts and deletes others. One without an id is given one.
func (s *Store) SaveAlerts(ctx context.Context, alerts []Alert, deleted []ID) error {
	return s.write(ctx, func(tx *sql.Tx) (err error) {
		for i, a := range alerts {
			alerts[i].ID, err = one(ctx, tx, itself[ID], `REPLACE INTO alerts VALUES (nullif(?, 0), ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING key`,
				a.ID, a.Channel, a.Kind, micros(a.Since), (*micros)(a.LastGood), (*micros)(a.Until), micros(a.Opened), (*micros)(a.Closed),
				a.Size, a.SizeError, micros(a.SizeTime), a.RateSPerDay, a.Events, a.Message, a.Announced)
			if err != nil {
				return err
			}
		}
		for _, id := range deleted {
			if _, err := tx.ExecContext(ctx, `DELETE FROM alerts WHERE key = ?`, id); err != nil {
				return err
			}
		}
		return nil
	})
}
