package dispersion

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Record is a seismogram, or a noise correlation, at a known distance.
type Record struct {
	DistanceKm float64
	StartS     float64 // of the first sample, after the origin time or zero lag
	RateHz     float64
	Samples    []float64
}

// span returns the indices of the samples between two times.
func (r Record) span(fromS, toS float64) (first, last int) {
	index := func(timeS float64) int { return int(min(max(0, (timeS-r.StartS)*r.RateHz), float64(len(r.Samples)))) }
	return index(fromS), index(toS)
}

// Symmetric returns the mean of a correlation's positive and negative lags.
func (r Record) Symmetric() (Record, error) {
	zero := math.Round(-r.StartS * r.RateHz)
	if !(zero > 0 && zero < float64(len(r.Samples))) || math.Abs(zero+r.StartS*r.RateHz) > 0.05 {
		return Record{}, errors.New("it has no sample at zero lag with others on both sides")
	}
	centre := int(zero)
	reach := min(centre, len(r.Samples)-1-centre)
	folded := make([]float64, 2*reach+1)
	for i := range folded {
		folded[i] = (r.Samples[centre-reach+i] + r.Samples[centre+reach-i]) / 2
	}
	// The mirror image is kept, so that no edge lies next to the early lags.
	return Record{r.DistanceKm, -float64(reach) / r.RateHz, r.RateHz, folded}, nil
}

// A Measurement finds group velocities by the multiple filter technique
// (Dziewonski et al. 1969). No instrument response is removed.
type Measurement struct {
	PeriodsS []float64

	// Alpha sets the filter exp(-Alpha ((f - f0)/f0)²); 25 if zero.
	Alpha float64
	// MinKmS and MaxKmS bound the group velocity; 2 and 5 if zero.
	MinKmS, MaxKmS float64
	// NoCentroid assigns each pick to its filter's period, and not to the
	// centroid of the filtered spectrum (Shapiro and Singh 1999).
	NoCentroid bool

	// A pick is doubted if its peak is less than MinSNR times the median envelope
	// outside the velocity window, or its travel time less than MinWavelengths
	// periods. They are 4 and 2 if zero; a negative value ends the test.
	MinSNR, MinWavelengths float64
}

func (m Measurement) withDefaults() Measurement {
	m.Alpha, m.MinKmS, m.MaxKmS = cmp.Or(m.Alpha, 25), cmp.Or(m.MinKmS, 2), cmp.Or(m.MaxKmS, 5)
	m.MinSNR, m.MinWavelengths = cmp.Or(m.MinSNR, 4), cmp.Or(m.MinWavelengths, 2)
	return m
}

func (m Measurement) check() error {
	switch {
	case len(m.PeriodsS) == 0:
		return errors.New("no periods are given")
	case !(m.Alpha >= 1 && m.Alpha <= 1000):
		return fmt.Errorf("alpha %g is not from 1 to 1000", m.Alpha)
	case !(m.MinKmS >= minVelocityKmS && m.MinKmS < m.MaxKmS && m.MaxKmS <= maxVelocityKmS):
		return fmt.Errorf("the velocities %g and %g km/s must increase, from %g to %d at most", m.MinKmS, m.MaxKmS, minVelocityKmS, maxVelocityKmS)
	}
	for _, period := range m.PeriodsS {
		if err := checkModeAndPeriod(0, period); err != nil {
			return err
		}
	}
	return nil
}

// A Pick is the ridge of one record at one filter.
type Pick struct {
	FilterPeriodS float64
	PeriodS       float64 // that the velocity belongs to
	GroupKmS      float64 // 0 if there is no peak
	SNR           float64 // 0 if the record has too little outside the velocity window
	Doubt         string  // why the pick cannot be trusted; empty if it can
}

// A Diagram is an envelope by period and group velocity, scaled to a greatest
// value of 1 at each period.
type Diagram struct {
	PeriodsS, VelocitiesKmS []float64
	Values                  []float64 // at [velocity*len(PeriodsS) + period]
}

// An Analysis is what a [Measurement] found in one record.
type Analysis struct {
	Picks   []Pick // for each period, taken as a filter's
	Diagram Diagram
	// Warnings name defects of the record: spikes, clipping, an arrival that is not dispersed.
	Warnings []string

	distanceKm float64
	centred    []centredPick // for each period, taken as a centroid's
}

// A centredPick is a record's share in the stack at one period.
type centredPick struct {
	slice
	envelope envelope
	errorS   float64 // of the arrival time
}

