package invert

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/optimize"
)

// A smoother finds the depths that minimise the sum of squared residuals plus
// the smoothing times the roughness.
type smoother struct {
	relief             *relief
	mesh               gravity.Mesh
	data               Data
	reference          float64
	minDepth, maxDepth float64
}

// roughness adds its gradient, times the weight, to gradient. It is the integral
// of the squared slope, plus a weak pull towards the level that acts over
// distances like the mesh's half width.
func (s *smoother) roughness(gradient, depths []float64, level, weight float64) float64 {
	nx := s.mesh.NX
	pull, acrossX, acrossY := 4/float64(len(depths)), s.mesh.DY/s.mesh.DX, s.mesh.DX/s.mesh.DY
	sum := 0.0
	link := func(a, b int, strength float64) {
		step := depths[a] - depths[b]
		sum += strength * step * step
		gradient[a] += 2 * weight * strength * step
		gradient[b] -= 2 * weight * strength * step
	}
	for row := 0; row < len(depths); row += nx {
		for column := row; column < row+nx; column++ {
			sum += pull * (depths[column] - level) * (depths[column] - level)
			gradient[column] += 2 * weight * pull * (depths[column] - level)
			if column > row {
				link(column, column-1, acrossX)
			}
			if row > 0 {
				link(column, column-nx, acrossY)
			}
		}
	}
	return sum
}

// penalised turns a prediction into twice its residual, and returns the cost with its gradient.
func (s *smoother) penalised(gradient, model, predicted, observed []float64, level, smoothing float64) float64 {
	floats.Sub(predicted, observed)
	misfit := floats.Dot(predicted, predicted)
	floats.Scale(2, predicted)
	s.relief.adjoint(gradient, predicted)
	return misfit + smoothing*s.roughness(gradient, model, level, smoothing)
}

func (s *smoother) fit(ctx context.Context, start []float64, smoothing, tolerance float64) (depths, predicted []float64, err error) {
	predicted = make([]float64, len(s.data.Gz))
	result, err := optimize.Descent{Tolerance: tolerance}.Minimize(ctx, optimize.SmoothProblem{
		Start: start,
		Min:   slices.Repeat([]float64{s.minDepth}, len(start)),
		Max:   slices.Repeat([]float64{s.maxDepth}, len(start)),
		Cost: func(gradient, depths []float64) float64 {
			s.relief.field(predicted, depths)
			return s.penalised(gradient, depths, predicted, s.data.Gz, s.reference, smoothing)
		},
	})
	if err != nil {
		return nil, nil, err
	}
	s.relief.field(predicted, result.Model)
	return result.Model, predicted, nil
}
