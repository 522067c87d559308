# Whether every book has one live owner. A job is the instances that share a topic prefix.
groups:
  - name: tickcurve-service
    rules:
      - alert: TickcurveNotScraped
        expr: absent(up{job=~"tickcurve.*"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: Prometheus knows of no instance.}

      - alert: TickcurveInstanceDown
        expr: up{job=~"tickcurve.*"} == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} does not answer."}

      - alert: TickcurveNotReady
        expr: tickcurve_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is not ready."}

      # With no instance ready the shards have no series at all, so TickcurveShardUnowned is silent.
      - alert: TickcurveNoInstanceReady
        expr: count by (job) (up{job=~"tickcurve.*"}) unless on (job) tickcurve_ready == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: No instance is ready. No book is priced.}

      - alert: TickcurveShardUnowned
        expr: sum by (job, shard) (tickcurve_shard_owned) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Shard {{ $labels.shard }} has no owner. Its books are not priced."}

      # Instances are scraped at different moments, so a clean handover can show two owners for one scrape.
      - alert: TickcurveShardOwnedTwice
        expr: sum by (job, shard) (tickcurve_shard_owned) > 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Shard {{ $labels.shard }} has {{ $value }} owners."}

      # Books go out every few seconds even with no input.
      - alert: TickcurveNotPublishing
        expr: |
          sum by (job, instance) (tickcurve_books) > 0
          and on (job, instance) rate(tickcurve_published_total{topic="books"}[2m]) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} has books and publishes none."}

      - alert: TickcurveRestarting
        expr: changes(process_start_time_seconds{job=~"tickcurve.*"}[30m]) >= 3
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has restarted {{ $value }} times in 30 minutes."}

      # In a rolling update of three, an instance takes over about twice for each that restarts.
      - alert: TickcurveFrequentTakeovers
        expr: increase(tickcurve_takeovers_total[15m]) > 10
        labels: {severity: warning}
        annotations: {summary: "The shards of {{ $labels.instance }} keep changing."}

      # One outage counts many retries. The wait is longer than the window, so that a short one passes.
      - alert: TickcurveBrokerErrors
        expr: increase(tickcurve_broker_errors_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps losing its broker."}

      - alert: TickcurveOldCheckpoint
        expr: tickcurve_lead == 1 unless time() - tickcurve_checkpoint_timestamp_seconds < 60
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "The lead, {{ $labels.instance }}, writes no checkpoints."}

      # An instance that is catching up is behind by nature.
      - alert: TickcurveLag
        expr: |
          sum by (job, instance, topic) (tickcurve_consumer_lag) > 10000
          and on (job, instance) tickcurve_ready == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is {{ $value | humanize }} records behind on {{ $labels.topic }}."

      # The limit is a bucket's edge, where the estimate of a quantile is exact.
      - alert: TickcurveSlowPublishing
        expr: histogram_quantile(0.99, rate(tickcurve_tick_to_publish_seconds_bucket[5m])) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Over 1% of the cycles of {{ $labels.instance }} are half a second late."}

      - alert: TickcurveWorkerLosses
        expr: increase(tickcurve_worker_losses_total[15m]) > 2
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps losing workers: {{ $labels.cause }}."}
