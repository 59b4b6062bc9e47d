package invert

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"seisd/gravity"
	"seisd/internal/parallel"
)

// Moho is the search for the depth of an interface in each column of a mesh.
// A column holds the contrast from the reference depth down to the interface,
// or its opposite from the interface down to the reference. There is no
// anomalous mass outside the mesh.
//
// A genetic algorithm searches blocks of columns, first in subregions and then
// as a whole. A descent then gives each column its own depth.
type Moho struct {
	Mesh                          gravity.Mesh // its layers are ignored
	Reference, MinDepth, MaxDepth float64
	Contrast                      float64 // above less below: negative for the Moho
	Forward                       Forward

	Genetic Genetic
	// BlockSize is the width of the genetic algorithm's blocks. If zero it is a
	// third of the interface's depth, or more where that gives over 600 blocks.
	BlockSize float64
	DepthStep float64 // between the depths that a block may take; 2 km if zero
	// Subregions is their number along x and y. If zero, each is about three
	// blocks wide. With 1 and 1 the whole search is the only one.
	Subregions [2]int

	// GeneticOnly leaves out the descent.
	GeneticOnly bool
	// Smoothing weighs roughness (km²) against the sum of squared residuals
	// (mGal²). If zero it is chosen from the data.
	Smoothing float64
}

// A MohoFit is the outcome of a Moho search.
type MohoFit struct {
	Depths    []float64 // of each column
	Predicted []float64 // at each station
	RMS       float64
	// ForwardError is the largest difference of Predicted from the field of exact
	// prisms, over up to 200 of the stations.
	ForwardError float64

	Blocks     [2]int
	Subregions [2]int
	Stages     []Stage

	Smoothing float64 // zero if there was no descent

	// These are set if the smoothing was chosen from the data.
	Trials []SmoothingTrial // in the order tried
	Noise  float64          // that the residuals imply, if errors are independent
	// Correlated means that the closest fit left neighbouring residuals alike, so
	// that the smoothing was raised until the misfit was that of the noise.
	Correlated bool
	// NoiseIsGuessed means that this noise was unknown or clearly too small, and
	// follows a rule of thumb.
	NoiseIsGuessed bool
}

// A Stage is the state of a search after one of its steps.
type Stage struct {
	Name        string
	RMS         float64
	Evaluations int // of the genetic algorithm's cost in this step
}

// A SmoothingTrial is the best model at one smoothing.
type SmoothingTrial struct {
	Smoothing, RMS, Roughness float64
	Freedom                   float64 // the number of parameters that the data decide; zero if not estimated
}

func (m Moho) check(data Data) error {
	m.Mesh.Layers = []gravity.Layer{{Top: m.MinDepth, Bottom: m.MaxDepth}, {Top: m.Reference, Bottom: m.Reference}}
	if err := errors.Join(data.check(), m.Mesh.Check(), checkContrast(m.Contrast)); err != nil {
		return err
	}
	_, deepest := gravity.Extent(data.Points)
	switch {
	case !(m.MaxDepth-m.MinDepth >= 1e-3):
		return fmt.Errorf("the greatest depth, %g km, must be below the least, %g km", m.MaxDepth, m.MinDepth)
	case min(m.MinDepth, m.Reference) < deepest.Z:
		return fmt.Errorf("a station at a depth of %g km is below the least or the reference depth, %g km", deepest.Z, min(m.MinDepth, m.Reference))
	case !(m.BlockSize >= 0 && m.DepthStep >= 0 && m.Smoothing >= 0) || min(m.Subregions[0], m.Subregions[1]) < 0:
		return errors.New("block size, depth step, subregions and smoothing must not be negative")
	}
	return nil
}

func (m Moho) basis(data Data) depthBasis {
	_, deepest := gravity.Extent(data.Points)
	return newDepthBasis(m.Reference, m.MinDepth, m.MaxDepth, deepest.Z, min(m.Mesh.DX, m.Mesh.DY))
}

func (m Moho) forward(work gravity.Work) forwardModel {
	// Elements as tall as wide columns would not resolve the depth of the interface.
	return m.Forward.model(m.Mesh, min(m.Mesh.DX, m.Mesh.DY, (m.MaxDepth-m.MinDepth)/10), work)
}

func (m Moho) smoother(ctx context.Context, data Data, work gravity.Work) (*smoother, error) {
	basis, mesh := m.basis(data), m.Mesh
	mesh.Layers = basis.layers
	op, err := m.forward(work).operator(ctx, mesh, data.Points)
	if err != nil {
		return nil, err
	}
	return &smoother{newRelief(op, basis, mesh.Columns(), m.Contrast), mesh, data, m.Reference, m.MinDepth, m.MaxDepth}, nil
}

