rule_files: [../rules/service.yml]
evaluation_interval: 1m

tests:
  - name: the last target leaves discovery, and other jobs do not stand in
    interval: 1m
    input_series:
      - {series: 'up{job="tickcurve",instance="a"}', values: 1x5 stale}
      - {series: 'up{job="other"}', values: 1x10}
    alert_rule_test:
      - {eval_time: 5m, alertname: TickcurveNotScraped, exp_alerts: []}
      - eval_time: 9m
        alertname: TickcurveNotScraped
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Prometheus knows of no instance."}

  - name: one instance stays down, and one only restarts
    interval: 1m
    input_series:
      - {series: 'up{job="tickcurve",instance="a"}', values: 1 1 0x8}
      - {series: 'up{job="tickcurve",instance="b"}', values: 1 1 1 1 0 0 1x4}
      - {series: 'up{job="other"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 3m, alertname: TickcurveInstanceDown, exp_alerts: []}
      - eval_time: 5m
        alertname: TickcurveInstanceDown
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a}
            exp_annotations: {summary: "a does not answer."}

  - name: one instance never catches up
    interval: 1m
    input_series:
      - {series: 'tickcurve_ready{job="tickcurve",instance="a"}', values: 0x10}
      - {series: 'tickcurve_ready{job="tickcurve",instance="b"}', values: 0x3 1x6}
    alert_rule_test:
      - {eval_time: 4m, alertname: TickcurveNotReady, exp_alerts: []}
      - eval_time: 6m
        alertname: TickcurveNotReady
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a}
            exp_annotations: {summary: "a is not ready."}

  - name: one instance is down, then the other is not ready, then it is down too
    interval: 1m
    input_series:
      - {series: 'up{job="tickcurve",instance="a"}', values: 0x12}
      - {series: 'up{job="tickcurve",instance="b"}', values: 1x7 0x4}
      - {series: 'tickcurve_ready{job="tickcurve",instance="b"}', values: 1x4 0 0 0 stale}
    alert_rule_test:
      - {eval_time: 4m, alertname: TickcurveNoInstanceReady, exp_alerts: []}
      - eval_time: 7m
        alertname: TickcurveNoInstanceReady
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve}
            exp_annotations: {summary: "No instance is ready. No book is priced."}
      - eval_time: 12m
        alertname: TickcurveNoInstanceReady
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve}
            exp_annotations: {summary: "No instance is ready. No book is priced."}

  - name: an owner vanishes, and its shard is taken late
    interval: 1m
    input_series:
      - {series: 'tickcurve_shard_owned{job="tickcurve",instance="a",shard="0"}', values: 1x10}
      - {series: 'tickcurve_shard_owned{job="tickcurve",instance="a",shard="1"}', values: 0x6 1x3}
      - {series: 'tickcurve_shard_owned{job="tickcurve",instance="b",shard="0"}', values: 0 0 0 stale}
      - {series: 'tickcurve_shard_owned{job="tickcurve",instance="b",shard="1"}', values: 1 1 1 stale}
    alert_rule_test:
      - {eval_time: 2m, alertname: TickcurveShardUnowned, exp_alerts: []}
      - eval_time: 5m
        alertname: TickcurveShardUnowned
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve, shard: "1"}
            exp_annotations: {summary: "Shard 1 has no owner. Its books are not priced."}
      - {eval_time: 8m, alertname: TickcurveShardUnowned, exp_alerts: []}

  - name: a handover overlaps for one scrape, and later two owners stay
    interval: 1m
    input_series:
      - {series: 'tickcurve_shard_owned{job="tickcurve",instance="a",shard="0"}', values: 1 1 1 0 0 1x5}
      - {series: 'tickcurve_shard_owned{job="tickcurve",instance="b",shard="0"}', values: 0 0 1x8}
    alert_rule_test:
      - {eval_time: 2m, alertname: TickcurveShardOwnedTwice, exp_alerts: []}
      - eval_time: 7m
        alertname: TickcurveShardOwnedTwice
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve, shard: "0"}
            exp_annotations: {summary: "Shard 0 has 2 owners."}

  - name: an owner falls silent, and a standby has nothing to say
    interval: 1m
    input_series:
      - {series: 'tickcurve_books{job="tickcurve",instance="a",status="ok"}', values: 4x12}
      - series: 'tickcurve_published_total{job="tickcurve",instance="a",topic="books"}'
        values: 0+120x5 600x6
      - {series: 'tickcurve_books{job="tickcurve",instance="b",status="ok"}', values: 0x12}
      - {series: 'tickcurve_published_total{job="tickcurve",instance="b",topic="books"}', values: 0x12}
    alert_rule_test:
      - {eval_time: 5m, alertname: TickcurveNotPublishing, exp_alerts: []}
      - eval_time: 10m
        alertname: TickcurveNotPublishing
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve, instance: a}
            exp_annotations: {summary: "a has books and publishes none."}

  - name: three restarts
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="tickcurve",instance="a"}'
        values: 0 0 100 100 220 220 340 340
    alert_rule_test:
      - {eval_time: 5m, alertname: TickcurveRestarting, exp_alerts: []}
      - eval_time: 7m
        alertname: TickcurveRestarting
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a}
            exp_annotations: {summary: "a has restarted 3 times in 30 minutes."}

  - name: shards move every minute on one instance, and in one rolling update on another
    interval: 1m
    input_series:
      - {series: 'tickcurve_takeovers_total{job="tickcurve",instance="a"}', values: 1x15 2+1x15}
      - {series: 'tickcurve_takeovers_total{job="tickcurve",instance="b"}', values: 1x15 3 5 1 2 2x12}
    alert_rule_test:
      - {eval_time: 20m, alertname: TickcurveFrequentTakeovers, exp_alerts: []}
      - eval_time: 30m
        alertname: TickcurveFrequentTakeovers
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a}
            exp_annotations: {summary: "The shards of a keep changing."}

  - name: errors go on for one instance, and end after a minute for another
    interval: 1m
    input_series:
      - {series: 'tickcurve_broker_errors_total{job="tickcurve",instance="a"}', values: 0+1x20}
      - {series: 'tickcurve_broker_errors_total{job="tickcurve",instance="b"}', values: 0x7 30x12}
    alert_rule_test:
      - {eval_time: 10m, alertname: TickcurveBrokerErrors, exp_alerts: []}
      - eval_time: 12m
        alertname: TickcurveBrokerErrors
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a}
            exp_annotations: {summary: "a keeps losing its broker."}

  - name: the lead's checkpoints stop
    interval: 1m
    input_series:
      - {series: 'tickcurve_lead{job="tickcurve",instance="a"}', values: 1x12}
      - {series: 'tickcurve_lead{job="tickcurve",instance="b"}', values: 0x12}
      - {series: 'tickcurve_checkpoint_timestamp_seconds{job="tickcurve",instance="a"}', values: 0+60x5 300x6}
    alert_rule_test:
      - {eval_time: 6m, alertname: TickcurveOldCheckpoint, exp_alerts: []}
      - eval_time: 10m
        alertname: TickcurveOldCheckpoint
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a}
            exp_annotations: {summary: "The lead, a, writes no checkpoints."}

  - name: the lead has never written a checkpoint
    interval: 1m
    input_series:
      - {series: 'tickcurve_lead{job="tickcurve",instance="a"}', values: 1x5}
    alert_rule_test:
      - {eval_time: 1m, alertname: TickcurveOldCheckpoint, exp_alerts: []}
      - eval_time: 3m
        alertname: TickcurveOldCheckpoint
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a}
            exp_annotations: {summary: "The lead, a, writes no checkpoints."}

  - name: a ready instance falls behind while another catches up
    interval: 1m
    input_series:
      - {series: 'tickcurve_ready{job="tickcurve",instance="a"}', values: 1x10}
      - series: 'tickcurve_consumer_lag{job="tickcurve",instance="a",topic="quotes",partition="0"}'
        values: 50x4 20000x5
      - {series: 'tickcurve_ready{job="tickcurve",instance="b"}', values: 0x10}
      - series: 'tickcurve_consumer_lag{job="tickcurve",instance="b",topic="quotes",partition="0"}'
        values: 900000x10
    alert_rule_test:
      - {eval_time: 4m, alertname: TickcurveLag, exp_alerts: []}
      - eval_time: 8m
        alertname: TickcurveLag
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a, topic: quotes}
            exp_annotations: {summary: "a is 20k records behind on quotes."}

  - name: 2% of cycles are late on one instance, 0.5% on another, and a third has none
    interval: 1m
    input_series:
      - series: 'tickcurve_tick_to_publish_seconds_bucket{job="tickcurve",instance="a",le="0.5"}'
        values: 0+980x15
      - series: 'tickcurve_tick_to_publish_seconds_bucket{job="tickcurve",instance="a",le="1.0"}'
        values: 0+1000x15
      - series: 'tickcurve_tick_to_publish_seconds_bucket{job="tickcurve",instance="a",le="+Inf"}'
        values: 0+1000x15
      - series: 'tickcurve_tick_to_publish_seconds_bucket{job="tickcurve",instance="b",le="0.5"}'
        values: 0+995x15
      - series: 'tickcurve_tick_to_publish_seconds_bucket{job="tickcurve",instance="b",le="1.0"}'
        values: 0+1000x15
      - series: 'tickcurve_tick_to_publish_seconds_bucket{job="tickcurve",instance="b",le="+Inf"}'
        values: 0+1000x15
      - series: 'tickcurve_tick_to_publish_seconds_bucket{job="tickcurve",instance="c",le="0.5"}'
        values: 7x15
      - series: 'tickcurve_tick_to_publish_seconds_bucket{job="tickcurve",instance="c",le="+Inf"}'
        values: 7x15
    alert_rule_test:
      - {eval_time: 9m, alertname: TickcurveSlowPublishing, exp_alerts: []}
      - eval_time: 13m
        alertname: TickcurveSlowPublishing
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a}
            exp_annotations: {summary: "Over 1% of the cycles of a are half a second late."}

  - name: workers keep passing their deadline, and one dies
    interval: 1m
    input_series:
      - series: 'tickcurve_worker_losses_total{job="tickcurve",instance="a",cause="deadline"}'
        values: 0x15 1+1x5
      - {series: 'tickcurve_worker_losses_total{job="tickcurve",instance="a",cause="died"}', values: 0x15 1x5}
    alert_rule_test:
      - {eval_time: 16m, alertname: TickcurveWorkerLosses, exp_alerts: []}
      - eval_time: 20m
        alertname: TickcurveWorkerLosses
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, instance: a, cause: deadline}
            exp_annotations: {summary: "a keeps losing workers: deadline."}
