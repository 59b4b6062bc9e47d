// Package wave2d simulates waves in a vertical section beneath an array, and
// searches for the mantle anomaly that explains measured delays, after Chen et
// al. (2011), Tectonophysics 498, 27–34.
//
// It solves the antiplane equation u_tt = div(v² grad u) with P speeds and
// constant density, by Fourier derivatives and second-order time steps. That is
// a scalar stand-in for P waves: it has their times and diffraction, but no
// conversions and no true amplitudes. The earth's curvature is taken into
// account by flattening.
//
// Lengths are in kilometres and times in seconds. Depth is positive down from a
// free surface, on which the stations stand. A positive delay is a late arrival.
package wave2d

import (
	"errors"
	"fmt"
	"math"

	"seisd/raytrace"
	"seisd/seis"
)

const (
	// Nodes in the shortest wavelength of the band, by default and at least.
	defaultNodesPerWave, leastNodesPerWave = 5.8, 4

	stepShare = 0.9 // the default time step, as a share of the stable limit

	maxCells     = 4e6
	maxSteps     = 200_000
	maxCellSteps = 2e11
	maxStations  = 10_000
)

// Settings choose the band and the grid. The zero value is the paper's band at
// a spacing and step that suit it.
type Settings struct {
	// LowHz and HighHz are the corners of the zero-phase Butterworth filter, of
	// order 2, through which delays are measured: 0.1 and 0.2 Hz if both are
	// zero. The source is a Ricker wavelet that peaks midway between them.
	LowHz, HighHz float64
	SpacingKm     float64
	StepS         float64
}

const filterCorners = 2

func (s Settings) peakHz() float64 { return (s.LowHz + s.HighHz) / 2 }

// resolved fills in the band and the spacing, and refuses what cannot work.
func (s Settings) resolved(medium raytrace.Medium) (Settings, error) {
	if s.LowHz == 0 && s.HighHz == 0 {
		s.LowHz, s.HighHz = 0.1, 0.2
	}
	if err := medium.Check(); err != nil {
		return s, err
	}
	switch {
	case medium.Grid != nil:
		return s, errors.New("waves are simulated in a 1-D earth with anomalies, not in gridded speeds")
	case !(s.LowHz >= 0.005 && s.HighHz >= 1.2*s.LowHz && s.HighHz <= 100):
		return s, fmt.Errorf("the band %g to %g Hz must lie within 0.005 to 100 Hz, its top at least 1.2 times its bottom", s.LowHz, s.HighHz)
	case !(s.SpacingKm >= 0 && s.StepS >= 0):
		return s, errors.New("the spacing and the time step must be positive")
	}
	wavelengthKm, narrowestKm := slowestKmS(medium)/s.HighHz, math.Inf(1)
	for _, anomaly := range medium.Anomalies {
		narrowestKm = min(narrowestKm, anomaly.LongKm, anomaly.ShortKm)
	}
	if s.SpacingKm == 0 {
		s.SpacingKm = roundDown(min(wavelengthKm/defaultNodesPerWave, narrowestKm))
	}
	if limit := roundDown(wavelengthKm / leastNodesPerWave); s.SpacingKm > limit && limit < narrowestKm {
		return s, fmt.Errorf("a spacing of %g km is too coarse for waves %.3g km long; %g km or less would do",
			s.SpacingKm, wavelengthKm, limit)
	}
	if s.SpacingKm > narrowestKm*1.0001 {
		return s, fmt.Errorf("a spacing of %g km is too coarse for an anomaly %g km wide; %g km or less would do",
			s.SpacingKm, narrowestKm, roundDown(narrowestKm))
	}
	return s, nil
}

// slowestKmS is a lower bound on the medium's speed.
func slowestKmS(medium raytrace.Medium) float64 {
	slowest := math.Inf(1)
	for depthKm := 0.0; depthKm < 1000; depthKm += 0.25 + depthKm/50 {
		speed := medium.Earth.VpKmS(depthKm)
		for _, a := range medium.Anomalies {
			sin, cos := math.Sincos(a.DipDeg * math.Pi / 180)
			away := (depthKm - a.DepthKm) / math.Hypot(a.LongKm*sin, a.ShortKm*cos)
			speed *= 1 + min(a.Amplitude, 0)*math.Exp(-away*away/2)
		}
		slowest = min(slowest, speed)
	}
	return slowest
}

// roundDown keeps three significant digits, and forgives an excess in the fifth.
func roundDown(x float64) float64 {
	scale := math.Pow10(2 - int(math.Floor(math.Log10(x))))
	return math.Floor(x*scale+0.01) / scale
}

// A PlaneWave climbs from below. Its horizontal slowness, in s/km at the
// surface, has a part along the section, positive for a wave that comes from
// +x, and a part across it. Structure is the same on every parallel section.
type PlaneWave struct{ AlongSPerKm, AcrossSPerKm float64 }

func (w PlaneWave) rayParam() float64 { return math.Hypot(w.AlongSPerKm, w.AcrossSPerKm) }

// A flattening maps the round earth's section on to a half-plane, exactly for
// travel times: x is distance at the surface, and z grows faster than depth.
type flattening struct{ flat bool }

func (f flattening) z(depthKm float64) float64 {
	if f.flat {
		return depthKm
	}
	return -seis.EarthRadiusKm * math.Log1p(-depthKm/seis.EarthRadiusKm)
}

func (f flattening) depthKm(z float64) float64 {
	if f.flat {
		return z
	}
	return -seis.EarthRadiusKm * math.Expm1(-z/seis.EarthRadiusKm)
}

// speedup is the factor on speeds at z.
func (f flattening) speedup(z float64) float64 {
	if f.flat {
		return 1
	}
	return math.Exp(z / seis.EarthRadiusKm)
}
