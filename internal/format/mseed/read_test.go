package mseed

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"seisd/internal/refdata"
	"seisd/seis"
)

func sum(samples []float64) (total, absolute float64) {
	for _, sample := range samples {
		total, absolute = total+sample, absolute+math.Abs(sample)
	}
	return total, absolute
}

func TestReadMatchesLibmseed(t *testing.T) {
	var expected map[string][]struct {
		ID                     string
		Start                  time.Time
		Samples                int
		Rate, First, Last, Sum float64
	}
	if err := json.Unmarshal(refdata.Read(t, "mseed", "expected.json"), &expected); err != nil {
		t.Fatal(err)
	}
	near := func(got, want float64) bool { return math.Abs(got-want) <= 1e-7*math.Abs(want) }
	for name, segments := range expected {
		t.Run(name, func(t *testing.T) {
			data := refdata.Read(t, "mseed", name)
			traces, problems := Read(data)
			damaged := strings.Contains(name, "truncated") || strings.Contains(name, "broken")
			if !Is(data) || damaged != (len(problems) > 0) || len(traces) != len(segments) {
				t.Fatalf("recognised %v, %d segments, want %d; problems %v", Is(data), len(traces), len(segments), problems)
			}
			for i, want := range segments {
				got := traces[i]
				total, absolute := sum(got.Samples)
				if got.ID.String() != want.ID || !got.Start.Equal(want.Start) || !near(got.RateHz, want.Rate) || len(got.Samples) != want.Samples ||
					!near(got.Samples[0], want.First) || !near(got.Samples[want.Samples-1], want.Last) || !(math.Abs(total-want.Sum) <= 1e-9*absolute) {
					t.Errorf("got %v %v %g Hz, %d samples, sum %g; want %+v", got.ID, got.Start, got.RateHz, len(got.Samples), total, want)
				}
			}
		})
	}
}

func TestOddFiles(t *testing.T) {
	read := func(name string) seis.Trace {
		traces, problems := Read(refdata.Read(t, "mseed", "unscored", name))
		if len(traces) != 1 || len(problems) > 0 {
			t.Fatalf("%s: %d traces, problems %v", name, len(traces), problems)
		}
		return traces[0]
	}
	if got := read("microsecond_wrap.mseed").Start; !got.Equal(time.Date(2008, 1, 8, 4, 58, 6, 0, time.UTC)) {
		t.Errorf("a fraction of 10000 gives %v", got)
	}
	if got := read("gecko_non_ascii_header.ms").ID.String(); got != ".GECKO.A.CNZ" {
		t.Errorf("a non-ASCII code gives %q", got)
	}
	if got, _ := sum(read("made-int24.mseed").Samples); got != -4279900 {
		t.Errorf("int24 sums to %v", got)
	}
}

func TestHeaderDetails(t *testing.T) {
	if found := Scan(refdata.Read(t, "mseed", "reference-text.mseed3")); found.Skipped != 1 || len(found.Records) != 0 {
		t.Errorf("a text record gives %+v", found)
	}
	// ObsPy's tests state that this file has each quality from 0 to 100 once.
	total := 0
	for _, record := range Scan(refdata.Read(t, "mseed", "timingquality.mseed")).Records {
		total += record.TimingQuality
	}
	if total != 5050 {
		t.Errorf("timing qualities sum to %d, want 5050", total)
	}
	if got := timingQuality([]byte(`{"FDSN":{"Time":{"Quality":80}}}`)); got != 80 {
		t.Errorf("version 3 timing quality = %d", got)
	}
}

// noise is a trace whose differences need a mix of Steim packings.
func noise(count int, version uint8) seis.Trace {
	random := rand.New(rand.NewPCG(1, 2))
	trace := seis.Trace{ID: seis.NewChannelID("XX", "TEST", "", "HHZ"), Start: time.Unix(1.7e9, int64(version-2)).UTC(), RateHz: 100}
	level := 0.0
	for range count {
		level = 0.99*level + 60*random.NormFloat64()
		trace.Samples = append(trace.Samples, float64(int(level)))
	}
	return trace
}

