package analysis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"seisd/dispersion"
	"seisd/internal/format/curve"
	"seisd/optimize"
)

func init() {
	register[invertParams]("dispersion invert", "Invert dispersion curves for a layered crust, with its uncertainty.")
}

type invertParams struct {
	Curve  File    `json:"curve" arg:"" help:"Dispersion curve: CSV, JSON or SURF96."`
	With   []File  `json:"with" arg:"" optional:"" help:"More curves to fit jointly."`
	Sigma  float64 `json:"sigma" default:"0.05" help:"Standard deviation of observations that have none, km/s."`
	Method string  `json:"method" default:"ga" enum:"ga,sa" help:"Genetic algorithm or simulated annealing."`
	Misfit string  `json:"misfit" default:"auto" enum:"auto,semblance,chi2" help:"semblance weighs all observations alike, chi2 by their errors. auto: semblance if the errors are within a factor of 3, else chi2 with none under half the median."`

	Thickness   []string  `json:"thickness" placeholder:"MIN:MAX" help:"Bounds on each layer's thickness, km; one number fixes it. Unset: chosen from the curve."`
	Vs          []string  `json:"vs" placeholder:"MIN:MAX" help:"Bounds on Vs in each layer and the half-space, km/s. Unset: chosen from the curve."`
	Poisson     []float64 `json:"poisson" default:"0.25" help:"Poisson's ratio: one for all layers, or one for each."`
	Density     []float64 `json:"density" default:"0.32,0.77" placeholder:"A,B" help:"Density is A Vp + B, g/cm3."`
	Water       float64   `json:"water" placeholder:"KM" help:"Depth of a sea on top, km."`
	Earth       string    `json:"earth" default:"flat" enum:"flat,spherical" help:"Shape of the earth."`
	CrustLayers int       `json:"crust_layers" placeholder:"N" help:"Layers above the Moho. Unset: those above the first whose bounds are a mantle's, or else all."`

	Population      int       `json:"population" default:"200" group:"Genetic algorithm" help:"Models in a generation."`
	Generations     int       `json:"generations" default:"60" group:"Genetic algorithm" help:"Generations."`
	Bits            int       `json:"bits" default:"7" group:"Genetic algorithm" help:"Bits for each unknown."`
	MutationRates   []float64 `json:"mutation_rates" default:"0.1,0.2,0.3" group:"Genetic algorithm" help:"Chance that an unknown has a bit flipped, when the population's spread is above, between and below the two limits."`
	MutationSpreads []float64 `json:"mutation_spreads" default:"0.1,0.02" group:"Genetic algorithm" help:"The two limits on the spread."`
	Temperature     float64   `json:"temperature" group:"Annealing" help:"First temperature. Unset: the misfit of a curve that is 1% off."`
	Cooling         float64   `json:"cooling" default:"0.8" group:"Annealing" help:"Factor from one temperature to the next."`
	Temperatures    int       `json:"temperatures" default:"40" group:"Annealing" help:"Temperatures."`
	Sweeps          int       `json:"sweeps" default:"15" group:"Annealing" help:"Sweeps over the unknowns between step adjustments."`
	Adjustments     int       `json:"adjustments" default:"2" group:"Annealing" help:"Step adjustments at each temperature."`
	NoPolish        bool      `json:"no_polish" help:"Report the search's own best model, without the final least-squares descent."`

	Uncertainty string `json:"uncertainty" default:"auto" enum:"auto,band,gaussian,none" help:"band: all models within one sigma of every observation. gaussian: the posterior, with errors widened to the scatter. auto: band, unless models fit it barely or not at all."`
	Steps       int    `json:"steps" help:"Steps of the sampler. Unset: 3000 to 7000 for each unknown."`
	seeded
}

