package analysis

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"seisd/seis"
)

// A loan is what [waveforms.between] would return, but decoded only while package
// align looks at it, and into memory that the next channel uses again.
type loan struct {
	id         seis.ChannelID
	start, end time.Time
	recordings *waveforms
	problems   []string // kept for warn, as loans are made on any thread
}

type loanBuffer struct {
	samples []float64
	traces  []seis.Trace
}

var loanBuffers = sync.Pool{New: func() any { return new(loanBuffer) }}

func (w *waveforms) loan(id seis.ChannelID, start, end time.Time) *loan {
	return &loan{id: id, start: start, end: end, recordings: w}
}

// lend is an [align.Channel]'s Lend.
func (l *loan) lend(use func([]seis.Trace)) {
	b := loanBuffers.Get().(*loanBuffer)
	defer loanBuffers.Put(b)
	records, samples, err := l.recordings.recordsIn(l.id, l.start, l.end)
	if err != nil {
		l.problems = append(l.problems, fmt.Sprintf("%s: left out: %v", l.id, err))
	}
	b.samples, b.traces = slices.Grow(b.samples[:0], samples), b.traces[:0]
	for _, record := range records {
		var err error
		first := len(b.samples)
		if b.samples, err = record.AppendSamples(b.samples); err != nil {
			l.problems = append(l.problems, fmt.Sprintf("%s: record at offset %d (%s): %v", record.file, record.Offset, l.id, err))
			continue
		}
		b.traces = append(b.traces, seis.Trace{ID: l.id, Start: record.Start, RateHz: record.RateHz, Samples: b.samples[first:]})
	}
	for _, file := range l.recordings.sacs[l.id] {
		b.traces = append(b.traces, file.Trace)
	}
	use(b.traces)
	clear(b.traces)
}

// warn reports the records that could not be decoded.
func (l *loan) warn() {
	for _, problem := range l.problems {
		l.recordings.env.warnf("%s", problem)
	}
}
