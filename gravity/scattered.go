package gravity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"seisd/internal/parallel"
)

const (
	krigingNeighbours = 24
	samplesPerBin     = 4
)

// Interpolate returns the grid with its values estimated from scattered ones.
// Stations that share their nearest node are averaged. Each node is then kriged
// from its 24 nearest averages with a linear variogram, which honours the data
// and hardly overshoots. A node with none within maxDistance is a gap.
func (g Grid) Interpolate(ctx context.Context, points []Point, values []float64, maxDistance float64, work Work) (Grid, error) {
	if err := errors.Join(g.checkNodes(), CheckPoints(points)); err != nil {
		return Grid{}, err
	}
	if len(points) == 0 || len(points) != len(values) {
		return Grid{}, fmt.Errorf("%d values at %d stations cannot be gridded", len(values), len(points))
	}
	index := newSampleIndex(g.blockMeans(points, values))
	g.Values = make([]float64, g.NX*g.NY)
	x, y := g.Axes()
	err := parallel.Each(ctx, work.Threads, g.NY, parallel.Stage(work.Progress, "gridding", g.NY), func(j int) error {
		var near []sample
		for i := range x {
			g.Values[j*g.NX+i] = math.NaN()
			if near = index.nearest(near[:0], x[i], y[j], maxDistance); len(near) > 0 {
				g.Values[j*g.NX+i] = krige(near)
			}
		}
		return nil
	})
	return g, err
}

type sample struct {
	x, y, value float64
	distance    float64 // from the node in hand
}

func (g Grid) blockMeans(points []Point, values []float64) []sample {
	var means []sample
	var counts []float64
	byNode := map[Point]int{}
	for i, p := range points {
		node := Point{X: math.Round((p.X - g.X0) / g.DX), Y: math.Round((p.Y - g.Y0) / g.DY)}
		at, seen := byNode[node]
		if !seen {
			at = len(means)
			byNode[node], means, counts = at, append(means, sample{}), append(counts, 0)
		}
		counts[at]++
		mean := &means[at]
		mean.x += (p.X - mean.x) / counts[at]
		mean.y += (p.Y - mean.y) / counts[at]
		mean.value += (values[i] - mean.value) / counts[at]
	}
	return means
}

// A sampleIndex sorts samples into square bins. Unlike a k-d tree with random
// pivots, it settles ties in distance the same way in every run.
type sampleIndex struct {
	west, south, size float64
	nx, ny            int
	bins              [][]sample
}

func newSampleIndex(samples []sample) *sampleIndex {
	west, east, south, north := samples[0].x, samples[0].x, samples[0].y, samples[0].y
	for _, s := range samples {
		west, east, south, north = min(west, s.x), max(east, s.x), min(south, s.y), max(north, s.y)
	}
	bins := float64(len(samples))/samplesPerBin + 1
	size := max(math.Sqrt((east-west)*(north-south)/bins), max(east-west, north-south)/bins, 1e-6)
	index := &sampleIndex{west: west, south: south, size: size, nx: int((east-west)/size) + 1, ny: int((north-south)/size) + 1}
	index.bins = make([][]sample, index.nx*index.ny)
	for _, s := range samples {
		i, j := index.bin(s.x, s.y)
		index.bins[j*index.nx+i] = append(index.bins[j*index.nx+i], s)
	}
	return index
}

func (s *sampleIndex) bin(x, y float64) (i, j int) {
	return int(min(max((x-s.west)/s.size, 0), float64(s.nx-1))), int(min(max((y-s.south)/s.size, 0), float64(s.ny-1)))
}

// nearest appends the neighbours of a place, nearest first, or none if the
// nearest is beyond maxDistance.
func (s *sampleIndex) nearest(found []sample, x, y, maxDistance float64) []sample {
	i0, j0 := s.bin(x, y)
	for ring := range max(s.nx, s.ny) {
		for j := max(j0-ring, 0); j <= min(j0+ring, s.ny-1); j++ {
			step := 2 * ring
			if j == j0-ring || j == j0+ring {
				step = 1
			}
			for i := i0 - ring; i <= i0+ring; i += step {
				if i < 0 || i >= s.nx {
					continue
				}
				for _, candidate := range s.bins[j*s.nx+i] {
					candidate.distance = math.Hypot(candidate.x-x, candidate.y-y)
					found = append(found, candidate)
				}
			}
		}
		slices.SortStableFunc(found, func(a, b sample) int { return cmp.Compare(a.distance, b.distance) })
		found = found[:min(len(found), krigingNeighbours)]
		searched := float64(ring) * s.size
		tooFar := searched > maxDistance && (len(found) == 0 || found[0].distance > maxDistance)
		if tooFar || len(found) == krigingNeighbours && found[len(found)-1].distance <= searched {
			break
		}
	}
	if len(found) > 0 && found[0].distance > maxDistance {
		return found[:0]
	}
	return found
}

// krige is ordinary kriging, solved for the differences from the nearest
// sample, whose covariance is positive definite.
func krige(near []sample) float64 {
	origin, others := near[0], near[1:]
	if len(others) == 0 {
		return origin.value
	}
	between := func(a, b sample) float64 { return math.Sqrt((a.x-b.x)*(a.x-b.x) + (a.y-b.y)*(a.y-b.y)) }
	covariance, target := mat.NewSymDense(len(others), nil), mat.NewVecDense(len(others), nil)
	for i, a := range others {
		target.SetVec(i, between(a, origin)+origin.distance-a.distance)
		for j, b := range others[:i+1] {
			covariance.SetSym(i, j, between(a, origin)+between(b, origin)-between(a, b))
		}
	}
	var factor mat.Cholesky
	var weights mat.VecDense
	if !factor.Factorize(covariance) || factor.SolveVecTo(&weights, target) != nil {
		return origin.value // two samples all but coincide
	}
	estimate := origin.value
	for i, other := range others {
		estimate += weights.AtVec(i) * (other.value - origin.value)
	}
	return estimate
}