// Invert runs the search.
func (m Moho) Invert(ctx context.Context, data Data, work gravity.Work) (MohoFit, error) {
	if err := m.check(data); err != nil {
		return MohoFit{}, err
	}
	s, err := m.smoother(ctx, data, work)
	if err != nil {
		return MohoFit{}, err
	}
	var fit MohoFit
	if err := m.evolve(ctx, data, s.relief, &fit, work); err != nil {
		return MohoFit{}, err
	}
	if !m.GeneticOnly {
		if err := m.descend(ctx, s, &fit, work); err != nil {
			return MohoFit{}, err
		}
	}
	fit.RMS = rms(fit.Predicted, data.Gz)
	fit.ForwardError, err = m.forwardError(ctx, data, fit, work)
	return fit, err
}

func (m Moho) descend(ctx context.Context, s *smoother, fit *MohoFit, work gravity.Work) (err error) {
	if fit.Smoothing = m.Smoothing; m.Smoothing == 0 {
		if err := s.choose(ctx, fit, m.Genetic.Seed, work); err != nil {
			return err
		}
	}
	parallel.Stage(work.Progress, "descent", 1)(0)
	if fit.Depths, fit.Predicted, err = s.fit(ctx, fit.Depths, fit.Smoothing, 1e-6); err != nil {
		return err
	}
	fit.Stages = append(fit.Stages, Stage{Name: "descent", RMS: rms(fit.Predicted, s.data.Gz)})
	return nil
}

// prisms returns the columns that depths make, leaving out the empty ones.
func (m Moho) prisms(depths []float64) []gravity.Prism {
	var prisms []gravity.Prism
	mesh := m.Mesh
	mesh.Layers = []gravity.Layer{{}}
	for column, depth := range depths {
		if depth == m.Reference {
			continue
		}
		prism := mesh.Prism(column, m.Contrast*math.Copysign(1, depth-m.Reference))
		prism.Z1, prism.Z2 = min(depth, m.Reference), max(depth, m.Reference)
		prisms = append(prisms, prism)
	}
	return prisms
}

func (m Moho) forwardError(ctx context.Context, data Data, fit MohoFit, work gravity.Work) (float64, error) {
	checked := Data{Points: data.Points, Gz: fit.Predicted}.thinned(200)
	exact, err := gravity.PrismField(ctx, m.prisms(fit.Depths), checked.Points, work)
	worst := 0.0
	for i, gz := range exact {
		worst = max(worst, math.Abs(gz-checked.Gz[i]))
	}
	return worst, err
}

// thinned keeps at most count stations. It takes one from each equal run of
// them, at a place that the golden ratio varies so that a grid leaves no stripes.
func (d Data) thinned(count int) Data {
	if len(d.Gz) <= count {
		return d
	}
	kept := Data{Noise: d.Noise}
	for run := range count {
		from, to := run*len(d.Gz)/count, (run+1)*len(d.Gz)/count
		i := from + int(math.Mod(float64(run)*math.Phi, 1)*float64(to-from))
		kept.Points, kept.Gz = append(kept.Points, d.Points[i]), append(kept.Gz, d.Gz[i])
	}
	return kept
}

// MisfitMap repeats a fit's descent, at its smoothing, for each pair of contrast
// and greatest depth (Fig. 6 of Zhang et al.). It returns the rms residuals,
// contrast fastest.
func (m Moho) MisfitMap(ctx context.Context, data Data, fit MohoFit, contrasts, maxDepths []float64, work gravity.Work) ([]float64, error) {
	if len(fit.Depths) != m.Mesh.Columns() {
		return nil, errors.New("the fit is not one of this mesh")
	}
	var cases []Moho
	for _, maxDepth := range maxDepths {
		for _, contrast := range contrasts {
			other := m
			other.Contrast, other.MaxDepth = contrast, maxDepth
			if err := other.check(data); err != nil {
				return nil, err
			}
			cases = append(cases, other)
		}
	}
	misfits := make([]float64, len(cases))
	err := parallel.Each(ctx, work.Threads, len(cases), parallel.Stage(work.Progress, "misfit map", len(cases)), func(i int) error {
		s, err := cases[i].smoother(ctx, data, gravity.Work{Threads: 1})
		if err != nil {
			return err
		}
		// The same mass, under the same penalty, whatever the contrast.
		ratio, start := m.Contrast/cases[i].Contrast, slices.Clone(fit.Depths)
		for column, depth := range start {
			start[column] = m.Reference + ratio*(depth-m.Reference)
		}
		_, predicted, err := s.fit(ctx, start, fit.Smoothing/(ratio*ratio), 1e-3)
		if err == nil {
			misfits[i] = rms(predicted, data.Gz)
		}
		return err
	})
	return misfits, err
}
