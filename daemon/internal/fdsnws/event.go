package fdsnws

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"

	"seisd/internal/format/event"
	"seisd/internal/store"
	"seisd/seis"
)

const (
	catalogName           = "seisd"
	maxEvents             = 100_000
	maxEventsWithArrivals = 200
)

func eventService() service {
	return service{name: "event", version: "1.2.0", mediaTypes: []string{xmlType, "text/plain"}, answer: (*Server).events,
		params: slices.Concat(timeParams, regionParams, []param{
			{name: "mindepth", kind: number, least: -1e6, most: 1e6}, {name: "maxdepth", kind: number, least: -1e6, most: 1e6},
			{name: "minmagnitude", alias: "minmag", kind: number, least: -1e6, most: 1e6},
			{name: "maxmagnitude", alias: "maxmag", kind: number, least: -1e6, most: 1e6},
			{name: "magnitudetype", alias: "magtype", kind: word},
			flag("includeallorigins", false), flag("includeallmagnitudes", false), flag("includearrivals", false),
			{name: "eventid", kind: word},
			{name: "limit", kind: count, least: 1, most: math.MaxInt32}, {name: "offset", kind: count, usual: "1", least: 1, most: math.MaxInt32},
			choice("orderby", "time", "time-asc", "magnitude", "magnitude-asc"),
			{name: "catalog", kind: word}, {name: "contributor", kind: word}, {name: "updatedafter", kind: instant},
			choice("format", "xml", "text"),
			noDataParam,
		})}
}

func (s *Server) events(w http.ResponseWriter, q *request) error {
	events, err := s.matchingEvents(q)
	if err != nil {
		return err
	}
	sortEvents(events, q.text("orderby"))
	events = events[min(int(q.number("offset"))-1, len(events)):]
	if q.given("limit") {
		events = events[:min(int(q.number("limit")), len(events))]
	}
	limit := maxEvents
	if q.is("includearrivals") {
		limit = maxEventsWithArrivals
	}
	switch {
	case len(events) == 0:
		return errNoData
	case len(events) > limit:
		return refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("%d events match, and an answer holds %d; use limit and offset", len(events), limit)}
	case q.text("format") == "text":
		origins := make([]seis.Event, len(events))
		for i, stored := range events {
			origins[i] = stored.Origin()
		}
		send(w, textType, event.WriteText(origins))
		return nil
	}
	reports := make([]event.Report, len(events))
	for i, stored := range events {
		var runs []store.Run
		if q.is("includearrivals") {
			runs, err = s.Store.Runs(q.ctx, stored.ID, store.RunQuery{Band: s.Band}, 1)
		}
		if reports[i] = bareReport(stored); len(runs) > 0 {
			reports[i], err = Picks(q.ctx, s.Store, stored, runs[0])
		}
		if err != nil {
			return err
		}
	}
	send(w, xmlType, event.WriteQuakeML(reports))
	return nil
}

func (q *request) limits(name string) (r store.Range) {
	if q.given("min" + name) {
		r.Min = new(q.number("min" + name))
	}
	if q.given("max" + name) {
		r.Max = new(q.number("max" + name))
	}
	return r
}

// matchingEvents lists them newest first.
func (s *Server) matchingEvents(q *request) ([]store.Event, error) {
	for _, name := range []string{"catalog", "contributor"} {
		if q.given(name) && !strings.EqualFold(q.text(name), catalogName) {
			return nil, nil
		}
	}
	query := store.EventQuery{Time: q.selections[0].span, DepthKm: q.limits("depth"), Magnitude: q.limits("magnitude")}
	if q.given("eventid") {
		named, err := s.Store.Event(q.ctx, strings.TrimPrefix(q.text("eventid"), "smi:local/event/"))
		if errors.Is(err, store.ErrNotFound) {
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
		query.IDs = []string{named.ID}
	}
	updated := make(map[string]bool)
	if q.given("updatedafter") {
		ids, err := s.Store.EventsReceivedAfter(q.ctx, q.time("updatedafter"))
		if err != nil {
			return nil, err
		}
		for _, id := range ids {
			updated[id] = true
		}
	}
	events, err := s.Store.Events(q.ctx, query, -1)
	magnitudeType := strings.ToLower(q.text("magnitudetype"))
	anyType := magnitudeType == "" || magnitudeType == "all" || magnitudeType == "preferred"
	return slices.DeleteFunc(events, func(e store.Event) bool {
		return !q.inRegion(e.LatitudeDeg, e.LongitudeDeg) || q.given("updatedafter") && !updated[e.ID] ||
			!anyType && !strings.EqualFold(e.MagnitudeType, magnitudeType)
	}), err
}

// sortEvents takes them newest first. Events without a magnitude go last in both orders by magnitude.
func sortEvents(events []store.Event, order string) {
	sign := map[string]float64{"magnitude": -1, "magnitude-asc": 1}[order]
	rank := func(e store.Event) float64 {
		if e.Magnitude == nil {
			return math.Inf(1)
		}
		return sign * *e.Magnitude
	}
	if order == "time-asc" {
		slices.Reverse(events)
	} else if sign != 0 {
		slices.SortStableFunc(events, func(a, b store.Event) int { return cmp.Compare(rank(a), rank(b)) })
	}
}
