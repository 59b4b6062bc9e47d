package httpapi

import (
	"encoding/json"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"seisd/internal/format/table"
	"seisd/internal/store"
)

// A Bound is an optional number, in a query or in JSON.
type Bound struct {
	Value float64
	IsSet bool
}

// Receiver implements huma.ParamWrapper.
func (b *Bound) Receiver() reflect.Value { return reflect.ValueOf(&b.Value).Elem() }

// OnParamSet implements huma.ParamReactor.
func (b *Bound) OnParamSet(isSet bool, _ any) { b.IsSet = isSet }

// Schema implements huma.SchemaProvider.
func (Bound) Schema(huma.Registry) *huma.Schema { return &huma.Schema{Type: huma.TypeNumber} }

// UnmarshalJSON leaves the bound unset for null.
func (b *Bound) UnmarshalJSON(data []byte) error {
	b.IsSet = string(data) != "null"
	return json.Unmarshal(data, &b.Value)
}

// A filterReader converts a filter's fields and keeps the first fault.
type filterReader struct {
	location string // of the filter, such as "query."
	err      error
}

func (f *filterReader) fail(field, problem string) {
	if f.err == nil {
		f.err = invalid(f.location+field, problem)
	}
}

func (f *filterReader) bound(field string, b Bound) *float64 {
	if !b.IsSet {
		return nil
	}
	if math.IsNaN(b.Value) || math.IsInf(b.Value, 0) {
		f.fail(field, "is not a finite number")
	}
	return &b.Value
}

// between reads the fields min_NAME and max_NAME.
func (f *filterReader) between(name string, low, high Bound) store.Range {
	if low.IsSet && high.IsSet && low.Value > high.Value {
		f.fail("min_"+name, "is above max_"+name)
	}
	return store.Range{Min: f.bound("min_"+name, low), Max: f.bound("max_"+name, high)}
}

func (f *filterReader) instant(field, text string) time.Time {
	if text == "" {
		return time.Time{}
	}
	// A plus sign that was not escaped arrives as a blank.
	if at := strings.LastIndexByte(text, ' '); strings.Contains(text, "T") && at == len(text)-len("+00:00") {
		text = text[:max(at, 0)] + "+" + text[at+1:]
	}
	parsed, err := table.ParseTime(text)
	if err != nil {
		f.fail(field, err.Error())
	}
	return parsed
}

func (f *filterReader) span(start, end string) store.Span {
	span := store.Span{Start: f.instant("start", start), End: f.instant("end", end)}
	if end != "" && span.End.Before(span.Start) {
		f.fail("end", "is before start")
	}
	return span
}

func (f *filterReader) band(corners []float64, usual store.Band) store.Band {
	if len(corners) == 0 {
		return usual
	}
	if len(corners) != 2 || !(corners[0] > 0 && corners[0] < corners[1]) {
		f.fail("band", "wants the low and the high corner in Hz, as in 0.5,2")
		return usual
	}
	return store.Band(corners)
}

func formatBand(band store.Band) string {
	return strconv.FormatFloat(band[0], 'g', -1, 64) + "," + strconv.FormatFloat(band[1], 'g', -1, 64)
}

// An EventFilter chooses events. Every limit is inclusive.
type EventFilter struct {
	Event        []string `query:"event" json:"event,omitempty" maxItems:"500" doc:"Event ids, with * and ?."`
	Start        string   `query:"start" json:"start,omitempty" doc:"Earliest origin time; UTC unless it has a zone."`
	End          string   `query:"end" json:"end,omitempty" doc:"Latest origin time."`
	MinDepth     Bound    `query:"min_depth" json:"min_depth,omitzero" doc:"km"`
	MaxDepth     Bound    `query:"max_depth" json:"max_depth,omitzero" doc:"km"`
	MinMagnitude Bound    `query:"min_magnitude" json:"min_magnitude,omitzero"`
	MaxMagnitude Bound    `query:"max_magnitude" json:"max_magnitude,omitzero"`
}

func (e EventFilter) query(f *filterReader) store.EventQuery {
	return store.EventQuery{IDs: e.Event, Time: f.span(e.Start, e.End),
		DepthKm: f.between("depth", e.MinDepth, e.MaxDepth), Magnitude: f.between("magnitude", e.MinMagnitude, e.MaxMagnitude)}
}

// A DelayFilter chooses delays of each event's newest run in one band.
type DelayFilter struct {
	EventFilter
	Band           []float64 `query:"band" json:"band,omitempty" doc:"Low and high corner, Hz. The first configured band unless given."`
	Channel        []string  `query:"channel" json:"channel,omitempty" maxItems:"500" doc:"NET.STA.LOC.CHA, with * and ?."`
	Accepted       string    `query:"accepted" json:"accepted,omitempty" enum:"true,false,all" doc:"Only accepted delays unless given."`
	MinDistance    Bound     `query:"min_distance" json:"min_distance,omitzero" doc:"degrees"`
	MaxDistance    Bound     `query:"max_distance" json:"max_distance,omitzero" doc:"degrees"`
	MinBackAzimuth Bound     `query:"min_back_azimuth" json:"min_back_azimuth,omitzero" doc:"Degrees. If above the maximum, the sector runs through north."`
	MaxBackAzimuth Bound     `query:"max_back_azimuth" json:"max_back_azimuth,omitzero" doc:"degrees"`
}

func (d DelayFilter) query(f *filterReader, usual store.Band) store.DelayQuery {
	events := d.EventFilter.query(f)
	q := store.DelayQuery{Band: f.band(d.Band, usual), Channels: d.Channel, Events: events.IDs,
		Time: events.Time, DepthKm: events.DepthKm, Magnitude: events.Magnitude,
		DistanceDeg:    f.between("distance", d.MinDistance, d.MaxDistance),
		BackAzimuthDeg: store.Range{Min: f.azimuth("min_back_azimuth", d.MinBackAzimuth), Max: f.azimuth("max_back_azimuth", d.MaxBackAzimuth)}}
	switch d.Accepted {
	case "", "true", "false":
		q.Accepted = new(d.Accepted != "false")
	case "all":
	default:
		f.fail("accepted", "is none of: true, false, all")
	}
	return q
}

func (f *filterReader) azimuth(field string, b Bound) *float64 {
	if b.Value < 0 || b.Value > 360 {
		f.fail(field, "is not from 0 to 360 degrees")
	}
	return f.bound(field, b)
}
