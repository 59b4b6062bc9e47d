package seedlink

import (
	"bufio"
	"bytes"
	"net"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/mseed"
	"seisd/seis"
)

// A recorder is the sending half of a connection.
type recorder struct {
	net.Conn
	commands []string
}

func (*recorder) SetDeadline(time.Time) error { return nil }

func (r *recorder) Write(command []byte) (int, error) {
	r.commands = append(r.commands, string(command))
	return len(command), nil
}

// FuzzServer plays all that a server says, twice: the second connection resumes
// from the stations that the first one named.
func FuzzServer(f *testing.F) {
	record, err := mseed.Append(nil, seis.Trace{ID: seis.NewChannelID("XX", "A", "", "BHZ"), Start: time.Unix(1e9, 0), RateHz: 20, Samples: []float64{1, 2, 3}})
	if err != nil {
		f.Fatal(err)
	}
	f.Add([]byte(hello3 + "SL00000A" + string(record) + "SLINFO  " + string(record) + "END"))
	f.Add([]byte(hello4 + "SE2D\x00\x02\x00\x0012345678\x04XX_A" + string(record) + "SEJI\x02\x00\x00\x0012345678\x00{}ERROR AUTH\r\n"))
	f.Add([]byte("SeedLink v3.1 (RingServer)\r\n\r\nOK\r\nERROR\r\nOK\r\nSLFFFFFF" + string(record)))
	f.Fuzz(func(t *testing.T, script []byte) {
		positions := Positions{}
		for range 2 {
			sent := &recorder{}
			c := &Conn{conn: sent, reader: bufio.NewReader(bytes.NewReader(script))}
			err := c.greet(0)
			if err == nil {
				err = c.subscribe([]seis.ChannelID{seis.NewChannelID("*", "*", "*", "*")}, positions)
			}
			for order := uint64(1); err == nil; order++ {
				var packet Packet
				if packet, err = c.Next(); err == nil {
					positions.Advance(packet, order)
				}
				if !bytes.Contains(script, packet.Record) || order > uint64(len(script)) {
					t.Fatalf("packet %d holds what was not sent: %q", order, packet.Record)
				}
			}
			for _, command := range sent.commands {
				if strings.ContainsFunc(strings.TrimSuffix(command, "\r\n"), func(r rune) bool { return r < ' ' || r > '~' }) || len(command) > 255 {
					t.Errorf("%q is not one command", command)
				}
			}
		}
	})
}
