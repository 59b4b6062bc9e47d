// Package corner evaluates, on lattices, the function whose signed sum over a
// prism's eight corners is the prism's vertical attraction.
package corner

import "seisd/internal/vec"

// A Lattice is every pairing of some x and y at one depth, x fastest.
type Lattice struct{ x, y, z []float64 }

// NewLattice pairs the coordinates.
func NewLattice(x, y []float64) Lattice {
	l := Lattice{z: make([]float64, len(x)*len(y))}
	for _, north := range y {
		l.x = append(l.x, x...)
		for range x {
			l.y = append(l.y, north)
		}
	}
	return l
}

// Len is the number of nodes.
func (l Lattice) Len() int { return len(l.z) }

// Values fills dst with the value of each node, lying at the given depth below
// a station at (x0, y0).
func (l Lattice) Values(dst []float64, x0, y0, depth float64) {
	vec.Corners(dst[:l.Len()], l.x, l.y, l.z, [3]float64{x0, y0, -depth})
}

// Cells turns values at the nodes of a lattice of nx by ny cells into the
// integral of 1/r over each cell.
func Cells(dst, nodes []float64, nx, ny int) {
	for j := range ny {
		south, north := nodes[j*(nx+1):], nodes[(j+1)*(nx+1):]
		for i := range nx {
			dst[j*nx+i] = (north[i+1] - north[i]) - (south[i+1] - south[i])
		}
	}
}
