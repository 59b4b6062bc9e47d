package optimize

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
)

// A loaded string over a flat floor touches it in the middle, and is a parabola
// on either side that meets the floor without a kink.
func TestDescentSolvesTheObstacleProblem(t *testing.T) {
	const n, load, floor = 399, 16.0, -0.5
	const h = 1.0 / (n + 1)
	result, err := Descent{Iterations: 5000, Tolerance: 1e-13}.Minimize(t.Context(), SmoothProblem{
		Start: make([]float64, n),
		Min:   slices.Repeat([]float64{floor}, n),
		Cost: func(gradient, u []float64) float64 {
			energy := u[n-1] * u[n-1] / (2 * h)
			for i := range u {
				var left, right float64
				if i > 0 {
					left = u[i-1]
				}
				if i < n-1 {
					right = u[i+1]
				}
				energy += (u[i]-left)*(u[i]-left)/(2*h) + load*h*u[i]
				gradient[i] = (2*u[i]-left-right)/h + load*h
			}
			return energy
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	contact := math.Sqrt(-2 * floor / load)
	for i, got := range result.Model {
		x := float64(min(i+1, n-i)) * h
		checkFitted(t, "height", got, floor+load/2*math.Pow(max(contact-x, 0), 2), 1e-5)
	}
}

func TestDescentFollowsAValleyPastFailedModels(t *testing.T) {
	problem := SmoothProblem{
		Start: []float64{-1.2, 1},
		Cost: func(gradient, m []float64) float64 {
			if m[1] > 1.2 {
				return math.NaN()
			}
			bend := m[1] - m[0]*m[0]
			gradient[0], gradient[1] = -400*m[0]*bend-2*(1-m[0]), 200*bend
			return 100*bend*bend + (1-m[0])*(1-m[0])
		},
	}
	result, err := Descent{}.Minimize(t.Context(), problem)
	if err != nil || result.Failures == 0 {
		t.Fatalf("error %v after %d failed models", err, result.Failures)
	}
	checkFitted(t, "x", result.Model[0], 1, 1e-6)

	problem.Min, problem.Max = []float64{-2, -2}, []float64{0.5, 1.1}
	if result, err = (Descent{}).Minimize(t.Context(), problem); err != nil {
		t.Fatal(err)
	}
	checkFitted(t, "bounded x", result.Model[0], 0.5, 0)
	checkFitted(t, "y", result.Model[1], 0.25, 1e-6)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := (Descent{}).Minimize(ctx, problem); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled search gave %v", err)
	}
}
