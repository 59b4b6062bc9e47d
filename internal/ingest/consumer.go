package ingest

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/time/rate"

	"seisd/internal/parallel"
	"seisd/internal/store"
)

// One transaction, and so one sync of the disk, takes up to this much.
const (
	batchMessages = 1000
	batchBytes    = 4 << 20
)

// A steady feed is committed at this interval, as each commit rewrites the same
// pages and syncs the disk. After a calm, the first few commits do not wait.
const (
	commitInterval = 500 * time.Millisecond
	promptCommits  = 20
)

const retryDelay = time.Second

// A Consumer moves messages from the stream into the store. It acknowledges a
// message only after the commit that holds it.
type Consumer struct {
	JetStream jetstream.JetStream
	Prefix    string
	MaxBytes  int64 // of the stream
	Replicas  int   // likewise; see natsclient.OpenStream
	// Embedded says that the server is the daemon's own. Its syncs are then shared: see gatherer and acknowledger.
	Embedded bool
	Store    *store.Store
	Log      *slog.Logger
	// CurveJob returns the job that inverts a dispersion curve.
	CurveJob func(curve []byte) store.NewJob
	// Hold, unless nil, returns why nothing may be stored at present.
	Hold func() error
	// OnSaved is called after each commit.
	OnSaved func(messages int, saved store.Saved)

	source   jetstream.Consumer
	gatherer *gatherer // of an embedded server
	trouble  atomic.Pointer[error]
}

// Open makes the stream, after which publishers get acknowledgements.
func (c *Consumer) Open(ctx context.Context) (err error) {
	c.source, err = openConsumer(ctx, c.JetStream, c.Prefix, c.MaxBytes, c.Replicas, c.Embedded)
	if err == nil && c.Embedded && c.gatherer == nil {
		c.gatherer, err = newGatherer(c.JetStream.Conn(), c.Prefix)
	}
	return err
}

// Trouble returns why data are not being stored at present, or nil.
func (c *Consumer) Trouble() error {
	if trouble := c.trouble.Load(); trouble != nil {
		return *trouble
	}
	return nil
}

// report logs a trouble when it begins and when it ends.
func (c *Consumer) report(trouble error) {
	before := c.Trouble()
	c.trouble.Store(&trouble)
	if trouble != nil && (before == nil || before.Error() != trouble.Error()) {
		c.Log.Error("ingest is held up and will try again", "error", trouble)
	} else if trouble == nil && before != nil {
		c.Log.Info("ingest has resumed")
	}
}

// Run consumes, after Open, until ctx ends. It outlasts failures of NATS and of the disk.
func (c *Consumer) Run(ctx context.Context) {
	if c.gatherer != nil {
		go c.gatherer.run(ctx)
		defer func() { <-c.gatherer.ended }()
	}
	for err := c.consume(ctx); ctx.Err() == nil; {
		if c.report(err); !parallel.Pause(ctx, retryDelay) {
			return
		}
		if err = c.Open(ctx); err == nil {
			c.report(nil)
			err = c.consume(ctx)
		}
	}
}

func (c *Consumer) consume(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	arrivals := make(chan arrival, batchMessages)
	decoder := &decoder{prefix: c.Prefix, curveJob: c.CurveJob}
	var heldBytes atomic.Int64
	room := make(chan struct{}, 1)
	subscription, err := c.source.Consume(func(msg jetstream.Msg) {
		// Waiting here stops further pulls, which bounds the memory in use.
		for heldBytes.Load() > 2*batchBytes && ctx.Err() == nil {
			select {
			case <-room:
			case <-ctx.Done():
			}
		}
		next := decoder.receive(msg) // decoded while the batch before is being stored
		heldBytes.Add(int64(next.size))
		select {
		case arrivals <- next:
		case <-ctx.Done():
		}
	}, jetstream.PullMaxBytes(int(2*max(batchBytes, c.JetStream.Conn().MaxPayload()))), jetstream.PullExpiry(10*time.Second),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) {
			if errors.Is(err, jetstream.ErrConsumerDeleted) || errors.Is(err, jetstream.ErrNoHeartbeat) || errors.Is(err, nats.ErrNoResponders) {
				stop(err)
			}
		}))
	if err != nil {
		return err
	}
	defer subscription.Stop()
	go stopOnReconnect(ctx, c.JetStream.Conn(), stop)
	acknowledger := newAcknowledger(c.JetStream, c.source, c.Embedded)
	pace := rate.NewLimiter(rate.Every(commitInterval), promptCommits)
	for {
		batch, size := nextBatch(ctx, arrivals, pace)
		if ctx.Err() != nil || !c.commit(ctx, batch) {
			return context.Cause(ctx)
		}
		acknowledger.acknowledge(ctx, batch)
		heldBytes.Add(-int64(size))
		select {
		case room <- struct{}{}:
		default:
		}
	}
}

