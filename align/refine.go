package align

import (
	"math"
	"slices"

	"seisd/internal/dsp"
	"seisd/internal/vec"
)

// refine takes every member, below one sample, to the nearest peak of its
// correlation with the stack of the others, and gives the stacked members'
// shifts zero mean. The windows move with the shifts, so that at the end the
// taper weighs every trace alike and biases none.
func (a *array) refine() {
	const (
		maxPasses = 40
		tolerance = 2e-3 // samples
	)
	others := make([]float32, a.window)
	a.restack()
	for range maxPasses {
		largest := 0.0
		for _, m := range a.members {
			a.others(others, m)
			step := peakOffset(m.unit, others)
			if m.stacked { // the others move too
				step *= float64(a.count-1) / float64(a.count)
				largest = max(largest, math.Abs(step))
			}
			m.shift += step
		}
		if a.restack(); largest < tolerance {
			break
		}
	}
}

// peakOffset is the step, of at most one sample, by which x's window should
// move to match the template.
func peakOffset(x, template []float32) float64 {
	before, middle, after := nearCorrelations(x, template)
	if before-2*middle+after >= 0 { // in a trough: go uphill
		return math.Copysign(1, after-before)
	}
	offset, _ := dsp.Vertex(before, middle, after)
	return min(max(offset, -1), 1)
}

// nearCorrelations are those of x with the template at lags -1, 0 and +1.
func nearCorrelations(x, template []float32) (before, middle, after float64) {
	last := len(x) - 1
	return dot(x[:last], template[1:]), dot(x, template), dot(x[1:], template[:last])
}

// restack centres the shifts, cuts the windows there and sums the stacked ones.
func (a *array) restack() {
	stacked := slices.DeleteFunc(slices.Clone(a.members), func(m *member) bool { return !m.stacked })
	mean := 0.0
	for _, m := range stacked {
		mean += m.shift / float64(len(stacked))
	}
	for _, m := range a.members {
		m.shift = min(max(m.shift-mean, -float64(a.reach)), float64(a.reach))
		if m.unit == nil {
			m.unit = make([]float32, a.window)
		}
		a.cut(m.unit, m, m.shift)
	}
	a.stack, a.count = a.sum(stacked), len(stacked)
}

// cut sets dst to the member's tapered window at a shift, with unit energy.
func (a *array) cut(dst []float32, m *member, shift float64) {
	dsp.Shift(dst, m.samples, float64(a.windowAt)+shift)
	vec.Product(dst, dst, a.taper)
	normalise(dst)
}

func (a *array) sum(members []*member) []float32 {
	stack := make([]float32, a.window)
	for _, m := range members {
		vec.Axpy(stack, 1, m.unit)
	}
	return stack
}

// others sets dst to the stack without m, and returns the number of traces in it.
func (a *array) others(dst []float32, m *member) int {
	copy(dst, a.stack)
	if !m.stacked {
		return a.count
	}
	subtract(dst, m.unit)
	return a.count - 1
}

func subtract(dst, x []float32) { vec.Axpy(dst, -1, x) }

// normalise gives x unit energy, unless it has none.
func normalise(x []float32) {
	if energy := dot(x, x); energy > 0 {
		vec.Scale(x, float32(1/math.Sqrt(energy)))
	}
}
