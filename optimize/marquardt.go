package optimize

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"seisd/internal/parallel"
)

// An Unknown is one parameter of a least-squares problem.
type Unknown struct {
	Start float64
	// Min and Max bound the value and may be infinite. Where they are equal
	// the parameter is fixed.
	Min, Max float64
	// Scale is the change thought plausible. It weights the parameter's
	// corrections against the others', and is the error reported where the
	// data say nothing. Zero means Max - Min or, if that is infinite, no
	// prior knowledge, with steps weighted by the size of Start.
	Scale float64
	// PriorSigma, if positive, pulls the value towards Prior as a measurement
	// of it with that standard error would.
	Prior, PriorSigma float64
}

// LeastSquares is the problem of finding the model whose prediction is
// nearest to the data in the sum of squares.
type LeastSquares struct {
	Unknowns []Unknown
	Data     []float64
	// Sigma holds the data's standard errors. Nil means equal errors, of the
	// size that the final residuals show.
	Sigma []float64
	// Predict overwrites dst with the data that model gives. An error, or a
	// value that is not finite, marks a failed model, which the search steps
	// back from. It is called only within the bounds.
	Predict func(dst, model []float64) error
	// Threads is how many calls of Predict may run at once; one if zero.
	Threads int
}

// Marquardt is the damped least-squares search of Marquardt (1963). With the
// weighted Jacobian A = U S V' and the weighted residual d, its step is
// V diag(f/s) U' d, where f = s²/(s² + λ). The zero value is ready to use.
type Marquardt struct {
	// Iterations limits the number of Jacobians. Zero means 100.
	Iterations int
	// Tolerance ends the search once two steps in a row each lower the sum of
	// squares by less than this share of it. Zero means 1e-8.
	Tolerance float64
	// Difference is the step of the central differences, as a share of each
	// parameter's scale. Zero means 1e-5; a noisy prediction needs more.
	Difference float64
	// SecondOrder damps with f = s⁴/(s⁴ + λ²), which parts well and badly
	// determined combinations of parameters more sharply.
	SecondOrder bool
	// OnIteration, if set, is told the rms residual after each step.
	OnIteration func(iteration int, rms float64)
}

// A LeastSquaresFit is the outcome of a Marquardt search. Its slices and
// matrices have an entry for every unknown; those of fixed ones are zero in
// all but Model.
type LeastSquaresFit struct {
	Model, Predicted []float64
	RMS              float64 // of the residuals, unweighted
	Iterations       int
	Evaluations      int
	Converged        bool // false if the search ran out of iterations

	// Covariance is linearised at Model and ignores the bounds. It is widened
	// where the residuals exceed Sigma.
	Covariance [][]float64
	StdErr     []float64
	// Resolution maps a true change of model to the estimated change. Its
	// diagonal is 1 where the data decide a parameter and 0 where prior
	// knowledge does.
	Resolution [][]float64
}

const (
	marquardtIterations = 100
	marquardtTolerance  = 1e-8
	marquardtDifference = 1e-5
	marquardtTrials     = 24 // the damping grows fourfold in each
	// The first damping, as a share of the largest squared singular value.
	marquardtFirstDamping = 1e-2
)

// Fit searches from the unknowns' starting values. It fails if the problem is
// malformed, the starting model fails, or ctx ends.
func (m Marquardt) Fit(ctx context.Context, problem LeastSquares) (LeastSquaresFit, error) {
	if err := problem.check(); err != nil {
		return LeastSquaresFit{}, err
	}
	if m.Iterations <= 0 {
		m.Iterations = marquardtIterations
	}
	if m.Tolerance <= 0 {
		m.Tolerance = marquardtTolerance
	}
	if m.Difference <= 0 {
		m.Difference = marquardtDifference
	}
	s, err := newMarquardtSearch(m, problem)
	if err != nil {
		return LeastSquaresFit{}, err
	}

	fit := LeastSquaresFit{Converged: len(s.free) == 0}
	for smallSteps := 0; !fit.Converged && fit.Iterations < m.Iterations; {
		before := s.current.cost
		moved, err := s.step(ctx)
		if err != nil {
			return LeastSquaresFit{}, err
		}
		fit.Iterations++
		if before-s.current.cost <= m.Tolerance*before {
			smallSteps++
		} else {
			smallSteps = 0
		}
		fit.Converged = !moved || smallSteps == 2
		if m.OnIteration != nil {
			m.OnIteration(fit.Iterations, s.rms())
		}
	}
	if err := s.appraise(ctx, &fit); err != nil {
		return LeastSquaresFit{}, err
	}
	fit.Model, fit.Predicted = s.current.model, s.current.predicted
	fit.RMS, fit.Evaluations = s.rms(), int(s.evaluations.Load())
	return fit, nil
}

