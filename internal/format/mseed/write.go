package mseed

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"seisd/seis"
)

const (
	writtenV2Bytes   = 512
	writtenV3Payload = batchFrames * frameBytes
	maxV2RateHz      = 1e4 // above it, a microsecond is over a hundredth of a sample
	unknownQuality   = 255 // blockette 1001 has no code for it, and 0 would mean a bad clock
)

// Append appends a trace to dst as records from which [Read] gives it back
// exactly. The records are version 2, of 512 bytes, unless the id, the rate or
// the start needs version 3. Samples are Steim2 if they are integers that fit,
// else float32 if that is exact, else float64.
func Append(dst []byte, trace seis.Trace) ([]byte, error) {
	if err := checkTiming(trace.Start, trace.RateHz, len(trace.Samples)); err != nil {
		return dst, fmt.Errorf("%v: %w", trace.ID, err)
	}
	w := writer{trace: trace, encoding: chooseEncoding(trace.Samples)}
	w.trace.Start = trace.Start.UTC()
	w.factor, w.multiplier = rateFactors(trace.RateHz)
	appendRecord := w.appendV2
	if !w.fitsV2() {
		if w.sourceID = sourceID(trace.ID); len(w.sourceID) > math.MaxUint8 {
			return dst, fmt.Errorf("%.40s: the id is too long for miniSEED", trace.ID)
		}
		appendRecord = w.appendV3
	}
	for w.next < len(trace.Samples) {
		dst = appendRecord(dst)
	}
	return dst, nil
}

type writer struct {
	trace              seis.Trace
	encoding           Encoding
	factor, multiplier int16  // version 2
	sourceID           string // version 3
	next               int    // the first sample not yet written
	sequence           int
}

func chooseEncoding(samples []float64) Encoding {
	if fitsSteim2(samples) {
		return encSteim2
	}
	for _, sample := range samples {
		if float64(float32(sample)) != sample && !math.IsNaN(sample) {
			return encFloat64
		}
	}
	return encFloat32
}

func fitsSteim2(samples []float64) bool {
	for i, sample := range samples {
		diff := sample - samples[max(i-1, 0)]
		// Comparing bits also keeps the sign of a negative zero.
		if math.Float64bits(float64(int32(sample))) != math.Float64bits(sample) || diff < -1<<29 || diff >= 1<<29 {
			return false
		}
	}
	return true
}

// rateFactors returns the version 2 fields nearest to a rate, by continued
// fractions, or zeros if the rate is out of their reach.
func rateFactors(rateHz float64) (factor, multiplier int16) {
	samples, seconds, samplesBefore, secondsBefore := 1.0, 0.0, 0.0, 1.0
	for rest := rateHz; nominalRate(factor, multiplier) != rateHz; rest = 1 / (rest - math.Floor(rest)) {
		whole := math.Floor(rest)
		samples, samplesBefore = whole*samples+samplesBefore, samples
		seconds, secondsBefore = whole*seconds+secondsBefore, seconds
		switch {
		case !(samples <= math.MaxInt16 && seconds <= math.MaxInt16):
			return factor, multiplier
		case seconds == 1:
			factor, multiplier = int16(samples), 1
		case samples == 1:
			factor, multiplier = -int16(seconds), 1
		default:
			factor, multiplier = int16(samples), -int16(seconds)
		}
	}
	return factor, multiplier
}

func (w *writer) needsBlockette100() bool {
	return nominalRate(w.factor, w.multiplier) != w.trace.RateHz
}

func (w *writer) codes() []byte {
	id := w.trace.ID
	return fmt.Appendf(nil, "%-5.5s%-2.2s%-3.3s%-2.2s", id.Station, id.Location, id.Channel, id.Network)
}

func (w *writer) fitsV2() bool {
	t := w.trace
	rateFits := w.factor != 0 && t.RateHz <= maxV2RateHz && (!w.needsBlockette100() || float64(float32(t.RateHz)) == t.RateHz)
	timeFits := t.Start.Nanosecond()%1000 == 0 && t.Start.Year() >= 1900 && t.TimeAt(len(t.Samples)).Year() <= 2100
	return rateFits && timeFits && parseCodes(w.codes()) == t.ID
}

