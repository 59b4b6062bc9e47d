package work

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"seisd/internal/natsclient"
)

const (
	// FileLifetime clears the object store of what dead processes left there.
	FileLifetime = 2 * time.Hour
	// claimWait is how long a worker may hold an offer before another gets it.
	claimWait = 5 * time.Second
)

// A Queue is the stream of offers and the object store of one daemon.
type Queue struct {
	js     jetstream.JetStream
	prefix string
	offers jetstream.Stream
	files  jetstream.ObjectStore
}

// Create makes what is missing of a daemon's queue. replicas is as for natsclient.OpenStream.
func Create(ctx context.Context, js jetstream.JetStream, prefix string, replicas int) (*Queue, error) {
	name := queueName(prefix)
	offers, err := natsclient.OpenStream(ctx, js, jetstream.StreamConfig{Name: name, Description: "Jobs on their way to seisd's workers",
		Subjects: []string{Lane("*").subject(prefix)}, Retention: jetstream.WorkQueuePolicy, Storage: jetstream.FileStorage, Replicas: replicas})
	if err != nil {
		return nil, err
	}
	for _, lane := range Lanes {
		if _, err = offers.Consumer(ctx, string(lane)); errors.Is(err, jetstream.ErrConsumerNotFound) {
			_, err = offers.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: string(lane), FilterSubject: lane.subject(prefix),
				AckPolicy: jetstream.AckExplicitPolicy, AckWait: claimWait, MaxWaiting: 1 << 16})
		}
		if err != nil {
			return nil, fmt.Errorf("JetStream consumer on %s: %w", name, err)
		}
	}
	files, err := js.CreateOrUpdateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: name, Description: "Inputs and results of seisd's jobs",
		TTL: FileLifetime, Storage: jetstream.FileStorage, Replicas: offers.CachedInfo().Config.Replicas})
	if err != nil {
		return nil, fmt.Errorf("JetStream object store %s: %w", name, err)
	}
	return &Queue{js, prefix, offers, files}, nil
}

// join finds the queue that a daemon has made, and a lane's consumer on it.
func join(ctx context.Context, js jetstream.JetStream, prefix string, lane Lane) (*Queue, jetstream.Consumer, error) {
	offers, err := js.Stream(ctx, queueName(prefix))
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = fmt.Errorf("no daemon with the prefix %s has used this NATS server", prefix)
	}
	if err != nil {
		return nil, nil, err
	}
	files, err := js.ObjectStore(ctx, queueName(prefix))
	if err != nil {
		return nil, nil, err
	}
	consumer, err := offers.Consumer(ctx, string(lane))
	return &Queue{js, prefix, offers, files}, consumer, err
}

// Offer stores a job's inputs and queues its ticket. It returns the offer's place in the stream.
func (q *Queue) Offer(ctx context.Context, lane Lane, ticket string, inputs Bundle) (sequence uint64, err error) {
	if err := q.put(ctx, inputsName(ticket), inputs); err != nil {
		return 0, err
	}
	ack, err := q.js.Publish(ctx, lane.subject(q.prefix), []byte(ticket))
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// Holds reports whether an offer is still in the stream.
func (q *Queue) Holds(ctx context.Context, sequence uint64, ticket string) (bool, error) {
	if sequence == 0 { // it was never acknowledged
		return false, nil
	}
	offer, err := q.offers.GetMsg(ctx, sequence)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return false, nil
	}
	return err == nil && string(offer.Data) == ticket, err
}

// Withdraw takes an offer back, if it can. One that stays is refused when it is claimed.
func (q *Queue) Withdraw(ctx context.Context, sequence uint64, ticket string) {
	if held, _ := q.Holds(ctx, sequence, ticket); held {
		_ = q.offers.DeleteMsg(ctx, sequence)
	}
}

// WithdrawAll takes back the offers of a daemon's former life.
func (q *Queue) WithdrawAll(ctx context.Context) error { return q.offers.Purge(ctx) }

// Result fetches what a worker has stored.
func (q *Queue) Result(ctx context.Context, ticket string) (Bundle, error) {
	return q.get(ctx, resultName(ticket))
}

// Discard frees a ticket's files. What it cannot remove expires.
func (q *Queue) Discard(ctx context.Context, ticket string) {
	q.remove(ctx, inputsName(ticket))
	q.remove(ctx, resultName(ticket))
}

func inputsName(ticket string) string { return ticket + "/inputs" }
func resultName(ticket string) string { return ticket + "/result" }
