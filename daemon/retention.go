package daemon

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"seisd/daemon/internal/events"
	"seisd/internal/store"
	"seisd/seis"
)

const (
	expiryInterval   = 10 * time.Second
	jobFilesInterval = time.Hour
)

// retain removes records and rejects by their age and by the database's size, until ctx ends.
func (d *Daemon) retain(ctx context.Context) {
	add := promauto.With(d.metrics.registry)
	removed := add.NewCounter(prometheus.CounterOpts{Name: "seisd_expired_records_total", Help: "Records that retention removed."})
	used := add.NewGauge(prometheus.GaugeOpts{Name: "seisd_database_used_bytes", Help: "Size of the database, less its free pages."})
	expiry := store.Expiry{MaxAge: seis.Seconds(d.config.RetainDays * 86400), MaxBytes: int64(d.config.RetainMiB) << 20,
		MinAge: seis.Seconds(d.config.RetainMinS), Reach: events.Reach}
	interval := expiryInterval
	if expiry.MaxAge > 0 {
		interval = max(min(interval, expiry.MaxAge/2), 100*time.Millisecond)
	}
	for wasOver, ticks := false, time.Tick(interval); ; {
		expiry.Now = time.Now()
		expired, err := d.database.Expire(ctx, expiry)
		removed.Add(float64(expired.Records))
		if err == nil {
			used.Set(float64(expired.UsedBytes))
			isOver := expiry.MaxBytes > 0 && expired.UsedBytes > expiry.MaxBytes
			if isOver && !wasOver {
				d.log.Warn("the database exceeds retain_mib, as results, events' windows and new records are kept", "used_mib", expired.UsedBytes>>20)
			}
			wasOver = isOver
		} else if ctx.Err() == nil {
			d.log.Error("cannot remove old records", "error", err)
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

// retainJobFiles removes the figures and the inputs of old jobs, until ctx ends.
func (d *Daemon) retainJobFiles(ctx context.Context) {
	age := seis.Seconds(d.config.RetainJobDays * 86400)
	for ticks := time.Tick(max(min(jobFilesInterval, age/2), 100*time.Millisecond)); ; {
		if _, err := d.database.ExpireJobFiles(ctx, time.Now().Add(-age)); err != nil && ctx.Err() == nil {
			d.log.Error("cannot remove the files of old jobs", "error", err)
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}
