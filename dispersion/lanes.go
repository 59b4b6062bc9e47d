package dispersion

import (
	"math"
	"slices"

	"seisd/internal/vec"
)

// prepareLanes lays out the model for the vector kernel, which probes Rayleigh
// waves through the solids.
func (s *Solver) prepareLanes() {
	s.rising, s.plate2 = s.rising[:0], math.Inf(1)
	if s.wave != Rayleigh {
		return
	}
	below, leastSlow2 := s.solids[len(s.solids)-1], math.Inf(1)
	for i, layer := range slices.Backward(s.solids) {
		s.rising = append(s.rising, vec.Solid{
			Thickness: layer.thickness, SlowP2: layer.slowP2, SlowS2: layer.slowS2,
			Jump: 2 * (layer.modulus - below.modulus) * layer.volume, Ratio: below.density * layer.volume,
		})
		if below = layer; i < len(s.solids)-1 {
			leastSlow2 = min(leastSlow2, layer.slowS2)
		}
	}
	s.plate2 = plateShare / leastSlow2
}

// finish runs hunts to their ends, side by side in the lanes of the vector
// kernel. No hunt's result depends on the others.
func (s *Solver) finish(hunts []hunt, tolerance float64) {
	var (
		lanes  vec.RayleighProbes
		owners [vec.RayleighLanes]*hunt
	)
	for unfinished := true; unfinished; {
		unfinished = false
		filled := 0
		for i := range hunts {
			h := &hunts[i]
			for !h.over && h.c2 <= s.plate2 {
				s.narrowAlone(h, tolerance)
			}
			if !h.over {
				owners[filled], lanes.Omega[filled], lanes.C2[filled] = h, h.omega, h.c2
				filled, unfinished = filled+1, true
			}
			if filled == len(owners) || filled > 0 && i == len(hunts)-1 {
				s.narrowLanes(owners[:filled], &lanes, tolerance)
				filled = 0
			}
		}
	}
	for i := range hunts {
		if hunts[i].doubtful {
			s.confirm(&hunts[i], tolerance)
		}
	}
}

func (s *Solver) narrowAlone(h *hunt, tolerance float64) {
	p := s.probe(h.omega, h.c2, h.crossing+1)
	s.narrow(h, &p, tolerance)
}

func (s *Solver) narrowLanes(owners []*hunt, lanes *vec.RayleighProbes, tolerance float64) {
	vec.Rayleigh(lanes, s.rising)
	for i, h := range owners {
		if lanes.Count[i] < 0 {
			s.narrowAlone(h, tolerance)
			continue
		}
		p := probe{h.c2, lanes.Value[i], lanes.ByC2[i], lanes.ByLnK[i], lanes.Trend[i], int(lanes.Count[i])}
		if len(s.fluids) > 0 {
			p = s.throughFluids(h.omega/math.Sqrt(h.c2), p, lanes.Lift[i], lanes.LiftByC2[i], lanes.LiftByLnK[i])
		}
		s.narrow(h, &p, tolerance)
	}
}
