package gravity

import (
	"fmt"
	"math"

	"seisd/internal/stencil"
)

// A Grid holds values at NX by NY evenly spaced nodes, x fastest, from the
// south-western node (X0, Y0). NaN marks a gap.
type Grid struct {
	X0, Y0 float64
	DX, DY float64
	NX, NY int
	Values []float64
}

// checkNodes ignores the values.
func (g Grid) checkNodes() error {
	return Mesh{West: g.X0, South: g.Y0, DX: g.DX, DY: g.DY, NX: g.NX, NY: g.NY}.Check()
}

func (g Grid) check() error {
	if err := g.checkNodes(); err != nil {
		return err
	}
	if len(g.Values) != g.NX*g.NY {
		return fmt.Errorf("%d values for a grid of %d by %d nodes", len(g.Values), g.NX, g.NY)
	}
	return nil
}

// With returns a grid of the same nodes that holds other values.
func (g Grid) With(values []float64) Grid {
	g.Values = values
	return g
}

// Axes returns the nodes' coordinates.
func (g Grid) Axes() (x, y []float64) {
	return stencil.Steps(g.X0, g.DX, g.NX), stencil.Steps(g.Y0, g.DY, g.NY)
}

// Points lists the nodes as stations at depth z.
func (g Grid) Points(z float64) []Point {
	points := make([]Point, 0, g.NX*g.NY)
	xs, ys := g.Axes()
	for _, y := range ys {
		for _, x := range xs {
			points = append(points, Point{x, y, z})
		}
	}
	return points
}

// At interpolates bilinearly. The outermost nodes' values hold for half a
// spacing beyond them. Further out, and beside a gap, the result is NaN.
func (g Grid) At(x, y float64) float64 {
	const reach = 0.5 + 1e-9
	u, v := (x-g.X0)/g.DX, (y-g.Y0)/g.DY
	if !(u >= -reach && u <= float64(g.NX-1)+reach && v >= -reach && v <= float64(g.NY-1)+reach) {
		return math.NaN()
	}
	i, east := math.Modf(min(max(u, 0), float64(g.NX-1)))
	j, north := math.Modf(min(max(v, 0), float64(g.NY-1)))
	sum, total := 0.0, 0.0
	for row, wy := range [2]float64{1 - north, north} {
		for column, wx := range [2]float64{1 - east, east} {
			if weight := wx * wy; weight > 1e-9 { // a point on a node needs no other
				sum += weight * g.Values[(int(j)+row)*g.NX+int(i)+column]
				total += weight
			}
		}
	}
	return sum / total
}
