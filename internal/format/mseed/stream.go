package mseed

import (
	"encoding/binary"
	"time"
)

// Length returns the length of the record that head starts, for reading from a
// stream. It is 0 if head, which should have 128 bytes, does not state one.
func Length(head []byte) int {
	if isV3(head) {
		le := binary.LittleEndian
		return int(min(int64(v3HeaderBytes)+int64(head[33])+int64(le.Uint16(head[34:]))+int64(le.Uint32(head[36:])), maxRecordBytes+1))
	}
	if !isV2(head) {
		return 0
	}
	f := fields{data: head}
	f.littleEndian = !f.validDate()
	for at, earliest := int(f.u16(46)), v2HeaderBytes; at >= earliest && at+8 <= len(head); at, earliest = int(f.u16(at+2)), at+4 {
		if exponent := head[at+6]; f.u16(at) == 1000 && exponent >= 6 && exponent <= 24 {
			return 1 << exponent
		}
	}
	return 0
}

// Quality returns the quality code of a sound record: R, D, Q or M. Those are
// version 3's publication versions 1 to 4; a later one counts as M.
func Quality(record []byte) byte {
	if isV3(record) {
		return "DRDQM"[min(record[32], 4)]
	}
	return record[6]
}

// AppendV2 appends one sound record in version 2, for programs that read no
// other. Of a version 3 record it keeps the samples, the quality code and the
// start to the nearest microsecond, but neither flags nor extra headers. A
// record whose codes, rate or date version 2 cannot hold stays as it is.
func AppendV2(dst, record []byte) []byte {
	if !isV3(record) {
		return append(dst, record...)
	}
	traces, _ := ReadRecords(record)
	if len(traces) != 1 {
		return append(dst, record...)
	}
	traces[0].Start = traces[0].Start.Round(time.Microsecond)
	grown, err := Append(dst, traces[0])
	if err != nil || isV3(grown[len(dst):]) {
		return append(dst, record...)
	}
	for at := len(dst); at < len(grown); at += writtenV2Bytes {
		grown[at+6] = Quality(record)
	}
	return grown
}
