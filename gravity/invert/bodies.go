package invert

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"seisd/gravity"
	"seisd/internal/parallel"
	"seisd/internal/vec"
	"seisd/optimize"
)

// Bodies is the search for the cells of a mesh that hold a known contrast,
// all others being empty. Its genetic algorithm has a bit for each cell, and
// fills every hole that it makes.
//
// The cost is the sum of squared residuals plus, so that noise is not fitted
// with stray cells, the square of the data's noise for each exposed face.
type Bodies struct {
	Mesh     gravity.Mesh
	Contrast float64
	Forward  Forward
	Genetic  Genetic
	// GeneticOnly searches as Zhang et al. do, from random models. Otherwise the
	// search also starts from partly filled models, and improves every
	// child by filling, emptying and moving single cells.
	GeneticOnly bool
}

// A BodiesFit is the outcome of a search for bodies.
type BodiesFit struct {
	Filled      []bool    // for each cell
	Predicted   []float64 // at each station
	RMS         float64
	Correlated  bool // neighbouring residuals are alike, so they are not noise alone
	Evaluations int
	History     []float64 // the best cost of each generation, as an rms in mGal
}

// Invert runs the search.
func (b Bodies) Invert(ctx context.Context, data Data, work gravity.Work) (BodiesFit, error) {
	if err := errors.Join(data.check(), checkLayered(b.Mesh), checkContrast(b.Contrast)); err != nil {
		return BodiesFit{}, err
	}
	s, err := b.newCellSearch(ctx, data, work)
	if err != nil {
		return BodiesFit{}, err
	}
	cells := b.Mesh.Cells()
	method := b.Genetic.method(cells, optimize.Uniform)
	problem := optimize.Problem{
		Parameters:   slices.Repeat([]optimize.Parameter{optimize.Binary(0, 1, 1)}, cells),
		NewObjective: func() optimize.Objective { return s.newObjective(ctx) },
	}
	options := optimize.Options{Seed: b.Genetic.Seed, Threads: work.Threads, Target: new(s.exactFit())}
	options.Progress = func(i optimize.Iteration) { parallel.Stage(work.Progress, "generations", i.Limit)(i.Done) }
	if !b.GeneticOnly {
		if problem.Starts, err = s.relaxedStarts(ctx, min(method.Population, 1024), b.Genetic.Seed, work); err != nil {
			return BodiesFit{}, err
		}
	}
	result, err := method.Minimize(ctx, problem, options)
	if err != nil {
		return BodiesFit{}, err
	}

	fit := BodiesFit{Filled: make([]bool, cells), Predicted: make([]float64, len(data.Gz)), Evaluations: result.Evaluations}
	for cell, bit := range result.Model {
		fit.Filled[cell] = bit == 1
		for i, gz := range s.fields[cell] {
			fit.Predicted[i] += bit * float64(gz)
		}
	}
	fit.RMS, fit.Correlated = rms(fit.Predicted, data.Gz), data.leavesPattern(fit.Predicted)
	for _, generation := range result.History {
		fit.History = append(fit.History, math.Sqrt(generation.Best/float64(len(data.Gz))))
	}
	return fit, nil
}

type cellSearch struct {
	fields     [][]float32 // of each filled cell at each station
	observed   []float32
	neighbours [][]int // that share a face
	faceCost   float64
	// gram holds the dot products of the cells' fields with each other, and
	// projections those with the data. Both are nil without local improvement.
	gram        [][]float32
	projections []float32
}

