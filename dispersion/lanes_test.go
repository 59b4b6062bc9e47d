package dispersion

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"seisd/internal/vec"
)

// The two forms differ by a positive factor, so ratios are compared.
func TestVectorProbesMatchPlainOnes(t *testing.T) {
	compared := 0
	for seed := range uint64(3000) {
		rng := rand.New(rand.NewPCG(seed, 3))
		model, _, period := randomCase(rng)
		s := solverOf(t, model[model.solidTop():], Rayleigh)
		var lanes vec.RayleighProbes
		for i := range lanes.C2 {
			lanes.Omega[i], lanes.C2[i] = 2*math.Pi/period*logUniform(rng, 0.1, 2), logUniform(rng, s.slowest2/2, s.cutoff2)
		}
		vec.Rayleigh(&lanes, s.rising)
		for i, c2 := range lanes.C2 {
			if lanes.Count[i] < 0 || c2 <= s.plate2 {
				continue
			}
			compared++
			want := s.probeRayleigh(lanes.Omega[i], c2, math.MaxInt)
			scale := math.Hypot(want.value, c2*want.byC2) / math.Hypot(lanes.Value[i], c2*lanes.ByC2[i])
			miss := math.Abs(scale*lanes.Value[i]-want.value) + c2*math.Abs(scale*lanes.ByC2[i]-want.byC2) + math.Abs(scale*lanes.ByLnK[i]-want.byLnK)
			size := math.Abs(want.value) + c2*math.Abs(want.byC2) + math.Abs(want.byLnK)
			if int(lanes.Count[i]) != want.count || !(miss < 1e-9*size) || !(math.Abs(lanes.Trend[i]-want.trend) < 1e-7*(1/c2+math.Abs(want.trend))) {
				t.Fatalf("seed %d, lane %d: %+v, want %+v", seed, i, lanes, want)
			}
		}
	}
	if compared == 0 {
		t.Skip("no vector kernel runs here")
	}
	if compared < 3000 {
		t.Errorf("the kernel took only %d probes of 12000", compared)
	}
}

func TestACurveIsItsPeriodsOneByOne(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 4))
		model, wave, middle := randomCase(rng)
		s, mode := solverOf(t, model, wave), rng.IntN(3)
		periods := make([]float64, 1+rng.IntN(150))
		for i := range periods {
			periods[i] = logUniform(rng, middle/5, middle*5)
		}
		curve := make([]Velocity, len(periods))
		if err := s.Curve(curve, mode, periods); err != nil {
			t.Fatal(err)
		}
		for i, period := range periods {
			if want, err := s.At(mode, period); curve[i] != want || errors.Is(err, ErrNoMode) != (curve[i] == Velocity{}) {
				t.Fatalf("seed %d at %g s: %v, but alone %v, %v", seed, period, curve[i], want, err)
			}
		}
	}
}
