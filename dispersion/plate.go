package dispersion

import "math"

// In a layer far faster than the wave, the P and S potentials nearly cancel.
// If it is also thin, as a pavement on soil is, rounding errors grow as
// (Vs/c)^8. Such a plate is crossed by a Taylor series in displacement and
// stress instead, which are the potentials of a medium without rigidity.

// plateShare is the (c/Vs)² below which a layer is far faster than the wave.
const plateShare = 0.05

func isPlate(layer *stratum, c2, h float64) bool { return h < 1 && c2*layer.slowS2 < plateShare }

// plateMinors are [U W], [U ψ], [φ ψ], [U φ] and [W ψ].
type plateMinors [5]float64

func newPlateMinors(m minors, fifth float64) plateMinors {
	return plateMinors{m.displacement(fifth), fifth + m.ff, m.ff, -m.fs, m.sf}
}

func (v *plateMinors) minors() (minors, float64) {
	return minors{v[2], -v[3], v[4], 2*v[1] - v[0] - v[2]}, v[1] - v[2]
}

func (v *plateMinors) add(factor float64, w plateMinors) {
	for i := range v {
		v[i] += factor * w[i]
	}
}

// A plate holds the coefficients of the minors' equations of motion.
type plate struct {
	s, p    float64 // (c/Vs)², (c/Vp)²
	lateral float64 // λ/(λ+2μ)
	stretch float64 // the modulus of stretching over ρc²
}

func (a plate) byDepth(v plateMinors) plateMinors {
	return plateMinors{
		a.s*v[4] - a.p*v[3],
		-v[4] - a.lateral*v[3],
		v[4] + (a.stretch-1)*v[3],
		2*v[1] + a.s*v[2] + v[0],
		2*a.lateral*v[1] - a.p*v[2] + (a.stretch-1)*v[0],
	}
}

// byDepthByLnC2 is the derivative of byDepth by the log of c².
func (a plate) byDepthByLnC2(v plateMinors) plateMinors {
	return plateMinors{a.s*v[4] - a.p*v[3], 0, -a.stretch * v[3], a.s * v[2], -a.p*v[2] - a.stretch*v[0]}
}

// risePlate carries minors and their derivatives by c² and ln k up through a
// plate. It reports whether the vertical stiffness at the base, with the top
// clamped, is negative.
func risePlate(layer *stratum, c2, h float64, value, byC2, byLnK *plateMinors) (pivotNegative bool) {
	ratio := layer.slowP2 / layer.slowS2
	a := plate{s: c2 * layer.slowS2, p: c2 * layer.slowP2, lateral: 1 - 2*ratio}
	a.stretch = 4 * (1 - ratio) / a.s
	base, clamped := *value, plateMinors{2: 1}
	term, termC, termK, termClamped := *value, *byC2, *byLnK, clamped
	// The terms fall as (2h)^n/n!, and bending enters only at the fourth.
	for n, factor, size := 1.0, 1.0, 1.0; size > 1e-17; n++ {
		factor *= -h / n
		if n > 4 {
			size *= 2 * h / n
		}
		termC = a.byDepth(termC)
		termC.add(1/c2, a.byDepthByLnC2(term))
		term, termK, termClamped = a.byDepth(term), a.byDepth(termK), a.byDepth(termClamped)
		value.add(factor, term)
		byC2.add(factor, termC)
		byLnK.add(factor, termK)
		clamped.add(factor, termClamped)
	}
	byLnK.add(-h, a.byDepth(*value))
	return base[3]*math.Abs(clamped[0])+math.Abs(clamped[3])*base[0] < 0 != (base[0] < 0)
}
