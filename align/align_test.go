package align

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"seisd/seis"
)

func (s *scene) wantAccepted(t *testing.T, result *Result, toleranceS float64, except ...int) {
	t.Helper()
	for i, miss := range s.misses(result) {
		if delay := result.Delays[i]; !slices.Contains(except, i) && (delay.Reason != "" || !(math.Abs(miss) <= toleranceS)) {
			t.Errorf("channel %d: reason %q, off by %.4f s, want accepted within %g s", i, delay.Reason, miss, toleranceS)
		}
	}
}

func TestEveryMethodResolvesMixedRatesFarBelowOneSample(t *testing.T) {
	for _, band := range []Options{highBand, lowBand} {
		for _, method := range []Method{GA, PlainGA, MCCC, Stack} {
			band.Method = method
			if method == PlainGA {
				band.Population, band.Generations = 100, 300
			}
			s := newScene(3, band, 12, 1e4)
			for i, rateHz := range []float64{10, 19.99, 40, 50, 100, 250} {
				s.channels[i] = s.record(i, rateHz)
			}
			result := s.measure(t)
			s.wantAccepted(t, result, 0.002/band.HighHz) // a fiftieth of a step of the grid
			sum := 0.0
			for _, delay := range result.Delays {
				sum += delay.DelayS
			}
			if !(math.Abs(sum) < 1e-9) {
				t.Errorf("%s: the delays sum to %g s", method, sum)
			}
		}
	}
}

func TestGAFindsDelaysOfSeveralCyclesOn500Channels(t *testing.T) {
	s := newScene(1, highBand, 500, 3)
	for i := range s.channels {
		s.truth[i] = 5*s.rng.Float64() - 2.5
		s.channels[i] = s.record(i, 20)
	}
	s.wantAccepted(t, s.measure(t), 0.05)
}

func TestResultDependsOnTheSeedAndNotOnThreads(t *testing.T) {
	s := newScene(2, unscreened(highBand), 25, 0.6)
	one := s.measure(t)
	s.options.Threads = 5
	if five := s.measure(t); !reflect.DeepEqual(one, five) {
		t.Error("1 and 5 threads give different results")
	}
}

func TestReversedChannelsAreFlaggedAndMeasured(t *testing.T) {
	for _, band := range []Options{highBand, lowBand} {
		for _, layout := range []struct{ channels, reversed int }{{3, 1}, {8, 1}, {25, 1}, {25, 8}} {
			for seed := range uint64(4) {
				s := newScene(seed, band, layout.channels, 20)
				for i := range layout.reversed {
					for j := range s.samples(i) {
						s.samples(i)[j] *= -1
					}
				}
				result := s.measure(t)
				s.wantAccepted(t, result, 0.04/band.HighHz)
				for i, delay := range result.Delays {
					if (delay.Polarity == -1) != (i < layout.reversed) {
						t.Errorf("%g Hz, %v, seed %d: channel %d has polarity %d", band.HighHz, layout, seed, i, delay.Polarity)
					}
				}
				s.channels[0].Down = true
				if polarity := s.measure(t).Delays[0].Polarity; polarity != 1 {
					t.Errorf("a channel known to point down has polarity %d", polarity)
				}
			}
		}
	}
}

// cut returns samples from one index to another as a trace of their own.
func cut(trace seis.Trace, from, to int) seis.Trace {
	trace.Start, trace.Samples = trace.TimeAt(from), slices.Clone(trace.Samples[from:to])
	return trace
}

