package daemon

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"seisd/internal/analysis"
	"seisd/internal/ingest"
	"seisd/internal/selector"
	"seisd/seis"
)

// FeedConfig holds the settings of the feeds and of retention. All are off unless set.
type FeedConfig struct {
	SeedLink       []string `toml:"seedlink" name:"seedlink" group:"Feeds" env:"SEISD_SEEDLINK" placeholder:"HOST:PORT" help:"SeedLink servers to take records from."`
	Streams        []string `toml:"streams" group:"Feeds" env:"SEISD_STREAMS" placeholder:"NET.STA.LOC.CHA" help:"The channels to ask for, with * and ?. A leading ! excludes."`
	EventService   string   `toml:"event_service" group:"Feeds" env:"SEISD_EVENT_SERVICE" placeholder:"URL" help:"FDSN event service to poll."`
	EventPollS     float64  `toml:"event_poll_s" group:"Feeds" env:"SEISD_EVENT_POLL_S" default:"120" help:"Time between polls for events."`
	EventLookbackS float64  `toml:"event_lookback_s" group:"Feeds" env:"SEISD_EVENT_LOOKBACK_S" default:"604800" help:"How far back each poll looks for new and revised events."`
	StationService string   `toml:"station_service" group:"Feeds" env:"SEISD_STATION_SERVICE" placeholder:"URL" help:"FDSN station service to poll."`
	StationPollS   float64  `toml:"station_poll_s" group:"Feeds" env:"SEISD_STATION_POLL_S" default:"21600" help:"Time between polls for stations."`
	Backfill       []string `toml:"backfill" group:"Feeds" env:"SEISD_BACKFILL" placeholder:"URL|DIR" help:"FDSN dataselect services and SDS folders to fill holes in events' windows from, in order."`
	FeedTimeoutS   float64  `toml:"feed_timeout_s" group:"Feeds" env:"SEISD_FEED_TIMEOUT_S" default:"60" help:"How long a server may stay silent."`
	FeedRetryS     float64  `toml:"feed_retry_s" group:"Feeds" env:"SEISD_FEED_RETRY_S" default:"1" help:"The wait after a failure, doubled with each further one."`

	RetainDays    float64 `toml:"retain_days" group:"Retention" env:"SEISD_RETAIN_DAYS" default:"0" help:"Remove records outside events' windows this long after they arrive. 0 is never."`
	RetainMiB     int     `toml:"retain_mib" name:"retain-mib" group:"Retention" env:"SEISD_RETAIN_MIB" default:"0" help:"Remove the earliest to arrive while the database holds more than this. 0 is no limit."`
	RetainMinS    float64 `toml:"retain_min_s" group:"Retention" env:"SEISD_RETAIN_MIN_S" default:"3600" help:"How long a record outlasts the size limit, so that its event can be announced."`
	RetainJobDays float64 `toml:"retain_job_days" group:"Retention" env:"SEISD_RETAIN_JOB_DAYS" default:"0" help:"Remove a job's figures and uploaded inputs this long after it ends. 0 is never."`
}

// feedSources are the settings' addresses, read.
type feedSources struct {
	servers  []ingest.SeedLinkServer
	events   ingest.EventService
	stations ingest.StationService
	archives []ingest.Archive
}

func (c *FeedConfig) checkNumbers() error {
	const centuryS = 100 * 365 * 86400
	for _, setting := range []struct {
		key                string
		value, least, most float64
	}{
		{"event_poll_s", c.EventPollS, 0.01, centuryS},
		{"event_lookback_s", c.EventLookbackS, 1, centuryS},
		{"station_poll_s", c.StationPollS, 0.01, centuryS},
		{"feed_timeout_s", c.FeedTimeoutS, 0.01, 86400},
		{"feed_retry_s", c.FeedRetryS, 0.01, 3600},
		{"retain_days", c.RetainDays, 0, centuryS / 86400},
		{"retain_job_days", c.RetainJobDays, 0, centuryS / 86400},
		{"retain_mib", float64(c.RetainMiB), 0, 1 << 30},
		{"retain_min_s", c.RetainMinS, 0, centuryS},
	} {
		if !(setting.value >= setting.least && setting.value <= setting.most) {
			return &analysis.ParamError{Field: setting.key, Problem: fmt.Sprintf("is not from %g to %.0f", setting.least, setting.most)}
		}
	}
	return nil
}

