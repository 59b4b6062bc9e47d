package vec

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

// coordinates span twelve orders of magnitude, with zeros of both signs.
func coordinates(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = rng.NormFloat64() * math.Pow10(rng.IntN(13)-8) * float64(min(1, rng.IntN(6)))
	}
	return values
}

func TestCornersMatchTheStandardLibrary(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		const n = 200_003
		rng := rand.New(rand.NewPCG(1, 1))
		x, y, z := coordinates(rng, n), coordinates(rng, n), coordinates(rng, n)
		got := make([]float64, n)
		Corners(got, x, y, z, [3]float64{})
		for i := range got {
			x, y, z := x[i], y[i], z[i]
			r, want := math.Sqrt(x*x+y*y+z*z), 0.0
			if x != 0 && y != 0 {
				want = x*math.Asinh(y/math.Hypot(x, z)) + y*math.Asinh(x/math.Hypot(y, z)) - z*math.Atan(x*y/(z*r))
			}
			if !(math.Abs(got[i]-want) <= 2e-15*r) {
				t.Fatalf("at (%g, %g, %g): %g, want %g", x, y, z, got[i], want)
			}
		}
	})
}

// With complex places, the integral is Im(conj(d) a) Im(conj(d) ln(b/a)) / |d|².
func TestAddEdgeMatchesTheComplexLogarithm(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(2, 2))
		for n := 2; n < 400; n++ {
			x, z, ends := coordinates(rng, n), coordinates(rng, n), coordinates(rng, 4)
			x[0], z[0], x[1], z[1] = ends[0], ends[1], ends[2], ends[3]
			got := make([]float64, n)
			for range 2 {
				AddEdge(got, x, z, [2]float64(ends), [2]float64(ends[2:]), 0.5)
			}
			from, to := complex(ends[0], ends[1]), complex(ends[2], ends[3])
			for i := range got {
				a, b, want := from-complex(x[i], z[i]), to-complex(x[i], z[i]), 0.0
				if d := cmplx.Conj(to - from); a != 0 && b != 0 && d != 0 {
					want = imag(a*d) * imag(d*cmplx.Log(b/a)) / real(d*cmplx.Conj(d))
				}
				if !(math.Abs(got[i]-want) <= 2e-15*(cmplx.Abs(a)+cmplx.Abs(b))) {
					t.Fatalf("edge %v from (%g, %g): %g, want %g", ends, x[i], z[i], got[i], want)
				}
			}
		}
	})
}

func BenchmarkGravity(b *testing.B) {
	const n = 512
	rng := rand.New(rand.NewPCG(1, 1))
	x, y, z, dst := coordinates(rng, n), coordinates(rng, n), coordinates(rng, n), make([]float64, n)
	for name, run := range map[string]func(){
		"corners": func() { Corners(dst, x, y, z, [3]float64{1, 2, 3}) },
		"edge":    func() { AddEdge(dst, x, z, [2]float64{1, 2}, [2]float64{3, 5}, 1) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/n, "ns/value")
		})
	}
}
