package raytrace

import (
	"context"
	"math"
)

// A node's mark is the float32 bits of its time once that is final. Otherwise
// it is one of these, so that of two marks the smaller is the upwind one.
const (
	onFront   = 1 << 31 // plus the node's ticket
	unreached = math.MaxUint32 - 1
	outside   = math.MaxUint32
)

type node struct {
	tau      float64 // the time, over the distance to a point source if there is one
	slowness float32 // s/km; negative if the time is given and must not change
	mark     uint32
}

// A field is the first-arrival time on a mesh, solved by second-order fast
// marching (Sethian 1999). For a point source it is solved in the factored form
// time = distance × tau (Treister and Haber 2016), which is smooth there.
type field struct {
	mesh
	front
	nodes  []node
	source *vector // of a point source
	startS float64 // taken off every time, which keeps the heap's keys sharp
	// Nodes have one ghost beyond each end of every axis that has extent.
	stride [3]int
	first  int // index of the first real node
	x      []columnTerms
	y      []rowTerms
	z      []levelTerms
}

// The terms give a node's spacings and its offset from the source by table:
// see offset and stretch.
type (
	columnTerms struct{ offsetX, cosLon float64 }
	rowTerms    struct{ offsetY, offsetYCos, offsetZ, offsetZCos, perX float64 }
	levelTerms  struct{ offsetZ, perX, perY, perZ float64 }
)

// newField lays out the mesh. Nodes are taken from spare if it is large enough.
func newField(m mesh, source *vector, spare []node) *field {
	f := &field{mesh: m, source: source}
	size := 1
	for axis, count := range m.count {
		if count > 1 {
			f.stride[axis], f.first = size, f.first+size
			size *= count + 2
		}
	}
	if cap(spare) < size {
		spare = make([]node, size)
	}
	f.nodes = spare[:size]
	for i := range f.nodes {
		f.nodes[i] = node{mark: outside}
	}
	f.tabulateGeometry()
	return f
}

func (f *field) tabulateGeometry() {
	var source vector
	if f.source != nil {
		source = *f.source
	}
	r := radiusKm - source[axisZ]
	sinSource, cosSource := math.Sincos(source[axisY] / radiusKm)
	for i := range f.count[axisX] {
		x := f.position([3]int{i, 0, 0})[axisX] - source[axisX]
		terms := columnTerms{offsetX: x}
		if !f.flat {
			terms = columnTerms{r * cosSource * math.Sin(x/radiusKm), math.Cos(x / radiusKm)}
		}
		f.x = append(f.x, terms)
	}
	for j := range f.count[axisY] {
		y := f.position([3]int{0, j, 0})[axisY]
		terms := rowTerms{offsetY: y - source[axisY], perX: 1}
		if sin, cos := math.Sincos(y / radiusKm); !f.flat {
			terms = rowTerms{-r * cos * sinSource, r * sin * cosSource, r * (sin*sinSource - 1), r * cos * cosSource, 1 / cos}
		}
		f.y = append(f.y, terms)
	}
	for k := range f.count[axisZ] {
		p := f.position([3]int{0, 0, k})
		shrink := stretch(p, f.flat)[axisY]
		f.z = append(f.z, levelTerms{p[axisZ] - source[axisZ], 1 / (shrink * f.spacing[axisX]), 1 / (shrink * f.spacing[axisY]), 1 / f.spacing[axisZ]})
	}
}

func (f *field) index(at [3]int) int {
	return f.first + at[0]*f.stride[0] + at[1]*f.stride[1] + at[2]*f.stride[2]
}

// fill gives every node the medium's slowness. The 1-D earth's is averaged over
// the node's cell, which keeps its boundaries at their true depths.
func (f *field) fill(ctx context.Context, medium Medium, floorKm float64) error {
	speeds := make([]float64, f.count[axisX])
	for k := range f.count[axisZ] {
		if err := ctx.Err(); err != nil {
			return err
		}
		depthKm, half := f.position([3]int{0, 0, k})[axisZ], f.spacing[axisZ]/2
		background := 1 / medium.Earth.meanSlowness(depthKm-half, depthKm+half, floorKm)
		for j := range f.count[axisY] {
			for i := range speeds {
				speeds[i] = background
			}
			medium.Perturb(speeds, f.position([3]int{0, j, k}).point(), f.spacing[axisX])
			row := f.nodes[f.index([3]int{0, j, k}):]
			for i, speed := range speeds {
				row[i] = node{math.Inf(1), float32(1 / speed), unreached}
			}
		}
	}
	return nil
}

