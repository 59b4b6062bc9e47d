package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"seisd/internal/format/table"
	"seisd/raytrace"
	"seisd/seis"
	"seisd/wave2d"
)

const (
	maxMantleWaves = 500
	// maxRayParamSPerKm is more than any P wave has; s/deg would exceed it.
	maxRayParamSPerKm = 0.25
)

// A pattern is one wave's stations, with their delays where those are known.
type pattern struct {
	event       string   // empty for a plane wave without a name
	distanceDeg *float64 // the mean
	azimuthDeg  *float64 // the mean back-azimuth
	plane       wave2d.PlaneWave
	source      *raytrace.Point // in the line's frame, where known
	stations    []patternStation
}

type patternStation struct {
	row            int // of the table
	id             string
	at             raytrace.Point
	delayS, errorS *float64
}

func (p *pattern) xKm() []float64 {
	return columnOf(p.stations, func(s patternStation) float64 { return s.at.XKm })
}

func (p *pattern) receivers() []raytrace.Point {
	points := make([]raytrace.Point, len(p.stations))
	for i, s := range p.stations {
		points[i] = s.at
	}
	return points
}

// label names the wave in figures.
func (p *pattern) label() string {
	switch {
	case p.distanceDeg != nil:
		return fmt.Sprintf("%.0f°", *p.distanceDeg)
	case p.source != nil:
		return "source"
	}
	return fmt.Sprintf("%.4f s/km", p.plane.AlongSPerKm)
}

// describe names the wave in messages.
func (p *pattern) describe() string {
	if p.event != "" {
		return fmt.Sprintf("event %q", p.event)
	}
	if p.source != nil {
		return "the source"
	}
	return fmt.Sprintf("ray parameter %g s/km", p.plane.AlongSPerKm)
}

func (p *pattern) sortByX() {
	slices.SortStableFunc(p.stations, func(a, b patternStation) int { return cmp.Compare(a.at.XKm, b.at.XKm) })
}

func withoutMean(values []float64) []float64 {
	values = slices.Clone(values)
	floats.AddConst(-stat.Mean(values, nil), values)
	return values
}

// groupRows gathers rows by key, in the order of first appearance.
func groupRows[Key comparable](file File, rows []int, key func(row int) Key) ([][]int, error) {
	var groups [][]int
	places := make(map[Key]int)
	for _, row := range rows {
		place, seen := places[key(row)]
		if !seen {
			if place = len(groups); place == maxMantleWaves {
				return nil, fmt.Errorf("%s: more than the limit of %d events or ray parameters; the rows of one wave must share theirs", file, maxMantleWaves)
			}
			places[key(row)], groups = place, append(groups, nil)
		}
		groups[place] = append(groups[place], row)
	}
	return groups, nil
}

// acceptedRows leaves out the rows that an accepted column rejects.
func acceptedRows(rows *table.Table) ([]int, error) {
	accepted := rows.Column("accepted")
	var kept []int
	for row := range rows.Len() {
		switch text := strings.ToLower(accepted.Text(row)); {
		case !accepted.Found() || text == "true" || text == "1" || text == "yes":
			kept = append(kept, row)
		case text != "false" && text != "0" && text != "no":
			return nil, accepted.Errorf(row, "%q is neither true nor false", accepted.Text(row))
		}
	}
	return kept, nil
}

// planeColumns finds the ray parameter and x of a table of plane waves.
func planeColumns(rows *table.Table) (rayParams, xKm []float64, err error) {
	columns, err := rows.RequireEach([]string{"ray_param_s_per_km"}, []string{"x_km", "x"})
	if err != nil {
		return nil, nil, err
	}
	values, err := table.Floats(columns...)
	if err != nil {
		return nil, nil, err
	}
	for row, rayParam := range values[0] {
		if math.Abs(rayParam) > maxRayParamSPerKm {
			return nil, nil, columns[0].Errorf(row, "%g is too large for s/km; divide s/deg by %.3f", rayParam, seis.KmPerDeg)
		}
	}
	return values[0], values[1], nil
}