func (p *invertParams) Check() error {
	for _, limit := range []struct {
		field            string
		value, low, high int
	}{
		{"population", p.Population, 2, 100_000}, {"generations", p.Generations, 1, 100_000}, {"bits", p.Bits, 1, 30},
		{"temperatures", p.Temperatures, 1, 100_000}, {"sweeps", p.Sweeps, 1, 100_000}, {"adjustments", p.Adjustments, 1, 100_000},
	} {
		if limit.value < limit.low || limit.value > limit.high {
			return badParam(limit.field, "%d is outside %d to %d", limit.value, limit.low, limit.high)
		}
	}
	rates, spreads := p.MutationRates, p.MutationSpreads
	switch {
	case p.Population*p.Generations > 20_000_000:
		return badParam("generations", "times the population is more than 20 million models")
	case p.Sigma <= 0 || p.Sigma > 2:
		return badParam("sigma", "%g km/s is not above 0 and at most 2", p.Sigma)
	case len(rates) != 3 || min(rates[0], rates[1], rates[2]) <= 0 || max(rates[0], rates[1], rates[2]) > 1:
		return badParam("mutation_rates", "wants three probabilities above 0")
	case len(spreads) != 2 || spreads[0] < spreads[1] || spreads[1] <= 0:
		return badParam("mutation_spreads", "wants two positive numbers, the greater first")
	case p.Temperature < 0:
		return badParam("temperature", "%g is negative", p.Temperature)
	case p.Cooling <= 0 || p.Cooling >= 1:
		return badParam("cooling", "%g is not between 0 and 1", p.Cooling)
	case p.Steps != 0 && (p.Steps < 1000 || p.Steps > 1e9):
		return badParam("steps", "%d is outside 1000 to 1000000000", p.Steps)
	case p.Water < 0 || p.Water > 12:
		return badParam("water", "%g is outside 0 to 12 km", p.Water)
	case len(p.Density) != 2 || p.Density[0] == 0 && p.Density[1] == 0:
		return badParam("density", "wants a slope and an intercept, such as 0.32,0.77")
	case len(p.Thickness)+len(p.Vs) == 0:
		return nil // the bounds depend on the curve
	}
	_, err := p.space(nil)
	return err
}

// space takes what the parameters leave open from the default for the observations.
func (p *invertParams) space(observations []dispersion.Observation) (dispersion.Space, error) {
	space := dispersion.DefaultSpace(observations, p.Water)
	thickness, err := parseLayerBounds("thickness", p.Thickness)
	if err != nil {
		return space, err
	}
	vs, err := parseLayerBounds("vs", p.Vs)
	if err != nil {
		return space, err
	}
	switch {
	case vs != nil && (thickness != nil || len(vs) == 1):
		space.ThicknessKm, space.VsKmS = thickness, vs
	case vs != nil || thickness != nil: // the other comes from the standard crust
		space = dispersion.DefaultSpace(nil, p.Water)
		if thickness != nil {
			space.ThicknessKm = thickness
		} else {
			space.VsKmS = vs
		}
	}

	// Each addition is checked in turn, so that the error names its parameter.
	blamed := "vs"
	for _, r := range space.ThicknessKm {
		if r.Min < 0 || r.Max > 1000 {
			return space, badParam("thickness", "%g:%g is outside 0 to 1000 km", r.Min, r.Max)
		}
	}
	if err = space.Check(); err == nil {
		blamed, space.Poisson = "poisson", p.Poisson
		err = space.Check()
	}
	if err == nil {
		blamed, space.Density = "density", [2]float64(p.Density)
		err = space.Check()
	}
	if err != nil {
		return space, badParam(blamed, "%v", err)
	}
	if p.CrustLayers < 0 || p.CrustLayers > len(space.ThicknessKm) {
		return space, badParam("crust_layers", "%d is outside 1 to %d", p.CrustLayers, len(space.ThicknessKm))
	}
	space.Spherical = p.Earth == "spherical"
	return space, nil
}

func parseLayerBounds(field string, texts []string) ([]dispersion.Range, error) {
	var ranges []dispersion.Range
	for _, text := range texts {
		low, high, isRange := strings.Cut(text, ":")
		if !isRange {
			high = low
		}
		least, err1 := strconv.ParseFloat(strings.TrimSpace(low), 64)
		most, err2 := strconv.ParseFloat(strings.TrimSpace(high), 64)
		if err1 != nil || err2 != nil || !(least <= most) {
			return nil, badParam(field, "%q is not one number or MIN:MAX with the lesser first", text)
		}
		ranges = append(ranges, dispersion.Range{Min: least, Max: most})
	}
	return ranges, nil
}

// observations reads the curves, and gives a standard deviation to rows that have none.
func (p *invertParams) observations(env *Env) ([]dispersion.Observation, error) {
	var all []dispersion.Observation
	for _, file := range append([]File{p.Curve}, p.With...) {
		data, err := env.read(file)
		if err != nil {
			return nil, err
		}
		read, err := curve.Read(string(file), data)
		if err != nil {
			return nil, err
		}
		if len(all)+len(read.Observations) > curve.MaxObservations {
			return nil, fmt.Errorf("%s: with it, the curves have more than the limit of %d observations", file, curve.MaxObservations)
		}
		for _, warning := range read.Warnings {
			env.warnf("%s", warning)
		}
		assumed := 0
		for _, o := range read.Observations {
			if o.SigmaKmS == 0 {
				o.SigmaKmS = p.Sigma
				assumed++
				if o.SigmaKmS > o.VelocityKmS/2 {
					return nil, badParam("sigma", "%g km/s is too large for the velocity %g km/s in %s, which has no error of its own", p.Sigma, o.VelocityKmS, file)
				}
			}
			all = append(all, o)
		}
		if assumed > 0 {
			env.warnf("%s: %d of %d observations have no error, so %g km/s is assumed; the uncertainties rest on that", file, assumed, len(read.Observations), p.Sigma)
		}
	}
	return all, nil
}

