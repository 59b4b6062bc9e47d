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
	register[reduceParams]("gravity reduce", "Reduce observed gravity to free-air and Bouguer anomalies, and grid them.")
}

type reduceParams struct {
	Stations     File      `json:"stations" arg:"" help:"Longitude, latitude, height and observed gravity; or anomalies, which are only gridded."`
	Topography   File      `json:"topography" placeholder:"GRID" help:"Elevation of the ground and the sea floor, m. Unset: the stations stand on the ground."`
	Density      float64   `json:"density" default:"2670" help:"Density of the topography, kg/m3."`
	WaterDensity float64   `json:"water_density" default:"1030" help:"Density of sea water, kg/m3."`
	Ellipsoid    string    `json:"ellipsoid" default:"wgs84" enum:"wgs84,grs80" help:"Ellipsoid of normal gravity: wgs84 or grs80."`
	BelowSea     string    `json:"below_sea" default:"auto" enum:"auto,land,water" help:"A negative height is dry land, or the depth of water below a ship. auto takes water if any is below -430 m."`
	Spacing      *float64  `json:"spacing" group:"Gridding" placeholder:"STEP" help:"Print a grid with this spacing, in the units of --region."`
	Region       []float64 `json:"region" group:"Gridding" placeholder:"WEST,EAST,SOUTH,NORTH" help:"Area of the grid: km, or degrees if the stations are and --origin is unset. Unset: that of the stations."`
	MaxDistance  *float64  `json:"max_distance" group:"Gridding" placeholder:"KM" help:"Leave a node empty this far from any station. Unset: three times the stations' mean spacing."`
	mapInput
}

func (p *reduceParams) Check() error {
	switch {
	case p.Spacing == nil && (p.Region != nil || p.MaxDistance != nil):
		return badParam("spacing", "is needed to make a grid")
	case p.WaterDensity < 0:
		return badParam("water_density", "must not be negative")
	}
	return cmp.Or(positiveParams(map[string]*float64{"density": &p.Density, "spacing": p.Spacing, "max_distance": p.MaxDistance}),
		checkRegion("region", p.Region), p.check())
}

const (
	leastObservedMGal = 5e5 // an anomaly is far smaller, gravity in low orbit larger
	lowestLandKm      = 0.43
)

func (p *reduceParams) Run(ctx context.Context, env *Env) (*Result, error) {
	samples, frame, err := p.read(ctx, env, p.Stations, grid.Gravity, p.Region)
	if err != nil {
		return nil, err
	}
	points, values := stationsOf(env, p.Stations, samples)
	columns := []mapColumn{{"gz_mgal", "Anomaly", values}}
	mapped := columns
	switch least, greatest := slices.Min(values), slices.Max(values); {
	case least >= leastObservedMGal && greatest <= 2*leastObservedMGal:
		if frame.projection == nil || samples.Z == nil {
			return nil, fmt.Errorf("%s: a reduction needs each station's longitude, latitude and height, or x, y and height with --origin", p.Stations)
		}
		if columns, err = p.reduce(ctx, env, frame, points, values); err != nil {
			return nil, err
		}
		mapped = columns[len(columns)-2:]
	case max(-least, greatest) > leastObservedMGal/100:
		return nil, fmt.Errorf("%s: values of %g to %g mGal are neither all observed gravity, near 980000, nor all anomalies", p.Stations, least, greatest)
	case p.Spacing == nil || p.Topography != "":
		return nil, fmt.Errorf("%s: values of %g to %g mGal are not observed gravity, near 980000; anomalies can only be gridded, with --spacing alone", p.Stations, least, greatest)
	}

	result := &Result{
		Summary: struct {
			fieldRange
			Origin []float64 `json:"origin_deg,omitempty"`
		}{rangeOfField(mapped[len(mapped)-1].values), frame.origin()},
		Tables:      []*Table{frame.givenTable("stations", points, columns...)},
		Attachments: []Attachment{panelFile("stations.png", 2, func() []*figure.Panel { return frame.stationPanels(points, mapped...) })},
	}
	if p.Spacing == nil {
		return result, nil
	}
	nodes, err := p.nodes(frame, samples)
	if err != nil {
		return nil, err
	}
	gridded, reach := slices.Clone(mapped), givenOr(p.MaxDistance, griddingReach(points, nodes))
	for i, column := range mapped {
		g, err := nodes.Interpolate(ctx, points, column.values, reach, gravityWork(env))
		if err != nil {
			return nil, err
		}
		gridded[i].values = g.Values
	}
	if filled := rangeOfField(gridded[0].values).Points; filled == 0 {
		return nil, badParam("region", "no node is within %.3g km of a station", reach)
	} else if empty := nodes.NX*nodes.NY - filled; empty > 0 {
		env.warnf("%d of %d nodes are over %.3g km from any station and are left empty", empty, nodes.NX*nodes.NY, reach)
	}
	result.Tables = slices.Insert(result.Tables, 0, frame.givenTable("grid", nodes.Points(0), gridded...))
	result.Attachments = append(append(result.Attachments, frame.gridFiles(nodes, gridded...)...),
		panelFile("grid.png", 2, func() []*figure.Panel { return frame.gridPanels(nodes, gridded...) }))
	return result, nil
}

