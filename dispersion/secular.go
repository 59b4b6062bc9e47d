package dispersion

import "math"

// A stratum is a layer in the terms of the secular functions.
type stratum struct {
	thickness        float64
	slowP2, slowS2   float64 // 1/Vp², 1/Vs²
	density, modulus float64 // modulus is the rigidity
	volume           float64 // 1/density
}

// A probe is the secular function at one frequency and phase velocity c, up to
// a positive factor, with the number of modes that are slower.
type probe struct {
	c2    float64 // c²
	value float64 // zero on a mode; negative if count is even
	byC2  float64 // its derivative by c² at fixed wavenumber
	byLnK float64 // its derivative by the log of the wavenumber at fixed c

	// trend, if known, is the logarithmic derivative by c², at fixed frequency,
	// of the value over the determinant of the surface's stiffness.
	trend float64

	// count is the number of modes that have this wavenumber at a lower
	// frequency. As c rises at fixed frequency, it goes up by one at each root,
	// or down by one if the root's group velocity is negative.
	count int
}

// slope is the derivative of the value by c² at fixed frequency.
func (p *probe) slope() float64 { return p.byC2 - p.byLnK/(2*p.c2) }

// newtonStep is towards the root, in c². The surface's stiffness is nearly
// linear and gives the better step, unless one of its poles is close, as for a
// mode in a buried channel.
func (p *probe) newtonStep(slope float64) float64 {
	if bent := slope - p.trend*p.value; math.Abs(bent-2.125*slope) < 1.875*math.Abs(slope) { // a quarter to four times
		slope = bent
	}
	return -p.value / slope
}

// A pair is a solution of a scalar wave equation and the quantity that goes
// with its slope and is continuous across interfaces.
type pair struct{ f, flux float64 }

// A column carries a pair and its two derivatives up through layers.
type column struct {
	value, byC2, byLnK pair
	zeros              int // of f, so far
}

// rise crosses a layer in which flux is stiffness times the slope of f.
func (c *column) rise(c2, h, slowness2, stiffness float64) {
	nu2 := 1 - c2*slowness2
	t, dt, _ := newTransfer(nu2, h, slowness2)
	compliance := 1 / stiffness
	f, slope := t.apply(c.value.f, c.value.flux*compliance)
	fC, slopeC := t.apply(c.byC2.f, c.byC2.flux*compliance)
	fD, slopeD := dt.apply(c.value.f, c.value.flux*compliance)
	fK, slopeK := t.apply(c.byLnK.f, c.byLnK.flux*compliance)
	c.zeros += zerosCrossed(nu2, h, c.value.f, f)

	scale, growthC, growthK := 1.0, 0.0, 0.0
	if nu2 > 0 {
		scale = 1 / t.cosh
		growthC, growthK = dt.cosh*scale, h*t.nuSinh*scale
	}
	scale *= rescaling(f*f + slope*slope)
	fluxScale := scale * stiffness
	c.value = pair{scale * f, fluxScale * slope}
	c.byC2 = pair{scale * (fC + fD - growthC*f), fluxScale * (slopeC + slopeD - growthC*slope)}
	c.byLnK = pair{scale * (fK - h*slope - growthK*f), fluxScale * (slopeK - h*nu2*f - growthK*slope)}
}

// probeLove carries displacement and stress up from the half-space. By Sturm's
// theorem the displacement has a zero for each slower mode.
func (s *Solver) probeLove(omega, c2 float64) probe {
	k := omega / math.Sqrt(c2)
	half := &s.solids[len(s.solids)-1]
	nu := decay(c2, half.slowS2)
	c := column{value: pair{1, -half.modulus * nu}, byC2: pair{0, half.modulus * half.slowS2 / (2 * nu)}}
	for i := len(s.solids) - 2; i >= 0; i-- {
		layer := &s.solids[i]
		c.rise(c2, k*layer.thickness, layer.slowS2, layer.modulus)
	}
	p := probe{c2: c2, value: c.value.flux, byC2: c.byC2.flux, byLnK: c.byLnK.flux, count: c.zeros}
	if c.value.f < 0 == (c.value.flux < 0) {
		p.count++
	}
	return p
}

// decay is ν in the half-space. It stays above zero so that derivatives are
// finite at the cut-off.
func decay(c2, slowness2 float64) float64 {
	if nu2 := 1 - c2*slowness2; nu2 > 1e-15 {
		return math.Sqrt(nu2)
	}
	return 1e-30
}

