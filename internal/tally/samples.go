// Package tally sums up a channel's records by UTC day, in a form to which
// records can be added in any order and which outlasts them.
//
// Times are nanoseconds since 1970, and sample values are in counts.
package tally

import (
	"math"
	"slices"
)

// Sums describe a set of samples. Those that are not finite are left out.
type Sums struct {
	Count    int64
	Mean     float64
	Squares  float64 // about the mean
	Min, Max float64
	Flat     int64 // samples in records without a signal
	Clipped  int64 // records with flat peaks
	Spikes   int64
}

// add pools two sets as Chan, Golub and LeVeque do, so that an offset costs no digits.
func (s *Sums) add(other Sums) {
	if other.Count == 0 {
		return
	}
	if s.Count == 0 {
		*s = other
		return
	}
	shift, share := other.Mean-s.Mean, float64(other.Count)/float64(s.Count+other.Count)
	s.Squares += other.Squares + shift*shift*share*float64(s.Count)
	s.Mean += shift * share
	s.Count += other.Count
	s.Min, s.Max = min(s.Min, other.Min), max(s.Max, other.Max)
	s.Flat, s.Clipped, s.Spikes = s.Flat+other.Flat, s.Clipped+other.Clipped, s.Spikes+other.Spikes
}

// isUnusable also holds for a value whose square could overflow a sum.
func isUnusable(value float64) bool { return !(math.Abs(value) < 1e100) }

// sumsOf takes consecutive samples of one record.
func sumsOf(x []float64) Sums {
	const (
		leastJudged = 10 // samples
		flickers    = 2  // counts: what a digitiser without a sensor gives
	)
	if len(x) == 0 {
		return Sums{}
	}
	var sum, squares, steps, largestStep float64
	rests := 0 // at the extremes so far
	first, before, low, high := x[0], x[0], x[0], x[0]
	for _, value := range x { // the builtin min and max would double the time
		offset, step := value-first, math.Abs(value-before)
		sum, squares, steps, before = sum+offset, squares+offset*offset, steps+step, value
		if step > largestStep {
			largestStep = step
		}
		switch {
		case value > low && value < high:
		case step == 0:
			rests++
		case value <= low:
			low = value
		default:
			high = value
		}
	}
	if math.IsNaN(sum) || isUnusable(low) || isUnusable(high) {
		return sumsOf(slices.DeleteFunc(slices.Clone(x), isUnusable))
	}
	n := float64(len(x))
	s := Sums{Count: int64(len(x)), Mean: first + sum/n, Squares: max(squares-sum*sum/n, 0), Min: low, Max: high}
	switch {
	case len(x) < leastJudged:
	case high-low <= flickers && high-low <= flickers*resolution(x):
		s.Flat = s.Count
	default:
		s.Spikes = countSpikes(x, steps/n, largestStep)
		if rests >= leastRests && hasFlatPeaks(x, s) {
			s.Clipped = 1
		}
	}
	return s
}

// resolution is 1 for whole numbers, and next to nothing for other values.
func resolution(x []float64) float64 {
	if i := slices.IndexFunc(x, func(value float64) bool { return value != math.Round(value) }); i >= 0 {
		return 1e-7 * math.Abs(x[i])
	}
	return 1
}

// countSpikes finds excursions of up to three samples whose two edges both
// dwarf every step near them. An earthquake's onset has large steps after it.
func countSpikes(x []float64, meanStep, largestStep float64) (spikes int64) {
	const (
		overMean, overNear = 10, 6
		leastCounts        = 20
		widest, near       = 3, 10 // samples
		leastAfter         = 5     // samples of the record, to tell it from an onset
	)
	if largestStep <= overMean*meanStep {
		return 0
	}
	least := max(overMean*meanStep, leastCounts*resolution(x))
	largestIn := func(from, to int) (largest float64) {
		for i := max(from, 1); i < min(to, len(x)); i++ {
			largest = max(largest, math.Abs(x[i]-x[i-1]))
		}
		return largest
	}
	for i := 1; i < len(x)-1; i++ {
		rise := math.Abs(x[i] - x[i-1])
		for back := i + 1; rise > least && back <= i+widest && back < len(x)-leastAfter; back++ {
			if math.Abs(x[back]-x[i-1]) < rise/2 && rise > overNear*max(largestIn(i-near, i), largestIn(back+1, back+1+near)) {
				spikes, i = spikes+1, back
				break
			}
		}
	}
	return spikes
}

// leastRests is how many samples at a rail must repeat the one before.
const leastRests = 3

// hasFlatPeaks looks for samples that rest at the largest or the least value. A
// weak or slow signal rests there too, from rounding, but creeps up to it.
func hasFlatPeaks(x []float64, s Sums) bool {
	const (
		leastEntryCounts = 6 // mean step on to the rail and off it
		leastRangeCounts = 200
	)
	for _, rail := range [...]float64{s.Min, s.Max} {
		var rests, entries, entrySum float64
		for i, value := range x {
			if value != rail {
				continue
			}
			for _, beside := range [...]float64{x[max(i-1, 0)], x[min(i+1, len(x)-1)]} {
				if beside != rail {
					entries, entrySum = entries+1, entrySum+math.Abs(beside-rail)
				}
			}
			if i > 0 && x[i-1] == rail {
				rests++
			}
		}
		isPeak := math.Abs(rail-s.Mean) > (s.Max-s.Min)/4 // not the resting level of a one-sided pulse
		if rests < leastRests || !isPeak {
			continue
		}
		if count := resolution(x); entrySum > leastEntryCounts*count*entries && s.Max-s.Min >= leastRangeCounts*count {
			return true
		}
	}
	return false
}
