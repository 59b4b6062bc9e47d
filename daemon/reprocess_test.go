package daemon

import (
	"net/http"
	"testing"

	"seisd/internal/apitest"
	"seisd/internal/store"
)

func TestBulkReprocessingTakesTheEventsThatMatchOrNone(t *testing.T) {
	h := startDaemon(t, func(c *Config) { c.Workers, c.MinMagnitude = 0, 9 })
	first, second := demoData().Events[0].Event, demoData().Events[1].Event
	h.publishStations(demoData().Stations...)
	h.publishTraces(demoData().Events[0].Traces[0], demoData().Events[1].Traces[0])
	h.publishEvents(first, second)
	h.awaitEvent(first.ID, store.Skipped)
	h.awaitEvent(second.ID, store.Skipped)

	for query, status := range map[string]int{"state=skipped&min_depth=2&max_depth=1": 422, "colour=red": 422} {
		if got := h.Do(http.MethodPost, "/v1/reprocess?"+query, ""); got.Status != status {
			t.Errorf("%s: %d %s", query, got.Status, got.Body)
		}
	}
	if got := h.Do(http.MethodPost, "/v1/reprocess?state=skipped", `{"method": "guess"}`); got.Status != 422 {
		t.Errorf("a wrong method: %d %s", got.Status, got.Body)
	}
	type answer struct{ Jobs []struct{ Event string } }
	for query, want := range map[string]int{"": 0, "state=skipped": 2, "state=skipped&event=" + second.ID: 1} {
		got := apitest.Call[answer](h.Client, http.MethodPost, "/v1/reprocess?"+query, "").Jobs
		if len(got) != want || want > 0 && got[0].Event != second.ID {
			t.Errorf("%q queued %v, want %d with the newest first", query, got, want)
		}
	}
	apitest.Call[apitest.Job](h.Client, http.MethodPost, "/v1/jobs", `{"kind": "traveltime", "params": {"depth": 10, "distance": 50}}`)
	cancelled := apitest.Call[answer](h.Client, http.MethodDelete, "/v1/reprocess", "").Jobs
	if left := apitest.Get[answer](h.Client, "/v1/jobs?state=queued").Jobs; len(cancelled) != 3 || len(left) != 1 {
		t.Errorf("%d jobs cancelled and %d left, want 3 and 1", len(cancelled), len(left))
	}
}
