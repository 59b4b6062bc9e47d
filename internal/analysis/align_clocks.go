package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"seisd/align"
	"seisd/seis"
)

// DisplacedTable lists the arrivals found beyond the largest lag. It is there only if there are any.
const DisplacedTable = "displaced"

// MaxClockErrorS bounds a correction: a GPS receiver that loses count of its weeks is 20 years out.
const MaxClockErrorS = 2e9

const maxClockSearchS = 900

// A Displaced is a channel's arrival far from its predicted time.
type Displaced struct {
	ID          string  `json:"id"`
	DelayS      float64 `json:"delay_s"`
	Correlation float64 `json:"correlation"` // with the stack
	SNR         float64 `json:"snr"`
	Polarity    int     `json:"polarity"`
}

// parseClockError reads PATTERN=SECONDS.
func parseClockError(text string) (pattern string, errorS float64, err error) {
	pattern, number, _ := strings.Cut(text, "=")
	errorS, err = strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || !(math.Abs(errorS) <= MaxClockErrorS) {
		return "", 0, fmt.Errorf("%q is not channels and seconds, as in UW.HOOD=1.5", text)
	}
	pattern = strings.TrimSpace(pattern)
	return pattern, errorS, CheckChannelPattern(pattern)
}

func (p *AlignParams) checkClocks() error {
	for _, text := range p.ClockErrors {
		if _, _, err := parseClockError(text); err != nil {
			return badParam("clock_errors", "%v", err)
		}
	}
	if !(p.ClockSearch >= 0 && p.ClockSearch <= maxClockSearchS) {
		return badParam("clock_search", "%g s is not from 0 to %d", p.ClockSearch, maxClockSearchS)
	}
	return nil
}

// correctClocks moves each predicted time to where the channel's clock stamps it.
func (p *Plan) correctClocks(env *Env, clockErrors []string) {
	for _, text := range clockErrors {
		pattern, errorS, _ := parseClockError(text) // Check has seen it
		matched := false
		for i := range p.Channels {
			c := &p.Channels[i]
			if !NamesChannel(pattern, c.ID) {
				continue
			}
			if matched = true; !c.Predicted.IsZero() {
				c.Predicted, c.ClockErrorS = c.Predicted.Add(seis.Seconds(errorS)), c.ClockErrorS+errorS
			}
		}
		if !matched {
			env.warnf("clock_errors: %s matches no channel", pattern)
		}
	}
}

// findDisplaced looks further afield for the arrivals of the channels that were
// rejected, and of those so much weaker than the rest that noise may have passed.
func findDisplaced(ctx context.Context, channels []alignedChannel, recordings *waveforms, locator *align.Locator) ([]Displaced, error) {
	const weakerBy = 3
	var ratios []float64
	for _, c := range channels {
		if c.delay.Reason == "" && c.delay.SNR != nil {
			ratios = append(ratios, *c.delay.SNR)
		}
	}
	slices.Sort(ratios)
	searched := []align.Reason{align.NoData, align.Gap, align.LowSNR, align.LowCorrelation, align.Ambiguous, align.BeyondMaxLag}
	var found []Displaced
	for _, c := range channels {
		isWeak := c.delay.Reason == "" && c.delay.SNR != nil && *c.delay.SNR < ratios[len(ratios)/2]/weakerBy
		if !isWeak && !slices.Contains(searched, c.delay.Reason) {
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		startS, endS := locator.Span()
		input, lent := c.input(recordings, startS, endS)
		match, sure := locator.Locate(input)
		if lent.warn(); sure {
			found = append(found, Displaced{c.ID.String(), rounded(match.DelayS, 4), rounded(match.Correlation, 4), rounded(match.SNR, 3), match.Polarity})
		}
	}
	return found, nil
}
