package dispersion

import (
	"errors"
	"math"
	"slices"
)

// A Velocity is that of one mode at one period.
type Velocity struct {
	PhaseKmS float64
	// GroupKmS is negative on the rare branches, in soft layers on stiff rock,
	// whose energy travels against their phase.
	GroupKmS float64
}

// ErrNoMode means that a mode does not exist at a period, as past its cut-off.
var ErrNoMode = errors.New("the mode is not trapped at this period")

// A Solver finds the modes of one wave in one model. It counts the modes below
// each trial velocity, so it needs no step size and cannot jump close roots.
//
// The zero value is ready for Reset, and allocates only when a model has more
// layers than any before. Between calls of Reset, At is safe for concurrent use.
type Solver struct {
	wave           Wave
	spherical      bool
	given, model   Model // the second is flattened, if spherical
	strata         []stratum
	fluids, solids []stratum // parts of strata
	cutoff2        float64   // the half-space's Vs², which trapped modes stay below
	slowest2       float64   // the least Vs², or a fluid's Vp²
	resonance2     float64   // the squared angular frequency above which roots may run backward
}

// Reset sets the model, which it copies, and the wave. If spherical is true
// the layers are shells of the earth, and are flattened.
func (s *Solver) Reset(model Model, wave Wave, spherical bool) error {
	s.solids = nil
	if err := errors.Join(model.Check(), wave.check()); err != nil {
		return err
	}
	s.wave, s.spherical, s.given = wave, spherical, append(s.given[:0], model...)
	return s.prepare()
}

// prepare derives all else from the given model, the wave and the earth's shape.
func (s *Solver) prepare() error {
	s.model = append(s.model[:0], s.given...)
	if s.spherical {
		if err := s.model.flatten(s.wave); err != nil {
			return err
		}
	}
	s.strata = slices.Grow(s.strata[:0], len(s.model))
	s.slowest2 = math.Inf(1)
	fluids := 0
	for i, layer := range s.model {
		if layer.ThicknessKm == 0 && i < len(s.model)-1 {
			continue
		}
		vp2, vs2 := layer.VpKmS*layer.VpKmS, layer.VsKmS*layer.VsKmS
		next := stratum{thickness: layer.ThicknessKm, slowP2: 1 / vp2, density: layer.DensityGCm3}
		next.modulus, next.volume = next.density*vs2, 1/next.density
		if vs2 == 0 {
			fluids++
			s.slowest2 = min(s.slowest2, vp2)
		} else {
			next.slowS2 = 1 / vs2
			s.slowest2, s.cutoff2 = min(s.slowest2, vs2), vs2
		}
		s.strata = append(s.strata, next)
	}
	s.fluids, s.solids = s.strata[:fluids], s.strata[fluids:]
	s.resonance2 = s.softResonance2()
	return nil
}

// At returns the velocities of a mode, or [ErrNoMode]. The answer depends on
// nothing but the model, the wave, the mode and the period.
func (s *Solver) At(mode int, periodS float64) (Velocity, error) {
	if s.solids == nil {
		return Velocity{}, errors.New("the solver has no model")
	}
	if err := checkModeAndPeriod(mode, periodS); err != nil {
		return Velocity{}, err
	}
	v, found := s.solve(mode, 2*math.Pi/periodS, 0, exactTolerance)
	if !found {
		return Velocity{}, ErrNoMode
	}
	return v, nil
}

// exactTolerance is the last Newton step in c², relative. The phase velocity
// is then exact to rounding, and the group velocity nearly to this.
const exactTolerance = 1e-11

