package dispersion

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"seisd/optimize"
)

// observe gives exact observations at 25 periods from 5 to 45 s.
func observe(tb testing.TB, model Model, like Observation) []Observation {
	var observations []Observation
	s := solverOf(tb, model, like.Wave)
	for i := range 25 {
		like.PeriodS = 5 * math.Pow(9, float64(i)/24)
		if v, err := s.At(like.Mode, like.PeriodS); err == nil {
			if like.VelocityKmS = v.PhaseKmS; like.Group {
				like.VelocityKmS = v.GroupKmS
			}
			observations = append(observations, like)
		}
	}
	return observations
}

func mohoOf(unknowns []float64) float64 { return unknowns[0] + unknowns[1] + unknowns[2] }

func TestQuickPredictionsErrFarLessThanTheData(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	in := Inversion{}
	for range 400 {
		in.Observations = append(in.Observations, Observation{[]Wave{Rayleigh, Love}[rng.IntN(2)], 0, rng.IntN(2) == 0, logUniform(rng, 2, 100), 2, 0.05})
	}
	in.Space = DefaultSpace(in.Observations, 0)
	j, err := in.newJob()
	if err != nil {
		t.Fatal(err)
	}
	quick, compared := j.quick(), 0
	for range 100 {
		unknowns := in.Space.draw(rng)
		if !quick.predict(unknowns, math.Inf(1)) {
			continue
		}
		compared++
		for i, o := range in.Observations {
			v := mustSolve(t, solverOf(t, in.Space.Model(unknowns), o.Wave), 0, o.PeriodS)
			if want := map[bool]float64{true: v.GroupKmS, false: v.PhaseKmS}[o.Group]; !(math.Abs(quick.predicted[i]-want) < 0.03*o.SigmaKmS) {
				t.Fatalf("%v, %+v: %g, want %g", unknowns, o, quick.predicted[i], want)
			}
		}
	}
	if compared < 50 {
		t.Errorf("only %d models had every mode", compared)
	}
}

func TestSemblanceIsThePapersFormula(t *testing.T) {
	in := Inversion{Observations: []Observation{{VelocityKmS: 3}, {VelocityKmS: 4}}}
	if got, want := in.misfit([]float64{2, 5}), 0.5-(6.0+20)/(25+29); !within(got, want, 1e-12) {
		t.Errorf("%g, want %g", got, want)
	}
}

// Many models lack the higher modes at the longest periods, and fail.
func TestJointInversionRecoversTheModelPastFailures(t *testing.T) {
	in := Inversion{Space: guerreroSpace, ChiSquare: true}
	for _, like := range []Observation{{Wave: Rayleigh, Group: true}, {Wave: Love}, {Wave: Rayleigh, Mode: 1}} {
		like.SigmaKmS = 0.03
		in.Observations = append(in.Observations, observe(t, guerrero, like)...)
	}
	fit, search, err := in.Anneal(t.Context(), optimize.Annealing{Temperatures: 10, Cooling: 0.6, Sweeps: 10, Adjustments: 2}, optimize.Options{})
	if err == nil {
		fit, err = in.Polish(t.Context(), fit, optimize.Options{Seed: 1})
	}
	if err != nil || search.Failures == 0 {
		t.Fatalf("%v, with %d failed models", err, search.Failures)
	}
	for i, want := range guerreroUnknowns {
		if !within(fit.Unknowns[i], want, 1e-4) {
			t.Errorf("unknown %d is %g, want %g", i, fit.Unknowns[i], want)
		}
	}
}

