package seedlink

import (
	"bytes"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"seisd/internal/format/mseed"
	"seisd/seis"
)

const (
	hello3 = "SeedLink v3.1 (test)\r\nTest\r\nOK\r\nOK\r\nOK\r\n"
	hello4 = "SeedLink v4.0 (test) :: SLPROTO:4.0\r\nTest\r\nOK\r\nOK\r\nOK\r\nOK\r\n"
)

// readScript takes packets from a server that says one thing, and then hangs up or stalls.
func readScript(t *testing.T, script string, stalls bool) (packets []Packet, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			if _, _ = io.WriteString(conn, script); !stalls {
				_ = conn.(*net.TCPConn).CloseWrite()
			}
			_, _ = io.Copy(io.Discard, conn)
		}
	}()
	options := Options{Address: listener.Addr().String(), Streams: []seis.ChannelID{seis.NewChannelID("XX", "A", "*", "*")}, Timeout: time.Minute}
	if stalls {
		options.Timeout = 200 * time.Millisecond
	}
	conn, err := Dial(t.Context(), options, nil)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	for {
		packet, err := conn.Next()
		if err != nil {
			return packets, err
		}
		packets = append(packets, packet)
	}
}

func TestFaultyServersAreNamed(t *testing.T) {
	for _, tc := range []struct {
		name, script string
		stalls       bool
		want         string
	}{
		{"silent", "", true, "stalled"},
		{"silent after the handshake", hello3, true, "stalled"},
		{"stalls within a packet", hello3 + "SL000001000001D ", true, "stalled"},
		{"hangs up within a packet", hello4 + "SE2D\x00\x02", false, "closed the connection"},
		{"speaks HTTP", "HTTP/1.1 400 Bad Request\r\n\r\n", false, "not a SeedLink server"},
		{"never ends a line", strings.Repeat("x", 1<<17), false, "not a SeedLink server"},
		{"refuses all", "SeedLink v3.1\r\nTest\r\nERROR\r\n", false, "took no station (STATION A XX: ERROR)"},
		{"ends the stream", hello3 + "END", false, "ended the stream"},
		{"wants a login", hello4 + "ERROR AUTH log in\r\n", false, "ERROR AUTH log in"},
		{"states a vast length", hello4 + "SE2D\xff\xff\xff\xff12345678\x00", false, "over the limit"},
		{"is out of step", hello3 + "garbage", false, `starts with "gar"`},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			if packets, err := readScript(t, tc.script, tc.stalls); len(packets) > 0 || !strings.Contains(err.Error(), tc.want) {
				t.Errorf("%d packets and %q, want none and %q", len(packets), err, tc.want)
			}
		})
	}
}

func TestVersion3TakesLengthsFromTheRecords(t *testing.T) {
	record := func(station string) []byte {
		data, err := mseed.Append(nil, seis.Trace{ID: seis.NewChannelID("XX", station, "", "BHZ"), Start: time.Unix(1e9, 0), RateHz: 20, Samples: []float64{1, 2, 3}})
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	usual, long, version3 := record("A"), append(record("A"), make([]byte, 3584)...), record("LONGNAME")
	long[54] = 12 // blockette 1000's exponent
	packets, _ := readScript(t, hello3+"SL00000A"+string(long)+"SLINFO  "+string(usual)+"SL00000B"+string(version3)+"SL00000C"+string(usual), false)
	if len(packets) != 3 {
		t.Fatalf("%d packets, want 3", len(packets))
	}
	for i, want := range [][]byte{long, version3, usual} {
		if packets[i].Sequence != uint64(10+i) || !bytes.Equal(packets[i].Record, want) {
			t.Errorf("packet %d has number %d and %d bytes, want %d and %d", i, packets[i].Sequence, len(packets[i].Record), 10+i, len(want))
		}
	}
}
