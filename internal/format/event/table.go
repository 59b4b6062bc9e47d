package event

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"seisd/internal/format/internal/catalog"
	"seisd/internal/format/table"
	"seisd/seis"
)

type columns struct {
	id, latitude, longitude, magnitude, magnitudeType, region table.Column
	depth                                                     catalog.Length

	// The time is in one column, in a date and a clock, or in parts from year to second.
	date, clock table.Column
	parts       [6]table.Column
}

// isBareFDSN recognises FDSN text that has lost its header.
func isBareFDSN(t *table.Table) bool {
	if t.Header() != nil || t.Width() != 13 && t.Width() != 14 {
		return false
	}
	_, err := t.At(1).Time(0)
	return err == nil && strings.Contains(t.At(1).Text(0), "T")
}

func findColumns(name string, t *table.Table) (columns, error) {
	if isBareFDSN(t) {
		return columns{
			id: t.At(0), date: t.At(1), latitude: t.At(2), longitude: t.At(3), depth: catalog.Length{Column: t.At(4)},
			magnitudeType: t.At(9), magnitude: t.At(10), region: t.At(12),
		}, nil
	}
	c := columns{
		id:            t.Column("event_id", "source_id", "id", "evid", "public_id", "event"),
		magnitude:     t.Column(catalog.Magnitude...),
		magnitudeType: t.Column("magnitude_type", "mag_type"),
		region:        t.Column("event_location_name", "place", "region", "region_name", "location_name", "location", "description"),
	}
	var errs [3]error
	errs[0] = c.findTime(t)
	c.latitude, c.longitude, errs[1] = catalog.FindPosition(t)
	c.depth, errs[2] = catalog.FindLength(name, t, "km", "depth", "dep", "evdp", "event_depth", "origin_depth", "focal_depth")
	return c, cmp.Or(errs[:]...)
}

func (c *columns) findTime(t *table.Table) error {
	c.date, c.clock = t.Column(catalog.EventDate...), t.Column(catalog.EventTime...)
	if c.date.Found() || c.clock.Found() {
		return nil
	}
	if !catalog.Has(t, "year") {
		_, err := t.Require("time", "origin_time")
		return err
	}
	for i, names := range [6][]string{{"year"}, {"month", "mo"}, {"day", "dy"}, {"hour", "hr"}, {"minute", "min", "mi"}, {"second", "sec", "seconds"}} {
		var err error
		if c.parts[i], err = t.Require(names...); err != nil {
			return err
		}
	}
	return nil
}

func readTable(found *list, name string, text []byte) error {
	t, err := table.ReadAtMost(name, text, catalog.MaxEntries)
	if err != nil {
		return err
	}
	c, err := findColumns(name, t)
	if err != nil {
		return err
	}
	for index := range t.Len() {
		row := catalog.Row{Index: index}
		event := seis.Event{
			ID: c.id.Text(index), MagnitudeType: c.magnitudeType.Text(index), Region: c.region.Text(index),
			LatitudeDeg: row.Degrees(c.latitude, "NS"), LongitudeDeg: row.Degrees(c.longitude, "EW"),
			DepthKm: row.Length(c.depth), Magnitude: row.Number(c.magnitude),
		}
		event.Time, err = c.originTime(index)
		if row.Keep(err); row.Err != nil {
			found.Problem(row.Err)
		} else {
			add(found, fmt.Sprintf("%s:%d", name, t.Line(index)), event, nil)
		}
	}
	return nil
}

func (c columns) originTime(row int) (time.Time, error) {
	if c.parts[0].Found() {
		return c.timeFromParts(row)
	}
	whole := c.date
	if c.clock.Found() {
		whole = c.clock
	}
	at, err := whole.Time(row)
	if err != nil && c.date.Found() && c.clock.Found() {
		return c.date.TimeWith(row, c.clock)
	}
	// Midnight in its place would give plausible, wrong predictions.
	if text := whole.Text(row); err == nil && !strings.Contains(text, ":") && countDigits(text) <= len("20240131") {
		return at, whole.Errorf(row, "%q has no time of day", text)
	}
	return at, err
}

func countDigits(text string) int {
	count := 0
	for _, r := range text {
		if r >= '0' && r <= '9' {
			count++
		}
	}
	return count
}

func (c columns) timeFromParts(row int) (time.Time, error) {
	var values [6]float64
	for i, bounds := range [6][2]float64{{100, 9999}, {1, 12}, {1, 31}, {0, 23}, {0, 59}, {0, 61}} {
		value, err := c.parts[i].Float(row)
		if err != nil {
			return time.Time{}, err
		}
		if value < bounds[0] || value > bounds[1] || i < 5 && value != math.Trunc(value) {
			return time.Time{}, c.parts[i].Errorf(row, "%g is out of range, or not whole", value)
		}
		values[i] = value
	}
	at := time.Date(int(values[0]), time.Month(values[1]), int(values[2]), int(values[3]), int(values[4]), 0, 0, time.UTC)
	if at.Day() != int(values[2]) {
		return at, c.parts[2].Errorf(row, "the month has no day %g", values[2])
	}
	return at.Add(seis.Seconds(values[5])), nil
}
