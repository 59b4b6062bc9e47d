package seis

import (
	"math"
	"time"
)

// A Trace is a run of evenly spaced samples without a gap.
type Trace struct {
	ID      ChannelID
	Start   time.Time // of the first sample
	RateHz  float64
	Samples []float64
}

// TimeAt returns the time of sample i. TimeAt(len(Samples)) is when the next
// sample is due.
func (t Trace) TimeAt(i int) time.Time {
	return t.Start.Add(Seconds(float64(i) / t.RateHz))
}

// Seconds converts seconds to the nearest duration.
func Seconds(s float64) time.Duration {
	return time.Duration(math.Round(s * float64(time.Second)))
}
