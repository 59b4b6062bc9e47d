package dsp

import "math"

// Detrend removes the least-squares line from x.
func Detrend(x []float64) {
	n := float64(len(x))
	centre := (n - 1) / 2
	var sum, moment float64
	for i, value := range x {
		sum += value
		moment += (float64(i) - centre) * value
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
	rise := func(i, length int) float64 { return (1 - math.Cos(math.Pi*float64(i)/float64(length))) / 2 }
	for i := range min(head, len(x)) {
		x[i] *= rise(i, head)
	}
	for i := range min(tail, len(x)) {
		x[len(x)-1-i] *= rise(i, tail)
	}
}
