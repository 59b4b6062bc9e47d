package analysis

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"seisd/internal/figure"
	"seisd/raytrace"
)

func init() {
	register[rayDelaysParams]("raytrace delays", "Ray delays of plane waves through mantle anomalies, by fast marching.")
	register[rayTimesParams]("raytrace times", "First-arrival times at stations through a 2-D or 3-D model.")
	register[rayPathsParams]("raytrace rays", "Rays traced back from the stations, with the early ones marked.")
}

const maxRays = 20_000

// rayModel is the medium and mesh of fast marching.
type rayModel struct {
	mantleAnomalies
	StrikeWidth float64  `json:"strike_width" placeholder:"KM" help:"Standard deviation of the anomalies across the line, km. Unset: they do not change across it."`
	Velocities  File     `json:"velocities" placeholder:"FILE" help:"Gridded P speeds that replace the 1-D earth's: x_km,depth_km,vp_km_s and, in 3-D, y_km."`
	Spacing     *float64 `json:"spacing" placeholder:"KM" help:"Grid spacing, km. Unset: about a million nodes in 2-D, three million in 3-D."`
}

func (p *rayModel) checkModel() error {
	switch {
	case p.StrikeWidth < 0:
		return badParam("strike_width", "must not be negative")
	case p.Spacing != nil && *p.Spacing <= 0:
		return badParam("spacing", "must be positive")
	}
	return p.checkAnomalies()
}

// A traced is the outcome of fast marching for each pattern.
type traced struct {
	medium   raytrace.Medium
	patterns []pattern
	line     *raytrace.Line
	tracings []raytrace.Tracing
	delaysS  [][]float64 // without their means
}

func (p *rayModel) trace(ctx context.Context, env *Env, patterns []pattern, line *raytrace.Line, rays bool) (*traced, error) {
	medium, err := p.medium(env)
	if err != nil {
		return nil, err
	}
	for i := range medium.Anomalies {
		medium.Anomalies[i].StrikeKm = p.StrikeWidth
	}
	if p.Velocities != "" {
		if medium.Grid, err = readVelocityGrid(env, p.Velocities); err != nil {
			return nil, err
		}
	}
	t := &traced{medium, patterns, line, make([]raytrace.Tracing, len(patterns)), make([][]float64, len(patterns))}
	return t, forEachWave(ctx, env, env.gridsAtOnce(p.Spacing != nil), "marching", len(patterns), func(i int, progress func(float64)) (err error) {
		wave := raytrace.Wave{RayParamSPerKm: patterns[i].plane.AlongSPerKm, Source: patterns[i].source, Distant: line != nil}
		options := raytrace.TraceOptions{SpacingKm: givenOr(p.Spacing, 0), Rays: rays, Progress: progress}
		if t.tracings[i], err = raytrace.Trace(ctx, medium, wave, patterns[i].receivers(), options); err != nil {
			return fmt.Errorf("%s: %w", patterns[i].describe(), err)
		}
		t.delaysS[i] = withoutMean(t.tracings[i].DelaysS)
		return nil
	})
}

type raySummary struct {
	Waves     int       `json:"waves"`
	SpacingKm float64   `json:"spacing_km"` // the coarsest
	Nodes     int       `json:"nodes"`      // the most
	Line      []float64 `json:"line,omitempty"`
}

func (t *traced) result(tables ...*Table) *Result {
	summary := raySummary{Waves: len(t.patterns), Line: lineSummary(t.line)}
	for _, tracing := range t.tracings {
		summary.SpacingKm, summary.Nodes = max(summary.SpacingKm, rounded(tracing.SpacingKm, 3)), max(summary.Nodes, tracing.Nodes)
	}
	return &Result{Summary: summary, Tables: tables, Attachments: []Attachment{{"delays.png", func() ([]byte, error) {
		return figure.PNG(1, patternPanel("Ray delays", t.patterns, nil, t.delaysS))
	}}}}
}

type rayDelaysParams struct {
	Points File `json:"points" required:"" placeholder:"FILE" help:"Table of ray_param_s_per_km,x_km. A positive ray parameter comes from +x."`
	rayModel
}

func (p *rayDelaysParams) Check() error {
	if len(p.Anomaly) == 0 && p.Velocities == "" {
		return badParam("anomaly", "is required, unless velocities are given")
	}
	return p.checkModel()
}

func (p *rayDelaysParams) Run(ctx context.Context, env *Env) (*Result, error) {
	patterns, err := readPlanePoints(env, p.Points)
	if err != nil {
		return nil, err
	}
	t, err := p.trace(ctx, env, patterns, nil, false)
	if err != nil {
		return nil, err
	}
	return t.result(planeDelayTable(patterns, t.delaysS)), nil
}

type rayTimesParams struct {
	rayGeometry
	rayModel
}

