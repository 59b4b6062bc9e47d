package analysis

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"seisd/gravity"
	"seisd/gravity/section"
	"seisd/internal/figure"
	"seisd/internal/format/density"
	"seisd/internal/format/grid"
)

func init() {
	register[sectionParams]("gravity section", "Gravity of a 2-D section of faults and beds, or its inversion from a profile.")
}

type sectionParams struct {
	Model       File     `json:"model" arg:"" help:"Section of faults and beds."`
	Profile     File     `json:"profile" arg:"" optional:"" help:"Anomalies to fit: x_km, gz_mgal, and z_km or height_m unless they are 0. Without it, the model's gravity is printed."`
	Noise       float64  `json:"noise" default:"0.5" help:"Standard error of a value, mGal."`
	Start       string   `json:"start" default:"model" enum:"model,ga,sa" help:"Start from the model alone, or also from a genetic algorithm's (ga) or annealing's (sa) best."`
	Iterations  int      `json:"iterations" default:"200" help:"Marquardt iterations, at most."`
	SecondOrder bool     `json:"second_order" help:"Damp with the second-order filter, which cuts off badly determined directions more sharply."`
	Variable    string   `json:"variable" placeholder:"NAME" help:"Column of the anomalies. Unset: the one with a usual name, or the only one."`
	Columns     []string `json:"columns" placeholder:"NAME" help:"Names of the profile's columns in order, in place of its header."`
	Spacing     *float64 `json:"spacing" placeholder:"KM" help:"Between the stations printed when there is no profile. Unset: 1/100 of the section."`
	addedNoise
}

func (p *sectionParams) Check() error {
	switch {
	case p.Iterations < 1 || p.Iterations > 100_000:
		return badParam("iterations", "must be from 1 to 100000")
	case p.Profile != "" && (p.Spacing != nil || p.AddNoise != 0):
		return badParam("profile", "is fitted; --spacing and --add-noise are for making one")
	}
	return cmp.Or(positiveParams(map[string]*float64{"noise": &p.Noise, "spacing": p.Spacing}), p.check())
}

func (p *sectionParams) Run(ctx context.Context, env *Env) (*Result, error) {
	data, err := env.read(p.Model)
	if err != nil {
		return nil, err
	}
	model, err := density.ReadSection(string(p.Model), data)
	if err != nil {
		return nil, err
	}
	densest := 0.0
	for _, block := range model.Blocks {
		for _, bed := range block.Beds {
			densest = max(densest, math.Abs(bed.Density.Value))
		}
	}
	warnUnits(env, string(p.Model), densest, model.Bottom)
	if p.Profile == "" {
		return p.forward(model)
	}

	samples, err := readSamples(ctx, env, p.Profile, grid.Options{
		Quantity: grid.Anomaly, Profile: true, UnitIfNone: "km", Variable: p.Variable, Columns: p.Columns,
		Plain: [][]string{{"x", "gz"}, {"x", "z", "gz"}}})
	if err != nil {
		return nil, err
	}
	points, gz := stationsOf(env, p.Profile, samples)
	warnStationDepths(env, p.Profile, points)
	if low, high := gravity.Extent(points); max(model.Left-low.X, high.X-model.Right) > model.Right-model.Left {
		env.warnf("%s: its stations, from x = %g to %g, reach far beyond the section; are they in km?", p.Profile, low.X, high.X)
	}
	starts := map[string]section.Start{"model": section.AsGiven, "ga": section.Genetic, "sa": section.Annealed}
	search := section.Inversion{Noise: p.Noise, Iterations: p.Iterations, SecondOrder: p.SecondOrder, Start: starts[p.Start], Seed: p.Seed}
	fit, err := search.Invert(ctx, model, points, gz, gravityWork(env))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.Model, err)
	}
	if !fit.Converged {
		env.warnf("the search was still improving after %d iterations", fit.Iterations)
	}
	if exceedsNoise(fit.RMS, p.Noise, len(gz)) {
		env.warnf("the residual, %.3g mGal rms, is above the noise of %g mGal: the section may lack a body or be held too tightly, or --start ga may find a better minimum", fit.RMS, p.Noise)
	}
	return sectionResult(model, fit, newFieldFit(points, gz, fit.Predicted))
}

