package wave2d

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"seisd/raytrace"
)

// The kernels come from wavenumber integrals and the solver from time steps, so
// each checks the other where the anomaly is too weak for multiple scattering.
func TestKernelsAgreeWithSolverForAWeakAnomaly(t *testing.T) {
	weak := slab
	weak.Amplitude = 0.005
	stationsKm := floats.Span(make([]float64, 12), -20, 200)
	for _, flat := range []bool{true, false} {
		s := Search{Earth: raytrace.AK135(), Flat: flat, Low: weak, High: weak, NoiseS: 1, Threads: 1, Progress: func(string, float64) {}}
		for _, wave := range []PlaneWave{{0.07, 0}, {-0.02, 0}, {0.03, 0.06}} {
			s.Observations = append(s.Observations, Observation{Wave: wave, XKm: stationsKm, DelaysS: stationsKm})
		}
		v := must(newInversion(t.Context(), s))
		got, want := make([]float64, len(v.data)), must(v.solve(t.Context(), "", modelOf(weak)))[0].delays
		v.linear()(got, modelOf(weak))
		miss := largestDifference(got, want) / (floats.Max(want) - floats.Min(want))
		t.Logf("flat %v: %.1f%% of the delays' range", flat, 100*miss)
		near(t, fmt.Sprint("flat ", flat), miss, 0, 0.02)
	}
}

func referenceSearch(tb testing.TB) Search {
	return Search{Earth: raytrace.AK135(), Flat: true, Observations: referenceDelays(tb, "delays.csv"), Seed: 1,
		Low:  raytrace.Anomaly{Amplitude: -0.2, XKm: -50, DepthKm: 30, LongKm: 10, ShortKm: 10},
		High: raytrace.Anomaly{Amplitude: 0.25, XKm: 540, DepthKm: 450, LongKm: 120, ShortKm: 80, DipDeg: 180}}
}

// The data come from another method, finite differences. The coarsest grid
// keeps the test short.
func TestSearchFindsTheAnomalyWithEverythingFree(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the solver some 500 times")
	}
	s := referenceSearch(t)
	s.SpacingKm = 7.25
	fit := must(s.Run(t.Context()))
	t.Logf("%+v, rms %.4f s, %d simulations", fit.Best, fit.RMSS, fit.Simulations)
	near(t, "rms", fit.RMSS, 0, 0.02)
	near(t, "x", fit.Best.XKm, slab.XKm, 10)
	near(t, "depth", fit.Best.DepthKm, slab.DepthKm, 25)
	for i, want := range modelOf(slab) {
		if got := fit.Statistics(func(a raytrace.Anomaly) float64 { return modelOf(a)[i] }); want < got.Low95 || want > got.High95 {
			t.Errorf("parameter %d: the acceptable set, %g to %g, misses %g", i, got.Low95, got.High95, want)
		}
	}
	var amplitudes, lengths []float64
	for _, a := range fit.Acceptable {
		amplitudes, lengths = append(amplitudes, a.Amplitude), append(lengths, a.LongKm)
	}
	near(t, "correlation of amplitude and length", stat.Correlation(amplitudes, lengths, nil), -1, 0.2)
	for _, trial := range fit.Checked {
		near(t, "an acceptable model's rms", trial.RMSS, 0, fit.NoiseS)
	}
}

func TestEveryMethodFindsThePosition(t *testing.T) {
	if testing.Short() {
		t.Skip("runs four searches")
	}
	search := func(method Method, exact bool, threads int) *Fit {
		s := referenceSearch(t)
		s.Method, s.Exact, s.Threads, s.GridPoints, s.Smoothing, s.SpacingKm = method, exact, threads, 5, 5, 7.25
		s.Observations, s.Low, s.High = s.Observations[2:], slab, slab
		s.Low.XKm, s.High.XKm = 110, 230
		fit := must(s.Run(t.Context()))
		near(t, string(method)+" x", fit.Best.XKm, slab.XKm, 1)
		return fit
	}
	if one, three := search(Annealing, false, 1), search(Annealing, false, 3); one.Best != three.Best || !slices.Equal(one.Acceptable, three.Acceptable) {
		t.Errorf("one thread finds %+v and three %+v, or their samples differ", one.Best, three.Best)
	}
	if nodes := search(Grid, true, 2).Nodes; len(nodes) != 5 || nodes[2].RMSS > 0.01 || nodes[1].RMSS < 0.05 {
		t.Errorf("nodes = %+v", nodes)
	}
}

func TestSearchRefusals(t *testing.T) {
	for want, spoil := range map[string]func(*Search){
		"cannot decide 6": func(s *Search) {
			s.Observations = []Observation{{XKm: []float64{0, 1, 2}, DelaysS: []float64{0, 1, 0}}}
		},
		"not a number":    func(s *Search) { s.Observations[0].DelaysS[3] = math.NaN() },
		"above its upper": func(s *Search) { s.Low.XKm = 600 },
		"turns above":     func(s *Search) { s.Observations[0].Wave.AlongSPerKm = 0.12 },
		"at most 2000000": func(s *Search) { s.Method, s.GridPoints = Grid, 50 },
		"limit of memory": func(s *Search) { s.Low.ShortKm = 0.1 },
	} {
		s := referenceSearch(t)
		spoil(&s)
		if _, err := s.Run(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSearchStopsWhenCancelled(t *testing.T) {
	for _, stage := range []string{"kernels", "search"} {
		ctx, cancel := context.WithCancel(t.Context())
		s := referenceSearch(t)
		s.Progress = func(at string, _ float64) {
			if at == stage {
				cancel()
			}
		}
		if _, err := s.Run(ctx); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled in %s: %v", stage, err)
		}
		cancel()
	}
}
