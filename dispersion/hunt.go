package dispersion

import "math"

// A bracket is a range of c² in which the count passes between crossing and
// crossing+1: downward if backward is true.
type bracket struct {
	low, high float64
	crossing  int
	backward  bool
	open      bool // high is the cut-off, and the root may not exist
}

// A hunt is the search for one root.
type hunt struct {
	bracket
	omega, c2            float64 // of the next probe
	lastStep, stepBefore float64
	over, found          bool
	doubtful             bool // roots may run backward, so the count does not prove the mode
	root                 Velocity
}

func (h *hunt) restart(b bracket, c2 float64) {
	if !(c2 > b.low && c2 < b.high) {
		c2 = b.low + 0.98*(b.high-b.low)
	}
	h.bracket, h.c2, h.lastStep, h.stepBefore, h.over = b, c2, b.high, b.high, false
}

func (h *hunt) end(root Velocity, found bool) {
	if h.over, h.root, h.found = true, root, found; !found {
		h.root = Velocity{}
	}
}

// narrow takes in the probe that a hunt asked for. It steps by Newton's method,
// and by bisection where the count shows that Newton's would lead to another
// root or is too slow.
func (s *Solver) narrow(h *hunt, p *probe, tolerance float64) {
	c2 := h.c2
	if p.count <= h.crossing != h.backward {
		h.low = c2
	} else {
		h.high, h.open = c2, false
	}
	if h.open && c2 == s.cutoff2 {
		h.end(Velocity{}, false)
		return
	}

	next := math.NaN()
	if slope := p.slope(); slope != 0 && c2 < s.cutoff2 {
		rising := h.crossing%2 == 0 != h.backward
		if p.count >= h.crossing && p.count <= h.crossing+1 && slope > 0 == rising {
			step, room := p.newtonStep(slope), s.cutoff2-c2
			if size := math.Abs(step); size <= tolerance*c2 && size <= 100*tolerance*room {
				h.end(p.velocity(c2 + step))
				return
			}
			// The function is smooth in the half-space's ν, not in c²: step in that.
			if step < 2*room && math.Abs(step) < h.stepBefore/2 {
				next = c2 + step*(1-step/(4*room))
			}
			if next == c2 {
				h.end(p.velocity(c2))
				return
			}
		}
	}
	switch {
	case next > h.low && next < h.high:
	case h.open:
		next = s.cutoff2
	case h.high-h.low <= 1e-15*h.high || h.high < 1e-12*s.slowest2:
		below := s.probe(h.omega, h.low, h.crossing+1)
		h.end(below.velocity(h.high))
		return
	default:
		next = (h.low + h.high) / 2
	}
	h.lastStep, h.stepBefore, h.c2 = math.Abs(next-c2), h.lastStep, next
}

// velocity is that of the root at c2, next to the probe. The group velocity
// follows from differentiating the secular equation.
func (p *probe) velocity(c2 float64) (Velocity, bool) {
	c := math.Sqrt(c2)
	group := c - p.byLnK/(2*c*p.byC2)
	return Velocity{c, group}, !math.IsNaN(group) && !math.IsInf(group, 0)
}
