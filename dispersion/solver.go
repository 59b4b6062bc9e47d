package dispersion

import (
	"errors"
	"math"
	"slices"

	"seisd/internal/vec"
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
// layers than any before. Between calls of Reset, At and Curve are safe
// for concurrent use.
type Solver struct {
	wave           Wave
	spherical      bool
	given, model   Model // the second is flattened, if spherical
	strata         []stratum
	fluids, solids []stratum   // parts of strata
	cutoff2        float64     // the half-space's Vs², which trapped modes stay below
	slowest2       float64     // the least Vs², or a fluid's Vp²
	resonance2     float64     // the squared angular frequency above which roots may run backward
	rising         []vec.Solid // the solids from the half-space up; empty if the vector kernel does not apply
	plate2         float64     // the c² below which a layer may be a plate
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
	s.prepareLanes()
	return nil
}

// At returns the velocities of a mode, or [ErrNoMode]. The answer depends on
// nothing but the model, the wave, the mode and the period.
func (s *Solver) At(mode int, periodS float64) (Velocity, error) {
	if err := s.check(mode, periodS); err != nil {
		return Velocity{}, err
	}
	v, found := s.solve(mode, 2*math.Pi/periodS, 0, exactTolerance)
	if !found {
		return Velocity{}, ErrNoMode
	}
	return v, nil
}

func (s *Solver) check(mode int, periodS float64) error {
	if s.solids == nil {
		return errors.New("the solver has no model")
	}
	return checkModeAndPeriod(mode, periodS)
}

// Curve sets dst[i] to what At gives for periodsS[i], and to zero where the mode
// does not exist. It is several times faster than At for each period. It panics
// if dst is too short.
func (s *Solver) Curve(dst []Velocity, mode int, periodsS []float64) error {
	var batch [16 * vec.RayleighLanes]hunt
	for len(periodsS) > 0 {
		hunts := batch[:min(len(batch), len(periodsS))]
		for i := range hunts {
			if err := s.check(mode, periodsS[i]); err != nil {
				return err
			}
			s.begin(&hunts[i], mode, 2*math.Pi/periodsS[i], 0, exactTolerance)
		}
		s.finish(hunts, exactTolerance)
		for i := range hunts {
			dst[i] = hunts[i].root
		}
		dst, periodsS = dst[len(hunts):], periodsS[len(hunts):]
	}
	return nil
}

// exactTolerance is the last Newton step in c², relative. The phase velocity
// is then exact to rounding, and the group velocity nearly to this.
const exactTolerance = 1e-11

// solve finds a mode from a guess of its phase velocity, or from none if that is 0.
func (s *Solver) solve(mode int, omega, guess, tolerance float64) (Velocity, bool) {
	var h [1]hunt
	s.begin(&h[0], mode, omega, guess, tolerance)
	s.finish(h[:], tolerance)
	return h[0].root, h[0].found
}

// begin sets up the hunt for a mode.
//
// A rough search that follows the fundamental mode along its curve skips the
// scan for backward roots, which that mode very seldom has.
func (s *Solver) begin(h *hunt, mode int, omega, guess, tolerance float64) {
	following := mode == 0 && guess > 0 && tolerance > exactTolerance
	*h = hunt{omega: omega, doubtful: omega*omega > s.resonance2 && !following}
	if guess == 0 {
		guess = s.firstGuess(mode, omega)
	}
	h.restart(bracket{high: s.cutoff2, crossing: mode, open: true}, guess*guess)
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
