package gravity

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func checkClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if worst := floats.Distance(got, want, math.Inf(1)); !(worst <= tolerance) || floats.HasNaN(got) {
		t.Errorf("%s: off by up to %g, want at most %g", what, worst, tolerance)
	}
}

func randomMesh(rng *rand.Rand, nx, ny, nz int, cell float64) (Mesh, []float64, []Prism) {
	mesh := Mesh{West: -7 * cell, South: 3 * cell, DX: cell, DY: 1.5 * cell, NX: nx, NY: ny, Layers: EvenLayers(0, float64(nz)*cell, nz)}
	var density []float64
	var prisms []Prism
	for i := range mesh.Cells() {
		density = append(density, 200*rng.NormFloat64())
		prisms = append(prisms, mesh.Prism(i, density[i]))
	}
	return mesh, density, prisms
}

func TestPrismLimits(t *testing.T) {
	slab := []Prism{{-1e6, 1e6, -1e6, 1e6, 1, 3, 500}}
	got := must(PrismField(t.Context(), slab, []Point{{Z: 0}, {Z: 1.5}, {Z: 2}, {Z: 4}}, Work{}))
	checkClose(t, "slab", got, []float64{Slab(500, 2), Slab(500, 1), 0, -Slab(500, 2)}, 1e-3)

	// A cube has no quadrupole moment, so at 25 sides it is a point mass to 1e-6.
	cube := []Prism{{-1, 1, -1, 1, 39, 41, 1000}}
	got = must(PrismField(t.Context(), cube, []Point{{X: 30}}, Work{}))
	checkClose(t, "point mass", got, []float64{G * 8000 * 40 / (50 * 50 * 50)}, 2e-8)
}

func TestCuttingAPrismChangesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		cut := Point{rng.Float64(), 2 * rng.Float64(), 3 * rng.Float64()}
		points := []Point{cut, {cut.X, cut.Y, 0}, {0, 0, 0}, {1, cut.Y, 3}, {rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}}
		sum := make([]float64, len(points))
		for _, x := range [][2]float64{{0, cut.X}, {cut.X, 1}} {
			for _, y := range [][2]float64{{0, cut.Y}, {cut.Y, 2}} {
				for _, z := range [][2]float64{{0, cut.Z}, {cut.Z, 3}} {
					floats.Add(sum, must(PrismField(t.Context(), []Prism{{x[0], x[1], y[0], y[1], z[0], z[1], 1000}}, points, Work{})))
				}
			}
		}
		checkClose(t, "eight parts", sum, must(PrismField(t.Context(), []Prism{{0, 1, 0, 2, 0, 3, 1000}}, points, Work{})), 1e-11)
	}
}

func TestConvolutionAgreesWithTheDirectSum(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	mesh, density, prisms := randomMesh(rng, 20, 14, 4, 0.3) // 0.3 is not exact in binary
	onNodes := Grid{X0: mesh.West - 3*mesh.DX, Y0: mesh.South, DX: mesh.DX, DY: mesh.DY, NX: 30, NY: 12}.Points(0)
	points := slices.Concat(mesh.Centres(nil).Points(-0.2), onNodes, []Point{{0.123, 1.7, 0.4}})
	rng.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })

	stages := map[string]int{}
	got := must(PrismField(t.Context(), prisms, points, Work{Progress: func(stage string, _, total int) { stages[stage] = total }}))
	if stages["convolution"] != 2 || stages["prisms"] != 1 {
		t.Errorf("stages %v, want two lattices and one batch of direct sums", stages)
	}
	var direct []float64
	for batch := range slices.Chunk(points, fewestConvolved-1) {
		direct = append(direct, must(PrismField(t.Context(), prisms, batch, Work{}))...)
	}
	checkClose(t, "convolution", got, direct, 1e-9)
	checkClose(t, "mesh", must(mesh.Field(t.Context(), density, points, Work{})), direct, 1e-9)
	checkClose(t, "one thread", must(PrismField(t.Context(), prisms, points, Work{Threads: 1})), got, 0)
}

func TestRectangleIsAnEndlessPrism(t *testing.T) {
	points := []Point{{X: -3}, {X: 1, Z: 1}, {X: 2, Z: 1}, {X: 2, Z: 1.4}, {X: 9, Z: 2}, {X: 3, Z: 7}, {X: 4, Z: 3}}
	want := must(PrismField(t.Context(), []Prism{{1, 4, -1e5, 1e5, 1, 3, -300}}, points, Work{}))
	outline := []Vertex{{1, 1}, {4, 1}, {4, 3}, {1, 3}, {1, 1}}
	for range 2 {
		checkClose(t, "rectangle", must(PolygonField(t.Context(), []Polygon{{outline, -300}}, points, Work{})), want, 1e-7)
		slices.Reverse(outline)
	}
}

func TestRegularPolygonIsALineMassOutside(t *testing.T) {
	polygon := Polygon{Density: 400}
	for i := range 50 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / 50)
		polygon.Vertices = append(polygon.Vertices, Vertex{5 + 2*cos, 6 + 2*sin})
	}
	got := must(PolygonField(t.Context(), []Polygon{polygon}, []Point{{X: 13}, {X: 5, Z: 6}}, Work{}))
	checkClose(t, "cylinder", got, []float64{2 * G * 400 * polygon.Area() * 6 / 100, 0}, 1e-12)
}

func TestForwardRefusals(t *testing.T) {
	prismError := func(p Prism, station Point) error {
		_, err := PrismField(t.Context(), []Prism{p}, []Point{station}, Work{})
		return err
	}
	for want, err := range map[string]error{
		"positive down":      prismError(Prism{0, 1, 0, 1, -1, -2, 1}, Point{}),
		"density of NaN":     prismError(Prism{0, 1, 0, 1, 1, 2, math.NaN()}, Point{}),
		"station 1":          prismError(Prism{0, 1, 0, 1, 1, 2, 1}, Point{X: 1e300}),
		"needs 3":            Polygon{Vertices: []Vertex{{0, 0}, {1, 1}}}.Check(),
		"vertices 2 and 4":   Polygon{Vertices: []Vertex{{0, 0}, {2, 0}, {0, 1}, {3, 1}}}.Check(),
		"vertices 1 and 3":   Polygon{Vertices: []Vertex{{1, 0}, {1, 2}, {0, 1}, {2, 1}}}.Check(),
		"over the limit of ": Mesh{DX: 1, DY: 1, NX: 1e5, NY: 1e5}.Check(),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := PrismField(ctx, []Prism{{0, 1, 0, 1, 1, 2, 1}}, []Point{{}}, Work{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled work gave %v", err)
	}
}