func (p *sectionParams) forward(model section.Model) (*Result, error) {
	step := givenOr(p.Spacing, (model.Right-model.Left)/100)
	if nodeCount(model.Left, model.Right, step) > maxMadeStations/100 {
		return nil, badParam("spacing", "gives over %d stations", maxMadeStations/100)
	}
	points := profilePoints(model.Left, model.Right, step, min(model.Top, 0))
	field, err := model.Field(points)
	if err != nil {
		return nil, err
	}
	p.addTo(field)
	result := &Result{Summary: rangeOfField(field), Tables: []*Table{profileTable("field", points, mapColumn{name: "gz_mgal", values: field})}}
	return result, addSectionFiles(result, model, func() []*figure.Panel {
		return []*figure.Panel{profilePanel("Gravity of the section", points, profileCurve{"", field, figure.Blue, false})}
	})
}

type sectionParameterRow struct {
	Name       string   `json:"name"`
	Rule       string   `json:"rule"`
	Start      float64  `json:"start"`
	Value      float64  `json:"value"`
	Error      *float64 `json:"error"`
	Resolution *float64 `json:"resolution"`
	AtBound    bool     `json:"at_bound"`
}

func sectionResult(start section.Model, fit section.Fit, field fieldFit) (*Result, error) {
	var rows []sectionParameterRow
	var free []string
	resolved := 0.0
	for _, parameter := range fit.Parameters {
		row := sectionParameterRow{Name: parameter.Name, Rule: parameter.Rule.String(),
			Start: rounded(parameter.Start, 6), Value: rounded(parameter.Value, 6), AtBound: parameter.AtBound}
		if parameter.Rule != section.Fixed {
			row.Error = new(rounded(parameter.StdErr, 6))
		}
		if parameter.Rule == section.Free {
			row.Resolution, free, resolved = new(rounded(parameter.Resolution, 4)), append(free, parameter.Name), resolved+parameter.Resolution
		}
		rows = append(rows, row)
	}
	correlations := newTable("correlations", "first", "second", "correlation")
	for i, row := range fit.Correlation {
		for j := i + 1; j < len(row); j++ {
			correlations.add(textCell(free[i]), textCell(free[j]), numberCell(rounded(row[j], 4)))
		}
	}
	result := &Result{
		Summary: struct {
			RMS        float64 `json:"rms_mgal"`
			StartRMS   float64 `json:"start_rms_mgal"`
			Largest    float64 `json:"largest_residual_mgal"`
			Free       int     `json:"free_parameters"`
			Resolved   float64 `json:"resolved_parameters"`
			Iterations int     `json:"iterations"`
			Converged  bool    `json:"converged"`
		}{fit.RMS, fit.StartRMS, field.largestResidual(), len(free), rounded(resolved, 2), fit.Iterations, fit.Converged},
		Tables:      []*Table{TableOf("parameters", rows), profileTable("fit", field.points, field.columns()[1:]...), correlations},
		Attachments: []Attachment{{"fitted.section", func() ([]byte, error) { return density.WriteSection(fit.Model), nil }}},
	}
	first, err := start.Field(field.points)
	if err != nil {
		return nil, err
	}
	floats.AddConst(stat.Mean(field.observed, nil)-stat.Mean(first, nil), first)
	return result, addSectionFiles(result, fit.Model, func() []*figure.Panel {
		return []*figure.Panel{
			profilePanel(fmt.Sprintf("Fit: %.3g mGal rms", fit.RMS), field.points, profileCurve{"start, shifted", first, figure.Grey, false},
				profileCurve{"observed", field.observed, figure.Black, true}, profileCurve{"fitted", field.predicted, figure.Red, false}),
			profilePanel("Observed less fitted", field.points, profileCurve{"", field.residual, figure.Blue, true}),
		}
	})
}

// addSectionFiles adds the model's polygons, and its figure below the given profiles.
func addSectionFiles(result *Result, model section.Model, profiles func() []*figure.Panel) error {
	bodies, err := model.Bodies()
	if err != nil {
		return err
	}
	vertices := newTable("bodies", "block", "bed", "x_km", "z_km", "density_kg_m3")
	for _, body := range bodies {
		for _, v := range body.Polygon.Vertices {
			vertices.add(textCell(body.Block), textCell(body.Bed), gravityCell(v.X), gravityCell(v.Z), gravityCell(body.Polygon.Density+model.Reference))
		}
	}
	result.Tables = append(result.Tables, vertices)
	result.Attachments = append(result.Attachments,
		Attachment{"polygons.txt", func() ([]byte, error) {
			polygons, err := model.Polygons()
			return density.WritePolygons(polygons), err
		}},
		panelFile("section.png", 1, func() []*figure.Panel {
			return alignProfiles(slices.Concat(profiles(), []*figure.Panel{sectionPanel(model, bodies)}), model.Left, model.Right)
		}))
	return nil
}
