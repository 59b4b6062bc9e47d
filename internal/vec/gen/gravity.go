package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// gravityWidth is the number of vectors in vec.gravityBlock.
const gravityWidth = 4

// eachBlock repeats a formula until it has done n values, and moves the pointers on.
func eachBlock(fr *frame, n reg.Register, pointers []reg.Register, write func(f *formula)) {
	Label("block")
	fr.compute(gravityWidth, write)
	for _, pointer := range pointers {
		ADDQ(U32(gravityWidth*vectorBytes), pointer)
	}
	SUBQ(U8(4*gravityWidth), n)
	JG(LabelRef("block"))
	finish()
}

func corners() {
	fr := newFrame("cornersAVX2", "func(dst, x, y, z *float64, n int, station *[3]float64)", 2048)
	dst, xs, ys, zs, station := argument("dst"), argument("x"), argument("y"), argument("z"), argument("station")
	eachBlock(fr, argument("n"), []reg.Register{dst, xs, ys, zs}, func(f *formula) {
		offset := func(axis int, nodes reg.Register) number {
			return f.scalar(at(station, 8*axis)).minus(f.load(at(nodes, 0)))
		}
		x, y := offset(0, xs), offset(1, ys)
		sign := x.xor(y).sign()
		x, y = x.abs(), y.abs()
		z := offset(2, zs).abs()
		zz := f.constant(tiny).plusProduct(z, z)
		xz, yz := zz.plusProduct(x, x), zz.plusProduct(y, y)
		r := xz.plusProduct(y, y).sqrt()
		asinh := func(along, across2 number) number {
			sum := r.plus(along)
			return halfLog(sum.times(sum), across2)
		}
		x.times(asinh(y, xz)).plusProduct(y, asinh(x, yz)).
			minusProduct(z, arcTangent(x.times(y), f.constant(tiny).plusProduct(z, r))).
			xor(sign).store(at(dst, 0))
	})
}

func addEdge() {
	fr := newFrame("addEdgeAVX2", "func(dst, x, z *float64, n int, edge *[7]float64)", 2048)
	dst, xs, zs, edge := argument("dst"), argument("x"), argument("z"), argument("edge")
	eachBlock(fr, argument("n"), []reg.Register{dst, xs, zs}, func(f *formula) {
		field := func(i int) number { return f.scalar(at(edge, 8*i)) }
		x, z, dx, dz, scale := f.load(at(xs, 0)), f.load(at(zs, 0)), field(4), field(5), field(6)
		x1, z1, x2, z2 := field(0).minus(x), field(1).minus(z), field(2).minus(x), field(3).minus(z)
		cross, dot := x1.times(z2).minusProduct(x2, z1), x1.times(x2).plusProduct(z1, z2)
		lever := x1.times(dz).minusProduct(z1, dx).times(scale)
		distance2 := func(x, z number) number { return f.constant(tiny).plusProduct(x, x).plusProduct(z, z) }
		term := dz.times(halfLog(distance2(x2, z2), distance2(x1, z1)))
		size := cross.abs()
		angle := arcTangent(size, dot.abs().plus(f.constant(tiny)))
		angle = dot.choose(f.constant(math.Pi).minus(angle), angle).xor(cross.sign())
		inLine := size.below(f.constant(1e-100))
		f.load(at(dst, 0)).plusProduct(lever.unless(inLine), term.minusProduct(dx, angle)).store(at(dst, 0))
	})
}
