package grid

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"seisd/gravity"
	"seisd/internal/format/netcdf"
)

func readNetCDF(data []byte, options Options) (*raw, error) {
	file, err := netcdf.Read(data)
	if err != nil {
		return nil, err
	}
	if file.Variable("x_range") != nil {
		return readOldGMT(file, options)
	}
	v, err := chooseVariable(file, options)
	if err != nil {
		return nil, err
	}
	axes, err := findAxes(file, v, options)
	if err != nil {
		return nil, fmt.Errorf("variable %q: %w", v.Name, err)
	}
	x, y, z := axes[0], axes[1], axes[2]
	r := onAxes(x.values, y.values, z.values)
	r.xUnit, r.zUnit, r.zIsHeight = x.unit, z.unit, z.up
	l := labelOf(v)
	r.valueName, r.valueUnit = l.stem, l.unit
	stored := v.Values()
	r.values = make([]float64, 0, len(r.x))
	for k := range max(len(z.values), 1) {
		for j := range y.values {
			for i := range x.values {
				r.values = append(r.values, stored[k*z.stride+j*y.stride+i*x.stride])
			}
		}
	}
	return r, nil
}

func labelOf(v *netcdf.Variable) label {
	l := parseLabel(v.Name)
	l.unit = cmp.Or(unitKey(v.Attributes.Get("units").Text), l.unit, parseLabel(v.Attributes.Get("long_name").Text).unit)
	return l
}

func chooseVariable(file *netcdf.File, options Options) (*netcdf.Variable, error) {
	var grids []*netcdf.Variable
	var names []string
	var labels []label
	for i, v := range file.Variables {
		if len(v.Dimensions) >= 2 && !strings.HasSuffix(v.Name, "_bnds") {
			grids, names, labels = append(grids, &file.Variables[i]), append(names, v.Name), append(labels, parseLabel(v.Name))
		}
	}
	chosen := find(labels, options.Quantity.rule().names...)
	switch {
	case len(grids) == 0:
		return nil, errors.New("the netCDF file has no variable of two or three dimensions")
	case options.Variable != "":
		chosen = find(labels, parseLabel(options.Variable).stem)
	case options.Quantity == Places, len(grids) == 1 && !isBookkeeping(labels[0].stem):
		chosen = 0
	}
	if chosen < 0 {
		return nil, fmt.Errorf("no variable is clearly the %s; name one of %.300q with --variable", options.Quantity.rule().what, strings.Join(names, ", "))
	}
	return grids[chosen], nil
}

type netcdfAxis struct {
	values []float64
	stride int
	unit   string
	up     bool
}

// findAxes returns x, y and z. Dimensions that their names do not place are
// taken in the COARDS order z, y, x.
func findAxes(file *netcdf.File, v *netcdf.Variable, options Options) (axes [3]netcdfAxis, err error) {
	if err := options.checkSize(float64(v.Len())); err != nil {
		return axes, err
	}
	stride := 1
	var unplaced []netcdfAxis
	for _, dimension := range slices.Backward(v.Dimensions) {
		coordinate := file.Variable(dimension.Name)
		l := parseLabel(dimension.Name)
		is := func(stems ...string) bool { return slices.Contains(stems, l.stem) }
		if dimension.Length == 1 && (coordinate == nil || is("time", "t", "band")) {
			continue
		}
		if coordinate == nil || coordinate.Len() != dimension.Length {
			return axes, fmt.Errorf("its dimension %q has no coordinates", dimension.Name)
		}
		axis := netcdfAxis{values: coordinate.Values(), stride: stride, unit: labelOf(coordinate).unit}
		stride *= dimension.Length
		positive := strings.ToLower(coordinate.Attributes.Get("positive").Text)
		axis.up = positive == "up" || positive == "" && is(heightNames()...)
		place := -1
		switch {
		case is(longitudeNames()...):
			place, axis.unit = 0, "deg"
		case is(latitudeNames()...):
			place, axis.unit = 1, "deg"
		case is("x", "easting"):
			place = 0
		case is("y", "northing"):
			place = 1
		case is(depthNames()...) || is(heightNames()...):
			place = 2
		}
		if place >= 0 && axes[place].values == nil {
			axes[place] = axis
		} else {
			unplaced = append(unplaced, axis)
		}
	}
	for place := range axes {
		if axes[place].values == nil && len(unplaced) > 0 {
			axes[place], unplaced = unplaced[0], unplaced[1:]
		}
	}
	if len(unplaced) > 0 || axes[0].values == nil || axes[1].values == nil {
		return axes, errors.New("its dimensions are not x and y, with or without depth")
	}
	return axes, nil
}

