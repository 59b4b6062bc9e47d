package raytrace

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"sort"
)

const (
	// anomalyReach is how many sigmas from its centre an anomaly is taken to
	// end. It is a thousandth of its peak there.
	anomalyReach = 3.7

	// FloorKm is the depth below which a plane wave meets no structure of the
	// 1-D earth: it comes from a half-space of the speed just above.
	FloorKm = 660

	maxAnomalies = 100
)

// An Anomaly multiplies the P speed by 1 + Amplitude·exp(-a²/2Long² - b²/2Short²),
// where a is the distance from its centre along the long axis and b that along
// the short one. The long axis deepens towards +x by DipDeg.
type Anomaly struct {
	Amplitude       float64 // 0.12 is 12% fast
	XKm, DepthKm    float64
	LongKm, ShortKm float64 // standard deviations
	DipDeg          float64
	// StrikeKm, if positive, is a third standard deviation, along y from the
	// line. Otherwise the anomaly is the same at every y.
	StrikeKm float64
}

// Check refuses an anomaly that cannot be computed.
func (a Anomaly) Check() error {
	switch {
	case !(a.Amplitude >= -0.5 && a.Amplitude <= 1):
		return fmt.Errorf("amplitude %g is outside -0.5 to 1; it is a fraction, so 0.12 is 12%% fast", a.Amplitude)
	case !(math.Abs(a.XKm) <= 10000):
		return fmt.Errorf("x %g km is outside ±10000 km", a.XKm)
	case !(a.DepthKm >= 0 && a.DepthKm <= 1000):
		return fmt.Errorf("depth %g km is outside 0 to 1000 km", a.DepthKm)
	case !(min(a.LongKm, a.ShortKm) >= 0.1 && max(a.LongKm, a.ShortKm) <= 400):
		return fmt.Errorf("widths %g and %g km must be from 0.1 to 400 km", a.LongKm, a.ShortKm)
	case !(math.Abs(a.DipDeg) <= 360):
		return fmt.Errorf("dip %g° is outside ±360°", a.DipDeg)
	case !(a.StrikeKm >= 0):
		return fmt.Errorf("width along strike %g km is negative", a.StrikeKm)
	}
	return nil
}

// Extent returns the corners of the part of the section y = 0 outside which
// the anomaly is under a thousandth of its peak.
func (a Anomaly) Extent(flat bool) (low, high Point) {
	sin, cos := math.Sincos(a.DipDeg / degPerRad)
	wide := anomalyReach * math.Hypot(a.LongKm*cos, a.ShortKm*sin)
	tall := anomalyReach * math.Hypot(a.LongKm*sin, a.ShortKm*cos)
	if !flat {
		wide /= 1 - a.DepthKm/radiusKm
	}
	return Point{a.XKm - wide, 0, max(0, a.DepthKm-tall)}, Point{a.XKm + wide, 0, a.DepthKm + tall}
}

// scale multiplies speeds at x = p.x + i·stepKm by the anomaly's factor.
func (a Anomaly) scale(speeds []float64, p vector, stepKm float64, flat bool) {
	amplitude := a.Amplitude
	if a.StrikeKm > 0 {
		across := p[axisY] * stretch(p, flat)[axisY] / a.StrikeKm
		amplitude *= math.Exp(-across * across / 2)
	}
	sin, cos := math.Sincos(a.DipDeg / degPerRad)
	perLong, perShort := 1/a.LongKm, 1/a.ShortKm
	// On the sphere the shape is true in the plane, not in longitude and depth.
	spoke, turn := cmplx.Rect(radiusKm-p[axisZ], (p[axisX]-a.XKm)/radiusKm), cmplx.Rect(1, stepKm/radiusKm)
	for i := range speeds {
		right, down := p[axisX]+float64(i)*stepKm-a.XKm, p[axisZ]-a.DepthKm
		if !flat {
			right, down = imag(spoke), radiusKm-a.DepthKm-real(spoke)
			spoke *= turn
		}
		long, short := (right*cos+down*sin)*perLong, (down*cos-right*sin)*perShort
		if squared := long*long + short*short; squared < 40 { // beyond, under 1e-8
			speeds[i] *= 1 + amplitude*math.Exp(-squared/2)
		}
	}
}

// A VelocityGrid gives P speeds at the nodes of a rectilinear grid, and by
// linear interpolation between them. With one YKm it is a section that holds at
// every y.
type VelocityGrid struct {
	XKm, YKm, DepthKm []float64 // each increasing
	VpKmS             []float64 // x varies fastest, then y
}

func (g *VelocityGrid) axes() [3][]float64 { return [3][]float64{g.XKm, g.YKm, g.DepthKm} }

