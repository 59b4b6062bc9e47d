package section_test

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"seisd/gravity"
	"seisd/gravity/section"
	"seisd/internal/format/density"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parse(text string) section.Model { return must(density.ReadSection("test", []byte(text))) }

func example(name string) section.Model {
	return parse(string(must(os.ReadFile("../../examples/gravity/" + name + ".section"))))
}

func profile() []gravity.Point { return gravity.Grid{DX: 0.5, NX: 61, NY: 1}.Points(0) }

// perturb moves each free value by up to a fifth of its range.
func perturb(m section.Model, rng *rand.Rand) {
	move := func(values ...*section.Value) {
		for _, v := range values {
			if v.Rule == section.Free && v.Min < v.Max {
				v.Value = min(max(v.Value+(v.Max-v.Min)*(2*rng.Float64()-1)/5, v.Min), v.Max)
			}
		}
	}
	for i := range m.Faults {
		move(&m.Faults[i].X, &m.Faults[i].Dip, &m.Faults[i].Throw)
	}
	for _, block := range m.Blocks {
		for i := range block.Beds {
			move(&block.Beds[i].Depth, &block.Beds[i].Dip, &block.Beds[i].Density)
		}
	}
}

func TestGeometryAgainstPolygonsWorkedOutOnPaper(t *testing.T) {
	m := parse(`section left 0 right 20 bottom 5 reference 2500
		regional offset 7 slope 0.5
		block A at 2
		  bed Fill depth 1 density 2100
		  bed Rock density 2500
		fault F x 8 dip 45 throw 2
		block B at 15
		  bed Fill depth thrown density same
		  bed Rock density same`)
	const far = 1e7
	fill := gravity.Polygon{Density: -400, Vertices: []gravity.Vertex{
		{X: -far}, {X: far}, {X: far, Z: 3}, {X: 11, Z: 3}, {X: 9, Z: 1}, {X: -far, Z: 1}}}
	want := must(gravity.PolygonField(t.Context(), []gravity.Polygon{fill}, profile(), gravity.Work{}))
	for i, p := range profile() {
		want[i] += 7 + 0.5*(p.X-10)
	}
	if worst := floats.Distance(must(m.Field(profile())), want, math.Inf(1)); !(worst < 1e-6) {
		t.Errorf("off by %g mGal", worst)
	}
}

func TestRulesAcrossAFault(t *testing.T) {
	// On the left, the base z = 1 + x meets the fault x = 2 + z/2 at (5, 6).
	const left = "section left -9 right 30 bottom 20 reference 2500\nblock A at 0\nbed Fill depth 1 dip 45 density 2100\nbed Rock density 2500\n" +
		"fault F x 2 dip 63.43494882292201 throw 2 fixed\nblock B at 9\nbed Fill density same "
	for rules, want := range map[string][2]float64{
		"depth joined dip same":    {10, 45},
		"depth joined dip 0":       {6, 0},
		"depth thrown dip -45":     {5, -45}, // from (6, 8)
		"depth 2 fixed dip joined": {2, -45},
		"depth 11 dip thrown":      {11, 45},
	} {
		m := parse(left + rules + "\nbed Rock density same")
		fit := must(section.Inversion{Noise: 1}.Invert(t.Context(), m, profile(), must(m.Field(profile())), gravity.Work{}))
		bed := fit.Model.Blocks[1].Beds[0]
		if !(math.Abs(bed.Depth.Value-want[0]) < 1e-6 && math.Abs(bed.Dip.Value-want[1]) < 1e-6) {
			t.Errorf("%s: depth %g and dip %g, want %g", rules, bed.Depth.Value, bed.Dip.Value, want)
		}
	}
}

func TestBodiesTileTheSectionHoweverLinesCross(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	value := func(low, high float64) section.Value { return section.Value{Value: low + (high-low)*rng.Float64()} }
	for range 300 {
		m := section.Model{Right: 30, Top: -1, Bottom: 6, Reference: 2000}
		for b := range 4 {
			name := string(rune('A' + b))
			block := section.Block{Name: name, At: 7 * float64(b)}
			for _, bed := range []string{"a", "b", "c"} {
				block.Beds = append(block.Beds, section.Bed{Name: bed, Depth: value(-1, 6), Dip: value(-80, 80), Density: section.Value{Value: 2300}})
			}
			if m.Blocks = append(m.Blocks, block); b > 0 {
				m.Faults = append(m.Faults, section.Fault{Name: name, X: value(7*float64(b), 7*float64(b+1)), Dip: value(2, 178)})
			}
		}
		area := 0.0
		for _, body := range must(m.Bodies()) {
			area += body.Polygon.Area()
		}
		// One density throughout makes an endless slab.
		field := must(m.Field([]gravity.Point{{X: 11, Z: -1}}))
		if !(math.Abs(area-210) < 1e-9 && math.Abs(field[0]-gravity.Slab(300, 7)) < 1e-4) {
			t.Fatalf("area %g km², field %g mGal, of %+v", area, field[0], m)
		}
	}
}

