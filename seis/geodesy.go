package seis

import "math"

// EarthRadiusKm is the radius of the sphere on which distances are measured.
const EarthRadiusKm = 6371.0

// KmPerDeg is the length of a degree on that sphere.
const KmPerDeg = EarthRadiusKm * math.Pi / 180

const (
	wgs84Flattening = 1 / 298.257223563
	radPerDeg       = math.Pi / 180
)

// A Path is the great circle between two points.
type Path struct {
	DistanceDeg    float64
	AzimuthDeg     float64 // at the first point towards the second, clockwise from north
	BackAzimuthDeg float64 // at the second point towards the first
}

// GreatCircle joins two points given in geographic (WGS84) coordinates. It
// works on a sphere with geocentric latitudes, as travel-time tables assume.
func GreatCircle(lat1Deg, lon1Deg, lat2Deg, lon2Deg float64) Path {
	sin1, cos1 := math.Sincos(geocentricRad(lat1Deg))
	sin2, cos2 := math.Sincos(geocentricRad(lat2Deg))
	sinLon, cosLon := math.Sincos((lon2Deg - lon1Deg) * radPerDeg)
	east, north := cos2*sinLon, cos1*sin2-sin1*cos2*cosLon
	return Path{
		DistanceDeg:    math.Atan2(math.Hypot(east, north), sin1*sin2+cos1*cos2*cosLon) / radPerDeg,
		AzimuthDeg:     bearingDeg(east, north),
		BackAzimuthDeg: bearingDeg(-cos1*sinLon, cos2*sin1-sin2*cos1*cosLon),
	}
}

// Destination returns the geographic point that GreatCircle puts at the given
// distance and azimuth from the first.
func Destination(latDeg, lonDeg, distanceDeg, azimuthDeg float64) (toLatDeg, toLonDeg float64) {
	sinLat, cosLat := math.Sincos(geocentricRad(latDeg))
	sinArc, cosArc := math.Sincos(distanceDeg * radPerDeg)
	sinAz, cosAz := math.Sincos(azimuthDeg * radPerDeg)
	x, y, z := cosLat*cosArc-sinLat*sinArc*cosAz, sinArc*sinAz, sinLat*cosArc+cosLat*sinArc*cosAz
	toLatDeg = math.Atan2(z, math.Hypot(x, y)*(1-wgs84Flattening)*(1-wgs84Flattening)) / radPerDeg
	return toLatDeg, math.Remainder(lonDeg+math.Atan2(y, x)/radPerDeg, 360)
}

// GeodesicKm is the distance on the WGS84 ellipsoid by Lambert's formula, good
// to metres. That on a sphere is off by up to 0.2%.
func GeodesicKm(lat1Deg, lon1Deg, lat2Deg, lon2Deg float64) float64 {
	const equatorKm = 6378.137
	reduced := func(latitudeDeg float64) float64 {
		return math.Atan((1 - wgs84Flattening) * math.Tan(latitudeDeg*radPerDeg))
	}
	sin2 := func(x float64) float64 { return math.Sin(x) * math.Sin(x) }
	a, b := reduced(lat1Deg), reduced(lat2Deg)
	middle, half := sin2((a+b)/2), sin2((b-a)/2)
	haversine := min(1, half+math.Cos(a)*math.Cos(b)*sin2((lon1Deg-lon2Deg)*radPerDeg/2))
	arc := 2 * math.Asin(math.Sqrt(haversine))
	x := (arc - math.Sin(arc)) * middle * (1 - half) / max(1-haversine, 1e-12)
	y := (arc + math.Sin(arc)) * (1 - middle) * half / max(haversine, 1e-30)
	return equatorKm * (arc - wgs84Flattening/2*(x+y))
}

func geocentricRad(latDeg float64) float64 {
	sin, cos := math.Sincos(latDeg * radPerDeg)
	return math.Atan2((1-wgs84Flattening)*(1-wgs84Flattening)*sin, cos)
}

func bearingDeg(east, north float64) float64 {
	return math.Mod(math.Atan2(east, north)/radPerDeg+360, 360)
}

// Centre returns the geographic point in the middle of one or more others, on
// whichever side of the date line they lie.
func Centre(latsDeg, lonsDeg []float64) (latDeg, lonDeg float64) {
	var x, y, z float64
	for i := range latsDeg {
		sinLat, cosLat := math.Sincos(latsDeg[i] * radPerDeg)
		sinLon, cosLon := math.Sincos(lonsDeg[i] * radPerDeg)
		x, y, z = x+cosLat*cosLon, y+cosLat*sinLon, z+sinLat
	}
	return math.Atan2(z, math.Hypot(x, y)) / radPerDeg, math.Atan2(y, x) / radPerDeg
}
