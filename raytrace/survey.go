package raytrace

import (
	"fmt"
	"math"
	"slices"
)

const (
	// An earthquake nearer than this to a receiver is put inside the mesh.
	localDeg = 10
	// marginKm is the room around the rays of the 1-D earth, for the true ones
	// to bend into; structure within detourKm of them is included too.
	marginKm, detourKm = 40, 150
	// A ray that is nearly level enters by a side, this far from its receiver.
	maxReachKm = 1500

	// Default meshes have about this many nodes, unless they would be finer
	// than finestKm.
	sectionNodes, volumeNodes = 1e6, 3e6
	finestKm                  = 0.25
)

// A survey is how one wave is to be marched: from source or from levels.
type survey struct {
	medium  Medium
	box     box
	section bool
	source  *vector
	levels  func(depthKm float64) level
	floorKm float64 // below which the 1-D earth is uniform
	shiftS  float64 // added to every time
}

func planSurvey(medium Medium, wave Wave, receivers []Point) (*survey, error) {
	s := &survey{medium: medium, box: box{receivers[0].vector(), receivers[0].vector()}, floorKm: math.Inf(1)}
	for _, receiver := range receivers {
		s.box.include(receiver.vector())
	}
	s.section = s.box.low[axisY] == 0 && s.box.high[axisY] == 0 && (medium.Grid == nil || len(medium.Grid.YKm) == 1)
	if wave.Source == nil {
		return s, s.planPlaneWave(vector{axisX: -wave.RayParamSPerKm})
	}
	source := wave.Source.vector()
	s.section = s.section && source[axisY] == 0
	distancesDeg := make([]float64, len(receivers))
	for i, receiver := range receivers {
		angle, _ := arc(source, receiver.vector())
		distancesDeg[i] = angle * degPerRad
	}
	if medium.Flat && !wave.Distant || slices.Min(distancesDeg) < localDeg {
		s.planPointSource(source)
		return s, nil
	}
	return s, s.planEarthquake(source, receivers, distancesDeg)
}

func (s *survey) planPointSource(source vector) {
	s.source = &source
	s.box.include(source)
	if grid := s.medium.Grid; grid != nil {
		extent := grid.extent()
		if len(grid.YKm) == 1 {
			extent.low[axisY], extent.high[axisY] = s.box.low[axisY], s.box.high[axisY]
		}
		if extent.holds(s.box.low) && extent.holds(s.box.high) && (s.section || len(grid.YKm) > 1) {
			s.box = extent
			return
		}
	}
	// First arrivals dive, to less than a quarter of the distance.
	span := s.box.high.plus(-1, s.box.low)
	s.box.high[axisZ] = min(s.box.high[axisZ]+math.Hypot(span[axisX], span[axisY])/4, s.deepestKm())
	s.box.high[axisZ] = max(s.box.high[axisZ], source[axisZ], min(s.structureBottomKm(), s.box.high[axisZ]+detourKm))
	s.surround(min(marginKm, max(5, span.length()/4)))
}

func (s *survey) planPlaneWave(slowness vector) error {
	s.floorKm = FloorKm
	rayParam := slowness.length()
	bottomKm := s.structureBottomKm()
	if limit := s.medium.MaxRayParam(bottomKm + marginKm/4); !(rayParam <= limit) {
		return fmt.Errorf("a plane wave of ray parameter %.5g s/km turns above the bottom of the structure; the limit here is %.4f s/km",
			rayParam, limit)
	}
	reachKm := s.medium.reachKm(rayParam, bottomKm)
	stations := s.box
	s.box.high[axisZ] = bottomKm
	if rayParam > 0 {
		s.box.include(stations.low.plus(-reachKm/rayParam, slowness))
		s.box.include(stations.high.plus(-reachKm/rayParam, slowness))
	}
	s.surround(marginKm)
	s.levels = s.medium.planeLevels(slowness)
	return nil
}

func (s *survey) planEarthquake(source vector, receivers []Point, distancesDeg []float64) error {
	quake, err := s.medium.Earth.Source(source[axisZ])
	if err != nil {
		return err
	}
	phase := quake.ArrayPhase(distancesDeg)
	if s.medium.Flat {
		middle := s.box.low.plus(0.5, s.box.high.plus(-1, s.box.low))
		angle, away := arc(source, middle)
		arrival, err := quake.Arrival(phase, angle*degPerRad)
		if err != nil {
			return err
		}
		slowness := vector{}.plus(arrival.RayParamSPerDeg*degPerRad/radiusKm, away)
		s.shiftS = arrival.TimeS - slowness[axisX]*middle[axisX] - slowness[axisY]*middle[axisY]
		return s.planPlaneWave(slowness)
	}
	bottomKm := min(s.structureBottomKm(), s.deepestKm())
	for i, receiver := range receivers {
		arrival, err := quake.Arrival(phase, distancesDeg[i])
		if err != nil {
			return err
		}
		_, away := arc(source, receiver.vector())
		reachKm := s.medium.reachKm(arrival.RayParamSPerDeg*degPerRad/radiusKm, bottomKm)
		reachKm = min(reachKm, distancesDeg[i]/degPerRad*radiusKm/2) // the source stays outside
		s.box.include(receiver.vector().plus(-reachKm, away))
	}
	s.box.high[axisZ] = bottomKm
	s.surround(marginKm)
	s.levels = s.medium.earthquakeLevels(source, phase)
	return nil
}

