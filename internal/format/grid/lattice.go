package grid

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"seisd/gravity"
)

// ErrScattered means that samples do not lie on the nodes of a grid.
var ErrScattered = errors.New("the points are not on an evenly spaced grid")

// A grid may leave out nodes, but no more than it would take to hide scatter.
const nodesPerSample = 5

// Grid arranges the samples, in any order, on their evenly spaced nodes. Nodes
// that are left out are gaps. Coordinates may be rounded by a few hundredths of
// the spacing.
func (s *Samples) Grid() (gravity.Grid, error) {
	var g gravity.Grid
	var evenX, evenY bool
	g.X0, g.DX, g.NX, evenX = fitSpacing(s.X)
	g.Y0, g.DY, g.NY, evenY = fitSpacing(s.Y)
	if !evenX || !evenY || g.NX*g.NY > nodesPerSample*len(s.X) {
		return g, ErrScattered
	}
	g.Values = slices.Repeat([]float64{math.NaN()}, g.NX*g.NY)
	for i, value := range s.Values {
		node := int(math.Round((s.Y[i]-g.Y0)/g.DY))*g.NX + int(math.Round((s.X[i]-g.X0)/g.DX))
		if err := place(g.Values, node, value); err != nil {
			return g, fmt.Errorf("the node at (%g, %g) %w", s.X[i], s.Y[i], err)
		}
	}
	return g, nil
}

func place(values []float64, node int, value float64) error {
	switch held := values[node]; {
	case math.IsNaN(value):
	case !math.IsNaN(held) && held != value:
		return fmt.Errorf("has two values, %g and %g", held, value)
	default:
		values[node] = value
	}
	return nil
}

// distinct sorts the values and drops those that differ by rounding alone.
func distinct(values []float64) []float64 {
	sorted := slices.Compact(slices.Sorted(slices.Values(values)))
	tolerance := 1e-7 * (sorted[len(sorted)-1] - sorted[0])
	return slices.CompactFunc(sorted, func(a, b float64) bool { return math.Abs(a-b) <= tolerance })
}

func fitSpacing(values []float64) (first, step float64, count int, even bool) {
	places := distinct(values)
	if len(places) < 2 {
		return 0, 0, 0, false
	}
	gaps := make([]float64, len(places)-1)
	for i := range gaps {
		gaps[i] = places[i+1] - places[i]
	}
	least, steps := slices.Min(gaps), 0.0
	for _, gap := range gaps {
		steps += math.Round(gap / least)
	}
	first, step = places[0], (places[len(places)-1]-places[0])/steps
	const rounding = 0.05 // of a step
	even = steps < nodesPerSample*float64(len(places)) &&
		!slices.ContainsFunc(places, func(p float64) bool { return math.Abs(math.Remainder(p-first, step)) > rounding*step })
	return first, step, int(steps) + 1, even
}

// Volume arranges the samples, in any order, on their three axes, which may be
// unevenly spaced. Nodes that are left out are gaps.
func (s *Samples) Volume() (gravity.Volume, error) {
	if s.Z == nil {
		return gravity.Volume{}, errors.New("a 3-D model needs depths, and the file has none")
	}
	v := gravity.Volume{X: distinct(s.X), Y: distinct(s.Y), Z: distinct(s.Z)}
	size := float64(len(v.X)) * float64(len(v.Y)) * float64(len(v.Z))
	if size > nodesPerSample*float64(len(s.X)) || min(len(v.X), len(v.Y), len(v.Z)) < 2 {
		return v, fmt.Errorf("the %d points, at %d x, %d y and %d depths, are not the nodes of a 3-D grid", len(s.X), len(v.X), len(v.Y), len(v.Z))
	}
	index := func(axis []float64, value float64) int { // distinct keeps the least of near values
		i, found := slices.BinarySearch(axis, value)
		if !found {
			i--
		}
		return i
	}
	v.Values = slices.Repeat([]float64{math.NaN()}, int(size))
	for i, value := range s.Values {
		node := (index(v.Z, s.Z[i])*len(v.Y)+index(v.Y, s.Y[i]))*len(v.X) + index(v.X, s.X[i])
		if err := place(v.Values, node, value); err != nil {
			return v, fmt.Errorf("the node at (%g, %g, %g) %w", s.X[i], s.Y[i], s.Z[i], err)
		}
	}
	return v, nil
}
