package figure

import (
	"slices"
	"testing"

	"gonum.org/v1/plot/plotter"
)

func TestALongSeriesKeepsItsEndsAndSpikes(t *testing.T) {
	points := make(plotter.XYs, 10*maxPoints)
	for i := range points {
		points[i] = plotter.XY{X: float64(i), Y: float64(i % 3)}
	}
	points[12345].Y, points[54321].Y = 9, -9
	kept := thinned(points)
	for _, i := range []int{0, 12345, 54321, len(points) - 1} {
		if !slices.Contains(kept, points[i]) {
			t.Errorf("%v is lost", points[i])
		}
	}
	if len(kept) > maxPoints || !slices.IsSortedFunc(kept, func(a, b plotter.XY) int { return int(a.X - b.X) }) {
		t.Errorf("%d points are kept, or they are out of order", len(kept))
	}
}
