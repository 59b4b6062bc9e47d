package mseed

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"seisd/internal/hugepage"
	"seisd/seis"
)

const (
	rateTolerance = 1e-4        // the relative difference below which two rates are one
	maxSamples    = 500_000_000 // 4 GB once decoded
)

// Read decodes a buffer into continuous segments, sorted by id and start.
//
// A record joins the segment before it if it has the segment's rate and starts
// within half a sample of the previous record's end. A segment has its first
// record's start and rate. Overlaps and repeats are segments of their own.
// Samples may be NaN or infinite, as in [Record.AppendSamples]. A buffer of
// more than 500 million samples gives a problem and no traces.
func Read(data []byte) ([]seis.Trace, []Problem) {
	return decodeAll(scanSorted(data), continues)
}

// Walk decodes the records of Read's segments one at a time, so that a buffer of
// any size needs the memory of one record's samples. visit must not keep them.
// first marks the record that starts a segment.
func Walk(data []byte, visit func(record *Record, samples []float64, first bool)) []Problem {
	found := scanSorted(data)
	var (
		samples  []float64
		segment  seis.Trace
		previous *Record
	)
	for i := range found.Records {
		record := &found.Records[i]
		var err error
		if samples, err = record.AppendSamples(samples[:0]); err != nil {
			found.Problems = append(found.Problems, Problem{record.Offset, record.Raw, record.ID, err})
			continue
		}
		first := previous == nil || !continues(&segment, previous, record)
		if previous = record; first {
			segment = seis.Trace{ID: record.ID, RateHz: record.RateHz}
		}
		visit(record, samples, first)
	}
	slices.SortFunc(found.Problems, func(a, b Problem) int { return a.Offset - b.Offset })
	return found.Problems
}

func scanSorted(data []byte) Contents {
	found := Scan(data)
	byChannelAndStart := func(a, b Record) int { return cmp.Or(a.ID.Compare(b.ID), a.Start.Compare(b.Start)) }
	if !slices.IsSortedFunc(found.Records, byChannelAndStart) {
		slices.SortFunc(found.Records, func(a, b Record) int { return cmp.Or(byChannelAndStart(a, b), a.Offset-b.Offset) })
	}
	return found
}

// ReadRecords decodes each record into a trace of its own, in the buffer's
// order, so that every record keeps its own time.
func ReadRecords(data []byte) ([]seis.Trace, []Problem) {
	return decodeAll(Scan(data), func(*seis.Trace, *Record, *Record) bool { return false })
}

func continues(segment *seis.Trace, previous, next *Record) bool {
	return next.ID == segment.ID && math.Abs(next.RateHz/segment.RateHz-1) < rateTolerance &&
		math.Abs(next.Start.Sub(previous.End()).Seconds())*segment.RateHz <= 0.5
}

func decodeAll(found Contents, joins func(segment *seis.Trace, previous, next *Record) bool) ([]seis.Trace, []Problem) {
	total := 0
	for i := range found.Records {
		record := &found.Records[i]
		if total += record.SampleCount; total > maxSamples {
			cause := fmt.Errorf("with this record there are more than %d samples, the most that are decoded at once; split the file", maxSamples)
			return nil, []Problem{{record.Offset, record.Raw, record.ID, cause}}
		}
	}
	var (
		samples           = hugepage.Make[float64](total) // one block for all traces
		traces            []seis.Trace
		previous          *Record
		segmentAt, filled int
	)
	for i := range found.Records {
		record := &found.Records[i]
		end := filled + record.SampleCount
		if err := record.decode(samples[filled:end]); err != nil {
			found.Problems = append(found.Problems, Problem{record.Offset, record.Raw, record.ID, err})
			continue
		}
		if previous == nil || !joins(&traces[len(traces)-1], previous, record) {
			traces = append(traces, seis.Trace{ID: record.ID, Start: record.Start, RateHz: record.RateHz})
			segmentAt = filled
		}
		traces[len(traces)-1].Samples = samples[segmentAt:end:end]
		previous, filled = record, end
	}
	slices.SortFunc(found.Problems, func(a, b Problem) int { return a.Offset - b.Offset })
	return traces, found.Problems
}
