package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// flipped is the row times the sign whose bit is given.
func (r row) flipped(signBit reg.VecVirtual) row {
	result := row{YMM(), YMM()}
	VXORPS(signBit, r.re, result.re)
	VXORPS(signBit, r.im, result.im)
	return result
}

func signBitArgument(name string) reg.VecVirtual {
	v := broadcastArgument(name)
	VXORPS(constant(1), v, v)
	return v
}

// rowAfter returns a pointer that many rows after, or before, another.
func rowAfter(base, rows reg.Register, before bool) reg.Register {
	pointer := GP64()
	MOVQ(rows, pointer)
	DECQ(pointer)
	SHLQ(U8(6), pointer)
	if before {
		NEGQ(pointer)
	}
	ADDQ(base, pointer)
	return pointer
}

// repeatRows moves pointers a row up or down, and goes back to the label "row" n times in all.
func repeatRows(n reg.Register, up, down []reg.Register) {
	for _, pointer := range up {
		ADDQ(U8(rowBytes), pointer)
	}
	for _, pointer := range down {
		SUBQ(U8(rowBytes), pointer)
	}
	DECQ(n)
	JG(LabelRef("row"))
	finish()
}

func fold() {
	kernel("foldAVX2", "func(even, turned, x, last *float32, twiddles *complex64, sign float32, n int)")
	even, turned, x, image := argument("even"), argument("turned"), argument("x"), argument("last")
	twiddles, sign, n := argument("twiddles"), signBitArgument("sign"), argument("n")
	other, otherImage := rowAfter(x, n, false), rowAfter(image, n, true)
	Label("row")
	sum, difference := plusMinus(loadRow(at(x, 0)), loadRow(at(image, 0)).flipped(sign))
	sum.store(at(even, 0))
	a, b := loadRow(at(other, 0)).flipped(sign), loadRow(at(otherImage, 0))
	row{sub(difference.re, sub(a.im, b.im)), add(difference.im, sub(a.re, b.re))}.times(at(twiddles, 0), false).store(at(turned, 0))
	ADDQ(U8(8), twiddles)
	repeatRows(n, []reg.Register{even, turned, x, otherImage}, []reg.Register{image, other})
}

func unfold() {
	kernel("unfoldAVX2", "func(y, last, even, turned *float32, twiddles *complex64, sign float32, n int)")
	y, image, even, turned := argument("y"), argument("last"), argument("even"), argument("turned")
	twiddles, sign, n := argument("twiddles"), signBitArgument("sign"), argument("n")
	other := rowAfter(turned, n, false)
	Label("row")
	a, b := loadRow(at(turned, 0)).times(at(twiddles, 0), false), loadRow(at(other, 0)).times(at(twiddles, 8), false)
	sum, difference := plusMinus(loadRow(at(even, 0)), row{add(a.re, b.re), add(a.im, b.im)})
	difference.flipped(sign).store(at(image, 0))
	sum.store(at(y, 0))
	ADDQ(U8(16), twiddles)
	repeatRows(n, []reg.Register{y, even, turned}, []reg.Register{image, other})
}
