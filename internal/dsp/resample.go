package dsp

import (
	"math"

	"seisd/internal/vec"
)

// lagrangePoints is the length of the interpolator. Its error is under 1e-4 up
// to a tenth of the sample rate, and about 2% at a quarter.
const lagrangePoints = 8

// lagrangeLead is how many of its points come before the sample below.
const lagrangeLead = lagrangePoints/2 - 1

// Resample sets dst[i] to x at the fractional index first + i*step. x counts as
// zero beyond its ends, and must hold nothing above the new Nyquist frequency.
func Resample[In, Out float32 | float64](dst []Out, x []In, first, step float64) {
	run := 1 // of outputs that share their weights
	if step >= 1 && step == math.Floor(step) {
		run = len(dst)
	}
	var w [lagrangePoints]float64
	known := math.Inf(1) // the fraction that w is for
	for i := 0; i < len(dst); i += run {
		position := first + float64(i)*step
		below := math.Floor(position)
		if fraction := position - below; math.Abs(fraction-known) > 1e-9 {
			w, known = lagrangeWeights(fraction), fraction
		}
		interpolate(dst[i:i+run], x, &w, int(below)-lagrangeLead, int(step))
	}
}

// interpolate sets dst[i] to the weighted sum of the samples from start + i*step on.
func interpolate[In, Out float32 | float64](dst []Out, x []In, w *[lagrangePoints]float64, start, step int) {
	for i := range dst {
		if start >= 0 && start+lagrangePoints <= len(x) {
			v := (*[lagrangePoints]In)(x[start:])
			dst[i] = Out(w[0]*float64(v[0]) + w[1]*float64(v[1]) + w[2]*float64(v[2]) + w[3]*float64(v[3]) +
				(w[4]*float64(v[4]) + w[5]*float64(v[5]) + w[6]*float64(v[6]) + w[7]*float64(v[7])))
		} else {
			sum := 0.0
			for j := max(0, -start); j < lagrangePoints && start+j < len(x); j++ {
				sum += w[j] * float64(x[start+j])
			}
			dst[i] = Out(sum)
		}
		start += step
	}
}

// Shift is Resample at a step of 1, in single precision and several times quicker.
func Shift(dst, x []float32, first float64) {
	below := math.Floor(first)
	start := int(below) - lagrangeLead
	if start < 0 || start+len(dst)+lagrangePoints-1 > len(x) {
		Resample(dst, x, first, 1)
		return
	}
	var w [lagrangePoints]float32
	for j, weight := range lagrangeWeights(first - below) {
		w[j] = float32(weight)
	}
	vec.Correlate(dst, x[start:], w[:])
}

// lagrangeWeights interpolate at a fraction past the fourth of eight samples.
func lagrangeWeights(fraction float64) [lagrangePoints]float64 {
	w := [lagrangePoints]float64{-1. / 5040, 1. / 720, -1. / 240, 1. / 144, -1. / 144, 1. / 240, -1. / 720, 1. / 5040}
	before, after := 1.0, 1.0
	for j := range w {
		w[j] *= before
		w[len(w)-1-j] *= after
		before *= fraction + 3 - float64(j)
		after *= fraction - 4 + float64(j)
	}
	return w
}

// Vertex returns the offset from the middle sample, and the value, of the
// extreme of the parabola through three samples.
func Vertex(before, middle, after float64) (offset, value float64) {
	curvature := before - 2*middle + after
	if curvature == 0 {
		return 0, middle
	}
	offset = (before - after) / (2 * curvature)
	return offset, middle - (before-after)*offset/4
}
