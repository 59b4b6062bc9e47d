package dispersion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"seisd/internal/parallel"
	"seisd/optimize"
)

// An Inversion finds the layers that fit observations of any mix of waves,
// modes and kinds of velocity. Every observation needs its standard deviation.
type Inversion struct {
	Observations []Observation
	Space        Space

	// ChiSquare weighs each residual by its standard deviation. Otherwise the
	// misfit is the semblance of Iglesias et al., which weighs all alike:
	// Σ(observed - predicted)² / 2Σ(observed² + predicted²).
	ChiSquare bool
	// MinSigmaKmS raises smaller standard deviations in the chi-square, so that a
	// few unrealistic ones do not rule the fit. It leaves the error band alone.
	MinSigmaKmS float64
}

// A Fit is a model and how well it explains the observations.
type Fit struct {
	Unknowns  []float64
	Predicted []float64 // for each observation
	Misfit    float64   // semblance, or the mean chi-square
	RMSKmS    float64
	// Worst is the largest residual in standard deviations. Up to 1, the model
	// is inside the error band.
	Worst float64
}

// A job is an inversion that has been checked and laid out.
type job struct {
	Inversion
	nodes []node
}

func (in Inversion) newJob() (*job, error) {
	if len(in.Observations) == 0 {
		return nil, errors.New("there are no observations")
	}
	for i, o := range in.Observations {
		err := o.Check()
		if err == nil && o.SigmaKmS == 0 {
			err = errors.New("it has no standard deviation")
		}
		if err != nil {
			return nil, fmt.Errorf("observation %d: %w", i+1, err)
		}
	}
	return &job{in, newNodes(in.Observations)}, in.Space.Check()
}

// exact returns a predictor as accurate as [Solver.At].
func (j *job) exact() *predictor {
	return &predictor{
		space: j.Space, observations: j.Observations, branches: newBranches(j.nodes), tolerance: exactTolerance,
		predicted: make([]float64, len(j.Observations)), points: make([]branchPoint, len(j.nodes)), hunts: make([]hunt, len(j.nodes)),
	}
}

// quick returns a predictor that errs by under a hundredth of the data's errors,
// and interpolates where periods are dense.
func (j *job) quick() *predictor {
	p := j.exact()
	p.tolerance = 3e-5
	for _, o := range j.Observations {
		p.tolerance = max(exactTolerance, min(p.tolerance, 2e-3*o.SigmaKmS/o.VelocityKmS))
	}
	return p
}

// problem makes an optimizer's problem of a cost on the predicted velocities,
// with the unknowns on a binary grid if bits is positive.
func (j *job) problem(bits int, limit float64, cost func(predicted []float64) float64) optimize.Problem {
	problem := optimize.Problem{NewObjective: func() optimize.Objective {
		p := j.quick()
		return optimize.Objective{Cost: func(unknowns []float64) float64 {
			if !p.predict(unknowns, limit) {
				return math.NaN()
			}
			return cost(p.predicted)
		}}
	}}
	for _, r := range j.Space.ranges() {
		parameter := optimize.Real(r.Min, r.Max)
		if bits > 0 {
			parameter = optimize.Binary(r.Min, r.Max, bits)
		}
		problem.Parameters = append(problem.Parameters, parameter)
	}
	return problem
}

func (in *Inversion) sigma(o *Observation) float64 { return max(o.SigmaKmS, in.MinSigmaKmS) }

func (in *Inversion) misfit(predicted []float64) float64 {
	var residuals, norm float64
	for i, s := range predicted {
		o := &in.Observations[i]
		r := o.VelocityKmS - s
		if in.ChiSquare {
			r /= in.sigma(o)
			residuals, norm = residuals+r*r, norm+1
		} else {
			residuals, norm = residuals+r*r, norm+2*(o.VelocityKmS*o.VelocityKmS+s*s)
		}
	}
	return residuals / norm
}

func (j *job) worst(predicted []float64) float64 {
	worst := 0.0
	for i, s := range predicted {
		if o := &j.Observations[i]; math.Abs(o.VelocityKmS-s) > worst*o.SigmaKmS {
			worst = math.Abs(o.VelocityKmS-s) / o.SigmaKmS
		}
	}
	return worst
}

var errLacksMode = errors.New("no model that was tried has every observed mode at its periods: check the modes, and that the half-space may be faster than every phase velocity")

