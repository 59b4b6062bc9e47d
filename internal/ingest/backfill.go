package ingest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/ingest/internal/fdsn"
	"seisd/internal/parallel"
	"seisd/internal/sds"
	"seisd/internal/store"
	"seisd/seis"
)

const (
	backfillTick    = 250 * time.Millisecond
	maxBackfillWait = time.Hour
	holesARequest   = 200
)

// backfillAges are the times after an event's windows end at which holes are
// sought. Archives lag behind live feeds by seconds to a day.
var backfillAges = []time.Duration{time.Minute, 4 * time.Minute, 30 * time.Minute, 3 * time.Hour, 24 * time.Hour, 72 * time.Hour}

// FirstBackfill returns when to look first for holes in windows that end at a time.
func FirstBackfill(end time.Time) time.Time { return end.Add(backfillAges[0]) }

// nextBackfill returns the zero time once the windows are too old for more data to appear.
func nextBackfill(end, now time.Time) time.Time {
	for _, age := range backfillAges {
		if due := end.Add(age); due.After(now) {
			return due
		}
	}
	return time.Time{}
}

// A Hole is a span that a channel's records do not cover.
type Hole struct {
	ID seis.ChannelID
	store.Span
}

// An Archive is an FDSN dataselect service or an SDS folder.
type Archive struct {
	service fdsn.Service
	folder  string
}

// ParseArchive takes a web address or the path of a folder.
func ParseArchive(address string) (archive Archive, err error) {
	if strings.Contains(address, "://") {
		archive.service, err = fdsn.Parse(address, "dataselect")
		return archive, err
	}
	if info, err := os.Stat(address); err != nil || !info.IsDir() {
		return archive, fmt.Errorf("%q is neither a folder nor an http:// or https:// address", address)
	}
	return Archive{folder: address}, nil
}

func (a Archive) String() string {
	if a.folder != "" {
		return a.folder
	}
	return a.service.String()
}

var plainID = regexp.MustCompile(`^[\w-]+\.[\w-]+\.[\w-]*\.[\w-]+$`)

// fetch returns records for the holes, and perhaps others. It may return some with an error.
func (a Archive) fetch(ctx context.Context, holes []Hole, patience time.Duration) (data []byte, err error) {
	if a.folder != "" {
		if _, err := os.Stat(a.folder); err != nil { // not mounted, say, which is not the same as no data
			return nil, err
		}
		for _, channel := range byChannel(holes) {
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			var problem error
			data, problem = sds.AppendRecords(data, a.folder, channel[0].ID, channel[0].Start, channel[len(channel)-1].End)
			err = errors.Join(err, problem)
		}
		return data, err
	}
	var lines []string
	for _, hole := range holes {
		if plainID.MatchString(hole.ID.String()) { // others would be read as patterns or as more lines
			lines = append(lines, bulkLine(hole.ID, hole.Start, hole.End))
		}
	}
	if lines == nil {
		return nil, nil
	}
	if data, err = a.service.Post(ctx, lines, patience); data != nil && !mseed.Is(data) {
		return nil, fmt.Errorf("the answer is not miniSEED: it starts with %.40q", data)
	}
	return data, err
}

// byChannel splits holes that are in order of channel and time.
func byChannel(holes []Hole) (channels [][]Hole) {
	for start, i := 0, 1; i <= len(holes); i++ {
		if i == len(holes) || holes[i].ID != holes[start].ID {
			channels, start = append(channels, holes[start:i]), i
		}
	}
	return channels
}

