package store

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"seisd/internal/tally"
)

// aheadAllowed is how far a record may start after its own arrival and still be believed.
const aheadAllowed = time.Hour

// dayBook holds the channels' days that one transaction adds to.
type dayBook struct {
	tx       *sql.Tx
	read     *sql.Stmt
	days     map[dayKey]*tally.Day
	misdated map[int64]int
}

type dayKey struct{ channel, day int64 }

func openDayBook(ctx context.Context, tx *sql.Tx) (*dayBook, error) {
	read, err := tx.PrepareContext(ctx, `SELECT tally FROM channel_days WHERE channel = ? AND day = ?`) // closed with the transaction
	return &dayBook{tx, read, make(map[dayKey]*tally.Day), make(map[int64]int)}, err
}

// add counts a record that has just been inserted.
func (b *dayBook) add(ctx context.Context, channel int64, r Record, received time.Time) error {
	if len(r.Pieces) == 0 || r.Start.Sub(received) > aheadAllowed {
		b.misdated[channel]++
		return nil
	}
	covered := true
	for _, piece := range r.Pieces {
		key := dayKey{channel, piece.Day}
		if b.days[key] == nil {
			b.days[key] = new(tally.Day)
			if err := b.read.QueryRowContext(ctx, channel, piece.Day).Scan(b.days[key]); err != nil && !errors.Is(err, sql.ErrNoRows) {
				return err
			}
		}
		covered = covered && b.days[key].Holds(piece)
	}
	if covered {
		if alone, err := b.isAlone(ctx, channel, r); alone || err != nil {
			return err // it was counted before, deleted, and has now been sent again
		}
	}
	for _, piece := range r.Pieces {
		b.days[dayKey{channel, piece.Day}].Add(piece, received.UnixNano())
	}
	return nil
}

// isAlone reports that no other stored record shares the record's time. Of those
// that start before it, the nearest few stand for all.
func (b *dayBook) isAlone(ctx context.Context, channel int64, r Record) (bool, error) {
	halfSample := r.End.Sub(r.Start) / time.Duration(2*r.Samples)
	sharing, err := one(ctx, b.tx, itself[int], `SELECT count(*) FROM
		(SELECT end_ns FROM records WHERE channel = ? AND start_ns < ? ORDER BY start_ns DESC LIMIT 64) WHERE end_ns > ?`,
		channel, nanos(r.End.Add(-halfSample/2)), nanos(r.Start.Add(halfSample/2)))
	return sharing <= 1, err
}

func (b *dayBook) save(ctx context.Context) error {
	write, err := b.tx.PrepareContext(ctx, `INSERT INTO channel_days VALUES (?1, ?2, ?3, ?4, ?5)
		ON CONFLICT DO UPDATE SET records = ?3, covered_ns = ?4, tally = ?5`)
	if err != nil {
		return err
	}
	defer write.Close()
	for key, day := range b.days {
		if _, err := write.ExecContext(ctx, key.channel, key.day, day.Records, day.Covered(key.day), day.Bytes()); err != nil {
			return err
		}
	}
	for channel, records := range b.misdated {
		if _, err := b.tx.ExecContext(ctx, `INSERT INTO misdated VALUES (?1, ?2) ON CONFLICT DO UPDATE SET records = records + ?2`, channel, records); err != nil {
			return err
		}
	}
	return nil
}

// A ChannelDay is what a channel recorded in one UTC day, counted from 1970.
type ChannelDay struct {
	ID     string
	Number int64
	tally.Day
}

func dayTargets(d *ChannelDay) []any { return []any{&d.ID, &d.Number, &d.Day} }

// A ChannelRange holds the channels that match a pattern, or all if there are
// none, whose ids sort after After and, unless that is empty, not after Last.
type ChannelRange struct {
	Patterns    []string
	After, Last string
}

func (r ChannelRange) conditions() *conditions {
	where := new(conditions)
	where.add("c.id > ?", r.After)
	if r.Last != "" {
		where.add("c.id <= ?", r.Last)
	}
	where.matching("c.id", r.Patterns)
	return where
}

// NewestDays returns, by channel and day, each channel's newest day with
// several records, the day before it and all after it. Of a channel without
// such a day it returns all.
func (s *Store) NewestDays(ctx context.Context, channels ChannelRange) ([]ChannelDay, error) {
	clause, args := channels.conditions().then("ORDER BY c.id, c.key, d.day")
	return all(ctx, s.reader, dayTargets, `SELECT c.id, d.day, d.tally FROM channels c CROSS JOIN channel_days d ON d.channel = c.key
		AND d.day >= coalesce((SELECT day - 1 FROM channel_days WHERE channel = c.key AND records > 1 ORDER BY day DESC LIMIT 1), -1000000)`+clause, args...)
}

// Days returns a channel's days from one to another, both included.
func (s *Store) Days(ctx context.Context, id string, first, last int64) ([]ChannelDay, error) {
	return all(ctx, s.reader, dayTargets, `SELECT c.id, d.day, d.tally FROM channels c CROSS JOIN channel_days d ON d.channel = c.key
		WHERE c.id = ? AND d.day BETWEEN ? AND ? ORDER BY d.day`, id, first, last)
}

// A DayCover says how much of a channel's day has samples.
type DayCover struct {
	ID           string
	Day, Records int64
	Covered      time.Duration
}

// DayCovers returns those from one day to another, both included, by channel and day.
func (s *Store) DayCovers(ctx context.Context, channels ChannelRange, first, last int64) ([]DayCover, error) {
	where := channels.conditions()
	where.add("d.day BETWEEN ? AND ?", first, last)
	clause, args := where.then("ORDER BY c.id, c.key, d.day")
	return all(ctx, s.reader, func(d *DayCover) []any { return []any{&d.ID, &d.Day, &d.Records, &d.Covered} },
		`SELECT c.id, d.day, d.records, d.covered_ns FROM channels c CROSS JOIN channel_days d ON d.channel = c.key`+clause, args...)
}

// A ChannelPast is what lies outside a channel's newest days.
type ChannelPast struct {
	ID       string
	FirstDay *int64 // the first with several records, if there is one
	Misdated int64  // records that count in no day
}

// ChannelPasts returns one for each channel.
func (s *Store) ChannelPasts(ctx context.Context, channels ChannelRange) ([]ChannelPast, error) {
	clause, args := channels.conditions().then("")
	return all(ctx, s.reader, func(p *ChannelPast) []any { return []any{&p.ID, &p.FirstDay, &p.Misdated} }, `SELECT c.id,
		(SELECT day FROM channel_days WHERE channel = c.key AND records > 1 ORDER BY day LIMIT 1),
		coalesce((SELECT records FROM misdated WHERE channel = c.key), 0) FROM channels c`+clause, args...)
}
