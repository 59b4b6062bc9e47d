// Package fem computes gravity by solving Poisson's equation with trilinear
// finite elements, as Zhang et al. (2004), Geophysics 69, 917-924, do.
//
// Units and signs are those of package gravity. The potential is zero on a
// boundary that graded empty elements put far from the masses on all six sides,
// the top included. Gravity is its centred vertical difference at the nodes.
//
// On a mesh of boxes the stiffness matrix is a sum of three Kronecker products.
// It is diagonalised along x and y and solved along z once, after which the
// field of any density costs a few small matrix products and no iteration.
package fem

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"seisd/gravity"
	"seisd/internal/stencil"
)

const (
	maxAxisNodes = 1000
	maxResponses = 1 << 27 // 1 GB
)

// A Solver gives the gravity of one mesh's densities at one set of stations. It
// is safe for concurrent use.
type Solver struct {
	mesh gravity.Mesh
	x, y modes
	// response[p][k] is, for each pair of modes, the gravity on the p-th plane of
	// nodes that stations need from a unit load in layer k.
	response [][][]float64
	stations []stencil.Stencil
	elements int
}

// New builds and factorises the stiffness matrix for elements of the given size
// in x, y and z. The mesh's cells need not be whole elements, but the solution
// is best where they are.
func New(ctx context.Context, mesh gravity.Mesh, points []gravity.Point, element [3]float64) (*Solver, error) {
	if err := errors.Join(mesh.Check(), gravity.CheckPoints(points)); err != nil {
		return nil, err
	}
	if len(points) == 0 || len(mesh.Layers) == 0 {
		return nil, errors.New("finite elements need stations and at least one layer")
	}
	x, y, z, err := newAxes(mesh, points, element)
	if err != nil {
		return nil, err
	}
	s := &Solver{mesh: mesh, elements: (len(x.nodes) - 1) * (len(y.nodes) - 1) * (len(z.nodes) - 1)}

	low, high := gravity.Extent(points)
	const slack = 1e-9
	firstPlane := int(math.Floor((low.Z-z.core()[0])/element[2] + slack))
	planes := z.core()[firstPlane : int(math.Ceil((high.Z-z.core()[0])/element[2]-slack))+1]
	if size := len(planes) * len(mesh.Layers) * x.unknowns() * y.unknowns(); size > maxResponses {
		return nil, fmt.Errorf("finite elements would need %d MB for stations at %d depths: use larger elements", size>>17, len(planes))
	}
	for _, p := range points {
		s.stations = append(s.stations, stencil.Stencil{
			X: stencil.Lagrange(x.core(), p.X, 4), Y: stencil.Lagrange(y.core(), p.Y, 4), Z: stencil.Lagrange(planes, p.Z, 2)})
	}

	edgesX, edgesY := mesh.Edges()
	if s.x, err = x.modes(edgesX); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if s.y, err = y.modes(edgesY); err != nil {
		return nil, err
	}
	for p := range planes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s.response = append(s.response, s.planeResponse(z, z.start+firstPlane+p))
	}
	return s, nil
}

func newAxes(mesh gravity.Mesh, points []gravity.Point, element [3]float64) (x, y, z axis, err error) {
	corners := slices.Clone(points)
	for _, layer := range mesh.Layers {
		corners = append(corners, gravity.Point{X: mesh.West, Y: mesh.South, Z: layer.Top},
			gravity.Point{X: mesh.East(), Y: mesh.North(), Z: layer.Bottom})
	}
	low, high := gravity.Extent(corners)
	size := max(high.X-low.X, high.Y-low.Y, high.Z-low.Z, slices.Max(element[:]))
	var axes [3]axis
	for i, span := range [3]struct{ anchor, low, high float64 }{
		{mesh.West, low.X, high.X}, {mesh.South, low.Y, high.Y}, {mesh.Layers[0].Top, low.Z, high.Z},
	} {
		if !(element[i] > 0) || math.IsInf(element[i], 0) {
			return x, y, z, fmt.Errorf("an element size of %g km is not positive and finite", element[i])
		}
		first, count := coreNodes(span.anchor, element[i], span.low, span.high)
		if !(count <= maxAxisNodes) {
			return x, y, z, fmt.Errorf("masses and stations span %.0f elements of %g km along %c, over the limit of %d",
				count, element[i], "xyz"[i], maxAxisNodes)
		}
		axes[i] = newAxis(first, element[i], int(count), paddingSize*size)
	}
	return axes[0], axes[1], axes[2], nil
}

