package gravity

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"seisd/internal/fft"
)

// Continue returns the field at the given height above the grid. A negative
// height continues downward, with Tikhonov regularisation of the given
// strength α: where upward continuation multiplies the spectrum by K, this
// multiplies by (1+α)K/(K²+α), which is at most about 1/(2√α). A strength of
// 0.005 suits most grids: it amplifies no wavelength more than sevenfold.
//
// Gaps are interpolated for the transform and remain gaps in the result.
func Continue(ctx context.Context, g Grid, height, strength float64) (Grid, error) {
	if !inRange(height) {
		return Grid{}, fmt.Errorf("a height of %g km is beyond %g km", height, maxCoordinateKm)
	}
	if height >= 0 {
		return filter(ctx, g, func(k float64) float64 { return math.Exp(-k * height) })
	}
	if err := checkStrength(strength); err != nil {
		return Grid{}, err
	}
	return filter(ctx, g, func(k float64) float64 { return downwardGain(k, -height, strength) })
}

// DeepField estimates the part of the field whose sources lie below a depth,
// as Lo et al. (2018) do: up by the depth, down by twice the depth and up again.
// Unregularised, those steps would cancel. The result is a low-pass filter, so
// broad shallow bodies count as deep. The difference of two deep fields is the
// part from between their depths.
func DeepField(ctx context.Context, g Grid, depth, strength float64) (Grid, error) {
	if !(depth > 0) || !inRange(depth) {
		return Grid{}, fmt.Errorf("a depth of %g km is not between 0 and %g km", depth, maxCoordinateKm)
	}
	if err := checkStrength(strength); err != nil {
		return Grid{}, err
	}
	return filter(ctx, g, func(k float64) float64 { return math.Exp(-2*k*depth) * downwardGain(k, 2*depth, strength) })
}

// HalfGainWavelength is the wavelength of which DeepField keeps half.
func HalfGainWavelength(depth, strength float64) float64 {
	return 8 * math.Pi * depth / math.Log(2+1/strength)
}

func downwardGain(wavenumber, distance, strength float64) float64 {
	up := math.Exp(-wavenumber * distance)
	return (1 + strength) * up / (up*up + strength)
}

func checkStrength(strength float64) error {
	if !(strength > 0 && strength <= 1) {
		return fmt.Errorf("a regularisation strength of %g is not above 0 and at most 1", strength)
	}
	return nil
}

// filter multiplies the spectrum by a gain, which is a function of wavenumber
// in rad/km and 1 at zero. A regional plane passes unchanged, and what is left
// of the border fades to zero outside the grid.
func filter(ctx context.Context, g Grid, gain func(wavenumber float64) float64) (Grid, error) {
	if err := g.check(); err != nil {
		return Grid{}, err
	}
	if g.NX < 4 || g.NY < 4 {
		return Grid{}, fmt.Errorf("a grid of %d by %d nodes is too small to filter: it needs 4 each way", g.NX, g.NY)
	}
	values, err := g.filled(ctx)
	if err != nil {
		return Grid{}, err
	}
	plane, err := g.regionalPlane(values)
	if err != nil {
		return Grid{}, err
	}
	sourceX, fadeX := padding(g.NX)
	sourceY, fadeY := padding(g.NY)
	columns, rows := len(sourceX), len(sourceY)
	spectrum := make([]complex128, rows*columns)
	for row, j := range sourceY {
		for column, i := range sourceX {
			spectrum[row*columns+column] = complex((values[j*g.NX+i]-plane(i, j))*fadeX[column]*fadeY[row], 0)
		}
	}
	plan := fft.NewPlan2D(rows, columns)
	plan.Forward(spectrum)
	for row := range rows {
		if err := ctx.Err(); err != nil {
			return Grid{}, err
		}
		for column := range columns {
			k := 2 * math.Pi * math.Hypot(fft.Frequency(column, columns)/g.DX, fft.Frequency(row, rows)/g.DY)
			spectrum[row*columns+column] *= complex(gain(k), 0)
		}
	}
	plan.Inverse(spectrum)
	for node, original := range g.Values {
		i, j := node%g.NX, node/g.NX
		values[node] = real(spectrum[j*columns+i]) + plane(i, j)
		if math.IsNaN(original) {
			values[node] = original
		}
	}
	return g.With(values), nil
}

