package optimize

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"
)

func TestGridVisitsEveryNodeInOrder(t *testing.T) {
	problem := problemOf(func(x []float64) float64 {
		if x[1] == 3 {
			return math.NaN()
		}
		return rastrigin(x)
	}, 0, Parameter{})
	problem.Parameters = []Parameter{Real(-1, 1), Integer(-3, 3), Real(2, 2)}
	var want, visited [][]float64
	for x := -1.0; x <= 1; x += 0.5 {
		for y := -3.0; y <= 3; y++ {
			want = append(want, []float64{x, y, 2})
		}
	}
	grid := Grid{Points: 5, Visit: func(x []float64, _ float64) { visited = append(visited, slices.Clone(x)) }}
	got := mustMinimize(t, grid, problem, Options{Threads: 3})
	if !reflect.DeepEqual(visited, want) {
		t.Errorf("visited %g", visited)
	}
	if !slices.Equal(got.Model, []float64{0, 0, 2}) || got.Evaluations != 35 || got.Failures != 5 {
		t.Errorf("result %+v", got)
	}

	ctx, cancel := context.WithCancel(t.Context())
	got, err := grid.Minimize(ctx, problem, Options{Progress: func(Iteration) { cancel() }})
	if !errors.Is(err, context.Canceled) || got.Evaluations >= 35 {
		t.Errorf("cancelled: %v after %d evaluations", err, got.Evaluations)
	}
}
