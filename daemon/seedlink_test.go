package daemon

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"seisd/internal/apitest"
	"seisd/internal/format/mseed"
	"seisd/internal/store"
	"seisd/seis"
)

// A seedLinkServer numbers each station's packets apart, as SeisComP does, and
// ignores selectors. A station asked for without a number starts at its first packet.
type seedLinkServer struct {
	net.Listener
	version int

	sync.Mutex
	packets  map[string][][]byte // by station code
	faults   []string            // of the next connections: "mute", or "drop" or "stall" within the fourth packet
	commands []string
	sent     int // whole packets
}

// firstSequence makes version 3's numbers wrap.
const firstSequence = 0xfffffd

func startSeedLink(t *testing.T, version int, faults ...string) *seedLinkServer {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	s := &seedLinkServer{Listener: listener, version: version, faults: faults, packets: make(map[string][][]byte)}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go s.serve(conn)
		}
	}()
	return s
}

func (s *seedLinkServer) locked(do func()) {
	s.Lock()
	defer s.Unlock()
	do()
}

func (s *seedLinkServer) add(station string, records ...[]byte) {
	s.locked(func() { s.packets[station] = append(s.packets[station], records...) })
}

func (s *seedLinkServer) count(commandPrefix string) (count int) {
	s.locked(func() {
		count = len(slices.DeleteFunc(slices.Clone(s.commands), func(c string) bool { return !strings.HasPrefix(c, commandPrefix) }))
	})
	return count
}

func (s *seedLinkServer) packet(format, station string, sequence int, payload []byte) []byte {
	if s.version == 3 {
		return fmt.Appendf(nil, "SL%06X%s", sequence&0xffffff, payload)
	}
	header := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32([]byte("SE"+format), uint32(len(payload))), uint64(sequence))
	return fmt.Appendf(header, "%cXX_%s%s", len(station)+3, station, payload)
}

func (s *seedLinkServer) serve(conn net.Conn) {
	defer conn.Close()
	var fault, station string
	s.locked(func() {
		if len(s.faults) > 0 {
			fault, s.faults = s.faults[0], s.faults[1:]
		}
	})
	next := make(map[string]int)
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		words, reply := strings.Fields(lines.Text()), "OK\r\n"
		s.locked(func() { s.commands = append(s.commands, lines.Text()) })
		switch words[0] {
		case "HELLO":
			reply = map[int]string{3: "SeedLink v3.1 (test)", 4: "SeedLink v4.0 (test) :: SLPROTO:4.0"}[s.version] + "\r\nTest\r\n"
		case "STATION":
			if station = strings.TrimPrefix(words[1], "XX_"); station == "GONE" {
				reply = "ERROR\r\n"
			}
		case "DATA":
			if next[station] = 0; len(words) > 1 {
				sequence, _ := strconv.ParseInt(words[1], map[int]int{3: 16, 4: 10}[s.version], 64)
				next[station] = int(sequence-firstSequence) & 0xffffff
			}
		case "END":
			reply = ""
			go s.stream(conn, next, fault)
		case "INFO":
			reply = map[int]string{3: "SLINFO  " + strings.Repeat(" ", 512), 4: string(s.packet("JI", "", 0, []byte("{}")))}[s.version]
		}
		if fault != "mute" && (fault != "stall" || words[0] != "INFO") {
			fmt.Fprint(conn, reply)
		}
	}
}

func (s *seedLinkServer) stream(conn net.Conn, next map[string]int, fault string) {
	for count := 0; ; time.Sleep(time.Millisecond) {
		for station, i := range next {
			var packet []byte
			s.locked(func() {
				if i < len(s.packets[station]) {
					packet = s.packet("2D", station, firstSequence+i, s.packets[station][i])
				}
			})
			if packet != nil && fault != "" && count == 3 {
				if _, _ = conn.Write(packet[:100]); fault == "drop" {
					_ = conn.(*net.TCPConn).CloseWrite()
				}
				return
			}
			if _, err := conn.Write(packet); err != nil {
				return
			}
			if packet != nil {
				next[station], count = i+1, count+1
				s.locked(func() { s.sent++ })
			}
		}
	}
}

