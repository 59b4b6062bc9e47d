package seedlink

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"seisd/internal/format/mseed"
	"seisd/seis"
)

const (
	v3HeaderBytes   = 8
	v4HeaderBytes   = 17
	usualRecord     = 512
	maxPayloadBytes = 1 << 20
)

// A Packet is one numbered record.
type Packet struct {
	Station  string // NET_STA; empty if version 3 brings a record whose header gives none
	Sequence uint64
	ID       seis.ChannelID // zero if the record has no samples or no readable header
	Start    time.Time
	Record   []byte // nil unless it has samples or is damaged
}

// Next waits for a packet. It keeps a quiet connection alive, and fails if the
// server neither sends nor answers.
func (c *Conn) Next() (Packet, error) {
	for {
		if err := c.await(); err != nil {
			return Packet{}, c.explain(err)
		}
		packet, isData, err := c.read()
		if err != nil || isData {
			return packet, c.explain(err)
		}
	}
}

// await returns once a packet begins, with the whole timeout left for its rest.
func (c *Conn) await() error {
	err := c.conn.SetDeadline(time.Now().Add(c.timeout / 2))
	if err == nil {
		_, err = c.reader.Peek(1)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		if err = c.send("INFO ID"); err == nil {
			_, err = c.reader.Peek(1)
		}
	}
	if err != nil {
		return err
	}
	return c.conn.SetDeadline(time.Now().Add(c.timeout))
}

func (c *Conn) read() (packet Packet, isData bool, err error) {
	signature, err := c.reader.Peek(3)
	switch text := string(signature); {
	case err != nil:
		return packet, false, err
	case text[:2] == "SL" && c.Version == 3:
		return c.readV3()
	case text[:2] == "SE" && c.Version == 4:
		return c.readV4()
	case text == "END":
		return packet, false, errors.New("the server ended the stream")
	case text == "ERR":
		line, _ := c.line() // what there is of it
		return packet, false, fmt.Errorf("the server says %.200q", line)
	default:
		return packet, false, fmt.Errorf("a packet starts with %q", text)
	}
}

func (c *Conn) take(count int) ([]byte, error) {
	if count > maxPayloadBytes {
		return nil, fmt.Errorf("a packet of %d bytes is over the limit of %d", count, maxPayloadBytes)
	}
	data := make([]byte, count)
	_, err := io.ReadFull(c.reader, data)
	return data, err
}

func (c *Conn) readV3() (packet Packet, isData bool, err error) {
	header, err := c.take(v3HeaderBytes)
	if err != nil {
		return packet, false, err
	}
	length := 0
	for _, reach := range []int{40, 64, 128} { // never wait for bytes beyond a short record
		head, err := c.reader.Peek(reach)
		if err != nil {
			return packet, false, err
		}
		if length = mseed.Length(head); length > 0 {
			break
		}
	}
	if length == 0 {
		length = usualRecord
	}
	record, err := c.take(length)
	if err != nil || bytes.HasPrefix(header, []byte("SLINFO")) {
		return packet, false, err
	}
	if packet.Sequence, err = strconv.ParseUint(string(header[2:]), 16, 24); err != nil {
		return packet, false, fmt.Errorf("a packet starts with %q", header)
	}
	packet.hold(record)
	return packet, true, nil
}

func (c *Conn) readV4() (packet Packet, isData bool, err error) {
	header, err := c.take(v4HeaderBytes)
	if err != nil {
		return packet, false, err
	}
	station, err := c.take(int(header[16]))
	if err != nil {
		return packet, false, err
	}
	payload, err := c.take(int(min(binary.LittleEndian.Uint32(header[4:]), 1<<30)))
	if format := header[2]; err != nil || format != '2' && format != '3' {
		return packet, false, err
	}
	packet.Station, packet.Sequence = string(station), binary.LittleEndian.Uint64(header[8:])
	packet.hold(payload)
	return packet, true, nil
}

func (p *Packet) hold(record []byte) {
	switch contents := mseed.Scan(record); {
	case len(contents.Records) > 0:
		p.Record, p.ID, p.Start = record, contents.Records[0].ID, contents.Records[0].Start
	case len(contents.Problems) > 0:
		p.Record, p.ID = record, contents.Problems[0].ID
	}
	if p.Station == "" && p.ID.Station != "" {
		p.Station = p.ID.Network + "_" + p.ID.Station
	}
}