func (b Bodies) newCellSearch(ctx context.Context, data Data, work gravity.Work) (*cellSearch, error) {
	mesh, cells := b.Mesh, b.Mesh.Cells()
	if !b.GeneticOnly && cells*cells > maxTableEntries {
		return nil, fmt.Errorf("%d cells are over the limit of %.0f: use larger cells or a thinner layer", cells, math.Sqrt(maxTableEntries))
	}
	fields, err := b.Forward.model(mesh, mesh.Layers[0].Bottom-mesh.Layers[0].Top, work).sensitivity(ctx, mesh, data.Points)
	if err != nil {
		return nil, err
	}
	s := &cellSearch{fields: fields, faceCost: data.Noise * data.Noise, neighbours: make([][]int, cells)}
	for _, gz := range data.Gz {
		s.observed = append(s.observed, float32(gz))
	}
	for cell, field := range fields {
		for i := range field {
			field[i] *= float32(b.Contrast)
		}
		for _, axis := range [][2]int{{1, mesh.NX}, {mesh.NX, mesh.NY}, {mesh.Columns(), len(mesh.Layers)}} {
			if stride, count := axis[0], axis[1]; cell/stride%count > 0 {
				s.neighbours[cell] = append(s.neighbours[cell], cell-stride)
				s.neighbours[cell-stride] = append(s.neighbours[cell-stride], cell)
			}
		}
	}
	if b.GeneticOnly {
		return s, nil
	}
	s.gram, s.projections = newTable(cells, cells), make([]float32, cells)
	const batch = 16 // rows that share each pass over the fields
	batches := (cells + batch - 1) / batch
	return s, parallel.Each(ctx, work.Threads, batches, parallel.Stage(work.Progress, "cell products", batches), func(n int) error {
		from, to := n*batch, min((n+1)*batch, cells)
		for other := range to {
			for cell := max(from, other); cell < to; cell++ {
				s.gram[cell][other] = vec.Dot(fields[cell], fields[other])
				s.gram[other][cell] = s.gram[cell][other]
			}
		}
		for cell := from; cell < to; cell++ {
			s.projections[cell] = vec.Dot(fields[cell], s.observed)
		}
		return nil
	})
}

// correlate sets dst to the dot product of each cell's field with the model's residual.
func (s *cellSearch) correlate(dst []float32, model []float64) {
	copy(dst, s.projections)
	for cell, share := range model {
		if share != 0 {
			vec.Axpy(dst, -float32(share), s.gram[cell])
		}
	}
}

// residual sets dst to the data less the model's field, and returns its sum of squares.
func (s *cellSearch) residual(dst []float32, model []float64) float64 {
	copy(dst, s.observed)
	for cell, share := range model {
		if share != 0 {
			vec.Axpy(dst, -float32(share), s.fields[cell])
		}
	}
	return float64(vec.Dot(dst, dst))
}

func (s *cellSearch) newObjective(ctx context.Context) optimize.Objective {
	residual, correlation := make([]float32, len(s.observed)), make([]float32, len(s.fields))
	changes := make([]float64, len(s.fields))
	return optimize.Objective{
		Cost: func(model []float64) float64 {
			faces := 0.0
			for cell, bit := range model {
				if bit == 1 {
					faces += 6 - s.filledAround(model, cell)
				}
			}
			return s.residual(residual, model) + s.faceCost*faces
		},
		Improve: func(model []float64, _ *rand.Rand) {
			if s.gram != nil {
				s.correlate(correlation, model)
				for moves := 0; moves < 2*len(model) && ctx.Err() == nil && s.improve(model, correlation, changes); moves++ {
				}
			}
			for cell := range model {
				if model[cell] == 0 && s.filledAround(model, cell) == 6 {
					model[cell] = 1
				}
			}
		},
	}
}

func (s *cellSearch) filledAround(model []float64, cell int) float64 {
	count := 0.0
	for _, neighbour := range s.neighbours[cell] {
		count += model[neighbour]
	}
	return count
}

// improve makes the best flip of one cell or, failing that, the best move of a
// filled cell to an empty one. It reports whether the cost fell.
func (s *cellSearch) improve(model []float64, correlation []float32, changes []float64) bool {
	flip := func(cell int) {
		vec.Axpy(correlation, float32(2*model[cell]-1), s.gram[cell])
		model[cell] = 1 - model[cell]
	}
	best := 0
	for cell, bit := range model {
		filling := -2 * float64(correlation[cell])
		if s.faceCost > 0 {
			filling += s.faceCost * (6 - 2*s.filledAround(model, cell))
		}
		if changes[cell] = float64(s.gram[cell][cell]) + (1-2*bit)*filling; changes[cell] < changes[best] {
			best = cell
		}
	}
	const rounding = 1e-4 // of a cell's own squared field: smaller gains are not real
	if changes[best] < -rounding*float64(s.gram[best][best]) {
		flip(best)
		return true
	}
	from, to, least := -1, -1, 0.0
	for filled, bit := range model {
		if bit == 0 {
			continue
		}
		leaving := changes[filled] + rounding*float64(s.gram[filled][filled])
		for empty, product := range s.gram[filled] {
			change := leaving + changes[empty] - 2*float64(product)
			if change >= least || model[empty] == 1 {
				continue
			}
			if slices.Contains(s.neighbours[filled], empty) {
				change += 2 * s.faceCost // their common face stays exposed
			}
			if change < least {
				from, to, least = filled, empty, change
			}
		}
	}
	if from < 0 {
		return false
	}
	flip(from)
	flip(to)
	return true
}