func TestExamplesAreRecoveredFromPerturbedStarts(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for _, name := range []string{"graben", "syncline", "thrust"} {
		truth := example(name)
		gz := must(truth.Field(profile()))
		exact := 0
		for seed := range uint64(5) {
			start := example(name)
			perturb(start, rand.New(rand.NewPCG(seed, 2)))
			fit := must(section.Inversion{Noise: 0.1, SecondOrder: seed == 4}.Invert(t.Context(), start, profile(), gz, gravity.Work{}))
			if !(fit.RMS < 0.1) || !(fit.StartRMS > 0.5) {
				t.Errorf("%s, seed %d: from %.3f to %.3f mGal", name, seed, fit.StartRMS, fit.RMS)
			}
			if slices.EqualFunc(fit.Model.Faults, truth.Faults, func(a, b section.Fault) bool {
				return math.Abs(a.X.Value-b.X.Value)+math.Abs(a.Dip.Value-b.Dip.Value)+math.Abs(a.Throw.Value-b.Throw.Value) < 1e-4
			}) {
				exact++
			}
		}
		// The others end in local minima that fit to well under any real noise.
		if exact < 2 {
			t.Errorf("%s: only %d of 5 starts lead to the true faults", name, exact)
		}
	}
}

func TestErrorsMatchTheScatterOfRepeatedFits(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	const noise, repeats = 0.1, 60
	rng := rand.New(rand.NewPCG(3, 3))
	m := example("graben")
	values, errors := map[string][]float64{}, map[string]float64{}
	for range repeats {
		gz := must(m.Field(profile()))
		for i := range gz {
			gz[i] += noise * rng.NormFloat64()
		}
		for _, p := range must(section.Inversion{Noise: noise}.Invert(t.Context(), m, profile(), gz, gravity.Work{})).Parameters {
			values[p.Name], errors[p.Name] = append(values[p.Name], p.Value), errors[p.Name]+p.StdErr/repeats
		}
	}
	for _, name := range []string{"WestFault.x_km", "EastFault.dip_deg", "Graben.Cholan.depth_km"} {
		if ratio := stat.StdDev(values[name], nil) / errors[name]; !(ratio > 0.7 && ratio < 1.3) {
			t.Errorf("%s scatters by %.2f times its stated error", name, ratio)
		}
	}
}

func TestGlobalStartsLeaveALocalMinimum(t *testing.T) {
	model := func(x string) section.Model {
		return parse(`section left 0 right 30 bottom 3 reference 2500
			regional offset 0 fixed
			block A
			  bed Rock density 2500 fixed
			fault F x ` + x + ` in 0..30
			block B
			  bed Fill depth 0.3 fixed density 2000 fixed
			  bed Rock density same
			fault G x 29 fixed
			block C
			  bed Rock density same`)
	}
	// A second low, which the model lacks, traps an edge that starts beyond it.
	gz := must(model("20").Field(profile()))
	gravity.Polygon{Density: -500, Vertices: []gravity.Vertex{{X: 3}, {X: 7}, {X: 7, Z: 0.3}, {X: 3, Z: 0.3}}}.AddField(gz, profile())
	edges := map[section.Start]float64{}
	for _, start := range []section.Start{section.AsGiven, section.Genetic, section.Annealed} {
		fit := must(section.Inversion{Noise: 0.1, Start: start}.Invert(t.Context(), model("2.6"), profile(), gz, gravity.Work{}))
		edges[start] = fit.Model.Faults[0].X.Value
		if slices.ContainsFunc(fit.Parameters, func(p section.Parameter) bool { return p.Rule == section.Fixed && p.Value != p.Start }) {
			t.Errorf("a fixed value moved: %+v", fit.Parameters)
		}
	}
	if !(edges[section.AsGiven] < 8 && math.Abs(edges[section.Genetic]-20) < 0.2 && math.Abs(edges[section.Annealed]-20) < 0.2) {
		t.Errorf("edges by start: %v", edges)
	}
}
