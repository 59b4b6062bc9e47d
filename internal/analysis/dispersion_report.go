package analysis

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"seisd/dispersion"
	"seisd/internal/format/layers"
	"seisd/optimize"
)

type invertSummary struct {
	RMSKmS        float64  `json:"rms_km_s"`
	MohoKm        *float64 `json:"moho_km"`
	MohoMeanKm    *float64 `json:"moho_mean_km"`
	MohoStdKm     *float64 `json:"moho_std_km"`
	Method        string   `json:"method"`
	Observations  int      `json:"observations"`
	Misfit        float64  `json:"misfit"`
	MisfitKind    string   `json:"misfit_kind"`
	MinSigmaKmS   float64  `json:"min_sigma_km_s"`
	WorstSigmas   float64  `json:"worst_residual_sigmas"`
	SearchRMSKmS  float64  `json:"search_rms_km_s"`
	SearchModels  int      `json:"search_models"`
	FailedModels  int      `json:"failed_models"`
	FitsBand      *bool    `json:"fits_band"`
	Uncertainty   string   `json:"uncertainty"`
	ErrorScale    *float64 `json:"error_scale"`
	SampledModels int      `json:"sampled_models"`
	// IndependentModels is the least over the parameters.
	IndependentModels *float64 `json:"independent_models"`
}

// A layerQuantity is an unknown or a depth that follows from the unknowns.
type layerQuantity struct {
	name string
	of   func(unknowns []float64) float64
}

type layerParameterRow struct {
	Name   string   `json:"name"`
	Best   float64  `json:"best"`
	Mean   *float64 `json:"mean"`
	Std    *float64 `json:"std"`
	Low95  *float64 `json:"low95"`
	High95 *float64 `json:"high95"`
}

type layerBoundsRow struct {
	Name string  `json:"name"`
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
}

type curveFitRow struct {
	Wave         dispersion.Wave `json:"wave"`
	Mode         int             `json:"mode"`
	Type         string          `json:"type"`
	PeriodS      float64         `json:"period_s"`
	ObservedKmS  float64         `json:"observed_km_s"`
	SigmaKmS     float64         `json:"sigma_km_s"`
	PredictedKmS float64         `json:"predicted_km_s"`
	ResidualKmS  float64         `json:"residual_km_s"`
}

type layerRow struct {
	TopKm       float64 `json:"top_km"`
	ThicknessKm float64 `json:"thickness_km"`
	VpKmS       float64 `json:"vp_km_s"`
	VsKmS       float64 `json:"vs_km_s"`
	DensityGCm3 float64 `json:"density_g_cm3"`
}

type vsProfileRow struct {
	DepthKm   float64 `json:"depth_km"`
	BestKmS   float64 `json:"best_km_s"`
	MeanKmS   float64 `json:"mean_km_s"`
	StdKmS    float64 `json:"std_km_s"`
	Low95KmS  float64 `json:"low95_km_s"`
	High95KmS float64 `json:"high95_km_s"`
}

type misfitRow struct {
	Iteration int      `json:"iteration"`
	Models    int      `json:"models"`
	Best      *float64 `json:"best_misfit"`
	Mean      *float64 `json:"mean_misfit"`
}

// Vs above mantleVsKmS is taken for mantle, and below crustVsKmS for crust.
const crustVsKmS, mantleVsKmS = 4.0, 4.2

// crustLayers counts the layers above the first whose bounds are a mantle's, or else all.
func (p *invertParams) crustLayers(space dispersion.Space) (count int, onMantle bool) {
	if p.CrustLayers > 0 {
		return p.CrustLayers, true
	}
	isMantle := func(r dispersion.Range) bool { return r.Min >= crustVsKmS && r.Min+r.Max >= 2*mantleVsKmS }
	if count = slices.IndexFunc(space.VsKmS, isMantle); count > 0 {
		return count, true
	}
	count = len(space.ThicknessKm)
	return count, space.VsKmS[count].Max >= mantleVsKmS && baseDepth(space, boundsOf(space, true), count) >= 5
}

