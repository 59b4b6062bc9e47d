package detect

import (
	"context"
	"math"
	"strings"
	"time"

	"seisd/internal/store"
	"seisd/raytrace"
	"seisd/seis"
)

const (
	// An arrival explains a detection from earlyS before it to lateS after,
	// and the first arrival for as long as its coda lasts.
	earlyS, lateS = 10.0, 20.0
	codaS         = 120.0
	longestPathS  = 3600.0
	usualDepthKm  = 10.0
	mostEvents    = 1000 // in the hour before a detection
)

var laterPhases = []raytrace.Phase{raytrace.DepthP, raytrace.PcP, raytrace.PKIKP, raytrace.PKP, raytrace.S, raytrace.UpS}

// An Explanation is the catalogue event whose phase a detection may be.
type Explanation struct {
	EventID string  `json:"event_id"`
	Phase   string  `json:"phase"`
	AfterS  float64 `json:"after_s" doc:"Detection less the phase's predicted time at the first station."`
}

// Explain returns the phase nearest in time, or nil. It is worked out when
// asked for, since catalogues come late and are revised.
func Explain(ctx context.Context, database *store.Store, d store.Detection) (*Explanation, error) {
	events, err := database.Events(ctx, store.EventQuery{Time: store.Span{Start: d.Time.Add(-seis.Seconds(longestPathS)), End: d.Time.Add(time.Minute)}}, mostEvents)
	if err != nil || len(events) == 0 {
		return nil, err
	}
	network, code, _ := strings.Cut(d.FirstStation, ".")
	station, found, err := database.Site(ctx, network, code, d.Time)
	if err != nil || !found {
		return nil, err
	}
	var best *Explanation
	for _, event := range events {
		distanceDeg := seis.GreatCircle(event.LatitudeDeg, event.LongitudeDeg, station.LatitudeDeg, station.LongitudeDeg).DistanceDeg
		if e := explain(event, distanceDeg, d.Time); e != nil && (best == nil || math.Abs(e.AfterS) < math.Abs(best.AfterS)) {
			best = e
		}
	}
	return best, nil
}

func explain(event store.Event, distanceDeg float64, at time.Time) (best *Explanation) {
	// A world catalogue always has some small event whose time would fit.
	faintest := min(0.5+1.7*math.Log10(distanceDeg*seis.KmPerDeg/30), 4)
	depthKm := usualDepthKm
	if event.DepthKm != nil {
		depthKm = *event.DepthKm
	}
	source, err := raytrace.AK135().Source(depthKm)
	if err != nil || event.Magnitude != nil && *event.Magnitude < faintest {
		return nil
	}
	for i, phase := range append([]raytrace.Phase{source.ArrayPhase([]float64{distanceDeg}), raytrace.FirstP}, laterPhases...) {
		arrival, err := source.Arrival(phase, distanceDeg)
		afterS := at.Sub(event.Time).Seconds() - arrival.TimeS
		fits := err == nil && afterS >= -earlyS && (afterS <= lateS || i == 0 && afterS <= codaS)
		if fits && (best == nil || math.Abs(afterS) < math.Abs(best.AfterS)) {
			best = &Explanation{event.ID, string(arrival.Phase), math.Round(100*afterS) / 100}
		}
	}
	return best
}
