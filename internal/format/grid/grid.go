// Package grid reads values on a map or in a volume, gridded or scattered, and
// writes grids as netCDF.
//
// It recognises by content: text tables, GeoCSV, ICGEM gdf, Surfer grids (text, 6
// and 7), netCDF (COARDS, packed, 3-D, and GMT's old layout), and the node models
// of local tomography (a line of counts, the three axes, then Vp).
package grid

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"seisd/gravity"
	"seisd/internal/format/netcdf"
	"seisd/internal/format/table"
)

// Samples are values at places. Each slice has an entry a sample.
type Samples struct {
	Geographic bool      // X and Y are longitude and latitude, not km
	X, Y       []float64 // Y is zero along a profile
	Z          []float64 // depth in km; nil if the file gives neither depth nor height
	Values     []float64 // in the quantity's unit; NaN marks a gap; nil for Places
	Name       string    // of the values in the file, in lower case and without a unit
	Warnings   []string  // of what had to be guessed
}

// Options say what to read and settle what a file leaves open.
type Options struct {
	Quantity Quantity
	// Variable names the column or netCDF variable of the values. If empty, it is
	// the one with a usual name for the quantity, or else the only one.
	Variable string
	// Columns names a table's columns in order, in place of its header.
	Columns []string
	// Plain lists the column names to assume for tables without a header, one
	// list for each width.
	Plain [][]string
	// Unit is that of x and y: "km", "m" or "deg". If empty it comes from the
	// file or, with a warning where there is doubt, from the coordinates' size.
	Unit string
	// UnitIfNone is Unit for a file that states none.
	UnitIfNone string
	// PreferDegrees chooses longitude and latitude where a table also has x and y.
	PreferDegrees bool
	// Profile is for a table that has x and no y.
	Profile bool
	// MaxNodes bounds the nodes or rows; gravity.MaxCells if 0.
	MaxNodes int
	// Untrusted refuses netCDF-4. Such a file can name other files to take its
	// data from, and the program that converts it would open them.
	Untrusted bool
}

func (o Options) maxNodes() int { return cmp.Or(o.MaxNodes, gravity.MaxCells) }

// raw is what a reader finds, before units are settled.
type raw struct {
	x, y, z, values      []float64
	xUnit, zUnit         string // empty if not stated
	zIsHeight            bool
	valueName, valueUnit string
	warnings             []string
}

