package store

import (
	"context"
	"database/sql"
	"errors"
	"math"
	"reflect"
	"time"

	"seisd/seis"
)

const epochColumns = `network, station, location, channel, start_us, end_us,
	latitude_deg, longitude_deg, elevation_m, depth_m, azimuth_deg, dip_deg, rate_hz`

func epochTargets(s *seis.Station) []any {
	return []any{&s.ID.Network, &s.ID.Station, &s.ID.Location, &s.ID.Channel, (*micros)(&s.Start), (*micros)(&s.End),
		&s.LatitudeDeg, &s.LongitudeDeg, &s.ElevationM, &s.DepthM, &s.AzimuthDeg, &s.DipDeg, &s.RateHz}
}

func microsOr(t time.Time, open int64) int64 {
	if t.IsZero() {
		return open
	}
	return t.UnixMicro()
}

// saveStations takes an epoch with a known channel and start as its revision.
func saveStations(ctx context.Context, tx *sql.Tx, messages []Message, saved *Saved) error {
	earliest := int64(math.MaxInt64)
	for _, m := range messages {
		for _, epoch := range m.Stations {
			isNews, err := saveEpoch(ctx, tx, epoch, m.Received)
			if err != nil {
				return err
			}
			if isNews {
				saved.Stations++
				earliest = min(earliest, microsOr(epoch.Start, math.MinInt64))
			}
		}
	}
	if saved.Stations == 0 {
		return nil
	}
	return touchEvents(ctx, tx, `time_us >= ?`, earliest)
}

func saveEpoch(ctx context.Context, tx *sql.Tx, e seis.Station, received time.Time) (isNews bool, err error) {
	key := []any{e.ID.Network, e.ID.Station, e.ID.Location, e.ID.Channel, microsOr(e.Start, math.MinInt64)}
	before, err := one(ctx, tx, epochTargets, `SELECT `+epochColumns+` FROM epochs
		WHERE (network, station, location, channel, start_us) = (?, ?, ?, ?, ?)`, key...)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return false, err
	}
	after, err := one(ctx, tx, epochTargets, `INSERT INTO epochs VALUES (?, ?, ?, ?, ?, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)
		ON CONFLICT DO UPDATE SET (end_us, latitude_deg, longitude_deg, elevation_m, depth_m, azimuth_deg, dip_deg, rate_hz, received_us)
		= (?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14) WHERE received_us <= ?14 RETURNING `+epochColumns,
		append(key, microsOr(e.End, math.MaxInt64), e.LatitudeDeg, e.LongitudeDeg, e.ElevationM, e.DepthM, e.AzimuthDeg, e.DipDeg, e.RateHz, micros(received))...)
	if errors.Is(err, ErrNotFound) { // a later version is stored
		return false, nil
	}
	return !reflect.DeepEqual(before, after), err
}

// Stations returns the epochs that overlap a span, by id and start.
func (s *Store) Stations(ctx context.Context, span Span) ([]seis.Station, error) {
	return all(ctx, s.reader, epochTargets, `SELECT `+epochColumns+` FROM epochs WHERE end_us > ? AND start_us <= ?
		ORDER BY network, station, location, channel, start_us`, microsOr(span.Start, math.MinInt64), microsOr(span.End, math.MaxInt64))
}
