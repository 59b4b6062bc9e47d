package raytrace

import (
	"math"

	"seisd/seis"
)

// A Point is a place in the frame of a [Line]: x along it, y to its left, and
// depth. On the sphere x and y are a longitude and a latitude, with the line as
// the equator, times the earth's radius.
type Point struct{ XKm, YKm, DepthKm float64 }

func (p Point) vector() vector { return vector{p.XKm, p.YKm, p.DepthKm} }

// A vector holds x, y and depth, by axis.
type vector [3]float64

const axisX, axisY, axisZ = 0, 1, 2

func (v vector) point() Point { return Point{v[axisX], v[axisY], v[axisZ]} }

func (v vector) plus(scale float64, w vector) vector {
	return vector{v[0] + scale*w[0], v[1] + scale*w[1], v[2] + scale*w[2]}
}

func (v vector) length() float64 { return math.Sqrt(v[0]*v[0] + v[1]*v[1] + v[2]*v[2]) }

// offset returns the straight line from a source to p, along the axes at p.
func offset(source, p vector, flat bool) vector {
	if flat {
		return p.plus(-1, source)
	}
	sinLon, cosLon := math.Sincos((p[axisX] - source[axisX]) / radiusKm)
	sinLat, cosLat := math.Sincos(p[axisY] / radiusKm)
	sinSource, cosSource := math.Sincos(source[axisY] / radiusKm)
	r := radiusKm - source[axisZ]
	return vector{
		r * cosSource * sinLon,
		r * (sinLat*cosSource*cosLon - cosLat*sinSource),
		r*(cosLat*cosSource*cosLon+sinLat*sinSource) - (radiusKm - p[axisZ]),
	}
}

// arc returns the angle (rad) between two points as seen from the earth's
// centre, and the level unit vector at p that points away from the source.
func arc(source, p vector) (angle float64, away vector) {
	source[axisZ], p[axisZ] = 0, 0
	d := offset(source, p, false)
	level := math.Hypot(d[axisX], d[axisY])
	if level > 0 {
		away = vector{d[axisX] / level, d[axisY] / level}
	}
	return math.Atan2(level, d[axisZ]+radiusKm), away
}

// stretch returns the true length, at p, of a unit step along each axis.
func stretch(p vector, flat bool) vector {
	if flat {
		return vector{1, 1, 1}
	}
	shrink := 1 - p[axisZ]/radiusKm
	return vector{shrink * math.Cos(p[axisY]/radiusKm), shrink, 1}
}

// A Line is the great circle along an array: its origin, and its azimuth there.
type Line struct{ LatitudeDeg, LongitudeDeg, AzimuthDeg float64 }

// FitLine finds the line that best fits one or more stations. It heads east
// (or north, if it runs within a degree of that), and starts abeam of the first
// station that it passes.
func FitLine(latitudesDeg, longitudesDeg []float64) Line {
	line := Line{latitudesDeg[0], longitudesDeg[0], 90}
	n := float64(len(latitudesDeg))
	for range 3 { // each pass fits in the frame of the last
		var x, y, xx, xy, yy float64
		for i := range latitudesDeg {
			p := line.Project(latitudesDeg[i], longitudesDeg[i])
			x, y = x+p.XKm/n, y+p.YKm/n
			xx, xy, yy = xx+p.XKm*p.XKm/n, xy+p.XKm*p.YKm/n, yy+p.YKm*p.YKm/n
		}
		line = line.moved(x, 0).moved(y, -90)
		if spread := xx - x*x + yy - y*y; spread > 1e-6 {
			line.AzimuthDeg -= math.Atan2(2*(xy-x*y), (xx-x*x)-(yy-y*y)) / 2 * degPerRad
		}
	}
	line.AzimuthDeg = math.Mod(line.AzimuthDeg+721, 180) - 1
	first := math.Inf(1)
	for i := range latitudesDeg {
		first = min(first, line.Project(latitudesDeg[i], longitudesDeg[i]).XKm)
	}
	return line.moved(first, 0)
}

// moved carries the line along the great circle that leaves it at an angle.
func (l Line) moved(km, clockwiseDeg float64) Line {
	if math.Abs(km) < 1e-6 {
		return l
	}
	lat, lon := seis.Destination(l.LatitudeDeg, l.LongitudeDeg, km/radiusKm*degPerRad, l.AzimuthDeg+clockwiseDeg)
	path := seis.GreatCircle(l.LatitudeDeg, l.LongitudeDeg, lat, lon)
	return Line{lat, lon, math.Mod(l.AzimuthDeg+path.BackAzimuthDeg-path.AzimuthDeg+900, 360)}
}

// Project returns a place at sea level in the line's frame.
func (l Line) Project(latitudeDeg, longitudeDeg float64) Point {
	path := seis.GreatCircle(l.LatitudeDeg, l.LongitudeDeg, latitudeDeg, longitudeDeg)
	sinArc, cosArc := math.Sincos(path.DistanceDeg / degPerRad)
	sinLeft, cosLeft := math.Sincos((l.AzimuthDeg - path.AzimuthDeg) / degPerRad)
	return Point{XKm: radiusKm * math.Atan2(sinArc*cosLeft, cosArc), YKm: radiusKm * math.Asin(sinArc*sinLeft)}
}

// AzimuthAtDeg returns the direction of increasing x at a point of the line.
func (l Line) AzimuthAtDeg(xKm float64) float64 { return l.moved(xKm, 0).AzimuthDeg }
