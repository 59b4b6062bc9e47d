package invert

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"seisd/gravity"
	"seisd/internal/parallel"
	"seisd/internal/vec"
	"seisd/optimize"
)

const (
	defaultBlocks   = 600  // at most
	searchStations  = 1000 // the genetic algorithm sees at most this many, or one a block
	maxLevels       = 1000
	subregionRounds = 3
)

// A blockSearch is the genetic stage of a Moho search. A gene is the index of a
// block's depth among evenly spaced levels.
type blockSearch struct {
	Moho
	blocks gravity.Mesh
	data   Data
	levels int
	step   float64
	fields [][]float32 // at each station, for each block and level, level fastest
}

// evolve fills in the fit's depths and prediction from the genetic algorithm.
func (m Moho) evolve(ctx context.Context, data Data, relief *relief, fit *MohoFit, work gravity.Work) error {
	s, err := newBlockSearch(ctx, m, data, work)
	if err != nil {
		return err
	}
	whole := s.part(window{0, s.blocks.NX, 0, s.blocks.NY}, nil, math.Inf(1))
	model := s.slabModel()
	fit.Predicted = make([]float64, len(data.Gz))
	record := func(name string, evaluations int) {
		fit.Depths = s.columnDepths(model)
		relief.field(fit.Predicted, fit.Depths)
		fit.Stages = append(fit.Stages, Stage{name, rms(fit.Predicted, data.Gz), evaluations})
	}
	record("slab", 0)

	regions := s.subregions(&fit.Subregions)
	fit.Blocks = [2]int{s.blocks.NX, s.blocks.NY}
	starts := [][]float64{model}
	for round := 0; round < subregionRounds && len(regions) > 1; round++ {
		assembled, evaluations, err := s.searchSubregions(ctx, regions, model, round, work)
		if err != nil {
			return err
		}
		// Neighbours each explain the same residual, so together they overshoot.
		starts = blends(model, assembled)
		cost := whole.newCost()
		model = slices.MinFunc(starts, func(a, b []float64) int { return cmp.Compare(cost(a), cost(b)) })
		record(fmt.Sprintf("subregions %d", round+1), evaluations)
	}

	options := optimize.Options{Seed: m.Genetic.Seed, Threads: work.Threads}
	options.Progress = func(i optimize.Iteration) { parallel.Stage(work.Progress, "whole region", i.Limit)(i.Done) }
	result, err := whole.search(ctx, append([][]float64{model}, starts...), options)
	if err != nil {
		return err
	}
	model = result.Model
	record("whole region", result.Evaluations)
	return nil
}

// columnDepths gives each column the depth of the block that holds its centre.
func (s *blockSearch) columnDepths(model []float64) (depths []float64) {
	for _, p := range s.Mesh.Centres(nil).Points(0) {
		i, j := int((p.X-s.blocks.West)/s.blocks.DX), int((p.Y-s.blocks.South)/s.blocks.DY)
		depths = append(depths, s.depth(model[j*s.blocks.NX+i]))
	}
	return depths
}

func newBlockSearch(ctx context.Context, m Moho, data Data, work gravity.Work) (*blockSearch, error) {
	width, height := m.Mesh.East()-m.Mesh.West, m.Mesh.North()-m.Mesh.South
	size := cmp.Or(m.BlockSize, max(m.Reference/3, math.Sqrt(width*height/defaultBlocks)))
	count := func(length float64, columns int) int {
		return int(min(max(math.Round(length/size), 1), float64(columns)))
	}
	basis := m.basis(data)
	s := &blockSearch{Moho: m, blocks: m.Mesh}
	s.blocks.NX, s.blocks.NY, s.blocks.Layers = count(width, m.Mesh.NX), count(height, m.Mesh.NY), basis.layers
	s.blocks.DX, s.blocks.DY = width/float64(s.blocks.NX), height/float64(s.blocks.NY)
	s.data = data.thinned(max(searchStations, s.blocks.Columns()))

	span := m.MaxDepth - m.MinDepth
	steps := max(1, math.Round(span/cmp.Or(m.DepthStep, min(max(2, span/50), span/10))))
	if steps >= maxLevels {
		return nil, fmt.Errorf("a depth step of %g km gives over %d depths to search", m.DepthStep, maxLevels)
	}
	s.levels, s.step = int(steps)+1, span/steps
	if err := checkTable(float64(s.blocks.Columns()) * float64(s.levels) * float64(len(s.data.Gz))); err != nil {
		return nil, err
	}

	unit, err := m.forward(work).sensitivity(ctx, s.blocks, s.data.Points)
	if err != nil {
		return nil, err
	}
	s.fields = newTable(s.blocks.Columns()*s.levels, len(s.data.Gz))
	weights, slopes := make([]float64, len(basis.layers)), make([]float64, len(basis.layers))
	for level := range s.levels {
		basis.weigh(weights, slopes, 1, s.depth(float64(level)))
		for block := range s.blocks.Columns() {
			for k, weight := range weights {
				vec.Axpy(s.fields[block*s.levels+level], float32(m.Contrast*weight), unit[k*s.blocks.Columns()+block])
			}
		}
	}
	return s, nil
}

