// Package wavelet gives made-up seismic pulses as formulas.
package wavelet

import (
	"math"
	"math/rand/v2"
)

// A Wavelet is a sum of wave packets. It is a formula, so that a shift by part
// of a sample is exact and owes nothing to the code under test.
type Wavelet []Packet

// A Packet is a cosine under a Gaussian envelope.
type Packet struct {
	Amplitude, CentreS, WidthS, FrequencyHz, PhaseRad float64
}

// At returns the wavelet's value at a time after its onset.
func (w Wavelet) At(timeS float64) float64 {
	sum := 0.0
	for _, p := range w {
		if t := timeS - p.CentreS; math.Abs(t) < 8*p.WidthS {
			sum += p.Amplitude * math.Exp(-t*t/(2*p.WidthS*p.WidthS)) * math.Cos(2*math.Pi*p.FrequencyHz*t+p.PhaseRad)
		}
	}
	return sum
}

// Random is a pulse about one period long, and a coda of a few periods.
func Random(rng *rand.Rand, periodS float64) Wavelet {
	wavelet := Wavelet{{1, 0.7 * periodS, 0.35 * periodS, 1 / periodS, 2 * math.Pi * rng.Float64()}}
	for i := range 4 {
		wavelet = append(wavelet, Packet{
			Amplitude:   0.5 * math.Pow(0.7, float64(i)),
			CentreS:     (1.4 + float64(i) + 0.6*rng.Float64()) * periodS,
			WidthS:      0.4 * periodS,
			FrequencyHz: (0.7 + 0.7*rng.Float64()) / periodS,
			PhaseRad:    2 * math.Pi * rng.Float64(),
		})
	}
	return wavelet
}
