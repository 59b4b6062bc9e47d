package dsp

import "math"

// lagrangePoints is the length of the interpolator. Its error is under 1e-4 up
// to a tenth of the sample rate, and about 2% at a quarter.
const lagrangePoints = 8

// Resample sets dst[i] to x at the fractional index first + i*step. x counts as
// zero beyond its ends, and must hold nothing above the new Nyquist frequency.
func Resample[In, Out float32 | float64](dst []Out, x []In, first, step float64) {
	var w [lagrangePoints]float64
	known := math.Inf(1) // the fraction that w is for
	for i := range dst {
		position := first + float64(i)*step
		below := math.Floor(position)
		if fraction := position - below; math.Abs(fraction-known) > 1e-9 {
			w, known = lagrangeWeights(fraction), fraction
		}
		start := int(below) - (lagrangePoints/2 - 1)
		if start >= 0 && start+lagrangePoints <= len(x) {
			v := (*[lagrangePoints]In)(x[start:])
			dst[i] = Out(w[0]*float64(v[0]) + w[1]*float64(v[1]) + w[2]*float64(v[2]) + w[3]*float64(v[3]) +
				(w[4]*float64(v[4]) + w[5]*float64(v[5]) + w[6]*float64(v[6]) + w[7]*float64(v[7])))
			continue
		}
		sum := 0.0
		for j := max(0, -start); j < lagrangePoints && start+j < len(x); j++ {
			sum += w[j] * float64(x[start+j])
		}
		dst[i] = Out(sum)
	}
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
