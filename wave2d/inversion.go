package wave2d

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"seisd/internal/parallel"
	"seisd/optimize"
	"seisd/raytrace"
)

// An inversion holds a search's data and its two ways to predict them. Delays
// lie in one vector, wave after wave, smoothed and without their means.
type inversion struct {
	Search
	low, high   []float64
	data, sigma []float64
	grid        kernelGrid
	kernels     []kernel
	simulations atomic.Int64
	slots       chan struct{} // hold the simulations of concurrent calls of solve to Threads
}

func newInversion(ctx context.Context, s Search) (*inversion, error) {
	v := &inversion{Search: s, low: modelOf(s.Low), high: modelOf(s.High), slots: make(chan struct{}, s.Threads)}
	var stationsKm []float64
	for _, o := range s.Observations {
		stationsKm, v.data = append(stationsKm, o.XKm...), append(v.data, o.DelaysS...)
		for i := range o.XKm {
			sigma := s.NoiseS
			if o.ErrorsS != nil {
				sigma = math.Hypot(sigma, o.ErrorsS[i])
			}
			v.sigma = append(v.sigma, sigma)
		}
	}
	v.reduce(v.data)

	earth := raytrace.Medium{Earth: s.Earth, Flat: s.Flat}
	settings, err := s.resolved(earth)
	if err != nil {
		return nil, err
	}
	widestKm := max(s.High.LongKm, s.High.ShortKm)
	left, _ := raytrace.Anomaly{XKm: s.Low.XKm, DepthKm: s.High.DepthKm, LongKm: widestKm, ShortKm: widestKm}.Extent(s.Flat)
	_, right := raytrace.Anomaly{XKm: s.High.XKm, DepthKm: s.High.DepthKm, LongKm: widestKm, ShortKm: widestKm}.Extent(s.Flat)
	for _, o := range s.Observations {
		if err := o.Wave.check(earth, min(right.DepthKm, s.High.DepthKm+widestKm)); err != nil {
			return nil, err
		}
	}
	// The kernels hold only what the band sees, so twice the solver's default
	// spacing is fine enough.
	spacingKm := min(2*slowestKmS(earth)/settings.HighHz/defaultNodesPerWave, s.Low.LongKm, s.Low.ShortKm)
	if v.grid, err = newKernelGrid(s.Flat, spacingKm, region{left.XKm, right.XKm, right.DepthKm}, stationsKm, len(s.Observations)); err != nil {
		return nil, err
	}
	v.kernels = make([]kernel, len(s.Observations))
	return v, v.inParallel(ctx, "kernels", len(v.kernels), func(i int) (err error) {
		v.kernels[i], err = newKernel(ctx, earth, settings, v.grid, s.Observations[i].Wave)
		return err
	})
}

// inParallel does count tasks, and reports them as a stage unless that is empty.
func (v *inversion) inParallel(ctx context.Context, stage string, count int, task func(i int) error) error {
	return parallel.Each(ctx, v.Threads, count, func(done int) {
		if stage != "" {
			v.Progress(stage, float64(done)/float64(count))
		}
	}, task)
}

func (v *inversion) byWave(delays []float64) [][]float64 {
	parts := make([][]float64, len(v.Observations))
	for i, o := range v.Observations {
		parts[i], delays = delays[:len(o.XKm)], delays[len(o.XKm):]
	}
	return parts
}

// reduce smooths each wave's delays and removes their mean.
func (v *inversion) reduce(delays []float64) {
	for _, part := range v.byWave(delays) {
		if reach := v.Smoothing / 2; reach > 0 {
			raw := slices.Clone(part)
			for i := range part {
				side := min(reach, i, len(part)-1-i) // the window stays centred
				part[i] = stat.Mean(raw[i-side:i+side+1], nil)
			}
		}
		floats.AddConst(-stat.Mean(part, nil), part)
	}
}

func rms(a, b []float64) float64 { return floats.Distance(a, b, 2) / math.Sqrt(float64(len(a))) }

func (v *inversion) chiSquared(delays []float64) float64 {
	sum := 0.0
	for i, delay := range delays {
		residual := (delay - v.data[i]) / v.sigma[i]
		sum += residual * residual
	}
	return sum
}

func (v *inversion) free(parameter int) bool { return v.low[parameter] < v.high[parameter] }

// swapped reports whether a model repeats another, with its axes exchanged.
func (v *inversion) swapped(model []float64) bool {
	return v.free(atLong) && v.free(atShort) && model[atLong] < model[atShort]
}

// dipWraps reports whether every dip is allowed.
func (v *inversion) dipWraps() bool { return v.High.DipDeg-v.Low.DipDeg >= 180 }

// A predictor fills dst with a model's delays.
type predictor func(dst, model []float64)

// linear returns a predictor, for one thread, that uses the kernels.
func (v *inversion) linear() predictor {
	l := newLinearizer(v.grid, v.kernels, v.Observations)
	return func(dst, model []float64) {
		l.delays(dst, anomalyOf(model))
		v.reduce(dst)
	}
}

// problem is the least chi-square over the bounds, for predictors that each
// thread makes.
func (v *inversion) problem(low, high []float64, newPredictor func() predictor) optimize.Problem {
	problem := optimize.Problem{NewObjective: func() optimize.Objective {
		predict, delays := newPredictor(), make([]float64, len(v.data))
		return optimize.Objective{Cost: func(model []float64) float64 {
			if v.swapped(model) {
				return math.Inf(1)
			}
			predict(delays, model)
			return v.chiSquared(delays)
		}}
	}}
	for i := range low {
		problem.Parameters = append(problem.Parameters, optimize.Real(low[i], high[i]))
	}
	return problem
}

// A solved model has been through the full solver.
type solved struct {
	model, delays []float64
	chiSquared    float64
	err           error // why the solver could not run it; chiSquared is then +Inf
}

// solve runs every wave through every model.
func (v *inversion) solve(ctx context.Context, stage string, models ...[]float64) ([]solved, error) {
	waves := len(v.Observations)
	delays, faults := make([][]float64, len(models)*waves), make([]error, len(models)*waves)
	err := v.inParallel(ctx, stage, len(delays), func(i int) error {
		v.slots <- struct{}{}
		defer func() { <-v.slots }()
		o := v.Observations[i%waves]
		medium := raytrace.Medium{Earth: v.Earth, Flat: v.Flat, Anomalies: []raytrace.Anomaly{anomalyOf(models[i/waves])}}
		var record *Record
		if record, faults[i] = Simulate(ctx, Experiment{Medium: medium, Wave: o.Wave, StationsKm: o.XKm, Settings: v.Settings}); faults[i] == nil {
			delays[i] = record.DelaysS
			v.simulations.Add(1)
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	results := make([]solved, len(models))
	for i, model := range models {
		r := solved{model: slices.Clone(model), chiSquared: math.Inf(1)}
		if at := slices.IndexFunc(faults[i*waves:][:waves], func(err error) bool { return err != nil }); at >= 0 {
			r.err = faults[i*waves+at]
		} else {
			r.delays = slices.Concat(delays[i*waves:][:waves]...)
			v.reduce(r.delays)
			r.chiSquared = v.chiSquared(r.delays)
		}
		results[i] = r
	}
	return results, nil
}

// exact fills dst with the full solver's delays.
func (v *inversion) exact(ctx context.Context, dst, model []float64) error {
	results, err := v.solve(ctx, "", model)
	if err != nil {
		return err
	}
	copy(dst, results[0].delays)
	return results[0].err
}
