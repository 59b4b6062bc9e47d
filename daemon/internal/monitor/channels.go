package monitor

import (
	"context"
	"slices"
	"time"

	"seisd/daemon/internal/health"
	"seisd/internal/store"
	"seisd/internal/tally"
	"seisd/seis"
)

// A Channel is a stored channel with the health of its recent data.
type Channel struct {
	store.Channel
	LatitudeDeg  *float64   `json:"latitude_deg"`
	LongitudeDeg *float64   `json:"longitude_deg"`
	Status       string     `json:"status" enum:"ok,warning,bad"`
	Problems     []string   `json:"problems"`
	RecentStart  *time.Time `json:"recent_start" doc:"The figures are of the time from here to end."`
	health.Figures
	TotalLatency    *float64 `json:"total_latency" doc:"Age of the newest sample, s."`
	MisdatedRecords int64    `json:"misdated_records" doc:"Those left out of all figures, as they are dated ahead."`
}

// A recent is what a channel's newest days hold.
type recent struct {
	health.Recent
	strays int64 // records dated long after it
}

// recents returns those of the channels that have any.
func (m *Monitor) recents(ctx context.Context, channels store.ChannelRange) (map[string]*recent, error) {
	days, err := m.Store.NewestDays(ctx, channels)
	found := make(map[string]*recent)
	for len(days) > 0 {
		count := 1
		for count < len(days) && days[count].ID == days[0].ID {
			count++
		}
		found[days[0].ID], days = recentOf(days[:count]), days[count:]
	}
	return found, err
}

func recentOf(days []store.ChannelDay) *recent {
	_, end := health.WithoutStrays(len(days), func(i int) (int64, int64) { return days[i].Number, days[i].Records })
	r := new(recent)
	for i, day := range days {
		if i >= end {
			r.strays += day.Records
		} else if day.Number >= days[end-1].Number-1 {
			r.Extend(day.Day)
		}
	}
	r.From = r.First()
	return r
}

// newest is when the array's newest believable data end. It is zero if there are none.
func newest(recents map[string]*recent) (latest time.Time) {
	for _, r := range recents {
		if end := time.Unix(0, r.Last()).UTC(); end.After(latest) {
			latest = end
		}
	}
	return latest
}

// arrayNewest is the newest of all channels. It may be a second old, as finding it reads them all.
func (m *Monitor) arrayNewest(ctx context.Context, now time.Time) (time.Time, error) {
	if known := m.knownNewest.Load(); known != nil && now.Sub(known.asOf).Abs() < time.Second {
		return known.newest, nil
	}
	recents, err := m.recents(ctx, store.ChannelRange{})
	if err != nil {
		return time.Time{}, err
	}
	m.knownNewest.Store(&knownNewest{newest(recents), now})
	return newest(recents), nil
}

type knownNewest struct{ newest, asOf time.Time }

// Channels lists those whose id matches a pattern and sorts after the given one.
// A negative limit is none.
func (m *Monitor) Channels(ctx context.Context, patterns []string, after string, limit int, now time.Time) ([]Channel, error) {
	stored, err := m.Store.Channels(ctx, patterns, after, limit)
	if err != nil || len(stored) == 0 {
		return []Channel{}, err
	}
	page := store.ChannelRange{Patterns: patterns, After: after, Last: stored[len(stored)-1].ID}
	recents, err := m.recents(ctx, page)
	if err != nil {
		return nil, err
	}
	arrayNewest := newest(recents)
	if len(patterns) > 0 || after != "" || len(stored) == limit {
		if arrayNewest, err = m.arrayNewest(ctx, now); err != nil {
			return nil, err
		}
	}
	pasts, err := m.pasts(ctx, page)
	if err != nil {
		return nil, err
	}
	channels := make([]Channel, len(stored))
	for i, c := range stored {
		channels[i] = m.judge(c, recents[c.ID], pasts[c.ID], arrayNewest, now)
	}
	if err := m.locate(ctx, channels); err != nil {
		return nil, err
	}
	return channels, m.addAlerts(ctx, channels)
}

func (m *Monitor) pasts(ctx context.Context, channels store.ChannelRange) (map[string]store.ChannelPast, error) {
	list, err := m.Store.ChannelPasts(ctx, channels)
	pasts := make(map[string]store.ChannelPast, len(list))
	for _, past := range list {
		pasts[past.ID] = past
	}
	return pasts, err
}

func (m *Monitor) judge(stored store.Channel, r *recent, past store.ChannelPast, arrayNewest, now time.Time) Channel {
	c := Channel{Channel: stored, MisdatedRecords: past.Misdated}
	if r == nil {
		c.Problems = []string{health.Misdated}
		return c
	}
	if firstDay := tally.DayOf(r.Last()-1) - 1; past.FirstDay != nil && *past.FirstDay < firstDay {
		r.From = firstDay * tally.DayLength
	}
	c.RecentStart, c.End = new(time.Unix(0, r.From).UTC()), time.Unix(0, r.Last()).UTC()
	c.Figures, c.MisdatedRecords = r.Figures(now), c.MisdatedRecords+r.strays
	c.TotalLatency = new(now.Sub(c.End.Add(-2 * time.Duration(r.HalfSample))).Seconds())
	c.Problems = r.Problems(c.Codes.Channel, m.Limits, arrayNewest, now)
	return c
}

// locate takes the position at the newest sample.
func (m *Monitor) locate(ctx context.Context, channels []Channel) error {
	epochs, err := m.Store.Stations(ctx, store.Span{})
	inventory := seis.NewInventory(epochs)
	for i := range channels {
		c := &channels[i]
		if epoch, found := inventory.Find(c.Codes, c.End.Add(-time.Microsecond)); found {
			c.LatitudeDeg, c.LongitudeDeg = &epoch.LatitudeDeg, &epoch.LongitudeDeg
		}
	}
	return err
}

// addAlerts adds the open ones to the problems, and sets the status.
func (m *Monitor) addAlerts(ctx context.Context, channels []Channel) error {
	alerts, err := m.Store.Alerts(ctx, store.AlertQuery{State: store.AlertOpen}, -1)
	kinds := make(map[string][]string)
	for _, alert := range alerts {
		kinds[alert.Channel] = append(kinds[alert.Channel], alert.Kind)
	}
	for i := range channels {
		c := &channels[i]
		c.Problems = append(c.Problems, slices.Compact(slices.Sorted(slices.Values(kinds[c.ID])))...)
		c.Status = health.Status(c.Problems)
	}
	return err
}