// fill encodes as many samples as fit, and returns their number and bytes.
func (w *writer) fill(payload []byte, floatOrder binary.ByteOrder) (count, used int) {
	if w.encoding == encSteim2 {
		count, used = encodeSteim2(payload, w.trace.Samples, w.next)
		w.next += count
		return count, used
	}
	size := encodings[w.encoding].sampleBytes
	count = min(len(payload)/size, len(w.trace.Samples)-w.next)
	for i, sample := range w.trace.Samples[w.next : w.next+count] {
		if w.encoding == encFloat32 {
			floatOrder.PutUint32(payload[i*size:], math.Float32bits(float32(sample)))
		} else {
			floatOrder.PutUint64(payload[i*size:], math.Float64bits(sample))
		}
	}
	w.next += count
	return count, count * size
}

// putDate writes the year, the day and the clock, which both versions lay out alike.
func putDate(field []byte, order binary.ByteOrder, at time.Time) {
	order.PutUint16(field, uint16(at.Year()))
	order.PutUint16(field[2:], uint16(at.YearDay()))
	field[4], field[5], field[6] = byte(at.Hour()), byte(at.Minute()), byte(at.Second())
}

func (w *writer) appendV2(dst []byte) []byte {
	be := binary.BigEndian
	var record [writtenV2Bytes]byte
	w.sequence = w.sequence%999_999 + 1
	copy(record[:], fmt.Sprintf("%06dD %s", w.sequence, w.codes()))

	// The header holds the nearest 0.0001 s, and blockette 1001 the rest.
	start := w.trace.TimeAt(w.next).Round(time.Microsecond)
	coarse := start.Round(100 * time.Microsecond)
	if coarse.Year() != start.Year() {
		coarse = start.Truncate(100 * time.Microsecond)
	}
	putDate(record[20:], be, coarse)
	be.PutUint16(record[28:], uint16(coarse.Nanosecond()/100_000))
	be.PutUint16(record[32:], uint16(w.factor))
	be.PutUint16(record[34:], uint16(w.multiplier))

	link, end := 46, v2HeaderBytes
	addBlockette := func(kind uint16, body ...byte) {
		be.PutUint16(record[link:], uint16(end))
		be.PutUint16(record[end:], kind)
		link, end = end+2, end+4+copy(record[end+4:], body)
		record[39]++
	}
	addBlockette(1000, byte(w.encoding), 1, 9, 0)
	if micros := start.Sub(coarse).Microseconds(); micros != 0 {
		addBlockette(1001, unknownQuality, byte(micros), 0, 0)
	}
	if w.needsBlockette100() {
		addBlockette(100, append(be.AppendUint32(nil, math.Float32bits(float32(w.trace.RateHz))), 0, 0, 0, 0)...)
	}

	payloadAt := (end + frameBytes - 1) / frameBytes * frameBytes
	count, _ := w.fill(record[payloadAt:], be)
	be.PutUint16(record[30:], uint16(count))
	be.PutUint16(record[44:], uint16(payloadAt))
	return append(dst, record[:]...)
}

func (w *writer) appendV3(dst []byte) []byte {
	le := binary.LittleEndian
	payloadAt := v3HeaderBytes + len(w.sourceID)
	record := make([]byte, payloadAt+writtenV3Payload)
	start := w.trace.TimeAt(w.next)
	count, used := w.fill(record[payloadAt:], le)
	record = record[:payloadAt+used]

	copy(record, v3Magic)
	le.PutUint32(record[4:], uint32(start.Nanosecond()))
	putDate(record[8:], le, start)
	record[15] = byte(w.encoding)
	le.PutUint64(record[16:], math.Float64bits(w.trace.RateHz))
	le.PutUint32(record[24:], uint32(count))
	record[32], record[33] = 1, byte(len(w.sourceID)) // publication version 1
	le.PutUint32(record[36:], uint32(used))
	copy(record[v3HeaderBytes:], w.sourceID)
	le.PutUint32(record[checksumAt:], checksum(record))
	return append(dst, record...)
}
