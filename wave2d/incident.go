package wave2d

import (
	"context"
	"math"
	"math/cmplx"

	"seisd/internal/fft"
	"seisd/internal/vec"
)

// An incident wave is the plane wave in the 1-D earth, u0(z, t + p·x), solved
// layer by layer. The solver steps only the field that the anomalies scatter,
// so the wave has no ends to diffract from and needs no reference run.
//
// Second-order time steps treat a frequency ω as the lower ω' = 2/dt·sin(ω dt/2).
// The incident wave is solved at ω' too, which cancels their dispersion.
type incident struct {
	scene    *scene
	slowness float64 // p, times ω'/ω at the peak frequency
	firstS   float64 // the time of a series' first sample
	samples  int
	damping  float64 // of the spectra, 1/s, against wrap-around
	plan     *fft.Plan
	bins     []incidentBin
	buffer   []complex128
}

type incidentBin struct {
	omega, warped complex128 // ω and ω'
	wavelet       complex128 // with the delay to firstS
	surface       complex128
	cells         []motion
}

// newIncident covers a schedule at every column, on a clock that has the direct
// wave at the surface at time 0 at x = 0.
func newIncident(ctx context.Context, s *scene, wave PlaneWave, plan schedule) (*incident, error) {
	peakHz, dt := s.settings.peakHz(), s.stepS
	halfPhase := math.Pi * peakHz * dt
	w := &incident{scene: s, slowness: wave.AlongSPerKm * math.Sin(halfPhase) / halfPhase}
	climbS := s.layers.climbS(wave.rayParam(), math.Inf(1))
	left, right := w.slowness*s.x(0), w.slowness*s.x(s.nx)
	w.firstS = min(plan.startS+min(left, right), -climbS-1.2*rickerLead/peakHz)
	w.samples = int((plan.startS+max(left, right)-w.firstS)/dt) + plan.samples + 2

	length := fft.NextLength(w.samples + w.samples/4)
	periodS := float64(length) * dt
	w.plan, w.buffer, w.damping = fft.NewPlan(length), make([]complex128, length), 4/periodS
	w.bins = make([]incidentBin, min(length/2, int(4*peakHz*periodS)))
	for j := range w.bins {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		bin := &w.bins[j]
		bin.omega = complex(2*math.Pi*float64(j)/periodS, -w.damping)
		bin.warped = times(2/dt, cmplx.Sin(times(dt/2, bin.omega)))
		bin.wavelet = rickerSpectrum(bin.omega, peakHz) * cmplx.Exp(times(w.firstS, 1i*bin.omega))
		along, across := times(w.slowness, bin.omega), times(wave.AcrossSPerKm, bin.warped)
		bin.cells = make([]motion, s.layers.cells())
		bin.surface = s.layers.planeWave(bin.cells, bin.warped, along*along+across*across)
	}
	return w, nil
}

// series gives each sample of the wavelet's response to store.
func (w *incident) series(response func(bin *incidentBin) complex128, store func(n int, value float64)) {
	clear(w.buffer)
	for j := range w.bins {
		w.buffer[j] = w.bins[j].wavelet * response(&w.bins[j])
	}
	w.buffer[0] /= 2
	w.plan.Inverse(w.buffer)
	gain, growth := 2/w.scene.stepS, math.Exp(w.damping*w.scene.stepS)
	for n, v := range w.buffer[:w.samples] {
		store(n, gain*real(v))
		gain *= growth
	}
}

// place returns the sample of a series, and the share of the next, that a
// schedule's first sample needs at x.
func (w *incident) place(plan schedule, xKm float64) (sample int, share float64) {
	whole, share := math.Modf((plan.startS + w.slowness*xKm - w.firstS) / w.scene.stepS)
	return int(whole), share
}

// trace returns the wave at a station.
func (w *incident) trace(plan schedule, xKm float64) []float64 {
	first, share := w.place(plan, xKm)
	trace := make([]float64, plan.samples)
	w.series(func(bin *incidentBin) complex128 {
		return bin.surface * cmplx.Exp(times(share*w.scene.stepS, 1i*bin.omega))
	}, func(n int, value float64) {
		if n -= first; n >= 0 && n < len(trace) {
			trace[n] = value
		}
	})
	return trace
}

