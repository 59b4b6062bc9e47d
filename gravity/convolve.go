package gravity

import (
	"context"
	"maps"
	"math"
	"slices"

	"seisd/gravity/internal/corner"
	"seisd/internal/fft"
	"seisd/internal/parallel"
	"seisd/internal/stencil"
)

const (
	latticeToleranceKm = 1e-10   // moves gravity by well under 1e-6 mGal
	maxTransformSize   = 1 << 24 // 256 MB an array
	transformCost      = 10      // of one node of a transformed plane, in direct evaluations
	fewestConvolved    = 64      // stations
)

// An axis is a row of evenly spaced places.
type axis struct {
	first, step float64
	count       int
}

// fitAxis finds the even spacing that all the values have, gaps allowed.
func fitAxis(values []float64) (axis, bool) {
	distinct := map[float64]bool{}
	for _, v := range values {
		distinct[v] = true
	}
	values = slices.Sorted(maps.Keys(distinct))
	sorted := slices.CompactFunc(slices.Clone(values),
		func(a, b float64) bool { return math.Abs(a-b) <= latticeToleranceKm })
	if len(sorted) < 2 {
		return axis{}, false
	}
	span := sorted[len(sorted)-1] - sorted[0]
	least := span
	for i := 1; i < len(sorted); i++ {
		least = min(least, sorted[i]-sorted[i-1])
	}
	steps := math.Round(span / least)
	if steps > maxTransformSize {
		return axis{}, false
	}
	a := axis{sorted[0], span / steps, int(steps) + 1}
	return a, !slices.ContainsFunc(values, func(v float64) bool { return !a.holds(v) })
}

func (a axis) index(value float64) int { return int(math.Round((value - a.first) / a.step)) }

func (a axis) holds(value float64) bool {
	return math.Abs(math.Remainder(value-a.first, a.step)) <= latticeToleranceKm
}

// include widens the axis to a value that it holds.
func (a *axis) include(value float64) {
	if i := a.index(value); i < 0 {
		a.first, a.count = value, a.count-i
	} else {
		a.count = max(a.count, i+1)
	}
}

// A stationLattice is the stations at one depth that lie whole cells apart.
type stationLattice struct {
	x, y    axis
	z       float64
	members []int
}

func stationLattices(points []Point, x, y axis) []*stationLattice {
	phase := func(a axis, value float64) float64 {
		const parts = 1 << 20
		return float64(int64(math.Round(math.Remainder(value-a.first, a.step)/a.step*parts)) & (parts - 1))
	}
	var lattices []*stationLattice
	byPhase := map[Point]*stationLattice{}
	for i, p := range points {
		key := Point{phase(x, p.X), phase(y, p.Y), p.Z}
		l := byPhase[key]
		if l == nil {
			l = &stationLattice{x: axis{p.X, x.step, 1}, y: axis{p.Y, y.step, 1}, z: p.Z}
			byPhase[key], lattices = l, append(lattices, l)
		}
		if l.x.holds(p.X) && l.y.holds(p.Y) {
			l.x.include(p.X)
			l.y.include(p.Y)
			l.members = append(l.members, i)
		}
	}
	return lattices
}

// convolveGridded fills in the field at the points where convolution is the
// cheaper way, and lists the others.
func (n nodes) convolveGridded(ctx context.Context, field []float64, points []Point, work Work) (left []int, err error) {
	done := make([]bool, len(points))
	x, evenX := fitAxis(n.x)
	y, evenY := fitAxis(n.y)
	if evenX && evenY {
		levels := n.levels()
		var worthwhile []*stationLattice
		for _, l := range stationLattices(points, x, y) {
			size := (float64(x.count) + float64(l.x.count)) * (float64(y.count) + float64(l.y.count))
			if len(l.members) >= fewestConvolved && size <= maxTransformSize &&
				transformCost*size*float64(len(levels)) < float64(len(n.x))*float64(len(l.members)) {
				worthwhile = append(worthwhile, l)
			}
		}
		err = parallel.Each(ctx, work.Threads, len(worthwhile), parallel.Stage(work.Progress, "convolution", len(worthwhile)), func(i int) error {
			for _, member := range worthwhile[i].members {
				done[member] = true
			}
			return n.convolve(ctx, field, points, worthwhile[i], x, y, levels)
		})
	}
	for i := range points {
		if !done[i] {
			left = append(left, i)
		}
	}
	return left, err
}

// levels groups the nodes by depth.
func (n nodes) levels() [][]int32 {
	var levels [][]int32
	byDepth := map[float64]int{}
	for i, z := range n.z {
		at, seen := byDepth[z]
		if !seen {
			at = len(levels)
			byDepth[z], levels = at, append(levels, nil)
		}
		levels[at] = append(levels[at], int32(i))
	}
	return levels
}

func (n nodes) convolve(ctx context.Context, field []float64, points []Point, stations *stationLattice, x, y axis, levels [][]int32) error {
	// Entry m of the kernel is for a station whose index is m-(count-1) above the node's.
	offsets := func(nodes, stations axis) []float64 {
		last := nodes.first + float64(nodes.count-1)*nodes.step
		return stencil.Steps(last-stations.first, -nodes.step, nodes.count+stations.count-1)
	}
	offsetX, offsetY := offsets(x, stations.x), offsets(y, stations.y)
	lattice := corner.NewLattice(offsetX, offsetY)
	columns, rows := fft.NextLength(len(offsetX)), fft.NextLength(len(offsetY))
	plan := fft.NewPlan2D(rows, columns)
	values := make([]float64, lattice.Len())
	kernel, weights, sum := make([]complex128, rows*columns), make([]complex128, rows*columns), make([]complex128, rows*columns)
	for _, level := range levels {
		if err := ctx.Err(); err != nil {
			return err
		}
		clear(kernel)
		lattice.Values(values, 0, 0, n.z[level[0]]-stations.z)
		for i, value := range values {
			kernel[i/len(offsetX)*columns+i%len(offsetX)] = complex(value, 0)
		}
		clear(weights)
		for _, i := range level {
			weights[y.index(n.y[i])*columns+x.index(n.x[i])] += complex(n.weight[i], 0)
		}
		plan.Forward(kernel)
		plan.Forward(weights)
		for i := range sum {
			sum[i] += kernel[i] * weights[i]
		}
	}
	plan.Inverse(sum)
	for _, i := range stations.members {
		row, column := stations.y.index(points[i].Y)+y.count-1, stations.x.index(points[i].X)+x.count-1
		field[i] = G * real(sum[row*columns+column])
	}
	return nil
}
