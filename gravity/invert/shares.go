package invert

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"seisd/internal/vec"
)

// exactShares solves for the share of each cell, from 0 to 1, that fits the
// data best, by bounded linear least squares with an active set. Deep cells have
// nearly the same fields, which stalls a descent but not this. Where whole cells
// explain the data exactly, the answer is those cells.
//
// It returns the shares so far if the problem outgrows its limits.
func (s *cellSearch) exactShares(ctx context.Context) ([]float64, error) {
	const mostRounds, mostFree = 3000, 400
	a := &activeSet{cellSearch: s, shares: make([]float64, len(s.fields))}
	for _, gz := range s.observed {
		a.residuals = append(a.residuals, float64(gz))
	}
	rounded := make([]float32, len(s.observed))
	for round := 0; round < mostRounds && len(a.free) < mostFree && ctx.Err() == nil; round++ {
		if whole := wholeCells(a.shares); round%10 == 0 && s.residual(rounded, whole) <= s.exactFit() {
			return whole, nil
		}
		for i, r := range a.residuals {
			rounded[i] = float32(r)
		}
		// The cell at a bound whose release would lower the squares fastest.
		best, pull := -1, 1e-6*math.Sqrt(float64(vec.Dot(rounded, rounded)))
		for cell, share := range a.shares {
			if share == 0 || share == 1 {
				if p := (1 - 2*share) * float64(vec.Dot(s.fields[cell], rounded)) / math.Sqrt(float64(s.gram[cell][cell])); p > pull {
					best, pull = cell, p
				}
			}
		}
		if best < 0 {
			break
		}
		if a.release(best); !a.settle() {
			break
		}
	}
	return a.shares, ctx.Err()
}

// exactFit is the sum of squared residuals that rounding alone leaves.
func (s *cellSearch) exactFit() float64 { return 1e-9 * float64(vec.Dot(s.observed, s.observed)) }

func wholeCells(shares []float64) []float64 {
	whole := make([]float64, len(shares))
	for cell, share := range shares {
		whole[cell] = math.Floor(share + 0.5)
	}
	return whole
}

// An activeSet holds the cells that are off their bounds. It works in float64,
// as the normal equations square a poor condition.
type activeSet struct {
	*cellSearch
	shares, residuals []float64
	free              []int
	products          [][]float64 // of the free cells' fields with those of the earlier ones and their own
}

func preciseDot[T float32 | float64](a []float32, b []T) float64 {
	sum := 0.0
	for i, x := range a {
		sum += float64(x) * float64(b[i])
	}
	return sum
}

func (a *activeSet) release(cell int) {
	a.free = append(a.free, cell)
	row := make([]float64, len(a.free))
	for i, other := range a.free {
		row[i] = preciseDot(a.fields[cell], a.fields[other])
	}
	a.products = append(a.products, row)
}

// settle moves the free cells to their least squares, and binds each that meets
// a bound on the way. It reports whether it could move.
func (a *activeSet) settle() bool {
	for len(a.free) > 0 {
		step, ok := a.step()
		if !ok {
			return false
		}
		length, blocked := 1.0, -1
		for i, cell := range a.free {
			if room := max(-a.shares[cell]/step[i], (1-a.shares[cell])/step[i]); step[i] != 0 && room < length {
				length, blocked = room, i
			}
		}
		if length == 0 {
			return false
		}
		for i, cell := range a.free {
			a.shares[cell] += length * step[i]
			for station, gz := range a.fields[cell] {
				a.residuals[station] -= length * step[i] * float64(gz)
			}
		}
		if blocked < 0 {
			break
		}
		a.bind(blocked)
	}
	return true
}

func (a *activeSet) step() ([]float64, bool) {
	n := len(a.free)
	normal, pulls := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, cell := range a.free {
		pulls.SetVec(i, preciseDot(a.fields[cell], a.residuals))
		for j, product := range a.products[i] {
			normal.SetSym(i, j, product)
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(normal) || factor.SolveVecTo(pulls, pulls) != nil {
		return nil, false
	}
	return pulls.RawVector().Data, true
}

// bind puts the i-th free cell on its nearer bound.
func (a *activeSet) bind(i int) {
	a.shares[a.free[i]] = math.Abs(math.Round(a.shares[a.free[i]]))
	a.free, a.products = slices.Delete(a.free, i, i+1), slices.Delete(a.products, i, i+1)
	for later := i; later < len(a.products); later++ {
		a.products[later] = slices.Delete(a.products[later], i, i+1)
	}
}
