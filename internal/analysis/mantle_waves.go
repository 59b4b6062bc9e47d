package analysis

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/figure"
	"seisd/internal/format/mseed"
	"seisd/raytrace"
	"seisd/seis"
	"seisd/wave2d"
)

func init() {
	register[waveDelaysParams]("wave2d delays", "Finite-frequency delays of plane waves through mantle anomalies.")
	register[waveSimulateParams]("wave2d simulate", "Seismograms, snapshots and an animation of one wave.")
}

const (
	// wave2d delays records and films this many of its waves.
	filmedWaves   = 3
	defaultFrames = 48
)

type waveSummary struct {
	Physics   string  `json:"physics"`
	SpacingKm float64 `json:"spacing_km"`
	StepS     float64 `json:"step_s"`
	Columns   int     `json:"columns"`
	Rows      int     `json:"rows"`
}

func waveSummaryOf(r *wave2d.Record) waveSummary {
	return waveSummary{scalarWaveNote, r.SpacingKm, rounded(r.StepS, 6), r.Columns, r.Rows}
}

type waveDelaysParams struct {
	Points File `json:"points" required:"" placeholder:"FILE" help:"Table of ray_param_s_per_km,x_km. A positive ray parameter comes from +x."`
	mantleAnomalies
	waveGrid
}

func (p *waveDelaysParams) Check() error {
	if len(p.Anomaly) == 0 {
		return badParam("anomaly", "is required")
	}
	if err := p.checkAnomalies(); err != nil {
		return err
	}
	return p.checkGrid()
}

func (p *waveDelaysParams) Run(ctx context.Context, env *Env) (*Result, error) {
	patterns, err := readPlanePoints(env, p.Points)
	if err != nil {
		return nil, err
	}
	medium, err := p.medium(env)
	if err != nil {
		return nil, err
	}
	experiment := func(i int, progress func(float64)) wave2d.Experiment {
		return wave2d.Experiment{Medium: medium, Wave: patterns[i].plane, StationsKm: patterns[i].xKm(), Settings: p.settings(), Progress: progress}
	}
	result, delaysS := &Result{}, make([][]float64, len(patterns))
	if err := forEachWave(ctx, env, env.gridsAtOnce(p.isFine()), "waves", len(patterns), func(i int, progress func(float64)) error {
		record, err := wave2d.Simulate(ctx, experiment(i, progress))
		if err != nil {
			return fmt.Errorf("%s: %w", patterns[i].describe(), err)
		}
		if delaysS[i] = withoutMean(record.DelaysS); i == 0 {
			result.Summary = waveSummaryOf(record)
		}
		return nil
	}); err != nil {
		return nil, err
	}
	for i := range patterns {
		warnOfCycleSkips(env, &patterns[i], delaysS[i], p.settings())
	}
	result.Tables = []*Table{planeDelayTable(patterns, delaysS)}
	result.Attachments = []Attachment{{"delays.png", func() ([]byte, error) {
		return figure.PNG(1, patternPanel("Wave delays", patterns, nil, delaysS))
	}}}
	if !env.WantAttachments {
		return result, nil
	}

	// The pictures need a roomier grid, so they come from runs of their own.
	films := make([][]Attachment, min(len(patterns), filmedWaves))
	err = forEachWave(ctx, env, env.gridsAtOnce(p.isFine()), "snapshots", len(films), func(i int, progress func(float64)) error {
		e := experiment(i, progress)
		e.Snapshots = defaultFrames
		record, err := wave2d.Simulate(ctx, e)
		if err == nil {
			films[i] = waveFiles(ctx, fmt.Sprint("-", i+1), patterns[i].label(), e, record)
		} else if ctx.Err() == nil {
			env.warnf("%s is not drawn: %v", patterns[i].describe(), err)
		}
		return ctx.Err()
	})
	for _, files := range films {
		result.Attachments = append(result.Attachments, files...)
	}
	return result, err
}

// warnOfCycleSkips looks for a jump that a smooth anomaly cannot cause. Where it
// splits the wave, the correlation's highest peak may be a period away.
func warnOfCycleSkips(env *Env, p *pattern, delaysS []float64, settings wave2d.Settings) {
	const steepestSPerKm = 0.05
	xKm, order := p.xKm(), make([]int, len(delaysS))
	floats.ArgsortStable(xKm, order)
	for i := 1; i < len(order); i++ {
		jumpS := math.Abs(delaysS[order[i]] - delaysS[order[i-1]])
		if jumpS > max(1/(settings.LowHz+settings.HighHz), steepestSPerKm*(xKm[i]-xKm[i-1])) {
			env.warnf("%s: the delay jumps by %.1f s between x = %g and %g km; the anomaly distorts the wave so much that a cycle may be skipped",
				p.describe(), jumpS, xKm[i-1], xKm[i])
			return
		}
	}
}

