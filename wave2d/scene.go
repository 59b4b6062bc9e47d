package wave2d

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"seisd/internal/fft"
	"seisd/internal/spectral"
	"seisd/internal/vec"
	"seisd/raytrace"
)

// maxAcrossSine bounds speed × slowness across the section. At 1 the wave
// would travel along the strike and never cross the section.
const maxAcrossSine = 0.95

// A scene is a medium laid out on a grid, with its stations and a solver.
type scene struct {
	solver
	flattening
	medium   raytrace.Medium
	settings Settings
	layers   layers // down to the absorber
	stations []stencil
	stepS    float64
}

// A region is the part of the section that must lie clear of the absorbers.
type region struct{ leftKm, rightKm, bottomKm float64 }

func (r *region) include(p raytrace.Point) {
	*r = region{min(r.leftKm, p.XKm), max(r.rightKm, p.XKm), max(r.bottomKm, p.DepthKm)}
}

// regionOf covers the stations and the anomalies.
func regionOf(medium raytrace.Medium, stationsKm []float64) (region, error) {
	if len(stationsKm) == 0 || len(stationsKm) > maxStations {
		return region{}, fmt.Errorf("there must be 1 to %d stations, not %d", maxStations, len(stationsKm))
	}
	r := region{slices.Min(stationsKm), slices.Max(stationsKm), 0}
	if !(r.leftKm >= -10000 && r.rightKm <= 10000) {
		return r, fmt.Errorf("stations from x = %g to %g km are outside ±10000 km", r.leftKm, r.rightKm)
	}
	for _, anomaly := range medium.Anomalies {
		low, high := anomaly.Extent(medium.Flat)
		r.include(low)
		r.include(high)
	}
	return r, nil
}

// A layout is what a scene needs beside its medium.
type layout struct {
	region
	stationsKm []float64
	wave       *PlaneWave // nil for a point source
	wholeRate  bool       // make the default step a whole fraction of a second
}

// newScene needs resolved settings.
func newScene(medium raytrace.Medium, settings Settings, l layout) (*scene, error) {
	s := &scene{flattening: flattening{medium.Flat}, medium: medium, settings: settings}
	h := settings.SpacingKm
	const rim = absorberCells + stencilReach
	firstColumn := math.Floor(l.leftKm/h) - rim
	columns := math.Ceil(l.rightKm/h) + rim - firstColumn
	// The section is at least a wavelength deep, so that it holds the crust.
	cells := math.Ceil(max(s.z(l.bottomKm), medium.Earth.VpKmS(0)/settings.LowHz) / h)
	if l.wave == nil {
		cells += stencilReach
	}
	if size := columns * (cells + rim); !(size <= maxCells) {
		return nil, fmt.Errorf("a spacing of %g km makes %.3g cells, more than the limit of %.3g; use a coarser grid and a lower band",
			h, size, maxCells)
	}
	g := grid{fft.NextFilterLength(int(columns)), fft.NextFilterLength(max(int(cells), stencilReach) + absorberCells), 0, h}
	g.firstXKm = (firstColumn - float64((g.nx-int(columns))/2)) * h

	floorKm, across := math.Inf(1), 0.0
	if l.wave != nil {
		floorKm, across = raytrace.FloorKm, l.wave.AcrossSPerKm
		if err := l.wave.check(medium, s.depthKm(cells*h)); err != nil {
			return nil, err
		}
	}
	s.layers = newLayers(medium, h, int(cells), floorKm)
	fastest := s.fastest(g)
	if sine := fastest * math.Abs(across); sine > maxAcrossSine {
		return nil, fmt.Errorf("a slowness of %.4f s/km across the section is too large for speeds up to %.3g km/s; the limit is %.4f s/km",
			math.Abs(across), fastest, maxAcrossSine/fastest)
	}
	fastest /= math.Sqrt(1 - fastest*fastest*across*across)

	limitS := spectral.StableStepS(h, fastest)
	if s.stepS = settings.StepS; s.stepS == 0 {
		if s.stepS = stepShare * limitS; l.wholeRate {
			s.stepS = 1 / math.Ceil(1/s.stepS)
		}
	}
	if s.stepS > limitS {
		return nil, fmt.Errorf("a time step of %g s is unstable at %g km spacing and %.3g km/s; %g s or less would do",
			s.stepS, h, fastest, roundDown(0.999*limitS))
	}
	s.solver = solver{g, spectral.New(g.nx, g.nz, h, fastest, settings.peakHz(), s.stepS)}
	s.setModuli(across)
	for _, xKm := range l.stationsKm {
		s.stations = append(s.stations, newStencil((xKm-g.firstXKm)/h))
	}
	return s, nil
}

