package daemon

import (
	"context"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"seisd/daemon/internal/health"
	"seisd/daemon/internal/monitor"
	"seisd/internal/store"
)

// healthCollector reads the channels' health and the open alerts when it is scraped.
type healthCollector struct{ watcher *monitor.Monitor }

var (
	alertsDesc       = prometheus.NewDesc("seisd_alerts_open", "Open alerts.", []string{"kind"}, nil)
	alertSizeDesc    = prometheus.NewDesc("seisd_alert_size", "Of each open alert: the clock's error in seconds, or -1 for a reversal.", []string{"channel", "kind"}, nil)
	channelsDesc     = prometheus.NewDesc("seisd_channels", "Channels by status.", []string{"status"}, nil)
	problemDesc      = prometheus.NewDesc("seisd_channel_problem", "1 for each problem that a channel has.", []string{"channel", "problem"}, nil)
	latencyDesc      = prometheus.NewDesc("seisd_channel_latency_seconds", "Age of a channel's newest sample.", []string{"channel"}, nil)
	availabilityDesc = prometheus.NewDesc("seisd_channel_availability_ratio", "Share of a channel's recent time that has samples.", []string{"channel"}, nil)
)

func (healthCollector) Describe(descriptions chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{alertsDesc, alertSizeDesc, channelsDesc, problemDesc, latencyDesc, availabilityDesc} {
		descriptions <- description
	}
}

func (c healthCollector) Collect(samples chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	gauge := func(description *prometheus.Desc, value float64, labels ...string) {
		labels[0] = strings.ToValidUTF8(labels[0], "?") // a record's codes may hold any bytes
		samples <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, value, labels...)
	}
	alerts, err := c.watcher.Store.Alerts(ctx, store.AlertQuery{State: store.AlertOpen}, -1)
	if err != nil {
		samples <- prometheus.NewInvalidMetric(alertsDesc, err)
		return
	}
	kinds := map[string]float64{health.ClockStep: 0, health.ClockDrift: 0, health.Reversed: 0}
	for _, alert := range alerts {
		kinds[alert.Kind]++
		gauge(alertSizeDesc, alert.Size, alert.Channel, alert.Kind)
	}
	for kind, count := range kinds {
		gauge(alertsDesc, count, kind)
	}

	channels, err := c.watcher.Channels(ctx, nil, "", -1, time.Now())
	if err != nil {
		samples <- prometheus.NewInvalidMetric(channelsDesc, err)
		return
	}
	statuses := map[string]float64{"ok": 0, "warning": 0, "bad": 0}
	for _, channel := range channels {
		statuses[channel.Status]++
		for _, problem := range channel.Problems {
			gauge(problemDesc, 1, channel.ID, problem)
		}
		if channel.TotalLatency != nil && channel.PercentAvailability != nil {
			gauge(latencyDesc, *channel.TotalLatency, channel.ID)
			gauge(availabilityDesc, *channel.PercentAvailability/100, channel.ID)
		}
	}
	for status, count := range statuses {
		gauge(channelsDesc, count, status)
	}
}
