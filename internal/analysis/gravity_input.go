package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"seisd/gravity"
	"seisd/internal/format/density"
	"seisd/internal/format/grid"
)

func gravityWork(env *Env) gravity.Work {
	return gravity.Work{Threads: env.Threads, Progress: env.progress}
}

// mapInput is the flags that say how to read an analysis's main map file.
type mapInput struct {
	Variable    string    `json:"variable" group:"Input" placeholder:"NAME" help:"Column or netCDF variable of the values. Unset: the one with a usual name, or the only one."`
	Columns     []string  `json:"columns" group:"Input" placeholder:"NAME" help:"Names of a table's columns in order, in place of its header, such as lat,lon,height_m,gravity_mgal."`
	Coordinates string    `json:"coordinates" group:"Input" default:"auto" enum:"auto,km,m,deg" help:"Unit of x and y: auto, km, m or deg."`
	Origin      []float64 `json:"origin" group:"Input" placeholder:"LON,LAT" help:"Place of x = y = 0. Unset: the middle of the region or the data."`
}

func (m mapInput) check() error {
	if m.Origin != nil && (len(m.Origin) != 2 || math.Abs(m.Origin[0]) > 360 || math.Abs(m.Origin[1]) > 85) {
		return badParam("origin", "needs a longitude, and a latitude within 85 degrees of the equator")
	}
	return nil
}

func (m mapInput) options(quantity grid.Quantity) grid.Options {
	options := plainOptions(quantity)
	options.Variable, options.Columns, options.PreferDegrees = m.Variable, m.Columns, m.Origin != nil
	if m.Coordinates != "auto" {
		options.Unit = m.Coordinates
	}
	return options
}

// plainOptions says what the columns of a table without a header are.
func plainOptions(quantity grid.Quantity) grid.Options {
	options := grid.Options{Quantity: quantity}
	switch quantity {
	case grid.Places:
		options.Plain = [][]string{{"x", "y"}, {"x", "y", "z"}, {"x", "y", "z", "value"}}
	case grid.Velocity:
		options.Plain = [][]string{{"x", "y", "depth", "vp"}}
	default: // with a height as well, the order varies too much to assume
		options.Plain = [][]string{{"x", "y", "value"}}
	}
	return options
}

func readSamples(ctx context.Context, env *Env, file File, options grid.Options) (*grid.Samples, error) {
	data, err := env.read(file)
	if err != nil {
		return nil, err
	}
	options.MaxNodes, options.Untrusted = env.maxPlaces(), env.isJob()
	samples, err := grid.Read(ctx, string(file), data, options)
	if err != nil {
		return nil, err
	}
	for _, warning := range samples.Warnings {
		env.warnf("%s", warning)
	}
	return samples, nil
}

// A mapFrame is the flat frame, in km, that all the inputs of an analysis share.
type mapFrame struct {
	projection *gravity.Projection // nil if the frame has no place on the Earth
	// givenInDegrees is whether regions on the command line are in degrees.
	givenInDegrees bool
}

// read reads the main file and projects it into the frame that it sets up.
// region may be nil.
func (m mapInput) read(ctx context.Context, env *Env, file File, quantity grid.Quantity, region []float64) (*grid.Samples, mapFrame, error) {
	samples, err := readSamples(ctx, env, file, m.options(quantity))
	if err != nil {
		return nil, mapFrame{}, err
	}
	frame, err := m.frame(samples, region)
	if err != nil {
		return nil, frame, err
	}
	frame.project(samples)
	return samples, frame, nil
}

func (m mapInput) frame(samples *grid.Samples, region []float64) (mapFrame, error) {
	switch {
	case m.Origin != nil:
		return mapFrame{projection: &gravity.Projection{LongitudeDeg: m.Origin[0], LatitudeDeg: m.Origin[1]}}, nil
	case !samples.Geographic:
		return mapFrame{}, nil
	case region == nil:
		return mapFrame{&gravity.Projection{
			LongitudeDeg: middleLongitude(samples.X), LatitudeDeg: (slices.Min(samples.Y) + slices.Max(samples.Y)) / 2}, true}, nil
	case region[1]-region[0] > 360 || region[2] < -90 || region[3] > 90:
		return mapFrame{}, badParam("region", "is in degrees, as the data are; add --origin to give it in km")
	}
	return mapFrame{&gravity.Projection{LongitudeDeg: (region[0] + region[1]) / 2, LatitudeDeg: (region[2] + region[3]) / 2}, true}, nil
}

