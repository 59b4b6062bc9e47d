package httpapi

import (
	"context"

	"seisd/internal/store"
)

func (s *Server) addEventRoutes() {
	route(s, get("/v1/events", "listEvents", "List events, newest first"), s.listEvents)
	route(s, get("/v1/events/{id}", "getEvent", "One event"), func(ctx context.Context, in *EventPath) (*reply[store.Event], error) {
		event, err := s.event(ctx, *in)
		return &reply[store.Event]{event}, err
	})
	route(s, get("/v1/events/{id}/runs", "listRuns", "List an event's runs, newest first"), s.listRuns)
}

// An EventPath names an event.
type EventPath struct {
	ID string `path:"id"`
}

func (s *Server) event(ctx context.Context, path EventPath) (store.Event, error) {
	event, err := s.Store.Event(ctx, path.ID)
	return event, orMissing(err, "event %q", path.ID)
}

type eventList struct {
	Events []store.Event `json:"events"`
	More
}

func (s *Server) listEvents(ctx context.Context, in *struct {
	EventFilter
	State string `query:"state" enum:"waiting,skipped,processing,done,failed"`
	Paging
}) (*reply[eventList], error) {
	filter := filterReader{location: "query."}
	query := in.query(&filter)
	if filter.err != nil {
		return nil, filter.err
	}
	query.State, query.AfterTime, query.AfterID = in.State, in.after.Time, in.after.ID
	events, err := s.Store.Events(ctx, query, in.Limit+1)
	events, more := paginate(in.Paging, events, func(e store.Event) cursor { return cursor{Time: e.Time, ID: e.ID} })
	return &reply[eventList]{eventList{events, more}}, err
}

type runList struct {
	Runs []store.Run `json:"runs"`
	More
}

func (s *Server) listRuns(ctx context.Context, in *struct {
	EventPath
	Paging
}) (*reply[runList], error) {
	event, err := s.event(ctx, in.EventPath)
	if err != nil {
		return nil, err
	}
	runs, err := s.Store.Runs(ctx, event.ID, store.RunQuery{BelowID: in.after.Number}, in.Limit+1)
	runs, more := paginate(in.Paging, runs, func(r store.Run) cursor { return cursor{Number: r.ID} })
	return &reply[runList]{runList{runs, more}}, err
}
