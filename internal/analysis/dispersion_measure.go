package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"seisd/dispersion"
	"seisd/internal/format/curve"
)

func init() {
	register[measureParams]("dispersion measure", "Group velocities of a path from its seismograms or noise correlations.")
}

type measureParams struct {
	Records  []File          `json:"records" arg:"" help:"SAC or miniSEED files of one path, or folders of them."`
	Stations File            `json:"stations" placeholder:"FILE" help:"Station positions. Unset: from the SAC headers."`
	Event    File            `json:"event" aliases:"events" placeholder:"FILE" help:"One event or many, matched to the records by time. Unset: from the SAC headers."`
	Distance *float64        `json:"distance" placeholder:"KM" help:"Length of the path, km. Unset: from the headers or the positions."`
	Wave     dispersion.Wave `json:"wave" default:"rayleigh" enum:"rayleigh,love" help:"Rayleigh waves on vertical channels, or Love waves on transverse ones."`
	periodList
	Alpha          float64   `json:"alpha" default:"25" help:"The filter is exp(-alpha ((f - f0)/f0)^2)."`
	Velocity       []float64 `json:"velocity" default:"2,5" placeholder:"MIN,MAX" help:"Window of group velocities, km/s."`
	MinSNR         float64   `json:"min_snr" default:"4" help:"Least ratio of a peak to the median envelope outside the window."`
	MinWavelengths float64   `json:"min_wavelengths" default:"2" help:"Least length of the path, in wavelengths."`
	Symmetric      bool      `json:"symmetric" help:"Average the positive and negative lags of noise correlations."`
	NoCentroid     bool      `json:"no_centroid" help:"Assign picks to the filter's period, without the centroid correction."`
	Sigma          string    `json:"sigma" default:"scatter" enum:"scatter,width" help:"What sigma_km_s holds: the scatter of records and noise, or the width of the stacked peak."`
	AllowEmpty     bool      `json:"allow_empty" help:"Succeed even if no period can be trusted, so that the diagram and the reasons are saved."`
}

func (p *measureParams) Check() error {
	switch v := p.Velocity; {
	case p.Alpha < 1 || p.Alpha > 1000:
		return badParam("alpha", "%g is outside 1 to 1000", p.Alpha)
	case len(v) != 2 || v[0] < 0.01 || v[0] >= v[1] || v[1] > 20:
		return badParam("velocity", "wants two increasing velocities from 0.01 to 20 km/s")
	case p.Distance != nil && (*p.Distance <= 0 || *p.Distance > 1e5):
		return badParam("distance", "%g is outside 0 to 100000 km", *p.Distance)
	case p.MinSNR < 0:
		return badParam("min_snr", "%g is negative", p.MinSNR)
	case p.MinWavelengths < 0:
		return badParam("min_wavelengths", "%g is negative", p.MinWavelengths)
	}
	return p.check(1000)
}

type pickRow struct {
	Record        string   `json:"record"`
	FilterPeriodS float64  `json:"filter_period_s"`
	PeriodS       float64  `json:"period_s"`
	GroupKmS      float64  `json:"group_km_s"`
	SNR           *float64 `json:"snr"`
}

// A rejectedPickRow has no record where it is about the stack, and no period
// where it is about a whole record.
type rejectedPickRow struct {
	Record  *string  `json:"record"`
	PeriodS *float64 `json:"period_s"`
	Reason  string   `json:"reason"`
}

type stackRow struct {
	PeriodS    float64 `json:"period_s"`
	GroupKmS   float64 `json:"group_km_s"`
	ScatterKmS float64 `json:"scatter_km_s"`
	WidthKmS   float64 `json:"width_km_s"`
	Records    int     `json:"records"`
}

type measureSummary struct {
	Wave            dispersion.Wave `json:"wave"`
	Records         int             `json:"records"`
	RejectedRecords int             `json:"rejected_records"`
	MinDistanceKm   float64         `json:"min_distance_km"`
	MaxDistanceKm   float64         `json:"max_distance_km"`
	Periods         int             `json:"periods"`
	LeftOutPeriodsS []float64       `json:"left_out_periods_s"`
}

// A measured holds what a measurement found, record by record.
type measured struct {
	dispersion.Measurement
	records     []pathRecord // those that could be analysed
	analyses    []*dispersion.Analysis
	distancesKm []float64
	picks       []pickRow
	rejected    []rejectedPickRow
}

