package dispersion

import "math"

// A layer that is much softer than rock beneath it rings like a plate, and near
// its resonances a Rayleigh branch can turn back, with negative group velocity.
// The count of modes falls at such a root, so one probe no longer tells how many
// roots are slower. This file finds them by walking up in phase velocity.

// softResonance2 is a lower bound, by Dunkerley's formula, on the squared
// angular frequency at which the soft layers first resonate under their load.
// It is infinite if no layer is soft, and for Love waves, which never turn back.
func (s *Solver) softResonance2() float64 {
	const softShare = 0.25 // of the greatest rigidity beneath
	if s.wave == Love {
		return math.Inf(1)
	}
	load := 0.0
	for _, layer := range s.strata[:len(s.strata)-1] {
		load += layer.density * layer.thickness
	}
	stiffest, compliance := s.strata[len(s.strata)-1].modulus, 0.0
	for i := len(s.strata) - 2; i >= 0; i-- {
		layer := &s.strata[i]
		mass, modulus := layer.density*layer.thickness, layer.modulus
		if modulus == 0 {
			modulus = layer.density / layer.slowP2
		}
		if modulus < softShare*stiffest {
			compliance += (load - mass/2) * layer.thickness / modulus
		}
		load, stiffest = load-mass, max(stiffest, modulus)
	}
	return 1 / compliance
}

// confirm checks by a scan that a finished hunt found its mode, and hunts again if not.
func (s *Solver) confirm(h *hunt, tolerance float64) {
	c2 := h.root.PhaseKmS * h.root.PhaseKmS
	if h.found && c2 < s.slowest2 { // nothing slower than every body wave runs backward
		return
	}
	b, exists := s.scan(h.crossing, h.omega)
	switch {
	case !exists:
		h.end(Velocity{}, false)
	case b.backward || b.crossing != h.crossing || c2 <= b.low || c2 >= b.high:
		for h.restart(b, (b.low+b.high)/2); !h.over; {
			s.narrowAlone(h, tolerance)
		}
	}
}

// A scanner passes roots in order of phase velocity.
type scanner struct {
	*Solver
	omega  float64
	toPass int // roots still to pass before the wanted one
}

// scan brackets a mode where the count may fall as well as rise.
func (s *Solver) scan(mode int, omega float64) (bracket, bool) {
	const ratio = 1.15 // between the c² of successive probes
	start := min(s.slowest2, s.cutoff2)
	low := s.probe(omega, start, mode+1)
	if low.count > mode {
		return bracket{high: start, crossing: mode}, true
	}
	walk := scanner{Solver: s, omega: omega, toPass: mode - low.count}
	for low.c2 < s.cutoff2 {
		high := walk.probeAbove(low, min(low.c2*ratio, s.cutoff2))
		if b, found := walk.cross(low, high); found {
			return b, true
		}
		low = high
	}
	return bracket{}, false
}

func (w *scanner) probeAbove(low probe, c2 float64) probe {
	return w.probe(w.omega, c2, low.count+w.toPass+1)
}

// cross passes the roots between two probes. It halves the interval while the
// count changes in it, and while Newton's method from either end points into
// it, which is how two roots that cancel in the count show themselves.
func (w *scanner) cross(low, high probe) (bracket, bool) {
	const isolated, finest = 0.01, 1e-9 // relative widths
	width := high.c2 - low.c2
	change := high.count - low.count
	halve := width > isolated*high.c2
	if change == 0 {
		fromLow, fromHigh := -low.value/low.slope(), high.value/high.slope()
		atCutoff := high.c2 == w.cutoff2 // where the slope by c² is infinite
		halve = width > finest*high.c2 && (fromLow > 0 && fromLow < width || fromHigh > 0 && fromHigh < width && !atCutoff)
	}
	if halve {
		middle := w.probeAbove(low, low.c2+width/2)
		if b, found := w.cross(low, middle); found {
			return b, true
		}
		return w.cross(middle, high)
	}

	b := bracket{low: low.c2, high: high.c2, crossing: low.count + w.toPass}
	if change < 0 {
		change, b.crossing, b.backward = -change, low.count-1-w.toPass, true
	}
	if change > w.toPass {
		return b, true
	}
	w.toPass -= change
	return bracket{}, false
}
