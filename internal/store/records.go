package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"seisd/internal/tally"
	"seisd/seis"
)

// A Record is one miniSEED record. Two are the same if their channel, times and digest are.
type Record struct {
	ID         seis.ChannelID
	Start, End time.Time // End is when the next sample is due
	Samples    int
	Digest     int64 // of the samples
	Data       []byte
	Pieces     []tally.Piece // what it adds to its channel's days
}

// A Channel sums up the records stored under one id.
type Channel struct {
	Codes    seis.ChannelID `json:"-"`
	ID       string         `json:"id"`
	Records  int64          `json:"records" doc:"Stored records, each counted once."`
	Samples  int64          `json:"samples"`
	Start    time.Time      `json:"start" doc:"Of the earliest sample."`
	End      time.Time      `json:"end" doc:"When the sample after the latest is due."`
	Received time.Time      `json:"received" doc:"When a new record last arrived."`
}

// growth is what one transaction adds to a channel.
type growth struct {
	key, records, samples int64
	span                  Span
	longest               time.Duration
	received              time.Time
}

func (g *growth) add(r Record, received time.Time) {
	if g.records == 0 || r.Start.Before(g.span.Start) {
		g.span.Start = r.Start
	}
	if g.records == 0 || r.End.After(g.span.End) {
		g.span.End = r.End
	}
	if received.After(g.received) {
		g.received = received
	}
	g.records, g.samples, g.longest = g.records+1, g.samples+int64(r.Samples), max(g.longest, r.End.Sub(r.Start))
}

func saveRecords(ctx context.Context, tx *sql.Tx, messages []Message, saved *Saved) error {
	insert, err := tx.PrepareContext(ctx, `INSERT INTO records (channel, start_ns, end_ns, digest, samples, received_us, data)
		VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING`)
	if err != nil {
		return err
	}
	defer insert.Close()
	ctx = context.WithoutCancel(ctx) // the driver watches a context with a goroutine a row
	days, err := openDayBook(ctx, tx)
	if err != nil {
		return err
	}
	keyOf, err := tx.PrepareContext(ctx, `SELECT key FROM channels WHERE (network, station, location, channel) = (?, ?, ?, ?)`)
	if err != nil {
		return err
	}
	defer keyOf.Close()
	grown := make(map[seis.ChannelID]*growth)
	for _, m := range messages {
		for _, r := range m.Records {
			g := grown[r.ID]
			if g == nil {
				g = new(growth)
				if g.key, err = channelKey(ctx, tx, keyOf, r); err != nil {
					return err
				}
				grown[r.ID] = g
			}
			added, err := changed(insert.ExecContext(ctx, g.key, r.Start.UnixNano(), r.End.UnixNano(), r.Digest, r.Samples, m.Received.UnixMicro(), r.Data))
			if err != nil {
				return err
			}
			if added == 0 {
				saved.Duplicates++
				continue
			}
			saved.Records++
			g.add(r, m.Received)
			if err := days.add(ctx, g.key, r, m.Received); err != nil {
				return err
			}
		}
	}
	if err := days.save(ctx); err != nil {
		return err
	}
	return saveGrowth(ctx, tx, grown)
}

// channelKey adds the record's channel unless keyOf finds it.
func channelKey(ctx context.Context, tx *sql.Tx, keyOf *sql.Stmt, r Record) (key int64, err error) {
	err = keyOf.QueryRowContext(ctx, r.ID.Network, r.ID.Station, r.ID.Location, r.ID.Channel).Scan(&key)
	if !errors.Is(err, sql.ErrNoRows) {
		return key, err
	}
	return one(ctx, tx, itself[int64], `INSERT INTO channels VALUES (NULL, ?, ?, ?, ?, ?, 0, 0, ?, ?, 0, 0) RETURNING key`,
		r.ID.String(), r.ID.Network, r.ID.Station, r.ID.Location, r.ID.Channel, nanos(r.Start), nanos(r.End))
}

