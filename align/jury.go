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

	scratch *juryScratch
}

type juryScratch struct {
	template, witnessTemplate, cut, sparse []float32 // of a window's length
	peaks, scales, squares                 []float32 // over all shifts
	rivals                                 []rival
}

func (a *array) newJury() jury {
	window := func() []float32 { return make([]float32, a.window) }
	j := jury{array: a, witnessStack: window(), scratch: &juryScratch{
		template: window(), witnessTemplate: window(), cut: window(), sparse: window(),
		peaks: make([]float32, 2*a.reach+1), scales: make([]float32, 2*a.reach+1), squares: make([]float32, a.window+2*a.reach),
	}}
	// Bartlett's formula. What real traces do not share is scattered signal, so
	// it has the spectrum of the stack.
	shape := slices.Clone(a.stack)
	normalise(shape)
	shape = autocorrelation(shape)
	j.freedom = dot(a.taper, a.taper) / max(twoSidedDot(shape, shape), 1)

	values := make([]float64, len(a.members))
	for i, m := range a.members {
		if values[i] = m.shift; m.stacked {
			vec.Axpy(j.witnessStack, 1, j.cutWitness(m, m.shift))
		}
	}
	_, j.spread = medianAndSpread(values)
	j.spread = max(j.spread, a.period/8, float64(a.maxLag)/3)

	for i, m := range a.members {
		values[i] = fisher(j.witness(m, m.shift, j.witnessTemplate(m)))
	}
	j.usualWitness, j.witnessSpread = medianAndSpread(values)
	j.witnessSpread = max(j.witnessSpread, 0.3)
	return j
}

// cutWitness returns the tapered witness window, of unit energy, until the next call.
func (j jury) cutWitness(m *member, shift float64) []float32 {
	vec.Product(j.scratch.cut, m.witness[j.windowAt+int(math.Round(shift)):], j.taper)
	normalise(j.scratch.cut)
	return j.scratch.cut
}

// witness is the correlation of the member's witness window with a unit template.
func (j jury) witness(m *member, shift float64, template []float32) float64 {
	return dot(j.cutWitness(m, shift), template)
}

// witnessTemplate returns the unit stack of the others' witness windows, until the next call.
func (j jury) witnessTemplate(m *member) []float32 {
	template := j.scratch.witnessTemplate
	copy(template, j.witnessStack)
	if m.stacked {
		subtract(template, j.cutWitness(m, m.shift))
	}
	normalise(template)
	return template
}

// bandWeight is the log probability of an alignment, up to a constant, without the witness.
func (j jury) bandWeight(correlation, shift float64) float64 {
	const leastResidual = 1e-3 // real traces never match better
	return -j.freedom/2*math.Log(max(1-correlation*correlation, leastResidual)) + studentT4(shift/j.spread)
}

// witnessWeight is what the witness adds to that. It is never positive.
func (j jury) witnessWeight(correlation float64) float64 {
	shortfall := max(j.usualWitness-fisher(correlation), 0) / j.witnessSpread
	trust := min(max(j.usualWitness/j.witnessSpread-0.5, 0), 1)
	return trust * studentT4(shortfall)
}

func studentT4(x float64) float64 { return -2.5 * math.Log(1+x*x/4) }

// rivals lists, until the next call, the member's other peaks of either sign, as
// far as it was recorded. It may leave out those whose odds are under leastOdds.
func (j jury) rivals(m *member) []rival {
	s := j.scratch
	j.others(s.template, m)
	normalise(s.template)
	witnessTemplate := j.witnessTemplate(m)
	present := j.bandWeight(max(dot(m.unit, s.template), 0), m.shift) + j.witnessWeight(j.witness(m, m.shift, witnessTemplate))

	trace := m.samples[j.windowAt-j.reach:]
	vec.Product(s.template, s.template, j.taper)
	sparse := j.thin(s.sparse, s.template)
	vec.Scale(sparse, float32(j.stride))
	vec.CorrelateEvery(s.peaks, trace, sparse, j.stride)
	j.unitScales(s.scales, trace, s.squares)
	vec.Product(s.peaks, s.peaks, s.scales)

	s.rivals = s.rivals[:0]
	for at := 1; at < len(s.peaks)-1; at++ {
		before, middle, after := float64(s.peaks[at-1]), float64(s.peaks[at]), float64(s.peaks[at+1])
		if !isPeak(before, middle, after) {
			continue
		}
		offset, height := dsp.Vertex(before, middle, after)
		shift := float64(at-j.reach) + offset
		isPresent := height > 0 && math.Abs(shift-m.shift) < j.period/4
		if isPresent || math.Abs(shift) > float64(j.maxLag) && !j.isRecorded(m, shift) {
			continue
		}
		r := rival{shift, height < 0, j.bandWeight(height, shift) - present}
		if r.reversed {
			r.odds -= oddsAgainstReversal * float64(m.Polarity)
		}
		if r.odds > leastOdds {
			r.odds += j.witnessWeight(math.Copysign(1, height) * j.witness(m, shift, witnessTemplate))
			s.rivals = append(s.rivals, r)
		}
	}
	return s.rivals
}

// isPeak reports whether the middle sample is an extreme away from zero.
func isPeak(before, middle, after float64) bool {
	return (middle-before)*(middle-after) >= 0 && middle*(middle-before) > 0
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
