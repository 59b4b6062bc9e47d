package dispersion

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"seisd/internal/parallel"
	"seisd/optimize"
)

// ErrEmptyBand means that no model was found whose curve is within one standard
// deviation of every observation.
var ErrEmptyBand = errors.New("no model fits inside the error band")

// samplerChains also is the number of starts that are sought.
const samplerChains = 4

// SampleBand draws uniformly from the models whose curve is within one standard
// deviation of every observation: the acceptable set of Iglesias et al. The
// ensemble's costs are those of [Fit].Worst. steps is as in [optimize.Sampler].
//
// One chain starts from best, and the others from random models that were
// steered into the band, so that separate families of models are found too.
func (in Inversion) SampleBand(ctx context.Context, best Fit, steps int, options optimize.Options) (optimize.Ensemble, error) {
	const tries = 8
	j, err := in.newJob()
	if err != nil {
		return optimize.Ensemble{}, err
	}
	if j.bandContradictsItself() {
		return optimize.Ensemble{}, ErrEmptyBand
	}
	problem := j.problem(0, 1, j.worst)
	starts := j.Space.drawAfter(best.Unknowns, tries-1, rand.New(rand.NewPCG(options.Seed, 0)))
	for len(starts) > 0 && len(problem.Starts) < samplerChains {
		inside := make([][]float64, min(len(starts), samplerChains-len(problem.Starts)))
		if err := parallel.Each(ctx, options.Threads, len(inside), nil, func(i int) error {
			inside[i] = j.enterBand(ctx, starts[i])
			return nil
		}); err != nil {
			return optimize.Ensemble{}, err
		}
		starts = starts[len(inside):]
		problem.Starts = append(problem.Starts, slices.DeleteFunc(inside, func(model []float64) bool { return model == nil })...)
	}
	ensemble, err := optimize.Sampler{MaxCost: new(1.0), Steps: steps, Chains: samplerChains}.Sample(ctx, problem, options)
	if errors.Is(err, optimize.ErrNoModel) {
		err = ErrEmptyBand
	}
	return ensemble, err
}

// bandContradictsItself finds two observations of one velocity that do not overlap.
func (j *job) bandContradictsItself() bool {
	for _, n := range j.nodes {
		low, high := map[bool]float64{}, map[bool]float64{false: math.Inf(1), true: math.Inf(1)}
		for _, i := range n.indices {
			o := j.Observations[i]
			low[o.Group], high[o.Group] = max(low[o.Group], o.VelocityKmS-o.SigmaKmS), min(high[o.Group], o.VelocityKmS+o.SigmaKmS)
			if low[o.Group] > high[o.Group] {
				return true
			}
		}
	}
	return false
}

// enterBand minimises what sticks out of a slightly narrower band. The model
// of least misfit may well be outside the band while others are inside. It
// returns nil if it stays outside.
func (j *job) enterBand(ctx context.Context, start []float64) []float64 {
	for _, margin := range []float64{0.7, 0.97} {
		fit, err := j.descend(ctx, start, 12, func(o *Observation, residual float64) float64 {
			return math.Copysign(max(0, math.Abs(residual)/o.SigmaKmS-margin), residual)
		})
		if err != nil || fit.Worst > 2 {
			break
		}
		if start = fit.Unknowns; fit.Worst <= 1 {
			return start
		}
	}
	return nil
}

// SampleGaussian draws from the posterior of Gaussian errors that are widened
// to the scatter about the best fit, and never narrowed. The ensemble's costs
// are chi-squares. steps is as in [optimize.Sampler].
//
// With ChiSquare the stated errors keep their proportions; otherwise all are
// their median. They are multiplied by widening: the square root of the reduced
// chi-square, and of the number of neighbouring residuals that count as one
// because they are correlated along the curve.
func (in Inversion) SampleGaussian(ctx context.Context, best Fit, steps int, options optimize.Options) (ensemble optimize.Ensemble, widening float64, err error) {
	j, err := in.newJob()
	if err != nil {
		return optimize.Ensemble{}, 0, err
	}
	sigmas := make([]float64, len(j.Observations))
	for i := range sigmas {
		sigmas[i] = j.sigma(&j.Observations[i])
	}
	if !j.ChiSquare {
		slices.Sort(sigmas)
		sigmas = slices.Repeat([]float64{sigmas[len(sigmas)/2]}, len(sigmas))
	}
	widening = max(1, j.scatter(best, sigmas))
	problem := j.problem(0, math.Inf(1), func(predicted []float64) float64 {
		sum := 0.0
		for i, s := range predicted {
			r := (j.Observations[i].VelocityKmS - s) / (widening * sigmas[i])
			sum += r * r
		}
		return sum
	})
	problem.Starts = [][]float64{best.Unknowns}
	ensemble, err = optimize.Sampler{Temperature: 2, Steps: steps, Chains: samplerChains}.Sample(ctx, problem, options)
	return ensemble, widening, err
}

// scatter is the size of the residuals in units of sigmas, allowing for the
// unknowns that were fitted and for first-order autocorrelation along each curve.
func (j *job) scatter(best Fit, sigmas []float64) float64 {
	var squares, products float64
	previous := map[bool]float64{} // of the branch's phase and group velocities
	for _, n := range j.nodes {
		if n.first {
			clear(previous)
		}
		for _, i := range n.indices {
			o := j.Observations[i]
			r := (o.VelocityKmS - best.Predicted[i]) / sigmas[i]
			squares, products, previous[o.Group] = squares+r*r, products+r*previous[o.Group], r
		}
	}
	if squares == 0 {
		return 0
	}
	count := float64(len(sigmas))
	freedom := max(count-float64(len(best.Unknowns)), count/2)
	correlation := max(0, products/squares)
	return math.Sqrt(squares / freedom * min(count, (1+correlation)/(1-correlation)))
}
