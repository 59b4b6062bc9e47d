package httpapi

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"seisd/daemon/internal/monitor"
	"seisd/internal/store"
	"seisd/seis"
)

// The largest timeline of one request.
const (
	maxTimelineDays  = 3660
	maxTimelineCells = 2_000_000
)

func (s *Server) addChannelRoutes() {
	route(s, get("/v1/channels", "listChannels", "List the channels, with the health of their recent data"), s.listChannels)
	route(s, get("/v1/channels/{id}", "getChannel", "One channel"), func(ctx context.Context, in *ChannelPath) (*reply[monitor.Channel], error) {
		id, err := s.channelID(ctx, *in)
		if err != nil {
			return nil, err
		}
		channels, err := s.Monitor.Channels(ctx, []string{id}, "", 1, time.Now())
		if err != nil || len(channels) == 0 {
			return nil, orMissing(cmp.Or(err, store.ErrNotFound), "channel %q", in.ID)
		}
		return &reply[monitor.Channel]{channels[0]}, nil
	})
	route(s, get("/v1/channels/{id}/days", "listChannelDays", "List a channel's health by UTC day, newest first"), s.listDays)
	route(s, get("/v1/channels/{id}/residuals", "listResiduals", "List a channel's delays less its station terms, newest event first"), s.listResiduals)
	route(s, get("/v1/availability", "listAvailability", "List the channels' availability by UTC day"), s.listAvailability)
	route(s, get("/v1/alerts", "listAlerts", "List the faults that the delays show, the last opened first"), s.listAlerts)
}

// A ChannelPath names a channel.
type ChannelPath struct {
	ID string `path:"id" doc:"NET.STA.LOC.CHA"`
}

// channelID returns the id under which the channel is stored.
func (s *Server) channelID(ctx context.Context, path ChannelPath) (string, error) {
	id := path.ID
	if codes, err := seis.ParseChannelID(id); err == nil {
		id = codes.String()
	}
	channels, err := s.Store.Channels(ctx, []string{id}, "", 1)
	if err == nil && (len(channels) == 0 || strings.ContainsAny(id, "*?")) {
		err = store.ErrNotFound
	}
	return id, orMissing(err, "channel %q", path.ID)
}

// A ChannelFilter chooses channels.
type ChannelFilter struct {
	Channel []string `query:"channel" maxItems:"500" doc:"NET.STA.LOC.CHA, with * and ?."`
}

// A DayFilter chooses UTC days.
type DayFilter struct {
	Start string `query:"start" doc:"The first day, or a time in it."`
	End   string `query:"end" doc:"The last day, or a time in it."`
}

func (d DayFilter) span() (store.Span, error) {
	filter := filterReader{location: "query."}
	span := filter.span(d.Start, d.End)
	return span, filter.err
}

type channelList struct {
	Channels []monitor.Channel `json:"channels"`
	More
}

func (s *Server) listChannels(ctx context.Context, in *struct {
	ChannelFilter
	Paging
}) (*reply[channelList], error) {
	channels, err := s.Monitor.Channels(ctx, in.Channel, in.after.ID, in.Limit+1, time.Now())
	channels, more := paginate(in.Paging, channels, func(c monitor.Channel) cursor { return cursor{ID: c.ID} })
	return &reply[channelList]{channelList{channels, more}}, err
}

type dayList struct {
	Days []monitor.Day `json:"days"`
	More
}

func (s *Server) listDays(ctx context.Context, in *struct {
	ChannelPath
	DayFilter
	Paging
}) (*reply[dayList], error) {
	id, err := s.channelID(ctx, in.ChannelPath)
	if err != nil {
		return nil, err
	}
	span, err := in.span()
	if err != nil {
		return nil, err
	}
	if !in.after.Time.IsZero() {
		span.End = in.after.Time.AddDate(0, 0, -1)
	}
	days, err := s.Monitor.Days(ctx, id, span, in.Limit+1, time.Now())
	days, more := paginate(in.Paging, days, func(d monitor.Day) cursor { return cursor{Time: d.Start} })
	return &reply[dayList]{dayList{days, more}}, err
}

type timeline struct {
	Days     []string               `json:"days" doc:"Oldest first. Unless asked otherwise, the 30 up to the newest data."`
	Channels []monitor.Availability `json:"channels"`
	More
}

func (s *Server) listAvailability(ctx context.Context, in *struct {
	ChannelFilter
	DayFilter
	Paging
}) (*reply[timeline], error) {
	span, err := in.span()
	if err != nil {
		return nil, err
	}
	now := time.Now()
	if span, err = s.Monitor.TimelineSpan(ctx, span, now); err != nil {
		return nil, err
	}
	var answer timeline
	for day := span.Start; !day.After(span.End); day = day.AddDate(0, 0, 1) {
		if answer.Days = append(answer.Days, day.Format(time.DateOnly)); len(answer.Days) > maxTimelineDays {
			return nil, invalid("query.start", fmt.Sprintf("is more than %d days before the end", maxTimelineDays))
		}
	}
	in.Limit = min(in.Limit, maxTimelineCells/len(answer.Days))
	rows, err := s.Monitor.Timeline(ctx, in.Channel, in.after.ID, in.Limit+1, span, now)
	answer.Channels, answer.More = paginate(in.Paging, rows, func(a monitor.Availability) cursor { return cursor{ID: a.ID} })
	return &reply[timeline]{answer}, err
}

type residualList struct {
	Band      store.Band         `json:"band"`
	Residuals []monitor.Residual `json:"residuals"`
	More
}

func (s *Server) listResiduals(ctx context.Context, in *struct {
	ChannelPath
	Band  []float64 `query:"band" doc:"A configured band: low and high corner, Hz. Unless given, the one in which the channel has most delays, or of equals the highest."`
	Start string    `query:"start" doc:"Earliest origin time; UTC unless it has a zone."`
	End   string    `query:"end" doc:"Latest origin time."`
	Paging
}) (*reply[residualList], error) {
	id, err := s.channelID(ctx, in.ChannelPath)
	if err != nil {
		return nil, err
	}
	filter := filterReader{location: "query."}
	band, span := filter.band(in.Band, s.Monitor.BestBand(id)), filter.span(in.Start, in.End)
	if configured, _ := s.Bands.Phases(); !slices.Contains(configured, band) {
		filter.fail("band", "is not a configured band, and only those have residuals")
	}
	if filter.err != nil {
		return nil, filter.err
	}
	residuals, err := s.Monitor.Residuals(ctx, id, band, span, store.NewestRun{EventTime: in.after.Time, Run: in.after.Number}, in.Limit+1)
	residuals, more := paginate(in.Paging, residuals, func(r monitor.Residual) cursor { return cursor{Time: r.EventTime, Number: r.Run} })
	return &reply[residualList]{residualList{band, residuals, more}}, err
}

type alertList struct {
	Alerts []store.Alert `json:"alerts"`
	More
}

func (s *Server) listAlerts(ctx context.Context, in *struct {
	State string `query:"state" enum:"open,closed"`
	ChannelFilter
	Paging
}) (*reply[alertList], error) {
	alerts, err := s.Store.Alerts(ctx, store.AlertQuery{State: in.State, Channels: in.Channel, AfterOpened: in.after.Time, AfterID: in.after.Number}, in.Limit+1)
	alerts, more := paginate(in.Paging, alerts, func(a store.Alert) cursor { return cursor{Time: a.Opened, Number: a.ID} })
	return &reply[alertList]{alertList{alerts, more}}, err
}
