package httpapi

import (
	"context"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"
)

type status struct {
	Status string `json:"status" enum:"ok"`
}

func (s *Server) addStatusRoutes() {
	ok := &reply[status]{status{"ok"}}
	route(s, get("/healthz", "health", "The process is alive"), func(context.Context, *struct{}) (*reply[status], error) {
		return ok, nil
	})
	route(s, get("/readyz", "readiness", "NATS and the database work, and data are being stored"),
		func(ctx context.Context, _ *struct{}) (*reply[status], error) {
			if err := s.Ready(ctx); err != nil {
				return nil, huma.Error503ServiceUnavailable(err.Error())
			}
			return ok, nil
		})
	route(s, get("/metrics", "metrics", "Prometheus metrics"), func(context.Context, *struct{}) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			r, w := humachi.Unwrap(ctx)
			s.Metrics.ServeHTTP(w, r)
		}}, nil
	})
}
