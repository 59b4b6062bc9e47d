package analysis

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"seisd/internal/format/table"
	"seisd/raytrace"
	"seisd/seis"
)

// rayGeometry gives the waves and the receivers in one of three ways: events
// and stations, a table of points or delays, or a source and points.
type rayGeometry struct {
	Event    File      `json:"event" placeholder:"FILE" help:"Event file; every event in it is traced. Needs --stations."`
	Stations File      `json:"stations" placeholder:"FILE" help:"Station file."`
	Points   File      `json:"points" placeholder:"FILE" help:"Table of ray_param_s_per_km,x_km, or the daemon's table of delays. With --source: x_km and optionally y_km,depth_km."`
	Source   []float64 `json:"source" placeholder:"X,Y,DEPTH" help:"Point source, km."`
	arrayLine
}

func (p *rayGeometry) checkGeometry() error {
	switch {
	case p.Points != "" && (p.Event != "" || p.Stations != ""):
		return badParam("points", "gives the receivers, so leave out event and stations")
	case p.Points == "" && len(p.Source) > 0:
		return badParam("points", "is required with a source")
	case p.Points == "" && p.Event == "":
		return badParam("event", "is required, unless points are given")
	case p.Points == "" && p.Stations == "":
		return badParam("stations", "is required, unless points are given")
	case len(p.Source) != 0 && len(p.Source) != 3:
		return badParam("source", "needs x, y and depth in km")
	}
	return p.checkLine()
}

// patterns returns the line too, if the inputs have geographic coordinates.
func (p *rayGeometry) patterns(ctx context.Context, env *Env) ([]pattern, *raytrace.Line, error) {
	switch {
	case p.Points == "":
		return p.eventPatterns(ctx, env)
	case len(p.Source) > 0:
		source, err := p.sourcePattern(env)
		return []pattern{source}, nil, err
	}
	delays, patterns, err := readDelayTable(env, p.Points, p.arrayLine)
	if err != nil {
		return nil, nil, err
	}
	if delays.line != nil && slices.ContainsFunc(patterns, func(p pattern) bool { return p.source == nil }) {
		return nil, nil, fmt.Errorf("%s: every event needs event_latitude_deg, event_longitude_deg and depth_km", p.Points)
	}
	return patterns, delays.line, nil
}

func (p *rayGeometry) sourcePattern(env *Env) (pattern, error) {
	source := pattern{source: &raytrace.Point{XKm: p.Source[0], YKm: p.Source[1], DepthKm: p.Source[2]}}
	rows, err := env.readRows(p.Points, maxMantleRows)
	if err != nil {
		return source, err
	}
	x, err := rows.Require("x_km", "x")
	if err != nil {
		return source, err
	}
	t := delayTable{Table: rows}
	for row := range rows.Len() {
		at := raytrace.Point{XKm: t.number(x, row, 10000)}
		if y := rows.Column("y_km", "y"); y.Found() {
			at.YKm = t.number(y, row, 5000)
		}
		if depth := rows.Column("depth_km", "depth", "z_km"); depth.Found() {
			at.DepthKm = t.number(depth, row, 1000)
		}
		source.stations = append(source.stations, patternStation{row: row, id: rows.Column("id").Text(row), at: at})
	}
	return source, t.fault
}

// eventPatterns gives each event the sites that stood at its time, at sea level.
func (p *rayGeometry) eventPatterns(ctx context.Context, env *Env) ([]pattern, *raytrace.Line, error) {
	events, err := loadEvents(env, p.Event)
	if err != nil {
		return nil, nil, err
	}
	epochs, err := loadStations(env, p.Stations)
	if err != nil {
		return nil, nil, err
	}
	if len(events) > maxMantleWaves {
		return nil, nil, fmt.Errorf("%s: %d events are more than the limit of %d", p.Event, len(events), maxMantleWaves)
	}
	if sites := countSites(epochs); sites*len(events) > maxMantleRows {
		return nil, nil, fmt.Errorf("%s: %d sites for each of %d events are more than the limit of %d times", p.Stations, sites, len(events), maxMantleRows)
	}
	if len(epochs) == 0 {
		return nil, nil, fmt.Errorf("%s: holds no station", p.Stations)
	}
	line := p.line(columnOf(epochs, func(s seis.Station) float64 { return s.LatitudeDeg }),
		columnOf(epochs, func(s seis.Station) float64 { return s.LongitudeDeg }))
	var patterns []pattern
	for _, event := range events {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		sites, meanDeg := sitesAt(event, epochs, line)
		switch {
		case event.DepthKm == nil:
			env.warnf("event %q is left out: it has no depth", event.ID)
		case len(sites) == 0:
			env.warnf("event %q is left out: no station's epoch covers its time", event.ID)
		default:
			source := line.Project(event.LatitudeDeg, event.LongitudeDeg)
			source.DepthKm = *event.DepthKm
			patterns = append(patterns, pattern{event: event.ID, distanceDeg: &meanDeg, source: &source, stations: sites})
		}
	}
	if len(patterns) == 0 {
		return nil, nil, fmt.Errorf("%s: no event has both a depth and stations at its time", p.Event)
	}
	return patterns, &line, nil
}

