package analysis

import (
	"cmp"
	"context"
	"math"
	"slices"

	"seisd/gravity"
	"seisd/gravity/invert"
	"seisd/internal/figure"
)

func init() {
	register[mohoParams]("gravity moho", "Invert gravity anomalies for the depth of the Moho.")
}

type mohoParams struct {
	Stations       File     `json:"stations" arg:"" help:"Bouguer anomalies, scattered or gridded."`
	Cell           *float64 `json:"cell" placeholder:"KM" help:"Width of a column. Unset: 1/75 of the region's longer side."`
	ReferenceDepth *float64 `json:"reference_depth" required:"" placeholder:"KM" help:"Depth of a Moho that gives no anomaly."`
	MinDepth       *float64 `json:"min_depth" placeholder:"KM" help:"Least depth. Unset: a quarter of the reference depth."`
	MaxDepth       *float64 `json:"max_depth" placeholder:"KM" help:"Greatest depth. Unset: 2.5 times the reference depth."`
	Contrast       *float64 `json:"contrast" required:"" placeholder:"KG_M3" help:"Density of the crust less that of the mantle, such as -400."`
	Smoothing      *float64 `json:"smoothing" placeholder:"WEIGHT" help:"Weight of roughness against squared residuals. Unset: chosen from the data."`
	Pad            *float64 `json:"pad" placeholder:"KM" help:"Also solve for columns this far outside the region, and leave them out of the result. Unset: 0, or twice the reference depth if --region is unset."`
	forwardChoice
	anomalyInput

	Block      *float64 `json:"block" group:"Search" placeholder:"KM" help:"Width of the genetic algorithm's blocks. Unset: a third of the reference depth, and at most 600 blocks."`
	DepthStep  *float64 `json:"depth_step" group:"Search" placeholder:"KM" help:"Step between a block's depths. Unset: 2 km, within 10 to 50 steps."`
	Subregions []int    `json:"subregions" group:"Search" placeholder:"NX,NY" help:"Subregions searched in parallel; 1,1 for none. Unset: each three blocks wide."`
	gravityGenetic

	MapContrasts   []float64 `json:"map_contrasts" group:"Appraisal" placeholder:"KG_M3" help:"Map the misfit over these contrasts and --map-depths."`
	MapDepths      []float64 `json:"map_depths" group:"Appraisal" placeholder:"KM" help:"Greatest depths of the misfit map."`
	CrustBounds    []float64 `json:"crust_bounds" group:"Appraisal" placeholder:"KG_M3" help:"Also explain the data by the crust's density alone, changed by at most each of these."`
	Compare        File      `json:"compare" group:"Appraisal" placeholder:"FILE" help:"Moho depths, or crustal thicknesses and elevations, to compare the result with."`
	CompareColumns []string  `json:"compare_columns" group:"Appraisal" placeholder:"NAME" help:"Names of that table's columns, such as name,lon,lat,elevation_m,thickness_km."`
	CompareInset   float64   `json:"compare_inset" group:"Appraisal" placeholder:"KM" help:"Compare only this far inside the region."`
}

func (p *mohoParams) depths() (least, greatest float64) {
	return givenOr(p.MinDepth, *p.ReferenceDepth/4), givenOr(p.MaxDepth, *p.ReferenceDepth*2.5)
}

