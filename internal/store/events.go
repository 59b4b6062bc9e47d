package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"regexp"
	"strings"
	"time"

	"seisd/seis"
)

// The states of an event. Done and Failed are states of a job too.
const (
	Waiting    = "waiting"
	Skipped    = "skipped"
	Processing = "processing"
	Done       = "done"
	Failed     = "failed"
)

// An Event is an earthquake and how far its processing has come.
type Event struct {
	ID            string    `json:"id" doc:"Safe in a URL."`
	SourceID      string    `json:"source_id" doc:"The catalogue's own id."`
	Time          time.Time `json:"time"`
	LatitudeDeg   float64   `json:"latitude_deg"`
	LongitudeDeg  float64   `json:"longitude_deg"`
	DepthKm       *float64  `json:"depth_km"`
	Magnitude     *float64  `json:"magnitude"`
	MagnitudeType string    `json:"magnitude_type"`
	Region        string    `json:"region"`
	State         string    `json:"state" enum:"waiting,skipped,processing,done,failed"`
	Reason        string    `json:"reason" doc:"Why it waits, was skipped or failed, or has no delays."`
}

// Origin returns the event under its URL-safe id.
func (e Event) Origin() seis.Event {
	return seis.Event{ID: e.ID, Time: e.Time, LatitudeDeg: e.LatitudeDeg, LongitudeDeg: e.LongitudeDeg,
		DepthKm: e.DepthKm, Magnitude: e.Magnitude, MagnitudeType: e.MagnitudeType, Region: e.Region}
}

const eventColumns = `id, source_id, time_us, latitude_deg, longitude_deg, depth_km, magnitude, magnitude_type, region, state, reason`

func eventTargets(e *Event) []any {
	return []any{&e.ID, &e.SourceID, (*micros)(&e.Time), &e.LatitudeDeg, &e.LongitudeDeg, &e.DepthKm, &e.Magnitude,
		&e.MagnitudeType, &e.Region, &e.State, &e.Reason}
}

func saveEvents(ctx context.Context, tx *sql.Tx, messages []Message, saved *Saved) error {
	for _, m := range messages {
		for _, e := range m.Events {
			id, err := eventID(ctx, tx, e)
			if err != nil {
				return err
			}
			written, err := changed(tx.ExecContext(ctx, `INSERT INTO events (id, source_id, time_us, latitude_deg, longitude_deg,
				depth_km, magnitude, magnitude_type, region, received_us) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
				ON CONFLICT (id) DO UPDATE SET (time_us, latitude_deg, longitude_deg, depth_km, magnitude, magnitude_type, region, received_us)
				= (?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10) WHERE received_us <= ?10`,
				id, e.ID, e.Time.UnixMicro(), e.LatitudeDeg, e.LongitudeDeg, e.DepthKm, e.Magnitude, e.MagnitudeType, e.Region, micros(m.Received)))
			if err == nil && written > 0 {
				saved.Events++
				err = touchEvents(ctx, tx, `id = ?`, id)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// eventID returns the id under which an event is or will be stored: the last
// part of the catalogue's id, with a hash added if another earthquake has that.
// A catalogue's text and QuakeML forms of one event so meet under one id.
func eventID(ctx context.Context, tx *sql.Tx, e seis.Event) (string, error) {
	const sameEarthquake = time.Minute
	id, err := one(ctx, tx, itself[string], `SELECT id FROM events WHERE source_id = ?`, e.ID)
	if !errors.Is(err, ErrNotFound) {
		return id, err
	}
	id = shortID(e.ID)
	holder, err := one(ctx, tx, eventTargets, `SELECT `+eventColumns+` FROM events WHERE id = ?`, id)
	if errors.Is(err, ErrNotFound) {
		return id, nil
	}
	if holder.Time.Sub(e.Time).Abs() > sameEarthquake || lastPart(holder.SourceID) != lastPart(e.ID) {
		digest := sha256.Sum256([]byte(e.ID))
		id += "-" + hex.EncodeToString(digest[:6])
	}
	return id, err
}

// lastPart is the eventid of a query, or else what follows the last slash.
func lastPart(sourceID string) string {
	if _, value, found := strings.Cut(sourceID, "eventid="); found {
		value, _, _ = strings.Cut(value, "&")
		return value
	}
	sourceID = strings.TrimRight(sourceID, "/")
	return strings.TrimSuffix(sourceID[strings.LastIndexAny(sourceID, "/=")+1:], ".quakeml")
}

var unsafeInURL = regexp.MustCompile(`[^A-Za-z0-9_]+`)

func shortID(sourceID string) string {
	id := unsafeInURL.ReplaceAllString(lastPart(sourceID), "-")
	if id = strings.Trim(id[:min(len(id), 64)], "-"); id == "" {
		return "event"
	}
	return id
}

// Event returns the event with that id, or with that id in its catalogue.
func (s *Store) Event(ctx context.Context, id string) (Event, error) {
	return one(ctx, s.reader, eventTargets, `SELECT `+eventColumns+` FROM events WHERE id = ?1 OR source_id = ?1 ORDER BY id != ?1`, id)
}

// An EventQuery chooses events. Its zero fields choose all.
type EventQuery struct {
	IDs                []string // patterns with * and ?
	State              string
	Time               Span
	DepthKm, Magnitude Range
	// AfterTime and AfterID are those of the last event of the page before.
	AfterTime time.Time
	AfterID   string
}

// Events lists them newest first.
func (s *Store) Events(ctx context.Context, q EventQuery, limit int) ([]Event, error) {
	var where conditions
	where.matching("id", q.IDs)
	where.during("time_us", q.Time)
	where.within("depth_km", q.DepthKm)
	where.within("magnitude", q.Magnitude)
	if q.State != "" {
		where.add("state = ?", q.State)
	}
	if q.AfterID != "" {
		where.add("(time_us, id) < (?, ?)", q.AfterTime.UnixMicro(), q.AfterID)
	}
	clause, args := where.then("ORDER BY time_us DESC, id DESC LIMIT ?", limit)
	return all(ctx, s.reader, eventTargets, `SELECT `+eventColumns+` FROM events`+clause, args...)
}
