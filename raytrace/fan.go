package raytrace

import (
	"math"
	"slices"
	"sort"
	"sync"
)

const (
	degPerRad = 180 / math.Pi

	fanStep = 0.02 * degPerRad // between tabulated ray parameters, s/rad
	// Neighbouring rays are interpolated once the product of their differences
	// in ray parameter and distance is below this. The error is under 1% of it.
	bracketTolS = 0.02
	// Rays that differ by this share of p lie on the two sides of a shadow.
	shadowGap = 1e-12
)

// The families of rays.
const (
	fanP = iota
	fanUpP
	fanS
	fanUpS
	fanPcP
	fanPKP
	fanPKIKP
	fanCount
)

// A fan tabulates one family of rays from the surface down to their deepest
// point. It does not depend on the source.
type fan struct {
	shells  column
	path    column    // the shells that the rays descend; none for upgoing rays
	p       []float64 // increasing, s/rad
	descent []leg
	// toShell[i] gives each ray's leg from the surface to the top of shell i.
	toShell []func() []leg
}

// planFans sets up the families that the model has, without tracing them.
func (m *Model) planFans() {
	pShells := sync.OnceValue(func() column { return newColumn(m.knots, pSpeed, m.BottomKm()) })
	sShells := sync.OnceValue(func() column { return newColumn(m.knots, sSpeed, m.mantleBaseKm) })
	pAbove := func(depthKm float64) column { return pShells()[:pShells().countAbove(depthKm)] }
	mantle := func() column { return pAbove(m.mantleBaseKm) }
	turning := func(c column, speed func(Knot) float64) *fan {
		return m.newFan(c, c, speed, c.leastEta(), c[0].etaTop)
	}
	upgoing := func(c column, speed func(Knot) float64) *fan { return m.newFan(c, nil, speed, 0, c[0].etaTop) }
	passing := func(c column) float64 { return c.leastEta() * (1 - shadowGap) }

	m.fans[fanP] = sync.OnceValue(func() *fan { return turning(mantle(), pSpeed) })
	m.fans[fanUpP] = sync.OnceValue(func() *fan { return upgoing(mantle(), pSpeed) })
	m.fans[fanS] = sync.OnceValue(func() *fan { return turning(sShells(), sSpeed) })
	m.fans[fanUpS] = sync.OnceValue(func() *fan { return upgoing(sShells(), sSpeed) })
	if m.mantleBaseKm == m.BottomKm() && m.knots[len(m.knots)-1].VsKmS != 0 {
		return
	}
	m.fans[fanPcP] = sync.OnceValue(func() *fan { return m.newFan(mantle(), mantle(), pSpeed, 0, mantle().leastEta()) })
	// through gives the rays that pass topKm and turn above bottomKm.
	through := func(topKm, bottomKm float64) func() *fan {
		if topKm == bottomKm {
			return nil
		}
		return sync.OnceValue(func() *fan {
			over, all := pAbove(topKm), pAbove(bottomKm)
			return m.newFan(all, all, pSpeed, all.leastEta(), min(passing(over), all[len(over)].etaTop))
		})
	}
	m.fans[fanPKP] = through(m.mantleBaseKm, m.outerCoreBaseKm)
	m.fans[fanPKIKP] = through(m.outerCoreBaseKm, m.BottomKm())
}

func (m *Model) newFan(shells, path column, speed func(Knot) float64, pMin, pMax float64) *fan {
	f := &fan{shells: shells, path: path, p: m.rayParameters(speed, pMin, pMax)}
	f.descent = f.trace(path)
	f.toShell = make([]func() []leg, len(shells)+1)
	for i := range f.toShell {
		f.toShell[i] = sync.OnceValue(func() []leg { return f.trace(shells[:i]) })
	}
	return f
}

func (f *fan) trace(c column) []leg {
	legs := make([]leg, len(f.p))
	for i, p := range f.p {
		legs[i] = c.descend(p)
	}
	return legs
}

