package main

import "math"

// tiny keeps a zero out of logarithms and denominators.
const tiny = 1e-200

// economised returns a polynomial of few terms that follows a power series from
// 0 to limit. Each higher term goes by subtracting a Chebyshev polynomial.
func economised(terms int, limit float64, coefficient func(power int) float64) []float64 {
	const seriesTerms = 26
	series := make([]float64, seriesTerms)
	for power := range series {
		series[power] = coefficient(power)
	}
	for n := seriesTerms - 1; n >= terms; n-- {
		term := series[n]
		for k := n; k > 0; k-- { // the ratio of successive coefficients of T_n(2x/limit - 1)
			term *= -limit * float64(k*(2*k-1)) / float64(2*(n+k-1)*(n-k+1))
			series[k-1] -= term
		}
	}
	return series[:terms]
}

// halfLog is ln(n/d)/2 for positive n and d. It takes out a power of two that
// leaves atanh(s), with |s| <= 0.2.
func halfLog(n, d number) number {
	const bias, exponent = 1023, 0x7ff << 52
	f := n.f
	power := n.minusBits(d).plusBits(f.bits(bias<<52 + 1<<51)).and(f.bits(exponent))
	d = d.times(power)
	s := n.minus(d).over(n.plus(d))
	whole := power.shiftedRight(52).or(f.constant(1 << 52)).minus(f.constant(1<<52 + bias))
	series := economised(8, 0.04, func(k int) float64 { return 1 / float64(2*k+1) })
	return whole.scaled(math.Ln2/2).plusProduct(s, s.times(s).polynomial(series))
}

// arcTangent is atan(p/q) for p >= 0 and q > 0. It takes out 0, π/4 or π/2, which
// leaves atan(s), with |s| <= tan(π/8).
func arcTangent(p, q number) number {
	const tanPi8 = math.Sqrt2 - 1
	f := p.f
	pastFirst, pastSecond := q.scaled(tanPi8).below(p), q.below(p.scaled(tanPi8))
	s := p.unless(pastSecond).minus(q.and(pastFirst)).over(q.unless(pastSecond).plus(p.and(pastFirst)))
	quarter := f.constant(math.Pi / 4)
	whole := quarter.and(pastFirst).plus(quarter.and(pastSecond))
	series := economised(11, tanPi8*tanPi8, func(k int) float64 { return float64(1-k%2*2) / float64(2*k+1) })
	return whole.plusProduct(s, s.times(s).polynomial(series))
}
