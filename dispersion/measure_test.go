package dispersion

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"seisd/internal/fft"
)

// A train is a wave whose group slowness is linear in frequency, so that the
// answer owes nothing to the solver.
func trainGroupKmS(periodS float64) float64 { return 1 / (0.27 + 0.6/periodS) }

// train has a spectrum that falls as f² towards long periods, and a peak
// amplitude of 1.
func train(distanceKm float64) Record {
	const n, rateHz, startS = 4096, 2.0, -600.0
	spectrum := make([]complex128, n)
	for k := 1; k < n/2; k++ {
		f := float64(k) * rateHz / n
		cycles := distanceKm*(0.27*f+0.3*f*f) - f*startS
		spectrum[k] = cmplx.Rect(f*f/(1+f*f/0.0064)/(1+math.Pow(f/0.25, 8)), -2*math.Pi*cycles)
	}
	fft.NewPlan(n).Inverse(spectrum)
	r := Record{DistanceKm: distanceKm, StartS: startS, RateHz: rateHz}
	highest := 0.0
	for _, x := range spectrum {
		highest = max(highest, real(x))
	}
	for _, x := range spectrum {
		r.Samples = append(r.Samples, real(x)/highest)
	}
	return r
}

func withNoise(r Record, level float64, seed uint64) Record {
	rng := rand.New(rand.NewPCG(seed, 0))
	r.Samples = slices.Clone(r.Samples)
	for i := range r.Samples {
		r.Samples[i] += level * rng.NormFloat64()
	}
	return r
}

var testPeriods = []float64{6, 8, 10, 13, 16, 20, 25, 30}

func mustStack(t *testing.T, m Measurement, records ...Record) []StackPoint {
	t.Helper()
	var analyses []*Analysis
	for _, record := range records {
		analysis, err := m.Analyse(t.Context(), record)
		if err != nil {
			t.Fatal(err)
		}
		analyses = append(analyses, analysis)
	}
	points, _ := m.Stack(analyses)
	return points
}

func worstError(points []StackPoint) float64 {
	worst := 0.0
	for _, p := range points {
		worst = max(worst, math.Abs(p.GroupKmS-trainGroupKmS(p.PeriodS)))
	}
	return worst
}

func TestCentroidRemovesTheBiasOfASlopingSpectrum(t *testing.T) {
	corrected := worstError(mustStack(t, Measurement{PeriodsS: testPeriods}, train(600)))
	plain := worstError(mustStack(t, Measurement{PeriodsS: testPeriods, NoCentroid: true}, train(600)))
	if !(corrected < 0.004 && plain > 3*corrected) {
		t.Errorf("errors of %.4f km/s with the correction and %.4f without", corrected, plain)
	}
}

func TestStackOfCopiesNarrowsInWidthButNotInSigma(t *testing.T) {
	m, r := Measurement{PeriodsS: []float64{20}}, train(600)
	one, four := mustStack(t, m, r)[0], mustStack(t, m, r, r, r, r)[0]
	pulse := pulseWidthS(25, 20) * one.GroupKmS * one.GroupKmS / 600
	if !within(one.WidthKmS, pulse, 0.1) || !within(four.WidthKmS, one.WidthKmS/2, 1e-6) || !within(four.SigmaKmS, one.SigmaKmS, 1e-6) {
		t.Errorf("one record %+v, four %+v; a pulse is %g wide", one, four, pulse)
	}
}

func TestStackAveragesRecordsAtDifferentDistances(t *testing.T) {
	var records []Record
	for i := range 8 {
		records = append(records, withNoise(train(500+30*float64(i)), 0.03, uint64(i)))
	}
	if worst := worstError(mustStack(t, Measurement{PeriodsS: testPeriods[:6]}, records...)); !(worst < 0.025) {
		t.Errorf("error of %.3f km/s", worst)
	}
}

func TestSigmaCoversTheTruthInNoise(t *testing.T) {
	if testing.Short() {
		t.Skip("60 records")
	}
	var count, inOne, inFour float64
	clean := train(600)
	for seed := range uint64(60) {
		for _, p := range mustStack(t, Measurement{PeriodsS: testPeriods}, withNoise(clean, 0.15, seed)) {
			if p.Records > 0 {
				miss := math.Abs(p.GroupKmS-trainGroupKmS(p.PeriodS)) / p.SigmaKmS
				count++
				inOne += float64(max(0, 1-int(miss)))
				inFour += float64(max(0, 1-int(miss/4)))
			}
		}
	}
	t.Logf("%g points; %.0f%% within one sigma and %.1f%% within four", count, 100*inOne/count, 100*inFour/count)
	if !(count > 200 && inOne/count > 0.6 && inOne/count < 0.85 && inFour/count > 0.99) {
		t.Fail()
	}
}

