package gravity

import (
	"math"

	"seisd/seis"
)

const radPerDeg = math.Pi / 180

// An Ellipsoid is a rotating reference Earth, in SI units.
type Ellipsoid struct{ radius, flattening, gm, spin float64 }

// WGS84 returns the ellipsoid of the World Geodetic System 1984.
func WGS84() Ellipsoid { return Ellipsoid{6378137, 1 / 298.257223563, 3.986004418e14, 7.292115e-5} }

// GRS80 returns the ellipsoid of the Geodetic Reference System 1980.
func GRS80() Ellipsoid { return Ellipsoid{6378137, 1 / 298.257222101, 3.986005e14, 7.292115e-5} }

// NormalGravity is the ellipsoid's own gravity, in mGal, at a geodetic latitude
// and a height in km. It is the closed form in ellipsoidal coordinates, so it
// needs no free-air gradient.
func (e Ellipsoid) NormalGravity(latitudeDeg, heightKm float64) float64 {
	a, b, height := e.radius, e.radius*(1-e.flattening), 1000*heightKm
	focal2 := a*a - b*b
	focal := math.Sqrt(focal2)

	sinLat, cosLat := math.Sincos(latitudeDeg * radPerDeg)
	normal := a * a / math.Hypot(a*cosLat, b*sinLat)
	axial, polar := (normal+height)*cosLat, (normal*b*b/(a*a)+height)*sinLat

	// u is the semi-minor axis of the confocal ellipsoid through the point, and
	// beta the reduced latitude on it.
	excess := axial*axial + polar*polar - focal2
	u2 := (excess + math.Sqrt(excess*excess+4*focal2*polar*polar)) / 2
	u, major2 := math.Sqrt(u2), u2+focal2
	sinBeta, cosBeta := math.Sincos(math.Atan2(polar*math.Sqrt(major2), u*axial))

	q := func(u float64) float64 { return ((1+3*u*u/focal2)*math.Atan(focal/u) - 3*u/focal) / 2 }
	qSlope := 3*(1+u2/focal2)*(1-u/focal*math.Atan(focal/u)) - 1
	spin2 := e.spin * e.spin
	down := e.gm/major2 + spin2*a*a*focal/major2*qSlope/q(b)*(sinBeta*sinBeta/2-1.0/6) - spin2*u*cosBeta*cosBeta
	along := spin2 * (a*a*q(u)/q(b) - major2) / math.Sqrt(major2) * sinBeta * cosBeta
	const mGalPerSI = 1e5
	return mGalPerSI * math.Hypot(down, along) / math.Sqrt((u2+focal2*sinBeta*sinBeta)/major2)
}

// Slab is the attraction of an endless level slab, the simple Bouguer correction.
func Slab(density, thickness float64) float64 { return 2 * math.Pi * G * density * thickness }

// A Projection is the equirectangular map about an origin. It keeps a grid in
// degrees regular, and is true to scale along the meridians and the origin's parallel.
type Projection struct{ LongitudeDeg, LatitudeDeg float64 }

// Scale returns the km in a degree of longitude and of latitude.
func (p Projection) Scale() (x, y float64) {
	return seis.KmPerDeg * math.Cos(p.LatitudeDeg*radPerDeg), seis.KmPerDeg
}

// Project returns km east and north of the origin. Longitudes may run from
// -180 or from 0.
func (p Projection) Project(longitudeDeg, latitudeDeg float64) (x, y float64) {
	scaleX, scaleY := p.Scale()
	return math.Remainder(longitudeDeg-p.LongitudeDeg, 360) * scaleX, (latitudeDeg - p.LatitudeDeg) * scaleY
}

// Unproject undoes Project, with longitudes within 180° of the origin's.
func (p Projection) Unproject(x, y float64) (longitudeDeg, latitudeDeg float64) {
	scaleX, scaleY := p.Scale()
	return p.LongitudeDeg + x/scaleX, p.LatitudeDeg + y/scaleY
}
