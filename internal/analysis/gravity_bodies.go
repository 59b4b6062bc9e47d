package analysis

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"seisd/gravity"
	"seisd/gravity/invert"
	"seisd/internal/figure"
)

func init() {
	register[bodiesParams]("gravity bodies", "Invert gravity anomalies for bodies of known density contrast.")
}

const maxBodyCells, maxBodyGenes = 1_000_000, 50_000_000

type bodiesParams struct {
	Stations File     `json:"stations" arg:"" help:"Anomalies, scattered or gridded."`
	Cell     *float64 `json:"cell" required:"" placeholder:"KM" help:"Size of a cell."`
	MinDepth *float64 `json:"min_depth" required:"" placeholder:"KM" help:"Top of the layer that holds the bodies."`
	MaxDepth *float64 `json:"max_depth" required:"" placeholder:"KM" help:"Its bottom."`
	Contrast *float64 `json:"contrast" required:"" placeholder:"KG_M3" help:"Density of the bodies less that of their host."`
	forwardChoice
	anomalyInput
	gravityGenetic
}

func (p *bodiesParams) Check() error {
	switch {
	case *p.Contrast == 0:
		return badParam("contrast", "must not be zero")
	case *p.MinDepth >= *p.MaxDepth:
		return badParam("max_depth", "must be below --min-depth")
	}
	return cmp.Or(positiveParams(map[string]*float64{"cell": p.Cell}), p.forwardChoice.check(), p.anomalyInput.check(), p.gravityGenetic.check())
}

// A prismRow is a row of the table that gravity prisms reads.
type prismRow struct {
	X1      float64 `json:"x1_km"`
	X2      float64 `json:"x2_km"`
	Y1      float64 `json:"y1_km"`
	Y2      float64 `json:"y2_km"`
	Z1      float64 `json:"z1_km"`
	Z2      float64 `json:"z2_km"`
	Density float64 `json:"density_kg_m3"`
}

func (p *bodiesParams) Run(ctx context.Context, env *Env) (*Result, error) {
	data, err := p.readAnomalies(ctx, env, p.Stations)
	if err != nil {
		return nil, err
	}
	layers := layerCount(*p.MinDepth, *p.MaxDepth, *p.Cell)
	mesh, err := data.box.mesh(*p.Cell, layers)
	if err != nil {
		return nil, err
	}
	switch cells := mesh.Columns() * layers; {
	case cells > maxBodyCells:
		return nil, badParam("cell", "%g km gives %d cells, over the limit of %d", *p.Cell, cells, maxBodyCells)
	case cells*p.Population > maxBodyGenes:
		return nil, badParam("population", "times the %d cells is over the limit of %d", cells, maxBodyGenes)
	}
	mesh.Layers = gravity.EvenLayers(*p.MinDepth, *p.MaxDepth, layers)
	warnUnits(env, "the flags", math.Abs(*p.Contrast), *p.MaxDepth)
	if p.Forward == "fem" {
		warnCoarseElements(env, data.Points, *p.MinDepth, *p.Cell/float64(p.Refine))
	}
	search := invert.Bodies{Mesh: mesh, Contrast: *p.Contrast, Forward: p.model(), Genetic: p.settings(), GeneticOnly: p.GeneticOnly}
	found, err := search.Invert(ctx, data.Data, gravityWork(env))
	if err != nil {
		return nil, err
	}

	var cells []prismRow
	filled := make([]float64, mesh.Cells())
	for cell := range filled {
		if found.Filled[cell] {
			prism := mesh.Prism(cell, *p.Contrast)
			for _, side := range []*float64{&prism.X1, &prism.X2, &prism.Y1, &prism.Y2, &prism.Z1, &prism.Z2} {
				*side = rounded(*side, gravityDecimals)
			}
			cells, filled[cell] = append(cells, prismRow(prism)), 1
		}
	}
	fit, volume := newFieldFit(data.Points, data.Gz, found.Predicted), mesh.DX*mesh.DY*(mesh.Layers[0].Bottom-mesh.Layers[0].Top)
	data.warnOfResiduals(env, fit, found.RMS)
	if len(cells) == 0 {
		env.warnf("no cell is filled: do the anomalies have the sign of the contrast?")
	} else if found.Correlated {
		env.warnf("the residuals, %.3g mGal rms, form a pattern, so these cells are not the whole answer: "+
			"the depths, contrast or cell size may not suit the bodies, or the search ended in a lesser minimum", found.RMS)
	}
	history := newTable("history", "generation", "cost_mgal")
	for generation, cost := range found.History {
		history.add(intCell(int64(generation+1)), gravityCell(cost))
	}
	return &Result{
		Summary: struct {
			RMS         float64   `json:"rms_mgal"`
			Largest     float64   `json:"largest_residual_mgal"`
			Filled      int       `json:"filled_cells"`
			Cells       int       `json:"cells"`
			Volume      float64   `json:"volume_km3"`
			Generations int       `json:"generations"`
			Origin      []float64 `json:"origin_deg,omitempty"`
		}{found.RMS, fit.largestResidual(), len(cells), mesh.Cells(), volume * float64(len(cells)), len(found.History), data.frame.origin()},
		Tables: []*Table{TableOf("cells", cells), data.fitTable(fit), history},
		Attachments: []Attachment{
			panelFile("bodies.png", 3, func() []*figure.Panel { return bodyPanels(data.frame, mesh, filled) }),
			panelFile("fit.png", 3, func() []*figure.Panel { return fit.panels(data.frame) }),
		},
	}, nil
}

// bodyPanels shows how thick the bodies are, seen from above, the south and the east.
func bodyPanels(frame mapFrame, mesh gravity.Mesh, filled []float64) []*figure.Panel {
	layers := len(mesh.Layers)
	above, south, east := make([]float64, mesh.Columns()), make([]float64, mesh.NX*layers), make([]float64, mesh.NY*layers)
	var depths []float64
	for k, layer := range mesh.Layers {
		depths = append(depths, (layer.Top+layer.Bottom)/2)
		for column, bit := range filled[k*mesh.Columns() : (k+1)*mesh.Columns()] {
			above[column] += bit * (layer.Bottom - layer.Top)
			south[k*mesh.NX+column%mesh.NX] += bit * mesh.DY
			east[k*mesh.NY+column/mesh.NX] += bit * mesh.DX
		}
	}
	side := func(from, axis string, along, thickness []float64) *figure.Panel {
		panel := figure.NewPanel(fmt.Sprintf("Thickness, seen from the %s", from), axis+", km", "Depth, km")
		panel.HeatMap(along, depths, thickness, figure.Sequential("km", thickness))
		panel.DepthDown()
		return panel
	}
	x, y := mesh.Centres(nil).Axes()
	return append(frame.gridPanels(mesh.Centres(nil), mapColumn{"thickness_km", "Thickness, seen from above", above}),
		side("south", "x", x, south), side("east", "y", y, east))
}