func (p *measureParams) Run(ctx context.Context, env *Env) (*Result, error) {
	w, err := loadWaveforms(ctx, env, p.Records)
	if err != nil {
		return nil, err
	}
	records, err := p.findRecords(ctx, env, w)
	if err != nil {
		return nil, err
	} else if len(records) == 0 {
		return nil, fmt.Errorf("%s: no channel has a position and data when the surface waves of an event in %s arrive", p.Records[0], p.Event)
	}
	offAtZero := func(limit float64) float64 { return max(limit, math.SmallestNonzeroFloat64) } // 0 would be the default
	m := &measured{Measurement: dispersion.Measurement{
		PeriodsS: slices.Compact(slices.Sorted(slices.Values(p.periods()))), Alpha: p.Alpha, MinKmS: p.Velocity[0], MaxKmS: p.Velocity[1],
		NoCentroid: p.NoCentroid, MinSNR: offAtZero(p.MinSNR), MinWavelengths: offAtZero(p.MinWavelengths),
	}}
	if len(records)*len(m.PeriodsS) > maxPicks {
		return nil, badParam("periods", "%d periods in %d records are more than the limit of %d picks", len(m.PeriodsS), len(records), maxPicks)
	}
	var firstFailure error
	for i, record := range records {
		env.progress("measuring", i, len(records))
		if err := p.analyse(ctx, env, m, record); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			m.rejected = append(m.rejected, rejectedPickRow{Record: &record.name, Reason: err.Error()})
			if firstFailure == nil {
				firstFailure = fmt.Errorf("%s: %w", record.name, err)
			}
			if len(records) > 1 {
				env.warnf("%s: left out: %v", record.name, err)
			}
		}
	}
	if len(m.analyses) == 0 {
		return nil, firstFailure
	}
	m.warnOfMixedPaths(env)
	return p.report(env, m, len(records))
}

func (p *measureParams) analyse(ctx context.Context, env *Env, m *measured, record pathRecord) error {
	samples, err := record.load()
	if err == nil && p.Symmetric {
		samples, err = samples.Symmetric()
	}
	if err != nil {
		return err
	}
	if len(m.PeriodsS) == 0 {
		m.PeriodsS = defaultPeriods(samples, p.Velocity)
	}
	analysis, err := m.Analyse(ctx, samples)
	if err != nil {
		return err
	}
	m.records, m.analyses, m.distancesKm = append(m.records, record), append(m.analyses, analysis), append(m.distancesKm, samples.DistanceKm)
	for _, warning := range analysis.Warnings {
		env.warnf("%s: %s", record.name, warning)
	}
	var doubts periodsByReason
	for _, pick := range analysis.Picks {
		if pick.Doubt != "" {
			doubts.add(pick.Doubt, pick.FilterPeriodS)
			m.rejected = append(m.rejected, rejectedPickRow{&record.name, &pick.FilterPeriodS, pick.Doubt})
			continue
		}
		row := pickRow{Record: record.name, FilterPeriodS: pick.FilterPeriodS, PeriodS: rounded(pick.PeriodS, 6), GroupKmS: rounded(pick.GroupKmS, 5)}
		if pick.SNR > 0 {
			row.SNR = new(rounded(pick.SNR, 1))
		}
		m.picks = append(m.picks, row)
	}
	for _, doubt := range doubts {
		env.warnf("%s: no pick at %s: %s", record.name, listPeriods(doubt.periods), doubt.reason)
	}
	return nil
}

// defaultPeriods are round numbers, 18 a decade, over a factor of 10. The
// longest is near 30 s at 400 km, 50 s at 1000 km and 150 s at 10,000 km.
func defaultPeriods(record dispersion.Record, window []float64) []float64 {
	travelS := record.DistanceKm / math.Sqrt(window[0]*window[1])
	longest := min(travelS/4, 2.85*math.Sqrt(travelS))
	shortest := min(max(longest/10, 4/record.RateHz), longest/2)
	var periods []float64
	for decade := -6; decade < 3; decade++ {
		for _, mantissa := range []float64{1, 1.2, 1.4, 1.6, 1.8, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9} {
			if period := rounded(mantissa*math.Pow10(decade), 2-decade); period >= shortest && period <= longest {
				periods = append(periods, period)
			}
		}
	}
	return periods
}

// periodsByReason groups periods for messages, in the order of first mention.
type periodsByReason []reasonedPeriods

type reasonedPeriods struct {
	reason  string
	periods []float64
}

