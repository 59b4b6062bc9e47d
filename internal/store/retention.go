package store

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"sort"
	"time"
)

const (
	// keptMargin widens what is kept about an event, so that a revised origin or
	// a somewhat longer window still finds its data.
	keptMargin = time.Minute
	// unplannedReach is kept after the origin of an event whose windows are not known yet.
	unplannedReach = time.Hour
	expiredAtOnce  = 4000 // in one transaction, so that ingest never waits for long
	// The records that were kept are looked at again, as an event that waited may since
	// have been skipped. That goes slowly, since a year keeps hundreds of millions.
	recheckedAtOnce = 5 * expiredAtOnce // in one call of Expire
	recheckPause    = 24 * time.Hour
)

// An Expiry says which records to remove: the earliest to arrive go first, and
// those in an event's windows never. Rejects go with the records of their time.
type Expiry struct {
	Now time.Time
	// MaxAge, unless 0, is how long after its arrival a record is kept.
	MaxAge time.Duration
	// MaxBytes, unless 0, bounds the pages in use. Records younger than MinAge outlast it.
	MaxBytes int64
	MinAge   time.Duration
	// Reach returns the spans that a run with these parameters read, in seconds after a predicted arrival.
	Reach func(params json.RawMessage) ([][2]float64, error)
}

// Expired tells what Expire did.
type Expired struct {
	Records, Rejects int
	UsedBytes        int64 // of the database, less the free pages, which new data fill first
}

// An expiryMark is how far retention has come. The keys are of records that stay, so
// SQLite gives no new record a lower one.
type expiryMark struct {
	Kept      int64     `json:"kept"`      // all up to this key were kept
	Rechecked int64     `json:"rechecked"` // of those, all up to this one have been looked at again
	RestUntil time.Time `json:"rest_until"`
}

// A sweep is one call of Expire.
type sweep struct {
	*Store
	Expiry
	done        Expired
	lastRemoved time.Time // the latest arrival among the records removed
}

// Expire removes records, and takes them off their channels' counts and spans.
func (s *Store) Expire(ctx context.Context, e Expiry) (Expired, error) {
	const markName = "retention"
	var mark expiryMark
	before, err := s.Bookmark(ctx, markName)
	if err == nil && before != nil {
		err = json.Unmarshal(before, &mark)
	}
	if err := errors.Join(err, s.noteRunSpans(ctx, e.Reach)); err != nil {
		return Expired{}, err
	}
	w := &sweep{Store: s, Expiry: e}
	if err := w.records(ctx, &mark); err != nil {
		return w.done, err
	}
	if err := w.rejects(ctx); err != nil {
		return w.done, err
	}
	after, err := json.Marshal(mark)
	if err == nil && !bytes.Equal(before, after) {
		err = s.SetBookmark(ctx, markName, after)
	}
	return w.done, err
}

func (w *sweep) records(ctx context.Context, mark *expiryMark) (err error) {
	for i := 0; i < recheckedAtOnce/expiredAtOnce && !w.Now.Before(mark.RestUntil); i++ {
		reached, err := w.step(ctx, &mark.Rechecked, mark.Kept)
		if err != nil {
			return err
		}
		if reached == atEnd {
			mark.Rechecked, mark.RestUntil = 0, w.Now.Add(recheckPause)
		} else if reached == atYoung {
			break
		}
	}
	for reached := midway; reached == midway && err == nil; {
		reached, err = w.step(ctx, &mark.Kept, math.MaxInt64)
	}
	return err
}

// rejects removes those that are too old, and for the size limit those that are
// older than a removed record, or if that was not enough, than MinAge.
func (w *sweep) rejects(ctx context.Context) (err error) {
	for more := true; more && err == nil; {
		cutoff := w.lastRemoved
		if aged := w.Now.Add(-w.MaxAge); w.MaxAge > 0 && aged.After(cutoff) {
			cutoff = aged
		}
		if w.done.UsedBytes, err = usedBytes(ctx, w.reader); err != nil {
			return err
		}
		if aged := w.Now.Add(-w.MinAge); w.MaxBytes > 0 && w.done.UsedBytes > w.MaxBytes && aged.After(cutoff) {
			cutoff = aged
		}
		err = w.write(ctx, func(tx *sql.Tx) error {
			removed, err := changed(tx.ExecContext(ctx, `DELETE FROM rejects WHERE key IN
				(SELECT key FROM rejects WHERE received_us < ? ORDER BY received_us LIMIT 100)`, micros(cutoff)))
			w.done.Rejects, more = w.done.Rejects+removed, removed > 0
			return err
		})
	}
	return err
}