func (s *blockSearch) depth(level float64) float64 { return min(s.MinDepth+level*s.step, s.MaxDepth) }

// slabModel gives each block the depth at which an endless slab would explain
// the stations around it, weighted by their nearness.
func (s *blockSearch) slabModel() []float64 {
	var model []float64
	for _, centre := range s.blocks.Centres(nil).Points(0) {
		sum, total := 0.0, 0.0
		for i, p := range s.data.Points {
			dx, dy := (p.X-centre.X)/s.blocks.DX, (p.Y-centre.Y)/s.blocks.DY
			spread := 0.5 + dx*dx + dy*dy
			weight := 1 / (spread * spread * spread)
			sum, total = sum+weight*s.data.Gz[i], total+weight
		}
		depth := s.Reference + sum/total/gravity.Slab(s.Contrast, 1)
		model = append(model, min(max(math.Round((depth-s.MinDepth)/s.step), 0), float64(s.levels-1)))
	}
	return model
}

// A window is the blocks from west and south up to, but without, east and north.
type window struct{ west, east, south, north int }

func (w window) holds(i, j int) bool { return i >= w.west && i < w.east && j >= w.south && j < w.north }

func (s *blockSearch) subregions(counts *[2]int) []window {
	nx, ny := s.blocks.NX, s.blocks.NY
	counts[0] = min(cmp.Or(s.Subregions[0], max(1, (nx+1)/3)), nx)
	counts[1] = min(cmp.Or(s.Subregions[1], max(1, (ny+1)/3)), ny)
	var regions []window
	for j := range counts[1] {
		for i := range counts[0] {
			regions = append(regions, window{i * nx / counts[0], (i + 1) * nx / counts[0], j * ny / counts[1], (j + 1) * ny / counts[1]})
		}
	}
	return regions
}

// searchSubregions searches each region with its margin while the rest keeps
// the model's depths, and assembles the regions without their margins.
func (s *blockSearch) searchSubregions(ctx context.Context, regions []window, model []float64, round int, work gravity.Work) (assembled []float64, evaluations int, err error) {
	assembled = slices.Clone(model)
	counts := make([]int, len(regions))
	margin := max(10, s.blocks.DX, s.blocks.DY) // km of stations and blocks around a subregion
	reach := func(size float64, blocks int) int { return int(min(math.Round(margin/size), float64(blocks))) }
	reachX, reachY := reach(s.blocks.DX, s.blocks.NX), reach(s.blocks.DY, s.blocks.NY)
	progress := parallel.Stage(work.Progress, "subregions", subregionRounds*len(regions))
	err = parallel.Each(ctx, work.Threads, len(regions), func(done int) { progress(round*len(regions) + done) }, func(r int) error {
		core := regions[r]
		p := s.part(window{max(core.west-reachX, 0), min(core.east+reachX, s.blocks.NX),
			max(core.south-reachY, 0), min(core.north+reachY, s.blocks.NY)}, model, margin/2)
		if len(p.target) == 0 {
			return nil
		}
		start := make([]float64, len(p.blocks))
		for gene, block := range p.blocks {
			start[gene] = model[block]
		}
		seed := rand.NewPCG(s.Genetic.Seed, uint64(round*len(regions)+r)).Uint64()
		result, err := p.search(ctx, [][]float64{start}, optimize.Options{Seed: seed, Threads: 1, Stall: 20})
		if err != nil {
			return err
		}
		counts[r] = result.Evaluations
		for gene, block := range p.blocks {
			if core.holds(block%s.blocks.NX, block/s.blocks.NX) {
				assembled[block] = result.Model[gene]
			}
		}
		return nil
	})
	for _, count := range counts {
		evaluations += count
	}
	return assembled, evaluations, err
}

