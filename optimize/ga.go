package optimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A GA is a generational genetic algorithm (Holland 1975; Goldberg 1989).
type GA struct {
	Population  int // 100 if zero
	Generations int // at most, the initial one included; 200 if zero

	// Elite is how many of the best models pass unchanged to the next
	// generation: one in 20, and at least one, if zero; none if negative.
	Elite int

	Selection      Selection
	TournamentSize int // 3 if zero

	Crossover Crossover
	// CrossoverRate is the share of children with two parents: 0.9 if zero,
	// none if negative.
	CrossoverRate float64

	Mutation Mutation
	// MutationRate is the probability that a gene mutates under [Fixed] and the
	// least one under [Adaptive]. If zero, it is one gene a child, and at most 0.25.
	MutationRate float64
	// DynamicRates are the probabilities under [Dynamic] for a spread above,
	// between and below the two DynamicSpreads. If zero they are 0.01, 0.1, 0.2
	// and 0.1, 0.02.
	DynamicRates   [3]float64
	DynamicSpreads [2]float64

	// Cache remembers every cost, at about 50 bytes a model, so that no model is
	// evaluated twice. It pays with discrete parameters and a slow objective.
	Cache bool
}

// maxValues bounds the memory of a population or a sample at 2 GB.
const maxValues = 1 << 28

// Minimize runs the search. Starts beyond the size of the population are unused.
func (g GA) Minimize(ctx context.Context, problem Problem, options Options) (Result, error) {
	if err := problem.check(); err != nil {
		return Result{}, err
	}
	g = g.withDefaults(len(problem.Parameters))
	if err := g.check(len(problem.Parameters)); err != nil {
		return Result{}, fmt.Errorf("optimize: %w", err)
	}
	e := &evolution{
		GA:       g,
		problem:  problem,
		search:   newSearch(options, g.Generations),
		workers:  newPool(problem, options.Threads, g.Population),
		parents:  newPopulation(g.Population, len(problem.Parameters)),
		children: newPopulation(g.Population, len(problem.Parameters)),
		isNew:    make([]bool, g.Population),
		breeder:  newBreeder(g, problem.Parameters),
	}
	if g.Cache {
		e.known = map[fingerprint]float64{}
	}
	for generation := 0; ; generation++ {
		if err := e.advance(ctx, generation); err != nil {
			return e.search.finish(err)
		}
		if e.search.endIteration() {
			return e.search.finish(nil)
		}
	}
}

func (g GA) withDefaults(genes int) GA {
	g.Population = cmp.Or(g.Population, 100)
	g.Generations = cmp.Or(g.Generations, 200)
	g.Elite = max(0, cmp.Or(g.Elite, max(1, g.Population/20)))
	g.TournamentSize = cmp.Or(g.TournamentSize, 3)
	g.CrossoverRate = cmp.Or(g.CrossoverRate, 0.9)
	g.MutationRate = cmp.Or(g.MutationRate, min(0.25, 1/float64(genes)))
	g.DynamicRates = cmp.Or(g.DynamicRates, [3]float64{0.01, 0.1, 0.2})
	g.DynamicSpreads = cmp.Or(g.DynamicSpreads, [2]float64{0.1, 0.02})
	return g
}

func (g GA) check(genes int) error {
	switch {
	case g.Population < 2:
		return fmt.Errorf("a population of %d is less than 2", g.Population)
	case g.Population > maxValues/2/genes:
		return fmt.Errorf("a population of %d with %d genes needs more than 2 GB", g.Population, genes)
	case g.Generations < 1:
		return fmt.Errorf("%d generations are fewer than 1", g.Generations)
	case g.Elite >= g.Population:
		return fmt.Errorf("an elite of %d leaves no room in a population of %d", g.Elite, g.Population)
	case g.TournamentSize < 1:
		return fmt.Errorf("a tournament of %d is less than 1", g.TournamentSize)
	case g.Selection > Roulette || g.Crossover > Blend || g.Mutation > Dynamic:
		return errors.New("unknown selection, crossover or mutation")
	case !(g.CrossoverRate <= 1):
		return fmt.Errorf("crossover rate %g is not a probability", g.CrossoverRate)
	case !(g.DynamicSpreads[0] >= g.DynamicSpreads[1]):
		return fmt.Errorf("dynamic spreads %g must decrease", g.DynamicSpreads)
	}
	for _, rate := range append(g.DynamicRates[:], g.MutationRate) {
		if !(rate >= 0 && rate <= 1) {
			return fmt.Errorf("mutation rate %g is not a probability", rate)
		}
	}
	return nil
}