func TestRidgeIsKeptPastAStrongerBurst(t *testing.T) {
	r := train(1500)
	for i := range r.Samples {
		timeS := r.StartS + float64(i)/r.RateHz - 1500/2.2
		r.Samples[i] += 1.2 * math.Cos(2*math.Pi*timeS/13) * math.Exp(-timeS*timeS/(2*40*40))
	}
	if got := mustStack(t, Measurement{PeriodsS: []float64{13}}, r)[0]; !within(got.GroupKmS, trainGroupKmS(13), 0.01) {
		t.Errorf("%+v, want %g km/s", got, trainGroupKmS(13))
	}
	e := newSpectrum(r, 0, 1000, 25, 13).filter(13)
	if highest := e.peaks(300, 750)[0]; !within(highest.timeS, 1500/2.2, 0.02) {
		t.Errorf("the burst is not the highest peak: %+v", highest)
	}
}

func TestNoiseAloneGivesNoCurve(t *testing.T) {
	if testing.Short() {
		t.Skip("60 records")
	}
	silence := train(600)
	clear(silence.Samples)
	for seed := range uint64(60) {
		for _, p := range mustStack(t, Measurement{PeriodsS: testPeriods}, withNoise(silence, 1, seed)) {
			if p.Records > 0 {
				t.Errorf("seed %d: %+v", seed, p)
			}
		}
	}
}

func TestUntrustedPeriodsSayWhy(t *testing.T) {
	for want, m := range map[string]Measurement{
		"sample rate":     {PeriodsS: []float64{1.1}},
		"wavelengths":     {PeriodsS: []float64{30}, MinWavelengths: 10},
		"signal-to-noise": {PeriodsS: []float64{10}, MinSNR: 1e6},
		"slower than":     {PeriodsS: []float64{6}, MinKmS: 3.5, MinSNR: -1},
		"reach":           {PeriodsS: []float64{1e4}},
	} {
		if got := mustStack(t, m, withNoise(train(600), 0.001, 1))[0]; got.Records > 0 || !strings.Contains(got.Doubt, want) {
			t.Errorf("%+v, want a doubt about %q", got, want)
		}
	}
}

func TestUnusableRecordsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Record){
		"runs from":  func(r *Record) { r.Samples = r.Samples[:1500] },
		"not finite": func(r *Record) { r.Samples[1600] = math.NaN() },
		"flat":       func(r *Record) { clear(r.Samples) },
		"distance":   func(r *Record) { r.DistanceKm = 0 },
		"4 samples":  func(r *Record) { r.DistanceKm = 1 },
	} {
		r := train(600)
		spoil(&r)
		if _, err := (Measurement{PeriodsS: testPeriods}).Analyse(t.Context(), r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEnergyOutsideTheWindowLeavesTheCentroidAlone(t *testing.T) {
	r := train(600)
	for i := range r.Samples {
		timeS := r.StartS + float64(i)/r.RateHz
		r.Samples[i] += 20 * math.Cos(2*math.Pi*timeS/15) * math.Exp(-square((timeS+200)/40)) // an earlier earthquake
	}
	if worst := worstError(mustStack(t, Measurement{PeriodsS: testPeriods}, r)); !(worst < 0.008) { // 1% in period
		t.Errorf("error of %.4f km/s", worst)
	}
}

func TestDefectsOfARecordAreNamed(t *testing.T) {
	const fast = 1490 // the sample that arrives at 4.14 km/s
	for want, spoil := range map[string]func(x []float64){
		"":       func([]float64) {},
		"spikes": func(x []float64) { x[fast] += 100 },
		"clipped": func(x []float64) {
			for i := range x {
				x[i] = min(max(x[i], -0.3), 0.3)
			}
		},
		"not dispersed": func(x []float64) {
			for i := range x {
				x[i] += 20 * math.Exp(-square(float64(i-fast)/3))
			}
		},
	} {
		m, r := Measurement{PeriodsS: testPeriods}, withNoise(train(600), 0.001, 1)
		spoil(r.Samples)
		given := slices.Clone(r.Samples)
		analysis, err := m.Analyse(t.Context(), r)
		if err != nil || !slices.Equal(r.Samples, given) {
			t.Fatalf("%q: the samples changed, or %v", want, err)
		}
		if got := strings.Join(analysis.Warnings, "\n"); !strings.Contains(got, want) || len(analysis.Warnings) != min(len(want), 1) {
			t.Errorf("warnings %q, want %q", got, want)
		}
		if points, _ := m.Stack([]*Analysis{analysis}); want == "spikes" && !(worstError(points) < 0.01) {
			t.Errorf("a spike leaves an error of %.3f km/s", worstError(points))
		}
	}
}

func TestDriftLeavesTheCurveAlone(t *testing.T) {
	r := train(600)
	r.StartS, r.Samples = 0, r.Samples[1200:]
	for i := range r.Samples {
		r.Samples[i] += 100 * math.Sin(float64(i)/r.RateHz/300)
	}
	if worst := worstError(mustStack(t, Measurement{PeriodsS: testPeriods}, r)); !(worst < 0.005) {
		t.Errorf("error of %.4f km/s", worst)
	}
}
