package align

import (
	"context"
	"math"
	"slices"
)

// A member is a usable channel on the grid, with its measurement so far.
type member struct {
	*Delay
	samples    []float32 // with Polarity applied
	witness    []float32 // the same in the jury's lower band
	first, end int       // the part of samples that was recorded
	shift      float64   // of the window
	unit       []float32 // the tapered window at shift, of unit energy
	stacked    bool      // it is in the stack, and so counts in the zero of the delays
}

// An array is one measurement under way.
type array struct {
	grid
	options Options
	members []*member
	stack   []float32 // the sum of the stacked members' unit windows
	count   int       // of stacked members
}

// measure fills in the members' delays.
func (a *array) measure(ctx context.Context, result *Result) error {
	if len(a.members) < 2 {
		a.rejectAll(TooFew)
		return nil
	}
	var meanCorrelation float64
	result.Coherent, meanCorrelation = a.isCoherent()
	if !result.Coherent && a.options.MinCorrelation > 0 {
		a.rejectAll(Incoherent)
		return nil
	}
	for _, m := range a.members {
		m.stacked = true
	}
	lags, err := a.gatherOf(a.members, meanCorrelation).search(ctx, a.options, result)
	if err != nil {
		return err
	}
	for i, m := range a.members {
		m.shift = lags[i]
	}
	a.refine()
	a.findReversed()
	if err := a.screen(ctx); err != nil {
		return err
	}
	a.report()
	return nil
}

func (a *array) rejectAll(reason Reason) {
	for _, m := range a.members {
		m.Reason, m.Polarity = reason, 0
	}
}

// gatherOf hands the members' traces to a search.
func (a *array) gatherOf(members []*member, meanCorrelation float64) *gather {
	traces := make([][]float32, len(members))
	for i, m := range members {
		traces[i] = m.samples[a.windowAt-a.maxLag:][:a.window+2*a.maxLag]
	}
	return newGather(a.grid, traces, normWeight(meanCorrelation))
}

// screen rejects members and realigns the rest until all that remain pass.
// Where under two would remain, the last stack stays as the zero of the delays.
func (a *array) screen(ctx context.Context) error {
	for ctx.Err() == nil {
		for _, m := range a.members {
			if m.SNR = a.signalToNoise(m); m.Reason == "" && m.SNR != nil && *m.SNR < a.options.MinSNR {
				m.Reason = LowSNR
			}
		}
		a.rejectUnlike()
		a.rejectDoubtful()
		accepted := slices.DeleteFunc(slices.Clone(a.members), func(m *member) bool { return m.Reason != "" })
		if len(accepted) == 1 {
			accepted[0].Reason = TooFew
		}
		if len(accepted) < 2 || len(accepted) == a.count {
			break
		}
		for _, m := range a.members {
			m.stacked = m.Reason == ""
		}
		a.refine()
	}
	return ctx.Err()
}

// rejectUnlike drops the member least like the others until all are alike enough.
func (a *array) rejectUnlike() {
	if a.options.MinCorrelation == 0 {
		return
	}
	accepted := slices.DeleteFunc(slices.Clone(a.members), func(m *member) bool { return m.Reason != "" })
	total, stack := len(accepted), a.sum(accepted)
	for len(accepted) > 1 {
		worst, least := 0, math.Inf(1)
		for i, m := range accepted {
			if correlation := (dot(m.unit, stack) - 1) / float64(len(accepted)-1); correlation < least {
				worst, least = i, correlation
			}
		}
		if least >= a.options.MinCorrelation {
			break
		}
		accepted[worst].Reason = LowCorrelation
		subtract(stack, accepted[worst].unit)
		accepted = slices.Delete(accepted, worst, worst+1)
	}
	if len(accepted) == 1 && total > 1 {
		accepted[0].Reason = LowCorrelation
	}
}

func (a *array) report() {
	errors := a.errors()
	others := make([]float32, a.window)
	for i, m := range a.members {
		count := a.others(others, m)
		m.Measured = true
		m.DelayS, m.ErrorS = m.shift/a.rateHz, errors[i]/a.rateHz
		m.Correlation = min(max(dot(m.unit, others)/float64(count), -1), 1)
	}
}
