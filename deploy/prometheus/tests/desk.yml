# Time starts at midnight UTC on Thursday 1970-01-01, so trading hours begin at 7h.
rule_files: [../rules/desk.yml]
evaluation_interval: 1m

tests:
  - name: ticks stop at 08:00 for good, and at night and on Saturday none are due
    interval: 1m
    input_series:
      - series: 'tickcurve_ticks_total{job="tickcurve",instance="a",outcome="applied"}'
        values: 0+60x480 28800x3000
      - {series: 'tickcurve_ticks_total{job="tickcurve",instance="a",outcome="rejected"}', values: 0+60x3480}
    alert_rule_test:
      - {eval_time: 7h50m, alertname: TickcurveNoTicks, exp_alerts: []}
      - eval_time: 8h10m
        alertname: TickcurveNoTicks
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve}
            exp_annotations: {summary: "No tick has been accepted for five minutes."}
      - {eval_time: 17h10m, alertname: TickcurveNoTicks, exp_alerts: []}
      - eval_time: 1d8h
        alertname: TickcurveNoTicks
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve}
            exp_annotations: {summary: "No tick has been accepted for five minutes."}
      - {eval_time: 2d8h, alertname: TickcurveNoTicks, exp_alerts: []}

  - name: a feed that repeats its values is alive
    interval: 1m
    input_series:
      - {series: 'tickcurve_ticks_total{job="tickcurve",instance="a",outcome="applied"}', values: 5x450}
      - {series: 'tickcurve_ticks_total{job="tickcurve",instance="a",outcome="unchanged"}', values: 0+1x450}
    alert_rule_test:
      - {eval_time: 7h30m, alertname: TickcurveNoTicks, exp_alerts: []}

  - name: outdated ticks go from 1% to 25%
    interval: 1m
    input_series:
      - series: 'tickcurve_ticks_total{job="tickcurve",instance="a",outcome="applied"}'
        values: 0+99x15 1560+75x20
      - series: 'tickcurve_ticks_total{job="tickcurve",instance="a",outcome="outdated"}'
        values: 0+1x15 40+25x20
    alert_rule_test:
      - {eval_time: 15m, alertname: TickcurveOutdatedTicks, exp_alerts: []}
      - eval_time: 35m
        alertname: TickcurveOutdatedTicks
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve}
            exp_annotations: {summary: "25% of ticks are dropped as outdated."}

  - name: a restart counts old refusals again, and later a new one comes
    interval: 1m
    input_series:
      - series: 'tickcurve_rejects_total{job="tickcurve",instance="a",reason="malformed"}'
        values: 5 5 0 5x16 6x5
      - {series: 'tickcurve_rejects_total{job="tickcurve",instance="b",reason="malformed"}', values: 5x19 6x5}
      - series: 'tickcurve_published_total{job="tickcurve",instance="a",topic="rejects"}'
        values: 5 5 0x17 1x5
    alert_rule_test:
      - {eval_time: 5m, alertname: TickcurveRejects, exp_alerts: []}
      - eval_time: 22m
        alertname: TickcurveRejects
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, reason: malformed}
            exp_annotations: {summary: "Input is refused: malformed."}

  - name: a burst passes, and a flood stays
    interval: 1m
    input_series:
      - series: 'tickcurve_rejects_unpublished_total{job="tickcurve",instance="a"}'
        values: 0 0 900x8 1000+500x10
    alert_rule_test:
      - {eval_time: 7m, alertname: TickcurveRejectFlood, exp_alerts: []}
      - eval_time: 18m
        alertname: TickcurveRejectFlood
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve}
            exp_annotations: {summary: "So much input is refused that not every reject is published."}

  - name: a spike is soon settled, and then two ticks stay held on both instances
    interval: 1m
    input_series:
      - {series: 'tickcurve_held_ticks{job="tickcurve",instance="a"}', values: 0 1 1 0 0 2x10}
      - {series: 'tickcurve_held_ticks{job="tickcurve",instance="b"}', values: 0 1 1 0 0 2x10}
    alert_rule_test:
      - {eval_time: 6m, alertname: TickcurveHeldTicks, exp_alerts: []}
      - eval_time: 11m
        alertname: TickcurveHeldTicks
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve}
            exp_annotations: {summary: "Quotes held as possible spikes: 2."}

  - name: one curve stays failed on both instances, and one heals
    interval: 1m
    input_series:
      - {series: 'tickcurve_node_failed{job="tickcurve",instance="a",node="EUR-ESTER"}', values: 0 0 1x8}
      - {series: 'tickcurve_node_failed{job="tickcurve",instance="b",node="EUR-ESTER"}', values: 0 0 1x8}
      - {series: 'tickcurve_node_failed{job="tickcurve",instance="a",node="USD-SOFR"}', values: 0 0 0 0 1 0x5}
    alert_rule_test:
      - {eval_time: 3m, alertname: TickcurveNodeFailed, exp_alerts: []}
      - eval_time: 5m
        alertname: TickcurveNodeFailed
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, node: EUR-ESTER}
            exp_annotations: {summary: "EUR-ESTER cannot be built."}

  - name: a fit stops at 08:00, and its market comes back to it at 09:00
    interval: 1m
    input_series:
      - series: 'tickcurve_slow_input_timestamp_seconds{job="tickcurve",instance="a",node="EUR-g2pp"}'
        values: 0+60x480 28800x90
      - series: 'tickcurve_slow_current{job="tickcurve",instance="a",node="EUR-g2pp"}'
        values: 0x540 1x30
    alert_rule_test:
      - {eval_time: 8h10m, alertname: TickcurveOldSlowResult, exp_alerts: []}
      - eval_time: 8h30m
        alertname: TickcurveOldSlowResult
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve, node: EUR-g2pp}
            exp_annotations: {summary: "EUR-g2pp rests on a market 30m 0s old."}
      - {eval_time: 9h20m, alertname: TickcurveOldSlowResult, exp_alerts: []}

  - name: the date stays on Thursday
    interval: 1m
    input_series:
      - {series: 'tickcurve_valuation_date_timestamp_seconds{job="tickcurve",instance="a"}', values: 0x1900}
    alert_rule_test:
      - {eval_time: 16h, alertname: TickcurveOldValuationDate, exp_alerts: []}
      - {eval_time: 1d6h, alertname: TickcurveOldValuationDate, exp_alerts: []}
      - eval_time: 1d7h20m
        alertname: TickcurveOldValuationDate
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve}
            exp_annotations: {summary: "The valuation date is before today."}

  - name: books of two instances are degraded overnight, and stay so
    interval: 1m
    input_series:
      - {series: 'tickcurve_books{job="tickcurve",instance="a",status="degraded"}', values: 2x440}
      - {series: 'tickcurve_books{job="tickcurve",instance="b",status="degraded"}', values: 5x440}
      - {series: 'tickcurve_books_lagging{job="tickcurve",instance="b"}', values: 4x440}
    alert_rule_test:
      - {eval_time: 6h, alertname: TickcurveBooksDegraded, exp_alerts: []}
      - eval_time: 7h15m
        alertname: TickcurveBooksDegraded
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve}
            exp_annotations: {summary: "Degraded books: 3."}

  - name: a book stays partial
    interval: 1m
    input_series:
      - {series: 'tickcurve_books{job="tickcurve",instance="a",status="partial"}', values: 0x5 1x10}
      - {series: 'tickcurve_books{job="tickcurve",instance="a",status="ok"}', values: 8x16}
    alert_rule_test:
      - {eval_time: 9m, alertname: TickcurveBooksPartial, exp_alerts: []}
      - eval_time: 12m
        alertname: TickcurveBooksPartial
        exp_alerts:
          - exp_labels: {severity: warning, job: tickcurve}
            exp_annotations: {summary: "Books whose value leaves out some trades: 1."}

  - name: unpriced trades go from 0.5% to 5% of those of both instances
    interval: 1m
    input_series:
      - {series: 'tickcurve_trades{job="tickcurve",instance="a"}', values: 100x10}
      - {series: 'tickcurve_unpriced_trades{job="tickcurve",instance="a"}', values: 5x4 50x5}
      - {series: 'tickcurve_trades{job="tickcurve",instance="b"}', values: 900x10}
      - {series: 'tickcurve_unpriced_trades{job="tickcurve",instance="b"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: TickcurveUnpricedTrades, exp_alerts: []}
      - eval_time: 8m
        alertname: TickcurveUnpricedTrades
        exp_alerts:
          - exp_labels: {severity: critical, job: tickcurve}
            exp_annotations: {summary: "5% of trades have no price."}

  - name: books pass the cap
    interval: 1m
    input_series:
      - {series: 'tickcurve_books_omitted{job="tickcurve",instance="a"}', values: 0x20 7x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TickcurveBooksOmitted, exp_alerts: []}
      - eval_time: 40m
        alertname: TickcurveBooksOmitted
        exp_alerts:
          - exp_labels: {severity: info, job: tickcurve}
            exp_annotations: {summary: "Books missing from the dashboards' values and risk: 7."}
