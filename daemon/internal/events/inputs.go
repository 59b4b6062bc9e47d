package events

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/format/event"
	"seisd/internal/format/station"
	"seisd/internal/store"
	"seisd/seis"
)

// maxWaveformBytes bounds the records of one run.
const maxWaveformBytes = 1 << 30

// An array is what the store knows of the stations at an event's time.
type array struct {
	epochs      []seis.Station
	recorded    []seis.ChannelID
	corrections []store.Correction
}

func (s *Scheduler) arrayAt(ctx context.Context, at time.Time) (array, error) {
	a, err := s.arrayDuring(ctx, store.Span{Start: at, End: at})
	return a.at(at), err
}

// at narrows what arrayDuring returned to one instant.
func (a array) at(at time.Time) array {
	a.epochs = slices.DeleteFunc(slices.Clone(a.epochs), func(e seis.Station) bool { return !e.Covers(at) })
	a.corrections = correctionsAt(slices.Clone(a.corrections), at, a.recorded)
	return a
}

func (s *Scheduler) arrayDuring(ctx context.Context, span store.Span) (array, error) {
	epochs, err := s.Store.Stations(ctx, span)
	if err != nil {
		return array{}, err
	}
	channels, err := s.Store.Channels(ctx, nil, "", -1)
	if err != nil {
		return array{}, err
	}
	a := array{epochs: epochs}
	for _, channel := range channels {
		a.recorded = append(a.recorded, channel.Codes)
	}
	a.corrections, err = s.Store.Corrections(ctx, 0, -1)
	return a, err
}

func (s *Scheduler) plan(origin seis.Event, a array, params *analysis.AlignParams) (*analysis.Plan, error) {
	return a.corrected(params, origin.Time).Plan(&analysis.Env{Inputs: s.Bands.files}, origin, a.epochs, a.recorded)
}

// windows holds the span of data that runs read of each channel.
type windows struct {
	ids   []seis.ChannelID
	spans map[seis.ChannelID]store.Span
	// whole is the event's span, by which it waits and is kept. stamped also
	// takes in the windows of the clocks that are far out.
	whole, stamped store.Span
}

// farClockS is the error past which a clock does not stretch its event's span:
// one that is years ahead would hold the event up for years.
const farClockS = 600

// add widens the windows for one band. A vertical channel without a predicted
// arrival takes the whole array's, so that the run can say why it was left out.
func (w *windows) add(plan *analysis.Plan, params *analysis.AlignParams) {
	startS, endS := params.Options().Span()
	around := func(c analysis.PlannedChannel) store.Span {
		return store.Span{Start: c.Predicted.Add(seis.Seconds(startS)), End: c.Predicted.Add(seis.Seconds(endS))}
	}
	for _, c := range plan.Channels {
		if c.Predicted.IsZero() {
			continue
		}
		w.stamped = union(w.stamped, around(c))
		if math.Abs(c.ClockErrorS) > farClockS {
			c.Predicted = c.Predicted.Add(-seis.Seconds(c.ClockErrorS))
		}
		w.whole = union(w.whole, around(c))
	}
	if w.spans == nil {
		w.spans = make(map[seis.ChannelID]store.Span)
	}
	for _, c := range plan.Channels {
		if c.Reason == analysis.NotVertical || w.whole.End.IsZero() {
			continue
		}
		span := w.whole
		if !c.Predicted.IsZero() {
			span = around(c)
		}
		if _, listed := w.spans[c.ID]; !listed {
			w.ids = append(w.ids, c.ID)
		}
		w.spans[c.ID] = union(w.spans[c.ID], span)
	}
}

// union takes a zero span as empty.
func union(a, b store.Span) store.Span {
	if a.End.IsZero() || b.Start.Before(a.Start) {
		a.Start = b.Start
	}
	if b.End.After(a.End) {
		a.End = b.End
	}
	return a
}

