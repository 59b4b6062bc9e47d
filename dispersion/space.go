package dispersion

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// A Range bounds one unknown. Equal bounds fix it.
type Range struct{ Min, Max float64 }

// A Space is the set of models that an inversion searches. The unknowns are the
// thicknesses and then the velocities, each from the top down.
type Space struct {
	ThicknessKm []Range
	VsKmS       []Range // one more than thicknesses: the last is the half-space's

	// Poisson gives Vp from Vs. It holds one ratio for all layers or one for
	// each; 0.25 if empty.
	Poisson []float64
	// Density is Density[0] Vp + Density[1]; if zero, 0.32 Vp + 0.77
	// (Berteussen 1977).
	Density [2]float64

	WaterKm   float64 // depth of a sea on top
	Spherical bool
}

const maxSearchedLayers = 200

// Check says why a space cannot be searched.
func (s Space) Check() error {
	layers := len(s.VsKmS)
	switch {
	case layers != len(s.ThicknessKm)+1:
		return fmt.Errorf("%d thicknesses need %d velocities, the last for the half-space, not %d", len(s.ThicknessKm), len(s.ThicknessKm)+1, layers)
	case layers > maxSearchedLayers:
		return fmt.Errorf("%d layers are more than the %d that can be searched", layers, maxSearchedLayers)
	case len(s.Poisson) > 1 && len(s.Poisson) != layers:
		return fmt.Errorf("%d Poisson ratios are neither one nor one for each of %d layers", len(s.Poisson), layers)
	case slices.ContainsFunc(s.Poisson, func(ratio float64) bool { return !(ratio > -1 && ratio < 0.5) }):
		return errors.New("a Poisson ratio must be above -1 and below 0.5")
	case !(s.WaterKm >= 0):
		return fmt.Errorf("a water depth of %g km is negative", s.WaterKm)
	}
	var least, most []float64
	for i, r := range s.ranges() {
		if !(r.Min <= r.Max) {
			return fmt.Errorf("the bounds %g:%g do not increase", r.Min, r.Max)
		}
		if i >= len(s.ThicknessKm) && r.Min <= 0 {
			return fmt.Errorf("a Vs of %g km/s is not positive", r.Min)
		}
		least, most = append(least, r.Min), append(most, r.Max)
	}
	return cmp.Or(s.Model(least).Check(), s.Model(most).Check())
}

func (s Space) ranges() []Range { return slices.Concat(s.ThicknessKm, s.VsKmS) }

func (s Space) draw(rng *rand.Rand) []float64 {
	var unknowns []float64
	for _, r := range s.ranges() {
		unknowns = append(unknowns, r.Min+rng.Float64()*(r.Max-r.Min))
	}
	return unknowns
}

// drawAfter returns first, followed by count random models.
func (s Space) drawAfter(first []float64, count int, rng *rand.Rand) [][]float64 {
	models := [][]float64{first}
	for range count {
		models = append(models, s.draw(rng))
	}
	return models
}

// Model returns the layers, water included, that values of the unknowns give.
func (s Space) Model(unknowns []float64) Model { return s.appendModel(nil, unknowns) }

func (s Space) appendModel(model Model, unknowns []float64) Model {
	if s.WaterKm > 0 {
		model = append(model, Layer{ThicknessKm: s.WaterKm, VpKmS: 1.5, DensityGCm3: 1.03})
	}
	law := cmp.Or(s.Density, [2]float64{0.32, 0.77})
	for i, vs := range unknowns[len(s.ThicknessKm):] {
		poisson := 0.25
		if len(s.Poisson) > 0 {
			poisson = s.Poisson[i%len(s.Poisson)]
		}
		vp := vs * math.Sqrt((2-2*poisson)/(1-2*poisson))
		layer := Layer{VpKmS: vp, VsKmS: vs, DensityGCm3: law[0]*vp + law[1]}
		if i < len(s.ThicknessKm) {
			layer.ThicknessKm = unknowns[i]
		}
		model = append(model, layer)
	}
	return model
}

// DefaultSpace returns bounds for a curve about which nothing else is known.
//
// If a wavelength reaches 25 km they are those of a continental crust of three
// layers, 14 to 80 km thick, on a mantle. A sediment is added if the curve is
// slow or has periods under 4 s, and a layer of mantle for periods over 60 s and
// again over 120 s. Under 2 km of water or more the crust is oceanic, 3 to 33 km
// thick. For shorter wavelengths, four layers span the depths that they reach,
// with velocities around those observed.
func DefaultSpace(observations []Observation, waterKm float64) Space {
	crust := Space{
		WaterKm:     waterKm,
		ThicknessKm: []Range{{2, 15}, {5, 25}, {7, 40}},
		VsKmS:       []Range{{2.4, 3.6}, {3.1, 3.8}, {3.3, 4.05}, {4.2, 5}},
	}
	if len(observations) == 0 {
		return crust
	}
	wavelength := func(o Observation) float64 { return o.VelocityKmS * o.PeriodS }
	sorted := slices.SortedFunc(slices.Values(observations), func(a, b Observation) int { return cmp.Compare(wavelength(a), wavelength(b)) })
	slowest, shortestS, longestS := math.Inf(1), math.Inf(1), 0.0
	for _, o := range sorted {
		slowest, shortestS, longestS = min(slowest, o.VelocityKmS), min(shortestS, o.PeriodS), max(longestS, o.PeriodS)
	}
	longest := wavelength(sorted[len(sorted)-1])
	if longest >= 25 {
		if waterKm >= 2 {
			crust.ThicknessKm = []Range{{0.05, 3}, {1, 10}, {2, 20}}
			crust.VsKmS = []Range{{0.3, 2.5}, {2.3, 3.7}, {3.4, 4.1}, {4.2, 5}}
		} else if slowest < 2.5 || shortestS < 4 {
			crust.ThicknessKm = slices.Insert(crust.ThicknessKm, 0, Range{0.1, min(8, max(3, shortestS))})
			crust.VsKmS = slices.Insert(crust.VsKmS, 0, Range{min(1.5, 0.7*slowest), 3.2})
		}
		if longestS > 60 {
			crust.ThicknessKm, crust.VsKmS = append(crust.ThicknessKm, Range{20, 150}), append(crust.VsKmS, Range{3.9, 5})
		}
		if longestS > 120 {
			crust.ThicknessKm, crust.VsKmS = append(crust.ThicknessKm, Range{50, 300}), append(crust.VsKmS, Range{4.3, 5.8})
		}
		return crust
	}

	// A wave feels mostly the top third of its wavelength.
	const layers = 4
	space := Space{WaterKm: waterKm}
	top, bottom := min(wavelength(sorted[0])/3, longest/16), longest/2
	depth, fastest := 0.0, 0.0
	for i := range layers + 1 {
		base := top * math.Pow(bottom/top, float64(i)/(layers-1))
		for j, o := range sorted {
			if j == 0 || wavelength(o) <= 3*base {
				fastest = max(fastest, o.VelocityKmS)
			}
		}
		vs := Range{min(0.7*slowest, 4), min(2*fastest, 5)}
		if i < layers {
			space.ThicknessKm = append(space.ThicknessKm, Range{0.3 * (base - depth), 1.5 * (base - depth)})
		} else {
			vs.Min = min(fastest, 4)
		}
		space.VsKmS, depth = append(space.VsKmS, vs), base
	}
	return space
}
