package ingest

import (
	"context"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// leastPurged messages cost more syncs one by one than a purge does.
	leastPurged  = 32
	purgeTimeout = 5 * time.Second
)

// An acknowledger takes committed messages off the stream. A work queue syncs the
// disk for each acknowledgement, so many messages are purged at once instead. That
// is safe only while every delivery of a new consumer has come, as all messages
// before the newest are then committed.
type acknowledger struct {
	// purge removes the messages before a sequence number. It is nil once that is not safe.
	purge      func(ctx context.Context, before uint64) error
	deliveries uint64
}

// newAcknowledger never purges an outside server, which may give a lost message's number to a new one.
func newAcknowledger(js jetstream.JetStream, source jetstream.Consumer, embedded bool) *acknowledger {
	if !embedded {
		return new(acknowledger)
	}
	return &acknowledger{purge: func(ctx context.Context, before uint64) error {
		ctx, cancel := context.WithTimeout(ctx, purgeTimeout)
		defer cancel()
		stream, err := js.Stream(ctx, source.CachedInfo().Stream)
		if err != nil {
			return err
		}
		return stream.Purge(ctx, jetstream.WithPurgeSequence(before))
	}}
}

// acknowledge takes every batch, in order, after its commit.
func (a *acknowledger) acknowledge(ctx context.Context, batch []arrival) {
	newest := 0
	for i, next := range batch {
		if a.deliveries++; next.delivery != a.deliveries {
			a.purge = nil
		}
		if next.sequence > batch[newest].sequence {
			newest = i
		}
	}
	// The server takes a purge before 0 or 1 for a purge of everything.
	if before := batch[newest].sequence; a.purge != nil && len(batch) >= leastPurged && before > 1 && a.purge(ctx, before) == nil {
		batch = batch[newest : newest+1]
	}
	for _, next := range batch {
		_ = next.msg.Ack() // at worst it is delivered again, and saving it again changes nothing
	}
}