// givenTable keeps to degrees where the user does, so that the next analysis
// chooses its own projection.
func (f mapFrame) givenTable(name string, points []gravity.Point, columns ...mapColumn) *Table {
	if f.givenInDegrees {
		return columnTable(name, append(f.degrees(points), columns...)...)
	}
	return f.table(name, points, columns...)
}

// reduce returns columns that end with the free-air and the Bouguer anomaly.
func (p *reduceParams) reduce(ctx context.Context, env *Env, frame mapFrame, points []gravity.Point, observed []float64) ([]mapColumn, error) {
	warnUnits(env, "the flags", p.Density, 0)
	ellipsoid := gravity.WGS84()
	if p.Ellipsoid == "grs80" {
		ellipsoid = gravity.GRS80()
	}
	heights, ground, dry, err := p.elevations(ctx, env, frame, points)
	if err != nil {
		return nil, err
	}
	normal, slab := make([]float64, len(points)), make([]float64, len(points))
	for i, point := range points {
		_, latitude := frame.projection.Unproject(point.X, point.Y)
		normal[i], slab[i] = ellipsoid.NormalGravity(latitude, heights[i]), gravity.Slab(p.Density, ground[i])
		if ground[i] < 0 && !dry {
			slab[i] -= gravity.Slab(p.WaterDensity, ground[i])
			// Water above a station on the sea floor pulls upward, not downward.
			slab[i] -= 2 * gravity.Slab(p.WaterDensity, max(-heights[i], 0))
		}
	}
	freeAir := fieldLess(observed, normal)
	const implausibleMGal = 1000
	if largest := floats.Norm(freeAir, math.Inf(1)); largest > implausibleMGal {
		env.warnf("%s: free-air anomalies reach %.0f mGal: are longitude and latitude swapped, or the heights in another unit?", p.Stations, largest)
	}
	floats.Scale(1000, heights)
	return []mapColumn{
		{"height_m", "", heights}, {"gravity_mgal", "", observed}, {"normal_mgal", "", normal},
		{"free_air_mgal", "Free-air anomaly", freeAir}, {"bouguer_mgal", "Simple Bouguer anomaly", fieldLess(freeAir, slab)},
	}, nil
}

// elevations returns the height of each station and of the ground below it, in
// km, and whether ground below sea level is dry.
func (p *reduceParams) elevations(ctx context.Context, env *Env, frame mapFrame, points []gravity.Point) (heights, ground []float64, dry bool, err error) {
	for _, point := range points {
		heights = append(heights, -point.Z)
	}
	if p.Topography != "" {
		samples, err := frame.read(ctx, env, p.Topography, p.otherOptions(grid.Elevation))
		if err != nil {
			return nil, nil, false, err
		}
		ground, err = sampleAt(p.Topography, samples, points)
		return heights, ground, p.BelowSea == "land", err
	}
	ground = slices.Clone(heights)
	dry = p.BelowSea == "land" || p.BelowSea == "auto" && slices.Min(heights) >= -lowestLandKm
	below := floats.Count(func(height float64) bool { return height < 0 }, heights)
	if below > 0 && p.BelowSea == "auto" {
		meaning := "depths of water below a ship"
		if dry {
			meaning = "dry land"
		}
		env.warnf("%s: %d negative heights are taken as %s; --below-sea says otherwise", p.Stations, below, meaning)
	}
	for i := 0; !dry && i < len(heights); i++ {
		heights[i] = max(heights[i], 0)
	}
	return heights, ground, dry, nil
}

// nodes lays out the grid. Without a region, its nodes are multiples of the spacing.
func (p *reduceParams) nodes(frame mapFrame, samples *grid.Samples) (gravity.Grid, error) {
	g := gravity.Grid{DX: *p.Spacing, DY: *p.Spacing}
	var zeroX, zeroY float64 // where the user's coordinates are zero
	if frame.givenInDegrees {
		scaleX, scaleY := frame.projection.Scale()
		g.DX, g.DY = g.DX*scaleX, g.DY*scaleY
		zeroX, zeroY = -frame.projection.LongitudeDeg*scaleX, -frame.projection.LatitudeDeg*scaleY
	}
	b := frame.box(p.Region, samples)
	if p.Region == nil {
		down := func(x, zero, step float64) float64 { return zero + step*math.Floor((x-zero)/step+1e-6) }
		b = mapBox{down(b.west, zeroX, g.DX), -down(-b.east, -zeroX, g.DX), down(b.south, zeroY, g.DY), -down(-b.north, -zeroY, g.DY)}
	}
	nx, ny := nodeCount(b.west, b.east, g.DX), nodeCount(b.south, b.north, g.DY)
	if !(nx*ny <= maxMadeStations) {
		return g, badParam("spacing", "gives %.3g nodes, over the limit of %d", nx*ny, maxMadeStations)
	}
	if min(nx, ny) < 3 && frame.givenInDegrees {
		return g, badParam("spacing", "is in degrees, as the stations are, and gives %g by %g nodes; add --origin to give it in km", nx, ny)
	}
	g.X0, g.Y0, g.NX, g.NY = b.west, b.south, int(nx), int(ny)
	return g, nil
}

// griddingReach is three times the spacing that the stations would have if they
// were spread evenly, and at least a node's.
func griddingReach(points []gravity.Point, nodes gravity.Grid) float64 {
	low, high := gravity.Extent(points)
	return max(3*math.Sqrt((high.X-low.X)*(high.Y-low.Y)/float64(len(points))), nodes.DX, nodes.DY)
}
