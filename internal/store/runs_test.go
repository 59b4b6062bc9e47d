package store

import (
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"testing"

	"seisd/seis"
)

// Queries pass over runs by their ranges, and look channels up in a list. A plain filter of all rows must agree.
func TestDelayFiltersAgreeWithAPlainFilter(t *testing.T) {
	s, band, rng := openTemporary(t), Band{0.5, 2}, rand.New(rand.NewPCG(1, 2))
	for n := range 8 {
		origin := seis.Event{ID: fmt.Sprint("e", n), Time: noon.AddDate(0, 0, n%5), DepthKm: new(10.0)}
		save(t, s, Message{Received: noon, Events: []seis.Event{origin}})
		run := &NewRun{Run: Run{Band: band, Params: []byte("{}"), Summary: []byte("{}")}, Origin: origin, Delays: []SitedDelay{{Delay: Delay{ID: "unplaced"}}}}
		for i := range 40 + n {
			run.Delays = append(run.Delays, SitedDelay{Delay: Delay{ID: fmt.Sprint("S", i),
				DistanceDeg: new(float64(40*n + rng.IntN(30))), BackAzimuthDeg: new(float64((45*n + 340 + rng.IntN(40)) % 360))}})
		}
		job := must[[]Job](t)(s.AddJobs(t.Context(), NewJob{Event: origin.ID, Params: []byte("{}")}))[0]
		_, _, err := s.EndJob(t.Context(), job.ID, Outcome{State: Done, Run: run})
		must[int](t)(0, err)
	}
	rows := must[[]EventDelay](t)(s.Delays(t.Context(), DelayQuery{Band: band}, -1))
	limit := func() *float64 { return []*float64{nil, new(float64(rng.IntN(360)))}[rng.IntN(2)] }
	inside := func(value *float64, r Range) bool {
		return r == Range{} || value != nil && (r.Min == nil || *value >= *r.Min) && (r.Max == nil || *value <= *r.Max)
	}
	named := func(id string, patterns []string) bool {
		return patterns == nil || slices.ContainsFunc(patterns, func(p string) bool { return must[bool](t)(path.Match(p, id)) })
	}
	found := 0
	for trial := range 300 {
		q := DelayQuery{Band: band, DistanceDeg: Range{limit(), limit()}, BackAzimuthDeg: Range{limit(), limit()},
			Channels: [][]string{nil, {"S45"}, {"S1*", "unplaced"}, {"S*"}, {"none*"}}[rng.IntN(5)], Events: [][]string{nil, nil, {"e1", "e7"}, {"e?"}, {"none"}}[rng.IntN(5)]}
		want := slices.DeleteFunc(slices.Clone(rows), func(d EventDelay) bool {
			inSector := inside(d.BackAzimuthDeg, q.BackAzimuthDeg)
			if from, to := q.BackAzimuthDeg.Min, q.BackAzimuthDeg.Max; from != nil && to != nil && *from > *to {
				inSector = inside(d.BackAzimuthDeg, Range{Min: from}) || inside(d.BackAzimuthDeg, Range{Max: to})
			}
			return !inSector || !inside(d.DistanceDeg, q.DistanceDeg) || !named(d.ID, q.Channels) || !named(d.EventID, q.Events)
		})
		got := must[[]EventDelay](t)(s.Delays(t.Context(), q, -1))
		if found += len(got); !slices.EqualFunc(got, want, func(a, b EventDelay) bool { return a.Run == b.Run && a.ID == b.ID }) {
			t.Errorf("trial %d: %d rows, want %d", trial, len(got), len(want))
		}
	}
	if found < 1000 {
		t.Errorf("the trials found only %d rows", found)
	}
}
