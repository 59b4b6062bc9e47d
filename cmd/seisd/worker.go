package main

import (
	"context"
	"fmt"
	"os"
	"runtime"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"seisd/internal/analysis"
	"seisd/internal/logging"
	"seisd/internal/natsclient"
	"seisd/internal/version"
	"seisd/internal/work"
)

type workerCommand struct {
	client
	Jobs      int    `env:"SEISD_JOBS" default:"0" help:"Jobs run at once in each lane, sharing the cores. 0 is one for every two cores."`
	LogLevel  string `env:"SEISD_LOG_LEVEL" default:"info" help:"debug, info, warn or error."`
	LogFormat string `env:"SEISD_LOG_FORMAT" default:"text" help:"text (key=value) or json."`
}

func (c *workerCommand) execute(ctx context.Context) error {
	if c.Jobs < 0 || c.Jobs > 256 {
		return &analysis.ParamError{Field: "jobs", Problem: "is not from 0 to 256"}
	}
	log, err := logging.New(os.Stderr, c.LogLevel, c.LogFormat)
	if err != nil {
		return err
	}
	host, err := os.Hostname()
	if err != nil {
		return err
	}
	stream, err := c.connect("seisd worker", natsclient.Lasting(log)...)
	if err != nil {
		return err
	}
	defer stream.Conn().Close()

	cores := runtime.GOMAXPROCS(0)
	if c.Jobs == 0 {
		c.Jobs = max(1, cores/2)
	}
	worker := &work.Worker{JetStream: stream, Prefix: c.Prefix, Name: fmt.Sprintf("%s:%d", host, os.Getpid()), Log: log,
		Compute: work.Analyse, Lanes: make(map[work.Lane]work.Capacity)}
	for _, lane := range work.Lanes {
		worker.Lanes[lane] = work.Capacity{Jobs: c.Jobs, Threads: max(1, cores/c.Jobs)}
	}
	log.Info("ready", "version", version.String(), "worker", worker.Name, "nats", "nats://"+stream.Conn().ConnectedAddr(), "prefix", c.Prefix, "jobs", c.Jobs)
	_, _ = systemd.SdNotify(false, systemd.SdNotifyReady) // a notice that cannot be sent shows as a timeout there
	worker.Run(ctx)
	log.Info("stopped")
	return nil
}
