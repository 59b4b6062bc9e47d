package wave2d

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/optimize"
)

const (
	// restarts is the number of independent global searches. The kernels may
	// rank two basins wrongly, so the solver gets to judge several.
	restarts = 4
	// corrections is the most times that a model is refitted with kernels that
	// are corrected at its predecessor.
	corrections = 8
	// A refinement ends when chi-square falls by less than this, in units of
	// the residuals' own variance if that is larger than the errors'.
	smallGain = 0.05

	// The solver judges spreadModels for each free parameter, which the kernels
	// fit to within kernelErrorShare of the data's rms. The best are refined.
	spreadModels, finalists = 4, 3
	kernelErrorShare        = 0.15
	// stageSimulations bounds the work of a stage when there are many waves.
	stageSimulations = 400
)

// explore runs the global search and returns the models to refine.
func (v *inversion) explore(ctx context.Context, fit *Fit) ([][]float64, error) {
	if v.Method == Grid {
		best, err := v.exploreGrid(ctx, fit)
		return [][]float64{best}, err
	}
	var starts [][]float64
	for restart := range restarts {
		options := optimize.Options{Seed: v.Seed*restarts + uint64(restart), Threads: v.Threads, Progress: func(at optimize.Iteration) {
			v.Progress("search", (float64(restart)+float64(at.Done)/float64(at.Limit))/restarts)
		}}
		minimize := optimize.GA{Population: 80, Generations: 8 * (1 + v.freeCount()), Crossover: optimize.Blend}.Minimize
		if v.Method == Annealing {
			minimize = optimize.Annealing{Cooling: 0.7, Temperatures: 25, Sweeps: 8, Adjustments: 3}.Minimize
		}
		result, err := minimize(ctx, v.problem(v.low, v.high, v.linear), options)
		if err != nil {
			return nil, err
		}
		starts = append(starts, result.Model)
	}
	return starts, nil
}

func (v *inversion) exploreGrid(ctx context.Context, fit *Fit) ([]float64, error) {
	newPredictor, threads := v.linear, v.Threads
	var fault error
	if v.Exact {
		threads = 1 // the waves run in parallel
		newPredictor = func() predictor {
			return func(dst, model []float64) {
				if err := v.exact(ctx, dst, model); err != nil {
					dst[0], fault = math.NaN(), err
				}
			}
		}
	}
	// With unequal errors this is the weighted rms.
	weights := 0.0
	for _, sigma := range v.sigma {
		weights += 1 / (sigma * sigma)
	}
	grid := optimize.Grid{Points: v.GridPoints, Visit: func(model []float64, chiSquared float64) {
		if !math.IsInf(chiSquared, 1) {
			fit.Nodes = append(fit.Nodes, Trial{anomalyOf(model), math.Sqrt(chiSquared / weights)})
		}
	}}
	result, err := grid.Minimize(ctx, v.problem(v.low, v.high, newPredictor), optimize.Options{Threads: threads,
		Progress: func(at optimize.Iteration) { v.Progress("search", float64(at.Done)/float64(at.Limit)) }})
	if fault != nil && len(fit.Nodes) == 0 {
		return nil, fault
	}
	return result.Model, err
}

// around returns the bounds for work near a model: a dip that may be anything
// is kept within 90° of the model's.
func (v *inversion) around(model []float64) (low, high []float64) {
	low, high = slices.Clone(v.low), slices.Clone(v.high)
	if v.dipWraps() {
		low[atDip], high[atDip] = model[atDip]-90, model[atDip]+90
	}
	return low, high
}

// descend goes down from a model to the nearest least chi-square.
func (v *inversion) descend(ctx context.Context, method optimize.Marquardt, start []float64, threads int, predict func(dst, model []float64) error) ([]float64, error) {
	problem := optimize.LeastSquares{Data: v.data, Sigma: v.sigma, Predict: predict, Threads: threads}
	low, high := v.around(start)
	for i := range start {
		problem.Unknowns = append(problem.Unknowns, optimize.Unknown{Start: start[i], Min: low[i], Max: high[i]})
	}
	if slices.Equal(low, high) {
		return start, nil
	}
	result, err := method.Fit(ctx, problem)
	if err != nil {
		return nil, err
	}
	return v.canonical(result.Model, start), nil
}

// canonical renames a model so that its long axis is the longer and its dip is
// within the bounds. If the bounds forbid that, it returns the fallback.
func (v *inversion) canonical(model, fallback []float64) []float64 {
	if v.swapped(model) {
		model[atLong], model[atShort], model[atDip] = model[atShort], model[atLong], model[atDip]+90
	}
	if model[atDip] < v.low[atDip] || model[atDip] > v.high[atDip] {
		model[atDip] -= 180 * math.Floor((model[atDip]-v.low[atDip])/180)
	}
	for i, value := range model {
		if value < v.low[i] || value > v.high[i] {
			return fallback
		}
	}
	return model
}

// corrected returns the kernels' predictor, made to agree with the solver at
// one model.
func (v *inversion) corrected(at solved) predictor {
	predict, defect := v.linear(), make([]float64, len(v.data))
	predict(defect, at.model)
	floats.SubTo(defect, at.delays, defect)
	return func(dst, model []float64) {
		predict(dst, model)
		floats.Add(dst, defect)
	}
}

