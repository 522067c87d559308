# Whether the numbers can be trusted. Every instance reads the whole market, so its metrics are joined by max.
# An instance reports only its own books, so theirs are summed.
groups:
  - name: tickcurve-desk
    rules:
      # It exists while ticks are expected: Monday to Friday, 07:00 to 17:00 UTC. Set the desk's own hours.
      - record: tickcurve:trading_hours
        expr: vector(1) and (day_of_week() >= 1 <= 5) and (hour() >= 7 < 17)

      - alert: TickcurveNoTicks
        expr: |
          max by (job) (rate(tickcurve_ticks_total{outcome=~"applied|unchanged"}[3m])) == 0
          and on () tickcurve:trading_hours
        for: 2m
        labels: {severity: critical}
        annotations: {summary: No tick has been accepted for five minutes.}

      - alert: TickcurveOutdatedTicks
        expr: |
          max by (job) (
            sum by (job, instance) (rate(tickcurve_ticks_total{outcome="outdated"}[5m]))
            / sum by (job, instance) (rate(tickcurve_ticks_total[5m]))
          ) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $value | humanizePercentage }} of ticks are dropped as outdated."}

      # A restart counts old refusals again but does not publish them again, so both must have risen.
      - alert: TickcurveRejects
        expr: |
          max by (job, reason) (increase(tickcurve_rejects_total[10m])) > 0
          and on (job) increase(tickcurve_published_total{topic="rejects"}[10m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Input is refused: {{ $labels.reason }}."}

      - alert: TickcurveRejectFlood
        expr: max by (job) (increase(tickcurve_rejects_unpublished_total[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: So much input is refused that not every reject is published.}

      - alert: TickcurveHeldTicks
        expr: max by (job) (tickcurve_held_ticks) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Quotes held as possible spikes: {{ $value }}."}

      - alert: TickcurveNodeFailed
        expr: max by (job, node) (tickcurve_node_failed) == 1
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.node }} cannot be built."}

      # A slow result is renewed only when its market moves, so in a still market an old one is right.
      - alert: TickcurveOldSlowResult
        expr: |
          time() - max by (job, node) (tickcurve_slow_input_timestamp_seconds) > 900
          and on (job, node) tickcurve_slow_current == 0
          and on () tickcurve:trading_hours
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.node }} rests on a market {{ $value | humanizeDuration }} old."}

      - alert: TickcurveOldValuationDate
        expr: |
          time() - min by (job) (tickcurve_valuation_date_timestamp_seconds) > 86400
          and on () tickcurve:trading_hours
        for: 15m
        labels: {severity: critical}
        annotations: {summary: The valuation date is before today.}

      # Out of hours every quote grows stale, and every book is degraded. Under ticks, one on a model always lags.
      - alert: TickcurveBooksDegraded
        expr: |
          sum by (job) (tickcurve_books{status="degraded"}) - sum by (job) (tickcurve_books_lagging) > 0
          and on () tickcurve:trading_hours
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Degraded books: {{ $value }}."}

      - alert: TickcurveBooksPartial
        expr: sum by (job) (tickcurve_books{status="partial"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Books whose value leaves out some trades: {{ $value }}."}

      - alert: TickcurveUnpricedTrades
        expr: sum by (job) (tickcurve_unpriced_trades) / sum by (job) (tickcurve_trades) > 0.01
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $value | humanizePercentage }} of trades have no price."}

      - alert: TickcurveBooksOmitted
        expr: sum by (job) (tickcurve_books_omitted) > 0
        for: 15m
        labels: {severity: info}
        annotations: {summary: "Books missing from the dashboards' values and risk: {{ $value }}."}