// force returns the source of the scattered field. With μ = μ0(1 + m) it is
// div(m μ0 grad u0) = m·u0_tt + grad m · μ0 grad u0: three fixed weights a
// node, on three series a depth. It is left unfinished once ctx has ended.
func (w *incident) force(ctx context.Context, plan schedule) func(n, band int, rows []vec.Row) {
	s := w.scene
	bands := (s.layers.cells() + lanes - 1) / lanes
	weights, tables := make([][][3]vec.Row, bands), make([][]vec.Row, bands)
	for band := range bands {
		weights[band], tables[band] = make([][3]vec.Row, s.nx), make([]vec.Row, 3*w.samples)
	}
	for k := range s.layers.cells() {
		band, lane := k/lanes, k%lanes
		if ctx.Err() != nil || !s.contrastTerms(k, func(i, term int, value float64) { weights[band][i][term][lane] = float32(value) }) {
			continue
		}
		responses := [3]func(*incidentBin) complex128{
			func(b *incidentBin) complex128 { return -b.warped * b.warped * b.cells[k].u },
			func(b *incidentBin) complex128 {
				return times(s.layers.alongCell(k)*w.slowness, 1i*b.omega*b.cells[k].u)
			},
			func(b *incidentBin) complex128 { return b.cells[k].stress },
		}
		for term, response := range responses {
			w.series(func(b *incidentBin) complex128 {
				// Linear interpolation between samples loses (ω'/ω)² on average.
				boost := times(s.stepS, b.omega/b.warped)
				return boost * boost * response(b)
			}, func(n int, value float64) { tables[band][3*n+term][lane] = float32(value) })
		}
	}

	type column struct {
		i, sample int
		share     float32
	}
	columns := make([][]column, s.nz/lanes) // those of each band that scatter
	for band := range bands {
		for i := range weights[band] {
			if weights[band][i][0] != (vec.Row{}) {
				sample, share := w.place(plan, s.x(i))
				columns[band] = append(columns[band], column{i, sample, float32(share)})
			}
		}
	}
	return func(n, band int, rows []vec.Row) {
		for _, c := range columns[band] {
			vec.AddBlend(&rows[c.i], &weights[band][c.i], (*[6]vec.Row)(tables[band][3*(c.sample+n):]), c.share)
		}
	}
}

// contrastTerms stores m and its slopes along x and z at the nodes of row k
// that are clear of the absorbers, and reports whether there is any contrast.
func (s *scene) contrastTerms(k int, store func(i, term int, value float64)) (found bool) {
	const faintest = 1e-6
	nudge := s.spacingKm / 100
	var at [5][]float64
	for j, shift := range [...][2]float64{{0, 0}, {nudge, 0}, {-nudge, 0}, {0, nudge}, {0, -nudge}} {
		at[j] = make([]float64, s.nx)
		s.contrast(at[j], s.grid, shift[0], s.rowZ(k)+shift[1])
	}
	for i := absorberCells; i < s.nx-absorberCells; i++ {
		if m := at[0][i] - 1; math.Abs(m) > faintest {
			store(i, 0, m)
			store(i, 1, (at[1][i]-at[2][i])/(2*nudge))
			store(i, 2, (at[3][i]-at[4][i])/(2*nudge))
			found = true
		}
	}
	return found
}

// displacement returns u0 at a column, a row and a sample of the schedule.
func (w *incident) displacement(plan schedule) func(i, k, n int) float64 {
	table := make([][]float32, w.scene.layers.cells())
	for k := range table {
		table[k] = make([]float32, w.samples)
		w.series(func(b *incidentBin) complex128 { return b.cells[k].u },
			func(n int, value float64) { table[k][n] = float32(value) })
	}
	return func(i, k, n int) float64 {
		sample, share := w.place(plan, w.scene.x(i))
		return (1-share)*float64(table[k][sample+n]) + share*float64(table[k][sample+n+1])
	}
}
