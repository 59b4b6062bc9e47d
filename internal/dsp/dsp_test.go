package dsp

import (
	"math"
	"testing"
)

func TestZeroPhaseBandPassHasButterworthGainAndNoShift(t *testing.T) {
	const lowHz, highHz, rateHz = 0.5, 2.0, 40.0
	warp := func(hz float64) float64 { return math.Tan(math.Pi * hz / rateHz) }
	for corners := 1; corners <= 5; corners++ {
		for _, hz := range []float64{0.2, lowHz, 1, highHz, 5} {
			x := make([]float64, 8000)
			wave := func(i int) float64 { return math.Sin(2*math.Pi*hz*float64(i)/rateHz + 0.3) }
			for i := range x {
				x[i] = wave(i)
			}
			BandPass(corners, lowHz, highHz, rateHz).ZeroPhase(x)
			w := (warp(hz)*warp(hz) - warp(lowHz)*warp(highHz)) / (warp(hz) * (warp(highHz) - warp(lowHz)))
			gain := 1 / (1 + math.Pow(w, float64(2*corners)))
			for i := 3900; i < 4100; i++ {
				if !(math.Abs(x[i]-gain*wave(i)) < 1e-9) {
					t.Fatalf("%d corners, %g Hz: sample %d is %g, want %g", corners, hz, i, x[i], gain*wave(i))
				}
			}
		}
	}
}

func TestDetrendLeavesWhatIsOrthogonalToALine(t *testing.T) {
	x := []float64{10 + 1, 13 - 1, 16 - 1, 19 + 1}
	Detrend(x)
	for i, want := range []float64{1, -1, -1, 1} {
		if !(math.Abs(x[i]-want) < 1e-12) {
			t.Errorf("sample %d is %g, want %g", i, x[i], want)
		}
	}
}

func TestResampleFollowsASine(t *testing.T) {
	wave := func(index float64) float64 { return math.Sin(2 * math.Pi * 0.1 * index) }
	x := make([]float64, 100)
	for i := range x {
		x[i] = wave(float64(i))
	}
	dst := make([]float32, 100)
	Resample(dst, x, 5.3, 0.83)
	for i, got := range dst {
		if want := wave(5.3 + 0.83*float64(i)); !(math.Abs(float64(got)-want) < 1e-4) {
			t.Errorf("sample %d is %g, want %g", i, got, want)
		}
	}
}

func TestShiftIsResampleAtAStepOfOne(t *testing.T) {
	x := make([]float32, 60)
	for i := range x {
		x[i] = float32(math.Sin(0.5 * float64(i)))
	}
	for first := -9.0; first < 35; first += 0.37 { // over both ends too
		got, want := make([]float32, 30), make([]float32, 1)
		Shift(got, x, first)
		for i := range got {
			if Resample(want, x, first+float64(i), 0.5); !(math.Abs(float64(got[i]-want[0])) < 1e-6) {
				t.Fatalf("sample %d from %g is %g, want %g", i, first, got[i], want[0])
			}
		}
	}
}

// The parallel form gets its stop band by cancellation, which poles near 1 strain most.
func TestBandPassHoldsItsGainFarBelowTheSampleRate(t *testing.T) {
	const lowHz, highHz, rateHz = 0.02, 0.022, 100.0
	centreHz := math.Sqrt(lowHz * highHz)
	x := make([]float64, 4_000_000)
	wave := func(i int) float64 { return math.Sin(2 * math.Pi * centreHz * float64(i) / rateHz) }
	for i := range x {
		x[i] = wave(i) + 1e6*math.Sin(2*math.Pi*float64(i)/rateHz) + 1e6
	}
	BandPass(4, lowHz, highHz, rateHz).ZeroPhase(x)
	for i := len(x) / 2; i < len(x)/2+5000; i++ {
		if !(math.Abs(x[i]-wave(i)) < 1e-4) {
			t.Fatalf("sample %d is %g, want %g", i, x[i], wave(i))
		}
	}
}
