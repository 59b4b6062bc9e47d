package analysis

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"seisd/gravity"
	"seisd/internal/fem"
	"seisd/internal/figure"
	"seisd/internal/format/density"
	"seisd/internal/format/grid"
)

func init() {
	register[prismsParams]("gravity prisms", "Gravity of rectangular prisms.")
	register[polygonsParams]("gravity polygons", "Gravity of 2-D polygons along a profile.")
}

const maxMadeStations = 4_000_000

// addedNoise is the flags with which a forward model makes test data.
type addedNoise struct {
	AddNoise float64 `json:"add_noise" placeholder:"MGAL" help:"Add Gaussian noise of this size, to make test data."`
	seeded
}

func (n addedNoise) check() error {
	if n.AddNoise < 0 {
		return badParam("add_noise", "must not be negative")
	}
	return nil
}

func (n addedNoise) addTo(field []float64) {
	rng := rand.New(rand.NewPCG(n.Seed, 0))
	for i := 0; n.AddNoise > 0 && i < len(field); i++ {
		field[i] += n.AddNoise * rng.NormFloat64()
	}
}

// nodeCount is how many nodes a step apart fit from one place to another.
func nodeCount(from, to, step float64) float64 { return math.Floor((to-from)/step+1e-9) + 1 }

type prismsParams struct {
	Model   File      `json:"model" arg:"" help:"Prisms: x1_km, x2_km, y1_km, y2_km, z1_km, z2_km, density_kg_m3."`
	Points  File      `json:"points" placeholder:"FILE" help:"Stations: x_km, y_km and, unless it is 0, z_km."`
	Grid    []float64 `json:"grid" placeholder:"WEST,EAST,SOUTH,NORTH,STEP" help:"Stations on a grid at z = 0, in place of --points; km."`
	Origin  []float64 `json:"origin" placeholder:"LON,LAT" help:"Place of x = y = 0, for stations in degrees."`
	Forward string    `json:"forward" default:"prisms" enum:"prisms,fem" help:"Exact prisms, or finite elements (fem)."`
	Element *float64  `json:"element" placeholder:"KM" help:"Size of a finite element. Unset: the shortest side of a prism."`
	addedNoise
}

func (p *prismsParams) Check() error {
	switch g := p.Grid; {
	case (p.Points == "") == (g == nil):
		return badParam("points", "give either this or --grid")
	case g != nil && (len(g) != 5 || g[0] > g[1] || g[2] > g[3] || g[4] <= 0):
		return badParam("grid", "needs WEST,EAST,SOUTH,NORTH,STEP, in that order and with a positive step")
	case g != nil && nodeCount(g[0], g[1], g[4])*nodeCount(g[2], g[3], g[4]) > maxMadeStations:
		return badParam("grid", "has over %d nodes", maxMadeStations)
	case p.Element != nil && p.Forward != "fem":
		return badParam("element", "goes with --forward fem")
	}
	return cmp.Or(mapInput{Origin: p.Origin}.check(), positiveParams(map[string]*float64{"element": p.Element}), p.check())
}

func (p *prismsParams) Run(ctx context.Context, env *Env) (*Result, error) {
	prisms, err := readPrisms(env, p.Model)
	if err != nil {
		return nil, err
	}
	frame, points, err := p.stations(ctx, env)
	if err != nil {
		return nil, err
	}
	var field []float64
	if p.Forward == "fem" {
		element := givenOr(p.Element, shortestSide(prisms))
		warnCoarseElements(env, points, slices.MinFunc(prisms, func(a, b gravity.Prism) int { return cmp.Compare(a.Z1, b.Z1) }).Z1, element)
		field, err = fem.PrismField(ctx, prisms, points, element)
	} else {
		field, err = gravity.PrismField(ctx, prisms, points, gravityWork(env))
	}
	if err != nil {
		return nil, err
	}
	p.addTo(field)

	x, y, z := coordinatesOf(points)
	gz := mapColumn{"gz_mgal", "Gravity of the prisms", field}
	result := &Result{
		Summary: struct {
			Prisms int `json:"prisms"`
			fieldRange
		}{len(prisms), rangeOfField(field)},
		Tables:      []*Table{frame.table("field", points, mapColumn{"z_km", "", z}, gz)},
		Attachments: []Attachment{panelFile("field.png", 1, func() []*figure.Panel { return frame.stationPanels(points, gz) })},
	}
	if env.WantAttachments {
		if g, err := (&grid.Samples{X: x, Y: y, Values: field}).Grid(); err == nil {
			result.Attachments = append(result.Attachments, frame.gridFiles(g, mapColumn{name: gz.name, values: g.Values})...)
		}
	}
	return result, nil
}

