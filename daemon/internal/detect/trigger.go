// Package detect finds arrivals in the stored waveforms without a catalogue: a
// short-term over long-term average (STA/LTA) triggers on each vertical channel,
// and triggers at enough stations in a short time make a detection.
package detect

import (
	"cmp"
	"math"
	"slices"
	"time"

	"seisd/internal/dsp"
	"seisd/seis"
)

// The trigger is tuned to P waves, teleseismic and regional.
const (
	lowHz, highHz  = 0.7, 3.0
	shortS, longS  = 1.5, 30.0
	settleS        = 5.0 // the filter's start-up, at each end of a trace
	releaseRatio   = 1.5
	leastRateHz    = 2.5 * highHz
	leadS          = longS + shortS + settleS // of data before a trigger
	fewestStations = 3
)

// A trigger is an onset at one station.
type trigger struct {
	site  string // NET.STA
	at    time.Time
	ratio float64 // the highest STA/LTA before its release
}

func site(id seis.ChannelID) string { return id.Network + "." + id.Station }

// triggers overwrites the trace. The averages are of energy over boxcars, the
// long one ending where the short one starts, so that a trigger depends on the
// last half minute alone and not on where the trace was cut.
func triggers(trace seis.Trace, threshold float64) []trigger {
	samples := func(s float64) int { return int(s * trace.RateHz) }
	short, long, settle, x := samples(shortS), samples(longS), samples(settleS), trace.Samples
	if trace.RateHz < leastRateHz || len(x) <= short+long+2*settle {
		return nil
	}
	dsp.Detrend(x)
	dsp.Taper(x, settle/2, settle/2)
	dsp.BandPass(2, lowHz, highHz, trace.RateHz).ZeroPhase(x)
	sum := 0.0
	for i, value := range x { // x becomes the running sum of energy
		sum += value * value
		x[i] = sum
	}
	var found []trigger
	on := true // an arrival already under way at the start has no onset here
	for i := settle + long + short; i < len(x)-settle; i++ {
		recent, before := (x[i]-x[i-short])/float64(short), (x[i-short]-x[i-short-long])/float64(long)
		switch ratio := recent / max(before, 1e-12*recent, math.SmallestNonzeroFloat64); {
		case !on && ratio >= threshold:
			on, found = true, append(found, trigger{site(trace.ID), trace.TimeAt(i), ratio})
		case on && ratio < releaseRatio:
			on = false
		case on && len(found) > 0:
			found[len(found)-1].ratio = max(found[len(found)-1].ratio, ratio)
		}
	}
	return found
}

// coincidences groups triggers at needed stations or more within a window, and
// returns each group's first trigger a station. A trigger that stands well
// before the rest, or keeps later ones out, is a stray and does not date the group.
func coincidences(all []trigger, needed int, window time.Duration) [][]trigger {
	slices.SortFunc(all, func(a, b trigger) int { return cmp.Or(a.at.Compare(b.at), cmp.Compare(a.site, b.site)) })
	groupFrom := func(first int) (group []trigger) {
		seen := make(map[string]bool)
		for _, t := range all[first:] {
			if t.at.Sub(all[first].at) > window {
				break
			}
			if !seen[t.site] {
				group, seen[t.site] = append(group, t), true
			}
		}
		return group
	}
	var groups [][]trigger
	for first := 0; first < len(all); first++ {
		group := groupFrom(first)
		if len(group) < needed || startsWithStray(group) || len(groupFrom(first+1)) > len(group) {
			continue
		}
		groups = append(groups, group)
		for first+1 < len(all) && all[first+1].at.Sub(group[0].at) <= window {
			first++
		}
	}
	return groups
}

// startsWithStray reports a first trigger far before the bulk of its group.
func startsWithStray(group []trigger) bool {
	quartile := func(q int) time.Time { return group[(q*(len(group)-1)+2)/4].at }
	return quartile(2).Sub(group[0].at) > max(windowMargin, 3*quartile(3).Sub(quartile(1))) && len(group) > fewestStations+1
}
