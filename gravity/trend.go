package gravity

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// FitTrend returns the least-squares polynomial in x and y of the given degree,
// from 0 (the mean) to 5. Stations along one line give the trend along it.
func FitTrend(points []Point, values []float64, degree int) (func(x, y float64) float64, error) {
	count := (degree + 1) * (degree + 2) / 2
	switch {
	case degree < 0 || degree > 5:
		return nil, fmt.Errorf("a trend of degree %d is not from 0 to 5", degree)
	case len(points) != len(values):
		return nil, fmt.Errorf("%d values for %d stations", len(values), len(points))
	case len(points) < count:
		return nil, fmt.Errorf("a trend of degree %d needs %d stations, and there are %d", degree, count, len(points))
	}
	low, high := Extent(points)
	scale := max(high.X-low.X, high.Y-low.Y, 1e-9) / 2
	terms := func(dst []float64, x, y float64) []float64 {
		u, v := (x-(low.X+high.X)/2)/scale, (y-(low.Y+high.Y)/2)/scale
		for i := range degree + 1 {
			for j := range degree + 1 - i {
				dst = append(dst, math.Pow(u, float64(i))*math.Pow(v, float64(j)))
			}
		}
		return dst
	}
	var design []float64
	for _, p := range points {
		design = terms(design, p.X, p.Y)
	}
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(len(points), count, design), mat.SVDThin) {
		return nil, errors.New("the trend cannot be fitted")
	}
	var coefficients mat.VecDense
	svd.SolveVecTo(&coefficients, mat.NewVecDense(len(values), values), svd.Rank(1e-10))
	return func(x, y float64) float64 { return floats.Dot(terms(nil, x, y), coefficients.RawVector().Data) }, nil
}

// Extent returns the least and the greatest of each coordinate.
func Extent(points []Point) (low, high Point) {
	for i, p := range points {
		if i == 0 {
			low, high = p, p
		}
		low = Point{min(low.X, p.X), min(low.Y, p.Y), min(low.Z, p.Z)}
		high = Point{max(high.X, p.X), max(high.Y, p.Y), max(high.Z, p.Z)}
	}
	return low, high
}