// Analyse follows the ridge of one record. It fails if the record is unusable
// at every period, and otherwise says in each pick whether to trust it.
func (m Measurement) Analyse(ctx context.Context, record Record) (*Analysis, error) {
	const margin = 1.6 // how far beyond the periods the ridge is followed
	m = m.withDefaults()
	if err := m.check(); err != nil {
		return nil, err
	}
	a := &analysis{Measurement: m, record: record, fromS: record.DistanceKm / m.MaxKmS, toS: record.DistanceKm / m.MinKmS}
	longest := max(min(margin*slices.Max(m.PeriodsS), a.toS), 2/record.RateHz)
	shortest := min(max(slices.Min(m.PeriodsS)/margin, 2/record.RateHz), longest)
	// Beyond the window, enough is kept for the filters to settle and to measure the noise.
	spare := a.toS + 10*pulseWidthS(m.Alpha, longest)
	if err := a.checkRecord(-spare, a.toS+spare); err != nil {
		return nil, err
	}
	a.mendSpikes(-spare, a.toS+spare)
	a.warnOfClipping()
	a.spectrum = newSpectrum(a.record, -spare, a.toS+spare, m.Alpha, longest)
	a.spectrum.fromS, a.spectrum.toS = a.fromS, a.toS
	if err := a.trace(ctx, shortest, longest); err != nil {
		return nil, err
	}
	a.warnOfNoDispersion()

	result := &Analysis{Warnings: a.warnings, distanceKm: record.DistanceKm}
	for _, period := range m.PeriodsS {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s, _ := a.pick(period)
		result.Picks = append(result.Picks, a.publish(s))
		s, e := a.pickCentred(period)
		result.centred = append(result.centred, centredPick{s, e.cut(a.fromS, a.toS), a.timingError(s)})
	}
	result.Diagram = a.diagram()
	return result, nil
}

func (a *analysis) checkRecord(fromS, toS float64) error {
	const maxSamples = 1 << 24
	r := a.record
	if !(r.DistanceKm > 0 && r.DistanceKm < 2e5 && r.RateHz > 0) || math.IsInf(r.RateHz, 0) {
		return fmt.Errorf("a distance of %g km or a rate of %g Hz is not possible", r.DistanceKm, r.RateHz)
	}
	// The slow end of the window is mostly coda, and may be missing.
	needFromS, needToS := a.fromS+0.1*(a.toS-a.fromS), a.fromS+0.67*(a.toS-a.fromS)
	if endS := r.StartS + float64(len(r.Samples))/r.RateHz; !(r.StartS <= needFromS && endS >= needToS) {
		return fmt.Errorf("it runs from %.4g to %.4g s after the origin, but waves of %g to %g km/s arrive from %.4g to %.4g s",
			r.StartS, endS, a.MaxKmS, a.MinKmS, a.fromS, a.toS)
	}
	first, last := r.span(fromS, toS)
	used := r.Samples[first:last]
	switch window := a.window(); {
	case len(used) > maxSamples:
		return fmt.Errorf("%d samples around the arrival are more than %d: decimate it", len(used), maxSamples)
	case slices.ContainsFunc(used, func(x float64) bool { return !(math.Abs(x) < 1e100) }):
		return errors.New("it has samples that are not finite")
	case len(window) < 4:
		return fmt.Errorf("at %g km it has under 4 samples between %g and %g km/s", r.DistanceKm, a.MinKmS, a.MaxKmS)
	case slices.Min(window) == slices.Max(window):
		return errors.New("it is flat where the waves should be")
	}
	return nil
}

// timingError estimates how far noise and other arrivals moved a trusted peak.
func (a *analysis) timingError(s slice) float64 {
	if s.doubt != "" {
		return 0
	}
	// Noise tilts the envelope, and so moves a blunt peak more than a sharp one.
	// Its slope has a standard deviation of 0.6 median envelopes a pulse width.
	width := s.ridge.widthS
	byNoise := 0.6 * s.noise / s.ridge.height * width * width / pulseWidthS(a.Alpha, s.filterS)
	return max(min(byNoise, width), s.ridge.lopsidedS())
}

func (a *analysis) publish(s slice) Pick {
	p := Pick{FilterPeriodS: s.filterS, PeriodS: s.filterS, Doubt: s.doubt}
	if s.ridge.timeS > 0 {
		p.GroupKmS = a.record.DistanceKm / s.ridge.timeS
		if !a.NoCentroid {
			p.PeriodS = s.centroidS
		}
		if s.noise > 0 {
			p.SNR = s.ridge.height / s.noise
		}
	}
	return p
}

// diagram spans the periods asked for, on a grid that all records share.
func (a *analysis) diagram() Diagram {
	const periods, velocities = 80, 150
	d := Diagram{Values: make([]float64, periods*velocities)}
	for j := range velocities {
		d.VelocitiesKmS = append(d.VelocitiesKmS, a.MinKmS+(a.MaxKmS-a.MinKmS)*(float64(j)+0.5)/velocities)
	}
	shortest, longest := slices.Min(a.PeriodsS)/1.1, slices.Max(a.PeriodsS)*1.1
	for i := range periods {
		period := shortest * math.Pow(longest/shortest, float64(i)/(periods-1))
		d.PeriodsS = append(d.PeriodsS, period)
		_, e := a.pickCentred(period)
		for j, velocity := range d.VelocitiesKmS {
			d.Values[j*periods+i] = e.at(a.record.DistanceKm / velocity)
		}
	}
	d.normalise()
	return d
}

func (d Diagram) normalise() {
	for i := range d.PeriodsS {
		highest := 0.0
		for j := i; j < len(d.Values); j += len(d.PeriodsS) {
			highest = max(highest, d.Values[j])
		}
		for j := i; j < len(d.Values) && highest > 0; j += len(d.PeriodsS) {
			d.Values[j] /= highest
		}
	}
}
