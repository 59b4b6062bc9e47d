package dispersion

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// guerrero is the path 1 model of Iglesias et al. (2001), Table 2.
var guerreroUnknowns = []float64{8.75, 10.35, 23.26, 3.19, 3.46, 3.96, 4.8}

var guerreroSpace = Space{
	ThicknessKm: []Range{{2, 15}, {5, 20}, {10, 35}},
	VsKmS:       []Range{{2.8, 3.6}, {3.2, 3.9}, {3.5, 4.2}, {4.2, 5}},
}

var guerrero = guerreroSpace.Model(guerreroUnknowns)

func mustSolve(tb testing.TB, s *Solver, mode int, periodS float64) Velocity {
	tb.Helper()
	v, err := s.At(mode, periodS)
	if err != nil {
		tb.Fatalf("mode %d at %g s: %v", mode, periodS, err)
	}
	return v
}

func TestPoissonSolidHasRayleighsVelocityAndNothingElse(t *testing.T) {
	rock := Layer{7, 3.5 * math.Sqrt(3), 3.5, 2.7}
	want := 3.5 * math.Sqrt(2-2/math.Sqrt(3))
	for _, layers := range []int{1, 2, 500} {
		model := slices.Repeat(Model{rock}, layers)
		for _, period := range []float64{minPeriodS, 0.01, 10, maxPeriodS} {
			s := solverOf(t, model, Rayleigh)
			if v := mustSolve(t, s, 0, period); !within(v.PhaseKmS, want, 1e-12) || !within(v.GroupKmS, want, 1e-9+1e-12/period) { // rounding grows with the wavelengths crossed
				t.Errorf("%d layers at %g s: %v, want %v", layers, period, v, want)
			}
			_, higher := s.At(1, period)
			_, love := solverOf(t, model, Love).At(0, period)
			if !errors.Is(higher, ErrNoMode) || !errors.Is(love, ErrNoMode) {
				t.Errorf("%d layers at %g s: mode 1 gives %v and Love %v", layers, period, higher, love)
			}
		}
	}
}

// For one layer, Love's equation gives the period of any phase velocity.
func TestLoveWavesOfOneLayerUpToTheCutoff(t *testing.T) {
	const h, slow, fast, mu1, mu2 = 30, 3.0, 4.5, 2.5 * 9, 3.3 * 4.5 * 4.5
	s := solverOf(t, Model{{h, 5.5, slow, 2.5}, {0, 8, fast, 3.3}}, Love)
	for _, mode := range []int{0, 1, 7, 1000} {
		omegaOf := func(c float64) float64 {
			q1, q2 := math.Sqrt(1/(slow*slow)-1/(c*c)), math.Sqrt(1/(c*c)-1/(fast*fast))
			return (math.Atan(mu2*q2/(mu1*q1)) + float64(mode)*math.Pi) / (q1 * h)
		}
		for _, c := range []float64{slow + 1e-4, 3.3, 4, 4.49, fast - 1e-6} {
			dc := 1e-3 * min(c-slow, fast-c, 0.01)
			group := (omegaOf(c+dc) - omegaOf(c-dc)) / (omegaOf(c+dc)/(c+dc) - omegaOf(c-dc)/(c-dc))
			if v := mustSolve(t, s, mode, 2*math.Pi/omegaOf(c)); !within(v.PhaseKmS, c, 1e-12) || !within(v.GroupKmS, group, 1e-6) {
				t.Errorf("mode %d: %v, want %v and %v", mode, v, c, group)
			}
		}
		if mode > 0 {
			cutoffS := 2 * math.Pi / omegaOf(fast)
			if v := mustSolve(t, s, mode, cutoffS*(1-1e-6/float64(mode*mode))); !within(v.GroupKmS, fast, 1e-4) {
				t.Errorf("mode %d at its cut-off: %v", mode, v)
			}
			if _, err := s.At(mode, cutoffS*(1+1e-9)); !errors.Is(err, ErrNoMode) {
				t.Errorf("mode %d past its cut-off: %v", mode, err)
			}
		}
	}
}

// Two like channels far apart have pairs of modes that agree to rounding.
func TestTwinChannelsKeepBothModesOfEachPair(t *testing.T) {
	rock, channel := Layer{40, 7, 4, 3}, Layer{5, 5.2, 3, 2.6}
	for _, wave := range []Wave{Rayleigh, Love} {
		one, two := solverOf(t, Model{rock, channel, rock}, wave), solverOf(t, Model{rock, channel, rock, channel, rock}, wave)
		for _, period := range []float64{0.1, 0.3, 0.6} {
			for mode := range 4 {
				want := mustSolve(t, one, mode/2, period)
				if got := mustSolve(t, two, mode, period); !within(got.PhaseKmS, want.PhaseKmS, 1e-7) || !within(got.GroupKmS, want.GroupKmS, 1e-6) {
					t.Errorf("%s mode %d at %g s: %v, want %v", wave, mode, period, got, want)
				}
			}
		}
	}
}

