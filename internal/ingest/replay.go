package ingest

import (
	"context"
	"slices"
	"strings"
	"time"

	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/parallel"
	"seisd/seis"
)

const (
	// catalogueDelay is how long after its origin a replayed event is announced.
	// Its waves have passed by then, so it is processed once and on whole data.
	catalogueDelay = 30 * time.Minute
	// longestSilence is the longest time without any record's samples that a replay waits out.
	longestSilence = time.Minute
)

// A cue is a record or an event, and when a live source would have sent it.
type cue struct {
	start, due time.Time
	id         seis.ChannelID
	record     []byte
	event      *seis.Event
}

// Replay sends the parcels as live sources would have, speed times as fast.
// Stations and curves go first. Each record goes when its last sample is taken,
// the first at once, and an event half an hour after its origin or else last.
// Times are not changed. progress is told the share done.
func (p Publisher) Replay(ctx context.Context, parcels []*Parcel, speed float64, progress func(fraction float64)) error {
	first := new(Parcel)
	var cues []cue
	for _, parcel := range parcels {
		for _, m := range parcel.messages {
			switch {
			case strings.HasPrefix(m.subject, waveformToken):
				for _, r := range mseed.Scan(m.body).Records {
					cues = append(cues, cue{start: r.Start, due: r.End(), id: r.ID, record: r.Raw})
				}
			case m.subject == eventToken:
				events, _, err := event.Read(m.subject, m.body)
				if err != nil {
					return err
				}
				for _, e := range events {
					cues = append(cues, cue{due: e.Time.Add(catalogueDelay), event: &e})
				}
			default:
				first.messages = append(first.messages, m)
			}
		}
	}
	if err := p.Send(ctx, first, nil); err != nil {
		return err
	}
	slices.SortStableFunc(cues, func(a, b cue) int { return a.due.Compare(b.due) })
	offsetsS := schedule(cues)
	for began, next := time.Now(), 0; next < len(cues); {
		if !parallel.Pause(ctx, seis.Seconds(min(offsetsS[next]/speed, 1e9))-time.Since(began)) {
			return ctx.Err()
		}
		records, nowS := new(Parcel), max(time.Since(began).Seconds()*speed, offsetsS[next])
		var events []seis.Event
		for ; next < len(cues) && offsetsS[next] <= nowS; next++ {
			if c := cues[next]; c.event != nil {
				events = append(events, *c.event)
			} else {
				records.addRecord(c.id, c.record, p.waveformLimit())
			}
		}
		for _, parcel := range []*Parcel{records, {messages: inParts(eventToken, events, event.Write, p.maxBody())}} {
			if err := p.Send(ctx, parcel, nil); err != nil {
				return err
			}
		}
		progress(float64(next) / float64(len(cues)))
	}
	return nil
}

// schedule returns the seconds from the first record to each cue. It cuts long
// silences out, so that neither the years between two earthquakes' files nor one
// record with a wrong date holds the replay up. An event goes with the record before it.
func schedule(cues []cue) []float64 {
	resumes := make([]time.Time, len(cues)) // the earliest start of the records from each cue on
	var earliest time.Time
	for i, c := range slices.Backward(cues) {
		if c.event == nil && (earliest.IsZero() || c.start.Before(earliest)) {
			earliest = c.start
		}
		resumes[i] = earliest
	}
	offsetsS := make([]float64, len(cues))
	var last time.Time
	var offsetS float64
	for i, c := range cues {
		if c.event == nil {
			if !last.IsZero() && resumes[i].Sub(last) <= longestSilence {
				offsetS += c.due.Sub(last).Seconds()
			}
			last = c.due
		}
		offsetsS[i] = offsetS
	}
	return offsetsS
}
