package store

import (
	"testing"
	"time"

	"seisd/seis"
)

func TestRecordsThatComeDuringTheFirstReviewKeepTheEventDue(t *testing.T) {
	s := newShelf(t)
	save(t, s.Store, Message{Received: noon, Events: []seis.Event{{ID: "e", Time: time.Unix(0, 0)}}})
	for round, wantDue := range []int{1, 0} { // by the second, the span is known and the record lies outside it
		review := must[[]Review](t)(s.DueReviews(t.Context(), noon, 10))[0]
		review.Span = Span{time.Unix(100, 0), time.Unix(200, 0)}
		s.put(150+round*1000, 1, noon)
		must[int](t)(0, s.SaveReviews(t.Context(), review))
		if due := must[[]Review](t)(s.DueReviews(t.Context(), noon, 10)); len(due) != wantDue {
			t.Fatalf("round %d: %d due", round, len(due))
		}
	}
}

func TestARestartReviewsEventsOnlyIfTheSettingsChanged(t *testing.T) {
	s := openTemporary(t)
	save(t, s, Message{Received: noon, Events: []seis.Event{{ID: "e", Time: noon}}})
	for i, start := range []struct {
		settings string
		wantDue  int
	}{{"a", 1}, {"a", 0}, {"b", 1}, {"a", 1}} {
		must[int](t)(0, s.ReviewUnprocessed(t.Context(), start.settings))
		due := must[[]Review](t)(s.DueReviews(t.Context(), noon, 10))
		if must[int](t)(0, s.SaveReviews(t.Context(), due...)); len(due) != start.wantDue {
			t.Errorf("start %d: %d due", i, len(due))
		}
	}
}