func (p *prismsParams) stations(ctx context.Context, env *Env) (mapFrame, []gravity.Point, error) {
	frame, err := mapInput{Origin: p.Origin}.frame(&grid.Samples{}, nil)
	if g := p.Grid; g != nil || err != nil {
		nodes := gravity.Grid{X0: g[0], Y0: g[2], DX: g[4], DY: g[4], NX: int(nodeCount(g[0], g[1], g[4])), NY: int(nodeCount(g[2], g[3], g[4]))}
		return frame, nodes.Points(0), err
	}
	options := plainOptions(grid.Places)
	options.UnitIfNone = "km" // as the prisms are
	samples, err := frame.read(ctx, env, p.Points, options)
	if err != nil {
		return frame, nil, err
	}
	points, _ := stationsOf(env, p.Points, samples)
	warnStationDepths(env, p.Points, points)
	return frame, points, nil
}

func shortestSide(prisms []gravity.Prism) float64 {
	shortest := math.Inf(1)
	for _, p := range prisms {
		if side := min(p.X2-p.X1, p.Y2-p.Y1, p.Z2-p.Z1); side > 0 {
			shortest = min(shortest, side)
		}
	}
	return shortest
}

type polygonsParams struct {
	Model   File      `json:"model" arg:"" help:"Polygons: a line '> DENSITY', then a line of x_km and z_km for each vertex."`
	Points  File      `json:"points" placeholder:"FILE" help:"Stations: x_km and, unless it is 0, z_km."`
	Profile []float64 `json:"profile" placeholder:"FROM,TO,STEP" help:"Evenly spaced stations at z = 0, in place of --points; km."`
	addedNoise
}

func (p *polygonsParams) Check() error {
	switch g := p.Profile; {
	case (p.Points == "") == (g == nil):
		return badParam("points", "give either this or --profile")
	case g != nil && (len(g) != 3 || g[0] > g[1] || g[2] <= 0):
		return badParam("profile", "needs FROM,TO,STEP, in that order and with a positive step")
	case g != nil && nodeCount(g[0], g[1], g[2]) > maxMadeStations:
		return badParam("profile", "has over %d stations", maxMadeStations)
	}
	return p.check()
}

func profilePoints(from, to, step, z float64) []gravity.Point {
	return gravity.Grid{X0: from, DX: step, NX: int(nodeCount(from, to, step)), NY: 1}.Points(z)
}

func (p *polygonsParams) Run(ctx context.Context, env *Env) (*Result, error) {
	data, err := env.read(p.Model)
	if err != nil {
		return nil, err
	}
	polygons, err := density.ReadPolygons(string(p.Model), data)
	if err != nil {
		return nil, err
	}
	densest, deepest := 0.0, 0.0
	for _, polygon := range polygons {
		densest = max(densest, math.Abs(polygon.Density))
		for _, v := range polygon.Vertices {
			deepest = max(deepest, math.Abs(v.Z))
		}
	}
	warnUnits(env, string(p.Model), densest, deepest)

	var points []gravity.Point
	if p.Profile != nil {
		points = profilePoints(p.Profile[0], p.Profile[1], p.Profile[2], 0)
	} else {
		samples, err := readSamples(ctx, env, p.Points, grid.Options{
			Profile: true, UnitIfNone: "km", Plain: [][]string{{"x"}, {"x", "z"}, {"x", "z", "value"}}})
		if err != nil {
			return nil, err
		}
		points, _ = stationsOf(env, p.Points, samples)
		warnStationDepths(env, p.Points, points)
	}
	field, err := gravity.PolygonField(ctx, polygons, points, gravityWork(env))
	if err != nil {
		return nil, err
	}
	p.addTo(field)
	return &Result{
		Summary: struct {
			Polygons int `json:"polygons"`
			fieldRange
		}{len(polygons), rangeOfField(field)},
		Tables: []*Table{profileTable("field", points, mapColumn{name: "gz_mgal", values: field})},
		Attachments: []Attachment{panelFile("section.png", 1, func() []*figure.Panel {
			return polygonPanels(polygons, points, field)
		})},
	}, nil
}

func profileTable(name string, points []gravity.Point, columns ...mapColumn) *Table {
	x, _, z := coordinatesOf(points)
	return columnTable(name, append([]mapColumn{{name: "x_km", values: x}, {name: "z_km", values: z}}, columns...)...)
}
