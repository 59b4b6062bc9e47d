// Package dsp filters and resamples evenly sampled signals.
package dsp

import (
	"math"
	"math/cmplx"
)

// A Filter is a cascade of second-order sections.
type Filter []section

// A section is gain (1 - z^-2) / (1 + a1 z^-1 + a2 z^-2).
type section struct{ gain, a1, a2 float64 }

// BandPass designs a Butterworth band-pass with that many corners, by the
// bilinear transform. It needs 0 < lowHz < highHz < rateHz/2.
func BandPass(corners int, lowHz, highHz, rateHz float64) Filter {
	low, high := math.Tan(math.Pi*lowHz/rateHz), math.Tan(math.Pi*highHz/rateHz)
	width, centreSquared := high-low, complex(low*high, 0)
	var filter Filter
	// addSection maps width s / ((s - p)(s - q)), with s = (z - 1)/(z + 1).
	addSection := func(p, q complex128) {
		zp, zq := (1+p)/(1-p), (1+q)/(1-q)
		filter = append(filter, section{width / real((1-p)*(1-q)), -real(zp + zq), real(zp * zq)})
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
	return filter
}

// ZeroPhase filters x in place, forward and then backward, from rest.
func (f Filter) ZeroPhase(x []float64) {
	f.sweep(x, 0, 1)
	f.sweep(x, len(x)-1, -1)
}

// sweep runs two sections at a time, whose recursions the processor overlaps.
func (f Filter) sweep(x []float64, first, step int) {
	for ; len(f) >= 2; f = f[2:] {
		var a, b state
		for i := first; uint(i) < uint(len(x)); i += step {
			a, x[i] = f[0].next(a, x[i])
			b, x[i] = f[1].next(b, x[i])
		}
	}
	if len(f) == 1 {
		var a state
		for i := first; uint(i) < uint(len(x)); i += step {
			a, x[i] = f[0].next(a, x[i])
		}
	}
}

type state struct{ s1, s2 float64 }

func (c section) next(s state, in float64) (state, float64) {
	in *= c.gain
	out := in + s.s1
	return state{s.s2 - c.a1*out, -in - c.a2*out}, out
}
