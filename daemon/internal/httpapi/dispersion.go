package httpapi

import (
	"context"
	"encoding/json"

	"seisd/internal/analysis"
	"seisd/internal/format/curve"
	"seisd/internal/store"
)

// maxVersions of a path's curve are listed.
const maxVersions = 100

func (s *Server) addDispersionRoutes() {
	route(s, get("/v1/dispersion", "listPaths", "List the paths that have a dispersion curve"), s.listPaths)
	route(s, get("/v1/dispersion/{path}", "getPath", "A path's newest curve and its inversion"), s.getPath)
}

type pathList struct {
	Paths []store.Curve `json:"paths"`
	More
}

func (s *Server) listPaths(ctx context.Context, in *struct{ Paging }) (*reply[pathList], error) {
	paths, err := s.Store.Paths(ctx, in.after.ID, in.Limit+1)
	paths, more := paginate(in.Paging, paths, func(c store.Curve) cursor { return cursor{ID: c.Path} })
	return &reply[pathList]{pathList{paths, more}}, err
}

type pathView struct {
	store.Curve
	Error     *string         `json:"error" doc:"Why the job failed."`
	Rows      []curve.Row     `json:"curve"`
	Inversion json.RawMessage `json:"inversion" doc:"The job's result; null until it is done, so that it always belongs to this curve."`
	Runs      []store.Curve   `json:"runs" doc:"The path's curves and their jobs, newest first."`
}

func (s *Server) getPath(ctx context.Context, in *struct {
	Path string `path:"path"`
}) (*reply[pathView], error) {
	versions, err := s.Store.Curves(ctx, in.Path, maxVersions)
	if err != nil {
		return nil, err
	}
	if len(versions) == 0 {
		return nil, orMissing(store.ErrNotFound, "path %q", in.Path)
	}
	view := pathView{Curve: versions[0], Runs: versions}
	read, err := curve.Read(in.Path, view.Data)
	if err != nil {
		return nil, err
	}
	job, err := s.Store.Job(ctx, view.Job)
	view.Rows, view.State, view.Error = read.Rows(), job.State, job.Error
	if err == nil && job.State == store.Done {
		view.Inversion, err = s.Store.JobOutput(ctx, job.ID, analysis.ResultFile)
	}
	return &reply[pathView]{view}, err
}
