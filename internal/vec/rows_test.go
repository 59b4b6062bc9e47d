package vec

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func integerRows(random *rand.Rand, n int) []Row {
	rows := make([]Row, n)
	copy(Flat(rows), smallIntegers(random, Lanes*n))
	return rows
}

func TestRowKernels(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(4, 4))
		a, b, c := integerRows(random, Lanes), integerRows(random, Lanes), integerRows(random, Lanes)
		check := func(name string, got []Row, want func(i, lane int) float32) {
			for i := range got {
				for lane, v := range got[i] {
					if v != want(i, lane) {
						t.Fatalf("%s: [%d][%d] = %g, want %g", name, i, lane, v, want(i, lane))
					}
				}
			}
		}
		got := slices.Clone(a)
		MulRows(got, b)
		check("MulRows", got, func(i, lane int) float32 { return a[i][lane] * b[i][lane] })
		Reverse(got, a, -2)
		check("Reverse", got, func(i, lane int) float32 { return -2 * a[Lanes-1-i][lane] })
		Transpose(got, a)
		check("Transpose", got, func(i, lane int) float32 { return a[lane][i] })

		got, memory, steps := slices.Clone(a[:2]), slices.Clone(b[:2]), []Relaxation{{2, 3}, {-1, 5}}
		Relax(got, memory, steps)
		check("Relax memory", memory, func(i, lane int) float32 { return steps[i].Keep*b[i][lane] + steps[i].Gain*a[i][lane] })
		check("Relax", got, func(i, lane int) float32 { return a[i][lane] + memory[i][lane] })

		got = slices.Clone(a[:1])
		AddBlend(&got[0], (*[3]Row)(b), (*[6]Row)(c), 0.25)
		check("AddBlend", got, func(_, lane int) float32 {
			sum := a[0][lane]
			for term := range 3 {
				sum += b[term][lane] * (0.75*c[term][lane] + 0.25*c[term+3][lane])
			}
			return sum
		})
	})
}

func TestButterflies(t *testing.T) {
	value := func(rows []Row, i, lane int) complex128 {
		return complex(float64(rows[i][lane]), float64(rows[i][lane+imaginary]))
	}
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(5, 5))
		roots := func(n int) []complex64 {
			w := make([]complex64, n)
			for i := range w {
				w[i] = complex64(cmplx.Rect(1, 7*random.Float64()))
			}
			return w
		}
		check := func(name string, got []Row, want func(i, lane int) complex128) {
			for i := range got {
				for lane := range imaginary {
					if !(cmplx.Abs(value(got, i, lane)-want(i, lane)) < 1e-4) {
						t.Fatalf("%s: [%d][%d] = %v, want %v", name, i, lane, value(got, i, lane), want(i, lane))
					}
				}
			}
		}
		const m = 5
		for radix := 2; radix <= 4; radix++ {
			x, twiddles := integerRows(random, 2*radix*m), roots((radix-1)*m)
			got := slices.Clone(x)
			Split(got, radix, twiddles)
			check("Split", got, func(i, lane int) (sum complex128) {
				j, k := i%m, i/m%radix
				for r := range radix {
					sum += value(x, i+(r-k)*m, lane) * cmplx.Rect(1, -2*math.Pi*float64(r*k)/float64(radix))
				}
				if k > 0 {
					sum *= complex128(twiddles[j*(radix-1)+k-1])
				}
				return sum
			})
			Merge(got, radix, twiddles)
			check("Merge", got, func(i, lane int) complex128 { return complex(float64(radix), 0) * value(x, i, lane) })
		}
		x, gains := integerRows(random, 8), roots(8)
		got := slices.Clone(x)
		Filter4(got, gains)
		check("Filter4", got, func(i, lane int) (sum complex128) {
			first := i &^ 3
			for n := range 16 {
				k, j := n/4, first+n%4
				sum += complex128(gains[first+k]) * value(x, j, lane) * cmplx.Rect(1, math.Pi/2*float64(k*(i-j)))
			}
			return sum
		})
	})
}

func TestLeapfrog(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(5, 5))
		u, change, a, b := integerRows(random, 7), integerRows(random, 7), integerRows(random, 7), integerRows(random, 7)
		oldU, oldChange := slices.Clone(Flat(u)), slices.Clone(Flat(change))
		Leapfrog(u, change, a, b)
		for i := range oldU {
			if want := oldChange[i] + Flat(a)[i] + Flat(b)[i]; Flat(change)[i] != want || Flat(u)[i] != oldU[i]+want {
				t.Fatalf("value %d: change %g and u %g, want %g and %g", i, Flat(change)[i], Flat(u)[i], want, oldU[i]+want)
			}
		}
	})
}

// Package fft tests what the two passes are for.
func TestFoldAndUnfoldKernelsMatchPlainGo(t *testing.T) {
	var results [][]Row
	eachKernel(t, func(*testing.T) {
		const c = 5
		random := rand.New(rand.NewPCG(6, 6))
		var all []Row
		for shared, sign := range []float32{1, -1} {
			x, even, turned := integerRows(random, 2*c-shared), make([]Row, c), make([]Row, c)
			var twiddles []complex64
			for parts := range slices.Chunk(smallIntegers(random, 4*c), 2) {
				twiddles = append(twiddles, complex(parts[0], parts[1]))
			}
			Fold(even, turned, x, twiddles[:c], sign)
			Unfold(x, even, turned, twiddles, sign)
			all = slices.Concat(all, even, turned, x)
		}
		results = append(results, all)
	})
	if len(results) < 2 {
		t.Skip("no vector kernel runs here")
	}
	if !slices.Equal(results[0], results[1]) {
		t.Errorf("AVX2 gives %v, and Go %v", results[0], results[1])
	}
}
