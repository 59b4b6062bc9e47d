package analysis

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/internal/fem"
	"seisd/internal/figure"
	"seisd/internal/format/grid"
)

func init() {
	register[velocityParams]("gravity velocity", "Gravity of a 3-D velocity model, and its match with observed gravity.")
}

type velocityParams struct {
	Model    File      `json:"model" arg:"" help:"3-D model of P velocity."`
	Region   []float64 `json:"region" placeholder:"WEST,EAST,SOUTH,NORTH" help:"Area of the blocks: km, or degrees if the model is and --origin is unset. Unset: that of the model."`
	Cell     float64   `json:"cell" default:"3" help:"Size of a block, km."`
	MinDepth *float64  `json:"min_depth" placeholder:"KM" help:"Top of the blocks. Unset: 0, or the model's top if that is deeper."`
	MaxDepth *float64  `json:"max_depth" placeholder:"KM" help:"Bottom of the blocks. Unset: 102, or the last whole block in the model."`
	Split    float64   `json:"split" default:"15" help:"Depth that parts shallow from deep, km."`
	Relation string    `json:"relation" default:"brocher" enum:"brocher,zhang" help:"From velocity to density: brocher or zhang."`
	Clamp    bool      `json:"clamp" help:"Hold velocities within the relation's range instead of extrapolating it."`
	MohoVp   float64   `json:"moho_vp" default:"7.8" help:"Velocity whose depth is mapped as the Moho, km/s."`
	forwardChoice
	mapInput

	Observed        File      `json:"observed" group:"Comparison" placeholder:"FILE" help:"Bouguer anomalies, scattered or gridded."`
	ObservedColumns []string  `json:"observed_columns" group:"Comparison" placeholder:"NAME" help:"Names of that table's columns, in place of its header."`
	Window          []float64 `json:"window" group:"Comparison" placeholder:"WEST,EAST,SOUTH,NORTH" help:"Compare only here; in the units of --region."`
	Sites           File      `json:"sites" group:"Comparison" placeholder:"FILE" help:"Places, such as seismic stations, that get a histogram of their own."`
	regularised
}

func (p *velocityParams) Check() error {
	if p.Observed == "" && (p.Window != nil || p.Sites != "" || p.ObservedColumns != nil) {
		return badParam("observed", "is needed for a comparison")
	}
	return cmp.Or(positiveParams(map[string]*float64{"cell": &p.Cell, "split": &p.Split, "moho_vp": &p.MohoVp}),
		checkRegion("region", p.Region), checkRegion("window", p.Window), p.forwardChoice.check(), p.mapInput.check(), p.regularised.check())
}

// A blockModel is a velocity model resampled to blocks, and their gravity.
type blockModel struct {
	frame                mapFrame
	mesh                 gravity.Mesh
	vp, contrast, means  []float64
	total, shallow, deep []float64 // above each column's centre, at z = 0
}

type velocitySummary struct {
	Blocks int `json:"blocks"`
	fieldRange
	Origin     []float64          `json:"origin_deg,omitempty"`
	Comparison *gravityComparison `json:"comparison,omitempty"`
}

func (p *velocityParams) Run(ctx context.Context, env *Env) (*Result, error) {
	model, err := p.readBlocks(ctx, env)
	if err != nil {
		return nil, err
	}
	if err := p.computeFields(ctx, env, model); err != nil {
		return nil, err
	}
	frame, centres := model.frame, model.mesh.Centres(nil)
	layers := model.mesh.Layers
	columns := []mapColumn{
		{"gz_mgal", "Gravity of the model", model.total},
		{"gz_shallow_mgal", fmt.Sprintf("From above %g km", p.Split), model.shallow},
		{"gz_deep_mgal", fmt.Sprintf("From %g to %.4g km", p.Split, layers[len(layers)-1].Bottom), model.deep},
	}
	moho := mapColumn{"moho_km", fmt.Sprintf("Depth of %g km/s", p.MohoVp), model.depthOf(p.MohoVp)}
	summary := &velocitySummary{Blocks: model.mesh.Cells(), fieldRange: rangeOfField(model.total), Origin: frame.origin()}
	result := &Result{
		Summary: summary,
		Tables:  []*Table{frame.table("field", centres.Points(0), columns...), model.layerTable(), frame.table("moho", centres.Points(0), moho)},
		Attachments: append(frame.gridFiles(centres, append(columns, moho)...),
			panelFile("field.png", 3, func() []*figure.Panel { return frame.gridPanels(centres, columns...) }),
			panelFile("model.png", 3, func() []*figure.Panel { return append(model.sectionPanels(), frame.gridPanels(centres, moho)...) })),
	}
	if p.Observed != "" {
		if summary.Comparison, err = p.compare(ctx, env, model, result); err != nil {
			return nil, err
		}
	}
	return result, nil
}

