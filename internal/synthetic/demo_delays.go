package synthetic

import "math"

// demoDelaysS returns the true delays, up to a constant, of a plane wave from
// the east at stations xKm east of the first: early where the ray passes a fast
// body 250 km deep.
func demoDelaysS(rayParamSPerKm float64, xKm []float64) ([]float64, error) {
	const bodyXKm, bodyDepthKm, widthKm, speedKmS, earliestS = 170, 250, 60, 8, -1
	delays := make([]float64, len(xKm))
	for i, x := range xKm {
		missKm := x + bodyDepthKm*math.Tan(math.Asin(rayParamSPerKm*speedKmS)) - bodyXKm
		delays[i] = earliestS * math.Exp(-missKm*missKm/(2*widthKm*widthKm))
	}
	return delays, nil
}
