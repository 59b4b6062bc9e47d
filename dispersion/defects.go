package dispersion

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// window returns the samples in the velocity window.
func (a *analysis) window() []float64 {
	first, last := a.record.span(a.fromS, a.toS)
	return a.record.Samples[first:last]
}

// mendSpikes replaces each sample between two times that stands far off a line
// through its neighbours, where the samples around it do not. A spike has energy
// at every period, and would be followed as a ridge. The caller's samples are
// left as they are.
func (a *analysis) mendSpikes(fromS, toS float64) {
	const reach, factor = 30, 10
	x := a.record.Samples
	bend := func(i int) float64 { return math.Abs(x[i] - (x[i-1]+x[i+1])/2) }
	first, last := a.record.span(fromS, toS)
	// Smaller ones, such as resampling leaves, are lost in the waves.
	least := stat.StdDev(a.window(), nil)
	var spikes []int
	for i := max(first, 1); i < min(last, len(x)-1); i++ {
		lone, around, limit := bend(i) > least, 0.0, bend(i)/factor
		for j := max(i-reach, 1); lone && j <= min(i+reach, len(x)-2); j++ {
			if j < i-1 || j > i+1 {
				around = max(around, bend(j))
				lone = around < limit
			}
		}
		if lone && around > 0 { // on a flat line, it is a count's flicker or all the signal there is
			spikes = append(spikes, i)
		}
	}
	if len(spikes) == 0 {
		return
	}
	a.record.Samples = slices.Clone(x)
	for _, i := range spikes {
		a.record.Samples[i] = (x[i-1] + x[i+1]) / 2
	}
	a.warnings = append(a.warnings, fmt.Sprintf("spikes of one sample are interpolated over: %d, the first %.6g s after the origin",
		len(spikes), a.record.StartS+float64(spikes[0])/a.record.RateHz))
}

// warnOfClipping looks for several flat tops at the very same height. Those of
// a weak record in whole counts are left by one small step, and do not count.
func (a *analysis) warnOfClipping() {
	x := a.window()
	low, high, leastStep, tops := slices.Min(x), slices.Max(x), math.Inf(1), 0
	for i := 1; i < len(x); i++ {
		if x[i] != x[i-1] {
			leastStep = min(leastStep, math.Abs(x[i]-x[i-1]))
		} else if (x[i] == low || x[i] == high) && (i == 1 || x[i-2] != x[i]) {
			tops++
		}
	}
	if tops >= 3 && high-low > 200*leastStep {
		a.warnings = append(a.warnings, fmt.Sprintf("it is clipped at %d peaks, which biases the weaker periods beyond their stated errors", tops))
	}
}

// warnOfNoDispersion looks for a long stretch of ridge at one time.
func (a *analysis) warnOfNoDispersion() {
	const (
		stretch  = 45    // filters, a factor of 2.4 in period
		sameTime = 1.004 // a crust spreads them over several percent
	)
	var times []float64
	for _, s := range a.slices {
		if s.doubt != "" {
			times = times[:0]
			continue
		}
		if times = append(times, s.ridge.timeS); len(times) < stretch {
			continue
		}
		if recent := times[len(times)-stretch:]; slices.Max(recent) < sameTime*slices.Min(recent) {
			a.warnings = append(a.warnings, fmt.Sprintf("the arrival at %.3g km/s is not dispersed, so it may be a body wave or a glitch; a narrower velocity window can leave it out",
				a.record.DistanceKm/s.ridge.timeS))
			return
		}
	}
}
