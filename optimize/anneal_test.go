package optimize

import (
	"math"
	"testing"
)

func TestAnnealingFindsGlobalMinima(t *testing.T) {
	for _, tc := range []struct {
		name    string
		problem Problem
		limit   float64 // far below the second-best minimum
	}{
		{"Rastrigin", problemOf(rastrigin, 4, Real(-4, 5.12)), 0.001},
		{"Ackley", problemOf(ackley, 6, Real(-20, 32)), 0.001},
		{"Schwefel", problemOf(schwefel, 6, Real(-500, 500)), 0.01},
		{"Schwefel, integer", problemOf(schwefel, 6, Integer(-500, 500)), 0.01},
		{"Rosenbrock", problemOf(rosenbrock, 2, Real(-2, 2)), 0.001},
	} {
		t.Run(tc.name, func(t *testing.T) {
			for seed := range uint64(3) {
				if got := mustMinimize(t, Annealing{}, tc.problem, Options{Seed: seed}); !(got.Cost < tc.limit) {
					t.Errorf("seed %d: cost %g at %g, want under %g", seed, got.Cost, got.Model, tc.limit)
				}
			}
		})
	}
}

// In equilibrium each quadratic degree of freedom holds T/2. Widths a thousand
// times apart reach it only if the steps adjust.
func TestAnnealingObeysEquipartition(t *testing.T) {
	bowl := func(x []float64) float64 { return x[0]*x[0] + 1e6*x[1]*x[1] }
	const temperature = 0.01
	got := mustMinimize(t, Annealing{Temperature: temperature, Temperatures: 1, Adjustments: 20, Chains: 1000},
		problemOf(bowl, 2, Real(-5, 5)), Options{})
	if mean := got.History[0].Mean; !(math.Abs(mean/temperature-1) < 0.1) { // 3 standard errors
		t.Errorf("mean cost %g, want %g", mean, temperature)
	}
}

func TestAnnealingDoesNotStallWhileWarm(t *testing.T) {
	problem := problemOf(rastrigin, 2, Real(-5, 5))
	problem.Starts = [][]float64{{0, 0}} // so the best never improves
	got := mustMinimize(t, Annealing{Temperature: 10}, problem, Options{Stall: 4, Tolerance: 1e-3})
	if got.Stop != StopStall || len(got.History) < 40 { // 10 × 0.85^40 = 0.015
		t.Errorf("%s after %d temperatures", got.Stop, len(got.History))
	}
}
