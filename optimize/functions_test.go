package optimize

import (
	"context"
	"math"
	"slices"
)

// The standard functions all have a least value of 0.

func rastrigin(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += 10 + v*v - 10*math.Cos(2*math.Pi*v)
	}
	return sum
}

func ackley(x []float64) float64 {
	var squares, cosines float64
	for _, v := range x {
		squares += v * v
		cosines += math.Cos(2 * math.Pi * v)
	}
	n := float64(len(x))
	return 20 + math.E - 20*math.Exp(-0.2*math.Sqrt(squares/n)) - math.Exp(cosines/n)
}

// schwefel has its minimum near a bound and far from the second best.
func schwefel(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += 418.9828872724339 - v*math.Sin(math.Sqrt(math.Abs(v)))
	}
	return sum
}

func rosenbrock(x []float64) float64 {
	sum := 0.0
	for i := 1; i < len(x); i++ {
		valley, along := x[i]-x[i-1]*x[i-1], 1-x[i-1]
		sum += 100*valley*valley + along*along
	}
	return sum
}

func problemOf(cost func([]float64) float64, size int, parameter Parameter) Problem {
	return Problem{
		Parameters:   slices.Repeat([]Parameter{parameter}, size),
		NewObjective: func() Objective { return Objective{Cost: cost} },
	}
}

type method interface {
	Minimize(context.Context, Problem, Options) (Result, error)
}

func mustMinimize(t interface {
	Helper()
	Fatal(...any)
}, m method, problem Problem, options Options) Result {
	t.Helper()
	result, err := m.Minimize(context.Background(), problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}
