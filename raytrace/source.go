package raytrace

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
)

// A Phase names a path through the earth. Letter case matters, as in TauP.
type Phase string

// The phases. Where one has several branches the earliest is meant.
const (
	P      Phase = "P"     // leaves downward and turns above the core
	UpP    Phase = "p"     // leaves upward, seen near a buried source
	Pdiff  Phase = "Pdiff" // diffracted along the core, up to 60° into its shadow
	PKP    Phase = "PKP"   // turns in the outer core
	PKIKP  Phase = "PKIKP" // turns in the inner core
	PcP    Phase = "PcP"   // reflected from the core
	DepthP Phase = "pP"    // reflected from the surface above the source
	S      Phase = "S"
	UpS    Phase = "s"
	// FirstP is whichever of p, P and Pdiff comes first. Its time is continuous
	// from the epicentre to the end of Pdiff.
	FirstP Phase = "firstP"
)

var phases = []Phase{P, UpP, Pdiff, FirstP, PKP, PKIKP, PcP, DepthP, S, UpS}

const (
	highestSourceKm   = -10
	maxDiffractionDeg = 60
	// From here on PKIKP is picked in place of Pdiff, which has faded.
	corePhaseFromDeg = 120
)

// ErrNoArrival is wrapped by the error for a phase that does not reach a
// distance, or that the model does not have.
var ErrNoArrival = errors.New("no such arrival")

// ParsePhase reads a phase name. Letter case is ignored where that leaves no
// doubt, and PKPdf and Pdif stand for PKIKP and Pdiff.
func ParsePhase(name string) (Phase, error) {
	name = strings.TrimSpace(name)
	if slices.Contains(phases, Phase(name)) {
		return Phase(name), nil
	}
	switch strings.ToLower(name) { // not pP: PP is another phase
	case "pdiff", "pdif":
		return Pdiff, nil
	case "pkikp", "pkpdf":
		if name != "PKiKP" { // the reflection from the inner core
			return PKIKP, nil
		}
	case "pkp":
		return PKP, nil
	case "pcp":
		return PcP, nil
	case "firstp":
		return FirstP, nil
	}
	return "", unknownPhase(name)
}

func unknownPhase(name string) error {
	names := make([]string, len(phases))
	for i, phase := range phases {
		names[i] = string(phase)
	}
	return fmt.Errorf("unknown phase %q: use one of %s", name, strings.Join(names, ", "))
}

// An Arrival is a phase at a receiver at sea level.
type Arrival struct {
	Phase           Phase // never FirstP, but the phase that came first
	TimeS           float64
	RayParamSPerDeg float64
	IncidenceDeg    float64 // from the vertical at the receiver
}

// A Source gives the arrivals from one depth. It keeps its travel-time curves,
// so further distances cost about a microsecond each. It is safe for concurrent
// use.
type Source struct {
	model      *Model
	depthKm    float64
	receiverKm float64                // 0 but for the edges of a grid
	curves     [fanCount + 1]struct { // the last is pP's
		once sync.Once
		curve
	}
}

// Source places a source above the core. It may be up to 10 km above sea level
// (a negative depth), where the model's surface speeds are taken to hold.
func (m *Model) Source(depthKm float64) (*Source, error) {
	if !(depthKm >= highestSourceKm && depthKm < m.mantleBaseKm) {
		return nil, fmt.Errorf("source depth %g km is outside the model's crust and mantle, %d to %g km",
			depthKm, highestSourceKm, m.mantleBaseKm)
	}
	return &Source{model: m, depthKm: depthKm}, nil
}

// Arrival returns the earliest arrival of a phase at a distance of 0 to 180°.
// Where there is none the error wraps ErrNoArrival. Paths that go the long way
// round the earth are left out.
func (s *Source) Arrival(phase Phase, distanceDeg float64) (Arrival, error) {
	if !slices.Contains(phases, phase) {
		return Arrival{}, unknownPhase(string(phase))
	}
	if !(distanceDeg >= 0 && distanceDeg <= 180) {
		return Arrival{}, fmt.Errorf("distance %g° is outside 0 to 180°", distanceDeg)
	}
	r, branch, found := s.firstRay(phase, distanceDeg/degPerRad)
	if !found {
		return Arrival{}, fmt.Errorf("%w: %s at %.7g° from a source %g km deep%s",
			ErrNoArrival, phase, distanceDeg, s.depthKm, s.model.lacks(phase))
	}
	return Arrival{
		Phase:           branch,
		TimeS:           r.time,
		RayParamSPerDeg: r.p / degPerRad,
		IncidenceDeg:    math.Asin(min(1, r.p*s.model.surfaceSpeed(branch)/radiusKm)) * degPerRad,
	}, nil
}

