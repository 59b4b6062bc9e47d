package ingest

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

// A queue is a stream's sequence numbers that are still to be removed, with the cost of removing the others.
type queue struct {
	held     []uint64
	requests int
}

type queuedMsg struct {
	jetstream.Msg
	*queue
	sequence uint64
}

func (m queuedMsg) Ack() error {
	m.held, m.requests = slices.DeleteFunc(m.held, func(s uint64) bool { return s == m.sequence }), m.requests+1
	return nil
}

func TestOnlyCommittedMessagesLeaveTheStream(t *testing.T) {
	for _, c := range []struct {
		name         string
		lost         []uint64 // on their way to the consumer
		purgeFails   bool
		wantRequests int
	}{
		{"all come", nil, false, 3 * 2},
		{"the first is lost", []uint64{1}, false, 299},
		{"one is lost between batches", []uint64{101}, false, 2 + 199},
		{"the purge fails", nil, true, 300},
	} {
		q := new(queue)
		a := acknowledger{purge: func(_ context.Context, before uint64) error {
			if c.purgeFails {
				return errors.New("no")
			}
			q.held, q.requests = slices.DeleteFunc(q.held, func(s uint64) bool { return s < before }), q.requests+1
			return nil
		}}
		var delivered []arrival
		for s := uint64(1); s <= 310; s++ {
			if q.held = append(q.held, s); s <= 300 && !slices.Contains(c.lost, s) {
				delivered = append(delivered, arrival{msg: queuedMsg{queue: q, sequence: s}, sequence: s, delivery: s})
			}
		}
		for batch := range slices.Chunk(delivered, 100) {
			a.acknowledge(t.Context(), batch)
		}
		if want := append(c.lost, 301, 302, 303, 304, 305, 306, 307, 308, 309, 310); !slices.Equal(q.held, want) || q.requests != c.wantRequests {
			t.Errorf("%s: %d requests left %v, want %d and %v", c.name, q.requests, q.held, c.wantRequests, want)
		}
	}
}
