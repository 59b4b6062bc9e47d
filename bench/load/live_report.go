package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
)

const dayS = 86400

func (t *trial) recordsPerS() float64 {
	return float64(len(t.packets)-t.liveFrom) / (t.Calm + t.Busy).Seconds()
}

func (t *trial) report(results *table, eventsAligned int) {
	results.add("feed", "%d channels at %d Hz: %.0f messages a second of one record", t.Channels, rateHz, t.recordsPerS())
	results.add("beside it", "%d events in two bands, %d inversions, %d queries a second, in %.0f s", eventsAligned, t.inversions, t.Queries, t.Busy.Seconds())
	var all timings
	for _, kind := range queryKinds {
		all = append(all, t.latencies[kind]...)
	}
	results.judge("delay queries: median, 99th percentile, most", "20 ms at the 99th", all.ms(0.99) < 20, "%v", all)
	for _, kind := range queryKinds {
		results.add("… "+kind, "%v", t.latencies[kind])
	}
	results.judge("from a record's last sample to its commit", "keeps up: under 5 s", t.lags.ms(1) < 5000, "%.2f, %.2f, %.2f s", t.lags.ms(0.5)/1e3, t.lags.ms(0.99)/1e3, t.lags.ms(1)/1e3)

	calmEnd := min(int(t.Calm.Seconds()), len(t.usages)-1)
	first, calm, last := t.usages[0], t.usages[calmEnd], t.usages[len(t.usages)-1]
	t.reportMemory(results, t.usages[calmEnd:])
	results.add("CPU: feed, detector and metrics alone; under load", "%.2f; %.2f cores", calm.coresSince(first), last.coresSince(calm))
	results.add("written to the disk", "%.0f GB a day", (calm.writtenMB-first.writtenMB)/1e3*dayS/calm.at.Sub(first.at).Seconds())
	results.add("write-ahead log, most", "%.0f MB", slices.MaxFunc(t.usages, func(a, b usage) int { return int(a.walMB - b.walMB) }).walMB)
}

// reportMemory follows the least of each quarter: jobs come and go, and a leak raises the floor.
func (t *trial) reportMemory(results *table, busy []usage) {
	const quarters, slackMB = 4, 50
	var floorsMB []float64
	var texts []string
	for part := range slices.Chunk(busy, (len(busy)+quarters-1)/quarters) {
		floorMB := math.Inf(1)
		for _, u := range part {
			floorMB = min(floorMB, u.residentMB)
		}
		floorsMB, texts = append(floorsMB, floorMB), append(texts, fmt.Sprintf("%.0f", floorMB))
	}
	peakMB := busy[len(busy)-1].peakMB
	results.judge("resident memory, most", "1,000 MB", peakMB < 1000, "%.0f MB", peakMB)
	results.judge("… least in each quarter of the load", "flat", floorsMB[len(floorsMB)-1] < 1.2*floorsMB[min(1, len(floorsMB)-1)]+slackMB, "%s MB", strings.Join(texts, ", "))
}

// verify checks what the daemon made of the feed.
func (t *trial) verify(ctx context.Context, results *table) error {
	note("reading everything back")
	if err := t.awaitStored(ctx, len(t.packets)); err != nil {
		return err
	}
	recordsBytes, err := t.probe.number(ctx, `SELECT sum(pgsize) FROM dbstat('main', 1) WHERE name IN (SELECT name FROM sqlite_schema WHERE tbl_name = 'records')`)
	if err != nil {
		return err
	}
	bytesEach := float64(recordsBytes) / float64(len(t.packets))
	results.add("growth of the database", "%.0f bytes a record, %.1f GB a day", bytesEach, bytesEach*t.recordsPerS()*dayS/1e9)

	worstS, fewest := 0.0, len(t.array)
	for _, q := range t.quakes {
		errorsS, err := t.delayErrorsS(ctx, q)
		if err != nil {
			return err
		}
		worstS, fewest = max(worstS, stat.PopStdDev(errorsS, nil)), min(fewest, len(errorsS))
	}
	verticals := len(t.quakes[0].delaysS)
	results.judge("worst event at 0.5-2 Hz, against the true delays", "0.01 s", worstS < 0.01 && fewest >= verticals*9/10, "%.4f s rms, %d of %d accepted", worstS, fewest, verticals)

	sent := newLedger()
	for _, p := range t.packets {
		sent.acknowledged(p.data)
	}
	return sent.audit(ctx, t.daemon, results)
}

func (t *trial) delayErrorsS(ctx context.Context, q quake) (errorsS []float64, err error) {
	if err := t.awaitDone(ctx, q); err != nil {
		return nil, err
	}
	type delay struct {
		ID       string
		DelayS   float64 `json:"delay_s"`
		Accepted bool
	}
	run, err := ask[struct{ Delays []delay }](ctx, t.daemon, "/v1/events/"+q.ID+"/delays?band=0.5,2", nil)
	for _, d := range run.Delays {
		if d.Accepted {
			errorsS = append(errorsS, d.DelayS-q.delaysS[d.ID])
		}
	}
	return errorsS, err
}