func (w PlaneWave) check(medium raytrace.Medium, bottomKm float64) error {
	if limit := medium.MaxRayParam(bottomKm); !(w.rayParam() <= limit) {
		return fmt.Errorf("a plane wave of ray parameter %.5g s/km turns above %.0f km, the bottom of the structure; the limit here is %.4f s/km",
			w.rayParam(), bottomKm, limit)
	}
	return nil
}

// contrast sets dst to the medium's modulus over the 1-D earth's, at z and at
// the grid's columns moved by shiftKm.
func (s *scene) contrast(dst []float64, g grid, shiftKm, z float64) {
	for i := range dst {
		dst[i] = 1
	}
	s.medium.Perturb(dst, raytrace.Point{XKm: g.firstXKm + shiftKm, DepthKm: s.depthKm(z)}, g.spacingKm)
	for i, factor := range dst {
		dst[i] = factor * factor
	}
}

// fastest returns the greatest speed at the places where setModuli takes them.
func (s *scene) fastest(g grid) float64 {
	row, stiffest := make([]float64, g.nx), 0.0
	for k := range s.layers.cells() + 1 {
		s.contrast(row, g, g.spacingKm/2, g.rowZ(k))
		stiffest = max(stiffest, slices.Max(row)*s.layers.alongCell(k))
		s.contrast(row, g, 0, g.rowZ(k)+g.spacingKm/2)
		stiffest = max(stiffest, slices.Max(row)*s.layers.acrossPair(2*k+1))
	}
	return math.Sqrt(stiffest)
}

// setModuli also sets the density: a slowness p across the section turns the
// equation in space into one in the section with ρ = 1 - μp².
func (s *scene) setModuli(acrossSPerKm float64) {
	if acrossSPerKm != 0 {
		s.Buoyancy = make([]vec.Row, len(s.U))
	}
	row, half, stepSquared := make([]float64, s.nx), s.spacingKm/2, s.stepS*s.stepS
	for k := range s.nz {
		along, across, z := s.layers.alongCell(k), s.layers.acrossPair(2*k+1), s.rowZ(k)
		s.contrast(row, s.grid, half, z)
		for i, contrast := range row {
			*s.InBands(s.ModulusX, i, k) = float32(contrast * along * stepSquared)
		}
		s.contrast(row, s.grid, 0, z+half)
		for i, contrast := range row {
			*s.InStrips(s.ModulusZ, i, k) = float32(contrast * across * stepSquared)
		}
		if s.Buoyancy != nil {
			s.contrast(row, s.grid, 0, z)
			for i, contrast := range row {
				*s.InStrips(s.Buoyancy, i, k) = float32(1 / (1 - contrast*along*acrossSPerKm*acrossSPerKm))
			}
		}
	}
}

// A schedule is the times of a record: startS + n·step for n below samples.
// Nothing moves before sample firstMoving.
type schedule struct {
	startS               float64
	firstMoving, samples int
}

func (s *scene) schedule(startS, movingS, endS float64) (schedule, error) {
	startS = math.Floor(min(startS, movingS)/s.stepS) * s.stepS
	steps := math.Ceil((endS-startS)/s.stepS) + 1
	if work := steps * float64(s.nx*s.nz); !(steps <= maxSteps && work <= maxCellSteps && steps*float64(len(s.stations)+3*s.nz) <= 1e8) {
		return schedule{}, fmt.Errorf("%.0f steps on %d by %d cells with %d stations are past the limits of work and memory; "+
			"use a coarser grid, a longer step or a shorter record", steps, s.nx, s.nz, len(s.stations))
	}
	return schedule{startS, int((movingS - startS) / s.stepS), int(steps)}, nil
}

// run steps through a schedule and returns u at each station. force is given
// the number of the sample, and so is visit, unless nil, before each step.
func (s *scene) run(ctx context.Context, plan schedule, force func(n, band int, rows []vec.Row), visit func(n int)) ([][]float64, error) {
	traces := make([][]float64, len(s.stations))
	for i := range traces {
		traces[i] = make([]float64, plan.samples)
	}
	onSurface, surface := newStencil(-0.5), make([]float32, s.nx)
	for n := plan.firstMoving; n < plan.samples; n++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if u := vec.Flat(s.U); (n%64 == 0 || n == plan.samples-1) && !(vec.Dot(u, u) < 1e4*float32(len(u))) {
			return nil, errors.New("the wave grows without bound; use a shorter time step")
		}
		s.surface(surface, &onSurface)
		for i := range traces {
			traces[i][n] = s.stations[i].of(surface)
		}
		if visit != nil {
			visit(n)
		}
		s.Step(func(band int, rows []vec.Row) { force(n, band, rows) })
	}
	return traces, nil
}
