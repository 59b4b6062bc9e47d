package dispersion

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

// ridgeStep is the spacing, in the log of the period, of the filters along
// which a ridge is followed. They are the same whatever periods are asked for.
const ridgeStep = 0.02

// A slice is one filter of a frequency-time diagram.
type slice struct {
	filterS, centroidS float64
	peaks              []peak
	noise              float64 // median envelope outside the velocity window; 0 if unknown
	later              float64 // greatest envelope soon after the window
	ridge              peak    // zero if there is no peak
	doubt              string  // why the ridge cannot be trusted here
}

// An analysis is the multiple filter analysis of one record.
type analysis struct {
	Measurement
	record     Record
	spectrum   *spectrum
	fromS, toS float64 // the velocity window, in time
	slices     []slice // from short periods to long
	warnings   []string
}

func (a *analysis) slice(e envelope) slice {
	s := slice{filterS: e.filterS, centroidS: e.centroidS, peaks: e.peaks(a.fromS, a.toS)}
	width := pulseWidthS(a.Alpha, e.filterS)
	outside := slices.Concat(e.between(math.Inf(-1), a.fromS-width), e.between(a.toS+width, math.Inf(1)))
	if float64(len(outside))*e.stepS > 2*width {
		slices.Sort(outside)
		s.noise = outside[len(outside)/2]
	}
	if later := e.between(a.toS, 2*a.toS); len(later) > 0 {
		s.later = slices.Max(later)
	}
	return s
}

// doubtAbout names the first test that a slice's ridge fails.
func (a *analysis) doubtAbout(s slice) string {
	switch {
	case (1+1.5/math.Sqrt(a.Alpha))/s.filterS > a.record.RateHz/2:
		return "too short for the sample rate"
	case s.ridge.timeS == 0:
		return fmt.Sprintf("no envelope peak between %g and %g km/s", a.MinKmS, a.MaxKmS)
	case s.ridge.timeS < a.MinWavelengths*s.centroidS:
		return fmt.Sprintf("the path is shorter than %g wavelengths", a.MinWavelengths)
	case s.ridge.height < a.MinSNR*s.noise:
		return fmt.Sprintf("signal-to-noise ratio under %g", a.MinSNR)
	case math.Abs(math.Log(s.centroidS/s.filterS)) > 1.5/math.Sqrt(a.Alpha):
		return "no energy in the filter's band"
	case min(s.ridge.timeS-a.spectrum.startS, a.spectrum.endS-s.ridge.timeS) < 1.5*pulseWidthS(a.Alpha, s.filterS):
		return "the arrival is too near an end of the record"
	case s.later > 3*s.ridge.height:
		return fmt.Sprintf("a far stronger arrival is slower than %g km/s", a.MinKmS)
	case max(s.ridge.beforeS, s.ridge.afterS) > 2.5*min(s.ridge.beforeS, s.ridge.afterS):
		return "two arrivals overlap"
	}
	return ""
}

// trace filters the record between two periods, and follows the ridge.
func (a *analysis) trace(ctx context.Context, shortestS, longestS float64) error {
	for i := math.Floor(math.Log(shortestS) / ridgeStep); i <= math.Ceil(math.Log(longestS)/ridgeStep); i++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		a.slices = append(a.slices, a.slice(a.spectrum.filter(math.Exp(i*ridgeStep))))
	}
	for first := 0; first < len(a.slices); first++ {
		last := first
		for last < len(a.slices) && len(a.slices[last].peaks) > 0 {
			last++
		}
		a.follow(a.slices[first:last])
		first = last
	}
	for i := range a.slices {
		a.slices[i].doubt = a.doubtAbout(a.slices[i])
	}
	a.doubtStrays()
	return nil
}

// jump is the change between peaks of neighbouring filters, over the most that
// one ridge makes: its velocity changes no faster than the period, unless the
// peaks overlap, and then at most five times as fast.
func (a *analysis) jump(periodS float64, from, to peak) float64 {
	overlap := pulseWidthS(a.Alpha, periodS) / to.timeS
	return math.Abs(math.Log(to.timeS/from.timeS)) / min(max(overlap, ridgeStep), 5*ridgeStep)
}

// follow picks a peak in each slice by dynamic programming, so that the ridge
// is high and smooth as a whole. It leaves a ridge for a stronger one only if
// that stays stronger over much more than a burst of noise does.
func (a *analysis) follow(run []slice) {
	if len(run) == 0 {
		return
	}
	// A burst of noise spans about 2/sqrt(alpha) in the log of the period.
	jumpCost := 2 / math.Sqrt(a.Alpha) / ridgeStep
	costs, cameFrom := make([][]float64, len(run)), make([][]int, len(run))
	for i, s := range run {
		costs[i], cameFrom[i] = make([]float64, len(s.peaks)), make([]int, len(s.peaks))
		for j, p := range s.peaks {
			if i > 0 {
				costs[i][j] = math.Inf(1)
				for k, previous := range run[i-1].peaks {
					jump := a.jump(s.filterS, previous, p)
					if cost := costs[i-1][k] + min(jump*jump*jumpCost/4, jumpCost); cost < costs[i][j] {
						costs[i][j], cameFrom[i][j] = cost, k
					}
				}
			}
			costs[i][j] += min(math.Log(s.peaks[0].height/p.height), 1.5)
		}
	}
	last := costs[len(run)-1]
	j := slices.Index(last, slices.Min(last))
	for i := len(run) - 1; i >= 0; i-- {
		run[i].ridge, j = run[i].peaks[j], cameFrom[i][j]
	}
}

