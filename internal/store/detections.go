package store

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"seisd/seis"
)

// A Detection is an arrival that several stations saw.
type Detection struct {
	Time         time.Time `json:"time" doc:"Of the first trigger."`
	FirstStation string    `json:"first_station"`
	Stations     int       `json:"stations" doc:"That triggered."`
	Listening    int       `json:"listening" doc:"Stations with data at the time."`
	SpreadS      float64   `json:"spread_s" doc:"From the first trigger to the last."`
	Ratio        float64   `json:"ratio" doc:"Median of the stations' highest STA/LTA."`
}

// MarkUnscanned marks the blocks of time within reach of the records stored
// since the last call, and reports whether more such records remain.
func (s *Store) MarkUnscanned(ctx context.Context, block, reach time.Duration) (more bool, err error) {
	const (
		recordsAtOnce = 100_000
		longestRecord = time.Hour // longer ones are too slowly sampled to trigger
	)
	type stored struct {
		key, received int64
		span          Span
	}
	fresh, err := all(ctx, s.reader, func(r *stored) []any {
		return []any{&r.key, &r.received, (*nanos)(&r.span.Start), (*nanos)(&r.span.End)}
	}, `
		SELECT key, received_us, start_ns, end_ns FROM records
		WHERE key > coalesce((SELECT r.key FROM scan_mark m JOIN records r ON r.key = m.record AND r.received_us = m.received_us), 0)
		ORDER BY key LIMIT ?`, recordsAtOnce)
	if err != nil || len(fresh) == 0 {
		return false, err
	}
	blocks := make(map[int64]bool)
	for _, r := range fresh {
		for at := r.span.Start.Add(-reach).Truncate(block); at.Before(r.span.End.Add(reach)) && r.span.End.Sub(r.span.Start) < longestRecord; at = at.Add(block) {
			blocks[at.UnixMicro()] = true
		}
	}
	return len(fresh) == recordsAtOnce, s.write(ctx, func(tx *sql.Tx) error {
		for start := range blocks {
			if _, err := tx.ExecContext(ctx, `INSERT OR IGNORE INTO unscanned VALUES (?)`, start); err != nil {
				return err
			}
		}
		last := fresh[len(fresh)-1]
		_, err := tx.ExecContext(ctx, `UPDATE scan_mark SET record = ?, received_us = ?`, last.key, last.received)
		return err
	})
}

// Unscanned returns the starts of marked blocks, latest first.
func (s *Store) Unscanned(ctx context.Context, limit int) ([]time.Time, error) {
	return all(ctx, s.reader, func(t *time.Time) []any { return []any{(*micros)(t)} }, `SELECT start_us FROM unscanned ORDER BY start_us DESC LIMIT ?`, limit)
}

// SaveScan replaces the detections from a block's start to just before its end, and unmarks it.
func (s *Store) SaveScan(ctx context.Context, block Span, found []Detection) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		_, unmarked := tx.ExecContext(ctx, `DELETE FROM unscanned WHERE start_us = ?`, micros(block.Start))
		_, err := tx.ExecContext(ctx, `DELETE FROM detections WHERE time_us >= ? AND time_us < ?`, micros(block.Start), micros(block.End))
		for _, d := range found {
			if err == nil {
				_, err = tx.ExecContext(ctx, `INSERT INTO detections VALUES (?, ?, ?, ?, ?, ?)`,
					micros(d.Time), d.FirstStation, d.Stations, d.Listening, d.SpreadS, d.Ratio)
			}
		}
		return errors.Join(unmarked, err)
	})
}

// Detections lists those in a span, latest first.
func (s *Store) Detections(ctx context.Context, span Span, limit int) ([]Detection, error) {
	var where conditions
	where.during("time_us", span)
	clause, args := where.then("ORDER BY time_us DESC LIMIT ?", limit)
	return all(ctx, s.reader, func(d *Detection) []any {
		return []any{(*micros)(&d.Time), &d.FirstStation, &d.Stations, &d.Listening, &d.SpreadS, &d.Ratio}
	}, `SELECT time_us, first_station, stations, listening, spread_s, ratio FROM detections`+clause, args...)
}

// Site returns one of a station's epochs that holds the instant.
func (s *Store) Site(ctx context.Context, network, station string, at time.Time) (seis.Station, bool, error) {
	epoch, err := one(ctx, s.reader, epochTargets, `SELECT `+epochColumns+` FROM epochs
		WHERE network IN (?1, '') AND station = ?2 AND start_us <= ?3 AND end_us > ?3 ORDER BY start_us DESC LIMIT 1`, network, station, at.UnixMicro())
	if errors.Is(err, ErrNotFound) {
		return epoch, false, nil
	}
	return epoch, err == nil, err
}