// readOldGMT reads the layout of GMT 3: ranges, counts, and one flat array with
// the northern row first.
func readOldGMT(file *netcdf.File, options Options) (*raw, error) {
	var pairs [3][]float64
	for i, name := range []string{"x_range", "y_range", "dimension"} {
		v := file.Variable(name)
		if v == nil || v.Len() != 2 {
			return nil, fmt.Errorf("the GMT grid has no pair %s", name)
		}
		pairs[i] = v.Values()
	}
	counts, z := pairs[2], file.Variable("z")
	if err := options.checkSize(counts...); err != nil {
		return nil, err
	}
	if z == nil || z.Len() != int(counts[0]*counts[1]) {
		return nil, fmt.Errorf("the GMT grid of %g by %g nodes has no z of that size", counts[0], counts[1])
	}
	axis := func(from, to, count float64) []float64 {
		inset := z.Attributes.Number("node_offset", 0) * (to - from) / count / 2 // 1 for pixel registration
		return evenAxis(from+inset, to-inset, int(count))
	}
	r := onAxes(axis(pairs[0][0], pairs[0][1], counts[0]), axis(pairs[1][1], pairs[1][0], counts[1]), nil)
	r.values, r.valueName = z.Values(), "z"
	units := file.Variable("x_range").Attributes.Get("units").Text
	if r.xUnit = cmp.Or(unitKey(units), parseLabel(units).unit); slices.Contains(longitudeNames(), parseLabel(units).stem) {
		r.xUnit = "deg"
	}
	if zRange := file.Variable("z_range"); zRange != nil {
		r.valueUnit = unitKey(zRange.Attributes.Get("units").Text)
	}
	return r, nil
}

// NetCDF returns a grid as a COARDS netCDF file that GMT opens. Its coordinates
// are km or, if geographic, degrees.
func NetCDF(g gravity.Grid, geographic bool, name, unit string) []byte {
	array := func(name, unit string, values []float64, dimensions ...netcdf.Dimension) netcdf.Array {
		low, high := math.Inf(1), math.Inf(-1)
		for _, value := range values {
			if !math.IsNaN(value) {
				low, high = min(low, value), max(high, value)
			}
		}
		return netcdf.Array{Name: name, Dimensions: dimensions, Values: values, Attributes: netcdf.Attributes{
			{Name: "long_name", Text: name}, {Name: "units", Text: unit}, {Name: "actual_range", Numbers: []float64{low, high}}}}
	}
	xName, xUnit, yName, yUnit := "x", "km", "y", "km"
	if geographic {
		xName, xUnit, yName, yUnit = "lon", "degrees_east", "lat", "degrees_north"
	}
	x, y := g.Axes()
	alongX, alongY := netcdf.Dimension{Name: xName, Length: g.NX}, netcdf.Dimension{Name: yName, Length: g.NY}
	values := array(name, unit, g.Values, alongY, alongX)
	values.Attributes = append(values.Attributes, netcdf.Attribute{Name: "_FillValue", Numbers: []float64{math.NaN()}})
	return netcdf.Write(netcdf.Attributes{{Name: "Conventions", Text: "COARDS, CF-1.7"}, {Name: "source", Text: "seisd"}},
		array(xName, xUnit, x, alongX), array(yName, yUnit, y, alongY), values)
}
