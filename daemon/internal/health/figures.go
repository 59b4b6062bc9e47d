// Package health judges channels: by their records, and by their delays. It
// takes values and returns values.
//
// Times are in seconds unless a name says otherwise. A clock's error is
// positive if it is ahead, so that arrivals are stamped late.
package health

import (
	"math"
	"slices"
	"strings"
	"time"

	"seisd/internal/tally"
)

// Figures describe a channel over a span of time, under the names and in the
// units of EarthScope's MUSTANG where that has the figure.
type Figures struct {
	DataLatency         *float64 `json:"data_latency" doc:"From the newest sample to its arrival, s. Of a day: the mean over its records."`
	FeedLatency         *float64 `json:"feed_latency" doc:"Since a record last arrived, s. Of a day: the longest wait between two of its records."`
	PercentAvailability *float64 `json:"percent_availability"`
	NumGaps             int      `json:"num_gaps"`
	MaxGap              float64  `json:"max_gap" doc:"s"`
	NumOverlaps         int      `json:"num_overlaps"`
	SampleMean          *float64 `json:"sample_mean" doc:"Counts."`
	SampleRMS           *float64 `json:"sample_rms" doc:"About the mean, counts."`
	SampleMin           *float64 `json:"sample_min"`
	SampleMax           *float64 `json:"sample_max"`
	TimingQuality       *float64 `json:"timing_quality" doc:"Mean over the records that give one, percent."`
	NumSpikes           int64    `json:"num_spikes"`
	ClippedRecords      int64    `json:"clipped_records"`
	PercentDead         *float64 `json:"percent_dead" doc:"Of the samples: those in records without a signal."`
}

func seconds(nanoseconds int64) float64 { return float64(nanoseconds) / 1e9 }

func instant(nanoseconds int64) time.Time { return time.Unix(0, nanoseconds).UTC() }

// figuresOf leaves out the latencies, and counts gaps from one time to another.
func figuresOf(d *tally.Day, from, to int64) Figures {
	continuity := d.Within(from, to, d.HalfSample)
	f := Figures{NumGaps: continuity.Gaps, MaxGap: seconds(continuity.LongestGap), NumOverlaps: continuity.Overlaps,
		NumSpikes: d.Spikes, ClippedRecords: d.Clipped}
	if to > from {
		f.PercentAvailability = new(100 * (1 - float64(continuity.Missing)/float64(to-from)))
	}
	if n := float64(d.Count); n > 0 {
		f.SampleMean, f.SampleRMS, f.SampleMin, f.SampleMax = new(d.Mean), new(math.Sqrt(d.Squares/n)), new(d.Min), new(d.Max)
		f.PercentDead = new(100 * float64(d.Flat) / n)
	}
	if d.TimedRecords > 0 {
		f.TimingQuality = new(float64(d.TimingQualitySum) / float64(d.TimedRecords))
	}
	return f
}

// DayFigures describe one day, which may be empty. The time before the channel's
// first sample and after its newest is no gap, but does lower the availability.
func DayFigures(d *tally.Day, day int64, first, newest, now time.Time) Figures {
	f := figuresOf(d, max(day*tally.DayLength, first.UnixNano()), min((day+1)*tally.DayLength, newest.UnixNano()))
	f.PercentAvailability = Availability(time.Duration(d.Covered(day)), day, now)
	if d.Records > 0 {
		f.DataLatency, f.FeedLatency = new(d.LatencySumS/float64(d.Records)), new(seconds(d.LongestSilence))
	}
	return f
}

// Availability is the percentage of a day that has samples, or of as much of it
// as has passed. It is nil for a day to come.
func Availability(covered time.Duration, day int64, now time.Time) *float64 {
	passed := min(now.Sub(instant(day*tally.DayLength)), 24*time.Hour)
	if passed <= 0 {
		return nil
	}
	return new(min(100*covered.Seconds()/passed.Seconds(), 100))
}

