package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"seisd/gravity"
	"seisd/internal/figure"
	"seisd/internal/format/grid"
)

// closeMatchMGal is the residual that Lo et al. (2018) count as small.
const closeMatchMGal = 20

type gravityComparison struct {
	Points      int      `json:"points"`
	Correlation *float64 `json:"correlation"`
	// The model's level is arbitrary, so the residuals have this mean removed.
	Mean  float64 `json:"mean_difference_mgal"`
	RMS   float64 `json:"rms_mgal"`
	Close float64 `json:"share_within_20_mgal"`

	Shallow    *float64 `json:"shallow_correlation"`
	Deep       *float64 `json:"deep_correlation"`
	Strength   float64  `json:"strength"`
	Sites      int      `json:"sites,omitempty"`
	SitesClose *float64 `json:"share_of_sites_within_20_mgal,omitempty"`
}

// observedField is observed gravity on the columns' centres, and where it is compared.
type observedField struct {
	grid gravity.Grid
	deep []float64
	fit  fieldFit
}

func (p *velocityParams) compare(ctx context.Context, env *Env, model *blockModel, result *Result) (*gravityComparison, error) {
	mesh, frame := model.mesh, model.frame
	window := mapBox{mesh.West, mesh.East(), mesh.South, mesh.North()}
	if p.Window != nil {
		given := frame.box(p.Window, nil)
		window = mapBox{max(window.west, given.west), min(window.east, given.east), max(window.south, given.south), min(window.north, given.north)}
	}
	observed, err := p.readObserved(ctx, env, model, window)
	if err != nil {
		return nil, err
	}
	fit := observed.fit
	c := &gravityComparison{Points: len(fit.points), Correlation: fieldCorrelation(fit.observed, fit.predicted), Strength: p.Strength}
	c.Mean, c.RMS = stat.PopMeanStdDev(fit.residual, nil)
	floats.AddConst(-c.Mean, fit.residual)
	c.Close = shareClose(fit.residual)

	centres, shallow := observed.grid.Points(0), fieldLess(observed.grid.Values, observed.deep)
	correlate := func(observed, computed []float64) *float64 {
		var a, b []float64
		for i, centre := range centres {
			if window.holds(centre, 0) && !math.IsNaN(observed[i]) {
				a, b = append(a, observed[i]), append(b, computed[i])
			}
		}
		return fieldCorrelation(a, b)
	}
	c.Shallow, c.Deep = correlate(shallow, model.shallow), correlate(observed.deep, model.deep)
	residual := fieldLess(observed.grid.Values, model.total)
	floats.AddConst(-c.Mean, residual)
	columns := []mapColumn{
		{"observed_mgal", "Observed", observed.grid.Values},
		{"observed_shallow_mgal", fmt.Sprintf("Observed, from above %g km", p.Split), shallow},
		{"observed_deep_mgal", fmt.Sprintf("Observed, from below %g km", p.Split), observed.deep},
		{"residual_mgal", "Observed less computed, mean removed", residual},
	}

	atSites, err := p.residualsAtSites(ctx, env, frame, observed.grid.With(residual), window)
	if err != nil {
		return nil, err
	}
	if c.Sites = len(atSites); c.Sites > 0 {
		c.SitesClose = new(shareClose(atSites))
	}
	histogram := newResidualHistogram(fit.residual, atSites)
	result.Tables = append(result.Tables,
		frame.table("residuals", fit.points, fit.columns()...), frame.table("observed", centres, columns...), histogram.table())
	result.Attachments = append(append(result.Attachments, frame.gridFiles(observed.grid, columns...)...),
		panelFile("comparison.png", 3, func() []*figure.Panel {
			return append(frame.gridPanels(observed.grid, columns...), histogram.panel(),
				agreementPanel("Correlation", "Computed, mGal", "Observed, mGal", fit.predicted, fit.observed))
		}))
	return c, nil
}

// readObserved compares a grid at the columns' centres, and scattered stations
// where they stand.
func (p *velocityParams) readObserved(ctx context.Context, env *Env, model *blockModel, window mapBox) (*observedField, error) {
	options := p.otherOptions(grid.Anomaly)
	options.Columns = p.ObservedColumns
	samples, err := model.frame.read(ctx, env, p.Observed, options)
	if err != nil {
		return nil, err
	}
	o := &observedField{grid: model.mesh.Centres(nil)}
	centres := o.grid.Points(0)
	var points []gravity.Point
	var values, computed []float64
	// Observations beyond the blocks keep the edge of the filter out of the comparison.
	wide, err := samples.Grid()
	switch {
	case errors.Is(err, grid.ErrScattered):
		if points, values, err = stationsNear(env, p.Observed, samples, window, 0); err != nil {
			return nil, err
		}
		if wide, err = p.gridStations(ctx, env, o.grid, samples); err != nil {
			return nil, err
		}
		layer := model.mesh.Layers[0]
		if computed, err = p.field(ctx, env, model.mesh, layer.Bottom-layer.Top, model.contrast, points); err != nil {
			return nil, err
		}
	case err != nil:
		return nil, fmt.Errorf("%s: %w", p.Observed, err)
	default:
		for i, centre := range centres {
			if value := wide.At(centre.X, centre.Y); window.holds(centre, 0) && !math.IsNaN(value) {
				points, values, computed = append(points, centre), append(values, value), append(computed, model.total[i])
			}
		}
	}
	if len(points) < 2 {
		return nil, fmt.Errorf("%s: it has %d values where it is to be compared with the model", p.Observed, len(points))
	}
	deep, err := gravity.DeepField(ctx, wide, p.Split, p.Strength)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.Observed, err)
	}
	for _, centre := range centres {
		o.grid.Values, o.deep = append(o.grid.Values, wide.At(centre.X, centre.Y)), append(o.deep, deep.At(centre.X, centre.Y))
	}
	o.fit = newFieldFit(points, values, computed)
	return o, nil
}