func (p LeastSquares) check() error {
	switch {
	case p.Predict == nil:
		return errors.New("least squares: no Predict function")
	case len(p.Data) == 0:
		return errors.New("least squares: no data")
	case p.Sigma != nil && len(p.Sigma) != len(p.Data):
		return fmt.Errorf("least squares: %d errors for %d data", len(p.Sigma), len(p.Data))
	}
	for i, d := range p.Data {
		if math.IsNaN(d) || math.IsInf(d, 0) {
			return fmt.Errorf("least squares: datum %d is %g", i+1, d)
		}
		if sigma := p.sigma(i); !(sigma > 0) || math.IsInf(sigma, 0) {
			return fmt.Errorf("least squares: datum %d has error %g, which must be positive", i+1, sigma)
		}
	}
	for j, u := range p.Unknowns {
		if !(u.Min <= u.Start && u.Start <= u.Max) || math.IsInf(u.Start, 0) {
			return fmt.Errorf("least squares: unknown %d starts at %g, outside %g to %g", j+1, u.Start, u.Min, u.Max)
		}
		if !(u.Scale >= 0 && u.PriorSigma >= 0) || math.IsInf(u.Scale, 0) {
			return fmt.Errorf("least squares: unknown %d has scale %g and prior error %g, which must be finite and not negative",
				j+1, u.Scale, u.PriorSigma)
		}
	}
	return nil
}

func (p LeastSquares) sigma(i int) float64 {
	if p.Sigma == nil {
		return 1
	}
	return p.Sigma[i]
}

// stepScale is the unit in which corrections to the unknown are measured.
func (u Unknown) stepScale() float64 {
	switch {
	case u.Scale > 0:
		return u.Scale
	case !math.IsInf(u.Max-u.Min, 0):
		return u.Max - u.Min
	case u.Start != 0:
		return math.Abs(u.Start)
	}
	return 1
}

// A marquardtPoint is an evaluated model. Its weighted residuals are the
// data's, followed by one for each free unknown's prior.
type marquardtPoint struct {
	model, predicted, residual []float64
	cost                       float64
}

type marquardtSearch struct {
	settings    Marquardt
	problem     LeastSquares
	free        []int // the unknowns that are not fixed
	current     marquardtPoint
	damping     float64 // zero until the first step
	evaluations atomic.Int64
}

func newMarquardtSearch(settings Marquardt, problem LeastSquares) (*marquardtSearch, error) {
	s := &marquardtSearch{settings: settings, problem: problem}
	start := make([]float64, len(problem.Unknowns))
	for j, u := range problem.Unknowns {
		start[j] = u.Start
		if u.Min < u.Max {
			s.free = append(s.free, j)
		}
	}
	var err error
	if s.current, err = s.evaluate(start); err != nil {
		return nil, fmt.Errorf("least squares: the starting model fails: %w", err)
	}
	return s, nil
}

func (s *marquardtSearch) evaluate(model []float64) (marquardtPoint, error) {
	data := s.problem.Data
	p := marquardtPoint{
		model:     model,
		predicted: make([]float64, len(data)),
		residual:  make([]float64, len(data)+len(s.free)),
	}
	s.evaluations.Add(1)
	if err := s.problem.Predict(p.predicted, model); err != nil {
		return p, err
	}
	for i, d := range data {
		p.residual[i] = (d - p.predicted[i]) / s.problem.sigma(i)
	}
	for k, j := range s.free {
		if u := s.problem.Unknowns[j]; u.PriorSigma > 0 {
			p.residual[len(data)+k] = (u.Prior - model[j]) / u.PriorSigma
		}
	}
	p.cost = floats.Dot(p.residual, p.residual)
	if math.IsNaN(p.cost) || math.IsInf(p.cost, 0) {
		return p, errors.New("its prediction is not finite")
	}
	return p, nil
}

func (s *marquardtSearch) rms() float64 {
	return floats.Distance(s.problem.Data, s.current.predicted, 2) / math.Sqrt(float64(len(s.problem.Data)))
}

