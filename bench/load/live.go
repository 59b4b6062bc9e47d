package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"seisd/internal/format/event"
	"seisd/internal/format/station"
	"seisd/internal/parallel"
	"seisd/seis"
)

const (
	history       = 6 * time.Minute // stored beforehand, so that the detector has its full work
	quakeInterval = 50 * time.Second
	quakeTail     = 75 * time.Second // of data after an arrival, by when the low band's windows are complete
)

type live struct {
	Channels int           `default:"3000" help:"At 100 Hz, three to a station."`
	Calm     time.Duration `default:"40s" help:"How long the feed runs alone."`
	Busy     time.Duration `default:"130s" help:"How long it then runs with events, inversions and queries."`
	Queries  int           `default:"50" help:"Delay queries a second."`
}

func (l *live) Validate() error {
	const mostChannelSeconds = 2e7 // 2.5 GB of records, which are made beforehand
	switch {
	case l.Channels < 30 || l.Channels > 30_000 || l.Queries < 1 || l.Queries > 1000:
		return errors.New("wants 30 to 30000 channels and 1 to 1000 queries a second")
	case l.Calm < time.Second || l.Busy < time.Second:
		return errors.New("wants a second or more of each phase")
	case float64(l.Channels)*(history+l.Calm+l.Busy).Seconds() > mostChannelSeconds:
		return fmt.Errorf("channels times seconds exceed %g", mostChannelSeconds)
	}
	return nil
}

// A trial is one run of the live mode. Each of its tasks fills fields of its own.
type trial struct {
	*live
	daemon *daemon
	probe  probe
	stream jetstream.JetStream

	array    []seis.Station
	quakes   []quake // the first lies in the history
	packets  []packet
	liveFrom int       // the first packet that is sent in real time
	zero     time.Time // of the data, when the feed begins
	began    time.Time // of the clock, then

	lags       timings
	usages     []usage // one a second
	latencies  map[string]timings
	inversions int
}

func (l *live) measure(ctx context.Context, at site, results *table) (err error) {
	t := &trial{live: l, array: newArray(l.Channels), zero: time.Now().Truncate(time.Second)}
	note("making the records")
	if err := t.makeData(ctx); err != nil {
		return err
	}
	if t.daemon, err = at.serve(ctx); err != nil {
		return err
	}
	defer t.daemon.stop()
	if t.probe, err = at.probe(); err != nil {
		return err
	}
	defer t.probe.Close()
	connection, err := nats.Connect(t.daemon.natsURL)
	if err != nil {
		return err
	}
	defer connection.Close()
	if t.stream, err = jetstream.New(connection, jetstream.WithPublishAsyncMaxPending(len(t.packets))); err != nil {
		return err
	}
	note("storing the history, and aligning its event")
	first, err := t.prepare(ctx)
	if err != nil {
		return err
	}
	if err := t.run(ctx); err != nil {
		return err
	}
	done, err := t.probe.number(ctx, `SELECT count(*) FROM events WHERE state = 'done'`)
	if err != nil {
		return err
	}
	t.report(results, done-1) // the first was aligned beforehand
	results.add("one event in two bands", "%.1f s of CPU, %.1f MB of results", first.cpuS, first.storedMB)
	return t.verify(ctx, results)
}

func (t *trial) makeData(ctx context.Context) error {
	end := t.zero.Add(t.Calm + t.Busy)
	arrivals := []time.Time{t.zero.Add(-history / 2)}
	for arrival := t.zero.Add(t.Calm - quakeTail); arrival.Add(quakeTail).Before(end); arrival = arrival.Add(quakeInterval) {
		arrivals = append(arrivals, arrival)
	}
	for i, arrival := range arrivals {
		q, err := newQuake(i, t.array, arrival)
		if err != nil {
			return err
		}
		t.quakes = append(t.quakes, q)
	}
	recorded, err := record(ctx, t.array, t.quakes, t.zero.Add(-history), end.Add(5*time.Second))
	t.packets = inOrderOfEnd(recorded)
	t.packets, t.liveFrom = t.packets[:t.endingBy(end)], t.endingBy(t.zero)
	return err
}

func (t *trial) endingBy(at time.Time) int {
	return sort.Search(len(t.packets), func(i int) bool { return t.packets[i].end.After(at) })
}

// due is when a packet's last sample has been taken.
func (t *trial) due(p packet) time.Time { return t.began.Add(p.end.Sub(t.zero)) }

type eventCost struct{ cpuS, storedMB float64 }

