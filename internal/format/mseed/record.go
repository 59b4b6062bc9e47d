// Package mseed reads and writes miniSEED, versions 2 and 3.
//
// [Scan] finds the records of a buffer without decoding them, [Read] and
// [ReadRecords] decode them into traces, and [Append] writes a trace. Damage
// costs only the damaged record, and is reported as a [Problem].
package mseed

import (
	"errors"
	"fmt"
	"time"

	"seisd/seis"
)

// An Encoding is the format's code for how samples are stored.
type Encoding uint8

const (
	encText       Encoding = 0
	encInt16      Encoding = 1
	encInt24      Encoding = 2
	encInt32      Encoding = 3
	encFloat32    Encoding = 4
	encFloat64    Encoding = 5
	encSteim1     Encoding = 10
	encSteim2     Encoding = 11
	encGeoscope24 Encoding = 12
	encGeoscope3  Encoding = 13
	encGeoscope4  Encoding = 14
	encCDSN       Encoding = 16
	encSRO        Encoding = 30
	encDWWSSN     Encoding = 32
	encOpaque     Encoding = 100
)

// encodings lists those that can be decoded. Steim has no fixed sample size.
var encodings = [256]struct {
	name        string
	sampleBytes int
}{
	encInt16: {"int16", 2}, encInt24: {"int24", 3}, encInt32: {"int32", 4},
	encFloat32: {"float32", 4}, encFloat64: {"float64", 8},
	encSteim1: {"Steim1", 0}, encSteim2: {"Steim2", 0},
	encGeoscope24: {"GEOSCOPE24", 3}, encGeoscope3: {"GEOSCOPE16/3", 2}, encGeoscope4: {"GEOSCOPE16/4", 2},
	encCDSN: {"CDSN", 2}, encSRO: {"SRO", 2}, encDWWSSN: {"DWWSSN", 2},
}

// String returns a name such as Steim2.
func (e Encoding) String() string {
	if name := encodings[e].name; name != "" {
		return name
	}
	return fmt.Sprintf("encoding %d", uint8(e))
}

// Records outside these bounds are refused. The years are those whose times
// fit in 64 bits of nanoseconds.
const (
	maxRecordBytes = 16 << 20
	maxRateHz      = 1e9
	maxSpanS       = 100 * 365 * 86400
	minYear        = 1678
	maxYear        = 2261
)

// A Record is the header of a record that has samples, and its bytes.
type Record struct {
	ID            seis.ChannelID
	Start         time.Time // of the first sample, with every correction applied
	RateHz        float64   // positive
	SampleCount   int       // positive
	TimingQuality int       // 0 to 100 percent, or -1 if the record does not say
	Offset        int       // of the record in the scanned buffer
	Raw           []byte    // the whole record; part of the scanned buffer
	Version       uint8     // 2 or 3
	Encoding      Encoding

	littleEndian bool   // of the samples
	payloadAt    uint32 // in Raw
}

// End returns when the sample after the last is due.
func (r Record) End() time.Time {
	return r.Start.Add(seis.Seconds(float64(r.SampleCount) / r.RateHz))
}

func (r *Record) hasSamples() bool {
	return r.SampleCount > 0 && r.RateHz != 0 && r.Encoding != encText && r.Encoding != encOpaque
}

// check refuses a header that its payload or the calendar cannot bear out.
func (r *Record) check() error {
	encoding, payload := encodings[r.Encoding], len(r.Raw)-int(r.payloadAt)
	if encoding.name == "" {
		return fmt.Errorf("%v is not supported", r.Encoding)
	}
	room := payload / frameBytes * maxPerFrame
	if encoding.sampleBytes > 0 {
		room = payload / encoding.sampleBytes
	}
	if r.SampleCount > room {
		return fmt.Errorf("%d samples of %v do not fit in %d bytes", r.SampleCount, r.Encoding, payload)
	}
	return checkTiming(r.Start, r.RateHz, r.SampleCount)
}

func checkTiming(start time.Time, rateHz float64, count int) error {
	const firstS, lastS = -9214560000, 9214646400 // minYear's start and maxYear's end
	spanS := float64(count) / rateHz
	if !(rateHz > 0 && rateHz <= maxRateHz && spanS <= maxSpanS) {
		return fmt.Errorf("a rate of %g Hz is not possible", rateHz)
	}
	if startS := start.Unix(); startS < firstS || float64(startS)+spanS >= lastS {
		return fmt.Errorf("the samples from %s lie outside the years %d to %d", start.Format(time.RFC3339), minYear, maxYear)
	}
	return nil
}

// ErrTruncated is the cause of a [Problem] with a record that is cut short.
var ErrTruncated = errors.New("the record is cut short")

// A Problem is a run of bytes that gave no samples: a damaged or truncated
// record, or something that is not miniSEED.
type Problem struct {
	Offset int
	Raw    []byte         // part of the scanned buffer
	ID     seis.ChannelID // zero if the header did not give it
	Err    error
}

func (p Problem) Error() string {
	place := fmt.Sprintf("%d bytes at offset %d", len(p.Raw), p.Offset)
	if p.ID != (seis.ChannelID{}) {
		place += " (" + p.ID.String() + ")"
	}
	return place + ": " + p.Err.Error()
}

// Unwrap returns the cause.
func (p Problem) Unwrap() error { return p.Err }

// headerTime adds the fields as durations, as second 60 and a fraction of a
// whole second both occur.
func headerTime(year, day int, clock []byte, nanos int64) time.Time {
	y := int64(year - 1)
	days := y*365 + y/4 - y/100 + y/400 - 719162 + int64(day-1) // since 1970
	return time.Unix(days*86400+int64(clock[0])*3600+int64(clock[1])*60+int64(clock[2]), nanos).UTC()
}

func validClock(clock []byte) bool { return clock[0] <= 23 && clock[1] <= 59 && clock[2] <= 60 }