const unspannedRuns = `SELECT job FROM runs INDEXED BY runs_by_event WHERE job NOT IN (SELECT run FROM run_spans)`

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
		FROM runs r LEFT JOIN delays d ON d.run = r.job WHERE r.job IN (`+unspannedRuns+`) GROUP BY r.job`, unplannedReach.Seconds())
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

// keptSpans returns, sorted and apart, what the runs read and what the runs to come will, in and about a span.
func keptSpans(ctx context.Context, tx *sql.Tx, about Span) ([]Span, error) {
	spans, err := all(ctx, tx, func(s *Span) []any { return []any{(*nanos)(&s.Start), (*nanos)(&s.End)} }, `
		SELECT start_ns, end_ns FROM run_spans WHERE end_ns >= ?1 AND start_ns <= ?2
		UNION ALL SELECT span_start_ns, span_end_ns FROM events WHERE span_end_ns >= ?1 AND span_start_ns <= ?2 AND state != 'skipped'`,
		nanos(about.Start.Add(-2*keptMargin)), nanos(about.End.Add(2*keptMargin)))
	if err != nil {
		return nil, err
	}
	origins, err := all(ctx, tx, func(t *time.Time) []any { return []any{(*micros)(t)} }, `
		SELECT time_us FROM events WHERE state = 'waiting' AND span_end_ns IS NULL AND time_us BETWEEN ? AND ?
		UNION SELECT e.time_us FROM jobs j JOIN events e ON e.key = j.event WHERE j.state IN ('queued', 'running')
		UNION SELECT time_us FROM runs WHERE job IN (`+unspannedRuns+`)`,
		about.Start.Add(-unplannedReach-2*keptMargin).UnixMicro(), about.End.Add(2*keptMargin).UnixMicro())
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

func usedBytes(ctx context.Context, db querier) (int64, error) {
	return one(ctx, db, itself[int64], `SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size`)
}

// A candidate is a stored record, without its data.
type candidate struct {
	key, channel, samples, bytes int64
	span                         Span
	received                     time.Time
}

// Where a step of the walk through the records has ended.
type reach int

const (
	midway  reach = iota
	atYoung       // at a record that is not due yet, and so neither are those after it
	atEnd
)

// step walks on through the records by key, which is their order of arrival. It
// moves a cursor past those that stay, and keeps below a key.
func (w *sweep) step(ctx context.Context, cursor *int64, below int64) (reached reach, err error) {
	var doomed []candidate
	passed := *cursor
	err = w.write(ctx, func(tx *sql.Tx) error {
		used, err := usedBytes(ctx, tx)
		if err != nil {
			return err
		}
		candidates, kept, err := nextCandidates(ctx, tx, passed, below)
		if err != nil {
			return err
		}
		if len(candidates) < expiredAtOnce {
			reached = atEnd
		}
		excess := used - w.MaxBytes
		for _, c := range candidates {
			age := w.Now.Sub(c.received)
			// An arrival far in the future is from a clock that was wrong, and must not end the walk.
			if touchesAny(kept, c.span) || age < -time.Hour {
				passed = c.key
				continue
			}
			tooOld, tooMuch := w.MaxAge > 0 && age > w.MaxAge, w.MaxBytes > 0 && excess > 0 && age >= w.MinAge
			if !tooOld && !tooMuch {
				reached = atYoung
				break
			}
			doomed, excess = append(doomed, c), excess-c.bytes
		}
		if reached == atYoung && len(doomed) > 0 && w.MaxBytes > 0 { // look again: pages are freed only as they empty
			reached = midway
		}
		return removeRecords(ctx, tx, doomed)
	})
	if err != nil {
		return reached, err
	}
	if *cursor = passed; len(doomed) > 0 {
		w.done.Records, w.lastRemoved = w.done.Records+len(doomed), doomed[len(doomed)-1].received
	}
	return reached, nil
}

// nextCandidates also returns the spans that are kept about their time.
func nextCandidates(ctx context.Context, tx *sql.Tx, after, below int64) (candidates []candidate, kept []Span, err error) {
	candidates, err = all(ctx, tx, func(c *candidate) []any {
		return []any{&c.key, &c.channel, &c.samples, &c.bytes, (*nanos)(&c.span.Start), (*nanos)(&c.span.End), (*micros)(&c.received)}
	}, `SELECT key, channel, samples, length(data), start_ns, end_ns, received_us FROM records WHERE key > ? AND key < ? ORDER BY key LIMIT ?`, after, below, expiredAtOnce)
	if err != nil || len(candidates) == 0 {
		return nil, nil, err
	}
	kept, err = keptSpans(ctx, tx, Span{
		slices.MinFunc(candidates, func(a, b candidate) int { return a.span.Start.Compare(b.span.Start) }).span.Start,
		slices.MaxFunc(candidates, func(a, b candidate) int { return a.span.End.Compare(b.span.End) }).span.End})
	return candidates, kept, err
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
	// The latest end is that of a record that starts within the longest one's length of the last.
	// A channel without records stays listed, with an empty span, so that its silence shows.
	update, err := tx.PrepareContext(ctx, `UPDATE channels SET records = records - ?2, samples = samples - ?3,
		start_ns = coalesce((SELECT min(start_ns) FROM records WHERE channel = ?1), end_ns),
		end_ns = coalesce((SELECT max(end_ns) FROM records WHERE channel = ?1
			AND start_ns >= (SELECT max(start_ns) FROM records WHERE channel = ?1) - longest_ns), end_ns)
		WHERE key = ?1`)
	if err != nil {
		return err
	}
	defer update.Close()
	for channel, loss := range losses {
		if _, err := update.ExecContext(context.WithoutCancel(ctx), channel, loss.records, loss.samples); err != nil {
			return err
		}
	}
	return nil
}

// ExpireJobFiles removes the figures and the uploaded inputs of the jobs that ended
// before a time, and returns how many. Results and tables stay, and so do the inputs
// of an event's job, from which a correction repeats it.
func (s *Store) ExpireJobFiles(ctx context.Context, endedBefore time.Time) (int, error) {
	doomed, err := all(ctx, s.reader, itself[int64], `SELECT f.rowid FROM job_files f CROSS JOIN jobs j ON j.key = f.job
		WHERE iif(f.output, f.name GLOB '*.png' OR f.name GLOB '*.svg' OR f.name GLOB '*.gif', j.event IS NULL) AND j.finished_us < ?`, micros(endedBefore))
	for i := 0; i < len(doomed) && err == nil; i++ { // one may be hundreds of MiB
		err = s.write(ctx, func(tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, `DELETE FROM job_files WHERE rowid = ?`, doomed[i])
			return err
		})
	}
	return len(doomed), err
}
