package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// swapped exchanges the real and imaginary parts of complex128 values.
func (x number) swapped() number {
	return apply(step{emit: func(o []Op) { VPERMILPD(U8(5), o[0], o[1]) }}, x)
}

// plusTurned is x + iy, given y swapped.
func (x number) plusTurned(swapped number) number {
	return apply(step{emit: func(o []Op) { VADDSUBPD(o[0], o[1], o[2]) }}, swapped, x)
}

// primeDFT is the forward transform of 2 values or of an odd number. Terms k and
// n-k share their products.
func primeDFT(x []number) []number {
	n, f := len(x), x[0].f
	if n == 2 {
		return []number{x[0].plus(x[1]), x[0].minus(x[1])}
	}
	out, sums, differences := make([]number, n), make([]number, n/2), make([]number, n/2)
	out[0] = x[0]
	for j := range sums {
		sums[j], differences[j] = x[j+1].plus(x[n-1-j]), x[j+1].minus(x[n-1-j]).swapped()
		out[0] = out[0].plus(sums[j])
	}
	for k := 1; k <= n/2; k++ {
		even, odd := x[0], f.constant(0)
		for j := range sums {
			sin, cos := math.Sincos(2 * math.Pi * float64((j+1)*k%n) / float64(n))
			even, odd = even.plusProduct(f.constant(cos), sums[j]), odd.plusProduct(f.constant(sin), differences[j])
		}
		out[k], out[n-k] = even.plusTurned(odd.negated()), even.plusTurned(odd)
	}
	return out
}

// primeButterflies writes n butterflies of a Stockham pass that share their
// twiddles, two to a register. Their legs are n values apart in dst.
func primeButterflies(radix int) {
	fr := newFrame(fmt.Sprint("radix", radix, "AVX2"), "func(dst, src, twiddles *complex128, n, srcApart int)", 256)
	twiddles, n, srcApart := argument("twiddles"), argument("n"), argument("srcApart")
	SHLQ(U8(4), n)
	SHLQ(U8(4), srcApart)
	legs := func(name string, apart reg.Register) []Mem {
		first, fourth := argument(name), GP64()
		LEAQ(Mem{Base: first, Index: apart, Scale: 2}, fourth)
		ADDQ(apart, fourth)
		return []Mem{
			{Base: first}, {Base: first, Index: apart, Scale: 1}, {Base: first, Index: apart, Scale: 2},
			{Base: fourth}, {Base: fourth, Index: apart, Scale: 1},
		}
	}
	in, out, left := legs("src", srcApart), legs("dst", n), GP64()
	MOVQ(n, left)
	Label("butterfly")
	fr.compute(1, func(f *formula) {
		var x []number
		for _, leg := range in[:radix] {
			x = append(x, f.load(leg))
		}
		for k, v := range primeDFT(x) {
			if k > 0 {
				v = v.times(f.scalar(at(twiddles, 16*k-16))).plusTurned(v.swapped().times(f.scalar(at(twiddles, 16*k-8))))
			}
			v.store(out[k])
		}
	})
	for _, leg := range []Mem{in[0], in[3], out[0], out[3]} {
		ADDQ(U8(vectorBytes), leg.Base)
	}
	SUBQ(U8(vectorBytes), left)
	JG(LabelRef("butterfly"))
	finish()
}
