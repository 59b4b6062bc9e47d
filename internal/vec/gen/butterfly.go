package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A row is eight complex values in two registers.
type row struct{ re, im reg.VecVirtual }

func loadRow(from Mem) row {
	r := row{YMM(), YMM()}
	VMOVUPS(from, r.re)
	VMOVUPS(from.Offset(vectorBytes), r.im)
	return r
}

func (r row) store(to Mem) {
	VMOVUPS(r.re, to)
	VMOVUPS(r.im, to.Offset(vectorBytes))
}

func add(a, b reg.VecVirtual) reg.VecVirtual {
	sum := YMM()
	VADDPS(b, a, sum)
	return sum
}

func sub(a, b reg.VecVirtual) reg.VecVirtual {
	difference := YMM()
	VSUBPS(b, a, difference)
	return difference
}

func broadcast(from Mem) reg.VecVirtual {
	v := YMM()
	VBROADCASTSS(from, v)
	return v
}

func constant(value float64) reg.VecVirtual {
	bits, v := GP32(), YMM()
	MOVL(U32(math.Float32bits(float32(value))), bits)
	VMOVD(bits, v.AsX())
	VBROADCASTSS(v.AsX(), v)
	return v
}

func plusMinus(a, b row) (sum, difference row) {
	return row{add(a.re, b.re), add(a.im, b.im)}, row{sub(a.re, b.re), sub(a.im, b.im)}
}

// plusMinusTurned returns a - ib and a + ib if forward, else the reverse.
func plusMinusTurned(a, b row, forward bool) (first, second row) {
	first, second = row{add(a.re, b.im), sub(a.im, b.re)}, row{sub(a.re, b.im), add(a.im, b.re)}
	if forward {
		return first, second
	}
	return second, first
}

// times multiplies by the complex64 in memory, or by its conjugate.
func (r row) times(factor Mem, conjugate bool) row {
	cos, sin := broadcast(factor), broadcast(factor.Offset(4))
	product := row{YMM(), YMM()}
	VMULPS(cos, r.re, product.re)
	VMULPS(cos, r.im, product.im)
	if conjugate {
		VFMADD231PS(sin, r.im, product.re)
		VFNMADD231PS(sin, r.re, product.im)
	} else {
		VFNMADD231PS(sin, r.im, product.re)
		VFMADD231PS(sin, r.re, product.im)
	}
	return product
}

// newDFT loads the constants of a butterfly and returns its code.
func newDFT(radix int, forward bool) func(x []row) {
	switch radix {
	case 2:
		return func(x []row) { x[0], x[1] = plusMinus(x[0], x[1]) }
	case 3:
		half, sin120 := constant(0.5), constant(math.Sqrt(0.75))
		return func(x []row) {
			sum, odd := plusMinus(x[1], x[2])
			even := x[0]
			x[0] = row{add(even.re, sum.re), add(even.im, sum.im)}
			VFNMADD231PS(half, sum.re, even.re)
			VFNMADD231PS(half, sum.im, even.im)
			VMULPS(sin120, odd.re, odd.re)
			VMULPS(sin120, odd.im, odd.im)
			x[1], x[2] = plusMinusTurned(even, odd, forward)
		}
	default:
		return func(x []row) {
			ac, even := plusMinus(x[0], x[2])
			bd, odd := plusMinus(x[1], x[3])
			x[0], x[2] = plusMinus(ac, bd)
			x[1], x[3] = plusMinusTurned(even, odd, forward)
		}
	}
}

// pass writes vec.Split if forward, else vec.Merge.
func pass(radix int, forward bool) {
	name := map[bool]string{true: "split", false: "merge"}[forward]
	kernel(fmt.Sprint(name, radix, "AVX2"), "func(rows *float32, twiddles *complex64, m, n int)")
	rows, twiddles, gap, end := argument("rows"), argument("twiddles"), argument("m"), argument("n")
	SHLQ(U8(6), gap) // rows to bytes
	SHLQ(U8(6), end)
	ADDQ(rows, end)
	gap3 := GP64()
	LEAQ(Mem{Base: gap, Index: gap, Scale: 2}, gap3)
	legs := []Mem{{Base: rows}, {Base: rows, Index: gap, Scale: 1}, {Base: rows, Index: gap, Scale: 2}, {Base: rows, Index: gap3, Scale: 1}}[:radix]
	dft := newDFT(radix, forward)

	Label("block")
	twiddle, blockEnd := GP64(), GP64()
	MOVQ(twiddles, twiddle)
	LEAQ(legs[1], blockEnd)

	Label("butterfly")
	x := make([]row, radix)
	for i, leg := range legs {
		if x[i] = loadRow(leg); i > 0 && !forward {
			x[i] = x[i].times(at(twiddle, 8*(i-1)), true)
		}
	}
	dft(x)
	for i, leg := range legs {
		if i > 0 && forward {
			x[i] = x[i].times(at(twiddle, 8*(i-1)), false)
		}
		x[i].store(leg)
	}
	ADDQ(U8(8*(radix-1)), twiddle)
	ADDQ(U8(rowBytes), rows)
	CMPQ(rows, blockEnd)
	JB(LabelRef("butterfly"))

	LEAQ(legs[radix-1], rows)
	CMPQ(rows, end)
	JB(LabelRef("block"))
	finish()
}

func filter4() {
	kernel("filter4AVX2", "func(rows *float32, gains *complex64, n int)")
	rows, gains, n := argument("rows"), argument("gains"), argument("n")
	Label("block")
	x := make([]row, 4)
	for i := range x {
		x[i] = loadRow(at(rows, i*rowBytes))
	}
	newDFT(4, true)(x)
	for i := range x {
		x[i] = x[i].times(at(gains, 8*i), false)
	}
	newDFT(4, false)(x)
	for i := range x {
		x[i].store(at(rows, i*rowBytes))
	}
	ADDQ(U32(4*rowBytes), rows)
	ADDQ(U8(4*8), gains)
	SUBQ(U8(4), n)
	JG(LabelRef("block"))
	finish()
}
