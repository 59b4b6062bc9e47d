package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"seisd/internal/analysis"
	"seisd/internal/disk"
)

const (
	diskInterval = 250 * time.Millisecond
	// leastRoom is what the embedded server needs to open its streams, whatever the setting.
	leastRoom = 1 << 20
	// storeFailedCode is JetStream's for a message that a stream could not take.
	storeFailedCode = 10077
)

// DiskSettings keep the daemon from filling its disk to the last byte.
type DiskSettings struct {
	MinFreeMiB int `toml:"min_free_mib" name:"min-free-mib" group:"Retention" env:"SEISD_MIN_FREE_MIB" default:"256" help:"Refuse data while the data folder's disk has less room."`
}

// A diskGuard stops the intake of data while the disk is nearly full, and starts it again.
type diskGuard struct {
	*Daemon
	shortage  atomic.Pointer[error] // nil while there is room
	freeBytes prometheus.Gauge
	full      prometheus.Gauge
	refusals  []*nats.Subscription
}

// checkDisk comes before the embedded server starts, which may drop a stream that it cannot write.
func (d *Daemon) checkDisk(context.Context) error {
	if d.config.MinFreeMiB < 0 || d.config.MinFreeMiB > 1<<24 {
		return &analysis.ParamError{Field: "min_free_mib", Problem: "is not from 0 to 16777216"}
	}
	add := promauto.With(d.metrics.registry)
	d.disk = &diskGuard{Daemon: d,
		freeBytes: add.NewGauge(prometheus.GaugeOpts{Name: "seisd_disk_free_bytes", Help: "Free space on the data folder's disk."}),
		full:      add.NewGauge(prometheus.GaugeOpts{Name: "seisd_disk_full", Help: "1 while data are refused for lack of room."}),
	}
	d.services = append(d.services, d.disk.watch)
	if free, err := disk.Free(d.config.Data); err == nil && free < leastRoom {
		return fmt.Errorf("the disk of %s is full: make room, and start again", d.config.Data)
	}
	return nil
}

// trouble returns why data are refused, or nil.
func (g *diskGuard) trouble() error {
	if shortage := g.shortage.Load(); shortage != nil {
		return *shortage
	}
	return nil
}

func (g *diskGuard) watch(ctx context.Context) {
	for ticks := time.Tick(diskInterval); ; {
		if err := g.adjust(ctx); err != nil && ctx.Err() == nil {
			select {
			case g.fatal <- err:
			default:
			}
			return
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

// adjust fails only if the embedded server does not come back.
func (g *diskGuard) adjust(ctx context.Context) error {
	before, shortage := g.trouble(), g.measure(ctx)
	if shortage != nil {
		g.shortage.Store(&shortage)
		g.full.Set(1)
		if before == nil {
			g.log.Error("data are refused until there is room", "error", shortage)
		}
	}
	if err := g.adjustBroker(ctx, shortage == nil); err != nil {
		return err
	}
	if shortage == nil && before != nil {
		g.shortage.Store(nil)
		g.full.Set(0)
		g.log.Info("the disk has room again")
	}
	return nil
}

// measure counts the database's free pages as room, since retention frees those
// and the file does not shrink. The stream and the write-ahead log cannot use them,
// so a quarter of the reserve must be free on the disk itself.
func (g *diskGuard) measure(ctx context.Context) error {
	free, err := disk.Free(g.config.Data)
	if err != nil {
		return nil //nolint:nilerr // a file system that does not tell is no reason to refuse data
	}
	g.freeBytes.Set(float64(free))
	reserve := max(int64(g.config.MinFreeMiB)<<20, leastRoom)
	resumeAt := reserve + reserve/4 // lest the first message stop it again
	if g.trouble() != nil {
		reserve = resumeAt
	}
	if free >= reserve {
		return nil
	}
	if reusable, err := g.database.ReusableBytes(ctx); err == nil && free+reusable >= reserve && free >= max(reserve/4, leastRoom) {
		return nil
	}
	return fmt.Errorf("the disk is full: seisd takes data again when its folder has %d MiB free", (resumeAt+1<<20-1)>>20)
}

// adjustBroker runs the embedded server with JetStream only while there is room.
// An outside server has a disk of its own, where data wait for the consumer.
func (g *diskGuard) adjustBroker(ctx context.Context, hasRoom bool) error {
	if g.broker == nil {
		return nil
	}
	if g.broker.hasJetStream() == hasRoom {
		if !hasRoom {
			return nil
		}
		failure := g.broker.writeFailure()
		if failure == nil {
			return nil
		}
		g.log.Warn("restarting the embedded NATS server", "error", failure)
	}
	for _, refusal := range g.refusals {
		_ = refusal.Unsubscribe() // it ends with the server anyway
	}
	g.refusals = nil
	if err := g.broker.restart(ctx, hasRoom); err != nil {
		return err
	}
	_ = g.nats.ForceReconnect() // else it does so within seconds
	if hasRoom {
		return nil
	}
	return g.refusePublishers()
}

// refusePublishers answers in JetStream's place, so that publishers learn the cause.
func (g *diskGuard) refusePublishers() error {
	answer, err := json.Marshal(map[string]jetstream.APIError{"error": {
		Code: http.StatusServiceUnavailable, ErrorCode: storeFailedCode, Description: g.trouble().Error()}})
	for _, subject := range []string{"waveform", "waveform.>", "station", "event", "dispersion.>"} {
		refusal, failure := g.nats.Subscribe(g.config.Prefix+"."+subject, func(msg *nats.Msg) {
			_ = msg.Respond(answer) // a plain publish asks for no answer
		})
		g.refusals, err = append(g.refusals, refusal), errors.Join(err, failure)
	}
	return err
}
