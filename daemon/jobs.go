package daemon

import (
	"context"
	"encoding/json"
	"log/slog"
	"strings"
	"time"

	"seisd/daemon/internal/jobs"
	"seisd/internal/parallel"
	"seisd/internal/store"
	"seisd/internal/work"
)

// workerPatience outlasts a worker's move to another server of a cluster.
const workerPatience = 15 * time.Second

// startWorker starts the built-in worker. It is last to start so that it is
// first to stop, while the daemon can still take its jobs back.
func (d *Daemon) startWorker(ctx context.Context) error {
	if d.config.Workers == 0 {
		return nil
	}
	cores := parallel.Cores()
	spare := max(1, cores-1) // one is kept for ingest, queries and events
	worker := &work.Worker{JetStream: d.jobs.JetStream, Prefix: d.config.Prefix, Name: jobs.BuiltIn, Compute: work.Analyse,
		Log: d.log, JobLevel: slog.LevelDebug,
		Lanes: map[work.Lane]work.Capacity{
			work.EventLane:     {Jobs: 1, Threads: cores},
			work.ReprocessLane: {Jobs: 1, Threads: spare},
			work.LongLane:      {Jobs: d.config.Workers, Threads: max(1, spare/d.config.Workers)},
		}}
	d.keepRunning(ctx, worker.Run)
	return nil
}

// announce logs a job's end and publishes it on PREFIX.result.KIND, followed by
// the event's id for a run. The message is a notice: the result is in the store.
func (d *Daemon) announce(job store.Job) {
	d.metrics.countJob(job)
	log := d.log.With("job", job.ID, "kind", job.Kind)
	subject := d.config.Prefix + ".result." + strings.ReplaceAll(job.Kind, " ", "-")
	if job.Event != nil {
		log, subject = log.With("event", *job.Event), subject+"."+*job.Event
	}
	if job.Error != nil {
		log.Warn("job failed", "error", *job.Error)
	} else {
		log.Info("job " + job.State)
	}
	notice, err := json.Marshal(job)
	if err == nil {
		err = d.nats.Publish(subject, notice)
	}
	if err != nil {
		log.Warn("the job's end was not published", "error", err)
	}
}

// inversionJob inverts a published curve with the default parameters.
func inversionJob(curve []byte) store.NewJob {
	return store.NewJob{Kind: "dispersion invert", Params: json.RawMessage(`{"curve":"curve"}`),
		Files: map[string][]byte{"curve": curve}, Lane: store.LongLane}
}
