package mseed

import (
	"fmt"
	"math"
	"slices"
)

// AppendSamples decodes a record that [Scan] returned and appends its samples
// to dst. After an error dst has its old length. Float samples come as they
// are stored, so they may be NaN or infinite.
func (r Record) AppendSamples(dst []float64) ([]float64, error) {
	if err := r.check(); err != nil { // the exported fields may have been changed
		return dst, err
	}
	grown := slices.Grow(dst, r.SampleCount)[:len(dst)+r.SampleCount]
	if err := r.decode(grown[len(dst):]); err != nil {
		return dst, err
	}
	return grown, nil
}

func (r *Record) decode(samples []float64) error {
	payload := fields{r.Raw[r.payloadAt:], r.littleEndian}
	switch r.Encoding {
	case encSteim1:
		return decodeSteim(samples, payload, &steim1)
	case encSteim2:
		return decodeSteim(samples, payload, &steim2)
	case encInt16, encDWWSSN:
		for i := range samples {
			samples[i] = float64(int16(payload.u16(2 * i)))
		}
	case encInt24, encGeoscope24:
		for i := range samples {
			high, middle, low := payload.data[3*i], payload.data[3*i+1], payload.data[3*i+2]
			if r.littleEndian {
				high, low = low, high
			}
			samples[i] = float64(int32(int8(high))<<16 | int32(middle)<<8 | int32(low))
		}
	case encInt32:
		for i := range samples {
			samples[i] = float64(int32(payload.u32(4 * i)))
		}
	case encFloat32:
		for i := range samples {
			samples[i] = float64(math.Float32frombits(payload.u32(4 * i)))
		}
	case encFloat64:
		for i := range samples {
			high, low := payload.u32(8*i), payload.u32(8*i+4)
			if r.littleEndian {
				high, low = low, high
			}
			samples[i] = math.Float64frombits(uint64(high)<<32 | uint64(low))
		}
	default:
		return decodeGainRanged(samples, payload, r.Encoding)
	}
	return nil
}

// decodeGainRanged reads the 16-bit encodings that hold a gain above a mantissa.
func decodeGainRanged(samples []float64, payload fields, encoding Encoding) error {
	for i := range samples {
		word := int(payload.u16(2 * i))
		var mantissa, exponent int
		switch encoding {
		case encGeoscope3:
			mantissa, exponent = word&0xfff-2048, -(word >> 12 & 7)
		case encGeoscope4:
			mantissa, exponent = word&0xfff-2048, -(word >> 12)
		case encCDSN:
			mantissa, exponent = word&0x3fff-8191, [4]int{0, 2, 4, 7}[word>>14]
		case encSRO:
			mantissa, exponent = int(int16(word<<4)>>4), 10-word>>12
			if exponent < 0 {
				return fmt.Errorf("sample %d has gain code %d, and SRO has none above 10", i, word>>12)
			}
		}
		samples[i] = math.Ldexp(float64(mantissa), exponent)
	}
	return nil
}
