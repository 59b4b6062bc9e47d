package store

import (
	"context"
	"time"
)

// A Displaced is a channel's arrival that a run found beyond its largest lag.
type Displaced struct {
	ID                  string
	DelayS, Correlation float64
	Polarity            int
}

// A Measurement is an accepted or a displaced delay.
type Measurement struct {
	ID              string   `json:"-"`
	Phase           string   `json:"phase"`
	BackAzimuthDeg  float64  `json:"back_azimuth_deg"`
	DistanceDeg     float64  `json:"distance_deg"`
	RayParamSPerDeg float64  `json:"ray_param_s_per_deg"`
	DelayS          float64  `json:"delay_s"`
	ErrorS          *float64 `json:"error_s"`
	Correlation     float64  `json:"correlation"`
	Polarity        int      `json:"polarity"`
	Displaced       bool     `json:"displaced" doc:"The arrival lay beyond the largest lag."`
}

const (
	measurementColumns = `d.id, d.phase, d.back_azimuth_deg, d.distance_deg, d.ray_param_s_per_deg, coalesce(f.delay_s, d.delay_s),
		iif(f.run IS NULL, d.error_s, NULL), coalesce(f.correlation, d.correlation), coalesce(f.polarity, d.polarity), f.run IS NOT NULL`
	measurementTables = ` delays d LEFT JOIN displaced f ON f.run = d.run AND f.id = d.id`
	isMeasured        = `(d.accepted OR f.run IS NOT NULL)`
)

func measurementTargets(m *Measurement) []any {
	return []any{&m.ID, &m.Phase, &m.BackAzimuthDeg, &m.DistanceDeg, &m.RayParamSPerDeg, &m.DelayS, &m.ErrorS, &m.Correlation, &m.Polarity, &m.Displaced}
}

// Measurements returns a run's, by channel.
func (s *Store) Measurements(ctx context.Context, run ID) ([]Measurement, error) {
	return all(ctx, s.reader, measurementTargets, `SELECT `+measurementColumns+` FROM`+measurementTables+` WHERE d.run = ? AND `+isMeasured+` ORDER BY d.id`, run)
}

// A NewestRun is an event's newest in one band.
type NewestRun struct {
	EventID   string    `json:"event_id"`
	EventTime time.Time `json:"event_time"`
	Run       ID        `json:"run"`
}

func newestRunTargets(r *NewestRun) []any { return []any{&r.EventID, (*micros)(&r.EventTime), &r.Run} }

// NewestRuns lists those of a band that found a coherent arrival, in no order.
func (s *Store) NewestRuns(ctx context.Context, band Band) ([]NewestRun, error) {
	return all(ctx, s.reader, newestRunTargets, `SELECT e.id, r.time_us, r.job FROM runs r INDEXED BY coherent_runs CROSS JOIN events e ON e.key = r.event
		WHERE r.newest AND r.low_hz = ? AND r.high_hz = ? AND r.accepted > 0 AND r.summary ->> 'coherent'`, band[0], band[1])
}

// A RunMeasurement is a measurement with its event.
type RunMeasurement struct {
	NewestRun
	Measurement
}

// ChannelMeasurements lists a channel's in each event's newest run of a band,
// newest event first, after the given run unless that is zero.
func (s *Store) ChannelMeasurements(ctx context.Context, id string, band Band, span Span, after NewestRun, limit int) ([]RunMeasurement, error) {
	var where conditions
	where.add("r.newest AND r.low_hz = ? AND r.high_hz = ? AND d.run = r.job AND d.id = ? AND "+isMeasured, band[0], band[1], id)
	where.during("r.time_us", span)
	if after.Run != 0 {
		where.add("(r.time_us, r.job) < (?, ?)", after.EventTime.UnixMicro(), after.Run)
	}
	clause, args := where.then("ORDER BY r.time_us DESC, r.job DESC LIMIT ?", limit)
	return all(ctx, s.reader, func(m *RunMeasurement) []any {
		return append(newestRunTargets(&m.NewestRun), measurementTargets(&m.Measurement)...)
	},
		`SELECT e.id, r.time_us, r.job, `+measurementColumns+`
		FROM runs r INDEXED BY newest_runs CROSS JOIN events e ON e.key = r.event CROSS JOIN`+measurementTables+clause, args...)
}

// RunsAreComing reports whether a job that will make a run is queued or running.
func (s *Store) RunsAreComing(ctx context.Context) (bool, error) {
	return one(ctx, s.reader, itself[bool], `SELECT EXISTS (SELECT 1 FROM jobs INDEXED BY jobs_by_state
		WHERE state IN ('queued', 'running') AND event IS NOT NULL AND kind = 'align')`)
}
