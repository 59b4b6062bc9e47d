package daemon

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// measureReadiness lets an alert rule see what /readyz says.
func (d *Daemon) measureReadiness(context.Context) error {
	return d.metrics.registry.Register(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "seisd_ready", Help: "1 if /readyz succeeds, else 0."}, func() float64 {
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		if d.ready(ctx) != nil {
			return 0
		}
		return 1
	}))
}
