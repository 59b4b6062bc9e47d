package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"seisd/gravity"
	"seisd/gravity/invert"
	"seisd/internal/figure"
	"seisd/internal/format/grid"
)

func (p *mohoParams) addMisfitMap(ctx context.Context, env *Env, result *Result, search invert.Moho, data invert.Data, moho invert.MohoFit) error {
	ordered := func(values []float64) []float64 { return slices.Compact(slices.Sorted(slices.Values(values))) }
	contrasts, depths := ordered(p.MapContrasts), ordered(p.MapDepths)
	misfits, err := search.MisfitMap(ctx, data, moho, contrasts, depths, gravityWork(env))
	if err != nil {
		return err
	}
	t := newTable("misfit_map", "contrast_kg_m3", "max_depth_km", "rms_mgal")
	for i, misfit := range misfits {
		t.add(numberCell(contrasts[i%len(contrasts)]), numberCell(depths[i/len(contrasts)]), gravityCell(misfit))
	}
	result.Tables = append(result.Tables, t)
	result.Attachments = append(result.Attachments, panelFile("misfit_map.png", 1, func() []*figure.Panel {
		panel := figure.NewPanel("Least misfit", "Contrast, kg/m³", "Greatest depth allowed, km")
		scale := figure.Sequential("rms, mGal (capped at 3 times the least)", misfits)
		scale.Max = max(min(scale.Max, 3*scale.Min), scale.Min+1e-3)
		panel.HeatMap(contrasts, depths, misfits, scale)
		panel.DepthDown()
		return []*figure.Panel{panel}
	}))
	return nil
}

// addCrust puts cells from sea level, or the deepest station, down to the reference depth.
func (p *mohoParams) addCrust(ctx context.Context, env *Env, result *Result, search invert.Moho, data *anomalies) error {
	const mostLayers = 20
	_, deepest := gravity.Extent(data.Points)
	top, mesh := max(0, deepest.Z), search.Mesh
	mesh.Layers = gravity.EvenLayers(top, search.Reference, min(layerCount(top, search.Reference, mesh.DX), mostLayers))
	fits, err := invert.Crust{Mesh: mesh, Forward: search.Forward}.Invert(ctx, data.Data, p.CrustBounds, gravityWork(env))
	if err != nil {
		return fmt.Errorf("crustal density: %w", err)
	}
	var bounds, misfits []float64
	for _, fit := range fits {
		bounds, misfits = append(bounds, fit.Bound), append(misfits, fit.RMS)
	}
	result.Tables = append(result.Tables, columnTable("crust", mapColumn{"bound_kg_m3", "", bounds}, mapColumn{"rms_mgal", "", misfits}))
	result.Attachments = append(result.Attachments, panelFile("crust.png", 2, func() []*figure.Panel {
		panel := figure.NewPanel("Crustal density alone", "Greatest change, kg/m³", "Least misfit, mGal rms")
		panel.Line("", bounds, misfits, figure.Blue)
		panel.Points("", bounds, misfits, figure.Blue)
		last := fits[len(fits)-1]
		change := mapColumn{"change_kg_m3", fmt.Sprintf("Mean change, bounded at %g kg/m³", last.Bound), last.MeanChange}
		return append([]*figure.Panel{panel}, data.frame.gridPanels(mesh.Centres(nil), change)...)
	}))
	return nil
}

// knownDepths are Moho depths from another source.
type knownDepths struct {
	points []gravity.Point
	depths []float64
}

type depthComparison struct {
	Points      int      `json:"points"`
	RMS         float64  `json:"rms_km"`
	Mean        float64  `json:"mean_km"`
	Correlation *float64 `json:"correlation"`
}

func (p *mohoParams) readKnownDepths(ctx context.Context, env *Env, data *anomalies) (*knownDepths, error) {
	if p.Compare == "" {
		return nil, nil
	}
	options := p.otherOptions(grid.Depth)
	options.Columns = p.CompareColumns
	samples, err := data.frame.read(ctx, env, p.Compare, options)
	if err != nil {
		return nil, err
	}
	known := &knownDepths{}
	points, values := stationsOf(env, p.Compare, samples)
	for i, point := range points {
		if strings.HasSuffix(samples.Name, "thickness") { // from the ground, or at sea from the surface
			values[i] += min(point.Z, 0)
		}
		if data.box.holds(point, -p.CompareInset) {
			known.points, known.depths = append(known.points, point), append(known.depths, values[i])
		}
	}
	if len(known.points) == 0 {
		return nil, fmt.Errorf("%s: none of its %d points is inside the region", p.Compare, len(points))
	}
	return known, nil
}

func (k *knownDepths) compare(result *Result, frame mapFrame, surface gravity.Grid) *depthComparison {
	found := make([]float64, len(k.points))
	for i, p := range k.points {
		found[i] = surface.At(p.X, p.Y)
	}
	difference := fieldLess(found, k.depths)
	differenceColumn := mapColumn{"difference_km", "From gravity less given", difference}
	result.Tables = append(result.Tables, frame.table("comparison", k.points,
		mapColumn{"given_km", "", k.depths}, mapColumn{"depth_km", "", found}, differenceColumn))
	result.Attachments = append(result.Attachments, panelFile("comparison.png", 2, func() []*figure.Panel {
		return append([]*figure.Panel{agreementPanel("Moho depth", "Given, km", "From gravity, km", k.depths, found)},
			frame.stationPanels(k.points, differenceColumn)...)
	}))
	return &depthComparison{
		Points: len(found), RMS: floats.Norm(difference, 2) / math.Sqrt(float64(len(found))),
		Mean: stat.Mean(difference, nil), Correlation: fieldCorrelation(found, k.depths),
	}
}

// fieldCorrelation is nil where one of the two does not vary.
func fieldCorrelation(a, b []float64) *float64 {
	if correlation := stat.Correlation(a, b, nil); math.Abs(correlation) < 2 {
		return &correlation
	}
	return nil
}

// agreementPanel plots one set of values against another, with the line on which they agree.
func agreementPanel(title, xLabel, yLabel string, x, y []float64) *figure.Panel {
	panel := figure.NewPanel(title, xLabel, yLabel)
	ends := []float64{min(slices.Min(x), slices.Min(y)), max(slices.Max(x), slices.Max(y))}
	panel.Line("", ends, ends, figure.Grey)
	const mostDots = 5000
	var shownX, shownY []float64
	for i := 0; i < len(x); i += len(x)/mostDots + 1 {
		shownX, shownY = append(shownX, x[i]), append(shownY, y[i])
	}
	panel.Points("", shownX, shownY, figure.Faint(figure.Blue, 0.5)).Radius = 1.6
	return panel
}
