package optimize_test

import (
	"context"
	"fmt"
	"math"

	"seisd/optimize"
)

// Find the best model, then describe all whose cost is at most 1.
func Example() {
	ctx, options := context.Background(), optimize.Options{Seed: 1}
	problem := optimize.Problem{
		Parameters: []optimize.Parameter{optimize.Real(-10, 10), optimize.Integer(0, 20)},
		NewObjective: func() optimize.Objective {
			return optimize.Objective{Cost: func(m []float64) float64 { return math.Abs(m[0]-3) + 2*math.Abs(m[1]-7) }}
		},
	}
	best, err := optimize.GA{}.Minimize(ctx, problem, options)
	if err != nil {
		panic(err)
	}

	problem.Starts = [][]float64{best.Model}
	ensemble, err := optimize.Sampler{MaxCost: new(1.0)}.Sample(ctx, problem, options)
	if err != nil {
		panic(err)
	}
	first := ensemble.Statistics(func(m []float64) float64 { return m[0] })
	fmt.Printf("best %.2f, first parameter %.1f ± %.1f\n", best.Model, first.Mean, first.Std)
	// Output: best [3.00 7.00], first parameter 3.0 ± 0.6
}
