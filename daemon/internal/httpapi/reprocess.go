package httpapi

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"seisd/daemon/internal/jobs"
	"seisd/internal/analysis"
	"seisd/internal/store"
)

// maxBulkParamsBytes bounds the one transaction that queues them.
const maxBulkParamsBytes = 64 << 20

func (s *Server) addReprocessRoutes() {
	post := func(path, id, summary string) huma.Operation {
		return huma.Operation{Method: http.MethodPost, Path: path, OperationID: id, Summary: summary, DefaultStatus: http.StatusAccepted,
			RequestBody: &huma.RequestBody{
				Description: "Parameters of align. Those left out are as configured for the band, by default the first.",
				Content:     map[string]*huma.MediaType{jsonType: {Schema: reprocessSchema()}},
			}}
	}
	route(s, post("/v1/events/{id}/reprocess", "reprocessEvent", "Make a new run of an event"), s.reprocess)
	route(s, post("/v1/reprocess", "reprocessEvents", "Make a new run of every event that the filters match"), s.reprocessMany)
	route(s, huma.Operation{Method: http.MethodDelete, Path: "/v1/reprocess", OperationID: "cancelReprocessing",
		Summary: "Cancel all reprocessing that has not ended"}, func(ctx context.Context, _ *struct{}) (*reply[eventJobList], error) {
		return listEventJobs(s.Jobs.CancelReprocessing(ctx))
	})
}

func (r *RawRequest) readParams() ([]byte, error) {
	body, err := r.limitedBody(maxParamsBytes)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(body)
}

func (s *Server) reprocess(ctx context.Context, in *struct {
	EventPath
	RawRequest
}) (*acceptedJob, error) {
	event, err := s.event(ctx, in.EventPath)
	if err != nil {
		return nil, err
	}
	changes, err := in.readParams()
	if err != nil {
		return nil, err
	}
	job, err := s.Bands.Reprocess(event.ID, changes)
	if err != nil {
		return nil, err
	}
	return s.submit(ctx, job)
}

type eventJob struct {
	ID    store.ID `json:"id"`
	Event string   `json:"event"`
}

type eventJobList struct {
	Jobs []eventJob `json:"jobs"`
}

func listEventJobs(jobs []store.Job, err error) (*reply[eventJobList], error) {
	if err != nil {
		return nil, err
	}
	list := eventJobList{make([]eventJob, len(jobs))}
	for i, job := range jobs {
		list.Jobs[i] = eventJob{job.ID, *job.Event}
	}
	return &reply[eventJobList]{list}, nil
}

func (s *Server) reprocessMany(ctx context.Context, in *struct {
	EventFilter
	State string `query:"state" enum:"waiting,skipped,processing,done,failed" default:"done"`
	RawRequest
}) (*reply[eventJobList], error) {
	filter := filterReader{location: "query."}
	query := in.query(&filter)
	if filter.err != nil {
		return nil, filter.err
	}
	changes, err := in.readParams()
	if err != nil {
		return nil, err
	}
	job, err := s.Bands.Reprocess("", changes)
	if err != nil {
		return nil, err
	}
	query.State = in.State
	events, err := s.Store.Events(ctx, query, jobs.MaxQueued+1)
	if err != nil {
		return nil, err
	}
	if len(events) > jobs.MaxQueued {
		return nil, fmt.Errorf("%w: more than %d events match; narrow start and end", store.ErrTooLarge, jobs.MaxQueued)
	}
	if len(events)*len(job.Params) > maxBulkParamsBytes {
		return nil, fmt.Errorf("%w: the parameters of all these jobs exceed %d MiB", store.ErrTooLarge, maxBulkParamsBytes>>20)
	}
	each := make([]store.NewJob, len(events))
	for i, event := range events {
		job.Event = event.ID
		each[i] = job
	}
	return listEventJobs(s.Jobs.Submit(ctx, each...))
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
