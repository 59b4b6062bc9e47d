package detect

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"slices"
	"strings"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/store"
	"seisd/seis"
)

const (
	// block is the unit of work. It is scanned again whenever records for it
	// arrive, so their order does not matter.
	block = 2 * time.Minute

	// The coincidence window is the time that a wave at crossingKmS takes
	// across the array, and the margin, up to the longest.
	crossingKmS   = 6.0
	windowMargin  = 3 * time.Second
	longestWindow = 60 * time.Second

	// reach is how far outside a block records can change its detections.
	reach = 2*longestWindow + time.Duration(leadS*float64(time.Second))

	blocksAtOnce    = 200
	maxChannelBytes = 64 << 20 // of one channel in one block
)

// A Detector keeps the store's detections in step with its records.
type Detector struct {
	Store *store.Store
	Log   *slog.Logger
	// Threshold is the STA/LTA at which a channel triggers.
	Threshold float64
	// Share of the stations with data that must trigger; three at the least.
	Share float64
	// Interval is the pause between rounds when there is no backlog.
	Interval time.Duration
}

// Run works until ctx ends.
func (d *Detector) Run(ctx context.Context) {
	for {
		pause := d.Interval
		if more, err := d.round(ctx); err != nil && ctx.Err() == nil {
			d.Log.Error("cannot scan for arrivals", "error", err)
		} else if more {
			pause = 0
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
	}
}

func (d *Detector) round(ctx context.Context) (more bool, err error) {
	if more, err = d.Store.MarkUnscanned(ctx, block, reach); err != nil || more {
		return more, err
	}
	starts, err := d.Store.Unscanned(ctx, blocksAtOnce)
	if err != nil || len(starts) == 0 {
		return false, err
	}
	channels, err := d.Store.Channels(ctx, nil, "", -1)
	if err != nil {
		return false, err
	}
	for _, start := range starts {
		span := store.Span{Start: start, End: start.Add(block)}
		found, err := d.scan(ctx, span, channels)
		if err == nil {
			err = d.Store.SaveScan(ctx, span, found)
		}
		if err != nil {
			return false, err
		}
	}
	return len(starts) == blocksAtOnce, nil
}

// isVertical takes seismometers whose code says so.
func isVertical(id seis.ChannelID) bool {
	code := strings.ToUpper(id.Channel)
	return strings.HasSuffix(code, "Z") && (len(code) != 3 || strings.Contains("HLP", code[1:2]))
}

// scan returns the detections that start within a span.
func (d *Detector) scan(ctx context.Context, span store.Span, channels []store.Channel) ([]store.Detection, error) {
	channels = slices.DeleteFunc(slices.Clone(channels), func(c store.Channel) bool {
		return !isVertical(c.Codes) || c.End.Before(span.Start) || c.Start.After(span.End)
	})
	if len(channels) < fewestStations {
		return nil, nil
	}
	window, err := d.window(ctx, channels, span.Start)
	if err != nil {
		return nil, err
	}
	// Two windows back, so that a group which began in the block before is seen whole.
	read := store.Span{Start: span.Start.Add(-2*window - seis.Seconds(leadS)), End: span.End.Add(window + seis.Seconds(settleS))}
	var all []trigger
	listening := make(map[string]bool) // the stations that could trigger in the span
	var records []byte
	var samples []float64
	for _, channel := range channels {
		if records, err = d.Store.AppendRecords(ctx, records[:0], channel.Codes, read, maxChannelBytes); errors.Is(err, store.ErrTooLarge) {
			d.Log.Warn("a channel is left out of detection", "channel", channel.ID, "error", err)
			continue
		} else if err != nil {
			return nil, err
		}
		for _, trace := range unbroken(records, &samples) {
			if trace.RateHz >= leastRateHz && trace.TimeAt(len(trace.Samples)).After(span.Start) && trace.Start.Add(seis.Seconds(leadS)).Before(span.End) {
				listening[site(trace.ID)] = true
			}
			all = append(all, triggers(trace, d.Threshold)...)
		}
	}
	var found []store.Detection
	for _, group := range coincidences(all, max(fewestStations, int(math.Ceil(d.Share*float64(len(listening))))), window) {
		if at := group[0].at; !at.Before(span.Start) && at.Before(span.End) {
			ratios := make([]float64, len(group))
			for i, t := range group {
				ratios[i] = t.ratio
			}
			slices.Sort(ratios)
			found = append(found, store.Detection{Time: at, FirstStation: group[0].site, Stations: len(group), Listening: max(len(listening), len(group)),
				SpreadS: group[len(group)-1].at.Sub(at).Seconds(), Ratio: math.Round(10*ratios[len(ratios)/2]) / 10})
		}
	}
	return found, nil
}

// window is the longest where no station has coordinates.
func (d *Detector) window(ctx context.Context, channels []store.Channel, at time.Time) (time.Duration, error) {
	epochs, err := d.Store.Stations(ctx, store.Span{Start: at, End: at})
	inventory := seis.NewInventory(epochs)
	var lats, lons []float64
	for _, channel := range channels {
		if epoch, found := inventory.Find(channel.Codes, at); found {
			lats, lons = append(lats, epoch.LatitudeDeg), append(lons, epoch.LongitudeDeg)
		}
	}
	if len(lats) < fewestStations {
		return longestWindow, err
	}
	centreLat, centreLon := seis.Centre(lats, lons)
	radiusKm := 0.0
	for i := range lats {
		radiusKm = max(radiusKm, seis.GreatCircle(centreLat, centreLon, lats[i], lons[i]).DistanceDeg*seis.KmPerDeg)
	}
	return min(seis.Seconds(2*radiusKm/crossingKmS)+windowMargin, longestWindow), err
}

// unbroken joins one channel's records, in order of start, into traces. Of an
// overlap the earlier record counts, and a record with a NaN is a gap. The traces
// lie in the buffer, as an array's blocks would else be most of the daemon's garbage.
func unbroken(records []byte, buffer *[]float64) []seis.Trace {
	pieces, _ := mseed.ReadRecords(records) // ingest has decoded each of them
	total := 0
	for _, piece := range pieces {
		total += len(piece.Samples)
	}
	*buffer = slices.Grow((*buffer)[:0], total)
	var traces []seis.Trace
	free := *buffer // empty, with the room after the last trace
	for _, piece := range pieces {
		if slices.ContainsFunc(piece.Samples, func(x float64) bool { return !(math.Abs(x) < 1e100) }) {
			continue
		}
		if len(traces) > 0 {
			last := &traces[len(traces)-1]
			held := int(math.Round(last.TimeAt(len(last.Samples)).Sub(piece.Start).Seconds() * last.RateHz))
			if held >= 0 && math.Abs(piece.RateHz/last.RateHz-1) < 1e-4 {
				last.Samples = append(last.Samples, piece.Samples[min(held, len(piece.Samples)):]...)
				continue
			}
			free = last.Samples[len(last.Samples):]
		}
		piece.Samples = append(free, piece.Samples...)
		traces = append(traces, piece)
	}
	return traces
}
