// Package dsp filters and resamples evenly sampled signals.
package dsp

import (
	"math"
	"math/cmplx"
	"slices"

	"seisd/internal/vec"
)

// A Filter is a cascade of banks, each of up to four second-order sections.
type Filter []vec.Resonators

// A section is gain (z² - 1) / ((z - p)(z - q)), with real coefficients.
type section struct {
	gain float64
	p, q complex128
}

// BandPass designs a Butterworth band-pass with that many corners, by the
// bilinear transform. It needs 0 < lowHz < highHz < rateHz/2.
func BandPass(corners int, lowHz, highHz, rateHz float64) Filter {
	low, high := math.Tan(math.Pi*lowHz/rateHz), math.Tan(math.Pi*highHz/rateHz)
	width, centreSquared := high-low, complex(low*high, 0)
	var sections []section
	// addSection maps width s / ((s - p)(s - q)), with s = (z - 1)/(z + 1).
	addSection := func(p, q complex128) {
		sections = append(sections, section{width / real((1-p)*(1-q)), (1 + p) / (1 - p), (1 + q) / (1 - q)})
	}
	for k := range (corners + 1) / 2 {
		half := cmplx.Rect(width/2, math.Pi*float64(2*k+corners+1)/float64(2*corners))
		root := cmplx.Sqrt(half*half - centreSquared)
		if 2*k+1 == corners { // the low-pass prototype's real pole
			addSection(half+root, half-root)
			continue
		}
		addSection(half+root, cmplx.Conj(half+root))
		addSection(half-root, cmplx.Conj(half-root))
	}
	var filter Filter
	for four := range slices.Chunk(sections, 4) {
		filter = append(filter, partialFractions(four))
	}
	return filter
}

// partialFractions turns a product of sections into a sum, whose terms can run
// side by side in one vector.
func partialFractions(sections []section) vec.Resonators {
	bank := vec.Resonators{Direct: 1}
	for k, s := range sections {
		// residue is the product's at one of this section's poles.
		residue := func(pole, partner complex128) complex128 {
			r := 1 / (pole - partner)
			for j, other := range sections {
				if r *= complex(other.gain, 0) * (pole - 1) * (pole + 1); j != k {
					r /= (pole - other.p) * (pole - other.q)
				}
			}
			return r
		}
		atP, atQ := residue(s.p, s.q), residue(s.q, s.p)
		bank.A1[k], bank.A2[k] = -real(s.p+s.q), real(s.p*s.q)
		bank.B1[k], bank.B2[k] = real(atP+atQ), -real(atP*s.q+atQ*s.p)
		bank.Direct *= s.gain
	}
	return bank
}

// ZeroPhase filters x in place, forward and then backward, from rest.
func (f Filter) ZeroPhase(x []float64) {
	for _, backward := range []bool{false, true} {
		for i := range f {
			f[i].Filter(x, backward)
		}
	}
}
