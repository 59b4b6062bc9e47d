// Package dispersion measures, predicts and inverts the dispersion of surface
// waves, after Iglesias et al. (2001).
//
// Units are km, s, km/s and g/cm3. The earth is a stack of isotropic, elastic
// layers on a half-space. Mode n is the (n+1)-th slowest trapped wave at a
// period: one whose phase velocity is below the half-space's Vs.
package dispersion

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"seisd/seis"
)

// A Layer is homogeneous. It is a fluid if its Vs is zero.
type Layer struct {
	ThicknessKm  float64
	VpKmS, VsKmS float64
	DensityGCm3  float64
}

// A Model lists layers from the top down. The last is the half-space, whose
// thickness is ignored. Fluids may lie only on top.
type Model []Layer

// Limits past which a value is taken for a mistake of units.
const (
	maxVelocityKmS = 20
	minVelocityKmS = 0.001
	maxDensityGCm3 = 25
	earthRadiusKm  = seis.EarthRadiusKm
	minPeriodS     = 1e-6
	maxPeriodS     = 1e5
	maxMode        = 10_000
)

// Check says why a layer is not physical.
func (l Layer) Check() error {
	switch {
	case !(l.ThicknessKm >= 0):
		return fmt.Errorf("thickness %g km is negative", l.ThicknessKm)
	case l.ThicknessKm > earthRadiusKm:
		return fmt.Errorf("thickness %g km exceeds the earth's radius: is it in metres?", l.ThicknessKm)
	case l.VpKmS > maxVelocityKmS || l.VsKmS > maxVelocityKmS:
		return fmt.Errorf("velocities Vp %g and Vs %g km/s are too fast for rock: are they in m/s?", l.VpKmS, l.VsKmS)
	case !(l.VpKmS >= minVelocityKmS) || !(l.VsKmS >= minVelocityKmS || l.VsKmS == 0):
		return fmt.Errorf("velocities Vp %g and Vs %g km/s must be at least %g, or Vs 0 in water", l.VpKmS, l.VsKmS, minVelocityKmS)
	case 3*l.VpKmS*l.VpKmS <= 4*l.VsKmS*l.VsKmS:
		return fmt.Errorf("velocity Vp %g km/s must exceed 1.155 times Vs %g km/s: are the two swapped?", l.VpKmS, l.VsKmS)
	case l.DensityGCm3 > maxDensityGCm3:
		return fmt.Errorf("density %g g/cm3 is too high for rock: is it in kg/m3?", l.DensityGCm3)
	case !(l.DensityGCm3 >= 1e-6):
		return fmt.Errorf("density %g g/cm3 is not positive", l.DensityGCm3)
	}
	return nil
}

// Check says why a model cannot be solved.
func (m Model) Check() error {
	if len(m) == 0 {
		return errors.New("the model has no layers")
	}
	for i, layer := range m {
		if i == len(m)-1 {
			layer.ThicknessKm = 0
		}
		if err := layer.Check(); err != nil {
			return fmt.Errorf("layer %d: %w", i+1, err)
		}
		if layer.VsKmS == 0 && (i == len(m)-1 || i > 0 && m[i-1].VsKmS > 0) {
			return fmt.Errorf("layer %d: Vs is 0, but a fluid may lie only on top of the solid layers", i+1)
		}
	}
	return nil
}

// flatten turns spherical shells, in place, into the flat layers that have
// nearly their dispersion, with the density laws of Herrmann's surfdisp96. Each
// layer stays homogeneous, with the velocities of its middle.
func (m Model) flatten(wave Wave) error {
	densityPower := 2.275
	if wave == Love {
		densityPower = 5
	}
	m[len(m)-1].ThicknessKm = 0
	top := float64(earthRadiusKm)
	for i := range m {
		layer := &m[i]
		bottom := top - layer.ThicknessKm
		if bottom < earthRadiusKm/10 {
			return fmt.Errorf("layer %d: a depth of %g km is too near the earth's centre to flatten", i+1, earthRadiusKm-bottom)
		}
		shrink := (top + bottom) / (2 * earthRadiusKm)
		layer.ThicknessKm = earthRadiusKm * math.Log1p(layer.ThicknessKm/bottom)
		layer.VpKmS /= shrink
		layer.VsKmS /= shrink
		layer.DensityGCm3 *= math.Pow(shrink, densityPower)
		top = bottom
	}
	return nil
}

// A Wave is a kind of surface wave.
type Wave string

// The kinds of surface wave.
const (
	Rayleigh Wave = "rayleigh"
	Love     Wave = "love"
)

func (w Wave) check() error {
	if w != Rayleigh && w != Love {
		return fmt.Errorf("wave %q is neither rayleigh nor love", w)
	}
	return nil
}

// An Observation is one measured velocity.
type Observation struct {
	Wave        Wave
	Mode        int  // 0 is the fundamental
	Group       bool // the velocity is a group velocity, not a phase velocity
	PeriodS     float64
	VelocityKmS float64
	SigmaKmS    float64 // standard deviation; 0 if unknown
}

// Check says why an observation is not physical.
func (o Observation) Check() error {
	switch {
	case !(o.VelocityKmS > 0):
		return fmt.Errorf("velocity %g km/s is not positive", o.VelocityKmS)
	case o.VelocityKmS > maxVelocityKmS:
		return fmt.Errorf("velocity %g km/s is too fast for a surface wave: is it in m/s?", o.VelocityKmS)
	case !(o.SigmaKmS >= 0):
		return fmt.Errorf("sigma %g km/s is negative", o.SigmaKmS)
	case o.SigmaKmS > 2*o.VelocityKmS:
		return fmt.Errorf("sigma %g km/s is over twice the velocity: is it in m/s or per cent?", o.SigmaKmS)
	}
	return errors.Join(o.Wave.check(), checkModeAndPeriod(o.Mode, o.PeriodS))
}

func checkModeAndPeriod(mode int, periodS float64) error {
	switch {
	case mode < 0 || mode > maxMode:
		return fmt.Errorf("mode %d is not from 0 to %d", mode, maxMode)
	case periodS < 0:
		return fmt.Errorf("period %g s is negative: it must be positive", periodS)
	case !(periodS >= minPeriodS && periodS <= maxPeriodS):
		return fmt.Errorf("period %g s must be positive, from %g to %g s", periodS, minPeriodS, maxPeriodS)
	}
	return nil
}

// solidTop is the index of the first layer that is not a fluid.
func (m Model) solidTop() int {
	return slices.IndexFunc(m, func(l Layer) bool { return l.VsKmS > 0 })
}
