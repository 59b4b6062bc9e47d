package align

import (
	"math"

	"seisd/internal/vec"
)

// leastError, in samples, is what the refinement's tolerance and the
// interpolation leave on traces without noise.
const leastError = 2e-3

// errors returns each member's standard error in samples.
//
// As in Chen et al. (2011) it comes from the curvature of the cost along one
// lag, the others held fixed. Their threshold on the cost is here set by the
// noise: what the stack leaves unexplained of a trace tilts the cost by a random
// slope, which moves the minimum by slope over curvature.
func (a *array) errors() []float64 {
	share, freedom := a.slopeShare(a.residualShape())
	// Each misfit is itself estimated from few samples, less the two fitted; this
	// widens the interval as Student's t would, to cover 68% on synthetics.
	widening := 1 + 0.8/max(freedom-2, 1)

	errors := make([]float64, len(a.members))
	others, scratch := make([]float32, a.window), make([]float32, a.window)
	for i, m := range a.members {
		a.residual(scratch, others, m)
		misfit, slope := dot(scratch, scratch), derivative(others)
		curvature := a.slopeAt(m, m.shift-0.5, others, scratch) - a.slopeAt(m, m.shift+0.5, others, scratch)
		errors[i] = float64(a.maxLag) // no peak at all
		if curvature > 0 {
			errors[i] = min(errors[i], widening*math.Sqrt(misfit*share*dot(slope, slope))/curvature)
		}
		if m.stacked { // its own error moves the zero of the delays with it
			errors[i] *= float64(a.count-1) / float64(a.count)
		}
		errors[i] = max(errors[i], leastError)
	}
	return errors
}

// residual sets others to the unit stack without m, and dst to what that leaves
// unexplained of m's window.
func (a *array) residual(dst, others []float32, m *member) {
	a.others(others, m)
	normalise(others)
	copy(dst, m.unit)
	vec.Axpy(dst, float32(-dot(m.unit, others)), others)
}

// residualShape is the mean autocorrelation of the stacked members' residuals,
// each of unit energy.
func (a *array) residualShape() []float32 {
	shape, own, others := make([]float32, a.window), make([]float32, a.window), make([]float32, a.window)
	padded := make([]float32, 2*a.window)
	residual := padded[:a.window]
	for _, m := range a.members {
		if m.stacked {
			a.residual(residual, others, m)
			normalise(residual)
			vec.Correlate(own, padded, residual)
			vec.Axpy(shape, 1/float32(a.count), own)
		}
	}
	return shape
}

// slopeAt is the slope of the member's correlation with the template, per
// sample of lag, with its window cut at a shift into the scratch space.
func (a *array) slopeAt(m *member, shift float64, template, scratch []float32) float64 {
	a.cut(scratch, m, shift)
	before, _, after := nearCorrelations(scratch, template)
	return (after - before) / 2
}

// slopeShare returns the noise energy along the stack's slope for each unit of
// residual energy, and the residuals' degrees of freedom. The fit has taken the
// noise along the stack and its slope out of the residuals, so those two parts
// are estimated from the rest and put back.
func (a *array) slopeShare(residualShape []float32) (share, freedom float64) {
	const rounds = 8
	stack := append([]float32(nil), a.stack...)
	slope := derivative(stack)
	overlaps := autocorrelation(a.taper)
	length := float64(overlaps[0])
	var shapes, taperedShapes [2][]float32
	for i, direction := range [][]float32{slope, stack} {
		normalise(direction)
		shapes[i] = autocorrelation(direction)
		vec.Product(direction, direction, a.taper)
		taperedShapes[i] = autocorrelation(direction)
		for lag, overlap := range overlaps {
			// The residuals' autocorrelation falls with the taper's own, which is undone here.
			taperedShapes[i][lag] /= max(overlap/overlaps[0], 0.5)
		}
	}
	var shares [2]float64
	noiseShape := make([]float32, a.window)
	for range rounds {
		copy(noiseShape, residualShape)
		for i := range shares {
			vec.Axpy(noiseShape, float32(shares[i]), shapes[i])
		}
		for i := range shares {
			shares[i] = max(twoSidedDot(noiseShape, taperedShapes[i]), 0) / length
		}
	}
	return shares[0], length / max(twoSidedDot(residualShape, residualShape), 1)
}

// derivative is by central differences, per sample.
func derivative(x []float32) []float32 {
	slope := make([]float32, len(x))
	for i := 1; i < len(x)-1; i++ {
		slope[i] = (x[i+1] - x[i-1]) / 2
	}
	return slope
}

// autocorrelation runs from lag 0 to len(x)-1.
func autocorrelation(x []float32) []float32 {
	padded, shape := make([]float32, 2*len(x)-1), make([]float32, len(x))
	copy(padded, x)
	vec.Correlate(shape, padded, x)
	return shape
}

// twoSidedDot sums the product of two autocorrelations over lags of both signs.
func twoSidedDot(a, b []float32) float64 { return 2*dot(a, b) - float64(a[0]*b[0]) }