type waveSimulateParams struct {
	RayParam *float64  `json:"ray_param" placeholder:"S_PER_KM" help:"Ray parameter of a plane wave, s/km; positive from +x."`
	Source   []float64 `json:"source" placeholder:"X,DEPTH" help:"Point source, km, in place of a plane wave."`
	Array    []float64 `json:"array" default:"0,140,25" placeholder:"FIRST,LAST,COUNT" help:"Evenly spaced stations: x of the first and last, km, and their number. Default ${default}."`
	Frames   int       `json:"frames" default:"48" help:"Pictures in the animation, 12 to 200."`
	mantleAnomalies
	waveGrid
}

func (p *waveSimulateParams) Check() error {
	switch {
	case (p.RayParam == nil) == (len(p.Source) == 0):
		return badParam("ray_param", "give either this or a source")
	case p.RayParam != nil && math.Abs(*p.RayParam) > maxRayParamSPerKm:
		return badParam("ray_param", "%g is too large for s/km; divide s/deg by %.3f", *p.RayParam, seis.KmPerDeg)
	case len(p.Source) != 0 && len(p.Source) != 2:
		return badParam("source", "needs x and depth in km")
	case len(p.Array) != 3 || p.Array[0] >= p.Array[1] || p.Array[2] < 2 || p.Array[2] > 9999 || p.Array[2] != math.Floor(p.Array[2]):
		return badParam("array", "needs the first x, a greater last x, and a count of 2 to 9999")
	case p.Frames < snapshotPanels || p.Frames > 200:
		return badParam("frames", "must be from %d to 200", snapshotPanels)
	}
	if err := p.checkAnomalies(); err != nil {
		return err
	}
	return p.checkGrid()
}

type simulatedStationRow struct {
	ID     string  `json:"id"`
	XKm    float64 `json:"x_km"`
	DelayS float64 `json:"delay_s"`
}

func (p *waveSimulateParams) Run(ctx context.Context, env *Env) (*Result, error) {
	medium, err := p.medium(env)
	if err != nil {
		return nil, err
	}
	e := wave2d.Experiment{Medium: medium, Wave: wave2d.PlaneWave{AlongSPerKm: givenOr(p.RayParam, 0)}, Settings: p.settings(),
		StationsKm: floats.Span(make([]float64, int(p.Array[2])), p.Array[0], p.Array[1]), Snapshots: p.Frames,
		Progress: func(done float64) { env.progress("waves", int(1000*done), 1000) }}
	if len(p.Source) > 0 {
		e.Source = &raytrace.Point{XKm: p.Source[0], DepthKm: p.Source[1]}
	}
	record, err := wave2d.Simulate(ctx, e)
	if err != nil {
		return nil, err
	}
	wave := pattern{plane: e.Wave, source: e.Source}
	var rows []simulatedStationRow
	for i, delayS := range withoutMean(record.DelaysS) {
		rows = append(rows, simulatedStationRow{syntheticChannel(i).String(), rounded(e.StationsKm[i], 4), rounded(delayS, 5)})
		wave.stations = append(wave.stations, patternStation{at: raytrace.Point{XKm: e.StationsKm[i]}})
	}
	warnOfCycleSkips(env, &wave, record.DelaysS, e.Settings)
	return &Result{Summary: waveSummaryOf(record), Tables: []*Table{TableOf("stations", rows)}, Attachments: waveFiles(ctx, "", wave.label(), e, record)}, nil
}

// syntheticChannel uses the network and instrument codes that FDSN keeps for
// synthetic data.
func syntheticChannel(station int) seis.ChannelID {
	return seis.ChannelID{Network: "SY", Station: fmt.Sprintf("S%04d", (station+1)%10000), Channel: "MXZ"}
}

func waveFiles(ctx context.Context, suffix, label string, e wave2d.Experiment, r *wave2d.Record) []Attachment {
	return []Attachment{
		{"seismograms" + suffix + ".mseed", func() ([]byte, error) { return syntheticMiniSEED(r, r.Traces) }},
		{"reference" + suffix + ".mseed", func() ([]byte, error) { return syntheticMiniSEED(r, r.References) }},
		{"seismograms" + suffix + ".png", func() ([]byte, error) { return figure.PNG(1, seismogramPanel(label, e, r)) }},
		{"snapshots" + suffix + ".png", func() ([]byte, error) { return drawSnapshots(e, r) }},
		{"wave" + suffix + ".gif", func() ([]byte, error) { return drawAnimation(ctx, e, r) }},
	}
}

// syntheticMiniSEED puts the record's time 0 at the start of the year 2000.
func syntheticMiniSEED(r *wave2d.Record, traces [][]float64) (data []byte, err error) {
	start := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).Add(seis.Seconds(r.StartS)).Round(time.Microsecond)
	for i, samples := range traces {
		trace := seis.Trace{ID: syntheticChannel(i), Start: start, RateHz: rounded(1/r.StepS, 9),
			Samples: columnOf(samples, func(v float64) float64 { return float64(float32(v)) })}
		if data, err = mseed.Append(data, trace); err != nil {
			return nil, err
		}
	}
	return data, nil
}