// quantities lists the unknowns and then the depth of the Moho, or that of the
// half-space if it is too slow for a mantle. Depths count from the sea's surface.
func (p *invertParams) quantities(space dispersion.Space) []layerQuantity {
	var list []layerQuantity
	count := len(space.ThicknessKm)
	for i := range count + len(space.VsKmS) {
		name := fmt.Sprintf("thickness%d_km", i+1)
		if i >= count {
			name = fmt.Sprintf("vs%d_km_s", i-count+1)
		}
		list = append(list, layerQuantity{name, func(unknowns []float64) float64 { return unknowns[i] }})
	}
	name := "moho_km"
	above, onMantle := p.crustLayers(space)
	if !onMantle {
		name = "halfspace_km"
	}
	return append(list, layerQuantity{name, func(unknowns []float64) float64 { return baseDepth(space, unknowns, above) }})
}

// baseDepth is that of the base of so many layers.
func baseDepth(space dispersion.Space, unknowns []float64, layers int) float64 {
	depth := space.WaterKm
	for _, thickness := range unknowns[:layers] {
		depth += thickness
	}
	return depth
}

// boundsOf returns the upper or the lower bound of each unknown.
func boundsOf(space dispersion.Space, upper bool) []float64 {
	var bounds []float64
	for _, r := range slices.Concat(space.ThicknessKm, space.VsKmS) {
		if upper {
			bounds = append(bounds, r.Max)
		} else {
			bounds = append(bounds, r.Min)
		}
	}
	return bounds
}

func (p *invertParams) report(env *Env, in *inverted) *Result {
	summary := invertSummary{
		RMSKmS: in.best.RMSKmS, Method: p.Method, Observations: len(in.Observations), Misfit: in.best.Misfit, WorstSigmas: in.best.Worst,
		SearchRMSKmS: in.found.RMSKmS, SearchModels: in.search.Evaluations, FailedModels: in.search.Failures,
		FitsBand: in.fitsBand, Uncertainty: in.uncertainty, ErrorScale: in.widening, SampledModels: len(in.ensemble.Models),
	}
	if summary.MisfitKind = "semblance"; in.ChiSquare {
		summary.MisfitKind, summary.MinSigmaKmS = "chi2", in.MinSigmaKmS
	}
	quantities := p.quantities(in.Space)
	var (
		parameters []layerParameterRow
		bounds     []layerBoundsRow
		effective  = math.Inf(1)
	)
	for _, q := range quantities {
		row := layerParameterRow{Name: q.name, Best: rounded(q.of(in.best.Unknowns), 7)}
		if len(in.ensemble.Models) > 0 {
			s := in.ensemble.Statistics(q.of)
			row.Mean, row.Std = new(rounded(s.Mean, 7)), new(rounded(s.Std, 7))
			row.Low95, row.High95 = new(rounded(s.Low95, 7)), new(rounded(s.High95, 7))
			effective = min(effective, s.Effective)
			summary.IndependentModels = new(math.Round(effective))
		}
		if q.name == "moho_km" {
			summary.MohoKm, summary.MohoMeanKm, summary.MohoStdKm = &row.Best, row.Mean, row.Std
		}
		parameters = append(parameters, row)
		bounds = append(bounds, layerBoundsRow{q.name, rounded(q.of(boundsOf(in.Space, false)), 7), rounded(q.of(boundsOf(in.Space, true)), 7)})
	}
	in.warnOfUncertainty(env, effective)
	in.warnOfBounds(env, parameters, bounds)
	if above, onMantle := p.crustLayers(in.Space); onMantle && p.CrustLayers == 0 {
		warnOfMisplacedMoho(env, parameters[len(in.Space.ThicknessKm):len(parameters)-1], above)
	}

	model, fit, history := in.Space.Model(in.best.Unknowns), in.fitRows(), in.historyRows()
	profile := in.profileRows()
	result := &Result{Summary: summary, Tables: []*Table{
		TableOf("parameters", parameters), TableOf("layers", layerRows(model)), TableOf("fit", fit),
		TableOf("bounds", bounds), TableOf("profile", profile), TableOf("history", history),
	}}
	result.Attachments = append(modelFiles(layers.File{Model: model, Spherical: in.Space.Spherical}),
		Attachment{"ensemble.csv", func() ([]byte, error) { return ensembleCSV(in.ensemble, quantities) }},
		Attachment{"profiles.png", func() ([]byte, error) { return drawProfiles(in, profile) }},
		Attachment{"fit.png", func() ([]byte, error) { return drawCurveFit(fit, in.best.RMSKmS) }},
		Attachment{"history.png", func() ([]byte, error) { return drawMisfitHistory(history, summary.MisfitKind, in.best.Misfit) }},
	)
	return result
}

