package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestCorrelateEvery(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		for outputs := 1; outputs < 140; outputs++ {
			stride, template := 1+random.IntN(3), smallIntegers(random, 1+random.IntN(30))
			x, dst := smallIntegers(random, outputs+(len(template)-1)*stride), smallIntegers(random, outputs)
			CorrelateEvery(dst, x, template, stride)
			for k, got := range dst {
				var want float32
				for j, weight := range template {
					want += weight * x[k+j*stride]
				}
				if got != want {
					t.Fatalf("output %d of %d at stride %d is %g, want %g", k, outputs, stride, got, want)
				}
			}
		}
	})
}

func TestScaleAndBestScore(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		for trial := range 600 {
			n := 1 + trial%72
			values, weights, penalties := smallIntegers(random, n), smallIntegers(random, n), smallIntegers(random, n)
			want := make([]float32, n)
			for i := range want {
				penalties[i] += float32(trial % 2 * 1000) // all scores negative
				want[i] = 2*values[i]*weights[i] - penalties[i]
			}
			Scale(values, 2)
			if best := BestScore(values, weights, penalties); best != slices.Index(want, slices.Max(want)) || !slices.Equal(values, want) {
				t.Fatalf("best is %d of %v, and the scores should be %v", best, values, want)
			}
		}
		nan := slices.Repeat([]float32{float32(math.NaN())}, 16)
		if best := BestScore(nan, nan, nan); best != 0 {
			t.Errorf("the best of NaNs is %d", best)
		}
	})
}

func TestResonatorsRingAsDampedSines(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		bank := Resonators{Direct: 0.5}
		want := make([]float64, 50)
		want[0] = bank.Direct
		for k := range 4 {
			radius, angle := 0.9+0.02*float64(k), 0.3+0.5*float64(k)
			bank.A1[k], bank.A2[k], bank.B1[k], bank.B2[k] = -2*radius*math.Cos(angle), radius*radius, float64(k+1), -0.7
			ring := func(i int) float64 {
				return math.Pow(radius, float64(i-1)) * math.Sin(float64(i)*angle) / math.Sin(angle)
			}
			for i := 1; i < len(want); i++ {
				want[i] += bank.B1[k]*ring(i) + bank.B2[k]*ring(i-1)
			}
		}
		forward, backward := make([]float64, len(want)), make([]float64, len(want))
		forward[0], backward[len(want)-1] = 1, 1
		bank.Filter(forward, false)
		bank.Filter(backward, true)
		slices.Reverse(backward)
		for i := range want {
			if !(math.Abs(forward[i]-want[i]) < 1e-12 && backward[i] == forward[i]) {
				t.Fatalf("sample %d is %g forward and %g backward, want %g", i, forward[i], backward[i], want[i])
			}
		}
	})
}
