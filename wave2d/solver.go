package wave2d

import (
	"math"
	"math/cmplx"

	"seisd/internal/fft"
	"seisd/internal/vec"
)

const (
	lanes = vec.Lanes

	// absorberCells is the thickness of the perfectly matched layers inside the
	// sides and the bottom, and absorberReturn their design reflection.
	absorberCells  = 12
	absorberReturn = 1e-4
)

// A grid has nodes at x = firstXKm + i·spacing and z = (k + ½)·spacing.
type grid struct {
	nx, nz              int // multiples of lanes
	firstXKm, spacingKm float64
}

func (g grid) x(i int) float64    { return g.firstXKm + float64(i)*g.spacingKm }
func (g grid) rowZ(k int) float64 { return (float64(k) + 0.5) * g.spacingKm }

// Values are stored in strips of 16 columns, a row for each depth, or in bands
// of 16 depths, a row for each column. Each is then a batch for the FFT.

func (g grid) rows() int                                  { return g.nx * g.nz / lanes }
func (g grid) inStrips(rows []vec.Row, i, k int) *float32 { return &rows[i/lanes*g.nz+k][i%lanes] }
func (g grid) inBands(rows []vec.Row, i, k int) *float32  { return &rows[k/lanes*g.nx+i][k%lanes] }

// A solver steps ρ u_tt = div(μ grad u) + force. Gradients are staggered half a
// cell, which keeps the Nyquist term and does not ring at contrasts.
type solver struct {
	grid
	u, change []vec.Row // in strips; change is u less the u of one step before
	// The moduli, times the squared time step, are half a cell after each node.
	modulusX  []vec.Row // in bands
	modulusZ  []vec.Row // in strips
	buoyancy  []vec.Row // 1/ρ, in strips; nil for 1
	alongX    []vec.Row // the x part of the next acceleration, in strips
	tile      []vec.Row
	gradientX derivative
	divergeX  derivative
	gradientZ derivative
	divergeZ  derivative
}

// A derivative is a staggered spectral derivative inside absorbing layers, in
// the convolutional form of Komatitsch and Martin (2007).
type derivative struct {
	filter      *fft.Filter
	left, right []vec.Relaxation // for the first and the last rows of the grid
	memory      []vec.Row        // for each batch
	count       int              // of the grid's nodes on this axis
}

func newSolver(g grid, fastestKmS, peakHz, stepS float64) *solver {
	s := &solver{grid: g, tile: make([]vec.Row, max(g.nx, 2*g.nz))}
	for _, rows := range []*[]vec.Row{&s.u, &s.change, &s.modulusX, &s.modulusZ, &s.alongX} {
		*rows = make([]vec.Row, g.rows())
	}
	peakDamping := 1.5 * fastestKmS * math.Log(1/absorberReturn) / (absorberCells * g.spacingKm)
	relaxation := func(cellsIn float64) vec.Relaxation {
		share := max(0, cellsIn/absorberCells)
		damping, shift := peakDamping*share*share, math.Pi*peakHz*(1.1-share)/2
		keep := math.Exp(-(damping + shift) * stepS)
		return vec.Relaxation{Keep: float32(keep), Gain: float32(damping / (damping + shift) * (keep - 1))}
	}
	// shift is 0.5 from nodes to half nodes and -0.5 back. The depth axis is
	// mirrored about the free surface, and absorbs at its far end only.
	newDerivative := func(count, length int, shift float64) derivative {
		d := derivative{count: count, filter: fft.NewFilter(length, func(frequency float64) complex128 {
			phase := 2 * math.Pi * frequency
			return complex(0, phase/g.spacingKm) * cmplx.Rect(1, phase*shift)
		})}
		for i := range absorberCells {
			cellsIn := float64(i) + 0.5 + max(shift, 0)
			d.right = append(d.right, relaxation(cellsIn))
			if length == count {
				d.left = append(d.left, relaxation(absorberCells-cellsIn))
			}
		}
		d.memory = make([]vec.Row, g.rows()/count*(len(d.left)+len(d.right)))
		return d
	}
	s.gradientX, s.divergeX = newDerivative(g.nx, g.nx, 0.5), newDerivative(g.nx, g.nx, -0.5)
	s.gradientZ, s.divergeZ = newDerivative(g.nz, 2*g.nz, 0.5), newDerivative(g.nz, 2*g.nz, -0.5)
	return s
}

