package wave2d

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"seisd/internal/dsp"
	"seisd/internal/fft"
	"seisd/internal/vec"
	"seisd/raytrace"
)

// pointSource steps the whole field, in the medium and then in its 1-D earth.
func (e Experiment) pointSource(ctx context.Context, l layout) (*Record, error) {
	source := *e.Source
	if !(math.Abs(source.XKm) <= 10000 && source.DepthKm >= 0 && source.DepthKm <= 1000) {
		return nil, fmt.Errorf("the source at x %g and depth %g km is outside ±10000 and 0 to 1000 km", source.XKm, source.DepthKm)
	}
	farthestKm := max(source.XKm-slices.Min(e.StationsKm), slices.Max(e.StationsKm)-source.XKm)
	// First arrivals dive, to less than a quarter of the distance.
	l.include(raytrace.Point{XKm: source.XKm, DepthKm: min(source.DepthKm+farthestKm/4, 2700)})
	s, err := newScene(e.Medium, e.Settings, l)
	if err != nil {
		return nil, err
	}
	periodS := 1 / e.peakHz()
	// No wave is later than one that keeps to the surface's speed.
	endS := math.Hypot(farthestKm, source.DepthKm)/e.Medium.Earth.VpKmS(0) + codaPeriods*periodS + e.longestDelayS()
	plan, err := s.schedule(-leadPeriods*periodS, -rickerLead*periodS, endS)
	if err != nil {
		return nil, err
	}
	runs := float64(min(len(e.Medium.Anomalies), 1) + 1)
	record, visit := e.newRecord(s, plan, nil, 0, 1/runs)
	if record.Traces, err = s.runPointSource(ctx, plan, source, visit); err != nil || runs == 1 {
		record.References = record.Traces
		return record, err
	}

	e.StepS, e.Snapshots = s.stepS, 0
	if s, err = newScene(e.Medium.Reference(), e.Settings, l); err != nil {
		return nil, err
	}
	_, visit = e.newRecord(s, plan, nil, 0.5, 0.5)
	record.References, err = s.runPointSource(ctx, plan, source, visit)
	return record, err
}

// pointForce spreads a Ricker wavelet over the nodes around a point. Its
// strength is the modulus there, so displacements are of order 1.
func (s *scene) pointForce(source raytrace.Point, plan schedule) func(n, band int, rows []vec.Row) {
	z := s.z(source.DepthKm)
	alongX, alongZ := newStencil((source.XKm-s.firstXKm)/s.spacingKm), newStencil(z/s.spacingKm-0.5)
	strength := s.layers.alongCell(int(z/s.spacingKm)) * s.stepS * s.stepS / (s.spacingKm * s.spacingKm)
	return func(n, band int, rows []vec.Row) {
		timeS := plan.startS + float64(n)*s.stepS
		if timeS > rickerLead/s.settings.peakHz() {
			return
		}
		for j, weightZ := range alongZ.weights {
			if k := mirrored(alongZ.first + j); k/lanes == band {
				value := weightZ * float32(strength*ricker(timeS, s.settings.peakHz()))
				for i, weightX := range alongX.weights {
					rows[alongX.first+i][k%lanes] += weightX * value
				}
			}
		}
	}
}

// runPointSource removes the time steps' dispersion from the traces (Koene et
// al. 2018): what was recorded at ω is the true response at ω' = 2/dt·sin(ω dt/2).
func (s *scene) runPointSource(ctx context.Context, plan schedule, source raytrace.Point, visit func(n int)) ([][]float64, error) {
	traces, err := s.run(ctx, plan, s.pointForce(source, plan), visit)
	if err != nil {
		return nil, err
	}
	dt, peakHz := s.stepS, s.settings.peakHz()
	transform := fft.NewPlan(fft.NextLength(2 * plan.samples))
	spectrum := make([]complex128, transform.Len())
	for _, trace := range traces {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		dsp.Taper(trace, 0, int(1/(peakHz*dt)))
		clear(spectrum)
		for j := 1; j < len(spectrum)/2; j++ {
			warped := 2 * math.Pi * float64(j) / (float64(len(spectrum)) * dt)
			if warped > min(2*math.Pi*3.5*peakHz, 1.6/dt) { // the wavelet has ended
				break
			}
			omega := 2 / dt * math.Asin(warped*dt/2)
			turn := cmplx.Rect(1, -omega*dt)
			for _, v := range slices.Backward(trace) {
				spectrum[j] = spectrum[j]*turn + complex(v, 0)
			}
			spectrum[j] *= cmplx.Rect(2, (warped-omega)*plan.startS) *
				rickerSpectrum(complex(warped, 0), peakHz) / rickerSpectrum(complex(omega, 0), peakHz)
		}
		transform.Inverse(spectrum)
		for n := range trace {
			trace[n] = real(spectrum[n])
		}
	}
	return traces, nil
}