// A half-space's Rayleigh velocity is 0.9194 Vs, so its Vs has closed-form errors.
func TestUncertaintyOfAHalfSpace(t *testing.T) {
	const ratio, count = 0.9194017, 16
	in := Inversion{Space: Space{VsKmS: []Range{{2, 5}}}}
	with := func(residuals ...float64) Fit {
		in.Observations = nil
		for i := range count {
			in.Observations = append(in.Observations, Observation{Rayleigh, 0, true, float64(5 + i), 3 + residuals[i*len(residuals)/count], 0.05})
		}
		fit, err := in.Polish(t.Context(), Fit{Unknowns: []float64{4}, Misfit: 1}, optimize.Options{Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		return fit
	}
	check := func(name string, ensemble optimize.Ensemble, err error, mean, std float64) {
		got := ensemble.Statistics(func(x []float64) float64 { return ratio * x[0] })
		if err != nil || !(math.Abs(got.Mean-mean) < 0.15*std) || !within(got.Std, std, 0.08) {
			t.Errorf("%s: %+v, %v; want %g ± %g", name, got, err, mean, std)
		}
	}
	ctx, options := t.Context(), optimize.Options{}

	best := with(0, 0, 0, 0, 0, 0, 0, 0.08) // least squares leaves the band, which runs from 3.03 to 3.05
	ensemble, err := in.SampleBand(ctx, best, 8000, options)
	check("band", ensemble, err, 3.04, 0.02/math.Sqrt(12))

	best = with(0)
	ensemble, _, err = in.SampleGaussian(ctx, best, 8000, options)
	check("stated errors", ensemble, err, 3, 0.05/4)

	best = with(0.2, -0.2, 0.2, -0.2, 0.2, -0.2, 0.2, -0.2, 0.2, -0.2, 0.2, -0.2, 0.2, -0.2, 0.2, -0.2)
	if _, err := in.SampleBand(ctx, best, 8000, options); !errors.Is(err, ErrEmptyBand) {
		t.Errorf("with scatter of 4 sigma: %v", err)
	}
	ensemble, _, err = in.SampleGaussian(ctx, best, 8000, options)
	check("scattered", ensemble, err, 3, 0.2/math.Sqrt(count-1))

	best = with(0.2, -0.2) // the lag-one correlation is 13/16
	ensemble, _, err = in.SampleGaussian(ctx, best, 8000, options)
	check("correlated", ensemble, err, 3, 0.2/math.Sqrt(count-1)*math.Sqrt(29.0/3))
}

func TestGaussianBoundsCoverTheTrueMoho(t *testing.T) {
	if testing.Short() {
		t.Skip("20 inversions")
	}
	covered := 0
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 2))
		truth := guerreroSpace.draw(rng)
		in := Inversion{Space: guerreroSpace, Observations: observe(t, guerreroSpace.Model(truth), Observation{Wave: Rayleigh, Group: true, SigmaKmS: 0.03})}
		for i := range in.Observations {
			in.Observations[i].VelocityKmS += 0.03 * rng.NormFloat64()
		}
		best, _ := in.Polish(t.Context(), Fit{Unknowns: guerreroUnknowns, Misfit: 1}, optimize.Options{Seed: seed})
		ensemble, _, err := in.SampleGaussian(t.Context(), best, 8000, optimize.Options{Seed: seed})
		if s := ensemble.Statistics(mohoOf); err == nil && s.Low95 < mohoOf(truth) && mohoOf(truth) < s.High95 {
			covered++
		}
	}
	if covered < 17 { // as 98% of honest sets of 20 would
		t.Errorf("the 95%% bounds held the truth %d times in 20", covered)
	}
}

// BenchmarkSearch compares the two methods at the command's defaults, with a
// new seed for each run, on the path 1 curve of Iglesias et al.
func BenchmarkSearch(b *testing.B) {
	curve := referenceTable(b, "invert", "path1.csv")
	in := Inversion{Space: guerreroSpace}
	groups := referenceFloats(b, curve, "group_km_s")
	for i, period := range referenceFloats(b, curve, "period_s") {
		in.Observations = append(in.Observations, Observation{Rayleigh, 0, true, period, groups[i], 0.05})
	}
	ga := optimize.GA{
		Population: 200, Generations: 60, Cache: true, DynamicRates: [3]float64{0.1, 0.2, 0.3},
		Selection: optimize.Roulette, Crossover: optimize.OnePoint, Mutation: optimize.Dynamic,
	}
	annealing := optimize.Annealing{Cooling: 0.8, Temperatures: 40, Sweeps: 15, Adjustments: 2}
	for name, search := range map[string]func(optimize.Options) (Fit, optimize.Result, error){
		"ga": func(o optimize.Options) (Fit, optimize.Result, error) { return in.Genetic(b.Context(), ga, 7, o) },
		"sa": func(o optimize.Options) (Fit, optimize.Result, error) { return in.Anneal(b.Context(), annealing, o) },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			var misfits []float64
			models := 0
			for b.Loop() {
				fit, result, err := search(optimize.Options{Seed: uint64(1 + len(misfits)), Threads: 1})
				if err != nil {
					b.Fatal(err)
				}
				misfits, models = append(misfits, fit.RMSKmS), models+result.Evaluations
			}
			slices.Sort(misfits)
			b.ReportMetric(float64(models)/float64(b.N), "models")
			b.ReportMetric(misfits[b.N/2], "median-rms-km/s")
			b.ReportMetric(misfits[b.N-1], "worst-rms-km/s")
		})
	}
}
