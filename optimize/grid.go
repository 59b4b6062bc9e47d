package optimize

import (
	"cmp"
	"context"
	"fmt"
)

// A Grid search evaluates every combination of the parameters' values, the
// last parameter changing fastest. It ignores the problem's starts.
type Grid struct {
	// Points is how many evenly spaced values a [Real] parameter takes; 11 if
	// zero. The other kinds take all of theirs.
	Points int

	// Visit, unless nil, is given every node in order on the caller's goroutine,
	// with a cost of +Inf if it failed. It must not keep or change model.
	Visit func(model []float64, cost float64)
}

// Minimize runs the search. It refuses more than 10^9 nodes.
func (g Grid) Minimize(ctx context.Context, problem Problem, options Options) (Result, error) {
	if err := problem.check(); err != nil {
		return Result{}, err
	}
	axes, nodes, err := g.axes(problem.Parameters)
	if err != nil {
		return Result{}, fmt.Errorf("optimize: %w", err)
	}
	batch := min(nodes, max(16, min(nodes/100, 1<<16)))
	s := newSearch(options, (nodes+batch-1)/batch)
	workers := newPool(problem, options.Threads, batch)
	models, costs := newModels(batch, len(axes)), make([]float64, batch)
	for first := 0; ; first += batch {
		count := min(batch, nodes-first)
		err := workers.each(ctx, count, func(w *worker, i int) {
			node := first + i
			for j := len(axes) - 1; j >= 0; j-- {
				models[i][j] = axes[j].value(node % axes[j].levels)
				node /= axes[j].levels
			}
			costs[i] = w.cost(models[i])
		})
		if err != nil {
			return s.finish(err)
		}
		for i, cost := range costs[:count] {
			s.evaluated(cost)
			s.offer(models[i], cost)
			if g.Visit != nil {
				g.Visit(models[i], cost)
			}
		}
		if s.endIteration() {
			return s.finish(nil)
		}
	}
}

// axes makes every parameter discrete and counts the nodes.
func (g Grid) axes(parameters []Parameter) (axes []Parameter, nodes int, err error) {
	const maxNodes = 1_000_000_000
	if g.Points < 0 {
		return nil, 0, fmt.Errorf("a grid cannot have %d points", g.Points)
	}
	nodes = 1
	for _, p := range parameters {
		if p.levels == 0 {
			p = Stepped(p.min, p.max, cmp.Or(g.Points, 11))
		}
		if p.levels > maxNodes/nodes {
			return nil, 0, fmt.Errorf("the grid has more than %d nodes", maxNodes)
		}
		axes, nodes = append(axes, p), nodes*p.levels
	}
	return axes, nodes, nil
}