// blends returns models from one to the other.
func blends(from, to []float64) [][]float64 {
	const steps = 8
	models := make([][]float64, steps+1)
	for k := range models {
		for i := range from {
			// Rounding at a different place in each block keeps the mean right.
			dither := math.Mod(float64(i)*math.Phi, 1)
			models[k] = append(models[k], from[i]+math.Floor((to[i]-from[i])*float64(k)/steps+dither))
		}
	}
	return models
}

// A part is the search of one window.
type part struct {
	*blockSearch
	width  int
	blocks []int
	fields [][]float32 // as the whole search's, for these blocks and stations
	target []float32   // the anomalies, less the field of all other blocks
}

// part keeps the stations within a margin of the window. The model gives the
// depths outside it.
func (s *blockSearch) part(w window, model []float64, margin float64) *part {
	p := &part{blockSearch: s, width: w.east - w.west}
	residual := make([]float32, len(s.data.Gz))
	for i, gz := range s.data.Gz {
		residual[i] = float32(gz)
	}
	mesh := s.blocks
	for block := range mesh.Columns() {
		if w.holds(block%mesh.NX, block/mesh.NX) {
			p.blocks = append(p.blocks, block)
		} else {
			vec.Axpy(residual, -1, s.fields[block*s.levels+int(model[block])])
		}
	}
	var stations []int
	for i, station := range s.data.Points {
		x, y := station.X-mesh.West, station.Y-mesh.South
		if x >= float64(w.west)*mesh.DX-margin && x <= float64(w.east)*mesh.DX+margin &&
			y >= float64(w.south)*mesh.DY-margin && y <= float64(w.north)*mesh.DY+margin {
			stations, p.target = append(stations, i), append(p.target, residual[i])
		}
	}
	if len(stations) == len(residual) && len(p.blocks) == mesh.Columns() {
		p.fields = s.fields
		return p
	}
	p.fields = newTable(len(p.blocks)*s.levels, len(stations))
	for row, field := range p.fields {
		all := s.fields[p.blocks[row/s.levels]*s.levels+row%s.levels]
		for k, i := range stations {
			field[k] = all[i]
		}
	}
	return p
}

// newCost returns a function for the rms residual, with a workspace of its own.
func (p *part) newCost() func(genes []float64) float64 {
	residual := make([]float32, len(p.target))
	return func(genes []float64) float64 {
		copy(residual, p.target)
		for gene, level := range genes {
			vec.Axpy(residual, -1, p.fields[gene*p.levels+int(level)])
		}
		return math.Sqrt(float64(vec.Dot(residual, residual)) / float64(len(residual)))
	}
}

func (p *part) search(ctx context.Context, starts [][]float64, options optimize.Options) (optimize.Result, error) {
	method := p.Genetic.method(len(p.blocks), optimize.Uniform)
	// Half the population varies the first start; the search draws the rest at random.
	rng := rand.New(rand.NewPCG(options.Seed, 1))
	for len(starts) < min(method.Population, 1024)/2 {
		varied := slices.Clone(starts[0])
		for gene := range varied {
			varied[gene] += math.Round(rng.NormFloat64() / 2)
		}
		starts = append(starts, varied)
	}
	return method.Minimize(ctx, optimize.Problem{
		Parameters: slices.Repeat([]optimize.Parameter{optimize.Integer(0, p.levels-1)}, len(p.blocks)),
		Starts:     starts,
		NewObjective: func() optimize.Objective {
			return optimize.Objective{
				Cost:    p.newCost(),
				Improve: func(genes []float64, _ *rand.Rand) { removeSpikes(genes, p.width) },
			}
		},
	}, options)
}

// removeSpikes is the rule of Zhang et al. against protrusions. A block that
// stands more than a step above or below all its neighbours moves towards them
// until it does not. Holes cannot arise, as a column has one depth.
func removeSpikes(levels []float64, width int) {
	for row := 0; row < len(levels) && len(levels) > 1; row += width {
		for block := row; block < row+width; block++ {
			low, high := math.Inf(1), math.Inf(-1)
			for _, side := range [4]struct {
				exists bool
				block  int
			}{{block > row, block - 1}, {block < row+width-1, block + 1}, {row > 0, block - width}, {block+width < len(levels), block + width}} {
				if !side.exists {
					continue
				}
				if level := levels[side.block]; level < low {
					low = level
				}
				if level := levels[side.block]; level > high {
					high = level
				}
			}
			if levels[block] > high+1 {
				levels[block] = high + 1
			} else if levels[block] < low-1 {
				levels[block] = low - 1
			}
		}
	}
}
