package main

import (
	"fmt"
	"math"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A formula is straight-line arithmetic on vectors of float64, too long for avo,
// which cannot spill registers. Each operation is repeated for width vectors, so
// that the processor has independent work while it waits for a result.
type formula struct {
	width int
	steps []step
}

// A step is one instruction. Its operands are in the assembler's order, and
// only the first may be in memory.
type step struct {
	operands []*value
	result   *value // nil for a store
	emit     func(o []Op)
	commutes bool
	fused    *fusedForms // if so, the operands are a, b and c of c ± ab
	target   Mem         // of a store
}

// A value is one vector. It has a home if it can be read from memory.
type value struct {
	home   *Mem
	scalar bool  // the home holds one number, for all lanes
	uses   []int // the steps still to come that read it
}

// A number is a value for each of a formula's vectors.
type number struct {
	f      *formula
	values []*value
}

func (f *formula) each(make func(i int) *value) number {
	n := number{f: f}
	for i := range f.width {
		n.values = append(n.values, make(i))
	}
	return n
}

func (f *formula) shared(v *value) number { return f.each(func(int) *value { return v }) }

// load reads consecutive vectors, as late as it can.
func (f *formula) load(from Mem) number {
	return f.each(func(i int) *value { return &value{home: new(from.Offset(i * vectorBytes))} })
}

// scalar reads one float64 into all lanes.
func (f *formula) scalar(from Mem) number { return f.shared(&value{home: &from, scalar: true}) }

var constants = map[uint64]Mem{}

func (f *formula) bits(pattern uint64) number {
	if _, known := constants[pattern]; !known {
		constants[pattern] = GLOBL(fmt.Sprintf("x%016x", pattern), RODATA|NOPTR)
		for lane := range 4 {
			DATA(8*lane, U64(pattern))
		}
	}
	return f.shared(&value{home: new(constants[pattern])})
}

func (f *formula) constant(x float64) number { return f.bits(math.Float64bits(x)) }

func (x number) store(to Mem) {
	for i, v := range x.values {
		target := to.Offset(i * vectorBytes)
		x.f.steps = append(x.f.steps, step{operands: []*value{v}, target: target, emit: func(o []Op) { VMOVUPD(o[0], target) }})
	}
}

func apply(s step, operands ...number) number {
	f := operands[0].f
	return f.each(func(i int) *value {
		s.operands, s.result = nil, new(value)
		for _, operand := range operands {
			s.operands = append(s.operands, operand.values[i])
		}
		f.steps = append(f.steps, s)
		return s.result
	})
}

func ordered(instruction func(...Op)) step { return step{emit: func(o []Op) { instruction(o...) }} }

func commuting(instruction func(...Op)) step {
	return step{emit: ordered(instruction).emit, commutes: true}
}

func (x number) plus(y number) number  { return apply(commuting(VADDPD), y, x) }
func (x number) minus(y number) number { return apply(ordered(VSUBPD), y, x) }
func (x number) times(y number) number { return apply(commuting(VMULPD), y, x) }
func (x number) over(y number) number  { return apply(ordered(VDIVPD), y, x) }
func (x number) min(y number) number   { return apply(ordered(VMINPD), y, x) }
func (x number) max(y number) number   { return apply(ordered(VMAXPD), y, x) }
func (x number) sqrt() number          { return apply(ordered(VSQRTPD), x) }
func (x number) twice() number         { return x.plus(x) }

func (x number) scaled(by float64) number { return x.times(x.f.constant(by)) }

// Operations on the bits. A comparison gives a mask of all ones where it holds.
func (x number) and(y number) number       { return apply(commuting(VANDPD), y, x) }
func (x number) or(y number) number        { return apply(commuting(VORPD), y, x) }
func (x number) xor(y number) number       { return apply(commuting(VXORPD), y, x) }
func (x number) unless(mask number) number { return apply(ordered(VANDNPD), x, mask) }
func (x number) plusBits(y number) number  { return apply(commuting(VPADDQ), y, x) }
func (x number) minusBits(y number) number { return apply(ordered(VPSUBQ), y, x) }

func (x number) abs() number     { return x.and(x.f.bits(1<<63 - 1)) }
func (x number) sign() number    { return x.and(x.f.bits(1 << 63)) }
func (x number) negated() number { return x.xor(x.f.bits(1 << 63)) }

func (x number) below(y number) number {
	return apply(step{emit: func(o []Op) { VCMPPD(U8(1), o[0], o[1], o[2]) }}, y, x)
}

// shiftedRight needs x in a register, as a second operand is.
func (x number) shiftedRight(bits uint8) number {
	return apply(step{emit: func(o []Op) { VPSRLQ(U8(bits), o[1], o[2]) }}, x, x)
}

// choose goes by the sign bit of x, which is set in a mask that holds.
func (x number) choose(ifSet, ifClear number) number {
	return apply(step{emit: func(o []Op) { VBLENDVPD(o[2], o[0], o[1], o[3]) }}, ifSet, ifClear, x)
}

// fusedForms overwrite the addend or a factor.
type fusedForms struct{ intoAddend, intoFactor func(...Op) }

func (x number) plusProduct(a, b number) number {
	return apply(step{fused: &fusedForms{VFMADD231PD, VFMADD213PD}}, a, b, x)
}

func (x number) minusProduct(a, b number) number {
	return apply(step{fused: &fusedForms{VFNMADD231PD, VFNMADD213PD}}, a, b, x)
}

// polynomial takes coefficients from the constant term up.
func (x number) polynomial(coefficients []float64) number {
	sum := x.f.constant(coefficients[len(coefficients)-1])
	for _, c := range slices.Backward(coefficients[:len(coefficients)-1]) {
		sum = x.f.constant(c).plusProduct(sum, x)
	}
	return sum
}

// A frame is a kernel's aligned stack space, for variables and spilled values.
type frame struct {
	base       reg.Register
	size, used int
}

// newFrame starts a kernel that works with formulas.
func newFrame(name, signature string, size int) *frame {
	TEXT(name, 0, signature)
	Pragma("noescape")
	base := GP64()
	LEAQ(AllocLocal(size+vectorBytes).Offset(vectorBytes-1), base)
	ANDQ(I8(-vectorBytes), base)
	return &frame{base: base, size: size}
}

func (fr *frame) reserve(vectors int) Mem {
	if fr.used += vectors * vectorBytes; fr.used > fr.size {
		panic("the frame is too small")
	}
	return at(fr.base, fr.used-vectors*vectorBytes)
}

// compute writes the instructions of a formula.
func (fr *frame) compute(width int, write func(f *formula)) {
	f := &formula{width: width}
	write(f)
	(&allocator{frame: *fr}).run(f.steps)
}
