package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var vectorRegisters = [...]reg.VecPhysical{
	reg.Y0, reg.Y1, reg.Y2, reg.Y3, reg.Y4, reg.Y5, reg.Y6, reg.Y7,
	reg.Y8, reg.Y9, reg.Y10, reg.Y11, reg.Y12, reg.Y13, reg.Y14, reg.Y15,
}

// An allocator gives registers to a formula's values. When it has none left, it
// spills the value whose next use is farthest off (Belady 1966).
type allocator struct {
	frame   frame
	holders [len(vectorRegisters)]*value
	busy    []*value // the operands of the current step
	spilled []*value // whose homes are in the frame
}

func (a *allocator) run(steps []step) {
	for i, s := range steps {
		for _, v := range s.operands {
			v.uses = append(v.uses, i)
		}
	}
	for i, s := range steps {
		if a.busy = s.operands; s.fused != nil {
			a.fuse(s)
			continue
		}
		if s.result == nil {
			checkOverwrite(s.target, steps[i+1:])
		}
		if s.commutes && a.holds(s.operands[0]) && !a.holds(s.operands[1]) {
			slices.Reverse(s.operands)
		}
		operands := make([]Op, len(s.operands))
		for j, v := range slices.Backward(s.operands) {
			if j == 0 && s.result != nil {
				operands[j] = a.anywhere(v)
			} else {
				operands[j] = a.inRegister(v)
			}
		}
		if a.retire(s); s.result != nil {
			operands = append(operands, a.take(s.result))
		}
		s.emit(operands)
	}
}

// checkOverwrite guards against a store to memory that a late load still needs.
func checkOverwrite(target Mem, later []step) {
	for _, s := range later {
		if slices.ContainsFunc(s.operands, func(v *value) bool { return v.home != nil && *v.home == target }) {
			panic("a formula reads " + target.Asm() + " after writing it")
		}
	}
}

// fuse writes a multiply-add, which must overwrite one of its operands.
func (a *allocator) fuse(s step) {
	x, y, addend := s.operands[0], s.operands[1], s.operands[2]
	spent := func(v *value) bool { return a.holds(v) && v.uses[len(v.uses)-1] == v.uses[0] }
	if spent(x) || !spent(y) && a.holds(x) {
		x, y = y, x
	}
	var result Op
	switch {
	case spent(addend):
		second := a.inRegister(y)
		result = a.inRegister(addend)
		s.fused.intoAddend(a.anywhere(x), second, result)
	case spent(y):
		second := a.inRegister(x)
		result = a.inRegister(y)
		s.fused.intoFactor(a.anywhere(addend), second, result)
	default:
		a.busy = append(slices.Clone(a.busy), s.result)
		second := a.inRegister(y)
		first, source := a.anywhere(x), a.anywhere(addend)
		result = a.take(s.result)
		VMOVUPD(source, result)
		s.fused.intoAddend(first, second, result)
	}
	a.retire(s)
	a.holders[slices.Index(vectorRegisters[:], result.(reg.VecPhysical))] = s.result
}

// retire frees the registers of the operands that a step reads for the last time.
func (a *allocator) retire(s step) {
	for _, v := range s.operands {
		if v.uses = v.uses[1:]; len(v.uses) == 0 && a.holds(v) {
			a.holders[slices.Index(a.holders[:], v)] = nil
		}
	}
}

func (a *allocator) holds(v *value) bool { return slices.Contains(a.holders[:], v) }

func (a *allocator) anywhere(v *value) Op {
	if a.holds(v) || v.scalar {
		return a.inRegister(v)
	}
	return *v.home
}

func (a *allocator) inRegister(v *value) Op {
	if i := slices.Index(a.holders[:], v); i >= 0 {
		return vectorRegisters[i]
	}
	register := a.take(v)
	if v.scalar {
		VBROADCASTSD(*v.home, register)
	} else {
		VMOVUPD(*v.home, register)
	}
	return register
}

func (a *allocator) take(v *value) Op {
	if len(v.uses) == 0 {
		panic("a formula computes a value that it never uses")
	}
	i := slices.Index(a.holders[:], nil)
	if i < 0 {
		for j, held := range a.holders {
			if !slices.Contains(a.busy, held) && (i < 0 || held.uses[0] > a.holders[i].uses[0]) {
				i = j
			}
		}
		a.spill(a.holders[i], vectorRegisters[i])
	}
	a.holders[i] = v
	return vectorRegisters[i]
}

func (a *allocator) spill(v *value, register Op) {
	if v.home != nil {
		return
	}
	if i := slices.IndexFunc(a.spilled, func(old *value) bool { return len(old.uses) == 0 && !slices.Contains(a.busy, old) }); i >= 0 {
		v.home, a.spilled[i] = a.spilled[i].home, v
	} else {
		v.home, a.spilled = new(a.frame.reserve(1)), append(a.spilled, v)
	}
	VMOVUPD(register, *v.home)
}
