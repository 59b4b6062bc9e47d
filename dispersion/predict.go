package dispersion

import (
	"cmp"
	"math"
	"slices"
)

// A node is one root that a model must yield, and the observations of it.
type node struct {
	wave    Wave
	mode    int
	omega   float64
	first   bool  // of its branch, which is one wave and mode
	indices []int // into the observations
}

// newNodes orders the roots by branch, and from short periods to long.
func newNodes(observations []Observation) []node {
	order := make([]int, len(observations))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := observations[i], observations[j]
		return cmp.Or(cmp.Compare(a.Wave, b.Wave), cmp.Compare(a.Mode, b.Mode), cmp.Compare(a.PeriodS, b.PeriodS))
	})
	var nodes []node
	for _, i := range order {
		o := observations[i]
		next := node{wave: o.Wave, mode: o.Mode, omega: 2 * math.Pi / o.PeriodS, first: true, indices: []int{i}}
		if len(nodes) > 0 {
			last := &nodes[len(nodes)-1]
			next.first = last.wave != next.wave || last.mode != next.mode
			if !next.first && last.omega == next.omega {
				last.indices = append(last.indices, i)
				continue
			}
		}
		nodes = append(nodes, next)
	}
	return nodes
}

// A branch is the nodes of one wave and mode.
type branch struct {
	nodes   []node
	anchors []int // the nodes that are solved first: the two ends, and about one an octave
}

func newBranches(nodes []node) (branches []branch) {
	const widest = 0.75 // between anchors, in the log of frequency
	for len(nodes) > 0 {
		end := 1
		for end < len(nodes) && !nodes[end].first {
			end++
		}
		b := branch{nodes: nodes[:end], anchors: []int{0}}
		width := math.Log(nodes[0].omega / nodes[end-1].omega)
		for i, gaps := 1.0, math.Ceil(width/widest); i < gaps; i++ {
			b.anchors = append(b.anchors, b.nearest(0, end-1, nodes[0].omega*math.Exp(-width*i/gaps)))
		}
		b.anchors = slices.Compact(append(b.anchors, end-1))
		branches, nodes = append(branches, b), nodes[end:]
	}
	return branches
}

// nearest returns the node from first to last that is nearest a frequency.
func (b *branch) nearest(first, last int, omega float64) int {
	for first < last {
		if i := (first + last) / 2; b.nodes[i].omega+b.nodes[i+1].omega > 2*omega {
			first = i + 1
		} else {
			last = i
		}
	}
	return first
}

// A predictor computes the observed velocities for one thread.
type predictor struct {
	space        Space
	observations []Observation
	branches     []branch
	tolerance    float64
	solver       Solver
	model        Model
	predicted    []float64

	limit        float64       // on a residual, in standard deviations
	points       []branchPoint // of the current branch's nodes
	gaps, halves []gap
	hunts        []hunt
}

// A gap is the unsolved nodes between two solved ones.
type gap struct {
	first, last int      // solved
	middle      int      // the next to solve
	guess       Velocity // of the middle
}

// predict fills predicted, and reports whether the model has every observed
// mode. It also gives up at a residual of more than limit standard deviations.
func (p *predictor) predict(unknowns []float64, limit float64) bool {
	p.model, p.limit = p.space.appendModel(p.model[:0], unknowns), limit
	for i := range p.branches {
		b := &p.branches[i]
		if p.solver.Reset(p.model, b.nodes[0].wave, p.space.Spherical) != nil || !p.solveAnchors(b) {
			return false
		}
		for len(p.gaps) > 0 {
			if !p.halveGaps(b) {
				return false
			}
		}
	}
	return true
}

func (p *predictor) solveAnchors(b *branch) bool {
	p.hunts, p.gaps = p.hunts[:len(b.anchors)], p.gaps[:0]
	for i, anchor := range b.anchors {
		n, guess := &b.nodes[anchor], 0.0
		if i > 0 { // the mode is followed from the first, as Solver.begin understands it
			guess = p.solver.firstGuess(n.mode, n.omega)
			p.gaps = appendGap(p.gaps, b.anchors[i-1], anchor)
		}
		p.solver.begin(&p.hunts[i], n.mode, n.omega, guess, p.tolerance)
	}
	p.solver.finish(p.hunts, p.tolerance)
	for i, anchor := range b.anchors {
		if !p.keep(b, anchor, &p.hunts[i]) {
			return false
		}
	}
	return true
}

