package gravity

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/parallel"
	"seisd/internal/vec"
)

// A Prism is a box of uniform density, with X1 <= X2, Y1 <= Y2 and Z1 <= Z2.
type Prism struct {
	X1, X2, Y1, Y2, Z1, Z2 float64
	Density                float64
}

// Check refuses a prism whose sides are out of order or not finite.
func (p Prism) Check() error {
	switch {
	case !inRange(p.X1, p.X2, p.Y1, p.Y2, p.Z1, p.Z2):
		return fmt.Errorf("the prism reaches beyond %g km", maxCoordinateKm)
	case p.X1 > p.X2:
		return fmt.Errorf("x1 = %g km is east of x2 = %g km", p.X1, p.X2)
	case p.Y1 > p.Y2:
		return fmt.Errorf("y1 = %g km is north of y2 = %g km", p.Y1, p.Y2)
	case p.Z1 > p.Z2:
		return fmt.Errorf("z1 = %g km is below z2 = %g km: z is depth, positive down", p.Z1, p.Z2)
	}
	return checkDensity(p.Density)
}

func checkDensity(density float64) error {
	if !(math.Abs(density) <= maxDensity) {
		return fmt.Errorf("a density of %g kg/m3 is beyond %g", density, maxDensity)
	}
	return nil
}

// PrismField returns the exact attraction of the prisms at each point, be it
// outside, on or inside them. A corner that several prisms share is evaluated
// once, and points on a lattice with the corners' spacing are done by convolution.
func PrismField(ctx context.Context, prisms []Prism, points []Point, work Work) ([]float64, error) {
	set := newNodeSet(len(prisms))
	for i, prism := range prisms {
		if err := prism.Check(); err != nil {
			return nil, fmt.Errorf("prism %d: %w", i+1, err)
		}
		set.addPrism(prism)
	}
	return set.nodes().field(ctx, points, work)
}

// Field is PrismField for the mesh's cells, which have the given densities.
func (m Mesh) Field(ctx context.Context, density []float64, points []Point, work Work) ([]float64, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	if len(density) != m.Cells() {
		return nil, fmt.Errorf("%d densities for a mesh of %d cells", len(density), m.Cells())
	}
	var depths []float64
	planes := map[float64][]float64{}
	for k, layer := range m.Layers {
		for _, face := range []struct{ depth, sign float64 }{{layer.Top, 1}, {layer.Bottom, -1}} {
			if planes[face.depth] == nil {
				depths, planes[face.depth] = append(depths, face.depth), make([]float64, (m.NX+1)*(m.NY+1))
			}
			plane := planes[face.depth]
			for cell, rho := range density[k*m.Columns() : (k+1)*m.Columns()] {
				if err := checkDensity(rho); err != nil {
					return nil, fmt.Errorf("layer %d: %w", k+1, err)
				}
				south, north := cell+cell/m.NX, cell+cell/m.NX+m.NX+1
				plane[south] += face.sign * rho
				plane[south+1] -= face.sign * rho
				plane[north] -= face.sign * rho
				plane[north+1] += face.sign * rho
			}
		}
	}
	var all nodes
	x, y := m.Edges()
	for _, depth := range depths {
		for i, weight := range planes[depth] {
			all.add(Point{x[i%len(x)], y[i/len(x)], depth}, weight)
		}
	}
	return all.field(ctx, points, work)
}

// nodes are prisms' corners, each weighted by the signed sum of the densities
// that meet there.
type nodes struct{ x, y, z, weight []float64 }

func (n *nodes) add(p Point, weight float64) {
	if weight != 0 {
		n.x, n.y, n.z, n.weight = append(n.x, p.X), append(n.y, p.Y), append(n.z, p.Z), append(n.weight, weight)
	}
}

// A nodeSet merges equal corners, and keeps them in the order first seen.
type nodeSet struct {
	index   map[[3]uint64]int32 // by the coordinates' bits, which hash faster than floats
	points  []Point
	weights []float64

	// A mesh is mostly listed along x, so a prism's west face is often the east
	// face of the one before, whose corners need no look-up.
	last Prism
	face [2][2]int32
}

func newNodeSet(prisms int) *nodeSet {
	size := prisms * 5 / 4
	return &nodeSet{index: make(map[[3]uint64]int32, size), points: make([]Point, 0, size), weights: make([]float64, 0, size)}
}

func (s *nodeSet) find(node Point) int32 {
	key := [3]uint64{math.Float64bits(node.X), math.Float64bits(node.Y), math.Float64bits(node.Z)}
	at, seen := s.index[key]
	if !seen {
		at = int32(len(s.points))
		s.index[key], s.points, s.weights = at, append(s.points, node), append(s.weights, 0)
	}
	return at
}

func (s *nodeSet) addPrism(p Prism) {
	if p.Density == 0 {
		return
	}
	adjoins := len(s.points) > 0 && p.X1 == s.last.X2 && p.Y1 == s.last.Y1 && p.Y2 == s.last.Y2 && p.Z1 == s.last.Z1 && p.Z2 == s.last.Z2
	signs := [2]float64{-1, 1}
	for k, z := range [2]float64{p.Z2, p.Z1} {
		for j, y := range [2]float64{p.Y1, p.Y2} {
			west := s.face[k][j]
			if !adjoins {
				west = s.find(Point{p.X1, y, z})
			}
			east, weight := s.find(Point{p.X2, y, z}), signs[j]*signs[k]*p.Density
			s.weights[west] -= weight
			s.weights[east] += weight
			s.face[k][j] = east
		}
	}
	s.last = p
}

func (s *nodeSet) nodes() nodes {
	size := len(s.points)
	all := nodes{make([]float64, 0, size), make([]float64, 0, size), make([]float64, 0, size), make([]float64, 0, size)}
	for i, p := range s.points {
		all.add(p, s.weights[i])
	}
	return all
}

func (n nodes) field(ctx context.Context, points []Point, work Work) ([]float64, error) {
	if err := CheckPoints(points); err != nil {
		return nil, err
	}
	field := make([]float64, len(points))
	left, err := n.convolveGridded(ctx, field, points, work)
	if err != nil {
		return nil, err
	}
	const batch, block = 16, 512 // stations and nodes: a block stays in the cache for a whole batch
	batches := (len(left) + batch - 1) / batch
	err = parallel.Each(ctx, work.Threads, batches, parallel.Stage(work.Progress, "prisms", batches), func(b int) error {
		values := make([]float64, block)
		for from := 0; from < len(n.x) && ctx.Err() == nil; from += block {
			to := min(from+block, len(n.x))
			for _, i := range left[b*batch : min((b+1)*batch, len(left))] {
				vec.Corners(values[:to-from], n.x[from:to], n.y[from:to], n.z[from:to], [3]float64{points[i].X, points[i].Y, points[i].Z})
				field[i] += G * floats.Dot(values[:to-from], n.weight[from:to])
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return field, nil
}
