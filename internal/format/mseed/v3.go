package mseed

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"net/url"
	"strings"

	"seisd/seis"
)

const (
	v3Magic       = "MS\x03"
	v3HeaderBytes = 40
	checksumAt    = 28

	// ownScheme starts the source id of codes that an FDSN one cannot hold.
	ownScheme = "seisd:"
)

func isV3(data []byte) bool {
	return len(data) >= v3HeaderBytes && string(data[:3]) == v3Magic
}

func (s *scanner) parseV3(r *Record, data []byte) error {
	le := binary.LittleEndian
	year, day, nanos := int(le.Uint16(data[8:])), int(le.Uint16(data[10:])), int64(le.Uint32(data[4:]))
	if day < 1 || day > 366 || !validClock(data[12:]) || nanos > 1e9 {
		return errors.New("the start is not a time")
	}
	extraAt := v3HeaderBytes + int(data[33])
	payloadAt := extraAt + int(le.Uint16(data[34:]))
	length := int64(payloadAt) + int64(le.Uint32(data[36:]))
	if length > maxRecordBytes {
		return fmt.Errorf("a record of %d bytes is over the limit of %d", length, maxRecordBytes)
	}
	if length > int64(len(data)) {
		return fmt.Errorf("%w: %d of its %d bytes are there", ErrTruncated, len(data), length)
	}
	if s.checksumSpare < 0 {
		return errors.New("too many records before this one have a wrong checksum")
	}
	raw := data[:length:length]
	if stated, actual := le.Uint32(raw[checksumAt:]), checksum(raw); stated != actual {
		s.checksumSpare -= len(raw)
		return fmt.Errorf("the checksum is %08x, but the header says %08x", actual, stated)
	}
	r.Version, r.Raw, r.payloadAt = 3, raw, uint32(payloadAt)
	r.ID = s.v3IDs.get(raw[v3HeaderBytes:extraAt], parseSourceID)
	r.Start = headerTime(year, day, raw[12:], nanos)
	r.Encoding = Encoding(raw[15])
	r.littleEndian = r.Encoding != encSteim1 && r.Encoding != encSteim2
	r.SampleCount = int(min(le.Uint32(raw[24:]), math.MaxInt32))
	if r.RateHz = math.Float64frombits(le.Uint64(raw[16:])); r.RateHz < 0 {
		r.RateHz = -1 / r.RateHz // it was a period
	}
	r.TimingQuality = timingQuality(raw[extraAt:payloadAt])
	return nil
}

// checksum is the CRC-32C of a record, with its checksum field taken as zero.
func checksum(raw []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli) // made once, by the library
	sum := crc32.Update(0, table, raw[:checksumAt])
	sum = crc32.Update(sum, table, zeroChecksum[:])
	return crc32.Update(sum, table, raw[checksumAt+4:])
}

var zeroChecksum [4]byte

func timingQuality(extraHeaders []byte) int {
	if !bytes.Contains(extraHeaders, []byte(`"Quality"`)) {
		return -1
	}
	var extra struct {
		FDSN struct{ Time struct{ Quality *float64 } }
	}
	if json.Unmarshal(extraHeaders, &extra) != nil {
		return -1
	}
	if quality := extra.FDSN.Time.Quality; quality != nil && *quality >= 0 && *quality <= 100 {
		return int(*quality)
	}
	return -1
}

// parseSourceID reads FDSN:NET_STA_LOC_B_S_SS. An id of any other form becomes
// the station code.
func parseSourceID(raw []byte) seis.ChannelID {
	if rest, ok := strings.CutPrefix(string(raw), ownScheme); ok {
		if codes, err := url.ParseQuery(rest); err == nil {
			return seis.ChannelID{Network: codes.Get("n"), Station: codes.Get("s"), Location: codes.Get("l"), Channel: codes.Get("c")}
		}
	}
	text := printable(raw)
	rest, isFDSN := strings.CutPrefix(strings.TrimPrefix(text, "X"), "FDSN:") // XFDSN in drafts of the standard
	codes := strings.SplitN(rest, "_", 4)
	if !isFDSN || len(codes) < 4 {
		return seis.NewChannelID("", text, "", "")
	}
	channel := codes[3]
	if parts := strings.Split(channel, "_"); len(parts) == 3 && max(len(parts[0]), len(parts[1]), len(parts[2])) <= 1 {
		channel = strings.Join(parts, "")
	}
	return seis.NewChannelID(codes[0], codes[1], codes[2], channel)
}

// sourceID is the inverse of parseSourceID.
func sourceID(id seis.ChannelID) string {
	channel := id.Channel
	if len(channel) <= 3 {
		channel = strings.Join(append(strings.Split(channel, ""), "", "", "")[:3], "_")
	}
	text := "FDSN:" + strings.Join([]string{id.Network, id.Station, id.Location, channel}, "_")
	if parseSourceID([]byte(text)) == id {
		return text
	}
	return ownScheme + url.Values{"n": {id.Network}, "s": {id.Station}, "l": {id.Location}, "c": {id.Channel}}.Encode()
}
