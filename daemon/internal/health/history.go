package health

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"
)

// An Event holds the relative delays of one arrival in one band.
type Event struct {
	ID   string
	Time time.Time
	// The slowness of the P wave, toward the source, in s/deg.
	SlownessEast, SlownessNorth float64
	Delays                      []Delay
}

// A Delay is one channel's, from any zero that its event's others share.
type Delay struct {
	Channel        string
	DelayS, ErrorS float64
	Reversed       bool
}

// leastChannels can outvote a faulty one.
const leastChannels = 3

// The scatter of delays about the stations' terms, s.
const (
	firstScatterS = 0.1
	leastScatterS = 0.05
)

// An event is what is kept of an Event.
type event struct {
	arrival
	time   time.Time
	levelS float64 // what its delays share, beyond their stations' terms
}

// A History follows the channels of an array through its events in one band.
// What it says after an event depends on that and the earlier events alone.
type History struct {
	leastErrorS float64
	tracks      map[string]*track
	events      map[string]*event
	scatter     float64 // variance, s²
}

// NewHistory takes the least error of a clock that counts as a fault.
func NewHistory(leastErrorS float64) *History {
	return &History{leastErrorS, make(map[string]*track), make(map[string]*event), firstScatterS * firstScatterS}
}

// Clone returns a history to which events can be added without changing this one.
func (h *History) Clone() *History {
	twin := &History{h.leastErrorS, make(map[string]*track, len(h.tracks)), maps.Clone(h.events), h.scatter}
	for channel, t := range h.tracks {
		twin.tracks[channel] = t.clone()
	}
	return twin
}

// A miss is a delay less what its channel's model expects.
type miss struct{ sizeS, variance float64 }

// Add takes the events in order of time. It ignores one with under three channels.
func (h *History) Add(e Event) {
	if len(e.Delays) < leastChannels {
		return
	}
	kept := &event{arrival: newArrival(float64(e.Time.UnixMilli())/86400e3, e.SlownessEast, e.SlownessNorth), time: e.Time}
	h.events[e.ID] = kept
	misses := make([]miss, len(e.Delays))
	for i, d := range e.Delays {
		if h.tracks[d.Channel] == nil {
			h.tracks[d.Channel] = &track{clock: newClock()}
		}
		expected, variance, _ := h.tracks[d.Channel].present.predict(&kept.arrival)
		misses[i] = miss{d.DelayS - expected, variance + d.ErrorS*d.ErrorS}
	}
	kept.levelS = level(misses, h.scatter)
	scatter := h.scatterOf(misses, kept.levelS)
	for _, d := range e.Delays {
		h.tracks[d.Channel].addDelay(point{kept, d.DelayS - kept.levelS, scatter + d.ErrorS*d.ErrorS}, h.leastErrorS)
	}
	h.addPolarities(e)
}

// level is the shift that the misses share. It rests on the channels that are
// best known, and so does not move with which of them recorded, nor with a faulty one.
func level(misses []miss, scatter float64) (levelS float64) {
	const rounds, cutoffScore = 3, 4
	slices.SortFunc(misses, func(a, b miss) int { return cmp.Compare(a.sizeS, b.sizeS) })
	remaining := 0.0
	for _, m := range misses {
		remaining += 0.5 / math.Sqrt(m.variance+scatter)
	}
	for _, m := range misses { // the weighted median
		if levelS, remaining = m.sizeS, remaining-1/math.Sqrt(m.variance+scatter); remaining <= 0 {
			break
		}
	}
	for range rounds { // Tukey's biweight
		var sum, weights float64
		for _, m := range misses {
			offS, variance := m.sizeS-levelS, m.variance+scatter
			near := max(0, 1-offS*offS/(cutoffScore*cutoffScore*variance))
			sum, weights = sum+offS*near*near/variance, weights+near*near/variance
		}
		if weights > 0 {
			levelS += sum / weights
		}
	}
	return levelS
}

// scatterOf returns the variance that an event's delays have beyond what the
// models expect, so that a poor event counts for little. It also updates the array's.
func (h *History) scatterOf(misses []miss, levelS float64) float64 {
	const (
		medianSquare  = 0.455 // of a unit normal value
		priorChannels = 8
		memoryEvents  = 10
	)
	n := float64(len(misses))
	excess, known := make([]float64, len(misses)), 0.0
	for i, m := range misses {
		excess[i] = (m.sizeS-levelS)*(m.sizeS-levelS)/medianSquare*n/(n-1) - m.variance
		share := h.scatter / (h.scatter + m.variance)
		known += share * share
	}
	slices.Sort(excess)
	own := max(excess[(len(excess)-1)/2], leastScatterS*leastScatterS)
	h.scatter += (min(own, 4*h.scatter) - h.scatter) * known / (known + priorChannels) / memoryEvents
	return max(h.scatter, (n*own+priorChannels*h.scatter)/(n+priorChannels))
}

// addPolarities passes over an event that turns much of the array over, as one
// near a node of its radiation does.
func (h *History) addPolarities(e Event) {
	surprises := 0
	for _, d := range e.Delays {
		if d.Reversed != (h.tracks[d.Channel].reversal.Kind != "") {
			surprises++
		}
	}
	if surprises > max(1, len(e.Delays)/3) {
		return
	}
	for _, d := range e.Delays {
		h.tracks[d.Channel].addPolarity(e.Time, d.Reversed)
	}
}

// Faults lists the open and the closed ones, by channel.
func (h *History) Faults() []Fault {
	var faults []Fault
	for _, channel := range slices.Sorted(maps.Keys(h.tracks)) {
		t := h.tracks[channel]
		for _, f := range append(slices.Clip(t.ended), t.wrongClock, t.reversal) {
			if f.Channel = channel; f.Kind != "" {
				faults = append(faults, f)
			}
		}
	}
	return faults
}

// Count is the number of a channel's delays.
func (h *History) Count(channel string) int {
	if t := h.tracks[channel]; t != nil {
		return len(t.points)
	}
	return 0
}

// Expected returns the delay that a channel with a sound clock would have shown
// for an event, as all events now suggest, and whether both are known.
func (h *History) Expected(channel, eventID string) (delayS float64, known bool) {
	t, e := h.tracks[channel], h.events[eventID]
	if t == nil || e == nil {
		return 0, false
	}
	return e.levelS + t.present.terms(&e.arrival), true
}
