package httpapi

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/go-chi/chi/v5"

	"seisd/daemon/internal/dashboard"
	"seisd/internal/format/mseed"
	"seisd/internal/store"
	"seisd/seis"
)

const (
	envelopeColumns  = 1200
	maxEnvelopeBytes = 32 << 20
)

func (s *Server) addDashboardRoutes(router chi.Router) {
	router.Get("/", dashboard.ServeIndex)
	router.Get(dashboard.AssetsPath+"*", dashboard.ServeAsset)
	router.Post(loginPath, s.logIn)
	route(s, get("/v1/channels/{id}/waveform", "getEnvelope", "A channel's newest samples, thinned for drawing"), s.getEnvelope)
}

// An envelope has the least and the greatest sample in each of equal spans of time.
type envelope struct {
	Start time.Time  `json:"start"`
	End   time.Time  `json:"end"`
	Low   []*float64 `json:"low" doc:"Null in a gap."`
	High  []*float64 `json:"high"`
}

func (s *Server) getEnvelope(ctx context.Context, in *struct {
	ChannelPath
	Seconds int `query:"seconds" default:"600" minimum:"1" maximum:"7200"`
}) (*reply[envelope], error) {
	id, err := s.channelID(ctx, in.ChannelPath)
	if err != nil {
		return nil, err
	}
	channels, err := s.Monitor.Channels(ctx, []string{id}, "", 1, time.Now())
	if err != nil || len(channels) == 0 {
		return nil, orMissing(cmp.Or(err, store.ErrNotFound), "channel %q", id)
	}
	channel := channels[0] // whose end leaves out records dated ahead
	length := time.Duration(in.Seconds) * time.Second
	e := envelope{Start: channel.End.Add(-length), End: channel.End}
	records, err := s.Store.AppendRecords(ctx, nil, channel.Codes, store.Span{Start: e.Start, End: e.End}, maxEnvelopeBytes)
	if err != nil {
		return nil, err
	}
	traces, _ := mseed.ReadRecords(records) // ingest has decoded each of them
	e.fill(traces)
	return &reply[envelope]{e}, nil
}

func (e *envelope) fill(traces []seis.Trace) {
	lengthS, columns := e.End.Sub(e.Start).Seconds(), envelopeColumns
	for _, trace := range traces { // a column without a sample must mean a gap
		columns = max(1, min(columns, int(lengthS*trace.RateHz)))
	}
	e.Low, e.High = make([]*float64, columns), make([]*float64, columns)
	for _, trace := range traces {
		offsetS := trace.Start.Sub(e.Start).Seconds()
		for i, value := range trace.Samples {
			column := int(math.Floor((offsetS + (float64(i)+0.5)/trace.RateHz) / lengthS * float64(columns)))
			switch {
			case column < 0 || column >= columns || math.IsNaN(value) || math.IsInf(value, 0):
			case e.Low[column] == nil:
				e.Low[column], e.High[column] = new(value), new(value)
			default:
				*e.Low[column], *e.High[column] = min(*e.Low[column], value), max(*e.High[column], value)
			}
		}
	}
}
