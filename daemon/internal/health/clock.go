package health

import (
	"math"
	"slices"
)

// Evidence is in natural logarithms of a ratio of likelihoods. One wild
// measurement is worth about 6, so it takes three to make a change sure.
const (
	changeEvidence = 11.5
	driftEvidence  = 2.0 // that a drift needs more than a step
)

const (
	// revisable is how many of a channel's newest events a change may begin at.
	revisable = 100
	// leastPast is how many events a station's terms must rest on before a small change is believed.
	leastPast = 4
	// largestTermS is more than the earth beneath an array explains.
	largestTermS = 3.0
)

// A point is one measurement of a channel, less its event's level.
type point struct {
	*event
	delayS, variance float64
}

// A change is the start of a regime at one of a channel's points.
type change struct {
	at        int
	regime    regime
	rateScale float64 // of a drift, s a day
}

func (c change) cost() float64 {
	if c.regime == drifting {
		return changeEvidence + driftEvidence
	}
	return changeEvidence
}

// A clock holds a channel's delays, and the likeliest account of them.
type clock struct {
	points  []point
	changes []change
	present model // after all points
	base    model // after the points that no change may begin at any more
	baseAt  int
	scores  []float64 // the newest points' misses, in standard deviations
	scatter float64   // of this channel over the array's, in variance; at least 1
}

func newClock() clock { return clock{present: newModel(), base: newModel(), scatter: 1} }

// replay takes a model through some of the points, and returns their log likelihood.
func (c *clock) replay(m *model, changes []change, from, to int) (likelihood float64) {
	for at := from; at < to; at++ {
		density, _ := c.pass(m, changes, at)
		likelihood += density
	}
	return likelihood
}

func (c *clock) pass(m *model, changes []change, at int) (logDensity, score float64) {
	if i, found := slices.BinarySearchFunc(changes, at, func(c change, at int) int { return c.at - at }); found {
		m.begin(changes[i], c.points[at])
	}
	return m.learn(c.points[at])
}

// add reports whether the point has made a further change sure.
func (c *clock) add(p point) (changed bool) {
	p.variance *= c.scatter
	c.points = append(c.points, p)
	_, score := c.present.learn(p)
	c.keepScore(score)
	c.measureScatter()

	isYoungFault := false // whose start and kind later events may show better
	if c.present.isFaulty() {
		age := len(c.points) - c.changes[len(c.changes)-1].at
		isYoungFault = age < revisable && (age <= 8 || age%5 == 0)
	}
	if !isYoungFault && !c.isSuspect() {
		return false
	}
	before := len(c.changes)
	c.explain()
	return len(c.changes) > before
}

func (c *clock) keepScore(score float64) {
	const kept = 40
	c.scores = append(c.scores[max(0, len(c.scores)-kept+1):], score)
}

// measureScatter goes by the differences between neighbours, which a fault hardly changes.
func (c *clock) measureScatter() {
	const (
		every        = 4
		priorEvents  = 8
		usualMedian  = 0.954 // of the difference of two unit normal values, in size
		largestScore = 6
	)
	if len(c.points)%every != 0 || len(c.scores) < priorEvents {
		return
	}
	steps := make([]float64, len(c.scores)-1)
	for i := range steps {
		steps[i] = min(math.Abs(c.scores[i+1]-c.scores[i]), largestScore)
	}
	slices.Sort(steps)
	ratio, n := steps[len(steps)/2]/usualMedian, float64(len(steps))
	// The scores were scaled by earlier estimates, so this only moves part of the way.
	c.scatter = max(1, c.scatter*math.Pow(ratio*ratio, every/(n+priorEvents)*2))
}

// isSuspect is a quick test for newest points that miss to one side.
func (c *clock) isSuspect() bool {
	const largestScore, enough = 3, 3.3
	sum := 0.0
	for count := 1; count <= len(c.scores); count++ {
		sum += min(max(c.scores[len(c.scores)-count], -largestScore), largestScore)
		if sum*sum > enough*enough*float64(count) {
			return true
		}
	}
	return false
}

// explain weighs the present account against those with one more change, and
// those in which the last fault has another start or kind.
func (c *clock) explain() {
	if from := len(c.points) - revisable; from > c.baseAt {
		c.replay(&c.base, c.changes, c.baseAt, from)
		c.baseAt = from
	}
	kept := c.changes
	next, gained, likelihood := c.bestChange(kept, sound, stepped, drifting)
	gained -= likelihood
	if last := len(kept) - 1; c.present.isFaulty() && kept[last].at >= c.baseAt {
		other, value, _ := c.bestChange(kept[:last], stepped, drifting)
		if value += kept[last].cost() - likelihood; value > gained {
			kept, next, gained = kept[:last], other, value
		}
	}
	if gained <= 0 {
		return
	}
	c.adopt(kept, next)
	if len(kept) == 0 && next.at < leastPast && math.Abs(c.present.mean[errorAt]) < largestTermS &&
		(next.regime == stepped || len(c.points) < 3*leastPast) {
		c.adopt(nil, change{at: next.at, regime: restarted}) // the first few may be the ones that are wrong
	}
}

func (c *clock) adopt(kept []change, next change) {
	c.changes, c.present, c.scores = append(slices.Clip(kept), next), c.base, nil
	for at := c.baseAt; at < len(c.points); at++ {
		if _, score := c.pass(&c.present, c.changes, at); at >= next.at {
			c.keepScore(score)
		}
	}
}

// bestChange returns the best change to follow the given ones, the log
// likelihood with it less its cost, and the log likelihood without it.
func (c *clock) bestChange(changes []change, regimes ...regime) (best change, value, without float64) {
	const allTried = 12 // of the newest points; of the older, every third and those near the last change
	first, near, count := c.baseAt, -1, len(c.points)
	if len(changes) > 0 {
		first = max(first, changes[len(changes)-1].at+1)
	}
	if len(c.changes) > 0 {
		near = c.changes[len(c.changes)-1].at
	}
	m, newest := c.base, c.points[count-1]
	value, without = math.Inf(-1), c.replay(&m, changes, c.baseAt, first)
	for at := first; at < count; at++ {
		for _, regime := range regimes {
			if at == count-1 || regime == sound && !m.isFaulty() || at < count-allTried && at%3 != 0 && (at < near-3 || at > near+3) {
				continue
			}
			trial, candidate := m, change{at: at, regime: regime}
			if regime == drifting {
				grownS := math.Abs(newest.delayS - m.terms(&newest.arrival) - m.mean[errorAt])
				candidate.rateScale = max(grownS, 0.5) / max(newest.day-c.points[max(at-1, 0)].day, 0.01)
			}
			if v := without + c.replay(&trial, []change{candidate}, at, count) - candidate.cost(); v > value {
				best, value = candidate, v
			}
		}
		without += c.replay(&m, nil, at, at+1)
	}
	return best, value, without
}

// before returns the model as it was before a point that a change may begin at.
func (c *clock) before(at int) *model {
	m := c.base
	c.replay(&m, c.changes, c.baseAt, at)
	return &m
}
