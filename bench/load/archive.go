package main

import (
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/store"
	"seisd/internal/tally"
	"seisd/seis"
)

// resultsScript adds most of the records, and a year of events with their results, which would take hours to compute.
//
//go:embed results.sql
var resultsScript string

// An archive is the year that a daemon has behind it.
type archive struct {
	*year
	array []seis.Station
	end   time.Time
}

func (a archive) write(ctx context.Context, at site) error {
	if err := os.Mkdir(at.data(), 0o700); err != nil {
		return err
	}
	note("storing the newest records")
	database, err := store.Open(ctx, at.database())
	if err != nil {
		return err
	}
	if err := errors.Join(a.saveRecords(ctx, database), database.Close()); err != nil {
		return err
	}
	note("storing the other records, and the results")
	db, err := openSQLite(at.database(), "_pragma=journal_mode(OFF)&_pragma=cache_size(-20000)")
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, strings.NewReplacer("$copies", fmt.Sprint(a.Records-a.realRecords()), "$events", fmt.Sprint(a.Events), "$end_us", fmt.Sprint(a.end.UnixMicro())).Replace(resultsScript))
	return errors.Join(err, db.Close())
}

// realRecords go in through the store: a channel's daily ones, and over an hour.
func (a archive) realRecords() int { return min(a.Records, 1700*len(a.array)) }

// saveRecords gives each channel two records on each day of the year, and the
// rest without a gap before its end. They arrive as from a feed, all channels in turn.
func (a archive) saveRecords(ctx context.Context, database *store.Store) error {
	const days, recordsACommit = 365, 100_000
	recorded, err := record(ctx, a.array, nil, a.end, a.end.Add(time.Minute))
	if err != nil {
		return err
	}
	if _, err := database.Save(ctx, []store.Message{{Received: a.end, Stations: a.array}}); err != nil {
		return err
	}
	patterns := make([]pattern, len(recorded))
	for i, data := range recorded {
		if patterns[i], err = newPattern(data); err != nil {
			return err
		}
	}
	each := a.realRecords() / len(a.array)
	var messages []store.Message
	for n := range a.realRecords() {
		p, turn := patterns[n%len(patterns)], n/len(patterns)
		start := a.end.Add(-time.Duration(each-turn) * p.length)
		if turn < 2*days {
			start = start.AddDate(0, 0, turn/2-days)
		}
		messages = append(messages, store.Message{Received: start.Add(p.length), Records: []store.Record{p.at(start)}})
		if len(messages) == recordsACommit || n == a.realRecords()-1 {
			if _, err := database.Save(ctx, messages); err != nil {
				return err
			}
			messages = messages[:0]
		}
	}
	return nil
}

// A pattern is a record that is used again with other times.
type pattern struct {
	id      seis.ChannelID
	raw     []byte
	samples []float64
	length  time.Duration
}

func newPattern(data []byte) (pattern, error) {
	first := mseed.Scan(data).Records[0]
	samples, err := first.AppendSamples(nil)
	return pattern{first.ID, first.Raw, samples, first.End().Sub(first.Start)}, err
}

func (p pattern) at(start time.Time) store.Record {
	const startOffset = 20 // in a miniSEED 2 header
	data, end := slices.Clone(p.raw), start.Add(p.length)
	field := binary.BigEndian.AppendUint16(data[:startOffset], uint16(start.Year()))
	field = binary.BigEndian.AppendUint16(field, uint16(start.YearDay()))
	field = append(field, byte(start.Hour()), byte(start.Minute()), byte(start.Second()), 0)
	binary.BigEndian.AppendUint16(field, uint16(start.Nanosecond()/100_000))
	return store.Record{ID: p.id, Start: start, End: end, Samples: len(p.samples), Digest: -start.UnixNano(), Data: data, Pieces: tally.Split(start, end, p.samples, -1)}
}
