package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// radix4 writes a Stockham pass over complex128, width values to a register.
func radix4(name string, width int, vector func() reg.VecVirtual) {
	const complexBytes, swapParts = 16, U8(5)
	kernel(name, "func(dst, src, twiddles *complex128, m, stride int)")
	dst, src, twiddles, m, stride := argument("dst"), argument("src"), argument("twiddles"), argument("m"), argument("stride")
	SHLQ(U8(4), stride)
	quarter, quarter3, stride3 := GP64(), GP64(), GP64()
	MOVQ(stride, quarter)
	IMULQ(m, quarter)
	LEAQ(Mem{Base: quarter, Index: quarter, Scale: 2}, quarter3)
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	ones := vector()
	oneBits := GP64()
	MOVQ(U64(0x3ff0000000000000), oneBits)
	VMOVQ(oneBits, ones.AsX())
	VBROADCASTSD(ones.AsX(), ones.AsY())

	Label("twiddle")
	var w [6]reg.VecVirtual // real and imaginary parts of the three twiddles
	for i := range w {
		w[i] = vector()
		VBROADCASTSD(at(twiddles, 8*i), w[i].AsY())
	}
	left := GP64()
	MOVQ(stride, left)

	Label("butterfly")
	sumAndDifference := func(first, second Mem) (sum, difference reg.VecVirtual) {
		sum, difference = vector(), vector()
		VMOVUPD(first, sum)
		VSUBPD(second, sum, difference)
		VADDPD(second, sum, sum)
		return sum, difference
	}
	store := func(v reg.VecVirtual, power int, to Mem) {
		swapped := vector()
		VPERMILPD(swapParts, v, swapped)
		VMULPD(w[2*power-1], swapped, swapped)
		VFMADDSUB213PD(swapped, w[2*power-2], v)
		VMOVUPD(v, to)
	}
	acSum, acDifference := sumAndDifference(at(src, 0), Mem{Base: src, Index: quarter, Scale: 2})
	bdSum, bdDifference := sumAndDifference(Mem{Base: src, Index: quarter, Scale: 1}, Mem{Base: src, Index: quarter3, Scale: 1})
	out := vector()
	VADDPD(bdSum, acSum, out)
	VMOVUPD(out, at(dst, 0))
	VSUBPD(bdSum, acSum, out)
	store(out, 2, Mem{Base: dst, Index: stride, Scale: 2})
	VPERMILPD(swapParts, bdDifference, bdDifference)
	VADDSUBPD(bdDifference, acDifference, out) // (a-c) + i(b-d)
	store(out, 3, Mem{Base: dst, Index: stride3, Scale: 1})
	VFMSUBADD213PD(bdDifference, ones, acDifference) // (a-c) - i(b-d)
	store(acDifference, 1, Mem{Base: dst, Index: stride, Scale: 1})
	ADDQ(U8(width*complexBytes), src)
	ADDQ(U8(width*complexBytes), dst)
	SUBQ(U8(width*complexBytes), left)
	JG(LabelRef("butterfly"))

	ADDQ(stride3, dst)
	ADDQ(U8(3*complexBytes), twiddles)
	DECQ(m)
	JG(LabelRef("twiddle"))
	finish()
}
