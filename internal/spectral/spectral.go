// Package spectral steps the scalar wave equation ρ u_tt = div(μ grad u) + force
// by the pseudospectral method, under a free surface and inside absorbing layers.
package spectral

import (
	"math"
	"math/cmplx"

	"seisd/internal/fft"
	"seisd/internal/vec"
)

const (
	lanes = vec.Lanes

	// AbsorberCells is the thickness of the perfectly matched layers inside the
	// sides and the bottom, and absorberReturn their design reflection.
	AbsorberCells  = 12
	absorberReturn = 1e-4
)

// A Solver has nodes at the centres of square cells. Gradients are staggered
// half a cell, which keeps the Nyquist term and does not ring at contrasts.
//
// Values are stored in strips of 16 columns, a row for each depth, or in bands
// of 16 depths, a row for each column. Each is then a batch for the FFT.
type Solver struct {
	U []vec.Row // in strips
	// The moduli, times the squared time step, are half a cell after each node.
	ModulusX []vec.Row // in bands
	ModulusZ []vec.Row // in strips
	Buoyancy []vec.Row // 1/ρ, in strips; nil for 1

	nx, nz              int
	change              []vec.Row // U less that of one step before
	alongX              []vec.Row // the x part of the next acceleration, in strips
	tile                []vec.Row
	gradientX, divergeX *fft.Filter
	gradientZ, divergeZ *fft.MirrorFilter
	// Each derivative has an absorber, in the order of a step.
	absorbers [4]absorber
}

// InStrips returns the place of column i and depth k.
func (s *Solver) InStrips(rows []vec.Row, i, k int) *float32 { return &rows[i/lanes*s.nz+k][i%lanes] }

// InBands is InStrips for values in bands.
func (s *Solver) InBands(rows []vec.Row, i, k int) *float32 { return &rows[k/lanes*s.nx+i][k%lanes] }

// An absorber stretches a derivative at the ends of its axis, in the
// convolutional form of Komatitsch and Martin (2007).
type absorber struct {
	first, last []vec.Relaxation // for the first and the last rows of a batch
	memory      []vec.Row        // for each batch
}

func (a *absorber) apply(rows []vec.Row, batch int) {
	memory := a.memory[batch*(len(a.first)+len(a.last)):]
	vec.Relax(rows, memory, a.first)
	vec.Relax(rows[len(rows)-len(a.last):], memory[len(a.first):], a.last)
}

// New returns a solver at rest. nx and nz must be from [fft.NextFilterLength].
// The speed and the frequency tune the absorbers.
func New(nx, nz int, spacingKm, fastestKmS, peakHz, stepS float64) *Solver {
	s := &Solver{nx: nx, nz: nz, tile: make([]vec.Row, max(nx, nz+1))}
	for _, rows := range []*[]vec.Row{&s.U, &s.change, &s.ModulusX, &s.ModulusZ, &s.alongX} {
		*rows = make([]vec.Row, nx*nz/lanes)
	}
	derivative := func(shiftCells float64) func(frequency float64) complex128 {
		return func(frequency float64) complex128 {
			phase := 2 * math.Pi * frequency
			return complex(0, phase/spacingKm) * cmplx.Rect(1, phase*shiftCells)
		}
	}
	s.gradientX, s.divergeX = fft.NewFilter(nx, derivative(0.5)), fft.NewFilter(nx, derivative(-0.5))
	// Mirroring u evenly about the surface frees it. A cell's own face is above it.
	s.gradientZ, s.divergeZ = fft.NewMirrorFilter(nz, fft.EvenCells, derivative(-0.5)), fft.NewMirrorFilter(nz, fft.OddFaces, derivative(0.5))

	peakDamping := 1.5 * fastestKmS * math.Log(1/absorberReturn) / (AbsorberCells * spacingKm)
	relaxation := func(cellsIn float64) vec.Relaxation {
		share := max(0, cellsIn/AbsorberCells)
		damping, shift := peakDamping*share*share, math.Pi*peakHz*(1.1-share)/2
		keep := math.Exp(-(damping + shift) * stepS)
		return vec.Relaxation{Keep: float32(keep), Gain: float32(damping / (damping + shift) * (keep - 1))}
	}
	for i, axis := range []struct {
		batches  int
		offset   float64 // of the first value inside the layer, in cells
		bothEnds bool
	}{{nz / lanes, 1, true}, {nz / lanes, 0.5, true}, {nx / lanes, 1, false}, {nx / lanes, 0.5, false}} {
		a := &s.absorbers[i]
		for cell := range AbsorberCells {
			cellsIn := float64(cell) + axis.offset
			if a.last = append(a.last, relaxation(cellsIn)); axis.bothEnds {
				a.first = append(a.first, relaxation(AbsorberCells-cellsIn))
			}
		}
		a.memory = make([]vec.Row, axis.batches*(len(a.first)+len(a.last)))
	}
	return s
}

// Step advances U. force adds to a band the force times the squared time step.
func (s *Solver) Step(force func(band int, rows []vec.Row)) {
	for band := range s.nz / lanes {
		s.stepAlong(band, force)
	}
	for strip := range s.nx / lanes {
		s.stepDown(strip)
	}
}

func (s *Solver) stepAlong(band int, force func(band int, rows []vec.Row)) {
	tile := s.tile[:s.nx]
	for strip := range s.nx / lanes {
		vec.Transpose(tile[strip*lanes:], s.U[strip*s.nz+band*lanes:])
	}
	s.gradientX.Apply(tile)
	s.absorbers[0].apply(tile, band)
	vec.MulRows(tile, s.ModulusX[band*s.nx:])
	s.divergeX.Apply(tile)
	s.absorbers[1].apply(tile, band)
	force(band, tile)
	for strip := range s.nx / lanes {
		vec.Transpose(s.alongX[strip*s.nz+band*lanes:], tile[strip*lanes:])
	}
}

func (s *Solver) stepDown(strip int) {
	of := func(rows []vec.Row) []vec.Row { return rows[strip*s.nz:][:s.nz] }
	faces, cells := s.tile[:s.nz+1], s.tile[:s.nz]
	s.gradientZ.Apply(faces, of(s.U))
	s.absorbers[2].apply(faces[1:], strip)
	vec.MulRows(faces[1:], of(s.ModulusZ))
	faces[0], faces[s.nz] = vec.Row{}, vec.Row{}
	s.divergeZ.Apply(cells, faces)
	s.absorbers[3].apply(cells, strip)
	if s.Buoyancy != nil {
		vec.MulRows(cells, of(s.Buoyancy))
		vec.MulRows(of(s.alongX), of(s.Buoyancy))
	}
	vec.Leapfrog(of(s.U), of(s.change), cells, of(s.alongX))
}

// StableStepS is the longest time step for the given fastest speed.
func StableStepS(spacingKm, fastestKmS float64) float64 {
	return 2 / (math.Pi * fastestKmS * math.Sqrt2 / spacingKm)
}
