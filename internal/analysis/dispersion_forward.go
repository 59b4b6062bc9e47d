package analysis

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"seisd/dispersion"
	"seisd/internal/format/layers"
)

func init() {
	register[forwardParams]("dispersion forward", "Phase and group velocity of a surface wave in a layered earth.")
}

type forwardParams struct {
	Model File            `json:"model" arg:"" help:"Layers, as CSV (thickness_km,vp_km_s,vs_km_s,density_g_cm3) or model96."`
	Wave  dispersion.Wave `json:"wave" default:"rayleigh" enum:"rayleigh,love" help:"Kind of wave."`
	Mode  int             `json:"mode" default:"0" help:"Mode; 0 is the fundamental."`
	periodList
	Earth   string `json:"earth" default:"auto" enum:"auto,flat,spherical" help:"Shape of the earth. auto: flat, unless a model96 file says otherwise."`
	Kernels bool   `json:"kernels" help:"Add the table of derivatives by each layer's properties."`
}

// periodList is embedded in the parameters of an analysis that takes periods.
type periodList struct {
	Periods     []float64 `json:"periods" placeholder:"S" help:"Periods, s."`
	PeriodRange []float64 `json:"period_range" placeholder:"MIN,MAX,COUNT" help:"Periods spaced evenly in their logarithm, in place of --periods."`
}

func (p periodList) check(most int) error {
	field, given := "periods", p.Periods
	if r := p.PeriodRange; len(r) > 0 {
		switch {
		case len(p.Periods) > 0:
			return badParam("period_range", "gives the periods, so leave out periods")
		case len(r) != 3 || r[0] >= r[1] || r[2] != math.Round(r[2]) || r[2] < 2 || r[2] > float64(most):
			return badParam("period_range", "wants the shortest period, the longest, and a count from 2 to %d", most)
		}
		field, given = "period_range", r[:2]
	}
	if len(given) > most {
		return badParam(field, "%d are more than %d", len(given), most)
	}
	for _, period := range given {
		if period < 1e-6 || period > 1e5 {
			return badParam(field, "period %g s must be positive, from 1e-06 to 100000 s", period)
		}
	}
	return nil
}

func (p periodList) periods() []float64 {
	if r := p.PeriodRange; len(r) > 0 {
		return logSpacedPeriods(r[0], r[1], int(r[2]))
	}
	return p.Periods
}

func logSpacedPeriods(shortest, longest float64, count int) []float64 {
	periods := make([]float64, count)
	for i := range periods {
		period := shortest * math.Pow(longest/shortest, float64(i)/float64(count-1))
		periods[i] = rounded(period, 5-int(math.Floor(math.Log10(period))))
	}
	return periods
}

// listPeriods names periods in a message, and shortens a long list.
func listPeriods(periods []float64) string {
	const most = 40
	var texts []string
	for _, period := range periods[:min(most, len(periods))] {
		texts = append(texts, fmt.Sprintf("%.4g", period))
	}
	text := strings.Join(texts, ", ") + " s"
	if len(periods) > most {
		text += fmt.Sprintf(" and %d more periods", len(periods)-most)
	}
	return text
}

type forwardRow struct {
	Wave     dispersion.Wave `json:"wave"`
	Mode     int             `json:"mode"`
	PeriodS  float64         `json:"period_s"`
	PhaseKmS float64         `json:"phase_km_s"`
	GroupKmS float64         `json:"group_km_s"`
}

// A kernelRow holds derivatives in km/s per km, km/s or g/cm3.
type kernelRow struct {
	PeriodS          float64 `json:"period_s"`
	Layer            int     `json:"layer"`
	TopKm            float64 `json:"top_km"`
	ThicknessKm      float64 `json:"thickness_km"`
	PhaseByVs        float64 `json:"dphase_dvs"`
	PhaseByVp        float64 `json:"dphase_dvp"`
	PhaseByDensity   float64 `json:"dphase_ddensity"`
	PhaseByThickness float64 `json:"dphase_dthickness"`
	GroupByVs        float64 `json:"dgroup_dvs"`
	GroupByVp        float64 `json:"dgroup_dvp"`
	GroupByDensity   float64 `json:"dgroup_ddensity"`
	GroupByThickness float64 `json:"dgroup_dthickness"`
}

type forwardSummary struct {
	Layers         int       `json:"layers"`
	Spherical      bool      `json:"spherical"`
	AbsentPeriodsS []float64 `json:"absent_periods_s"`
}

func (p *forwardParams) Check() error {
	if p.Mode < 0 || p.Mode > 10_000 {
		return badParam("mode", "%d is outside 0 to 10000", p.Mode)
	}
	if len(p.Periods)+len(p.PeriodRange) == 0 {
		return badParam("periods", "is required, unless a period range is given")
	}
	return p.check(100_000)
}