// Read reads a file of any known format. The name is for messages only.
func Read(ctx context.Context, name string, data []byte, options Options) (*Samples, error) {
	found, err := readAny(ctx, name, data, options)
	if err != nil {
		return nil, err
	}
	samples, err := found.settle(options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for i, warning := range samples.Warnings {
		samples.Warnings[i] = name + ": " + warning
	}
	return samples, nil
}

func readAny(ctx context.Context, name string, data []byte, options Options) (found *raw, err error) {
	if netcdf.IsVersion4(data) {
		if options.Untrusted {
			return nil, fmt.Errorf("%s: a job cannot take netCDF-4, which can refer to other files; convert it with nccopy -k cdf5", name)
		}
		if data, err = netcdf.ToClassic(ctx, data); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	switch {
	case netcdf.IsClassic(data):
		found, err = readNetCDF(data, options)
	case bytes.HasPrefix(data, []byte("DSBB")):
		found, err = readSurfer6(data, options)
	case bytes.HasPrefix(data, []byte("DSRB")):
		found, err = readSurfer7(data, options)
	default:
		return readText(name, table.Decode(data), options)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return found, nil
}

// checkSize refuses a grid before its nodes are listed.
func (o Options) checkSize(counts ...float64) error {
	size := 1.0
	for _, count := range counts {
		if !(count >= 1) || count != math.Floor(count) {
			return fmt.Errorf("an axis of the grid has %g nodes", count)
		}
		size *= count
	}
	if size > float64(o.maxNodes()) {
		return fmt.Errorf("a grid of %.0f nodes is over the limit of %d", size, o.maxNodes())
	}
	return nil
}

// onAxes lists every node of the axes, x fastest. z may be nil.
func onAxes(x, y, z []float64) *raw {
	nodes := len(x) * len(y) * max(len(z), 1)
	r := &raw{x: make([]float64, 0, nodes), y: make([]float64, 0, nodes)}
	for range max(len(z), 1) {
		for _, north := range y {
			r.x = append(r.x, x...)
			for range x {
				r.y = append(r.y, north)
			}
		}
	}
	for _, depth := range z {
		r.z = append(r.z, slices.Repeat([]float64{depth}, len(x)*len(y))...)
	}
	return r
}

func evenAxis(first, last float64, count int) []float64 {
	axis := make([]float64, count)
	for i := range axis {
		axis[i] = first + (last-first)*float64(i)/float64(max(count-1, 1))
	}
	return axis
}

func (r *raw) settle(options Options) (*Samples, error) {
	if len(r.x) == 0 {
		return nil, errors.New("the file has no rows of data")
	}
	for _, coordinates := range [][]float64{r.x, r.y, r.z} {
		if slices.ContainsFunc(coordinates, func(c float64) bool { return !(math.Abs(c) < 1e12) }) {
			return nil, errors.New("a coordinate is missing or not finite")
		}
	}
	if err := r.settleMap(options); err != nil {
		return nil, err
	}
	if err := r.settleDepth(); err != nil {
		return nil, err
	}
	if options.Quantity == Places {
		r.values = nil
	} else if err := r.settleValues(options.Quantity); err != nil {
		return nil, err
	}
	return &Samples{r.xUnit == "deg", r.x, r.y, r.z, r.values, r.valueName, r.warnings}, nil
}

func (r *raw) warnf(format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
}

func (r *raw) settleMap(options Options) error {
	west, east, south, north := slices.Min(r.x), slices.Max(r.x), slices.Min(r.y), slices.Max(r.y)
	fitsDegrees := west >= -360 && east <= 360 && south >= -90 && north <= 90
	// A local frame in km has its origin in or beside the data.
	nearOrigin := func(low, high float64) bool { return max(low, -high) <= (high-low)/4 }
	switch {
	case options.Unit != "":
		r.xUnit = options.Unit
	case r.xUnit != "":
	case options.UnitIfNone != "":
		r.xUnit = options.UnitIfNone
	case max(-west, east, -south, north) > 15_000:
		r.xUnit = "m"
		r.warnf("x and y have no unit and are taken as metres; --coordinates says otherwise")
	case fitsDegrees && !options.Profile && len(r.x) > 1 && (!nearOrigin(west, east) || !nearOrigin(south, north)) && options.Quantity != Places:
		r.xUnit = "deg"
		r.warnf("x and y have no unit and are taken as longitude and latitude; --coordinates says otherwise")
	case fitsDegrees && !options.Profile:
		r.warnf("x and y have no unit and are taken as km; --coordinates says otherwise")
	}
	switch r.xUnit {
	case "", "km":
	case "m", "ft":
		scale(r.x, lengths[r.xUnit])
		scale(r.y, lengths[r.xUnit])
	case "deg":
		if !fitsDegrees {
			return fmt.Errorf("longitudes of %g to %g and latitudes of %g to %g are not on the Earth: are they swapped?", west, east, south, north)
		}
	default:
		return fmt.Errorf("%s is no unit for x and y", r.xUnit)
	}
	return nil
}

func (r *raw) settleDepth() error {
	if r.z == nil {
		return nil
	}
	if r.zUnit == "" && (r.zIsHeight || r.xUnit == "m") {
		r.zUnit = "m"
	}
	if r.zUnit == "" && max(-slices.Min(r.z), slices.Max(r.z)) > deepestKm {
		r.zUnit = "m"
		r.warnf("depths have no unit and are taken as metres")
	}
	factor, known := lengths[r.zUnit]
	if !known {
		return fmt.Errorf("%s is no unit for depths or heights", r.zUnit)
	}
	if r.zIsHeight {
		factor = -factor
	}
	scale(r.z, factor)
	return nil
}

func scale(values []float64, factor float64) {
	for i := range values {
		values[i] = values[i]*factor + 0 // adding 0 turns -0 into 0
	}
}