// middleLongitude also serves data that straddle the place where longitudes wrap.
func middleLongitude(longitudes []float64) float64 {
	if west, east := slices.Min(longitudes), slices.Max(longitudes); east-west <= 180 {
		return (west + east) / 2
	}
	west, east := 0.0, 0.0
	for _, longitude := range longitudes {
		offset := math.Remainder(longitude-longitudes[0], 360)
		west, east = min(west, offset), max(east, offset)
	}
	return longitudes[0] + (west+east)/2
}

func (f mapFrame) project(samples *grid.Samples) {
	for i := 0; samples.Geographic && i < len(samples.X); i++ {
		samples.X[i], samples.Y[i] = f.projection.Project(samples.X[i], samples.Y[i])
	}
}

// read reads a further file into the frame.
func (f mapFrame) read(ctx context.Context, env *Env, file File, options grid.Options) (*grid.Samples, error) {
	options.PreferDegrees = f.projection != nil
	samples, err := readSamples(ctx, env, file, options)
	switch {
	case err != nil:
		return nil, err
	case samples.Geographic && f.projection == nil:
		return nil, badParam("origin", "is needed: %s is in degrees and the main file in km", file)
	case !samples.Geographic && f.givenInDegrees:
		return nil, badParam("origin", "is needed: %s is in km and the main file in degrees", file)
	}
	f.project(samples)
	return samples, nil
}

// otherOptions reads a further file with the main file's unit, if that was given.
func (m mapInput) otherOptions(quantity grid.Quantity) grid.Options {
	options := plainOptions(quantity)
	options.UnitIfNone = m.options(quantity).Unit
	return options
}

const maxMeshLayers = 10_000

// A mapBox is a rectangle in km.
type mapBox struct{ west, east, south, north float64 }

func checkRegion(field string, region []float64) error {
	if region != nil && (len(region) != 4 || region[0] >= region[1] || region[2] >= region[3]) {
		return badParam(field, "needs WEST,EAST,SOUTH,NORTH, with west below east and south below north")
	}
	return nil
}

// box returns a region in km, or the samples' extent if it is nil.
func (f mapFrame) box(region []float64, samples *grid.Samples) mapBox {
	switch {
	case region == nil:
		return mapBox{slices.Min(samples.X), slices.Max(samples.X), slices.Min(samples.Y), slices.Max(samples.Y)}
	case !f.givenInDegrees:
		return mapBox{region[0], region[1], region[2], region[3]}
	}
	west, south := f.projection.Project(region[0], region[2])
	scaleX, scaleY := f.projection.Scale()
	return mapBox{west, west + (region[1]-region[0])*scaleX, south, south + (region[3]-region[2])*scaleY}
}

func (b mapBox) holds(p gravity.Point, margin float64) bool {
	margin += 1e-9
	return p.X >= b.west-margin && p.X <= b.east+margin && p.Y >= b.south-margin && p.Y <= b.north+margin
}

// mesh cuts the box into columns as near to the given width as fill it evenly.
func (b mapBox) mesh(cell float64, layers int) (gravity.Mesh, error) {
	width, height := b.east-b.west, b.north-b.south
	nx, ny := max(1, math.Round(width/cell)), max(1, math.Round(height/cell))
	switch cells := nx * ny * float64(layers); {
	case width <= 0 || height <= 0:
		return gravity.Mesh{}, badParam("region", "is needed, as the data cover no area")
	case layers > maxMeshLayers:
		return gravity.Mesh{}, badParam("cell", "%g km gives %d layers, over the limit of %d", cell, layers, maxMeshLayers)
	case !(cells <= gravity.MaxCells):
		return gravity.Mesh{}, badParam("cell", "%g km gives %.3g cells, over the limit of %d", cell, cells, gravity.MaxCells)
	}
	return gravity.Mesh{West: b.west, South: b.south, DX: width / nx, DY: height / ny, NX: int(nx), NY: int(ny)}, nil
}

// layerCount is how many layers of about the given thickness fill a range of depths.
func layerCount(top, bottom, thickness float64) int {
	return int(min(max(1, math.Round((bottom-top)/thickness)), gravity.MaxCells+1))
}

// warnDistortion tells where the flat frame stretches the map much.
func (f mapFrame) warnDistortion(env *Env, b mapBox) {
	if f.projection == nil {
		return
	}
	worst := 0.0
	scale, _ := f.projection.Scale()
	for _, y := range []float64{b.south, b.north} {
		_, latitude := f.projection.Unproject(0, y)
		exact, _ := gravity.Projection{LatitudeDeg: latitude}.Scale()
		worst = max(worst, math.Abs(exact/scale-1))
	}
	if worst > 0.05 {
		env.warnf("the region is large for a flat map: east-west distances are off by up to %.0f%%", 100*worst)
	}
}