type population struct {
	models [][]float64
	costs  []float64
	ranked []int // indices, best first
}

func newPopulation(size, genes int) *population {
	return &population{models: newModels(size, genes), costs: make([]float64, size), ranked: make([]int, size)}
}

func (p *population) rank() {
	for i := range p.ranked {
		p.ranked[i] = i
	}
	// Of equals the later comes first, so children displace the elite and the
	// population can drift along a plateau.
	slices.SortFunc(p.ranked, func(a, b int) int {
		if p.costs[a] < p.costs[b] {
			return -1
		} else if p.costs[a] > p.costs[b] {
			return 1
		}
		return b - a
	})
}

// An evolution is one run of a GA.
type evolution struct {
	GA
	problem           Problem
	search            *search
	workers           pool
	breeder           *breeder
	parents, children *population
	isNew             []bool // the child's cost is not inherited or remembered
	known             map[fingerprint]float64
}

// advance makes and evaluates one generation, which then becomes the parents.
func (e *evolution) advance(ctx context.Context, generation int) error {
	elite := 0
	if generation > 0 {
		elite = e.Elite
		e.breeder.prepare(e.parents, e.search.stalled)
	}
	for i, parent := range e.parents.ranked[:elite] {
		copy(e.children.models[i], e.parents.models[parent])
		e.children.costs[i], e.isNew[i] = e.parents.costs[parent], false
	}
	err := e.workers.each(ctx, e.Population-elite, func(w *worker, task int) {
		i := elite + task
		e.makeChild(w, generation, i)
		if e.isNew[i] && !e.Cache {
			e.children.costs[i] = w.cost(e.children.models[i])
		}
	})
	if err == nil && e.Cache {
		err = e.evaluateUnknown(ctx)
	}
	if err != nil {
		return err
	}
	for i, cost := range e.children.costs {
		if e.isNew[i] {
			e.search.evaluated(cost)
		}
		e.search.offer(e.children.models[i], cost)
	}
	e.children.rank()
	e.parents, e.children = e.children, e.parents
	return nil
}

func (e *evolution) makeChild(w *worker, generation, i int) {
	w.reseed(e.search.options.Seed, generation, i)
	child, parent := e.children.models[i], -1
	switch {
	case generation > 0:
		parent = e.breeder.breed(child, e.parents, w.rng)
	case i < len(e.problem.Starts):
		copy(child, e.problem.Starts[i])
		e.problem.snap(child)
	default:
		e.problem.draw(child, w.rng)
	}
	if w.Improve != nil {
		w.Improve(child, w.rng)
		e.problem.snap(child)
	}
	e.isNew[i] = parent < 0 || !slices.Equal(child, e.parents.models[parent])
	if !e.isNew[i] {
		e.children.costs[i] = e.parents.costs[parent]
	}
}

// evaluateUnknown takes the costs of the new children from the cache, after
// evaluating one copy of each that is not there.
func (e *evolution) evaluateUnknown(ctx context.Context) error {
	keys := make([]fingerprint, e.Population)
	var unknown, repeats []int
	for i, child := range e.children.models {
		if !e.isNew[i] {
			continue
		}
		keys[i] = fingerprintOf(child)
		if _, ok := e.known[keys[i]]; ok {
			repeats = append(repeats, i)
			continue
		}
		e.known[keys[i]] = failed // reserved for this child
		unknown = append(unknown, i)
	}
	err := e.workers.each(ctx, len(unknown), func(w *worker, task int) {
		i := unknown[task]
		e.children.costs[i] = w.cost(e.children.models[i])
	})
	for _, i := range unknown {
		e.known[keys[i]] = e.children.costs[i]
	}
	for _, i := range repeats {
		e.children.costs[i], e.isNew[i] = e.known[keys[i]], false
	}
	return err
}

// A fingerprint stands for a model of any size. At 128 bits, collisions are
// negligible.
type fingerprint [2]uint64

func fingerprintOf(model []float64) fingerprint {
	f := fingerprint{1, 2}
	for _, x := range model {
		bits := math.Float64bits(x)
		f = fingerprint{mix(f[0] ^ bits), mix(f[1] + bits)}
	}
	return f
}
