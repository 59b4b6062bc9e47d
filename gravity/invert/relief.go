package invert

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
)

// A depthBasis writes the gravity of a column that reaches from the reference
// to any depth as a weighted sum over a few fixed depths. The weights are
// Lagrange polynomials in the logarithm of the distance below the stations, in
// which that gravity is very smooth.
type depthBasis struct {
	origin float64 // the depth from which the logarithm is taken
	nodes  []float64
	scales []float64 // 1 over the product of each node's distances to the others
	layers []gravity.Layer
}

// newDepthBasis covers top to bottom, which lie at or below the deepest station.
func newDepthBasis(reference, top, bottom, deepestStation, cell float64) depthBasis {
	b := depthBasis{origin: min(deepestStation, top-cell/4)}
	low, high := math.Log(top-b.origin), math.Log(bottom-b.origin)
	// The nearest singularity is π/2 from the real axis. It sets the rate of
	// convergence, and the count is for an error near 1e-4.
	count := math.Ceil(math.Log(1e4) / math.Asinh(math.Pi/(high-low)))
	const fewest, most = 4, 16
	b.nodes = chebyshevNodes(low, high, min(max((int(count)+1)/2*2, fewest), most)) // layers are transformed in pairs
	for k, node := range b.nodes {
		scale := 1.0
		for m, other := range b.nodes {
			if m != k {
				scale /= node - other
			}
		}
		b.scales = append(b.scales, scale)
		b.layers = append(b.layers, gravity.Layer{Top: reference, Bottom: b.origin + math.Exp(node)})
	}
	return b
}

// weigh writes each layer's weight, and its derivative by depth, stride apart.
func (b depthBasis) weigh(weights, slopes []float64, stride int, depth float64) {
	u, perKm := math.Log(depth-b.origin), 1/(depth-b.origin)
	// Products over the nodes before each one, then over those after it.
	product, slope := 1.0, 0.0
	for k, node := range b.nodes {
		weights[k*stride], slopes[k*stride] = product, slope
		product, slope = product*(u-node), slope*(u-node)+product
	}
	product, slope = 1, 0
	for k := len(b.nodes) - 1; k >= 0; k-- {
		before, beforeSlope := weights[k*stride], slopes[k*stride]
		weights[k*stride] = b.scales[k] * before * product
		slopes[k*stride] = b.scales[k] * (beforeSlope*product + before*slope) * perKm
		product, slope = product*(u-b.nodes[k]), slope*(u-b.nodes[k])+product
	}
}

// A relief is the gravity of an interface as a function of its depth in each
// column, with the derivative at the last depths given.
type relief struct {
	operator operator
	basis    depthBasis
	contrast float64
	cells    []float64 // workspace
	slopes   []float64
}

func newRelief(op operator, basis depthBasis, columns int, contrast float64) *relief {
	size := columns * len(basis.layers)
	return &relief{op, basis, contrast, make([]float64, size), make([]float64, size)}
}

func (r *relief) field(dst, depths []float64) {
	for column, depth := range depths {
		r.basis.weigh(r.cells[column:], r.slopes[column:], len(depths), depth)
	}
	r.operator.Field(dst, r.cells)
	floats.Scale(r.contrast, dst)
}

// change gives the change of field that small changes of depth make.
func (r *relief) change(dst, depthChanges []float64) {
	for first := 0; first < len(r.cells); first += len(depthChanges) {
		floats.MulTo(r.cells[first:first+len(depthChanges)], r.slopes[first:first+len(depthChanges)], depthChanges)
	}
	r.operator.Field(dst, r.cells)
	floats.Scale(r.contrast, dst)
}

// adjoint is the transpose of change.
func (r *relief) adjoint(dst, weights []float64) {
	r.operator.Adjoint(r.cells, weights)
	floats.Mul(r.cells, r.slopes)
	clear(dst)
	for first := 0; first < len(r.cells); first += len(dst) {
		floats.AddScaled(dst, r.contrast, r.cells[first:first+len(dst)])
	}
}
