package store

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"strings"
	"time"

	"seisd/seis"
)

// A Band is the low and the high corner of a pass band, in hertz.
type Band [2]float64

// A Run is one alignment of an event. It never changes.
type Run struct {
	ID          ID              `json:"id" doc:"Also the id of its job, which holds its figures."`
	Created     time.Time       `json:"created"`
	Automatic   bool            `json:"automatic" doc:"False if it was asked for."`
	Band        Band            `json:"band"`
	Seed        uint64          `json:"seed"`
	Version     string          `json:"version" doc:"Of seisd."`
	Params      json.RawMessage `json:"params"`
	Summary     json.RawMessage `json:"summary"`
	Warnings    json.RawMessage `json:"warnings"`
	Corrections json.RawMessage `json:"corrections" doc:"Those that were applied, as they then stood."`
}

// A NewRun is the result of an event's job. The Run's first three fields come
// from the job, and its seed from its parameters.
type NewRun struct {
	Run
	Origin    seis.Event // as the run used it; it has a depth
	Verdict   string     // why no channel was accepted
	Delays    []SitedDelay
	Displaced []Displaced
}

// A Delay is one channel's row of a run.
type Delay struct {
	ID             string   `json:"id"`
	DistanceDeg    *float64 `json:"distance_deg"`
	BackAzimuthDeg *float64 `json:"back_azimuth_deg"`
	Phase          *string  `json:"phase"`
	PredictedS     *float64 `json:"predicted_s" doc:"Travel time."`
	DelayS         *float64 `json:"delay_s" doc:"Measured minus predicted, zero mean over the accepted channels. No answer unless accepted."`
	ErrorS         *float64 `json:"error_s" doc:"One standard deviation."`
	Correlation    *float64 `json:"correlation"`
	SNR            *float64 `json:"snr"`
	Polarity       *int     `json:"polarity"`
	Accepted       bool     `json:"accepted"`
	Reason         *string  `json:"reason"`
}

// A SitedDelay adds where the channel stood and how steeply the wave came.
type SitedDelay struct {
	Delay
	LatitudeDeg     *float64 `json:"latitude_deg"`
	LongitudeDeg    *float64 `json:"longitude_deg"`
	ElevationM      *float64 `json:"elevation_m"`
	RayParamSPerDeg *float64 `json:"ray_param_s_per_deg"`
}

// An EventDelay adds the run, and the event as that run knew it.
type EventDelay struct {
	EventID           string    `json:"event_id"`
	EventTime         time.Time `json:"event_time"`
	EventLatitudeDeg  float64   `json:"event_latitude_deg"`
	EventLongitudeDeg float64   `json:"event_longitude_deg"`
	DepthKm           float64   `json:"depth_km"`
	Magnitude         *float64  `json:"magnitude"`
	Run               ID        `json:"run"`
	SitedDelay
}

const delayColumns = `d.id, d.distance_deg, d.back_azimuth_deg, d.phase, d.predicted_s, d.delay_s, d.error_s, d.correlation, d.snr,
	d.polarity, d.accepted, d.reason`

func delayTargets(d *Delay) []any {
	return []any{&d.ID, &d.DistanceDeg, &d.BackAzimuthDeg, &d.Phase, &d.PredictedS, &d.DelayS, &d.ErrorS, &d.Correlation, &d.SNR,
		&d.Polarity, &d.Accepted, &d.Reason}
}

func sitedTargets(d *SitedDelay) []any {
	return append(delayTargets(&d.Delay), &d.LatitudeDeg, &d.LongitudeDeg, &d.ElevationM, &d.RayParamSPerDeg)
}

func addRun(ctx context.Context, tx *sql.Tx, job ID, event int64, run NewRun) error {
	accepted := 0
	for _, delay := range run.Delays {
		if delay.Accepted {
			accepted++
		}
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO runs VALUES (?, ?, ?, ?, 1, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, NULL, NULL, NULL)`,
		job, event, run.Band[0], run.Band[1], run.Origin.Time.UnixMicro(), run.Origin.LatitudeDeg, run.Origin.LongitudeDeg, run.Origin.DepthKm,
		accepted, run.Verdict, run.Version, string(run.Params), string(run.Summary), string(run.Warnings), cmp.Or(string(run.Corrections), "[]"))
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `UPDATE runs SET newest = (job = (SELECT max(job) FROM runs WHERE event = ?1 AND low_hz = ?2 AND high_hz = ?3))
		WHERE event = ?1 AND low_hz = ?2 AND high_hz = ?3`, event, run.Band[0], run.Band[1])
	if err != nil {
		return err
	}
	insert, err := tx.PrepareContext(ctx, `INSERT INTO delays VALUES (?`+strings.Repeat(", ?", len(sitedTargets(new(SitedDelay))))+`)`)
	if err != nil {
		return err
	}
	defer insert.Close()
	ctx = context.WithoutCancel(ctx) // the driver watches a context with a goroutine a row
	for i := range run.Delays {
		if _, err := insert.ExecContext(ctx, append([]any{job}, sitedTargets(&run.Delays[i])...)...); err != nil {
			return err
		}
	}
	for _, d := range run.Displaced {
		if _, err := tx.ExecContext(ctx, `INSERT INTO displaced VALUES (?, ?, ?, ?, ?)`, job, d.ID, d.DelayS, d.Correlation, d.Polarity); err != nil {
			return err
		}
	}
	if _, err := tx.ExecContext(ctx, `INSERT OR IGNORE INTO delay_ids SELECT id FROM delays WHERE run = ?`, job); err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `UPDATE runs SET (min_distance_deg, max_distance_deg, min_back_azimuth_deg, max_back_azimuth_deg) =
		(SELECT min(distance_deg), max(distance_deg), min(back_azimuth_deg), max(back_azimuth_deg) FROM delays WHERE run = ?1) WHERE job = ?1`, job)
	return err
}

// A RunQuery chooses among an event's runs. Its zero fields choose all.
type RunQuery struct {
	ID, BelowID ID
	Band        Band
}

// Runs lists an event's runs, newest first.
func (s *Store) Runs(ctx context.Context, eventID string, q RunQuery, limit int) ([]Run, error) {
	var where conditions
	where.add("r.event = (SELECT key FROM events WHERE id = ?) AND r.job < ?", eventID, orNewest(q.BelowID))
	if q.ID != 0 {
		where.add("r.job = ?", q.ID)
	}
	if q.Band != (Band{}) {
		where.add("r.low_hz = ? AND r.high_hz = ?", q.Band[0], q.Band[1])
	}
	clause, args := where.then("ORDER BY r.job DESC LIMIT ?", limit)
	return all(ctx, s.reader, func(r *Run) []any {
		return []any{&r.ID, (*micros)(&r.Created), &r.Automatic, &r.Band[0], &r.Band[1], &r.Seed, &r.Version,
			(*[]byte)(&r.Params), (*[]byte)(&r.Summary), (*[]byte)(&r.Warnings), (*[]byte)(&r.Corrections)}
	}, `SELECT r.job, j.finished_us, j.basis != '', r.low_hz, r.high_hz, coalesce(r.params -> 'seed', '0'), r.version, r.params, r.summary, r.warnings, r.corrections
		FROM runs r JOIN jobs j ON j.key = r.job`+clause, args...)
}

// RunDelays returns all rows of a run, by channel.
func (s *Store) RunDelays(ctx context.Context, run ID) ([]Delay, error) {
	return all(ctx, s.reader, delayTargets, `SELECT `+delayColumns+` FROM delays d WHERE run = ? ORDER BY id`, run)
}

// A DelayQuery chooses rows of each event's newest run in one band.
type DelayQuery struct {
	Band             Band
	Channels, Events []string // patterns with * and ?
	Accepted         *bool
	Time             Span
	// BackAzimuthDeg runs clockwise from Min to Max, through north if Min is greater.
	DistanceDeg, BackAzimuthDeg, DepthKm, Magnitude Range
	// AfterTime, AfterRun and AfterID are those of the last row of the page before.
	AfterTime time.Time
	AfterRun  ID
	AfterID   string
}

// Delays lists rows by event, newest first, and by channel.
func (s *Store) Delays(ctx context.Context, q DelayQuery, limit int) ([]EventDelay, error) {
	where := delayConditions(q)
	if matches, err := s.matchDelayIDs(ctx, where, q.Channels); err != nil || !matches {
		return []EventDelay{}, err
	}
	clause, args := where.then("ORDER BY r.time_us DESC, r.job DESC, d.id LIMIT ?", limit)
	return all(ctx, s.reader, func(d *EventDelay) []any {
		return append([]any{&d.EventID, (*micros)(&d.EventTime), &d.EventLatitudeDeg, &d.EventLongitudeDeg, &d.DepthKm, &d.Magnitude, &d.Run},
			sitedTargets(&d.SitedDelay)...)
	}, `SELECT e.id, r.time_us, r.latitude_deg, r.longitude_deg, r.depth_km, e.magnitude, r.job, `+delayColumns+`,
		d.latitude_deg, d.longitude_deg, d.elevation_m, d.ray_param_s_per_deg
		FROM runs r INDEXED BY newest_runs CROSS JOIN events e ON e.key = r.event CROSS JOIN delays d ON d.run = r.job`+clause, args...)
}

// matchDelayIDs looks a few channels up in each run, and picks many out of its rows.
func (s *Store) matchDelayIDs(ctx context.Context, where *conditions, patterns []string) (matches bool, err error) {
	const few = 32
	if len(patterns) == 0 {
		return true, nil
	}
	var named conditions
	named.matching("id", patterns)
	clause, args := named.then("LIMIT ?", few+1)
	ids, err := all(ctx, s.reader, itself[any], `SELECT id FROM delay_ids`+clause, args...)
	if len(ids) > few {
		where.matching("d.id", patterns)
	} else {
		where.add("d.id IN ("+strings.TrimSuffix(strings.Repeat("?, ", len(ids)), ", ")+")", ids...)
	}
	return len(ids) > 0, err
}

func delayConditions(q DelayQuery) *conditions {
	where := new(conditions)
	where.add("r.newest AND r.low_hz = ? AND r.high_hz = ?", q.Band[0], q.Band[1])
	if len(q.Events) > 0 {
		var named conditions
		named.matching("id", q.Events)
		clause, args := named.then("")
		where.add("r.event IN (SELECT key FROM events"+clause+")", args...)
	}
	where.during("r.time_us", q.Time)
	where.within("d.distance_deg", q.DistanceDeg)
	where.overlapping("r.min_distance_deg", "r.max_distance_deg", q.DistanceDeg)
	where.within("r.depth_km", q.DepthKm)
	where.within("e.magnitude", q.Magnitude)
	if from, to := q.BackAzimuthDeg.Min, q.BackAzimuthDeg.Max; from != nil && to != nil && *from > *to {
		where.add("(d.back_azimuth_deg >= ? OR d.back_azimuth_deg <= ?)", *from, *to)
		where.add("(r.max_back_azimuth_deg >= ? OR r.min_back_azimuth_deg <= ?)", *from, *to)
	} else {
		where.overlapping("r.min_back_azimuth_deg", "r.max_back_azimuth_deg", q.BackAzimuthDeg)
		where.within("d.back_azimuth_deg", q.BackAzimuthDeg)
	}
	if q.Accepted != nil {
		where.add("d.accepted = ?", *q.Accepted)
	}
	if q.AfterRun != 0 {
		where.add("(r.time_us, r.job) <= (?, ?) AND (r.job != ? OR d.id > ?)", q.AfterTime.UnixMicro(), q.AfterRun, q.AfterRun, q.AfterID)
	}
	return where
}
