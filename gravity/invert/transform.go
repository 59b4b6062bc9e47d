package invert

import (
	"math"
	"math/cmplx"

	"seisd/internal/fft"
	"seisd/internal/stencil"
)

// A halfTransform is the part of a convolution that has the even, or the odd,
// wavenumbers along y. The two parts have half the rows each and share nothing
// that they write, so two threads can take them.
type halfTransform struct {
	*convolution
	plan *fft.Plan2D
	// turns shift each row of nodes to the part's wavenumbers, and back. Their
	// size, √½, makes the sum of the two parts the whole.
	turns []complex128
	// kernels[p][q] holds the real spectra for plane p of layers 2q and 2q+1, as
	// real and imaginary parts, so that one transform serves two layers.
	kernels [][][]complex128

	planes  [][]float64 // the part's share of the field at the nodes
	cells   []float64   // and of the adjoint
	spectra [][]complex128
	packed  []complex128
}

func (c *convolution) newHalf(parity, planes, nodeRows int) *halfTransform {
	h := &halfTransform{
		convolution: c, plan: fft.NewPlan2D(c.rows/2, c.columns), packed: make([]complex128, c.rows/2*c.columns),
		planes: stencil.Planes(planes, nodeRows*c.columns), cells: make([]float64, c.mesh.Cells()),
		kernels: make([][][]complex128, planes),
	}
	for row := range c.rows {
		h.turns = append(h.turns, cmplx.Rect(math.Sqrt(0.5), -2*math.Pi*float64(parity*row)/float64(c.rows)))
	}
	for range planes {
		h.spectra = append(h.spectra, make([]complex128, len(h.packed)))
	}
	return h
}

// row returns the place in a transform of a row of nodes, which wraps round.
func (h *halfTransform) row(values []complex128, row int) []complex128 {
	return values[row%(h.rows/2)*h.columns:][:h.columns]
}

// addKernels transforms one plane's fields of a cell, given for nx by ny
// offsets. They are even in x and y.
func (h *halfTransform) addKernels(plane, nx, ny int, fields []float64) {
	for k := 0; k < len(h.mesh.Layers); k += 2 {
		kernel := make([]complex128, len(h.packed))
		for offset := 1 - ny; offset < ny; offset++ {
			j := (offset + h.rows) % h.rows
			row, turn := h.row(kernel, j), math.Sqrt2*h.turns[j]
			for i := 1 - nx; i < nx; i++ {
				row[(i+h.columns)%h.columns] += turn * layerPair(fields, nx*ny, k, abs(offset)*nx+abs(i))
			}
		}
		h.plan.Forward(kernel)
		h.kernels[plane] = append(h.kernels[plane], kernel)
	}
}

// layerPair packs a cell of layer k with that of the next layer, if there is one.
func layerPair(values []float64, columns, k, cell int) complex128 {
	if next := (k+1)*columns + cell; next < len(values) {
		return complex(values[k*columns+cell], values[next])
	}
	return complex(values[k*columns+cell], 0)
}

// field sets planes from the densities.
func (h *halfTransform) field(density []float64) {
	nx, ny := h.mesh.NX, h.mesh.NY
	for _, spectrum := range h.spectra {
		clear(spectrum)
	}
	for q := range h.kernels[0] {
		clear(h.packed)
		for j := range ny {
			row, turn := h.row(h.packed, j+h.south)[h.west:][:nx], h.turns[j+h.south]
			for i := range row {
				row[i] = turn * layerPair(density, nx*ny, 2*q, j*nx+i)
			}
		}
		h.plan.Forward(h.packed)
		for p, spectrum := range h.spectra {
			for i, kernel := range h.kernels[p][q] {
				spectrum[i] += cmplx.Conj(kernel) * h.packed[i]
			}
		}
	}
	for p, spectrum := range h.spectra {
		h.plan.Inverse(spectrum)
		for j := range len(h.planes[p]) / h.columns {
			nodes, turn := h.planes[p][j*h.columns:], h.turns[j]
			for i, value := range h.row(spectrum, j) {
				nodes[i] = real(value)*real(turn) + imag(value)*imag(turn)
			}
		}
	}
}

// adjoint sets cells from weights at the nodes.
func (h *halfTransform) adjoint(planes [][]float64) {
	nx, ny := h.mesh.NX, h.mesh.NY
	for p, spectrum := range h.spectra {
		clear(spectrum)
		for j := range len(planes[p]) / h.columns {
			row, turn := h.row(spectrum, j), h.turns[j]
			for i, weight := range planes[p][j*h.columns:][:h.columns] {
				row[i] += complex(weight*real(turn), weight*imag(turn))
			}
		}
		h.plan.Forward(spectrum)
	}
	for q := range h.kernels[0] {
		clear(h.packed)
		for p, spectrum := range h.spectra {
			for i, kernel := range h.kernels[p][q] {
				h.packed[i] += kernel * spectrum[i]
			}
		}
		h.plan.Inverse(h.packed)
		for j := range ny {
			back := cmplx.Conj(h.turns[j+h.south])
			for i, value := range h.row(h.packed, j+h.south)[h.west:][:nx] {
				cell, pair := (2*q*ny+j)*nx+i, back*value
				if h.cells[cell] = real(pair); cell+nx*ny < len(h.cells) {
					h.cells[cell+nx*ny] = imag(pair)
				}
			}
		}
	}
}
