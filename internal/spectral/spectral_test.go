package spectral

import (
	"math"
	"testing"

	"seisd/internal/vec"
)

func uniform(nx, nz int, modulus float32, u func(i, k int) float64) *Solver {
	s := New(nx, nz, 5, 8, 0.15, 0.1)
	for i := range nx {
		for k := range nz {
			*s.InStrips(s.U, i, k), *s.InBands(s.ModulusX, i, k), *s.InStrips(s.ModulusZ, i, k) = float32(u(i, k)), modulus, modulus
		}
	}
	return s
}

func noForce(int, []vec.Row) {}

// A Gaussian that is centred on the free surface is its own mirror image.
func TestAStepFromRestAddsTheLaplacian(t *testing.T) {
	const widthKm, modulus = 15.0, 0.64
	for _, nz := range []int{48, 64, 144, 432} {
		share := func(i, k int) float64 { // of r² in the squared width
			x, z := 5*float64(i-48), 5*(float64(k)+0.5)
			return (x*x + z*z) / (widthKm * widthKm)
		}
		s := uniform(96, nz, modulus, func(i, k int) float64 { return math.Exp(-share(i, k) / 2) })
		s.Step(noForce)
		for i := range 96 {
			for k := range nz {
				want := math.Exp(-share(i, k)/2) * (1 + modulus*(share(i, k)-2)/(widthKm*widthKm))
				if got := float64(*s.InStrips(s.U, i, k)); !(math.Abs(got-want) < 3e-7) { // float32's rounding
					t.Fatalf("%d rows: u(%d, %d) = %g, want %g", nz, i, k, got, want)
				}
			}
		}
	}
}

func BenchmarkStep512(b *testing.B) {
	s := uniform(512, 512, 0.64, func(i, k int) float64 { return float64((i + k) % 7) })
	for b.Loop() {
		s.Step(noForce)
	}
}