func layerRows(model dispersion.Model) []layerRow {
	var rows []layerRow
	top := 0.0
	for _, l := range model {
		rows = append(rows, layerRow{top, l.ThicknessKm, l.VpKmS, l.VsKmS, l.DensityGCm3})
		top += l.ThicknessKm
	}
	return rows
}

func (in *inverted) fitRows() []curveFitRow {
	var rows []curveFitRow
	for i, o := range in.Observations {
		kind, predicted := "phase", in.best.Predicted[i]
		if o.Group {
			kind = "group"
		}
		rows = append(rows, curveFitRow{o.Wave, o.Mode, kind, o.PeriodS, o.VelocityKmS, o.SigmaKmS, rounded(predicted, 9), rounded(o.VelocityKmS-predicted, 9)})
	}
	return rows
}

func (in *inverted) historyRows() []misfitRow {
	unlessFailed := func(cost float64) *float64 {
		if math.IsInf(cost, 0) {
			return nil
		}
		return &cost
	}
	var rows []misfitRow
	for _, step := range in.search.History {
		rows = append(rows, misfitRow{step.Done, step.Evaluations, unlessFailed(step.Best), unlessFailed(step.Mean)})
	}
	return rows
}

// shownDepthKm is a little below the deepest interface of any model that is shown.
func (in *inverted) shownDepthKm() float64 {
	count := len(in.Space.ThicknessKm)
	deepest := baseDepth(in.Space, in.best.Unknowns, count)
	for _, unknowns := range in.ensemble.Models {
		deepest = max(deepest, baseDepth(in.Space, unknowns, count))
	}
	if deepest == 0 {
		return 1
	}
	return 1.2 * deepest
}

// profileRows describes Vs at each depth over the ensemble.
func (in *inverted) profileRows() []vsProfileRow {
	const depths = 120
	if len(in.ensemble.Models) == 0 {
		return nil
	}
	count, bottom := len(in.Space.ThicknessKm), in.shownDepthKm()
	var rows []vsProfileRow
	for i := range depths + 1 {
		depth := in.Space.WaterKm + (bottom-in.Space.WaterKm)*float64(i)/depths
		vs := func(unknowns []float64) float64 {
			layer := 0
			for base := in.Space.WaterKm; layer < count; layer++ {
				if base += unknowns[layer]; base > depth {
					break
				}
			}
			return unknowns[count+layer]
		}
		s := in.ensemble.Statistics(vs)
		rows = append(rows, vsProfileRow{rounded(depth, 7), rounded(vs(in.best.Unknowns), 5), rounded(s.Mean, 5), rounded(s.Std, 5), rounded(s.Low95, 5), rounded(s.High95, 5)})
	}
	return rows
}

// ensembleCSV is a file and not a table of the result, which it would swell.
func ensembleCSV(ensemble optimize.Ensemble, quantities []layerQuantity) ([]byte, error) {
	var names []string
	for _, q := range quantities {
		names = append(names, q.name)
	}
	t := newTable("ensemble", names...)
	for _, unknowns := range ensemble.Models {
		var row []cell
		for _, q := range quantities {
			row = append(row, numberCell(rounded(q.of(unknowns), 7)))
		}
		t.add(row...)
	}
	var text strings.Builder
	err := t.WriteCSV(&text)
	return []byte(text.String()), err
}
