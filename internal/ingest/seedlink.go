package ingest

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"seisd/internal/ingest/internal/seedlink"
	"seisd/internal/parallel"
	"seisd/internal/selector"
	"seisd/seis"
)

const (
	packetsAtOnce    = 4096
	bookmarkInterval = 2 * time.Second // a crash repeats about this much, which the store drops
	maxReconnectWait = time.Minute
)

// A SeedLinkServer is a server and the streams to take from it.
type SeedLinkServer struct {
	options seedlink.Options
	streams selector.Set
}

// ParseSeedLink reads [tls://]HOST[:PORT][?stream=PATTERN&...&protocol=3].
// streams are the patterns for an address that names none.
func ParseSeedLink(address string, streams []string) (SeedLinkServer, error) {
	var server SeedLinkServer
	text := strings.TrimSpace(address)
	if !strings.Contains(text, "://") {
		text = "seedlink://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.User != nil || strings.Trim(u.Path, "/") != "" || u.Scheme != "seedlink" && u.Scheme != "tls" {
		return server, fmt.Errorf("%.80q is not HOST, HOST:PORT or tls://HOST:PORT", address[strings.LastIndexByte(address, '@')+1:])
	}
	port := "18000"
	if u.Scheme == "tls" {
		port, server.options.TLS = "18500", &tls.Config{MinVersion: tls.VersionTLS12}
	}
	if number, err := strconv.ParseUint(cmp.Or(u.Port(), port), 10, 16); err != nil || number == 0 {
		return server, fmt.Errorf("%s: the port is not from 1 to 65535", u.Host)
	}
	server.options.Address = net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port))
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return server, fmt.Errorf("%s: %w", u.Host, err)
	}
	for key, values := range query {
		switch {
		case key == "stream":
			streams = strings.Split(strings.Join(values, ","), ",")
		case key == "protocol" && (values[0] == "3" || values[0] == "4"):
			server.options.Version, _ = strconv.Atoi(values[0])
		default:
			return server, fmt.Errorf("%s: %.40s=%.40s is neither stream=PATTERN nor protocol=3 or 4", u.Host, key, values[0])
		}
	}
	if len(streams) == 0 {
		return server, fmt.Errorf("%s: name its channels in streams, as in IU.ANMO.00.BHZ, or * for all", u.Host)
	}
	server.streams, err = selector.Parse(streams)
	server.options.Streams = server.streams.Include
	return server, err
}

// Address returns HOST:PORT.
func (s SeedLinkServer) Address() string { return s.options.Address }

// SeedLink publishes a server's records. After any break it resumes each
// station behind the last packet that JetStream acknowledged.
func (f *Feeds) SeedLink(ctx context.Context, server SeedLinkServer) {
	link := &link{reporter: f.reporter("seedlink", server.Address()), server: server}
	link.server.options.Timeout = f.Timeout
	for {
		err := link.follow(ctx)
		if ctx.Err() != nil || !parallel.Pause(ctx, link.failed(err, maxReconnectWait)) {
			return
		}
	}
}

// A link is what outlasts the connections to a SeedLink server.
type link struct {
	*reporter
	server    SeedLinkServer
	positions seedlink.Positions // acknowledged
	order     uint64
}

// follow returns why a connection ended.
func (l *link) follow(ctx context.Context) (err error) {
	if l.positions == nil {
		positions := make(seedlink.Positions)
		if err := l.recall(ctx, l.source, &positions); err != nil {
			return err
		}
		for _, position := range positions {
			l.order = max(l.order, position.Order)
		}
		l.positions = positions
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	conn, err := seedlink.Dial(ctx, l.server.options, l.positions)
	if err != nil {
		return err
	}
	defer conn.Close()
	if l.failures <= 1 { // a server that greets and hangs up must not fill the log
		l.log.Info("connected", "server", conn.Server, "protocol", conn.Version)
		for _, refusal := range conn.Refused {
			l.log.Warn("the server refused a request", "request", refusal)
		}
	}
	l.OnResult(l.feed, l.source, 0, nil)

	packets := make(chan seedlink.Packet, packetsAtOnce)
	var broken error // set before packets is closed
	go func() {
		defer close(packets)
		for {
			var packet seedlink.Packet
			if packet, broken = conn.Next(); broken != nil {
				return
			}
			select {
			case packets <- packet:
			case <-ctx.Done():
				broken = ctx.Err()
				return
			}
		}
	}()
	if err := l.forward(ctx, packets); err != nil {
		return err
	}
	return broken
}

// forward publishes the packets until their channel is closed.
func (l *link) forward(ctx context.Context, packets <-chan seedlink.Packet) (err error) {
	remembered := l.order
	remember := func() error {
		if remembered == l.order {
			return nil
		}
		remembered = l.order
		return l.remember(ctx, l.source, l.positions)
	}
	defer func() { err = errors.Join(err, remember()) }()
	for ticks := time.Tick(bookmarkInterval); err == nil; {
		select {
		case <-ticks:
			err = remember()
		case first, open := <-packets:
			if !open {
				return nil
			}
			batch := []seedlink.Packet{first}
			for size := 0; len(packets) > 0 && len(batch) < packetsAtOnce && size < batchBytes; size += len(batch[len(batch)-1].Record) {
				batch = append(batch, <-packets)
			}
			err = l.publish(ctx, batch)
		}
	}
	return err
}

// publish passes damaged records on too, so that they are kept among the rejects.
func (l *link) publish(ctx context.Context, batch []seedlink.Packet) error {
	parcel := new(Parcel)
	var damaged []message
	for _, packet := range batch {
		if packet.Record != nil && (packet.ID == seis.ChannelID{} || l.server.streams.Has(packet.ID)) {
			if packet.ID == (seis.ChannelID{}) { // its header may claim the records after it
				damaged = append(damaged, message{waveformToken + ".seedlink", packet.Record})
				continue
			}
			parcel.addMixed(packet.Record, l.Publisher.waveformLimit())
		}
	}
	parcel.messages, parcel.Records = append(parcel.messages, damaged...), parcel.Records+len(damaged)
	if err := l.Publisher.Send(ctx, parcel, nil); err != nil {
		return err
	}
	for _, packet := range batch {
		l.order++
		l.positions.Advance(packet, l.order)
	}
	l.succeeded(parcel.Records)
	return nil
}
