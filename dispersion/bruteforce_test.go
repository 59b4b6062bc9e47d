package dispersion

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"testing"
)

var randomModels = flag.Int("models", 600, "random models to check against a brute-force scan")

func logUniform(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

// randomCase draws layers in any order of speed, with contrasts up to 100, water
// one time in four, and a period from 1/10 to 30 vertical S travel times.
func randomCase(rng *rand.Rand) (model Model, wave Wave, periodS float64) {
	contrast := logUniform(rng, 1.2, 100)
	for range 1 + rng.IntN(7) {
		vs := logUniform(rng, 4/contrast, 4.3)
		layer := Layer{logUniform(rng, 0.1, 10), min(19, vs*logUniform(rng, 1.42, 1.5+min(contrast, 6)/2)), vs, 1.5 + 2*rng.Float64()}
		model, periodS = append(model, layer), periodS+layer.ThicknessKm/vs
	}
	model = append(model, Layer{0, 4 * logUniform(rng, 1.5, 2.5), 4, 3})
	for rng.IntN(4) == 0 {
		model = append(Model{{logUniform(rng, 0.05, 5), 1.4 + 0.2*rng.Float64(), 0, 1 + 0.1*rng.Float64()}}, model...)
		periodS += model[0].ThicknessKm / 1.5
	}
	return model, []Wave{Rayleigh, Rayleigh, Rayleigh, Love}[rng.IntN(4)], periodS * logUniform(rng, 0.1, 30)
}

// resonantCase is a soft layer on rock, perhaps under a lid or water, at a
// period near one of its first resonances, where branches turn back.
func resonantCase(rng *rand.Rand) (model Model, wave Wave, periodS float64) {
	vs := 4 / logUniform(rng, 1.3, 100)
	model = Model{{1, min(19, vs*logUniform(rng, 1.42, 8)), vs, 1 + 1.5*rng.Float64()}, {0, 4 * logUniform(rng, 1.5, 2.5), 4, 3}}
	switch lid := logUniform(rng, vs, 4); rng.IntN(4) {
	case 0:
		model = append(Model{{logUniform(rng, 0.05, 3), 1.8 * lid, lid, 2.5}}, model...)
	case 1:
		model = append(Model{{logUniform(rng, 0.05, 5), 1.5, 0, 1}}, model...)
	}
	return model, Rayleigh, logUniform(rng, 0.5, 8) / vs
}

// integrate is a secular function that shares nothing with the solver's. It
// steps the equations of motion up by Taylor series, and keeps
// the solutions apart by Gram-Schmidt.
func integrate(model Model, wave Wave, periodS, c float64) float64 {
	type vector [4]float64
	k := 2 * math.Pi / periodS / c
	half := model[len(model)-1]
	mu, d := half.DensityGCm3*half.VsKmS*half.VsKmS, half.DensityGCm3*c*c
	nuP, nuS := math.Sqrt(1-c*c/(half.VpKmS*half.VpKmS)), math.Sqrt(1-c*c/(half.VsKmS*half.VsKmS))
	a, b := vector{1, nuP, -2 * mu * nuP, d - 2*mu}, vector{nuS, 1, d - 2*mu, -2 * mu * nuS}
	if wave == Love {
		a = vector{1, -mu * nuS}
	}
	top := model.solidTop()
	for i := len(model) - 2; i >= top; i-- {
		l := model[i]
		mu, p, d := l.DensityGCm3*l.VsKmS*l.VsKmS, l.DensityGCm3*l.VpKmS*l.VpKmS, l.DensityGCm3*c*c
		lambda := p - 2*mu
		steps := 1 + int(k*l.ThicknessKm*max(1, c/l.VsKmS))
		step := func(y vector) vector {
			term := y
			for n := 1.0; n < 25; n++ {
				if wave == Love {
					term = vector{term[1] / mu, (mu - d) * term[0]}
				} else {
					term = vector{term[1] + term[2]/mu, (term[3] - lambda*term[0]) / p,
						(4*mu*(lambda+mu)/p-d)*term[0] + lambda/p*term[3], -d*term[1] - term[2]}
				}
				for j := range y {
					term[j] *= -k * l.ThicknessKm / float64(steps) / n
					y[j] += term[j]
				}
			}
			return y
		}
		dot := func(x, y vector) float64 { return x[0]*y[0] + x[1]*y[1] + x[2]*y[2] + x[3]*y[3] }
		for range steps {
			a, b = step(a), step(b)
			along, lengthA, lengthB := dot(a, b)/dot(a, a), math.Sqrt(dot(a, a)), math.Sqrt(dot(b, b))
			for j := range a {
				a[j], b[j] = a[j]/lengthA, (b[j]-along*a[j])/lengthB
			}
		}
	}
	if wave == Love {
		return a[1]
	}
	w, stress := a[2]*b[1]-b[2]*a[1], a[2]*b[3]-b[2]*a[3] // of the solution without shear stress
	for i := top - 1; i >= 0; i-- {
		l := model[i]
		d, nu2, h := l.DensityGCm3*c*c, 1-c*c/(l.VpKmS*l.VpKmS), k*l.ThicknessKm
		nu := math.Sqrt(math.Abs(nu2))
		cosh, sinh := 1.0, math.Tanh(nu*h)/nu
		if nu2 < 0 {
			cosh, sinh = math.Cos(nu*h), math.Sin(nu*h)/nu
		}
		w, stress = cosh*w+nu2*sinh/d*stress, cosh*stress+d*sinh*w
	}
	return stress
}

// groupMatchesDifferences tries several steps, since sharp bends need a short
// one and rounding under a stiff lid a long one.
func groupMatchesDifferences(s *Solver, mode int, periodS, group float64) bool {
	for _, h := range []float64{1e-5, 1e-6, 1e-4, 1e-7, 1e-3, 1e-8} {
		shorter, err1 := s.At(mode, periodS/(1+h))
		longer, err2 := s.At(mode, periodS/(1-h))
		if err1 == nil && err2 == nil && within(group, 2*h/((1+h)/shorter.PhaseKmS-(1-h)/longer.PhaseKmS), 5e-6) {
			return true
		}
	}
	return false
}

// Every root must be one of the independent secular function, and must have
// the group velocity that neighbouring periods imply. Every sign change in a
// fine scan must be matched by an odd number of roots, and every step without
// one by an even number.
func TestRandomModelsAgainstBruteForce(t *testing.T) {
	const maxModes, scanSteps = 40, 4000
	models := *randomModels
	if testing.Short() {
		models /= 10
	}
	roots, backward := 0, 0
	for seed := range uint64(models) {
		draw := randomCase
		if seed%2 == 1 {
			draw = resonantCase
		}
		model, wave, period := draw(rand.New(rand.NewPCG(seed, 0)))
		s := solverOf(t, model, wave)
		var found []float64
		end := math.Sqrt(s.cutoff2)
		for mode := range maxModes {
			v, err := s.At(mode, period)
			if errors.Is(err, ErrNoMode) {
				end = math.Sqrt(s.cutoff2)
				break
			}
			c := v.PhaseKmS
			if mode > 0 && c < end*(1-1e-12) {
				t.Fatalf("seed %d: mode %d at %g is slower than the one before", seed, mode, c)
			}
			found, end = append(found, c), c
			roots++
			if v.GroupKmS < 0 {
				backward++
			}
			if integrate(model, wave, period, c*(1-1e-8))*integrate(model, wave, period, min(c*(1+1e-8), 4)) > 0 {
				t.Errorf("seed %d: mode %d at %g is no root", seed, mode, c)
			}
			if !groupMatchesDifferences(s, mode, period, v.GroupKmS) {
				t.Errorf("seed %d: mode %d has group velocity %g, which differences do not confirm", seed, mode, v.GroupKmS)
			}
		}

		start, negative := 0.3*math.Sqrt(s.slowest2), true
		for i := 0; i <= scanSteps; i++ {
			c := start * math.Pow(end*(1-1e-10)/start, float64(i)/scanSteps)
			for len(found) > 0 && found[0] < c {
				found, negative = found[1:], !negative
			}
			if s.probe(2*math.Pi/period, c*c, math.MaxInt).value < 0 != negative {
				t.Errorf("seed %d: a root below %g km/s was missed", seed, c)
				break
			}
		}
	}
	t.Logf("%d models, %d roots, %d of them backward", models, roots, backward)
	if backward == 0 && !testing.Short() {
		t.Error("no model had a backward root")
	}
}
