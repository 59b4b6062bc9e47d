package analysis

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"seisd/internal/format/table"
	"seisd/raytrace"
)

// earthModel is embedded in the parameters of an analysis that needs a 1-D earth.
type earthModel struct {
	Model     string `json:"model" default:"ak135" enum:"ak135,iasp91" help:"Built-in earth model: ak135 or iasp91."`
	ModelFile File   `json:"model_file" placeholder:"FILE" help:"Your own earth model, in place of --model: a table of depth_km,vp_km_s,vs_km_s, or TauP's .tvel or .nd."`
}

// loadEarth returns the model that the parameters choose.
func (p earthModel) loadEarth(env *Env) (*raytrace.Model, error) {
	switch {
	case p.ModelFile != "":
		data, err := env.read(p.ModelFile)
		if err != nil {
			return nil, err
		}
		return parseEarth(string(p.ModelFile), data)
	case p.Model == "iasp91":
		return raytrace.IASP91(), nil
	default:
		return raytrace.AK135(), nil
	}
}

// These spare the reading of a file far beyond what raytrace takes.
const maxEarthBytes, maxEarthRows = 16 << 20, 100_000

func parseEarth(name string, data []byte) (*raytrace.Model, error) {
	if len(data) > maxEarthBytes {
		return nil, fmt.Errorf("%s: larger than the %d MiB that an earth model may have", name, maxEarthBytes>>20)
	}
	rows, columns, err := earthColumns(name, data)
	if err != nil {
		return nil, err
	}
	values, err := table.Floats(columns...)
	if err != nil {
		return nil, err
	}
	knots := make([]raytrace.Knot, rows.Len())
	for i := range knots {
		knots[i] = raytrace.Knot{DepthKm: values[0][i], VpKmS: values[1][i], VsKmS: values[2][i]}
	}
	model, err := raytrace.NewModel(knots)
	if knot, ok := errors.AsType[*raytrace.KnotError](err); ok {
		return nil, rows.Errorf(knot.Index, "%s", knot.Cause)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return model, nil
}

// earthColumns finds depth, P speed and S speed by name. In TauP's files they
// are the first three columns, under two lines of free text (.tvel) or between
// lines that name the boundaries (.nd).
func earthColumns(name string, data []byte) (*table.Table, []table.Column, error) {
	names := [][]string{{"depth_km", "depth", "z_km"}, {"vp_km_s", "vp"}, {"vs_km_s", "vs"}}
	boundaryName := regexp.MustCompile(`(?im)^[ \t]*(mantle|moho|outer-core|cmb|inner-core|icocb|iocb)[ \t]*$`)
	data = boundaryName.ReplaceAll(table.Decode(data), nil)
	rows, err := table.ReadAtMost(name, data, maxEarthRows)
	if err != nil || !rows.Column(slices.Concat(names...)...).Found() {
		lines := bytes.SplitN(data, []byte("\n"), 3)
		for i, line := range lines[:len(lines)-1] {
			if !regexp.MustCompile(`^[\s"]*[\d.]+[\s",;]+[\d.]`).Match(line) {
				lines[i] = nil
			}
		}
		if rows, err = table.ReadAtMost(name, bytes.Join(lines, []byte("\n")), maxEarthRows); err != nil {
			return nil, nil, err
		}
	}
	columns, err := rows.RequireEach(names...)
	return rows, columns, err
}
