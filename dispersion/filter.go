package dispersion

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/dsp"
	"seisd/internal/fft"
)

// A spectrum is that of the part of a record that a measurement needs.
type spectrum struct {
	bins         []complex128 // from 0 to the Nyquist frequency
	binHz        float64
	startS, endS float64 // of the samples, after the origin
	fromS, toS   float64 // where arrivals are sought; at first, anywhere
	alpha        float64
	plans        map[int]*fft.Plan
}

// pulseWidthS is the standard deviation of the envelope of a filtered impulse.
func pulseWidthS(alpha, periodS float64) float64 { return periodS * math.Sqrt(2*alpha) / (2 * math.Pi) }

// newSpectrum transforms the samples from fromS to toS, padded against
// wrap-around for filters up to the longest period.
func newSpectrum(r Record, fromS, toS, alpha, longestS float64) *spectrum {
	first, last := r.span(fromS, toS)
	samples := slices.Clone(r.Samples[first:last])
	dsp.Detrend(samples)
	removeDrift(samples, min(int(float64(len(samples))/r.RateHz/(2*longestS)), 8))
	// Only the ends are tapered: a slope across an arrival would shift its peak.
	fade := min(len(samples)/50, int(2*longestS*r.RateHz))
	dsp.Taper(samples, fade, fade)

	padding := min(int(5*pulseWidthS(alpha, longestS)*r.RateHz), len(samples))
	x := make([]complex128, fft.NextLength(len(samples)+padding))
	for i, sample := range samples {
		x[i] = complex(sample, 0)
	}
	fft.NewPlan(len(x)).Forward(x)
	return &spectrum{
		bins: x[:len(x)/2+1], binHz: r.RateHz / float64(len(x)), alpha: alpha, plans: map[int]*fft.Plan{}, fromS: fromS, toS: toS,
		startS: r.StartS + float64(first)/r.RateHz, endS: r.StartS + float64(last-1)/r.RateHz,
	}
}

// removeDrift takes the Legendre polynomials from degree 2 on out of detrended
// samples. Tides and tilt would else leave steps at the ends that ring at every period.
func removeDrift(samples []float64, degree int) {
	n := len(samples)
	place := func(i int) float64 { return (2*float64(i)+1)/float64(n) - 1 }
	before, last := slices.Repeat([]float64{1}, n), make([]float64, n)
	for i := range last {
		last[i] = place(i)
	}
	for k := 2.0; k <= float64(degree); k++ {
		for i := range before {
			before[i] = ((2*k-1)*place(i)*last[i] - (k-1)*before[i]) / k
		}
		before, last = last, before
		floats.AddScaled(samples, -floats.Dot(samples, last)/floats.Dot(last, last), last)
	}
}

// An envelope is the modulus of a record after one Gaussian filter.
type envelope struct {
	filterS, centroidS float64 // periods
	startS, stepS      float64
	values             []float64
}

// filter applies exp(-alpha ((f - f0)/f0)²) to the positive frequencies. Only
// the filter's band is transformed back, since a shift in frequency leaves the
// modulus as it is.
func (s *spectrum) filter(periodS float64) envelope {
	const (
		tail         = 16 // the filter ends at exp(-tail)
		oversampling = 2  // gives 3.6 samples in a pulse's standard deviation
	)
	centre := 1 / periodS / s.binHz
	reach := centre * math.Sqrt(tail/s.alpha)
	first, last := max(1, int(centre-reach)), min(len(s.bins)-1, int(centre+reach)+1)
	n := fft.NextLength(max(64, 2*oversampling*int(reach+1)))
	if s.plans[n] == nil {
		s.plans[n] = fft.NewPlan(n)
	}
	band := make([]complex128, n)
	for k := first; k <= last; k++ {
		offset := float64(k)/centre - 1
		band[k-first] = s.bins[k] * complex(math.Exp(-s.alpha*offset*offset), 0)
	}
	s.plans[n].Inverse(band)

	e := envelope{filterS: periodS, startS: s.startS, stepS: 1 / (s.binHz * float64(n))}
	e.values = make([]float64, min(n, int((s.endS-s.startS)/e.stepS)+1))
	for i := range e.values {
		e.values[i] = cmplx.Abs(band[i]) * float64(n)
	}

	// The centroid of Shapiro and Singh (1999) is the mean frequency by power, and
	// so the mean turn of the phase a sample. That of the whole record may stray only
	// a little from that near the window, or another earthquake would decide it.
	const mostStray = 1.01
	centroidS := func(from, to int) float64 {
		var turn complex128
		for i := max(1, from); i < to; i++ {
			turn += band[i] * cmplx.Conj(band[i-1])
		}
		if bin := float64(first) + cmplx.Phase(turn)/(2*math.Pi)*float64(n); turn != 0 && bin > 0 {
			return 1 / (bin * s.binHz)
		}
		return periodS
	}
	margin := 3 * pulseWidthS(s.alpha, periodS)
	near := centroidS(e.index(s.fromS-margin), e.index(s.toS+margin))
	e.centroidS = min(max(centroidS(0, n), near/mostStray), near*mostStray)
	return e
}

