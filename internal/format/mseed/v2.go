package mseed

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"strings"

	"seisd/seis"
)

const (
	v2HeaderBytes     = 48
	minV2Bytes        = 64
	correctionApplied = 0x02 // an activity flag
)

// fields reads the numbers of a version 2 header in either byte order.
type fields struct {
	data         []byte
	littleEndian bool
}

func (f fields) u16(at int) uint16 {
	value := binary.BigEndian.Uint16(f.data[at:])
	if f.littleEndian {
		return bits.ReverseBytes16(value)
	}
	return value
}

func (f fields) u32(at int) uint32 {
	value := binary.BigEndian.Uint32(f.data[at:])
	if f.littleEndian {
		return bits.ReverseBytes32(value)
	}
	return value
}

func (f fields) validDate() bool {
	year, day := f.u16(20), f.u16(22)
	return year >= 1900 && year <= 2100 && day >= 1 && day <= 366
}

func isV2(data []byte) bool {
	if len(data) < v2HeaderBytes {
		return false
	}
	if quality := data[6]; quality != 'D' && quality != 'R' && quality != 'Q' && quality != 'M' {
		return false
	}
	return (data[7] == ' ' || data[7] == 0) && isSequence(data[:6]) && validClock(data[24:]) &&
		(fields{data, false}.validDate() || fields{data, true}.validDate())
}

func isSequence(data []byte) bool {
	for _, b := range data {
		if (b < '0' || b > '9') && b != ' ' && b != 0 {
			return false
		}
	}
	return true
}

func (s *scanner) parseV2(r *Record, data []byte) error {
	f := fields{data: data}
	// The order is not flagged. Three days of 2056 read alike in both; the first blockette's offset does not.
	if other := (fields{data, true}); !f.validDate() || other.validDate() && other.u16(46) < f.u16(46) {
		f = other
	}
	r.Version, r.ID = 2, s.v2IDs.get(data[8:20], parseCodes)
	r.SampleCount = int(f.u16(30))
	r.RateHz = nominalRate(int16(f.u16(32)), int16(f.u16(34)))
	r.Encoding, r.littleEndian = encSteim1, f.littleEndian // unless blockette 1000 says otherwise

	length, micros, err := readBlockettes(r, f)
	if err != nil {
		return err
	}
	if length == 0 {
		length = lengthToNextHeader(data)
	}
	if length > len(data) {
		return fmt.Errorf("%w: %d of its %d bytes are there", ErrTruncated, len(data), length)
	}
	r.Raw = data[:length:length]

	ticks := int64(f.u16(28)) // of 0.0001 s
	if ticks > 10000 {
		return fmt.Errorf("the start time has %d ten-thousandths of a second", ticks)
	}
	if data[36]&correctionApplied == 0 {
		ticks += int64(int32(f.u32(40)))
	}
	r.Start = headerTime(int(f.u16(20)), int(f.u16(22)), data[24:], ticks*100_000+micros*1000)

	r.payloadAt = uint32(f.u16(44))
	if r.hasSamples() && (r.payloadAt < v2HeaderBytes || int(r.payloadAt) >= length) {
		return fmt.Errorf("the samples start at byte %d of %d", r.payloadAt, length)
	}
	return nil
}

// readBlockettes applies blockettes 100, 1000 and 1001 to r. The length is 0
// without blockette 1000.
func readBlockettes(r *Record, f fields) (length int, micros int64, err error) {
	const shortest = 8 // of those that matter
	data, earliest := f.data, v2HeaderBytes
	for at, seen := int(f.u16(46)), 0; at != 0; at, seen = int(f.u16(at+2)), seen+1 {
		misplaced := at < earliest || length > 0 && at+4 > length || seen > math.MaxUint8
		switch {
		case (misplaced || at+shortest > len(data)) && seen >= int(data[39]) && length > 0:
			return length, micros, nil // some writers leave the last link open
		case misplaced:
			return 0, 0, fmt.Errorf("blockette %d is said to start at byte %d", seen+1, at)
		case at+shortest > len(data):
			return 0, 0, fmt.Errorf("%w within its blockettes", ErrTruncated)
		}
		switch f.u16(at) {
		case 100:
			if rateHz := math.Float32frombits(f.u32(at + 4)); rateHz != 0 {
				r.RateHz = float64(rateHz)
			}
		case 1000:
			exponent := data[at+6]
			if exponent < 6 || exponent > 24 || 1<<exponent < at+shortest {
				return 0, 0, fmt.Errorf("a record length of 2^%d bytes is not possible", exponent)
			}
			r.Encoding, r.littleEndian, length = Encoding(data[at+4]), data[at+5] == 0, 1<<exponent
		case 1001:
			if quality := data[at+4]; quality <= 100 {
				r.TimingQuality = int(quality)
			}
			micros = int64(int8(data[at+5]))
		}
		earliest = at + 4
	}
	return length, micros, nil
}

func lengthToNextHeader(data []byte) int {
	end := min(len(data), maxRecordBytes)
	for length := minV2Bytes; length < end; length += minV2Bytes {
		if next := data[length:]; isV2(next) || isV3(next) || isFiller(next) {
			return length
		}
	}
	return end
}

func nominalRate(factor, multiplier int16) float64 {
	samples, seconds := 1.0, 1.0
	if factor >= 0 {
		samples = float64(factor)
	} else {
		seconds = -float64(factor)
	}
	if multiplier > 0 {
		samples *= float64(multiplier)
	} else if multiplier < 0 {
		seconds *= -float64(multiplier)
	}
	return samples / seconds
}

// parseCodes reads bytes 8 to 19 of a header, leaving out what is not printable ASCII.
func parseCodes(codes []byte) seis.ChannelID {
	return seis.NewChannelID(printable(codes[10:12]), printable(codes[0:5]), printable(codes[5:7]), printable(codes[7:10]))
}

func printable(code []byte) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return -1
		}
		return r
	}, string(code))
}
