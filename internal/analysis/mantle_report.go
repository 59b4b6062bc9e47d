package analysis

import (
	"cmp"
	"math"
	"slices"

	"seisd/internal/figure"
	"seisd/raytrace"
	"seisd/wave2d"
)

// A foundAnomaly is a finished search.
type foundAnomaly struct {
	search   wave2d.Search
	fit      *wave2d.Fit
	patterns []pattern
	line     *raytrace.Line
}

type anomalySummary struct {
	RMSS              float64   `json:"rms_s"`
	DataRMSS          float64   `json:"data_rms_s"`
	VarianceReduction float64   `json:"variance_reduction"`
	NoiseS            float64   `json:"noise_s"`
	KernelErrorS      float64   `json:"kernel_error_s"`
	Waves             int       `json:"waves"`
	Delays            int       `json:"delays"`
	Simulations       int       `json:"simulations"`
	Line              []float64 `json:"line,omitempty"`
	Physics           string    `json:"physics"`
}

type anomalyParameterRow struct {
	Name   string  `json:"name"`
	Best   float64 `json:"best"`
	Mean   float64 `json:"mean"`
	Std    float64 `json:"std"`
	Low95  float64 `json:"low95"`
	High95 float64 `json:"high95"`
}

type anomalyFitRow struct {
	waveKey
	DistanceDeg    *float64 `json:"distance_deg"`
	RayParamSPerKm float64  `json:"ray_param_s_per_km"`
	AcrossSPerKm   float64  `json:"across_s_per_km"`
	XKm            float64  `json:"x_km"`
	YKm            float64  `json:"y_km"`
	ObservedS      float64  `json:"observed_s"`
	SimulatedS     float64  `json:"simulated_s"`
}

func (f foundAnomaly) varianceReduction() float64 {
	if f.fit.DataRMSS == 0 {
		return 0
	}
	left := f.fit.RMSS / f.fit.DataRMSS
	return 1 - left*left
}

func (f foundAnomaly) result() *Result {
	parameter := func(name string, of func(raytrace.Anomaly) float64) anomalyParameterRow {
		s := f.fit.Statistics(of)
		return anomalyParameterRow{name, rounded(of(f.fit.Best), 4), rounded(s.Mean, 4), rounded(s.Std, 4), rounded(s.Low95, 4), rounded(s.High95, 4)}
	}
	var parameters []anomalyParameterRow
	for i, name := range anomalyColumns {
		parameters = append(parameters, parameter(name, func(a raytrace.Anomaly) float64 { return gaussianValues(a)[i] }))
	}
	strength := parameter("strength_km2", func(a raytrace.Anomaly) float64 { return a.Amplitude * a.LongKm * a.ShortKm })

	var delays []anomalyFitRow
	for i, p := range f.patterns {
		for j, s := range p.stations {
			delays = append(delays, anomalyFitRow{waveKeyOf(i, &p, s), p.distanceDeg, rounded(p.plane.AlongSPerKm, 6), rounded(p.plane.AcrossSPerKm, 6),
				rounded(s.at.XKm, 4), rounded(s.at.YKm, 4), rounded(f.fit.ObservedS[i][j], 5), rounded(f.fit.SimulatedS[i][j], 5)})
		}
	}
	acceptable := newTable("acceptable", anomalyColumns[:]...)
	for _, anomaly := range f.fit.Acceptable {
		acceptable.add(gaussianCells(anomaly)...)
	}
	result := &Result{
		Summary: anomalySummary{rounded(f.fit.RMSS, 5), rounded(f.fit.DataRMSS, 5), rounded(f.varianceReduction(), 4), rounded(f.fit.NoiseS, 5),
			rounded(f.fit.KernelErrorS, 5), len(f.patterns), len(delays), f.fit.Simulations, lineSummary(f.line), scalarWaveNote},
		Tables: []*Table{TableOf("parameters", parameters), TableOf("derived", []anomalyParameterRow{strength}), TableOf("fit", delays),
			acceptable, trialTable("checked", f.fit.Checked)},
		Attachments: []Attachment{
			{"section.png", func() ([]byte, error) { return figure.PNG(1, f.sectionPanel()) }},
			{"fit.png", func() ([]byte, error) {
				return figure.PNG(1, patternPanel("Observed (dots) and simulated delays", f.patterns, f.fit.ObservedS, f.fit.SimulatedS))
			}},
			{"patterns.png", func() ([]byte, error) {
				measured := make([][]float64, len(f.patterns))
				for i, o := range f.search.Observations {
					measured[i] = withoutMean(o.DelaysS)
				}
				return figure.PNG(1, patternPanel("Measured delays", f.patterns, measured, nil))
			}},
			{"tradeoffs.png", func() ([]byte, error) { return figure.PNG(3, f.tradeoffPanels()...) }},
		},
	}
	if nodes := f.fit.Nodes; len(nodes) > 0 {
		const listedNodes = 10_000
		slices.SortStableFunc(nodes, func(a, b wave2d.Trial) int { return cmp.Compare(a.RMSS, b.RMSS) })
		result.Tables = append(result.Tables, trialTable("grid", nodes[:min(len(nodes), listedNodes)]))
	}
	return result
}