// splitRecords returns a trace's records one by one.
func (h *harness) splitRecords(trace seis.Trace) (records [][]byte) {
	for _, record := range mseed.Scan(h.records(trace)).Records {
		records = append(records, record.Raw)
	}
	return records
}

func (h *harness) awaitRecordCount(want int) {
	h.T.Helper()
	apitest.Await(h.Client, "/v1/channels", func(a struct{ Channels []store.Channel }) bool {
		total := 0
		for _, channel := range a.Channels {
			total += int(channel.Records)
		}
		return total == want
	})
}

func (h *harness) eventually(what string, holds func() bool) {
	h.T.Helper()
	for giveUp := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(giveUp) {
			h.T.Fatalf("it never came true that %s", what)
		}
	}
}

// metricSum adds up the series whose names and labels start so.
func (h *harness) metricSum(prefix string) (sum float64) {
	for line := range strings.Lines(string(h.Do("GET", "/metrics", "").Body)) {
		if strings.HasPrefix(line, prefix) {
			value, _ := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
			sum += value
		}
	}
	return sum
}

func quickFeeds(c *Config) { c.FeedTimeoutS, c.FeedRetryS, c.LogLevel = 1, 0.02, "error" }

func TestSeedLinkResumesThroughFaultsAndRestarts(t *testing.T) {
	for _, version := range []int{3, 4} {
		t.Run(fmt.Sprint("version ", version), func(t *testing.T) {
			t.Parallel()
			server := startSeedLink(t, version, "mute", "drop", "stall", "drop")
			h := startDaemon(t, quickFeeds, func(c *Config) {
				c.SeedLink, c.Streams = []string{server.Addr().String()}, []string{"XX.GONE", "XX.S01..BHZ", "XX.S02"}
			})
			traces := demoData().Events[0].Traces
			first, second := h.splitRecords(traces[0]), h.splitRecords(traces[1])
			unwanted := traces[0]
			unwanted.ID.Channel = "BHE"
			damaged := slices.Clone(second[0])
			damaged[200] ^= 0x55
			server.add("S01", append(first[:6:6], h.splitRecords(unwanted)[0])...)
			server.add("S02", append(second[:6:6], damaged)...)
			h.awaitRecordCount(12)
			apitest.Await(h.Client, "/v1/rejects", func(a struct{ Rejects []store.Reject }) bool { return len(a.Rejects) == 1 })

			asked := server.count("INFO ID")
			h.eventually("keep-alives are sent", func() bool { return server.count("INFO ID") >= asked+3 })
			if failures := h.metricSum("seisd_feed_failures_total"); failures < 4 || h.metricSum("seisd_feed_up") != 1 {
				t.Errorf("%g failures were counted of 4, or the feed is not up", failures)
			}
			h.stop()
			server.add("S01", first[6:]...)
			server.add("S02", second[6:]...)
			h.start()
			h.awaitRecordCount(len(first) + len(second))
			h.stop()
			server.locked(func() {
				if want := len(first) + len(second) + 2; server.sent != want {
					t.Errorf("the server sent %d packets for %d; commands: %q", server.sent, want, server.commands)
				}
			})
		})
	}
}

func TestSeedLinkAsksAgainForWhatJetStreamDidNotTake(t *testing.T) {
	server := startSeedLink(t, 4)
	h := startDaemon(t, quickFeeds, func(c *Config) { c.SeedLink = []string{server.Addr().String() + "?stream=XX.S01"} })
	records := h.splitRecords(demoData().Events[0].Traces[0])
	server.add("S01", records[:2]...)
	h.awaitRecordCount(2)
	limitMessages := func(bytes int32) {
		stream, err := h.JetStream().Stream(t.Context(), "seisd-seis")
		if err == nil {
			config := stream.CachedInfo().Config
			config.MaxMsgSize = bytes
			_, err = h.JetStream().UpdateStream(t.Context(), config)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	limitMessages(100)
	server.add("S01", records[2:]...)
	h.eventually("the refused packets are asked for again", func() bool { return server.count(fmt.Sprint("DATA ", firstSequence+2)) >= 2 })
	limitMessages(-1)
	h.awaitRecordCount(len(records))
}
