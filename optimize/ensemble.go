package optimize

import (
	"math"
	"slices"
)

// An Ensemble is a sample of models, chain after chain.
type Ensemble struct {
	Models      [][]float64
	Costs       []float64
	Evaluations int // calls of Cost
	chains      int
}

// Statistics describe one quantity over an ensemble.
type Statistics struct {
	Mean, Std     float64
	Low95, High95 float64 // the 2.5 and 97.5 percentiles

	// Effective is the number of independent models that the sample is worth.
	// Mean is uncertain by Std/sqrt(Effective); under about 50, take more steps.
	Effective float64
}

// Statistics describes a quantity computed from each model, such as one
// parameter or a sum of several. An empty ensemble gives zeros.
func (e Ensemble) Statistics(quantity func(model []float64) float64) Statistics {
	if len(e.Models) == 0 {
		return Statistics{}
	}
	values := make([]float64, len(e.Models))
	n := float64(len(values))
	var sum, squares float64
	for i, model := range e.Models {
		values[i] = quantity(model)
		sum += values[i] - values[0] // so that a constant has exactly no spread
	}
	mean := values[0] + sum/n
	for _, v := range values {
		squares += (v - mean) * (v - mean)
	}
	s := Statistics{Mean: mean, Std: math.Sqrt(squares / max(1, n-1)), Effective: n}
	if squares > 0 {
		s.Effective = n / correlationLength(values, max(1, e.chains), mean, squares)
	}
	slices.Sort(values)
	s.Low95, s.High95 = percentile(values, 0.025), percentile(values, 0.975)
	return s
}

// correlationLength sums the autocorrelation until it first turns negative. It
// is taken about the mean of all chains, so chains that disagree count as few
// independent models.
func correlationLength(values []float64, chains int, mean, squares float64) float64 {
	length := max(1, len(values)/chains)
	total := 1.0
	for lag := 1; lag < length; lag++ {
		products := 0.0
		for chain := range slices.Chunk(values, length) {
			for i := lag; i < len(chain); i++ {
				products += (chain[i] - mean) * (chain[i-lag] - mean)
			}
		}
		if products <= 0 {
			break
		}
		total += 2 * products / squares
	}
	return total
}

func percentile(sorted []float64, share float64) float64 {
	whole, fraction := math.Modf(share * float64(len(sorted)-1))
	i := int(whole)
	return sorted[i] + fraction*(sorted[min(i+1, len(sorted)-1)]-sorted[i])
}
