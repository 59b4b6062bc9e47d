package invert

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func scatter(rng *rand.Rand, mesh gravity.Mesh, count int, beyond, highest float64) []gravity.Point {
	points := make([]gravity.Point, count)
	for i := range points {
		points[i] = gravity.Point{
			X: mesh.West - beyond + rng.Float64()*(mesh.East()-mesh.West+2*beyond),
			Y: mesh.South - beyond + rng.Float64()*(mesh.North()-mesh.South+2*beyond),
			Z: -highest * rng.Float64(),
		}
	}
	return points
}

func randomValues(rng *rand.Rand, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

func TestConvolutionMatchesExactPrismsAndItsTranspose(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 24 {
		top, highest := []float64{0, 1, 12, 30}[trial%4], float64(trial%3)
		mesh := gravity.Mesh{West: -9, South: 4, DX: 2, DY: 1.7, NX: 1 + rng.IntN(20), NY: 1 + rng.IntN(20),
			Layers: gravity.EvenLayers(top, top+6, 1+rng.IntN(4))}
		points, density := scatter(rng, mesh, 150, 10*float64(trial%2), highest), randomValues(rng, mesh.Cells())
		floats.AddConst(1, density)
		op := must(newConvolution(t.Context(), mesh, points, gravity.Work{}))
		got, want := make([]float64, len(points)), must(mesh.Field(t.Context(), density, points, gravity.Work{}))
		op.Field(got, density)
		if share := floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1)); !(share < 2e-3) {
			t.Errorf("trial %d: off by %.2g of the peak", trial, share)
		}
		weights, gradient := randomValues(rng, len(points)), make([]float64, mesh.Cells())
		op.Adjoint(gradient, weights)
		if a, b := floats.Dot(got, weights), floats.Dot(gradient, density); !(math.Abs(a-b) < 1e-12) {
			t.Errorf("trial %d: w·Aρ = %g but ρ·A'w = %g", trial, a, b)
		}
	}
}

// rootCase is a root beside a rise, observed with noise through exact prisms.
func rootCase(cell float64, stations int) (m Moho, data Data, truth []float64) {
	m = Moho{Mesh: gravity.Mesh{DX: cell, DY: cell, NX: int(120 / cell), NY: int(150 / cell)},
		Reference: 30, MinDepth: 20, MaxDepth: 56, Contrast: -450, Genetic: Genetic{Seed: 1}}
	for _, p := range m.Mesh.Centres(nil).Points(0) {
		bump := func(x, y, width float64) float64 { return math.Exp(-math.Pow(math.Hypot(p.X-x, p.Y-y)/width, 2)) }
		truth = append(truth, 30+16*bump(45, 55, 26)-6*bump(85, 115, 20))
	}
	rng := rand.New(rand.NewPCG(2, 2))
	data = Data{Points: scatter(rng, m.Mesh, stations, 0, 0), Noise: 1.5}
	data.Gz = must(gravity.PrismField(context.Background(), m.prisms(truth), data.Points, gravity.Work{}))
	floats.AddScaled(data.Gz, data.Noise, randomValues(rng, stations))
	return m, data, truth
}

func TestMisfitGradientMatchesDifferences(t *testing.T) {
	m, data, depths := rootCase(10, 60)
	s := must(m.smoother(t.Context(), data, gravity.Work{}))
	predicted := make([]float64, len(data.Gz))
	cost := func(gradient, depths []float64) float64 {
		s.relief.field(predicted, depths)
		return s.penalised(gradient, depths, predicted, data.Gz, m.Reference, 3)
	}
	gradient, unused := make([]float64, len(depths)), make([]float64, len(depths))
	cost(gradient, depths)
	direction := randomValues(rand.New(rand.NewPCG(3, 3)), len(depths))
	along := func(step float64) float64 {
		return cost(unused, floats.AddScaledTo(make([]float64, len(depths)), depths, step, direction))
	}
	if want, got := (along(1e-4)-along(-1e-4))/2e-4, floats.Dot(gradient, direction); !(math.Abs(got-want) < 1e-6*math.Abs(want)) {
		t.Errorf("slope %g, by differences %g", got, want)
	}
}

