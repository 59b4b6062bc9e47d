package wave2d

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"seisd/internal/fft"
	"seisd/internal/vec"
	"seisd/raytrace"
)

const (
	// The kernel's spectra repeat after this many peak periods, and are damped
	// by exp(-kernelDamping) over that time.
	kernelPeriods, kernelDamping = 20, 3.5
	kernelSamples                = 256

	maxKernelValues = 1e8 // of all waves together
)

// A kernel is one wave's finite-frequency sensitivity: the first-order (Born)
// change in the measured delay for a change of modulus in each cell. The earth
// is layered, so one kernel serves every station, moved sideways.
type kernel struct {
	rows [][]float32 // by depth, then by x less the station's
}

// A kernelGrid has columns at whole multiples of its spacing.
type kernelGrid struct {
	flattening
	spacingKm                 float64
	cells                     int // in depth
	firstColumn, lastColumn   int // of the anomalies
	firstStation, lastStation int // the columns from which stations are interpolated
}

func newKernelGrid(flat bool, spacingKm float64, anomalies region, stationsKm []float64, waves int) (kernelGrid, error) {
	g := kernelGrid{flattening: flattening{flat}, spacingKm: spacingKm}
	firstKm, lastKm := slices.Min(stationsKm), slices.Max(stationsKm)
	widthKm := max(anomalies.rightKm, lastKm) - min(anomalies.leftKm, firstKm) + lastKm - firstKm
	if values := widthKm * g.z(anomalies.bottomKm) / (spacingKm * spacingKm) * float64(waves+20); !(values <= maxKernelValues) {
		return g, fmt.Errorf("kernels for %d waves at %g km spacing are past the limit of memory; narrow the bounds, "+
			"raise the least widths, lower the band or use fewer events", waves, spacingKm)
	}
	g.cells = int(g.z(anomalies.bottomKm)/spacingKm) + 1
	g.firstColumn, g.lastColumn = g.column(anomalies.leftKm), g.column(anomalies.rightKm)+1
	g.firstStation, g.lastStation = g.column(firstKm)-stencilReach, g.column(lastKm)+stencilReach+1
	return g, nil
}

func (g kernelGrid) column(xKm float64) int { return int(math.Floor(xKm / g.spacingKm)) }

// newKernel sums over frequency the product of the incident wave's gradient and
// that of the wave from a force at the station.
func newKernel(ctx context.Context, medium raytrace.Medium, settings Settings, g kernelGrid, wave PlaneWave) (kernel, error) {
	earth := newLayers(medium, g.spacingKm, g.cells, raytrace.FloorKm)
	first, last := g.firstColumn-g.lastStation, g.lastColumn-g.firstStation
	k := kernel{make([][]float32, g.cells)}
	for row := range k.rows {
		k.rows[row] = make([]float32, last-first+1)
	}
	periodS := kernelPeriods / settings.peakHz()
	// The force's periodic images are too far away to be heard in time.
	length := fft.NextLength(2*max(-first, last) + int(periodS*math.Sqrt(earth.at(2*g.cells).along)/g.spacingKm))
	transform := fft.NewPlan(length)
	incident, forced := make([]motion, g.cells), make([][]motion, length/2+1)
	for j := range forced {
		forced[j] = make([]motion, g.cells)
	}
	line, phases := make([]complex128, length), make([]complex128, last-first+1)

	for bin, weight := range delayWeights(earth, settings, wave) {
		if err := ctx.Err(); err != nil {
			return k, err
		}
		if weight == 0 {
			continue
		}
		omega := complex(2*math.Pi*float64(bin), -kernelDamping) / complex(periodS, 0)
		along, across := times(wave.AlongSPerKm, omega), times(wave.AcrossSPerKm, omega)
		earth.planeWave(incident, omega, along*along+across*across)
		wavenumber := func(j int) complex128 { return complex(2*math.Pi*fft.Frequency(j, length)/g.spacingKm, 0) }
		for j := range forced {
			earth.surfaceForce(forced[j], omega, wavenumber(j)*wavenumber(j)+across*across)
		}
		for i := range phases { // the cell's area over the inverse transform's spacing
			phases[i] = times(g.spacingKm, weight*cmplx.Exp(times(float64(first+i)*g.spacingKm, 1i*along)))
		}
		for row, u0 := range incident {
			level, upright := times(earth.alongCell(row), u0.u), times(1/earth.acrossPair(2*row), u0.stress)
			for j := range line {
				green := forced[min(j, length-j)][row]
				line[j] = (wavenumber(j)*along-across*across)*level*green.u - upright*green.stress
			}
			transform.Inverse(line)
			for i, phase := range phases {
				k.rows[row][i] += float32(real(phase * line[(first+i+length)%length]))
			}
		}
	}
	return k, nil
}

