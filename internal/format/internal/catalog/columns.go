package catalog

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"seisd/internal/format/table"
)

// Names of the columns that tell station tables from event tables.
var (
	Latitude  = inDegrees("n", "latitude", "lat", "stla", "evla", "station_latitude", "event_latitude", "origin_latitude")
	Longitude = inDegrees("e", "longitude", "lon", "long", "lng", "stlo", "evlo", "station_longitude", "event_longitude", "origin_longitude")
	Station   = []string{"station", "sta", "station_code", "stn", "kstnm", "sta_code", "station_id"}
	EventTime = []string{"time", "origin_time", "datetime", "event_time", "timestamp", "origin", "utc", "otime", "time_iso8601"}
	EventDate = []string{"date", "origin_date", "event_date"}
	Magnitude = []string{"magnitude", "mag", "mw", "mww", "mb", "ml"}
)

func inDegrees(positive string, names ...string) []string {
	all := slices.Clone(names)
	for _, name := range names {
		all = append(all, name+"_deg", name+"_deg_"+positive, name+"_"+positive, name+"_dd", name+"_wgs84", name+"_decimal_deg")
	}
	return all
}

// Has reports whether the table has a column of one of the names.
func Has(t *table.Table, names ...string) bool { return t.Column(names...).Found() }

// IsEventTable reports whether a header is that of events, even if a column is missing.
func IsEventTable(t *table.Table) bool {
	place := Has(t, Latitude...) || Has(t, Longitude...)
	when := Has(t, EventTime...) || Has(t, EventDate...) || Has(t, "year") && Has(t, "month")
	size := Has(t, Magnitude...)
	if Has(t, Station...) || Has(t, "channel", "elevation", "elevation_m") {
		return place && when && size
	}
	return place && (when || size || Has(t, "event_id")) || when && size
}

// FindPosition returns the columns of latitude and longitude.
func FindPosition(t *table.Table) (latitude, longitude table.Column, err error) {
	latitude, longitude = t.Column(Latitude...), t.Column(Longitude...)
	if !latitude.Found() {
		_, err = t.Require(Latitude[:2]...)
	} else if !longitude.Found() {
		_, err = t.Require(Longitude[:2]...)
	}
	return latitude, longitude, err
}

// A Length is a column of lengths and the power of ten that converts them.
type Length struct {
	table.Column
	Power int
}

// FindLength looks for a column in the unit ("m" or "km"), in the other of the
// two, or without a unit, which means the first. Any other unit is an error, as
// the column would otherwise pass as absent.
func FindLength(name string, t *table.Table, unit string, names ...string) (Length, error) {
	other, power := "km", 3
	if unit == "km" {
		other, power = "m", -3
	}
	for _, base := range names {
		if column := t.Column(base+"_"+unit, base+"_in_"+unit, base+"_"+unit+"_asl"); column.Found() {
			return Length{column, 0}, nil
		}
		if column := t.Column(base+"_"+other, base+"_in_"+other); column.Found() {
			return Length{column, power}, nil
		}
		if column := t.Column(base); column.Found() {
			return Length{column, 0}, nil
		}
	}
	for _, heading := range t.Header() {
		for _, base := range names {
			rest, ok := strings.CutPrefix(strings.ToLower(heading), base)
			if rest = strings.TrimLeft(rest, " _"); ok && (strings.IndexAny(rest, "([/") == 0 || slices.Contains([]string{"ft", "feet", "mi", "miles", "cm"}, rest)) {
				return Length{}, fmt.Errorf("%s: column %s: the unit must be m or km", name, heading)
			}
		}
	}
	return Length{Column: t.Column(names[0])}, nil
}

// A Row reads the cells of one table row, and keeps the first error.
type Row struct {
	Fields
	Index int
}

// Number reads a cell that may be absent.
func (r *Row) Number(column table.Column) *float64 {
	value, err := column.OptionalFloat(r.Index)
	r.Keep(err)
	return value
}

// Length reads a cell that may be absent, and converts it.
func (r *Row) Length(column Length) *float64 { return Scaled(r.Number(column.Column), column.Power) }

// Time reads a cell that may be absent.
func (r *Row) Time(column table.Column) time.Time {
	at, err := column.OptionalTime(r.Index)
	r.Keep(err)
	return at
}

// Degrees reads a coordinate. It may be in degrees, minutes and seconds, and may
// start or end with one of two hemisphere letters, the positive one first.
func (r *Row) Degrees(column table.Column, hemispheres string) float64 {
	value, err := column.Float(r.Index)
	if err == nil {
		return value
	}
	value, ok := parseAngle(strings.ToUpper(column.Text(r.Index)), hemispheres)
	if !ok || !column.InPlace(r.Index) {
		r.Keep(err)
	}
	return value
}

var anglePattern = sync.OnceValue(func() *regexp.Regexp {
	const number = `(\d+(?:[.,]\d+)?)`
	return regexp.MustCompile(`^([-+−NSEW]?) *` + number + ` *(?:[°º] *(?:` + number + ` *['′’] *(?:` + number + ` *(?:["″”]|'') *)?)?)?([NSEW]?)$`)
})

func parseAngle(text, hemispheres string) (degrees float64, ok bool) {
	m := anglePattern().FindStringSubmatch(text)
	if m == nil || m[1] != "" && m[5] != "" || m[0] == m[1]+m[2] && !strings.ContainsAny(m[1], "NSEW") {
		return 0, false
	}
	for i, part := range m[2:5] {
		if part == "" {
			break
		}
		value, _ := strconv.ParseFloat(strings.Replace(part, ",", ".", 1), 64) // the pattern has seen it
		if i > 0 && (value >= 60 || strings.ContainsAny(m[1+i], ".,")) {
			return 0, false
		}
		degrees += value / math.Pow(60, float64(i))
	}
	switch m[1] + m[5] {
	case "", "+", hemispheres[:1]:
		return degrees, true
	case "-", "−", hemispheres[1:]:
		return -degrees, true
	}
	return 0, false
}
