package analysis

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"seisd/seis"
)

// chooseEvent takes the event named, the only one, or the only one that the waveforms cover.
func (p *AlignParams) chooseEvent(env *Env, recordings *waveforms) (seis.Event, error) {
	if p.Event == "" {
		return headerEvent(recordings.sacFiles())
	}
	events, err := loadEvents(env, p.Event)
	if err != nil {
		return seis.Event{}, err
	}
	if p.EventID != "" {
		if i := slices.IndexFunc(events, func(e seis.Event) bool { return e.ID == p.EventID }); i >= 0 {
			return events[i], nil
		}
		return seis.Event{}, badParam("event_id", "%s has no event %q", p.Event, p.EventID)
	}
	covered := slices.DeleteFunc(slices.Clone(events), func(e seis.Event) bool {
		return !recordings.touches(e.Time, e.Time.Add(LatestArrival))
	})
	switch {
	case len(events) == 0:
		return seis.Event{}, fmt.Errorf("%s: holds no event", p.Event)
	case len(covered) == 0:
		return seis.Event{}, fmt.Errorf("%s: the waveforms have no samples within %.0f minutes after any of its events (the first is at %s)",
			p.Event, LatestArrival.Minutes(), events[0].Time.Format(time.RFC3339))
	case len(covered) > 1:
		var ids []string
		for _, e := range covered[:min(len(covered), 5)] {
			ids = append(ids, e.ID)
		}
		return seis.Event{}, badParam("event_id", "the waveforms cover %d events of %s; choose one, such as %s", len(covered), p.Event, strings.Join(ids, ", "))
	}
	return covered[0], nil
}

// headerEvent is the event on which the SAC headers agree.
func headerEvent(files []sacFile) (seis.Event, error) {
	files = slices.DeleteFunc(files, func(f sacFile) bool { return f.Event == nil || f.Event.Time.IsZero() })
	if len(files) == 0 {
		return seis.Event{}, badParam("event", "is required, unless SAC headers give the event and its origin time")
	}
	first := *files[0].Event
	for _, file := range files[1:] {
		apart := seis.GreatCircle(first.LatitudeDeg, first.LongitudeDeg, file.Event.LatitudeDeg, file.Event.LongitudeDeg)
		if apart.DistanceDeg > 0.01 || first.Time.Sub(file.Event.Time).Abs() > time.Second {
			return seis.Event{}, badParam("event", "is required, as the headers of %s and %s give different events", files[0].name, file.name)
		}
	}
	return first, nil
}

// loadEpochs returns the station file's epochs, and those of the SAC headers for
// the channels that it does not describe.
func (p *AlignParams) loadEpochs(env *Env, recordings *waveforms, at time.Time) (epochs []seis.Station, err error) {
	if p.Stations != "" {
		if epochs, err = loadStations(env, p.Stations); err != nil {
			return nil, err
		}
	}
	warnOfRivalEpochs(env, epochs, at)
	inventory := seis.NewInventory(epochs)
	for _, file := range recordings.sacFiles() {
		if _, described := inventory.Find(file.Trace.ID, at); !described && file.Station != nil {
			epoch := *file.Station
			epoch.Start, epoch.End = time.Time{}, time.Time{}
			epochs = append(epochs, epoch)
		}
	}
	if len(epochs) == 0 && p.Stations == "" {
		return nil, badParam("stations", "is required, unless SAC headers give the stations' coordinates")
	}
	return epochs, nil
}

// warnOfRivalEpochs names the channels that have two positions or dips at one time.
func warnOfRivalEpochs(env *Env, epochs []seis.Station, at time.Time) {
	seen := make(map[seis.ChannelID]seis.Station)
	for _, epoch := range epochs {
		if !epoch.Covers(at) {
			continue
		}
		other, repeated := seen[epoch.ID]
		if repeated && (other.LatitudeDeg != epoch.LatitudeDeg || other.LongitudeDeg != epoch.LongitudeDeg ||
			other.DipDeg != nil && epoch.DipDeg != nil && *other.DipDeg != *epoch.DipDeg) {
			env.warnf("%s has epochs that overlap and disagree at the event's time; the one that starts last is used", epoch.ID)
		}
		seen[epoch.ID] = epoch
	}
}
