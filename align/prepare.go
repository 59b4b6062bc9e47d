package align

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/dsp"
	"seisd/internal/parallel"
	"seisd/seis"
)

const (
	filterCorners  = 4
	witnessCorners = 2
	// minSamplesPerCycle of a recording, at the top of the band.
	minSamplesPerCycle = 2.5
	// maxSNR stands for a record without noise.
	maxSNR = 1e6
)

// prepare filters each usable channel on to the grid and makes it a member of
// the array. The others get their reason.
func (a *array) prepare(ctx context.Context, channels []Channel, delays []Delay) error {
	members := make([]*member, len(channels))
	err := parallel.Each(ctx, a.options.Threads, len(channels), nil, func(i int) error {
		delays[i].Reason = NoData
		channels[i].lend(func(traces []seis.Trace) {
			members[i], delays[i].Reason = a.newMember(channels[i], traces, &delays[i])
		})
		return nil
	})
	taken := make(map[string]bool)
	for i, m := range members {
		switch sensor := channels[i].Sensor; {
		case m == nil:
		case sensor != "" && taken[sensor]:
			delays[i] = Delay{Reason: SameSensor}
		default:
			a.members, taken[sensor] = append(a.members, m), true
		}
	}
	return err
}

func (a *array) newMember(channel Channel, traces []seis.Trace, delay *Delay) (*member, Reason) {
	s := scratches.Get().(*scratch)
	defer s.release()
	o := a.options
	needed := interval{o.StartS - o.MaxLagS, o.EndS + o.MaxLagS}
	raw, reason := s.join(s.piecesWithin(traces, channel.Predicted, a.span()), needed, a.span())
	switch {
	case reason != "":
		return nil, reason
	case raw.rateHz < minSamplesPerCycle*o.HighHz:
		return nil, LowRate
	case isDead(raw.between(o.StartS, o.EndS)):
		return nil, Dead
	case isClipped(raw.between(o.StartS, o.EndS)):
		return nil, Clipped
	}

	// The taper stays short, as it would otherwise quieten the noise window.
	taperS := min(a.settleS, 0.05*float64(len(raw.samples))/raw.rateHz)
	tame(raw.samples)
	dsp.Detrend(raw.samples)
	dsp.Taper(raw.samples, int(taperS*raw.rateHz), int(taperS*raw.rateHz))
	if channel.Down {
		floats.Scale(-1, raw.samples)
	}
	witness := raw
	witness.samples = resized(&s.copy, len(raw.samples))
	copy(witness.samples, raw.samples)
	filtered, gridded := make([]float64, a.length), resized(&s.gridded, a.length)
	a.filter(filtered, raw, filterCorners, o.LowHz, o.HighHz)
	a.filter(gridded, witness, witnessCorners, o.LowHz/4, o.LowHz)
	m := &member{Delay: delay, samples: make([]float32, a.length), witness: make([]float32, a.length)}
	narrow(m.samples, filtered)
	narrow(m.witness, gridded)
	m.first = max(0, int(math.Ceil(a.index(raw.startS+taperS/2))))
	m.end = min(a.length, int(a.index(raw.timeS(len(raw.samples))-taperS/2))+1)
	m.Polarity = 1
	m.SNR = a.signalToNoise(m)
	m.Filtered = seis.Trace{ID: traces[0].ID, Start: channel.Predicted.Add(seis.Seconds(a.timeS(0))), RateHz: a.rateHz, Samples: filtered}
	return m, ""
}

// filter overwrites the recording, and puts it on the grid with a largest size of 1.
func (g *grid) filter(dst []float64, r recording, corners int, lowHz, highHz float64) {
	dsp.BandPass(corners, lowHz, highHz, r.rateHz).ZeroPhase(r.samples)
	dsp.Resample(dst, r.samples, (g.timeS(0)-r.startS)*r.rateHz, r.rateHz/g.rateHz)
	scaleToUnit(dst)
}

// narrow copies x, but drops the values whose products would be subnormal, and slow.
func narrow(dst []float32, x []float64) {
	for i, value := range x {
		if math.Abs(value) <= 1e-12 {
			value = 0
		}
		dst[i] = float32(value)
	}
}

// scaleToUnit makes the largest size 1, so that no unit overflows a float32.
func scaleToUnit(x []float64) {
	if largest := largestSize(x); largest > 1e-300 {
		floats.Scale(1/largest, x)
	}
}

// tame rescales a recording whose unit is so odd that a filter might overflow or underflow.
func tame(x []float64) {
	if largest := largestSize(x); largest > 1e100 || largest < 1e-100 && largest > 0 {
		for i := range x {
			x[i] /= largest
		}
	}
}

// largestSize compares bits, which sort as sizes do and need no branch.
func largestSize(x []float64) float64 {
	var largest uint64
	for _, value := range x {
		largest = max(largest, math.Float64bits(value)<<1)
	}
	return math.Float64frombits(largest >> 1)
}

// signalToNoise compares the window, at the member's present shift, with the
// noise. It is nil where under a third of the noise window was recorded.
func (a *array) signalToNoise(m *member) *float64 {
	first, end := max(a.noiseAt, m.first), a.noiseAt+a.noise
	if 3*(end-first) < a.noise {
		return nil
	}
	signal, noise := rms(m.samples[a.windowAt+int(math.Round(m.shift)):][:a.window]), rms(m.samples[first:end])
	if signal >= maxSNR*noise {
		return new(float64(maxSNR))
	}
	return new(signal / noise)
}

func rms(x []float32) float64 { return math.Sqrt(dot(x, x) / float64(len(x))) }

// isDead reports a constant or a straight ramp.
func isDead(x []float64) bool {
	for i := 2; i < len(x); i++ {
		if math.Abs(x[i]-2*x[i-1]+x[i-2]) > 1e-12*math.Abs(x[i]) {
			return false
		}
	}
	return true
}

// isClipped looks for peaks cut flat at the largest or the least value. A weak
// signal has flat peaks too, from rounding, but creeps up to them count by count.
func isClipped(x []float64) bool {
	const (
		minFlat        = 4 // samples at the rail, two of them in a row
		minEntryCounts = 6 // mean step on to the rail and off it
	)
	low, high, held := x[0], x[0], false
	for i, value := range x[1:] {
		if value < low {
			low = value
		} else if value > high {
			high = value
		}
		held = held || value == x[i] && (value == low || value == high)
	}
	if !held { // no extreme so far ever came twice in a row
		return false
	}
	count, mean := math.Inf(1), x[0]/float64(len(x))
	for i := 1; i < len(x); i++ {
		mean += x[i] / float64(len(x))
		if step := math.Abs(x[i] - x[i-1]); step > 0 && step < count {
			count = step
		}
	}
	if !slices.ContainsFunc(x, func(value float64) bool { return value != math.Round(value) }) {
		count = 1
	}
	for _, rail := range []float64{low, high} {
		var flat, pairs, entries int
		var entrySum float64
		for i := 1; i < len(x); i++ {
			switch here, before := x[i] == rail, x[i-1] == rail; {
			case here && before:
				flat, pairs = flat+1, pairs+1
			case here:
				flat++
				fallthrough
			case before:
				entries, entrySum = entries+1, entrySum+math.Abs(x[i]-x[i-1])
			}
		}
		isCrest := math.Abs(rail-mean) > (high-low)/4 // not the resting level of a one-sided pulse
		if isCrest && flat >= minFlat && pairs > 0 && entrySum > minEntryCounts*count*float64(entries) {
			return true
		}
	}
	return false
}