// minors are the 2×2 minors of the two P-SV solutions that decay into the
// half-space, in the P and S potentials (φ, ψ) and their depth derivatives. The
// displacements are U = φ + ψ' and W = φ' + ψ, and with m = 2μ and d = ρc² the
// stresses are mW - dψ and mU - dφ. Carrying minors, not solutions, keeps all
// precision at high frequency (Dunkin 1965).
//
// The fifth independent minor, [φ φ'], does not change within a layer and is
// kept apart.
type minors struct {
	ff, fs float64 // [φ ψ], [φ ψ']
	sf, ss float64 // [φ' ψ], [φ' ψ']
}

func (m minors) plus(n minors) minors {
	return minors{m.ff + n.ff, m.fs + n.fs, m.sf + n.sf, m.ss + n.ss}
}

func (m minors) times(x float64) minors { return minors{x * m.ff, x * m.fs, x * m.sf, x * m.ss} }

// riseP and riseS apply a transfer to one potential each.
func (m minors) riseP(t transfer) minors {
	return minors{t.cosh*m.ff - t.sinh*m.sf, t.cosh*m.fs - t.sinh*m.ss, t.cosh*m.sf - t.nuSinh*m.ff, t.cosh*m.ss - t.nuSinh*m.fs}
}

func (m minors) riseS(t transfer) minors {
	return minors{t.cosh*m.ff - t.sinh*m.fs, t.cosh*m.fs - t.nuSinh*m.ff, t.cosh*m.sf - t.sinh*m.ss, t.cosh*m.ss - t.nuSinh*m.sf}
}

// byDepth is the derivative of the minors by depth.
func (m minors) byDepth(nuP2, nuS2 float64) minors {
	return minors{m.sf + m.fs, m.ss + nuS2*m.ff, m.ss + nuP2*m.ff, nuP2*m.fs + nuS2*m.sf}
}

// displacement is the minor [U W].
func (m minors) displacement(fifth float64) float64 { return 2*fifth + m.ff - m.ss }

// cross passes an interface, above which the potentials are gU + rφ and gW + rψ.
func (m minors) cross(fifth, g, r float64) (minors, float64) {
	uw, below := m.displacement(fifth), fifth+m.ff
	above := g*uw + r*below // [U ψ]
	ff := g*above + r*(g*below+r*m.ff)
	return minors{ff, r * m.fs, r * m.sf, 2*above - uw - ff}, above - ff
}

// stress is the minor of the two stresses over d², where g = m/d.
func (m minors) stress(fifth, g float64) float64 {
	return g*(g*m.displacement(fifth)-2*(fifth+m.ff)) + m.ff
}

