package optimize

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
)

func eachMethod(t *testing.T, test func(t *testing.T, m method)) {
	for name, m := range map[string]method{
		"GA":        GA{Population: 30, Generations: 40},
		"GA, blend": GA{Population: 30, Generations: 40, Crossover: Blend, Elite: -1},
		"GA, paper": GA{Population: 30, Generations: 40, Selection: Roulette, Crossover: OnePoint, Mutation: Dynamic, Cache: true},
		"annealing": Annealing{Temperatures: 30, Sweeps: 10, Adjustments: 2, Chains: 3},
	} {
		t.Run(name, func(t *testing.T) { test(t, m) })
	}
}

func mixedProblem(cost func([]float64) float64) Problem {
	problem := problemOf(cost, 0, Parameter{})
	problem.Parameters = []Parameter{Real(-3, 4), Integer(-3, 5), Binary(-1, 2.5, 3), Stepped(-1, 1, 5), Real(2, 2), Binary(0, 1, 1)}
	return problem
}

func TestSameResultAtAnyThreadCount(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		problem := mixedProblem(nil)
		problem.NewObjective = func() Objective {
			workspace := make([]float64, len(problem.Parameters)) // sharing it would be a race
			return Objective{
				Cost:    func(x []float64) float64 { copy(workspace, x); return rastrigin(workspace) },
				Improve: func(x []float64, rng *rand.Rand) { x[0] += rng.NormFloat64() / 100 },
			}
		}
		want := mustMinimize(t, m, problem, Options{Seed: 7, Threads: 1})
		for _, threads := range []int{2, 7} {
			if got := mustMinimize(t, m, problem, Options{Seed: 7, Threads: threads}); !reflect.DeepEqual(got, want) {
				t.Errorf("%d threads give another result than one", threads)
			}
		}
	})
}

func TestOnlyAllowedValuesAreTriedAndAllAreCounted(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		var calls atomic.Int64
		problem := mixedProblem(func(x []float64) float64 {
			calls.Add(1)
			onGrid := func(v, lower, upper, step float64) bool { return v >= lower && v <= upper && math.Mod(v, step) == 0 }
			if !(x[0] >= -3 && x[0] <= 4 && onGrid(x[1], -3, 5, 1) && onGrid(x[2], -1, 2.5, 0.5) &&
				onGrid(x[3], -1, 1, 0.5) && x[4] == 2 && onGrid(x[5], 0, 1, 1)) {
				t.Errorf("%g is not allowed", x)
			}
			return rastrigin(x)
		})
		problem.Starts = [][]float64{{9, 0.4, math.NaN(), 0.1, 0, 0.7}}
		var reported []Iteration
		got := mustMinimize(t, m, problem, Options{Progress: func(i Iteration) { reported = append(reported, i) }})
		if got.Evaluations != int(calls.Load()) || got.Cost != rastrigin(got.Model) {
			t.Errorf("%d evaluations for %d calls; cost %g for a model of cost %g", got.Evaluations, calls.Load(), got.Cost, rastrigin(got.Model))
		}
		if !slices.Equal(reported, got.History) || reported[len(reported)-1].Best != got.Cost {
			t.Errorf("progress %v differs from history %v", reported, got.History)
		}
	})
}

func TestFailedModelsDoNotStopASearch(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		got := mustMinimize(t, m, problemOf(func(x []float64) float64 {
			if x[0] < 0.5 {
				return math.NaN()
			} else if x[1] < 0.5 {
				return math.Inf(-1)
			}
			return x[0] + x[1]
		}, 2, Real(0, 1)), Options{})
		if !(got.Cost >= 1 && got.Cost < 1.1) || got.Failures == 0 {
			t.Errorf("cost %g after %d failures, want about 1", got.Cost, got.Failures)
		}
		hopeless := problemOf(func([]float64) float64 { return math.NaN() }, 2, Real(0, 1))
		if _, err := m.Minimize(t.Context(), hopeless, Options{}); !errors.Is(err, ErrNoModel) {
			t.Errorf("when all models fail: %v", err)
		}
	})
}

func TestStops(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		problem := mixedProblem(rastrigin)
		if got := mustMinimize(t, m, problem, Options{Stall: 2, Tolerance: 1e6}); got.Stop != StopStall || len(got.History) != 3 {
			t.Errorf("stall: %s after %d iterations", got.Stop, len(got.History))
		}
		problem.Starts = [][]float64{{0, 0, 0, 0, 2, 0}}
		if got := mustMinimize(t, m, problem, Options{Target: new(4.0)}); got.Stop != StopTarget || len(got.History) != 1 {
			t.Errorf("starting at the target: %s after %d iterations", got.Stop, len(got.History))
		}
		ctx, cancel := context.WithCancel(t.Context())
		got, err := m.Minimize(ctx, problem, Options{Progress: func(Iteration) { cancel() }})
		if !errors.Is(err, context.Canceled) || got.Stop != StopCancelled || len(got.History) != 1 || got.Cost != 4 {
			t.Errorf("cancelled: %v, %s after %d iterations at cost %g", err, got.Stop, len(got.History), got.Cost)
		}
	})
}

func TestPanicReachesTheCaller(t *testing.T) {
	eachMethod(t, func(t *testing.T, m method) {
		defer func() {
			if cause, _ := recover().(string); !strings.Contains(cause, "broken objective") {
				t.Errorf("recovered %q", cause)
			}
		}()
		mustMinimize(t, m, mixedProblem(func([]float64) float64 { panic("broken objective") }), Options{Threads: 3})
	})
}

func TestBadSettingsAreRefused(t *testing.T) {
	good := problemOf(rastrigin, 2, Real(0, 1))
	shortStart := good
	shortStart.Starts = [][]float64{{1}}
	for _, tc := range []struct {
		m       method
		problem Problem
		want    string
	}{
		{GA{}, Problem{}, "no parameters"},
		{GA{}, problemOf(rastrigin, 1, Integer(2, 1)), "above upper bound"},
		{GA{}, problemOf(rastrigin, 1, Real(0, math.Inf(1))), "not finite"},
		{GA{}, problemOf(rastrigin, 1, Binary(0, 1, 31)), "30 bits"},
		{GA{}, shortStart, "1 values for 2"},
		{GA{Population: 1}, good, "population"},
		{GA{Population: 1 << 30}, good, "2 GB"},
		{GA{Elite: 100}, good, "elite"},
		{GA{MutationRate: math.NaN()}, good, "probability"},
		{Annealing{Cooling: 1}, good, "cooling"},
		{Annealing{Temperature: -1}, good, "temperature"},
		{Annealing{Sweeps: -1}, good, "positive"},
		{Grid{Points: -1}, good, "points"},
		{Grid{}, problemOf(rastrigin, 100, Real(0, 1)), "nodes"},
	} {
		if _, err := tc.m.Minimize(t.Context(), tc.problem, Options{}); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("got %v, want an error with %q", err, tc.want)
		}
	}
}