// planeResponse uses the matrix's symmetry: one solve, with the vertical
// difference at the node as its load, serves every layer.
func (s *Solver) planeResponse(z axis, node int) [][]float64 {
	stiffness, mass := z.matrices()
	loads := make([][]float64, len(s.mesh.Layers))
	for k, layer := range s.mesh.Layers {
		loads[k] = z.load(layer.Top, layer.Bottom)
	}
	response := stencil.Planes(len(loads), len(s.x.eigenvalues)*len(s.y.eigenvalues))
	u, work := make([]float64, z.unknowns()), make([]float64, z.unknowns())
	difference := 4 * math.Pi * gravity.G / (z.nodes[node+1] - z.nodes[node-1])
	for j, north := range s.y.eigenvalues {
		for i, east := range s.x.eigenvalues {
			clear(u)
			u[node], u[node-2] = difference, -difference // the nodes below and above
			solveShifted(u, work, stiffness, mass, east+north)
			for k, load := range loads {
				response[k][j*len(s.x.eigenvalues)+i] = floats.Dot(u, load)
			}
		}
	}
	return response
}

// Elements counts the elements, empty ones included.
func (s *Solver) Elements() int { return s.elements }

// Field overwrites dst, a value a station, with the gravity of the cells' densities.
func (s *Solver) Field(dst, density []float64) {
	columns := s.mesh.Columns()
	spectra := stencil.Planes(len(s.response), len(s.response[0][0]))
	for k := range s.mesh.Layers {
		load := transform(s.y.fromCells, density[k*columns:(k+1)*columns], s.x.fromCells)
		for p, spectrum := range spectra {
			addProduct(spectrum, s.response[p][k], load)
		}
	}
	planes := make([][]float64, len(spectra))
	for p, spectrum := range spectra {
		planes[p] = transform(s.y.toCore, spectrum, s.x.toCore)
	}
	stride, _ := s.x.toCore.Dims()
	for i, station := range s.stations {
		dst[i] = station.Gather(planes, stride)
	}
}

// Adjoint is the transpose of Field. It overwrites dst, a value a cell, with the
// weighted sum over the stations of that cell's gravity at unit density.
func (s *Solver) Adjoint(dst, weights []float64) {
	stride, _ := s.x.toCore.Dims()
	rows, _ := s.y.toCore.Dims()
	planes := stencil.Planes(len(s.response), rows*stride)
	for i, station := range s.stations {
		if weights[i] != 0 {
			station.Scatter(planes, stride, weights[i])
		}
	}
	for p, plane := range planes {
		planes[p] = transform(s.y.toCore.T(), plane, s.x.toCore.T())
	}
	spectrum := make([]float64, len(planes[0]))
	for k := range s.mesh.Layers {
		clear(spectrum)
		for p, plane := range planes {
			addProduct(spectrum, s.response[p][k], plane)
		}
		copy(dst[k*s.mesh.Columns():], transform(s.y.fromCells.T(), spectrum, s.x.fromCells.T()))
	}
}

// transform applies one matrix along y and another along x.
func transform(alongY mat.Matrix, values []float64, alongX mat.Matrix) []float64 {
	_, rows := alongY.Dims()
	var half, whole mat.Dense
	half.Mul(alongY, mat.NewDense(rows, len(values)/rows, values))
	whole.Mul(&half, alongX.T())
	return whole.RawMatrix().Data
}

func addProduct(dst, a, b []float64) {
	for i := range dst {
		dst[i] += a[i] * b[i]
	}
}
