package section

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/internal/parallel"
	"seisd/optimize"
)

// A Start is the way to the model from which the Marquardt search sets out.
type Start uint8

const (
	// AsGiven starts from the model's own values.
	AsGiven Start = iota
	// Genetic also starts from the best model of a genetic algorithm, and keeps
	// the better outcome.
	Genetic
	// Annealed does the same with simulated annealing.
	Annealed
)

const (
	maxFree     = 500
	maxJacobian = 1 << 24 // entries
)

// An Inversion holds the settings of a search. Only Noise is required.
type Inversion struct {
	Noise       float64 // the standard error of a value, mGal
	Iterations  int     // of the Marquardt search; 200 if zero
	SecondOrder bool    // see [optimize.Marquardt]
	Start       Start
	Seed        uint64
}

// A Parameter is the outcome for one value of the model.
type Parameter struct {
	Name         string // with its unit, such as "West.Cholan.depth_km"
	Rule         Rule
	Start, Value float64
	// StdErr is linearised, and for a derived value is carried over from the free
	// ones. Resolution is for free values: 1 if the data decide it, 0 if they do not.
	StdErr, Resolution float64
	AtBound            bool
}

// A Fit is the outcome of an inversion.
type Fit struct {
	Model         Model
	Parameters    []Parameter
	Predicted     []float64
	StartRMS, RMS float64
	Iterations    int
	Converged     bool
	// Correlation is between the errors of the free parameters, in their order.
	Correlation [][]float64
}

// Invert fits the model's free values to the gravity at the points.
func (v Inversion) Invert(ctx context.Context, m Model, points []gravity.Point, gz []float64, work gravity.Work) (Fit, error) {
	if err := errors.Join(m.Check(), gravity.CheckPoints(points)); err != nil {
		return Fit{}, err
	}
	p := newPredictor(m, points)
	switch {
	case len(points) == 0 || len(points) != len(gz):
		return Fit{}, fmt.Errorf("%d values at %d stations cannot be inverted", len(gz), len(points))
	case len(p.free) > maxFree || len(p.free)*len(gz) > maxJacobian:
		return Fit{}, fmt.Errorf("%d free values and %d stations are over the limits of %d values and %d pairs", len(p.free), len(gz), maxFree, maxJacobian)
	}
	predicted := make([]float64, len(gz))
	if err := p.predict(predicted); err != nil {
		return Fit{}, err
	}
	fit := Fit{StartRMS: floats.Distance(predicted, gz, 2) / math.Sqrt(float64(len(gz)))}
	for _, s := range p.model.slots() {
		fit.Parameters = append(fit.Parameters, Parameter{Name: s.name, Rule: s.value.Rule, Start: s.value.Value})
	}

	problem := optimize.LeastSquares{
		Data:    gz,
		Sigma:   slices.Repeat([]float64{v.Noise}, len(gz)),
		Predict: func(dst, values []float64) error { p.set(values); return p.predict(dst) },
	}
	for _, s := range p.free {
		problem.Unknowns = append(problem.Unknowns, s.unknown())
	}
	if m.Offset.Rule == Free { // the level is arbitrary, so do not let it bend the geometry
		offset := &problem.Unknowns[0]
		offset.Start = min(max(offset.Start+(floats.Sum(gz)-floats.Sum(predicted))/float64(len(gz)), offset.Min), offset.Max)
	}
	best, err := v.search(ctx, m, points, problem, work)
	if err != nil {
		return Fit{}, err
	}
	fit.Predicted, fit.RMS, fit.Iterations, fit.Converged = best.Predicted, best.RMS, best.Iterations, best.Converged
	return fit, fit.appraise(p, problem.Unknowns, best)
}

func (s slot) unknown() optimize.Unknown {
	v := *s.value
	u := optimize.Unknown{
		Start: v.Value, Min: min(s.min, v.Value), Max: max(s.max, v.Value), Scale: s.scale,
		Prior: v.Value, PriorSigma: v.Sigma,
	}
	if v.Min < v.Max {
		u.Min, u.Max, u.Scale = v.Min, v.Max, (v.Max-v.Min)/2
	}
	if v.Sigma > 0 {
		u.Scale = v.Sigma
	}
	return u
}

func (v Inversion) search(ctx context.Context, m Model, points []gravity.Point, problem optimize.LeastSquares, work gravity.Work) (optimize.LeastSquaresFit, error) {
	method := optimize.Marquardt{Iterations: cmp.Or(v.Iterations, 200), SecondOrder: v.SecondOrder, Tolerance: 1e-4}
	method.OnIteration = func(done int, _ float64) { parallel.Stage(work.Progress, "Marquardt", method.Iterations)(done) }
	best, err := method.Fit(ctx, problem)
	if err != nil || v.Start == AsGiven || len(problem.Unknowns) == 0 {
		return best, err
	}
	start, err := v.globalStart(ctx, m, points, problem, work)
	if err != nil {
		return best, err
	}
	problem.Unknowns = slices.Clone(problem.Unknowns)
	for i, value := range start {
		problem.Unknowns[i].Start = value
	}
	other, err := method.Fit(ctx, problem)
	if err == nil && v.cost(problem, other.Model, other.Predicted) < v.cost(problem, best.Model, best.Predicted) {
		best = other
	}
	return best, err
}

