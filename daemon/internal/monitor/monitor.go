// Package monitor applies package health to what the store holds: it describes
// channels, and keeps the alerts in step with the events' runs.
package monitor

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"seisd/daemon/internal/events"
	"seisd/daemon/internal/health"
	"seisd/internal/store"
)

const (
	tick       = 200 * time.Millisecond
	errorDelay = 5 * time.Second
	// patience bounds the wait for queued runs. Part of a backlog, or of a
	// reprocessing, may suggest faults that the whole does not.
	patience = time.Minute
)

// A Monitor watches the array. Set its fields, then call Run.
type Monitor struct {
	Store          *store.Store
	Bands          *events.Bands
	Log            *slog.Logger
	Limits         health.Limits
	MinClockErrorS float64
	// Announce is told of an alert that has opened, closed or changed its kind.
	// After an error it is told again.
	Announce func(store.Alert) error

	knownNewest atomic.Pointer[knownNewest]
	isCurrent   atomic.Bool // nothing has changed since the last review began
	settled     past        // up to some events ago
	present     atomic.Pointer[past]
}

// Wake has the alerts reviewed, as runs or corrections have changed.
func (m *Monitor) Wake() { m.isCurrent.Store(false) }

// Run reviews the alerts at the start and after each Wake, until ctx ends.
func (m *Monitor) Run(ctx context.Context) {
	owedSince := time.Now()
	for delay := time.Duration(0); ; {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return
		}
		if delay = tick; m.isCurrent.Load() {
			owedSince = time.Now()
			continue
		}
		coming, err := m.Store.RunsAreComing(ctx)
		if err == nil && (!coming || time.Since(owedSince) > patience) {
			began := time.Now()
			m.isCurrent.Store(true)
			err = m.Review(ctx)
			owedSince, delay = time.Now(), max(tick, 2*time.Since(began)) // at most a third of a core
		}
		if err != nil && ctx.Err() == nil {
			m.Log.Error("cannot review the alerts", "error", err)
			m.Wake()
			delay = errorDelay
		}
	}
}

// Review brings the residuals and the alerts up to date. It is not safe for concurrent use.
func (m *Monitor) Review(ctx context.Context) error {
	present, err := m.follow(ctx)
	if err != nil {
		return err
	}
	m.present.Store(present)
	return m.updateAlerts(ctx, present.faults())
}