// WithoutStrays takes days in order, and returns the bounds of those that are
// left without the lone records that lie over a month from all the rest.
func WithoutStrays(count int, at func(i int) (day, records int64)) (first, end int) {
	const apartDays = 31
	type group struct {
		first, end int
		records    int64
	}
	var groups []group
	var before int64
	for i := range count {
		day, records := at(i)
		if i == 0 || day-before > apartDays {
			groups = append(groups, group{first: i})
		}
		last := &groups[len(groups)-1]
		last.end, last.records, before = i+1, last.records+records, day
	}
	if groups = slices.DeleteFunc(groups, func(g group) bool { return g.records <= 1 }); len(groups) == 0 {
		return 0, count
	}
	return groups[0].first, groups[len(groups)-1].end
}

// The problems that a channel's records can show.
const (
	Late     = "late"
	Stopped  = "stopped"
	Gaps     = "gaps"
	Overlaps = "overlaps"
	Dead     = "dead"
	Clipped  = "clipped"
	Spiking  = "spiking"
	Timing   = "poor timing"
	Misdated = "misdated"
)

// Limits say when a figure is a problem.
type Limits struct {
	Late             time.Duration // age of the newest sample
	MinAvailability  float64       // percent, in the last hour of data
	MinTimingQuality float64       // percent
}

// A Recent is a channel's newest day with data, and the day before it.
type Recent struct {
	tally.Day
	From int64 // where its gaps begin to count
}

// Figures describe the recent data, up to the newest sample.
func (r *Recent) Figures(now time.Time) Figures {
	f := figuresOf(&r.Day, r.From, r.Last())
	f.DataLatency = new(instant(r.NewestReceived).Sub(instant(r.Last() - 2*r.HalfSample)).Seconds())
	f.FeedLatency = new(now.Sub(instant(r.LastReceived)).Seconds())
	return f
}

// Problems looks at the last hour of the channel's data. arrayNewest is the time
// of the newest sample of any channel.
func (r *Recent) Problems(code string, limits Limits, arrayNewest, now time.Time) []string {
	const (
		lookBack    = int64(time.Hour)
		deadAfter   = int64(time.Minute)
		leastSpikes = 3
	)
	newest := r.Last()
	isRecent := func(at int64) bool { return at != 0 && at > newest-lookBack }
	from := r.FirstAfter(newest - lookBack) // an outage that is over is no longer a problem
	continuity := r.Within(from, newest, r.HalfSample)
	// A slow channel takes long to fill a record.
	late := limits.Late + time.Duration(min(r.HalfSample, int64(time.Hour))*2*r.Count/max(r.Records, 1))
	isLate := now.Sub(instant(newest)) > late
	// A state-of-health channel may rightly be constant, or jump.
	isSeismic := len(code) != 3 || strings.Contains("HLNPGX", strings.ToUpper(code[1:2]))

	problems := []string{}
	for _, check := range []struct {
		problem string
		holds   bool
	}{
		{Late, isLate},
		{Stopped, isLate && arrayNewest.Sub(instant(newest)) > late+time.Hour},
		{Gaps, 100*(1-float64(continuity.Missing)/float64(newest-from)) < limits.MinAvailability},
		{Overlaps, continuity.Overlaps > 0},
		{Dead, isSeismic && (r.LastAlive == 0 || newest-r.LastAlive >= deadAfter)},
		{Clipped, isSeismic && isRecent(r.LastClipped)},
		{Spiking, isSeismic && isRecent(r.LastSpike) && r.Spikes >= leastSpikes},
		{Timing, float64(r.TimingQualitySum) < limits.MinTimingQuality*float64(r.TimedRecords)},
	} {
		if check.holds {
			problems = append(problems, check.problem)
		}
	}
	return problems
}

// Status is "bad" if the channel's data are absent or not to be trusted,
// "warning" for any other problem, and else "ok".
func Status(problems []string) string {
	for _, problem := range problems {
		if slices.Contains([]string{Stopped, Dead, Misdated, ClockStep, ClockDrift, Reversed}, problem) {
			return "bad"
		}
	}
	if len(problems) > 0 {
		return "warning"
	}
	return "ok"
}

// The faults that a channel's delays can show.
const (
	ClockStep  = "clock step"
	ClockDrift = "clock drift"
	Reversed   = "reversed polarity"
)
