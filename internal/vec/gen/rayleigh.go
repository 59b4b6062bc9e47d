package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// This file is probeRayleigh of package dispersion for several probes at once.
// The names are the same, and are explained there.

// rayleighWidth is the number of vectors in vec.RayleighLanes.
const rayleighWidth = 1

// The fields of vec.RayleighProbes.
const (
	atOmega = iota * rayleighWidth * vectorBytes
	atC2
	atValue
	atByC2
	atByLnK
	atTrend
	atCount
	atLift
	atLiftByC2
	atLiftByLnK
)

// The fields of vec.Solid.
const (
	atThickness = iota * 8
	atSlowP2
	atSlowS2
	atJump
	atRatio
	solidBytes
)

// The range of (νh)² that the kernel takes. Below it, a layer must be sliced.
const leastPhase2, mostPhase2 = -9, 1024

// hyperbolic always halves the angle four times, as lanes cannot branch.
func hyperbolic(x number) (cosh, sinhc, rest number) {
	const halvings, shrink, terms = 4, 1.0 / 256, 9
	x = x.scaled(shrink)
	sinhc = x.polynomial(economised(terms, mostPhase2*shrink, func(k int) float64 { return 1 / math.Gamma(float64(2*k+2)) }))
	rest = x.polynomial(economised(terms, mostPhase2*shrink, func(k int) float64 { return float64(2*k+2) / math.Gamma(float64(2*k+4)) }))
	cosh = sinhc.plusProduct(x, rest)
	for i := range halvings {
		square := sinhc.times(sinhc)
		sinhc, rest = sinhc.times(cosh), square.plusProduct(cosh, rest).scaled(0.25)
		cosh = x.f.constant(1).plusProduct(x.scaled(math.Ldexp(2, 2*i)), square)
	}
	return cosh, sinhc, rest
}

type transfer struct{ cosh, sinh, nuSinh number }

func (t transfer) times(x number) transfer {
	return transfer{t.cosh.times(x), t.sinh.times(x), t.nuSinh.times(x)}
}

func newTransfer(nu2, h, phase2, slowness2 number) (t, derivative transfer) {
	cosh, sinhc, rest := hyperbolic(phase2)
	sinh, half := h.times(sinhc), slowness2.times(h).scaled(-0.5)
	return transfer{cosh, sinh, nu2.times(sinh)},
		transfer{half.times(sinh), half.times(h).times(h).times(rest), half.times(sinhc.plus(cosh))}
}

type minors struct{ ff, fs, sf, ss, fifth number }

func (m minors) displacement() number { return m.fifth.twice().plus(m.ff).minus(m.ss) }

func (m minors) transposed() minors { return minors{m.ff, m.sf, m.fs, m.ss, m.fifth} }

func (m minors) riseP(t transfer) minors {
	return minors{
		t.cosh.times(m.ff).minusProduct(t.sinh, m.sf), t.cosh.times(m.fs).minusProduct(t.sinh, m.ss),
		t.cosh.times(m.sf).minusProduct(t.nuSinh, m.ff), t.cosh.times(m.ss).minusProduct(t.nuSinh, m.fs), m.fifth,
	}
}

// plusRiseP adds n.riseP(t).
func (m minors) plusRiseP(n minors, t transfer) minors {
	return minors{
		m.ff.plusProduct(t.cosh, n.ff).minusProduct(t.sinh, n.sf), m.fs.plusProduct(t.cosh, n.fs).minusProduct(t.sinh, n.ss),
		m.sf.plusProduct(t.cosh, n.sf).minusProduct(t.nuSinh, n.ff), m.ss.plusProduct(t.cosh, n.ss).minusProduct(t.nuSinh, n.fs), m.fifth,
	}
}

func (m minors) riseS(t transfer) minors { return m.transposed().riseP(t).transposed() }

func (m minors) plusRiseS(n minors, t transfer) minors {
	return m.transposed().plusRiseP(n.transposed(), t).transposed()
}

// cross also returns the displacement below the interface.
func (m minors) cross(g, r number) (minors, number) {
	uw, below := m.displacement(), m.fifth.plus(m.ff)
	above := g.times(uw).plusProduct(r, below)
	ff := g.times(above).plusProduct(r, g.times(below).plusProduct(r, m.ff))
	fifth := above.minus(ff)
	return minors{ff, r.times(m.fs), r.times(m.sf), above.minus(uw).plus(fifth), fifth}, uw
}

