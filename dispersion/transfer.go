package dispersion

import "math"

// A transfer carries a solution of d²f/dz² = ν²f up through a layer of thickness h,
// with depth in units of 1/wavenumber:
//
//	f(top)  =  cosh f - sinh f'
//	f'(top) = -nuSinh f + cosh f'
type transfer struct {
	cosh   float64 // cosh νh
	sinh   float64 // sinh(νh)/ν
	nuSinh float64 // ν sinh νh
}

func (t transfer) apply(f, slope float64) (float64, float64) {
	return t.cosh*f - t.sinh*slope, t.cosh*slope - t.nuSinh*f
}

// newTransfer returns a transfer and its derivative by the square of the phase
// velocity, where slowness2 is the layer's 1/velocity² and nu2 = 1 - c² slowness2.
// Both are multiplied by scale, which is below 1 only where they could overflow.
func newTransfer(nu2, h, slowness2 float64) (t, derivative transfer, scale float64) {
	cosh, sinhc, rest, scale := hyperbolic(nu2 * h * h)
	sinh := h * sinhc
	half := -0.5 * slowness2 * h
	return transfer{cosh, sinh, nu2 * sinh}, transfer{half * sinh, half * h * h * rest, half * (sinhc + cosh)}, scale
}

// hyperbolic returns cosh y, sinh(y)/y and their difference over y², for y² = x
// of either sign, all times scale. The three are entire in x, so a series and
// the double-angle formulas need no square root, exponential or special case
// where the phase velocity passes a layer's.
func hyperbolic(x float64) (cosh, sinhc, rest, scale float64) {
	const far = 400 // exp(-2 sqrt(far)) is below rounding
	if x > far {
		y := math.Sqrt(x)
		return 1, 1 / y, (1 - 1/y) / x, 2 * math.Exp(-y)
	} else if x < -far {
		y := math.Sqrt(-x)
		sin, cos := math.Sincos(y)
		return cos, sin / y, (cos - sin/y) / x, 1
	}
	halvings := 0
	for ; x > 1 || x < -1; halvings++ {
		x *= 0.25
	}
	x2 := x * x
	x4 := x2 * x2
	sinhc = 1 + x*((1.0/6+x*(1.0/120))+x2*(1.0/5040+x*(1.0/362880))+
		x4*((1.0/39916800+x*(1.0/6227020800))+x2*(1.0/1307674368000+x*(1.0/355687428096000))))
	rest = (1.0/3 + x*(1.0/30)) + x2*(1.0/840+x*(1.0/45360)) +
		x4*((1.0/3991680+x*(1.0/518918400))+x2*(1.0/93405312000+x*(1.0/22230464256000)))
	cosh = sinhc + x*rest
	for range halvings {
		square := sinhc * sinhc
		cosh, sinhc, rest = 1+2*x*square, sinhc*cosh, 0.25*(cosh*rest+square)
		x *= 4
	}
	return cosh, sinhc, rest, 1
}

// zerosCrossed counts the zeros of a solution of d²f/dz² = ν²f within a layer, from
// its values at the two faces.
func zerosCrossed(nu2, h, bottom, top float64) int {
	zeros := 0
	if x := -nu2 * h * h; x > math.Pi*math.Pi {
		zeros = int(min(math.Sqrt(x)/math.Pi, 1e9))
	}
	if (bottom < 0 != (top < 0)) != (zeros%2 == 1) {
		zeros++
	}
	return zeros
}

// rescaling returns 1, or a factor that brings a vector of that squared length
// back from near overflow or underflow.
func rescaling(length2 float64) float64 {
	if length2 > 1e120 || length2 < 1e-120 && length2 > 0 {
		return 1 / math.Sqrt(length2)
	}
	return 1
}
