package wave2d

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/align"
	"seisd/internal/dsp"
	"seisd/raytrace"
)

const (
	// A record runs from and to this many peak periods around the direct wave,
	// which leaves room for the filter to ring.
	leadPeriods, codaPeriods = 4, 6

	maxSnapshots    = 500
	maxSnapshotSide = 300 // nodes; larger grids are thinned
)

// An Experiment is one wave through a medium: Wave, or the wave from Source if
// that is set.
type Experiment struct {
	Medium     raytrace.Medium
	Wave       PlaneWave
	Source     *raytrace.Point // a line force across the section; its YKm is ignored
	StationsKm []float64
	Settings

	// Snapshots is the number of pictures of the wave to keep, evenly spaced in
	// time. With any, the section is made roomy enough to look at.
	Snapshots int
	Progress  func(done float64) // optional; from 0 to 1
}

// A Record is the outcome of an experiment. Its time 0 is the peak of a point
// source's wavelet, or when a plane wave reaches x = 0 in the 1-D earth.
type Record struct {
	StartS, StepS float64
	// Traces and References are each station's displacement in the medium and in
	// its 1-D earth, not filtered.
	Traces, References [][]float64
	// DelaysS are the lags of the band-passed traces behind their references.
	DelaysS []float64

	SpacingKm     float64
	Columns, Rows int // of the grid

	// The snapshots' nodes: a value's index is row·len(XKm) + column.
	XKm, DepthKm []float64
	Snapshots    []Snapshot
}

// A Snapshot is the displacement in the section at one time.
type Snapshot struct {
	TimeS  float64
	Values []float32
}

// Simulate runs an experiment. It refuses an unstable step or too coarse a
// grid, and says which value would work.
func Simulate(ctx context.Context, e Experiment) (*Record, error) {
	var err error
	if e.Settings, err = e.resolved(e.Medium); err != nil {
		return nil, err
	}
	if e.Snapshots < 0 || e.Snapshots > maxSnapshots {
		return nil, fmt.Errorf("there may be 0 to %d snapshots, not %d", maxSnapshots, e.Snapshots)
	}
	l := layout{stationsKm: e.StationsKm, wholeRate: e.Snapshots > 0}
	if l.region, err = regionOf(e.Medium, e.StationsKm); err != nil {
		return nil, err
	}
	if e.Snapshots > 0 {
		roomKm := 2 * e.Medium.Earth.VpKmS(0) / e.LowHz
		l.region = region{l.leftKm - roomKm, l.rightKm + roomKm, max(l.bottomKm, 2*roomKm)}
	}
	simulate := e.planeWave
	if e.Source != nil {
		simulate = e.pointSource
	}
	record, err := simulate(ctx, l)
	if err != nil {
		return nil, err
	}
	return record, e.measure(record)
}

// longestDelayS bounds the delay of a ray along every anomaly's long axis.
func (e Experiment) longestDelayS() float64 {
	sum := 0.0
	for _, a := range e.Medium.Anomalies {
		lengthKm := math.Sqrt(2*math.Pi) * max(a.LongKm, a.ShortKm)
		sum += math.Abs(a.Amplitude) / (1 + min(a.Amplitude, 0)) * lengthKm / e.Medium.Earth.VpKmS(a.DepthKm)
	}
	return sum
}

func (e Experiment) planeWave(ctx context.Context, l layout) (*Record, error) {
	l.wave = &e.Wave
	s, err := newScene(e.Medium, e.Settings, l)
	if err != nil {
		return nil, err
	}
	arrivalS := func(p raytrace.Point) float64 {
		return -e.Wave.AlongSPerKm*p.XKm - s.layers.climbS(e.Wave.rayParam(), s.z(p.DepthKm))
	}
	span := func(leftKm, rightKm, depthKm float64) (first, last float64) {
		left, right := arrivalS(raytrace.Point{XKm: leftKm, DepthKm: depthKm}), arrivalS(raytrace.Point{XKm: rightKm, DepthKm: depthKm})
		return min(left, right), max(left, right)
	}
	firstS, lastS := span(slices.Min(e.StationsKm), slices.Max(e.StationsKm), 0)
	touchS := firstS // when the wave first meets structure
	for _, anomaly := range e.Medium.Anomalies {
		low, high := anomaly.Extent(e.Medium.Flat)
		first, _ := span(low.XKm, high.XKm, high.DepthKm)
		touchS = min(touchS, first)
	}
	periodS := 1 / e.peakHz()
	plan, err := s.schedule(firstS-leadPeriods*periodS-e.longestDelayS(), touchS-rickerLead*periodS, lastS+codaPeriods*periodS+e.longestDelayS())
	if err != nil {
		return nil, err
	}

	wave, err := newIncident(ctx, s, e.Wave, plan)
	if err != nil {
		return nil, err
	}
	var background func(i, k, n int) float64
	if e.Snapshots > 0 {
		background = wave.displacement(plan)
	}
	record, visit := e.newRecord(s, plan, background, 0, 1)
	if record.Traces, err = s.run(ctx, plan, wave.force(ctx, plan), visit); err != nil {
		return nil, err
	}
	for i, xKm := range e.StationsKm {
		record.References = append(record.References, wave.trace(plan, xKm))
		floats.Add(record.Traces[i], record.References[i])
	}
	return record, nil
}

// newRecord starts a record. visit adds the snapshots, each the solver's field
// plus the background unless that is nil, and reports progress over a share.
func (e Experiment) newRecord(s *scene, plan schedule, background func(i, k, n int) float64, doneBefore, share float64) (r *Record, visit func(n int)) {
	r = &Record{StartS: plan.startS, StepS: s.stepS, SpacingKm: s.spacingKm, Columns: s.nx, Rows: s.nz}
	thinning := (max(s.nx, s.nz)-1)/maxSnapshotSide + 1
	for i := absorberCells; i < s.nx-absorberCells; i += thinning {
		r.XKm = append(r.XKm, s.x(i))
	}
	for k := 0; k < s.layers.cells(); k += thinning {
		r.DepthKm = append(r.DepthKm, s.depthKm(s.rowZ(k)))
	}
	steps := plan.samples - plan.firstMoving
	return r, func(n int) {
		done := n - plan.firstMoving + 1
		if e.Progress != nil && done%16 == 0 {
			e.Progress(doneBefore + share*float64(done)/float64(steps))
		}
		if done*e.Snapshots/steps <= len(r.Snapshots) {
			return
		}
		values := make([]float32, len(r.XKm)*len(r.DepthKm))
		for j := range values {
			i, k := absorberCells+j%len(r.XKm)*thinning, j/len(r.XKm)*thinning
			if values[j] = *s.InStrips(s.U, i, k); background != nil {
				values[j] += float32(background(i, k, n))
			}
		}
		r.Snapshots = append(r.Snapshots, Snapshot{plan.startS + float64(n)*s.stepS, values})
	}
}

func (e Experiment) measure(r *Record) error {
	filter := dsp.BandPass(filterCorners, e.LowHz, e.HighHz, 1/r.StepS)
	r.DelaysS = make([]float64, len(r.Traces))
	for i := range r.Traces {
		trace, reference := slices.Clone(r.Traces[i]), slices.Clone(r.References[i])
		filter.ZeroPhase(trace)
		filter.ZeroPhase(reference)
		var err error
		if r.DelaysS[i], err = align.Lag(reference, trace, 1/r.StepS, 0.5/e.peakHz()+1.5*e.longestDelayS()); err != nil {
			return fmt.Errorf("station at x = %g km: %w", e.StationsKm[i], err)
		}
	}
	return nil
}
