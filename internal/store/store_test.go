package store

import (
	"bytes"
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"seisd/seis"
)

var noon = time.Date(2020, 1, 1, 12, 0, 0, 0, time.UTC)

func must[T any](t *testing.T) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func openTemporary(t *testing.T) *Store {
	s := must[*Store](t)(Open(t.Context(), filepath.Join(t.TempDir(), "a b?#%.db")))
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func save(t *testing.T, s *Store, messages ...Message) Saved {
	t.Helper()
	return must[Saved](t)(s.Save(t.Context(), messages))
}

func TestMigrationsKeepDataAndANewerFileIsRefusedUntouched(t *testing.T) {
	path, present := filepath.Join(t.TempDir(), "db"), must[[]string](t)(readMigrations())
	s := must[*Store](t)(Open(t.Context(), path))
	save(t, s, Message{Received: noon, Events: []seis.Event{{ID: "kept", Time: noon}}})
	_ = s.Close()

	if _, err := open(t.Context(), path, append(present, "DELETE FROM events; nonsense")); err == nil {
		t.Fatal("a faulty migration passed")
	}
	s = must[*Store](t)(open(t.Context(), path, append(present, "ALTER TABLE events ADD COLUMN future TEXT")))
	must[Event](t)(s.Event(t.Context(), "kept"))
	_ = s.Close()

	before := must[[]byte](t)(os.ReadFile(path))
	if _, err := Open(t.Context(), path); err == nil || !strings.Contains(err.Error(), "newer than this seisd") {
		t.Errorf("error %v", err)
	}
	if !bytes.Equal(before, must[[]byte](t)(os.ReadFile(path))) {
		t.Error("the refused file was changed")
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	foreign, text := filepath.Join(t.TempDir(), "foreign"), filepath.Join(t.TempDir(), "text")
	db := must[*sql.DB](t)(sql.Open("sqlite", foreign))
	must[sql.Result](t)(db.Exec("CREATE TABLE other (x)"))
	_ = db.Close()
	must[int](t)(0, os.WriteFile(text, bytes.Repeat([]byte("text"), 1000), 0o600))
	for path, want := range map[string]string{foreign: "not a seisd database", text: "is damaged"} {
		if _, err := Open(t.Context(), path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("error %v, want the path and %q", err, want)
		}
	}
}

func TestTheVersionReceivedLastWinsInAnyOrderOfSaving(t *testing.T) {
	version := func(n float64) Message {
		return Message{Received: noon.Add(seis.Seconds(n)), Sequence: uint64(n), Problem: "some", Subject: "s",
			Events:   []seis.Event{{ID: "e", Time: noon, LatitudeDeg: n}},
			Stations: []seis.Station{{ID: seis.ChannelID{Station: "A"}, LatitudeDeg: n, End: time.Date(2599, 12, 31, 0, 0, 0, 0, time.UTC)}}}
	}
	s := openTemporary(t)
	save(t, s, version(2), version(1))
	if again := save(t, s, version(2), version(1)); again.Stations+again.Rejects != 0 {
		t.Errorf("saving again added %+v", again)
	}
	epochs := must[[]seis.Station](t)(s.Stations(t.Context(), Span{noon, noon}))
	if e := must[Event](t)(s.Event(t.Context(), "e")); e.LatitudeDeg != 2 || len(epochs) != 1 || epochs[0].LatitudeDeg != 2 ||
		epochs[0].End.Year() != 2599 || !epochs[0].Start.IsZero() {
		t.Errorf("event %+v, epochs %+v", e, epochs)
	}
}

func TestEventIDsAreSafeAndKeepEarthquakesApart(t *testing.T) {
	s := openTemporary(t)
	for _, c := range []struct {
		sourceID string
		at       time.Time
		want     string
	}{
		{"us123", noon, "us123"},
		{"quakeml:earthquake.usgs.gov/fdsnws/event/1/query?eventid=us123&format=quakeml", noon, "us123"},
		{"smi:other/evid=us123", noon.Add(time.Hour), "us123-HASH"},
		{"../..", noon, "event"},
		{"地震", noon, "event-HASH"},
	} {
		before := len(must[[]Event](t)(s.Events(t.Context(), EventQuery{}, 100)))
		save(t, s, Message{Received: noon, Events: []seis.Event{{ID: c.sourceID, Time: c.at}}})
		e, err := s.Event(t.Context(), c.sourceID)
		if merged := len(must[[]Event](t)(s.Events(t.Context(), EventQuery{}, 100))) == before; merged != strings.HasPrefix(c.sourceID, "quakeml") {
			t.Errorf("%s: merged is %v", c.sourceID, merged)
		} else if stem, _, hashed := strings.Cut(c.want, "-"); !merged && (err != nil || !strings.HasPrefix(e.ID, stem) || (e.ID != stem) != hashed) {
			t.Errorf("%s has id %q, %v", c.sourceID, e.ID, err)
		}
	}
}

func TestAnArrivalDuringAReviewKeepsTheEventDue(t *testing.T) {
	s := openTemporary(t)
	message := Message{Received: noon, Events: []seis.Event{{ID: "e", Time: noon}}}
	save(t, s, message)
	for _, arrives := range []bool{true, false} {
		review := must[[]Review](t)(s.DueReviews(t.Context(), noon, 10))[0]
		if arrives {
			save(t, s, message)
		}
		must[int](t)(0, s.SaveReviews(t.Context(), review))
		if due := must[[]Review](t)(s.DueReviews(t.Context(), noon, 10)); (len(due) == 1) != arrives {
			t.Fatalf("arrival %v: %d due", arrives, len(due))
		}
	}
}
