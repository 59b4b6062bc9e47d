package optimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Sampler draws a fair sample of the models that are good enough. The models
// that a search visits are not one: they crowd around its best.
//
// With MaxCost alone, every model within the bounds whose cost is no greater is
// equally likely. With Temperature, a model's weight is exp(-cost/Temperature):
// a chi-square at temperature 2 gives the Bayesian posterior.
//
// The method is Metropolis chains that step along the difference of two earlier
// states (differential evolution), and so learn the shape of the set. They
// begin at the problem's starts, such as a search's best model. A part of the
// set that is far from every start and not connected to one may be missed.
type Sampler struct {
	MaxCost     *float64
	Temperature float64

	// Steps is the number of proposals of all chains together; 40,000 if zero.
	// The first quarter only spreads the chains and tunes their steps.
	Steps  int
	Chains int // 4 if zero
	Models int // to keep, at most; 2,000 if zero
}

// samplerRounds is how often the chains pool their states and report progress.
const samplerRounds = 100

// Sample runs the chains. Of the options it ignores those for stopping. It
// returns [ErrNoModel] if no start is acceptable.
func (s Sampler) Sample(ctx context.Context, problem Problem, options Options) (Ensemble, error) {
	if err := problem.check(); err != nil {
		return Ensemble{}, err
	}
	s.Steps = cmp.Or(s.Steps, 40_000)
	s.Chains = cmp.Or(s.Chains, 4)
	s.Models = cmp.Or(s.Models, 2000)
	if err := s.check(len(problem.Parameters)); err != nil {
		return Ensemble{}, fmt.Errorf("optimize: %w", err)
	}
	rounds := min(samplerRounds, s.Steps/s.Chains)
	steps, warmRounds := s.Steps/s.Chains/rounds, rounds/4
	keptSteps := (rounds - warmRounds) * steps
	keepEvery := (keptSteps-1)/(s.Models/s.Chains) + 1

	workers := newPool(problem, options.Threads, s.Chains)
	walkers, err := s.startWalkers(ctx, problem, workers)
	if err != nil {
		return Ensemble{}, err
	}
	progress := newSearch(Options{Progress: options.Progress}, rounds)
	var archive [][]float64
	for round := range rounds {
		recent := archive[len(archive)/3:] // forgets the crowd around the starts
		err := workers.each(ctx, s.Chains, func(w *worker, i int) {
			w.reseed(options.Seed, round, i)
			walker := walkers[i]
			walker.tuning = round < warmRounds
			for step := 0; step < steps && ctx.Err() == nil; step++ {
				walker.step(w, recent)
				if (step+1)%max(1, steps/8) == 0 {
					walker.trail = append(walker.trail, slices.Clone(walker.position))
				}
				if !walker.tuning && ((round-warmRounds)*steps+step+1)%keepEvery == 0 {
					walker.keep()
				}
			}
		})
		if err != nil {
			return Ensemble{}, err
		}
		progress.Evaluations = len(problem.Starts)
		for _, walker := range walkers {
			archive = append(archive, walker.trail...)
			walker.trail = walker.trail[:0]
			progress.Evaluations += walker.evaluations
			progress.offer(walker.model, walker.cost)
		}
		progress.endIteration()
	}

	ensemble := Ensemble{Evaluations: progress.Evaluations, chains: s.Chains}
	for _, walker := range walkers {
		ensemble.Models = append(ensemble.Models, walker.models...)
		ensemble.Costs = append(ensemble.Costs, walker.costs...)
	}
	return ensemble, nil
}

func (s Sampler) check(size int) error {
	switch {
	case s.MaxCost == nil && s.Temperature == 0:
		return errors.New("a sampler needs a greatest cost or a temperature")
	case !(s.Temperature >= 0):
		return fmt.Errorf("temperature %g is not positive", s.Temperature)
	case s.Chains < 1 || s.Steps < s.Chains || s.Models < s.Chains:
		return fmt.Errorf("%d chains need at least as many steps and models, not %d and %d", s.Chains, s.Steps, s.Models)
	case s.Models > maxValues/2/size || s.Chains > maxValues/32/samplerRounds/size:
		return fmt.Errorf("%d chains and %d models of %d parameters need more than 2 GB", s.Chains, s.Models, size)
	}
	return nil
}

func (s Sampler) allows(cost float64) bool {
	return cost != failed && (s.MaxCost == nil || cost <= *s.MaxCost)
}

