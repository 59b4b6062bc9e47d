// Package event reads earthquake catalogues: QuakeML, FDSN event text, GeoJSON,
// NDK, USGS CSV and other plain tables.
package event

import (
	"errors"
	"fmt"
	"math"

	"seisd/internal/format/internal/catalog"
	"seisd/internal/format/internal/xmltree"
	"seisd/internal/format/table"
	"seisd/seis"
)

type list = catalog.List[seis.Event]

var exact = catalog.Exact[seis.Event]{
	Title: "#seisd events 1",
	Fields: func(e *seis.Event) []any {
		return []any{&e.ID, &e.Time, &e.LatitudeDeg, &e.LongitudeDeg, &e.DepthKm, &e.Magnitude, &e.MagnitudeType, &e.Region}
	},
	Check: check,
}

const maxIDBytes = 1000

func check(e seis.Event) error {
	switch {
	case e.Time.IsZero():
		return errors.New("no origin time")
	case len(e.ID) > maxIDBytes:
		return fmt.Errorf("the id is longer than %d bytes", maxIDBytes)
	case e.Time.Year() < 0 || e.Time.Year() > 9999:
		return fmt.Errorf("the origin time is in the year %d", e.Time.Year())
	case e.DepthKm != nil && !(*e.DepthKm >= -100 && *e.DepthKm <= 1000):
		return fmt.Errorf("depth %g km is not between -100 and 1000: is it in another unit?", *e.DepthKm)
	case e.Magnitude != nil && !(math.Abs(*e.Magnitude) <= 12):
		return fmt.Errorf("magnitude %g is not between -12 and 12", *e.Magnitude)
	}
	return catalog.CheckPosition(e.LatitudeDeg, e.LongitudeDeg)
}

// Read returns a file's events in its order, and a problem for each one that
// is left out. The error is for a file of which nothing can be used. An event
// without an id is named after its time. The name is for messages only.
func Read(name string, data []byte) (events []seis.Event, problems []error, err error) {
	text, err := catalog.Decode(name, data)
	if err != nil {
		return nil, nil, err
	}
	var found list
	switch root := xmltree.Root(text); {
	case exact.Is(text):
		exact.Read(&found, name, text)
		return found.Result(name)
	case isQuakeML(root):
		readQuakeML(&found, name, text, root)
	case root != "":
		return nil, nil, fmt.Errorf("%s: not QuakeML: the root element is %.40s, not quakeml", name, root)
	case isJSON(text):
		found.Problem(readGeoJSON(&found, name, text))
	case isNDK(text):
		readNDK(&found, name, text)
	default:
		found.Problem(readTable(&found, name, text))
	}
	events, problems, err = found.Result(name)
	nameEvents(events)
	return events, problems, err
}

// nameEvents gives ids to events without. Those that share a time also get their place.
func nameEvents(events []seis.Event) {
	uses := map[string]int{}
	for _, event := range events {
		if event.ID == "" {
			uses[catalog.EventID(event.Time)]++
		}
	}
	for i := range events {
		if event := &events[i]; event.ID == "" {
			if event.ID = catalog.EventID(event.Time); uses[event.ID] > 1 {
				event.ID += fmt.Sprintf("_%g_%g", event.LatitudeDeg, event.LongitudeDeg)
			}
		}
	}
}

// add checks an event whose fields were read with the given error.
func add(found *list, place string, event seis.Event, err error) {
	if err == nil {
		err = check(event)
	}
	if err != nil && event.ID != "" {
		err = fmt.Errorf("event %.200s: %w", event.ID, err)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", place, err)
	}
	found.Add(event, err)
}

// Write returns text from which [Read] gives the same events, whatever their ids.
func Write(events []seis.Event) []byte { return exact.Write(events) }

// Is reports whether data look like an event file, even a faulty one.
func Is(data []byte) bool {
	head := catalog.Head(data)
	switch root := xmltree.Root(head); {
	case root != "":
		return isQuakeML(root)
	case isJSON(head):
		return isGeoJSON(head)
	case exact.Is(head), isNDK(head):
		return true
	}
	t, err := table.Read("", head)
	return err == nil && (catalog.IsEventTable(t) || isBareFDSN(t))
}
