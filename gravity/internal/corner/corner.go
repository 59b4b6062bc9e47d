// Package corner evaluates the function whose signed sum over a prism's eight
// corners is the prism's vertical attraction.
package corner

import "math"

// tiny, added to z², keeps every term finite on faces, edges and corners,
// where the term's leading factor is zero.
const tiny = 1e-200

// Value is the integral of 1/r over the rectangle from (0, 0) to (x, y) at
// depth z below the station:
//
//	x asinh(y/√(x²+z²)) + y asinh(x/√(y²+z²)) - z atan(xy/(zr))
//
// It differs from the usual x ln(y+r) + ... by terms that cancel over a prism,
// and has no cancellation of its own for negative x or y.
func Value(x, y, z float64) float64 {
	ax, ay, az := math.Abs(x), math.Abs(y), math.Abs(z)
	zz := z*z + tiny
	xz, yz := x*x+zz, y*y+zz
	r := math.Sqrt(xz + y*y)
	value := ax*math.Log((r+ay)*(r+ay)/xz)/2 + ay*math.Log((r+ax)*(r+ax)/yz)/2 - az*math.Atan(ax*ay/(az*r+tiny))
	if (x < 0) != (y < 0) {
		return -value
	}
	return value
}

// Values sets dst[i] to Value(x[i]-x0, y[i]-y0, z[i]-z0).
func Values(dst, x, y, z []float64, x0, y0, z0 float64) {
	x, y, z = x[:len(dst)], y[:len(dst)], z[:len(dst)]
	for i := vectorValues(dst, x, y, z, x0, y0, z0); i < len(dst); i++ {
		dst[i] = Value(x[i]-x0, y[i]-y0, z[i]-z0)
	}
}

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
	Values(dst[:l.Len()], l.x, l.y, l.z, x0, y0, -depth)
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
