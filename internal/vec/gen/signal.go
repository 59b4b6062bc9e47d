package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func signalKernels() {
	for vectors := 1; vectors <= 8; vectors++ {
		correlate(vectors)
	}
	scale()
	bestScore()
	resonate()
	prefetch()
}

// correlate keeps a block of outputs in registers. A narrow block takes several
// template samples at a time, each into sums of its own, to hide FMA latency.
func correlate(vectors int) {
	kernel(fmt.Sprintf("correlate%dAVX2", 8*vectors), "func(dst, x, template *float32, n, stride int)")
	dst, x, template, n, stride := argument("dst"), argument("x"), argument("template"), argument("n"), argument("stride")
	SHLQ(U8(2), stride)
	taps := max(2, 8/vectors)
	sets := min(taps, 12/vectors)
	sums := zeros(sets * vectors)
	for _, count := range []int{taps, 1} {
		consume(n, count, []reg.Register{template}, func() {
			for j := range count {
				weight := YMM()
				VBROADCASTSS(at(template, 4*j), weight)
				for i := range vectors {
					VFMADD231PS(at(x, i*vectorBytes), weight, sums[j%sets*vectors+i])
				}
				ADDQ(stride, x)
			}
		})
	}
	for i := range vectors {
		for set := 1; set < sets; set++ {
			VADDPS(sums[set*vectors+i], sums[i], sums[i])
		}
		VMOVUPS(sums[i], at(dst, i*vectorBytes))
	}
	finish()
}

func scale() {
	kernel("scaleAVX2", "func(x *float32, a float32, n int)")
	x, a, n := argument("x"), broadcastArgument("a"), argument("n")
	consume(n, 8, []reg.Register{x}, func() {
		v := YMM()
		VMULPS(at(x, 0), a, v)
		VMOVUPS(v, at(x, 0))
	})
	finish()
}

// bestScore stores the scores while it finds the largest, and then looks for it.
func bestScore() {
	kernel("bestScoreAVX2", "func(values, weights, penalties *float32, n int) int")
	values, weights, penalties, n := argument("values"), argument("weights"), argument("penalties"), argument("n")
	largest, other := YMM(), YMM()
	VPCMPEQD(largest, largest, largest)
	VPSLLD(U8(23), largest, largest) // -Inf
	consume(n, 8, []reg.Register{values, weights, penalties}, func() {
		v := YMM()
		VMOVUPS(at(values, 0), v)
		VMULPS(at(weights, 0), v, v)
		VSUBPS(at(penalties, 0), v, v)
		VMOVUPS(v, at(values, 0))
		VMAXPS(largest, v, largest) // keeps largest if v is NaN
	})
	VPERM2F128(U8(1), largest, largest, other)
	VMAXPS(other, largest, largest)
	for _, swap := range []U8{0b01001110, 0b10110001} {
		VPERMILPS(swap, largest, other)
		VMAXPS(other, largest, largest)
	}

	values, n = argument("values"), argument("n")
	index, equal := GP64(), GP64()
	XORQ(index, index)
	Label("look")
	VCMPPS(U8(0), Mem{Base: values, Index: index, Scale: 4}, largest, other)
	VMOVMSKPS(other, equal.As32())
	TESTL(equal.As32(), equal.As32())
	JNZ(LabelRef("found"))
	ADDQ(U8(8), index)
	CMPQ(index, n)
	JL(LabelRef("look"))
	XORQ(index, index) // all are NaN
	INCL(equal.As32())
	Label("found")
	BSFL(equal.As32(), equal.As32())
	ADDQ(equal, index)
	Store(index, ReturnIndex(0))
	finish()
}

// resonate has a resonator in each lane. Only one FMA a sample waits for the sample before.
func resonate() {
	kernel("resonateAVX2", "func(x *float64, n, step int, bank *[17]float64)")
	x, n, step, bank := argument("x"), argument("n"), argument("step"), argument("bank")
	SHLQ(U8(3), step)
	a1, a2, b1, b2, direct := YMM(), YMM(), YMM(), YMM(), YMM()
	for i, field := range []reg.VecVirtual{a1, a2, b1, b2} {
		VMOVUPD(at(bank, i*vectorBytes), field)
	}
	VMOVSD(at(bank, 4*vectorBytes), direct.AsX()) // in the first lane alone
	state := zeros(2)
	w1, w2 := state[0], state[1]

	Label("sample")
	w, out, half := YMM(), YMM(), XMM()
	VBROADCASTSD(at(x, 0), w)
	VMULPD(w, direct, out)
	VFMADD231PD(w2, b2, out)
	VFMADD231PD(w1, b1, out)
	VFNMADD231PD(w2, a2, w)
	VFNMADD231PD(w1, a1, w)
	VMOVAPD(w1, w2)
	VMOVAPD(w, w1)
	VEXTRACTF128(U8(1), out, half)
	VADDPD(half, out.AsX(), out.AsX())
	VUNPCKHPD(out.AsX(), out.AsX(), half)
	VADDSD(half, out.AsX(), half)
	VMOVSD(half, at(x, 0))
	ADDQ(step, x)
	DECQ(n)
	JG(LabelRef("sample"))
	finish()
}

func prefetch() {
	kernel("prefetchAVX2", "func(base *byte, offsets *int, n int)")
	base, offsets, n := argument("base"), argument("offsets"), argument("n")
	Label("next")
	offset := GP64()
	MOVQ(Mem{Base: offsets, Index: n, Scale: 8, Disp: -8}, offset)
	PREFETCHT0(Mem{Base: base, Index: offset, Scale: 1})
	DECQ(n)
	JG(LabelRef("next"))
	RET()
}