// readPlanePoints reads stations and ray parameters, and nothing else.
func readPlanePoints(env *Env, file File) ([]pattern, error) {
	rows, err := env.readRows(file, maxMantleRows)
	if err != nil {
		return nil, err
	}
	rayParams, xKm, err := planeColumns(rows)
	if err != nil {
		return nil, err
	}
	all := make([]int, rows.Len())
	for row := range all {
		all[row] = row
	}
	groups, err := groupRows(file, all, func(row int) float64 { return rayParams[row] })
	patterns := make([]pattern, len(groups))
	for i, group := range groups {
		patterns[i].plane.AlongSPerKm = rayParams[group[0]]
		if len(group) == 1 {
			env.warnf("%v", rows.Errorf(group[0], "no other point has this ray parameter, so the delay less the mean is 0"))
		}
		patterns[i].distanceDeg, _ = rows.Column("distance_deg").OptionalFloat(group[0]) // only a label
		for _, row := range group {
			patterns[i].stations = append(patterns[i].stations, patternStation{row: row, at: raytrace.Point{XKm: xKm[row]}})
		}
	}
	return patterns, err
}

// A delayTable reads observed delays: of plane waves at places on a line, or of
// events at stations with coordinates, as the daemon stores them.
type delayTable struct {
	*table.Table
	file         File
	delay, sigma table.Column
	line         *raytrace.Line // nil for plane waves
	fault        error          // the first bad cell
}

func readDelayTable(env *Env, file File, choice arrayLine) (*delayTable, []pattern, error) {
	rows, err := env.readRows(file, maxMantleRows)
	if err != nil {
		return nil, nil, err
	}
	t := &delayTable{Table: rows, file: file, delay: rows.Column("delay_s", "delay_wave_s", "delay"), sigma: rows.Column("error_s", "sigma_s")}
	if rows.Header() == nil && rows.Width() > 2 {
		t.delay = rows.At(2)
	}
	accepted, err := acceptedRows(rows)
	if err != nil {
		return nil, nil, err
	}
	if len(accepted) == 0 {
		return nil, nil, fmt.Errorf("%s: no row is accepted", file)
	}
	var patterns []pattern
	if rows.Column("ray_param_s_per_km").Found() || !rows.Column("back_azimuth_deg").Found() {
		patterns, err = t.planeWaves(accepted)
	} else {
		patterns, err = t.events(accepted, choice)
	}
	return t, patterns, cmp.Or(err, t.fault)
}

// checkBand refuses delays that say they were measured in another band.
func (t *delayTable) checkBand(band []float64) error {
	const limitHz = 1e6
	for row := range t.Len() {
		low, high := t.optional(t.Column("low_hz"), row, limitHz), t.optional(t.Column("high_hz"), row, limitHz)
		if low != nil && high != nil && (*low != band[0] || *high != band[1]) {
			return badParam("band", "%v", t.Errorf(row, "the delay was measured at %g,%g Hz and would be fitted at %g,%g Hz", *low, *high, band[0], band[1]))
		}
	}
	return t.fault
}

// number reads a cell that must lie within ±limit.
func (t *delayTable) number(column table.Column, row int, limit float64) float64 {
	value, err := column.Float(row)
	if err == nil && math.Abs(value) > limit {
		err = column.Errorf(row, "%g is outside ±%g", value, limit)
	}
	t.fault = cmp.Or(t.fault, err)
	return value
}

// optional is number for a cell that may be empty.
func (t *delayTable) optional(column table.Column, row int, limit float64) *float64 {
	if value, err := column.OptionalFloat(row); value == nil && err == nil {
		return nil
	}
	return new(t.number(column, row, limit))
}

func (t *delayTable) station(row int, at raytrace.Point) patternStation {
	const limitS = 100
	return patternStation{row, t.Column("id").Text(row), at, t.optional(t.delay, row, limitS), t.optional(t.sigma, row, limitS)}
}

func (t *delayTable) planeWaves(accepted []int) ([]pattern, error) {
	rayParams, xKm, err := planeColumns(t.Table)
	if err != nil {
		return nil, err
	}
	type key struct {
		event    string
		rayParam float64
	}
	event := t.Column("event_id", "event")
	groups, err := groupRows(t.file, accepted, func(row int) key { return key{event.Text(row), rayParams[row]} })
	patterns := make([]pattern, len(groups))
	for i, group := range groups {
		first := group[0]
		patterns[i] = pattern{event: event.Text(first), plane: wave2d.PlaneWave{AlongSPerKm: rayParams[first]},
			distanceDeg: t.optional(t.Column("distance_deg"), first, 180), azimuthDeg: t.optional(t.Column("back_azimuth_deg"), first, 360)}
		for _, row := range group {
			patterns[i].stations = append(patterns[i].stations, t.station(row, raytrace.Point{XKm: xKm[row]}))
		}
	}
	return patterns, err
}

