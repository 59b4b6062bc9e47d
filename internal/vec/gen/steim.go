package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// unpackSteim stores eight differences for every word, and moves on by as many as it holds.
func unpackSteim() {
	const rightAt, countAt, packingShift = 32, 36, 6 // in a vec.Packing, of 64 bytes
	kernel("unpackSteimAVX2", "func(diffs *int32, frames *byte, n int, table *uint32, codeMask uint32) (count int, valid bool)")
	diffs, frame, n, table := argument("diffs"), argument("frames"), argument("n"), argument("table")
	mask, codes, count, valid := Load(Param("codeMask"), GP32()), GP32(), GP64(), GP64()
	XORQ(count, count)
	XORQ(valid, valid)

	Label("frame")
	MOVL(at(frame, 0), codes)
	BSWAPL(codes)
	ANDL(mask, codes)
	MOVL(U32(1<<32-1), mask)
	for position := 1; position < 16; position++ {
		word, code, held, values, right := GP64(), GP64(), GP64(), YMM(), YMM()
		MOVL(at(frame, 4*position), word.As32())
		BSWAPL(word.As32())
		VMOVD(word.As32(), values.AsX())
		VPBROADCASTD(values.AsX(), values)
		MOVL(codes, code.As32())
		SHRL(U8(30-2*position), code.As32())
		ANDL(U8(3), code.As32())
		SHRL(U8(30), word.As32())
		LEAL(Mem{Base: word, Index: code, Scale: 4}, word.As32())
		SHLL(U8(packingShift), word.As32())
		packing := Mem{Base: table, Index: word, Scale: 1}
		MOVL(packing.Offset(countAt), held.As32())
		TESTL(held.As32(), held.As32())
		JS(LabelRef("done"))
		VPSLLVD(packing, values, values)
		VPBROADCASTD(packing.Offset(rightAt), right)
		VPSRAVD(right, values, values)
		VMOVDQU(values, Mem{Base: diffs, Index: count, Scale: 4})
		ADDQ(held, count)
	}
	ADDQ(U8(64), frame)
	DECQ(n)
	JG(LabelRef("frame"))
	INCQ(valid)

	Label("done")
	Store(count, Return("count"))
	Store(valid.As8(), Return("valid"))
	finish()
}

func runningSum() {
	kernel("runningSumAVX2", "func(dst *float64, diffs *int32, n int, value int32) int32")
	dst, diffs, n, value := argument("dst"), argument("diffs"), argument("n"), Load(Param("value"), GP32())
	carried := XMM() // the sum so far, in every lane
	VMOVD(value, carried)
	VPBROADCASTD(carried, carried)

	Label("eight")
	sums, shifted, totals := YMM(), YMM(), YMM()
	VMOVDQU(at(diffs, 0), sums)
	for _, bytes := range []U8{4, 8} { // running sums within each half
		VPSLLDQ(bytes, sums, shifted)
		VPADDD(shifted, sums, sums)
	}
	VPSHUFD(U8(0xff), sums, totals)
	for half := range 2 {
		if half == 1 {
			VEXTRACTI128(U8(1), sums, sums.AsX())
			VEXTRACTI128(U8(1), totals, totals.AsX())
		}
		out := YMM()
		VPADDD(carried, sums.AsX(), out.AsX())
		VPADDD(totals.AsX(), carried, carried)
		VCVTDQ2PD(out.AsX(), out)
		VMOVUPD(out, at(dst, half*vectorBytes))
	}
	ADDQ(U8(vectorBytes), diffs)
	ADDQ(U8(2*vectorBytes), dst)
	SUBQ(U8(8), n)
	JG(LabelRef("eight"))

	VMOVD(carried, value)
	Store(value, ReturnIndex(0))
	finish()
}
