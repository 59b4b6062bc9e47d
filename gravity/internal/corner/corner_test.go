package corner

import (
	"math"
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

func TestValuesMatchTheStandardLibrary(t *testing.T) {
	const n = 200_003
	rng := rand.New(rand.NewPCG(1, 1))
	x, y, z := coordinates(rng, n), coordinates(rng, n), coordinates(rng, n)
	got := make([]float64, n)
	Values(got, x, y, z, 0, 0, 0)
	for i := range got {
		x, y, z := x[i], y[i], z[i]
		r, want := math.Sqrt(x*x+y*y+z*z), 0.0
		if x != 0 && y != 0 {
			want = x*math.Asinh(y/math.Hypot(x, z)) + y*math.Asinh(x/math.Hypot(y, z)) - z*math.Atan(x*y/(z*r))
		}
		if tolerance := 2e-15 * r; !(math.Abs(got[i]-want) <= tolerance && math.Abs(Value(x, y, z)-want) <= tolerance) {
			t.Fatalf("at (%g, %g, %g): vector %g, scalar %g, want %g", x, y, z, got[i], Value(x, y, z), want)
		}
	}
}

func BenchmarkValues(b *testing.B) {
	const n = 1024
	rng := rand.New(rand.NewPCG(1, 1))
	x, y, z, dst := coordinates(rng, n), coordinates(rng, n), coordinates(rng, n), make([]float64, n)
	for b.Loop() {
		Values(dst, x, y, z, 1, 2, 3)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/n, "ns/node")
}
