package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"seisd/daemon/internal/jobs"
	"seisd/internal/analysis"
	"seisd/internal/store"
)

// problem gives an error its status. What the client cannot mend is logged.
func (s *Server) problem(ctx context.Context, op huma.Operation, err error) error {
	if wrong, ok := errors.AsType[*analysis.ParamError](err); ok {
		return invalid("body."+wrong.Field, wrong.Problem)
	}
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return huma.NewError(http.StatusRequestEntityTooLarge, fmt.Sprintf("the body exceeds %d MiB", tooLarge.Limit>>20))
	}
	if _, hasStatus := errors.AsType[huma.StatusError](err); hasStatus {
		return err
	}
	switch {
	case errors.Is(err, store.ErrTooLarge):
		return huma.NewError(http.StatusRequestEntityTooLarge, err.Error())
	case errors.Is(err, jobs.ErrQueueFull):
		return huma.Error429TooManyRequests(err.Error())
	case ctx.Err() == nil:
		s.Log.Error("request failed", "route", op.Path, "error", err)
	}
	return huma.Error500InternalServerError(err.Error())
}

// invalid blames a field, at a location such as "query.band".
func invalid(location, problem string) error {
	_, field, _ := strings.Cut(location, ".")
	return huma.Error422UnprocessableEntity(field+": "+problem, &huma.ErrorDetail{Location: location, Message: problem})
}

// orMissing turns the store's ErrNotFound into a 404 that names the thing.
func orMissing(err error, format string, args ...any) error {
	if errors.Is(err, store.ErrNotFound) {
		return huma.Error404NotFound("there is no " + fmt.Sprintf(format, args...))
	}
	return err
}

// writeProblem answers where no operation does.
func writeProblem(w http.ResponseWriter, status int, detail string) {
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(huma.NewError(status, detail)) // the client may have gone
}

// observe counts the answers, and makes a panic one of them.
func (s *Server) observe(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		recorder := middleware.NewWrapResponseWriter(w, r.ProtoMajor)
		defer func() {
			if cause := recover(); cause != nil {
				s.Log.Error("request panicked", "path", r.URL.Path, "cause", cause, "stack", string(debug.Stack()))
				writeProblem(recorder, http.StatusInternalServerError, "internal error")
			}
			s.OnResponse(chi.RouteContext(r.Context()).RoutePattern(), recorder.Status())
		}()
		next.ServeHTTP(recorder, r)
	})
}
