package wave2d

import (
	"math"

	"seisd/internal/spectral"
	"seisd/internal/vec"
)

const (
	lanes         = vec.Lanes
	absorberCells = spectral.AbsorberCells
)

// A grid has nodes at x = firstXKm + i·spacing and z = (k + ½)·spacing.
type grid struct {
	nx, nz              int // multiples of lanes
	firstXKm, spacingKm float64
}

func (g grid) x(i int) float64    { return g.firstXKm + float64(i)*g.spacingKm }
func (g grid) rowZ(k int) float64 { return (float64(k) + 0.5) * g.spacingKm }

// A solver is the spectral solver on a grid.
type solver struct {
	grid
	*spectral.Solver
}

// stencilReach is how many nodes on each side of a point give its value.
const stencilReach = 6

// A stencil interpolates between nodes by Lagrange's formula.
type stencil struct {
	first   int
	weights [2 * stencilReach]float32
}

// newStencil takes a position counted in nodes.
func newStencil(position float64) stencil {
	s := stencil{first: int(math.Floor(position)) - stencilReach + 1}
	for i := range s.weights {
		weight := 1.0
		for j := range s.weights {
			if j != i {
				weight *= (position - float64(s.first+j)) / float64(i-j)
			}
		}
		s.weights[i] = float32(weight)
	}
	return s
}

func (s *stencil) of(values []float32) float64 {
	return float64(vec.Dot(s.weights[:], values[s.first:]))
}

// mirrored returns the row that stands for row k above the surface.
func mirrored(k int) int { return max(k, -1-k) }

// surface sets dst to u at z = 0, a value for each column. onSurface is the
// stencil of that depth.
func (s *solver) surface(dst []float32, onSurface *stencil) {
	clear(dst)
	for strip := range s.nx / lanes {
		for k, weight := range onSurface.weights[stencilReach:] {
			vec.Axpy(dst[strip*lanes:][:lanes], 2*weight, s.U[strip*s.nz+k][:])
		}
	}
}
