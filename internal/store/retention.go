package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"sort"
	"time"
)

const (
	// keptMargin widens what is kept about an event, so that a revised origin or
	// a somewhat longer window still finds its data.
	keptMargin = time.Minute
	// unplannedReach is kept after the origin of an event whose windows are not known yet.
	unplannedReach = time.Hour
	expiredAtOnce  = 1000 // in one transaction, so that ingest never waits for long
)

// An Expiry says which records to remove: the earliest to arrive go first, and
// those in an event's windows never.
type Expiry struct {
	Now time.Time
	// MaxAge, unless 0, is how long after its arrival a record is kept.
	MaxAge time.Duration
	// MaxBytes, unless 0, bounds the pages in use. Records younger than MinAge outlast it.
	MaxBytes int64
	MinAge   time.Duration
	// Reach returns the spans that a run with these parameters read, in seconds after a predicted arrival.
	Reach func(params json.RawMessage) ([][2]float64, error)
	// Skip is the Skip of an earlier result, or 0. It spares looking again at what was kept then.
	Skip int64
}

// Expired tells what Expire did.
type Expired struct {
	Records   int
	UsedBytes int64 // of the database, less the free pages, which new data fill first
	Skip      int64
}

// Expire removes records, and takes them off their channels' counts and spans.
func (s *Store) Expire(ctx context.Context, e Expiry) (Expired, error) {
	done := Expired{Skip: e.Skip}
	err := s.noteRunSpans(ctx, e.Reach)
	for more := true; more && err == nil; {
		next := done
		err = s.write(ctx, func(tx *sql.Tx) (err error) {
			more, err = expireSome(ctx, tx, e, &next)
			return err
		})
		if err == nil {
			done = next
		}
	}
	return done, err
}