// countSites is the most that sitesAt can list.
func countSites(epochs []seis.Station) int {
	sites := make(map[seis.Station]bool)
	for _, s := range epochs {
		sites[seis.Station{ID: seis.ChannelID{Network: s.ID.Network, Station: s.ID.Station}, LatitudeDeg: s.LatitudeDeg, LongitudeDeg: s.LongitudeDeg}] = true
	}
	return len(sites)
}

// sitesAt lists each NET.STA once for each place that it has.
func sitesAt(event seis.Event, epochs []seis.Station, line raytrace.Line) (sites []patternStation, meanDeg float64) {
	seen := make(map[patternStation]bool)
	for _, epoch := range epochs {
		site := patternStation{id: epoch.ID.Network + "." + epoch.ID.Station, at: line.Project(epoch.LatitudeDeg, epoch.LongitudeDeg)}
		if epoch.Covers(event.Time) && !seen[site] {
			seen[site], sites = true, append(sites, site)
			meanDeg += seis.GreatCircle(event.LatitudeDeg, event.LongitudeDeg, epoch.LatitudeDeg, epoch.LongitudeDeg).DistanceDeg
		}
	}
	slices.SortStableFunc(sites, func(a, b patternStation) int { return cmp.Compare(a.at.XKm, b.at.XKm) })
	return sites, meanDeg / float64(max(1, len(sites)))
}

// readVelocityGrid reads a row for each node of a rectilinear grid, in any order.
func readVelocityGrid(env *Env, file File) (*raytrace.VelocityGrid, error) {
	rows, err := env.readRows(file, env.maxPlaces())
	if err != nil {
		return nil, err
	}
	if rows.Header() == nil {
		return nil, fmt.Errorf("%s: needs a header that names x_km, depth_km, vp_km_s and, in 3-D, y_km", file)
	}
	columns, err := rows.RequireEach([]string{"vp_km_s", "vp"}, []string{"x_km", "x"}, []string{"depth_km", "depth", "z_km"})
	if err != nil {
		return nil, err
	}
	if y := rows.Column("y_km", "y"); y.Found() {
		columns = append(columns, y)
	}
	values, err := table.Floats(columns...)
	if err != nil {
		return nil, err
	}
	values = append(values, make([]float64, rows.Len())) // y, if there is no such column
	speeds, x, depth, y := values[0], values[1], values[2], values[3]
	distinct := func(km []float64) []float64 { return slices.Compact(slices.Sorted(slices.Values(km))) }
	grid := &raytrace.VelocityGrid{XKm: distinct(x), YKm: distinct(y), DepthKm: distinct(depth), VpKmS: make([]float64, rows.Len())}
	if float64(len(grid.XKm))*float64(len(grid.YKm))*float64(len(grid.DepthKm)) != float64(rows.Len()) || len(grid.XKm) < 2 || len(grid.DepthKm) < 2 {
		return nil, fmt.Errorf("%s: %d rows do not fill a grid of %d x, %d y and %d depths, of which x and depth need at least two",
			file, rows.Len(), len(grid.XKm), len(grid.YKm), len(grid.DepthKm))
	}
	for row, speed := range speeds {
		i, _ := slices.BinarySearch(grid.XKm, x[row])
		j, _ := slices.BinarySearch(grid.YKm, y[row])
		k, _ := slices.BinarySearch(grid.DepthKm, depth[row])
		node := &grid.VpKmS[(k*len(grid.YKm)+j)*len(grid.XKm)+i]
		if *node != 0 {
			return nil, rows.Errorf(row, "a second speed for x %g, y %g and depth %g km", x[row], y[row], depth[row])
		}
		if !(speed >= 0.01 && speed <= 100) {
			return nil, columns[0].Errorf(row, "%g is outside 0.01 to 100 km/s", speed)
		}
		*node = speed
	}
	return grid, nil
}
