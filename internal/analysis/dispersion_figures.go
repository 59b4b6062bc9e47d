package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"seisd/dispersion"
	"seisd/internal/figure"
	"seisd/internal/format/curve"
)

// columnOf picks one number from each row.
func columnOf[Row any](rows []Row, pick func(Row) float64) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = pick(row)
	}
	return values
}

// logPeriods makes the x axis logarithmic if the periods span more than a factor of 4.
func logPeriods(panel *figure.Panel) {
	if !(panel.X.Min > 0 && panel.X.Max > 4*panel.X.Min) {
		return
	}
	panel.X.Scale = plot.LogScale{}
	panel.X.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		var ticks []plot.Tick
		for decade := int(math.Floor(math.Log10(low))); math.Pow10(decade) <= high; decade++ {
			for digit := 1.0; digit < 10; digit++ {
				tick := plot.Tick{Value: digit * math.Pow10(decade)}
				if digit == 1 || high < 1000*low && (digit == 2 || digit == 5) || high < 30*low && (digit == 3 || digit == 7) {
					tick.Label = fmt.Sprintf("%.4g", tick.Value)
				}
				ticks = append(ticks, tick)
			}
		}
		return ticks
	})
}

// staircase returns the corners of a profile of one value a layer, down to a depth.
func staircase(model dispersion.Model, bottomKm float64, value func(layer int) float64) (values, depths []float64) {
	top := 0.0
	for i, layer := range model {
		base := top + layer.ThicknessKm
		if i == len(model)-1 {
			base = max(bottomKm, top)
		}
		values, depths, top = append(values, value(i), value(i)), append(depths, top, base), base
	}
	return values, depths
}

func vsStaircase(model dispersion.Model, bottomKm float64) (vs, depths []float64) {
	vs, depths = staircase(model, bottomKm, func(i int) float64 { return model[i].VsKmS })
	for len(vs) > 0 && vs[0] == 0 { // water
		vs, depths = vs[1:], depths[1:]
	}
	return vs, depths
}

func drawForward(model dispersion.Model, rows []forwardRow) ([]byte, error) {
	rows = slices.SortedFunc(slices.Values(rows), func(a, b forwardRow) int { return cmp.Compare(a.PeriodS, b.PeriodS) })
	title := "The mode does not exist at these periods"
	if len(rows) > 0 {
		title = fmt.Sprintf("Mode %d of %s waves", rows[0].Mode, rows[0].Wave)
	}
	curves := figure.NewPanel(title, "Period, s", "Velocity, km/s")
	periods := columnOf(rows, func(r forwardRow) float64 { return r.PeriodS })
	for i, velocities := range [][]float64{
		columnOf(rows, func(r forwardRow) float64 { return r.PhaseKmS }),
		columnOf(rows, func(r forwardRow) float64 { return r.GroupKmS }),
	} {
		curves.Line([]string{"phase", "group"}[i], periods, velocities, figure.Series(i))
		curves.Points("", periods, velocities, figure.Series(i)).Radius = 1.5
	}
	logPeriods(curves)
	curves.Legend.Top = false

	profile := figure.NewPanel("Model", "Vs, km/s", "Depth, km")
	vs, depths := vsStaircase(model, cmp.Or(1.2*layerRows(model)[len(model)-1].TopKm, 1))
	profile.Line("", vs, depths, figure.Black)
	profile.DepthDown()
	return figure.PNG(2, curves, profile)
}

// drawKernels shows the sensitivity to Vs, per km of depth, at up to six periods.
func drawKernels(rows []kernelRow, layers int) ([]byte, error) {
	phase := figure.NewPanel("Phase velocity", "Sensitivity to Vs, per km", "Depth, km")
	group := figure.NewPanel("Group velocity", "Sensitivity to Vs, per km", "Depth, km")
	periods := slices.Collect(slices.Chunk(rows, layers))
	shown := min(6, len(periods))
	for i := range shown {
		kernel := periods[i*(len(periods)-1)/max(1, shown-1)]
		var byPhase, byGroup, depths []float64
		for _, k := range kernel {
			if k.ThicknessKm > 0 {
				byPhase = append(byPhase, k.PhaseByVs/k.ThicknessKm, k.PhaseByVs/k.ThicknessKm)
				byGroup = append(byGroup, k.GroupByVs/k.ThicknessKm, k.GroupByVs/k.ThicknessKm)
				depths = append(depths, k.TopKm, k.TopKm+k.ThicknessKm)
			}
		}
		phase.Line(fmt.Sprintf("%.4g s", kernel[0].PeriodS), byPhase, depths, figure.Series(i))
		group.Line("", byGroup, depths, figure.Series(i))
	}
	phase.DepthDown()
	group.DepthDown()
	phase.Legend.Top = false
	return figure.PNG(2, phase, group)
}

