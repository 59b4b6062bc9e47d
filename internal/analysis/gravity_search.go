package analysis

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/gravity"
	"seisd/gravity/invert"
	"seisd/internal/format/grid"
)

// forwardChoice is the flags that choose the forward model on a mesh.
type forwardChoice struct {
	Forward string `json:"forward" default:"prisms" enum:"prisms,fem" help:"Forward model: prisms, or finite elements (fem)."`
	Refine  int    `json:"refine" default:"1" help:"Finite elements along each side of a cell."`
}

func (f forwardChoice) check() error {
	if f.Refine < 1 || f.Refine > 16 {
		return badParam("refine", "must be from 1 to 16")
	}
	return nil
}

func (f forwardChoice) model() invert.Forward {
	if f.Forward == "fem" {
		return invert.Forward{Refinement: f.Refine}
	}
	return invert.Forward{}
}

// warnCoarseElements tells of masses too near the stations for finite elements
// of that size. top is the masses' least depth.
func warnCoarseElements(env *Env, points []gravity.Point, top, element float64) {
	if _, deepest := gravity.Extent(points); top-deepest.Z < 2*element-1e-9 {
		env.warnf("masses lie within two finite elements of the stations, where errors can reach 10%% of the peak; use smaller elements, or prisms")
	}
}

// gravityGenetic is the flags of the genetic algorithm of Zhang et al. (2004).
type gravityGenetic struct {
	Population  int      `json:"population" group:"Search" default:"32" help:"Models in a generation."`
	Generations int      `json:"generations" group:"Search" default:"100" help:"Generations, at most."`
	Crossover   float64  `json:"crossover" group:"Search" default:"0.9" help:"Share of children that have two parents."`
	Mutation    *float64 `json:"mutation" group:"Search" placeholder:"RATE" help:"Probability that a gene mutates. Unset: 0.001 or one gene a child, whichever is more."`
	GeneticOnly bool     `json:"genetic_only" group:"Search" help:"Use the genetic algorithm alone, without local improvement."`
	seeded
}

func (g gravityGenetic) check() error {
	switch {
	case g.Population < 2 || g.Population > 10_000:
		return badParam("population", "must be from 2 to 10000")
	case g.Generations < 1 || g.Generations > 1_000_000:
		return badParam("generations", "must be from 1 to 1000000")
	case g.Crossover <= 0 || g.Crossover > 1:
		return badParam("crossover", "must be above 0 and at most 1")
	case g.Mutation != nil && (*g.Mutation <= 0 || *g.Mutation > 1):
		return badParam("mutation", "must be above 0 and at most 1")
	}
	return nil
}

func (g gravityGenetic) settings() invert.Genetic {
	return invert.Genetic{Population: g.Population, Generations: g.Generations, CrossoverRate: g.Crossover,
		MutationRate: givenOr(g.Mutation, 0), Seed: g.Seed}
}

// anomalyInput is the flags that turn a file of stations into the anomalies to invert.
type anomalyInput struct {
	Region   []float64 `json:"region" placeholder:"WEST,EAST,SOUTH,NORTH" help:"Area of the model: km, or degrees if the stations are and --origin is unset. Unset: that of the stations."`
	Noise    *float64  `json:"noise" placeholder:"MGAL" help:"Standard error of a value, including all that the model cannot represent."`
	Outside  float64   `json:"outside" group:"Corrections" default:"10" help:"Use stations up to this many km outside the region."`
	Trend    *int      `json:"trend" group:"Corrections" placeholder:"DEGREE" help:"First remove the best polynomial of this degree: 0 is the mean, 1 a plane."`
	Known    File      `json:"known" group:"Corrections" placeholder:"PRISMS" help:"Then remove the gravity of these prisms."`
	Subtract File      `json:"subtract" group:"Corrections" placeholder:"GRID" help:"Then remove this grid of gravity, such as that of gravity velocity."`
	Shift    float64   `json:"shift" group:"Corrections" placeholder:"MGAL" help:"Then add this constant."`
	mapInput
}

func (a anomalyInput) check() error {
	switch {
	case a.Trend != nil && (*a.Trend < 0 || *a.Trend > 5):
		return badParam("trend", "must be from 0 to 5")
	case a.Outside < 0:
		return badParam("outside", "must not be negative")
	}
	return cmp.Or(checkRegion("region", a.Region), positiveParams(map[string]*float64{"noise": a.Noise}), a.mapInput.check())
}

