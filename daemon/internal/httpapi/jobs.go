package httpapi

import (
	"context"
	"fmt"
	"net/http"
	"path"

	"github.com/danielgtaylor/huma/v2"

	"seisd/internal/analysis"
	"seisd/internal/store"
)

const (
	jsonType   = "application/json"
	binaryType = "application/octet-stream"
)

var typeByEnding = map[string]string{".json": jsonType, ".csv": csvType, ".png": "image/png", ".gif": "image/gif", ".mseed": "application/vnd.fdsn.mseed"}

func (s *Server) addJobRoutes() {
	route(s, get("/v1/analyses", "listAnalyses", "List the kinds of job and their parameters"), listAnalyses)
	route(s, huma.Operation{Method: http.MethodPost, Path: "/v1/jobs", OperationID: "submitJob", Summary: "Run any analysis",
		DefaultStatus: http.StatusAccepted, RequestBody: submissionBody(s)}, s.submitJob)
	route(s, get("/v1/jobs", "listJobs", "List jobs, newest first"), s.listJobs)
	route(s, get("/v1/jobs/{id}", "getJob", "One job"), s.getJob)
	route(s, huma.Operation{Method: http.MethodDelete, Path: "/v1/jobs/{id}", OperationID: "cancelJob",
		Summary: "Cancel a job; one that has ended stays as it is"}, func(ctx context.Context, in *IDPath) (*reply[jobView], error) {
		job, err := s.Jobs.Cancel(ctx, in.id)
		return &reply[jobView]{s.view(job)}, orMissing(err, "job %d", in.id)
	})
	route(s, get("/v1/jobs/{id}/result", "getJobResult", "A finished job's summary and tables"), func(ctx context.Context, in *IDPath) (*download, error) {
		return s.jobFile(ctx, in.id, analysis.ResultFile)
	})
	route(s, get("/v1/jobs/{id}/files/{name}", "getJobFile", "One of a finished job's tables or figures"), func(ctx context.Context, in *struct {
		IDPath
		Name string `path:"name"`
	}) (*download, error) {
		return s.jobFile(ctx, in.id, in.Name)
	})
}

// An IDPath names a job or a reject.
type IDPath struct {
	Text string `path:"id"`
	id   store.ID
}

// Resolve implements huma.Resolver.
func (p *IDPath) Resolve(huma.Context) []error {
	if p.id.UnmarshalText([]byte(p.Text)) != nil {
		return []error{huma.Error404NotFound(fmt.Sprintf("there is nothing with id %q", p.Text))}
	}
	return nil
}

type jobView struct {
	store.Job
	Progress float64  `json:"progress" doc:"Of the stage, from 0 to 1."`
	Stage    string   `json:"stage,omitempty"`
	Files    []string `json:"files,omitempty" doc:"What it made, under /v1/jobs/{id}/files/. Left out of lists."`
}

func (s *Server) view(job store.Job) jobView {
	view := jobView{Job: job}
	switch job.State {
	case store.Running:
		view.Stage, view.Progress = s.Jobs.Progress(job.ID)
	case store.Done:
		view.Progress = 1
	}
	return view
}

type acceptedJob struct {
	Location string `header:"Location"`
	Body     jobView
}

func (s *Server) submit(ctx context.Context, job store.NewJob) (*acceptedJob, error) {
	queued, err := s.Jobs.Submit(ctx, job)
	if err != nil {
		return nil, err
	}
	return &acceptedJob{fmt.Sprint("/v1/jobs/", queued[0].ID), s.view(queued[0])}, nil
}

func (s *Server) getJob(ctx context.Context, in *IDPath) (*reply[jobView], error) {
	job, err := s.Store.Job(ctx, in.id)
	if err != nil {
		return nil, orMissing(err, "job %d", in.id)
	}
	view := s.view(job)
	view.Files, err = s.Store.JobOutputs(ctx, job.ID)
	return &reply[jobView]{view}, err
}

type jobList struct {
	Jobs []jobView `json:"jobs"`
	More
}

func (s *Server) listJobs(ctx context.Context, in *struct {
	State string `query:"state" enum:"queued,running,done,failed,cancelled"`
	Paging
}) (*reply[jobList], error) {
	jobs, err := s.Store.Jobs(ctx, in.State, in.after.Number, in.Limit+1)
	jobs, more := paginate(in.Paging, jobs, func(j store.Job) cursor { return cursor{Number: j.ID} })
	list := jobList{make([]jobView, len(jobs)), more}
	for i, job := range jobs {
		list.Jobs[i] = s.view(job)
	}
	return &reply[jobList]{list}, err
}

func (s *Server) jobFile(ctx context.Context, id store.ID, name string) (*download, error) {
	job, err := s.Store.Job(ctx, id)
	if err != nil {
		return nil, orMissing(err, "job %d", id)
	}
	data, err := s.Store.JobOutput(ctx, id, name)
	contentType, known := typeByEnding[path.Ext(name)]
	if !known {
		contentType = binaryType
	}
	return &download{contentType, data}, orMissing(err, "%s of job %d, which is %s", name, id, job.State)
}

type analysisView struct {
	Kind   string           `json:"kind"`
	Help   string           `json:"help"`
	Params []analysis.Field `json:"params"`
}

type analysisList struct {
	Analyses []analysisView `json:"analyses"`
}

func listAnalyses(context.Context, *struct{}) (*reply[analysisList], error) {
	var list analysisList
	for _, definition := range analysis.All() {
		list.Analyses = append(list.Analyses, analysisView{definition.Kind, definition.Help, definition.Fields()})
	}
	return &reply[analysisList]{list}, nil
}