// gridStations grids scattered stations on the columns' centres and some way beyond.
func (p *velocityParams) gridStations(ctx context.Context, env *Env, centres gravity.Grid, samples *grid.Samples) (gravity.Grid, error) {
	margin := int(min(3*p.Split/min(centres.DX, centres.DY), float64(max(centres.NX, centres.NY))/2)) + 2
	centres.X0, centres.Y0 = centres.X0-float64(margin)*centres.DX, centres.Y0-float64(margin)*centres.DY
	centres.NX, centres.NY = centres.NX+2*margin, centres.NY+2*margin
	points, values := stationsOf(&Env{}, p.Observed, samples) // its gaps have been reported
	return centres.Interpolate(ctx, points, values, griddingReach(points, centres), gravityWork(env))
}

func (p *velocityParams) residualsAtSites(ctx context.Context, env *Env, frame mapFrame, residual gravity.Grid, window mapBox) (values []float64, err error) {
	if p.Sites == "" {
		return nil, nil
	}
	options := p.otherOptions(grid.Places)
	if options.UnitIfNone == "" && frame.givenInDegrees {
		options.UnitIfNone = "deg"
	}
	samples, err := frame.read(ctx, env, p.Sites, options)
	if err != nil {
		return nil, err
	}
	sites, _ := stationsOf(env, p.Sites, samples)
	for _, site := range sites {
		if value := residual.At(site.X, site.Y); window.holds(site, 0) && !math.IsNaN(value) {
			values = append(values, value)
		}
	}
	if len(values) < len(sites) {
		env.warnf("%s: %d of %d sites are outside the comparison", p.Sites, len(sites)-len(values), len(sites))
	}
	return values, nil
}

func shareClose(residuals []float64) float64 {
	count := floats.Count(func(r float64) bool { return math.Abs(r) <= closeMatchMGal }, residuals)
	return float64(count) / float64(len(residuals))
}

// A residualHistogram counts all residuals, and those at the sites, in bins of a round width.
type residualHistogram struct {
	edges      []float64
	all, sites []float64
}

func newResidualHistogram(all, sites []float64) residualHistogram {
	const mostBins = 30
	both := slices.Concat(all, sites)
	low, high := slices.Min(both), slices.Max(both)
	width := roundStepAbove(max(high-low, 1e-6) / mostBins)
	first := math.Floor(low / width)
	bin := func(value float64) int { return int(math.Floor(value/width) - first) }
	h := residualHistogram{all: make([]float64, bin(high)+1), sites: make([]float64, bin(high)+1)}
	for i := range len(h.all) + 1 {
		h.edges = append(h.edges, (first+float64(i))*width)
	}
	for _, value := range all {
		h.all[bin(value)]++
	}
	for _, value := range sites {
		h.sites[bin(value)]++
	}
	return h
}

// roundStepAbove is the least of 1, 2 or 5 times a power of ten that is not below x.
func roundStepAbove(x float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= x {
			return multiple * power
		}
	}
	return 10 * power
}

func (h residualHistogram) table() *Table {
	return columnTable("histogram", mapColumn{"from_mgal", "", h.edges[:len(h.all)]}, mapColumn{"to_mgal", "", h.edges[1:]},
		mapColumn{"points", "", h.all}, mapColumn{"sites", "", h.sites})
}

func (h residualHistogram) panel() *figure.Panel {
	panel := figure.NewPanel("Residuals", "Residual, mGal", "Share, %")
	for series, counts := range [][]float64{h.all, h.sites} {
		total := floats.Sum(counts)
		if total == 0 {
			continue
		}
		x, y := []float64{h.edges[0]}, []float64{0}
		for i, count := range counts {
			x, y = append(x, h.edges[i], h.edges[i+1]), append(y, 100*count/total, 100*count/total)
		}
		panel.Fill([]string{"all points", "sites"}[series], append(x, x[len(x)-1]), append(y, 0), figure.Faint(figure.Series(series), 0.55))
	}
	return panel
}