func (p *rayTimesParams) Check() error {
	if err := p.checkGeometry(); err != nil {
		return err
	}
	return p.checkModel()
}

func (p *rayTimesParams) Run(ctx context.Context, env *Env) (*Result, error) {
	t, err := p.traceAll(ctx, env, false)
	if err != nil {
		return nil, err
	}
	return t.result(t.timeTable()), nil
}

func (p *rayTimesParams) traceAll(ctx context.Context, env *Env, rays bool) (*traced, error) {
	patterns, line, err := p.patterns(ctx, env)
	if err != nil {
		return nil, err
	}
	count := 0
	for _, wave := range patterns {
		count += len(wave.stations)
	}
	if rays && count > maxRays {
		return nil, fmt.Errorf("%s: %d rays are more than the limit of %d; raytrace times takes more", cmp.Or(p.Points, p.Stations), count, maxRays)
	}
	return p.trace(ctx, env, patterns, line, rays)
}

// waveKey says which wave a row belongs to.
type waveKey struct {
	Wave    int     `json:"wave"` // from 1
	EventID *string `json:"event_id"`
	ID      *string `json:"id"`
}

func waveKeyOf(i int, p *pattern, s patternStation) waveKey {
	key := waveKey{Wave: i + 1}
	if p.event != "" {
		key.EventID = &p.event
	}
	if s.id != "" {
		key.ID = &s.id
	}
	return key
}

type rayTimeRow struct {
	waveKey
	XKm        float64 `json:"x_km"`
	YKm        float64 `json:"y_km"`
	DepthKm    float64 `json:"depth_km"`
	TimeS      float64 `json:"time_s"`
	ReferenceS float64 `json:"reference_s"`
	DelayS     float64 `json:"delay_s"`
}

func (t *traced) timeTable() *Table {
	var rows []rayTimeRow
	for i, tracing := range t.tracings {
		for j, s := range t.patterns[i].stations {
			rows = append(rows, rayTimeRow{waveKeyOf(i, &t.patterns[i], s), rounded(s.at.XKm, 4), rounded(s.at.YKm, 4), s.at.DepthKm,
				rounded(tracing.TimesS[j], 5), rounded(tracing.TimesS[j]-tracing.DelaysS[j], 5), rounded(t.delaysS[i][j], 5)})
		}
	}
	return TableOf("times", rows)
}

type rayPathsParams struct{ rayTimesParams }

type rayPointRow struct {
	waveKey
	Ray     int     `json:"ray"` // from 1, through all waves
	Early   bool    `json:"early"`
	XKm     float64 `json:"x_km"`
	YKm     float64 `json:"y_km"`
	DepthKm float64 `json:"depth_km"`
}

func (p *rayPathsParams) Run(ctx context.Context, env *Env) (*Result, error) {
	t, err := p.traceAll(ctx, env, true)
	if err != nil {
		return nil, err
	}
	var rows []rayPointRow
	early, ray := make([][]bool, len(t.patterns)), 0
	for i, tracing := range t.tracings {
		early[i] = t.earlyStations(i)
		for j, path := range tracing.Rays {
			ray++
			tracing.Rays[j] = thinnedRay(path)
			for _, at := range tracing.Rays[j] {
				rows = append(rows, rayPointRow{waveKeyOf(i, &t.patterns[i], t.patterns[i].stations[j]), ray, early[i][j],
					rounded(at.XKm, 3), rounded(at.YKm, 3), rounded(at.DepthKm, 3)})
			}
		}
	}
	result := t.result(TableOf("rays", rows), t.timeTable())
	result.Attachments = append(result.Attachments, Attachment{"rays.png", func() ([]byte, error) { return figure.PNG(1, rayPanel(t, early)) }})
	return result, nil
}

// earlyStations goes by the observed delays if there are any, and otherwise by
// the model's.
func (t *traced) earlyStations(wave int) []bool {
	const noticeableS = 0.001
	delays := t.delaysS[wave]
	stations := t.patterns[wave].stations
	if observed := slices.DeleteFunc(slices.Clone(stations), func(s patternStation) bool { return s.delayS == nil }); len(observed) > 0 {
		mean := 0.0
		for _, s := range observed {
			mean += *s.delayS / float64(len(observed))
		}
		delays = columnOf(stations, func(s patternStation) float64 {
			if s.delayS == nil {
				return 0
			}
			return *s.delayS - mean
		})
	}
	early := make([]bool, len(delays))
	for i, delay := range delays {
		early[i] = delay < -noticeableS
	}
	return early
}

// thinnedRay keeps the ends of a ray and about a hundred points between.
func thinnedRay(path []raytrace.Point) []raytrace.Point {
	var kept []raytrace.Point
	for i := 0; i < len(path)-1; i += int(math.Ceil(float64(len(path)) / 100)) {
		kept = append(kept, path[i])
	}
	return append(kept, path[len(path)-1])
}
