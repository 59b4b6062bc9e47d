package main

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"seisd/internal/format/mseed"
	"seisd/internal/store"
)

func TestLedgerFindsWhatIsMissingOrRepeated(t *testing.T) {
	record := func(b byte) []byte { return bytes.Repeat([]byte{b}, recordBytes) }
	l := newLedger()
	l.acknowledged(slices.Concat(record(1), record(2), record(3)))
	for piece := range slices.Chunk(slices.Concat(record(3), record(1), record(1), record(4)), 300) {
		_, _ = l.Write(piece)
	}
	if missing, extra := l.discrepancies(); missing != 1 || extra != 2 {
		t.Errorf("%d missing and %d extra, want 1 and 2", missing, extra)
	}
}

func TestQuantilesGoByNearestRank(t *testing.T) {
	var times timings
	for ms := range 200 {
		times = append(times, time.Duration(200-ms)*time.Millisecond)
	}
	if got := times.String(); got != "100.0, 198.0, 200 ms" {
		t.Error(got)
	}
}

func TestTheMadeUpYearFitsTheSchema(t *testing.T) {
	at, array := site{folder: t.TempDir()}, newArray(3)
	if err := (archive{&year{Records: 6001, Events: 30}, array, time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)}).write(t.Context(), at); err != nil {
		t.Fatal(err)
	}
	database, err := store.OpenReadOnly(t.Context(), at.database())
	if err != nil {
		t.Fatal(err)
	}
	defer database.Close()
	if delays, err := database.Delays(t.Context(), store.DelayQuery{Band: store.Band{0.1, 0.2}, Channels: []string{"*Z"}}, -1); len(delays) != 30 {
		t.Errorf("%d delays, %v", len(delays), err)
	}
	count := 0
	for r, err := range database.Records(t.Context(), array[0].ID, store.Span{Start: time.Date(2020, 12, 31, 23, 0, 0, 0, time.UTC)}) {
		if count++; err != nil || !mseed.Scan(r.Data).Records[0].Start.Equal(r.Start) {
			t.Fatalf("record %d has another time in its header, or %v", count, err)
		}
	}
	channels, err := database.Channels(t.Context(), nil, "", -1)
	if err != nil || count < 700 || channels[0].Records+channels[1].Records+channels[2].Records != 6001 {
		t.Errorf("%d records in the last hour; %+v, %v", count, channels, err)
	}
}