// Backfill keeps the store's appointments: it asks each archive in turn for the
// holes that those before it left. find returns an event's holes, by channel and
// time, and the end of its windows.
func (f *Feeds) Backfill(ctx context.Context, archives []Archive, find func(ctx context.Context, eventID string) ([]Hole, time.Time, error)) {
	sources := make([]*source, len(archives))
	for i, archive := range archives {
		sources[i] = &source{Archive: archive, reporter: f.reporter("backfill", archive.String())}
	}
	for wait := time.Duration(0); parallel.Pause(ctx, wait); {
		due, err := f.Store.DueBackfill(ctx, time.Now())
		if wait = backfillTick; errors.Is(err, store.ErrNotFound) {
			continue
		}
		var holes []Hole
		var end time.Time
		if err == nil {
			holes, end, err = find(ctx, due.Event)
		}
		if err == nil {
			due.Due = fillFrom(ctx, sources, due.Event, holes, end)
			err = f.Store.MoveBackfill(ctx, due)
		}
		if wait = 0; err != nil && ctx.Err() == nil {
			f.Log.Error("cannot look for holes in events' windows", "error", err)
			wait = 5 * f.Retry
		}
	}
}

// fillFrom returns when to look at the event again, or the zero time.
func fillFrom(ctx context.Context, sources []*source, eventID string, holes []Hole, end time.Time) time.Time {
	next := nextBackfill(end, time.Now())
	for _, s := range sources {
		retry := s.resting
		if len(holes) > 0 && !time.Now().Before(s.resting) {
			// If the fault lies with this event's request, the others must get their turn before it.
			holes = s.fill(ctx, eventID, holes)
			retry = s.resting.Add(max(time.Until(s.resting), 2*backfillTick))
		}
		if s.failures > 0 && (next.IsZero() || retry.Before(next)) {
			next = retry
		}
	}
	if len(holes) == 0 {
		return time.Time{}
	}
	return next
}

// A source is an archive in use.
type source struct {
	Archive
	*reporter
	resting time.Time // after a failure, it is not asked until then
}

// fill publishes what the archive has for the holes, and returns what is left of them.
func (s *source) fill(ctx context.Context, eventID string, holes []Hole) (left []Hole) {
	var failure error
	published := 0
	for some := range slices.Chunk(holes, holesARequest) {
		if failure != nil && s.folder == "" { // in a folder, one unreadable file says nothing of the others
			left = append(left, some...)
			continue
		}
		data, err := s.fetch(ctx, some, s.Timeout)
		parcel, unfilled := s.choose(data, some)
		if sendErr := s.Publisher.Send(ctx, parcel, nil); sendErr != nil {
			err, unfilled = sendErr, some
		} else {
			published += parcel.Records
		}
		if left = append(left, unfilled...); failure == nil {
			failure = err
		}
	}
	switch {
	case ctx.Err() != nil:
	case failure != nil:
		s.resting = time.Now().Add(s.failed(failure, maxBackfillWait))
	default:
		s.succeeded(published)
		s.log.Info("backfilled", "event", eventID, "holes", len(holes), "records", published, "holes_left", len(left))
	}
	return left
}

// choose packs the sound records that reach into a hole.
func (s *source) choose(data []byte, holes []Hole) (parcel *Parcel, left []Hole) {
	contents := soundRecords(data)
	records, problems := contents.Records, contents.Problems
	if len(problems) > 0 {
		s.log.Warn("damaged records were left out", "count", len(problems), "first", problems[0])
	}
	slices.SortStableFunc(records, func(a, b mseed.Record) int { return a.Start.Compare(b.Start) })
	offered := make(map[seis.ChannelID][]mseed.Record)
	for _, record := range records {
		offered[record.ID] = append(offered[record.ID], record)
	}
	parcel = new(Parcel)
	for _, channel := range byChannel(holes) {
		var taken []store.Record
		for _, record := range offered[channel[0].ID] {
			slack := seis.Seconds(0.5 / record.RateHz) // a neighbour that only touches the hole adds nothing
			reaches := func(h Hole) bool {
				return record.Start.Before(h.End) && record.End().Sub(h.Start) > min(slack, h.End.Sub(h.Start)/2)
			}
			if slices.ContainsFunc(channel, reaches) {
				parcel.addRecord(record.ID, record.Raw, s.Publisher.waveformLimit())
				taken = append(taken, store.Record{Start: record.Start, End: record.End(), Samples: record.SampleCount})
			}
		}
		for _, hole := range channel {
			for _, span := range store.Holes(taken, hole.Span) {
				left = append(left, Hole{hole.ID, span})
			}
		}
	}
	return parcel, left
}