func TestFaultyChannelsGetTheirReasonAndHarmNoOther(t *testing.T) {
	s := newScene(5, highBand, 30, 20)
	onset := int(predicted.Sub(s.channels[0].Traces[0].Start).Seconds() * 20)
	each := func(change func(x float64) float64) func(*Channel, int) {
		return func(_ *Channel, i int) {
			for j, x := range s.samples(i) {
				s.samples(i)[j] = change(x)
			}
		}
	}
	faults := []struct {
		want  Reason
		apply func(c *Channel, i int)
	}{
		{NoData, func(c *Channel, _ int) { c.Traces = nil }},
		{NoData, func(c *Channel, _ int) { c.Predicted = c.Predicted.Add(time.Hour) }},
		{Gap, func(c *Channel, i int) {
			c.Traces = []seis.Trace{cut(c.Traces[0], 0, onset), cut(c.Traces[0], onset+1, len(s.samples(i)))}
		}},
		{Gap, func(c *Channel, _ int) { c.Traces[0] = cut(c.Traces[0], 0, onset+40) }},
		{Gap, func(_ *Channel, i int) { s.samples(i)[onset] = math.NaN() }},
		{Gap, func(_ *Channel, i int) { s.samples(i)[onset] = math.Inf(1) }},
		{Overlap, func(c *Channel, i int) { c.Traces = append(c.Traces, s.record(i, 20).Traces[0]) }},
		{LowRate, func(c *Channel, i int) { *c = s.record(i, 4) }},
		{Dead, each(func(float64) float64 { return 7 })},
		{Clipped, each(func(x float64) float64 { return min(max(x, -0.3*s.gain), 0.3*s.gain) })},
		{LowSNR, each(func(float64) float64 { return s.rng.NormFloat64() })},
		{LowCorrelation, func(_ *Channel, i int) {
			for j := onset - 60; j < onset+140; j++ {
				s.samples(i)[j] = s.gain * s.rng.NormFloat64()
			}
		}},
		{BeyondMaxLag, func(c *Channel, i int) { s.truth[i] = 3.7; *c = s.record(i, 20) }},
		{SameSensor, func(c *Channel, i int) { *c = s.channels[i-1]; s.channels[i-1].Sensor, c.Sensor = "a", "a" }},
	}
	var faulty []int
	for n, fault := range faults {
		i := 2*n + 1
		fault.apply(&s.channels[i], i)
		faulty = append(faulty, i)
	}
	result := s.measure(t)
	for n, fault := range faults {
		got := result.Delays[faulty[n]].Reason
		if got != fault.want && (fault.want != BeyondMaxLag || got != LowCorrelation) {
			t.Errorf("fault %d: reason %q, want %q", n, got, fault.want)
		}
	}
	s.wantAccepted(t, result, 0.01, faulty...)
}

// A side lobe inside the search must not pass for an arrival outside it.
func TestAnArrivalBeyondTheSearchIsNeverAccepted(t *testing.T) {
	for _, band := range []Options{highBand, lowBand} {
		periodS := 1 / math.Sqrt(band.LowHz*band.HighHz)
		for n := range 20 {
			s := newScene(uint64(n), band, 12, 20)
			s.truth[0] = math.Copysign(3.5+periodS*(0.3+0.1*float64(n)), float64(n%2)-0.5)
			s.channels[0] = s.record(0, 20)
			result := s.measure(t)
			if delay := result.Delays[0]; delay.Reason == "" && math.Abs(s.misses(result)[0]) > 0.1*periodS {
				t.Errorf("%g Hz: a delay of %.2f s was accepted as %.2f s", band.HighHz, s.truth[0], delay.DelayS)
			}
		}
	}
}

func TestWeakRoundedSignalsAreNotCalledClipped(t *testing.T) {
	for amplitude := 2.0; amplitude < 1e7; amplitude *= 1.7 {
		for _, samplesPerCycle := range []float64{7, 23.3, 100, 700} {
			x := make([]float64, 3000)
			for i := range x {
				x[i] = math.Round(amplitude * math.Sin(2*math.Pi*float64(i)/samplesPerCycle) * math.Exp(-float64(i)/3000))
			}
			if isClipped(x) {
				t.Errorf("amplitude %.0f counts, %g samples a cycle: called clipped", amplitude, samplesPerCycle)
			}
		}
	}
}