func appendGap(gaps []gap, first, last int) []gap {
	if last-first < 2 {
		return gaps
	}
	return append(gaps, gap{first: first, last: last})
}

// halveGaps solves the middle of every gap. Each root starts from the cubic
// through the gap's ends; the count of modes still decides which root is taken.
// Where the cubic proved good, the rest of the gap is interpolated.
func (p *predictor) halveGaps(b *branch) bool {
	p.hunts, p.halves = p.hunts[:len(p.gaps)], p.halves[:0]
	for i := range p.gaps {
		g := &p.gaps[i]
		first, last := p.points[g.first], p.points[g.last]
		g.middle = b.nearest(g.first+1, g.last-1, math.Sqrt(first.omega*last.omega))
		n, path := &b.nodes[g.middle], newCubic(first, last)
		g.guess = path.at(n.omega)
		p.solver.begin(&p.hunts[i], n.mode, n.omega, max(0, g.guess.PhaseKmS), p.tolerance)
	}
	p.solver.finish(p.hunts, p.tolerance)
	for i := range p.gaps {
		g := &p.gaps[i]
		if !p.keep(b, g.middle, &p.hunts[i]) {
			return false
		}
		if !p.isSmooth(g, p.hunts[i].root) {
			p.halves = appendGap(appendGap(p.halves, g.first, g.middle), g.middle, g.last)
		} else if !p.interpolate(b, g.first, g.middle) || !p.interpolate(b, g.middle, g.last) {
			return false
		}
	}
	p.gaps, p.halves = p.halves, p.gaps
	return true
}

// isSmooth estimates, from how far the guess missed the middle, the error in
// group velocity of cubics on either side of it.
func (p *predictor) isSmooth(g *gap, root Velocity) bool {
	const widest = 0.3 // share of the middle's frequency: a wider gap could pass by chance
	middle := p.points[g.middle].omega
	span := p.points[g.first].omega - p.points[g.last].omega
	if p.tolerance == exactTolerance || span > widest*middle {
		return false
	}
	// A cubic errs by A t²(1-t)² at the share t of its span. The slope of that
	// peaks at 0.19 A/span, and goes with the cube of the span.
	t := (middle - p.points[g.last].omega) / span
	larger := max(t, 1-t)
	allowed := p.tolerance / (larger * larger * larger)
	return 0.19*math.Abs(g.guess.PhaseKmS-root.PhaseKmS)*middle < allowed*root.PhaseKmS*span*t*t*(1-t)*(1-t) &&
		math.Abs(g.guess.GroupKmS-root.GroupKmS) < allowed*root.GroupKmS
}

func (p *predictor) interpolate(b *branch, first, last int) bool {
	path := newCubic(p.points[first], p.points[last])
	for i := first + 1; i < last; i++ {
		if !p.store(&b.nodes[i], path.at(b.nodes[i].omega)) {
			return false
		}
	}
	return true
}

func (p *predictor) keep(b *branch, i int, h *hunt) bool {
	p.points[i] = branchPoint{h.omega, h.omega / h.root.PhaseKmS, 1 / h.root.GroupKmS}
	return h.found && p.store(&b.nodes[i], h.root)
}

func (p *predictor) store(n *node, v Velocity) bool {
	for _, j := range n.indices {
		o := &p.observations[j]
		p.predicted[j] = v.PhaseKmS
		if o.Group {
			p.predicted[j] = v.GroupKmS
		}
		if math.Abs(p.predicted[j]-o.VelocityKmS) > p.limit*o.SigmaKmS {
			return false
		}
	}
	return true
}

// A branchPoint is a root as wavenumber and group slowness.
type branchPoint struct{ omega, k, slope float64 }

// A cubic is k(ω) through two roots, with their group slownesses for slopes.
type cubic struct {
	branchPoint
	square, cube float64
}

func newCubic(from, to branchPoint) cubic {
	per := 1 / (to.omega - from.omega)
	chord := (to.k - from.k) * per
	return cubic{from, (3*chord - 2*from.slope - to.slope) * per, (from.slope + to.slope - 2*chord) * per * per}
}

func (c *cubic) at(omega float64) Velocity {
	step := omega - c.omega
	k := c.k + step*(c.slope+step*(c.square+step*c.cube))
	return Velocity{omega / k, 1 / (c.slope + step*(2*c.square+3*step*c.cube))}
}
