package wave2d

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"seisd/internal/refdata"
	"seisd/raytrace"
)

var slab = raytrace.Anomaly{Amplitude: 0.12, XKm: 170, DepthKm: 250, LongKm: 50, ShortKm: 20, DipDeg: 75}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol) {
		t.Errorf("%s = %.5f, want %.5f ± %g", what, got, want, tol)
	}
}

func flatAK135(anomalies ...raytrace.Anomaly) raytrace.Medium {
	return raytrace.Medium{Earth: raytrace.AK135(), Flat: true, Anomalies: anomalies}
}

func uniformEarth(speed float64) *raytrace.Model {
	return must(raytrace.NewModel([]raytrace.Knot{{VpKmS: speed, VsKmS: 3}, {DepthKm: 6371, VpKmS: speed, VsKmS: 3}}))
}

// referenceDelays reads delays that finite differences gave.
func referenceDelays(tb testing.TB, file string) []Observation {
	tb.Helper()
	var observations []Observation
	for i, row := range must(csv.NewReader(bytes.NewReader(refdata.Read(tb, "mantle", file))).ReadAll())[1:] {
		if i%25 == 0 {
			observations = append(observations, Observation{Wave: PlaneWave{AlongSPerKm: must(strconv.ParseFloat(row[1], 64))}})
		}
		o := &observations[i/25]
		o.XKm, o.DelaysS = append(o.XKm, must(strconv.ParseFloat(row[2], 64))), append(o.DelaysS, must(strconv.ParseFloat(row[4], 64)))
	}
	return observations
}

func largestDifference(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }

func TestDelaysMatchFiniteDifferences(t *testing.T) {
	for file, xKm := range map[string]float64{"delays.csv": 170, "delays-as-published.csv": 250} {
		anomaly := slab
		anomaly.XKm = xKm
		for _, spacingKm := range []float64{0, 7.25} { // the default and the coarsest
			worst := 0.0
			for _, o := range referenceDelays(t, file) {
				got := must(Simulate(t.Context(), Experiment{Medium: flatAK135(anomaly), Wave: o.Wave, StationsKm: o.XKm,
					Settings: Settings{SpacingKm: spacingKm}})).DelaysS
				floats.AddConst(-stat.Mean(got, nil), got)
				worst = max(worst, largestDifference(got, o.DelaysS))
			}
			t.Logf("%s, spacing %g: largest difference %.4f s", file, spacingKm, worst)
			near(t, file, worst, 0, 0.02)
		}
	}
}

// lineForce is the exact wave from a line force of strength v² in a whole space.
func lineForce(timeS, travelS, peakHz float64) float64 {
	const step = 0.002 // in the substitution delay = travelS·cosh(s)
	sum := 0.0
	for s := step / 2; timeS-travelS*math.Cosh(s) > -3/peakHz; s += step {
		sum += ricker(timeS-travelS*math.Cosh(s), peakHz) * step
	}
	return sum / (2 * math.Pi)
}

// The record outlasts every echo from the sides and the bottom, so they count
// in the error along with the free surface and the interpolation.
func TestPointSourceMatchesExactSolution(t *testing.T) {
	const speed = 6.0
	for _, source := range []raytrace.Point{{XKm: 31.7, DepthKm: 83.1}, {XKm: -42.2, DepthKm: 7}} {
		stationsKm := []float64{0, 33.3, 121.9}
		r := must(Simulate(t.Context(), Experiment{Medium: raytrace.Medium{Earth: uniformEarth(speed), Flat: true}, Source: &source, StationsKm: stationsKm}))
		for i, trace := range r.Traces {
			want := make([]float64, len(trace))
			for n := range want {
				want[n] = 2 * lineForce(r.StartS+float64(n)*r.StepS, math.Hypot(stationsKm[i]-source.XKm, source.DepthKm)/speed, 0.15)
			}
			miss := largestDifference(trace, want) / floats.Max(want)
			t.Logf("source %v, station %g: error %.2f%% of the peak", source, stationsKm[i], 100*miss)
			near(t, "error over peak", miss, 0, 0.01)
		}
	}
}

// The same wave in a box so large that nothing returns shows what the
// absorbers reflect.
func TestBoundariesReflectUnderOnePercent(t *testing.T) {
	source, stationsKm := raytrace.Point{XKm: 20, DepthKm: 60}, []float64{0, 70, 140}
	settings := must(Settings{StepS: 0.15}.resolved(flatAK135()))
	record := func(r region) [][]float64 {
		s := must(newScene(raytrace.Medium{Earth: uniformEarth(8), Flat: true}, settings, layout{region: r, stationsKm: stationsKm}))
		plan := must(s.schedule(-10, -10, 110))
		return must(s.run(t.Context(), plan, s.pointForce(source, plan), nil))
	}
	tight, roomy := record(region{0, 140, 60}), record(region{-450, 590, 500})
	for i := range tight {
		echo := largestDifference(tight[i], roomy[i]) / floats.Max(roomy[i])
		t.Logf("x = %g km: echo %.3f%% of the direct wave", stationsKm[i], 100*echo)
		near(t, "echo", echo, 0, 0.01)
	}
}