// stopOnReconnect leads to a fresh consumer, which gets at once what was on its
// way when the connection broke, and is in step with a server that has lost its files.
func stopOnReconnect(ctx context.Context, connection *nats.Conn, stop context.CancelCauseFunc) {
	reconnected := connection.StatusChanged(nats.CONNECTED)
	defer connection.RemoveStatusListener(reconnected)
	select {
	case <-reconnected:
		stop(errors.New("the connection to NATS was broken"))
	case <-ctx.Done():
	}
}

// An arrival is a message of the stream, with what was published in it.
type arrival struct {
	msg     jetstream.Msg
	decoded []store.Message
	size    int // in bytes, with gzip undone
	// sequence is its number in the stream, and delivery counts the consumer's deliveries. Both start at 1.
	sequence, delivery uint64
}

func (d *decoder) receive(msg jetstream.Msg) arrival {
	a, received := arrival{msg: msg}, time.Now()
	if meta, err := msg.Metadata(); err == nil {
		received, a.sequence, a.delivery = meta.Timestamp, meta.Sequence.Stream, meta.Sequence.Consumer
	}
	for i, part := range published(d.prefix, msg.Subject(), msg.Data()) {
		// The store tells the rejects of one bundle apart by their times.
		m := store.Message{Subject: part.subject, Received: received.Add(time.Duration(i) * time.Microsecond), Sequence: a.sequence}
		a.size += d.decode(&m, part.body)
		a.decoded = append(a.decoded, m)
	}
	return a
}

// nextBatch waits for one message, and adds others until the batch is full or its commit is due.
func nextBatch(ctx context.Context, arrivals <-chan arrival, pace *rate.Limiter) (batch []arrival, size int) {
	var due <-chan time.Time
	for isDue := false; len(batch) < batchMessages && size < batchBytes && (!isDue || len(arrivals) > 0); {
		select {
		case next := <-arrivals:
			if batch, size = append(batch, next), size+next.size; due == nil {
				isDue, due = pace.Allow(), time.After(commitInterval)
			}
		case <-due:
			isDue = true
			pace.Allow() // this commit uses up the turn that has come meanwhile
		case <-ctx.Done():
			return nil, 0
		}
	}
	return batch, size
}

// commit tries until the batch is committed, and reports false if ctx ended first.
func (c *Consumer) commit(ctx context.Context, batch []arrival) bool {
	var messages []store.Message
	for _, a := range batch {
		messages = append(messages, a.decoded...)
	}
	for {
		saved, err := c.save(context.WithoutCancel(ctx), messages)
		if c.report(err); err == nil {
			c.OnSaved(len(messages), saved)
			break
		}
		for _, a := range batch {
			_ = a.msg.InProgress() // at worst it is delivered again
		}
		if !parallel.Pause(ctx, retryDelay) {
			return false
		}
	}
	if i := slices.IndexFunc(messages, func(m store.Message) bool { return m.Problem != "" }); i >= 0 {
		c.Log.Warn("message rejected in whole or in part; /v1/rejects lists all such", "subject", messages[i].Subject, "reason", messages[i].Problem)
	}
	return true
}

func (c *Consumer) save(ctx context.Context, messages []store.Message) (store.Saved, error) {
	if c.Hold != nil {
		if err := c.Hold(); err != nil {
			return store.Saved{}, err
		}
	}
	return c.Store.Save(ctx, messages)
}
