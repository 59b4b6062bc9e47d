package wave2d

import (
	"math"
	"math/cmplx"

	"seisd/raytrace"
)

// A layer is half a cell of the flattened 1-D earth. Its moduli (speed squared)
// are averaged as for thin beds: directly along them, harmonically across.
type layer struct{ along, across float64 }

// layers reach from the surface to a half-space that continues the last one.
// Cell k is layers 2k and 2k+1.
type layers struct {
	thicknessKm float64
	stack       []layer
}

func newLayers(medium raytrace.Medium, spacingKm float64, cells int, floorKm float64) layers {
	const samples = 32
	frame := flattening{medium.Flat}
	l := layers{spacingKm / 2, make([]layer, 2*cells)}
	for i := range l.stack {
		var sum, inverseSum float64
		for j := range samples {
			z := (float64(i) + (float64(j)+0.5)/samples) * l.thicknessKm
			speed := medium.Earth.VpKmS(min(frame.depthKm(z), floorKm-1e-9)) * frame.speedup(z)
			sum, inverseSum = sum+speed*speed, inverseSum+1/(speed*speed)
		}
		l.stack[i] = layer{sum / samples, samples / inverseSum}
	}
	return l
}

func (l layers) cells() int { return len(l.stack) / 2 }

func (l layers) at(i int) layer { return l.stack[min(i, len(l.stack)-1)] }

// alongCell is the modulus for gradients along x in cell k.
func (l layers) alongCell(k int) float64 { return (l.at(2*k).along + l.at(2*k+1).along) / 2 }

// acrossPair is the modulus for gradients along z over layers i and i+1.
func (l layers) acrossPair(i int) float64 { return 2 / (1/l.at(i).across + 1/l.at(i+1).across) }

// climbS is the vertical delay time of a ray from z up to the surface.
func (l layers) climbS(rayParam, z float64) float64 {
	sum := 0.0
	for _, bed := range l.stack {
		part := min(z, l.thicknessKm)
		sum, z = sum+part*math.Sqrt(max(0, (1-bed.along*rayParam*rayParam)/bed.across)), z-part
	}
	return sum
}

// A motion is the complex amplitude of the displacement and of the stress on a
// level plane, for a time factor exp(iωt).
type motion struct{ u, stress complex128 }

// verticalSquared is the squared vertical wavenumber, for a squared horizontal one.
func (bed layer) verticalSquared(omega, horizontal complex128) complex128 {
	return times(1/bed.across, omega*omega-times(bed.along, horizontal))
}

// carry moves a motion down through a thickness of the layer, or up if that is
// negative. The cosine and sinc of the phase are summed as series in its
// square, which is under 10 on any grid that is accepted.
func (bed layer) carry(m motion, verticalSquared complex128, thicknessKm float64) motion {
	squared := times(thicknessKm*thicknessKm, verticalSquared)
	cos, sinc := complex(1, 0), complex(1, 0)
	for _, terms := range seriesTerms {
		cos, sinc = 1-times(terms[0], squared*cos), 1-times(terms[1], squared*sinc)
	}
	return motion{
		cos*m.u + times(thicknessKm/bed.across, sinc*m.stress),
		cos*m.stress - times(thicknessKm*bed.across, verticalSquared*sinc*m.u),
	}
}

// seriesTerms are 1/(2n-1)2n and 1/2n(2n+1), from n = 8 down.
var seriesTerms = [...][2]float64{
	{1. / 240, 1. / 272}, {1. / 182, 1. / 210}, {1. / 132, 1. / 156}, {1. / 90, 1. / 110},
	{1. / 56, 1. / 72}, {1. / 30, 1. / 42}, {1. / 12, 1. / 20}, {1. / 2, 1. / 6},
}

func times(scale float64, v complex128) complex128 { return complex(scale*real(v), scale*imag(v)) }

// planeWave returns the motion at the surface, and fills cells with that at each
// cell's centre, when a wave of unit amplitude climbs out of the half-space and
// reaches the surface at time 0.
func (l layers) planeWave(cells []motion, omega, horizontalSquared complex128) (surface complex128) {
	m, perOmegaSquared := motion{u: 1}, 1/(omega*omega)
	var vertical, phase complex128
	for i, bed := range l.stack {
		verticalSquared := bed.verticalSquared(omega, horizontalSquared)
		vertical = omega * cmplx.Sqrt(verticalSquared*perOmegaSquared)
		phase += times(l.thicknessKm, vertical)
		if m = bed.carry(m, verticalSquared, l.thicknessKm); i%2 == 0 && cells != nil {
			cells[i/2] = m
		}
	}
	climbing := (m.u + m.stress/times(l.at(len(l.stack)).across, 1i*vertical)) / 2
	surface = cmplx.Exp(1i*phase) / climbing
	for k, m := range cells {
		cells[k] = motion{surface * m.u, surface * m.stress}
	}
	return surface
}

// surfaceForce fills cells with the motion that a unit force on the surface
// makes. omega must be damped: its imaginary part negative.
func (l layers) surfaceForce(cells []motion, omega, horizontalSquared complex128) {
	last := l.at(len(l.stack))
	vertical := cmplx.Sqrt(last.verticalSquared(omega, horizontalSquared))
	if imag(vertical) > 0 {
		vertical = -vertical
	}
	// Upward the wanted solution grows, so the recursion is stable. It is
	// scaled down whenever it nears overflow.
	m := motion{1, times(-last.across, 1i*vertical)}
	rescale := func(from int, by complex128) {
		for k := from; k < len(cells); k++ {
			cells[k] = motion{by * cells[k].u, by * cells[k].stress}
		}
	}
	for i := len(l.stack) - 1; i >= 0; i-- {
		bed := l.stack[i]
		if m = bed.carry(m, bed.verticalSquared(omega, horizontalSquared), -l.thicknessKm); i%2 == 1 {
			cells[i/2] = m
			if math.Abs(real(m.u))+math.Abs(imag(m.u)) > 1e100 {
				rescale(i/2, 1e-100)
				m = cells[i/2]
			}
		}
	}
	rescale(0, -1/m.stress)
}

// ricker is the wavelet of unit height at time 0.
func ricker(timeS, peakHz float64) float64 {
	phase := math.Pi * peakHz * timeS
	return (1 - 2*phase*phase) * math.Exp(-phase*phase)
}

func rickerSpectrum(omega complex128, peakHz float64) complex128 {
	peak := 2 * math.Pi * peakHz
	squared := times(1/(peak*peak), omega*omega)
	return times(4*math.SqrtPi/peak, squared*cmplx.Exp(-squared))
}

// rickerLead is how many peak periods before its centre the wavelet starts, at
// 1e-8 of its height.
const rickerLead = 1.5