// padding extends an axis of n nodes to a periodic one at least twice as long.
// It gives each place the node that it copies and that node's weight, which
// falls as the field of sources inside the grid would: at once, with a long tail.
func padding(n int) (source []int, fade []float64) {
	const mostAdded = 1024 // keeps a very large grid in memory
	length := fft.NextLength(n + min(n, mostAdded))
	reach := float64(length-n) / 10
	for place := range length {
		node, beyond := min(place, n-1), max(0, place-(n-1))
		if length-place < beyond {
			node, beyond = 0, length-place
		}
		source, fade = append(source, node), append(fade, math.Exp(-float64(beyond)/reach))
	}
	return source, fade
}

// regionalPlane is the plane that fits the grid's border, unless the border is
// much nearer to zero than the grid as a whole. Such a border is the tails of
// sources inside, which end in zero and must not be carried on for ever.
func (g Grid) regionalPlane(values []float64) (func(i, j int) float64, error) {
	var border []Point
	var heights []float64
	for node, value := range values {
		if i, j := node%g.NX, node/g.NX; i == 0 || j == 0 || i == g.NX-1 || j == g.NY-1 {
			border, heights = append(border, Point{X: float64(i), Y: float64(j)}), append(heights, value)
		}
	}
	trend, err := FitTrend(border, heights, 1)
	if err != nil {
		return nil, err
	}
	meanSquare := func(x []float64) float64 { return floats.Dot(x, x) / float64(len(x)) }
	const quiet, lively = 0.5, 0.8 // the border's rms over the grid's
	ratio := math.Sqrt(meanSquare(heights) / max(meanSquare(values), 1e-300))
	share := min(max((ratio-quiet)/(lively-quiet), 0), 1)
	level := share * trend(0, 0)
	east, north := share*trend(1, 0)-level, share*trend(0, 1)-level
	return func(i, j int) float64 { return level + east*float64(i) + north*float64(j) }, nil
}

// filled returns a copy of the values with the gaps closed, smoothly and
// without overshoot.
func (g Grid) filled(ctx context.Context) ([]float64, error) {
	if slices.ContainsFunc(g.Values, func(v float64) bool { return math.IsInf(v, 0) }) {
		return nil, errors.New("the grid holds an infinite value")
	}
	if !slices.ContainsFunc(g.Values, func(v float64) bool { return !math.IsNaN(v) }) {
		return nil, errors.New("the grid holds nothing but gaps")
	}
	values := slices.Clone(g.Values)
	fillGaps(values, g.NX, g.NY)
	return values, ctx.Err()
}

// fillGaps starts each gap from the same grid at half the resolution, then
// relaxes it towards the mean of its neighbours. One value must be known.
func fillGaps(values []float64, nx, ny int) {
	var gaps []int
	halfX, halfY := (nx+1)/2, (ny+1)/2
	coarse, counts := make([]float64, halfX*halfY), make([]float64, halfX*halfY)
	parent := func(node int) int { return node/nx/2*halfX + node%nx/2 }
	for node, value := range values {
		if math.IsNaN(value) {
			gaps = append(gaps, node)
		} else {
			coarse[parent(node)] += value
			counts[parent(node)]++
		}
	}
	if len(gaps) == 0 {
		return
	}
	for i := range coarse {
		coarse[i] /= counts[i] // NaN where all four are gaps
	}
	fillGaps(coarse, halfX, halfY)
	for _, node := range gaps {
		values[node] = coarse[parent(node)]
	}
	const sweeps = 30
	for range sweeps {
		for _, node := range gaps {
			i, j := node%nx, node/nx
			values[node] = (values[j*nx+max(i-1, 0)] + values[j*nx+min(i+1, nx-1)] +
				values[max(j-1, 0)*nx+i] + values[min(j+1, ny-1)*nx+i]) / 4
		}
	}
}