func (p *velocityParams) readBlocks(ctx context.Context, env *Env) (*blockModel, error) {
	samples, frame, err := p.read(ctx, env, p.Model, grid.Velocity, p.Region)
	if err != nil {
		return nil, err
	}
	volume, err := samples.Volume()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.Model, err)
	}
	const defaultBottomKm = 102
	top := givenOr(p.MinDepth, max(0, volume.Z[0]))
	bottom := givenOr(p.MaxDepth, top+p.Cell*math.Floor((min(defaultBottomKm, slices.Max(volume.Z))-top)/p.Cell+1e-9))
	if bottom <= top {
		return nil, badParam("max_depth", "no blocks lie from %g to %g km; the model's depths, positive down, are %g to %g km",
			top, bottom, volume.Z[0], slices.Max(volume.Z))
	}
	warnUnits(env, "the flags", 0, bottom)
	box, layers := frame.box(p.Region, samples), layerCount(top, bottom, p.Cell)
	frame.warnDistortion(env, box)
	model := &blockModel{frame: frame}
	if model.mesh, err = box.mesh(p.Cell, layers); err != nil {
		return nil, err
	}
	if model.mesh.Columns() > maxMadeStations {
		return nil, badParam("cell", "%g km gives %d columns, over the limit of %d", p.Cell, model.mesh.Columns(), maxMadeStations)
	}
	model.mesh.Layers = gravity.EvenLayers(top, bottom, layers)

	var outside int
	if model.vp, outside, err = volume.Resample(model.mesh); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Model, err)
	}
	if outside == model.mesh.Cells() {
		return nil, badParam("region", "no block lies within %s", p.Model)
	} else if outside > 0 {
		env.warnf("%d of %d blocks lie outside the model and take its nearest velocity", outside, model.mesh.Cells())
	}
	if model.contrast, err = p.densities(env, model.vp); err != nil {
		return nil, err
	}
	model.means = model.mesh.RemoveLayerMeans(model.contrast)
	return model, nil
}

func (p *velocityParams) densities(env *Env, velocities []float64) ([]float64, error) {
	relation := gravity.Brocher()
	if p.Relation == "zhang" {
		relation = gravity.Zhang()
	}
	const fastest = 14 // km/s, at the base of the mantle
	density := make([]float64, len(velocities))
	var gaps, beyond int
	for i, vp := range velocities {
		switch {
		case math.IsNaN(vp):
			gaps++
		case vp <= 0 || vp > fastest:
			return nil, fmt.Errorf("%s: %.4g km/s is no P velocity: the model must hold absolute values, and NaN for gaps", p.Model, vp)
		case vp < relation.MinVp || vp > relation.MaxVp:
			if beyond++; p.Clamp {
				vp = min(max(vp, relation.MinVp), relation.MaxVp)
			}
		}
		density[i] = relation.Density(vp)
	}
	if gaps == len(velocities) {
		return nil, fmt.Errorf("%s: the model has no values in the region", p.Model)
	} else if gaps > 0 {
		env.warnf("%d of %d blocks touch a gap in the model and take their layer's mean density", gaps, len(velocities))
	}
	if beyond > 0 && !p.Clamp {
		env.warnf("%d of %d blocks are outside the relation's %g to %g km/s, which is extrapolated; --clamp holds them within it",
			beyond, len(velocities), relation.MinVp, relation.MaxVp)
	}
	return density, nil
}

// computeFields cuts a layer in two where the split lies within it.
func (p *velocityParams) computeFields(ctx context.Context, env *Env, model *blockModel) (err error) {
	mesh, points := model.mesh, model.mesh.Centres(nil).Points(0)
	if p.Forward == "fem" {
		warnCoarseElements(env, points, mesh.Layers[0].Top, p.Cell/float64(p.Refine))
	}
	part := func(top, bottom float64) ([]float64, error) {
		within := mesh
		within.Layers = nil
		var contrast []float64
		for k, layer := range mesh.Layers {
			if cut := (gravity.Layer{Top: max(layer.Top, top), Bottom: min(layer.Bottom, bottom)}); cut.Bottom-cut.Top > 1e-9 {
				within.Layers = append(within.Layers, cut)
				contrast = append(contrast, model.contrast[k*mesh.Columns():(k+1)*mesh.Columns()]...)
			}
		}
		if within.Layers == nil {
			return make([]float64, len(points)), nil
		}
		return p.field(ctx, env, within, mesh.Layers[0].Bottom-mesh.Layers[0].Top, contrast, points)
	}
	if model.shallow, err = part(math.Inf(-1), p.Split); err != nil {
		return err
	}
	if model.deep, err = part(p.Split, math.Inf(1)); err != nil {
		return err
	}
	model.total = floats.AddTo(make([]float64, len(points)), model.shallow, model.deep)
	return nil
}

func (p *velocityParams) field(ctx context.Context, env *Env, mesh gravity.Mesh, blockHeight float64, contrast []float64, points []gravity.Point) ([]float64, error) {
	if p.Forward != "fem" {
		return mesh.Field(ctx, contrast, points, gravityWork(env))
	}
	parts := float64(p.Refine)
	solver, err := fem.New(ctx, mesh, points, [3]float64{mesh.DX / parts, mesh.DY / parts, blockHeight / parts})
	if err != nil {
		return nil, err
	}
	field := make([]float64, len(points))
	solver.Field(field, contrast)
	return field, nil
}

// depthOf finds where each column first reaches a velocity, or NaN.
func (m *blockModel) depthOf(vp float64) []float64 {
	columns := m.mesh.Columns()
	depths := slices.Repeat([]float64{math.NaN()}, columns)
	for cell := columns; cell < len(m.vp); cell++ {
		if above, here := m.vp[cell-columns], m.vp[cell]; above < vp && here >= vp && math.IsNaN(depths[cell%columns]) {
			layer := m.mesh.Layers[cell/columns]
			depths[cell%columns] = layer.Top + ((vp-above)/(here-above)-0.5)*(layer.Bottom-layer.Top)
		}
	}
	return depths
}

func (m *blockModel) layerTable() *Table {
	t := newTable("layers", "top_km", "bottom_km", "mean_density_kg_m3", "min_contrast_kg_m3", "max_contrast_kg_m3")
	for k, layer := range m.mesh.Layers {
		contrast := m.contrast[k*m.mesh.Columns() : (k+1)*m.mesh.Columns()]
		t.add(gravityCell(layer.Top), gravityCell(layer.Bottom), gravityCell(m.means[k]), gravityCell(slices.Min(contrast)), gravityCell(slices.Max(contrast)))
	}
	return t
}

// sectionPanels cuts the blocks from west to east through the middle.
func (m *blockModel) sectionPanels() (panels []*figure.Panel) {
	x, y := m.mesh.Centres(nil).Axes()
	row := m.mesh.NY / 2
	var depths, vp, contrast []float64
	for k, layer := range m.mesh.Layers {
		first := k*m.mesh.Columns() + row*m.mesh.NX
		depths = append(depths, (layer.Top+layer.Bottom)/2)
		vp, contrast = append(vp, m.vp[first:first+m.mesh.NX]...), append(contrast, m.contrast[first:first+m.mesh.NX]...)
	}
	add := func(title string, values []float64, scale figure.Scale) {
		panel := figure.NewPanel(fmt.Sprintf("%s at y = %.4g km", title, y[row]), "x, km", "Depth, km")
		panel.HeatMap(x, depths, values, scale)
		panel.DepthDown()
		panels = append(panels, panel)
	}
	add("P velocity", vp, figure.Sequential("km/s", vp))
	add("Density less its layer's mean", contrast, figure.Diverging("kg/m³", contrast))
	return panels
}
