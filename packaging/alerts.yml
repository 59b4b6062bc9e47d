# Prometheus alert rules for seisd, scraped as the job "seisd". See docs/operations.md.
groups:
  - name: seisd-service
    rules:
      - alert: SeisdDown
        expr: up{job="seisd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. See journalctl -u seisd."
      - alert: SeisdRestarting
        expr: changes(process_start_time_seconds{job="seisd"}[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has started {{ $value }} times in 30 minutes."
      - alert: SeisdNotReady
        expr: seisd_ready == 0 unless seisd_disk_full == 1 unless seisd_database_damaged == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not storing data. /readyz says why."
      - alert: SeisdDatabaseDamaged
        expr: seisd_database_damaged == 1
        labels: {severity: critical}
        annotations:
          summary: "The database of {{ $labels.instance }} is damaged. Restore a backup."
      - alert: SeisdDiskFull
        expr: seisd_disk_full == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses data until its disk has room."
      - alert: SeisdDiskFilling
        expr: predict_linear(seisd_disk_free_bytes[6h], 3 * 86400) < 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} will be full within three days. Set retain_days or retain_mib."
      - alert: SeisdServerErrors
        expr: sum without (route, status) (rate(seisd_http_requests_total{status="500"}[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps failing requests. See its log."

  - name: seisd-data
    rules:
      - alert: SeisdNoData
        expr: increase(seisd_messages_total[15m]) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has received nothing for 20 minutes."
      - alert: SeisdFeedDown
        expr: seisd_feed_up == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.feed }} feed from {{ $labels.source }} is failing."
      - alert: SeisdRejectsMessages
        expr: increase(seisd_rejected_messages_total[1h]) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is rejecting messages. /v1/rejects says why."
      - alert: SeisdJobsFail
        expr: delta(seisd_stored{kind="jobs", state="failed"}[1h]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "Jobs of {{ $labels.instance }} are failing. /v1/jobs says why."
      - alert: SeisdJobsStuck
        expr: |
          seisd_stored{kind="jobs", state="queued"} > 0
          unless on (job, instance) increase(seisd_jobs_ended_total[1h]) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has queued jobs, and none has ended for two hours. Is a worker running?"

  - name: seisd-array
    rules:
      - alert: SeisdClockOrPolarity
        expr: seisd_alerts_open > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} channels have a {{ $labels.kind }}. /v1/alerts names them."
      - alert: SeisdManyBadChannels
        expr: sum without (status) (seisd_channels{status="bad"}) / sum without (status) (seisd_channels) > 0.2
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the channels of {{ $labels.instance }} are bad."
