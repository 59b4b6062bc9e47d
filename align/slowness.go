package align

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/stat"
)

// leastWidth is the array's rms width over its length below which it is a line.
// A thinner array's cross slowness would rest on the delays of a few stations.
const leastWidth = 0.05

// A PlaneFit is the gradient of the delays across an array, which is the
// measured slowness less the predicted one. It is given along the array's long
// axis and across it, where its two errors are independent.
type PlaneFit struct {
	// AxisDeg is the azimuth of the long axis, from 0 to 180. Across is 90° clockwise from it.
	AxisDeg float64
	// Along and Across are in s/km, positive where delays grow in that direction.
	Along, AlongError   float64
	Across, AcrossError float64
	// Linear says that the array is too thin to resolve Across, which is then 0.
	Linear bool
	// ScatterS is the rms of what the plane leaves of the delays.
	ScatterS float64
}

// FitPlane fits delays at positions east and north of any origin, by least
// squares. The errors come from the scatter about the plane and not from the
// delays' own errors, which the structure under the stations far exceeds.
func FitPlane(eastKm, northKm, delaysS []float64) (PlaneFit, error) {
	n := len(delaysS)
	if len(eastKm) != n || len(northKm) != n || n < 3 {
		return PlaneFit{}, errors.New("a slowness and its error need three stations or more")
	}
	axis := math.Atan2(2*stat.Covariance(eastKm, northKm, nil), stat.Variance(northKm, nil)-stat.Variance(eastKm, nil)) / 2
	if axis < 0 {
		axis += math.Pi
	}
	along, across := make([]float64, n), make([]float64, n)
	for i, sin, cos := 0, math.Sin(axis), math.Cos(axis); i < n; i++ {
		along[i], across[i] = eastKm[i]*sin+northKm[i]*cos, eastKm[i]*cos-northKm[i]*sin
	}
	length, width := stat.Variance(along, nil), stat.Variance(across, nil)
	if !(length > 1e-6) {
		return PlaneFit{}, errors.New("the stations all stand at one place")
	}
	fit := PlaneFit{AxisDeg: axis * 180 / math.Pi, Linear: width < leastWidth*leastWidth*length}
	fit.Along = stat.Covariance(along, delaysS, nil) / length
	freedom := n - 2
	if !fit.Linear {
		fit.Across, freedom = stat.Covariance(across, delaysS, nil)/width, n-3
	}
	if freedom == 0 {
		return PlaneFit{}, errors.New("three stations that are not in line leave nothing to tell the slowness's error by")
	}
	residuals := make([]float64, n)
	for i := range residuals {
		residuals[i] = delaysS[i] - fit.Along*along[i] - fit.Across*across[i]
	}
	fit.ScatterS = math.Sqrt(stat.Variance(residuals, nil) * float64(n-1) / float64(freedom))
	fit.AlongError = fit.ScatterS / math.Sqrt(length*float64(n-1))
	if !fit.Linear {
		fit.AcrossError = fit.ScatterS / math.Sqrt(width*float64(n-1))
	}
	return fit, nil
}