// stationsOf leaves out, with a warning, the samples that have no value.
func stationsOf(env *Env, file File, samples *grid.Samples) (points []gravity.Point, values []float64) {
	points = make([]gravity.Point, 0, len(samples.X))
	for i := range samples.X {
		if samples.Values != nil {
			if math.IsNaN(samples.Values[i]) {
				continue
			}
			values = append(values, samples.Values[i])
		}
		point := gravity.Point{X: samples.X[i], Y: samples.Y[i]}
		if samples.Z != nil {
			point.Z = samples.Z[i]
		}
		points = append(points, point)
	}
	if missing := len(samples.X) - len(points); missing > 0 {
		env.warnf("%s: %d of %d points have no value and are left out", file, missing, len(samples.X))
	}
	return points, values
}

// stationsNear leaves out, with a warning, the stations far outside a box.
func stationsNear(env *Env, file File, samples *grid.Samples, b mapBox, margin float64) (near []gravity.Point, nearValues []float64, err error) {
	points, values := stationsOf(env, file, samples)
	for i, p := range points {
		if b.holds(p, margin) {
			near, nearValues = append(near, p), append(nearValues, values[i])
		}
	}
	if len(near) == 0 {
		return nil, nil, fmt.Errorf("%s: none of its %d stations is within %g km of the region", file, len(points), margin)
	}
	if far := len(points) - len(near); far > 0 {
		env.warnf("%s: %d of %d stations are over %g km outside the region and are left out", file, far, len(points), margin)
	}
	return near, nearValues, nil
}

func gridOf(file File, samples *grid.Samples) (gravity.Grid, error) {
	g, err := samples.Grid()
	if errors.Is(err, grid.ErrScattered) {
		return g, fmt.Errorf("%s: %w; grid them with gravity reduce --spacing", file, err)
	} else if err != nil {
		return g, fmt.Errorf("%s: %w", file, err)
	}
	return g, nil
}

// sampleAt interpolates a file's grid to the points, all of which it must cover.
func sampleAt(file File, samples *grid.Samples, points []gravity.Point) ([]float64, error) {
	g, err := gridOf(file, samples)
	if err != nil {
		return nil, err
	}
	values, uncovered := make([]float64, len(points)), 0
	for i, p := range points {
		if values[i] = g.At(p.X, p.Y); math.IsNaN(values[i]) {
			uncovered++
		}
	}
	if uncovered > 0 {
		return nil, fmt.Errorf("%s: the grid has no value at %d of the %d stations", file, uncovered, len(points))
	}
	return values, nil
}

func readPrisms(env *Env, file File) ([]gravity.Prism, error) {
	data, err := env.read(file)
	if err != nil {
		return nil, err
	}
	prisms, err := density.ReadPrisms(string(file), data)
	densest, deepest := 0.0, 0.0
	for _, p := range prisms {
		densest, deepest = max(densest, math.Abs(p.Density)), max(deepest, -p.Z1, p.Z2)
	}
	warnUnits(env, string(file), densest, deepest)
	return prisms, err
}

// warnUnits is given the greatest size of a density and of a depth in an input.
func warnUnits(env *Env, source string, densest, deepest float64) {
	if densest > 0 && densest < 10 {
		env.warnf("%s: densities of at most %g look like g/cm3, but are read as kg/m3", source, densest)
	}
	if deepest >= 300 {
		env.warnf("%s: depths of up to %g look like metres, but are read as km", source, deepest)
	}
}

// warnStationDepths tells of stations that no gravity meter is likely to have been at.
func warnStationDepths(env *Env, file File, points []gravity.Point) {
	if low, high := gravity.Extent(points); max(-low.Z, high.Z) >= 100 {
		env.warnf("%s: depths of %g to %g look like metres, but are read as km, positive down", file, low.Z, high.Z)
	}
}

// positiveParams blames the first of the named values that is not above zero. A nil one is unset.
func positiveParams(values map[string]*float64) error {
	var wrong []string
	for name, value := range values {
		if value != nil && *value <= 0 {
			wrong = append(wrong, name)
		}
	}
	if len(wrong) > 0 {
		return badParam(slices.Min(wrong), "must be positive")
	}
	return nil
}

func givenOr(value *float64, otherwise float64) float64 {
	if value == nil {
		return otherwise
	}
	return *value
}
