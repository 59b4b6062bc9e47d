package vec

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachKernel runs a test on the plain Go code, and on AVX2 where there is any.
func eachKernel(t *testing.T, test func(t *testing.T)) {
	has := useAVX2
	defer func() { useAVX2 = has }()
	if has {
		t.Run("avx2", test)
	}
	useAVX2 = false
	t.Run("go", test)
}

// smallIntegers add and multiply without rounding, so results compare exactly.
func smallIntegers(random *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(random.IntN(19) - 9)
	}
	return values
}

func exactDot(a, b []float32) float32 {
	sum := 0
	for i := range a {
		sum += int(a[i]) * int(b[i])
	}
	return float32(sum)
}

func TestDotAxpyAndProduct(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		for n := range 140 {
			a, b := smallIntegers(random, n+1), smallIntegers(random, n+1)
			if got, want := Dot(a[:n], b), exactDot(a[:n], b); got != want {
				t.Fatalf("Dot of %d = %g, want %g", n, got, want)
			}
			want := slices.Clone(a)
			for i := range n {
				want[i] += 3 * b[i]
			}
			if Axpy(a[:n], 3, b); !slices.Equal(a, want) {
				t.Fatalf("Axpy of %d = %v, want %v", n, a, want)
			}
			for i := range n {
				want[i] *= b[i]
			}
			if Product(a[:n], a, b); !slices.Equal(a, want) {
				t.Fatalf("Product of %d = %v, want %v", n, a, want)
			}
		}
	})
}

func TestCorrelate(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(2, 2))
		for outputs := range 140 {
			for _, taps := range []int{0, 1, 2, 7, 8, 9, 61} {
				x, template := smallIntegers(random, max(0, outputs+taps-1)), smallIntegers(random, taps)
				got := smallIntegers(random, outputs+1) // the last must not change
				want := slices.Clone(got)
				for k := range outputs {
					want[k] = exactDot(template, x[k:])
				}
				if Correlate(got[:outputs], x, template); !slices.Equal(got, want) {
					t.Fatalf("%d outputs of %d taps = %v, want %v", outputs, taps, got, want)
				}
			}
		}
	})
}

func TestShortInputPanics(t *testing.T) {
	long := make([]float32, 64)
	for name, call := range map[string]func(){
		"Dot":       func() { Dot(long, long[:63]) },
		"Axpy":      func() { Axpy(long, 1, long[:63]) },
		"Correlate": func() { Correlate(make([]float32, 32), long[:62], long[:32]) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}

func TestRadix4(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		const m = 3
		random := rand.New(rand.NewPCG(3, 3))
		complexes := func(n int) []complex128 {
			values := make([]complex128, n)
			for i := range values {
				values[i] = complex(random.Float64(), random.Float64())
			}
			return values
		}
		for stride := 1; stride <= 4; stride++ {
			src, twiddles, got := complexes(4*m*stride), complexes(3*m), complexes(4*m*stride)
			Radix4(got, src, twiddles, stride)
			for i := range got {
				q, k, j := i%stride, i/stride%4, i/stride/4
				var want complex128
				for r := range 4 {
					want += src[(j+r*m)*stride+q] * cmplx.Rect(1, -math.Pi/2*float64(r*k))
				}
				if k > 0 {
					want *= twiddles[3*j+k-1]
				}
				if !(cmplx.Abs(got[i]-want) < 1e-13) {
					t.Fatalf("stride %d: [%d] = %v, want %v", stride, i, got[i], want)
				}
			}
		}
	})
}

func BenchmarkCorrelate(b *testing.B) {
	for _, outputs := range []int{13, 33, 121} {
		b.Run(fmt.Sprint(outputs, "x200"), func(b *testing.B) {
			dst, x, template := make([]float32, outputs), make([]float32, outputs+200), make([]float32, 200)
			for b.Loop() {
				Correlate(dst, x, template)
			}
		})
	}
}
