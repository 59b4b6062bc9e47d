package optimize

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// appraise fills in the fit's covariance and resolution. With the Jacobian
// A = U S V' in units of the noise and of each unknown's prior width, they are
// V diag(1/(s² + 1)) V' and V diag(s²/(s² + 1)) V'. The damped inverse's own
// covariance is not used: it gives a parameter that the data cannot see an
// error of zero.
func (s *marquardtSearch) appraise(ctx context.Context, fit *LeastSquaresFit) error {
	n := len(s.problem.Unknowns)
	fit.StdErr = make([]float64, n)
	for range n {
		fit.Covariance = append(fit.Covariance, make([]float64, n))
		fit.Resolution = append(fit.Resolution, make([]float64, n))
	}
	if len(s.free) == 0 {
		return nil
	}
	columns, err := s.jacobian(ctx)
	if err != nil {
		return err
	}
	widths := make([]float64, len(s.free))
	for k, j := range s.free {
		u := s.problem.Unknowns[j]
		widths[k] = u.priorWidth()
		floats.Scale(widths[k]/u.stepScale(), columns[k])
		clear(columns[k][len(s.problem.Data):]) // the priors enter through the widths
	}
	system, err := newDampedSystem(columns, s.current.residual)
	if err != nil {
		return err
	}
	noise := s.noiseFactor(system.values)
	for i, value := range system.values {
		unresolved := 1 / (1 + (value/noise)*(value/noise))
		for a, row := range s.free {
			for b, col := range s.free {
				outer := system.v.At(a, i) * system.v.At(b, i)
				fit.Covariance[row][col] += outer * unresolved * widths[a] * widths[b]
				fit.Resolution[row][col] += outer * (1 - unresolved) * widths[a] / widths[b]
			}
		}
	}
	for j := range fit.StdErr {
		fit.StdErr[j] = math.Sqrt(fit.Covariance[j][j])
	}
	return nil
}

// priorWidth is the unknown's standard error before the data are seen.
func (u Unknown) priorWidth() float64 {
	const unconstrained = 1e4 // step scales: wide, yet above the differences' rounding
	switch {
	case u.PriorSigma > 0:
		return u.PriorSigma
	case u.Scale == 0 && math.IsInf(u.Max-u.Min, 0):
		return unconstrained * u.stepScale()
	}
	return u.stepScale()
}

// noiseFactor is the size of the weighted residuals per degree of freedom,
// and at least 1 if the data came with errors.
func (s *marquardtSearch) noiseFactor(singular []float64) float64 {
	residual := s.current.residual[:len(s.problem.Data)]
	floor := 1.0
	if s.problem.Sigma == nil {
		floor = max(1e-12*floats.Norm(s.problem.Data, math.Inf(1)), 1e-100)
	}
	// The number of parameters that the data decide depends on the noise in turn.
	noise := max(floats.Norm(residual, 2)/math.Sqrt(float64(len(residual))), floor)
	for range 5 {
		freedom := float64(len(residual))
		for _, value := range singular {
			freedom -= value * value / (value*value + noise*noise)
		}
		noise = max(floats.Norm(residual, 2)/math.Sqrt(max(freedom, 1)), floor)
	}
	return noise
}
