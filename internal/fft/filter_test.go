package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"seisd/internal/vec"
)

// echo is the response of y[j] = x[j-1] - 2 x[j+3].
func echo(frequency float64) complex128 {
	return cmplx.Rect(1, -2*math.Pi*frequency) - cmplx.Rect(2, 6*math.Pi*frequency)
}

func TestFilterIsACircularConvolution(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for n := 16; n <= 2500; n = NextFilterLength(n + 1) {
		x := make([]vec.Row, n)
		for i := range vec.Flat(x) {
			vec.Flat(x)[i] = random.Float32()
		}
		got := slices.Clone(x)
		NewFilter(n, echo).Apply(got)
		for j := range got {
			for lane, v := range got[j] {
				if want := x[(j+n-1)%n][lane] - 2*x[(j+3)%n][lane]; !(math.Abs(float64(v-want)) < 1e-5) {
					t.Fatalf("length %d: [%d][%d] = %g, want %g", n, j, lane, v, want)
				}
			}
		}
	}
}

func BenchmarkFilter(b *testing.B) {
	for _, n := range []int{256, 512, 1024} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			filter, rows := NewFilter(n, echo), make([]vec.Row, n)
			for b.Loop() {
				filter.Apply(rows)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/vec.Lanes, "ns/fft") // 8 each way
		})
	}
}

func TestMirrorFilterIsAFilterOfTheWholePeriod(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for n := 16; n <= 1300; n = NextFilterLength(n + 1) {
		for from, shift := range map[Symmetry]float64{EvenCells: -0.5, OddFaces: 0.5} {
			gain := func(f float64) complex128 { return complex(0, f) * cmplx.Rect(1, 2*math.Pi*f*shift) }
			want := make([]vec.Row, 2*n)
			for j := from.extra(); j < n; j++ {
				for lane := range want[j] {
					want[j][lane] = random.Float32()
					want[2*n-1+from.extra()-j][lane] = from.sign() * want[j][lane]
				}
			}
			rows := slices.Clone(want)
			got := rows[:n+1-from.extra()]
			NewMirrorFilter(n, from, gain).Apply(got, rows[:n+from.extra()])
			NewFilter(2*n, gain).Apply(want)
			for i, v := range vec.Flat(got) {
				if !(math.Abs(float64(v-vec.Flat(want)[i])) < 1e-6) {
					t.Fatalf("%d cells of symmetry %d: value %d is %g, want %g", n, from, i, v, vec.Flat(want)[i])
				}
			}
		}
	}
}