// jacobian returns, for each free unknown, the derivative of the weighted
// prediction per step scale. The difference is one-sided beside a bound or a
// failed model, and the column is zero if both sides fail.
func (s *marquardtSearch) jacobian(ctx context.Context) ([][]float64, error) {
	columns := make([][]float64, len(s.free))
	err := parallel.Team(ctx, max(1, s.problem.Threads), len(s.free), func(_, k int) {
		j := s.free[k]
		u := s.problem.Unknowns[j]
		h := max(s.settings.Difference*u.stepScale(), 1e-10*math.Abs(s.current.model[j]))
		below, above := s.neighbour(j, -h), s.neighbour(j, h)
		columns[k] = make([]float64, len(s.current.residual))
		if span := above.model[j] - below.model[j]; span > 0 {
			floats.SubTo(columns[k], below.residual, above.residual)
			floats.Scale(u.stepScale()/span, columns[k])
		}
	})
	return columns, err
}

// neighbour moves unknown j by h within its bounds. It returns the current
// point if that model fails.
func (s *marquardtSearch) neighbour(j int, h float64) marquardtPoint {
	u := s.problem.Unknowns[j]
	model := slices.Clone(s.current.model)
	model[j] = min(max(model[j]+h, u.Min), u.Max)
	if model[j] != s.current.model[j] {
		if p, err := s.evaluate(model); err == nil {
			return p
		}
	}
	return s.current
}

// step raises the damping until a step lowers the cost, and takes that step.
// It reports false if there is none.
func (s *marquardtSearch) step(ctx context.Context) (bool, error) {
	columns, err := s.jacobian(ctx)
	if err != nil {
		return false, err
	}
	moving, columns := s.dropBlocked(columns)
	if len(moving) == 0 {
		return false, nil
	}
	system, err := newDampedSystem(columns, s.current.residual)
	if err != nil {
		return false, err
	}
	if s.damping == 0 {
		s.damping = marquardtFirstDamping * system.values[0] * system.values[0]
	}
	for range marquardtTrials {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		model := slices.Clone(s.current.model)
		for k, change := range system.solve(s.damping, s.settings.SecondOrder) {
			j := moving[k]
			u := s.problem.Unknowns[j]
			model[j] = min(max(model[j]+change*u.stepScale(), u.Min), u.Max)
		}
		if trial, err := s.evaluate(model); err == nil && trial.cost < s.current.cost {
			s.current = trial
			s.damping /= 3
			return true, nil
		}
		s.damping *= 4
	}
	return false, nil
}

// dropBlocked leaves out the unknowns that have no effect, or that sit on a
// bound which the gradient pushes against.
func (s *marquardtSearch) dropBlocked(columns [][]float64) (moving []int, kept [][]float64) {
	for k, j := range s.free {
		u, value := s.problem.Unknowns[j], s.current.model[j]
		push := floats.Dot(columns[k], s.current.residual)
		if (value <= u.Min && push <= 0) || (value >= u.Max && push >= 0) || floats.Norm(columns[k], 2) == 0 {
			continue
		}
		moving, kept = append(moving, j), append(kept, columns[k])
	}
	return moving, kept
}

// A dampedSystem is a decomposed linear problem, cheap to solve at any damping.
type dampedSystem struct {
	v         mat.Dense
	values    []float64    // singular values, falling
	projected mat.VecDense // U' d
}

func newDampedSystem(columns [][]float64, residual []float64) (*dampedSystem, error) {
	a := mat.NewDense(len(residual), len(columns), nil)
	for k, column := range columns {
		a.SetCol(k, column)
	}
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDThin) {
		return nil, errors.New("least squares: the singular value decomposition failed")
	}
	system := &dampedSystem{values: svd.Values(nil)}
	svd.VTo(&system.v)
	var u mat.Dense
	svd.UTo(&u)
	system.projected.MulVec(u.T(), mat.NewVecDense(len(residual), residual))
	return system, nil
}

func (d *dampedSystem) solve(damping float64, secondOrder bool) []float64 {
	weights := mat.NewVecDense(len(d.values), nil)
	for i, value := range d.values {
		if value == 0 {
			continue
		}
		ratio := damping / (value * value)
		if secondOrder {
			ratio *= ratio
		}
		weights.SetVec(i, d.projected.AtVec(i)/value/(1+ratio))
	}
	var step mat.VecDense
	step.MulVec(&d.v, weights)
	return step.RawVector().Data
}