func (m minors) stress(g, displacement number) number {
	return m.ff.plusProduct(g, g.times(displacement).minus(m.fifth.plus(m.ff).twice()))
}

// negativeEigenvalues goes by the sign bits of its arguments.
func negativeEigenvalues(determinant, diagonal number) number {
	f := determinant.f
	return determinant.choose(f.constant(1), diagonal.choose(f.constant(2), f.constant(0)))
}

// An ascent is what passes from a layer to the next, by way of the frame.
type ascent struct {
	m, mC, mK               minors
	growthC, growthK, count number
	leastPhase2, mostPhase2 number
}

const ascentFields = 20

func (a *ascent) fields() [ascentFields]*number {
	fields := []*number{&a.growthC, &a.growthK, &a.count, &a.leastPhase2, &a.mostPhase2}
	for _, m := range []*minors{&a.m, &a.mC, &a.mK} {
		fields = append(fields, &m.ff, &m.fs, &m.sf, &m.ss, &m.fifth)
	}
	return [ascentFields]*number(fields)
}

type rayleighKernel struct {
	probes, layer    reg.Register
	k, perC2, ascent Mem
}

func (r rayleighKernel) load(f *formula) (a ascent) {
	for i, field := range a.fields() {
		*field = f.load(r.ascent.Offset(i * rayleighWidth * vectorBytes))
	}
	return a
}

func (r rayleighKernel) store(a ascent) {
	for i, field := range a.fields() {
		field.store(r.ascent.Offset(i * rayleighWidth * vectorBytes))
	}
}

func (r rayleighKernel) halfSpace(f *formula) {
	zero, one, c2 := f.constant(0), f.constant(1), f.load(at(r.probes, atC2))
	perC2 := one.over(c2)
	perC2.store(r.perC2)
	perC2.sqrt().times(f.load(at(r.probes, atOmega))).store(r.k)
	decay := func(slowness2 number) (nu, fall number) {
		nu2 := one.minusProduct(c2, slowness2)
		nu = f.constant(1e-15).below(nu2).choose(nu2.sqrt(), f.constant(1e-30))
		return nu, slowness2.over(nu.twice())
	}
	nuP, fallP := decay(f.scalar(at(r.layer, atSlowP2)))
	nuS, fallS := decay(f.scalar(at(r.layer, atSlowS2)))
	r.store(ascent{
		minors{one, nuS.negated(), nuP.negated(), nuP.times(nuS), zero},
		minors{zero, fallS, fallP, zero.minusProduct(fallP, nuS).minusProduct(nuP, fallS), zero},
		minors{zero, zero, zero, zero, zero},
		zero, zero, zero, zero, zero,
	})
}