func (list *periodsByReason) add(reason string, period float64) {
	i := slices.IndexFunc(*list, func(r reasonedPeriods) bool { return r.reason == reason })
	if i < 0 {
		i, *list = len(*list), append(*list, reasonedPeriods{reason: reason})
	}
	(*list)[i].periods = append((*list)[i].periods, period)
}

func (list periodsByReason) String() string {
	var parts []string
	for _, r := range list {
		parts = append(parts, listPeriods(r.periods)+": "+r.reason)
	}
	return strings.Join(parts, "; ")
}

func (m *measured) warnOfMixedPaths(env *Env) {
	first := m.records[0]
	for i, r := range m.records {
		turned := first.azimuthDeg != nil && r.azimuthDeg != nil && math.Abs(math.Remainder(*first.azimuthDeg-*r.azimuthDeg, 360)) > 60
		if turned || r.id.Station != first.id.Station || math.Abs(math.Log(m.distancesKm[i]/m.distancesKm[0])) > 0.5 {
			env.warnf("%s and %s differ in station, direction or distance, but are stacked as one path", first.name, r.name)
			return
		}
	}
}

func (p *measureParams) report(env *Env, m *measured, offered int) (*Result, error) {
	points, diagram := m.Stack(m.analyses)
	summary := measureSummary{
		Wave: p.Wave, Records: len(m.analyses), RejectedRecords: offered - len(m.analyses), LeftOutPeriodsS: []float64{},
		MinDistanceKm: rounded(slices.Min(m.distancesKm), 4), MaxDistanceKm: rounded(slices.Max(m.distancesKm), 4),
	}
	var (
		stack  []stackRow
		found  curve.Curve
		doubts periodsByReason
		spread []float64 // periods at which the records are far apart
	)
	for _, point := range points {
		if point.Records == 0 {
			doubts.add(point.Doubt, point.PeriodS)
			summary.LeftOutPeriodsS = append(summary.LeftOutPeriodsS, point.PeriodS)
			m.rejected = append(m.rejected, rejectedPickRow{PeriodS: &point.PeriodS, Reason: point.Doubt})
			continue
		}
		if point.Records > 1 && point.SigmaKmS > 0.05*point.GroupKmS {
			spread = append(spread, point.PeriodS)
		}
		row := stackRow{point.PeriodS, rounded(point.GroupKmS, 5), rounded(point.SigmaKmS, 5), rounded(point.WidthKmS, 5), point.Records}
		o := dispersion.Observation{Wave: p.Wave, Group: true, PeriodS: row.PeriodS, VelocityKmS: row.GroupKmS, SigmaKmS: row.ScatterKmS}
		if p.Sigma == "width" {
			o.SigmaKmS = row.WidthKmS
		}
		stack, found.Observations = append(stack, row), append(found.Observations, o)
	}
	if summary.Periods = len(stack); len(stack) == 0 && !p.AllowEmpty {
		return nil, fmt.Errorf("%s: no period can be trusted (%s); --allow-empty with --out saves the diagram", m.records[0].name, doubts)
	} else if len(stack) == 0 {
		env.warnf("no period can be trusted, so the curve is empty")
	}
	if len(spread) > 0 {
		env.warnf("the records scatter by over 5%% at %s; table picks shows whether one of them is to blame", listPeriods(spread))
	}
	for _, doubt := range doubts {
		env.warnf("the curve leaves out %s: %s", listPeriods(doubt.periods), doubt.reason)
	}
	return &Result{
		Summary: summary,
		Tables:  []*Table{measuredCurve(found, p.Wave), TableOf("picks", m.picks), TableOf("stack", stack), TableOf("rejected", m.rejected)},
		Attachments: []Attachment{
			{"curve.dsp", func() ([]byte, error) { return found.SURF96(), nil }},
			{"diagram.png", func() ([]byte, error) { return drawDiagrams(m, diagram, found) }},
		},
	}, nil
}

// measuredCurve names the wave only if it is not Rayleigh, which readers assume.
func measuredCurve(found curve.Curve, wave dispersion.Wave) *Table {
	columns := []string{"period_s", "group_km_s", "sigma_km_s", "wave"}
	if wave == dispersion.Rayleigh {
		columns = columns[:3]
	}
	t := newTable("curve", columns...)
	for _, o := range found.Observations {
		row := []cell{numberCell(o.PeriodS), numberCell(o.VelocityKmS), numberCell(o.SigmaKmS), textCell(string(wave))}
		t.add(row[:len(columns)]...)
	}
	return t
}
