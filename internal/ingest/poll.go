package ingest

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"

	"seisd/internal/format/event"
	"seisd/internal/format/station"
	"seisd/internal/format/table"
	"seisd/internal/ingest/internal/fdsn"
	"seisd/internal/parallel"
	"seisd/internal/selector"
	"seisd/seis"
)

// eventSlice is the longest span of one query, as services limit the events in an answer.
const eventSlice = 30 * 24 * time.Hour

// An EventService is an FDSN event service to poll.
type EventService struct {
	service    fdsn.Service
	start, end time.Time // of the operator's query; zero if it has none
}

// ParseEventService takes the address of a data centre or of a query, whose
// parameters are kept. minMagnitude holds unless the query has its own.
func ParseEventService(address string, minMagnitude float64) (EventService, error) {
	service, err := fdsn.Parse(address, "event")
	if err != nil {
		return EventService{}, err
	}
	s := EventService{service: service}
	for name, limit := range map[string]*time.Time{"starttime": &s.start, "start": &s.start, "endtime": &s.end, "end": &s.end} {
		if service.Has(name) {
			if *limit, err = table.ParseTime(service.Params.Get(name)); err != nil {
				return s, fmt.Errorf("%s: %w", name, err)
			}
			service.Params.Del(name)
		}
	}
	if !service.Has("minmagnitude", "minmag") && minMagnitude > -10 {
		service.Params.Set("minmagnitude", fmt.Sprint(minMagnitude))
	}
	return s, nil
}

// PollEvents publishes new and revised events. Each poll reaches back from the
// last one that succeeded, so an outage of either side loses nothing.
func (f *Feeds) PollEvents(ctx context.Context, s EventService, interval, lookback time.Duration) {
	r := f.reporter("events", s.service.String())
	key := fmt.Sprint(s.service, "?", s.service.Params.Encode(), " ", s.start.Unix(), " ", s.end.Unix()) // a new query starts afresh
	news := newsDesk[seis.Event]{subject: eventToken, read: event.Read, write: event.Write, key: func(e seis.Event) string { return e.ID }}
	r.poll(ctx, interval, func() (published int, err error) {
		var reached time.Time
		if err := r.recall(ctx, key, &reached); err != nil {
			return 0, err
		}
		now := time.Now()
		from := cmp.Or(reached, now).Add(-lookback)
		if !s.start.IsZero() && (reached.IsZero() || from.Before(s.start)) {
			from = s.start
		}
		for until := earlier(now, cmp.Or(s.end, now)); from.Before(until); from = from.Add(eventSlice) {
			to := earlier(from.Add(eventSlice), until)
			answer, err := s.service.Get(ctx, url.Values{"starttime": {fdsn.Time(from)}, "endtime": {fdsn.Time(to)}}, f.Timeout)
			if err != nil {
				return published, err
			}
			count, err := news.publish(ctx, r, answer)
			if published += count; err == nil && to.After(reached) {
				err = r.remember(ctx, key, to)
			}
			if err != nil {
				return published, err
			}
		}
		return published, nil
	})
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// A StationService is an FDSN station service to poll.
type StationService struct {
	service fdsn.Service
	streams []selector.Set // none if the query chooses the stations
}

// ParseStationService takes the address of a query that chooses stations, or
// else of a data centre to ask for the streams and for those of the servers.
func ParseStationService(address string, streams []string, servers []SeedLinkServer) (StationService, error) {
	service, err := fdsn.Parse(address, "station")
	if err != nil {
		return StationService{}, err
	}
	s := StationService{service: service}
	if !service.Has("level") {
		service.Params.Set("level", "channel")
	}
	if service.Has("network", "net", "station", "sta", "location", "loc", "channel", "cha") {
		return s, nil
	}
	for _, server := range servers {
		s.streams = append(s.streams, server.streams)
	}
	if len(streams) > 0 {
		set, err := selector.Parse(streams)
		s.streams = append(s.streams, set)
		return s, err
	}
	if s.streams == nil && !service.Has("maxradius", "minlatitude", "minlat", "maxlatitude", "maxlat") {
		return s, errors.New("would list every station of the data centre: set streams, or add a query such as ?network=UW&channel=BHZ")
	}
	return s, nil
}

func (s StationService) ask(ctx context.Context, patience time.Duration) ([]byte, error) {
	if s.streams == nil {
		return s.service.Get(ctx, nil, patience)
	}
	var lines []string
	for _, set := range s.streams {
		for _, id := range set.Include {
			lines = append(lines, bulkLine(id, time.Date(1900, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)))
		}
	}
	slices.Sort(lines)
	return s.service.Post(ctx, slices.Compact(lines), patience)
}

// read leaves out the channels that the streams exclude, or events would wait for them.
func (s StationService) read(name string, data []byte) ([]seis.Station, []error, error) {
	epochs, problems, err := station.Read(name, data)
	return slices.DeleteFunc(epochs, func(e seis.Station) bool {
		return s.streams != nil && e.ID.Channel != "" && !slices.ContainsFunc(s.streams, func(set selector.Set) bool { return set.Has(e.ID) })
	}), problems, err
}

func bulkLine(id seis.ChannelID, start, end time.Time) string {
	return fmt.Sprint(id.Network, " ", id.Station, " ", cmp.Or(id.Location, "--"), " ", id.Channel, " ", fdsn.Time(start), " ", fdsn.Time(end))
}

// PollStations publishes new and revised epochs.
func (f *Feeds) PollStations(ctx context.Context, s StationService, interval time.Duration) {
	r := f.reporter("stations", s.service.String())
	news := newsDesk[seis.Station]{subject: stationToken, read: s.read, write: station.Write,
		key: func(e seis.Station) string { return fmt.Sprint(e.ID, " ", e.Start) }}
	r.poll(ctx, interval, func() (published int, err error) {
		answer, err := s.ask(ctx, f.Timeout)
		if err != nil {
			return 0, err
		}
		if answer == nil {
			r.log.Warn("the service knows none of the stations")
		}
		return news.publish(ctx, r, answer)
	})
}

// poll asks at once and then after each interval, and sooner after a failure.
func (r *reporter) poll(ctx context.Context, interval time.Duration, ask func() (published int, err error)) {
	for wait := time.Duration(0); parallel.Pause(ctx, wait); {
		published, err := ask()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			wait = r.failed(err, interval)
		default:
			r.succeeded(published)
			wait = interval
		}
	}
}

