package analysis

import (
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"strings"

	"seisd/align"
	"seisd/raytrace"
	"seisd/seis"
)

// AlignKind is the kind of the analysis that measures delays.
const AlignKind = "align"

const autoPhase = "auto"

func init() {
	register[AlignParams](AlignKind, "Measure the relative delay times of one phase across an array.")
}

// AlignParams are exported because the daemon plans its events with them.
type AlignParams struct {
	Waveforms []File `json:"waveforms" arg:"" help:"miniSEED or SAC files, or folders of them."`
	Event     File   `json:"event" placeholder:"FILE" help:"Event file. Without it, the event of the SAC headers."`
	EventID   string `json:"event_id" placeholder:"ID" help:"The event to take, where the waveforms cover several of the file."`
	Stations  File   `json:"stations" placeholder:"FILE" help:"Station file. SAC headers fill in what it lacks."`

	Band    []float64 `json:"band" default:"0.5,2" help:"Pass band, Hz."`
	Window  []float64 `json:"window" placeholder:"START,END" help:"Window about the predicted time, s. Unless given: -3,7, or for a low band one of its longest periods before and two after (-10,20 at 0.1 Hz)."`
	Phase   string    `json:"phase" default:"auto" help:"P, Pdiff, PKIKP, PKP, pP, PcP, S, or auto for the first arrival at the array's distance."`
	MaxLag  float64   `json:"max_lag" default:"3" help:"Largest delay searched, either way, s."`
	Exclude []string  `json:"exclude" placeholder:"ID" help:"Channels to leave out: NET.STA.LOC.CHA or NET.STA, with * and ?."`

	ClockErrors []string `json:"clock_errors" placeholder:"ID=S" help:"Clocks known to be ahead by S seconds, which is taken off their delays, as in UW.HOOD=1.5."`
	ClockSearch float64  `json:"clock_search" default:"120" help:"How far either way to look for the arrivals of rejected channels, s. 0 for not at all."`
	// Corrections are the daemon's records from which it filled in Exclude and ClockErrors.
	Corrections json.RawMessage `json:"corrections,omitempty" kong:"-"`

	MinCorrelation float64 `json:"min_correlation" default:"0.6" help:"Least mean correlation with the accepted channels. 0 also turns off the tests for a coherent signal and a sure cycle."`
	MinSNR         float64 `json:"min_snr" default:"1.5" help:"Least rms in the window over the rms of the noise before it."`

	Method      string `json:"method" default:"ga" enum:"ga,plain-ga,mccc,stack" help:"Search: ga (genetic, with local improvement), plain-ga (as published), mccc or stack."`
	Population  int    `json:"population" placeholder:"N" help:"Of the genetic search. Unless given: 16 for ga, 300 for plain-ga."`
	Generations int    `json:"generations" placeholder:"N" help:"At most. Unless given: 100 for ga, 3000 for plain-ga."`
	seeded

	earthModel
	ElevationCorrection bool `json:"elevation_correction" help:"Add the time through each station's height above sea level to the prediction."`
}

// Check implements Params.
func (p *AlignParams) Check() error {
	if len(p.Band) != 2 {
		return badParam("band", "wants two numbers, the low and the high corner in Hz, and has %d", len(p.Band))
	}
	if p.Window != nil && len(p.Window) != 2 {
		return badParam("window", "wants two numbers, the start and the end in s, and has %d", len(p.Window))
	}
	if _, err := raytrace.ParsePhase(p.Phase); err != nil && p.Phase != autoPhase {
		return badParam("phase", "%v", err)
	}
	for _, pattern := range p.Exclude {
		if err := CheckChannelPattern(pattern); err != nil {
			return badParam("exclude", "%v", err)
		}
	}
	if err := p.checkClocks(); err != nil {
		return err
	}
	err := p.Options().Check()
	if wrong, ok := errors.AsType[*align.OptionError](err); ok {
		return badParam(wrong.Option, "%s", wrong.Problem)
	}
	return err
}

// Options are the checked parameters as package align takes them.
func (p *AlignParams) Options() align.Options {
	o := align.Options{LowHz: p.Band[0], HighHz: p.Band[1], MaxLagS: p.MaxLag, MinCorrelation: p.MinCorrelation, MinSNR: p.MinSNR,
		Method: align.Method(p.Method), Population: p.Population, Generations: p.Generations, Seed: p.Seed}
	o.StartS, o.EndS = -max(3, 1/o.LowHz), max(7, 2/o.LowHz)
	if p.Window != nil {
		o.StartS, o.EndS = p.Window[0], p.Window[1]
	}
	return o
}

// CheckChannelPattern wants NET.STA.LOC.CHA or NET.STA, with * and ?.
func CheckChannelPattern(pattern string) error {
	_, err := path.Match(pattern, "")
	if dots := strings.Count(pattern, "."); err != nil || dots != 1 && dots != 3 {
		return fmt.Errorf("%q is not NET.STA.LOC.CHA or NET.STA", pattern)
	}
	return nil
}

// ChannelPattern names one channel, whatever its codes hold.
func ChannelPattern(id seis.ChannelID) string {
	code := strings.NewReplacer(".", "?", "=", "?", "*", `\*`, "?", `\?`, "[", `\[`, `\`, `\\`).Replace
	return code(id.Network) + "." + code(id.Station) + "." + code(id.Location) + "." + code(id.Channel)
}

// NamesChannel reports whether a checked pattern matches the channel, in any letter case.
func NamesChannel(pattern string, id seis.ChannelID) bool {
	if strings.Count(pattern, ".") == 1 {
		pattern += ".*.*"
	}
	matched, _ := path.Match(strings.ToUpper(strings.Replace(pattern, ".--.", "..", 1)), strings.ToUpper(id.String()))
	return matched
}

// MayTakeLong reports whether the search may need much more than the usual second.
func (p *AlignParams) MayTakeLong() bool {
	const usualCycles = 100 // of the band's top, in the window and the lags
	o := p.Options()
	return o.Method == align.PlainGA || o.Population > 100 || (o.EndS-o.StartS+2*o.MaxLagS)*o.HighHz > usualCycles
}
