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

// A predictor computes the observed velocities for one thread.
type predictor struct {
	space        Space
	observations []Observation
	nodes        []node
	tolerance    float64
	solver       Solver
	model        Model
	predicted    []float64
}

// predict fills predicted, and reports whether the model has every observed
// mode. It also gives up at a residual of more than limit standard deviations.
//
// Each root starts from an extrapolation of those before it; the count of modes
// still decides which root is taken. Where periods are dense it strides over
// some, and interpolates them if the extrapolation proved good to the tolerance.
func (p *predictor) predict(unknowns []float64, limit float64) bool {
	p.model = p.space.appendModel(p.model[:0], unknowns)
	var path branchPath
	for i := 0; i < len(p.nodes); i++ {
		if n := &p.nodes[i]; n.first {
			path = branchPath{}
			if p.solver.Reset(p.model, n.wave, p.space.Spherical) != nil {
				return false
			}
		}
		end := p.strideEnd(i, path.last.omega*(1-path.stride))
		ahead := path
		v, found := p.advance(&ahead, &p.nodes[end])
		if end > i && (!found || ahead.miss > 3*p.tolerance) {
			end, ahead = i, path
			ahead.stride /= 2
			v, found = p.advance(&ahead, &p.nodes[end])
		}
		if !found || !p.store(&p.nodes[end], v, limit) {
			return false
		}
		for passed := (branchPath{last: ahead.last, before: path.last}); i < end; i++ {
			if !p.store(&p.nodes[i], passed.at(p.nodes[i].omega), limit) {
				return false
			}
		}
		path = ahead
	}
	return true
}

// strideEnd returns the last node from i on that is of its branch and above a
// frequency. It is i at the start of a branch, and for exact predictions.
func (p *predictor) strideEnd(i int, omega float64) int {
	if p.nodes[i].first || p.tolerance == exactTolerance {
		return i
	}
	for i+1 < len(p.nodes) && !p.nodes[i+1].first && p.nodes[i+1].omega > omega {
		i++
	}
	return i
}

// advance solves a node, adds it to the path, and adapts the stride to how well
// it was guessed.
func (p *predictor) advance(path *branchPath, n *node) (Velocity, bool) {
	const leastStride, mostStride = 0.01, 0.1
	guess := path.guess(n.omega)
	v, found := p.solver.solve(n.mode, n.omega, guess, p.tolerance)
	path.last, path.miss = branchPoint{n.omega, n.omega / v.PhaseKmS, 1 / v.GroupKmS}, math.Abs(guess/v.PhaseKmS-1)
	if math.Abs(n.omega-path.recent.omega) > leastStride*n.omega { // else rounding would rule the cubic
		path.before, path.recent = path.recent, path.last
	}
	if path.miss < p.tolerance/4 {
		path.stride = min(mostStride, 1.2*path.stride+leastStride)
	} else if path.miss > p.tolerance {
		path.stride *= 0.8
	}
	return v, found
}

func (p *predictor) store(n *node, v Velocity, limit float64) bool {
	for _, j := range n.indices {
		o := &p.observations[j]
		p.predicted[j] = v.PhaseKmS
		if o.Group {
			p.predicted[j] = v.GroupKmS
		}
		if math.Abs(p.predicted[j]-o.VelocityKmS) > limit*o.SigmaKmS {
			return false
		}
	}
	return true
}

// A branchPath is the cubic k(ω) through two roots, with their group
// slownesses for slopes.
type branchPath struct {
	last, before branchPoint
	recent       branchPoint // the next to become before
	stride       float64     // the share by which the frequency may fall in one step
	miss         float64     // of the guess that led to last, relative
}

type branchPoint struct{ omega, k, slope float64 }

func (b *branchPath) at(omega float64) Velocity {
	step, span := omega-b.last.omega, b.last.omega-b.before.omega
	per := 1 / span
	chord := (b.last.k - b.before.k) * per
	square, cube := (b.last.slope-chord)*per, (b.last.slope+b.before.slope-2*chord)*per*per
	k := b.last.k + step*(b.last.slope+step*(square+(step+span)*cube))
	return Velocity{omega / k, 1 / (b.last.slope + step*(2*square+(3*step+2*span)*cube))}
}

// guess is a phase velocity, or 0 if there is nothing to go by.
func (b *branchPath) guess(omega float64) float64 {
	switch step := omega - b.last.omega; {
	case math.Abs(step) > 0.5*b.last.omega:
		return 0
	case b.before.omega == 0 || math.Abs(step) > 10*math.Abs(b.last.omega-b.before.omega):
		return max(0, omega/(b.last.k+step*b.last.slope))
	}
	return max(0, b.at(omega).PhaseKmS)
}