func (p *forwardParams) Run(ctx context.Context, env *Env) (*Result, error) {
	data, err := env.read(p.Model)
	if err != nil {
		return nil, err
	}
	file, err := layers.Read(string(p.Model), data)
	if err != nil {
		return nil, err
	}
	for _, warning := range file.Warnings {
		env.warnf("%s", warning)
	}
	if p.Earth != "auto" {
		file.Spherical = p.Earth == "spherical"
	}
	var solver dispersion.Solver
	if err := solver.Reset(file.Model, p.Wave, file.Spherical); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Model, err)
	}

	summary := forwardSummary{Layers: len(file.Model), Spherical: file.Spherical, AbsentPeriodsS: []float64{}}
	rows, err := p.solve(ctx, env, &solver, &summary)
	if err != nil {
		return nil, err
	}
	result := &Result{Summary: summary, Tables: []*Table{TableOf("curve", rows)}, Attachments: append(modelFiles(file),
		Attachment{"curve.png", func() ([]byte, error) { return drawForward(file.Model, rows) }})}
	if p.Kernels {
		kernels, err := p.kernels(ctx, env, &solver, file.Model, rows)
		if err != nil {
			return nil, err
		}
		result.Tables = append(result.Tables, TableOf("kernels", kernels))
		result.Attachments = append(result.Attachments, Attachment{"kernels.png", func() ([]byte, error) { return drawKernels(kernels, len(file.Model)) }})
	}
	return result, nil
}

func modelFiles(file layers.File) []Attachment {
	return []Attachment{
		{"model.csv", func() ([]byte, error) { return file.CSV(), nil }},
		{"model.mod", func() ([]byte, error) { return file.Model96(), nil }},
	}
}

// solve returns a row for each period at which the mode exists.
func (p *forwardParams) solve(ctx context.Context, env *Env, solver *dispersion.Solver, summary *forwardSummary) ([]forwardRow, error) {
	var (
		rows     []forwardRow
		backward []float64
		periods  = p.periods()
	)
	const batch = 16 // periods between looks at the context
	curve := make([]dispersion.Velocity, len(periods))
	for i := 0; i < len(periods); i += batch {
		env.progress("solving", i, len(periods))
		if err := cmp.Or(ctx.Err(), solver.Curve(curve[i:], p.Mode, periods[i:min(i+batch, len(periods))])); err != nil {
			return nil, err
		}
	}
	for i, v := range curve {
		period := periods[i]
		if v.PhaseKmS == 0 {
			summary.AbsentPeriodsS = append(summary.AbsentPeriodsS, period)
			continue
		}
		if v.GroupKmS < 0 {
			backward = append(backward, period)
		}
		rows = append(rows, forwardRow{p.Wave, p.Mode, period, v.PhaseKmS, v.GroupKmS})
	}
	if absent := summary.AbsentPeriodsS; len(absent) > 0 {
		env.warnf("%s mode %d does not exist at %s: it would be faster than the half-space's Vs", p.Wave, p.Mode, listPeriods(absent))
	}
	if len(backward) > 0 {
		env.warnf("mode %d is a backward wave, with negative group velocity, at %s", p.Mode, listPeriods(backward))
	}
	return rows, nil
}

func (p *forwardParams) kernels(ctx context.Context, env *Env, solver *dispersion.Solver, model dispersion.Model, curve []forwardRow) ([]kernelRow, error) {
	const maxRows, decimals = 1_000_000, 8
	if len(curve)*len(model) > maxRows {
		return nil, badParam("kernels", "%d periods by %d layers are more than %d rows", len(curve), len(model), maxRows)
	}
	var rows []kernelRow
	for i, point := range curve {
		top := 0.0
		for j, layer := range model {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			env.progress("kernels", i*len(model)+j, len(curve)*len(model))
			k, err := solver.Kernel(p.Mode, point.PeriodS, j)
			if err != nil {
				env.warnf("no kernels at %g s, which is too near the cut-off", point.PeriodS)
				rows = rows[:len(rows)-j]
				break
			}
			round := func(x float64) float64 { return rounded(x, decimals) }
			rows = append(rows, kernelRow{point.PeriodS, j + 1, round(top), layer.ThicknessKm,
				round(k.Vs.PhaseKmS), round(k.Vp.PhaseKmS), round(k.Density.PhaseKmS), round(k.Thickness.PhaseKmS),
				round(k.Vs.GroupKmS), round(k.Vp.GroupKmS), round(k.Density.GroupKmS), round(k.Thickness.GroupKmS)})
			top += layer.ThicknessKm
		}
	}
	return rows, nil
}
