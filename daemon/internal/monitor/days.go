package monitor

import (
	"context"
	"math"
	"time"

	"seisd/daemon/internal/health"
	"seisd/internal/store"
	"seisd/internal/tally"
)

// A Day holds a channel's figures for one UTC day.
type Day struct {
	Day     string `json:"day" format:"date"`
	Records int64  `json:"records" doc:"That start in the day, whether or not they are still stored."`
	Samples int64  `json:"samples"`
	health.Figures

	Start time.Time `json:"-"`
}

// dayOf also takes times beyond the reach of nanoseconds.
func dayOf(at time.Time) int64 { return int64(math.Floor(float64(at.Unix()) / 86400)) }

func startOf(day int64) time.Time { return time.Unix(day*86400, 0).UTC() }

// Days lists a channel's days that touch a span, newest first, from its first
// with data to its newest and with the empty ones between.
func (m *Monitor) Days(ctx context.Context, id string, span store.Span, limit int, now time.Time) ([]Day, error) {
	covers, err := m.Store.DayCovers(ctx, store.ChannelRange{Patterns: []string{id}}, math.MinInt64, math.MaxInt64)
	if err != nil || len(covers) == 0 {
		return []Day{}, err
	}
	from, end := health.WithoutStrays(len(covers), func(i int) (int64, int64) { return covers[i].Day, covers[i].Records })
	oldestDay, newestDay := covers[from].Day, covers[end-1].Day
	first, last := oldestDay, newestDay
	if !span.End.IsZero() {
		last = min(last, dayOf(span.End))
	}
	first = max(first, dayOf(span.Start), last-int64(limit)+1)

	tallies := make(map[int64]tally.Day)
	for _, days := range [][2]int64{{first, last}, {oldestDay, oldestDay}, {newestDay, newestDay}} {
		stored, err := m.Store.Days(ctx, id, days[0], days[1])
		if err != nil {
			return nil, err
		}
		for _, day := range stored {
			tallies[day.Number] = day.Day
		}
	}
	oldest, newest := time.Unix(0, tallies[oldestDay].First()), time.Unix(0, tallies[newestDay].Last())
	days := []Day{}
	for number := last; number >= first; number-- {
		day, start := tallies[number], startOf(number)
		days = append(days, Day{start.Format(time.DateOnly), day.Records, day.Count, health.DayFigures(&day, number, oldest, newest, now), start})
	}
	return days, nil
}

// An Availability is one channel's row of the timeline.
type Availability struct {
	ID                  string     `json:"id"`
	PercentAvailability []*float64 `json:"percent_availability" doc:"One for each day. Null before the channel's first data, and for days to come."`
}

// DefaultDays is the length of a timeline that is not given both ends.
const DefaultDays = 30

// TimelineSpan fills in the ends that are zero, and moves both to the start of their days.
func (m *Monitor) TimelineSpan(ctx context.Context, span store.Span, now time.Time) (store.Span, error) {
	if span.End.IsZero() {
		recents, err := m.recents(ctx, store.ChannelRange{})
		if err != nil {
			return span, err
		}
		if span.End = newest(recents).Add(-1); len(recents) == 0 || span.End.After(now) {
			span.End = now
		}
		if span.Start.After(span.End) {
			span.End = span.Start
		}
	}
	if span.Start.IsZero() {
		span.Start = span.End.AddDate(0, 0, 1-DefaultDays)
	}
	return store.Span{Start: startOf(dayOf(span.Start)), End: startOf(dayOf(span.End))}, nil
}

// Timeline returns the availability of a page of channels on each day that a span touches.
func (m *Monitor) Timeline(ctx context.Context, patterns []string, after string, limit int, span store.Span, now time.Time) ([]Availability, error) {
	channels, err := m.Store.Channels(ctx, patterns, after, limit)
	if err != nil || len(channels) == 0 {
		return []Availability{}, err
	}
	page := store.ChannelRange{Patterns: patterns, After: after, Last: channels[len(channels)-1].ID}
	first, last := dayOf(span.Start), dayOf(span.End)
	covers, err := m.Store.DayCovers(ctx, page, first, last)
	if err != nil {
		return nil, err
	}
	pasts, err := m.pasts(ctx, page)
	if err != nil {
		return nil, err
	}
	rows, byID := make([]Availability, len(channels)), make(map[string][]*float64)
	for i, c := range channels {
		rows[i] = Availability{c.ID, make([]*float64, last-first+1)}
		byID[c.ID] = rows[i].PercentAvailability
		if began := pasts[c.ID].FirstDay; began != nil {
			for day := max(first, *began); day <= min(last, dayOf(now)); day++ {
				byID[c.ID][day-first] = health.Availability(0, day, now)
			}
		}
	}
	for _, cover := range covers {
		if row := byID[cover.ID]; row != nil { // else the channel is newer than the page
			row[cover.Day-first] = health.Availability(cover.Covered, cover.Day, now)
		}
	}
	return rows, nil
}