// between returns the samples from one time to another.
func (e envelope) between(fromS, toS float64) []float64 {
	first, last := e.index(fromS), e.index(toS)
	return e.values[first:max(first, last)]
}

// index is that of the first sample after a time.
func (e envelope) index(timeS float64) int {
	return int(min(max(0, math.Ceil((timeS-e.startS)/e.stepS)), float64(len(e.values))))
}

// at interpolates by a parabola. It is 0 outside the record.
func (e envelope) at(timeS float64) float64 {
	x := (timeS - e.startS) / e.stepS
	if !(x >= 0.5 && x < float64(len(e.values))-1.5) {
		return 0
	}
	i := int(x + 0.5)
	before, here, after := e.values[i-1], e.values[i], e.values[i+1]
	x -= float64(i)
	return max(0, here+x*(after-before)/2+x*x*(after-2*here+before)/2)
}

// A peak is a local maximum of an envelope.
type peak struct {
	timeS, height   float64
	widthS          float64 // standard deviation of the Gaussian that has its curvature
	beforeS, afterS float64 // see flanks
}

// lopsidedS is how far a peak is from the middle of its flanks. A second
// arrival shows in it.
func (p peak) lopsidedS() float64 { return math.Abs(p.afterS-p.beforeS) / 2 }

// peaks returns the highest local maxima between two times, highest first.
func (e envelope) peaks(fromS, toS float64) []peak {
	const kept = 12
	var peaks []peak
	for i := max(1, e.index(fromS)); i < min(len(e.values)-1, e.index(toS)); i++ {
		before, here, after := e.values[i-1], e.values[i], e.values[i+1]
		if here > before && here >= after && min(before, after) > 0 {
			shift, width := vertex(math.Log(before), math.Log(here), math.Log(after))
			if timeS := e.startS + (float64(i)+shift)*e.stepS; timeS >= fromS && timeS <= toS {
				peaks = append(peaks, peak{timeS: timeS, height: here, widthS: width * e.stepS})
			}
		}
	}
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(b.height, a.height) })
	peaks = peaks[:min(kept, len(peaks))]
	for i := range peaks {
		peaks[i].beforeS, peaks[i].afterS = e.flanks(peaks[i])
	}
	return peaks
}

// vertex fits a Gaussian to the logarithms of three even samples around a
// maximum, and returns its centre and standard deviation in samples.
func vertex(before, here, after float64) (shift, width float64) {
	curvature := max(2*here-before-after, 1e-12)
	return (after - before) / (2 * curvature), 1 / math.Sqrt(curvature)
}

// flanks returns the times from a peak to where the envelope falls to 60% of it.
func (e envelope) flanks(p peak) (beforeS, afterS float64) {
	flank := func(stepS float64) float64 {
		level, timeS := 0.6*p.height, p.timeS
		for e.at(timeS+stepS) > level {
			timeS += stepS
		}
		here := max(level, e.at(timeS))
		return timeS + stepS*(here-level)/(here-e.at(timeS+stepS)+1e-9*level)
	}
	return p.timeS - flank(-e.stepS), flank(e.stepS) - p.timeS
}

// cut returns a copy of the envelope around a span of time.
func (e envelope) cut(fromS, toS float64) envelope {
	if e.values != nil {
		first, last := e.index(fromS-3*e.stepS), e.index(toS+3*e.stepS)
		e.startS, e.values = e.startS+float64(first)*e.stepS, slices.Clone(e.values[first:last])
	}
	return e
}
