package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"seisd/internal/format"
	"seisd/internal/format/event"
	"seisd/internal/format/mseed"
	"seisd/internal/format/sac"
	"seisd/internal/format/station"
	"seisd/internal/format/table"
	"seisd/seis"
)

func init() { register[inspectParams]("inspect", "List the waveforms, stations or events in a file.") }

type inspectParams struct {
	File File `json:"file" arg:"" help:"miniSEED, SAC, station or event file; may be gzipped."`
}

type inspectSummary struct {
	Format   string `json:"format"`
	Rows     int    `json:"rows"`
	Problems int    `json:"problems"` // records, rows or events that could not be read
}

func (*inspectParams) Check() error { return nil }

func (p *inspectParams) Run(_ context.Context, env *Env) (*Result, error) {
	data, err := env.read(p.File)
	if err != nil {
		return nil, err
	}
	kind := format.Detect(data)
	in := inspection{env: env, name: string(p.File), data: data, summary: inspectSummary{Format: kind.String()}}
	switch kind {
	case format.MiniSEED:
		err = in.miniSEED()
	case format.SAC:
		err = in.sac()
	case format.Stations:
		err = in.stations()
	case format.Events:
		err = in.events()
	default:
		err = fmt.Errorf("%s: not a miniSEED, SAC, station or event file%s", p.File, whyUnknown(data))
	}
	if err != nil {
		return nil, err
	}
	in.summary.Rows = in.tables[0].rows()
	return &Result{Summary: in.summary, Tables: in.tables}, nil
}

// whyUnknown says what a file of no known kind is instead, as far as that can be told.
func whyUnknown(data []byte) string {
	head := data[:min(len(data), 64<<10)]
	if len(table.Decode(head)) == 0 {
		return ": it is empty"
	}
	if len(data) > 4 && string(data[:4]) == "PK\x03\x04" {
		return ": it is a workbook or zip archive; save it as CSV, or unpack it"
	}
	t, err := table.Read("", head)
	if err != nil || t.Width() < 2 {
		return ""
	}
	const needs = "a table needs a header with latitude, longitude and either station, id or time"
	if t.Header() == nil {
		return ": " + needs
	}
	return fmt.Sprintf(": %s, and this one has %.40q", needs, t.Header()[:min(t.Width(), 8)])
}

type inspection struct {
	env     *Env
	name    string
	data    []byte
	summary inspectSummary
	tables  []*Table
}

func (in *inspection) report(problems ...error) {
	in.summary.Problems += len(problems)
	for _, problem := range problems {
		in.env.warnf("%v", problem)
	}
}

func (in *inspection) miniSEED() error {
	var segments []segment
	problems := mseed.Walk(in.data, func(record *mseed.Record, samples []float64, first bool) {
		if first {
			segments = append(segments, segment{id: record.ID, start: record.Start, rateHz: record.RateHz})
		}
		segments[len(segments)-1].add(samples)
	})
	if len(segments) == 0 && len(problems) > 0 && mseed.Scan(in.data).Skipped == 0 {
		return fmt.Errorf("%s: no record can be read: %w", in.name, problems[0])
	}
	for _, problem := range problems {
		in.report(fmt.Errorf("%s: %w", in.name, problem))
	}
	if len(segments) == 0 {
		in.env.warnf("%s: no record has samples", in.name)
	}
	in.addSegments(segments)
	return nil
}

func (in *inspection) sac() error {
	file, err := sac.Read(in.name, in.data)
	if err != nil {
		return err
	}
	if file.Undated {
		in.env.warnf("%s: the header has no reference time, so the start counts from 1970-01-01", in.name)
	}
	whole := segment{id: file.Trace.ID, start: file.Trace.Start, rateHz: file.Trace.RateHz}
	whole.add(file.Trace.Samples)
	in.addSegments([]segment{whole})
	if file.Station != nil {
		in.addStations([]seis.Station{*file.Station})
	}
	if file.Event != nil {
		in.addEvents([]seis.Event{*file.Event})
	}
	return nil
}

