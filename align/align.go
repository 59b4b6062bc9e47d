// Package align measures the relative arrival times of one phase across an array.
//
// Times are in seconds and frequencies in hertz. A delay is the measured minus
// the predicted time, so it is positive for a late arrival. The accepted
// channels' delays sum to zero: a shift common to all is not resolved.
//
// The default method is that of Chen et al. (2011), Tectonophysics 498, 27–34:
// a genetic algorithm maximises the summed correlation of all pairs of traces.
package align

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"seisd/seis"
)

// A Method searches for the cycle on which each trace is aligned. All methods
// share the refinement below one sample, the errors and the quality checks.
type Method string

const (
	// GA is the genetic algorithm, with each individual improved by a climb.
	GA Method = "ga"
	// PlainGA is the genetic algorithm as published, without the climb.
	PlainGA Method = "plain-ga"
	// MCCC reconciles the peak lags of all pairs (VanDecar and Crosson 1990).
	MCCC Method = "mccc"
	// Stack aligns each trace on the stack, starting from the predicted times
	// (Rawlinson and Kennett 2004).
	Stack Method = "stack"
)

// Options say what to measure and what to accept.
type Options struct {
	LowHz, HighHz float64 // the pass band
	StartS, EndS  float64 // the window, about the predicted time
	MaxLagS       float64 // the largest delay searched, either way

	// MinCorrelation is the least mean correlation with the accepted channels.
	// At 0 even an event without a coherent signal gets delays.
	MinCorrelation float64
	MinSNR         float64

	Method      Method // GA if empty
	Population  int    // if zero, 16 for GA and 300 for PlainGA
	Generations int    // at most; if zero, 100 for GA and 3000 for PlainGA
	Seed        uint64
	Threads     int // all processors if zero; the result does not depend on it
	// Progress, unless nil, is told the steps done of the search.
	Progress func(done, total int)
}

// A Channel is one vertical recording of the phase.
type Channel struct {
	// Traces may come in any order, repeat and overlap. They are not changed.
	Traces []seis.Trace
	// Lend, unless nil, takes the place of Traces, so that an array need not be
	// in memory at once. It calls use with the traces, and may recycle them
	// afterwards. Several channels' Lend may run at the same time.
	Lend      func(use func([]seis.Trace))
	Predicted time.Time
	Down      bool // positive samples are downward motion (dip +90)
	// Sensor, unless empty, names the instrument. Of its usable channels only
	// the first is measured, so that it does not count twice.
	Sensor string
}

func (c Channel) lend(use func([]seis.Trace)) {
	if c.Lend == nil {
		use(c.Traces)
		return
	}
	c.Lend(use)
}

// A Reason says why a channel was rejected.
type Reason string

// The reasons for which Measure rejects a channel.
const (
	NoData         Reason = "no data"            // no sample in the window
	Gap            Reason = "gap"                // samples missing in the window or the lags around it
	Overlap        Reason = "overlap"            // two recordings of the window that disagree
	LowRate        Reason = "low sample rate"    // under 2.5 times the top of the band
	SameSensor     Reason = "same sensor"        // see Channel.Sensor
	Dead           Reason = "dead"               // nothing but a constant or a ramp
	Clipped        Reason = "clipped"            // flat peaks
	LowSNR         Reason = "low S/N"            // under Options.MinSNR
	LowCorrelation Reason = "low correlation"    // under Options.MinCorrelation
	Ambiguous      Reason = "ambiguous cycle"    // another cycle fits as well
	BeyondMaxLag   Reason = "beyond max lag"     // the arrival lies outside the search
	Incoherent     Reason = "no coherent signal" // the whole array is no more alike than noise
	TooFew         Reason = "too few channels"   // nothing to compare it with
)

// A Delay is one channel's measurement.
type Delay struct {
	Reason Reason // empty if accepted

	// Measured says that the fields below hold values. They do for some
	// rejected channels too, but are then no answer.
	Measured    bool
	DelayS      float64
	ErrorS      float64 // one standard deviation
	Correlation float64 // mean with the other accepted channels, after polarity
	Polarity    int     // -1 if the trace is upside down, beyond what Channel.Down says

	// SNR is the rms in the window over that of the noise before it; nil if
	// the record starts too late to tell.
	SNR *float64

	// Filtered is the band-passed trace, upward positive and of arbitrary
	// scale, or empty if the recording could not be used.
	Filtered seis.Trace
}