func (r rayleighKernel) rise(f *formula) {
	a, zero, one := r.load(f), f.constant(0), f.constant(1)
	c2, perC2 := f.load(at(r.probes, atC2)), f.load(r.perC2)
	slowP2, slowS2 := f.scalar(at(r.layer, atSlowP2)), f.scalar(at(r.layer, atSlowS2))
	h := f.load(r.k).times(f.scalar(at(r.layer, atThickness)))
	nuP2, nuS2, h2 := one.minusProduct(c2, slowP2), one.minusProduct(c2, slowS2), h.times(h)
	phaseP2, phaseS2 := nuP2.times(h2), nuS2.times(h2)
	a.leastPhase2, a.mostPhase2 = a.leastPhase2.min(phaseS2), a.mostPhase2.max(phaseP2)
	p, dp := newTransfer(nuP2, h, phaseP2, slowP2)
	t, dt := newTransfer(nuS2, h, phaseS2, slowS2)

	// Dividing out the growth in every layer takes the place of rescaling.
	growsP, growsS := zero.below(nuP2), zero.below(nuS2)
	coshP, coshS := growsP.choose(p.cosh, one), growsS.choose(t.cosh, one)
	per := one.over(coshP.times(coshS))
	growth := func(ofP, ofS number) number {
		return ofP.and(growsP).times(coshS).plusProduct(ofS.and(growsS), coshP)
	}
	a.growthC = a.growthC.plusProduct(per, growth(dp.cosh, dt.cosh))
	a.growthK = a.growthK.plusProduct(per, growth(p.nuSinh, t.nuSinh).times(h))
	clampedFS := p.sinh.times(t.cosh).minusProduct(p.cosh, t.nuSinh)
	clampedUW := one.minusProduct(p.cosh, t.cosh).twice().plusProduct(p.sinh, t.sinh).plusProduct(p.nuSinh, t.nuSinh)

	g, ratio := f.scalar(at(r.layer, atJump)).times(perC2), f.scalar(at(r.layer, atRatio))
	m, uw := a.m.cross(g, ratio)
	pivot := clampedFS.times(uw).minusProduct(m.fs, clampedUW.abs()).xor(uw)
	mC, _ := a.mC.cross(g, ratio)
	fall := g.times(perC2)
	dAbove, dFF := fall.times(uw), fall.times(m.fifth.plus(m.ff).twice())
	dFifth := dAbove.minus(dFF)
	mC.ff, mC.ss, mC.fifth = mC.ff.minus(dFF), mC.ss.minus(dAbove).minus(dFifth), mC.fifth.minus(dFifth)
	mK, _ := a.mK.cross(g, ratio)

	risen := m.riseP(p)
	mC, mK = mC.riseP(p).plusRiseP(m, dp), mK.riseP(p)
	t, dt = t.times(per), dt.times(per)
	mC, mK, m = mC.riseS(t).plusRiseS(risen, dt), mK.riseS(t), risen.riseS(t)
	a.mK = minors{
		mK.ff.minusProduct(h, m.sf.plus(m.fs)), mK.fs.minusProduct(h, m.ss.plusProduct(nuS2, m.ff)),
		mK.sf.minusProduct(h, m.ss.plusProduct(nuP2, m.ff)), mK.ss.minusProduct(h, nuP2.times(m.fs).plusProduct(nuS2, m.sf)),
		mK.fifth.times(per),
	}
	m.fifth, mC.fifth = m.fifth.times(per), mC.fifth.times(per)
	a.m, a.mC, a.count = m, mC, a.count.plus(negativeEigenvalues(m.displacement().xor(uw), pivot))
	r.store(a)
}

func (r rayleighKernel) surface(f *formula) {
	a, perC2 := r.load(f), f.load(r.perC2)
	g := perC2.twice().over(f.scalar(at(r.layer, atSlowS2)))
	uw, uwC, uwK := a.m.displacement(), a.mC.displacement(), a.mK.displacement()
	value := a.m.stress(g, uw)
	value.store(at(r.probes, atValue))
	a.mC.stress(g, uwC).minusProduct(g.twice().times(perC2), g.times(uw).minus(a.m.fifth).minus(a.m.ff)).
		minusProduct(a.growthC, value).store(at(r.probes, atByC2))
	a.mK.stress(g, uwK).minusProduct(a.growthK, value).store(at(r.probes, atByLnK))
	half := perC2.scaled(0.5)
	uwC.minusProduct(uwK, half).over(uw).minus(a.growthC).plusProduct(a.growthK, half).minus(perC2.twice()).store(at(r.probes, atTrend))
	a.m.sf.store(at(r.probes, atLift))
	a.mC.sf.minusProduct(a.growthC, a.m.sf).store(at(r.probes, atLiftByC2))
	a.mK.sf.minusProduct(a.growthK, a.m.sf).store(at(r.probes, atLiftByLnK))

	count := a.count.plus(negativeEigenvalues(value.xor(uw).negated(), a.m.fs.xor(uw).negated()))
	size := uw.abs()
	inRange := f.constant(leastPhase2).below(a.leastPhase2).and(a.mostPhase2.below(f.constant(mostPhase2))).
		and(f.constant(1e-100).below(size)).and(size.below(f.constant(1e100)))
	inRange.choose(count, f.constant(-1)).store(at(r.probes, atCount))
}

func rayleigh() {
	fr := newFrame("rayleighAVX2", "func(probes, solids *float64, n int)", 2048*rayleighWidth)
	r := rayleighKernel{
		probes: argument("probes"), layer: argument("solids"),
		k: fr.reserve(rayleighWidth), perC2: fr.reserve(rayleighWidth), ascent: fr.reserve(ascentFields * rayleighWidth),
	}
	left := argument("n")
	fr.compute(rayleighWidth, r.halfSpace)
	Label("layer")
	DECQ(left)
	JZ(LabelRef("surface"))
	ADDQ(U8(solidBytes), r.layer)
	fr.compute(rayleighWidth, r.rise)
	JMP(LabelRef("layer"))
	Label("surface")
	fr.compute(rayleighWidth, r.surface)
	finish()
}
