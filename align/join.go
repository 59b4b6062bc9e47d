package align

import (
	"cmp"
	"math"
	"slices"
	"time"

	"seisd/seis"
)

// A recording is the unbroken run of samples around a channel's window.
type recording struct {
	startS  float64 // of the first sample, after the predicted time
	rateHz  float64
	samples []float64
}

func (r recording) timeS(i int) float64 { return r.startS + float64(i)/r.rateHz }

// between returns the samples from one time to another.
func (r recording) between(fromS, toS float64) []float64 {
	first, last := r.indices(fromS, toS)
	return r.samples[first:last]
}

func (r recording) indices(fromS, toS float64) (first, last int) {
	clamp := func(index float64) int { return int(min(max(index, 0), float64(len(r.samples)))) }
	return clamp(math.Ceil((fromS - r.startS) * r.rateHz)), clamp(math.Floor((toS-r.startS)*r.rateHz) + 1)
}

// An interval is a span of seconds about the predicted time.
type interval struct{ fromS, toS float64 }

// join lays the traces on one time axis and returns as much of wanted as runs
// unbroken through needed. The axis is that of the trace nearest the predicted
// time, so a clock's drift over earlier records does not move the arrival, and
// the order of the traces does not matter.
func join(traces []seis.Trace, predicted time.Time, needed, wanted interval) (recording, Reason) {
	pieces := piecesWithin(traces, predicted, wanted)
	inNeed := slices.DeleteFunc(slices.Clone(pieces), func(p recording) bool {
		return len(p.between(needed.fromS, needed.toS)) == 0
	})
	if len(inNeed) == 0 {
		return recording{}, NoData
	}
	distance := func(p recording) float64 { return max(0, p.startS, -p.timeS(len(p.samples))) }
	anchor := slices.MinFunc(inNeed, func(a, b recording) int { return cmp.Compare(distance(a), distance(b)) })

	// The axis spans no more than the pieces could fill, whatever rate they claim.
	total := 0
	for _, piece := range pieces {
		total += len(piece.samples)
	}
	first := max(math.Ceil((wanted.fromS-anchor.startS)*anchor.rateHz), -float64(total))
	last := min(math.Floor((wanted.toS-anchor.startS)*anchor.rateHz), float64(total))
	axis := recording{anchor.timeS(int(first)), anchor.rateHz, make([]float64, int(last-first)+1)}
	disputed := axis.fill(pieces)

	from, to := axis.indices(needed.fromS, needed.toS)
	switch {
	case slices.Contains(disputed[from:to], true):
		return recording{}, Overlap
	case axis.timeS(-1) > needed.fromS || axis.timeS(len(axis.samples)) < needed.toS,
		slices.ContainsFunc(axis.samples[from:to], math.IsNaN):
		return recording{}, Gap
	}
	sound := func(i int) bool { return !disputed[i] && !math.IsNaN(axis.samples[i]) }
	for from > 0 && sound(from-1) {
		from--
	}
	for to < len(axis.samples) && sound(to) {
		to++
	}
	return recording{axis.timeS(from), axis.rateHz, axis.samples[from:to]}, ""
}

// piecesWithin returns the traces that touch a span, in an order that depends
// only on their content.
func piecesWithin(traces []seis.Trace, predicted time.Time, span interval) []recording {
	pieces := make([]recording, 0, len(traces))
	for _, trace := range traces {
		piece := recording{trace.Start.Sub(predicted).Seconds(), trace.RateHz, trace.Samples}
		if piece.rateHz > 0 && !math.IsInf(piece.rateHz, 0) && len(piece.between(span.fromS, span.toS)) > 0 {
			pieces = append(pieces, piece)
		}
	}
	slices.SortFunc(pieces, func(a, b recording) int {
		if order := cmp.Or(cmp.Compare(a.startS, b.startS), cmp.Compare(a.rateHz, b.rateHz)); order != 0 {
			return order
		}
		return slices.Compare(a.samples, b.samples)
	})
	return pieces
}

// fill puts each sample of the pieces at its nearest place, leaving NaN where
// there is none. It marks the places for which two pieces disagree.
func (r recording) fill(pieces []recording) (disputed []bool) {
	const (
		sameRate  = 1e-4 // relative
		sameValue = 1e-6 // relative: a copy may have passed through float32
	)
	disputed = make([]bool, len(r.samples))
	for i := range r.samples {
		r.samples[i] = math.NaN()
	}
	for _, piece := range pieces {
		if math.Abs(piece.rateHz/r.rateHz-1) > sameRate {
			continue
		}
		offset := int(math.Round((piece.startS - r.startS) * r.rateHz))
		for i := max(0, offset); i < min(len(r.samples), offset+len(piece.samples)); i++ {
			switch held, value := r.samples[i], piece.samples[i-offset]; {
			case math.IsInf(value, 0):
			case math.IsNaN(held):
				r.samples[i] = value
			case math.Abs(value-held) > sameValue*math.Abs(held):
				disputed[i] = true
			}
		}
	}
	return disputed
}
