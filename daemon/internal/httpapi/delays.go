package httpapi

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"seisd/internal/store"
)

func (s *Server) addDelayRoutes() {
	rows := new(rowCache)
	route(s, withTable[runDelays](s, get("/v1/events/{id}/delays", "getEventDelays", "All rows of one run of an event")),
		func(ctx context.Context, in *eventDelaysQuery) (*tableReply, error) {
			return s.eventDelays(ctx, in, rows)
		})
	route(s, withTable[delayList](s, get("/v1/delays", "listDelays", "List delays across events, newest event first")), s.listDelays)
}

type runDelays struct {
	Event    string          `json:"event"`
	State    string          `json:"state" doc:"Of the event. Unless done, a newer run may be on its way."`
	Run      store.ID        `json:"run"`
	Band     store.Band      `json:"band"`
	Version  string          `json:"version"`
	Params   json.RawMessage `json:"params"`
	Summary  json.RawMessage `json:"summary"`
	Warnings json.RawMessage `json:"warnings"`
	Delays   []store.Delay   `json:"delays"` // last, as eventDelays puts them in afterwards
}

type eventDelaysQuery struct {
	EventPath
	Band []float64 `query:"band" doc:"The newest run in this band: low and high corner, Hz. The first configured band unless given."`
	Run  int64     `query:"run" minimum:"1" doc:"This run."`
	Format
}

func (s *Server) eventDelays(ctx context.Context, in *eventDelaysQuery, cache *rowCache) (*tableReply, error) {
	event, err := s.event(ctx, in.EventPath)
	if err != nil {
		return nil, err
	}
	filter, usual := filterReader{location: "query."}, s.Bands.First()
	if in.Run != 0 {
		usual = store.Band{}
	}
	query := store.RunQuery{ID: store.ID(in.Run), Band: filter.band(in.Band, usual)}
	if filter.err != nil {
		return nil, filter.err
	}
	runs, err := s.Store.Runs(ctx, event.ID, query, 1)
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 {
		return nil, s.explainMissingRun(ctx, event, query)
	}
	run := runs[0]
	rows, err := cache.get(rowKey{run.ID, in.Format}, func() ([]byte, error) {
		delays, err := s.Store.RunDelays(context.WithoutCancel(ctx), run.ID) // others may be waiting for them
		if err != nil {
			return nil, err
		}
		if in.Format.Format == "csv" {
			return csvOf(delays)
		}
		return plainJSON(delays)
	})
	if err != nil || in.Format.Format == "csv" {
		return &tableReply{ContentType: csvType, Body: rows}, err
	}
	head, err := plainJSON(runDelays{event.ID, event.State, run.ID, run.Band, run.Version, run.Params, run.Summary, run.Warnings, nil})
	return &tableReply{ContentType: jsonType, Body: slices.Concat(bytes.TrimSuffix(head, []byte("null}")), rows, []byte("}\n"))}, err
}

// plainJSON writes as the other routes do, which leave <, > and & as they are.
func plainJSON(value any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSpace(text.Bytes()), err
}

func (s *Server) explainMissingRun(ctx context.Context, event store.Event, query store.RunQuery) error {
	if query.ID != 0 {
		return huma.Error404NotFound(fmt.Sprintf("event %s has no run %d", event.ID, query.ID))
	}
	runs, err := s.Store.Runs(ctx, event.ID, store.RunQuery{}, 100)
	if err != nil {
		return err
	}
	detail := fmt.Sprintf("event %s has no run in band %s; its state is %s", event.ID, formatBand(query.Band), event.State)
	if event.Reason != "" {
		detail += " (" + event.Reason + ")"
	}
	var bands []string
	for _, run := range runs {
		bands = append(bands, formatBand(run.Band))
	}
	if slices.Sort(bands); len(bands) > 0 {
		detail += "; it has runs in " + strings.Join(slices.Compact(bands), " and ")
	}
	return huma.Error404NotFound(detail)
}

// A bandedDelay keeps its band in a saved table, as delays depend on frequency.
type bandedDelay struct {
	store.EventDelay
	LowHz  float64 `json:"low_hz"`
	HighHz float64 `json:"high_hz"`
}

func withBand(delays []store.EventDelay, band store.Band) []bandedDelay {
	rows := make([]bandedDelay, len(delays))
	for i, delay := range delays {
		rows[i] = bandedDelay{delay, band[0], band[1]}
	}
	return rows
}

type delayList struct {
	Band   store.Band    `json:"band"`
	Delays []bandedDelay `json:"delays"`
	More
}

func (s *Server) listDelays(ctx context.Context, in *struct {
	DelayFilter
	Paging
	Format
}) (*tableReply, error) {
	filter := filterReader{location: "query."}
	query := in.query(&filter, s.Bands.First())
	if filter.err != nil {
		return nil, filter.err
	}
	query.AfterTime, query.AfterRun, query.AfterID = in.after.Time, in.after.Number, in.after.ID
	delays, err := s.Store.Delays(ctx, query, in.Limit+1)
	if err != nil {
		return nil, err
	}
	delays, more := paginate(in.Paging, delays, func(d store.EventDelay) cursor { return cursor{d.EventTime, d.Run, d.ID} })
	rows := withBand(delays, query.Band)
	answer, err := tableOrJSON(in.Format, rows, delayList{query.Band, rows, more})
	answer.Link = in.nextLink(more)
	return answer, err
}