// solve finds a mode from a guess of its phase velocity, or from none if that is 0.
//
// A rough search that follows the fundamental mode along its curve skips the
// scan for backward roots, which that mode very seldom has.
func (s *Solver) solve(mode int, omega, guess, tolerance float64) (Velocity, bool) {
	following := mode == 0 && guess > 0 && tolerance > exactTolerance
	if omega*omega > s.resonance2 && !following {
		b, found := s.scan(mode, omega)
		if !found {
			return Velocity{}, false
		}
		return s.refine(omega, b, (b.low+b.high)/2, tolerance)
	}
	if guess == 0 {
		guess = s.firstGuess(mode, omega)
	}
	return s.refine(omega, bracket{high: s.cutoff2, crossing: mode, open: true}, guess*guess, tolerance)
}

// firstGuess is from the mean S slowness down to the depth that the mode reaches.
func (s *Solver) firstGuess(mode int, omega float64) float64 {
	reachS := (2.8 + 8*float64(mode)) / omega
	depth, left := 0.0, reachS
	for i, layer := range s.model {
		speed := layer.VsKmS
		if speed == 0 && s.wave == Rayleigh {
			speed = layer.VpKmS
		}
		if i == len(s.model)-1 || layer.ThicknessKm > left*speed && speed > 0 {
			depth += left * speed
			break
		} else if speed > 0 {
			depth, left = depth+layer.ThicknessKm, left-layer.ThicknessKm/speed
		}
	}
	if s.wave == Rayleigh {
		return 0.92 * depth / reachS
	}
	return depth / reachS
}

func (s *Solver) probe(omega, c2 float64, limit int) probe {
	if s.wave == Love {
		return s.probeLove(omega, c2)
	}
	return s.probeRayleigh(omega, c2, limit)
}

// A bracket is a range of c² in which the count passes between crossing and
// crossing+1: downward if backward is true.
type bracket struct {
	low, high float64
	crossing  int
	backward  bool
	open      bool // high is the cut-off, and the root may not exist
}

// refine narrows a bracket by Newton's method from c2, and by bisection where
// the count shows that Newton's would lead to another root or is too slow.
func (s *Solver) refine(omega float64, b bracket, c2, tolerance float64) (Velocity, bool) {
	if !(c2 > b.low && c2 < b.high) {
		c2 = b.low + 0.98*(b.high-b.low)
	}
	lastStep, stepBefore := b.high, b.high
	for {
		p := s.probe(omega, c2, b.crossing+1)
		if p.count <= b.crossing != b.backward {
			b.low = c2
		} else {
			b.high, b.open = c2, false
		}
		if b.open && c2 == s.cutoff2 {
			return Velocity{}, false
		}

		next := math.NaN()
		if slope := p.slope(); slope != 0 && c2 < s.cutoff2 {
			rising := b.crossing%2 == 0 != b.backward
			if p.count >= b.crossing && p.count <= b.crossing+1 && slope > 0 == rising {
				step, room := p.newtonStep(), s.cutoff2-c2
				if size := math.Abs(step); size <= tolerance*c2 && size <= 100*tolerance*room {
					return p.velocity(c2 + step)
				}
				// The function is smooth in the half-space's ν, not in c²: step in that.
				if step < 2*room && math.Abs(step) < stepBefore/2 {
					next = c2 + step*(1-step/(4*room))
				}
				if next == c2 {
					return p.velocity(c2)
				}
			}
		}
		switch {
		case next > b.low && next < b.high:
		case b.open:
			next = s.cutoff2
		case b.high-b.low <= 1e-15*b.high || b.high < 1e-12*s.slowest2:
			return s.probe(omega, b.low, b.crossing+1).velocity(b.high)
		default:
			next = (b.low + b.high) / 2
		}
		lastStep, stepBefore, c2 = math.Abs(next-c2), lastStep, next
	}
}

// velocity is that of the root at c2, next to the probe. The group velocity
// follows from differentiating the secular equation.
func (p probe) velocity(c2 float64) (Velocity, bool) {
	c := math.Sqrt(c2)
	group := c - p.byLnK/(2*c*p.byC2)
	return Velocity{c, group}, !math.IsNaN(group) && !math.IsInf(group, 0)
}