// prepare stores the history, and measures its event on a daemon that has nothing else to do.
func (t *trial) prepare(ctx context.Context) (cost eventCost, err error) {
	if _, err := t.stream.Publish(ctx, "seis.station", station.Write(t.array)); err != nil {
		return cost, err
	}
	for packets := range slices.Chunk(t.packets[:t.liveFrom], 1000) {
		var body []byte
		for _, p := range packets {
			body = append(body, p.data...)
		}
		if _, err := t.stream.Publish(ctx, "seis.waveform.history", body); err != nil {
			return cost, err
		}
	}
	err = await(ctx, "the detector", 200*time.Millisecond, func() (bool, error) {
		scanned, err := t.probe.number(ctx, `SELECT iif(EXISTS (SELECT 1 FROM unscanned), 0, record) FROM scan_mark`)
		return scanned >= t.liveFrom, err
	})
	if err != nil {
		return cost, err
	}
	before, err := t.daemon.usage()
	if err != nil {
		return cost, err
	}
	if err := errors.Join(t.announce(ctx, t.quakes[:1]), t.awaitDone(ctx, t.quakes[0])); err != nil {
		return cost, err
	}
	after, err := t.daemon.usage()
	if err != nil {
		return cost, err
	}
	const delayRowBytes = 110
	stored, err := t.probe.number(ctx, fmt.Sprintf(`SELECT (SELECT sum(length(data)) FROM job_files) + %d * (SELECT count(*) FROM delays)`, delayRowBytes))
	return eventCost{after.cpuS - before.cpuS, float64(stored) / 1e6}, err
}

func (t *trial) awaitStored(ctx context.Context, records int) error {
	return await(ctx, "the records to be stored", 50*time.Millisecond, func() (bool, error) {
		stored, err := t.probe.records(ctx)
		return stored >= records, err
	})
}

func (t *trial) announce(ctx context.Context, quakes []quake) error {
	for _, q := range quakes {
		if _, err := t.stream.Publish(ctx, "seis.event", event.Write([]seis.Event{q.Event})); err != nil {
			return err
		}
	}
	return nil
}

func (t *trial) awaitDone(ctx context.Context, q quake) error {
	return await(ctx, q.ID, 200*time.Millisecond, func() (bool, error) {
		answer, err := ask[struct {
			Events []struct{ State, Reason string }
		}](ctx, t.daemon, "/v1/events?event="+q.ID, nil)
		if err != nil || len(answer.Events) == 0 {
			return false, err
		}
		if e := answer.Events[0]; e.State == "failed" || e.State == "skipped" {
			return false, fmt.Errorf("%s: %s: %s", q.ID, e.State, e.Reason)
		}
		return answer.Events[0].State == "done", nil
	})
}

// run lasts until the feed has ended.
func (t *trial) run(ctx context.Context) error {
	note("feeding for %v alone, then for %v under load", t.Calm, t.Busy)
	t.began = time.Now()
	group, ctx := errgroup.WithContext(ctx)
	feeding, stop := context.WithCancel(ctx)
	group.Go(func() error {
		defer stop()
		return t.feed(ctx)
	})
	beside := func(after time.Duration, task func(context.Context) error) {
		group.Go(func() error {
			if !parallel.Pause(feeding, after) {
				return nil
			}
			if err := task(feeding); feeding.Err() == nil {
				return err
			}
			return nil
		})
	}
	beside(0, t.watchLag)
	beside(0, t.watchUsage)
	beside(0, t.scrape)
	beside(t.Calm, func(ctx context.Context) error { return t.announce(ctx, t.quakes[1:]) })
	beside(t.Calm, t.invert)
	beside(t.Calm, t.query)
	return group.Wait()
}

// feed sends each record in a message of its own when it is due, and returns once all are acknowledged.
func (t *trial) feed(ctx context.Context) error {
	var answers []jetstream.PubAckFuture
	for _, p := range t.packets[t.liveFrom:] {
		if wait := time.Until(t.due(p)); wait > 0 && !parallel.Pause(ctx, wait) {
			return ctx.Err()
		}
		answer, err := t.stream.PublishAsync("seis.waveform."+strings.Replace(p.id.String(), "..", ".--.", 1), p.data)
		if err != nil {
			return err
		}
		answers = append(answers, answer)
	}
	giveUp := time.After(2 * time.Minute)
	for _, answer := range answers {
		select {
		case <-answer.Ok():
		case err := <-answer.Err():
			return fmt.Errorf("a record was refused: %w", err)
		case <-giveUp:
			return errors.New("a record was not acknowledged")
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// watchLag samples how long the oldest record that is not yet committed has been due.
func (t *trial) watchLag(ctx context.Context) error {
	for parallel.Pause(ctx, 47*time.Millisecond) {
		stored, err := t.probe.records(ctx)
		if err != nil {
			return err
		}
		if stored < len(t.packets) {
			t.lags = append(t.lags, max(0, time.Since(t.due(t.packets[stored]))))
		}
	}
	return nil
}

func (t *trial) watchUsage(ctx context.Context) error {
	for ticks := time.Tick(time.Second); ctx.Err() == nil; <-ticks {
		now, err := t.daemon.usage()
		if err != nil {
			return err
		}
		if t.usages = append(t.usages, now); len(t.usages)%20 == 0 {
			note("%3d s: %.0f MB resident, %.2f cores", len(t.usages), now.residentMB, now.coresSince(t.usages[len(t.usages)-20]))
		}
	}
	return nil
}

// scrape does as Prometheus would.
func (t *trial) scrape(ctx context.Context) error {
	for parallel.Pause(ctx, 15*time.Second) {
		if _, err := t.daemon.timed(ctx, "/metrics"); err != nil {
			return err
		}
	}
	return nil
}