// events projects the stations on the line, and gives each event the mean of
// its slownesses along and across the line.
func (t *delayTable) events(accepted []int, choice arrayLine) ([]pattern, error) {
	columns, err := t.RequireEach([]string{"latitude_deg"}, []string{"longitude_deg"},
		[]string{"back_azimuth_deg"}, []string{"distance_deg"}, []string{"ray_param_s_per_deg"})
	if err != nil {
		return nil, err
	}
	latitude := func(row int) float64 { return t.number(columns[0], row, 90) }
	longitude := func(row int) float64 { return t.number(columns[1], row, 360) }
	sites := make(map[[2]float64]bool)
	var latitudes, longitudes []float64
	for _, row := range accepted {
		if site := [2]float64{latitude(row), longitude(row)}; !sites[site] {
			sites[site], latitudes, longitudes = true, append(latitudes, site[0]), append(longitudes, site[1])
		}
	}
	t.line = new(choice.line(latitudes, longitudes))

	event, run := t.Column("event_id", "event"), t.Column("run")
	groups, err := groupRows(t.file, accepted, func(row int) [2]string { return [2]string{event.Text(row), run.Text(row)} })
	patterns := make([]pattern, len(groups))
	for i, group := range groups {
		p, share := &patterns[i], 1/float64(len(group))
		p.event, p.distanceDeg = event.Text(group[0]), new(0.0)
		var east, north float64
		seen := make(map[string]bool)
		for _, row := range group {
			station := t.station(row, t.line.Project(latitude(row), longitude(row)))
			// One event's distances differ by no more than the stations are apart.
			first := group[0]
			apart := seis.GreatCircle(latitude(first), longitude(first), latitude(row), longitude(row))
			spreadDeg := math.Abs(t.number(columns[3], row, 180) - t.number(columns[3], first, 180))
			if t.fault == nil && (station.id != "" && seen[station.id] || spreadDeg > apart.DistanceDeg+1) {
				return nil, t.Errorf(row, "the row repeats a channel of event %q, or is at another event's distance; give each event its own event_id", p.event)
			}
			seen[station.id], p.stations = true, append(p.stations, station)
			azimuth := t.number(columns[2], row, 360) * math.Pi / 180
			slowness := t.number(columns[4], row, maxRayParamSPerKm*seis.KmPerDeg) / seis.KmPerDeg
			across, along := math.Sincos(azimuth - t.line.AzimuthAtDeg(station.at.XKm)*math.Pi/180)
			p.plane.AlongSPerKm += share * slowness * along
			p.plane.AcrossSPerKm += share * slowness * across
			*p.distanceDeg += share * t.number(columns[3], row, 180)
			east, north = east+math.Sin(azimuth), north+math.Cos(azimuth)
		}
		p.azimuthDeg = new(math.Mod(math.Atan2(east, north)*180/math.Pi+360, 360))
		p.source = t.epicentre(group[0])
	}
	return patterns, err
}

func (t *delayTable) epicentre(row int) *raytrace.Point {
	latitude, longitude := t.optional(t.Column("event_latitude_deg"), row, 90), t.optional(t.Column("event_longitude_deg"), row, 360)
	depthKm := t.optional(t.Column("depth_km"), row, 1000)
	if latitude == nil || longitude == nil || depthKm == nil {
		return nil
	}
	source := t.line.Project(*latitude, *longitude)
	source.DepthKm = *depthKm
	return &source
}

// planeDelayRow is a row of the delay commands' main table.
type planeDelayRow struct {
	RayParamSPerKm float64 `json:"ray_param_s_per_km"`
	XKm            float64 `json:"x_km"`
	DelayS         float64 `json:"delay_s"`
}

// planeDelayTable puts each pattern's delays back in the order of the points.
func planeDelayTable(patterns []pattern, delaysS [][]float64) *Table {
	count := 0
	for _, p := range patterns {
		count += len(p.stations)
	}
	rows := make([]planeDelayRow, count)
	for i, p := range patterns {
		for j, s := range p.stations {
			rows[s.row] = planeDelayRow{p.plane.AlongSPerKm, s.at.XKm, rounded(delaysS[i][j], 5)}
		}
	}
	return TableOf("delays", rows)
}
