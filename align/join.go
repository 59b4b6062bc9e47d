package align

import (
	"cmp"
	"math"
	"slices"
	"sync"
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

func (r recording) touches(span interval) bool {
	first, last := r.indices(span.fromS, span.toS)
	return first < last
}

func (r recording) indices(fromS, toS float64) (first, last int) {
	clamp := func(index float64) int {
		switch {
		case index >= float64(len(r.samples)):
			return len(r.samples)
		case index > 0:
			return int(index)
		}
		return 0
	}
	return clamp(math.Ceil((fromS - r.startS) * r.rateHz)), clamp(math.Floor((toS-r.startS)*r.rateHz) + 1)
}

// A scratch is the space in which one channel is prepared, and then the next.
// Fresh memory for each would cost more than the filtering does.
type scratch struct {
	pieces               []recording
	axis, copy, gridded  []float64
	narrow, correlations []float32
	matches              []Match
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func (s *scratch) release() {
	clear(s.pieces[:cap(s.pieces)]) // they point into the caller's traces
	scratches.Put(s)
}

// resized gives a buffer that length, and returns it. Its contents are undefined.
func resized[T any](buffer *[]T, length int) []T {
	*buffer = slices.Grow((*buffer)[:0], length)[:length]
	return *buffer
}

// An interval is a span of seconds about the predicted time.
type interval struct{ fromS, toS float64 }

// join lays the pieces within wanted on one time axis and returns as much of wanted as runs
// unbroken through needed. The axis is that of the trace nearest the predicted
// time, so a clock's drift over earlier records does not move the arrival, and
// the order of the traces does not matter. The samples lie in the scratch space.
func (s *scratch) join(pieces []recording, needed, wanted interval) (recording, Reason) {
	var anchor recording
	nearestS := math.Inf(1)
	for _, p := range pieces {
		if distanceS := max(0, p.startS, -p.timeS(len(p.samples))); distanceS < nearestS && p.touches(needed) {
			anchor, nearestS = p, distanceS
		}
	}
	if anchor.samples == nil {
		return recording{}, NoData
	}

	// The axis spans no more than the pieces could fill, whatever rate they claim.
	total := 0
	for _, piece := range pieces {
		total += len(piece.samples)
	}
	first := max(math.Ceil((wanted.fromS-anchor.startS)*anchor.rateHz), -float64(total))
	last := min(math.Floor((wanted.toS-anchor.startS)*anchor.rateHz), float64(total))
	axis := recording{anchor.timeS(int(first)), anchor.rateHz, resized(&s.axis, int(last-first)+1)}
	disputed := axis.fill(pieces)

	from, to := axis.indices(needed.fromS, needed.toS)
	switch {
	case slices.ContainsFunc(disputed, func(i int) bool { return i >= from && i < to }):
		return recording{}, Overlap
	case axis.timeS(-1) > needed.fromS || axis.timeS(len(axis.samples)) < needed.toS:
		return recording{}, Gap
	}
	for _, i := range disputed {
		axis.samples[i] = math.NaN()
	}
	end := from
	for end < len(axis.samples) && isFinite(axis.samples[end]) {
		end++
	}
	if end < to {
		return recording{}, Gap
	}
	for from > 0 && isFinite(axis.samples[from-1]) {
		from--
	}
	return recording{axis.timeS(from), axis.rateHz, axis.samples[from:end]}, ""
}

func isFinite(x float64) bool { return math.Float64bits(x)>>52&0x7ff != 0x7ff }

// piecesWithin returns the traces that touch a span, in an order that depends
// only on their content. The list lies in the scratch space.
func (s *scratch) piecesWithin(traces []seis.Trace, predicted time.Time, span interval) []recording {
	pieces := s.pieces[:0]
	for _, trace := range traces {
		piece := recording{trace.Start.Sub(predicted).Seconds(), trace.RateHz, trace.Samples}
		if piece.rateHz > 0 && !math.IsInf(piece.rateHz, 0) && piece.touches(span) {
			pieces = append(pieces, piece)
		}
	}
	slices.SortFunc(pieces, func(a, b recording) int {
		if order := cmp.Or(cmp.Compare(a.startS, b.startS), cmp.Compare(a.rateHz, b.rateHz)); order != 0 {
			return order
		}
		return slices.Compare(a.samples, b.samples)
	})
	s.pieces = pieces
	return pieces
}

// fill puts each sample of the sorted pieces at its nearest place, and leaves a
// place without one not finite. It lists the places for which two pieces disagree.
func (r recording) fill(pieces []recording) (disputed []int) {
	const (
		sameRate  = 1e-4 // relative
		sameValue = 1e-6 // relative: a copy may have passed through float32
	)
	filled := 0
	blankTo := func(end int) {
		for ; filled < end; filled++ {
			r.samples[filled] = math.NaN()
		}
	}
	for _, piece := range pieces {
		offset := int(math.Round((piece.startS - r.startS) * r.rateHz))
		first, end := max(0, offset), min(len(r.samples), offset+len(piece.samples))
		if math.Abs(piece.rateHz/r.rateHz-1) > sameRate || first >= end {
			continue
		}
		blankTo(first)
		for i := first; i < min(filled, end); i++ {
			switch held, value := r.samples[i], piece.samples[i-offset]; {
			case !isFinite(value):
			case !isFinite(held):
				r.samples[i] = value
			case math.Abs(value-held) > sameValue*math.Abs(held):
				disputed = append(disputed, i)
			}
		}
		if filled < end {
			filled += copy(r.samples[filled:end], piece.samples[filled-offset:])
		}
	}
	blankTo(len(r.samples))
	return disputed
}
