package fem

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"seisd/internal/stencil"
)

const (
	growth      = 1.4 // from one empty element to the next
	coreMargin  = 3   // elements of full resolution around the masses and stations
	paddingSize = 5   // the boundary's distance, in sizes of the core
)

// An axis is the nodes along one direction: evenly spaced in the core, ever
// wider in the padding. The potential is zero at the first and the last.
type axis struct {
	nodes      []float64
	start, end int // nodes[start:end] are the core
}

// coreNodes counts the nodes of a core that covers low to high, and finds the
// first. One of them is at anchor, or would be if the core reached it.
func coreNodes(anchor, step, low, high float64) (first, count float64) {
	const slack = 1e-9
	from, to := math.Floor((low-anchor)/step+slack)-coreMargin, math.Ceil((high-anchor)/step-slack)+coreMargin
	return anchor + from*step, to - from + 1
}

func newAxis(first, step float64, count int, padding float64) axis {
	core := stencil.Steps(first, step, count)
	var before, after []float64
	for width, distance := step, 0.0; distance < padding; {
		width *= growth
		distance += width
		before, after = append(before, first-distance), append(after, core[count-1]+distance)
	}
	slices.Reverse(before)
	return axis{slices.Concat(before, core, after), len(before), len(before) + count}
}

func (a axis) core() []float64 { return a.nodes[a.start:a.end] }

// unknowns is the number of inner nodes. Unknown i is node i+1.
func (a axis) unknowns() int { return len(a.nodes) - 2 }

// A tridiagonal is a symmetric matrix; beside[i] joins unknowns i and i+1.
type tridiagonal struct{ diagonal, beside []float64 }

// matrices returns the integrals of N'N' and of NN for linear shape functions N.
func (a axis) matrices() (stiffness, mass tridiagonal) {
	for i := range a.unknowns() {
		left, right := a.nodes[i+1]-a.nodes[i], a.nodes[i+2]-a.nodes[i+1]
		stiffness.diagonal, stiffness.beside = append(stiffness.diagonal, 1/left+1/right), append(stiffness.beside, -1/right)
		mass.diagonal, mass.beside = append(mass.diagonal, (left+right)/3), append(mass.beside, right/6)
	}
	return stiffness, mass
}

func (t tridiagonal) dense() *mat.SymDense {
	m := mat.NewSymDense(len(t.diagonal), nil)
	for i, value := range t.diagonal {
		m.SetSym(i, i, value)
		if i > 0 {
			m.SetSym(i-1, i, t.beside[i-1])
		}
	}
	return m
}

// load integrates each unknown's shape function from one place to another.
func (a axis) load(from, to float64) []float64 {
	load := make([]float64, a.unknowns())
	for i := range load {
		left, centre, right := a.nodes[i], a.nodes[i+1], a.nodes[i+2]
		upTo := func(x float64) float64 {
			rise, fall := min(max(x, left), centre)-left, right-min(max(x, centre), right)
			return (rise*rise/(centre-left) - fall*fall/(right-centre)) / 2
		}
		load[i] = upTo(to) - upTo(from)
	}
	return load
}

// modes are the solutions of stiffness·v = λ mass·v, scaled so that v'·mass·v = 1.
// In their basis both matrices are diagonal.
type modes struct {
	eigenvalues []float64
	fromCells   *mat.Dense // each mode's load from a unit density in each cell
	toCore      *mat.Dense // each core node's value in each mode
}

func (a axis) modes(cellEdges []float64) (modes, error) {
	n := a.unknowns()
	stiffness, mass := a.matrices()
	var cholesky mat.Cholesky
	var inverse mat.TriDense
	failure := errors.New("the finite-element matrix cannot be factorised: the elements differ too much in size")
	if !cholesky.Factorize(mass.dense()) || inverse.InverseTri(cholesky.RawU()) != nil {
		return modes{}, failure
	}
	var standard, rotation, vectors mat.Dense
	standard.Product(inverse.T(), stiffness.dense(), &inverse)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, standard.RawMatrix().Data), true) {
		return modes{}, failure
	}
	eigen.VectorsTo(&rotation)
	vectors.Mul(&inverse, &rotation)

	loads := mat.NewDense(n, len(cellEdges)-1, nil)
	for cell := range len(cellEdges) - 1 {
		loads.SetCol(cell, a.load(cellEdges[cell], cellEdges[cell+1]))
	}
	m := modes{eigen.Values(nil), new(mat.Dense), mat.DenseCopyOf(vectors.Slice(a.start-1, a.end-1, 0, n))}
	m.fromCells.Mul(vectors.T(), loads)
	return m, nil
}

// solveShifted overwrites b with the solution of (stiffness + shift·mass) u = b.
func solveShifted(b, work []float64, stiffness, mass tridiagonal, shift float64) {
	pivot := stiffness.diagonal[0] + shift*mass.diagonal[0]
	b[0] /= pivot
	for i := 1; i < len(b); i++ {
		beside := stiffness.beside[i-1] + shift*mass.beside[i-1]
		work[i] = beside / pivot
		pivot = stiffness.diagonal[i] + shift*mass.diagonal[i] - beside*work[i]
		b[i] = (b[i] - beside*b[i-1]) / pivot
	}
	for i := len(b) - 1; i > 0; i-- {
		b[i-1] -= work[i] * b[i]
	}
}
