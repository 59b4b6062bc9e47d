package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const rowBytes = 2 * vectorBytes

func load(from Mem) reg.VecVirtual {
	v := YMM()
	VMOVUPS(from, v)
	return v
}

// eachRow runs body on both halves of n rows. next moves the pointers on.
func eachRow(n reg.Register, body func(offset int), next func()) {
	Label("row")
	body(0)
	body(vectorBytes)
	next()
	DECQ(n)
	JG(LabelRef("row"))
	finish()
}

func mulRows() {
	kernel("mulRowsAVX2", "func(dst, x *float32, n int)")
	dst, x := argument("dst"), argument("x")
	eachRow(argument("n"), func(offset int) {
		v := load(at(dst, offset))
		VMULPS(at(x, offset), v, v)
		VMOVUPS(v, at(dst, offset))
	}, func() {
		ADDQ(U8(rowBytes), dst)
		ADDQ(U8(rowBytes), x)
	})
}

func reverse() {
	kernel("reverseAVX2", "func(dst, last *float32, scale float32, n int)")
	dst, src, scale := argument("dst"), argument("last"), broadcastArgument("scale")
	eachRow(argument("n"), func(offset int) {
		v := YMM()
		VMULPS(at(src, offset), scale, v)
		VMOVUPS(v, at(dst, offset))
	}, func() {
		ADDQ(U8(rowBytes), dst)
		SUBQ(U8(rowBytes), src)
	})
}

func relax() {
	kernel("relaxAVX2", "func(rows, memory, steps *float32, n int)")
	rows, memory, steps := argument("rows"), argument("memory"), argument("steps")
	eachRow(argument("n"), func(offset int) {
		v, kept := load(at(rows, offset)), broadcast(at(steps, 0))
		VMULPS(at(memory, offset), kept, kept)
		VFMADD231PS(broadcast(at(steps, 4)), v, kept)
		VMOVUPS(kept, at(memory, offset))
		VMOVUPS(add(v, kept), at(rows, offset))
	}, func() {
		ADDQ(U8(rowBytes), rows)
		ADDQ(U8(rowBytes), memory)
		ADDQ(U8(8), steps)
	})
}

func addBlend() {
	kernel("addBlendAVX2", "func(dst, weights, table *float32, share float32)")
	dst, weights, table, share := argument("dst"), argument("weights"), argument("table"), broadcastArgument("share")
	for _, half := range []int{0, vectorBytes} {
		sum := load(at(dst, half))
		for term := range 3 {
			a := load(at(table, term*rowBytes+half))
			VFMADD231PS(share, sub(load(at(table, (term+3)*rowBytes+half)), a), a)
			VFMADD231PS(at(weights, term*rowBytes+half), a, sum)
		}
		VMOVUPS(sum, at(dst, half))
	}
	finish()
}

// transpose works on blocks of 8 rows by 4 columns. Loading rows i and i+4 into
// the halves of one register leaves only shuffles within a half.
func transpose() {
	kernel("transposeAVX2", "func(dst, src *float32)")
	dst, src := argument("dst"), argument("src")
	for column := 0; column < 16; column += 4 {
		for first := 0; first < 16; first += 8 {
			var in, pairs [4]reg.VecVirtual
			for i := range in {
				in[i], pairs[i] = YMM(), YMM()
				VBROADCASTF128(at(src, (first+i)*rowBytes+4*column), in[i])
				VINSERTF128(U8(1), at(src, (first+i+4)*rowBytes+4*column), in[i], in[i])
			}
			VUNPCKLPS(in[1], in[0], pairs[0])
			VUNPCKHPS(in[1], in[0], pairs[1])
			VUNPCKLPS(in[3], in[2], pairs[2])
			VUNPCKHPS(in[3], in[2], pairs[3])
			for i := range 4 {
				out := YMM()
				VSHUFPS([]U8{0x44, 0xee}[i%2], pairs[2+i/2], pairs[i/2], out)
				VMOVUPS(out, at(dst, (column+i)*rowBytes+4*first))
			}
		}
	}
	finish()
}

func leapfrog() {
	kernel("leapfrogAVX2", "func(u, change, a, b *float32, n int)")
	u, change, a, b, n := argument("u"), argument("change"), argument("a"), argument("b"), argument("n")
	Label("row")
	for _, half := range []int{0, vectorBytes} {
		next := add(load(at(change, half)), add(load(at(a, half)), load(at(b, half))))
		VMOVUPS(next, at(change, half))
		VMOVUPS(add(load(at(u, half)), next), at(u, half))
	}
	repeatRows(n, []reg.Register{u, change, a, b}, nil)
}