// cost is what the Marquardt search minimises.
func (v Inversion) cost(problem optimize.LeastSquares, values, predicted []float64) float64 {
	sum := math.Pow(floats.Distance(predicted, problem.Data, 2)/v.Noise, 2)
	for i, u := range problem.Unknowns {
		if u.PriorSigma > 0 {
			miss := (values[i] - u.Prior) / u.PriorSigma
			sum += miss * miss
		}
	}
	return sum
}

// globalStart searches each value's range, or a scale either side of one that
// has none. A free offset follows from the others and is not searched.
func (v Inversion) globalStart(ctx context.Context, m Model, points []gravity.Point, problem optimize.LeastSquares, work gravity.Work) ([]float64, error) {
	var global optimize.Problem
	var given []float64
	for i, u := range problem.Unknowns {
		reach := 2 * u.Scale
		if i == 0 && m.Offset.Rule == Free {
			reach = 0
		}
		global.Parameters = append(global.Parameters, optimize.Real(max(u.Min, u.Start-reach), min(u.Max, u.Start+reach)))
		given = append(given, u.Start)
	}
	global.Starts = [][]float64{given}
	newLevelled := func() func(model []float64) ([]float64, float64) {
		p, predicted := newPredictor(m, points), make([]float64, len(points))
		return func(model []float64) ([]float64, float64) {
			values := slices.Clone(model)
			if p.set(values); p.predict(predicted) != nil {
				return values, math.NaN()
			}
			if u := problem.Unknowns[0]; m.Offset.Rule == Free {
				values[0] = min(max(model[0]+(floats.Sum(problem.Data)-floats.Sum(predicted))/float64(len(points)), u.Min), u.Max)
				floats.AddConst(values[0]-model[0], predicted)
			}
			return values, math.Sqrt(v.cost(problem, values, predicted))
		}
	}
	global.NewObjective = func() optimize.Objective {
		levelled := newLevelled()
		return optimize.Objective{Cost: func(model []float64) float64 { _, cost := levelled(model); return cost }}
	}
	options := optimize.Options{Seed: v.Seed, Threads: work.Threads}
	options.Progress = func(i optimize.Iteration) { parallel.Stage(work.Progress, "global search", i.Limit)(i.Done) }
	minimize := optimize.GA{Population: 64, Generations: 100, Crossover: optimize.Blend}.Minimize
	if v.Start == Annealed {
		minimize = optimize.Annealing{Temperatures: 25, Cooling: 0.75, Sweeps: 5, Adjustments: 2, Chains: 2}.Minimize
	}
	result, err := minimize(ctx, global, options)
	if err != nil {
		return nil, err
	}
	values, _ := newLevelled()(result.Model)
	return values, nil
}

// appraise fills in the fitted model and its parameters.
func (f *Fit) appraise(p *predictor, unknowns []optimize.Unknown, best optimize.LeastSquaresFit) error {
	slots := p.model.slots()
	resolved := func(values []float64) ([]float64, error) {
		p.set(values)
		err := p.model.resolve()
		all := make([]float64, len(slots))
		for i, s := range slots {
			all[i] = s.value.Value
		}
		return all, err
	}
	centre, err := resolved(best.Model)
	if err != nil {
		return err
	}
	f.Model = p.model.clone()
	slopes := make([][]float64, len(unknowns)) // of every value, by each free one
	for j, u := range unknowns {
		moved, step := slices.Clone(best.Model), 1e-6*u.Scale
		moved[j] += step
		if slopes[j], err = resolved(moved); err != nil {
			return err
		}
		floats.Sub(slopes[j], centre)
		floats.Scale(1/step, slopes[j])
	}
	free := 0
	for i := range f.Parameters {
		parameter, variance := &f.Parameters[i], 0.0
		for a := range slopes {
			for b := 0; b < len(slopes) && slopes[a][i] != 0; b++ {
				variance += slopes[a][i] * best.Covariance[a][b] * slopes[b][i]
			}
		}
		parameter.Value, parameter.StdErr = centre[i], math.Sqrt(max(variance, 0))
		if parameter.Rule != Free {
			continue
		}
		parameter.Resolution = best.Resolution[free][free]
		parameter.AtBound = centre[i] == unknowns[free].Min || centre[i] == unknowns[free].Max
		correlation := make([]float64, len(unknowns))
		for other := range correlation {
			correlation[other] = best.Covariance[free][other] / (best.StdErr[free] * best.StdErr[other])
		}
		f.Correlation = append(f.Correlation, correlation)
		free++
	}
	return nil
}