// Inputs returns an event's stored data as the files that its job names. It
// fixes the phase, so that the run measures the one whose windows were read.
func (s *Scheduler) Inputs(ctx context.Context, eventID string, jobParams analysis.Params) (map[string][]byte, error) {
	params := jobParams.(*analysis.AlignParams)
	stored, err := s.Store.Event(ctx, eventID)
	if err != nil {
		return nil, err
	}
	a, err := s.arrayAt(ctx, stored.Time)
	if err != nil {
		return nil, err
	}
	plan, err := s.plan(stored.Origin(), a, params)
	if err != nil {
		return nil, err
	}
	*params = *a.corrected(params, stored.Time)
	params.Phase = string(plan.Phase)
	var w windows
	if w.add(plan, params); len(w.ids) == 0 {
		return nil, errors.New(whyNoWindows(plan))
	}
	// An event does not wait for the margin: a clock that is ahead delivers it early.
	margin := seis.Seconds(params.ClockSearch)
	var records []byte
	for _, id := range w.ids {
		span := store.Span{Start: w.spans[id].Start.Add(-margin), End: w.spans[id].End.Add(margin)}
		if records, err = s.Store.AppendRecords(ctx, records, id, span, maxWaveformBytes); err != nil {
			return nil, err
		}
	}
	if len(records) == 0 {
		return nil, errors.New(noWaveforms)
	}
	return map[string][]byte{
		waveformsFile: records,
		stationsFile:  station.Write(a.epochs),
		eventFile:     event.Write([]seis.Event{stored.Origin()}),
	}, nil
}

const noWaveforms = "no waveforms in its windows"

func whyNoWindows(plan *analysis.Plan) string {
	if plan.DistanceDeg == nil {
		return "no vertical channel with coordinates at its time"
	}
	return fmt.Sprintf("%s does not arrive at %.1f degrees", plan.Phase, *plan.DistanceDeg)
}

// RunOf reads the run out of an alignment's result.
func (s *Scheduler) RunOf(resultJSON []byte) (*store.NewRun, error) {
	var result struct {
		Version                   string
		Params, Summary, Warnings json.RawMessage
		Tables                    map[string]json.RawMessage
	}
	if err := json.Unmarshal(resultJSON, &result); err != nil {
		return nil, err
	}
	var (
		params  analysis.AlignParams
		summary analysis.AlignSummary
		delays  []store.SitedDelay
	)
	err := errors.Join(json.Unmarshal(result.Params, &params), json.Unmarshal(result.Summary, &summary),
		json.Unmarshal(result.Tables[analysis.DelaysTable], &delays))
	if err != nil {
		return nil, err
	}
	var sites []json.RawMessage
	if err := json.Unmarshal(result.Tables[analysis.SitesTable], &sites); err != nil {
		return nil, err
	}
	for i := range delays { // the two tables have the same rows
		if err := json.Unmarshal(sites[i], &delays[i]); err != nil {
			return nil, err
		}
	}
	run := &store.NewRun{
		Run: store.Run{Band: store.Band(params.Band), Version: result.Version, Summary: result.Summary, Warnings: result.Warnings,
			Corrections: params.Corrections},
		Origin:  seis.Event{Time: summary.Time, LatitudeDeg: summary.LatitudeDeg, LongitudeDeg: summary.LongitudeDeg, DepthKm: &summary.DepthKm},
		Verdict: summary.Verdict,
		Delays:  delays,
	}
	params.Corrections = nil // they are no parameter that align takes
	if run.Params, err = json.Marshal(&params); err != nil {
		return nil, err
	}
	var displaced []analysis.Displaced
	if table, found := result.Tables[analysis.DisplacedTable]; found {
		err = json.Unmarshal(table, &displaced)
	}
	for _, d := range displaced {
		run.Displaced = append(run.Displaced, store.Displaced{ID: d.ID, DelayS: d.DelayS, Correlation: d.Correlation, Polarity: d.Polarity})
	}
	return run, err
}