// probeRayleigh carries the minors and their two derivatives up from the
// half-space. It counts modes as Wittrick and Williams (1971) do, by the
// negative eigenvalues of the dynamic stiffness, and gives up on all but the
// count once that exceeds limit.
func (s *Solver) probeRayleigh(omega, c2 float64, limit int) probe {
	perC2 := 1 / c2
	k := omega * math.Sqrt(perC2)
	half := &s.solids[len(s.solids)-1]
	modulusBelow, densityBelow := half.modulus, half.density
	nuP, nuS := decay(c2, half.slowP2), decay(c2, half.slowS2)
	dNuP, dNuS := -half.slowP2/(2*nuP), -half.slowS2/(2*nuS)
	var (
		m                     = minors{1, -nuS, -nuP, nuP * nuS}
		mC                    = minors{0, -dNuS, -dNuP, dNuP*nuS + nuP*dNuS} // by c²
		mK                    minors                                         // by ln k
		fifth, fifthC, fifthK float64
		growthC, growthK      float64 // derivatives of the log of the exponential growth, which is divided out
		count                 int
	)
	uw := m.displacement(fifth)
	for i := len(s.solids) - 2; i >= 0; i-- {
		layer := &s.solids[i]
		h, modulus := k*layer.thickness, layer.modulus
		if isPlate(layer, c2, h) {
			modulus = 0
		}
		g, r := 2*(modulus-modulusBelow)*layer.volume*perC2, densityBelow*layer.volume
		modulusBelow, densityBelow = modulus, layer.density
		m, fifth = m.cross(fifth, g, r)
		mC, fifthC = mC.cross(fifthC, g, r)
		mK, fifthK = mK.cross(fifthK, g, r)
		dAbove, dFF := -g*perC2*uw, -2*g*perC2*(fifth+m.ff) // as g falls with c²
		mC.ff, mC.ss, fifthC = mC.ff+dFF, mC.ss+2*dAbove-dFF, fifthC+dAbove-dFF

		if modulus == 0 {
			value, byC2, byLnK := newPlateMinors(m, fifth), newPlateMinors(mC, fifthC), newPlateMinors(mK, fifthK)
			value[0] = uw
			pivotNegative := risePlate(layer, c2, h, &value, &byC2, &byLnK)
			count += negativeEigenvalues(value[0] < 0 != (uw < 0), pivotNegative)
			m, fifth = value.minors()
			mC, fifthC = byC2.minors()
			mK, fifthK = byLnK.minors()
			uw = value[0]
			continue
		}

		nuP2, nuS2, slices := 1-c2*layer.slowP2, 1-c2*layer.slowS2, 1
		if phase2 := -nuS2 * h * h; phase2 > 9 {
			// A slice thinner than half an S wavelength has no modes of its own.
			slices = int(min(math.Sqrt(phase2)/3, 1e15)) + 1
			h /= float64(slices)
		}
		p, dp, scaleP := newTransfer(nuP2, h, layer.slowP2)
		t, dt, scaleS := newTransfer(nuS2, h, layer.slowS2)

		if nuS2 > 0 {
			per := 1 / (p.cosh * t.cosh)
			growthC += per * (dp.cosh*t.cosh + p.cosh*dt.cosh)
			growthK += per * h * (p.nuSinh*t.cosh + p.cosh*t.nuSinh)
		} else if nuP2 > 0 {
			per := float64(slices) / p.cosh
			growthC += per * dp.cosh
			growthK += per * h * p.nuSinh
		}
		// The slice's vertical stiffness at its base, with its top clamped, is their ratio.
		clampedFS := p.sinh*t.cosh - p.cosh*t.nuSinh
		clampedUW := 2*(scaleP*scaleS-p.cosh*t.cosh) + p.sinh*t.sinh + p.nuSinh*t.nuSinh

		for range slices {
			pivotNegative := clampedFS*uw < m.fs*math.Abs(clampedUW) != (uw < 0)
			risen := m.riseP(p)
			mC = mC.riseP(p).plus(m.riseP(dp)).riseS(t).plus(risen.riseS(dt))
			m = risen.riseS(t)
			mK = mK.riseP(p).riseS(t).plus(m.byDepth(nuP2, nuS2).times(-h))
			scale := scaleP * scaleS
			if x := rescaling(m.ff*m.ff + m.fs*m.fs + m.ss*m.ss); x != 1 {
				m, mC, mK, scale = m.times(x), mC.times(x), mK.times(x), scale*x
			}
			fifth, fifthC, fifthK = scale*fifth, scale*fifthC, scale*fifthK

			uwBelow := uw
			uw = m.displacement(fifth)
			count += negativeEigenvalues(uw < 0 != (uwBelow < 0), pivotNegative)
			if count > limit {
				return probe{c2: c2, count: count}
			}
		}
	}

	g := 2 * modulusBelow * perC2 * s.solids[0].volume
	result := probe{
		c2:    c2,
		value: m.stress(fifth, g),
		byC2:  mC.stress(fifthC, g) - 2*g*perC2*(g*uw-fifth-m.ff),
		byLnK: mK.stress(fifthK, g),
	}
	result.byC2 -= growthC * result.value
	result.byLnK -= growthK * result.value
	result.count = count + negativeEigenvalues(result.value < 0 == (uw < 0), m.fs > 0 != (uw < 0))
	if len(s.fluids) == 0 {
		result.trend = mC.displacement(fifthC)/uw - growthC - (mK.displacement(fifthK)/uw-growthK)*perC2/2 - 2*perC2
		return result
	}
	return s.throughFluids(k, result, m.sf, mC.sf-growthC*m.sf, mK.sf-growthK*m.sf)
}

// throughFluids continues the probe of the bare solid, whose surface has the
// vertical displacement lift. In a fluid, f is the pressure over c² and flux that
// displacement. Each zero of the pressure adds a mode to those of the solid.
func (s *Solver) throughFluids(k float64, solid probe, lift, liftByC2, liftByLnK float64) probe {
	c2, rho := solid.c2, s.solids[0].density
	c := column{value: pair{rho * solid.value, lift}, byC2: pair{rho * solid.byC2, liftByC2}, byLnK: pair{rho * solid.byLnK, liftByLnK}}
	for i := len(s.fluids) - 1; i >= 0; i-- {
		fluid := &s.fluids[i]
		c.rise(c2, k*fluid.thickness, fluid.slowP2, 1/fluid.density)
	}
	return probe{c2: c2, value: c.value.f, byC2: c.byC2.f, byLnK: c.byLnK.f, count: solid.count + c.zeros}
}

// negativeEigenvalues counts those of a symmetric 2×2 matrix from the signs of
// its determinant and of a diagonal element.
func negativeEigenvalues(determinantNegative, diagonalNegative bool) int {
	switch {
	case determinantNegative:
		return 1
	case diagonalNegative:
		return 2
	}
	return 0
}
