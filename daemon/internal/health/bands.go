package health

import (
	"maps"
	"math"
	"slices"
)

// Reconcile takes one event's delays in two bands, and returns those of the
// lower band less the ones that the higher contradicts. At long periods a wrong
// clock can pass for a reversal, or for a smaller error on another cycle.
func Reconcile(lower, higher []Delay, lowerPeriodS float64) []Delay {
	byChannel := make(map[string]Delay, len(higher))
	for _, d := range higher {
		byChannel[d.Channel] = d
	}
	differences := make(map[string]float64)
	for _, d := range lower {
		if other, shared := byChannel[d.Channel]; shared {
			differences[d.Channel] = d.DelayS - other.DelayS
		}
	}
	if len(differences) < leastChannels {
		return lower
	}
	usualS := slices.Sorted(maps.Values(differences))[len(differences)/2]
	return slices.DeleteFunc(slices.Clone(lower), func(d Delay) bool {
		other, shared := byChannel[d.Channel]
		return shared && (d.Reversed != other.Reversed || math.Abs(differences[d.Channel]-usualS) > lowerPeriodS/4)
	})
}

// Merge returns the faults of a band, and those of a lower band that it does not tell of.
func Merge(higher, lower []Fault) []Fault {
	merged := slices.Clone(higher)
	for _, f := range lower {
		if !slices.ContainsFunc(higher, f.IsSame) {
			merged = append(merged, f)
		}
	}
	return merged
}

// IsSame reports whether two faults may be accounts of one: of one channel, both
// of the clock or both of polarity, and at one time.
func (f Fault) IsSame(other Fault) bool {
	endsBefore := func(a, b Fault) bool { return !a.Until.IsZero() && !a.Until.After(b.Since) }
	return f.Channel == other.Channel && (f.Kind == Reversed) == (other.Kind == Reversed) && !endsBefore(f, other) && !endsBefore(other, f)
}
