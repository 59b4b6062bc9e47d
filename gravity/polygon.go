package gravity

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"seisd/internal/parallel"
	"seisd/internal/vec"
)

// A Vertex is a place in a vertical section.
type Vertex struct{ X, Z float64 }

// A Polygon is the outline of a body that is endless along y. Its vertices may
// run either way round, and the first need not be repeated.
type Polygon struct {
	Vertices []Vertex
	Density  float64
}

// Area is the polygon's area in km².
func (p Polygon) Area() float64 { return math.Abs(p.signedArea()) }

func (p Polygon) signedArea() float64 {
	sum := 0.0
	for i := 2; i < len(p.Vertices); i++ {
		sum += turn(p.Vertices[0], p.Vertices[i-1], p.Vertices[i])
	}
	return sum / 2
}

// turn is positive if a, b, c turn from the x axis towards the z axis.
func turn(a, b, c Vertex) float64 { return (b.X-a.X)*(c.Z-a.Z) - (b.Z-a.Z)*(c.X-a.X) }

// Check refuses a polygon that is not finite, has under three vertices, or
// crosses itself, which would give part of it the opposite density.
func (p Polygon) Check() error {
	if len(p.Vertices) < 3 {
		return fmt.Errorf("the polygon has %d vertices and needs 3", len(p.Vertices))
	}
	const mostVertices = 100_000 // the search for crossings can take their square
	if len(p.Vertices) > mostVertices {
		return fmt.Errorf("the polygon has %d vertices, over the limit of %d", len(p.Vertices), mostVertices)
	}
	for i, v := range p.Vertices {
		if !inRange(v.X, v.Z) {
			return fmt.Errorf("vertex %d is beyond %g km", i+1, maxCoordinateKm)
		}
	}
	if first, second, crossed := p.crossing(); crossed {
		return fmt.Errorf("the edges from vertices %d and %d cross: list the vertices in order around the body", first+1, second+1)
	}
	return checkDensity(p.Density)
}

// crossing sweeps the edges from west to east. Edges that touch or overlap, as
// where a bed pinches out, do not cross.
func (p Polygon) crossing() (first, second int, crossed bool) {
	type edge struct {
		index      int
		west, east Vertex
	}
	edges := make([]edge, len(p.Vertices))
	for i, a := range p.Vertices {
		b := p.Vertices[(i+1)%len(p.Vertices)]
		if b.X < a.X {
			a, b = b, a
		}
		edges[i] = edge{i, a, b}
	}
	slices.SortStableFunc(edges, func(a, b edge) int { return cmp.Compare(a.west.X, b.west.X) })
	straddles := func(e, line edge) bool {
		const slackKm = 1e-6
		slack := slackKm * math.Hypot(line.east.X-line.west.X, line.east.Z-line.west.Z)
		a, b := turn(line.west, line.east, e.west), turn(line.west, line.east, e.east)
		return min(a, b) < -slack && max(a, b) > slack
	}
	for i, a := range edges {
		for _, b := range edges[i+1:] {
			if b.west.X >= a.east.X && a.west.X < a.east.X || b.west.X > a.east.X {
				break
			}
			if straddles(a, b) && straddles(b, a) {
				return min(a.index, b.index), max(a.index, b.index), true
			}
		}
	}
	return 0, 0, false
}

// AddField adds the polygon's attraction at each point to dst, by the line
// integral of Talwani et al. (1959). It is exact on vertices and edges and
// inside. It ignores the points' Y and checks nothing.
func (p Polygon) AddField(dst []float64, points []Point) {
	area := p.signedArea()
	if area == 0 || p.Density == 0 {
		return
	}
	factor := 2 * G * p.Density * math.Copysign(1, area)
	var x, z [polygonBatch]float64
	for batch := range slices.Chunk(points, polygonBatch) {
		for i, station := range batch {
			x[i], z[i] = station.X, station.Z
		}
		from := p.Vertices[len(p.Vertices)-1]
		for _, to := range p.Vertices {
			vec.AddEdge(dst[:len(batch)], x[:], z[:], [2]float64{from.X, from.Z}, [2]float64{to.X, to.Z}, factor)
			from = to
		}
		dst = dst[len(batch):]
	}
}

// polygonBatch is the number of stations that go round a polygon together.
const polygonBatch = 128

// PolygonField returns the attraction of the polygons at each point.
func PolygonField(ctx context.Context, polygons []Polygon, points []Point, work Work) ([]float64, error) {
	for i, polygon := range polygons {
		if err := polygon.Check(); err != nil {
			return nil, fmt.Errorf("polygon %d: %w", i+1, err)
		}
	}
	if err := CheckPoints(points); err != nil {
		return nil, err
	}
	field := make([]float64, len(points))
	batches := (len(points) + polygonBatch - 1) / polygonBatch
	err := parallel.Each(ctx, work.Threads, batches, parallel.Stage(work.Progress, "polygons", batches), func(b int) error {
		from, to := b*polygonBatch, min((b+1)*polygonBatch, len(points))
		for _, polygon := range polygons {
			polygon.AddField(field[from:to], points[from:to])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return field, nil
}