func (d *derivative) apply(tile []vec.Row, batch int) {
	d.filter.Apply(tile)
	memory := d.memory[batch*(len(d.left)+len(d.right)):]
	vec.Relax(tile, memory, d.left)
	vec.Relax(tile[d.count-len(d.right):], memory[len(d.left):], d.right)
}

// step advances u. force adds to a band the force times the squared time step.
func (s *solver) step(force func(band int, rows []vec.Row)) {
	nx, nz := s.nx, s.nz
	tile := s.tile[:nx]
	for band := range nz / lanes {
		for strip := range nx / lanes {
			vec.Transpose(tile[strip*lanes:], s.u[strip*nz+band*lanes:])
		}
		s.gradientX.apply(tile, band)
		vec.MulRows(tile, s.modulusX[band*nx:])
		s.divergeX.apply(tile, band)
		force(band, tile)
		for strip := range nx / lanes {
			vec.Transpose(s.alongX[strip*nz+band*lanes:], tile[strip*lanes:])
		}
	}

	tile = s.tile[:2*nz]
	column := tile[:nz]
	for strip := range nx / lanes {
		of := func(rows []vec.Row) []vec.Row { return rows[strip*nz:][:nz] }
		copy(column, of(s.u))
		vec.Reverse(tile[nz:], column, 1) // even about the surface, which frees it
		s.gradientZ.apply(tile, strip)
		vec.MulRows(column, of(s.modulusZ))
		vec.Reverse(tile[nz:], column[:nz-1], -1) // the stress is odd
		tile[nz-1], tile[2*nz-1] = vec.Row{}, vec.Row{}
		s.divergeZ.apply(tile, strip)
		vec.Axpy(vec.Flat(column), 1, vec.Flat(of(s.alongX)))
		if s.buoyancy != nil {
			vec.MulRows(column, of(s.buoyancy))
		}
		vec.Axpy(vec.Flat(of(s.change)), 1, vec.Flat(column))
		vec.Axpy(vec.Flat(of(s.u)), 1, vec.Flat(of(s.change)))
	}
}

// stableStepS is the longest time step for the given fastest speed.
func stableStepS(spacingKm, fastestKmS float64) float64 {
	return 2 / (math.Pi * fastestKmS * math.Sqrt2 / spacingKm)
}

// stencilReach is how many nodes on each side of a point give its value.
const stencilReach = 6

// A stencil interpolates between nodes by Lagrange's formula.
type stencil struct {
	first   int
	weights [2 * stencilReach]float32
}

// newStencil takes a position counted in nodes.
func newStencil(position float64) stencil {
	s := stencil{first: int(math.Floor(position)) - stencilReach + 1}
	for i := range s.weights {
		weight := 1.0
		for j := range s.weights {
			if j != i {
				weight *= (position - float64(s.first+j)) / float64(i-j)
			}
		}
		s.weights[i] = float32(weight)
	}
	return s
}

func (s *stencil) of(values []float32) float64 {
	return float64(vec.Dot(s.weights[:], values[s.first:]))
}

// mirrored returns the row that stands for row k above the surface.
func mirrored(k int) int { return max(k, -1-k) }

// surface sets dst to u at z = 0, a value for each column. onSurface is the
// stencil of that depth.
func (s *solver) surface(dst []float32, onSurface *stencil) {
	clear(dst)
	for strip := range s.nx / lanes {
		for k, weight := range onSurface.weights[stencilReach:] {
			vec.Axpy(dst[strip*lanes:][:lanes], 2*weight, s.u[strip*s.nz+k][:])
		}
	}
}
