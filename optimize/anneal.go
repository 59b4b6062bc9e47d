package optimize

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// Annealing is simulated annealing with the step adjustment of Corana et al.
// (1987), as arranged by Goffe et al. (1994). It moves one parameter at a time,
// and spends (Sweeps + Redraws) × Adjustments evaluations on each at every
// temperature.
//
// A temperature counts towards [Options].Stall only if every chain ends it
// within Tolerance of its own best cost, which is Goffe's rule.
type Annealing struct {
	// Temperature is the first one, in the cost's units. If zero, it is the
	// distance from the least to the median cost of a few random models.
	Temperature  float64
	Cooling      float64 // factor from one temperature to the next; 0.85 if zero
	Temperatures int     // at most; 100 if zero
	Sweeps       int     // over all parameters, between step adjustments; 20 if zero
	Adjustments  int     // at each temperature; 5 if zero

	// Redraws is the number of further sweeps, between step adjustments, that draw
	// each value anywhere in its bounds: a fifth of Sweeps if zero, none (as
	// published) if negative. Without them, short schedules shrink the steps to
	// one basin and stay there.
	Redraws int

	// Chains is the number of independent searches, which run in parallel; 1 if
	// zero. Each takes one of the problem's starts while they last.
	Chains int
}

// Minimize runs the search.
func (a Annealing) Minimize(ctx context.Context, problem Problem, options Options) (Result, error) {
	if err := problem.check(); err != nil {
		return Result{}, err
	}
	a.Cooling = cmp.Or(a.Cooling, 0.85)
	a.Temperatures = cmp.Or(a.Temperatures, 100)
	a.Sweeps = cmp.Or(a.Sweeps, 20)
	a.Adjustments = cmp.Or(a.Adjustments, 5)
	a.Redraws = max(0, cmp.Or(a.Redraws, a.Sweeps/5))
	a.Chains = cmp.Or(a.Chains, 1)
	if err := a.check(len(problem.Parameters)); err != nil {
		return Result{}, fmt.Errorf("optimize: %w", err)
	}

	s := newSearch(options, a.Temperatures)
	workers := newPool(problem, options.Threads, a.Chains)
	chains := make([]*annealer, a.Chains)
	err := workers.each(ctx, a.Chains, func(w *worker, i int) {
		w.reseed(options.Seed, 0, i)
		chains[i] = a.start(ctx, problem, w, i)
	})
	for round := 1; err == nil; round++ {
		err = workers.each(ctx, a.Chains, func(w *worker, i int) {
			w.reseed(options.Seed, round, i)
			chains[i].cool(ctx, w)
		})
		s.Evaluations, s.Failures = 0, 0
		for _, c := range chains {
			s.Evaluations += c.evaluations
			s.Failures += c.failures
			s.keepIfBest(c.best, c.bestCost)
			s.offer(c.model, c.cost)
			if c.cost > c.bestCost+options.Tolerance {
				s.stalled = -1 // still too warm to count
			}
		}
		if err == nil && s.endIteration() {
			break
		}
	}
	return s.finish(err)
}

func (a Annealing) check(size int) error {
	switch {
	case !(a.Temperature >= 0) || math.IsInf(a.Temperature, 0):
		return fmt.Errorf("temperature %g is not positive and finite", a.Temperature)
	case !(a.Cooling > 0 && a.Cooling < 1):
		return fmt.Errorf("cooling %g is not between 0 and 1", a.Cooling)
	case min(a.Temperatures, a.Sweeps, a.Adjustments, a.Chains) < 1:
		return fmt.Errorf("temperatures, sweeps, adjustments and chains must be positive in %+v", a)
	case a.Chains > maxValues/64/size:
		return fmt.Errorf("%d chains of %d parameters need more than 2 GB", a.Chains, size)
	}
	return nil
}

