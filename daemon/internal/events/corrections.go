package events

import (
	"encoding/json"
	"slices"
	"strconv"
	"time"

	"seisd/internal/analysis"
	"seisd/internal/store"
	"seisd/seis"
)

// correctionsAt keeps those that hold at a time for a recorded channel, oldest first.
func correctionsAt(corrections []store.Correction, at time.Time, recorded []seis.ChannelID) []store.Correction {
	slices.Reverse(corrections)
	return slices.DeleteFunc(corrections, func(c store.Correction) bool {
		return !c.Touches(at, at) || !slices.ContainsFunc(recorded, func(id seis.ChannelID) bool { return Concerns(c, id) })
	})
}

// Concerns reports whether a correction names a channel.
func Concerns(c store.Correction, id seis.ChannelID) bool {
	return slices.ContainsFunc(c.Channels, func(pattern string) bool { return analysis.NamesChannel(pattern, id) })
}

// corrected returns a copy of the parameters with the array's corrections in
// them. Those of one clock add up, but one correction counts once for a channel.
func (a array) corrected(params *analysis.AlignParams, at time.Time) *analysis.AlignParams {
	if len(a.corrections) == 0 {
		return params
	}
	changed := *params
	changed.Exclude, changed.ClockErrors = slices.Clip(params.Exclude), nil
	for _, c := range a.corrections {
		errorS := min(max(c.ClockErrorAt(at), -analysis.MaxClockErrorS), analysis.MaxClockErrorS)
		for _, id := range a.recorded {
			switch {
			case !Concerns(c, id):
			case c.Kind == store.Exclusion:
				changed.Exclude = append(changed.Exclude, analysis.ChannelPattern(id))
			default:
				changed.ClockErrors = append(changed.ClockErrors, analysis.ChannelPattern(id)+"="+strconv.FormatFloat(errorS, 'f', 6, 64))
			}
		}
	}
	changed.Corrections, _ = json.Marshal(a.corrections) // they came as JSON
	return &changed
}
