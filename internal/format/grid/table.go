package grid

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"seisd/internal/format/table"
)

// metadata is what a file's preamble says about its columns.
type metadata struct {
	names  []string           // in place of a header
	units  map[string]string  // by column name
	listed []string           // units, by position
	gaps   map[string]float64 // the mark of a missing value, by column name
	height *float64           // of every row, in metres
}

func readText(name string, text []byte, options Options) (*raw, error) {
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("DSAA")) {
		return readSurferText(name, text, options)
	}
	if options.Quantity == Velocity {
		if model, isModel, err := readNodeModel(name, text, options); isModel {
			return model, err
		}
	}
	text, meta, isICGEM := cutICGEMHeader(text)
	if !isICGEM {
		meta = readGeoCSVHeader(text)
	}
	t, err := table.ReadAtMost(name, text, options.maxNodes())
	if err != nil {
		return nil, err
	}
	columns, err := nameColumns(t, meta, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	at, err := columns.assign(options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return columns.read(at, meta)
}

// cutICGEMHeader blanks the header of a gdf file, which keeps the lines' numbers.
func cutICGEMHeader(text []byte) ([]byte, metadata, bool) {
	const longestHeader = 1 << 16
	end := bytes.Index(text[:min(len(text), longestHeader)], []byte("end_of_head"))
	if end < 0 {
		return text, metadata{}, false
	}
	keys := map[string]string{}
	for line := range strings.Lines(string(text[:end])) {
		if fields := strings.Fields(line); len(fields) > 1 {
			keys[fields[0]] = fields[1]
		}
	}
	value := cmp.Or(keys["functional"], "value")
	meta := metadata{names: []string{"longitude", "latitude", value}, units: map[string]string{value: keys["unit"]}}
	if strings.Contains(keys["grid_format"], "height") {
		meta.names = slices.Insert(meta.names, 2, "height_m")
	} else if height, err := table.ParseFloat(keys["height_over_ell"]); err == nil {
		meta.height = &height
	}
	if gap, err := table.ParseFloat(keys["gapvalue"]); err == nil {
		meta.gaps = map[string]float64{value: gap}
	}
	_, body, _ := bytes.Cut(text[end:], []byte("\n"))
	return append(bytes.Repeat([]byte("\n"), bytes.Count(text[:end], []byte("\n"))+1), body...), meta, true
}

// readGeoCSVHeader reads the lines "# key: value" at the top of a file.
func readGeoCSVHeader(text []byte) metadata {
	meta := metadata{units: map[string]string{}, gaps: map[string]float64{}}
	for line := range bytes.Lines(text) {
		comment, isComment := strings.CutPrefix(strings.TrimSpace(string(line)), "#")
		if !isComment && comment != "" {
			break
		}
		key, value, _ := strings.Cut(strings.TrimSpace(comment), ":")
		if key == "field_unit" {
			meta.listed = strings.Split(strings.NewReplacer("|", ",", ";", ",", "\t", ",").Replace(value), ",")
		}
		if column, found := strings.CutSuffix(key, "_units"); found {
			meta.units[column] = value
		}
		for _, suffix := range []string{"_missing_value", "__FillValue"} {
			if column, found := strings.CutSuffix(key, suffix); found {
				if gap, err := table.ParseFloat(strings.TrimSpace(value)); err == nil {
					meta.gaps[column] = gap
				}
			}
		}
	}
	return meta
}

type namedColumns struct {
	table    *table.Table
	names    []string
	labels   []label
	ownNames bool         // they are the table's header
	unnamed  map[int]bool // rows that leave out the first column, a name
}

func nameColumns(t *table.Table, meta metadata, options Options) (namedColumns, error) {
	c := namedColumns{table: t}
	plain := slices.IndexFunc(options.Plain, func(names []string) bool { return len(names) == t.Width() })
	switch {
	case len(options.Columns) > t.Width():
		return c, fmt.Errorf("%d columns are named, and the table has %d", len(options.Columns), t.Width())
	case len(options.Columns) > 0:
		c.names = options.Columns
	case meta.names != nil && len(meta.names) != t.Width():
		return c, fmt.Errorf("the header promises %d columns, and the rows have %d", len(meta.names), t.Width())
	case meta.names != nil:
		c.names = meta.names
	case t.Header() != nil:
		c.names, c.ownNames = t.Header(), true
	case plain >= 0:
		c.names = options.Plain[plain]
	default:
		return c, fmt.Errorf("the table has %d columns and no header: add one, or name them as in --columns lon,lat,height_m,gravity_mgal", t.Width())
	}
	for i, name := range c.names {
		l := parseLabel(name)
		if len(meta.listed) == len(c.names) {
			l.unit = cmp.Or(l.unit, unitKey(meta.listed[i]))
		}
		l.unit = cmp.Or(l.unit, unitKey(meta.units[name]))
		c.labels = append(c.labels, l)
	}
	if !c.ownNames && (c.labels[0].stem == "name" || c.labels[0].stem == "station") {
		c.unnamed = rowsWithoutName(t)
	}
	return c, nil
}

// rowsWithoutName finds, in a first column of words, the cells that are decimal
// fractions. Between blanks, that is how an empty name appears.
func rowsWithoutName(t *table.Table) map[int]bool {
	rows := map[int]bool{}
	for row := range t.Len() {
		text := t.At(0).Text(row)
		if _, err := table.ParseFloat(text); err == nil && strings.Contains(text, ".") {
			rows[row] = true
		}
	}
	if 2*len(rows) > t.Len() { // the names are numbers
		return nil
	}
	return rows
}

// roles are the positions of the columns in use, or -1.
type roles struct {
	x, y, z, value      int
	geographic, heights bool
}

func (c namedColumns) assign(options Options) (roles, error) {
	unused := slices.Clone(c.labels)
	take := func(stems ...string) int {
		i := find(unused, stems...)
		if i >= 0 {
			unused[i] = label{}
		}
		return i
	}
	missing := func(what string) (roles, error) {
		return roles{}, fmt.Errorf("no column %s: the columns are %.300q", what, strings.Join(c.names, ", "))
	}
	at := roles{x: take("x", "easting", "distance", "dist"), y: take("y", "northing"), value: -1}
	longitude, latitude := take(longitudeNames()...), take(latitudeNames()...)
	wantsDegrees := options.Unit == "deg" || options.Unit == "" && options.PreferDegrees
	switch {
	case options.Profile && at.x < 0:
		return missing("x_km")
	case options.Profile:
		at.y = -1
	case longitude >= 0 && latitude >= 0 && (wantsDegrees || at.x < 0 || at.y < 0):
		at.x, at.y, at.geographic = longitude, latitude, true
	case at.x < 0 || at.y < 0:
		return missing("pair x_km and y_km, or lon_deg and lat_deg")
	}

	rule := options.Quantity.rule()
	if options.Variable != "" && options.Quantity != Places {
		if at.value = take(parseLabel(options.Variable).stem); at.value < 0 {
			return missing(fmt.Sprintf("%q", options.Variable))
		}
	} else {
		at.value = take(rule.names...)
	}
	if at.z = take(depthNames()...); at.z < 0 {
		at.z, at.heights = take(heightNames()...), true
	}
	if at.value >= 0 || options.Quantity == Places {
		return at, nil
	}
	var others []int
	for i, l := range unused {
		if _, fits := rule.units[l.unit]; l.stem != "" && fits && !isBookkeeping(l.stem) {
			others = append(others, i)
		}
	}
	switch {
	case len(others) == 1:
		at.value = others[0]
	case len(others) == 0 && at.z >= 0 && c.labels[at.z] == label{stem: "z"}:
		at.value, at.z = at.z, -1 // x, y and z, as GMT names a grid's columns
	default:
		return missing("is clearly the " + rule.what + "; name it with --variable")
	}
	return at, nil
}

// isBookkeeping tells the columns that are never the values.
func isBookkeeping(stem string) bool {
	return slices.Contains(strings.Fields("id name station index n no line date time error sigma std uncertainty weight note notes comment vs vsv vsh rho density"), stem)
}

func (c namedColumns) column(i int) table.Column {
	if c.ownNames { // found by name, it refuses a twin with other values
		return c.table.Column(c.names[i])
	}
	return c.table.At(i)
}

// floats reads a column. Where gaps are allowed, an absent value is NaN.
func (c namedColumns) floats(i int, gapsAllowed bool) ([]float64, error) {
	values, usual := make([]float64, c.table.Len()), c.column(i)
	for row := range values {
		column := usual
		if c.unnamed[row] {
			column = c.column(i - 1)
		}
		value, err := column.Float(row)
		if err != nil && gapsAllowed {
			value = math.NaN()
			_, err = column.OptionalFloat(row)
		}
		if err != nil {
			return nil, err
		}
		values[row] = value
	}
	return values, nil
}

func (c namedColumns) read(at roles, meta metadata) (r *raw, err error) {
	r = &raw{xUnit: c.labels[at.x].unit, y: make([]float64, c.table.Len())}
	if len(c.unnamed) > 0 {
		r.warnf("%d rows start with a number and are taken to have no name", len(c.unnamed))
	}
	if at.geographic {
		r.xUnit = "deg"
	}
	if r.x, err = c.floats(at.x, false); err != nil {
		return nil, err
	}
	if at.y >= 0 {
		if unit := c.labels[at.y].unit; !at.geographic && unit != r.xUnit && c.table.Len() > 0 {
			return nil, c.column(at.y).Errorf(0, "its unit is not that of %s", c.names[at.x])
		}
		if r.y, err = c.floats(at.y, false); err != nil {
			return nil, err
		}
	}
	if at.z >= 0 {
		r.zUnit, r.zIsHeight = c.labels[at.z].unit, at.heights
		if r.z, err = c.floats(at.z, false); err != nil {
			return nil, err
		}
	} else if meta.height != nil {
		r.z, r.zIsHeight = slices.Repeat([]float64{*meta.height}, len(r.x)), true
	}
	if at.value < 0 {
		return r, nil
	}
	r.valueName, r.valueUnit = c.labels[at.value].stem, c.labels[at.value].unit
	if r.values, err = c.floats(at.value, true); err != nil {
		return nil, err
	}
	if gap, marked := meta.gaps[c.names[at.value]]; marked {
		for row, value := range r.values {
			if value == gap {
				r.values[row] = math.NaN()
			}
		}
	}
	return r, nil
}
