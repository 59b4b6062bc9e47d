package tally

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"seisd/internal/dsp"
)

var midnight = time.Date(2020, 3, 1, 0, 0, 0, 0, time.UTC)

// Records of 1 Hz are laid about midnight with jitter, gaps and overlaps, and
// compared with a count of how often each second is covered.
func TestDaysMatchACountOfSecondsInAnyOrder(t *testing.T) {
	const spanS = 2000
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var pieces []Piece
		var values []float64
		depth := make([]int, spanS+100)
		for at := 0; at < spanS; {
			samples := make([]float64, 1+rng.IntN(60))
			for i := range samples {
				samples[i] = 1e8 + math.Round(50*rng.NormFloat64())
				depth[at+i]++
			}
			start := midnight.Add(time.Duration(at-spanS/2)*time.Second + time.Duration(rng.IntN(2e6)-1e6))
			pieces, values = append(pieces, Split(start, start.Add(time.Duration(len(samples))*time.Second), samples, 80)...), append(values, samples...)
			if at += len(samples); rng.IntN(5) == 0 {
				at = max(0, at+rng.IntN(60)-25)
			}
		}
		var want Continuity
		for depth[len(depth)-1] == 0 {
			depth = depth[:len(depth)-1]
		}
		for i, before := 0, 0; i < len(depth); i, before = i+1, depth[i] {
			want.Overlaps += max(0, depth[i]-max(before, 1))
			if depth[i] == 0 {
				want.Missing++
				want.Gaps += min(before, 1)
			}
		}

		rng.Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
		var days [2]Day
		for _, piece := range pieces {
			day := &days[piece.Day-DayOf(midnight.UnixNano())+1]
			day.Add(piece, midnight.UnixNano())
			if err := day.Scan(day.Bytes()); err != nil {
				t.Fatal(err)
			}
		}
		both := days[0]
		both.Extend(days[1])
		got := both.Within(both.First(), both.Last(), both.HalfSample)
		if got.Gaps != want.Gaps || got.Overlaps != want.Overlaps || math.Round(float64(got.Missing)/1e9) != float64(want.Missing) {
			t.Errorf("seed %d: %+v, want %+v with seconds missing", seed, got, want)
		}
		mean, deviation := stat.PopMeanStdDev(values, nil)
		if rms := math.Sqrt(both.Squares / float64(both.Count)); both.Count != int64(len(values)) || !(math.Abs(both.Mean-mean) < 1e-6 && math.Abs(rms-deviation) < 1e-6) {
			t.Errorf("seed %d: %d samples of %f ± %f, want %d of %f ± %f", seed, both.Count, both.Mean, rms, len(values), mean, deviation)
		}
	}
}

// groundNoise is a record of microseisms and white noise, in whole counts.
func groundNoise(rng *rand.Rand, slowCounts, whiteCounts float64) []float64 {
	x := make([]float64, 1400)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	dsp.BandPass(2, 0.1, 0.3, 20).ZeroPhase(x)
	for i := range x {
		x[i] = math.Round(8*slowCounts*x[i] + whiteCounts*rng.NormFloat64())
	}
	return x[500:900]
}

func TestHealthyRecordsShowNoFault(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 5000 {
		slow, white := math.Pow(10, 4*rng.Float64()), math.Pow(10, 3*rng.Float64())
		x := groundNoise(rng, slow, white)
		if onset := rng.IntN(1000); onset < len(x) { // a sharp local earthquake
			for i := range x[onset:] {
				x[onset+i] += math.Round(1e5 * math.Exp(-float64(i)/15) * rng.NormFloat64())
			}
		}
		if s := sumsOf(x); s.Flat+s.Clipped+s.Spikes > 0 {
			t.Fatalf("noise of %g and %g counts: %+v", slow, white, s)
		}
	}
}

func TestFaultyRecords(t *testing.T) {
	for _, tc := range []struct {
		name                         string
		change                       func(i int, value float64) float64
		count, flat, clipped, spikes int64
	}{
		{"constant", func(int, float64) float64 { return 17.5 }, 400, 400, 0, 0},
		{"flicker", func(i int, _ float64) float64 { return float64(i % 2) }, 400, 400, 0, 0},
		{"small but alive", func(_ int, v float64) float64 { return v * 1e-12 }, 400, 0, 0, 0},
		{"clipped", func(_ int, v float64) float64 { return min(max(v, -900), 900) }, 400, 0, 1, 0},
		{"clipped, in m/s", func(_ int, v float64) float64 { return min(max(v, -900), 900) * 1e-9 }, 400, 0, 1, 0},
		{"two spikes", func(i int, v float64) float64 { return v + map[int]float64{50: 3e4, 300: -2e4, 301: -2e4}[i] }, 400, 0, 0, 2},
		{"not finite", func(i int, v float64) float64 {
			return v + map[int]float64{0: math.NaN(), 9: math.Inf(1), 20: 1e300}[i]
		}, 397, 0, 0, 0},
	} {
		x := slices.Clone(groundNoise(rand.New(rand.NewPCG(3, 3)), 1000, 5))
		for i := range x {
			x[i] = tc.change(i, x[i])
		}
		if s := sumsOf(x); s.Count != tc.count || s.Flat != tc.flat || s.Clipped != tc.clipped || s.Spikes != tc.spikes || isUnusable(s.Squares) {
			t.Errorf("%s: %+v", tc.name, s)
		}
	}
}

func BenchmarkSplit(b *testing.B) {
	x := groundNoise(rand.New(rand.NewPCG(3, 3)), 1000, 5)
	for b.Loop() {
		Split(midnight, midnight.Add(20*time.Second), x, 100)
	}
}
