package align

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/dsp"
	"seisd/internal/wavelet"
	"seisd/seis"
)

var (
	predicted = time.Date(2020, 1, 1, 12, 0, 0, 0, time.UTC)
	highBand  = Options{LowHz: 0.5, HighHz: 2, StartS: -3, EndS: 7, MaxLagS: 3, MinCorrelation: 0.6, MinSNR: 1.5, Threads: 1}
	lowBand   = Options{LowHz: 0.1, HighHz: 0.2, StartS: -10, EndS: 20, MaxLagS: 3, MinCorrelation: 0.6, MinSNR: 1.5, Threads: 1}
)

func unscreened(o Options) Options {
	o.MinCorrelation, o.MinSNR = 0, 0
	return o
}

// A scene is one wavelet on every channel, in white noise.
type scene struct {
	options  Options
	channels []Channel
	truth    []float64
	wavelet  wavelet.Wavelet
	noise    float64 // at 1 Hz sampling
	gain     float64
	rng      *rand.Rand
}

// newScene draws delays with a spread of 0.5 s. snr is the rms of the filtered
// signal in the window over that of the filtered noise; 0 leaves noise alone.
func newScene(seed uint64, o Options, channels int, snr float64) *scene {
	const rateHz = 20
	s := &scene{options: o, rng: rand.New(rand.NewPCG(seed, 77)), noise: 1}
	s.wavelet = wavelet.Random(s.rng, 1/math.Sqrt(o.LowHz*o.HighHz))
	filter := dsp.BandPass(4, o.LowHz, o.HighHz, rateHz)
	signal, impulse := make([]float64, 200*rateHz), make([]float64, 200*rateHz)
	for i := range signal {
		signal[i] = s.wavelet.At(float64(i)/rateHz - 100)
	}
	impulse[len(impulse)/2] = 1
	filter.ZeroPhase(signal)
	filter.ZeroPhase(impulse)
	window := signal[int((100+o.StartS)*rateHz):int((100+o.EndS)*rateHz)]
	s.gain = snr * math.Sqrt(rateHz) * floats.Norm(impulse, 2) / (floats.Norm(window, 2) / math.Sqrt(float64(len(window))))
	for i := range channels {
		s.truth = append(s.truth, 0.5*s.rng.NormFloat64())
		s.channels = append(s.channels, s.record(i, rateHz))
	}
	return s
}

// record makes channel i, starting between two samples.
func (s *scene) record(i int, rateHz float64) Channel {
	fromS, toS := s.options.Span()
	fromS -= s.rng.Float64()
	samples := make([]float64, int((toS-fromS)*rateHz))
	for j := range samples {
		samples[j] = s.gain*s.wavelet.At(fromS+float64(j)/rateHz-s.truth[i]) + s.noise*math.Sqrt(rateHz)*s.rng.NormFloat64()
	}
	id := seis.ChannelID{Network: "XX", Station: fmt.Sprint("S", i), Channel: "BHZ"}
	return Channel{Predicted: predicted, Traces: []seis.Trace{{ID: id, Start: predicted.Add(seis.Seconds(fromS)), RateHz: rateHz, Samples: samples}}}
}

func (s *scene) samples(i int) []float64 { return s.channels[i].Traces[0].Samples }

func (s *scene) measure(t testing.TB) *Result {
	t.Helper()
	result, err := Measure(t.Context(), s.channels, s.options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// misses are measured minus true delays, less the mean of the accepted ones.
func (s *scene) misses(result *Result) []float64 {
	misses, sum, count := make([]float64, len(s.truth)), 0.0, 0.0
	for i, delay := range result.Delays {
		if misses[i] = delay.DelayS - s.truth[i]; delay.Reason == "" {
			sum, count = sum+misses[i], count+1
		}
	}
	floats.AddConst(-sum/count, misses)
	return misses
}

// within counts the delays within 0.1 s of the truth, the median miss removed.
func (s *scene) within(delays []float64) (count int) {
	misses := floats.SubTo(make([]float64, len(delays)), delays, s.truth)
	centre := median(misses)
	for _, miss := range misses {
		if math.Abs(miss-centre) <= 0.1 {
			count++
		}
	}
	return count
}

func delaysOf(result *Result) (delays []float64) {
	for _, delay := range result.Delays {
		delays = append(delays, delay.DelayS)
	}
	return delays
}
