package daemon

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"time"

	"seisd/daemon/internal/health"
	"seisd/daemon/internal/monitor"
	"seisd/internal/analysis"
	"seisd/internal/store"
	"seisd/seis"
)

// HealthSettings say when a channel has a problem.
type HealthSettings struct {
	LateS            float64 `toml:"late_s" group:"Health" env:"SEISD_LATE_S" default:"600" help:"A channel is late when its newest sample is this much older than one record lasts."`
	MinAvailability  float64 `toml:"min_availability" group:"Health" env:"SEISD_MIN_AVAILABILITY" default:"99" help:"A channel has gaps when its last hour of data is less complete, percent."`
	MinTimingQuality float64 `toml:"min_timing_quality" group:"Health" env:"SEISD_MIN_TIMING_QUALITY" default:"50" help:"A channel has poor timing when its records report less, percent."`
	MinClockErrorS   float64 `toml:"min_clock_error_s" group:"Health" env:"SEISD_MIN_CLOCK_ERROR_S" default:"0.25" help:"A smaller change in a channel's delays raises no alert."`
}

func (s HealthSettings) check() error {
	for _, setting := range []struct {
		key           string
		value, utmost float64
	}{
		{"late_s", s.LateS, 1e9},
		{"min_availability", s.MinAvailability, 100},
		{"min_timing_quality", s.MinTimingQuality, 100},
		{"min_clock_error_s", s.MinClockErrorS, 3600},
	} {
		if !(setting.value >= 0 && setting.value <= setting.utmost) {
			return &analysis.ParamError{Field: setting.key, Problem: fmt.Sprintf("is not from 0 to %.0f", setting.utmost)}
		}
	}
	return nil
}

// watchHealth adds the monitor of channels and delays.
func (d *Daemon) watchHealth(context.Context) error {
	settings := d.config.HealthSettings
	if err := settings.check(); err != nil {
		return err
	}
	watcher := &monitor.Monitor{Store: d.database, Bands: d.bands, Log: d.log, MinClockErrorS: settings.MinClockErrorS, Announce: d.announceAlert,
		Limits: health.Limits{Late: seis.Seconds(settings.LateS), MinAvailability: settings.MinAvailability, MinTimingQuality: settings.MinTimingQuality}}
	d.api.Monitor, d.services = watcher, append(d.services, watcher.Run)
	onEnded := d.jobs.OnEnded
	d.jobs.OnEnded = func(job store.Job) {
		if onEnded(job); job.Event != nil {
			watcher.Wake()
		}
	}
	return d.metrics.registry.Register(healthCollector{watcher})
}

var unsafeInSubject = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// announceAlert logs an alert and publishes it on PREFIX.alert.KIND.NET.STA.LOC.CHA.
func (d *Daemon) announceAlert(alert store.Alert) error {
	subject := d.config.Prefix + ".alert." + strings.ReplaceAll(alert.Kind, " ", "-")
	for code := range strings.SplitSeq(alert.Channel, ".") {
		subject += "." + cmp.Or(unsafeInSubject.ReplaceAllString(code, "_"), "--")
	}
	notice, err := json.Marshal(alert)
	if err != nil {
		return err
	}
	if !d.nats.IsConnected() {
		return errors.New("not connected to NATS")
	}
	level := slog.LevelInfo
	if alert.State == store.AlertOpen {
		level = slog.LevelWarn
	}
	d.log.Log(context.Background(), level, "alert "+alert.State, "alert", alert.ID, "message", alert.Message)
	if err := d.nats.Publish(subject, notice); err != nil {
		return err
	}
	return d.nats.FlushTimeout(2 * time.Second)
}
