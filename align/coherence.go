package align

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"seisd/internal/vec"
)

const (
	coherenceTraces  = 40 // the strongest ones stand for a large array
	surrogates       = 20
	climbsPerTrial   = 3
	trialCorrelation = 0.6 // assumed for the trials' minimum-norm term
)

// isCoherent tests for an arrival that the array shares. A high correlation
// does not show one: narrow-band noise, once aligned, correlates at 0.7 and
// more. So the windows must be more alike than windows cut at random from the
// same traces and aligned in the same way. A weaker likeness will do if the
// amplitude clearly rises too. Where the noise before the arrival is itself
// coherent, as microseisms are on a small array, it must rise a lot.
//
// Scores are in standard deviations. The test has its own fixed seed, so that
// its verdict depends on the data alone. It also returns the correlation it reached.
func (a *array) isCoherent() (coherent bool, meanCorrelation float64) {
	const (
		sureLikeness = 5.0
		weakLikeness = 1.5
		sureOnset    = 3.0
		strongSNR    = 3.0
		fewTraces    = 6 // whose surrogates scatter too much to overrule a plain onset
	)
	rng := rand.New(rand.NewPCG(1, 1))
	strongest := slices.Clone(a.members)
	strength := func(m *member) float64 { return *cmp.Or(m.SNR, new(1.0)) }
	slices.SortStableFunc(strongest, func(x, y *member) int { return cmp.Compare(strength(y), strength(x)) })
	strongest = strongest[:min(len(strongest), coherenceTraces)]

	chance := make([]float64, surrogates)
	surrogate := a.gatherOf(strongest, trialCorrelation)
	for i, trace := range surrogate.traces {
		surrogate.traces[i] = slices.Clone(trace)
	}
	for i := range chance {
		a.scramble(surrogate, strongest, rng)
		chance[i], _ = likeness(surrogate, rng)
	}
	mean, deviation := stat.MeanStdDev(chance, nil)
	found, lags := likeness(a.gatherOf(strongest, trialCorrelation), rng)
	score := (found - mean) / max(deviation, 1e-3)
	onset, typicalSNR := a.onset()
	meanCorrelation = math.Tanh(found)
	switch {
	case typicalSNR >= 2*strongSNR && len(strongest) < fewTraces:
		return true, meanCorrelation
	case typicalSNR >= strongSNR:
		return score >= weakLikeness, meanCorrelation
	case typicalSNR > 0 && a.noiseCorrelation(strongest, lags) > 0.6*meanCorrelation:
		return false, meanCorrelation
	default:
		return score >= sureLikeness || score >= weakLikeness && onset >= sureOnset, meanCorrelation
	}
}

// likeness is Fisher's transform of the mean correlation that a few climbs
// reach, and the lags that give it.
func likeness(g *gather, rng *rand.Rand) (float64, []float64) {
	climber, model := g.newClimber(), make([]float64, len(g.traces))
	best, lags := math.Inf(-1), slices.Clone(model)
	for range climbsPerTrial {
		climber.climb(model, rng)
		if correlation := climber.correlation(model); correlation > best {
			best = correlation
			copy(lags, model)
		}
		for i := range model {
			model[i] = float64(rng.IntN(2*g.maxLag+1) - g.maxLag)
		}
	}
	return fisher(best), lags
}

// scramble overwrites a gather with each member's window cut at a random time, with a
// random sign and direction. That keeps the spectra and destroys any shared arrival.
func (a *array) scramble(g *gather, members []*member, rng *rand.Rand) {
	length := a.window + 2*a.maxLag
	for i, m := range members {
		recorded := m.samples[min(m.first, a.windowAt-a.maxLag):max(m.end, a.windowAt-a.maxLag+length)]
		starts := len(recorded) - length + 1
		if starts < length { // all cuts of so short a record would hold the arrival, so it wraps round
			recorded, starts = slices.Concat(recorded, recorded), len(recorded)
		}
		copy(g.traces[i], recorded[rng.IntN(starts):][:length])
		if rng.IntN(2) == 0 {
			slices.Reverse(g.traces[i])
		}
		if rng.IntN(2) == 0 {
			vec.Scale(g.traces[i], -1)
		}
	}
	g.tabulate()
}

// onset returns how surely the amplitude rises from the noise to the window, as
// a t statistic over the members, and their median S/N (0 if none has one).
func (a *array) onset() (score, typicalSNR float64) {
	var logs []float64
	for _, m := range a.members {
		if m.SNR != nil {
			logs = append(logs, math.Log(max(*m.SNR, 1e-3)))
		}
	}
	if len(logs) < 2 {
		return 0, 0
	}
	const leastRise = 0.05 // the ratio of two short rms values is biased by as much
	mean, deviation := stat.MeanStdDev(logs, nil)
	return (mean - leastRise) / stat.StdErr(max(deviation, 0.1), float64(len(logs))), math.Exp(median(logs))
}

// noiseCorrelation is the mean over all pairs of the noise windows, moved by the lags.
func (a *array) noiseCorrelation(members []*member, lags []float64) float64 {
	stack, window, energy := make([]float32, a.noise), make([]float32, a.noise), 0.0
	for i, m := range members {
		copy(window, m.samples[a.noiseAt+int(lags[i]):])
		normalise(window)
		vec.Axpy(stack, 1, window)
		energy += dot(window, window)
	}
	return (dot(stack, stack) - energy) / float64(len(members)*(len(members)-1))
}
