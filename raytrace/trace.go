package raytrace

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Wave is a plane P wave from below or, if Source is set, the P wave from a
// point.
type Wave struct {
	// RayParamSPerKm is a plane wave's horizontal slowness at the surface. It
	// is positive for a wave that comes from +x, whose time is then -p·x.
	RayParamSPerKm float64
	Source         *Point
	// Distant marks Source as an earthquake on the round earth, even if the
	// medium is flat. From 10° on, a flat medium then gets a plane wave with the
	// earthquake's time and slowness at the middle of the receivers.
	Distant bool
}

// TraceOptions are the settings of [Trace]. The zero value works.
type TraceOptions struct {
	// SpacingKm is the largest distance between nodes. If zero it is set for
	// about a million nodes in a section and three million in a volume.
	SpacingKm float64
	Rays      bool               // trace the rays too
	TimesOnly bool               // leave out the delays, which take a second march
	Progress  func(done float64) // optional; from 0 to 1
}

// A Tracing holds the first arrival at each receiver.
type Tracing struct {
	// TimesS count from a source's origin time, or from when a plane wave would
	// pass x = 0 in the 1-D earth.
	TimesS []float64
	// DelaysS are TimesS less the times in the 1-D earth on the same mesh.
	DelaysS []float64
	// Rays lead from each receiver to the source or to the mesh's edge.
	Rays [][]Point

	SpacingKm float64
	Nodes     int
}

// Trace finds first arrivals by fast marching. The mesh is a section where the
// wave and the receivers keep to y = 0 and the medium is symmetric about it, and
// a volume otherwise. It covers the rays and the structure near them, and a
// distant wave enters it with the times of the 1-D earth.
func Trace(ctx context.Context, medium Medium, wave Wave, receivers []Point, options TraceOptions) (Tracing, error) {
	if err := errors.Join(medium.Check(), checkPoints(wave, receivers, medium.Flat)); err != nil {
		return Tracing{}, err
	}
	wave, receivers = snapToLine(wave, receivers)
	s, err := planSurvey(medium, wave, receivers)
	if err != nil {
		return Tracing{}, err
	}
	grid, err := s.mesh(options.SpacingKm)
	if err != nil {
		return Tracing{}, err
	}
	var entries []entry
	if s.levels != nil {
		if entries, err = grid.entries(ctx, s.levels); err != nil {
			return Tracing{}, err
		}
	}

	media := []Medium{medium.Reference(), medium}
	if options.TimesOnly || medium.Grid == nil && len(medium.Anomalies) == 0 {
		media = media[1:]
	}
	var f *field
	var spare []node
	var times [][]float64
	for i, m := range media {
		f = newField(grid, s.source, spare)
		spare = f.nodes
		if err := f.fill(ctx, m, s.floorKm); err != nil {
			return Tracing{}, err
		}
		if s.source != nil {
			f.startAtSource()
		} else {
			f.startAtEntries(entries)
		}
		if err := f.march(ctx, func(done float64) {
			if options.Progress != nil {
				options.Progress((float64(i) + done) / float64(len(media)))
			}
		}); err != nil {
			return Tracing{}, err
		}
		times = append(times, make([]float64, len(receivers)))
		for r, receiver := range receivers {
			times[i][r] = f.timeAt(receiver.vector()) + s.shiftS
		}
	}

	result := Tracing{TimesS: times[len(times)-1], SpacingKm: max(grid.spacing[axisX], grid.spacing[axisZ]), Nodes: grid.size()}
	for r, receiver := range receivers {
		if !options.TimesOnly {
			result.DelaysS = append(result.DelaysS, result.TimesS[r]-times[0][r])
		}
		if options.Rays {
			path, err := f.ray(receiver.vector())
			if err != nil {
				return Tracing{}, err
			}
			result.Rays = append(result.Rays, path)
		}
	}
	return result, nil
}

// snapToLine puts everything on the line if it is all but there, as rounded
// coordinates leave it, so that a section can serve.
func snapToLine(wave Wave, receivers []Point) (Wave, []Point) {
	const nearKm, nearRad = 0.01, 1e-4
	snapped := slices.Clone(receivers)
	for i, p := range receivers {
		if math.Abs(p.YKm) > nearKm || wave.Source != nil && math.Abs(wave.Source.YKm) > nearRad*math.Abs(wave.Source.XKm-p.XKm) {
			return wave, receivers
		}
		snapped[i].YKm = 0
	}
	if wave.Source != nil {
		wave.Source = &Point{XKm: wave.Source.XKm, DepthKm: wave.Source.DepthKm}
	}
	return wave, snapped
}

func checkPoints(wave Wave, receivers []Point, flat bool) error {
	if len(receivers) == 0 {
		return errors.New("there are no receivers")
	}
	for _, p := range receivers {
		if !(math.Abs(p.XKm) <= 10000 && math.Abs(p.YKm) <= 5000 && p.DepthKm >= highestSourceKm && p.DepthKm <= 1000) {
			return fmt.Errorf("the receiver at x %g, y %g and depth %g km is outside ±10000, ±5000 and -10 to 1000 km",
				p.XKm, p.YKm, p.DepthKm)
		}
		if wave.Source == nil && !flat && p.YKm != 0 {
			return errors.New("a plane wave on the round earth needs its receivers on the line, at y = 0")
		}
	}
	if p := wave.Source; p != nil && !(math.Abs(p.XKm) <= 20100 && math.Abs(p.YKm) <= 10100 && p.DepthKm >= highestSourceKm && p.DepthKm <= 1000) {
		return fmt.Errorf("the source at x %g, y %g and depth %g km is outside ±20100, ±10100 and -10 to 1000 km",
			p.XKm, p.YKm, p.DepthKm)
	}
	return nil
}