// drawDiagrams shows the stack, and the first few records if there are several.
func drawDiagrams(m *measured, stack dispersion.Diagram, found curve.Curve) ([]byte, error) {
	const mostRecords = 5
	diagram := func(title string, d dispersion.Diagram) *figure.Panel {
		panel := figure.NewPanel(title, "Period, s", "Group velocity, km/s")
		panel.HeatMap(d.PeriodsS, d.VelocitiesKmS, d.Values, figure.Sequential("Envelope", []float64{0, 1}))
		return panel
	}
	frame := func(panel *figure.Panel) *figure.Panel {
		panel.X.Min, panel.X.Max = stack.PeriodsS[0], stack.PeriodsS[len(stack.PeriodsS)-1]
		panel.Y.Min, panel.Y.Max = m.MinKmS, m.MaxKmS
		logPeriods(panel)
		return panel
	}
	title := fmt.Sprintf("Stack of %d records", len(m.analyses))
	if len(m.analyses) == 1 {
		title = "Curve, with its errors"
	}
	top := diagram(title, stack)
	periods := columnOf(found.Observations, func(o dispersion.Observation) float64 { return o.PeriodS })
	velocities := columnOf(found.Observations, func(o dispersion.Observation) float64 { return o.VelocityKmS })
	top.ErrorBars(periods, velocities, columnOf(found.Observations, func(o dispersion.Observation) float64 { return o.SigmaKmS }), figure.Black)
	top.Points("", periods, velocities, figure.Black).Radius = 1.6
	panels := []*figure.Panel{frame(top)}

	for i, analysis := range m.analyses[:min(mostRecords, len(m.analyses))] {
		panel := diagram(fmt.Sprintf("%.38s, %.4g km", m.records[i].name, m.distancesKm[i]), analysis.Diagram)
		for _, trusted := range []bool{true, false} {
			picks := slices.DeleteFunc(slices.Clone(analysis.Picks), func(p dispersion.Pick) bool { return p.GroupKmS == 0 || (p.Doubt == "") != trusted })
			x := columnOf(picks, func(p dispersion.Pick) float64 { return p.PeriodS })
			y := columnOf(picks, func(p dispersion.Pick) float64 { return p.GroupKmS })
			if trusted {
				panel.Points("", x, y, figure.Black).Radius = 1.6
			} else if len(picks) > 0 {
				panel.Points("", x, y, figure.Red).Shape = draw.CrossGlyph{}
				panel.X.Label.Text += " (red crosses are left out)"
			}
		}
		panels = append(panels, frame(panel))
	}
	return figure.PNG(2, panels...)
}

