package httpapi

import (
	"context"
	"fmt"

	"seisd/internal/format/event"
	"seisd/internal/format/station"
	"seisd/internal/store"
	"seisd/seis"
)

// What one input may take from the store.
const (
	maxStoredDelays = 200_000
	maxStoredEvents = 10_000
	maxStoredSpans  = 200_000 // channels times events
)

// A StoredInput describes a file to make of stored data. One field is set.
type StoredInput struct {
	Delays    *DelayFilter    `json:"delays,omitempty" doc:"The CSV of /v1/delays, whole."`
	Events    *EventFilter    `json:"events,omitempty" doc:"An event file."`
	Stations  *struct{}       `json:"stations,omitempty" doc:"A station file of all epochs."`
	Waveforms *WaveformFilter `json:"waveforms,omitempty" doc:"miniSEED."`
}

// A WaveformFilter chooses the records in one span, or in a window after each of some events.
type WaveformFilter struct {
	Channel []string     `json:"channel" doc:"NET.STA.LOC.CHA, with * and ?."`
	Start   string       `json:"start,omitempty"`
	End     string       `json:"end,omitempty"`
	Events  *EventFilter `json:"events,omitempty"`
	Window  []float64    `json:"window,omitempty" doc:"Start and end, in s after each event's origin."`
}

// content returns an input's bytes, from the request or from the store.
func (s *Server) content(ctx context.Context, in inputFile, location string, room int) ([]byte, error) {
	given := 0
	for _, isSet := range []bool{in.Text != nil, in.Base64 != nil, in.Delays != nil, in.Events != nil, in.Stations != nil, in.Waveforms != nil} {
		if isSet {
			given++
		}
	}
	switch {
	case given != 1:
		return nil, invalid(location, "wants one of: text, base64, delays, events, stations, waveforms")
	case in.Text != nil:
		return []byte(*in.Text), nil
	case in.Delays != nil:
		return s.storedDelays(ctx, *in.Delays, location+".delays")
	case in.Events != nil:
		origins, err := s.storedEvents(ctx, *in.Events, location+".events")
		return event.Write(origins), err
	case in.Stations != nil:
		epochs, err := s.Store.Stations(ctx, store.Span{})
		return station.Write(epochs), orCount(err, location+".stations", len(epochs), len(epochs))
	case in.Waveforms != nil:
		return s.storedWaveforms(ctx, *in.Waveforms, location+".waveforms", room)
	}
	return in.Base64, nil
}

// orCount refuses a choice of nothing, or of more than the limit.
func orCount(err error, location string, count, limit int) error {
	switch {
	case err != nil:
		return err
	case count == 0:
		return invalid(location, "nothing stored matches")
	case count > limit:
		return invalid(location, fmt.Sprintf("matches more than the limit of %d", limit))
	}
	return nil
}

func (s *Server) storedDelays(ctx context.Context, choice DelayFilter, location string) ([]byte, error) {
	filter := filterReader{location: location + "."}
	query := choice.query(&filter, s.Bands.First())
	if filter.err != nil {
		return nil, filter.err
	}
	delays, err := s.Store.Delays(ctx, query, maxStoredDelays+1)
	if err := orCount(err, location, len(delays), maxStoredDelays); err != nil {
		return nil, err
	}
	return csvOf(withBand(delays, query.Band))
}

func (s *Server) storedEvents(ctx context.Context, choice EventFilter, location string) ([]seis.Event, error) {
	filter := filterReader{location: location + "."}
	query := choice.query(&filter)
	if filter.err != nil {
		return nil, filter.err
	}
	events, err := s.Store.Events(ctx, query, maxStoredEvents+1)
	origins := make([]seis.Event, len(events))
	for i, stored := range events {
		origins[i] = stored.Origin()
	}
	return origins, orCount(err, location, len(events), maxStoredEvents)
}

func (s *Server) storedWaveforms(ctx context.Context, choice WaveformFilter, location string, room int) ([]byte, error) {
	spans, err := s.waveformSpans(ctx, choice, location)
	if err != nil {
		return nil, err
	}
	if len(choice.Channel) == 0 {
		return nil, invalid(location+".channel", "is required")
	}
	channels, err := s.Store.Channels(ctx, choice.Channel, "", -1)
	if err := orCount(err, location+".channel", len(channels), maxStoredSpans/len(spans)); err != nil {
		return nil, err
	}
	var records []byte
	for _, channel := range channels {
		for _, span := range spans {
			if records, err = s.Store.AppendRecords(ctx, records, channel.Codes, span, room); err != nil {
				return nil, err
			}
		}
	}
	return records, orCount(nil, location, len(records), room)
}

func (s *Server) waveformSpans(ctx context.Context, choice WaveformFilter, location string) ([]store.Span, error) {
	const dayS = 86400
	if choice.Events == nil {
		filter := filterReader{location: location + "."}
		if choice.Start == "" || choice.End == "" || choice.Window != nil {
			filter.fail("start", "give start and end, or events and window")
		}
		span := filter.span(choice.Start, choice.End)
		return []store.Span{span}, filter.err
	}
	if w := choice.Window; len(w) != 2 || w[0] >= w[1] || w[0] < -dayS || w[1] > dayS || choice.Start != "" || choice.End != "" {
		return nil, invalid(location+".window", "with events, give a start and an end in s, within a day of the origin, and no other times")
	}
	origins, err := s.storedEvents(ctx, *choice.Events, location+".events")
	spans := make([]store.Span, len(origins))
	for i, origin := range origins {
		spans[i] = store.Span{Start: origin.Time.Add(seis.Seconds(choice.Window[0])), End: origin.Time.Add(seis.Seconds(choice.Window[1]))}
	}
	return store.Merged(spans), err
}