// anomalies are the corrected data of an inversion.
type anomalies struct {
	invert.Data
	frame   mapFrame
	box     mapBox
	removed []float64 // by the corrections
}

func (a anomalyInput) readAnomalies(ctx context.Context, env *Env, file File) (*anomalies, error) {
	samples, frame, err := a.read(ctx, env, file, grid.Anomaly, a.Region)
	if err != nil {
		return nil, err
	}
	d := &anomalies{Data: invert.Data{Noise: givenOr(a.Noise, 0)}, frame: frame, box: frame.box(a.Region, samples)}
	frame.warnDistortion(env, d.box)
	var given []float64
	if d.Points, given, err = stationsNear(env, file, samples, d.box, a.Outside); err != nil {
		return nil, err
	}
	warnStationDepths(env, file, d.Points)
	if d.removed, err = a.corrections(ctx, env, frame, d.Points, given); err != nil {
		return nil, err
	}
	d.Gz = fieldLess(given, d.removed)
	return d, nil
}

func (a anomalyInput) corrections(ctx context.Context, env *Env, frame mapFrame, points []gravity.Point, given []float64) ([]float64, error) {
	total := slices.Repeat([]float64{-a.Shift}, len(points))
	if a.Trend != nil {
		trend, err := gravity.FitTrend(points, given, *a.Trend)
		if err != nil {
			return nil, err
		}
		for i, p := range points {
			total[i] += trend(p.X, p.Y)
		}
	}
	if a.Known != "" {
		if frame.givenInDegrees {
			return nil, badParam("origin", "is needed to place the prisms of --known among stations in degrees")
		}
		prisms, err := readPrisms(env, a.Known)
		if err != nil {
			return nil, err
		}
		field, err := gravity.PrismField(ctx, prisms, points, gravityWork(env))
		if err != nil {
			return nil, err
		}
		floats.Add(total, field)
	}
	if a.Subtract != "" {
		samples, err := frame.read(ctx, env, a.Subtract, a.otherOptions(grid.Anomaly))
		if err != nil {
			return nil, err
		}
		field, err := sampleAt(a.Subtract, samples, points)
		if err != nil {
			return nil, err
		}
		floats.Add(total, field)
	}
	return total, nil
}

// exceedsNoise reports whether an rms residual is more than chance, or a noise
// that was stated a little too low, would leave at so many stations.
func exceedsNoise(rms, noise float64, stations int) bool {
	return rms > noise*(1.2+3/math.Sqrt(float64(2*stations)))
}

// warnOfResiduals tells of a fit that is worse than the noise, and of single
// stations that are far off, which least squares would follow.
func (d *anomalies) warnOfResiduals(env *Env, fit fieldFit, rms float64) {
	if fewest := 10; len(d.Gz) < fewest {
		env.warnf("with under %d stations, the flags decide the model more than the data do", fewest)
	}
	if d.Noise > 0 && exceedsNoise(rms, d.Noise, len(d.Gz)) {
		env.warnf("the residual, %.3g mGal rms, is above the noise: check the depths, contrast and region, and whether the data need --trend or --shift", rms)
	}
	sizes := columnOf(fit.residual, math.Abs)
	worst := floats.MaxIdx(sizes)
	slices.Sort(sizes)
	// Nine in ten Gaussian errors are under 1.64 standard deviations, so this is 8 of them.
	limit := max(5*sizes[len(sizes)*9/10], 5*d.Noise, 0.05*floats.Norm(d.Gz, math.Inf(1)))
	if within, _ := slices.BinarySearch(sizes, limit); within < len(sizes) && limit > 0 {
		place := d.frame.shown(gravity.Grid{X0: d.Points[worst].X, Y0: d.Points[worst].Y})
		env.warnf("%d of %d stations are fitted far worse than the rest, by up to %.3g mGal at (%.6g, %.6g); if they are blunders, remove them, as they bend the model",
			len(sizes)-within, len(sizes), sizes[len(sizes)-1], place.X0, place.Y0)
	}
}

func (d *anomalies) fitTable(fit fieldFit) *Table {
	return d.frame.table("fit", d.Points, append(fit.columns(), mapColumn{name: "removed_mgal", values: d.removed})...)
}