// delayWeights returns, for each damped frequency, the factor whose product with
// the scattered wave's response adds up, in its real part, to the delay. With r
// the filtered reference and δr the filtered scattered wave, a correlation's
// peak moves by -∫ r' δr / ∫ r'².
func delayWeights(earth layers, settings Settings, wave PlaneWave) []complex128 {
	periodS := kernelPeriods / settings.peakHz()
	weights, energy := make([]complex128, kernelSamples), 0.0
	for bin := 1; bin < 4*kernelPeriods; bin++ {
		hz := float64(bin) / periodS
		omega := complex(2*math.Pi*hz, 0)
		offBand := (hz*hz - settings.LowHz*settings.HighHz) / (hz * (settings.HighHz - settings.LowHz))
		gain := 1 / (1 + math.Pow(offBand, 2*filterCorners))
		horizontal := times(wave.rayParam(), omega)
		slope := times(gain, 1i*omega*rickerSpectrum(omega, settings.peakHz())*earth.planeWave(nil, omega, horizontal*horizontal))
		energy += real(slope * cmplx.Conj(slope))
		weights[bin], weights[kernelSamples-bin] = times(gain, slope), times(gain, cmplx.Conj(slope))
	}
	transform := fft.NewPlan(kernelSamples)
	transform.Inverse(weights)
	for n := range weights { // undo the scattered wave's damping
		weights[n] = times(math.Exp(kernelDamping*fft.Frequency(n, kernelSamples)), weights[n])
	}
	transform.Forward(weights)

	weights, largest := weights[:3*kernelPeriods], 0.0
	for bin := range weights {
		omega := complex(2*math.Pi*float64(bin), -kernelDamping) / complex(periodS, 0)
		weights[bin] = times(-1/energy, cmplx.Conj(weights[bin])*rickerSpectrum(omega, settings.peakHz()))
		largest = max(largest, cmplx.Abs(weights[bin]))
	}
	for bin, weight := range weights {
		if bin == 0 || cmplx.Abs(weight) < 1e-3*largest {
			weights[bin] = 0
		}
	}
	return weights
}

// A linearizer gives delays from kernels, some thousand times sooner than the
// solver. One thread uses it at a time.
type linearizer struct {
	kernelGrid
	kernels  []kernel
	stations [][]stencil // by wave; positions count back from lastStation
	factors  []float64
	contrast []float32
	sums     [][]float32
	part     []float32
}

func newLinearizer(g kernelGrid, kernels []kernel, observations []Observation) *linearizer {
	columns, outputs := g.lastColumn-g.firstColumn+1, g.lastStation-g.firstStation+1
	l := &linearizer{kernelGrid: g, kernels: kernels,
		factors: make([]float64, columns), contrast: make([]float32, columns), part: make([]float32, outputs)}
	for _, o := range observations {
		var stations []stencil
		for _, xKm := range o.XKm {
			stations = append(stations, newStencil(float64(g.lastStation)-xKm/g.spacingKm))
		}
		l.stations, l.sums = append(l.stations, stations), append(l.sums, make([]float32, outputs))
	}
	return l
}

// delays fills dst with the anomaly's delays, wave after wave.
func (l *linearizer) delays(dst []float64, anomaly raytrace.Anomaly) {
	for _, sum := range l.sums {
		clear(sum)
	}
	medium := raytrace.Medium{Flat: l.flat, Anomalies: []raytrace.Anomaly{anomaly}}
	low, high := anomaly.Extent(l.flat)
	first, last := max(l.firstColumn, l.column(low.XKm)), min(l.lastColumn, l.column(high.XKm)+1)
	factors, contrast := l.factors[:last-first+1], l.contrast[:last-first+1]
	for row := int(l.z(low.DepthKm) / l.spacingKm); row < min(l.cells, int(l.z(high.DepthKm)/l.spacingKm)+1); row++ {
		for i := range factors {
			factors[i] = 1
		}
		medium.Perturb(factors, raytrace.Point{XKm: float64(first) * l.spacingKm, DepthKm: l.depthKm((float64(row) + 0.5) * l.spacingKm)}, l.spacingKm)
		from, to := len(factors), 0
		for i, factor := range factors {
			// Linear in slowness, which keeps a broad anomaly's delay exact.
			if contrast[i] = 2 - 2/float32(factor); contrast[i] != 0 {
				from, to = min(from, i), i+1
			}
		}
		if from >= to {
			continue
		}
		for wave, k := range l.kernels {
			vec.Correlate(l.part, k.rows[row][first+from-l.firstColumn:], contrast[from:to])
			vec.Axpy(l.sums[wave], 1, l.part)
		}
	}
	for wave, stations := range l.stations {
		for i := range stations {
			dst[i] = stations[i].of(l.sums[wave])
		}
		dst = dst[len(stations):]
	}
}
