package raytrace

import (
	"math"
	"sort"
)

// Layers are split until a power law follows the linear speed to this share, or
// misses the vertical time through the shell by less than shellTolS.
const (
	shellSpeedTol = 2e-6
	shellTolS     = 1e-7
)

// A leg is the angle (rad) and time (s) that part of a ray covers.
type leg struct{ angle, time float64 }

func (a leg) plus(scale float64, b leg) leg {
	return leg{a.angle + scale*b.angle, a.time + scale*b.time}
}

// A shell is a layer in which eta = radius/speed (s/rad) is a power of the
// radius, so that the ray integrals have closed forms. A ray of parameter p is
// horizontal where eta = p.
type shell struct {
	topKm, bottomKm   float64 // depths
	etaTop, etaBottom float64
	power             float64
}

// cross follows a ray with p <= etaTop down to the shell's bottom or to its
// turning point.
func (s shell) cross(p float64) leg {
	qTop := math.Sqrt((s.etaTop - p) * (s.etaTop + p))
	if math.Abs(s.power) < 1e-7 { // eta is constant: the ray is a spiral
		logRatio := math.Log((radiusKm - s.topKm) / (radiusKm - s.bottomKm))
		qTop = max(qTop, 1e-9)
		return leg{logRatio * p / qTop, logRatio * s.etaTop * s.etaTop / qTop}
	}
	if p >= s.etaBottom {
		return leg{math.Atan2(qTop, p) / s.power, qTop / s.power}
	}
	qBottom := math.Sqrt((s.etaBottom - p) * (s.etaBottom + p))
	return leg{math.Atan2(p*(qTop-qBottom), p*p+qTop*qBottom) / s.power, (qTop - qBottom) / s.power}
}

// above returns the part of the shell above a depth.
func (s shell) above(depthKm float64) shell {
	if depthKm != s.bottomKm {
		s.etaBottom = s.etaTop * math.Pow((radiusKm-depthKm)/(radiusKm-s.topKm), s.power)
		s.bottomKm = depthKm
	}
	return s
}

// A column is a stack of shells from the surface down.
type column []shell

// newColumn splits the layers above bottomKm into shells.
func newColumn(knots []Knot, speed func(Knot) float64, bottomKm float64) column {
	var c column
	for i, bottom := range knots[1:] {
		if top := knots[i]; top.DepthKm < bottom.DepthKm && top.DepthKm < bottomKm {
			c = c.appendLayer(top.DepthKm, bottom.DepthKm, speed(top), speed(bottom))
		}
	}
	return c
}

func (c column) appendLayer(topKm, bottomKm, vTop, vBottom float64) column {
	rTop, rBottom := radiusKm-topKm, radiusKm-bottomKm
	s := shell{topKm, bottomKm, rTop / vTop, rBottom / vBottom, 1} // power 1 is a constant speed
	if rBottom > 0 && rBottom < rTop {
		s.power = math.Log(s.etaTop/s.etaBottom) / math.Log(rTop/rBottom)
	}
	midKm, vMid := (topKm+bottomKm)/2, (vTop+vBottom)/2
	miss := math.Abs((radiusKm-midKm)/s.above(midKm).etaBottom/vMid - 1)
	if !(miss > shellSpeedTol && miss*(bottomKm-topKm)/vMid > shellTolS) {
		return append(c, s)
	}
	return c.appendLayer(topKm, midKm, vTop, vMid).appendLayer(midKm, bottomKm, vMid, vBottom)
}

// descend follows a ray from the surface until it turns, is totally reflected
// or leaves the column.
func (c column) descend(p float64) leg {
	var sum leg
	for _, s := range c {
		if p > s.etaTop {
			break
		}
		sum = sum.plus(1, s.cross(p))
		if p >= s.etaBottom {
			break
		}
	}
	return sum
}

// leastEta is the largest ray parameter that passes through the whole column.
func (c column) leastEta() float64 {
	least := math.Inf(1)
	for _, s := range c {
		least = min(least, s.etaTop, s.etaBottom)
	}
	return least
}

// countAbove returns the number of shells that lie wholly above a depth.
func (c column) countAbove(depthKm float64) int {
	return sort.Search(len(c), func(i int) bool { return c[i].bottomKm > depthKm })
}

// An overburden is what lies between sea level and a point.
type overburden struct {
	whole column
	part  shell
	sign  float64 // of part: 0 if there is none, -1 if the point is above sea level
}

// overburden cuts the column at a depth. Above sea level the surface speed
// holds.
func (c column) overburden(depthKm float64) overburden {
	if depthKm < 0 {
		eta := c[0].etaTop
		return overburden{part: shell{depthKm, 0, eta * (radiusKm - depthKm) / radiusKm, eta, 1}, sign: -1}
	}
	n := c.countAbove(depthKm)
	if n == len(c) || c[n].topKm == depthKm {
		return overburden{whole: c[:n]}
	}
	return overburden{whole: c[:n], part: c[n].above(depthKm), sign: 1}
}

func (o overburden) partLeg(p float64) leg {
	if o.sign == 0 {
		return leg{}
	}
	return leg{}.plus(o.sign, o.part.cross(p))
}

func (o overburden) leg(p float64) leg { return o.whole.descend(p).plus(1, o.partLeg(p)) }

// leastEta is the largest ray parameter that joins the point to sea level.
func (o overburden) leastEta() float64 {
	if o.sign == 0 {
		return o.whole.leastEta()
	}
	return min(o.whole.leastEta(), o.part.etaTop, o.part.etaBottom)
}