// fix gives a node its final tau, to be released when the front gets to its time.
func (f *field) fix(at [3]int, tau, timeS float64) {
	index := f.index(at)
	if n := &f.nodes[index]; n.mark == unreached {
		n.tau, n.slowness = tau, -n.slowness
		f.lower(n, index, math.Float32bits(float32(max(0, timeS))))
	}
}

// march moves the front through the whole mesh, reporting the share done.
func (f *field) march(ctx context.Context, progress func(done float64)) error {
	columns := uint32(f.count[axisX] + 2)
	rows := uint32(f.stride[axisZ]) / columns
	for done := 0; len(f.heap) > 0; done++ {
		if done%(1<<16) == 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			progress(float64(done) / float64(f.size()))
		}
		earliest, time := f.pop()
		f.nodes[earliest].mark = time
		index, place := int(earliest), earliest-uint32(f.first)
		line := place / columns
		i, j, k := int(place%columns), int(line%rows), int(line/rows)
		for side := -1; side <= 1; side += 2 {
			if next := index + side; f.open(next) {
				f.update(next, index, i+side, j, k)
			}
			if next := index + side*f.stride[axisY]; f.open(next) {
				f.update(next, index, i, j+side, k)
			}
			if next := index + side*f.stride[axisZ]; f.open(next) {
				f.update(next, index, i, j, k+side)
			}
		}
	}
	return nil
}

// open reports whether a node's time may still change. Ghosts have no slowness.
func (f *field) open(index int) bool {
	n := &f.nodes[index]
	return n.mark >= onFront && n.slowness > 0
}

// An upwind difference gives the slope of the time along one axis as
// rate × tau - offset.
type upwind struct{ rate, offset float64 }

// update solves the eikonal equation at a node from its final neighbours, of
// which from is the newest.
func (f *field) update(index, from, i, j, k int) {
	nodes := f.nodes
	x, y, z := &f.x[i], &f.y[j], &f.z[k]
	// cells is the distance from a point source in spacings of each axis, and
	// direction leads away from the source. A distant wave has distance 1.
	var cells, direction vector
	distance := 1.0
	if f.source != nil {
		dx, dy, dz := x.offsetX, y.offsetY+y.offsetYCos*x.cosLon, z.offsetZ+y.offsetZ+y.offsetZCos*x.cosLon
		distance = math.Sqrt(dx*dx + dy*dy + dz*dz)
		inverse := 1 / distance
		direction[axisX], direction[axisY], direction[axisZ] = dx*inverse, dy*inverse, dz*inverse
	}
	cells[axisX], cells[axisY], cells[axisZ] = distance*z.perX*y.perX, distance*z.perY, distance*z.perZ

	n := &nodes[index]
	squaredSlowness := float64(n.slowness) * float64(n.slowness)
	var terms [3]upwind
	used := 0
	for axis := range 3 {
		step, along := f.stride[axis], direction[axis]
		if step == 0 {
			continue
		}
		if nodes[index-step].mark > nodes[index+step].mark {
			step, along = -step, -along
		}
		near := &nodes[index-step]
		if near.mark >= onFront {
			if f.source != nil && (math.Abs(along)-0.3)*cells[axis] < 0.5 { // troughs lie near the source's planes
				squaredSlowness -= f.squaredTroughSlope(from, 2*from-index, step, along, cells[axis], squaredSlowness)
			}
			continue
		}
		weight, upstream := cells[axis], near.tau
		if far := &nodes[index-2*step]; far.mark <= near.mark {
			weight, upstream = 1.5*weight, (4*near.tau-far.tau)*(1.0/3)
		}
		terms[used] = upwind{weight + along, weight * upstream}
		used++
	}

	// The newest solution knows the most neighbours, so it stands even in the
	// rare case that it is slightly later.
	n.tau = solveUpwind(terms[:used], squaredSlowness)
	f.lower(n, index, math.Float32bits(float32(n.tau*distance)))
}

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
func solveUpwind(terms []upwind, squaredSlowness float64) float64 {
	for len(terms) > 1 {
		var a, b, c float64
		for _, t := range terms {
			a, b, c = a+t.rate*t.rate, b+t.rate*t.offset, c+t.offset*t.offset
		}
		// With no real root this is the tau of least slopes, which fails below.
		tau := (b + math.Sqrt(max(0, b*b-a*(c-squaredSlowness)))) / a
		latest, least := 0, 0.0
		for i, t := range terms {
			if slope := t.rate*tau - t.offset; slope < least {
				latest, least = i, slope
			}
		}
		if least == 0 {
			return tau
		}
		terms[latest] = terms[len(terms)-1]
		terms = terms[:len(terms)-1]
	}
	return (terms[0].offset + math.Sqrt(squaredSlowness)) / terms[0].rate
}
