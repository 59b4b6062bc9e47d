// Package invert finds 3-D density structure from gravity by the methods of
// Zhang et al. (2004), Geophysics 69, 917-924: the depth of the Moho, bodies of
// known contrast, and the best that a bounded change of crustal density can do.
//
// Units and signs are those of package gravity. The same data, settings and
// seed give the same result at any thread count.
package invert

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/gravity/internal/corner"
	"seisd/internal/fem"
	"seisd/internal/parallel"
	"seisd/optimize"
)

// maxTableEntries bounds each stored table of float32 at 1 GB.
const maxTableEntries = 1 << 28

// Data are the anomalies to explain.
type Data struct {
	Points []gravity.Point
	Gz     []float64
	// Noise is the standard error of a value, including all that the model
	// cannot represent. Zero means unknown.
	Noise float64
}

func (d Data) check() error {
	if len(d.Points) == 0 || len(d.Points) != len(d.Gz) {
		return fmt.Errorf("%d values at %d stations cannot be inverted", len(d.Gz), len(d.Points))
	}
	const largest = 1e5
	for i, gz := range d.Gz {
		if !(math.Abs(gz) <= largest) {
			return fmt.Errorf("station %d has %g mGal, which is no anomaly: reduce the observations first", i+1, gz)
		}
	}
	if !(d.Noise >= 0 && d.Noise <= largest) {
		return fmt.Errorf("a noise of %g mGal is not from 0 to %g", d.Noise, largest)
	}
	return gravity.CheckPoints(d.Points)
}

// Forward chooses the forward model. The zero value is prisms.
type Forward struct {
	// Refinement, if positive, chooses finite elements, with this many along
	// each side of a cell.
	Refinement int
}

// Genetic holds the settings of the genetic algorithm. Zero fields take the
// values of Zhang et al. (2004).
type Genetic struct {
	Population    int     // 32
	Generations   int     // 100
	CrossoverRate float64 // 0.9
	// MutationRate is the probability that a gene mutates. If zero it is their
	// 0.001 or one gene a child, whichever is more.
	MutationRate float64
	Seed         uint64
}

func (g Genetic) method(genes int, crossover optimize.Crossover) optimize.GA {
	method := optimize.GA{Population: 32, Generations: 100, Crossover: crossover, CrossoverRate: g.CrossoverRate, MutationRate: g.MutationRate}
	if g.Population != 0 {
		method.Population = g.Population
	}
	if g.Generations != 0 {
		method.Generations = g.Generations
	}
	if g.MutationRate == 0 {
		method.MutationRate = min(max(0.001, 1/float64(genes)), 0.25)
	}
	return method
}

// An operator is the linear map from the densities of a mesh's cells to the
// gravity at the stations, and its transpose. Both overwrite dst.
type operator interface {
	Field(dst, density []float64)
	Adjoint(dst, weights []float64)
}

// A forwardModel is a Forward with the size of its elements settled.
type forwardModel struct {
	element [3]float64 // zero for prisms
	work    gravity.Work
}

func (f Forward) model(mesh gravity.Mesh, cellHeight float64, work gravity.Work) forwardModel {
	if f.Refinement <= 0 {
		return forwardModel{work: work}
	}
	parts := float64(f.Refinement)
	return forwardModel{[3]float64{mesh.DX / parts, mesh.DY / parts, cellHeight / parts}, work}
}

func (f forwardModel) operator(ctx context.Context, mesh gravity.Mesh, points []gravity.Point) (operator, error) {
	if err := mesh.Check(); err != nil {
		return nil, err
	}
	if f.element[0] > 0 {
		return fem.New(ctx, mesh, points, f.element)
	}
	return newConvolution(ctx, mesh, points, f.work)
}

// sensitivity returns each cell's gravity at unit density, at every station.
func (f forwardModel) sensitivity(ctx context.Context, mesh gravity.Mesh, points []gravity.Point) ([][]float32, error) {
	if err := checkTable(float64(mesh.Cells()) * float64(len(points))); err != nil {
		return nil, err
	}
	var solver *fem.Solver
	if f.element[0] > 0 {
		var err error
		if solver, err = fem.New(ctx, mesh, points, f.element); err != nil {
			return nil, err
		}
	}
	table := newTable(mesh.Cells(), len(points))
	const batch = 16
	batches := (len(points) + batch - 1) / batch
	err := parallel.Each(ctx, f.work.Threads, batches, parallel.Stage(f.work.Progress, "sensitivities", batches), func(b int) error {
		row, weights := make([]float64, mesh.Cells()), make([]float64, len(points))
		prisms := newUnitPrisms(mesh)
		for i := b * batch; i < min((b+1)*batch, len(points)); i++ {
			if solver != nil {
				weights[i] = 1
				solver.Adjoint(row, weights)
				weights[i] = 0
			} else {
				prisms.fields(row, points[i])
			}
			for cell, value := range row {
				table[cell][i] = float32(value)
			}
		}
		return nil
	})
	return table, err
}

func checkTable(entries float64) error {
	if entries > maxTableEntries {
		return fmt.Errorf("the search would need a table of %.1f GB, over the limit of 1 GB: use larger cells or fewer stations", entries/maxTableEntries)
	}
	return nil
}

func newTable(rows, columns int) [][]float32 {
	table, values := make([][]float32, rows), make([]float32, rows*columns)
	for i := range table {
		table[i] = values[i*columns : (i+1)*columns]
	}
	return table
}

// unitPrisms gives the exact gravity of each cell of a mesh at unit density.
type unitPrisms struct {
	mesh               gravity.Mesh
	lattice            corner.Lattice
	nodes, top, bottom []float64
}

func newUnitPrisms(mesh gravity.Mesh) *unitPrisms {
	lattice := corner.NewLattice(mesh.Edges())
	return &unitPrisms{mesh, lattice, make([]float64, lattice.Len()), make([]float64, mesh.Columns()), make([]float64, mesh.Columns())}
}

func (u *unitPrisms) fields(dst []float64, p gravity.Point) {
	face := func(dst []float64, depth float64) {
		u.lattice.Values(u.nodes, p.X, p.Y, depth-p.Z)
		corner.Cells(dst, u.nodes, u.mesh.NX, u.mesh.NY)
	}
	for k, layer := range u.mesh.Layers {
		switch {
		case k > 0 && layer.Top == u.mesh.Layers[k-1].Top:
		case k > 0 && layer.Top == u.mesh.Layers[k-1].Bottom:
			u.top, u.bottom = u.bottom, u.top
		default:
			face(u.top, layer.Top)
		}
		face(u.bottom, layer.Bottom)
		cells := dst[k*len(u.top) : (k+1)*len(u.top)]
		floats.Scale(gravity.G, floats.SubTo(cells, u.top, u.bottom))
	}
}

func checkContrast(contrast float64) error {
	if contrast == 0 || !(math.Abs(contrast) <= 1e5) {
		return fmt.Errorf("a density contrast of %g kg/m3 cannot explain anomalies", contrast)
	}
	return nil
}

func checkLayered(mesh gravity.Mesh) error {
	if len(mesh.Layers) == 0 {
		return errors.New("the mesh has no layers")
	}
	for k, layer := range mesh.Layers {
		if !(layer.Top < layer.Bottom) || k > 0 && layer.Top < mesh.Layers[k-1].Bottom {
			return fmt.Errorf("layer %d, from %g to %g km, is empty or not below the one before", k+1, layer.Top, layer.Bottom)
		}
	}
	return mesh.Check()
}

func rms(a, b []float64) float64 { return floats.Distance(a, b, 2) / math.Sqrt(float64(len(a))) }
