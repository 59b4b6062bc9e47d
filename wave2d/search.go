package wave2d

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"seisd/optimize"
	"seisd/raytrace"
)

const (
	defaultNoiseS = 0.05
	maxWaves      = 500
	maxGridNodes  = 2e6
)

// An Observation is one plane wave's delays at stations on the line. Their mean
// does not matter.
type Observation struct {
	Wave    PlaneWave
	XKm     []float64 // never decreasing
	DelaysS []float64
	ErrorsS []float64 // optional
}

// A Method is a global search.
type Method string

// The methods.
const (
	GA        Method = "ga"
	Annealing Method = "sa"
	Grid      Method = "grid"
)

// A Search looks for the one Gaussian anomaly that explains observed delays.
//
// Linear kernels steer the global search. Its best models are then corrected
// and refined with the full solver, which gives the reported fit.
type Search struct {
	Earth        *raytrace.Model
	Flat         bool
	Observations []Observation
	// Low and High bound each of the six parameters; equal values fix one. If
	// both widths are free, the long one is never the smaller.
	Low, High raytrace.Anomaly
	Settings

	Method     Method // GA if empty
	GridPoints int    // for each free parameter of a Grid; 7 if zero
	// Exact makes a Grid use the full solver at every node and stop there, as
	// Chen et al. did.
	Exact bool

	// Smoothing is the odd number of neighbouring stations over which observed
	// and simulated delays alike are averaged; none if zero.
	Smoothing int
	// NoiseS is the least error of a delay, to which its own is added in
	// quadrature; 0.05 if zero. All errors grow if the best fit is worse.
	NoiseS float64

	Seed     uint64
	Threads  int                              // all if zero
	Progress func(stage string, done float64) // optional
}

// A Fit is the outcome of a search.
type Fit struct {
	Best raytrace.Anomaly
	// ObservedS and SimulatedS are by observation and station, smoothed and
	// without their means.
	ObservedS, SimulatedS [][]float64
	RMSS, DataRMSS        float64 // of the residuals, and of ObservedS
	NoiseS                float64 // the rms error that the acceptable set assumes

	// Acceptable is a fair sample of the models that fit within the errors. It
	// is drawn with the corrected kernels. A dip that is free over a half turn
	// is given within 90° of the best one.
	Acceptable []raytrace.Anomaly
	// Checked are some of those models, run through the full solver, and
	// KernelErrorS is the rms error of the corrected kernels' delays for them.
	Checked      []Trial
	KernelErrorS float64

	Nodes       []Trial // of a Grid
	Simulations int     // runs of the full solver

	ensemble optimize.Ensemble
}

// A Trial is a model and its rms misfit.
type Trial struct {
	Anomaly raytrace.Anomaly
	RMSS    float64
}

// Statistics describes a quantity over the acceptable models.
func (f *Fit) Statistics(quantity func(raytrace.Anomaly) float64) optimize.Statistics {
	return f.ensemble.Statistics(func(model []float64) float64 { return quantity(anomalyOf(model)) })
}

// The places of the parameters in a model.
const atLong, atShort, atDip = 3, 4, 5

func modelOf(a raytrace.Anomaly) []float64 {
	return []float64{a.Amplitude, a.XKm, a.DepthKm, a.LongKm, a.ShortKm, a.DipDeg}
}

func anomalyOf(m []float64) raytrace.Anomaly {
	return raytrace.Anomaly{Amplitude: m[0], XKm: m[1], DepthKm: m[2], LongKm: m[3], ShortKm: m[4], DipDeg: m[5]}
}

// Run does the search. The same settings and seed give the same fit at any
// thread count.
func (s Search) Run(ctx context.Context) (*Fit, error) {
	if s.Threads <= 0 {
		s.Threads = runtime.GOMAXPROCS(0)
	}
	if s.Progress == nil {
		s.Progress = func(string, float64) {}
	}
	if s.NoiseS == 0 {
		s.NoiseS = defaultNoiseS
	}
	if s.GridPoints == 0 {
		s.GridPoints = 7
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	v, err := newInversion(ctx, s)
	if err != nil {
		return nil, err
	}
	fit := &Fit{}
	starts, err := v.explore(ctx, fit)
	if err != nil {
		return nil, err
	}
	best, err := v.refine(ctx, starts)
	if err != nil {
		return nil, err
	}
	if best, err = v.appraise(ctx, best, fit); err != nil {
		return nil, err
	}
	fit.Best, fit.RMSS, fit.DataRMSS = anomalyOf(best.model), rms(best.delays, v.data), rms(v.data, make([]float64, len(v.data)))
	fit.ObservedS, fit.SimulatedS = v.byWave(v.data), v.byWave(best.delays)
	fit.Simulations = int(v.simulations.Load())
	return fit, nil
}

func (s Search) freeCount() (count int) {
	high := modelOf(s.High)
	for i, low := range modelOf(s.Low) {
		if low < high[i] {
			count++
		}
	}
	return count
}

func (s Search) check() error {
	if err := (raytrace.Medium{Earth: s.Earth, Anomalies: []raytrace.Anomaly{s.Low, s.High}}).Check(); err != nil {
		return fmt.Errorf("bounds: %w", err)
	}
	free, high := s.freeCount(), modelOf(s.High)
	for i, low := range modelOf(s.Low) {
		if low > high[i] {
			return fmt.Errorf("a lower bound, %g, is above its upper bound, %g", low, high[i])
		}
	}
	independent := 0
	for _, o := range s.Observations {
		if len(o.XKm) < 2 || len(o.DelaysS) != len(o.XKm) || o.ErrorsS != nil && len(o.ErrorsS) != len(o.XKm) || !slices.IsSorted(o.XKm) {
			return errors.New("each wave needs delays at two or more stations, in the order of x")
		}
		if slices.ContainsFunc(slices.Concat(o.XKm, o.DelaysS, o.ErrorsS), func(v float64) bool { return !(math.Abs(v) <= 10000) }) {
			return errors.New("a station's position, delay or error is not a number within ±10000")
		}
		independent += len(slices.Compact(slices.Clone(o.XKm))) - 1
	}
	switch {
	case len(s.Observations) > maxWaves:
		return fmt.Errorf("%d waves are more than the limit of %d", len(s.Observations), maxWaves)
	case independent <= free:
		return fmt.Errorf("%d independent delays cannot decide %d free parameters", independent, free)
	case s.Smoothing < 0 || s.Smoothing > 0 && s.Smoothing%2 == 0:
		return fmt.Errorf("smoothing is over an odd number of stations, not %d", s.Smoothing)
	case !(s.NoiseS >= 1e-4 && s.NoiseS <= 100):
		return fmt.Errorf("the noise, %g s, is outside 0.0001 to 100 s", s.NoiseS)
	case !slices.Contains([]Method{"", GA, Annealing, Grid}, s.Method):
		return fmt.Errorf("unknown method %q", s.Method)
	case s.Exact && s.Method != Grid:
		return errors.New("only a grid search can use the full solver throughout")
	case s.Method == Grid && (s.GridPoints < 2 || math.Pow(float64(s.GridPoints), float64(free)) > maxGridNodes):
		return fmt.Errorf("a grid needs 2 or more points for each of its %d free parameters and at most %.0f nodes; %d points do not give that",
			free, maxGridNodes, s.GridPoints)
	case s.Low.LongKm < s.High.LongKm && s.Low.ShortKm < s.High.ShortKm && s.Low.ShortKm >= s.High.LongKm:
		return errors.New("the bounds make the long width shorter than the short one")
	}
	return nil
}
