package align

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPlaneFitErrorsCoverTheTrueGradient(t *testing.T) {
	const trials, eastSlope, northSlope = 1000, 0.004, -0.007
	rng := rand.New(rand.NewPCG(1, 1))
	for _, widthKm := range []float64{40, 0.5} {
		var alongCovered, acrossCovered int
		for range trials {
			east, north, delays := make([]float64, 30), make([]float64, 30), make([]float64, 30)
			sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
			for i := range east {
				x, y := 140*rng.Float64(), widthKm*rng.Float64()
				east[i], north[i] = 500+x*sin+y*cos, x*cos-y*sin
				delays[i] = eastSlope*east[i] + northSlope*north[i] + 0.1*rng.NormFloat64()
			}
			fit, err := FitPlane(east, north, delays)
			if err != nil || fit.Linear != (widthKm < 1) {
				t.Fatalf("width %g km: %+v, %v", widthKm, fit, err)
			}
			sin, cos = math.Sincos(fit.AxisDeg * math.Pi / 180)
			if math.Abs(fit.Along-(eastSlope*sin+northSlope*cos)) < fit.AlongError {
				alongCovered++
			}
			if math.Abs(fit.Across-(eastSlope*cos-northSlope*sin)) < fit.AcrossError {
				acrossCovered++
			}
		}
		if alongCovered < 630 || alongCovered > 720 || widthKm > 1 && (acrossCovered < 630 || acrossCovered > 720) {
			t.Errorf("width %g km: one sigma covers %d along and %d across, of %d", widthKm, alongCovered, acrossCovered, trials)
		}
	}
}

func TestPlaneFitRefusesWhatGivesNoError(t *testing.T) {
	for _, east := range [][]float64{{0, 1}, {0, 10, 0}, {5, 5, 5, 5}} {
		north := []float64{0, 0, 10, 0}[:len(east)]
		if len(east) == 4 {
			north = east
		}
		if fit, err := FitPlane(east, north, east); err == nil {
			t.Errorf("%v, %v gave %+v", east, north, fit)
		}
	}
}