func (p *mohoParams) Check() error {
	const mostCases = 32
	least, greatest := p.depths()
	switch {
	case *p.Contrast == 0:
		return badParam("contrast", "must not be zero")
	case least >= greatest:
		return badParam("max_depth", "%g km must be below the least depth, %g km", greatest, least)
	case p.Subregions != nil && (len(p.Subregions) != 2 || slices.Min(p.Subregions) < 1):
		return badParam("subregions", "needs two positive counts")
	case (p.MapContrasts == nil) != (p.MapDepths == nil):
		return badParam("map_contrasts", "and --map-depths go together")
	case p.MapContrasts != nil && p.GeneticOnly:
		return badParam("map_contrasts", "needs the descent, which --genetic-only leaves out")
	case len(p.MapContrasts) > mostCases || slices.ContainsFunc(p.MapContrasts, func(c float64) bool { return c**p.Contrast <= 0 }):
		return badParam("map_contrasts", "needs at most %d values, with the sign of --contrast", mostCases)
	case len(p.MapDepths) > mostCases || slices.ContainsFunc(p.MapDepths, func(depth float64) bool { return depth <= least }):
		return badParam("map_depths", "needs at most %d values, below the least depth", mostCases)
	case len(p.CrustBounds) > mostCases || slices.ContainsFunc(p.CrustBounds, func(bound float64) bool { return bound <= 0 }):
		return badParam("crust_bounds", "needs at most %d positive values", mostCases)
	case givenOr(p.Pad, 0) < 0:
		return badParam("pad", "must not be negative")
	case p.CompareInset < 0:
		return badParam("compare_inset", "must not be negative")
	}
	return cmp.Or(p.forwardChoice.check(), p.anomalyInput.check(), p.gravityGenetic.check(),
		positiveParams(map[string]*float64{"cell": p.Cell, "smoothing": p.Smoothing, "block": p.Block, "depth_step": p.DepthStep}))
}

type mohoSummary struct {
	RMS          float64    `json:"rms_mgal"`
	Largest      float64    `json:"largest_residual_mgal"`
	Noise        float64    `json:"estimated_noise_mgal,omitempty"`
	Smoothing    float64    `json:"smoothing,omitempty"`
	Shallowest   float64    `json:"shallowest_km"`
	Deepest      float64    `json:"deepest_km"`
	Stations     int        `json:"stations"`
	Columns      [2]int     `json:"columns"`
	Cell         [2]float64 `json:"cell_km"`
	Blocks       [2]int     `json:"blocks"`
	Subregions   [2]int     `json:"subregions"`
	ForwardError float64    `json:"forward_error_mgal"`
	Origin       []float64  `json:"origin_deg,omitempty"`

	Comparison *depthComparison `json:"comparison,omitempty"`
}

// meshes returns the columns of the region, and those with their padding.
func (p *mohoParams) meshes(box mapBox) (region, padded gravity.Mesh, err error) {
	const defaultColumns = 75
	if region, err = box.mesh(givenOr(p.Cell, max(box.east-box.west, box.north-box.south)/defaultColumns), 1); err != nil {
		return region, padded, err
	}
	pad := givenOr(p.Pad, 0)
	if p.Pad == nil && p.Region == nil {
		pad = min(2*max(*p.ReferenceDepth, 0), max(box.east-box.west, box.north-box.south)/2)
	}
	extraX, extraY := math.Ceil(pad/region.DX), math.Ceil(pad/region.DY)
	const mostColumns = 1_000_000
	if columns := (float64(region.NX) + 2*extraX) * (float64(region.NY) + 2*extraY); columns > mostColumns {
		return region, padded, badParam("cell", "gives %.3g columns with the padding, over the limit of %d", columns, mostColumns)
	}
	padded = region
	padded.West, padded.NX = region.West-extraX*region.DX, region.NX+2*int(extraX)
	padded.South, padded.NY = region.South-extraY*region.DY, region.NY+2*int(extraY)
	return region, padded, nil
}

// withoutPadding keeps the values of the region's columns.
func withoutPadding(values []float64, region, padded gravity.Mesh) gravity.Grid {
	var kept []float64
	for j := range region.NY {
		first := (j+(padded.NY-region.NY)/2)*padded.NX + (padded.NX-region.NX)/2
		kept = append(kept, values[first:first+region.NX]...)
	}
	return region.Centres(kept)
}

func (p *mohoParams) search(env *Env, mesh gravity.Mesh) invert.Moho {
	m := invert.Moho{
		Mesh: mesh, Reference: *p.ReferenceDepth, Contrast: *p.Contrast, Forward: p.model(),
		Genetic: p.settings(), BlockSize: givenOr(p.Block, 0), DepthStep: givenOr(p.DepthStep, 0),
		GeneticOnly: p.GeneticOnly, Smoothing: givenOr(p.Smoothing, 0),
	}
	m.MinDepth, m.MaxDepth = p.depths()
	copy(m.Subregions[:], p.Subregions)
	warnUnits(env, "the flags", math.Abs(m.Contrast), max(m.Reference, m.MaxDepth))
	if m.Contrast > 0 {
		env.warnf("a positive contrast makes the layer above the interface the denser one; for the Moho it is negative")
	}
	return m
}

