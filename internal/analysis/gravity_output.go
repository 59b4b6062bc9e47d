package analysis

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg"

	"seisd/gravity"
	"seisd/internal/figure"
	"seisd/internal/format/grid"
)

const gravityDecimals = 9

// A mapColumn is one quantity at each of some places. NaN is absent.
type mapColumn struct {
	name   string // ends in its unit
	title  string // of its figure, if it has one
	values []float64
}

func (c mapColumn) unit() (stem, unit string) {
	for _, known := range [][2]string{{"_mgal", "mGal"}, {"_km", "km"}, {"_kg_m3", "kg/m³"}, {"_m", "m"}} {
		if stem, found := strings.CutSuffix(c.name, known[0]); found {
			return stem, known[1]
		}
	}
	return c.name, ""
}

func gravityCell(value float64) cell {
	if math.IsNaN(value) {
		return cell{}
	}
	return numberCell(rounded(value, gravityDecimals))
}

func columnTable(name string, columns ...mapColumn) *Table {
	t := newTable(name)
	for _, column := range columns {
		t.columns = append(t.columns, column.name)
	}
	t.reserve(len(columns[0].values))
	for row := range columns[0].values {
		for _, column := range columns {
			t.push(gravityCell(column.values[row]))
		}
	}
	return t
}

func coordinatesOf(points []gravity.Point) (x, y, z []float64) {
	x, y, z = make([]float64, len(points)), make([]float64, len(points)), make([]float64, len(points))
	for i, p := range points {
		x[i], y[i], z[i] = p.X, p.Y, p.Z
	}
	return x, y, z
}

func (f mapFrame) degrees(points []gravity.Point) []mapColumn {
	longitude, latitude := make([]float64, len(points)), make([]float64, len(points))
	for i, p := range points {
		longitude[i], latitude[i] = f.projection.Unproject(p.X, p.Y)
	}
	return []mapColumn{{name: "lon_deg", values: longitude}, {name: "lat_deg", values: latitude}}
}

// table has x_km and y_km, the columns, and then degrees if the frame has them.
func (f mapFrame) table(name string, points []gravity.Point, columns ...mapColumn) *Table {
	x, y, _ := coordinatesOf(points)
	columns = append([]mapColumn{{name: "x_km", values: x}, {name: "y_km", values: y}}, columns...)
	if f.projection != nil {
		columns = append(columns, f.degrees(points)...)
	}
	return columnTable(name, columns...)
}

// origin is for a summary.
func (f mapFrame) origin() []float64 {
	if f.projection == nil {
		return nil
	}
	return []float64{rounded(f.projection.LongitudeDeg, gravityDecimals), rounded(f.projection.LatitudeDeg, gravityDecimals)}
}

// shown returns a grid with the coordinates in which users see it.
func (f mapFrame) shown(g gravity.Grid) gravity.Grid {
	if f.projection != nil {
		scaleX, scaleY := f.projection.Scale()
		g.X0, g.Y0 = f.projection.Unproject(g.X0, g.Y0)
		g.DX, g.DY = g.DX/scaleX, g.DY/scaleY
	}
	return g
}

// gridFiles writes each column of a grid as netCDF.
func (f mapFrame) gridFiles(g gravity.Grid, columns ...mapColumn) (files []Attachment) {
	for _, column := range columns {
		stem, unit := column.unit()
		files = append(files, Attachment{stem + ".nc", func() ([]byte, error) {
			return grid.NetCDF(f.shown(g.With(column.values)), f.projection != nil, stem, strings.ReplaceAll(unit, "³", "3")), nil
		}})
	}
	return files
}

func (f mapFrame) panel(title string) *figure.Panel {
	panel := figure.NewPanel(title, "x, km", "y, km")
	panel.Aspect, panel.Width, panel.Height = 1, 5*vg.Inch, 4.6*vg.Inch
	if f.projection != nil {
		scaleX, scaleY := f.projection.Scale()
		panel.X.Label.Text, panel.Y.Label.Text, panel.Aspect = "Longitude, °", "Latitude, °", scaleY/scaleX
	}
	return panel
}

