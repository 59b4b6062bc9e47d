package gravity

import (
	"errors"
	"fmt"
	"math"

	"seisd/internal/stencil"
)

// A Relation gives the density of rock from its P velocity.
type Relation struct {
	MinVp, MaxVp float64   // km/s: the range that it was fitted to
	Coefficients []float64 // of Vp⁰, Vp¹, ..., giving g/cm³
}

// Brocher returns the fit of Brocher (2005) to the Nafe-Drake curve, as Lo et
// al. (2018) print it.
func Brocher() Relation {
	return Relation{1.5, 8.5, []float64{0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106}}
}

// Zhang returns the cubic of Zhang et al. (2004). They state no upper limit, so
// it has Brocher's.
func Zhang() Relation { return Relation{2, 8.5, []float64{1.5325, 0.3148, -0.0384, 0.0032}} }

// Density returns kg/m³, extrapolating outside the relation's range.
func (r Relation) Density(vp float64) float64 {
	sum := 0.0
	for i := len(r.Coefficients) - 1; i >= 0; i-- {
		sum = sum*vp + r.Coefficients[i]
	}
	return 1000 * sum
}

// A Volume holds values at the nodes of three increasing axes, x fastest and
// depth slowest. The spacing may vary. NaN marks a gap.
type Volume struct {
	X, Y, Z []float64
	Values  []float64
}

// Resample interpolates trilinearly to the centres of a mesh's cells. A centre
// beside a gap is NaN. One outside the volume takes the nearest value, and is counted.
func (v Volume) Resample(m Mesh) (values []float64, outside int, err error) {
	if err := errors.Join(m.Check(), v.check()); err != nil {
		return nil, 0, err
	}
	x, y := m.Centres(nil).Axes()
	z := make([]float64, len(m.Layers))
	for k, layer := range m.Layers {
		z[k] = (layer.Top + layer.Bottom) / 2
	}
	alongX, insideX := linearWeights(v.X, x)
	alongY, insideY := linearWeights(v.Y, y)
	alongZ, insideZ := linearWeights(v.Z, z)
	planes := make([][]float64, len(v.Z))
	for k := range planes {
		planes[k] = v.Values[k*len(v.X)*len(v.Y):]
	}
	values = make([]float64, 0, m.Cells())
	for _, wz := range alongZ {
		for _, wy := range alongY {
			for _, wx := range alongX {
				values = append(values, stencil.Stencil{X: wx, Y: wy, Z: wz}.Gather(planes, len(v.X)))
			}
		}
	}
	return values, m.Cells() - insideX*insideY*insideZ, nil
}

func (v Volume) check() error {
	if len(v.Values) == 0 || len(v.Values) != len(v.X)*len(v.Y)*len(v.Z) {
		return fmt.Errorf("%d values for a volume of %d by %d by %d nodes", len(v.Values), len(v.X), len(v.Y), len(v.Z))
	}
	for _, axis := range [][]float64{v.X, v.Y, v.Z} {
		for i := 1; i < len(axis); i++ {
			if !(axis[i] > axis[i-1]) {
				return fmt.Errorf("an axis of the volume goes from %g to %g km, and must increase", axis[i-1], axis[i])
			}
		}
	}
	return nil
}

func linearWeights(nodes, places []float64) (weights []stencil.Weights, inside int) {
	for _, place := range places {
		clamped := min(max(place, nodes[0]), nodes[len(nodes)-1])
		if math.Abs(clamped-place) < 1e-9 {
			inside++
		}
		w := stencil.Lagrange(nodes, clamped, 2)
		for i, weight := range w.Values {
			if weight == 1 { // on a node, whose neighbour may be a gap
				w = stencil.Weights{First: w.First + i, Values: []float64{1}}
			}
		}
		weights = append(weights, w)
	}
	return weights, inside
}

// RemoveLayerMeans turns the densities of the mesh's cells into contrasts from
// the mean of their layer, in place, and returns the means. A NaN becomes zero,
// and a layer of nothing else has a mean of NaN.
func (m Mesh) RemoveLayerMeans(density []float64) []float64 {
	means := make([]float64, len(m.Layers))
	for k := range means {
		layer := density[k*m.Columns() : (k+1)*m.Columns()]
		sum, count := 0.0, 0.0
		for _, rho := range layer {
			if !math.IsNaN(rho) {
				sum, count = sum+rho, count+1
			}
		}
		means[k] = sum / count
		for i, rho := range layer {
			if layer[i] = rho - means[k]; math.IsNaN(rho) {
				layer[i] = 0
			}
		}
	}
	return means
}
