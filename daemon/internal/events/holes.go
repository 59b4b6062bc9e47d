package events

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/ingest"
	"seisd/internal/store"
	"seisd/seis"
)

// planBackfill has holes sought in these windows, unless they have been already.
func (s *Scheduler) planBackfill(ctx context.Context, eventID string, w windows) error {
	if !s.Backfills {
		return nil
	}
	digest := sha256.New()
	for _, id := range w.ids {
		fmt.Fprintln(digest, id, w.spans[id].Start.Unix(), w.spans[id].End.Unix())
	}
	return s.Store.PlanBackfill(ctx, store.Backfill{Event: eventID, Windows: fmt.Sprintf("%.16x", digest.Sum(nil)), Due: ingest.FirstBackfill(w.whole.End)})
}

// Holes returns what is missing from the windows of the channels that an
// event's automatic runs measure, and when those windows end.
func (s *Scheduler) Holes(ctx context.Context, eventID string) (holes []ingest.Hole, end time.Time, err error) {
	stored, err := s.Store.Event(ctx, eventID)
	if err != nil || s.Rules.whySkip(stored) != "" {
		return nil, end, err
	}
	a, err := s.arrayAt(ctx, stored.Time)
	if err != nil {
		return nil, end, err
	}
	review := store.Review{Event: stored}
	review.Reason = ""
	plans, w := s.planBands(&review, a)
	if review.Reason != "" {
		return nil, end, nil
	}
	measured := make(map[seis.ChannelID]bool)
	for _, plan := range plans {
		for _, c := range plan.Channels {
			measured[c.ID] = measured[c.ID] || c.Reason == ""
		}
	}
	for _, id := range w.ids {
		if !measured[id] {
			continue
		}
		records, err := s.Store.RecordTimes(ctx, id, w.spans[id])
		if err != nil {
			return nil, end, err
		}
		for _, span := range store.Holes(records, w.spans[id]) {
			holes = append(holes, ingest.Hole{ID: id, Span: span})
		}
	}
	return holes, w.whole.End, nil
}

// Reach returns the spans that a run with these parameters read, in seconds
// after a predicted arrival: one for a right clock, and one for each clock error.
func Reach(runParams json.RawMessage) ([][2]float64, error) {
	var params analysis.AlignParams
	var clocks struct {
		Errors  []string `json:"clock_errors"` // PATTERN=SECONDS
		SearchS float64  `json:"clock_search"`
	}
	if err := errors.Join(json.Unmarshal(runParams, &params), json.Unmarshal(runParams, &clocks)); err != nil {
		return nil, fmt.Errorf("a run's parameters: %w", err)
	}
	startS, endS := params.Options().Span()
	startS, endS = startS-clocks.SearchS, endS+clocks.SearchS
	spans := [][2]float64{{startS, endS}}
	for _, text := range clocks.Errors {
		_, number, _ := strings.Cut(text, "=")
		errorS, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if err != nil {
			return nil, fmt.Errorf("a run's clock error: %w", err)
		}
		spans = append(spans, [2]float64{startS + errorS, endS + errorS})
	}
	return spans, nil
}