func TestSplittingLayersChangesNothing(t *testing.T) {
	for seed := range uint64(100) {
		model, wave, period := randomCase(rand.New(rand.NewPCG(seed, 1)))
		var split Model
		for _, layer := range model {
			layer.ThicknessKm /= 20
			split = append(append(split, slices.Repeat(Model{layer}, 20)...), Layer{0, layer.VpKmS * 1.01, layer.VsKmS, 9})
		}
		for mode := range 3 {
			want, wantErr := solverOf(t, model, wave).At(mode, period)
			got, err := solverOf(t, split[:len(split)-1], wave).At(mode, period)
			if !errors.Is(err, wantErr) || !within(got.PhaseKmS, want.PhaseKmS, 1e-7) || !within(got.GroupKmS, want.GroupKmS, 1e-6) {
				t.Errorf("seed %d, mode %d: %v, %v; want %v, %v", seed, mode, got, err, want, wantErr)
			}
		}
	}
}

// Love waves on a uniform sphere are its fundamental toroidal modes, for which
// (l-1) j_l(x) = x j_(l+1)(x), with x = ωa/Vs and phase velocity ωa/(l+1/2).
func TestFlatteningGivesTheToroidalModeOfASphere(t *testing.T) {
	const l, vs = 100, 5.0
	secular := func(x float64) float64 {
		ratio := 0.0 // j_(n+1)/j_n, by its continued fraction
		for n := 4 * l; n > l; n-- {
			ratio = x / (float64(2*n+1) - x*ratio)
		}
		return l - 1 - x*ratio
	}
	x := float64(l)
	for step := 1.0; step > 1e-9; step /= 10 {
		for secular(x+step) > 0 {
			x += step
		}
	}
	var s Solver
	if err := s.Reset(slices.Repeat(Model{{10, 9, vs, 4}}, 200), Love, true); err != nil {
		t.Fatal(err)
	}
	got, want := mustSolve(t, &s, 0, 2*math.Pi*earthRadiusKm/(x*vs)), x*vs/(l+0.5)
	if !within(got.PhaseKmS, want, 2e-4) { // sphericity adds 2%
		t.Errorf("phase velocity %g, want %g", got.PhaseKmS, want)
	}
}

// Scaling laws: density alone changes nothing, and thickness acts as frequency
// does, directly or inversely to velocity.
func TestKernelsObeyScalingLaws(t *testing.T) {
	model := append(Model{{2, 1.5, 0, 1.03}}, guerrero...)
	for _, wave := range []Wave{Rayleigh, Love} {
		s := solverOf(t, model, wave)
		for mode, period := range []float64{20, 6} {
			v := mustSolve(t, s, mode, period)
			var byDensity, bySpeed, byThickness, groupByAll float64
			for i, layer := range model {
				k, err := s.Kernel(mode, period, i)
				if err != nil {
					t.Fatal(err)
				}
				byDensity += layer.DensityGCm3 * k.Density.PhaseKmS
				bySpeed += layer.VpKmS*k.Vp.PhaseKmS + layer.VsKmS*k.Vs.PhaseKmS
				byThickness += layer.ThicknessKm * k.Thickness.PhaseKmS
				groupByAll += layer.VpKmS*k.Vp.GroupKmS + layer.VsKmS*k.Vs.GroupKmS + layer.ThicknessKm*k.Thickness.GroupKmS
			}
			c, u := v.PhaseKmS, v.GroupKmS
			if !(math.Abs(byDensity) < 1e-7) || !within(bySpeed, c*c/u, 1e-6) || !within(byThickness, c-c*c/u, 1e-6) || !within(groupByAll, u, 1e-5) {
				t.Errorf("%s mode %d: sums %g, %g, %g, %g for %v", wave, mode, byDensity, bySpeed, byThickness, groupByAll, v)
			}
		}
	}
}

func TestACurveAllocatesNothing(t *testing.T) {
	s := solverOf(t, guerrero, Rayleigh)
	allocations := testing.AllocsPerRun(10, func() {
		if err := s.Reset(guerrero, Rayleigh, true); err != nil {
			t.Fatal(err)
		}
		for period := 5.0; period <= 45; period++ {
			_, _ = s.At(0, period)
			_, _ = s.At(1, period)
		}
	})
	if allocations > 0 {
		t.Errorf("%g allocations", allocations)
	}
}

func TestSolverRefusesWhatIsNotPhysical(t *testing.T) {
	s := solverOf(t, guerrero, Love)
	for _, period := range []float64{0, -5, math.NaN(), math.Inf(1)} {
		if _, err := s.At(0, period); err == nil || errors.Is(err, ErrNoMode) {
			t.Errorf("period %g: %v", period, err)
		}
	}
	for _, model := range []Model{nil, {{0, 1.5, 0, 1}}, {{math.NaN(), 6, 3, 2}, {0, 6, 3, 2}}, {{6000, 6, 3, 2}, {0, 6, 3, 2}}} {
		if s.Reset(model, Rayleigh, true) == nil {
			t.Errorf("%v was accepted", model)
		}
		if _, err := s.At(0, 10); err == nil {
			t.Errorf("%v left the model before it in place", model)
		}
	}
}