// firstRay also says which phase the ray belongs to.
func (s *Source) firstRay(phase Phase, angle float64) (first ray, branch Phase, found bool) {
	candidates := []Phase{phase}
	if phase == FirstP {
		candidates = []Phase{P, UpP, Pdiff}
	}
	for _, candidate := range candidates {
		if r, ok := s.ray(candidate, angle); ok && (!found || r.time < first.time) {
			first, branch, found = r, candidate, true
		}
	}
	return first, branch, found
}

func (s *Source) ray(phase Phase, angle float64) (ray, bool) {
	switch phase {
	case P:
		return s.downgoing(fanP, fanUpP, angle)
	case S:
		return s.downgoing(fanS, fanUpS, angle)
	case Pdiff:
		return s.diffracted(angle)
	case PKP:
		return s.turning(fanPKP).earliest(angle)
	case PKIKP:
		return s.turning(fanPKIKP).earliest(angle)
	case PcP:
		return s.turning(fanPcP).earliest(angle)
	}
	if s.depthKm <= s.receiverKm { // the other phases leave upward
		return ray{}, false
	}
	switch phase {
	case UpP:
		return s.direct(fanUpP).earliest(angle)
	case UpS:
		return s.direct(fanUpS).earliest(angle)
	default:
		return s.curve(fanCount, fanP, 1, -1).earliest(angle)
	}
}

// downgoing includes, for a source above the receiver, the rays that arrive
// before they turn.
func (s *Source) downgoing(turning, direct int, angle float64) (ray, bool) {
	first, found := s.turning(turning).earliest(angle)
	if s.depthKm < s.receiverKm {
		if r, ok := s.direct(direct).earliest(angle); ok && (!found || r.time < first.time) {
			return r, true
		}
	}
	return first, found
}

// diffracted extends the ray that grazes the core along its surface.
func (s *Source) diffracted(angle float64) (ray, bool) {
	rays := s.turning(fanP).rays
	if s.model.fans[fanPcP] == nil || len(rays) == 0 {
		return ray{}, false
	}
	grazing := rays[0]
	along := angle - grazing.angle
	if along < 0 || along > maxDiffractionDeg/degPerRad {
		return ray{}, false
	}
	return ray{grazing.p, leg{angle, grazing.time + grazing.p*along}}, true
}

// turning gives the rays of a family that pass below both ends.
func (s *Source) turning(family int) curve { return s.curve(family, family, -1, -1) }

// direct gives the rays that only climb, or only descend.
func (s *Source) direct(family int) curve {
	sign := math.Copysign(1, s.depthKm-s.receiverKm)
	return s.curve(family, family, sign, -sign)
}

func (s *Source) curve(slot, family int, sourceSign, receiverSign float64) curve {
	c := &s.curves[slot]
	c.once.Do(func() {
		if build := s.model.fans[family]; build != nil {
			c.curve = build().curve(end{s.depthKm, sourceSign}, end{s.receiverKm, receiverSign})
		}
	})
	return c.curve
}

// ArrayPhase picks the one first arrival to measure across an array. That is
// PKIKP if it reaches every station, or if the median distance is 120° or more
// and it reaches that; otherwise FirstP. Some stations of a very wide array may
// lie beyond the phase's reach.
func (s *Source) ArrayPhase(distancesDeg []float64) Phase {
	if len(distancesDeg) == 0 {
		return FirstP
	}
	sorted := slices.Sorted(slices.Values(distancesDeg))
	reaches := func(distanceDeg float64) bool {
		if distanceDeg < 90 { // spares building the core's tables
			return false
		}
		_, found := s.ray(PKIKP, distanceDeg/degPerRad)
		return found
	}
	if median := sorted[len(sorted)/2]; reaches(sorted[0]) || median >= corePhaseFromDeg && reaches(median) {
		return PKIKP
	}
	return FirstP
}

// ElevationCorrectionS returns the time to add to an arrival for a station
// above sea level (negative below), taking the model's surface speed for the
// rock between.
func (m *Model) ElevationCorrectionS(a Arrival, elevationM float64) float64 {
	return elevationM / 1000 * math.Cos(a.IncidenceDeg/degPerRad) / m.surfaceSpeed(a.Phase)
}

func (m *Model) surfaceSpeed(phase Phase) float64 {
	if phase == S || phase == UpS {
		return m.knots[0].VsKmS
	}
	return m.knots[0].VpKmS
}

// lacks explains a missing arrival where the model itself is the cause.
func (m *Model) lacks(phase Phase) string {
	needsCore := phase == Pdiff || phase == PcP || phase == PKP || phase == PKIKP
	switch {
	case m.BottomKm() < radiusKm:
		return fmt.Sprintf(" (the model ends at %g km)", m.BottomKm())
	case needsCore && m.fans[fanPcP] == nil:
		return " (the model has no fluid core)"
	case phase == PKIKP && m.fans[fanPKIKP] == nil:
		return " (the model has no inner core)"
	}
	return ""
}
