package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"seisd/align"
	"seisd/raytrace"
	"seisd/seis"
)

// The reasons for rejecting a channel before its samples are looked at.
const (
	NotVertical   align.Reason = "not vertical"
	NoCoordinates align.Reason = "no coordinates"
	noArrival     align.Reason = "no arrival"
	rivalPhase    align.Reason = "PKP in window"
	excluded      align.Reason = "excluded"
	otherSensor   align.Reason = "accelerometer"
)

// A Plan says what to measure for one event.
type Plan struct {
	Phase    raytrace.Phase
	Channels []PlannedChannel // by id
	// DistanceDeg is the median over the vertical channels that have coordinates
	// and, if any has, data. It is nil if there are none.
	DistanceDeg *float64
}

// A PlannedChannel is one row of the result to be.
type PlannedChannel struct {
	ID          seis.ChannelID
	Reason      align.Reason // empty if it is to be measured
	Predicted   time.Time    // by the channel's clock; zero if there is no arrival
	ClockErrorS float64      // how far that clock is known to be ahead

	recorded bool
	station  *seis.Station
	path     seis.Path
	arrival  *raytrace.Arrival
}

// Plan lists the recorded channels, and the vertical ones that the epochs
// promise at the event's time, with their predicted arrivals.
func (p *AlignParams) Plan(env *Env, event seis.Event, epochs []seis.Station, recorded []seis.ChannelID) (*Plan, error) {
	if event.DepthKm == nil {
		return nil, fmt.Errorf("event %s has no depth, which the travel times need", event.ID)
	}
	earth, err := p.loadEarth(env)
	if err != nil {
		return nil, err
	}
	source, err := earth.Source(*event.DepthKm)
	if err != nil {
		return nil, fmt.Errorf("event %s: %w", event.ID, err)
	}
	plan := &Plan{Channels: locateChannels(event, epochs, recorded)}
	distances := plan.distancesDeg()
	if len(distances) > 0 {
		plan.DistanceDeg = &distances[len(distances)/2]
	}
	if plan.Phase = source.ArrayPhase(distances); p.Phase != autoPhase {
		if plan.Phase, err = raytrace.ParsePhase(p.Phase); err != nil {
			return nil, err
		}
	}
	for i := range plan.Channels {
		c := &plan.Channels[i]
		if c.station == nil {
			continue
		}
		arrival, err := source.Arrival(plan.Phase, c.path.DistanceDeg)
		if errors.Is(err, raytrace.ErrNoArrival) {
			c.Reason = cmp.Or(c.Reason, noArrival)
			continue
		}
		if err != nil {
			return nil, err
		}
		if arrival.Phase == raytrace.PKIKP && leadOverPKP(source, arrival, c.path.DistanceDeg) < p.Options().EndS {
			c.Reason = cmp.Or(c.Reason, rivalPhase)
		}
		if p.ElevationCorrection && c.station.ElevationM == nil {
			env.warnf("%s has no elevation and is taken to be at sea level", c.ID)
		} else if p.ElevationCorrection {
			arrival.TimeS += earth.ElevationCorrectionS(arrival, *c.station.ElevationM)
		}
		c.arrival, c.Predicted = &arrival, event.Time.Add(seis.Seconds(arrival.TimeS))
	}
	plan.correctClocks(env, p.ClockErrors)
	plan.exclude(env, p.Exclude)
	plan.dropAccelerometers()
	return plan, nil
}

// leadOverPKP is how many seconds PKIKP comes before PKP, or +Inf. From about
// 143° to 155° the far stronger PKP follows closely; a window that holds it locks
// on to it, and gives wrong delays with high correlations. Its energy reaches
// some way short of its rays' caustic.
func leadOverPKP(source *raytrace.Source, pkikp raytrace.Arrival, distanceDeg float64) float64 {
	const diffractionDeg = 3
	for pastDeg := 0.0; pastDeg <= diffractionDeg; pastDeg++ {
		if pkp, err := source.Arrival(raytrace.PKP, min(distanceDeg+pastDeg, 180)); err == nil {
			return pkp.TimeS - pastDeg*pkp.RayParamSPerDeg - pkikp.TimeS
		}
	}
	return math.Inf(1)
}

