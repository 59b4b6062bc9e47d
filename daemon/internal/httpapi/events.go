package httpapi

import (
	"context"
	"io"
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"seisd/internal/analysis"
	"seisd/internal/store"
)

func (s *Server) addEventRoutes() {
	route(s, get("/v1/events", "listEvents", "List events, newest first"), s.listEvents)
	route(s, get("/v1/events/{id}", "getEvent", "One event"), func(ctx context.Context, in *EventPath) (*reply[store.Event], error) {
		event, err := s.event(ctx, *in)
		return &reply[store.Event]{event}, err
	})
	route(s, get("/v1/events/{id}/runs", "listRuns", "List an event's runs, newest first"), s.listRuns)
	route(s, huma.Operation{Method: http.MethodPost, Path: "/v1/events/{id}/reprocess", OperationID: "reprocessEvent",
		Summary: "Make a new run of an event", DefaultStatus: http.StatusAccepted,
		RequestBody: &huma.RequestBody{
			Description: "Parameters of align. Those left out are as configured for the band, by default the first.",
			Content:     map[string]*huma.MediaType{"application/json": {Schema: reprocessSchema()}},
		}}, s.reprocess)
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

func (s *Server) reprocess(ctx context.Context, in *struct {
	EventPath
	RawRequest
}) (*acceptedJob, error) {
	event, err := s.event(ctx, in.EventPath)
	if err != nil {
		return nil, err
	}
	body, err := in.limitedBody(maxParamsBytes)
	if err != nil {
		return nil, err
	}
	changes, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	job, err := s.Bands.Reprocess(event.ID, changes)
	if err != nil {
		return nil, err
	}
	return s.submit(ctx, job)
}

// reprocessSchema describes align's parameters, less those that name its inputs.
func reprocessSchema() *huma.Schema {
	schema := &huma.Schema{Type: huma.TypeObject, AdditionalProperties: false, Properties: make(map[string]*huma.Schema)}
	definition, _ := analysis.Find(analysis.AlignKind) // it is registered
	for _, field := range slices.DeleteFunc(definition.Fields(), func(f analysis.Field) bool { return f.Type == "file" || f.Name == "event_id" }) {
		property := &huma.Schema{Type: field.Type}
		for _, choice := range field.Choices {
			property.Enum = append(property.Enum, choice)
		}
		if field.List {
			property = &huma.Schema{Type: huma.TypeArray, Items: property}
		}
		property.Description, schema.Properties[field.Name] = field.Help, property
	}
	return schema
}
