// Package httpapi serves the store and the jobs over HTTP. The OpenAPI document
// comes from the handlers' types, and errors are RFC 9457 problems.
package httpapi

import (
	"context"
	"log/slog"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"
	"github.com/go-chi/chi/v5"

	"seisd/daemon/internal/events"
	"seisd/daemon/internal/jobs"
	"seisd/daemon/internal/monitor"
	"seisd/internal/store"
	"seisd/internal/version"
)

// A Server holds what the routes need.
type Server struct {
	Store *store.Store
	Jobs  *jobs.Dispatcher
	Bands *events.Bands
	Log   *slog.Logger
	// Ready returns why the daemon cannot take in data, or nil.
	Ready   func(context.Context) error
	Metrics http.Handler
	Monitor *monitor.Monitor
	// Token, unless empty, is demanded on every route but the two of health.
	Token string
	// ReadToken, unless empty, may stand for it where nothing is changed.
	ReadToken string
	// KnowsHost reports whether a request for that name or address is meant for the daemon.
	KnowsHost func(host string) bool
	// OnResponse is told each answer's route pattern and status.
	OnResponse func(route string, status int)

	api huma.API
}

// Handler returns the routes.
func (s *Server) Handler() http.Handler {
	router := chi.NewRouter()
	router.Use(s.observe, s.guard)
	router.NotFound(func(w http.ResponseWriter, _ *http.Request) {
		writeProblem(w, http.StatusNotFound, "no such route; /openapi.json lists them")
	})
	router.MethodNotAllowed(func(w http.ResponseWriter, r *http.Request) {
		writeProblem(w, http.StatusMethodNotAllowed, "this route does not take "+r.Method)
	})
	config := huma.DefaultConfig("seisd", version.String())
	config.DocsPath, config.SchemasPath, config.CreateHooks = "", "", nil // huma's page loads scripts from outside
	config.RejectUnknownQueryParameters = true                            // a mistyped filter must not return everything
	s.api = humachi.New(router, config)
	s.addDashboardRoutes(router)
	s.addStatusRoutes()
	s.addDetectionRoutes()
	s.addEventRoutes()
	s.addReprocessRoutes()
	s.addDelayRoutes()
	s.addJobRoutes()
	s.addChannelRoutes()
	s.addCorrectionRoutes()
	s.addDataRoutes()
	s.addDispersionRoutes()
	s.addFDSNRoutes(router)
	return router
}

// route registers a handler whose errors are turned into problems.
func route[In, Out any](s *Server, op huma.Operation, handle func(context.Context, *In) (*Out, error)) {
	body := op.RequestBody
	op.RequestBody = nil // huma would read it; see RawRequest
	huma.Register(s.api, op, func(ctx context.Context, in *In) (*Out, error) {
		out, err := handle(ctx, in)
		if err != nil {
			return nil, s.problem(ctx, op, err)
		}
		return out, nil
	})
	if body != nil {
		item := s.api.OpenAPI().Paths[op.Path]
		item.Post = new(*item.Post)
		item.Post.RequestBody = body
	}
}

func get(path, id, summary string) huma.Operation {
	return huma.Operation{Method: http.MethodGet, Path: path, OperationID: id, Summary: summary}
}

// reply is a JSON answer.
type reply[T any] struct{ Body T }

// download is an answer that is not JSON, or is JSON already.
type download struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}