// A Result has a delay for each channel, in the order given.
type Result struct {
	Delays []Delay
	// Coherent says that the traces share an arrival which noise would not explain.
	Coherent bool
	// Generations and Evaluations count the work of a genetic search.
	Generations, Evaluations int
}

// Limits that keep a search within minutes and a few hundred megabytes.
const (
	maxChannels   = 10_000
	maxCycles     = 500 // of the band's top, in the window or in the lags
	maxGenes      = 20_000_000
	maxBandRatio  = 1000
	minBandRatio  = 1.1
	maxTimeScaleS = 3600
)

// An OptionError names the setting that is wrong: band, window, max_lag,
// min_correlation, min_snr, method, population or generations.
type OptionError struct {
	Option, Problem string
}

func (e *OptionError) Error() string { return e.Option + ": " + e.Problem }

// Check returns an *OptionError if the options cannot be used.
func (o Options) Check() error {
	wrong := func(option, format string, args ...any) error {
		return &OptionError{option, fmt.Sprintf(format, args...)}
	}
	switch length := o.EndS - o.StartS; {
	case !(o.LowHz >= 0.002 && o.HighHz > o.LowHz && o.HighHz <= 1000):
		return wrong("band", "%g to %g Hz: the corners must increase, within 0.002 to 1000 Hz", o.LowHz, o.HighHz)
	case o.HighHz < minBandRatio*o.LowHz || o.HighHz > maxBandRatio*o.LowHz:
		return wrong("band", "%g to %g Hz: the top must be %g to %d times the bottom", o.LowHz, o.HighHz, minBandRatio, maxBandRatio)
	case !(length > 0 && o.StartS >= -maxTimeScaleS && o.EndS <= maxTimeScaleS):
		return wrong("window", "%g to %g s: the ends must increase, within %d s of the predicted time", o.StartS, o.EndS, maxTimeScaleS)
	case length*o.HighHz < 1.5 || length*o.HighHz > maxCycles:
		return wrong("window", "%g s long: for a band up to %g Hz it must be %.3g to %g s", length, o.HighHz, 1.5/o.HighHz, maxCycles/o.HighHz)
	case !(o.MaxLagS > 0 && o.MaxLagS*o.HighHz <= maxCycles && o.MaxLagS <= maxTimeScaleS):
		return wrong("max_lag", "%g s: it must be above 0 and at most %g s", o.MaxLagS, min(maxTimeScaleS, maxCycles/o.HighHz))
	case !(o.MinCorrelation >= 0 && o.MinCorrelation <= 1):
		return wrong("min_correlation", "%g is not from 0 to 1", o.MinCorrelation)
	case !(o.MinSNR >= 0):
		return wrong("min_snr", "%g is negative", o.MinSNR)
	case o.Method != "" && o.Method != GA && o.Method != PlainGA && o.Method != MCCC && o.Method != Stack:
		return wrong("method", "%q is none of: ga, plain-ga, mccc, stack", o.Method)
	case o.Population < 0 || o.Population > 0 && o.Population < 4 || o.Population > 10_000:
		return wrong("population", "%d is not from 4 to 10000", o.Population)
	case o.Generations < 0 || o.Generations > 1_000_000:
		return wrong("generations", "%d is not from 1 to 1000000", o.Generations)
	}
	return nil
}

// Span returns the times about the predicted one outside which Measure reads
// no sample. It needs less: the window and the lags around it.
func (o Options) Span() (startS, endS float64) {
	g := newGrid(o)
	return g.span().fromS, g.span().toS
}

// Measure aligns the channels. A channel that cannot be used is rejected with
// its reason and is no error.
func Measure(ctx context.Context, channels []Channel, options Options) (*Result, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	if len(channels) > maxChannels {
		return nil, fmt.Errorf("%d channels are more than the limit of %d", len(channels), maxChannels)
	}
	if options.Population*len(channels) > maxGenes {
		return nil, errors.New("population times channels exceeds the limit of 20 million")
	}
	if options.Threads <= 0 {
		options.Threads = runtime.GOMAXPROCS(0)
	}
	result := &Result{Delays: make([]Delay, len(channels))}
	array := &array{grid: newGrid(options), options: options}
	if err := array.prepare(ctx, channels, result.Delays); err != nil {
		return nil, err
	}
	if err := array.measure(ctx, result); err != nil {
		return nil, err
	}
	return result, nil
}