func TestMohoRecoversARootAtAnyThreadCount(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	m, data, truth := rootCase(6, 300)
	fit := must(m.Invert(t.Context(), data, gravity.Work{Threads: 3}))
	if miss := rms(fit.Depths, truth); !(miss < 1) || math.Abs(fit.RMS/data.Noise-1) > 0.15 || !(fit.ForwardError < 0.05) || fit.NoiseIsGuessed {
		t.Errorf("depths off by %.2f km, residual %.2f mGal, forward error %.3f mGal, noise guessed %v", miss, fit.RMS, fit.ForwardError, fit.NoiseIsGuessed)
	}
	if genetic := fit.Stages[len(fit.Stages)-2]; !(genetic.RMS < 1.3*data.Noise) {
		t.Errorf("the genetic algorithm ended at %+v", genetic)
	}
	if again := must(m.Invert(t.Context(), data, gravity.Work{Threads: 1})); !slices.Equal(again.Depths, fit.Depths) {
		t.Error("one thread gives other depths")
	}

	misfits := must(m.MisfitMap(t.Context(), data, fit, []float64{-150, -450}, []float64{35, 56}, gravity.Work{}))
	if math.Abs(misfits[3]-fit.RMS) > 0.01 || !(misfits[0] > 4*fit.RMS && min(misfits[1], misfits[2]) > 1.1*fit.RMS) {
		t.Errorf("misfit map %.2f: too little mass must fit worse than %.2f", misfits, fit.RMS)
	}
}

func TestMohoByFiniteElements(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	m, data, truth := rootCase(6, 150)
	m.Forward.Refinement = 1
	fit := must(m.Invert(t.Context(), data, gravity.Work{}))
	if miss := rms(fit.Depths, truth); !(miss < 1.2) || !(fit.ForwardError > 0.05 && fit.ForwardError < 1) {
		t.Errorf("depths off by %.2f km, forward error %.3f mGal", miss, fit.ForwardError)
	}
}

func TestShallowSourcesRaiseTheSmoothing(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	m, data, truth := rootCase(6, 900)
	rng := rand.New(rand.NewPCG(4, 4))
	var basins []gravity.Prism
	for _, p := range scatter(rng, m.Mesh, 150, 0, 0) {
		basins = append(basins, gravity.Prism{X1: p.X - 4, X2: p.X + 4, Y1: p.Y - 4, Y2: p.Y + 4, Z2: 1, Density: 150 * rng.NormFloat64()})
	}
	shallow := must(gravity.PrismField(t.Context(), basins, data.Points, gravity.Work{}))
	floats.Add(data.Gz, shallow)
	fit := must(m.Invert(t.Context(), data, gravity.Work{}))
	if miss := rms(fit.Depths, truth); !fit.NoiseIsGuessed || !(miss < 3) {
		t.Errorf("depths off by %.2f km, noise guessed %v", miss, fit.NoiseIsGuessed)
	}

	data.Noise = math.Hypot(data.Noise, rms(shallow, make([]float64, len(shallow))))
	told := must(m.Invert(t.Context(), data, gravity.Work{}))
	if !told.Correlated || told.NoiseIsGuessed || math.Abs(told.RMS/data.Noise-1) > 0.05 || !(rms(told.Depths, truth) < rms(fit.Depths, truth)) {
		t.Errorf("told the true noise of %.2f mGal: residual %.2f, depths off by %.2f km", data.Noise, told.RMS, rms(told.Depths, truth))
	}
}

func TestSpikesAreCutAndSlopesKept(t *testing.T) {
	levels := []float64{0, 3, 6, 0, 12, 6, 0, 3, -4}
	removeSpikes(levels, 3)
	if want := []float64{0, 3, 6, 0, 7, 6, 0, 3, 2}; !slices.Equal(levels, want) {
		t.Errorf("levels %v, want %v", levels, want)
	}
}

func TestBoundedCrustSaturatesAtItsBound(t *testing.T) {
	mesh := gravity.Mesh{DX: 5, DY: 5, NX: 12, NY: 10, Layers: gravity.EvenLayers(0, 15, 3)}
	data := Data{Points: scatter(rand.New(rand.NewPCG(5, 5)), mesh, 100, 0, 0)}
	data.Gz = must(mesh.Field(t.Context(), slices.Repeat([]float64{-100}, mesh.Cells()), data.Points, gravity.Work{}))
	fits := must(Crust{Mesh: mesh}.Invert(t.Context(), data, []float64{200, 25}, gravity.Work{}))
	// Every cell at -25 leaves three quarters of the field, and nothing does better.
	if want := 0.75 * rms(data.Gz, make([]float64, len(data.Gz))); !(math.Abs(fits[0].RMS/want-1) < 1e-3 && fits[1].RMS < 0.3) {
		t.Errorf("residuals %.3f and %.3f mGal, want %.3f and none", fits[0].RMS, fits[1].RMS, want)
	}
}