func (j *job) fit(unknowns []float64) (Fit, error) {
	p := j.exact()
	if !p.predict(unknowns, math.Inf(1)) {
		return Fit{}, errLacksMode
	}
	squares := 0.0
	for i, o := range j.Observations {
		squares += (o.VelocityKmS - p.predicted[i]) * (o.VelocityKmS - p.predicted[i])
	}
	return Fit{unknowns, p.predicted, j.misfit(p.predicted), math.Sqrt(squares / float64(len(p.predicted))), j.worst(p.predicted)}, nil
}

// Genetic searches with a genetic algorithm, each unknown a string of so many
// bits. The method of Iglesias et al. is [optimize.Roulette], [optimize.OnePoint],
// [optimize.Dynamic] and a cache.
func (in Inversion) Genetic(ctx context.Context, ga optimize.GA, bits int, options optimize.Options) (Fit, optimize.Result, error) {
	return in.search(ctx, ga.Minimize, bits, options)
}

// Anneal searches by simulated annealing. Unless it is set, the first
// temperature is the misfit of a curve that is 1% too fast.
func (in Inversion) Anneal(ctx context.Context, annealing optimize.Annealing, options optimize.Options) (Fit, optimize.Result, error) {
	if annealing.Temperature == 0 {
		var fast []float64
		for _, o := range in.Observations {
			fast = append(fast, 1.01*o.VelocityKmS)
		}
		annealing.Temperature = in.misfit(fast)
	}
	return in.search(ctx, annealing.Minimize, 0, options)
}

type minimizer func(context.Context, optimize.Problem, optimize.Options) (optimize.Result, error)

func (in Inversion) search(ctx context.Context, minimize minimizer, bits int, options optimize.Options) (Fit, optimize.Result, error) {
	j, err := in.newJob()
	if err != nil {
		return Fit{}, optimize.Result{}, err
	}
	result, err := minimize(ctx, j.problem(bits, math.Inf(1), j.misfit), options)
	if errors.Is(err, optimize.ErrNoModel) {
		err = errLacksMode
	}
	if err != nil {
		return Fit{}, result, err
	}
	fit, err := j.fit(result.Model)
	return fit, result, err
}

// Polish descends from a fit by damped least squares, off the genetic
// algorithm's grid and along valleys that moves of one unknown cannot follow.
// In case the search ended in a lesser valley, it also descends from a few
// random models. It returns the same fit if it finds no better. Of the options
// it uses the seed and the threads.
func (in Inversion) Polish(ctx context.Context, fit Fit, options optimize.Options) (Fit, error) {
	const restarts = 3
	j, err := in.newJob()
	if err != nil {
		return Fit{}, err
	}
	starts := j.Space.drawAfter(fit.Unknowns, restarts, rand.New(rand.NewPCG(options.Seed, 1)))
	polished := make([]*Fit, len(starts))
	err = parallel.Each(ctx, options.Threads, len(starts), nil, func(i int) error {
		descended, err := j.descend(ctx, starts[i], 40, func(o *Observation, residual float64) float64 {
			if j.ChiSquare {
				return residual / j.sigma(o)
			}
			return residual
		})
		if err == nil { // a descent may lose a mode
			polished[i] = &descended
		}
		return nil
	})
	for _, other := range polished {
		if other != nil && other.Misfit < fit.Misfit {
			fit = *other
		}
	}
	return fit, err
}

// descend minimises the sum of squares of a function of the residuals.
func (j *job) descend(ctx context.Context, start []float64, iterations int, weigh func(o *Observation, residual float64) float64) (Fit, error) {
	p := j.exact()
	problem := optimize.LeastSquares{Data: make([]float64, len(j.Observations)), Predict: func(dst, unknowns []float64) error {
		if !p.predict(unknowns, math.Inf(1)) {
			return ErrNoMode
		}
		for i := range dst {
			dst[i] = weigh(&j.Observations[i], p.predicted[i]-j.Observations[i].VelocityKmS)
		}
		return nil
	}}
	for i, r := range j.Space.ranges() {
		problem.Unknowns = append(problem.Unknowns, optimize.Unknown{Start: start[i], Min: r.Min, Max: r.Max})
	}
	result, err := optimize.Marquardt{Iterations: iterations, Tolerance: 1e-4}.Fit(ctx, problem)
	if err != nil {
		return Fit{}, err
	}
	return j.fit(result.Model)
}
