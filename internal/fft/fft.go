// Package fft is the project's Fourier transform.
//
// Forward computes X[k] = Σ x[j] exp(-2πi jk/n). Inverse has the other sign and
// divides by n, so it undoes Forward. Lengths are products of 2, 3 and 5;
// NextLength finds one.
package fft

import (
	"fmt"
	"math"
	"sync"

	"seisd/internal/vec"
)

// NextLength returns the least length of at least n that NewPlan takes and
// transforms quickly: a power of two times 1, 3, 5, 9 or 15.
func NextLength(n int) int {
	best := math.MaxInt
	for _, length := range []int{1, 3, 5, 9, 15} {
		for length < n {
			length *= 2
		}
		best = min(best, length)
	}
	return best
}

// A Plan transforms sequences of one length in place, by Stockham's algorithm.
// It is safe for concurrent use.
type Plan struct {
	n       int
	passes  []pass
	scratch sync.Pool
}

type pass struct {
	radix    int
	twiddles []complex128 // for each butterfly, powers 1 to radix-1 of its root
}

// NewPlan panics unless n is a product of 2, 3 and 5.
func NewPlan(n int) *Plan {
	plan := &Plan{n: n}
	left := n
	for _, radix := range []int{4, 2, 3, 5} {
		for ; left > 0 && left%radix == 0; left /= radix {
			twiddles := make([]complex128, 0, left-left/radix)
			for j := range left / radix {
				for power := 1; power < radix; power++ {
					twiddles = append(twiddles, root(j*power, left))
				}
			}
			plan.passes = append(plan.passes, pass{radix, twiddles})
		}
	}
	if left != 1 {
		panic(fmt.Sprintf("fft: length %d is not a product of 2, 3 and 5", n))
	}
	return plan
}

// root returns exp(-2πi k/n).
func root(k, n int) complex128 {
	sin, cos := math.Sincos(-2 * math.Pi * float64(k) / float64(n))
	return complex(cos, sin)
}

// Len returns the plan's length.
func (p *Plan) Len() int { return p.n }

// Forward replaces x by its spectrum. It panics unless x has the plan's length.
func (p *Plan) Forward(x []complex128) { p.forward(x, 1) }

// Inverse replaces a spectrum by its sequence.
func (p *Plan) Inverse(x []complex128) {
	conjugate(x, 1)
	p.forward(x, 1)
	conjugate(x, 1/float64(p.n))
}

// forward transforms the columns of a row-major matrix.
func (p *Plan) forward(x []complex128, columns int) {
	if len(x) != p.n*columns {
		panic(fmt.Sprintf("fft: %d values for a plan of %d", len(x), p.n*columns))
	}
	scratch, _ := p.scratch.Get().(*[]complex128)
	if scratch == nil || len(*scratch) != len(x) {
		scratch = new(make([]complex128, len(x)))
	}
	defer p.scratch.Put(scratch)

	src, dst, stride := x, *scratch, columns
	for _, pass := range p.passes {
		switch {
		case pass.radix == 4:
			vec.Radix4(dst, src, pass.twiddles, stride)
		case vec.TryPrimeRadix(dst, src, pass.twiddles, pass.radix, stride):
		case pass.radix == 2:
			radix2(dst, src, pass.twiddles, stride)
		case pass.radix == 3:
			radix3(dst, src, pass.twiddles, stride)
		case pass.radix == 5:
			radix5(dst, src, pass.twiddles, stride)
		}
		src, dst, stride = dst, src, stride*pass.radix
	}
	if len(p.passes)%2 == 1 {
		copy(x, src)
	}
}

func conjugate(x []complex128, scale float64) {
	for i, v := range x {
		x[i] = complex(scale*real(v), -scale*imag(v))
	}
}

// A Plan2D transforms a row-major matrix in place. It is safe for concurrent
// use.
type Plan2D struct{ alongRow, alongColumn *Plan }

// NewPlan2D panics unless NewPlan takes both sizes.
func NewPlan2D(rows, columns int) *Plan2D { return &Plan2D{NewPlan(columns), NewPlan(rows)} }

// Forward replaces x, indexed [row*columns+column], by its spectrum.
func (p *Plan2D) Forward(x []complex128) {
	columns := p.alongRow.n
	p.alongColumn.forward(x, columns)
	for start := 0; start < len(x); start += columns {
		p.alongRow.forward(x[start:start+columns], 1)
	}
}

// Inverse undoes Forward.
func (p *Plan2D) Inverse(x []complex128) {
	conjugate(x, 1)
	p.Forward(x)
	conjugate(x, 1/float64(len(x)))
}

// Frequency returns the frequency of bin k of n, in cycles a sample: from 0 up,
// then from -1/2 towards 0.
func Frequency(k, n int) float64 {
	if 2*k >= n {
		k -= n
	}
	return float64(k) / float64(n)
}
