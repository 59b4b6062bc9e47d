package gravity

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

const usualStrength = 0.005

// pointSourceGrid is the field, at a height, of a mass 12 km below the
// middle of an oblong grid, on a regional plane.
func pointSourceGrid(height float64) Grid {
	const depth = 12
	g := Grid{X0: -100, Y0: -120, DX: 2, DY: 3, NX: 101, NY: 81}
	for _, p := range g.Points(0) {
		z := depth + height
		g.Values = append(g.Values, 30*depth*depth*z/math.Pow(p.X*p.X+p.Y*p.Y+z*z, 1.5)+150+0.4*p.X-0.2*p.Y)
	}
	return g
}

func TestContinuationOfAPointMass(t *testing.T) {
	ground := pointSourceGrid(0)
	checkClose(t, "up", must(Continue(t.Context(), ground, 8, 0)).Values, pointSourceGrid(8).Values, 0.05)
	checkClose(t, "down", must(Continue(t.Context(), ground, -3, 1e-4)).Values, pointSourceGrid(-3).Values, 0.25)

	holed := ground.With(slices.Clone(ground.Values))
	for _, node := range []int{0, 1, 2000, 2001, 2101, 2102} {
		holed.Values[node] = math.NaN()
	}
	got, want := must(Continue(t.Context(), holed, 8, 0)).Values, pointSourceGrid(8).Values
	for node := range got {
		if math.IsNaN(got[node]) != math.IsNaN(holed.Values[node]) || math.Abs(got[node]-want[node]) > 0.06 {
			t.Fatalf("with gaps, node %d is %g, want %g or the same gap", node, got[node], want[node])
		}
	}
}

func TestUpwardContinuationOfDeepBodiesNearTheBorder(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	g := Grid{DX: 4, DY: 3, NX: 76, NY: 81}
	for trial := range 8 {
		var bodies []Prism
		for _, density := range []float64{-400, -400, 200, 200} {
			x, y := 75+150*rng.Float64(), 60+120*rng.Float64()
			bodies = append(bodies, Prism{X1: x - 20, X2: x + 20, Y1: y - 50, Y2: y + 50, Z1: 30, Z2: 42, Density: density})
		}
		got := must(Continue(t.Context(), g.With(must(PrismField(t.Context(), bodies, g.Points(0), Work{}))), 15, 0))
		want, squares, count := must(PrismField(t.Context(), bodies, g.Points(-15), Work{})), 0.0, 0.0
		for node, p := range g.Points(0) {
			if min(p.X, 300-p.X, p.Y, 240-p.Y) >= 30 {
				miss := got.Values[node] - want[node]
				squares, count = squares+miss*miss, count+1
			}
		}
		if miss := math.Sqrt(squares / count); !(miss < 0.15) {
			t.Errorf("trial %d: off by %.3f mGal rms", trial, miss)
		}
	}
}

func TestContinuationKeepsTheLevelOfAMapThatIsLivelyToItsBorder(t *testing.T) {
	g := Grid{DX: 3, DY: 3, NX: 60, NY: 70}
	for _, p := range g.Points(0) {
		g.Values = append(g.Values, 40*math.Sin(p.X/11+1)*math.Sin(p.Y/13+1))
	}
	want := must(Continue(t.Context(), g, 15, 0)).Values
	floats.AddConst(20, want)
	floats.AddConst(20, g.Values)
	checkClose(t, "20 mGal higher", must(Continue(t.Context(), g, 15, 0)).Values, want, 1e-9)
}

func TestDownwardContinuationBoundsNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	noise := Grid{DX: 1, DY: 1, NX: 64, NY: 64}
	for range 64 * 64 {
		noise.Values = append(noise.Values, rng.NormFloat64())
	}
	if size := floats.Norm(must(Continue(t.Context(), noise, -500, usualStrength)).Values, 2) / 64; !(size < 7) {
		t.Errorf("unit noise grew to %g", size)
	}
}

func TestDeepFieldKeepsHalfOfTheStatedWavelength(t *testing.T) {
	const depth = 2
	k := 2 * math.Pi / HalfGainWavelength(depth, usualStrength)
	wave := Grid{X0: -100, Y0: -100, DX: 1, DY: 1, NX: 201, NY: 201}
	for _, p := range wave.Points(0) {
		wave.Values = append(wave.Values, math.Cos(k*p.X))
	}
	checkClose(t, "gain", []float64{must(DeepField(t.Context(), wave, depth, usualStrength)).At(0, 0)}, []float64{0.5}, 1e-3)
}

