// Package density reads and writes the files of density models: prisms, 2-D
// polygons, and sections of faults and beds. A file's name is for errors only.
package density

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"seisd/gravity"
	"seisd/internal/format/table"
)

// Of one file. Checking a polygon can take the square of its vertices.
const maxPrisms, maxVertices = 5_000_000, 200_000

// inUnit reads a column whose name may end in the usual unit, in none, or in
// another that is a factor larger. Without a header it is at the position.
func inUnit(t *table.Table, position int, stems []string, unit, other string, factor float64) ([]float64, error) {
	var usual, converted []string
	for _, stem := range stems {
		usual, converted = append(usual, stem+"_"+unit, stem), append(converted, stem+"_"+other)
	}
	column := t.Column(converted...)
	if !column.Found() || t.Column(usual...).Found() {
		var err error
		if column, err = t.RequireAt(position, usual...); err != nil {
			return nil, err
		}
		factor = 1
	}
	values, err := column.Floats()
	for i := range values {
		values[i] *= factor
	}
	return values, err
}

func lengths(t *table.Table, position int, stems ...string) ([]float64, error) {
	return inUnit(t, position, stems, "km", "m", 1e-3)
}

func densities(t *table.Table, position int) ([]float64, error) {
	return inUnit(t, position, []string{"density", "contrast", "density_contrast", "rho"}, "kg_m3", "g_cm3", 1e3)
}

// ReadPrisms reads a table of x1_km, x2_km, y1_km, y2_km, z1_km, z2_km and
// density_kg_m3, which are in that order if it has no header.
func ReadPrisms(name string, data []byte) ([]gravity.Prism, error) {
	t, err := table.ReadAtMost(name, data, maxPrisms)
	if err != nil {
		return nil, err
	}
	var sides [6][]float64
	for i, stems := range [][]string{{"x1", "west"}, {"x2", "east"}, {"y1", "south"}, {"y2", "north"}, {"z1", "top"}, {"z2", "bottom"}} {
		if sides[i], err = lengths(t, i, stems...); err != nil {
			return nil, err
		}
	}
	rho, err := densities(t, len(sides))
	if err != nil {
		return nil, err
	}
	if t.Len() == 0 {
		return nil, fmt.Errorf("%s: the file has no prisms", name)
	}
	prisms := make([]gravity.Prism, t.Len())
	for i := range prisms {
		prisms[i] = gravity.Prism{X1: sides[0][i], X2: sides[1][i], Y1: sides[2][i], Y2: sides[3][i], Z1: sides[4][i], Z2: sides[5][i], Density: rho[i]}
		if err := prisms[i].Check(); err != nil {
			return nil, t.Errorf(i, "%w", err)
		}
	}
	return prisms, nil
}

// A segment is the line that starts a polygon.
type segment struct {
	line    int
	density float64
}

// ReadPolygons reads the layout of GMT's talwani2d: a line "> DENSITY", then a
// line of x and z for each vertex. It also reads a table of polygon, x_km, z_km
// and density_kg_m3, in which a change of the first column starts a polygon.
func ReadPolygons(name string, data []byte) ([]gravity.Polygon, error) {
	vertices, segments, err := cutSegments(name, table.Decode(data))
	if err != nil {
		return nil, err
	}
	t, err := table.ReadAtMost(name, vertices, maxVertices)
	if err != nil {
		return nil, err
	}
	if len(segments) == 0 {
		if segments, err = tableSegments(name, t); err != nil {
			return nil, err
		}
	}
	x, err := lengths(t, 0, "x")
	if err != nil {
		return nil, err
	}
	z, err := lengths(t, 1, "z", "depth")
	if err != nil {
		return nil, err
	}
	if t.Len() > 0 && t.Line(0) < segments[0].line {
		return nil, t.Errorf(0, `a vertex comes before the first line "> DENSITY"`)
	}
	polygons, row := make([]gravity.Polygon, len(segments)), 0
	for i, s := range segments {
		polygons[i].Density = s.density
		for ; row < t.Len() && (i+1 == len(segments) || t.Line(row) < segments[i+1].line); row++ {
			polygons[i].Vertices = append(polygons[i].Vertices, gravity.Vertex{X: x[row], Z: z[row]})
		}
		if err := polygons[i].Check(); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, s.line, err)
		}
	}
	return polygons, nil
}

// cutSegments blanks the lines that start polygons, and comments, which leaves a table.
func cutSegments(name string, text []byte) (rest []byte, segments []segment, err error) {
	line := 0
	for row := range bytes.Lines(text) {
		line++
		trimmed := strings.Trim(string(row), "\" \t\n")
		header, startsPolygon := strings.CutPrefix(trimmed, ">")
		if startsPolygon {
			word, _, _ := strings.Cut(strings.Join(strings.Fields(strings.TrimLeft(header, `,;"`)), " "), " ")
			density, err := table.ParseFloat(strings.TrimPrefix(strings.TrimRight(word, `,;"`), "-Z"))
			if err != nil {
				return nil, nil, fmt.Errorf("%s:%d: the density after >: %w", name, line, err)
			}
			if segments = append(segments, segment{line, density}); len(segments) > maxVertices {
				return nil, nil, fmt.Errorf("%s:%d: a file may have at most %d vertices", name, line, maxVertices)
			}
		}
		if startsPolygon || strings.HasPrefix(trimmed, "#") {
			row = []byte("\n")
		}
		rest = append(rest, row...)
	}
	return rest, segments, nil
}

func tableSegments(name string, t *table.Table) ([]segment, error) {
	id := t.Column("polygon", "body")
	if !id.Found() || t.Len() == 0 {
		return nil, fmt.Errorf(`%s: no line "> DENSITY" starts a polygon, and no rows of polygon, x_km, z_km and density_kg_m3 do`, name)
	}
	rho, err := densities(t, 3)
	if err != nil {
		return nil, err
	}
	var segments []segment
	for row := range rho {
		if row == 0 || id.Text(row) != id.Text(row-1) {
			segments = append(segments, segment{t.Line(row), rho[row]})
		} else if rho[row] != rho[row-1] {
			return nil, t.Errorf(row, "the density changes within polygon %q", id.Text(row))
		}
	}
	return segments, nil
}

// WritePolygons returns the layout of GMT's talwani2d.
func WritePolygons(polygons []gravity.Polygon) []byte {
	text := []byte("# x_km z_km, z positive down; each > line holds a density contrast in kg/m3\n")
	for _, polygon := range polygons {
		text = fmt.Appendf(text, "> %s\n", number(polygon.Density))
		for _, v := range polygon.Vertices {
			text = fmt.Appendf(text, "%s %s\n", number(v.X), number(v.Z))
		}
	}
	return text
}

func number(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }
