package layers

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"seisd/dispersion"
	"seisd/internal/format/table"
)

var isotropyLine = regexp.MustCompile(`(?im)^[ \t]*(TRANSVERSE[ \t]+|AN)?ISOTROPIC[ \t]*$`)

// readModel96 finds the header's lines from that on isotropy, the third, so
// that blank lines and a missing title do no harm.
func readModel96(name string, text []byte) (File, error) {
	var (
		file   File
		header []string // from the third line to the column titles
		number int
		titled bool
	)
	for line := range strings.Lines(string(text)) {
		number++
		fields := strings.Fields(strings.ToUpper(line))
		switch {
		case len(fields) == 0 || fields[0][0] == '#' || header == nil && !isotropyLine.MatchString(line):
		case !titled:
			header = append(header, strings.Join(fields, " "))
			if err := checkHeaderLine(header); err != nil {
				return File{}, fmt.Errorf("%s:%d: %w", name, number, err)
			}
			titled = len(header) == 10 || len(header) > 5 && strings.HasPrefix(fields[0], "H") && strings.Contains(header[len(header)-1], "VS")
		default:
			layer, err := parseLayer(fields)
			if err != nil {
				return File{}, fmt.Errorf("%s:%d: %w", name, number, err)
			}
			file.Model = append(file.Model, layer)
		}
	}
	file.Spherical = slices.Contains(header, "SPHERICAL EARTH")
	return file, nil
}

// checkHeaderLine checks the last line of the header so far.
func checkHeaderLine(header []string) error {
	allowed := [][]string{{"ISOTROPIC"}, {"KGS"}, {"FLAT EARTH", "SPHERICAL EARTH"}, {"1-D"}, {"CONSTANT VELOCITY"}}
	i := len(header) - 1
	if i < len(allowed) && !slices.Contains(allowed[i], header[i]) {
		return fmt.Errorf("the model is %.40q, and only %s can be used", header[i], strings.Join(allowed[i], " or "))
	}
	if fields := strings.Fields(header[i]); i >= len(allowed) {
		if _, err := parseLayer(fields); err == nil {
			return fmt.Errorf("a layer stands among the 12 lines of the header")
		}
	}
	return nil
}

// parseLayer reads H VP VS RHO and ignores attenuation. A negative H marks a
// layer above the reference depth, which waves feel like any other.
func parseLayer(fields []string) (dispersion.Layer, error) {
	var layer dispersion.Layer
	if len(fields) < 4 {
		return layer, fmt.Errorf("the line has %d fields, not H, VP, VS and RHO", len(fields))
	}
	for i, target := range []*float64{&layer.ThicknessKm, &layer.VpKmS, &layer.VsKmS, &layer.DensityGCm3} {
		var err error
		if *target, err = table.ParseFloat(fields[i]); err != nil {
			return layer, fmt.Errorf("field %d: %w", i+1, err)
		}
	}
	layer.ThicknessKm = math.Abs(layer.ThicknessKm)
	return layer, layer.Check()
}

// Model96 returns the model in that format, without attenuation.
func (f File) Model96() []byte {
	earth := "FLAT"
	if f.Spherical {
		earth = "SPHERICAL"
	}
	text := fmt.Appendf(nil, "MODEL.01\nWritten by seisd\nISOTROPIC\nKGS\n%s EARTH\n1-D\nCONSTANT VELOCITY\nLINE08\nLINE09\nLINE10\nLINE11\n", earth)
	text = fmt.Appendf(text, "%14s %14s %14s %14s   QP   QS ETAP ETAS FREFP FREFS\n", "H(KM)", "VP(KM/S)", "VS(KM/S)", "RHO(GM/CC)")
	for _, l := range f.Model {
		text = fmt.Appendf(text, "%14.10f %14.10f %14.10f %14.10f  0.0  0.0  0.0  0.0   1.0   1.0\n", l.ThicknessKm, l.VpKmS, l.VsKmS, l.DensityGCm3)
	}
	return text
}
