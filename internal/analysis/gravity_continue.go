package analysis

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/internal/figure"
	"seisd/internal/format/grid"
)

func init() {
	register[continueParams]("gravity continue", "Continue a grid of gravity upward or downward.")
	register[separateParams]("gravity separate", "Split a grid of gravity into shallow and deep parts.")
}

// regularised is the flag of everything that continues downward.
type regularised struct {
	Strength float64 `json:"strength" default:"0.005" help:"Regularisation of downward continuation, up to 1. More is smoother."`
}

func (r regularised) check() error {
	if r.Strength <= 0 || r.Strength > 1 {
		return badParam("strength", "must be above 0 and at most 1")
	}
	return nil
}

// readLevelGrid reads a grid that the filters can take.
func (m mapInput) readLevelGrid(ctx context.Context, env *Env, file File) (gravity.Grid, mapFrame, error) {
	samples, frame, err := m.read(ctx, env, file, grid.Anomaly, nil)
	if err != nil {
		return gravity.Grid{}, frame, err
	}
	g, err := gridOf(file, samples)
	if err != nil {
		return g, frame, err
	}
	if gaps := len(g.Values) - len(presentValues(g.Values)); gaps > 0 {
		env.warnf("%s: %d of %d nodes have no value; they are interpolated for the filter and left empty", file, gaps, len(g.Values))
	}
	if samples.Z != nil && slices.Max(samples.Z)-slices.Min(samples.Z) > 1e-3 {
		env.warnf("%s: the nodes' heights differ by %.3g km, and are taken as level", file, slices.Max(samples.Z)-slices.Min(samples.Z))
	}
	frame.warnDistortion(env, frame.box(nil, samples))
	return g, frame, nil
}

func gridWidth(g gravity.Grid) float64 { return min(float64(g.NX-1)*g.DX, float64(g.NY-1)*g.DY) }

// warnReach tells of a height or depth that the grid is too small for.
func warnReach(env *Env, g gravity.Grid, distance float64) {
	if width := gridWidth(g); distance > width/4 {
		env.warnf("%g km is much for a grid %.4g km wide, whose edges will decide the result; is it in metres?", distance, width)
	}
}

func (f mapFrame) gridResult(summary any, name string, input gravity.Grid, columns ...mapColumn) *Result {
	perRow := 3 - len(columns)%2 // with the input, fills every row
	return &Result{
		Summary: summary,
		Tables:  []*Table{f.table(name, input.Points(0), columns...)},
		Attachments: append(f.gridFiles(input, columns...), panelFile(name+".png", perRow, func() []*figure.Panel {
			return f.gridPanels(input, append([]mapColumn{{"input_mgal", "Input", input.Values}}, columns...)...)
		})),
	}
}

type continueParams struct {
	Grid   File     `json:"grid" arg:"" help:"Grid of gravity anomalies."`
	Height *float64 `json:"height" required:"" placeholder:"KM" help:"Height above the grid; negative to continue downward."`
	regularised
	mapInput
}

func (p *continueParams) Check() error { return cmp.Or(p.regularised.check(), p.mapInput.check()) }

func (p *continueParams) Run(ctx context.Context, env *Env) (*Result, error) {
	g, frame, err := p.readLevelGrid(ctx, env, p.Grid)
	if err != nil {
		return nil, err
	}
	warnReach(env, g, math.Abs(*p.Height))
	continued, err := gravity.Continue(ctx, g, *p.Height, p.Strength)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.Grid, err)
	}
	summary := struct {
		fieldRange
		Strength float64   `json:"strength,omitempty"`
		Origin   []float64 `json:"origin_deg,omitempty"`
	}{fieldRange: rangeOfField(continued.Values), Origin: frame.origin()}
	title := fmt.Sprintf("%g km higher", *p.Height)
	if *p.Height < 0 {
		summary.Strength, title = p.Strength, fmt.Sprintf("%g km lower", -*p.Height)
	}
	return frame.gridResult(summary, "field", g, mapColumn{"gz_mgal", title, continued.Values}), nil
}

type separateParams struct {
	Grid  File      `json:"grid" arg:"" help:"Grid of gravity anomalies."`
	Depth []float64 `json:"depth" required:"" placeholder:"KM" help:"Depth that parts shallow from deep sources, or two depths for the part between them too."`
	regularised
	mapInput
}

func (p *separateParams) Check() error {
	if len(p.Depth) > 2 || p.Depth[0] <= 0 || len(p.Depth) == 2 && p.Depth[1] <= p.Depth[0] {
		return badParam("depth", "needs one positive depth, or two that increase")
	}
	return cmp.Or(p.regularised.check(), p.mapInput.check())
}

func (p *separateParams) Run(ctx context.Context, env *Env) (*Result, error) {
	g, frame, err := p.readLevelGrid(ctx, env, p.Grid)
	if err != nil {
		return nil, err
	}
	summary := struct {
		Strength    float64   `json:"strength"`
		Wavelengths []float64 `json:"half_gain_wavelength_km"`
		Origin      []float64 `json:"origin_deg,omitempty"`
	}{Strength: p.Strength, Origin: frame.origin()}
	var deep [][]float64
	for _, depth := range p.Depth {
		part, err := gravity.DeepField(ctx, g, depth, p.Strength)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", p.Grid, err)
		}
		deep = append(deep, part.Values)
		summary.Wavelengths = append(summary.Wavelengths, rounded(gravity.HalfGainWavelength(depth, p.Strength), 3))
	}
	first, last := p.Depth[0], p.Depth[len(p.Depth)-1]
	warnReach(env, g, last)
	if wavelength := slices.Max(summary.Wavelengths); wavelength > gridWidth(g)/2 {
		env.warnf("the split at %g km is one at a wavelength of %.3g km, which a grid %.4g km wide hardly holds; "+
			"deep_mgal will include the broad part of shallower sources", last, wavelength, gridWidth(g))
	}
	columns := []mapColumn{
		{"shallow_mgal", fmt.Sprintf("Sources above %g km", first), fieldLess(g.Values, deep[0])},
		{"deep_mgal", fmt.Sprintf("Sources below %g km", last), deep[len(deep)-1]},
	}
	if len(deep) == 2 {
		columns = append(columns, mapColumn{"between_mgal", fmt.Sprintf("Sources from %g to %g km", first, last), fieldLess(deep[0], deep[1])})
	}
	return frame.gridResult(summary, "parts", g, columns...), nil
}

func fieldLess(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }
