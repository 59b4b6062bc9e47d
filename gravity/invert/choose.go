package invert

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/internal/parallel"
	"seisd/optimize"
)

const (
	smoothingRounds = 12
	// The search for the smoothing ends when it changes by less than this factor.
	smoothingSettled = 1.25
	mostSmoothing    = 1e9
	leastSmoothing   = 1e-6
	mostChange       = 30 // of the smoothing in one round

	// Correlated noise of unknown size is taken to be this many times the closest
	// fit's residual, which misses the part of it that the interface has absorbed.
	guessedNoiseFactor = 1.5
	// A stated noise is disbelieved if even the closest fit exceeds it by this factor.
	understatedNoiseFactor = 1.2
)

// A probe is a random set of data and the model that last fitted it.
type probe struct{ data, model []float64 }

// newProbes makes more of them for fewer stations, where each says less.
func newProbes(stations, columns int, seed uint64) []probe {
	rng := rand.New(rand.NewPCG(seed, 0))
	probes := make([]probe, min(max(2000/stations, 1), 8))
	for i := range probes {
		probes[i].model = make([]float64, columns)
		for range stations {
			probes[i].data = append(probes[i].data, float64(2*rng.IntN(2)-1))
		}
	}
	return probes
}

// freedom estimates how many parameters the data decide at the last depths
// fitted: the trace of the map from data to prediction, which is the mean share
// of a random probe that the linearised inversion reproduces.
func (s *smoother) freedom(ctx context.Context, probes []probe, depths []float64, smoothing float64) (float64, error) {
	lower, upper := make([]float64, len(depths)), make([]float64, len(depths))
	for i, depth := range depths {
		if depth > s.minDepth && depth < s.maxDepth {
			lower[i], upper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	predicted, sum := make([]float64, len(s.data.Gz)), 0.0
	for i, p := range probes {
		whole := float64(len(p.data))
		result, err := optimize.Descent{Tolerance: 1e-2}.Minimize(ctx, optimize.SmoothProblem{
			Start: p.model, Min: lower, Max: upper,
			Cost: func(gradient, changes []float64) float64 {
				s.relief.change(predicted, changes)
				return s.penalised(gradient, changes, predicted, p.data, 0, smoothing) - whole
			},
		})
		if err != nil {
			return 0, err
		}
		probes[i].model = result.Model
		sum -= result.Cost // at the minimum, this is probe·prediction
	}
	return max(sum/float64(len(probes)), 1e-3), nil
}

// choose finds the smoothing under which the data are most probable if their
// errors are independent. Errors that neighbouring stations share, such as the
// gravity of basins, then pass for signal. They leave correlated residuals, and
// in that case the smoothing is raised until the misfit is that of the noise.
func (s *smoother) choose(ctx context.Context, fit *MohoFit, seed uint64, work gravity.Work) error {
	stations := float64(len(s.data.Gz))
	// Start smooth: a slab's change of depth costs about as much in slope as in misfit.
	fit.Smoothing = 0.1 * math.Pow(gravity.Slab(s.relief.contrast, 1), 2) * stations / float64(len(fit.Depths))
	if err := s.settle(ctx, fit, newProbes(len(s.data.Gz), len(fit.Depths), seed), work); err != nil {
		return err
	}
	if fit.Correlated = s.data.leavesPattern(fit.Predicted); !fit.Correlated {
		return nil
	}
	closest, noise := rms(fit.Predicted, s.data.Gz), s.data.Noise
	if closest > understatedNoiseFactor*noise {
		noise, fit.NoiseIsGuessed = guessedNoiseFactor*closest, true
	}
	return s.loosen(ctx, fit, noise, work)
}

// loosen raises the smoothing until the rms residual is within 3% of the target.
func (s *smoother) loosen(ctx context.Context, fit *MohoFit, target float64, work gravity.Work) error {
	misfit := rms(fit.Predicted, s.data.Gz)
	if misfit >= target {
		return nil
	}
	exponent := 0.15 // of the misfit's growth with the smoothing
	for round := 1; round <= smoothingRounds && math.Abs(math.Log(target/misfit)) > 0.03; round++ {
		change := min(max(math.Pow(target/misfit, 1/exponent), 1.0/mostChange), mostChange)
		if fit.Smoothing*change > mostSmoothing {
			break
		}
		fit.Smoothing *= change
		trial, err := s.try(ctx, fit)
		if err != nil {
			return err
		}
		exponent, misfit = min(max(math.Log(trial.RMS/misfit)/math.Log(change), 0.02), 1), trial.RMS
		fit.Trials = append(fit.Trials, trial)
		parallel.Stage(work.Progress, "fitting to the noise", smoothingRounds)(round)
	}
	return nil
}

// try refits roughly at the fit's smoothing.
func (s *smoother) try(ctx context.Context, fit *MohoFit) (trial SmoothingTrial, err error) {
	if fit.Depths, fit.Predicted, err = s.fit(ctx, fit.Depths, fit.Smoothing, 1e-4); err != nil {
		return trial, err
	}
	roughness := s.roughness(make([]float64, len(fit.Depths)), fit.Depths, s.reference, 0)
	return SmoothingTrial{Smoothing: fit.Smoothing, RMS: rms(fit.Predicted, s.data.Gz), Roughness: roughness}, nil
}

// settle iterates smoothing = noise² × freedom / roughness, which holds where the
// evidence is greatest. The noise is the given one or, if more, that of the residuals.
func (s *smoother) settle(ctx context.Context, fit *MohoFit, probes []probe, work gravity.Work) error {
	tooRough, tooSmooth := leastSmoothing, mostSmoothing
	for round := 1; ; round++ {
		trial, err := s.try(ctx, fit)
		if err != nil {
			return err
		}
		if trial.Freedom, err = s.freedom(ctx, probes, fit.Depths, fit.Smoothing); err != nil {
			return err
		}
		stations := float64(len(s.data.Gz))
		fit.Trials, fit.Noise = append(fit.Trials, trial), trial.RMS*math.Sqrt(stations/max(stations-trial.Freedom, 1))
		parallel.Stage(work.Progress, "smoothing", smoothingRounds)(round)

		change := math.Pow(max(s.data.Noise, fit.Noise), 2) * trial.Freedom / max(trial.Roughness, 1e-12) / fit.Smoothing
		next := fit.Smoothing * min(max(change, 1.0/mostChange), mostChange)
		if change > 1 {
			tooRough = fit.Smoothing
		} else {
			tooSmooth = fit.Smoothing
		}
		if next <= tooRough || next >= tooSmooth {
			next = math.Sqrt(tooRough * tooSmooth)
		}
		featureless := change > 1 && trial.Freedom < 1
		if round == smoothingRounds || featureless || max(next/fit.Smoothing, fit.Smoothing/next) < smoothingSettled {
			return nil
		}
		fit.Smoothing = next
	}
}

// leavesPattern reports whether neighbouring residuals are more alike than
// chance makes them. A fit far below the stated noise, or to 0.1% of the data,
// is to data that have no noise, and what it leaves does not count.
func (d Data) leavesPattern(predicted []float64) bool {
	if rms(predicted, d.Gz) <= max(d.Noise/5, 1e-3*floats.Norm(d.Gz, math.Inf(1))) {
		return false
	}
	residuals := floats.SubTo(make([]float64, len(d.Gz)), d.Gz, predicted)
	return neighbourCorrelation(d.Points, residuals) >= 3/math.Sqrt(float64(len(d.Gz)))
}

// neighbourCorrelation correlates each value with the next one along strips
// that are as wide as the stations are apart.
func neighbourCorrelation(points []gravity.Point, values []float64) float64 {
	low, high := gravity.Extent(points)
	width := max(math.Sqrt((high.X-low.X)*(high.Y-low.Y)/float64(len(points))), 1e-6)
	strip := func(i int) float64 { return math.Round((points[i].X - low.X) / width) }
	order := make([]int, len(points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(strip(a), strip(b)), cmp.Compare(points[a].Y, points[b].Y))
	})
	mean := floats.Sum(values) / float64(len(values))
	products, squares := 0.0, 1e-300
	for k := 1; k < len(order); k++ {
		a, b := values[order[k-1]]-mean, values[order[k]]-mean
		products, squares = products+a*b, squares+(a*a+b*b)/2
	}
	return products / squares
}