// rayParameters samples a range evenly and adds the rays that graze a knot,
// where distance has a cusp. Above a low-velocity zone it has a jump, so the
// ray that just enters the zone is added too.
func (m *Model) rayParameters(speed func(Knot) float64, pMin, pMax float64) []float64 {
	if pMin > pMax {
		return nil
	}
	ps := []float64{pMax}
	for p := pMin; p < pMax; p += max(fanStep, p/1000) {
		ps = append(ps, p)
	}
	eta := func(k Knot) float64 { return (radiusKm - k.DepthKm) / speed(k) }
	for i, knot := range m.knots {
		if p := eta(knot); p >= pMin && p <= pMax {
			ps = append(ps, p)
			if entering := p * (1 - shadowGap); entering > pMin && i+1 < len(m.knots) && eta(m.knots[i+1]) >= p {
				ps = append(ps, entering)
			}
		}
	}
	slices.Sort(ps)
	return slices.Compact(ps)
}

// A ray is a whole path from source to receiver.
type ray struct {
	p float64
	leg
}

// A curve is the travel-time curve of one phase from one source.
type curve struct {
	rays  []ray // by increasing p
	shoot func(p float64) ray
}

// An end is the source or the receiver. Its leg up to sea level counts with
// the sign: -1 where the ray is below it, 1 where above.
type end struct{ depthKm, sign float64 }

// curve joins each ray's two descents with the legs of its ends.
func (f *fan) curve(source, receiver end) curve {
	from, to := f.shells.overburden(source.depthKm), f.shells.overburden(receiver.depthKm)
	c := curve{shoot: func(p float64) ray {
		return ray{p, leg{}.plus(2, f.path.descend(p)).plus(source.sign, from.leg(p)).plus(receiver.sign, to.leg(p))}
	}}
	pMax := min(from.leastEta(), to.leastEta())
	count := sort.Search(len(f.p), func(i int) bool { return f.p[i] > pMax })
	fromShell, toShell := f.toShell[len(from.whole)](), f.toShell[len(to.whole)]()
	c.rays = make([]ray, count, count+1)
	for i, p := range f.p[:count] {
		c.rays[i] = ray{p, leg{}.plus(2, f.descent[i]).
			plus(source.sign, fromShell[i].plus(1, from.partLeg(p))).
			plus(receiver.sign, toShell[i].plus(1, to.partLeg(p)))}
	}
	if count > 0 && count < len(f.p) {
		c.rays = append(c.rays, c.shoot(pMax))
	}
	return c
}

// earliest finds the first of the curve's branches to reach a distance (rad).
func (c curve) earliest(angle float64) (first ray, found bool) {
	const roundoffRad = 1e-12 // lets the vertical ray reach the antipode
	for i := 1; i < len(c.rays); i++ {
		a, b := &c.rays[i-1], &c.rays[i]
		if (a.angle-angle)*(b.angle-angle) > 0 && math.Abs(a.angle-angle) > roundoffRad {
			continue
		}
		if r, ok := c.between(*a, *b, angle); ok && (!found || r.time < first.time) {
			first, found = r, true
		}
	}
	return first, found
}

// between finds the ray that lands between two others, unless a shadow parts
// them.
func (c curve) between(a, b ray, angle float64) (ray, bool) {
	for (b.p-a.p)*math.Abs(b.angle-a.angle) > bracketTolS {
		if mid := c.shoot((a.p + b.p) / 2); (a.angle-angle)*(mid.angle-angle) <= 0 {
			b = mid
		} else {
			a = mid
		}
	}
	span := b.angle - a.angle
	if math.Abs(span) < 1e-10 {
		return a, true
	}
	if b.p-a.p <= 2*shadowGap*b.p && math.Abs(span) > 1e-4 {
		return ray{}, false
	}
	// Cubic Hermite interpolation of time, whose slope with distance is p.
	u, slope := (angle-a.angle)/span, (b.time-a.time)/span
	bendA, bendB := a.p-slope, b.p-slope
	time := a.time + span*u*(slope+(1-u)*(bendA*(1-u)-bendB*u))
	p := slope + bendA*(1-u)*(1-3*u) + bendB*u*(3*u-2)
	return ray{min(max(p, a.p), b.p), leg{angle, time}}, true
}
