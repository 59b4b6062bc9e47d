package align

import (
	"flag"
	"math"
	"os"
	"testing"

	"seisd/internal/figure"
	"seisd/internal/wavelet"
)

var figurePath = flag.String("figure", "", "draw the comparison of the methods in noise to this PNG file")

// onePass stands for MCCC as first published: least squares over every pair's highest peak.
const onePass Method = "one-pass mccc"

// shareWithin is the percentage of delays within 0.1 s of the truth on 25 traces.
func shareWithin(t *testing.T, method Method, snr float64, trials int) float64 {
	count := 0
	for seed := range uint64(trials) {
		s := newScene(seed, unscreened(highBand), 25, snr)
		if s.options.Method = method; method != onePass {
			count += s.within(delaysOf(s.measure(t)))
			continue
		}
		a := &array{grid: newGrid(s.options), options: s.options}
		if err := a.prepare(t.Context(), s.channels, make([]Delay, 25)); err != nil {
			t.Fatal(err)
		}
		pairs, err := a.gatherOf(a.members, 1).pairLags(t.Context(), 1)
		if err != nil {
			t.Fatal(err)
		}
		delays := make([]float64, 25)
		for _, lags := range pairs {
			for j, lag := range lags {
				delays[j] += float64(lag) / 25 / a.rateHz
			}
		}
		count += s.within(delays)
	}
	return 100 * float64(count) / float64(25*trials)
}

func TestGAHoldsUpInNoise(t *testing.T) {
	if testing.Short() {
		t.Skip("statistical")
	}
	for snr, want := range map[float64]float64{1: 98, 0.7: 85} {
		if got := shareWithin(t, GA, snr, 20); got < want {
			t.Errorf("S/N %g: %.1f%% within 0.1 s, want %g%%", snr, got, want)
		}
	}
}

// TestDrawNoiseFigure makes the figure and the table of docs/alignment.md.
func TestDrawNoiseFigure(t *testing.T) {
	if *figurePath == "" {
		t.Skip("wants -figure")
	}
	snrs := []float64{0.5, 0.6, 0.7, 0.85, 1, 1.25, 1.5}
	panel := figure.NewPanel("Alignment in noise: 25 traces, 0.5-2 Hz", "Signal to noise, rms in the window", "Delays within 0.1 s of the truth, %")
	for i, method := range []Method{GA, PlainGA, MCCC, Stack, onePass} {
		trials := 100
		if method == PlainGA {
			trials = 20
		}
		var shares []float64
		for _, snr := range snrs {
			shares = append(shares, shareWithin(t, method, snr, trials))
		}
		t.Logf("%s at S/N %v: %.1f", method, snrs, shares)
		panel.Line(string(method), snrs, shares, figure.Series(i))
		panel.Points("", snrs, shares, figure.Series(i))
	}
	panel.Legend.Top, panel.Y.Min = false, 0
	png, err := figure.PNG(1, panel)
	if err == nil {
		err = os.WriteFile(*figurePath, png, 0o666)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestOneSigmaCoversTheTruthTwoTimesInThree(t *testing.T) {
	if testing.Short() {
		t.Skip("statistical")
	}
	for _, band := range []Options{highBand, lowBand} {
		for _, c := range []struct {
			channels int
			snr      float64
		}{{25, 2}, {25, 5}, {25, 50}, {5, 5}} {
			covered, accepted := 0, 0
			for seed := range uint64(600 / c.channels) {
				s := newScene(seed+uint64(1000*c.snr), band, c.channels, c.snr)
				s.options.Method = Stack
				result := s.measure(t)
				for i, miss := range s.misses(result) {
					if result.Delays[i].Reason == "" {
						accepted++
						if math.Abs(miss) <= result.Delays[i].ErrorS {
							covered++
						}
					}
				}
			}
			percent := 100 * float64(covered) / float64(accepted)
			t.Logf("%g-%g Hz, %d channels, S/N %g: %.1f%% of %d", band.LowHz, band.HighHz, c.channels, c.snr, percent, accepted)
			if !(percent >= 60 && percent <= 76) {
				t.Error("want 60 to 76%")
			}
		}
	}
}

func TestNoiseAloneIsNoSignal(t *testing.T) {
	const trials = 40
	for _, band := range []Options{highBand, lowBand} {
		for _, shared := range []bool{false, true} {
			band.MinSNR = 0
			passed := 0
			for seed := range uint64(trials) {
				s := newScene(seed, band, 12, 0)
				for i := 1; shared && i < len(s.channels); i++ { // microseisms on a small array
					s.channels[i].Traces[0].Start = s.channels[0].Traces[0].Start
					for j := range min(len(s.samples(i)), len(s.samples(0))) {
						s.samples(i)[j] = s.samples(0)[j] + 0.2*s.samples(i)[j]
					}
				}
				result := s.measure(t)
				if result.Coherent {
					passed++
				} else if delay := result.Delays[0]; delay.Reason != Incoherent || delay.Measured {
					t.Fatalf("an incoherent event has reason %q, measured %v", delay.Reason, delay.Measured)
				}
			}
			// Shared noise has one S/N for all, and at long periods that passes 3 by chance one time in 30.
			if passed > 0 && (!shared || passed > trials/10) {
				t.Errorf("%g Hz, shared %v: %d of %d trials of noise passed for a signal", band.HighHz, shared, passed, trials)
			}
		}
	}
}

func TestRecordsTooShortForANoiseWindowAreStillCoherent(t *testing.T) {
	for seed := range uint64(5) {
		s := newScene(seed, highBand, 25, 5)
		s.wavelet = wavelet.Wavelet{{Amplitude: 1, CentreS: 2, WidthS: 0.8, FrequencyHz: 1}}
		for i := range s.channels {
			trace := s.record(i, 20).Traces[0]
			onset := int(predicted.Sub(trace.Start).Seconds() * 20)
			s.channels[i].Traces[0] = cut(trace, onset-200, onset+300)
		}
		result := s.measure(t)
		if s.wantAccepted(t, result, 0.05); result.Delays[0].SNR != nil {
			t.Errorf("S/N %g without a noise window", *result.Delays[0].SNR)
		}
	}
}