// scale is centred on zero for a quantity that has much of both signs.
func (c mapColumn) scale() figure.Scale {
	_, unit := c.unit()
	scale := figure.Sequential(unit, c.values)
	if min(-scale.Min, scale.Max) > 0.1*max(-scale.Min, scale.Max) {
		return figure.Diverging(unit, c.values)
	}
	return scale
}

func (f mapFrame) gridPanel(title string, g gravity.Grid, scale figure.Scale) *figure.Panel {
	x, y := f.shown(g).Axes()
	panel := f.panel(title)
	panel.HeatMap(x, y, g.Values, scale)
	return panel
}

func (f mapFrame) gridPanels(g gravity.Grid, columns ...mapColumn) (panels []*figure.Panel) {
	for _, column := range columns {
		panels = append(panels, f.gridPanel(column.title, g.With(column.values), column.scale()))
	}
	return panels
}

// stationPanel draws stations as a grid if they form one, and else as dots.
func (f mapFrame) stationPanel(points []gravity.Point, column mapColumn, scale figure.Scale) *figure.Panel {
	x, y, _ := coordinatesOf(points)
	if g, err := (&grid.Samples{X: x, Y: y, Values: column.values}).Grid(); err == nil {
		return f.gridPanel(column.title, g, scale)
	}
	const mostDots = 20_000
	var east, north, values []float64
	for i := 0; i < len(points); i += len(points)/mostDots + 1 {
		node := f.shown(gravity.Grid{X0: x[i], Y0: y[i]})
		east, north, values = append(east, node.X0), append(north, node.Y0), append(values, column.values[i])
	}
	panel := f.panel(column.title)
	const narrowest = 10 // of a map that is drawn to scale
	if width, height := slices.Max(x)-slices.Min(x), slices.Max(y)-slices.Min(y); narrowest*min(width, height) <= max(width, height) {
		panel.Aspect = 0
	}
	panel.ColouredPoints(east, north, values, scale)
	return panel
}

func (f mapFrame) stationPanels(points []gravity.Point, columns ...mapColumn) (panels []*figure.Panel) {
	for _, column := range columns {
		panels = append(panels, f.stationPanel(points, column, column.scale()))
	}
	return panels
}

// panelFile draws panels in rows of the given length.
func panelFile(name string, columns int, panels func() []*figure.Panel) Attachment {
	return Attachment{name, func() ([]byte, error) { return figure.PNG(columns, panels()...) }}
}

// A fieldFit is observed and predicted gravity at stations.
type fieldFit struct {
	points                        []gravity.Point
	observed, predicted, residual []float64
}

func newFieldFit(points []gravity.Point, observed, predicted []float64) fieldFit {
	return fieldFit{points, observed, predicted, floats.SubTo(make([]float64, len(points)), observed, predicted)}
}

func (f fieldFit) columns() []mapColumn {
	_, _, z := coordinatesOf(f.points)
	return []mapColumn{
		{"z_km", "", z},
		{"observed_mgal", "Observed", f.observed},
		{"predicted_mgal", "Predicted", f.predicted},
		{"residual_mgal", "Observed less predicted", f.residual},
	}
}

// panels gives observed and predicted gravity one scale of colours.
func (f fieldFit) panels(frame mapFrame) []*figure.Panel {
	columns := f.columns()
	observed, predicted, residual := columns[1], columns[2], columns[3]
	return []*figure.Panel{
		frame.stationPanel(f.points, observed, observed.scale()),
		frame.stationPanel(f.points, predicted, observed.scale()),
		frame.stationPanel(f.points, residual, figure.Diverging("mGal", f.residual)),
	}
}

func (f fieldFit) largestResidual() float64 { return floats.Norm(f.residual, math.Inf(1)) }

// A fieldRange summarises the values that are not absent.
type fieldRange struct {
	Points int     `json:"points"`
	Min    float64 `json:"min_mgal"`
	Max    float64 `json:"max_mgal"`
}

func rangeOfField(values []float64) fieldRange {
	present := presentValues(values)
	if len(present) == 0 {
		return fieldRange{}
	}
	return fieldRange{len(present), rounded(slices.Min(present), 6), rounded(slices.Max(present), 6)}
}

func presentValues(values []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(values), math.IsNaN)
}
