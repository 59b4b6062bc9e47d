package optimize

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestGAFindsGlobalMinima(t *testing.T) {
	// Each limit is far below the second-best minimum: 0.99 for Rastrigin, 1.1
	// for Ackley and 118 for Schwefel.
	for _, tc := range []struct {
		name    string
		ga      GA
		problem Problem
		limit   float64
	}{
		{"Rastrigin", GA{}, problemOf(rastrigin, 10, Real(-4, 5.12)), 0.01},
		{"Ackley", GA{Crossover: Blend}, problemOf(ackley, 10, Real(-20, 32)), 0.01},
		{"Schwefel", GA{Selection: Roulette, Mutation: Fixed}, problemOf(schwefel, 10, Real(-500, 500)), 0.1},
		{"Rosenbrock", GA{Crossover: Blend}, problemOf(rosenbrock, 2, Real(-2, 2)), 0.001},
		{"Schwefel, integer", GA{}, problemOf(schwefel, 10, Integer(-500, 500)), 0.01},
		{"Schwefel, binary", GA{Selection: Roulette, Crossover: OnePoint, Mutation: Dynamic, Cache: true, Population: 200},
			problemOf(schwefel, 3, Binary(-500, 500, 10)), 60},
	} {
		t.Run(tc.name, func(t *testing.T) {
			for seed := range uint64(3) {
				if got := mustMinimize(t, tc.ga, tc.problem, Options{Seed: seed}); !(got.Cost < tc.limit) {
					t.Errorf("seed %d: cost %g at %g, want under %g", seed, got.Cost, got.Model, tc.limit)
				}
			}
		})
	}
}

// Each pair of lags adds an oscillating term, as in aligning narrow-band traces.
func TestGAAlignsLagsWithoutHook(t *testing.T) {
	if testing.Short() {
		t.Skip("populations of 300")
	}
	const lags, reach = 25, 60
	rng := rand.New(rand.NewPCG(1, 2))
	truth := make([]int, lags)
	for i := range truth {
		truth[i] = rng.IntN(41) - 20
	}
	correlation := make([]float64, 4*reach)
	for d := range correlation {
		correlation[d] = math.Cos(2*math.Pi*float64(d)/20) * math.Exp(-float64(d*d)/900)
	}
	cost := func(x []float64) float64 {
		sum := 0.0
		for i := range x {
			for j := range i {
				d := int(x[i]-x[j]) - truth[i] + truth[j]
				sum += 1 - correlation[max(d, -d)]
			}
		}
		return sum
	}
	for seed := range uint64(3) {
		got := mustMinimize(t, GA{Population: 300, Generations: 3000}, problemOf(cost, lags, Integer(-reach, reach)),
			Options{Seed: seed, Target: new(0.0)})
		if got.Stop != StopTarget {
			t.Errorf("seed %d: cost %g, want 0", seed, got.Cost)
		}
	}
}

func TestGASetsAThousandSwitches(t *testing.T) {
	if testing.Short() {
		t.Skip("40,000 models of 1000 genes")
	}
	wrong := func(x []float64) float64 {
		sum := 0.0
		for i, v := range x {
			sum += math.Abs(v - float64(i%3%2))
		}
		return sum
	}
	got := mustMinimize(t, GA{Generations: 400}, problemOf(wrong, 1000, Binary(0, 1, 1)), Options{Target: new(0.0)})
	if got.Cost != 0 {
		t.Errorf("%g switches are wrong", got.Cost)
	}
}

func TestCacheEvaluatesNoModelTwiceAndChangesNothingElse(t *testing.T) {
	seen := map[string]int{}
	problem := problemOf(func(x []float64) float64 {
		seen[fmt.Sprint(x)]++
		return rastrigin(x)
	}, 3, Binary(-5, 5, 4))
	cached := mustMinimize(t, GA{Cache: true, Generations: 40}, problem, Options{Threads: 1})
	if len(seen) != cached.Evaluations {
		t.Errorf("%d evaluations of %d models", cached.Evaluations, len(seen))
	}
	for model, count := range seen {
		if count > 1 {
			t.Fatalf("%s was evaluated %d times", model, count)
		}
	}
	plain := mustMinimize(t, GA{Generations: 40}, problem, Options{Threads: 1})
	same := func(a, b Iteration) bool { return a.Best == b.Best && a.Mean == b.Mean }
	if !slices.EqualFunc(plain.History, cached.History, same) || plain.Evaluations <= cached.Evaluations {
		t.Errorf("the cache changed the search or saved nothing (%d evaluations, %d without)", cached.Evaluations, plain.Evaluations)
	}
}

func TestImproveRepairsEveryModel(t *testing.T) {
	problem := problemOf(nil, 6, Integer(-9, 9))
	problem.Starts = [][]float64{{5, 4, 3, 2, 1, 0}}
	problem.NewObjective = func() Objective {
		return Objective{
			Improve: func(x []float64, _ *rand.Rand) { slices.Sort(x); x[5] += 0.3 },
			Cost: func(x []float64) float64 {
				if !slices.IsSorted(x) || x[5] != math.Round(x[5]) {
					t.Errorf("%g was not repaired", x)
				}
				return rastrigin(x)
			},
		}
	}
	mustMinimize(t, GA{Population: 16, Generations: 20}, problem, Options{})
}

func TestOnePointCutsInsideBitStrings(t *testing.T) {
	b := newBreeder(GA{}, slices.Repeat([]Parameter{Binary(0, 7, 3)}, 2))
	rng := rand.New(rand.NewPCG(1, 1))
	seen := map[int]bool{}
	for range 200 {
		child := []float64{0, 0}
		b.crossOnePoint(child, []float64{7, 7}, rng)
		seen[int(child[0])<<3|int(child[1])] = true
	}
	if got := fmt.Sprint(seen); got != "map[1:true 3:true 7:true 15:true 31:true]" {
		t.Errorf("children of 000000 and 111111: %s", got)
	}
}

func TestMutationRates(t *testing.T) {
	for _, tc := range []struct {
		mutation     Mutation
		stalled      int
		spread, want float64
	}{
		{Fixed, 12, 0, 0.05},
		{Adaptive, 0, 0, 0.05}, {Adaptive, 5, 0, 0.1}, {Adaptive, 12, 0, 0.2}, {Adaptive, 15, 0, 0.05},
		{Dynamic, 0, 0.11, 0.01}, {Dynamic, 0, 0.09, 0.1}, {Dynamic, 0, 0.019, 0.2},
	} {
		const genes = 100_000
		parents := newPopulation(2, genes)
		for j := range genes {
			parents.models[0][j], parents.models[1][j] = 10*(1-tc.spread), 10*(1+tc.spread)
		}
		b := newBreeder(GA{Mutation: tc.mutation, MutationRate: 0.05}.withDefaults(genes), slices.Repeat([]Parameter{Real(0, 20)}, genes))
		b.prepare(parents, tc.stalled)
		child := make([]float64, genes)
		b.mutate(child, rand.New(rand.NewPCG(1, 1)))
		got := float64(len(slices.DeleteFunc(child, func(x float64) bool { return x == 0 }))) / genes
		if !(math.Abs(got/tc.want-1) < 0.1) { // 3 standard deviations at the least rate
			t.Errorf("%+v: %g of the genes mutated", tc, got)
		}
	}
}

func BenchmarkGAOverhead(b *testing.B) {
	problem := problemOf(func(x []float64) float64 { return x[0] }, 25, Integer(-60, 60))
	for b.Loop() {
		mustMinimize(b, GA{Population: 300, Generations: 100}, problem, Options{Threads: 1})
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/30000, "ns/child")
}
