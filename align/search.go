package align

import (
	"cmp"
	"context"
	"slices"

	"seisd/internal/parallel"
	"seisd/internal/vec"
	"seisd/optimize"
)

// search returns each trace's lag by the chosen method, and adds its work to the result.
func (g *gather) search(ctx context.Context, o Options, result *Result) ([]float64, error) {
	switch o.Method {
	case MCCC:
		pairs, err := g.pairLags(ctx, o.Threads)
		if err != nil {
			return nil, err
		}
		return reconcile(pairs), nil
	case Stack:
		model := make([]float64, len(g.traces))
		g.newClimber().climb(model, nil)
		return model, nil
	default:
		found, err := g.evolve(ctx, o)
		result.Generations += len(found.History)
		result.Evaluations += found.Evaluations
		return found.Model, err
	}
}

// evolve runs the genetic algorithm from random lags.
func (g *gather) evolve(ctx context.Context, o Options) (optimize.Result, error) {
	ga := optimize.GA{Population: cmp.Or(o.Population, 16), Generations: cmp.Or(o.Generations, 100), TournamentSize: 2}
	// A few traces hold few climbs' worth of work, and many hold few local optima.
	options := optimize.Options{Seed: o.Seed, Threads: o.Threads, Stall: min(max(250/len(g.traces), 2), 10), Tolerance: 2e-4}
	if o.Method == PlainGA {
		ga = optimize.GA{Population: cmp.Or(o.Population, 300), Generations: cmp.Or(o.Generations, 3000)}
		options.Stall = 0
	}
	if o.Progress != nil {
		options.Progress = func(at optimize.Iteration) { o.Progress(at.Done, at.Limit) }
	}
	return ga.Minimize(ctx, optimize.Problem{
		Parameters: slices.Repeat([]optimize.Parameter{optimize.Integer(-g.maxLag, g.maxLag)}, len(g.traces)),
		NewObjective: func() optimize.Objective {
			climber := g.newClimber()
			if o.Method == PlainGA {
				return optimize.Objective{Cost: climber.cost}
			}
			return optimize.Objective{Cost: climber.cost, Improve: climber.climb}
		},
	}, options)
}

// pairLags returns, at [i][j], the lag of trace j that best matches trace i.
func (g *gather) pairLags(ctx context.Context, threads int) ([][]int16, error) {
	pairs := make([][]int16, len(g.traces))
	for i := range pairs {
		pairs[i] = make([]int16, len(g.traces))
	}
	none := slices.Clone(g.penalties)
	clear(none[:len(g.norm)])
	return pairs, parallel.Each(ctx, threads, len(g.traces), nil, func(i int) error {
		template, peaks := make([]float32, len(g.sparseWeight)), make([]float32, len(none))
		vec.Product(template, g.sparseWindow(i, g.maxLag), g.sparseWeight)
		for j := i + 1; j < len(g.traces) && ctx.Err() == nil; j++ {
			lag := int16(g.bestLag(j, template, none, peaks))
			pairs[i][j], pairs[j][i] = lag, -lag
		}
		return nil
	})
}

// reconcile finds the lags that best explain those of the pairs. It uses
// medians, since one pair on a wrong cycle pulls a least-squares fit off; the
// refinement that follows is the least-squares step.
func reconcile(pairs [][]int16) []float64 {
	const passes = 4
	model := make([]float64, len(pairs))
	votes := make([]float64, 0, len(pairs))
	for range passes {
		before := slices.Clone(model)
		for j := range model {
			votes = votes[:0]
			for i, lag := range before {
				votes = append(votes, lag-float64(pairs[j][i]))
			}
			model[j] = median(votes)
		}
	}
	return model
}

// median reorders x, which must not be empty.
func median(x []float64) float64 {
	slices.Sort(x)
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}
