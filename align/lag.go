package align

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/dsp"
)

// Lag returns how many seconds later the signal is in trace than in reference,
// from the sub-sample peak of their cross-correlation within maxLagS. The two
// start together at one rate, are already band-passed and fade at their ends.
func Lag(reference, trace []float64, rateHz, maxLagS float64) (float64, error) {
	const halo = 5 // samples that the interpolator reads past a peak
	n := min(len(reference), len(trace))
	if !(rateHz > 0 && maxLagS > 0) || n == 0 {
		return 0, errors.New("align: a lag needs samples, a positive rate and a positive largest lag")
	}
	lags := int(min(math.Ceil(maxLagS*rateHz), float64(n)))
	correlation := make([]float64, 2*(lags+halo)+1)
	for i := range correlation {
		if lag := i - lags - halo; lag > -n && lag < n {
			correlation[i] = floats.Dot(reference[max(0, -lag):min(n, n-lag)], trace[max(0, lag):min(n, n+lag)])
		}
	}
	best := halo + floats.MaxIdx(correlation[halo:len(correlation)-halo])
	if !(correlation[best] > 0) || correlation[best] < max(correlation[best-1], correlation[best+1]) {
		return 0, errors.New("align: the traces have no correlation peak within the largest lag")
	}
	position := float64(best)
	for _, step := range []float64{1, 0.1} {
		var near [3]float64
		dsp.Resample(near[:], correlation, position-step, step)
		offset, _ := dsp.Vertex(near[0], near[1], near[2])
		position += offset * step
	}
	return (position - float64(lags+halo)) / rateHz, nil
}