func saveGrowth(ctx context.Context, tx *sql.Tx, grown map[seis.ChannelID]*growth) error {
	update, err := tx.PrepareContext(ctx, `UPDATE channels SET records = records + ?1, samples = samples + ?2,
		start_ns = iif(records = 0, ?3, min(start_ns, ?3)), end_ns = max(end_ns, ?4), longest_ns = max(longest_ns, ?5), received_us = max(received_us, ?6)
		WHERE key = ?7`)
	if err != nil {
		return err
	}
	defer update.Close()
	var touched []Span
	for _, g := range grown {
		if g.records == 0 {
			continue
		}
		_, err := update.ExecContext(ctx, g.records, g.samples, nanos(g.span.Start), nanos(g.span.End), int64(g.longest), micros(g.received), g.key)
		if err != nil {
			return err
		}
		touched = append(touched, g.span)
	}
	for _, span := range Merged(touched) {
		if err := touchEvents(ctx, tx, `span_end_ns >= ? AND span_start_ns <= ?`, nanos(span.Start), nanos(span.End)); err != nil {
			return err
		}
	}
	return nil
}

// Channels lists those whose id matches a pattern and sorts after the given one.
// A negative limit is none.
func (s *Store) Channels(ctx context.Context, patterns []string, after string, limit int) ([]Channel, error) {
	var where conditions
	where.add("id > ?", after)
	where.matching("id", patterns)
	clause, args := where.then("ORDER BY id LIMIT ?", limit)
	return all(ctx, s.reader, func(c *Channel) []any {
		return []any{&c.ID, &c.Codes.Network, &c.Codes.Station, &c.Codes.Location, &c.Codes.Channel,
			&c.Records, &c.Samples, (*nanos)(&c.Start), (*nanos)(&c.End), (*micros)(&c.Received)}
	}, `SELECT id, network, station, location, channel, records, samples, start_ns, end_ns, received_us FROM channels`+clause, args...)
}

const recordsInSpan = ` FROM channels c JOIN records r ON r.channel = c.key
	WHERE c.network = ?1 AND c.station = ?2 AND c.location = ?3 AND c.channel = ?4
	AND r.start_ns BETWEEN ?5 - c.longest_ns AND ?6 AND r.end_ns > ?5 ORDER BY r.start_ns, r.end_ns, r.digest`

func spanArgs(id seis.ChannelID, span Span) []any {
	return []any{id.Network, id.Station, id.Location, id.Channel, nanos(span.Start), nanos(span.End)}
}

// RecordTimes returns a channel's records that touch a closed span, by start and
// without their id and data. It reads only the index.
func (s *Store) RecordTimes(ctx context.Context, id seis.ChannelID, span Span) ([]Record, error) {
	return all(ctx, s.reader, func(r *Record) []any { return []any{(*nanos)(&r.Start), (*nanos)(&r.End), &r.Digest, &r.Samples} },
		`SELECT r.start_ns, r.end_ns, r.digest, r.samples`+recordsInSpan, spanArgs(id, span)...)
}

// AppendRecords appends those records to dst. It returns ErrTooLarge once dst
// would exceed maxBytes.
func (s *Store) AppendRecords(ctx context.Context, dst []byte, id seis.ChannelID, span Span, maxBytes int) (_ []byte, err error) {
	defer func() { err = s.file.explain(err) }()
	rows, err := s.reader.QueryContext(ctx, `SELECT r.data`+recordsInSpan, spanArgs(id, span)...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var data sql.RawBytes
		if err := rows.Scan(&data); err != nil {
			return nil, err
		}
		if len(dst)+len(data) > maxBytes {
			return nil, fmt.Errorf("%w: the waveforms exceed %d MiB", ErrTooLarge, maxBytes>>20)
		}
		dst = append(dst, data...)
	}
	return dst, rows.Err()
}
