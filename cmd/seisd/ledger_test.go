package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"seisd/internal/apitest"
	"seisd/internal/format/mseed"
	"seisd/internal/store"
	"seisd/seis"
)

const (
	ledgerNetwork  = "ZZ"
	ledgerChannels = 12
	recordBytes    = 512
)

var ledgerStart = time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)

// A ledger makes records that all differ, and is the publishers' account of
// which of them were acknowledged. It is safe for concurrent use.
type ledger struct {
	t  *testing.T
	mu sync.Mutex

	rng          *rand.Rand
	acknowledged map[string]bool // by the bytes of each record that was made
	again        [][]byte        // messages to send once more
}

func newLedger(t *testing.T, seed uint64) *ledger {
	return &ledger{t: t, rng: rand.New(rand.NewPCG(seed, 1)), acknowledged: make(map[string]bool)}
}

// message returns up to so many new records, or else a message that is due again.
func (l *ledger) message(records int) (body []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.again) > 0 {
		body, l.again = l.again[0], l.again[1:]
		return body
	}
	for range 1 + l.rng.IntN(records) {
		number := len(l.acknowledged)
		trace := seis.Trace{ID: seis.NewChannelID(ledgerNetwork, fmt.Sprint("F", number%ledgerChannels), "", "HHZ"),
			Start: ledgerStart.Add(time.Duration(number/ledgerChannels) * time.Second), RateHz: 50, Samples: make([]float64, 50)}
		for i := range trace.Samples {
			trace.Samples[i] = float64(l.rng.IntN(1 << 20))
		}
		record, err := mseed.Append(nil, trace)
		if err != nil || len(record) != recordBytes {
			l.t.Errorf("a record of %d bytes: %v", len(record), err)
		}
		l.acknowledged[string(record)], body = false, append(body, record...)
	}
	return body
}

// publish sends one message. As real publishers do, it repeats half of those
// that fail and gives up the rest, and repeats a few that had arrived.
func (l *ledger) publish(ctx context.Context, stream jetstream.JetStream, records int) error {
	body := l.message(records)
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := stream.Publish(ctx, "seis.waveform.ledger", body)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil && l.rng.IntN(2) == 0 || l.rng.IntN(10) == 0 {
		l.again = append(l.again, body)
	}
	if err == nil {
		for record := range slices.Chunk(body, recordBytes) {
			l.acknowledged[string(record)] = true
		}
	}
	return err
}

// flow publishes from three goroutines, through any errors, until stop is called.
func (l *ledger) flow(stream jetstream.JetStream, records int) (stop func()) {
	ctx, cancel := context.WithCancel(l.t.Context())
	var publishers sync.WaitGroup
	for range 3 {
		publishers.Go(func() {
			for ctx.Err() == nil {
				if l.publish(ctx, stream, records) != nil {
					time.Sleep(10 * time.Millisecond)
				}
				time.Sleep(time.Millisecond)
			}
		})
	}
	return func() {
		cancel()
		publishers.Wait()
	}
}

func (l *ledger) countAcknowledged() (count int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, acknowledged := range l.acknowledged {
		if acknowledged {
			count++
		}
	}
	return count
}

// awaitMore waits until a flow has had so many further records acknowledged.
func (l *ledger) awaitMore(records int) {
	l.t.Helper()
	want := l.countAcknowledged() + records
	waitUntil(l.t, "records are acknowledged", func() bool { return l.countAcknowledged() >= want })
}

// audit demands that the daemon holds every acknowledged record once, byte for
// byte, and nothing that was never sent. No flow may be running.
func (l *ledger) audit(daemon *process) {
	l.t.Helper()
	awaitEmptyStream(l.t, daemon)
	copies, served := make(map[string]int), 0
	for channel := range ledgerChannels {
		end := ledgerStart.Add(time.Duration(len(l.acknowledged)/ledgerChannels+1) * time.Second)
		answer := daemon.Do(http.MethodGet, fmt.Sprintf("/fdsnws/dataselect/1/query?format=native&net=%s&sta=F%d&start=2021-01-01&end=%s",
			ledgerNetwork, channel, end.Format("2006-01-02T15:04:05")), "")
		if answer.Status != http.StatusOK {
			l.t.Fatalf("dataselect: %d %s", answer.Status, answer.Body)
		}
		for record := range slices.Chunk(answer.Body, recordBytes) {
			copies[string(record)]++
			served++
		}
	}
	var lost, repeated, foreign, counted int
	for record, acknowledged := range l.acknowledged {
		if acknowledged && copies[record] == 0 {
			lost++
		}
	}
	for record, count := range copies {
		if _, sent := l.acknowledged[record]; !sent {
			foreign++
		}
		repeated += count - 1
	}
	for _, channel := range apitest.Get[struct{ Channels []store.Channel }](daemon.Client, "/v1/channels?channel="+ledgerNetwork+".*").Channels {
		counted += int(channel.Records)
	}
	rejects := apitest.Get[struct{ Rejects []store.Reject }](daemon.Client, "/v1/rejects").Rejects
	l.t.Logf("records: %d sent, %d acknowledged, %d stored", len(l.acknowledged), l.countAcknowledged(), served)
	if lost > 0 || repeated > 0 || foreign > 0 || counted != served || len(rejects) > 0 {
		l.t.Errorf("lost %d, stored again %d, never sent %d; %d counted but %d served; rejects %v", lost, repeated, foreign, counted, served, rejects)
	}
}

// awaitEmptyStream returns once every message has been acknowledged by the consumer, and so committed.
func awaitEmptyStream(t *testing.T, daemon *process) {
	t.Helper()
	streams := stubbornClient(t, daemon.NATSURL)
	defer streams.Conn().Close()
	waitUntil(t, "the stream is empty", func() bool {
		name, err := streams.StreamNameBySubject(t.Context(), "seis.station")
		if err != nil {
			return false
		}
		stream, err := streams.Stream(t.Context(), name)
		return err == nil && stream.CachedInfo().State.Msgs == 0
	})
}

// stubbornClient returns to its server at once, and keeps no message back for later.
func stubbornClient(t *testing.T, url string) jetstream.JetStream {
	t.Helper()
	connection, err := nats.Connect(url, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1),
		nats.ReconnectWait(20*time.Millisecond), nats.ReconnectJitter(0, 0), nats.ReconnectBufSize(-1))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(connection.Close)
	stream, err := jetstream.New(connection)
	if err != nil {
		t.Fatal(err)
	}
	return stream
}

func waitUntil(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for giveUp := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(giveUp) {
			t.Fatal("waited in vain until " + what)
		}
	}
}
