package store

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"seisd/seis"
)

// A shelf is a store that takes one-second records of one channel.
type shelf struct {
	*Store
	t    *testing.T
	path string
}

var shelfChannel = seis.NewChannelID("XX", "A", "", "BHZ")

func newShelf(t *testing.T) shelf {
	path := filepath.Join(t.TempDir(), FileName)
	s, err := Open(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return shelf{s, t, path}
}

func (s shelf) put(fromS, count int, received time.Time) {
	m := Message{Received: received}
	for i := fromS; i < fromS+count; i++ {
		m.Records = append(m.Records, Record{ID: shelfChannel, Start: time.Unix(int64(i), 0), End: time.Unix(int64(i+1), 0), Samples: 10, Data: make([]byte, 512)})
	}
	if _, err := s.Save(s.t.Context(), []Message{m}); err != nil {
		s.t.Fatal(err)
	}
}

func (s shelf) expire(e Expiry) Expired {
	done, err := s.Expire(s.t.Context(), e)
	if err != nil {
		s.t.Fatal(err)
	}
	return done
}

func (s shelf) startsS(spans ...Span) (starts []int) {
	s.t.Helper()
	for record, err := range s.Records(s.t.Context(), shelfChannel, spans...) {
		if err != nil {
			s.t.Fatal(err)
		}
		starts = append(starts, int(record.Start.Unix()))
	}
	return starts
}

func (s shelf) expect(firstS, lastS, count int) {
	s.t.Helper()
	channels, err := s.Channels(s.t.Context(), nil, "", -1)
	if err != nil {
		s.t.Fatal(err)
	}
	c := channels[0]
	got := []int{int(c.Start.Unix()), int(c.End.Unix()) - 1, int(c.Records), int(c.Samples / 10), len(s.startsS(Span{}))}
	if want := []int{firstS, lastS, count, count, count}; !slices.Equal(got, want) {
		s.t.Errorf("first, last and three counts are %v, want %v", got, want)
	}
}

func TestExpiryGoesByArrivalAndSparesWaitingEvents(t *testing.T) {
	s, now := newShelf(t), time.Now()
	if _, err := s.Save(t.Context(), []Message{{Received: now, Events: []seis.Event{{ID: "e", Time: time.Unix(2000, 0)}}}}); err != nil {
		t.Fatal(err)
	}
	s.put(2e9, 1, now.Add(-3*time.Hour)) // dated years ahead
	s.put(700, 1500, now.Add(-2*time.Hour))
	s.put(100, 10, now) // old data that came late
	s.expire(Expiry{Now: now, MaxAge: time.Hour})
	s.expect(100, 2199, 10+261) // the event keeps what touches the minute before it
	s.expire(Expiry{Now: now.Add(2 * time.Hour), MaxAge: time.Hour})
	s.expect(1939, 2199, 261)
}

func TestEmptiedChannelStartsAnew(t *testing.T) {
	s, now := newShelf(t), time.Now()
	s.put(100, 10, now.Add(-2*time.Hour))
	s.expire(Expiry{Now: now, MaxAge: time.Hour})
	s.expect(110, 109, 0)
	s.put(500, 5, now)
	s.expire(Expiry{Now: now, MaxAge: time.Hour})
	s.expect(500, 504, 5)
	if s.expire(Expiry{Now: now.Add(2 * time.Hour), MaxAge: time.Hour}).Records != 5 {
		t.Error("records that took the keys of removed ones were passed over")
	}
}

func TestSizeLimitReusesFreedSpace(t *testing.T) {
	const limit, batch = 1 << 20, 1000 // about 0.6 MiB
	s, now := newShelf(t), time.Now()
	var sizes []int64
	for round := range 8 {
		s.put(1+round*batch, batch, now)
		if s.expire(Expiry{Now: now, MaxBytes: limit, MinAge: time.Hour}).Records > 0 {
			t.Fatal("new records were removed")
		}
		done := s.expire(Expiry{Now: now, MaxBytes: limit})
		if done.UsedBytes > limit || round > 0 && done.UsedBytes < limit*3/4 {
			t.Errorf("round %d leaves %d bytes in use, for a limit of %d", round, done.UsedBytes, limit)
		}
		if _, err := s.writer.Exec("PRAGMA wal_checkpoint(TRUNCATE)"); err != nil {
			t.Fatal(err)
		}
		info, err := os.Stat(s.path)
		if err != nil {
			t.Fatal(err)
		}
		sizes = append(sizes, info.Size())
	}
	if sizes[7] > sizes[2]*21/20 {
		t.Errorf("the file keeps growing: %v", sizes)
	}
	count := len(s.startsS(Span{}))
	s.expect(8*batch-count+1, 8*batch, count)
}

func TestRecordsComeOnceAcrossSpansAndPages(t *testing.T) {
	s := newShelf(t)
	s.put(1, 2500, time.Now())
	at := func(ms int64) time.Time { return time.UnixMilli(ms) }
	got := s.startsS(Span{at(1500), at(1600)}, Span{at(1700), at(2100_000)}, Span{at(2400_000), at(2400_000)})
	if len(got) != 2101 || got[2100] != 2400 || len(slices.Compact(got)) != 2101 || !slices.IsSorted(got) {
		t.Errorf("%d records, want 1 to 2100 and 2400", len(got))
	}
}

func TestKeptRecordsGoADayAfterTheirEventIsSkipped(t *testing.T) {
	s, now := newShelf(t), time.Now()
	save(t, s.Store, Message{Received: now, Events: []seis.Event{{ID: "e", Time: time.Unix(2000, 0)}}})
	s.put(2000, 100, now.Add(-2*time.Hour))
	s.expire(Expiry{Now: now, MaxAge: time.Hour})
	review := must[[]Review](t)(s.DueReviews(t.Context(), now, 1))[0]
	review.State = Skipped
	must[int](t)(0, s.SaveReviews(t.Context(), review))
	s.expire(Expiry{Now: now.Add(time.Hour), MaxAge: time.Hour})
	s.expect(2000, 2099, 100)
	s.expire(Expiry{Now: now.Add(25 * time.Hour), MaxAge: time.Hour})
	s.expect(2099, 2099, 1) // the last holds retention's place until another is kept
}

func TestRejectsExpireByAgeAndBySize(t *testing.T) {
	s, now := newShelf(t), time.Now()
	var junk []Message
	for minutes := range 1000 {
		junk = append(junk, Message{Received: now.Add(time.Duration(minutes-1000) * time.Minute), Problem: "junk", Unused: make([]byte, 4000)})
	}
	save(t, s.Store, junk...)
	if done := s.expire(Expiry{Now: now, MaxAge: 900 * time.Minute}); done.Rejects != 100 {
		t.Errorf("%d rejects were too old, want 100", done.Rejects)
	}
	done := s.expire(Expiry{Now: now, MaxBytes: 2 << 20, MinAge: time.Hour})
	left := must[[]Reject](t)(s.Rejects(t.Context(), 0, -1))
	if done.UsedBytes > 2<<20 || len(left) != 400 || left[0].ID != 1000 {
		t.Errorf("%d bytes in use and %d rejects left, want under 2 MiB and the newest 400", done.UsedBytes, len(left))
	}
}
