package wave2d

import (
	"context"
	"math"
	"slices"

	"seisd/optimize"
)

// checkedModels of the acceptable ones go through the full solver.
const checkedModels = 12

// appraise describes the acceptable models. Where the kernels prove poor, the
// sample may have strayed to a better basin than the best model's; that is then
// refined, and sampled in its turn.
func (v *inversion) appraise(ctx context.Context, best solved, fit *Fit) (solved, error) {
	for retries := 2; ; retries-- {
		checked, err := v.sample(ctx, best, fit)
		if err != nil || retries == 0 || v.Exact || len(checked) == 0 {
			return best, err
		}
		rival := slices.MinFunc(checked, byMisfit)
		if rival.chiSquared > best.chiSquared-v.variance(best.chiSquared) && fit.KernelErrorS < fit.NoiseS {
			return best, nil
		}
		if rival, err = v.correct(ctx, rival, func(done float64) { v.Progress("refine", done) }); err != nil {
			return best, err
		}
		if rival, err = v.polish(ctx, rival); err != nil || rival.chiSquared > best.chiSquared-v.variance(best.chiSquared) {
			return best, err
		}
		best = rival
	}
}

// sample draws the acceptable models, and returns those that the solver checked.
func (v *inversion) sample(ctx context.Context, best solved, fit *Fit) (checked []solved, err error) {
	variance := v.variance(best.chiSquared)
	fit.NoiseS = math.Sqrt(variance) * rms(v.sigma, make([]float64, len(v.sigma)))
	low, high := v.around(best.model)
	problem := v.problem(low, high, func() predictor { return v.corrected(best) })
	problem.Starts = [][]float64{best.model}
	fit.ensemble, err = optimize.Sampler{Temperature: 2 * variance, Steps: 4000 + 2000*v.freeCount()*v.freeCount(), Models: 1000}.Sample(ctx, problem, optimize.Options{
		Seed: v.Seed, Threads: v.Threads,
		Progress: func(at optimize.Iteration) { v.Progress("sample", float64(at.Done)/float64(at.Limit)) }})
	if err != nil {
		return nil, err
	}
	var chosen [][]float64
	fit.Acceptable, fit.Checked = nil, nil
	for i, model := range fit.ensemble.Models {
		fit.Acceptable = append(fit.Acceptable, anomalyOf(model))
		if (i+1)*checkedModels/len(fit.ensemble.Models) > len(chosen) {
			chosen = append(chosen, model)
		}
	}
	if checked, err = v.solve(ctx, "check", chosen...); err != nil {
		return nil, err
	}
	checked = slices.DeleteFunc(checked, func(c solved) bool { return c.err != nil })
	predict, delays, sum := v.corrected(best), make([]float64, len(v.data)), 0.0
	for _, c := range checked {
		predict(delays, c.model)
		sum += math.Pow(rms(delays, c.delays), 2)
		fit.Checked = append(fit.Checked, Trial{anomalyOf(c.model), rms(c.delays, v.data)})
	}
	fit.KernelErrorS = math.Sqrt(sum / float64(max(1, len(fit.Checked))))
	return checked, nil
}
