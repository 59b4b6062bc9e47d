// Package gravity computes the vertical attraction of prisms, meshes and 2-D
// polygons, continues and separates gridded fields, turns seismic velocity into
// density, and reduces observations to anomalies. Its subpackages hold the
// inversions.
//
// Lengths are in km, with x east, y north and z down. Densities are contrasts in
// kg/m³. Gravity is in mGal, positive for excess mass below the station.
package gravity

import (
	"fmt"
	"math"

	"seisd/internal/stencil"
)

// G is the gravitational constant, 6.6743e-11 m³/(kg s²), in mGal per kg/m³ and km.
const G = 6.6743e-3

const (
	maxCoordinateKm = 1e8
	maxDensity      = 1e6
)

// MaxCells is the most cells that a mesh, or nodes that a grid, may have.
const MaxCells = 20_000_000

// A Point is the place of a station.
type Point struct{ X, Y, Z float64 }

// CheckPoints refuses coordinates that are not finite or are absurdly large.
func CheckPoints(points []Point) error {
	for i, p := range points {
		if !inRange(p.X, p.Y, p.Z) {
			return fmt.Errorf("station %d at (%g, %g, %g) km is beyond %g km", i+1, p.X, p.Y, p.Z, maxCoordinateKm)
		}
	}
	return nil
}

func inRange(coordinates ...float64) bool {
	for _, c := range coordinates {
		if !(math.Abs(c) <= maxCoordinateKm) {
			return false
		}
	}
	return true
}

// Work says how a long computation runs. It never changes the result.
type Work struct {
	Threads  int                                 // all cores if zero
	Progress func(stage string, done, total int) // optional; never called concurrently
}

// A Layer lies between two depths. If Bottom is above Top, its mass counts as negative.
type Layer struct{ Top, Bottom float64 }

// A Mesh is NX by NY equal columns, cut into layers. Values of its cells are
// ordered x fastest, then y, then layer.
type Mesh struct {
	West, South float64
	DX, DY      float64
	NX, NY      int
	Layers      []Layer
}

// EvenLayers cuts the depths from top to bottom into count layers.
func EvenLayers(top, bottom float64, count int) []Layer {
	layers := make([]Layer, count)
	thickness := (bottom - top) / float64(count)
	for k := range layers {
		layers[k] = Layer{top + float64(k)*thickness, top + float64(k+1)*thickness}
	}
	return layers
}

// Check refuses a mesh without columns, or with more than MaxCells cells.
func (m Mesh) Check() error {
	switch cells := float64(m.NX) * float64(m.NY) * float64(max(1, len(m.Layers))); {
	case m.NX < 1 || m.NY < 1 || !(m.DX > 0 && m.DY > 0):
		return fmt.Errorf("a mesh of %d by %d columns of %g by %g km is empty", m.NX, m.NY, m.DX, m.DY)
	case cells > MaxCells:
		return fmt.Errorf("a mesh of %.0f cells is over the limit of %d: use larger cells", cells, MaxCells)
	case !inRange(m.West, m.South, m.East(), m.North()):
		return fmt.Errorf("the mesh reaches beyond %g km", maxCoordinateKm)
	}
	for k, layer := range m.Layers {
		if !inRange(layer.Top, layer.Bottom) {
			return fmt.Errorf("layer %d reaches beyond %g km", k+1, maxCoordinateKm)
		}
	}
	return nil
}

// East is the x of the mesh's eastern side.
func (m Mesh) East() float64 { return m.West + float64(m.NX)*m.DX }

// North is the y of the mesh's northern side.
func (m Mesh) North() float64 { return m.South + float64(m.NY)*m.DY }

// Columns is the number of cells in a layer.
func (m Mesh) Columns() int { return m.NX * m.NY }

// Cells is the number of cells.
func (m Mesh) Cells() int { return m.Columns() * len(m.Layers) }

// Edges returns the coordinates of the columns' sides.
func (m Mesh) Edges() (x, y []float64) {
	return stencil.Steps(m.West, m.DX, m.NX+1), stencil.Steps(m.South, m.DY, m.NY+1)
}

// Centres returns the grid of the columns' centres, holding the given values.
func (m Mesh) Centres(values []float64) Grid {
	return Grid{X0: m.West + m.DX/2, Y0: m.South + m.DY/2, DX: m.DX, DY: m.DY, NX: m.NX, NY: m.NY, Values: values}
}

// Prism returns one cell, filled with the given density.
func (m Mesh) Prism(cell int, density float64) Prism {
	i, j, layer := float64(cell%m.NX), float64(cell/m.NX%m.NY), m.Layers[cell/m.Columns()]
	return Prism{
		m.West + i*m.DX, m.West + (i+1)*m.DX,
		m.South + j*m.DY, m.South + (j+1)*m.DY,
		layer.Top, layer.Bottom, density,
	}
}
