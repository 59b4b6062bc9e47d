package mseed

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"seisd/seis"
)

func TestWrittenTracesComeBackExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		code := rapid.OneOf(rapid.StringMatching(`[A-Z0-9]{0,2}`), rapid.StringMatching(`[A-Z0-9]{2}`), rapid.StringN(0, 6, 12))
		integers := func(limit int) *rapid.Generator[float64] {
			return rapid.Map(rapid.IntRange(-limit, limit-1), func(i int) float64 { return float64(i) })
		}
		sample := rapid.SampledFrom([]*rapid.Generator[float64]{
			integers(8), integers(600), integers(1 << 28), integers(1 << 31), rapid.Float64(),
			rapid.SampledFrom([]float64{0.5, math.NaN(), math.Inf(1), math.Copysign(0, -1)}),
		}).Draw(t, "kind")
		want := seis.Trace{
			ID:    seis.ChannelID{Network: code.Draw(t, "n"), Station: code.Draw(t, "s"), Location: code.Draw(t, "l"), Channel: code.Draw(t, "c")},
			Start: time.Unix(rapid.Int64Range(-3e9, 5e9).Draw(t, "s"), rapid.SampledFrom([]int64{0, 1, 49_000, 50_000, 999_999_000}).Draw(t, "ns")),
			RateHz: rapid.OneOf(rapid.Float64Range(1e-5, 1e6),
				rapid.SampledFrom([]float64{100, 40, 3, 0.1, 1.0 / 60, 62.5, float64(float32(19.999))})).Draw(t, "rate"),
			Samples: slices.Repeat(rapid.SliceOfN(sample, 1, 100).Draw(t, "samples"), rapid.IntRange(1, 30).Draw(t, "repeats")),
		}
		data, err := Append(nil, want)
		if err != nil {
			t.Fatal(err)
		}
		traces, problems := Read(data)
		if len(traces) != 1 || len(problems) > 0 {
			t.Fatalf("%d traces, problems %v", len(traces), problems)
		}
		same := func(a, b float64) bool {
			return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
		}
		if got := traces[0]; got.ID != want.ID || !got.Start.Equal(want.Start) || got.RateHz != want.RateHz || !slices.EqualFunc(got.Samples, want.Samples, same) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestChoiceOfVersionAndEncoding(t *testing.T) {
	for _, tc := range []struct {
		name     string
		change   func(*seis.Trace)
		version  uint8
		encoding Encoding
	}{
		{"counts", func(*seis.Trace) {}, 2, encSteim2},
		{"halves", func(t *seis.Trace) { t.Samples[0] = 0.5 }, 2, encFloat32},
		{"tenths", func(t *seis.Trace) { t.Samples[0] = 0.1 }, 2, encFloat64},
		{"great step", func(t *seis.Trace) { t.Samples[0] = 1<<30 + 1 }, 2, encFloat64},
		{"long period", func(t *seis.Trace) { t.RateHz = 0.1 }, 2, encSteim2},
		{"float32 rate", func(t *seis.Trace) { t.RateHz = float64(float32(19.999)) }, 2, encSteim2},
		{"microseconds", func(t *seis.Trace) { t.Start = t.Start.Add(77 * time.Microsecond) }, 2, encSteim2},
		{"nanoseconds", func(t *seis.Trace) { t.Start = t.Start.Add(1) }, 3, encSteim2},
		{"irrational rate", func(t *seis.Trace) { t.RateHz = math.Pi }, 3, encSteim2},
		{"long code", func(t *seis.Trace) { t.ID.Station = "LONGNAME" }, 3, encSteim2},
	} {
		trace := noise(10, 2)
		tc.change(&trace)
		got := Scan(mustWrite(t, trace)).Records[0]
		if got.Version != tc.version || got.Encoding != tc.encoding || got.TimingQuality != -1 || got.Version == 2 && len(got.Raw) != 512 {
			t.Errorf("%s: version %d, %v, quality %d, %d bytes", tc.name, got.Version, got.Encoding, got.TimingQuality, len(got.Raw))
		}
	}
	if _, err := Append(nil, seis.Trace{Start: time.Unix(0, 0), Samples: []float64{1}}); err == nil {
		t.Error("a trace without a rate was written")
	}
}
