// Command gen writes package vec's AVX2+FMA kernels. It is a module of its own,
// so that avo is no dependency of seisd. Run it with go generate.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const vectorBytes = 32

func main() {
	ConstraintExpr("!purego")
	dot()
	axpy()
	product()
	signalKernels()
	unpackSteim()
	runningSum()
	radix4("radix4PairsAVX2", 2, YMM)
	radix4("radix4SinglesAVX2", 1, XMM)
	for _, radix := range []int{2, 3, 5} {
		primeButterflies(radix)
	}
	for radix := 2; radix <= 4; radix++ {
		pass(radix, true)
		pass(radix, false)
	}
	filter4()
	mulRows()
	reverse()
	transpose()
	relax()
	addBlend()
	leapfrog()
	fold()
	unfold()
	corners()
	addEdge()
	rayleigh()
	Generate()
}

func kernel(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func finish() {
	VZEROUPPER()
	RET()
}

func argument(name string) reg.Register { return Load(Param(name), GP64()) }

func at(base reg.Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

func zeros(count int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, count)
	for i := range vectors {
		vectors[i] = YMM()
		VXORPS(vectors[i], vectors[i], vectors[i])
	}
	return vectors
}

// consume repeats body while step elements remain, and moves the float32
// pointers past them.
func consume(remaining reg.Register, step int, pointers []reg.Register, body func()) {
	loop, done := fmt.Sprint("by", step), fmt.Sprint("by", step, "done")
	Label(loop)
	CMPQ(remaining, U32(step))
	JL(LabelRef(done))
	body()
	for _, pointer := range pointers {
		ADDQ(U32(4*step), pointer)
	}
	SUBQ(U32(step), remaining)
	JMP(LabelRef(loop))
	Label(done)
}

func dot() {
	kernel("dotAVX2", "func(a, b *float32, n int) float32")
	a, b, n := argument("a"), argument("b"), argument("n")
	sums := zeros(4)
	for _, vectors := range []int{4, 1} {
		consume(n, 8*vectors, []reg.Register{a, b}, func() {
			for i := range vectors {
				v := YMM()
				VMOVUPS(at(a, i*vectorBytes), v)
				VFMADD231PS(at(b, i*vectorBytes), v, sums[i])
			}
		})
	}
	VADDPS(sums[1], sums[0], sums[0])
	VADDPS(sums[3], sums[2], sums[2])
	VADDPS(sums[2], sums[0], sums[0])
	total := XMM()
	VEXTRACTF128(U8(1), sums[0], total)
	VADDPS(sums[0].AsX(), total, total)
	VHADDPS(total, total, total)
	VHADDPS(total, total, total)
	VZEROUPPER()
	Store(total, ReturnIndex(0))
	RET()
}

func broadcastArgument(name string) reg.VecVirtual {
	v := YMM()
	VBROADCASTSS(Load(Param(name), XMM()), v)
	return v
}

func axpy() {
	kernel("axpyAVX2", "func(dst *float32, a float32, x *float32, n int)")
	dst, a, x, n := argument("dst"), broadcastArgument("a"), argument("x"), argument("n")
	for _, vectors := range []int{4, 1} {
		consume(n, 8*vectors, []reg.Register{dst, x}, func() {
			for i := range vectors {
				v := YMM()
				VMOVUPS(at(dst, i*vectorBytes), v)
				VFMADD231PS(at(x, i*vectorBytes), a, v)
				VMOVUPS(v, at(dst, i*vectorBytes))
			}
		})
	}
	finish()
}

func product() {
	kernel("productAVX2", "func(dst, a, b *float32, n int)")
	dst, a, b, n := argument("dst"), argument("a"), argument("b"), argument("n")
	consume(n, 8, []reg.Register{dst, a, b}, func() {
		v := YMM()
		VMOVUPS(at(a, 0), v)
		VMULPS(at(b, 0), v, v)
		VMOVUPS(v, at(dst, 0))
	})
	finish()
}