func drawProfiles(in *inverted, profile []vsProfileRow) ([]byte, error) {
	const shownModels = 250
	title := map[string]string{"band": "Models inside the error band", "gaussian": "Posterior models", "none": "Best model"}[in.uncertainty]
	panel := figure.NewPanel(title, "Vs, km/s", "Depth, km")
	panel.Width, panel.Height = 13*vg.Centimeter, 15*vg.Centimeter
	bottom := in.shownDepthKm()
	models := in.ensemble.Models
	for i := 0; i < len(models); i += max(1, len(models)/shownModels) {
		vs, depths := vsStaircase(in.Space.Model(models[i]), bottom)
		panel.Line("", vs, depths, figure.Faint(figure.Grey, 0.15)).Width = 0.5
	}
	if len(profile) > 0 {
		depths := columnOf(profile, func(r vsProfileRow) float64 { return r.DepthKm })
		panel.Line("mean", columnOf(profile, func(r vsProfileRow) float64 { return r.MeanKmS }), depths, figure.Blue).Width = 2
		panel.Line("95% bounds", columnOf(profile, func(r vsProfileRow) float64 { return r.Low95KmS }), depths, figure.Sky)
		panel.Line("", columnOf(profile, func(r vsProfileRow) float64 { return r.High95KmS }), depths, figure.Sky)
	}
	vs, depths := vsStaircase(in.Space.Model(in.best.Unknowns), bottom)
	panel.Line("best", vs, depths, figure.Red)

	// The slowest profile has the thickest layers, and the fastest the thinnest.
	count, lower, upper := len(in.Space.ThicknessKm), boundsOf(in.Space, false), boundsOf(in.Space, true)
	for i, unknowns := range [][]float64{slices.Concat(upper[:count], lower[count:]), slices.Concat(lower[:count], upper[count:])} {
		vs, depths := vsStaircase(in.Space.Model(unknowns), bottom)
		style := panel.Line([]string{"search limits", ""}[i], vs, depths, figure.Black)
		style.Width, style.Dashes = 0.7, []vg.Length{2, 2}
	}
	panel.Y.Min, panel.Y.Max = 0, bottom
	panel.DepthDown()
	panel.Legend.Top, panel.Legend.Left = false, true
	return figure.PNG(1, panel)
}

func drawCurveFit(rows []curveFitRow, rmsKmS float64) ([]byte, error) {
	label := func(r curveFitRow) string { return fmt.Sprintf("%s %s, mode %d", r.Wave, r.Type, r.Mode) }
	rows = slices.SortedStableFunc(slices.Values(rows), func(a, b curveFitRow) int {
		return cmp.Or(cmp.Compare(label(a), label(b)), cmp.Compare(a.PeriodS, b.PeriodS))
	})
	velocities := slices.Concat(columnOf(rows, func(r curveFitRow) float64 { return r.ObservedKmS }), columnOf(rows, func(r curveFitRow) float64 { return r.PredictedKmS }))
	panel := figure.NewPanel(fmt.Sprintf("Observations and best model, rms %.2g km/s", rmsKmS), "Period, s", "Velocity, km/s")
	for i := 0; len(rows) > 0; i++ {
		count := slices.IndexFunc(rows, func(r curveFitRow) bool { return label(r) != label(rows[0]) })
		if count < 0 {
			count = len(rows)
		}
		branch := rows[:count]
		periods := columnOf(branch, func(r curveFitRow) float64 { return r.PeriodS })
		observed := columnOf(branch, func(r curveFitRow) float64 { return r.ObservedKmS })
		panel.ErrorBars(periods, observed, columnOf(branch, func(r curveFitRow) float64 { return r.SigmaKmS }), figure.Faint(figure.Series(i), 0.4))
		panel.Points(label(branch[0]), periods, observed, figure.Series(i)).Radius = 1.6
		panel.Line("", periods, columnOf(branch, func(r curveFitRow) float64 { return r.PredictedKmS }), figure.Black).Width = 1
		rows = rows[count:]
	}
	// A few huge error bars must not flatten the curves.
	panel.Y.Min, panel.Y.Max = max(panel.Y.Min, 0.93*slices.Min(velocities)), min(panel.Y.Max, 1.07*slices.Max(velocities))
	logPeriods(panel)
	panel.Legend.Top = false
	return figure.PNG(1, panel)
}

func drawMisfitHistory(rows []misfitRow, misfit string, final float64) ([]byte, error) {
	logOf := func(cost *float64) float64 {
		if cost == nil {
			return math.NaN()
		}
		return math.Log10(*cost)
	}
	panel := figure.NewPanel("Search", "Models computed", "log10 "+misfit)
	models := columnOf(rows, func(r misfitRow) float64 { return float64(r.Models) })
	panel.Line("current models, mean", models, columnOf(rows, func(r misfitRow) float64 { return logOf(r.Mean) }), figure.Grey)
	panel.Line("best so far", models, columnOf(rows, func(r misfitRow) float64 { return logOf(r.Best) }), figure.Blue)
	panel.Points("final model", models[len(models)-1:], []float64{logOf(&final)}, figure.Red)
	return figure.PNG(1, panel)
}