// startWalkers deals the acceptable starts to the chains.
func (s Sampler) startWalkers(ctx context.Context, problem Problem, workers pool) ([]*walker, error) {
	starts, costs := newModels(len(problem.Starts), len(problem.Parameters)), make([]float64, len(problem.Starts))
	err := workers.each(ctx, len(starts), func(w *worker, i int) {
		copy(starts[i], problem.Starts[i])
		problem.snap(starts[i])
		costs[i] = w.cost(starts[i])
	})
	if err != nil {
		return nil, err
	}
	var acceptable []int
	for i, cost := range costs {
		if s.allows(cost) {
			acceptable = append(acceptable, i)
		}
	}
	if len(acceptable) == 0 {
		return nil, fmt.Errorf("%w: the sampler needs an acceptable start", ErrNoModel)
	}
	walkers := make([]*walker, s.Chains)
	for i := range walkers {
		start := acceptable[i%len(acceptable)]
		walkers[i] = newWalker(s, problem.Parameters, starts[start], costs[start])
	}
	return walkers, nil
}

// A walker is one chain. Its position is continuous, and reaches half a step
// past the bounds of a discrete parameter so that all values are equally likely;
// its model is the position moved to the nearest allowed values.
type walker struct {
	Sampler
	parameters        []Parameter
	free              []int
	position, model   []float64
	trial, trialModel []float64
	cost              float64
	tuning            bool
	scale             float64   // of moves along a difference
	reach             []float64 // of moves of one parameter
	evaluations       int
	trail, models     [][]float64 // positions for the archive; models for the ensemble
	costs             []float64
}

func newWalker(s Sampler, parameters []Parameter, start []float64, cost float64) *walker {
	c := &walker{
		Sampler: s, parameters: parameters, cost: cost, reach: make([]float64, len(start)),
		position: slices.Clone(start), model: slices.Clone(start), trial: slices.Clone(start), trialModel: slices.Clone(start),
	}
	for i := range parameters {
		if !parameters[i].fixed() {
			c.free = append(c.free, i)
			c.reach[i] = parameters[i].width() / 10
		}
	}
	c.scale = 1 / math.Sqrt(float64(max(1, len(c.free))))
	return c
}

func (c *walker) keep() {
	c.models = append(c.models, slices.Clone(c.model))
	c.costs = append(c.costs, c.cost)
}

// step makes one symmetric proposal. Moves of one parameter open directions
// that the archive lacks; a whole difference can jump between separate parts.
func (c *walker) step(w *worker, archive [][]float64) {
	if len(c.free) == 0 {
		return
	}
	copy(c.trial, c.position)
	singleShare := 0.1
	if c.tuning {
		singleShare = 0.3
	}
	kind := w.rng.Float64()
	if len(archive) < 4*len(c.free) || kind < singleShare {
		i := c.free[w.rng.IntN(len(c.free))]
		c.trial[i] += c.reach[i] * w.rng.NormFloat64()
		c.reach[i] = min(c.tune(c.reach[i], c.try(w), 0.4, 0.5), c.parameters[i].width())
		return
	}
	from, to := archive[w.rng.IntN(len(archive))], archive[w.rng.IntN(len(archive))]
	jump := kind > 0.95
	share := 1.0
	if !jump {
		share = c.scale * (0.5 + w.rng.Float64())
	}
	for _, i := range c.free {
		c.trial[i] += share * (to[i] - from[i])
	}
	if accepted := c.try(w); !jump {
		c.scale = min(c.tune(c.scale, accepted, 0.25, 0.05), 2)
	}
}

// tune steers a step size towards the wanted share of accepted moves.
func (c *walker) tune(size float64, accepted bool, wanted, gain float64) float64 {
	switch {
	case !c.tuning:
		return size
	case accepted:
		return size * math.Exp(gain*(1-wanted))
	}
	return size * math.Exp(-gain*wanted)
}

// try moves to the trial position if the Metropolis rule accepts it.
func (c *walker) try(w *worker) bool {
	for _, i := range c.free {
		p := &c.parameters[i]
		if c.trial[i] < p.min-p.step/2 || c.trial[i] > p.max+p.step/2 {
			return false
		}
		c.trialModel[i] = p.snap(c.trial[i])
	}
	cost := c.cost
	if !slices.Equal(c.trialModel, c.model) {
		cost = w.cost(c.trialModel)
		c.evaluations++
	}
	if !c.allows(cost) || c.Temperature > 0 && cost-c.cost > c.Temperature*w.rng.ExpFloat64() {
		return false
	}
	copy(c.position, c.trial)
	copy(c.model, c.trialModel)
	c.cost = cost
	return true
}
