package httpapi

import (
	"math"
	"path/filepath"
	"testing"
	"time"

	"seisd/daemon/internal/health"
	"seisd/internal/store"
)

func TestACorrectionFromADriftAlertFollowsTheDrift(t *testing.T) {
	database, err := store.Open(t.Context(), filepath.Join(t.TempDir(), "test.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer database.Close()
	since := time.Date(2020, 1, 1, 0, 0, 0, 123456000, time.UTC)
	day := func(n int) time.Time { return since.AddDate(0, 0, n) }
	alerts := []store.Alert{{Channel: "XX.A..BHZ", Kind: health.ClockDrift, Since: since, Opened: day(5), Until: new(day(21)), Closed: new(day(23)),
		Size: -2.1, SizeTime: day(20), RateSPerDay: new(-0.1)}}
	if err := database.SaveAlerts(t.Context(), alerts, nil); err != nil {
		t.Fatal(err)
	}
	asked := newCorrection{Alert: alerts[0].ID}
	if err := (&Server{Store: database}).fillFromAlert(t.Context(), &asked); err != nil {
		t.Fatal(err)
	}
	c, err := asked.checked()
	if err != nil || !c.Touches(since, since) || c.Touches(day(21), day(21)) || !(math.Abs(c.ClockErrorAt(day(10))+1.1) < 1e-9) {
		t.Errorf("%+v (%v), want -1.1 s on day 10, from day 0 up to day 21", c, err)
	}
}