// An annealer is one chain. Its Temperature is the current one.
type annealer struct {
	Annealing
	parameters            []Parameter
	model, best           []float64
	cost, bestCost        float64
	steps                 []float64 // the largest move of each parameter
	accepted              []int
	evaluations, failures int
}

func (a Annealing) start(ctx context.Context, problem Problem, w *worker, index int) *annealer {
	size := len(problem.Parameters)
	c := &annealer{
		Annealing: a, parameters: problem.Parameters, bestCost: failed,
		model: make([]float64, size), best: make([]float64, size), steps: make([]float64, size), accepted: make([]int, size),
	}
	for i := range c.steps {
		c.steps[i] = c.parameters[i].width()
	}
	if index < len(problem.Starts) {
		copy(c.model, problem.Starts[index])
		problem.snap(c.model)
	} else {
		problem.draw(c.model, w.rng)
	}
	copy(c.best, c.model)
	c.evaluate(w)
	if c.Temperature > 0 {
		return c
	}

	const wanted, tries = 20, 200
	var costs []float64
	for try := 0; try < tries && len(costs) < wanted && ctx.Err() == nil; try++ {
		problem.draw(c.model, w.rng)
		if cost := c.evaluate(w); cost != failed {
			costs = append(costs, cost)
		}
	}
	slices.Sort(costs)
	for i := len(costs) / 2; i < len(costs) && c.Temperature == 0; i++ {
		c.Temperature = costs[i] - costs[0]
	}
	c.Temperature = cmp.Or(c.Temperature, 1)
	return c
}

func (c *annealer) evaluate(w *worker) float64 {
	cost := w.cost(c.model)
	c.evaluations++
	if cost == failed {
		c.failures++
	}
	if cost < c.bestCost {
		c.bestCost = cost
		copy(c.best, c.model)
	}
	return cost
}

// cool works through one temperature, from the best model so far, and lowers it.
func (c *annealer) cool(ctx context.Context, w *worker) {
	copy(c.model, c.best)
	c.cost = c.bestCost
	for range c.Adjustments {
		clear(c.accepted)
		for sweep := range c.Redraws + c.Sweeps {
			for i := range c.model {
				switch p := &c.parameters[i]; {
				case ctx.Err() != nil:
					return
				case p.fixed():
				case sweep < c.Redraws:
					c.move(w, i, p.draw(w.rng))
				case c.move(w, i, p.neighbour(c.model[i], c.steps[i], w.rng)):
					c.accepted[i]++
				}
			}
		}
		for i := range c.steps {
			c.steps[i] = c.parameters[i].adjustStep(c.steps[i], float64(c.accepted[i])/float64(c.Sweeps))
		}
	}
	c.Temperature *= c.Cooling
}

// move tries another value of parameter i by the Metropolis rule.
func (c *annealer) move(w *worker, i int, value float64) bool {
	old := c.model[i]
	if value == old {
		return true
	}
	c.model[i] = value
	cost := c.evaluate(w)
	if cost <= c.cost || cost-c.cost < c.Temperature*w.rng.ExpFloat64() {
		c.cost = cost
		return true
	}
	c.model[i] = old
	return false
}

// neighbour draws a value within reach of x, or anywhere if that is out of bounds.
func (p *Parameter) neighbour(x, reach float64, rng *rand.Rand) float64 {
	step := (2*rng.Float64() - 1) * reach
	x += math.Copysign(max(math.Abs(step), p.step), step)
	if !p.contains(x) {
		return p.draw(rng)
	}
	return p.snap(x)
}

// adjustStep steers the accepted share of moves to between 0.4 and 0.6.
func (p *Parameter) adjustStep(step, accepted float64) float64 {
	const gain = 2
	switch {
	case accepted > 0.6:
		step *= 1 + gain*(accepted-0.6)/0.4
	case accepted < 0.4:
		step /= 1 + gain*(0.4-accepted)/0.4
	}
	return min(max(step, p.step), p.width())
}
