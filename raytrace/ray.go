package raytrace

import (
	"fmt"
	"math"
)

// timeAt interpolates the time at a point of the mesh.
func (f *field) timeAt(p vector) float64 {
	corner, weights := f.cell(p)
	tau := trilinear(func(i int) float64 { return f.nodes[i].tau }, f.index(corner), f.stride, weights)
	if f.source != nil {
		return tau * offset(*f.source, p, f.flat).length()
	}
	return tau + f.startS
}

// backward returns the change in coordinates for each km travelled against the
// wave. It is not finite where the time has no slope.
func (f *field) backward(p vector) vector {
	lengths := stretch(p, f.flat)
	var slope vector
	for axis := range p {
		if f.count[axis] > 1 {
			var half vector
			half[axis] = f.spacing[axis] / 2
			slope[axis] = (f.timeAt(p.plus(1, half)) - f.timeAt(p.plus(-1, half))) / (f.spacing[axis] * lengths[axis])
		}
	}
	size := slope.length()
	for axis := range slope {
		slope[axis] /= -size * lengths[axis]
	}
	return slope
}

// ray follows the time's gradient back from a receiver by the midpoint rule. It
// ends on the point source, or on the face through which the wave came in.
func (f *field) ray(receiver vector) ([]Point, error) {
	bounds := f.box()
	stepKm := min(f.spacing[axisX], f.spacing[axisY], f.spacing[axisZ]) / 2
	path := []Point{receiver.point()}
	p := receiver
	for range int(8 * bounds.high.plus(-1, bounds.low).length() / stepKm) {
		if f.source != nil && offset(*f.source, p, f.flat).length() < 3*stepKm {
			return append(path, f.source.point()), nil
		}
		step := f.backward(p.plus(stepKm/2, f.backward(p)))
		if math.IsNaN(step.length()) {
			break
		}
		if f.source == nil {
			if km, leaves := bounds.exit(p, step); leaves && km <= stepKm {
				return append(path, p.plus(km, step).point()), nil
			}
		}
		p = p.plus(stepKm, step)
		for axis := range p { // a ray that grazes a face runs along it
			p[axis] = min(max(p[axis], bounds.low[axis]), bounds.high[axis])
		}
		path = append(path, p.point())
	}
	return nil, fmt.Errorf("the ray to x = %g km stalled at x = %.1f km, depth %.1f km; try another spacing",
		receiver[axisX], p[axisX], p[axisZ])
}

// exit returns how far p can move in a direction before it meets a side or the
// bottom.
func (b box) exit(p, direction vector) (km float64, leaves bool) {
	km = math.Inf(1)
	for axis, rate := range direction {
		if rate > 0 {
			km = min(km, (b.high[axis]-p[axis])/rate)
		} else if rate < 0 && axis != axisZ {
			km = min(km, (b.low[axis]-p[axis])/rate)
		}
	}
	return km, !math.IsInf(km, 1)
}
