package fem

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
)

// shareOfPeak is the largest error against exact prisms over their largest field.
func shareOfPeak(t *testing.T, prisms []gravity.Prism, points []gravity.Point, element float64) float64 {
	t.Helper()
	got, err := PrismField(t.Context(), prisms, points, element)
	if err != nil {
		t.Fatal(err)
	}
	want, err := gravity.PrismField(t.Context(), prisms, points, gravity.Work{})
	if err != nil {
		t.Fatal(err)
	}
	return floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1))
}

func TestPyramidConvergesAtSecondOrder(t *testing.T) {
	var pyramid []gravity.Prism
	for k := range 3 {
		in := float64(k)
		pyramid = append(pyramid, gravity.Prism{X1: 8 + in, X2: 13 - in, Y1: 8 + in, Y2: 13 - in, Z1: 1 + in, Z2: 2 + in, Density: 1000})
	}
	points := gravity.Grid{DX: 0.5, DY: 0.5, NX: 43, NY: 43}.Points(0)
	limit := 0.12
	for _, element := range []float64{1, 0.5, 0.25} {
		share := shareOfPeak(t, pyramid, points, element)
		t.Logf("%g km: %.2f%%", element, 100*share)
		if !(share < limit) {
			t.Errorf("elements of %g km are off by %.4f of the peak, want under %.4f", element, share, limit)
		}
		limit = share / 3
	}
}

func TestDeepBodyOffTheElementsAtStationsOfAnyHeight(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var points []gravity.Point
	for range 100 {
		points = append(points, gravity.Point{X: 90*rng.Float64() - 20, Y: 70 * rng.Float64(), Z: -3.5 * rng.Float64()})
	}
	root := []gravity.Prism{{X1: 10, X2: 40.7, Y1: 5, Y2: 52.1, Z1: 34, Z2: 45.3, Density: -450}}
	if share := shareOfPeak(t, root, points, 2); !(share < 0.005) {
		t.Errorf("off by %.4f of the peak", share)
	}
}

func TestAdjointIsTheTranspose(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	mesh := gravity.Mesh{DX: 1, DY: 2, NX: 7, NY: 4, Layers: gravity.EvenLayers(1, 4, 3)}
	points := []gravity.Point{{X: 1, Y: 2}, {X: -3, Y: 4.4, Z: -1.3}, {X: 5.5, Y: 7, Z: 2}}
	solver, err := New(t.Context(), mesh, points, [3]float64{1, 1, 0.5})
	if err != nil {
		t.Fatal(err)
	}
	density, weights := make([]float64, mesh.Cells()), []float64{1, -2, 0.5}
	for i := range density {
		density[i] = rng.NormFloat64()
	}
	field, gradient := make([]float64, len(points)), make([]float64, mesh.Cells())
	solver.Field(field, density)
	solver.Adjoint(gradient, weights)
	if a, b := floats.Dot(field, weights), floats.Dot(gradient, density); !(math.Abs(a-b) < 1e-12*math.Abs(a)) {
		t.Errorf("w·Aρ = %g but ρ·A'w = %g", a, b)
	}
}

func TestTooManyElementsAreRefused(t *testing.T) {
	cube := []gravity.Prism{{X2: 1, Y2: 1, Z2: 1, Density: 1}}
	if _, err := PrismField(t.Context(), cube, []gravity.Point{{X: 1e6}}, 1); err == nil || !strings.Contains(err.Error(), "over the limit") {
		t.Errorf("error %v", err)
	}
}
