package dispersion

import (
	"math"
	"slices"
)

// A StackPoint is the group velocity of a path at one period.
type StackPoint struct {
	PeriodS  float64
	GroupKmS float64

	// SigmaKmS is the error of one record's velocity: the scatter between the
	// records or, if greater, what their noise and lopsided peaks imply, with
	// 0.5% added in quadrature for the bias of the filters. It does not fall with
	// the number of records, which share the errors of the path.
	SigmaKmS float64
	// WidthKmS is the standard deviation of the Gaussian that fits the peak of the
	// product. It measures the filter more than the data, and falls as
	// 1/sqrt(Records) even for copies of one record.
	WidthKmS float64

	Records int    // that are trusted at this period
	Doubt   string // why there is no velocity, if Records is 0
}

// Stack multiplies the envelopes of a path's records at each centroid period
// (Campillo et al. 1996), and returns the product's ridge and diagram. A record
// counts only at periods where it is trusted. The analyses, at least one, must
// come from this measurement.
func (m Measurement) Stack(analyses []*Analysis) ([]StackPoint, Diagram) {
	points := make([]StackPoint, len(m.PeriodsS))
	for i, period := range m.PeriodsS {
		var trusted []stackMember
		for _, a := range analyses {
			if pick := a.centred[i]; pick.doubt == "" {
				trusted = append(trusted, stackMember{pick, a.distanceKm})
			}
		}
		if len(trusted) == 0 {
			points[i].Doubt = analyses[0].centred[i].doubt
		} else {
			points[i] = stackAt(trusted)
		}
		points[i].PeriodS = period
	}

	diagram := analyses[0].Diagram
	diagram.Values = slices.Clone(diagram.Values)
	for _, a := range analyses[1:] {
		for i, value := range a.Diagram.Values {
			diagram.Values[i] *= max(value, envelopeFloor)
		}
		diagram.normalise()
	}
	return points, diagram
}

// envelopeFloor keeps one record's null from cancelling all the others.
const envelopeFloor = 0.01

func square(x float64) float64 { return x * x }

type stackMember struct {
	centredPick
	distanceKm float64
}

func stackAt(members []stackMember) StackPoint {
	const filterBias = 0.005
	n := float64(len(members))
	var slownesses []float64
	step, timing2 := math.Inf(1), 0.0
	for _, m := range members {
		slownesses = append(slownesses, m.ridge.timeS/m.distanceKm)
		step = min(step, m.envelope.stepS/m.distanceKm/4)
		timing2 += square(m.errorS/m.ridge.timeS) / n
	}
	logProduct := func(slowness float64) float64 {
		sum := 0.0
		for _, m := range members {
			sum += math.Log(max(m.envelope.at(slowness*m.distanceKm)/m.ridge.height, envelopeFloor))
		}
		return sum
	}
	// Climbing from the best of the picks keeps to the ridge that was followed.
	slowness := slownesses[0]
	for _, s := range slownesses[1:] {
		if logProduct(s) > logProduct(slowness) {
			slowness = s
		}
	}
	for _, move := range []float64{step, -step} {
		for logProduct(slowness+move) > logProduct(slowness) {
			slowness += move
		}
	}
	shift, width := vertex(logProduct(slowness-step), logProduct(slowness), logProduct(slowness+step))
	group := 1 / (slowness + shift*step)

	scatter2 := 0.0
	for _, s := range slownesses {
		scatter2 += square(1/(s*group)-1) / max(1, n-1)
	}
	return StackPoint{
		GroupKmS: group, Records: len(members), WidthKmS: min(width*step*group, 1) * group,
		SigmaKmS: group * math.Sqrt(max(scatter2, timing2)+filterBias*filterBias),
	}
}