func TestPlaneWaveDoublesAtTheFreeSurface(t *testing.T) {
	const slowness = 0.07
	r := must(Simulate(t.Context(), Experiment{Medium: raytrace.Medium{Earth: uniformEarth(8), Flat: true},
		Wave: PlaneWave{AlongSPerKm: slowness}, StationsKm: []float64{-31.4, 77.7}, Settings: Settings{StepS: 0.05}, Snapshots: 10}))
	for i, xKm := range []float64{-31.4, 77.7} {
		for n, got := range r.Traces[i] {
			near(t, "displacement", got, 2*ricker(r.StartS+float64(n)*r.StepS+slowness*xKm, 0.15), 0.003)
		}
	}
	vertical := math.Sqrt(1.0/64 - slowness*slowness)
	for _, snapshot := range r.Snapshots {
		for j := 0; j < len(snapshot.Values); j += 37 {
			timeS, climbS := snapshot.TimeS+slowness*r.XKm[j%len(r.XKm)], vertical*r.DepthKm[j/len(r.XKm)]
			near(t, "snapshot", float64(snapshot.Values[j]), ricker(timeS+climbS, 0.15)+ricker(timeS-climbS, 0.15), 0.01)
		}
	}
}

// An anomaly much wider than the Fresnel zone delays waves as it does rays, on
// the round earth and from off the line too.
func TestBroadAnomalyAgreesWithRays(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a large grid")
	}
	broad := raytrace.Anomaly{Amplitude: -0.02, XKm: 150, DepthKm: 200, LongKm: 160, ShortKm: 60, DipDeg: 10}
	stationsKm := []float64{-100, 0, 100, 200}
	var receivers []raytrace.Point
	for _, xKm := range stationsKm {
		receivers = append(receivers, raytrace.Point{XKm: xKm})
	}
	// From 90° away at right angles, P has this slowness all along the line.
	broadside := must(must(raytrace.AK135().Source(0)).Arrival(raytrace.P, 90)).RayParamSPerDeg / 111.195
	for _, tc := range []struct {
		wave PlaneWave
		ray  raytrace.Wave
	}{
		{PlaneWave{AlongSPerKm: 0.07}, raytrace.Wave{RayParamSPerKm: 0.07}},
		{PlaneWave{AcrossSPerKm: broadside}, raytrace.Wave{Source: &raytrace.Point{YKm: 10007}}},
	} {
		medium := raytrace.Medium{Earth: raytrace.AK135(), Anomalies: []raytrace.Anomaly{broad}}
		got := must(Simulate(t.Context(), Experiment{Medium: medium, Wave: tc.wave, StationsKm: stationsKm})).DelaysS
		want := must(raytrace.Trace(t.Context(), medium, tc.ray, receivers, raytrace.TraceOptions{SpacingKm: 6})).DelaysS
		t.Logf("%+v: waves %.4f, rays %.4f", tc.wave, got, want)
		near(t, fmt.Sprint(tc.wave), largestDifference(got, want), 0, 0.008)
	}
}

func TestRefusalsNameAValueThatWorks(t *testing.T) {
	for name, set := range map[string]func(*Settings, float64){
		"unstable":   func(s *Settings, value float64) { s.StepS = value },
		"too coarse": func(s *Settings, value float64) { s.SpacingKm = value },
	} {
		e := Experiment{Medium: flatAK135(slab), Wave: PlaneWave{AlongSPerKm: 0.05}, StationsKm: []float64{70}}
		want := must(Simulate(t.Context(), e)).DelaysS[0]
		set(&e.Settings, 10)
		_, err := Simulate(t.Context(), e)
		advice := regexp.MustCompile(name + `.*; ([\d.]+) (s|km) or less would do`).FindStringSubmatch(fmt.Sprint(err))
		if advice == nil {
			t.Fatalf("%s: %v", name, err)
		}
		set(&e.Settings, must(strconv.ParseFloat(advice[1], 64)))
		near(t, name, must(Simulate(t.Context(), e)).DelaysS[0], want, 0.02)
	}
}

func TestSimulateStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := Simulate(ctx, Experiment{Medium: flatAK135(slab), StationsKm: []float64{0}, Progress: func(float64) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkSimulate(b *testing.B) {
	e := Experiment{Medium: flatAK135(slab), Wave: PlaneWave{AlongSPerKm: 0.07249}, StationsKm: floats.Span(make([]float64, 25), 0, 140)}
	for b.Loop() {
		must(Simulate(b.Context(), e))
	}
}

// Seen from the other side, the same earth gives the same delays, though on
// another grid. The anomalies may be slow, thin or cut by the surface.
func TestMirrorImageHasTheSameDelays(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 9))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for range 6 {
		a := raytrace.Anomaly{Amplitude: between(-0.06, 0.06), XKm: between(-80, 80), DepthKm: between(0, 150),
			LongKm: between(8, 40), ShortKm: between(8, 20), DipDeg: between(0, 180)}
		wave, xKm := PlaneWave{between(-0.06, 0.06), between(-0.05, 0.05)}, between(-60, 60)
		delay := func() float64 {
			medium := raytrace.Medium{Earth: raytrace.IASP91(), Anomalies: []raytrace.Anomaly{a}}
			return must(Simulate(t.Context(), Experiment{Medium: medium, Wave: wave, StationsKm: []float64{xKm}})).DelaysS[0]
		}
		want := delay()
		a.XKm, a.DipDeg, wave.AlongSPerKm, xKm = -a.XKm, -a.DipDeg, -wave.AlongSPerKm, -xKm
		near(t, fmt.Sprint(a, wave), delay(), want, 0.001)
	}
}