func (v *inversion) descendLinear(ctx context.Context, start []float64, predict predictor) ([]float64, error) {
	return v.descend(ctx, optimize.Marquardt{Iterations: 30, Tolerance: 1e-4, Difference: 1e-3}, start, 1,
		func(dst, model []float64) error { predict(dst, model); return nil })
}

// refine has the solver judge the starts and a spread of models around them,
// takes the best few down, and polishes the winner.
func (v *inversion) refine(ctx context.Context, starts [][]float64) (solved, error) {
	var err error
	if !v.Exact {
		if starts, err = v.spread(ctx, starts); err != nil {
			return solved{}, err
		}
	}
	candidates, err := v.solve(ctx, "confirm", starts...)
	if err != nil {
		return solved{}, err
	}
	slices.SortStableFunc(candidates, byMisfit)
	if best := candidates[0]; best.err != nil {
		return best, fmt.Errorf("the solver cannot run the best model, %.4g: %w", best.model, best.err)
	}
	if v.Exact {
		return candidates[0], nil
	}
	candidates = slices.DeleteFunc(candidates[:min(finalists, len(candidates))], func(c solved) bool { return c.err != nil })
	for i := range candidates {
		progress := func(done float64) { v.Progress("refine", (float64(i)+done)/float64(len(candidates))) }
		if candidates[i], err = v.correct(ctx, candidates[i], progress); err != nil {
			return solved{}, err
		}
	}
	return v.polish(ctx, slices.MinFunc(candidates, byMisfit))
}

func byMisfit(a, b solved) int { return cmp.Compare(a.chiSquared, b.chiSquared) }

// spread returns the kernels' minima near the starts, and models that fit as
// well as that to within the kernels' own error.
func (v *inversion) spread(ctx context.Context, starts [][]float64) ([][]float64, error) {
	var models [][]float64
	for _, start := range starts {
		model, err := v.descendLinear(ctx, start, v.linear())
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(models, func(other []float64) bool { return v.alike(model, other) }) {
			models = append(models, model)
		}
	}
	problem := v.problem(v.low, v.high, v.linear)
	problem.Starts = models
	least, cost := math.Inf(1), problem.NewObjective().Cost
	for _, model := range models {
		least = min(least, cost(model))
	}
	limit := least + 1e-9 + kernelErrorShare*kernelErrorShare*v.chiSquared(make([]float64, len(v.data)))
	count := max(finalists, min(spreadModels*v.freeCount(), stageSimulations/len(v.Observations)))
	sample, err := optimize.Sampler{MaxCost: &limit, Steps: 1000 * (1 + v.freeCount()), Models: count}.Sample(ctx, problem, optimize.Options{Seed: v.Seed, Threads: v.Threads})
	return append(models, sample.Models...), err
}

func (v *inversion) alike(a, b []float64) bool {
	for i := range a {
		if math.Abs(a[i]-b[i]) > 0.02*(v.high[i]-v.low[i]) {
			return false
		}
	}
	return true
}

// polish descends with the solver's own derivatives, for as many iterations as
// the number of waves allows.
func (v *inversion) polish(ctx context.Context, best solved) (solved, error) {
	iterations := min(8, stageSimulations/(2*v.freeCount()+1)/len(v.Observations))
	if iterations == 0 {
		return best, nil
	}
	method := optimize.Marquardt{Iterations: iterations, Tolerance: 0.02, Difference: 0.01,
		OnIteration: func(iteration int, _ float64) { v.Progress("polish", float64(iteration)/float64(iterations)) }}
	model, err := v.descend(ctx, method, best.model, v.Threads, func(dst, model []float64) error { return v.exact(ctx, dst, model) })
	if err != nil {
		return best, ctx.Err() // a model beside the best that cannot be run only ends the polish
	}
	results, err := v.solve(ctx, "", model)
	if err == nil && results[0].chiSquared < best.chiSquared {
		best = results[0]
	}
	return best, err
}

// variance is by how much the residuals' variance exceeds that of the errors,
// and at least 1. Smoothing has averaged the residuals down.
func (v *inversion) variance(chiSquared float64) float64 {
	freedom := len(v.data) - len(v.Observations) - v.freeCount()
	return max(1, float64(max(v.Smoothing, 1))*chiSquared/float64(freedom))
}

// correct refits with the kernels, corrected at the best model so far, for as
// long as the solver confirms a gain. A step that fails is tried shorter.
func (v *inversion) correct(ctx context.Context, best solved, progress func(done float64)) (solved, error) {
	for round := range corrections {
		progress(float64(round) / corrections)
		target, err := v.descendLinear(ctx, best.model, v.corrected(best))
		if err != nil {
			return best, err
		}
		before := best
		for _, share := range []float64{1, 0.4, 0.1} {
			results, err := v.solve(ctx, "", v.between(before.model, target, share))
			if err != nil {
				return best, err
			}
			if results[0].chiSquared < before.chiSquared {
				best = results[0]
				break
			}
		}
		if before.chiSquared-best.chiSquared < smallGain*v.variance(best.chiSquared) {
			break
		}
	}
	return best, nil
}

func (v *inversion) between(from, to []float64, share float64) []float64 {
	step := floats.SubTo(make([]float64, len(from)), to, from)
	if v.dipWraps() {
		step[atDip] = math.Remainder(step[atDip], 180)
	}
	return v.canonical(floats.AddScaledTo(step, from, share, step), to)
}
