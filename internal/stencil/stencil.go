// Package stencil interpolates from the nodes of a lattice to scattered points.
package stencil

import "sort"

// Weights interpolate along one axis from the nodes that start at First.
type Weights struct {
	First  int
	Values []float64
}

// Lagrange returns the weights of the polynomial through the given number of
// nodes around x, or through all if there are fewer. The nodes increase.
func Lagrange(nodes []float64, x float64, count int) Weights {
	count = min(count, len(nodes))
	first := min(max(sort.SearchFloat64s(nodes, x)-count/2, 0), len(nodes)-count)
	nodes = nodes[first : first+count]
	w := Weights{first, make([]float64, count)}
	for i, own := range nodes {
		w.Values[i] = 1
		for j, other := range nodes {
			if j != i {
				w.Values[i] *= (x - other) / (own - other)
			}
		}
	}
	return w
}

// A Stencil interpolates to one point from planes of nodes, x fastest.
type Stencil struct{ X, Y, Z Weights }

// Gather returns the value at the point. A plane's rows are stride apart.
func (s Stencil) Gather(planes [][]float64, stride int) float64 {
	sum := 0.0
	for k, wz := range s.Z.Values {
		for j, wy := range s.Y.Values {
			row, along := planes[s.Z.First+k][(s.Y.First+j)*stride+s.X.First:], 0.0
			for i, wx := range s.X.Values {
				along += wx * row[i]
			}
			sum += wz * wy * along
		}
	}
	return sum
}

// Scatter is the transpose of Gather: it adds the value's shares to the nodes.
func (s Stencil) Scatter(planes [][]float64, stride int, value float64) {
	for k, wz := range s.Z.Values {
		for j, wy := range s.Y.Values {
			row, share := planes[s.Z.First+k][(s.Y.First+j)*stride+s.X.First:], wz*wy*value
			for i, wx := range s.X.Values {
				row[i] += wx * share
			}
		}
	}
}

// Steps returns count values that start at first and are step apart.
func Steps(first, step float64, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = first + float64(i)*step
	}
	return values
}

// Planes returns count slices of the given size.
func Planes(count, size int) [][]float64 {
	planes := make([][]float64, count)
	for i := range planes {
		planes[i] = make([]float64, size)
	}
	return planes
}
