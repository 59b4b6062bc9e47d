package health

import "math"

// The unknowns of a channel. Its terms are a constant, a plane over the
// slowness vector, and bumps on that plane, so that a delay from a new direction
// is known to be uncertain.
const (
	bumps     = 14
	termCount = 3 + bumps

	swarmAt  = termCount     // what consecutive events from one place share
	errorAt  = termCount + 1 // of the clock, at the last event
	rateAt   = termCount + 2 // of that error, a day
	unknowns = termCount + 3
)

// What is expected of a station before it has recorded: standard deviations, s.
const (
	constantS = 0.7
	planeS    = 0.2 // at the usual slowness
	bumpsS    = 0.2 // together
	swarmS    = 0.07

	usualSlowness = 7.0 // s/deg
	bumpWidth     = 3.0
	swarmWidth    = 0.5
	// strayShare of the measurements are on a wrong cycle, or are of noise.
	strayShare = 0.02
)

// An arrival is an event as the models see it.
type arrival struct {
	day         float64 // since 1970
	east, north float64 // slowness, s/deg
	weights     [termCount]float64
}

// bumpCentres lie at vertical incidence and on two rings.
var bumpCentres = func() (centres [bumps][2]float64) {
	for i := 1; i < bumps; i++ {
		radius, turns := 4.3, float64(i)/5
		if i > 5 {
			radius, turns = 8, float64(i)/8
		}
		sin, cos := math.Sincos(2 * math.Pi * turns)
		centres[i] = [2]float64{radius * sin, radius * cos}
	}
	return centres
}()

// newArrival scales the weights so that each term has unit variance beforehand.
func newArrival(day, east, north float64) arrival {
	a := arrival{day, east, north, [termCount]float64{constantS, planeS * east / usualSlowness, planeS * north / usualSlowness}}
	squares := 1e-12
	for i, centre := range bumpCentres {
		apart := math.Hypot(east-centre[0], north-centre[1]) / bumpWidth
		a.weights[3+i] = math.Exp(-apart * apart / 2)
		squares += a.weights[3+i] * a.weights[3+i]
	}
	for i := range bumps {
		a.weights[3+i] *= bumpsS / math.Sqrt(squares)
	}
	return a
}

// A regime is how a clock behaves from one change to the next.
type regime int

const (
	sound regime = iota
	stepped
	drifting
	// restarted forgets a past that was too short to trust. The clock is then sound.
	restarted
)

// A model is a Kalman filter of one channel's unknowns. It is a plain value, so
// that a copy can try another account of the same events.
type model struct {
	mean       [unknowns]float64
	covariance [unknowns][unknowns]float64
	regime     regime
	last       *arrival
}

func newModel() (m model) {
	for i := range termCount {
		m.covariance[i][i] = 1
	}
	return m
}

func (m *model) isFaulty() bool { return m.regime == stepped || m.regime == drifting }

// terms is the delay that a sound clock would show.
func (m *model) terms(a *arrival) (delayS float64) {
	for i, weight := range &a.weights {
		delayS += weight * m.mean[i]
	}
	return delayS
}

// forget makes an unknown 0, with a new uncertainty.
func (m *model) forget(at int, deviation float64) {
	for i := range unknowns {
		m.covariance[at][i], m.covariance[i][at] = 0, 0
	}
	m.mean[at], m.covariance[at][at] = 0, deviation*deviation
}

// drift carries the clock's error forward.
func (m *model) drift(days float64) {
	m.mean[errorAt] += days * m.mean[rateAt]
	for i := range unknowns {
		m.covariance[errorAt][i] += days * m.covariance[rateAt][i]
	}
	for i := range unknowns {
		m.covariance[i][errorAt] += days * m.covariance[i][rateAt]
	}
}

// moveTo prepares for an event. A second call with the same one changes nothing.
func (m *model) moveTo(a *arrival) {
	if m.last == nil || math.Hypot(a.east-m.last.east, a.north-m.last.north) > swarmWidth {
		m.forget(swarmAt, swarmS)
	}
	if m.regime == drifting && m.last != nil {
		m.drift(a.day - m.last.day)
	}
	m.last = a
}

// begin starts a regime just before a point. A new unknown is given about the
// size that the data suggest, which stands in for a prior with heavy tails.
func (m *model) begin(c change, p point) {
	gapDays := 0.0
	if m.last != nil {
		gapDays = p.day - m.last.day
	}
	m.moveTo(&p.arrival)
	switch c.regime {
	case sound:
		m.forget(errorAt, 0)
		m.forget(rateAt, 0)
	case stepped:
		m.forget(errorAt, max(1, math.Abs(p.delayS-m.terms(&p.arrival))))
		m.forget(rateAt, 0)
	case drifting: // from some time in the gap
		m.forget(rateAt, c.rateScale)
		m.drift(gapDays / 2)
		m.covariance[errorAt][errorAt] += c.rateScale * c.rateScale * gapDays * gapDays / 12
	case restarted:
		*m = newModel()
		m.covariance[0][0] = max(1, p.delayS*p.delayS/(constantS*constantS))
	}
	m.regime = c.regime
}

// predict returns the delay expected of an event, its variance, and its covariance with the unknowns.
func (m *model) predict(a *arrival) (delayS, variance float64, shared [unknowns]float64) {
	m.moveTo(a)
	for i := range shared {
		row := &m.covariance[i]
		sum := row[swarmAt] + row[errorAt]
		for j, weight := range &a.weights {
			sum += weight * row[j]
		}
		shared[i] = sum
	}
	variance = shared[swarmAt] + shared[errorAt]
	for i, weight := range &a.weights {
		variance += weight * shared[i]
	}
	return m.terms(a) + m.mean[swarmAt] + m.mean[errorAt], max(variance, 0), shared
}

// learn takes in a point as far as it is likely to be no stray (the
// probabilistic data association of Bar-Shalom and Tse 1975). It returns the
// log of the point's density, and its miss in standard deviations.
func (m *model) learn(p point) (logDensity, score float64) {
	expected, variance, shared := m.predict(&p.arrival)
	miss, variance := p.delayS-expected, variance+p.variance
	squared := miss * miss / variance
	regular := (1 - strayShare) * math.Exp(-squared/2) / math.Sqrt(2*math.Pi*variance)
	stray := strayShare / (math.Pi * (1 + miss*miss)) // Cauchy, with a scale of 1 s
	trust := regular / (regular + stray)
	shrink := trust * (1 - (1-trust)*squared) / variance
	for i, first := range shared {
		m.mean[i] += trust * miss / variance * first
		row, factor := &m.covariance[i], shrink*first
		for j, second := range &shared {
			row[j] -= factor * second
		}
	}
	return math.Log(regular + stray), miss / math.Sqrt(variance)
}
