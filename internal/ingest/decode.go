package ingest

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"

	"seisd/internal/format"
	"seisd/internal/format/curve"
	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/station"
	"seisd/internal/store"
	"seisd/internal/tally"
)

// Limits of one message, which holds up those behind it while it is stored.
const (
	maxUnpackedBytes = 64 << 20
	maxEntries       = 50_000 // epochs or events
)

// A decoder turns bodies into what the store keeps, reusing its buffers.
type decoder struct {
	prefix   string
	curveJob func(curve []byte) store.NewJob
	samples  []float64
	bytes    []byte
}

// decode fills in m from the body, and returns its size with gzip undone. What
// cannot be used stays in m with its reason.
func (d *decoder) decode(m *store.Message, body []byte) (size int) {
	defer func() {
		if cause := recover(); cause != nil { // a reader's bug must not stop the stream for good
			refuse(m, body, fmt.Errorf("internal error: %v", cause))
		}
	}()
	data, err := format.UnpackAtMost(m.Subject, body, maxUnpackedBytes)
	if size = max(len(body), len(data)); err == nil && len(data) == 0 {
		err = errors.New("the body is empty")
	}
	if err != nil {
		refuse(m, body, err)
		return size
	}
	var problems []error
	m.Unused = body
	switch kind, rest, _ := strings.Cut(strings.TrimPrefix(m.Subject, d.prefix+"."), "."); kind {
	case waveformToken:
		problems = d.decodeRecords(m, data)
	case stationToken:
		m.Stations, problems, err = station.Read(m.Subject, data)
	case eventToken:
		m.Events, problems, err = event.Read(m.Subject, data)
	case dispersionToken:
		if _, err = curve.Read(m.Subject, data); err == nil {
			m.Curve = &store.NewCurve{Path: rest, Data: data, Job: d.curveJob(data)}
		}
	default:
		err = errors.New("not a subject that seisd reads")
	}
	if entries := len(m.Stations) + len(m.Events); entries > maxEntries {
		err = fmt.Errorf("%d epochs or events are more than the limit of %d a message; seisd publish splits a file", entries, maxEntries)
	}
	if err != nil {
		refuse(m, body, err)
	} else if len(problems) > 0 {
		m.Problem = summarise(problems)
	}
	return size
}

func refuse(m *store.Message, body []byte, cause error) {
	*m = store.Message{Subject: m.Subject, Received: m.Received, Sequence: m.Sequence, Problem: cause.Error(), Unused: body}
}

func summarise(problems []error) string {
	const mostNamed = 10
	text := errors.Join(problems[:min(len(problems), mostNamed)]...).Error()
	if len(problems) > mostNamed {
		text += fmt.Sprintf("\nand %d more", len(problems)-mostNamed)
	}
	return text
}

// decodeRecords decodes every record in full, so that what is stored can be
// read. Only the damaged ones are left as unused.
func (d *decoder) decodeRecords(m *store.Message, data []byte) (problems []error) {
	contents := mseed.Scan(data)
	if len(contents.Records) == 0 && len(contents.Problems) > 0 {
		if kind := format.Detect(data); kind != format.Unknown && kind != format.MiniSEED {
			return []error{fmt.Errorf("the body holds %v, not miniSEED; seisd publish sends any file to its subject", kind)}
		}
	}
	for _, record := range contents.Records {
		var err error
		if d.samples, err = record.AppendSamples(d.samples[:0]); err != nil {
			contents.Problems = append(contents.Problems, mseed.Problem{Offset: record.Offset, Raw: record.Raw, ID: record.ID, Err: err})
			continue
		}
		m.Records = append(m.Records, store.Record{ID: record.ID, Start: record.Start, End: record.End(),
			Samples: record.SampleCount, Digest: d.digest(), Data: record.Raw,
			Pieces: tally.Split(record.Start, record.End(), d.samples, record.TimingQuality)})
	}
	m.Unused = nil
	for _, problem := range contents.Problems {
		problems, m.Unused = append(problems, problem), append(m.Unused, problem.Raw...)
	}
	return problems
}

// digest is of the samples' values, so a record that is sent again with another
// sequence number or quality code is still the same record. It is stored, and
// must never change.
func (d *decoder) digest() int64 {
	d.bytes = d.bytes[:0]
	for _, sample := range d.samples {
		d.bytes = binary.LittleEndian.AppendUint64(d.bytes, math.Float64bits(sample))
	}
	sum := sha256.Sum256(d.bytes)
	return int64(binary.LittleEndian.Uint64(sum[:]))
}