// noteRunSpans notes what the runs since the last call read. An event's own
// span will not do: it follows the newest origin and the configured bands.
func (s *Store) noteRunSpans(ctx context.Context, reach func(json.RawMessage) ([][2]float64, error)) error {
	type run struct {
		id            ID
		origin        time.Time
		params        []byte
		firstS, lastS float64
	}
	runs, err := all(ctx, s.reader, func(r *run) []any { return []any{&r.id, (*micros)(&r.origin), &r.params, &r.firstS, &r.lastS} },
		`SELECT r.job, r.time_us, r.params, coalesce(min(d.predicted_s), 0), coalesce(max(d.predicted_s), ?)
		FROM runs r LEFT JOIN delays d ON d.run = r.job WHERE r.job NOT IN (SELECT run FROM run_spans) GROUP BY r.job`, unplannedReach.Seconds())
	if err != nil || len(runs) == 0 {
		return err
	}
	return s.write(ctx, func(tx *sql.Tx) error {
		for _, r := range runs {
			spans, err := reach(r.params)
			if err != nil {
				return err
			}
			at := func(s float64) nanos { return nanos(r.origin.Add(time.Duration(s * float64(time.Second)))) }
			for _, span := range spans {
				if _, err := tx.ExecContext(ctx, `INSERT OR IGNORE INTO run_spans VALUES (?, ?, ?)`, r.id, at(r.firstS+span[0]), at(r.lastS+span[1])); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// keptSpans returns, sorted and apart, what the runs read and what the runs to come will.
func keptSpans(ctx context.Context, tx *sql.Tx) ([]Span, error) {
	spans, err := all(ctx, tx, func(s *Span) []any { return []any{(*nanos)(&s.Start), (*nanos)(&s.End)} }, `
		SELECT start_ns, end_ns FROM run_spans
		UNION ALL SELECT span_start_ns, span_end_ns FROM events WHERE span_end_ns IS NOT NULL AND state != 'skipped'`)
	if err != nil {
		return nil, err
	}
	origins, err := all(ctx, tx, func(t *time.Time) []any { return []any{(*micros)(t)} }, `
		SELECT time_us FROM events WHERE state = 'waiting' AND span_end_ns IS NULL
		UNION SELECT e.time_us FROM jobs j JOIN events e ON e.key = j.event WHERE j.state IN ('queued', 'running')
		UNION SELECT time_us FROM runs WHERE job NOT IN (SELECT run FROM run_spans)`)
	for _, origin := range origins {
		spans = append(spans, Span{origin, origin.Add(unplannedReach)})
	}
	for i, span := range spans {
		spans[i] = Span{span.Start.Add(-keptMargin), span.End.Add(keptMargin)}
	}
	return Merged(spans), err
}

func touchesAny(sorted []Span, span Span) bool {
	i := sort.Search(len(sorted), func(i int) bool { return !sorted[i].End.Before(span.Start) })
	return i < len(sorted) && !sorted[i].Start.After(span.End)
}

func usedBytes(ctx context.Context, tx *sql.Tx) (int64, error) {
	return one(ctx, tx, itself[int64], `SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size`)
}

// A candidate is a stored record, without its data.
type candidate struct {
	key, channel, samples, bytes int64
	span                         Span
	received                     time.Time
}

// expireSome walks on through the records by key, which is their order of arrival.
func expireSome(ctx context.Context, tx *sql.Tx, e Expiry, done *Expired) (more bool, err error) {
	if done.UsedBytes, err = usedBytes(ctx, tx); err != nil {
		return false, err
	}
	kept, err := keptSpans(ctx, tx)
	if err != nil {
		return false, err
	}
	candidates, err := all(ctx, tx, func(c *candidate) []any {
		return []any{&c.key, &c.channel, &c.samples, &c.bytes, (*nanos)(&c.span.Start), (*nanos)(&c.span.End), (*micros)(&c.received)}
	}, `SELECT key, channel, samples, length(data), start_ns, end_ns, received_us FROM records WHERE key > ? ORDER BY key LIMIT ?`, done.Skip, expiredAtOnce)
	if err != nil {
		return false, err
	}
	var doomed []candidate
	excess := done.UsedBytes - e.MaxBytes
	more = len(candidates) == expiredAtOnce
	for _, c := range candidates {
		age := e.Now.Sub(c.received)
		// An arrival far in the future is from a clock that was wrong, and must not end the walk.
		if touchesAny(kept, c.span) || age < -time.Hour {
			done.Skip = c.key // it stays, so SQLite gives no new record a lower key
			continue
		}
		tooOld, tooMuch := e.MaxAge > 0 && age > e.MaxAge, e.MaxBytes > 0 && excess > 0 && age >= e.MinAge
		if !tooOld && !tooMuch {
			more = false
			break
		}
		doomed, excess = append(doomed, c), excess-c.bytes
	}
	done.Records += len(doomed)
	// After a removal, look again: pages are freed only as they empty.
	return more || len(doomed) > 0, removeRecords(ctx, tx, doomed)
}

func removeRecords(ctx context.Context, tx *sql.Tx, doomed []candidate) error {
	keys := make([]int64, len(doomed))
	losses := make(map[int64]growth)
	for i, c := range doomed {
		loss := losses[c.channel]
		keys[i], losses[c.channel] = c.key, growth{records: loss.records + 1, samples: loss.samples + c.samples}
	}
	list, err := json.Marshal(keys)
	if err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, `DELETE FROM records WHERE key IN (SELECT value FROM json_each(?))`, string(list)); err != nil {
		return err
	}
	for channel, loss := range losses {
		// The latest end is that of a record that starts within the longest one's length of the last.
		_, err := tx.ExecContext(ctx, `UPDATE channels SET records = records - ?2, samples = samples - ?3,
			end_ns = coalesce((SELECT max(end_ns) FROM records WHERE channel = ?1
				AND start_ns >= (SELECT max(start_ns) FROM records WHERE channel = ?1) - longest_ns), end_ns)
			WHERE key = ?1`, channel, loss.records, loss.samples)
		if err != nil {
			return err
		}
	}
	// A channel without records stays listed, with an empty span, so that its silence shows.
	const first = `coalesce((SELECT min(start_ns) FROM records WHERE channel = channels.key), end_ns)`
	_, err = tx.ExecContext(ctx, `UPDATE channels SET start_ns = `+first+` WHERE start_ns != `+first)
	return err
}
