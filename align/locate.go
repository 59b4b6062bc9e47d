package align

import (
	"cmp"
	"math"
	"slices"

	"seisd/internal/dsp"
	"seisd/internal/vec"
	"seisd/seis"
)

// A Match is an arrival found outside the search, as where a clock is wrong.
type Match struct {
	DelayS      float64 // from the same zero as the accepted delays
	Correlation float64 // with their stack, after polarity
	SNR         float64
	Polarity    int
}

// A Locator looks for the array's arrival far from its predicted time.
type Locator struct {
	grid
	options  Options
	reachS   float64
	lead     int       // samples of the template before the window
	template []float32 // the stack, of unit energy, with the quiet before it
	freedom  float64   // independent samples in it
	least    float64   // correlation that a match must have
}

// NewLocator takes the result of Measure with the same options, and how far to
// look either way. It returns nil if too few channels were accepted to trust their stack.
func NewLocator(result *Result, options Options, reachS float64) *Locator {
	const (
		leastStacked     = 2
		leastCorrelation = 0.65
		shareOfUsual     = 0.8 // of the accepted channels' correlation with their stack
		mostCycles       = 5000
	)
	l := &Locator{grid: newGrid(options), options: options, reachS: min(reachS, mostCycles/options.HighHz)}
	l.lead = min(l.window/2, l.noise)
	l.template = make([]float32, l.lead+l.window)
	var units [][]float32
	for _, d := range result.Delays {
		if d.Reason != "" {
			continue
		}
		unit := make([]float32, len(l.template))
		dsp.Resample(unit, d.Filtered.Samples, float64(l.windowAt-l.lead)+d.DelayS*l.rateHz, 1)
		normalise(unit)
		vec.Axpy(l.template, float32(d.Polarity), unit)
		units = append(units, unit)
	}
	if len(units) < leastStacked || !result.Coherent {
		return nil
	}
	normalise(l.template)
	usual := make([]float64, len(units))
	for i, unit := range units {
		usual[i] = math.Abs(dot(unit, l.template))
	}
	l.least = max(leastCorrelation, shareOfUsual*median(usual))
	shape := autocorrelation(l.template)
	l.freedom = float64(l.window) / max(twoSidedDot(shape, shape), 1)
	return l
}

// Span returns the times about the predicted one outside which Locate reads no sample.
func (l *Locator) Span() (startS, endS float64) {
	return l.span().fromS - l.reachS, l.span().toS + l.reachS
}

// Locate finds a channel's arrival if it lies beyond the largest lag and is
// beyond doubt: like the stack, a clear onset, and on a sure cycle.
func (l *Locator) Locate(channel Channel) (Match, bool) {
	const leastSNR = 3
	s := scratches.Get().(*scratch)
	defer s.release()
	s.matches = s.matches[:0]
	channel.lend(func(traces []seis.Trace) { l.findPeaks(channel, traces, s) })
	peaks := s.matches
	if len(peaks) < 2 {
		return Match{}, false
	}
	best := slices.MaxFunc(peaks, func(a, b Match) int { return cmp.Compare(a.Correlation, b.Correlation) })
	isRival := func(m Match) bool { return m != best && l.logWeight(best)-l.logWeight(m) < oddsToBeSure }
	return best, best.Correlation >= l.least && best.SNR >= max(leastSNR, l.options.MinSNR) &&
		math.Abs(best.DelayS) > l.options.MaxLagS && math.Abs(best.DelayS) <= l.reachS && !slices.ContainsFunc(peaks, isRival)
}

// findPeaks adds to the scratch space's matches, from each unbroken run of the traces in turn.
func (l *Locator) findPeaks(channel Channel, traces []seis.Trace, s *scratch) {
	var span interval
	span.fromS, span.toS = l.Span()
	pieces := s.piecesWithin(traces, channel.Predicted, span)
	for atS := span.fromS; atS < span.toS; atS += l.options.EndS - l.options.StartS {
		raw, reason := s.join(pieces, interval{atS, atS + 1/l.options.HighHz}, span)
		if reason != "" {
			continue
		}
		atS = max(atS, raw.timeS(len(raw.samples)))
		if raw.rateHz >= minSamplesPerCycle*l.options.HighHz && !isDead(raw.samples) {
			s.matches = l.appendPeaks(s.matches, raw, channel.Down, s)
		}
	}
}

// logWeight is the log probability of a match, up to a constant.
func (l *Locator) logWeight(m Match) float64 {
	const leastResidual = 1e-3 // real traces never match better
	weight := -l.freedom / 2 * math.Log(max(1-m.Correlation*m.Correlation, leastResidual))
	if m.Polarity < 0 {
		weight -= oddsAgainstReversal
	}
	return weight
}

// appendPeaks adds those of either sign of a recording's correlation with the
// template. It overwrites the recording.
func (l *Locator) appendPeaks(found []Match, raw recording, down bool, s *scratch) []Match {
	filtered := resized(&s.gridded, int(float64(len(raw.samples)-1)*l.rateHz/raw.rateHz))
	if len(filtered) < len(l.template)+2 {
		return found
	}
	taper := int(min(l.settleS*raw.rateHz, 0.05*float64(len(raw.samples))))
	tame(raw.samples)
	dsp.Detrend(raw.samples)
	dsp.Taper(raw.samples, taper, taper)
	dsp.BandPass(filterCorners, l.options.LowHz, l.options.HighHz, raw.rateHz).ZeroPhase(raw.samples)
	dsp.Resample(filtered, raw.samples, 0, raw.rateHz/l.rateHz)
	scaleToUnit(filtered)

	trace, energyTo := resized(&s.narrow, len(filtered)), resized(&s.copy, len(filtered)+1)
	narrow(trace, filtered)
	energyTo[0] = 0
	for i, value := range filtered {
		energyTo[i+1] = energyTo[i] + value*value
	}
	power := func(from, end int) float64 { return max(energyTo[end]-energyTo[from], 1e-9) / float64(end-from) }
	correlations := resized(&s.correlations, len(trace)-len(l.template)+1)
	vec.Correlate(correlations, trace, l.template)
	for at := range correlations {
		correlations[at] /= float32(math.Sqrt(power(at, at+len(l.template)) * float64(len(l.template))))
	}

	settled := int(float64(taper) / 2 * l.rateHz / raw.rateHz)
	for at := 1; at < len(correlations)-1; at++ {
		before, middle, after := float64(correlations[at-1]), float64(correlations[at]), float64(correlations[at+1])
		if !isPeak(before, middle, after) {
			continue
		}
		offset, height := dsp.Vertex(before, middle, after)
		windowAt := at + l.lead
		m := Match{DelayS: raw.startS + (float64(windowAt)+offset)/l.rateHz - l.startS, Correlation: min(math.Abs(height), 1), Polarity: 1}
		if height < 0 != down {
			m.Polarity = -1
		}
		// Noise is all that went before, so that a later phase is not taken for the first.
		if end := windowAt - (l.windowAt - l.noiseAt - l.noise); 3*(end-settled) >= l.noise {
			noise := max(power(settled, end), power(max(settled, end-l.noise), end))
			m.SNR = min(math.Sqrt(power(windowAt, windowAt+l.window)/noise), maxSNR)
		}
		found = append(found, m)
	}
	return found
}
