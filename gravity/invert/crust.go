package invert

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/internal/parallel"
	"seisd/optimize"
)

// Crust asks how well a change of density within a mesh can explain the data
// if no cell may change by more than a bound (Fig. 9 of Zhang et al.). The
// problem is convex, so a descent finds the least misfit that exists, to a few
// tenths of a mGal.
type Crust struct {
	Mesh    gravity.Mesh
	Forward Forward
}

// A CrustFit is the best change of density within one bound.
type CrustFit struct {
	Bound, RMS float64
	// MeanChange is the mean of the change over each column's depth.
	MeanChange []float64
}

// Invert returns a fit for each bound, from the least bound to the greatest.
func (c Crust) Invert(ctx context.Context, data Data, bounds []float64, work gravity.Work) ([]CrustFit, error) {
	if err := errors.Join(data.check(), checkLayered(c.Mesh)); err != nil {
		return nil, err
	}
	const mostCells = 2_000_000 // the descent keeps some twenty copies
	if c.Mesh.Cells() > mostCells {
		return nil, fmt.Errorf("a crust of %d cells is over the limit of %d: use larger cells", c.Mesh.Cells(), mostCells)
	}
	bounds = slices.Sorted(slices.Values(bounds))
	if len(bounds) == 0 || !(bounds[0] > 0) {
		return nil, errors.New("the bounds on density must be positive")
	}
	layers := c.Mesh.Layers
	op, err := c.Forward.model(c.Mesh, layers[0].Bottom-layers[0].Top, work).operator(ctx, c.Mesh, data.Points)
	if err != nil {
		return nil, err
	}
	density, residual := make([]float64, c.Mesh.Cells()), make([]float64, len(data.Gz))
	// A constant in the cost ends the descent once the misfit is far below any noise.
	const negligibleMGal = 1
	floor := negligibleMGal * negligibleMGal * float64(len(residual)) / 2
	var fits []CrustFit
	for _, bound := range bounds {
		result, err := optimize.Descent{Iterations: 300, Tolerance: 5e-3}.Minimize(ctx, optimize.SmoothProblem{
			Start: density,
			Min:   slices.Repeat([]float64{-bound}, len(density)),
			Max:   slices.Repeat([]float64{bound}, len(density)),
			Cost: func(gradient, density []float64) float64 {
				op.Field(residual, density)
				floats.Sub(residual, data.Gz)
				op.Adjoint(gradient, residual)
				return floor + floats.Dot(residual, residual)/2
			},
		})
		if err != nil {
			return nil, err
		}
		density = result.Model
		op.Field(residual, density)
		fit := CrustFit{bound, rms(residual, data.Gz), make([]float64, c.Mesh.Columns())}
		for k, layer := range layers {
			share := (layer.Bottom - layer.Top) / (layers[len(layers)-1].Bottom - layers[0].Top)
			floats.AddScaled(fit.MeanChange, share, density[k*c.Mesh.Columns():(k+1)*c.Mesh.Columns()])
		}
		fits = append(fits, fit)
		parallel.Stage(work.Progress, "crustal density", len(bounds))(len(fits))
	}
	return fits, nil
}
