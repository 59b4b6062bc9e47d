package daemon

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"seisd/internal/store"
	"seisd/internal/version"
)

type metrics struct {
	registry                       *prometheus.Registry
	handler                        http.Handler
	messages, duplicates, rejected prometheus.Counter
	ingested, requests, jobsEnded  *prometheus.CounterVec
	jobSeconds                     *prometheus.HistogramVec
}

func newMetrics(database *store.Store) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), storeCollector{database})
	add := promauto.With(registry)
	counter := func(name, help string) prometheus.CounterOpts { return prometheus.CounterOpts{Name: name, Help: help} }
	add.NewGauge(prometheus.GaugeOpts{Name: "seisd_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version.String()}}).Set(1)
	return &metrics{
		registry:   registry,
		handler:    promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}),
		messages:   add.NewCounter(counter("seisd_messages_total", "NATS messages committed.")),
		rejected:   add.NewCounter(counter("seisd_rejected_messages_total", "Messages rejected in whole or in part.")),
		duplicates: add.NewCounter(counter("seisd_duplicate_records_total", "Records that were stored already.")),
		ingested:   add.NewCounterVec(counter("seisd_ingested_total", "Records, stations, events and curves stored."), []string{"kind"}),
		requests:   add.NewCounterVec(counter("seisd_http_requests_total", "HTTP requests answered."), []string{"route", "status"}),
		jobsEnded:  add.NewCounterVec(counter("seisd_jobs_ended_total", "Jobs ended."), []string{"kind", "state"}),
		jobSeconds: add.NewHistogramVec(prometheus.HistogramOpts{Name: "seisd_job_seconds", Help: "Running time of jobs.",
			Buckets: prometheus.ExponentialBuckets(0.1, 4, 8)}, []string{"kind"}),
	}
}

func (m *metrics) countSaved(messages int, saved store.Saved) {
	m.messages.Add(float64(messages))
	m.rejected.Add(float64(saved.Rejects))
	m.duplicates.Add(float64(saved.Duplicates))
	for kind, count := range map[string]int{"record": saved.Records, "station": saved.Stations, "event": saved.Events, "curve": saved.Curves} {
		m.ingested.WithLabelValues(kind).Add(float64(count))
	}
}

func (m *metrics) countResponse(route string, status int) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
}

func (m *metrics) countJob(job store.Job) {
	m.jobsEnded.WithLabelValues(job.Kind, job.State).Inc()
	if !job.Started.IsZero() {
		m.jobSeconds.WithLabelValues(job.Kind).Observe(job.Finished.Sub(job.Started).Seconds())
	}
}

// storeCollector counts what the database holds when it is scraped.
type storeCollector struct{ database *store.Store }

var storedDesc = prometheus.NewDesc("seisd_stored", "Channels, records and rejects in the database, and events and jobs by state.", []string{"kind", "state"}, nil)

func (storeCollector) Describe(descriptions chan<- *prometheus.Desc) { descriptions <- storedDesc }

func (c storeCollector) Collect(samples chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	counts, err := c.database.Counts(ctx)
	if err != nil {
		samples <- prometheus.NewInvalidMetric(storedDesc, err)
	}
	for _, count := range counts {
		samples <- prometheus.MustNewConstMetric(storedDesc, prometheus.GaugeValue, float64(count.Count), count.Kind, count.State)
	}
}
