package dispersion

import (
	"math"
	"slices"
)

// A Kernel holds the partial derivatives of a mode's velocities by the
// properties of one layer. A change of thickness moves all deeper layers.
type Kernel struct {
	Thickness, Vp, Vs, Density Velocity
}

// Kernel returns the sensitivity of a mode to a layer, counted from 0, by
// central differences of exact roots. Derivatives by the half-space's thickness
// and by a fluid's Vs are zero. It returns [ErrNoMode] where the mode does not
// exist, or is so near its cut-off that the differences lose it.
func (s *Solver) Kernel(mode int, periodS float64, layer int) (Kernel, error) {
	const relativeStep = 1e-5
	centre, err := s.At(mode, periodS)
	if err != nil {
		return Kernel{}, err
	}
	var (
		kernel  Kernel
		changed = Solver{wave: s.wave, spherical: s.spherical, given: slices.Clone(s.given)}
		l       = &changed.given[layer]
	)
	for _, d := range []struct {
		property *float64
		result   *Velocity
	}{{&l.ThicknessKm, &kernel.Thickness}, {&l.VpKmS, &kernel.Vp}, {&l.VsKmS, &kernel.Vs}, {&l.DensityGCm3, &kernel.Density}} {
		value := *d.property
		if value == 0 {
			continue
		}
		for _, step := range []float64{relativeStep * value, -relativeStep * value} {
			*d.property = value + step
			if err := changed.prepare(); err != nil {
				return Kernel{}, err
			}
			v, found := changed.solve(mode, 2*math.Pi/periodS, centre.PhaseKmS, exactTolerance)
			if !found {
				return Kernel{}, ErrNoMode
			}
			d.result.PhaseKmS += (v.PhaseKmS - centre.PhaseKmS) / (2 * step)
			d.result.GroupKmS += (v.GroupKmS - centre.GroupKmS) / (2 * step)
		}
		*d.property = value
	}
	return kernel, nil
}