func (g *VelocityGrid) check() error {
	if len(g.XKm) < 2 || len(g.YKm) < 1 || len(g.DepthKm) < 2 || len(g.VpKmS) != len(g.XKm)*len(g.YKm)*len(g.DepthKm) {
		return errors.New("a velocity grid needs two or more x and depths, and a speed at every node")
	}
	for _, axis := range g.axes() {
		for i, km := range axis {
			if !(math.Abs(km) <= 10000) || i > 0 && km <= axis[i-1] {
				return errors.New("the velocity grid's coordinates must increase, within ±10000 km")
			}
		}
	}
	for _, speed := range g.VpKmS {
		if !(speed >= minSpeedKmS && speed <= 100) {
			return fmt.Errorf("the velocity grid's speed %g is outside %g to 100 km/s", speed, minSpeedKmS)
		}
	}
	return nil
}

func (g *VelocityGrid) extent() (b box) {
	for axis, nodes := range g.axes() {
		b.low[axis], b.high[axis] = nodes[0], nodes[len(nodes)-1]
	}
	return b
}

// overwrite sets the speeds at x = p.x + i·stepKm that lie within the grid.
func (g *VelocityGrid) overwrite(speeds []float64, p vector, stepKm float64) {
	const slackKm = 1e-6
	isOutside := func(nodes []float64, km float64) bool {
		return km < nodes[0]-slackKm || km > nodes[len(nodes)-1]+slackKm
	}
	var row int
	var steps [3]int
	var weights vector
	stride := len(g.XKm)
	for axis := axisY; axis <= axisZ; axis++ {
		nodes := g.axes()[axis]
		if len(nodes) > 1 {
			if isOutside(nodes, p[axis]) {
				return
			}
			i := min(max(sort.SearchFloat64s(nodes, p[axis])-1, 0), len(nodes)-2)
			row, steps[axis], weights[axis] = row+i*stride, stride, (p[axis]-nodes[i])/(nodes[i+1]-nodes[i])
		}
		stride *= len(nodes)
	}
	inColumn := func(column int) float64 {
		top, bottom := g.VpKmS[row+column:], g.VpKmS[row+column+steps[axisZ]:]
		return mix(mix(top[0], top[steps[axisY]], weights[axisY]), mix(bottom[0], bottom[steps[axisY]], weights[axisY]), weights[axisZ])
	}
	column := 0
	for i := range speeds {
		xKm := p[axisX] + float64(i)*stepKm
		if isOutside(g.XKm, xKm) {
			continue
		}
		for column > 0 && xKm < g.XKm[column] {
			column--
		}
		for column < len(g.XKm)-2 && xKm > g.XKm[column+1] {
			column++
		}
		speeds[i] = mix(inColumn(column), inColumn(column+1), (xKm-g.XKm[column])/(g.XKm[column+1]-g.XKm[column]))
	}
}

func mix(a, b, weight float64) float64 { return a + weight*(b-a) }

// trilinear interpolates in the cell whose first corner has the given index.
func trilinear(value func(index int) float64, first int, steps [3]int, weights vector) float64 {
	alongX := func(i int) float64 { return mix(value(i), value(i+steps[axisX]), weights[axisX]) }
	alongY := func(i int) float64 { return mix(alongX(i), alongX(i+steps[axisY]), weights[axisY]) }
	return mix(alongY(first), alongY(first+steps[axisZ]), weights[axisZ])
}

// A Medium is the earth beneath an array.
type Medium struct {
	Earth *Model
	// Flat takes the frame as Cartesian and the earth's depths as they stand.
	Flat bool
	// Grid, unless nil, replaces Earth's speeds within its extent.
	Grid      *VelocityGrid
	Anomalies []Anomaly
}

// Check refuses a medium that cannot be computed.
func (m Medium) Check() error {
	if m.Earth == nil {
		return errors.New("the medium has no 1-D earth")
	}
	if len(m.Anomalies) > maxAnomalies {
		return fmt.Errorf("%d anomalies are more than the limit of %d", len(m.Anomalies), maxAnomalies)
	}
	for _, anomaly := range m.Anomalies {
		if err := anomaly.Check(); err != nil {
			return fmt.Errorf("anomaly: %w", err)
		}
	}
	if m.Grid != nil {
		return m.Grid.check()
	}
	return nil
}

// Reference returns the medium with its 1-D earth alone.
func (m Medium) Reference() Medium { return Medium{Earth: m.Earth, Flat: m.Flat} }

// Perturb turns speeds of the 1-D earth, at first and every stepKm from there
// along x, into the medium's.
func (m Medium) Perturb(speedsKmS []float64, first Point, stepKm float64) {
	if m.Grid != nil {
		m.Grid.overwrite(speedsKmS, first.vector(), stepKm)
	}
	for _, anomaly := range m.Anomalies {
		anomaly.scale(speedsKmS, first.vector(), stepKm, m.Flat)
	}
}

// meanSlowness averages the P slowness between two depths, where the speed at
// floorKm holds below it.
func (m *Model) meanSlowness(topKm, bottomKm, floorKm float64) float64 {
	sum, from := 0.0, topKm
	piece := func(to float64) {
		if to = min(to, bottomKm); to > from {
			sum += (to - from) / m.VpKmS(min((from+to)/2, floorKm-1e-9))
			from = to
		}
	}
	for _, knot := range m.knots {
		piece(knot.DepthKm)
	}
	piece(bottomKm)
	return sum / (bottomKm - topKm)
}