// An inverted holds all that an inversion found.
type inverted struct {
	dispersion.Inversion
	search      optimize.Result
	found, best dispersion.Fit // by the search, and after polishing
	ensemble    optimize.Ensemble
	uncertainty string
	fitsBand    *bool
	barelyFits  bool
	widening    *float64
}

func (p *invertParams) Run(ctx context.Context, env *Env) (*Result, error) {
	observations, err := p.observations(env)
	if err != nil {
		return nil, err
	}
	space, err := p.space(observations)
	if err != nil {
		return nil, err
	}
	in := &inverted{Inversion: dispersion.Inversion{Observations: observations, Space: space}}
	p.chooseMisfit(&in.Inversion)
	if err := p.findBest(ctx, env, in); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Curve, err)
	}
	if err := p.sample(ctx, env, in); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Curve, err)
	}
	return p.report(env, in), nil
}

// chooseMisfit keeps observations with huge errors from ruling the semblance,
// and those with tiny ones the chi-square.
func (p *invertParams) chooseMisfit(in *dispersion.Inversion) {
	in.ChiSquare = p.Misfit == "chi2"
	sigmas := columnOf(in.Observations, func(o dispersion.Observation) float64 { return o.SigmaKmS })
	slices.Sort(sigmas)
	if p.Misfit == "auto" && sigmas[len(sigmas)-1] > 3*sigmas[0] {
		in.ChiSquare, in.MinSigmaKmS = true, sigmas[len(sigmas)/2]/2
	}
}

func (p *invertParams) options(env *Env, stage string) optimize.Options {
	return optimize.Options{Seed: p.Seed, Threads: env.Threads, Progress: func(i optimize.Iteration) { env.progress(stage, i.Done, i.Limit) }}
}

func (p *invertParams) findBest(ctx context.Context, env *Env, in *inverted) (err error) {
	if options := p.options(env, "searching"); p.Method == "ga" {
		in.found, in.search, err = in.Genetic(ctx, optimize.GA{
			Population: p.Population, Generations: p.Generations, Cache: true,
			Selection: optimize.Roulette, Crossover: optimize.OnePoint, Mutation: optimize.Dynamic,
			DynamicRates: [3]float64(p.MutationRates), DynamicSpreads: [2]float64(p.MutationSpreads),
		}, p.Bits, options)
	} else {
		in.found, in.search, err = in.Anneal(ctx, optimize.Annealing{
			Temperature: p.Temperature, Cooling: p.Cooling, Temperatures: p.Temperatures, Sweeps: p.Sweeps, Adjustments: p.Adjustments,
		}, options)
	}
	if in.best = in.found; err == nil && !p.NoPolish {
		in.best, err = in.Polish(ctx, in.found, p.options(env, "polishing"))
	}
	return err
}

func (p *invertParams) sample(ctx context.Context, env *Env, in *inverted) (err error) {
	options, unknowns := p.options(env, "sampling"), len(in.best.Unknowns)
	// Chains mix more slowly in more dimensions, and along the tails of a posterior.
	bandSteps := cmp.Or(p.Steps, unknowns*min(max(700*unknowns, 3000), 7000))
	gaussianSteps := cmp.Or(p.Steps, unknowns*7000)
	if in.best.Worst <= 1 {
		in.fitsBand = new(true)
	}
	if in.uncertainty = p.Uncertainty; in.uncertainty == "band" || in.uncertainty == "auto" {
		in.ensemble, err = in.SampleBand(ctx, in.best, bandSteps, options)
		in.uncertainty, in.fitsBand = "band", new(err == nil)
		// As the band closes on the last model that fits, its spread falls to zero.
		in.barelyFits = err == nil && slices.Min(in.ensemble.Costs) > 0.8
		if errors.Is(err, dispersion.ErrEmptyBand) || in.barelyFits && p.Uncertainty == "auto" {
			in.uncertainty = "gaussian"
		}
	}
	if in.uncertainty == "gaussian" {
		in.widening = new(0.0)
		in.ensemble, *in.widening, err = in.SampleGaussian(ctx, in.best, gaussianSteps, options)
	}
	return err
}
