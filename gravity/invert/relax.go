package invert

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"seisd/gravity"
	"seisd/internal/parallel"
	"seisd/optimize"
)

// relaxedStarts returns count models in which cells may be partly filled, for
// the genetic algorithm to round. The best such model is a convex problem, but
// in noise it blurs deep bodies, and rounding it leaves minima that no move of one cell
// escapes. So the blur is also squeezed out gradually, along two paths.
func (s *cellSearch) relaxedStarts(ctx context.Context, count int, seed uint64, work gravity.Work) ([][]float64, error) {
	convex := s.newRelaxation(make([]float64, len(s.fields)))
	if err := convex.descend(ctx, 2000, s.faceCost, nil); err != nil {
		return nil, err
	}
	if whole, fits := convex.finish(ctx, convex.shares); fits {
		return slices.Repeat([][]float64{whole}, count), nil
	}
	exact, err := s.exactShares(ctx)
	if err != nil {
		return nil, err
	}
	if whole, fits := convex.finish(ctx, exact); fits {
		return slices.Repeat([][]float64{whole}, count), nil
	}
	// The least residual stands in for a noise that was not stated.
	least := min(s.residual(convex.residuals, exact), s.residual(convex.residuals, convex.shares))
	faceCost := max(s.faceCost, least/float64(len(s.observed)))
	var paths [2][][]float64
	err = parallel.Each(ctx, work.Threads, len(paths), parallel.Stage(work.Progress, "first models", len(paths)), func(i int) (err error) {
		paths[i], err = s.newRelaxation(convex.shares).sharpen(ctx, faceCost, i == 0)
		return err
	})
	if err != nil {
		return nil, err
	}
	starts := slices.Concat([][]float64{exact, convex.shares}, paths[0], paths[1])
	rng := rand.New(rand.NewPCG(seed, 2))
	for len(starts) < count {
		start := make([]float64, len(convex.shares))
		for cell, share := range convex.shares {
			start[cell] = math.Floor(share + rng.Float64())
		}
		starts = append(starts, start)
	}
	return starts[:count], nil
}

// A relaxation is a model whose cells may be partly filled.
type relaxation struct {
	*cellSearch
	shares []float64 // of each cell that is filled
	// sizes are those of the cells' fields. The descent's unknowns are in these
	// units, or deep cells would hardly move.
	sizes                  []float64
	residuals, correlation []float32 // workspace
}

func (s *cellSearch) newRelaxation(shares []float64) *relaxation {
	r := &relaxation{s, slices.Clone(shares), make([]float64, len(shares)), make([]float32, len(s.observed)), make([]float32, len(shares))}
	for cell := range r.sizes {
		r.sizes[cell] = max(math.Sqrt(float64(s.gram[cell][cell])), 1e-12)
	}
	return r
}

// finish rounds shares to whole cells and improves them. It reports whether they
// fit exactly, which leaves nothing to search for.
func (r *relaxation) finish(ctx context.Context, shares []float64) (whole []float64, fits bool) {
	whole = wholeCells(shares)
	r.newObjective(ctx).Improve(whole, nil)
	return whole, r.residual(r.residuals, whole) <= r.exactFit()
}

// sharpen charges more and more for partly filled cells, and returns the models
// on the way. With shallowFirst the charge goes by a cell's squared field, so
// the cells that the data decide best are settled first.
func (r *relaxation) sharpen(ctx context.Context, faceCost float64, shallowFirst bool) (models [][]float64, err error) {
	const rounds, growth = 10, 2
	// An iteration's work grows as the square of the cells.
	iterations := min(max(1_500_000_000/(len(r.shares)*len(r.shares)), 30), 600)
	blurCosts, largest := make([]float64, len(r.shares)), slices.Max(r.sizes)
	for round := range rounds {
		for cell, size := range r.sizes {
			if blurCosts[cell] = faceCost * math.Pow(growth, float64(round)); shallowFirst {
				blurCosts[cell] *= 2 * size * size / (largest * largest)
			}
		}
		if err := r.descend(ctx, iterations, faceCost, blurCosts); err != nil {
			return nil, err
		}
		if round%2 == 1 {
			models = append(models, slices.Clone(r.shares))
		}
	}
	return models, nil
}

// descend moves the shares to the least sum of squared residuals, plus faceCost
// for each exposed face, plus each cell's blur cost times share(1 - share).
func (r *relaxation) descend(ctx context.Context, iterations int, faceCost float64, blurCosts []float64) error {
	start := make([]float64, len(r.shares))
	for cell, share := range r.shares {
		start[cell] = share * r.sizes[cell]
	}
	toShares := func(scaled []float64) {
		for cell := range r.shares {
			r.shares[cell] = scaled[cell] / r.sizes[cell]
		}
	}
	result, err := optimize.Descent{Iterations: iterations, Tolerance: 1e-4}.Minimize(ctx, optimize.SmoothProblem{
		Start: start, Min: make([]float64, len(start)), Max: r.sizes,
		Cost: func(gradient, scaled []float64) float64 {
			toShares(scaled)
			r.correlate(r.correlation, r.shares)
			for cell := range gradient {
				gradient[cell] = -2 * float64(r.correlation[cell])
			}
			cost := r.residual(r.residuals, r.shares) + r.surface(gradient, faceCost)
			for cell, blurCost := range blurCosts {
				share := r.shares[cell]
				cost += blurCost * share * (1 - share)
				gradient[cell] += blurCost * (1 - 2*share)
			}
			for cell, size := range r.sizes {
				gradient[cell] /= size
			}
			return cost
		},
	})
	if err == nil {
		toShares(result.Model)
	}
	return err
}

// surface is the weight times the exposed faces, each counted by the step in
// share across it. It adds its derivatives to gradient.
func (r *relaxation) surface(gradient []float64, weight float64) float64 {
	const corner = 0.2 // rounds |step| near zero, for the descent's sake
	sum := 0.0
	for cell, share := range r.shares {
		outer := float64(6 - len(r.neighbours[cell]))
		sum += outer * share
		gradient[cell] += weight * outer
		for _, other := range r.neighbours[cell] {
			if step := share - r.shares[other]; other > cell && step != 0 {
				size := math.Sqrt(step*step + corner*corner)
				sum += size - corner
				gradient[cell] += weight * step / size
				gradient[other] -= weight * step / size
			}
		}
	}
	return weight * sum
}
