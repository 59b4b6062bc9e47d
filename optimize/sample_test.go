package optimize

import (
	"context"
	"errors"
	"math"
	"reflect"
	"testing"
)

func mustSample(t *testing.T, s Sampler, problem Problem, options Options) Ensemble {
	t.Helper()
	ensemble, err := s.Sample(t.Context(), problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return ensemble
}

func first(x []float64) float64 { return x[0] }

// needle is the squared radius in an oblique ellipsoid, 1 long in x[0] and a
// thousand times thinner across.
func needle(x []float64) float64 {
	sum := x[0] * x[0]
	for _, v := range x[1:] {
		sum += 1e6 * (v - x[0]) * (v - x[0])
	}
	return sum
}

func TestSamplerMatchesClosedForms(t *testing.T) {
	const size = 6
	problem := problemOf(needle, size, Real(-10, 10))
	problem.Starts = [][]float64{{0.9, 0.9, 0.9, 0.9, 0.9, 0.9}}
	for name, tc := range map[string]struct {
		sampler     Sampler
		std, high95 float64
	}{
		"uniform in a ball": {Sampler{MaxCost: new(1.0)}, 1 / math.Sqrt(size+2), 0.6664}, // Beta(3.5, 3.5)
		"Gaussian":          {Sampler{Temperature: 2}, 1, 1.96},
	} {
		for seed := range uint64(5) {
			got := mustSample(t, tc.sampler, problem, Options{Seed: seed}).Statistics(first)
			if !(got.Effective > 300 && math.Abs(got.Mean) < 4*tc.std/math.Sqrt(got.Effective) && math.Abs(got.Std/tc.std-1) < 0.08 &&
				math.Abs(got.High95/tc.high95-1) < 0.15 && math.Abs(got.Low95/tc.high95+1) < 0.15) {
				t.Errorf("%s, seed %d: %+v, want 0 ± %.3f within ± %.3f", name, seed, got, tc.std, tc.high95)
			}
		}
	}
}

func TestSamplerWeighsDiscreteValuesAndBoundsFairly(t *testing.T) {
	problem := mixedProblem(func([]float64) float64 { return 0 })
	problem.Starts = [][]float64{make([]float64, 6)}
	ensemble := mustSample(t, Sampler{MaxCost: new(0.0), Steps: 200_000, Models: 10_000}, problem, Options{})
	for i, want := range []float64{7 / math.Sqrt(12), math.Sqrt(80.0 / 12), 0.5 * math.Sqrt(63.0/12), math.Sqrt(0.5), 0, 0.5} {
		if got := ensemble.Statistics(func(x []float64) float64 { return x[i] }); !(math.Abs(got.Std-want) <= 0.03*want) {
			t.Errorf("parameter %d: std %g, want %g", i, got.Std, want)
		}
	}
}

func TestSamplerWeighsSeparatePartsBySize(t *testing.T) {
	problem := problemOf(func(x []float64) float64 { return min(math.Abs(x[0]+50), math.Abs(x[0]-50)/3) }, 1, Real(-100, 100))
	problem.Starts = [][]float64{{-50}, {0}, {50}}
	ensemble := mustSample(t, Sampler{MaxCost: new(1.0)}, problem, Options{})
	if got := ensemble.Statistics(first); !(math.Abs(got.Mean-25) < 10) {
		t.Errorf("%+v, want a mean of 25", got)
	}
}

func TestSamplerIsReproducibleAndStops(t *testing.T) {
	problem := mixedProblem(rastrigin)
	problem.Starts = [][]float64{make([]float64, 6)}
	sampler := Sampler{MaxCost: new(30.0), Steps: 4000, Models: 100}
	want := mustSample(t, sampler, problem, Options{Threads: 1})
	if got := mustSample(t, sampler, problem, Options{Threads: 3}); !reflect.DeepEqual(got, want) || len(got.Models) > 100 {
		t.Errorf("3 threads give another ensemble than one, or %d models", len(got.Models))
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := sampler.Sample(ctx, problem, Options{Progress: func(Iteration) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
	if _, err := (Sampler{MaxCost: new(1.0)}).Sample(t.Context(), problem, Options{}); !errors.Is(err, ErrNoModel) {
		t.Errorf("with no acceptable start: %v", err)
	}
}

func TestChainsThatDisagreeAreWorthLittle(t *testing.T) {
	ensemble := Ensemble{chains: 2}
	for i := range 1000 {
		ensemble.Models = append(ensemble.Models, []float64{float64(i/500) + 0.01*float64(i%2)})
	}
	if got := ensemble.Statistics(first); !(got.Effective < 3) {
		t.Errorf("%+v, want about 2 independent models", got)
	}
}