func (c *FeedConfig) sources(minMagnitude float64) (sources feedSources, err error) {
	wrong := func(key string, err error) (feedSources, error) {
		return feedSources{}, &analysis.ParamError{Field: key, Problem: err.Error()}
	}
	if _, err := selector.Parse(c.Streams); err != nil {
		return wrong("streams", err)
	}
	for _, address := range c.SeedLink {
		server, err := ingest.ParseSeedLink(address, c.Streams)
		if err != nil {
			return wrong("seedlink", err)
		}
		if slices.ContainsFunc(sources.servers, func(s ingest.SeedLinkServer) bool { return s.Address() == server.Address() }) {
			return wrong("seedlink", fmt.Errorf("%s is listed twice", server.Address()))
		}
		sources.servers = append(sources.servers, server)
	}
	if c.EventService != "" {
		if sources.events, err = ingest.ParseEventService(c.EventService, minMagnitude); err != nil {
			return wrong("event_service", err)
		}
	}
	if c.StationService != "" {
		if sources.stations, err = ingest.ParseStationService(c.StationService, c.Streams, sources.servers); err != nil {
			return wrong("station_service", err)
		}
	}
	for _, address := range c.Backfill {
		archive, err := ingest.ParseArchive(address)
		if err != nil {
			return wrong("backfill", err)
		}
		sources.archives = append(sources.archives, archive)
	}
	return sources, c.checkNumbers()
}

// wireFeeds adds a service for each feed that is configured, and one for retention.
func (d *Daemon) wireFeeds(context.Context) error {
	c := d.config.FeedConfig
	sources, err := c.sources(d.config.MinMagnitude)
	if err != nil {
		return err
	}
	feeds := &ingest.Feeds{Publisher: ingest.Publisher{JetStream: d.consumer.JetStream, Prefix: d.config.Prefix}, Store: d.database, Log: d.log,
		Timeout: seis.Seconds(c.FeedTimeoutS), Retry: seis.Seconds(c.FeedRetryS), OnResult: feedCounter(d.metrics.registry)}
	add := func(configured bool, service func(context.Context)) {
		if configured {
			d.services = append(d.services, service)
		}
	}
	for _, server := range sources.servers {
		add(true, func(ctx context.Context) { feeds.SeedLink(ctx, server) })
	}
	add(c.EventService != "", func(ctx context.Context) {
		feeds.PollEvents(ctx, sources.events, seis.Seconds(c.EventPollS), seis.Seconds(c.EventLookbackS))
	})
	add(c.StationService != "", func(ctx context.Context) { feeds.PollStations(ctx, sources.stations, seis.Seconds(c.StationPollS)) })
	d.scheduler.Backfills = len(sources.archives) > 0
	add(d.scheduler.Backfills, func(ctx context.Context) { feeds.Backfill(ctx, sources.archives, d.scheduler.Holes) })
	add(c.RetainDays > 0 || c.RetainMiB > 0, d.retain)
	add(c.RetainJobDays > 0, d.retainJobFiles)
	return nil
}

func feedCounter(registry prometheus.Registerer) func(feed, source string, published int, err error) {
	add, labels := promauto.With(registry), []string{"feed", "source"}
	up := add.NewGaugeVec(prometheus.GaugeOpts{Name: "seisd_feed_up", Help: "1 if the feed's last step succeeded, else 0."}, labels)
	success := add.NewGaugeVec(prometheus.GaugeOpts{Name: "seisd_feed_last_success_timestamp_seconds", Help: "When a step of the feed last succeeded."}, labels)
	total := add.NewCounterVec(prometheus.CounterOpts{Name: "seisd_feed_published_total", Help: "Records, events or epochs that JetStream acknowledged."}, labels)
	failures := add.NewCounterVec(prometheus.CounterOpts{Name: "seisd_feed_failures_total", Help: "Failed requests and broken connections."}, labels)
	return func(feed, source string, published int, err error) {
		total.WithLabelValues(feed, source).Add(float64(published))
		if failed := failures.WithLabelValues(feed, source); err != nil {
			failed.Inc()
			up.WithLabelValues(feed, source).Set(0)
			return
		}
		up.WithLabelValues(feed, source).Set(1)
		success.WithLabelValues(feed, source).Set(float64(time.Now().Unix()))
	}
}
