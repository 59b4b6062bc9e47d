package raytrace

import (
	"context"
	"errors"
	"math"
)

// startAtSource fixes the nodes around a point source, taking their rays as
// straight.
func (f *field) startAtSource() {
	corner, weights := f.cell(*f.source)
	slownessAt := func(i int) float64 { return math.Abs(float64(f.nodes[i].slowness)) }
	atSource := trilinear(slownessAt, f.index(corner), f.stride, weights)
	var low, high [3]int
	for axis := range corner {
		place := float64(corner[axis]) + weights[axis]
		low[axis] = max(0, int(math.Ceil(place-1.001)))
		high[axis] = min(f.count[axis]-1, int(place+1.001))
	}
	for k := low[axisZ]; k <= high[axisZ]; k++ {
		for j := low[axisY]; j <= high[axisY]; j++ {
			for i := low[axisX]; i <= high[axisX]; i++ {
				at := [3]int{i, j, k}
				tau := (atSource + slownessAt(f.index(at))) / 2
				f.fix(at, tau, tau*offset(*f.source, f.position(at), f.flat).length())
			}
		}
	}
}

// A level gives a distant wave in the 1-D earth at one depth: its time at a
// point, and a vector whose signs are those of its direction there.
type level func(p vector) (timeS float64, heading vector, arrives bool)

// An entry is a node through which a distant wave comes into the mesh.
type entry struct {
	at    [3]int
	timeS float64
}

// entries lists the two outer layers of the bottom and the sides, wherever the
// wave heads inward through them. It asks for the levels from the top down.
func (m mesh) entries(ctx context.Context, levelAt func(depthKm float64) level) ([]entry, error) {
	// inward gives the direction into the mesh of a node near one of its faces.
	inward := func(axis, i int) float64 {
		switch {
		case m.count[axis] > 1 && i >= m.count[axis]-2:
			return -1
		case m.count[axis] > 1 && i < 2 && axis != axisZ:
			return 1
		}
		return 0
	}
	var entries []entry
	for k := range m.count[axisZ] {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		wave := levelAt(m.position([3]int{0, 0, k})[axisZ])
		for j := range m.count[axisY] {
			for i := range m.count[axisX] {
				in := vector{inward(axisX, i), inward(axisY, j), inward(axisZ, k)}
				if in == (vector{}) {
					continue
				}
				timeS, heading, arrives := wave(m.position([3]int{i, j, k}))
				if arrives && max(in[0]*heading[0], in[1]*heading[1], in[2]*heading[2]) > 0 {
					entries = append(entries, entry{[3]int{i, j, k}, timeS})
				}
			}
		}
	}
	if len(entries) == 0 {
		return nil, errors.New("the wave does not reach the grid")
	}
	return entries, nil
}

func (f *field) startAtEntries(entries []entry) {
	f.startS = math.Inf(1)
	for _, e := range entries {
		f.startS = min(f.startS, e.timeS-1) // the margin keeps every key positive
	}
	for _, e := range entries {
		f.fix(e.at, e.timeS-f.startS, e.timeS-f.startS)
	}
}

// verticalSlowness is that of a ray, in s/km, from its horizontal slowness at
// the surface. It is 0 where the ray cannot be.
func (m Medium) verticalSlowness(rayParam, depthKm, floorKm float64) float64 {
	slowness := 1 / m.Earth.VpKmS(min(depthKm, floorKm-1e-9))
	level := rayParam / stretch(vector{axisZ: depthKm}, m.Flat)[axisY]
	return math.Sqrt(max(0, slowness*slowness-level*level))
}

// planeLevels gives a plane wave that passes the frame's origin at time 0.
// slowness points the way that it travels.
func (m Medium) planeLevels(slowness vector) func(depthKm float64) level {
	const stepKm = 0.01 // of the depth integral, whose error at a boundary is 0.0002 s
	rayParam := slowness.length()
	var reachedKm, delayS float64
	return func(depthKm float64) level {
		steps := math.Ceil(math.Abs(depthKm-reachedKm) / stepKm)
		for i := range int(steps) {
			thickness := (depthKm - reachedKm) / steps
			delayS += thickness * m.verticalSlowness(rayParam, reachedKm+(float64(i)+0.5)*thickness, FloorKm)
		}
		reachedKm = depthKm
		return func(p vector) (float64, vector, bool) {
			return slowness[axisX]*p[axisX] + slowness[axisY]*p[axisY] - delayS, slowness.plus(-1, vector{axisZ: 1}), true
		}
	}
}

// earthquakeLevels gives the first arrival of a phase on the sphere.
func (m Medium) earthquakeLevels(source vector, phase Phase) func(depthKm float64) level {
	const probeKm = 0.01 // the wave climbs if it gets this much deeper sooner
	return func(depthKm float64) level {
		here := &Source{model: m.Earth, depthKm: source[axisZ], receiverKm: depthKm}
		below := &Source{model: m.Earth, depthKm: source[axisZ], receiverKm: depthKm + probeKm}
		return func(p vector) (float64, vector, bool) {
			angle, heading := arc(source, p)
			r, _, arrives := here.firstRay(phase, angle)
			heading[axisZ] = -1
			if angle < steepFromDeg/degPerRad {
				deeper, _, ok := below.firstRay(phase, angle)
				if !ok || deeper.time > r.time {
					heading[axisZ] = 1
				}
			}
			return r.time, heading, arrives
		}
	}
}

// steepFromDeg is the distance from which every first arrival turns below the
// deepest mesh, so that it can only be climbing.
const steepFromDeg = 98