func (p *mohoParams) Run(ctx context.Context, env *Env) (*Result, error) {
	data, err := p.readAnomalies(ctx, env, p.Stations)
	if err != nil {
		return nil, err
	}
	region, padded, err := p.meshes(data.box)
	if err != nil {
		return nil, err
	}
	search := p.search(env, padded)
	known, err := p.readKnownDepths(ctx, env, data) // before the long work
	if err != nil {
		return nil, err
	}
	moho, err := search.Invert(ctx, data.Data, gravityWork(env))
	if err != nil {
		return nil, err
	}
	surface := withoutPadding(moho.Depths, region, padded)
	frame, fit := data.frame, newFieldFit(data.Points, data.Gz, moho.Predicted)
	data.warnOfResiduals(env, fit, moho.RMS)
	warnOfMoho(env, search, moho, surface.Values)

	depth := mapColumn{"depth_km", "Moho depth", surface.Values}
	summary := &mohoSummary{
		RMS: moho.RMS, Largest: fit.largestResidual(), Noise: moho.Noise, Smoothing: moho.Smoothing,
		Shallowest: slices.Min(surface.Values), Deepest: slices.Max(surface.Values),
		Stations: len(data.Gz), Columns: [2]int{surface.NX, surface.NY}, Blocks: moho.Blocks, Subregions: moho.Subregions,
		Cell: [2]float64{region.DX, region.DY}, ForwardError: moho.ForwardError, Origin: frame.origin(),
	}
	result := &Result{
		Summary: summary,
		Tables:  append([]*Table{frame.table("moho", surface.Points(0), depth), data.fitTable(fit)}, mohoHistory(moho)...),
		Attachments: append(frame.gridFiles(surface, depth), panelFile("moho.png", 2, func() []*figure.Panel {
			return append(frame.gridPanels(surface, depth), fit.panels(frame)...)
		})),
	}
	if known != nil {
		summary.Comparison = known.compare(result, frame, surface)
	}
	if p.MapContrasts != nil {
		if err := p.addMisfitMap(ctx, env, result, search, data.Data, moho); err != nil {
			return nil, err
		}
	}
	if p.CrustBounds != nil {
		if err := p.addCrust(ctx, env, result, search, data); err != nil {
			return nil, err
		}
	}
	return result, nil
}

func warnOfMoho(env *Env, search invert.Moho, moho invert.MohoFit, depths []float64) {
	if moho.NoiseIsGuessed {
		env.warnf("neighbouring residuals are correlated, as the gravity of the crust makes them, so the data are fitted only to %.3g mGal; "+
			"a larger --noise, or --smoothing, overrides that", moho.RMS)
	} else if moho.Correlated {
		env.warnf("neighbouring residuals are correlated, as the gravity of the crust makes them, so --noise decides how rough the Moho is; try other values")
	}
	limited := 0
	for _, depth := range depths {
		if (depth == search.MinDepth || depth == search.MaxDepth) && depth != search.Reference {
			limited++
		}
	}
	if limited*20 > len(depths) {
		env.warnf("%d of %d columns are at the least or the greatest depth allowed", limited, len(depths))
	}
	if moho.ForwardError > max(moho.RMS, 0.5) {
		env.warnf("the forward model is up to %.3g mGal from exact prisms, more than the residual", moho.ForwardError)
	}
}

func mohoHistory(moho invert.MohoFit) []*Table {
	stages := newTable("stages", "stage", "rms_mgal", "evaluations")
	for _, stage := range moho.Stages {
		stages.add(textCell(stage.Name), gravityCell(stage.RMS), intCell(int64(stage.Evaluations)))
	}
	trials := newTable("smoothing", "smoothing", "rms_mgal", "roughness_km2", "resolved_parameters")
	for _, trial := range moho.Trials {
		var freedom cell
		if trial.Freedom > 0 {
			freedom = numberCell(rounded(trial.Freedom, 1))
		}
		trials.add(numberCell(trial.Smoothing), gravityCell(trial.RMS), gravityCell(trial.Roughness), freedom)
	}
	return []*Table{stages, trials}
}
