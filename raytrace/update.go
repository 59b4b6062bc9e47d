package raytrace

import "math"

// A visit is an update that is due at a node, as its neighbour from has become final.
type visit struct {
	index, from, i, j, k uint32

	// cells is the distance from a point source in spacings of each axis, and
	// direction leads away from the source. A distant wave has distance 1.
	distance         float64
	cells, direction vector

	terms           [3]upwind
	squaredSlowness float64 // less what troughs take
	tau             float64
}

// An upwind difference gives the slope of the time along one axis as
// rate × tau - offset. Both are zero if neither neighbour is final.
type upwind struct{ rate, offset float64 }

// stencils are the one-sided differences of order 0 (none), 1 and 2.
var stencils = [4]struct{ used, here, near, far float64 }{{}, {1, 1, 1, 0}, {1, 1.5, 2, -0.5}}

// openNeighbours lists a settled node's neighbours whose time may still change,
// and counts them. Which they are cannot be predicted, so it takes no branch.
func (f *field) openNeighbours(visits *[6]visit, from uint32) (count int) {
	nodes := f.nodes
	offer := func(index, i, j, k uint32) {
		v := &visits[count]
		v.index, v.from, v.i, v.j, v.k = index, from, i, j, k
		// A ghost has no slowness and a fixed node a negative one.
		count += isLess(onFront-1, nodes[index].mark) & isLess(math.Float32bits(nodes[index].slowness)-1, onFront-1)
	}
	columns, perRow, perLevel := uint32(f.count[axisX]+2), uint32(f.stride[axisY]), uint32(f.stride[axisZ])
	k, place := (from-uint32(f.first))/perLevel, (from-uint32(f.first))%perLevel
	i, j := place%columns, place/columns
	offer(from-1, i-1, j, k)
	offer(from+1, i+1, j, k)
	offer(from-perRow, i, j-1, k) // in a section the node itself, which is final
	offer(from+perRow, i, j+1, k)
	offer(from-perLevel, i, j, k-1)
	offer(from+perLevel, i, j, k+1)
	return count
}

// update solves the eikonal equation at the visited nodes from their final
// neighbours. One node's steps wait for each other, so each step is taken for
// all the nodes, which the processor overlaps.
func (f *field) update(visits []visit) {
	for i := range visits {
		f.locate(&visits[i])
	}
	for axis, stride := range f.stride {
		if stride > 0 {
			f.differences(visits, axis)
		}
	}
	for i := range visits {
		v := &visits[i]
		v.tau = solveUpwind(&v.terms, v.squaredSlowness)
	}
	for i := range visits {
		// The newest solution knows the most neighbours, so it stands even in the
		// rare case that it is slightly later.
		v := &visits[i]
		n := &f.nodes[v.index]
		n.tau = v.tau
		f.lower(n, v.index, v.tau*v.distance)
	}
}

func (f *field) locate(v *visit) {
	x, y, z := &f.x[v.i], &f.y[v.j], &f.z[v.k]
	distance := 1.0
	if f.source != nil {
		dx, dy, dz := x.offsetX, y.offsetY+y.offsetYCos*x.cosLon, z.offsetZ+y.offsetZ+y.offsetZCos*x.cosLon
		distance = math.Sqrt(dx*dx + dy*dy + dz*dz)
		inverse := 1 / distance
		v.direction[axisX], v.direction[axisY], v.direction[axisZ] = dx*inverse, dy*inverse, dz*inverse
	}
	v.cells[axisX], v.cells[axisY], v.cells[axisZ] = distance*z.perX*y.perX, distance*z.perY, distance*z.perZ
	slowness := float64(f.nodes[v.index].slowness)
	v.distance, v.squaredSlowness = distance, slowness*slowness
}

// differences fills in the visits' terms along one axis. It finds side and order
// by arithmetic, as a branch would be mispredicted half the time.
func (f *field) differences(visits []visit, axis int) {
	nodes, stride := f.nodes, f.stride[axis]
	// Troughs lie near a point source's planes, on an axis without a final neighbour.
	troughWithin := [4]float64{math.Inf(-1), math.Inf(-1), math.Inf(-1)}
	if f.source != nil {
		troughWithin[0] = 0.5
	}
	for i := range visits {
		v := &visits[i]
		index := int(v.index)
		side := 1 - 2*isLess(nodes[index+stride].mark, nodes[index-stride].mark)
		step := side * stride
		near := &nodes[index-step]
		isFinal := isLess(near.mark, onFront)
		far := &nodes[index-step-isFinal*step]
		order := (2 - isLess(near.mark, far.mark)) * isFinal & 3
		stencil, along, cells := &stencils[order], float64(side)*v.direction[axis], v.cells[axis]
		v.terms[axis].rate = stencil.here*cells + stencil.used*along
		v.terms[axis].offset = cells * (stencil.near*near.tau + stencil.far*far.tau)
		if (math.Abs(along)-0.3)*cells < troughWithin[order] {
			from := int(v.from)
			v.squaredSlowness -= f.squaredTroughSlope(from, 2*from-index, step, along, cells, v.squaredSlowness)
		}
	}
}

// isLess is 1 if a < b, and otherwise 0.
func isLess(a, b uint32) int { return int((uint64(a) - uint64(b)) >> 63) }

// squaredTroughSlope serves a node that is earlier than both its neighbours on
// an axis. The time's slope there is small, but leaving it out costs half an
// order of convergence near a point source. It is taken from tau's slope two
// nodes upwind, and is at most that half a cell from the trough's floor.
func (f *field) squaredTroughSlope(from, behind, step int, along, cells, squaredSlowness float64) float64 {
	nodes := f.nodes
	slope := along * nodes[from].tau
	if nodes[behind].mark < onFront && nodes[behind-step].mark < onFront && nodes[behind+step].mark < onFront {
		slope += cells * (nodes[behind+step].tau - nodes[behind-step].tau) / 2
	} else if math.Abs(along)*cells > 0.6 {
		return 0
	}
	return min(slope*slope, squaredSlowness*0.3/max(cells*cells, 1))
}

// solveUpwind finds the tau at which the squared slopes add up to the squared
// slowness. While there is no causal root it drops the latest axis.
func solveUpwind(terms *[3]upwind, squaredSlowness float64) float64 {
	x, y, z := &terms[axisX], &terms[axisY], &terms[axisZ]
	for left := 3; ; left-- {
		a := x.rate*x.rate + y.rate*y.rate + z.rate*z.rate
		b := x.rate*x.offset + y.rate*y.offset + z.rate*z.offset
		c := x.offset*x.offset + y.offset*y.offset + z.offset*z.offset
		// With no real root this is the tau of least slopes, which fails below.
		tau, inverse := b, 1/a
		if discriminant := b*b - a*(c-squaredSlowness); discriminant > 0 {
			tau += math.Sqrt(discriminant)
		}
		tau *= inverse
		latest, least := x, x.rate*tau-x.offset
		slopeY, slopeZ := y.rate*tau-y.offset, z.rate*tau-z.offset
		if least >= 0 && slopeY >= 0 && slopeZ >= 0 {
			return tau
		}
		if slopeY < least {
			latest, least = y, slopeY
		}
		if slopeZ < least {
			latest = z
		}
		if left == 1 || latest.rate*latest.rate >= a { // it is the only one
			return tau
		}
		*latest = upwind{}
	}
}