// doubtStrays splits the trusted slices into pieces at gaps and jumps. It keeps
// the longest piece, and outward from it those that continue the curve.
func (a *analysis) doubtStrays() {
	var pieces [][]slice
	for i, s := range a.slices {
		switch {
		case s.doubt != "":
		case i > 0 && a.slices[i-1].doubt == "" && a.jump(s.filterS, a.slices[i-1].ridge, s.ridge) <= 1:
			piece := &pieces[len(pieces)-1]
			*piece = (*piece)[:len(*piece)+1]
		default:
			pieces = append(pieces, a.slices[i:i+1])
		}
	}
	doubt := func(piece []slice, why string) {
		for i := range piece {
			piece[i].doubt = why
		}
	}
	pieces = slices.DeleteFunc(pieces, func(piece []slice) bool {
		short := float64(len(piece))*ridgeStep < 1/math.Sqrt(a.Alpha)
		if short {
			doubt(piece, "the ridge is broken here")
		}
		return short
	})
	if len(pieces) == 0 {
		return
	}
	longest := slices.MaxFunc(pieces, func(a, b []slice) int { return cmp.Compare(len(a), len(b)) })
	// Noise passes the test of one filter now and then, but not by far, nor for long.
	isClear := func(s slice) bool { return s.ridge.height >= 2*a.MinSNR*s.noise }
	if float64(len(longest))*ridgeStep < 3/math.Sqrt(a.Alpha) && !slices.ContainsFunc(longest, isClear) {
		for _, piece := range pieces {
			doubt(piece, "no ridge stands out from the noise")
		}
		return
	}
	anchor := slices.IndexFunc(pieces, func(piece []slice) bool { return &piece[0] == &longest[0] })
	for _, direction := range []int{-1, 1} {
		kept := longest
		for i := anchor + direction; i >= 0 && i < len(pieces); i += direction {
			if continues(kept, pieces[i]) {
				kept = pieces[i]
			} else {
				doubt(pieces[i], "the peak is off the main ridge")
			}
		}
	}
}

// continues reports whether two pieces of ridge could be one curve.
func continues(a, b []slice) bool {
	if a[0].filterS > b[0].filterS {
		a, b = b, a
	}
	end, start := a[len(a)-1], b[0]
	return math.Abs(math.Log(end.ridge.timeS/start.ridge.timeS)) < 0.06+0.4*math.Log(start.filterS/end.filterS)
}

// pick filters at any period and takes the peak that is on the ridge.
func (a *analysis) pick(filterS float64) (slice, envelope) {
	at := int(math.Round(math.Log(filterS/a.slices[0].filterS) / ridgeStep))
	if at < 0 || at >= len(a.slices) {
		return slice{filterS: filterS, doubt: "the period is beyond the record's reach"}, envelope{}
	}
	guide, e := a.slices[at], a.spectrum.filter(filterS)
	s := a.slice(e)
	if len(s.peaks) > 0 {
		s.ridge = slices.MinFunc(s.peaks, func(p, q peak) int {
			return cmp.Compare(math.Abs(p.timeS-guide.ridge.timeS), math.Abs(q.timeS-guide.ridge.timeS))
		})
	}
	s.doubt = cmp.Or(guide.doubt, a.doubtAbout(s))
	if s.doubt == "" && a.jump(filterS, guide.ridge, s.ridge) > 1 {
		s.doubt = "the ridge is broken here"
	}
	return s, e
}

// pickCentred is pick with the filter whose centroid is at the period.
func (a *analysis) pickCentred(periodS float64) (slice, envelope) {
	if a.NoCentroid {
		return a.pick(periodS)
	}
	filterS := 0.0
	for i := 1; i < len(a.slices); i++ {
		shorter, longer := a.slices[i-1], a.slices[i]
		if shorter.centroidS <= periodS && periodS < longer.centroidS {
			candidate := shorter.filterS + (longer.filterS-shorter.filterS)*(periodS-shorter.centroidS)/(longer.centroidS-shorter.centroidS)
			if math.Abs(candidate-periodS) < math.Abs(filterS-periodS) {
				filterS = candidate
			}
		}
	}
	if filterS == 0 {
		s, _ := a.pick(periodS)
		s.doubt = cmp.Or(s.doubt, "no filter has its centroid at this period")
		return s, envelope{}
	}
	return a.pick(filterS)
}
