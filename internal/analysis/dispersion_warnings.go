package analysis

import (
	"fmt"
	"slices"
	"strings"
)

func (in *inverted) warnOfUncertainty(env *Env, effective float64) {
	if in.fitsBand != nil && !*in.fitsBand {
		env.warnf("no model fits inside the error band: the best has an rms misfit of %.2g km/s and a worst residual of %.3g sigma; %s",
			in.best.RMSKmS, in.best.Worst, in.gaussianErrors())
	}
	if in.barelyFits && in.uncertainty == "band" {
		env.warnf("models barely fit inside the error band, so their spread understates the uncertainty; compare with --uncertainty gaussian")
	} else if in.barelyFits {
		env.warnf("models fit inside the error band so barely that their spread would understate the uncertainty; %s", in.gaussianErrors())
	}
	if in.uncertainty == "band" && in.best.Worst > 1 {
		env.warnf("the model of least misfit leaves the error band, by %.2g sigma at most; the statistics describe the models inside it", in.best.Worst-1)
	}
	if effective < 20 {
		env.warnf("the sample is worth only %.0f independent models, so its statistics are rough; raise --steps, or search fewer layers", effective)
	}
}

// gaussianErrors says what the Gaussian ensemble took the errors to be.
func (in *inverted) gaussianErrors() string {
	text := "the uncertainties are Gaussian, with the errors"
	if in.ChiSquare && in.MinSigmaKmS > 0 {
		text += fmt.Sprintf(" raised to at least %.2g km/s and then", in.MinSigmaKmS)
	}
	if *in.widening == 1 {
		return text + " left as they are, since they cover the scatter"
	}
	return text + fmt.Sprintf(" scaled by %.3g to the scatter", *in.widening)
}

// warnOfMisplacedMoho is given the rows of Vs, and how many of them count as crust.
// Wide bounds let the mantle begin at another interface.
func warnOfMisplacedMoho(env *Env, velocities []layerParameterRow, crust int) {
	isMantle := func(row layerParameterRow) bool { return row.Best > mantleVsKmS+0.1 }
	const advice = "moho_km is the base of layer %d, but %s is %.3g km/s in the best model; narrow --vs, or set --crust-layers"
	if i := slices.IndexFunc(velocities[:crust], isMantle); i >= 0 {
		env.warnf(advice, crust, velocities[i].Name, velocities[i].Best)
	} else if below := velocities[crust]; below.Best < crustVsKmS {
		env.warnf(advice, crust, below.Name, below.Best)
	}
}

// warnOfBounds says where the bounds, and not the data, decide the answer.
func (in *inverted) warnOfBounds(env *Env, parameters []layerParameterRow, bounds []layerBoundsRow) {
	var pressed []string
	for i, row := range parameters[:len(parameters)-1] {
		width := bounds[i].Max - bounds[i].Min
		centre, near := row.Best, 0.001*width
		if row.Mean != nil {
			centre, near = *row.Mean, 0.08*width
		}
		if width > 0 && min(centre-bounds[i].Min, bounds[i].Max-centre) < near {
			pressed = append(pressed, row.Name)
		}
	}
	if len(pressed) > 0 {
		env.warnf("the data press %s against the bounds, which may be too narrow; if so, the other values and their errors are biased too", strings.Join(pressed, ", "))
	}
	longest := 0.0
	for _, o := range in.Observations {
		longest = max(longest, o.PeriodS*o.VelocityKmS)
	}
	if longest > 300 && !in.Space.Spherical {
		env.warnf("the earth is taken as flat, which is off by about 1%% at the longest periods; consider --earth spherical")
	}
	if depth := parameters[len(parameters)-1]; depth.Name == "moho_km" && longest < 1.5*depth.Best {
		env.warnf("the longest wavelength, %.3g km, hardly reaches the Moho, so moho_km reflects the bounds more than the data", longest)
	}
}