// pyramidCase is the test of Zhang et al., with data from exact prisms.
func pyramidCase(noise float64) (b Bodies, data Data, wrongCells func(BodiesFit) int) {
	b = Bodies{Mesh: gravity.Mesh{West: 4, South: 4, DX: 1, DY: 1, NX: 13, NY: 13, Layers: gravity.EvenLayers(1, 4, 3)}, Contrast: 1000}
	density := make([]float64, b.Mesh.Cells())
	for cell := range density {
		if p := b.Mesh.Prism(cell, 0); max(math.Abs(p.X1-10), math.Abs(p.Y1-10)) <= 3-p.Z1 {
			density[cell] = 1000
		}
	}
	data = Data{Points: gravity.Grid{X0: 4, Y0: 4, DX: 0.5, DY: 0.5, NX: 27, NY: 27}.Points(0), Noise: noise}
	data.Gz = must(b.Mesh.Field(context.Background(), density, data.Points, gravity.Work{}))
	floats.AddScaled(data.Gz, noise, randomValues(rand.New(rand.NewPCG(6, 6)), len(data.Gz)))
	return b, data, func(fit BodiesFit) (wrong int) {
		for cell, filled := range fit.Filled {
			if filled != (density[cell] != 0) {
				wrong++
			}
		}
		return wrong
	}
}

func TestBodiesRecoverThePyramid(t *testing.T) {
	for _, tc := range []struct {
		noise      float64
		refinement int
		mostWrong  int
	}{{0, 0, 0}, {0.2, 0, 2}, {0, 3, 4}} {
		if tc.refinement > 0 && testing.Short() {
			continue
		}
		b, data, wrongCells := pyramidCase(tc.noise)
		b.Forward.Refinement, b.Genetic.Generations = tc.refinement, 20
		fit := must(b.Invert(t.Context(), data, gravity.Work{}))
		if wrong := wrongCells(fit); wrong > tc.mostWrong || !(fit.RMS < tc.noise+0.1) {
			t.Errorf("%+v: %d wrong cells, residual %.3f mGal", tc, wrong, fit.RMS)
		}
	}
}

func TestBodiesRecoverADeepBoxBesideAShallowOne(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	b := Bodies{Mesh: gravity.Mesh{DX: 1, DY: 1, NX: 17, NY: 15, Layers: gravity.EvenLayers(1, 4, 3)}, Contrast: 1000, Genetic: Genetic{Generations: 10}}
	boxes := []gravity.Prism{{X1: 2, X2: 5, Y1: 2, Y2: 6, Z1: 1, Z2: 3, Density: 1000}, {X1: 11, X2: 15, Y1: 10, Y2: 13, Z1: 2, Z2: 4, Density: 1000}}
	data := Data{Points: gravity.Grid{DX: 0.5, DY: 0.5, NX: 35, NY: 31}.Points(0)}
	data.Gz = must(gravity.PrismField(t.Context(), boxes, data.Points, gravity.Work{}))
	if fit := must(b.Invert(t.Context(), data, gravity.Work{})); !(fit.RMS < 1e-4) || fit.Correlated {
		t.Errorf("residual %.3g mGal, where the true cells leave none", fit.RMS)
	}
}

func TestGeneticAlgorithmAloneApproachesThePyramid(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	b, data, _ := pyramidCase(0)
	b.GeneticOnly, b.Genetic.Generations = true, 400
	if fit := must(b.Invert(t.Context(), data, gravity.Work{})); !(fit.RMS < 1) {
		t.Errorf("residual %.3f mGal, from %.3f", fit.RMS, fit.History[0])
	}
}

func TestSearchesStopWhenCancelled(t *testing.T) {
	m, data, _ := rootCase(10, 60)
	for _, at := range []string{"subregions", "whole region", "smoothing"} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := m.Invert(ctx, data, gravity.Work{Progress: func(stage string, _, _ int) {
			if stage == at {
				cancel()
			}
		}})
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled in %s: %v", at, err)
		}
	}
}

// BenchmarkSubregions shows the residual that the genetic algorithm reaches in a
// given time on one thread, with subregions and without, on the default blocks
// and on blocks of one 2 km column.
func BenchmarkSubregions(b *testing.B) {
	m, data, _ := rootCase(2, 600)
	m.GeneticOnly = true
	for _, tc := range []struct {
		block       float64
		subregions  [2]int
		generations int
	}{
		{10, [2]int{4, 5}, 30}, {10, [2]int{1, 1}, 100}, {10, [2]int{1, 1}, 300}, {10, [2]int{1, 1}, 1000},
		{2, [2]int{4, 5}, 100}, {2, [2]int{1, 1}, 100}, {2, [2]int{1, 1}, 400},
	} {
		b.Run(fmt.Sprintf("%gkm/%dx%d/%dgenerations", tc.block, tc.subregions[0], tc.subregions[1], tc.generations), func(b *testing.B) {
			m.BlockSize, m.Subregions, m.Genetic.Generations = tc.block, tc.subregions, tc.generations
			for b.Loop() {
				b.ReportMetric(must(m.Invert(b.Context(), data, gravity.Work{Threads: 1})).RMS, "mGal")
			}
		})
	}
}
