// Package layers reads and writes layered earth models as CSV and as model96
// (Herrmann 2013).
//
// A table has thickness_km, vp_km_s, vs_km_s and density_g_cm3, from the top
// down. The last row is the half-space, and a Vs of 0 is water.
package layers

import (
	"fmt"
	"regexp"

	"seisd/dispersion"
	"seisd/internal/format/table"
)

// Larger files are refused.
const (
	maxBytes  = 16 << 20
	maxLayers = 100_000
)

// A File is a model and the shape of the earth that it is meant for.
type File struct {
	Model     dispersion.Model
	Spherical bool     // only model96 can say so
	Warnings  []string // name what the file holds and Model does not
}

var model96Mark = regexp.MustCompile(`(?i)\A\s*MODEL\.?\d*[ \t]*\n`)

// Read recognises the format by content and checks the model. The name is for
// messages only.
func Read(name string, data []byte) (File, error) {
	if len(data) > maxBytes {
		return File{}, fmt.Errorf("%s: %d MiB is more than the %d MiB that a model may have", name, len(data)>>20, maxBytes>>20)
	}
	text, read := table.Decode(data), readTable
	if model96Mark.Match(text) && isotropyLine.Match(text) {
		read = readModel96
	}
	file, err := read(name, text)
	if err != nil {
		return File{}, err
	}
	if len(file.Model) > maxLayers {
		return File{}, fmt.Errorf("%s: %d layers are more than the %d that a model may have", name, len(file.Model), maxLayers)
	}
	if err := file.Model.Check(); err != nil {
		return File{}, fmt.Errorf("%s: %w", name, err)
	}
	file.Model[len(file.Model)-1].ThicknessKm = 0
	return file, nil
}

// A quantity is a column, whose name may give the usual unit, one a thousand
// times smaller, or none.
type quantity struct {
	names           []string
	unit, smallUnit string
}

var quantities = [4]quantity{
	{[]string{"thickness", "h", "layer_thickness"}, "_km", "_m"},
	{[]string{"vp", "p_velocity"}, "_km_s", "_m_s"},
	{[]string{"vs", "s_velocity"}, "_km_s", "_m_s"},
	{[]string{"density", "rho"}, "_g_cm3", "_kg_m3"},
}

// find returns the column and how many of its units make the usual one.
func (q quantity) find(t *table.Table, position int) (table.Column, float64, error) {
	for _, name := range q.names {
		if column := t.Column(name+q.unit, name+"_g_cc", name+"_gm_cc", name); column.Found() {
			return column, 1, nil
		} else if column := t.Column(name + q.smallUnit); column.Found() {
			return column, 1000, nil
		}
	}
	column, err := t.RequireAt(position, q.names[0]+q.unit)
	return column, 1, err
}

func readTable(name string, text []byte) (File, error) {
	t, err := table.Read(name, text)
	if err != nil {
		return File{}, err
	}
	if t.Len() > maxLayers {
		return File{}, t.Errorf(maxLayers, "a model may have at most %d layers", maxLayers)
	}
	values := make([][4]float64, t.Len())
	for i, q := range quantities {
		column, perUnit, err := q.find(t, i)
		if err != nil {
			return File{}, err
		}
		for row := range values {
			if i == 0 && row == len(values)-1 {
				continue // the half-space's thickness may be blank, "inf" or anything else
			}
			if values[row][i], err = column.Float(row); err != nil {
				return File{}, err
			}
			values[row][i] /= perUnit
		}
	}
	var file File
	for row, v := range values {
		layer := dispersion.Layer{ThicknessKm: v[0], VpKmS: v[1], VsKmS: v[2], DensityGCm3: v[3]}
		if err := layer.Check(); err != nil {
			return File{}, t.Errorf(row, "%w", err)
		}
		if layer.ThicknessKm == 0 && row < len(values)-1 {
			file.Warnings = append(file.Warnings, t.Errorf(row, "the layer has no thickness and no effect: only the last row is the half-space").Error())
		}
		file.Model = append(file.Model, layer)
	}
	return file, nil
}

// CSV returns the model as a table, with every digit.
func (f File) CSV() []byte {
	text := []byte("thickness_km,vp_km_s,vs_km_s,density_g_cm3\n")
	for _, l := range f.Model {
		text = fmt.Appendf(text, "%g,%g,%g,%g\n", l.ThicknessKm, l.VpKmS, l.VsKmS, l.DensityGCm3)
	}
	return text
}
