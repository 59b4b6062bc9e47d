package grid

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"seisd/internal/format/table"
)

// surferBlank is the least value that marks a gap.
const surferBlank = 1.70141e38 * (1 - 1e-6)

var errCutShort = errors.New("the Surfer grid is cut short")

// numbers reads blank-separated numbers, however they are broken into lines.
// The first line of text has the given number.
func (o Options) numbers(name string, text []byte, line int) ([]float64, error) {
	var values []float64
	for row := range bytes.Lines(text) {
		for word := range bytes.FieldsSeq(row) {
			value, err := table.ParseFloat(string(word))
			if err != nil {
				return nil, fmt.Errorf("%s:%d: %w", name, line, err)
			}
			if values = append(values, value); len(values) > 3*o.maxNodes() { // a node may have Vp and Vs
				return nil, fmt.Errorf("%s:%d: the grid is over the limit of %d nodes", name, line, o.maxNodes())
			}
		}
		line++
	}
	return values, nil
}

func (o Options) surferGrid(nx, ny, west, east, south, north float64, values []float64) (*raw, error) {
	if err := o.checkSize(nx, ny); err != nil {
		return nil, err
	}
	if len(values) != int(nx*ny) {
		return nil, fmt.Errorf("the Surfer grid of %g by %g nodes has %d values", nx, ny, len(values))
	}
	r := onAxes(evenAxis(west, east, int(nx)), evenAxis(south, north, int(ny)), nil)
	for i, value := range values {
		if value >= surferBlank {
			values[i] = math.NaN()
		}
	}
	r.values, r.valueName = values, "z"
	return r, nil
}

func readSurferText(name string, text []byte, o Options) (*raw, error) {
	all, err := o.numbers(name, bytes.Replace(text, []byte("DSAA"), nil, 1), 1)
	if err != nil {
		return nil, err
	}
	const headerNumbers = 8 // counts, and the ranges of x, y and the values
	if len(all) < headerNumbers {
		return nil, fmt.Errorf("%s: %w", name, errCutShort)
	}
	r, err := o.surferGrid(all[0], all[1], all[2], all[3], all[4], all[5], all[headerNumbers:])
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return r, nil
}

func readSurfer6(data []byte, o Options) (*raw, error) {
	var header struct {
		Magic                               [4]byte
		NX, NY                              int16
		West, East, South, North, Low, High float64
	}
	size, err := binary.Decode(data, binary.LittleEndian, &header)
	if err != nil {
		return nil, errCutShort
	}
	if err := o.checkSize(float64(header.NX), float64(header.NY)); err != nil {
		return nil, err
	}
	var values []float64
	for data = data[size:]; len(data) >= 4 && len(values) < int(header.NX)*int(header.NY); data = data[4:] {
		values = append(values, float64(math.Float32frombits(binary.LittleEndian.Uint32(data))))
	}
	return o.surferGrid(float64(header.NX), float64(header.NY), header.West, header.East, header.South, header.North, values)
}

// readSurfer7 walks the tagged sections to the first DATA, which follows GRID.
func readSurfer7(data []byte, o Options) (*raw, error) {
	var header struct {
		NY, NX                                          int32
		West, South, DX, DY, Low, High, Rotation, Blank float64
	}
	for len(data) >= 8 {
		tag, size := string(data[:4]), int(binary.LittleEndian.Uint32(data[4:]))
		if data = data[8:]; size > len(data) {
			break
		}
		section := data[:size]
		data = data[size:]
		switch tag {
		case "GRID":
			if _, err := binary.Decode(section, binary.LittleEndian, &header); err != nil {
				return nil, errCutShort
			}
		case "DATA":
			if header.Rotation != 0 {
				return nil, fmt.Errorf("the Surfer grid is rotated by %g degrees", header.Rotation)
			}
			values := make([]float64, len(section)/8)
			for i := range values {
				if values[i] = math.Float64frombits(binary.LittleEndian.Uint64(section[8*i:])); values[i] == header.Blank {
					values[i] = math.NaN()
				}
			}
			nx, ny := float64(header.NX), float64(header.NY)
			return o.surferGrid(nx, ny, header.West, header.West+(nx-1)*header.DX, header.South, header.South+(ny-1)*header.DY, values)
		}
	}
	return nil, errCutShort
}

// readNodeModel reads a first line that ends in the counts of nodes along x, y
// and depth, then those three axes, then Vp, x fastest. What follows (Vs or
// Vp/Vs) is ignored.
func readNodeModel(name string, text []byte, o Options) (model *raw, isModel bool, err error) {
	first, body, _ := bytes.Cut(text, []byte("\n"))
	head, notNumbers := o.numbers(name, first, 1)
	second, _, _ := bytes.Cut(body, []byte("\n"))
	if isModel = notNumbers == nil && len(head) >= 3 && len(head) <= 5; !isModel {
		return nil, false, nil
	}
	counts := head[len(head)-3:]
	// In a plain table the second line is as long as the first.
	width := 0
	for range bytes.FieldsSeq(second) {
		width++
	}
	if isModel = slices.Min(counts) >= 2 && (Options{}).checkSize(counts...) == nil && width != len(head); !isModel {
		return nil, false, nil
	}
	if err := o.checkSize(counts...); err != nil {
		return nil, true, fmt.Errorf("%s: %w", name, err)
	}
	all, err := o.numbers(name, body, 2)
	if err != nil {
		return nil, true, err
	}
	nx, ny, nz := int(counts[0]), int(counts[1]), int(counts[2])
	axes := nx + ny + nz
	if size := nx * ny * nz; len(all) < axes+size || (len(all)-axes)%size != 0 {
		return nil, true, fmt.Errorf("%s: a model of %d by %d by %d nodes needs its axes and %d numbers a velocity, and the file has %d in all",
			name, nx, ny, nz, size, len(all))
	}
	model = onAxes(all[:nx], all[nx:nx+ny], all[nx+ny:axes])
	model.values, model.valueName = all[axes:axes+nx*ny*nz], "vp"
	return model, true, nil
}
