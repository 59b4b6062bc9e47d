package analysis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"
	"time"

	"seisd/dispersion"
	"seisd/seis"
)

// Limits of one measurement. A pick keeps its envelope for the stack.
const maxPathRecords, maxPicks = 10_000, 500_000

// A pathRecord is one channel's recording of one event. Its samples are
// gathered only when it is measured.
type pathRecord struct {
	name       string
	id         seis.ChannelID
	azimuthDeg *float64 // from the station to the event
	load       func() (dispersion.Record, error)
}

// A recordFinder pairs waveforms with events and stations.
type recordFinder struct {
	*measureParams
	env       *Env
	waveforms *waveforms
	inventory seis.Inventory
	events    []seis.Event
}

func (p *measureParams) findRecords(ctx context.Context, env *Env, w *waveforms) ([]pathRecord, error) {
	f := &recordFinder{measureParams: p, env: env, waveforms: w}
	if p.Stations != "" {
		stations, err := loadStations(env, p.Stations)
		if err != nil {
			return nil, err
		}
		f.inventory = seis.NewInventory(stations)
	}
	if p.Event != "" {
		var err error
		if f.events, err = loadEvents(env, p.Event); err != nil {
			return nil, err
		}
		slices.SortStableFunc(f.events, func(a, b seis.Event) int { return a.Time.Compare(b.Time) })
	}
	if len(w.records) > 0 && p.Event == "" {
		return nil, badParam("event", "is required for miniSEED, which does not give the origin")
	} else if len(w.records) > 0 && p.Stations == "" && p.Distance == nil {
		return nil, badParam("stations", "is required for miniSEED, which does not give the station's position")
	}

	var records []pathRecord
	for _, id := range f.channels() {
		for _, file := range w.sacs[id] {
			if ctx.Err() == nil {
				records = append(records, f.fromSAC(file))
			}
		}
		if len(w.records[id]) > 0 {
			records = append(records, f.fromMiniSEED(id)...)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if len(records) > maxPathRecords {
			return nil, fmt.Errorf("%s: more than the limit of %d records of one path", p.Records[0], maxPathRecords)
		}
	}
	// The order of the files must not matter, nor a name stand for two records.
	slices.SortStableFunc(records, func(a, b pathRecord) int { return strings.Compare(a.name, b.name) })
	uses := map[string]int{}
	for _, r := range records {
		uses[path.Base(r.name)]++
	}
	for i, r := range records {
		if uses[path.Base(r.name)] == 1 {
			records[i].name = path.Base(r.name)
		}
	}
	return records, nil
}

// channels returns the components that carry the wave: vertical for Rayleigh,
// transverse for Love, and any whose code does not tell.
func (f *recordFinder) channels() []seis.ChannelID {
	wanted, others := "vertical", "NERT12"
	if f.Wave == dispersion.Love {
		wanted, others = "transverse", "NERZ12"
	}
	var kept, left []seis.ChannelID
	for _, id := range f.waveforms.ids() {
		if code := strings.ToUpper(id.Channel); code != "" && strings.Contains(others, code[len(code)-1:]) {
			left = append(left, id)
		} else {
			kept = append(kept, id)
		}
	}
	if len(kept) == 0 {
		f.env.warnf("no channel is %s by its code, so all are measured as %s waves", wanted, f.Wave)
		return left
	}
	for _, id := range left {
		f.env.warnf("%s: left out, as %s waves are measured on %s channels", id, f.Wave, wanted)
	}
	return kept
}

// place returns a path's length and direction. The distance parameter overrides all.
func (f *recordFinder) place(station *seis.Station, event *seis.Event) (distanceKm, azimuthDeg *float64) {
	if station != nil && event != nil {
		distanceKm = new(seis.GeodesicKm(station.LatitudeDeg, station.LongitudeDeg, event.LatitudeDeg, event.LongitudeDeg))
		azimuthDeg = new(seis.GreatCircle(station.LatitudeDeg, station.LongitudeDeg, event.LatitudeDeg, event.LongitudeDeg).AzimuthDeg)
	}
	return cmp.Or(f.Distance, distanceKm), azimuthDeg
}

// fromSAC takes from the header whatever the station and event files do not give.
func (f *recordFinder) fromSAC(file sacFile) pathRecord {
	trace := file.Trace
	r := pathRecord{name: file.name, id: trace.ID}
	fail := func(err error) pathRecord {
		r.load = func() (dispersion.Record, error) { return dispersion.Record{}, err }
		return r
	}
	station, event, headerKm, startS := file.Station, file.Event, file.DistanceKm, file.BeginS
	if listed, ok := f.inventory.Find(trace.ID, trace.Start); ok && (event != nil || f.Event != "") {
		station, headerKm = &listed, nil
	}
	switch {
	case f.Event != "":
		var matches []seis.Event
		for _, e := range f.events {
			distanceKm, _ := f.place(station, &e)
			if distanceKm = cmp.Or(distanceKm, headerKm); distanceKm != nil {
				if arrival := f.midArrival(e, *distanceKm); arrival.After(trace.Start) && arrival.Before(trace.TimeAt(len(trace.Samples))) {
					matches = append(matches, e)
				}
			}
		}
		if len(matches) != 1 {
			return fail(fmt.Errorf("the surface waves of %d events in %s arrive during it, not of one", len(matches), f.Event))
		}
		event, startS = &matches[0], trace.Start.Sub(matches[0].Time).Seconds()
		if station != nil {
			headerKm = nil
		}
	case file.OriginS != nil:
		startS -= *file.OriginS
	default:
		f.env.warnf("%s: the header has no origin time (O), so its reference time is taken for the origin", file.name)
	}
	distanceKm, azimuthDeg := f.place(station, event)
	if headerKm != nil && *headerKm > 0 && f.Distance == nil {
		if distanceKm != nil && math.Abs(*distanceKm / *headerKm - 1) > 0.01 {
			f.env.warnf("%s: DIST, %.1f km, is used, but the header's coordinates give %.1f km", file.name, *headerKm, *distanceKm)
		}
		distanceKm = headerKm
	}
	if distanceKm == nil {
		return fail(errors.New("the header has neither DIST nor the coordinates of station and event: give --distance, or --stations and --event"))
	}
	r.azimuthDeg = azimuthDeg
	r.load = func() (dispersion.Record, error) {
		return dispersion.Record{DistanceKm: *distanceKm, StartS: startS, RateHz: trace.RateHz, Samples: trace.Samples}, nil
	}
	return r
}

// midArrival is the middle of the velocity window.
func (f *recordFinder) midArrival(event seis.Event, distanceKm float64) time.Time {
	return event.Time.Add(seis.Seconds(distanceKm * (1/f.Velocity[0] + 1/f.Velocity[1]) / 2))
}

// fromMiniSEED makes a record of each event whose surface waves the channel touches.
func (f *recordFinder) fromMiniSEED(id seis.ChannelID) []pathRecord {
	var records []pathRecord
	located, cover := false, coverageOf(f.waveforms.records[id], nil)
	for _, event := range f.events {
		var station *seis.Station
		if listed, ok := f.inventory.Find(id, event.Time); ok {
			station = &listed
		}
		distanceKm, azimuthDeg := f.place(station, &event)
		if distanceKm == nil {
			continue
		}
		located = true
		fastest, slowest := event.Time.Add(seis.Seconds(*distanceKm/f.Velocity[1])), event.Time.Add(seis.Seconds(*distanceKm/f.Velocity[0]))
		if !cover.touches(fastest, slowest) {
			continue
		}
		name := id.String() + " " + event.Time.UTC().Format(time.RFC3339)
		records = append(records, pathRecord{name, id, azimuthDeg, func() (dispersion.Record, error) {
			spare := 4*slowest.Sub(event.Time) + 10*time.Minute // more than a measurement uses
			traces, err := f.waveforms.between(id, event.Time.Add(-spare), slowest.Add(spare))
			if err != nil {
				return dispersion.Record{}, err
			}
			trace, ok := unbrokenAt(traces, f.midArrival(event, *distanceKm))
			if !ok {
				return dispersion.Record{}, errors.New("it has a gap where the surface waves arrive")
			}
			return dispersion.Record{DistanceKm: *distanceKm, StartS: trace.Start.Sub(event.Time).Seconds(), RateHz: trace.RateHz, Samples: trace.Samples}, nil
		}})
	}
	if !located {
		f.env.warnf("%s: left out, as %s has no position for it at the time of any event", id, f.Stations)
	} else if len(records) == 0 {
		f.env.warnf("%s: left out, as it has no data when the surface waves of an event in %s arrive", id, f.Event)
	}
	return records
}

// unbrokenAt joins traces, which may overlap or repeat, and returns the run that holds an instant.
func unbrokenAt(traces []seis.Trace, at time.Time) (seis.Trace, bool) {
	slices.SortStableFunc(traces, func(a, b seis.Trace) int { return a.Start.Compare(b.Start) })
	var run seis.Trace
	var runEnd time.Time // by the last trace's own clock
	for _, trace := range traces {
		overlap := int(math.Round(runEnd.Sub(trace.Start).Seconds() * trace.RateHz))
		switch {
		case run.Samples != nil && overlap >= 0 && math.Abs(trace.RateHz/run.RateHz-1) < 1e-4:
			if overlap >= len(trace.Samples) {
				continue
			}
			run.Samples = append(run.Samples, trace.Samples[overlap:]...)
		case runEnd.After(at):
			return run, !run.Start.After(at)
		default:
			run = trace
			run.Samples = slices.Clone(trace.Samples)
		}
		runEnd = trace.TimeAt(len(trace.Samples))
	}
	return run, runEnd.After(at) && !run.Start.After(at)
}
