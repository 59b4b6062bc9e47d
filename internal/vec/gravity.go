package vec

import "math"

// gravityBlock is how many values the gravity kernels do at a time. A last,
// shorter block is padded, so that no result depends on its place in a slice.
const gravityBlock = 16

// tiny keeps every term finite on faces, edges and corners, where the term's
// leading factor is zero.
const tiny = 1e-200

func padded(values []float64) (block [gravityBlock]float64) {
	copy(block[:], values)
	return block
}

// Corners sets dst[i] to the integral of 1/r over the rectangle from (0, 0) to
// (x, y) at depth z, where these are x[i], y[i] and z[i] less the station's:
//
//	x asinh(y/√(x²+z²)) + y asinh(x/√(y²+z²)) - z atan(xy/(zr))
//
// It differs from the usual x ln(y+r) + ... by terms that cancel over a prism,
// and has no cancellation of its own for negative x or y.
func Corners(dst, x, y, z []float64, station [3]float64) {
	x, y, z = x[:len(dst):len(x)], y[:len(dst):len(y)], z[:len(dst):len(z)]
	if !useAVX2 {
		for i := range dst {
			dst[i] = corner(x[i]-station[0], y[i]-station[1], z[i]-station[2])
		}
		return
	}
	n := len(dst) / gravityBlock * gravityBlock
	if n > 0 {
		cornersAVX2(&dst[0], &x[0], &y[0], &z[0], n, &station)
	}
	if n < len(dst) {
		last, x, y, z := padded(nil), padded(x[n:]), padded(y[n:]), padded(z[n:])
		cornersAVX2(&last[0], &x[0], &y[0], &z[0], gravityBlock, &station)
		copy(dst[n:], last[:])
	}
}

func corner(x, y, z float64) float64 {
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

// AddEdge adds to dst[i] factor times the integral of z dθ along a straight edge,
// as seen from a station at (x[i], z[i]). The edge's ends are given as (x, z).
func AddEdge(dst, x, z []float64, from, to [2]float64, factor float64) {
	x, z = x[:len(dst):len(x)], z[:len(dst):len(z)]
	dx, dz := to[0]-from[0], to[1]-from[1]
	length2 := dx*dx + dz*dz
	if length2 < tiny {
		return
	}
	scale := factor / length2
	if useAVX2 {
		edge := [...]float64{from[0], from[1], to[0], to[1], dx, dz, scale}
		n := len(dst) / gravityBlock * gravityBlock
		if n > 0 {
			addEdgeAVX2(&dst[0], &x[0], &z[0], n, &edge)
		}
		if n < len(dst) {
			last, x, z := padded(dst[n:]), padded(x[n:]), padded(z[n:])
			addEdgeAVX2(&last[0], &x[0], &z[0], gravityBlock, &edge)
			copy(dst[n:], last[:])
		}
		return
	}
	for i := range dst {
		x1, z1, x2, z2 := from[0]-x[i], from[1]-z[i], to[0]-x[i], to[1]-z[i]
		cross := x1*z2 - x2*z1
		if math.Abs(cross) < 1e-100 { // an edge in line with the station adds nothing
			continue
		}
		term := dz*math.Log((x2*x2+z2*z2+tiny)/(x1*x1+z1*z1+tiny))/2 - dx*math.Atan2(cross, x1*x2+z1*z2)
		// For a short edge this form of cross keeps more digits.
		dst[i] += scale * (x1*dz - z1*dx) * term
	}
}
