package raytrace

import (
	"context"
	"math"
	"slices"
	"unsafe"

	"seisd/internal/hugepage"
	"seisd/internal/vec"
)

// A node's mark is the float32 bits of its time once that is final. Otherwise
// it is one of these, so that of two marks the smaller is the upwind one.
const (
	onFront   = 1 << 31 // plus the bits of its time so far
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
	startS float64 // taken off every time, which keeps the marks sharp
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
		spare = hugepage.Make[node](size)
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
				row[i] = node{0, float32(1 / speed), unreached}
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
		f.lower(n, uint32(index), max(0, timeS))
	}
}

// march moves the front through the whole mesh, reporting the share done.
func (f *field) march(ctx context.Context, progress func(done float64)) error {
	const lookAhead = 3 // settled nodes, whose updates last about as long as a cache miss
	f.perS = slicesPerCell / f.quickestCellS()
	var settled []uint32
	var visits [6]visit
	around := f.surroundings()
	for done, reportAt := 0, 0; ; done += len(settled) {
		if done >= reportAt {
			if err := ctx.Err(); err != nil {
				return err
			}
			progress(float64(done) / float64(f.size()))
			reportAt += 1 << 16
		}
		if settled = f.settle(settled[:0], f.nodes); len(settled) == 0 {
			return nil
		}
		for i, from := range settled {
			if i+lookAhead < len(settled) {
				vec.Prefetch(&f.nodes[settled[i+lookAhead]], around)
			}
			f.update(visits[:f.openNeighbours(&visits, from)])
		}
	}
}

// surroundings returns the offsets in bytes from a node to the ends of the short
// rows that its neighbours' updates read. A large front does not fit the cache.
func (f *field) surroundings() (offsets []int) {
	const nodeBytes = int(unsafe.Sizeof(node{}))
	for j := -2; j <= 2; j++ {
		for k := -2; k <= 2; k++ {
			if reach := min(3-max(j, -j)-max(k, -k), 2); reach >= 0 {
				row := j*f.stride[axisY] + k*f.stride[axisZ]
				offsets = append(offsets, (row-reach)*nodeBytes, (row+reach)*nodeBytes)
			}
		}
	}
	slices.Sort(offsets)
	return slices.Compact(offsets)
}

// quickestCellS is a least time from one node to the next.
func (f *field) quickestCellS() float64 {
	var least float32 = math.MaxFloat32
	for i := range f.nodes {
		if slowness := f.nodes[i].slowness; slowness > 0 && slowness < least {
			least = slowness
		}
	}
	deepest := f.z[len(f.z)-1]
	return float64(least) / max(deepest.perX, deepest.perZ)
}
