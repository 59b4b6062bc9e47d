// Package daemon wires NATS, the store, the event scheduler, the jobs and the
// HTTP API into one service.
package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"seisd/daemon/internal/events"
	"seisd/daemon/internal/httpapi"
	"seisd/daemon/internal/jobs"
	"seisd/internal/ingest"
	"seisd/internal/logging"
	"seisd/internal/store"
	"seisd/internal/version"
)

// shutdownGrace is how long requests under way may take to finish.
const shutdownGrace = 5 * time.Second

// A Daemon is a running service.
type Daemon struct {
	config      Config
	log         *slog.Logger
	certificate *certificate // nil without TLS
	listener    net.Listener
	database    *store.Store
	disk        *diskGuard
	broker      *broker // nil with an outside server
	nats        *nats.Conn
	natsURL     string
	bands       *events.Bands
	consumer    *ingest.Consumer
	scheduler   *events.Scheduler
	jobs        *jobs.Dispatcher
	api         *httpapi.Server
	services    []func(context.Context) // each runs until its context ends
	metrics     *metrics

	fatal   chan error     // the first failure that it cannot outlast
	closers []func() error // in the order of opening
}

// Start returns once the daemon takes data and requests. It logs to logs. ctx
// bounds the start only: the caller ends the daemon with Close.
func Start(ctx context.Context, config Config, logs io.Writer) (*Daemon, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	bands, err := config.bands()
	if err != nil {
		return nil, err
	}
	log, err := logging.New(logs, config.LogLevel, config.LogFormat)
	if err != nil {
		return nil, err
	}
	d := &Daemon{config: config, bands: bands, log: log, fatal: make(chan error, 1)}
	steps := []func(context.Context) error{
		d.checkAccess,
		d.openStore,
		d.checkDisk,
		d.listen,
		d.openNATS,
		d.wire,
		d.wireDetector,
		d.watchHealth,
		d.wireFeeds,
		d.measureReadiness,
		d.watchStore,
		d.run,
		d.startWorker,
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return nil, errors.Join(err, d.closeAll())
		}
	}
	d.log.Info("ready", "version", version.String(), "http", d.HTTPURL(), "nats", d.natsURL, "data", config.Data)
	return d, nil
}

// HTTPURL is where the API is served.
func (d *Daemon) HTTPURL() string {
	if d.certificate != nil {
		return "https://" + d.listener.Addr().String()
	}
	return "http://" + d.listener.Addr().String()
}

// NATSURL is where publishers connect, without any credentials.
func (d *Daemon) NATSURL() string { return d.natsURL }

// Failed delivers the cause if the daemon can no longer work and should be closed.
func (d *Daemon) Failed() <-chan error { return d.fatal }

// Alive returns an error if the daemon is stuck, such that a restart might help.
// An outage of an outside NATS server is not that.
func (d *Daemon) Alive(ctx context.Context) error {
	if err := d.database.Ping(ctx); !errors.Is(err, store.ErrDamaged) { // it stays up to say so, and to serve what it can
		return err
	}
	return nil
}

// Close stops taking requests and data, queues running jobs again, and closes the files.
func (d *Daemon) Close() error {
	d.log.Info("stopping")
	err := d.closeAll()
	d.log.Info("stopped")
	return err
}

func (d *Daemon) onClose(closer func() error) { d.closers = append(d.closers, closer) }

func (d *Daemon) closeAll() (err error) {
	for _, closer := range slices.Backward(d.closers) {
		err = errors.Join(err, closer())
	}
	d.closers = nil
	return err
}

func (d *Daemon) openStore(ctx context.Context) error {
	if err := os.MkdirAll(d.config.Data, 0o750); err != nil {
		return fmt.Errorf("data folder: %w", err)
	}
	lock := flock.New(filepath.Join(d.config.Data, "lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return fmt.Errorf("data folder: %w", err)
	}
	if !locked {
		return fmt.Errorf("data folder %s is in use by another seisd", d.config.Data)
	}
	d.onClose(lock.Close)
	if d.database, err = store.Open(ctx, filepath.Join(d.config.Data, store.FileName)); err != nil {
		return err
	}
	d.onClose(d.database.Close)
	d.metrics = newMetrics(d.database)
	return nil
}

func (d *Daemon) listen(ctx context.Context) (err error) {
	if d.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", d.config.HTTP); err != nil {
		return fmt.Errorf("%w; choose another address with --http", err)
	}
	if d.certificate != nil {
		d.listener = tls.NewListener(d.listener, d.certificate.serverConfig())
	}
	d.onClose(func() error {
		_ = d.listener.Close() // the HTTP server has closed it, if it came to run
		return nil
	})
	return nil
}

