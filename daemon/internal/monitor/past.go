package monitor

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"seisd/daemon/internal/health"
	"seisd/internal/store"
)

// A watchedBand is a configured band.
type watchedBand struct {
	store.Band
	isShear bool
}

func isShear(phase string) bool { return strings.EqualFold(phase, "S") }

// bands lists them from the highest, whose delays are the most precise.
func (m *Monitor) bands() []watchedBand {
	corners, phases := m.Bands.Phases()
	bands := make([]watchedBand, len(corners))
	for i := range bands {
		bands[i] = watchedBand{corners[i], isShear(phases[i])}
	}
	slices.SortStableFunc(bands, func(a, b watchedBand) int { return cmp.Compare(b.Band[0]*b.Band[1], a.Band[0]*a.Band[1]) })
	return bands
}

// An eventRuns holds an event's newest run in each band, or 0.
type eventRuns struct {
	id   string
	time time.Time
	runs []store.ID
}

func (e eventRuns) equal(other eventRuns) bool { return slices.Equal(e.runs, other.runs) }

// A past is the histories of all bands after some events.
type past struct {
	events    []eventRuns
	histories []*health.History
}

func (p *past) faults() (faults []health.Fault) {
	for _, history := range p.histories {
		faults = health.Merge(faults, history.Faults())
	}
	return faults
}

// follow takes all events in order of time, so that the order of their runs does
// not matter. It starts from the settled past if no run of that has changed.
func (m *Monitor) follow(ctx context.Context) (*past, error) {
	const unsettled = 20 // the newest events, which late data may still change
	bands := m.bands()
	events, err := m.newestRuns(ctx, bands)
	if err != nil {
		return nil, err
	}
	if known := m.settled.events; len(known) == 0 || len(known) > len(events) || !slices.EqualFunc(known, events[:len(known)], eventRuns.equal) {
		m.settled = past{}
		for range bands {
			m.settled.histories = append(m.settled.histories, health.NewHistory(m.MinClockErrorS))
		}
	}
	if err := m.extend(ctx, &m.settled, bands, events[:max(0, len(events)-unsettled)]); err != nil {
		return nil, err
	}
	present := &past{events: slices.Clip(m.settled.events)}
	for _, history := range m.settled.histories {
		present.histories = append(present.histories, history.Clone())
	}
	return present, m.extend(ctx, present, bands, events)
}

// newestRuns lists the events by time. An earthquake that two catalogues gave counts once.
func (m *Monitor) newestRuns(ctx context.Context, bands []watchedBand) ([]eventRuns, error) {
	const sameEarthquake = 15 * time.Second
	var events []eventRuns
	places := make(map[string]int)
	for i, band := range bands {
		runs, err := m.Store.NewestRuns(ctx, band.Band)
		if err != nil {
			return nil, err
		}
		for _, run := range runs {
			if _, listed := places[run.EventID]; !listed {
				places[run.EventID] = len(events)
				events = append(events, eventRuns{run.EventID, run.EventTime, make([]store.ID, len(bands))})
			}
			events[places[run.EventID]].runs[i] = run.Run
		}
	}
	slices.SortFunc(events, func(a, b eventRuns) int { return cmp.Or(a.time.Compare(b.time), cmp.Compare(a.id, b.id)) })
	return slices.CompactFunc(events, func(a, b eventRuns) bool { return a.time.Sub(b.time).Abs() < sameEarthquake }), nil
}

// extend adds the events that the past does not have yet.
func (m *Monitor) extend(ctx context.Context, p *past, bands []watchedBand, events []eventRuns) error {
	for len(p.events) < len(events) {
		next, inBands := events[len(p.events)], make([]health.Event, len(bands))
		for i, band := range bands {
			measured, err := m.Store.Measurements(ctx, next.runs[i])
			if err != nil {
				return err
			}
			inBands[i] = eventOf(next, measured, band)
			for higher := range i {
				if bands[higher].isShear == band.isShear {
					inBands[i].Delays = health.Reconcile(inBands[i].Delays, inBands[higher].Delays, 1/math.Sqrt(band.Band[0]*band.Band[1]))
				}
			}
		}
		for i, e := range inBands {
			p.histories[i].Add(e)
		}
		p.events = append(p.events, next)
	}
	return nil
}

// eventOf leaves out a run of S among runs of P, and the reverse: their station terms differ.
func eventOf(runs eventRuns, measured []store.Measurement, band watchedBand) health.Event {
	const (
		shearSlowerBy   = 1.8
		displacedCycles = 0.03 // the error of a displaced delay
	)
	e := health.Event{ID: runs.id, Time: runs.time}
	if len(measured) == 0 || isShear(measured[0].Phase) != band.isShear {
		return e
	}
	for _, d := range measured {
		slowness := d.RayParamSPerDeg / float64(len(measured))
		if band.isShear {
			slowness /= shearSlowerBy
		}
		sin, cos := math.Sincos(d.BackAzimuthDeg * math.Pi / 180)
		e.SlownessEast, e.SlownessNorth = e.SlownessEast+slowness*sin, e.SlownessNorth+slowness*cos
		errorS := cmp.Or(d.ErrorS, new(displacedCycles/math.Sqrt(band.Band[0]*band.Band[1])))
		e.Delays = append(e.Delays, health.Delay{Channel: d.ID, DelayS: d.DelayS, ErrorS: *errorS, Reversed: d.Polarity < 0})
	}
	return e
}

// BestBand is the one in which a channel has most delays, or of equals the highest.
func (m *Monitor) BestBand(channel string) store.Band {
	best := 0
	if present := m.present.Load(); present != nil {
		for i, history := range present.histories {
			if history.Count(channel) > present.histories[best].Count(channel) {
				best = i
			}
		}
	}
	return m.bands()[best].Band
}

// A Residual is a channel's measurement of one event, and what is unexplained of it.
type Residual struct {
	store.RunMeasurement
	ResidualS *float64 `json:"residual_s" doc:"The delay less the event's level and the station's terms. Null if the run is not, or not yet, part of the history."`
}

// Residuals lists a channel's in a configured band, as Store.ChannelMeasurements does.
func (m *Monitor) Residuals(ctx context.Context, channel string, band store.Band, span store.Span, after store.NewestRun, limit int) ([]Residual, error) {
	measured, err := m.Store.ChannelMeasurements(ctx, channel, band, span, after, limit)
	present, inBand := m.present.Load(), slices.IndexFunc(m.bands(), func(b watchedBand) bool { return b.Band == band })
	known := make(map[store.ID]bool)
	if present != nil {
		for _, e := range present.events {
			known[e.runs[inBand]] = true
		}
	}
	residuals := make([]Residual, len(measured))
	for i, d := range measured {
		if residuals[i].RunMeasurement = d; !known[d.Run] {
			continue
		}
		if expectedS, found := present.histories[inBand].Expected(channel, d.EventID); found {
			residuals[i].ResidualS = new(rounded(d.DelayS-expectedS, 4))
		}
	}
	return residuals, err
}

func rounded(value float64, decimals int) float64 {
	return math.Round(value*math.Pow10(decimals)) / math.Pow10(decimals)
}
