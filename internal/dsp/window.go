package dsp

import (
	"math"
	"math/cmplx"
)

// Detrend removes the least-squares line from x.
func Detrend(x []float64) {
	n := float64(len(x))
	centre := (n - 1) / 2
	var sum, moment float64
	rest, at := x, -centre
	for ; len(rest) >= 4; rest, at = rest[4:], at+4 { // four at a time, as one sum waits for the last
		four := (rest[0] + rest[1]) + (rest[2] + rest[3])
		sum, moment = sum+four, moment+(at*four+(rest[1]+2*rest[2]+3*rest[3]))
	}
	for i, value := range rest {
		sum, moment = sum+value, moment+(at+float64(i))*value
	}
	mean, slope := sum/n, 0.0
	if len(x) > 1 {
		slope = moment / (n * (n*n - 1) / 12)
	}
	for i := range x {
		x[i] -= mean + slope*(float64(i)-centre)
	}
}

// Taper fades in the first head samples of x and fades out the last tail, by
// half cosines.
func Taper(x []float64, head, tail int) {
	fade := func(first, step, length int) {
		phase, turn := 1+0i, cmplx.Rect(1, math.Pi/float64(max(length, 1)))
		for i := range min(length, len(x)) {
			x[first+i*step] *= (1 - real(phase)) / 2
			phase *= turn
		}
	}
	fade(0, 1, head)
	fade(len(x)-1, -1, tail)
}