func mustWrite(tb testing.TB, trace seis.Trace) []byte {
	tb.Helper()
	data, err := Append(nil, trace)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func TestDamageCostsOneRecord(t *testing.T) {
	for _, tc := range []struct {
		name    string
		version uint8
		damage  func(record []byte) []byte
		cause   string
	}{
		{"flipped sample bit", 2, func(r []byte) []byte { r[203] ^= 1; return r }, "Steim check"},
		{"header wiped", 2, func(r []byte) []byte { clear(r[:64]); return r }, "no miniSEED record"},
		{"looks like a control header", 2, func(r []byte) []byte { r[6] = 'T'; return r }, "no miniSEED record"},
		{"cut short", 2, func(r []byte) []byte { return r[:301] }, "cut short"},
		{"length too great", 2, func(r []byte) []byte { r[54] = 11; return r }, "another starts"},
		{"too many samples", 2, func(r []byte) []byte { r[30] = 0xff; return r }, "do not fit"},
		{"unknown encoding", 2, func(r []byte) []byte { r[52] = 19; return r }, "not supported"},
		{"blockette loop", 2, func(r []byte) []byte { r[39], r[51] = 2, 48; return r }, "blockette 2"},
		{"flipped bit", 3, func(r []byte) []byte { r[203] ^= 1; return r }, "checksum"},
		{"cut short", 3, func(r []byte) []byte { return r[:301] }, "checksum"},
		{"huge length", 3, func(r []byte) []byte { r[39] = 0xff; return r }, "over the limit"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			data := mustWrite(t, noise(4000, tc.version))
			records := Scan(data).Records
			victim := records[2]
			damaged := tc.damage(slices.Clone(victim.Raw))
			traces, problems := ReadRecords(slices.Concat(data[:victim.Offset], damaged, data[records[3].Offset:]))
			if len(traces) != len(records)-1 || len(problems) != 1 {
				t.Fatalf("%d of %d records kept; problems %v", len(traces), len(records), problems)
			}
			if p := problems[0]; p.Offset != victim.Offset || !bytes.Equal(p.Raw, damaged) || !strings.Contains(p.Error(), tc.cause) {
				t.Errorf("problem %v, want %q at %d", p, tc.cause, victim.Offset)
			}
		})
	}
}

func TestEveryTruncatedTailIsReported(t *testing.T) {
	for version := uint8(2); version <= 3; version++ {
		data := mustWrite(t, noise(2000, version))
		second := Scan(data).Records[1]
		for keep := 1; keep < len(second.Raw); keep++ {
			found := Scan(data[:second.Offset+keep])
			if len(found.Records) != 1 || len(found.Problems) != 1 || !errors.Is(found.Problems[0], ErrTruncated) {
				t.Fatalf("version %d, %d bytes: %d records, problems %v", version, keep, len(found.Records), found.Problems)
			}
		}
	}
}

func FuzzScan(f *testing.F) {
	f.Add(mustWrite(f, noise(500, 2)))
	f.Add(mustWrite(f, noise(40, 3)))
	f.Add([]byte("000001V 0100030 2.408" + strings.Repeat(" ", 300)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if data = slices.Clone(data); isV3(data) { // or no change would pass the checksum
			binary.LittleEndian.PutUint32(data[checksumAt:], checksum(data))
		}
		found, covered := Scan(data), 0
		for _, record := range found.Records {
			covered += len(record.Raw)
			if samples, err := record.AppendSamples(nil); err == nil && len(samples) != record.SampleCount || record.End().Before(record.Start) {
				t.Errorf("%d samples until %v from %+v", len(samples), record.End(), record)
			}
		}
		for _, problem := range found.Problems {
			covered += len(problem.Raw)
		}
		if covered > len(data) || found.Skipped == 0 && covered < len(data) {
			t.Errorf("%d of %d bytes are accounted for", covered, len(data))
		}
		Is(data)
		Read(data)
	})
}

// BenchmarkSteim2Day scans and decodes a day at 100 Hz in 512-byte records.
func BenchmarkSteim2Day(b *testing.B) {
	const count = 8_640_000
	data := mustWrite(b, noise(count, 2))
	report := func(b *testing.B) { b.ReportMetric(count*float64(b.N)/b.Elapsed().Seconds()/1e6, "Msamples/s") }
	b.Run("records", func(b *testing.B) {
		var samples []float64
		for b.Loop() {
			for _, record := range Scan(data).Records {
				var err error
				if samples, err = record.AppendSamples(samples[:0]); err != nil {
					b.Fatal(err)
				}
			}
		}
		report(b)
	})
	b.Run("joined", func(b *testing.B) {
		for b.Loop() {
			Read(data)
		}
		report(b)
	})
}
