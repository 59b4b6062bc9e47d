package analysis

import (
	"context"
	"errors"

	"seisd/internal/format/table"
	"seisd/raytrace"
)

func init() {
	register[traveltimeParams]("traveltime", "Travel time, ray parameter and incidence of a phase in a 1-D earth.")
}

type traveltimeParams struct {
	Depth     *float64 `json:"depth" placeholder:"KM" help:"Source depth, km; negative above sea level."`
	Distance  *float64 `json:"distance" placeholder:"DEG" help:"Distance, degrees."`
	Phase     string   `json:"phase" help:"P, p, Pdiff, firstP, PKP, PKIKP, PcP, pP, S or s. Unset: the first arrival that align would use."`
	Points    File     `json:"points" placeholder:"FILE" help:"Table of depth_km,distance_deg and optionally phase, in place of --depth and --distance."`
	Elevation float64  `json:"elevation" placeholder:"M" help:"Station elevation, m, to correct the times for."`
	earthModel
}

type traveltimeRow struct {
	DepthKm         float64        `json:"depth_km"`
	DistanceDeg     float64        `json:"distance_deg"`
	Phase           raytrace.Phase `json:"phase"`
	TimeS           *float64       `json:"time_s"`
	RayParamSPerDeg *float64       `json:"ray_param_s_per_deg"`
	IncidenceDeg    *float64       `json:"incidence_deg"`
}

func (p *traveltimeParams) Check() error {
	switch {
	case p.Points != "" && (p.Depth != nil || p.Distance != nil):
		return badParam("points", "gives depths and distances, so leave out depth and distance")
	case p.Points == "" && p.Depth == nil:
		return badParam("depth", "is required, unless points are given")
	case p.Points == "" && p.Distance == nil:
		return badParam("distance", "is required, unless points are given")
	case p.Distance != nil && (*p.Distance < 0 || *p.Distance > 180):
		return badParam("distance", "%g is outside 0 to 180 degrees", *p.Distance)
	case p.Elevation < -12000 || p.Elevation > 9000:
		return badParam("elevation", "%g is outside -12000 to 9000 m", p.Elevation)
	}
	if _, err := optionalPhase(p.Phase); err != nil {
		return badParam("phase", "%v", err)
	}
	return nil
}

// optionalPhase reads a phase name, or none.
func optionalPhase(name string) (raytrace.Phase, error) {
	if name == "" {
		return "", nil
	}
	return raytrace.ParsePhase(name)
}

func (p *traveltimeParams) Run(ctx context.Context, env *Env) (*Result, error) {
	model, err := p.loadEarth(env)
	if err != nil {
		return nil, err
	}
	var rows []traveltimeRow
	if p.Points != "" {
		rows, err = p.timePoints(ctx, env, model)
	} else {
		rows, err = p.timeOne(model)
	}
	if err != nil {
		return nil, err
	}
	return &Result{Tables: []*Table{TableOf("times", rows)}}, nil
}

func (p *traveltimeParams) timeOne(model *raytrace.Model) ([]traveltimeRow, error) {
	source, err := model.Source(*p.Depth)
	if err != nil {
		return nil, badParam("depth", "%v", err)
	}
	row := traveltimeRow{DepthKm: *p.Depth, DistanceDeg: *p.Distance}
	err = p.fill(&row, model, source, p.Phase)
	return []traveltimeRow{row}, err
}

// timePoints leaves a row's results empty where its phase does not arrive.
func (p *traveltimeParams) timePoints(ctx context.Context, env *Env, model *raytrace.Model) ([]traveltimeRow, error) {
	points, err := env.readRows(p.Points, env.maxPlaces())
	if err != nil {
		return nil, err
	}
	columns, err := points.RequireEach([]string{"depth_km", "depth"}, []string{"distance_deg", "distance"})
	if err != nil {
		return nil, err
	}
	values, err := table.Floats(columns...)
	if err != nil {
		return nil, err
	}
	phases := points.Column("phase")
	if points.Header() == nil && points.Width() > 2 {
		phases = points.At(2)
	}
	rows := make([]traveltimeRow, points.Len())
	var source *raytrace.Source
	for i := range rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		env.progress("travel times", i, len(rows))
		rows[i] = traveltimeRow{DepthKm: values[0][i], DistanceDeg: values[1][i]}
		if i == 0 || rows[i].DepthKm != rows[i-1].DepthKm {
			if source, err = model.Source(rows[i].DepthKm); err != nil {
				return nil, points.Errorf(i, "%v", err)
			}
		}
		phase := phases.Text(i)
		if phase == "" {
			phase = p.Phase
		}
		if err := p.fill(&rows[i], model, source, phase); errors.Is(err, raytrace.ErrNoArrival) {
			env.warnf("%v", points.Errorf(i, "%v", err))
		} else if err != nil {
			return nil, points.Errorf(i, "%v", err)
		}
	}
	return rows, nil
}

func (p *traveltimeParams) fill(row *traveltimeRow, model *raytrace.Model, source *raytrace.Source, phase string) (err error) {
	if row.Phase, err = optionalPhase(phase); err != nil {
		return err
	}
	if row.Phase == "" {
		row.Phase = source.ArrayPhase([]float64{row.DistanceDeg})
	}
	arrival, err := source.Arrival(row.Phase, row.DistanceDeg)
	if err != nil {
		return err
	}
	row.Phase = arrival.Phase
	row.TimeS = new(rounded(arrival.TimeS+model.ElevationCorrectionS(arrival, p.Elevation), 4))
	row.RayParamSPerDeg = new(rounded(arrival.RayParamSPerDeg, 5))
	row.IncidenceDeg = new(rounded(arrival.IncidenceDeg, 4))
	return nil
}