func TestOrderRepeatsAndOverlapsOfRecordsChangeNothing(t *testing.T) {
	s := newScene(6, highBand, 6, 5)
	want := delaysOf(s.measure(t))
	for seed := range uint64(5) {
		rng, recut := rand.New(rand.NewPCG(seed, 0)), *s
		recut.channels = slices.Clone(s.channels)
		for i, channel := range s.channels {
			var records []seis.Trace
			for from, n := 0, len(s.samples(i)); from < n; {
				to := min(from+1+rng.IntN(200), n)
				record := cut(channel.Traces[0], max(0, from-rng.IntN(3)*20), to)
				records, from = append(records, slices.Repeat([]seis.Trace{record}, 1+rng.IntN(2))...), to
			}
			rng.Shuffle(len(records), func(a, b int) { records[a], records[b] = records[b], records[a] })
			recut.channels[i].Traces = records
		}
		for i, got := range delaysOf(recut.measure(t)) {
			if !(math.Abs(got-want[i]) < 1e-6) {
				t.Errorf("seed %d: channel %d has %.7f s, and %.7f s from one trace", seed, i, got, want[i])
			}
		}
	}
}

func TestScaleAndOffsetOfTheSamplesChangeNothing(t *testing.T) {
	s := newScene(7, highBand, 5, 20)
	for i, scale := range []float64{1e-200, 1e-12, 1, 1e9, 1e200} {
		for j := range s.samples(i) {
			s.samples(i)[j] = scale * (s.samples(i)[j] + 1e6 + 10*float64(j))
		}
	}
	s.wantAccepted(t, s.measure(t), 0.01)
}

func TestOneChannelHasNoDelay(t *testing.T) {
	if delay := newScene(1, highBand, 1, 20).measure(t).Delays[0]; delay.Reason != TooFew || delay.Measured {
		t.Errorf("got %q, measured %v", delay.Reason, delay.Measured)
	}
}

func TestCancellationStopsTheSearch(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := newScene(1, highBand, 10, 5)
	s.options.Method, s.options.Generations = PlainGA, 1_000_000
	s.options.Progress = func(int, int) { cancel() }
	if _, err := Measure(ctx, s.channels, s.options); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v, want cancellation", err)
	}
}

// Whatever Check lets through must give finite numbers.
func TestRandomOptionsNeverPanic(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	logUniform := func(low, high float64) float64 { return low * math.Pow(high/low, rng.Float64()) }
	s := newScene(1, lowBand, 4, 5)
	for range 150 {
		o := Options{LowHz: logUniform(0.01, 5), StartS: -logUniform(0.1, 20), MaxLagS: logUniform(0.001, 10), MinCorrelation: float64(rng.IntN(2)) / 2}
		o.HighHz, o.EndS = o.LowHz*logUniform(1, 30), o.StartS+logUniform(0.2, 40)
		o.Method = []Method{GA, MCCC, Stack}[rng.IntN(3)]
		if s.options = o; o.Check() != nil {
			continue
		}
		for _, delay := range s.measure(t).Delays {
			if sum := delay.DelayS + delay.ErrorS + delay.Correlation; math.IsNaN(sum - sum) {
				t.Fatalf("%+v gave %+v", o, delay)
			}
		}
	}
}

func TestLagOfAShiftedWavelet(t *testing.T) {
	const rateHz = 10
	wavelet := newScene(1, highBand, 0, 1).wavelet
	reference, trace := make([]float64, 400), make([]float64, 400)
	for _, wantS := range []float64{0, 0.0123, -0.77, 2.449} {
		for i := range trace {
			reference[i], trace[i] = wavelet.At(float64(i)/rateHz-15), wavelet.At(float64(i)/rateHz-15-wantS)
		}
		if got, err := Lag(reference, trace, rateHz, 3); err != nil || !(math.Abs(got-wantS) < 1e-4) {
			t.Errorf("lag %.5f s, %v; want %g", got, err, wantS)
		}
	}
	if _, err := Lag(reference, make([]float64, 400), rateHz, 3); err == nil {
		t.Error("a silent trace has a lag")
	}
}