func locateChannels(event seis.Event, epochs []seis.Station, recorded []seis.ChannelID) []PlannedChannel {
	var channels []PlannedChannel
	listed := make(map[string]bool)
	for _, id := range recorded {
		channels, listed[strings.ToUpper(id.String())] = append(channels, PlannedChannel{ID: id, recorded: true}), true
	}
	for _, epoch := range epochs {
		name := strings.ToUpper(epoch.ID.String())
		if epoch.ID.Network != "" && epoch.ID.Channel != "" && epoch.Covers(event.Time) && !listed[name] && isVertical(epoch.ID, epoch.DipDeg) {
			channels, listed[name] = append(channels, PlannedChannel{ID: epoch.ID}), true
		}
	}
	slices.SortFunc(channels, func(a, b PlannedChannel) int { return a.ID.Compare(b.ID) })
	inventory := seis.NewInventory(epochs)
	for i := range channels {
		c := &channels[i]
		epoch, found := inventory.Find(c.ID, event.Time)
		if found {
			c.station = &epoch
			c.path = seis.GreatCircle(event.LatitudeDeg, event.LongitudeDeg, epoch.LatitudeDeg, epoch.LongitudeDeg)
		}
		switch {
		case !isVertical(c.ID, epoch.DipDeg):
			c.Reason = NotVertical
		case !found:
			c.Reason = NoCoordinates
		}
	}
	return channels
}

// isVertical goes by the dip, and by the code where the dip is absent or is the
// 0 that many files give every channel. Channels that do not record ground
// motion, such as mass positions and pressure, are never vertical.
func isVertical(id seis.ChannelID, dipDeg *float64) bool {
	code := strings.ToUpper(id.Channel)
	switch {
	case len(code) == 3 && !strings.Contains("HLNPGX", code[1:2]):
		return false
	case strings.HasSuffix(code, "N") || strings.HasSuffix(code, "E"):
		return false
	case dipDeg == nil || *dipDeg == 0:
		return strings.HasSuffix(code, "Z") || code == "" && dipDeg == nil
	default:
		return math.Abs(*dipDeg) >= 80
	}
}

func (p *Plan) distancesDeg() []float64 {
	var recorded, listed []float64
	for _, c := range p.Channels {
		if c.Reason != "" {
			continue
		}
		if listed = append(listed, c.path.DistanceDeg); c.recorded {
			recorded = append(recorded, c.path.DistanceDeg)
		}
	}
	if len(recorded) == 0 {
		recorded = listed
	}
	slices.Sort(recorded)
	return recorded
}

func (p *Plan) exclude(env *Env, patterns []string) {
	for _, pattern := range patterns {
		matched := false
		for i := range p.Channels {
			if NamesChannel(pattern, p.Channels[i].ID) {
				p.Channels[i].Reason, matched = excluded, true
			}
		}
		if !matched {
			env.warnf("exclude: %s matches no channel", pattern)
		}
	}
}

// dropAccelerometers keeps them only in an array without seismometers. Their
// traces lead by a quarter period, which would pass for a delay.
func (p *Plan) dropAccelerometers() {
	isAccelerometer := func(c PlannedChannel) bool {
		return len(c.ID.Channel) == 3 && strings.EqualFold(c.ID.Channel[1:2], "N")
	}
	if !slices.ContainsFunc(p.Channels, func(c PlannedChannel) bool { return c.Reason == "" && c.recorded && !isAccelerometer(c) }) {
		return
	}
	for i, c := range p.Channels {
		if c.Reason == "" && isAccelerometer(c) {
			p.Channels[i].Reason = otherSensor
		}
	}
}

// bandRank orders a sensor's channels for measuring: broadband before short-period.
func bandRank(id seis.ChannelID) int {
	const order = "BHCFSEDGML"
	if id.Channel == "" || !strings.Contains(order, id.Channel[:1]) {
		return len(order)
	}
	return strings.Index(order, id.Channel[:1])
}
