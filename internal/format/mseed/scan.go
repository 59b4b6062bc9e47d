package mseed

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"

	"seisd/seis"
)

// Contents accounts for every byte of a scanned buffer.
type Contents struct {
	Records  []Record  // in the buffer's order
	Problems []Problem // likewise
	Skipped  int       // sound records without samples: text, noise, SEED control headers
}

var errNoHeader = errors.New("no miniSEED record starts here")

// A scanner holds what one record tells about the next.
type scanner struct {
	data          []byte
	volumeLength  int // of the control records of a full SEED volume, or 0
	checksumSpare int // bytes of failed checksums left, which keeps resynchronising linear in time
	v2IDs, v3IDs  idCache
}

// Scan finds the records in data without decoding their samples. After damage
// it goes on at the next sound header, at whatever offset. Version 3 checksums
// are verified here, and Steim's own check by [Record.AppendSamples].
func Scan(data []byte) Contents {
	s := scanner{data: data, checksumSpare: 64 * len(data)}
	var found Contents
	for at := 0; at < len(data); {
		if length := s.fillerLength(at); length > 0 {
			found.Skipped++
			at += length
			continue
		}
		var record Record
		err := s.parse(&record, at)
		if err == nil && record.Version == 2 {
			err = s.checkExtent(&record)
		}
		length := len(record.Raw)
		if err != nil {
			length = s.nextHeader(at+1, len(data)) - at
		} else if record.hasSamples() {
			err = record.check()
		}
		switch {
		case err != nil:
			found.Problems = append(found.Problems, Problem{at, data[at : at+length : at+length], record.ID, err})
		case !record.hasSamples():
			found.Skipped++
		case found.Records == nil:
			found.Records = append(make([]Record, 0, (len(data)-at)/max(length, 256)+1), record)
		default:
			found.Records = append(found.Records, record)
		}
		at += length
	}
	return found
}

// Is reports whether data start as a miniSEED record or a SEED volume does.
func Is(data []byte) bool {
	return isV2(data) || isV3(data) || isFiller(data) && data[0] == '0'
}

func (s *scanner) parse(record *Record, at int) error {
	record.Offset, record.TimingQuality = at, -1
	switch rest := s.data[at:]; {
	case isV2(rest):
		return s.parseV2(record, rest)
	case isV3(rest):
		return s.parseV3(record, rest)
	case len(rest) < v2HeaderBytes && (isSequence(rest[:min(len(rest), 6)]) || rest[0] == 'M'):
		return fmt.Errorf("%w within its header", ErrTruncated)
	}
	return errNoHeader
}

// nextHeader returns the offset of the first sound header in [from, to), or to.
// A record that is only cut short has one.
func (s *scanner) nextHeader(from, to int) int {
	for at := from; at < to; at++ {
		if rest := s.data[at:]; isV2(rest) || isV3(rest) {
			var record Record
			err := s.parse(&record, at)
			// Other binary data can pass for a header that has neither blockettes nor samples.
			bare := record.Version == 2 && rest[46] == 0 && rest[47] == 0 && !record.hasSamples()
			if !bare && (err == nil || errors.Is(err, ErrTruncated)) {
				return at
			}
		}
	}
	return to
}

// checkExtent finds a version 2 record that reaches over the next one, because
// it was cut short or its length is damaged. No checksum would show that.
func (s *scanner) checkExtent(record *Record) error {
	at, end := record.Offset, record.Offset+len(record.Raw)
	suspect := end < len(s.data) && !isV2(s.data[end:])
	for inner := minV2Bytes; inner < len(record.Raw) && !suspect; inner *= 2 {
		suspect = isV2(s.data[at+inner:])
	}
	if suspect {
		if next := s.nextHeader(at+v2HeaderBytes, end); next < end {
			return fmt.Errorf("%w: another starts after %d of its %d bytes", ErrTruncated, next-at, len(record.Raw))
		}
	}
	return nil
}

// fillerLength returns the length of a noise record or a SEED control record, or 0.
func (s *scanner) fillerLength(at int) int {
	rest := s.data[at:]
	if !isFiller(rest) {
		return 0
	}
	if length := volumeLength(rest); length > 0 {
		s.volumeLength = length
	}
	end := len(rest)
	if s.volumeLength > 0 {
		end = min(end, s.volumeLength)
	}
	for length := 1; length < end; length++ {
		next := rest[length:]
		if isV2(next) || isV3(next) {
			return length
		}
		// Filler is text, so anything else at a record boundary is a damaged record.
		if length%minV2Bytes == 0 && len(next) >= v2HeaderBytes && (!isText(next[:v2HeaderBytes]) || s.volumeLength == 0 && next[0] != ' ' && isFiller(next)) {
			return length
		}
	}
	return end
}

func isFiller(data []byte) bool {
	if len(data) < v2HeaderBytes {
		return false
	}
	switch data[6] {
	case ' ':
		return isSequence(data[:6]) && len(bytes.Trim(data[6:v2HeaderBytes], " ")) == 0
	case 'V', 'A', 'S', 'T':
		return isSequence(data[:6]) && (data[7] == ' ' || data[7] == '*') && isText(data[:v2HeaderBytes])
	}
	return false
}

// isText is false of a data header, which has small numbers among its zeros.
func isText(data []byte) bool {
	for _, b := range data {
		if b > 0 && b < '\t' {
			return false
		}
	}
	return true
}

// volumeLength returns the record length that a SEED volume header states, or 0.
func volumeLength(data []byte) int {
	if !isFiller(data) || data[6] != 'V' {
		return 0
	}
	if kind := string(data[8:11]); kind != "005" && kind != "008" && kind != "010" {
		return 0
	}
	exponent, err := strconv.Atoi(string(bytes.TrimSpace(data[19:21])))
	if err != nil || exponent < 8 || exponent > 20 {
		return 0
	}
	return 1 << exponent
}

// An idCache spares the strings of a run of records from one channel.
type idCache struct {
	codes []byte
	id    seis.ChannelID
}

func (c *idCache) get(codes []byte, parse func([]byte) seis.ChannelID) seis.ChannelID {
	if !bytes.Equal(codes, c.codes) {
		c.codes, c.id = codes, parse(codes)
	}
	return c.id
}
