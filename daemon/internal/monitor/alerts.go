package monitor

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"seisd/daemon/internal/events"
	"seisd/daemon/internal/health"
	"seisd/internal/store"
	"seisd/seis"
)

// updateAlerts makes the stored alerts those of the faults. An alert keeps its
// id while its fault is revised. One whose fault has gone is kept if a correction
// explains that, and is otherwise withdrawn.
func (m *Monitor) updateAlerts(ctx context.Context, faults []health.Fault) error {
	stored, err := m.Store.Alerts(ctx, store.AlertQuery{}, -1)
	if err != nil {
		return err
	}
	corrections, err := m.Store.Corrections(ctx, 0, -1)
	if err != nil {
		return err
	}
	slices.Reverse(stored)
	slices.SortStableFunc(faults, func(a, b health.Fault) int { return a.Opened.Compare(b.Opened) })

	var changed []store.Alert
	revise := func(old, alert store.Alert) {
		alert.ID, alert.Announced = old.ID, old.Announced && alert.State == old.State && alert.Kind == old.Kind
		if !alert.Announced || !reflect.DeepEqual(alert, old) {
			changed = append(changed, alert)
		}
	}
	for _, fault := range faults {
		var old store.Alert
		if i := accountOf(fault, stored); i >= 0 {
			old = stored[i]
			stored = slices.Delete(stored, i, i+1)
		}
		alert := alertOf(fault)
		// No event will ever close the alert of a channel that is excluded for good.
		if c := concerning(alert, corrections, func(c store.Correction) bool { return c.Kind == store.Exclusion && c.End == nil }); c != nil {
			alert = closedBy(alert, *c)
		}
		revise(old, alert)
	}
	var withdrawn []store.ID
	for _, old := range stored {
		if c := concerning(old, corrections, func(c store.Correction) bool { return c.Touches(old.Since, old.SizeTime) }); c != nil {
			revise(old, closedBy(old, *c))
			continue
		}
		if withdrawn = append(withdrawn, old.ID); old.State == store.AlertOpen {
			old.State, old.Closed, old.Message = store.AlertClosed, new(time.Now().UTC()), old.Message+" Withdrawn: the runs no longer show it."
			if err := m.Announce(old); err != nil {
				return fmt.Errorf("publishing: %w", err)
			}
		}
	}
	if len(changed)+len(withdrawn) == 0 {
		return nil
	}
	return m.saveAndAnnounce(ctx, changed, withdrawn)
}

func (m *Monitor) saveAndAnnounce(ctx context.Context, changed []store.Alert, withdrawn []store.ID) error {
	if err := m.Store.SaveAlerts(ctx, changed, withdrawn); err != nil {
		return err
	}
	news := slices.DeleteFunc(changed, func(a store.Alert) bool { return a.Announced })
	for i := range news {
		if err := m.Announce(news[i]); err != nil {
			return fmt.Errorf("publishing: %w", err)
		}
		news[i].Announced = true
	}
	return m.Store.SaveAlerts(ctx, news, nil)
}

// accountOf returns the index of the alert that told of a fault, or -1.
func accountOf(fault health.Fault, alerts []store.Alert) int {
	return slices.IndexFunc(alerts, func(a store.Alert) bool {
		told := health.Fault{Channel: a.Channel, Kind: a.Kind, Since: a.Since}
		if a.State == store.AlertClosed {
			told.Until = a.SizeTime.Add(1)
		}
		return fault.IsSame(told)
	})
}

// concerning returns the newest correction of the alert's channel that passes a test, or nil.
func concerning(alert store.Alert, corrections []store.Correction, passes func(store.Correction) bool) *store.Correction {
	id, _ := seis.ParseChannelID(alert.Channel) // one with dots in its codes matches only a wildcard
	for _, c := range corrections {
		if passes(c) && events.Concerns(c, id) && (c.Kind == store.Exclusion || alert.Kind != health.Reversed) {
			return &c
		}
	}
	return nil
}

func closedBy(alert store.Alert, c store.Correction) store.Alert {
	if alert.State == store.AlertOpen {
		alert.State, alert.Closed, alert.Message = store.AlertClosed, &c.Created, fmt.Sprintf("%s Closed by correction %d.", alert.Message, c.ID)
	}
	return alert
}

func alertOf(f health.Fault) store.Alert {
	optional := func(at time.Time) *time.Time {
		if at.IsZero() {
			return nil
		}
		return &at
	}
	a := store.Alert{Channel: f.Channel, Kind: f.Kind, State: store.AlertOpen, Since: f.Since, LastGood: optional(f.LastGood), Until: optional(f.Until),
		Opened: f.Opened, Closed: optional(f.Closed), Size: -1, SizeTime: f.Newest, Events: f.Events, Message: messageOf(f)}
	if a.Closed != nil {
		a.State = store.AlertClosed
	}
	if f.Kind != health.Reversed {
		a.Size, a.SizeError = rounded(f.SizeS, 4), new(rounded(f.SizeErrorS, 4))
	}
	if f.Kind == health.ClockDrift {
		a.RateSPerDay = new(rounded(f.RateSPerDay, 7))
	}
	return a
}

func messageOf(f health.Fault) string {
	const minutes = "2006-01-02 15:04"
	direction := "ahead (arrivals are late)"
	if f.SizeS < 0 {
		direction = "behind (arrivals are early)"
	}
	size := fmt.Sprintf("%.2f ± %.2f s %s", math.Abs(f.SizeS), max(f.SizeErrorS, 0.01), direction)
	var text strings.Builder
	switch f.Kind {
	case health.Reversed:
		fmt.Fprintf(&text, "%s: polarity reversed", f.Channel)
	case health.ClockDrift:
		fmt.Fprintf(&text, "%s: clock drifting by %+.3g s a day, to %s,", f.Channel, f.RateSPerDay, size)
	default:
		fmt.Fprintf(&text, "%s: clock %s", f.Channel, size)
	}
	fmt.Fprintf(&text, " in %d events from %s", f.Events, f.Since.Format(minutes))
	if !f.Closed.IsZero() {
		fmt.Fprintf(&text, " to %s", f.Newest.Format(minutes))
	}
	if f.LastGood.IsZero() {
		return text.String() + ", since it first recorded."
	}
	return text.String() + "."
}
