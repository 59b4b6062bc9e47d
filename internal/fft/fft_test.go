package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func noise(n int) []complex128 {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	x := make([]complex128, n)
	for i := range x {
		x[i] = complex(random.NormFloat64(), random.NormFloat64())
	}
	return x
}

func same(t *testing.T, what string, got, want []complex128) {
	t.Helper()
	for i := range want {
		if !(cmplx.Abs(got[i]-want[i]) < 1e-10) {
			t.Fatalf("%s of %d values: [%d] = %v, want %v", what, len(want), i, got[i], want[i])
		}
	}
}

func TestPlanMatchesGonum(t *testing.T) {
	lengths := []int{25, 27, 50, 1000}
	for n := 1; n <= 4096; n = NextLength(n + 1) {
		lengths = append(lengths, n)
	}
	for _, n := range lengths {
		plan, x := NewPlan(n), noise(n)
		plan.Forward(x)
		same(t, "Forward", x, fourier.NewCmplxFFT(n).Coefficients(nil, noise(n)))
		plan.Inverse(x)
		same(t, "Inverse", x, noise(n))
	}
}

func TestPlan2DMatchesDefinition(t *testing.T) {
	for _, size := range [][2]int{{1, 8}, {8, 1}, {12, 5}, {16, 24}} {
		rows, columns := size[0], size[1]
		x, want := noise(rows*columns), make([]complex128, rows*columns)
		for k := range want {
			for j, v := range x {
				cycles := Frequency(k/columns, rows)*float64(j/columns) + Frequency(k%columns, columns)*float64(j%columns)
				want[k] += v * cmplx.Rect(1, -2*math.Pi*cycles)
			}
		}
		plan, got := NewPlan2D(rows, columns), slices.Clone(x)
		plan.Forward(got)
		same(t, "Forward", got, want)
		plan.Inverse(got)
		same(t, "Inverse", got, x)
	}
}

func TestNextLength(t *testing.T) {
	for n, want := range map[int]int{0: 1, 7: 8, 97: 120, 1024: 1024, 1025: 1152} {
		if got := NextLength(n); got != want {
			t.Errorf("NextLength(%d) = %d, want %d", n, got, want)
		}
	}
}

func BenchmarkForward(b *testing.B) {
	for _, n := range []int{1024, 2048, 3840} {
		x := make([]complex128, n)
		b.Run(fmt.Sprint(n, "/seisd"), func(b *testing.B) {
			for plan := NewPlan(n); b.Loop(); {
				plan.Forward(x)
			}
		})
		b.Run(fmt.Sprint(n, "/gonum"), func(b *testing.B) {
			for plan := fourier.NewCmplxFFT(n); b.Loop(); {
				plan.Coefficients(x, x)
			}
		})
	}
}