// MaxRayParam returns the largest ray parameter, in s/km, of a plane wave that
// climbs from a depth to the surface and is never within 8° of level.
func (m Medium) MaxRayParam(depthKm float64) float64 {
	apparent := func(km, speed float64) float64 { return speed / stretch(vector{axisZ: km}, m.Flat)[axisY] }
	fastest := apparent(depthKm, m.Earth.VpKmS(min(depthKm, FloorKm-1e-9)))
	for _, knot := range m.Earth.knots {
		if knot.DepthKm < min(depthKm, FloorKm) {
			fastest = max(fastest, apparent(knot.DepthKm, knot.VpKmS))
		}
	}
	return 0.99 / fastest
}

// reachKm returns how far from its receiver a ray passes a depth.
func (m Medium) reachKm(rayParam, depthKm float64) float64 {
	km := 0.0
	for z := 0.5; z < depthKm; z++ {
		shrink := stretch(vector{axisZ: z}, m.Flat)[axisY]
		km += rayParam / (shrink * shrink) / max(1e-9, m.verticalSlowness(rayParam, z, math.Inf(1)))
	}
	return min(km, maxReachKm)
}

// structureBottomKm is the depth below which the medium is its 1-D earth. Rays
// through no structure are followed down to 400 km.
func (s *survey) structureBottomKm() float64 {
	if s.medium.Grid == nil && len(s.medium.Anomalies) == 0 {
		return max(s.box.high[axisZ], 400)
	}
	bottomKm := s.box.high[axisZ]
	for _, extent := range s.structures() {
		bottomKm = max(bottomKm, extent.high[axisZ])
	}
	return bottomKm
}

// deepestKm keeps a mesh, with its margin, above the core.
func (s *survey) deepestKm() float64 { return max(s.box.high[axisZ], 2700) }

func (s *survey) structures() []box {
	var extents []box
	for _, anomaly := range s.medium.Anomalies {
		low, high := anomaly.Extent(s.medium.Flat)
		extents = append(extents, box{low.vector(), high.vector()})
	}
	if s.medium.Grid != nil {
		extents = append(extents, s.medium.Grid.extent())
	}
	return extents
}

// surround grows the box from the rays to the structure near them, and by a
// margin.
func (s *survey) surround(margin float64) {
	rays := s.box
	for _, extent := range s.structures() {
		for _, axis := range []int{axisX, axisY} {
			low, high := max(extent.low[axis], rays.low[axis]-detourKm), min(extent.high[axis], rays.high[axis]+detourKm)
			if low < high {
				s.box.low[axis], s.box.high[axis] = min(s.box.low[axis], low+margin), max(s.box.high[axis], high-margin)
			}
		}
	}
	room := vector{margin, margin, 0}
	if s.section {
		room[axisY] = 0
	}
	s.box = box{s.box.low.plus(-1, room), s.box.high.plus(1, room)}
	s.box.low[axisZ], s.box.high[axisZ] = min(0, s.box.low[axisZ]), s.box.high[axisZ]+margin/4
}

// mesh refuses a spacing that would miss the narrowest anomaly.
func (s *survey) mesh(spacingKm float64) (mesh, error) {
	narrowestKm := math.Inf(1)
	for _, a := range s.medium.Anomalies {
		narrowestKm = min(narrowestKm, a.LongKm, a.ShortKm)
		if a.StrikeKm > 0 && !s.section {
			narrowestKm = min(narrowestKm, a.StrikeKm)
		}
	}
	if spacingKm == 0 {
		size, dimensions := s.box.size()
		spacingKm = math.Sqrt(size / sectionNodes)
		if dimensions == 3 {
			spacingKm = math.Cbrt(size / volumeNodes)
		}
		spacingKm = min(max(spacingKm, finestKm), narrowestKm/2)
	}
	if !(spacingKm > 0) || math.IsInf(spacingKm, 1) {
		return mesh{}, fmt.Errorf("the spacing %g km is not a positive length", spacingKm)
	}
	if spacingKm > narrowestKm/2 {
		return mesh{}, fmt.Errorf("a spacing of %g km is too coarse for an anomaly %g km wide; %g km would do",
			spacingKm, narrowestKm, narrowestKm/2)
	}
	return newMesh(s.box, spacingKm, s.medium.Flat)
}
