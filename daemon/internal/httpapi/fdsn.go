package httpapi

import (
	"context"

	"github.com/go-chi/chi/v5"

	"seisd/daemon/internal/fdsnws"
	"seisd/internal/format/event"
	"seisd/internal/store"
)

// addFDSNRoutes adds what speaks the field's own formats. The services describe
// themselves in WADL, and not in the OpenAPI document.
func (s *Server) addFDSNRoutes(router chi.Router) {
	(&fdsnws.Server{Store: s.Store, Band: s.Bands.First(), Log: s.Log}).AddRoutes(router)
	route(s, get("/v1/events/{id}/picks", "getEventPicks", "The accepted delays of one run of an event, as QuakeML picks"), s.eventPicks)
}

func (s *Server) eventPicks(ctx context.Context, in *struct {
	EventPath
	Band []float64 `query:"band" doc:"The newest run in this band: low and high corner, Hz. The first configured band unless given."`
	Run  int64     `query:"run" minimum:"1" doc:"This run."`
}) (*download, error) {
	chosen, err := s.event(ctx, in.EventPath)
	if err != nil {
		return nil, err
	}
	filter, query := filterReader{location: "query."}, store.RunQuery{ID: store.ID(in.Run)}
	if in.Run == 0 {
		query.Band = s.Bands.First()
	}
	if query.Band = filter.band(in.Band, query.Band); filter.err != nil {
		return nil, filter.err
	}
	runs, err := s.Store.Runs(ctx, chosen.ID, query, 1)
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 {
		return nil, s.explainMissingRun(ctx, chosen, query)
	}
	report, err := fdsnws.Picks(ctx, s.Store, chosen, runs[0])
	return &download{"application/xml", event.WriteQuakeML([]event.Report{report})}, err
}
