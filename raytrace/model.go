package raytrace

import (
	"errors"
	"fmt"
	"slices"
	"sort"

	"seisd/seis"
)

const (
	radiusKm = seis.EarthRadiusKm

	maxKnots    = 2000
	minSpeedKmS = 0.01
	maxSpeedKmS = 25
)

// A Knot gives the wave speeds at one depth. Speeds are linear in depth between
// knots, and a depth given twice is a boundary, upper side first.
type Knot struct {
	DepthKm, VpKmS, VsKmS float64
}

// A Model is a spherically symmetric earth. It is safe for concurrent use.
type Model struct {
	knots []Knot
	// The depths of the fluid core's top and bottom. Each is the depth of the
	// last knot where the model has no such boundary.
	mantleBaseKm, outerCoreBaseKm float64
	fans                          [fanCount]func() *fan // built on first use; nil where the model has no such rays
}

// A KnotError says which knot of a model is wrong.
type KnotError struct {
	Index int // from 0
	Cause string
}

func (e *KnotError) Error() string { return fmt.Sprintf("knot %d: %s", e.Index+1, e.Cause) }

// NewModel makes a model from at most 2000 knots that start at depth 0. It may
// have low-velocity zones and may end above the earth's centre; rays that would
// pass below its end do not arrive. One run of knots with no shear speed is the
// outer core. An ocean is refused, because receivers stand on the model's top.
func NewModel(knots []Knot) (*Model, error) {
	if len(knots) < 2 || len(knots) > maxKnots {
		return nil, fmt.Errorf("a model needs 2 to %d depths, not %d", maxKnots, len(knots))
	}
	fluidZones := 0
	for i, knot := range knots {
		cause := knotFault(knots, i)
		if i > 0 && knot.VsKmS == 0 && knots[i-1].VsKmS != 0 {
			if fluidZones++; fluidZones > 1 && cause == "" {
				cause = fmt.Sprintf("a second fluid layer starts at %g km; only the outer core may be fluid", knot.DepthKm)
			}
		}
		if cause != "" {
			return nil, &KnotError{i, cause}
		}
	}
	if knots[len(knots)-1].DepthKm == 0 {
		return nil, errors.New("the model has no thickness")
	}
	return newModel(slices.Clone(knots)), nil
}

// knotFault says what is wrong with knot i, if anything.
func knotFault(knots []Knot, i int) string {
	knot := knots[i]
	switch {
	case !(knot.DepthKm >= 0 && knot.DepthKm <= radiusKm):
		return fmt.Sprintf("depth %g km is outside 0 to %g km", knot.DepthKm, radiusKm)
	case !(knot.VpKmS >= minSpeedKmS && knot.VpKmS <= maxSpeedKmS):
		return fmt.Sprintf("P speed %g is outside %g to %d km/s", knot.VpKmS, minSpeedKmS, maxSpeedKmS)
	case knot.VsKmS != 0 && !(knot.VsKmS >= minSpeedKmS && knot.VsKmS < knot.VpKmS):
		return fmt.Sprintf("S speed %g km/s must be 0 (a fluid) or from %g km/s up to the P speed, %g km/s",
			knot.VsKmS, minSpeedKmS, knot.VpKmS)
	case i == 0 && knot.DepthKm != 0:
		return fmt.Sprintf("the model starts at %g km; it must start at the surface, depth 0", knot.DepthKm)
	case knot.DepthKm == 0 && knot.VsKmS == 0:
		return "the top layer is a fluid (S speed 0), but stations stand on rock: replace the ocean by crust"
	case i == 0:
		return ""
	}
	above := knots[i-1]
	switch {
	case knot.DepthKm < above.DepthKm:
		return fmt.Sprintf("depth %g km follows %g km; depths must not decrease", knot.DepthKm, above.DepthKm)
	case (knot.VsKmS == 0) != (above.VsKmS == 0) && knot.DepthKm != above.DepthKm:
		return fmt.Sprintf("solid and fluid meet between %g and %g km; give the boundary's depth twice",
			above.DepthKm, knot.DepthKm)
	}
	return ""
}

func newModel(knots []Knot) *Model {
	for knots[1].DepthKm == 0 { // a boundary at the surface has no upper side
		knots = knots[1:]
	}
	m := &Model{knots: knots}
	m.mantleBaseKm, m.outerCoreBaseKm = m.BottomKm(), m.BottomKm()
	for i, knot := range knots[1:] {
		switch wasFluid, isFluid := knots[i].VsKmS == 0, knot.VsKmS == 0; {
		case isFluid && !wasFluid:
			m.mantleBaseKm = knot.DepthKm
		case wasFluid && !isFluid:
			m.outerCoreBaseKm = knot.DepthKm
		}
	}
	m.planFans()
	return m
}

// BottomKm returns the depth at which the model ends.
func (m *Model) BottomKm() float64 { return m.knots[len(m.knots)-1].DepthKm }

// VpKmS returns the P speed at a depth, on a boundary that of the lower side.
// Beyond the model's ends the speed stays constant.
func (m *Model) VpKmS(depthKm float64) float64 {
	below := sort.Search(len(m.knots), func(i int) bool { return m.knots[i].DepthKm > depthKm })
	switch below {
	case 0:
		return m.knots[0].VpKmS
	case len(m.knots):
		return m.knots[below-1].VpKmS
	}
	top, bottom := m.knots[below-1], m.knots[below]
	return top.VpKmS + (bottom.VpKmS-top.VpKmS)*(depthKm-top.DepthKm)/(bottom.DepthKm-top.DepthKm)
}

func pSpeed(k Knot) float64 { return k.VpKmS }
func sSpeed(k Knot) float64 { return k.VsKmS }