func (in *inspection) stations() error {
	epochs, problems, err := station.Read(in.name, in.data)
	if err != nil {
		return err
	}
	in.report(problems...)
	all := len(epochs)
	if station.IsFDSN(in.data) {
		epochs = slices.DeleteFunc(epochs, func(s seis.Station) bool { return s.ID.Channel == "" })
	}
	if all == 0 {
		in.env.warnf("%s: the file lists no stations", in.name)
	} else if sites := all - len(epochs); sites > 0 {
		in.env.warnf("%s: stations without channels are not listed (%d); they give a position, but no orientation", in.name, sites)
	}
	slices.SortStableFunc(epochs, func(a, b seis.Station) int {
		if a.ID != b.ID {
			return a.ID.Compare(b.ID)
		}
		return a.Start.Compare(b.Start)
	})
	in.addStations(epochs)
	return nil
}

func (in *inspection) events() error {
	events, problems, err := event.Read(in.name, in.data)
	if err != nil {
		return err
	}
	in.report(problems...)
	if len(events) == 0 {
		in.env.warnf("%s: the file lists no events", in.name)
	}
	in.addEvents(events)
	return nil
}

func (in *inspection) addSegments(segments []segment) {
	type row struct {
		ID      string    `json:"id"`
		Start   time.Time `json:"start"`
		RateHz  float64   `json:"rate_hz"`
		Samples int       `json:"samples"`
		First   *float64  `json:"first"`
		Last    *float64  `json:"last"`
		Sum     *float64  `json:"sum"`
	}
	ifFinite := func(x float64) *float64 {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return nil
		}
		return &x
	}
	rows := make([]row, len(segments))
	for i, s := range segments {
		rows[i] = row{ID: s.id.String(), Start: s.start, RateHz: s.rateHz, Samples: s.count}
		if s.count > 0 {
			rows[i].First, rows[i].Last = ifFinite(s.first), ifFinite(s.last)
		}
		if rows[i].Sum = ifFinite(s.sum + s.lost); rows[i].Sum == nil {
			in.env.warnf("%s: %v from %s has NaN or infinite samples", in.name, s.id, s.start.Format(time.RFC3339Nano))
		}
	}
	in.tables = append(in.tables, TableOf("segments", rows))
}

// A segment is what is kept of a run of samples.
type segment struct {
	id          seis.ChannelID
	start       time.Time
	rateHz      float64
	count       int
	first, last float64
	sum, lost   float64
}

// add carries the sum's rounding error along, which keeps a long sum of large counts exact.
func (s *segment) add(samples []float64) {
	if len(samples) == 0 {
		return
	}
	if s.count == 0 {
		s.first = samples[0]
	}
	sum, lost := s.sum, s.lost
	for _, sample := range samples {
		next := sum + sample
		added := next - sum
		lost += (sum - (next - added)) + (sample - added)
		sum = next
	}
	s.count, s.last, s.sum, s.lost = s.count+len(samples), samples[len(samples)-1], sum, lost
}

func (in *inspection) addStations(epochs []seis.Station) {
	type row struct {
		ID           string    `json:"id"`
		LatitudeDeg  float64   `json:"latitude_deg"`
		LongitudeDeg float64   `json:"longitude_deg"`
		ElevationM   *float64  `json:"elevation_m"`
		Start        time.Time `json:"start"`
		End          time.Time `json:"end"`
		DipDeg       *float64  `json:"dip_deg"`
		RateHz       *float64  `json:"rate_hz"`
	}
	rows := make([]row, len(epochs))
	for i, s := range epochs {
		rows[i] = row{s.ID.String(), s.LatitudeDeg, s.LongitudeDeg, s.ElevationM, s.Start, s.End, s.DipDeg, s.RateHz}
	}
	in.tables = append(in.tables, TableOf("stations", rows))
}

func (in *inspection) addEvents(events []seis.Event) {
	type row struct {
		ID           string    `json:"id"`
		Time         time.Time `json:"time"`
		LatitudeDeg  float64   `json:"latitude_deg"`
		LongitudeDeg float64   `json:"longitude_deg"`
		DepthKm      *float64  `json:"depth_km"`
		Magnitude    *float64  `json:"magnitude"`
	}
	rows := make([]row, len(events))
	for i, e := range events {
		rows[i] = row{e.ID, e.Time, e.LatitudeDeg, e.LongitudeDeg, e.DepthKm, e.Magnitude}
	}
	in.tables = append(in.tables, TableOf("events", rows))
}