func gaussianCells(anomaly raytrace.Anomaly) []cell {
	var cells []cell
	for _, value := range gaussianValues(anomaly) {
		cells = append(cells, numberCell(rounded(value, 4)))
	}
	return cells
}

func trialTable(name string, trials []wave2d.Trial) *Table {
	t := newTable(name, append(anomalyColumns[:], "rms_s")...)
	for _, trial := range trials {
		t.add(append(gaussianCells(trial.Anomaly), numberCell(rounded(trial.RMSS, 5)))...)
	}
	return t
}

// warn names the signs that the answer should not be taken at its word.
func (f foundAnomaly) warn(env *Env) {
	if f.fit.DataRMSS < f.search.NoiseS {
		env.warnf("the delays vary by %.3f s rms, less than the noise of %g s: they do not call for an anomaly", f.fit.DataRMSS, f.search.NoiseS)
	} else if explained := f.varianceReduction(); explained < 0.5 {
		env.warnf("the best anomaly explains only %.0f%% of the delays' variance: one Gaussian body may not describe them", 100*explained)
	}
	low, high := gaussianValues(f.search.Low), gaussianValues(f.search.High)
	for i, best := range gaussianValues(f.fit.Best) {
		span := high[i] - low[i]
		wraps := anomalyFields[i] == "dip" && span >= 180
		if span > 0 && !wraps && min(best-low[i], high[i]-best) < 0.005*span {
			env.warnf("the best %s, %.4g, is at a bound of %g:%g", anomalyFields[i], best, low[i], high[i])
		}
	}
	if f.fit.KernelErrorS > f.fit.NoiseS {
		env.warnf("the kernels miss the full solver by %.3f s rms over the acceptable set, more than the noise: its ranges are only a guide, "+
			"and a better model may exist; try other seeds or narrower bounds", f.fit.KernelErrorS)
	}
	if len(f.patterns) == 1 {
		env.warnf("one wave says little about where along its rays the anomaly lies; add events at other distances")
	}
	const sectionHalfWidthKm, planeWaveKm = 100, 1000
	if f.line != nil && slices.ContainsFunc(f.patterns, func(p pattern) bool { return slices.Max(p.xKm())-slices.Min(p.xKm()) > planeWaveKm }) {
		env.warnf("the stations span over %d km, but each event is taken as one plane wave with its mean slowness", planeWaveKm)
	}
	for _, p := range f.patterns {
		if slices.ContainsFunc(p.stations, func(s patternStation) bool { return math.Abs(s.at.YKm) > sectionHalfWidthKm }) {
			env.warnf("some stations are over %d km from the line, but the model is one section; choose them with max_offset and line", sectionHalfWidthKm)
			break
		}
	}
}
