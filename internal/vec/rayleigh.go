package vec

// RayleighLanes is the number of probes that [Rayleigh] makes at once.
const RayleighLanes = 4

// A Solid is a layer in the terms of the Rayleigh secular function.
type Solid struct {
	Thickness      float64
	SlowP2, SlowS2 float64 // 1/Vp², 1/Vs²
	Jump           float64 // twice its rigidity less that below, over its density
	Ratio          float64 // the density below over its own
}

// RayleighProbes holds angular frequencies and squared phase velocities, and
// the secular function there, as package dispersion's probe describes it.
type RayleighProbes struct {
	Omega, C2                        [RayleighLanes]float64
	Value, ByC2, ByLnK, Trend, Count [RayleighLanes]float64
	// Lift is the vertical displacement that goes with Value, for a sea on top.
	Lift, LiftByC2, LiftByLnK [RayleighLanes]float64
}

// Rayleigh evaluates the probes for solids listed from the half-space up. No
// lane affects another. The plain Go form is package dispersion's own, and a
// Count of -1 leaves a probe to it: on a processor without AVX2, or where a
// layer is over half a vertical S wavelength or five horizontal ones thick.
func Rayleigh(p *RayleighProbes, solids []Solid) {
	if useAVX2 {
		rayleighAVX2(&p.Omega[0], &solids[0].Thickness, len(solids))
		return
	}
	for lane := range p.Count {
		p.Count[lane] = -1
	}
}
