// Package export copies stored records into an SDS archive.
package export

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/format/mseed"
	"seisd/internal/sds"
	"seisd/internal/selector"
	"seisd/internal/store"
)

// A Task copies a data folder's records into an SDS archive. A daemon may be using the folder.
type Task struct {
	Data, Archive string
	Channels      []string   // patterns; none for all
	Time          store.Span // the records that touch it
	Native        bool       // leaves miniSEED 3 as it is
	// Progress is told the share done.
	Progress func(fraction float64)
}

// Counts holds the day files that an export changed, and the records that it added to them.
type Counts struct{ Files, Records int }

// Run adds to the day files that are there, so that they keep what retention has
// removed since. It goes on past a file that it cannot write or a channel that it cannot read, and fails at the end.
func (e Task) Run(ctx context.Context) (done Counts, err error) {
	chosen, err := selector.Parse(e.Channels)
	if err != nil {
		return done, &analysis.ParamError{Field: "channel", Problem: err.Error()}
	}
	path := filepath.Join(e.Data, store.FileName)
	if _, err := os.Stat(path); err != nil {
		return done, fmt.Errorf("%s is not a daemon's data folder: %w", e.Data, err)
	}
	if err := os.MkdirAll(e.Archive, 0o755); err != nil {
		return done, err
	}
	database, err := store.OpenReadOnly(ctx, path)
	if err != nil {
		return done, err
	}
	defer func() { err = errors.Join(err, database.Close()) }()
	channels, err := database.Channels(ctx, nil, "", -1)
	if err != nil {
		return done, err
	}
	channels = slices.DeleteFunc(channels, func(c store.Channel) bool { return !chosen.Has(c.Codes) })
	var faults []error
	var cut []string // the channels that damage cut short
	var damage error
	matched := false
	for i, channel := range channels {
		err := e.eachDay(ctx, database, channel, func(day time.Time, data []byte, share float64) {
			matched = true
			if added, err := sds.Merge(sds.Path(e.Archive, channel.Codes, day), data); err != nil {
				faults = append(faults, err)
			} else if added > 0 {
				done.Files, done.Records = done.Files+1, done.Records+added
			}
			e.Progress((float64(i) + share) / float64(len(channels)))
		})
		if errors.Is(err, store.ErrDamaged) {
			cut, damage = append(cut, channel.ID), err
		} else if err != nil {
			return done, err
		}
	}
	if damage != nil {
		return done, errors.Join(append(faults, fmt.Errorf("the records of %s break off: %w", strings.Join(cut, ", "), damage))...)
	}
	if !matched {
		return done, errors.New("no stored record matches")
	}
	return done, errors.Join(faults...)
}

// eachDay hands over a channel's records by the day of their start, with the share of the channel done.
func (e Task) eachDay(ctx context.Context, database *store.Store, channel store.Channel, write func(day time.Time, data []byte, share float64)) error {
	var (
		day  time.Time
		data []byte
		seen float64
	)
	flush := func() {
		if len(data) > 0 {
			write(day, data, min(seen/float64(max(channel.Records, 1)), 1))
		}
		data = data[:0]
	}
	for record, err := range database.Records(ctx, channel.Codes, e.Time) {
		if err != nil {
			flush()
			return err
		}
		if start := record.Start.Truncate(sds.Day); !start.Equal(day) {
			flush()
			day = start
		}
		if seen++; e.Native {
			data = append(data, record.Data...)
		} else {
			data = mseed.AppendV2(data, record.Data)
		}
	}
	flush()
	return nil
}
