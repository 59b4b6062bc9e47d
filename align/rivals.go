package align

import (
	"math"
	"slices"
)

// Log odds, as the jury gives them.
const (
	oddsAgainstReversal = 3.0 // before the evidence: one channel in twenty
	oddsToBeOutside     = 3.0
	oddsToBeSure        = 1.0                  // that the chosen alignment must lead by
	leastOdds           = -oddsAgainstReversal // of a rival that could matter
)

// maxOutsideShare of the channels may match better outside the search. Where
// more do, they see a later phase and not their own clocks.
const maxOutsideShare = 0.2

// isInside allows a quarter cycle past the largest lag,
// where the refinement may rightly carry a delay.
func (a *array) isInside(shift float64) bool {
	return math.Abs(shift) <= float64(a.maxLag)+a.period/4
}

// findReversed turns over the members that match clearly better upside down.
// The search leaves them half a cycle off, where they hardly harm the stack.
// The majority defines upright.
func (a *array) findReversed() {
	const maxRounds = 6
	for round := range maxRounds {
		j := a.newJury()
		changes := make(map[*member]rival)
		for _, m := range a.members {
			if best, ok := j.bestChange(m, round > 0); ok {
				changes[m] = best
			}
			if len(changes) > 0 && len(a.members) < 5 {
				break // so few would each see the others as reversed, and all turn over
			}
		}
		if len(changes) == 0 {
			break
		}
		for m, change := range changes {
			m.shift = change.shift
			if change.reversed {
				m.turnOver()
			}
		}
		if upsideDown := slices.DeleteFunc(slices.Clone(a.members), func(m *member) bool { return m.Polarity > 0 }); 2*len(upsideDown) > len(a.members) {
			for _, m := range a.members {
				m.turnOver()
			}
		}
		a.refine()
	}
}

// bestChange returns the likeliest rival inside the search if it beats the
// present alignment. A change of cycle alone counts only once reversals have
// changed the stack that the search saw.
func (j jury) bestChange(m *member, stackChanged bool) (best rival, found bool) {
	for _, r := range j.rivals(m) {
		if j.isInside(r.shift) && r.odds > best.odds {
			best = r
		}
	}
	return best, best.odds > 0 && (best.reversed || stackChanged)
}

func (m *member) turnOver() {
	m.Polarity = -m.Polarity
	for i := range m.samples {
		m.samples[i], m.witness[i] = -m.samples[i], -m.witness[i]
	}
}

// leadNeeded is greater over a reversal, which must not lose on its rarity alone.
func leadNeeded(m *member, r rival) float64 {
	if r.reversed && m.Polarity > 0 {
		return oddsAgainstReversal - oddsToBeSure/2
	}
	return oddsToBeSure
}

// rejectDoubtful rejects the members whose cycle is not sure, or that match
// clearly better outside the search.
func (a *array) rejectDoubtful() {
	j := a.newJury()
	var outside []*member
	for _, m := range a.members {
		if m.Reason != "" {
			continue
		}
		if !a.isInside(m.shift) {
			m.Reason = BeyondMaxLag
			continue
		}
		betterOutside := false
		for _, r := range j.rivals(m) {
			if !a.isInside(r.shift) {
				betterOutside = betterOutside || r.odds > oddsToBeOutside
			} else if r.odds > -leadNeeded(m, r) && a.options.MinCorrelation > 0 {
				m.Reason = Ambiguous
			}
		}
		if betterOutside {
			outside = append(outside, m)
		}
	}
	if len(outside) <= max(1, int(maxOutsideShare*float64(a.count))) {
		for _, m := range outside {
			m.Reason = BeyondMaxLag
		}
	}
}