func (d *Daemon) openNATS(ctx context.Context) (err error) {
	if d.config.NATS == "" {
		if d.broker, err = startBroker(ctx, d.config, d.certificate, d.log, d.fatal); err != nil {
			return err
		}
		d.onClose(d.broker.stop)
	}
	if d.nats, err = connect(d.config, d.broker, d.log); err != nil {
		return err
	}
	d.onClose(func() error {
		_ = d.nats.FlushTimeout(time.Second) // an acknowledgement lost here means a harmless redelivery
		d.nats.Close()
		return nil
	})
	if d.natsURL = "nats://" + d.nats.ConnectedAddr(); d.broker != nil {
		d.natsURL = d.broker.clientURL()
	}
	return nil
}

// wire builds the services. Each step may add to the others' hooks, as none runs yet.
func (d *Daemon) wire(ctx context.Context) error {
	stream, err := jetstream.New(d.nats)
	if err != nil {
		return err
	}
	d.jobs = &jobs.Dispatcher{Store: d.database, JetStream: stream, Prefix: d.config.Prefix, Replicas: d.config.Replicas, Log: d.log,
		Patience: workerPatience, OnEnded: d.announce}
	d.scheduler = &events.Scheduler{Store: d.database, Bands: d.bands, Rules: d.config.rules(), Log: d.log, OnQueued: d.jobs.Wake}
	d.jobs.Events = d.scheduler
	d.consumer = &ingest.Consumer{JetStream: stream, Prefix: d.config.Prefix, MaxBytes: int64(d.config.StreamMiB) << 20, Replicas: d.config.Replicas,
		Embedded: d.config.NATS == "", Store: d.database, Log: d.log, CurveJob: inversionJob, Hold: d.disk.trouble,
		OnSaved: func(messages int, saved store.Saved) {
			if d.metrics.countSaved(messages, saved); saved.Curves > 0 {
				d.jobs.Wake()
			}
		}}
	d.api = &httpapi.Server{Store: d.database, Jobs: d.jobs, Bands: d.bands, Log: d.log, Token: d.config.Token, ReadToken: d.config.ReadToken, KnowsHost: d.knowsHost(),
		Ready: d.ready, Metrics: d.metrics.handler, OnResponse: d.metrics.countResponse}
	d.services = append(d.services, d.consumer.Run, d.scheduler.Run, d.jobs.Run)
	return d.consumer.Open(ctx)
}

// run starts the services and HTTP.
func (d *Daemon) run(ctx context.Context) error {
	if err := d.jobs.Open(ctx); err != nil { // here, as it may end jobs, and their hooks are now all set
		return err
	}
	d.keepRunning(ctx, d.services...)
	d.serve(d.api.Handler())
	return nil
}

// keepRunning runs services until Close, which ends them before those started earlier.
func (d *Daemon) keepRunning(ctx context.Context, services ...func(context.Context)) {
	working, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	for _, service := range services {
		running.Go(func() { service(working) })
	}
	d.onClose(func() error {
		stop()
		running.Wait()
		return nil
	})
}

func (d *Daemon) serve(handler http.Handler) {
	web := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 10 * time.Minute, WriteTimeout: 15 * time.Minute,
		IdleTimeout: 2 * time.Minute, ErrorLog: slog.NewLogLogger(d.log.Handler(), slog.LevelWarn)}
	go func() {
		if err := web.Serve(d.listener); !errors.Is(err, http.ErrServerClosed) {
			select {
			case d.fatal <- fmt.Errorf("serving HTTP: %w", err):
			default:
			}
		}
	}()
	d.onClose(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
		defer cancel()
		if web.Shutdown(ctx) != nil {
			d.log.Warn("requests were cut off")
		}
		return web.Close()
	})
}

func (d *Daemon) ready(ctx context.Context) error {
	if err := d.disk.trouble(); err != nil {
		return err
	}
	if !d.nats.IsConnected() {
		return errors.New("not connected to NATS")
	}
	if err := d.consumer.Trouble(); err != nil {
		return fmt.Errorf("data are not being stored: %w", err)
	}
	if err := d.jobs.Trouble(); err != nil {
		return fmt.Errorf("jobs are not reaching the workers: %w", err)
	}
	return d.database.Ping(ctx)
}
