package optimize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A SmoothProblem is a cost with a known gradient, over more unknowns than a
// Jacobian could hold.
type SmoothProblem struct {
	Start []float64 // copied, and moved within the bounds
	// Min and Max bound each unknown, and fix it where they are equal. Nil means
	// no bound on that side.
	Min, Max []float64
	// Cost overwrites gradient, and does not keep or change model. NaN or an
	// infinity marks a failed model, which the search steps back from.
	Cost func(gradient, model []float64) float64
}

// Descent is a local search: limited-memory BFGS, projected on to the bounds.
// The zero value is ready to use.
type Descent struct {
	Iterations int // at most; 1000 if zero
	// Tolerance ends the search once ten steps together lower the cost by less
	// than this share of it; 1e-6 if zero.
	Tolerance float64
}

const (
	descentMemory   = 8  // steps that shape the next direction
	descentWindow   = 10 // steps over which convergence is judged
	descentHalvings = 40
)

// Minimize returns the nearest minimum. The result has no history.
func (d Descent) Minimize(ctx context.Context, problem SmoothProblem) (Result, error) {
	if err := problem.check(); err != nil {
		return Result{}, err
	}
	n := len(problem.Start)
	s := &descentSearch{
		SmoothProblem: problem,
		result:        Result{Model: slices.Clone(problem.Start), Stop: StopLimit},
		gradient:      make([]float64, n), direction: make([]float64, n),
		trial: make([]float64, n), trialGradient: make([]float64, n),
	}
	s.project(s.result.Model)
	if s.result.Cost = s.evaluate(s.gradient, s.result.Model); math.IsInf(s.result.Cost, 0) {
		return Result{}, ErrNoModel
	}
	costs := []float64{s.result.Cost}
	for range cmp.Or(d.Iterations, 1000) {
		if err := ctx.Err(); err != nil {
			s.result.Stop = StopCancelled
			return s.result, err
		}
		moved := s.step()
		if !moved && len(s.memory) > 0 { // the bounds may have made the memory misleading
			s.memory = s.memory[:0]
			moved = s.step()
		}
		costs = append(costs, s.result.Cost)
		if past := len(costs) - 1 - descentWindow; !moved ||
			past >= 0 && costs[past]-s.result.Cost <= cmp.Or(d.Tolerance, 1e-6)*math.Abs(s.result.Cost) {
			s.result.Stop = StopStall
			break
		}
	}
	return s.result, nil
}

func (p SmoothProblem) check() error {
	n := len(p.Start)
	if n == 0 || p.Cost == nil {
		return errors.New("optimize: the problem has no unknowns or no cost")
	}
	if p.Min != nil && len(p.Min) != n || p.Max != nil && len(p.Max) != n {
		return fmt.Errorf("optimize: %d lower and %d upper bounds for %d unknowns", len(p.Min), len(p.Max), n)
	}
	for i := range min(len(p.Min), len(p.Max)) {
		if !(p.Min[i] <= p.Max[i]) {
			return fmt.Errorf("optimize: unknown %d: lower bound %g is above upper bound %g", i, p.Min[i], p.Max[i])
		}
	}
	return nil
}

func (p SmoothProblem) project(model []float64) {
	for i, lower := range p.Min {
		if model[i] < lower {
			model[i] = lower
		}
	}
	for i, upper := range p.Max {
		if model[i] > upper {
			model[i] = upper
		}
	}
}

// A secant is a past step and the change of gradient along it.
type secant struct {
	step, change []float64
	curvature    float64 // step·change
}

type descentSearch struct {
	SmoothProblem
	result               Result
	gradient, direction  []float64
	trial, trialGradient []float64
	blocked              []int // on a bound that the gradient pushes against
	memory               []secant
}

func (s *descentSearch) evaluate(gradient, model []float64) float64 {
	s.result.Evaluations++
	cost := s.Cost(gradient, model)
	if math.IsNaN(cost) || math.IsInf(cost, 0) {
		s.result.Failures++
		return failed
	}
	return cost
}

func (s *descentSearch) mask(values []float64) {
	for _, i := range s.blocked {
		values[i] = 0
	}
}

// aim sets the direction by the two-loop recursion, over the unknowns that can move.
func (s *descentSearch) aim() {
	s.blocked = s.blocked[:0]
	for i, x := range s.result.Model {
		if g := s.gradient[i]; s.Min != nil && x <= s.Min[i] && g >= 0 || s.Max != nil && x >= s.Max[i] && g <= 0 {
			s.blocked = append(s.blocked, i)
		}
	}
	d := floats.ScaleTo(s.direction, -1, s.gradient)
	s.mask(d)
	if len(s.memory) == 0 {
		if size := floats.Norm(d, math.Inf(1)); size > 0 {
			floats.Scale(1/size, d)
		}
		return
	}
	var shares [descentMemory]float64
	for i, past := range slices.Backward(s.memory) {
		shares[i] = floats.Dot(past.step, d) / past.curvature
		floats.AddScaled(d, -shares[i], past.change)
	}
	s.mask(d)
	last := s.memory[len(s.memory)-1]
	floats.Scale(last.curvature/floats.Dot(last.change, last.change), d)
	for i, past := range s.memory {
		floats.AddScaled(d, shares[i]-floats.Dot(past.change, d)/past.curvature, past.step)
	}
	s.mask(d)
}

// step halves the step until it lowers the cost enough, and reports whether it did.
func (s *descentSearch) step() bool {
	s.aim()
	model := s.result.Model
	if !(floats.Dot(s.direction, s.gradient) < 0) {
		return false
	}
	for halving := range descentHalvings {
		floats.AddScaledTo(s.trial, model, math.Ldexp(1, -halving), s.direction)
		s.project(s.trial)
		expected := 0.0
		for i, g := range s.gradient {
			expected += g * (s.trial[i] - model[i])
		}
		if expected >= 0 {
			continue
		}
		const enough = 1e-4 // of the decrease that the gradient promises
		if cost := s.evaluate(s.trialGradient, s.trial); cost < s.result.Cost+enough*expected {
			s.remember()
			s.result.Model, s.trial, s.result.Cost = s.trial, model, cost
			s.gradient, s.trialGradient = s.trialGradient, s.gradient
			return true
		}
	}
	return false
}

func (s *descentSearch) remember() {
	var next secant
	if len(s.memory) == descentMemory {
		next = s.memory[0]
		s.memory = slices.Delete(s.memory, 0, 1)
	} else {
		next = secant{step: make([]float64, len(s.trial)), change: make([]float64, len(s.trial))}
	}
	floats.SubTo(next.step, s.trial, s.result.Model)
	floats.SubTo(next.change, s.trialGradient, s.gradient)
	s.mask(next.change)
	if next.curvature = floats.Dot(next.step, next.change); next.curvature > 0 {
		s.memory = append(s.memory, next)
	} else {
		s.memory = s.memory[:0] // the cost is not convex here
	}
}
