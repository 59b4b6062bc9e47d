package fem

import (
	"context"
	"fmt"
	"math"

	"seisd/gravity"
)

// PrismField approximates [gravity.PrismField] with cubic elements of the given
// size, which start at the prisms' least x, y and z. An element that a prism
// fills in part takes that share of its density.
func PrismField(ctx context.Context, prisms []gravity.Prism, points []gravity.Point, element float64) ([]float64, error) {
	var corners []gravity.Point
	for i, p := range prisms {
		if err := p.Check(); err != nil {
			return nil, fmt.Errorf("prism %d: %w", i+1, err)
		}
		corners = append(corners, gravity.Point{X: p.X1, Y: p.Y1, Z: p.Z1}, gravity.Point{X: p.X2, Y: p.Y2, Z: p.Z2})
	}
	low, high := gravity.Extent(corners)
	if longest := max(high.X-low.X, high.Y-low.Y, high.Z-low.Z); !(element > 0 && longest/element <= maxAxisNodes) {
		return nil, fmt.Errorf("prisms that span %g km need elements larger than %g km, not of %g km", longest, longest/maxAxisNodes, element)
	}
	count := func(length float64) int { return max(1, int(math.Ceil(length/element-1e-9))) }
	layers := count(high.Z - low.Z)
	mesh := gravity.Mesh{
		West: low.X, South: low.Y, DX: element, DY: element, NX: count(high.X - low.X), NY: count(high.Y - low.Y),
		Layers: gravity.EvenLayers(low.Z, low.Z+float64(layers)*element, layers),
	}
	solver, err := New(ctx, mesh, points, [3]float64{element, element, element})
	if err != nil {
		return nil, err
	}
	density := make([]float64, mesh.Cells())
	for _, p := range prisms {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		firstX, sharesX := shares((p.X1-low.X)/element, (p.X2-low.X)/element, mesh.NX)
		firstY, sharesY := shares((p.Y1-low.Y)/element, (p.Y2-low.Y)/element, mesh.NY)
		firstZ, sharesZ := shares((p.Z1-low.Z)/element, (p.Z2-low.Z)/element, layers)
		for k, z := range sharesZ {
			for j, y := range sharesY {
				row := density[((firstZ+k)*mesh.NY+firstY+j)*mesh.NX+firstX:]
				for i, x := range sharesX {
					row[i] += p.Density * x * y * z
				}
			}
		}
	}
	field := make([]float64, len(points))
	solver.Field(field, density)
	return field, nil
}

// shares returns how much an interval, measured in cells, covers of each.
func shares(from, to float64, cells int) (first int, covered []float64) {
	first = int(from)
	for cell := first; cell < cells && float64(cell) < to; cell++ {
		covered = append(covered, min(to, float64(cell+1))-max(from, float64(cell)))
	}
	return first, covered
}
