package daemon

import (
	"context"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"seisd/internal/disk"
)

const (
	// growthInterval is long enough that one upload does not look like a trend.
	growthInterval = time.Hour
	// fillWarning is how long before the disk is full the log begins to say so.
	fillWarning = 7 * 24 * time.Hour
)

// watchStore reports the database's damage and growth. It comes after all steps that set the scheduler up.
func (d *Daemon) watchStore(ctx context.Context) error {
	add := promauto.With(d.metrics.registry)
	damaged := add.NewGauge(prometheus.GaugeOpts{Name: "seisd_database_damaged", Help: "1 once the database is known to be damaged."})
	d.database.OnDamage(func(err error) {
		damaged.Set(1)
		d.log.Error("the database is damaged", "error", err)
	})
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "seisd_database_bytes", Help: "Size of the database's file."}, func() float64 {
		database, _ := d.database.FileBytes()
		return float64(database)
	})
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "seisd_database_wal_bytes", Help: "Size of the database's write-ahead log."}, func() float64 {
		_, log := d.database.FileBytes()
		return float64(log)
	})
	d.services = append(d.services, d.watchGrowth)
	return d.scheduler.Resume(ctx)
}

func (d *Daemon) watchGrowth(ctx context.Context) {
	for {
		before, _ := d.database.FileBytes()
		select {
		case <-time.After(growthInterval):
		case <-ctx.Done():
			return
		}
		after, _ := d.database.FileBytes()
		if free, err := disk.Free(d.config.Data); err == nil {
			warnOfFilling(d.log, after-before, free)
		}
	}
}

// warnOfFilling takes the growth in one growthInterval.
func warnOfFilling(log *slog.Logger, grownBytes, freeBytes int64) {
	if grownBytes <= 0 {
		return
	}
	if hours := growthInterval.Hours() * float64(freeBytes) / float64(grownBytes); hours < fillWarning.Hours() {
		log.Warn("at the last hour's rate the disk will be full within a week; set retain_days or retain_mib, or make room",
			"hours_left", int(hours), "grown_mib", grownBytes>>20, "free_mib", freeBytes>>20)
	}
}
