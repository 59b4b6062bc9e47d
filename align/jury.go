package align

import (
	"math"
	"slices"

	"seisd/internal/dsp"
	"seisd/internal/vec"
)

// A rival is another peak of a member's correlation with the stack: a cycle
// away, or half a cycle away and upside down.
type rival struct {
	shift    float64
	reversed bool
	odds     float64 // log, against the member's present alignment
}

// A jury weighs alignments against the array's present stack, on three counts:
// the match in the band, the size of the delay, and the match in the witness
// band two octaves below. In a narrow band real traces often match upside down
// as well as upright; at longer periods half a cycle is a small shift, and they
// do not. The witness counts as far as the array's traces agree in it.
type jury struct {
	*array
	freedom float64 // independent samples in a window
	spread  float64 // of the shifts

	witnessStack                []float32
	usualWitness, witnessSpread float64 // over the members, in Fisher's z
}

func (a *array) newJury() jury {
	j := jury{array: a, witnessStack: make([]float32, a.window)}
	// Bartlett's formula. What real traces do not share is scattered signal, so
	// it has the spectrum of the stack.
	shape := slices.Clone(a.stack)
	normalise(shape)
	shape = autocorrelation(shape)
	j.freedom = dot(a.taper, a.taper) / max(twoSidedDot(shape, shape), 1)

	values, scratch := make([]float64, len(a.members)), make([]float32, a.window)
	for i, m := range a.members {
		if values[i] = m.shift; m.stacked {
			vec.Axpy(j.witnessStack, 1, j.cutWitness(scratch, m, m.shift))
		}
	}
	_, j.spread = medianAndSpread(values)
	j.spread = max(j.spread, a.period/8, float64(a.maxLag)/3)

	for i, m := range a.members {
		values[i] = fisher(dot(j.cutWitness(scratch, m, m.shift), j.witnessTemplate(m)))
	}
	j.usualWitness, j.witnessSpread = medianAndSpread(values)
	j.witnessSpread = max(j.witnessSpread, 0.3)
	return j
}

// cutWitness fills and returns dst with the tapered witness window, of unit energy.
func (j jury) cutWitness(dst []float32, m *member, shift float64) []float32 {
	vec.Product(dst, m.witness[j.windowAt+int(math.Round(shift)):], j.taper)
	normalise(dst)
	return dst
}

// witnessTemplate is the unit stack of the others' witness windows.
func (j jury) witnessTemplate(m *member) []float32 {
	template := slices.Clone(j.witnessStack)
	if m.stacked {
		subtract(template, j.cutWitness(make([]float32, j.window), m, m.shift))
	}
	normalise(template)
	return template
}

// logWeight is the log probability of an alignment, up to a constant.
func (j jury) logWeight(correlation, witnessCorrelation, shift float64) float64 {
	const leastResidual = 1e-3 // real traces never match better
	studentT4 := func(x float64) float64 { return -2.5 * math.Log1p(x*x/4) }
	weight := -j.freedom/2*math.Log(max(1-correlation*correlation, leastResidual)) + studentT4(shift/j.spread)
	shortfall := max(j.usualWitness-fisher(witnessCorrelation), 0) / j.witnessSpread
	trust := min(max(j.usualWitness/j.witnessSpread-0.5, 0), 1)
	return weight + trust*studentT4(shortfall)
}

// rivals lists the member's other peaks of either sign, as far as it was recorded.
func (j jury) rivals(m *member) []rival {
	template, scratch := make([]float32, j.window), make([]float32, j.window)
	j.others(template, m)
	normalise(template)
	witnessTemplate := j.witnessTemplate(m)
	witness := func(shift float64) float64 { return dot(j.cutWitness(scratch, m, shift), witnessTemplate) }
	present := j.logWeight(max(dot(m.unit, template), 0), witness(m.shift), m.shift)

	trace := m.samples[j.windowAt-j.reach:]
	peaks := make([]float32, 2*j.reach+1)
	vec.Product(template, template, j.taper)
	vec.Correlate(peaks, trace, template)
	vec.Product(peaks, peaks, j.unitScales(trace, j.reach))

	var found []rival
	for at := 1; at < len(peaks)-1; at++ {
		before, middle, after := float64(peaks[at-1]), float64(peaks[at]), float64(peaks[at+1])
		if middle*(middle-before) <= 0 || middle*(middle-after) < 0 {
			continue
		}
		offset, height := dsp.Vertex(before, middle, after)
		shift := float64(at-j.reach) + offset
		isPresent := height > 0 && math.Abs(shift-m.shift) < j.period/4
		if isPresent || math.Abs(shift) > float64(j.maxLag) && !j.isRecorded(m, shift) {
			continue
		}
		r := rival{shift, height < 0, j.logWeight(height, math.Copysign(1, height)*witness(shift), shift) - present}
		if r.reversed {
			r.odds -= oddsAgainstReversal * float64(m.Polarity)
		}
		found = append(found, r)
	}
	return found
}

// isRecorded reports whether the member has data under most of the window at a shift.
func (a *array) isRecorded(m *member, shift float64) bool {
	start, slack := float64(a.windowAt)+shift, float64(a.window)/3
	return start+slack >= float64(m.first) && start+float64(a.window)-slack <= float64(m.end)
}

// fisher makes correlations about normally distributed.
func fisher(correlation float64) float64 { return math.Atanh(min(max(correlation, -0.999), 0.999)) }

// medianAndSpread overwrites x. The spread is a standard deviation that outliers do not move.
func medianAndSpread(x []float64) (centre, spread float64) {
	centre = median(x)
	for i := range x {
		x[i] = math.Abs(x[i] - centre)
	}
	return centre, 1.483 * median(x)
}
