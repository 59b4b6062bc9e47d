package monitor

import (
	"database/sql"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"seisd/daemon/internal/health"
	"seisd/internal/store"
	"seisd/internal/tally"
	"seisd/seis"
)

var midnight = time.Date(2020, 3, 1, 0, 0, 0, 0, time.UTC)

func newMonitor(t testing.TB) (m *Monitor, path string) {
	path = filepath.Join(t.TempDir(), "test.db")
	database, err := store.Open(t.Context(), path)
	must(t, err)
	t.Cleanup(func() { must(t, database.Close()) })
	return &Monitor{Store: database, Limits: health.Limits{Late: 10 * time.Minute, MinAvailability: 99, MinTimingQuality: 50}}, path
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// minutes makes a record of 1 Hz for each minute from one after midnight up to
// another. Its samples are 100 ± swing.
func minutes(station string, from, to int, swing float64) (records []store.Record) {
	samples := make([]float64, 60)
	for i := range samples {
		samples[i] = 100 + swing*float64(1-i%2*2)
	}
	for minute := from; minute < to; minute++ {
		start := midnight.Add(time.Duration(minute) * time.Minute)
		end := start.Add(time.Minute)
		records = append(records, store.Record{ID: seis.NewChannelID("XX", station, "", "LHZ"), Start: start, End: end,
			Samples: len(samples), Digest: int64(swing), Data: make([]byte, 512), Pieces: tally.Split(start, end, samples, 90)})
	}
	return records
}

func save(t testing.TB, m *Monitor, received time.Time, records ...[]store.Record) {
	t.Helper()
	_, err := m.Store.Save(t.Context(), []store.Message{{Received: received, Records: slices.Concat(records...)}})
	must(t, err)
}

func describe(t *testing.T, m *Monitor, now time.Time) []string {
	t.Helper()
	channels, err := m.Channels(t.Context(), nil, "", -1, now)
	must(t, err)
	var rows []string
	for _, c := range channels {
		rows = append(rows, fmt.Sprintf("%s %s %v to %s: %.1f%%, %d gaps to %g s, %d overlaps, %.0f ± %.0f, timing %g, %d misdated", c.ID, c.Status, c.Problems,
			c.End.Format(time.DateTime), *c.PercentAvailability, c.NumGaps, c.MaxGap, c.NumOverlaps, *c.SampleMean, *c.SampleRMS, *c.TimingQuality, c.MisdatedRecords))
	}
	return rows
}

func TestChannelsInAnyOrderWithDuplicatesAndRetention(t *testing.T) {
	const year = 365 * 24 * 60
	now := midnight.Add(31 * time.Minute)
	records := slices.Concat(minutes("A", -70, 30, 10), minutes("A", 10*year, 10*year+1, 10),
		minutes("B", -70, -10, 10), minutes("B", -5, 0, 10), minutes("B", 2, 30, 10),
		minutes("C", -70, 20, 10), minutes("C", 20, 30, 0),
		minutes("D", -70, 30, 10), minutes("D", -1, 1, 11),
		minutes("E", -70, -60, 10))
	want := []string{
		"XX.A..LHZ ok [] to 2020-03-01 00:30:00: 100.0%, 0 gaps to 0 s, 0 overlaps, 100 ± 10, timing 90, 1 misdated",
		"XX.B..LHZ warning [gaps] to 2020-03-01 00:30:00: 93.0%, 2 gaps to 300 s, 0 overlaps, 100 ± 10, timing 90, 0 misdated",
		"XX.C..LHZ bad [dead] to 2020-03-01 00:30:00: 100.0%, 0 gaps to 0 s, 0 overlaps, 100 ± 9, timing 90, 0 misdated",
		"XX.D..LHZ warning [overlaps] to 2020-03-01 00:30:00: 100.0%, 0 gaps to 0 s, 1 overlaps, 100 ± 10, timing 90, 0 misdated",
		"XX.E..LHZ bad [late stopped] to 2020-02-29 23:00:00: 100.0%, 0 gaps to 0 s, 0 overlaps, 100 ± 10, timing 90, 0 misdated",
	}
	for seed := range uint64(3) {
		m, path := newMonitor(t)
		twice := slices.Concat(records, records)
		rand.New(rand.NewPCG(seed, 0)).Shuffle(len(twice), func(i, j int) { twice[i], twice[j] = twice[j], twice[i] })
		for batch := range slices.Chunk(twice, 100) {
			save(t, m, now, batch)
		}
		check := func(when string) {
			if got := describe(t, m, now); !slices.Equal(got, want) {
				t.Errorf("seed %d, %s:\n%q\nwant\n%q", seed, when, got, want)
			}
		}
		check("at first")

		database, err := sql.Open("sqlite", path)
		must(t, err)
		_, err = database.ExecContext(t.Context(), "DELETE FROM records")
		must(t, err)
		must(t, database.Close())
		check("after deletion")
		save(t, m, now, minutes("A", -70, 30, 10))
		check("sent again after deletion")
	}
}

func TestLatencies(t *testing.T) {
	m, _ := newMonitor(t)
	save(t, m, midnight.Add(125*time.Second), minutes("A", 1, 2, 10))
	save(t, m, midnight.Add(200*time.Second), minutes("A", 0, 1, 10)) // backfill
	channels, err := m.Channels(t.Context(), nil, "", -1, midnight.Add(210*time.Second))
	must(t, err)
	if c := channels[0]; *c.DataLatency != 6 || *c.FeedLatency != 10 || *c.TotalLatency != 91 { // the last sample is at 119 s
		t.Errorf("latencies %g, %g and %g s, want 6, 10 and 91", *c.DataLatency, *c.FeedLatency, *c.TotalLatency)
	}
}

func TestDaysAndTimelineOfAnArchiveWithStrays(t *testing.T) {
	const day = 24 * 60
	m, _ := newMonitor(t)
	now := midnight.AddDate(6, 0, 0)
	save(t, m, now, minutes("A", day/2, day+day/4, 10), minutes("A", 3*day+60, 3*day+60+144, 10),
		minutes("A", 1000*day, 1000*day+1, 10), minutes("A", -9000*day, -9000*day+1, 10), minutes("B", day, day+144, 10))
	days, err := m.Days(t.Context(), "XX.A..LHZ", store.Span{}, 100, now)
	must(t, err)
	var got []string
	for _, d := range days {
		got = append(got, fmt.Sprintf("%s %d %.0f%% %d %g", d.Day, d.Samples, *d.PercentAvailability, d.NumGaps, d.MaxGap))
	}
	if want := []string{"2020-03-04 8640 10% 1 3600", "2020-03-03 0 0% 1 86400", "2020-03-02 21600 25% 1 64800", "2020-03-01 43200 50% 0 0"}; !slices.Equal(got, want) {
		t.Errorf("days %q, want %q", got, want)
	}

	span, err := m.TimelineSpan(t.Context(), store.Span{}, now)
	must(t, err)
	rows, err := m.Timeline(t.Context(), nil, "", 10, span, now)
	must(t, err)
	for i, want := range [][]float64{{-1, 50, 25, 0, 10}, {-1, -1, 10, 0, 0}} {
		var got []float64
		for _, percent := range rows[i].PercentAvailability[DefaultDays-5:] {
			if percent == nil {
				percent = new(-1.0)
			}
			got = append(got, math.Round(*percent))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: the timeline ends %v, want %v (-1 for none)", rows[i].ID, got, want)
		}
	}
}

func BenchmarkThreeThousandChannels(b *testing.B) {
	m, _ := newMonitor(b)
	for day := range DefaultDays {
		var records []store.Record
		for station := range 3000 {
			records = append(records, minutes(fmt.Sprint("S", station), day*24*60, day*24*60+2, 10)...)
		}
		save(b, m, time.Now(), records)
	}
	b.Run("channels", func(b *testing.B) {
		for b.Loop() {
			_, err := m.Channels(b.Context(), nil, "", -1, time.Now())
			must(b, err)
		}
	})
	b.Run("timeline", func(b *testing.B) {
		for b.Loop() {
			_, err := m.Timeline(b.Context(), nil, "", -1, store.Span{Start: midnight, End: midnight.AddDate(0, 0, DefaultDays-1)}, time.Now())
			must(b, err)
		}
	})
}