func TestInterpolateFollowsASmoothFieldAndLeavesFarNodesEmpty(t *testing.T) {
	field := func(p Point) float64 { return 20*math.Sin(p.X/15)*math.Cos(p.Y/20) + 0.1*p.X }
	rng := rand.New(rand.NewPCG(2, 2))
	var points []Point
	var values []float64
	for range 3000 {
		p := Point{X: 100 * rng.Float64(), Y: 100 * rng.Float64()}
		points, values = append(points, p, p), append(values, field(p)+1, field(p)-1) // each is measured twice
	}
	g := must(Grid{X0: 4, Y0: 4, DX: 2, DY: 2, NX: 60, NY: 47}.Interpolate(t.Context(), points, values, 6, Work{}))
	for node, p := range g.Points(0) {
		if got := g.Values[node]; p.X <= 96 && !(math.Abs(got-field(p)) < 0.3) || p.X > 106 && !math.IsNaN(got) {
			t.Fatalf("at (%g, %g): %g, and the field is %g", p.X, p.Y, got, field(p))
		}
	}
}

func TestTrendRecoversAPolynomialFarFromTheOrigin(t *testing.T) {
	surface := func(x, y float64) float64 { return 3 + 0.2*(x-5000) - 0.01*(x-5000)*(y+900) }
	points := Grid{X0: 5000, Y0: -900, DX: 7, DY: 5, NX: 6, NY: 5}.Points(0)
	var values []float64
	for _, p := range points {
		values = append(values, surface(p.X, p.Y))
	}
	checkClose(t, "quadric", []float64{must(FitTrend(points, values, 2))(5011, -893)}, []float64{surface(5011, -893)}, 1e-10)
	checkClose(t, "one line", []float64{must(FitTrend(points[:6], values[:6], 1))(5011, -900)}, []float64{surface(5011, -900)}, 1e-10)
}

func TestNormalGravity(t *testing.T) {
	// Somigliana's formula with each system's published constants, and the usual
	// second-order series for height.
	for _, system := range []struct {
		Ellipsoid
		equator, k, e2 float64
	}{{WGS84(), 978032.53359, 0.00193185265241, 0.00669437999013}, {GRS80(), 978032.67715, 0.001931851353, 0.00669438002290}} {
		for latitude := -90.0; latitude <= 90; latitude += 15 {
			sin2 := math.Pow(math.Sin(latitude*radPerDeg), 2)
			surface := system.equator * (1 + system.k*sin2) / math.Sqrt(1-system.e2*sin2)
			checkClose(t, "on the ellipsoid", []float64{system.NormalGravity(latitude, 0)}, []float64{surface}, 1e-4)
			const h = 3000.0
			high := surface - (0.3087691-0.0004398*sin2)*h + 7.2125e-8*h*h
			checkClose(t, "at 3 km", []float64{system.NormalGravity(latitude, h/1000)}, []float64{high}, 0.03)
		}
	}
}

func TestRelations(t *testing.T) {
	checkClose(t, "at 6 km/s", []float64{Brocher().Density(6), Zhang().Density(6)}, []float64{2716.656, 2730.1}, 1e-6)
}

func TestResampleIsExactForALinearModelAndMarksGaps(t *testing.T) {
	v := Volume{X: []float64{0, 3, 10}, Y: []float64{-5, 5}, Z: []float64{0, 1, 8}}
	for _, z := range v.Z {
		for _, y := range v.Y {
			for _, x := range v.X {
				v.Values = append(v.Values, x+2*y+3*z)
			}
		}
	}
	mesh := Mesh{DX: 4, DY: 2, NX: 4, NY: 1, Layers: EvenLayers(0, 4, 2)}
	got, outside, err := v.Resample(mesh)
	if err != nil || outside != 2 {
		t.Fatalf("%d cells outside, error %v; want 2", outside, err)
	}
	checkClose(t, "values", got, []float64{7, 11, 15, 15, 13, 17, 21, 21}, 1e-12)

	got[0] = math.NaN()
	checkClose(t, "means", mesh.RemoveLayerMeans(got), []float64{41.0 / 3, 18}, 1e-12)
	checkClose(t, "contrasts", got[:2], []float64{0, 11 - 41.0/3}, 1e-12)
}
