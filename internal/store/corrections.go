package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// The kinds of correction.
const (
	Exclusion       = "exclude"
	ClockCorrection = "clock"
)

// A Correction is the operator's word on some channels, for the events with an origin in a span.
type Correction struct {
	ID           ID         `json:"id"`
	Kind         string     `json:"kind" enum:"exclude,clock"`
	Channels     []string   `json:"channels" doc:"NET.STA.LOC.CHA in capitals, with * and ?."`
	Start        *time.Time `json:"start" doc:"The earliest origin time. Null for no limit."`
	End          *time.Time `json:"end" doc:"The first origin time that it no longer holds for."`
	ClockErrorS  float64    `json:"clock_error_s" doc:"How far the clock was ahead at start. It is taken off the delays."`
	DriftSPerDay float64    `json:"drift_s_per_day" doc:"How fast that grew."`
	Note         string     `json:"note"`
	Created      time.Time  `json:"created"`
}

// Touches reports whether it holds for some time from first to last.
func (c Correction) Touches(first, last time.Time) bool {
	return (c.Start == nil || !last.Before(*c.Start)) && (c.End == nil || first.Before(*c.End))
}

// ClockErrorAt returns how many seconds the clock was ahead at a time.
func (c Correction) ClockErrorAt(at time.Time) float64 {
	if c.Start == nil {
		return c.ClockErrorS
	}
	return c.ClockErrorS + c.DriftSPerDay*float64(at.UnixMilli()-c.Start.UnixMilli())/86400e3
}

// stringList is a JSON array in a column.
type stringList []string

func (l *stringList) Scan(value any) error { return json.Unmarshal(fmt.Append(nil, value), l) }

const correctionColumns = `key, kind, channels, start_us, end_us, clock_error_s, drift_s_per_day, note, created_us`

func correctionTargets(c *Correction) []any {
	return []any{&c.ID, &c.Kind, (*stringList)(&c.Channels), optionalMicros{&c.Start}, optionalMicros{&c.End},
		&c.ClockErrorS, &c.DriftSPerDay, &c.Note, (*micros)(&c.Created)}
}

// Corrections lists them newest first, from below an id unless that is 0. A negative limit is none.
func (s *Store) Corrections(ctx context.Context, below ID, limit int) ([]Correction, error) {
	return all(ctx, s.reader, correctionTargets, `SELECT `+correctionColumns+` FROM corrections WHERE key < ? ORDER BY key DESC LIMIT ?`, orNewest(below), limit)
}

// A Corrected is a correction that was added or deleted, with the work that this caused.
type Corrected struct {
	Correction
	Events []string `json:"events" doc:"The events that are being reprocessed."`
	Jobs   []ID     `json:"jobs" doc:"One for each of their bands."`
}

// ErrRepeated refuses a request that is sent again: two corrections of a clock add up.
var ErrRepeated = errors.New("the same correction is recorded already")

// AddCorrection stores it and, if asked, queues new runs of the events that it touches.
func (s *Store) AddCorrection(ctx context.Context, c Correction, reprocess bool) (Corrected, error) {
	channels, _ := json.Marshal(c.Channels) // strings cannot fail
	added, err := s.changeCorrection(ctx, reprocess, `INSERT INTO corrections SELECT NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8 WHERE NOT EXISTS
		(SELECT 1 FROM corrections WHERE (kind, channels, start_us, end_us, clock_error_s, drift_s_per_day) IS (?1, ?2, ?3, ?4, ?5, ?6))`,
		c.Kind, string(channels), (*micros)(c.Start), (*micros)(c.End), c.ClockErrorS, c.DriftSPerDay, c.Note, micros(time.Now()))
	if errors.Is(err, ErrNotFound) {
		err = ErrRepeated
	}
	return added, err
}

// DeleteCorrection is the reverse of AddCorrection.
func (s *Store) DeleteCorrection(ctx context.Context, id ID, reprocess bool) (Corrected, error) {
	return s.changeCorrection(ctx, reprocess, `DELETE FROM corrections WHERE key = ?`, id)
}

func (s *Store) changeCorrection(ctx context.Context, reprocess bool, statement string, args ...any) (Corrected, error) {
	changed := Corrected{Events: []string{}, Jobs: []ID{}}
	err := s.write(ctx, func(tx *sql.Tx) (err error) {
		changed.Correction, err = one(ctx, tx, correctionTargets, statement+` RETURNING `+correctionColumns, args...)
		if err != nil || !reprocess {
			return err
		}
		return rerun(ctx, tx, &changed)
	})
	return changed, err
}

// rerun repeats the newest job of each band of the events whose runs list one of
// the channels. A running job may have missed the change; a queued one will see it.
func rerun(ctx context.Context, tx *sql.Tx, c *Corrected) error {
	var listed, where conditions
	listed.add("r.event = e.key")
	listed.matching("upper(d.id)", c.Channels)
	clause, args := listed.then("")
	where.add(`(e.state = 'processing' OR EXISTS (SELECT 1 FROM runs r CROSS JOIN delays d ON d.run = r.job`+clause+`))`, args...)
	where.add("j.state IN (?, ?, ?)", Queued, Running, Done)
	if c.Start != nil {
		where.add("e.time_us >= ?", micros(*c.Start))
	}
	if c.End != nil {
		where.add("e.time_us < ?", micros(*c.End))
	}
	type newest struct {
		job          ID
		event, state string
	}
	clause, args = where.then("GROUP BY e.key, j.params -> 'band' ORDER BY e.time_us, e.id, 1")
	jobs, err := all(ctx, tx, func(n *newest) []any { return []any{&n.job, &n.event, &n.state} },
		`SELECT max(j.key), e.id, j.state FROM events e CROSS JOIN jobs j ON j.event = e.key`+clause, args...)
	if err != nil {
		return err
	}
	for _, n := range jobs {
		id := n.job
		if n.state != Queued {
			id, err = one(ctx, tx, itself[ID], `INSERT INTO jobs (kind, params, event, lane, created_us)
				SELECT kind, params, event, lane, ? FROM jobs WHERE key = ? RETURNING key`, micros(time.Now()), n.job)
			if err == nil {
				_, err = tx.ExecContext(ctx, `INSERT INTO job_files SELECT ?, output, name, data FROM job_files WHERE job = ? AND NOT output`, id, n.job)
			}
			if err != nil {
				return err
			}
		}
		if c.Jobs = append(c.Jobs, id); len(c.Events) == 0 || c.Events[len(c.Events)-1] != n.event {
			c.Events = append(c.Events, n.event)
		}
	}
	return nil
}