// A newsDesk publishes those entries of an answer that it has not published in that form.
type newsDesk[T any] struct {
	subject string
	read    func(name string, data []byte) ([]T, []error, error)
	write   func([]T) []byte
	key     func(T) string

	published map[string][sha256.Size]byte
	problems  string // of the last answer, so that they are logged once
}

func (n *newsDesk[T]) publish(ctx context.Context, r *reporter, answer []byte) (int, error) {
	if answer == nil {
		return 0, nil
	}
	entries, problems, err := n.read("the answer", answer)
	if err != nil {
		return 0, err
	}
	if len(problems) > 0 && summarise(problems) != n.problems {
		n.problems = summarise(problems)
		r.log.Warn("entries were left out", "problems", n.problems)
	}
	last := make(map[string]int) // of two versions in one answer, the store keeps the later
	for i, entry := range entries {
		last[n.key(entry)] = i
	}
	var news []T
	digests := make(map[string][sha256.Size]byte)
	for i, entry := range entries {
		key, digest := n.key(entry), sha256.Sum256(n.write(entries[i:i+1]))
		if last[key] == i && n.published[key] != digest {
			news, digests[key] = append(news, entry), digest
		}
	}
	if err := r.Publisher.Send(ctx, &Parcel{messages: inParts(n.subject, news, n.write, r.Publisher.maxBody())}, nil); err != nil {
		return 0, err
	}
	if n.published == nil {
		n.published = make(map[string][sha256.Size]byte)
	}
	maps.Copy(n.published, digests)
	return len(news), nil
}
