# promtool test rules rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: slow successes on an OpenTelemetry instance fire and clear, despite fast errors
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="a", status_class="2xx", percentile="99", otel_scope_name="otelqewa"}
        values: 0.2x4 2x9 0.2x15
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx", otel_scope_name="otelqewa"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="a", status_class="5xx", percentile="99", otel_scope_name="otelqewa"}
        values: 0.001x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="5xx", otel_scope_name="otelqewa"}
        values: 0+60000x30
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="b", status_class="2xx", percentile="99"}
        values: 0.2x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="b", status_class="2xx"}
        values: 0+600x30
    alert_rule_test:
      - {alertname: QewaTailLatencyHigh, eval_time: 9m, exp_alerts: []}
      - alertname: QewaTailLatencyHigh
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: shop, status_class: 2xx, severity: warning}
            exp_annotations:
              summary: The p99 latency of shop is high.
              description: On its slowest instance, the p99 of 2xx requests is 2s. Look first at the peaks in the qewa HTTP dashboard's tables, to see whether one instance or one route is slow.
      - {alertname: QewaTailLatencyHigh, eval_time: 15m, exp_alerts: []}

  - name: timeouts fire under their own status class
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="a", status_class="2xx", percentile="99"}
        values: 0.2x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="a", status_class="5xx", percentile="99"}
        values: 30x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="5xx"}
        values: 0+120x30
    alert_rule_test:
      - alertname: QewaTailLatencyHigh
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: shop, status_class: 5xx, severity: warning}
            exp_annotations:
              summary: The p99 latency of shop is high.
              description: On its slowest instance, the p99 of 5xx requests is 30s. Look first at the peaks in the qewa HTTP dashboard's tables, to see whether one instance or one route is slow.

  - name: recurring stalls fire by the peak, and an older binary beside a newer one by its reading
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_seconds{job="stalls", instance="a", status_class="2xx", percentile="99"}
        values: 0.04x30
      - series: http_server_request_duration_overall_qewa_peak_seconds{job="stalls", instance="a", status_class="2xx", percentile="99"}
        values: 2x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="stalls", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="mixed", instance="new", status_class="2xx", percentile="99"}
        values: 0.04x30
      - series: http_server_request_duration_overall_qewa_peak_seconds{job="mixed", instance="new", status_class="2xx", percentile="99"}
        values: 0.05x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="mixed", instance="new", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="mixed", instance="old", status_class="2xx", percentile="99"}
        values: 3x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="mixed", instance="old", status_class="2xx"}
        values: 0+600x30
    alert_rule_test:
      - alertname: QewaTailLatencyHigh
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: stalls, status_class: 2xx, severity: warning}
            exp_annotations:
              summary: The p99 latency of stalls is high.
              description: On its slowest instance, the p99 of 2xx requests is 2s. Look first at the peaks in the qewa HTTP dashboard's tables, to see whether one instance or one route is slow.
          - exp_labels: {job: mixed, status_class: 2xx, severity: warning}
            exp_annotations:
              summary: The p99 latency of mixed is high.
              description: On its slowest instance, the p99 of 2xx requests is 3s. Look first at the peaks in the qewa HTTP dashboard's tables, to see whether one instance or one route is slow.

  - name: the peak of one stall, or of a near-idle series, does not fire
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_seconds{job="once", instance="a", status_class="2xx", percentile="99"}
        values: 0.04x30
      - series: http_server_request_duration_overall_qewa_peak_seconds{job="once", instance="a", status_class="2xx", percentile="99"}
        values: 0.05x7 2 2 0.05x20
      - series: http_server_request_duration_overall_qewa_observations_total{job="once", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="idle", instance="a", status_class="2xx", percentile="99"}
        values: 0.04x30
      - series: http_server_request_duration_overall_qewa_peak_seconds{job="idle", instance="a", status_class="2xx", percentile="99"}
        values: 2x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="idle", instance="a", status_class="2xx"}
        values: 0+6x30
    alert_rule_test:
      - {alertname: QewaTailLatencyHigh, eval_time: 9m, exp_alerts: []}
      - {alertname: QewaTailLatencyHigh, eval_time: 13m, exp_alerts: []}

  - name: a near-idle series is ignored, even beside busy ones
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="a", status_class="2xx", percentile="99"}
        values: 0.2x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="a", status_class="canceled", percentile="99"}
        values: 30x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="canceled"}
        values: 0+6x30
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="b", status_class="2xx", percentile="99"}
        values: 9x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="b", status_class="2xx"}
        values: 0+6x30
    alert_rule_test:
      - {alertname: QewaTailLatencyHigh, eval_time: 20m, exp_alerts: []}
      - {alertname: QewaInstanceSlowerThanPeers, eval_time: 20m, exp_alerts: []}

  - name: the alert clears when the series goes idle
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", instance="a", status_class="2xx", percentile="99"}
        values: 2x10 stale
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx"}
        values: 0+600x30
    alert_rule_test:
      - alertname: QewaTailLatencyHigh
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: shop, status_class: 2xx, severity: warning}
            exp_annotations:
              summary: The p99 latency of shop is high.
              description: On its slowest instance, the p99 of 2xx requests is 2s. Look first at the peaks in the qewa HTTP dashboard's tables, to see whether one instance or one route is slow.
      - {alertname: QewaTailLatencyHigh, eval_time: 11m, exp_alerts: []}

  - name: one slow instance of two, and of three, each among its own job
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_seconds{job="pair", instance="a", status_class="2xx", percentile="99"}
        values: 0.1x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="pair", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="pair", instance="b", status_class="2xx", percentile="99", otel_scope_name="otelqewa"}
        values: 0.4x19 0.1x10
      - series: http_server_request_duration_overall_qewa_observations_total{job="pair", instance="b", status_class="2xx", otel_scope_name="otelqewa"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="trio", instance="a", status_class="2xx", percentile="90"}
        values: 0.02x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="trio", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="trio", instance="b", status_class="2xx", percentile="90"}
        values: 0.5x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="trio", instance="b", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="trio", instance="c", status_class="2xx", percentile="90"}
        values: 2.5x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="trio", instance="c", status_class="2xx"}
        values: 0+600x30
    alert_rule_test:
      - {alertname: QewaInstanceSlowerThanPeers, eval_time: 9m, exp_alerts: []}
      - alertname: QewaInstanceSlowerThanPeers
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pair, instance: b, severity: warning}
            exp_annotations:
              summary: An instance of pair is far slower than its peers.
              description: The p90 or p99 of 2xx requests on b is 4.0 times that of the middle instance. Look first at that instance's CPU, memory and node, and at whether it runs another version.
          - exp_labels: {job: trio, instance: c, severity: warning}
            exp_annotations:
              summary: An instance of trio is far slower than its peers.
              description: The p90 or p99 of 2xx requests on c is 5.0 times that of the middle instance. Look first at that instance's CPU, memory and node, and at whether it runs another version.
      - alertname: QewaInstanceSlowerThanPeers
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: trio, instance: c, severity: warning}
            exp_annotations:
              summary: An instance of trio is far slower than its peers.
              description: The p90 or p99 of 2xx requests on c is 5.0 times that of the middle instance. Look first at that instance's CPU, memory and node, and at whether it runs another version.

  - name: no outlier when alone, slow together, beside one quick instance, or too fast to matter
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_seconds{job="alone", instance="a", status_class="2xx", percentile="99"}
        values: 5x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="alone", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="together", instance="a", status_class="2xx", percentile="99"}
        values: 4x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="together", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="together", instance="b", status_class="2xx", percentile="99"}
        values: 5x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="together", instance="b", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="quick", instance="a", status_class="2xx", percentile="99"}
        values: 0.01x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="quick", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="quick", instance="b", status_class="2xx", percentile="99"}
        values: 0.5x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="quick", instance="b", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="quick", instance="c", status_class="2xx", percentile="99"}
        values: 0.6x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="quick", instance="c", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="tiny", instance="a", status_class="2xx", percentile="99"}
        values: 0.001x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="tiny", instance="a", status_class="2xx"}
        values: 0+600x30
      - series: http_server_request_duration_overall_qewa_seconds{job="tiny", instance="b", status_class="2xx", percentile="99"}
        values: 0.01x30
      - series: http_server_request_duration_overall_qewa_observations_total{job="tiny", instance="b", status_class="2xx"}
        values: 0+600x30
    alert_rule_test:
      - {alertname: QewaInstanceSlowerThanPeers, eval_time: 20m, exp_alerts: []}

  - name: a fast burn fires and clears, undiluted by fast errors or an instance without a threshold
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx", otel_scope_name="otelqewa"}
        values: 0+600x90
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="a", status_class="2xx", otel_scope_name="otelqewa"}
        values: 0+120x70 8400x19
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="5xx", otel_scope_name="otelqewa"}
        values: 0+60000x90
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="a", status_class="5xx", otel_scope_name="otelqewa"}
        values: 0x90
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="b", status_class="2xx"}
        values: 0+60000x90
    alert_rule_test:
      - alertname: QewaSlowBudgetBurnFast
        eval_time: 65m
        exp_alerts:
          - exp_labels: {job: shop, severity: critical}
            exp_annotations:
              summary: At this pace shop spends a month's budget of slow requests in about two days or less.
              description: In the last hour, 20% of requests were slow. Look first at the qewa HTTP dashboard, for the slow routes and when they became so.
      - {alertname: QewaSlowBudgetBurnFast, eval_time: 76m, exp_alerts: []}

  - name: slow failures spend the budget
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx"}
        values: 0+450x70
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="a", status_class="2xx"}
        values: 0x70
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="5xx"}
        values: 0+150x70
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="a", status_class="5xx"}
        values: 0+150x70
    alert_rule_test:
      - alertname: QewaSlowBudgetBurnFast
        eval_time: 65m
        exp_alerts:
          - exp_labels: {job: shop, severity: critical}
            exp_annotations:
              summary: At this pace shop spends a month's budget of slow requests in about two days or less.
              description: In the last hour, 25% of requests were slow. Look first at the qewa HTTP dashboard, for the slow routes and when they became so.

  - name: hung handlers fire, also while health checks end, and clear
    interval: 1m
    input_series:
      - series: http_server_qewa_requests_in_flight{job="hung", instance="a"}
        values: 2x4 100x9 2x5
      - series: http_server_request_duration_overall_qewa_observations_total{job="hung", instance="a", status_class="2xx"}
        values: 0+600x4 2400x9 3000+600x5
      - series: http_server_qewa_requests_in_flight{job="probed", instance="a"}
        values: 2x4 100x9 2x5
      - series: http_server_request_duration_overall_qewa_observations_total{job="probed", instance="a", status_class="2xx"}
        values: 0+600x4 2416+16x9 3000+600x5
    alert_rule_test:
      - {alertname: QewaRequestsPilingUp, eval_time: 8m, exp_alerts: []}
      - alertname: QewaRequestsPilingUp
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: hung, instance: a, severity: warning}
            exp_annotations:
              summary: Requests pile up on an instance of hung, and hardly any end.
              description: At least 100 requests have been in flight on a for minutes. Look first at a goroutine dump, which shows what they wait for.
          - exp_labels: {job: probed, instance: a, severity: warning}
            exp_annotations:
              summary: Requests pile up on an instance of probed, and hardly any end.
              description: At least 100 requests have been in flight on a for minutes. Look first at a goroutine dump, which shows what they wait for.
      - {alertname: QewaRequestsPilingUp, eval_time: 15m, exp_alerts: []}

  - name: a busy service, long polls, a download and open streams do not pile up
    interval: 1m
    input_series:
      - series: http_server_qewa_requests_in_flight{job="busy", instance="a"}
        values: 500x20
      - series: http_server_request_duration_overall_qewa_observations_total{job="busy", instance="a", status_class="2xx"}
        values: 0+60000x20
      - series: http_server_qewa_requests_in_flight{job="polls", instance="a"}
        values: 1000x20
      - series: http_server_request_duration_overall_qewa_observations_total{job="polls", instance="a", status_class="2xx"}
        values: 0+500x20
      - series: http_server_qewa_requests_in_flight{job="download", instance="a"}
        values: 2x20
      - series: http_server_request_duration_overall_qewa_observations_total{job="download", instance="a", status_class="2xx"}
        values: 7x20
      - series: http_server_qewa_requests_in_flight{job="streams", instance="a"}
        values: 0 100 0x18
      - series: http_server_request_duration_overall_qewa_observations_total{job="streams", instance="a", status_class="2xx"}
        values: 0x20
    alert_rule_test:
      - {alertname: QewaRequestsPilingUp, eval_time: 4m, exp_alerts: []}
      - {alertname: QewaRequestsPilingUp, eval_time: 15m, exp_alerts: []}

  - name: a fast burn goes on firing through failed scrapes and a change of instances
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="old", status_class="2xx"}
        values: 0+600x10 stale
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="old", status_class="2xx"}
        values: 0+120x10 stale
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="new", status_class="2xx"}
        values: _x13 0+600x10
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="new", status_class="2xx"}
        values: _x13 0+120x10
    alert_rule_test:
      - alertname: QewaSlowBudgetBurnFast
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job: shop, severity: critical}
            exp_annotations:
              summary: At this pace shop spends a month's budget of slow requests in about two days or less.
              description: In the last hour, 20% of requests were slow. Look first at the qewa HTTP dashboard, for the slow routes and when they became so.
      - alertname: QewaSlowBudgetBurnFast
        eval_time: 14m
        exp_alerts:
          - exp_labels: {job: shop, severity: critical}
            exp_annotations:
              summary: At this pace shop spends a month's budget of slow requests in about two days or less.
              description: In the last hour, 20% of requests were slow. Look first at the qewa HTTP dashboard, for the slow routes and when they became so.

  - name: a short spike does not fire
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx"}
        values: 0+600x90
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="a", status_class="2xx"}
        values: 0x60 600+600x4 3000x24
    alert_rule_test:
      - {alertname: QewaSlowBudgetBurnFast, eval_time: 66m, exp_alerts: []}
      - {alertname: QewaSlowBudgetBurnSteady, eval_time: 85m, exp_alerts: []}

  - name: a few slow requests on a quiet service do not fire
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx"}
        values: 0x30 1+1x4 5x30
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="a", status_class="2xx"}
        values: 0x30 1+1x4 5x30
    alert_rule_test:
      - {alertname: QewaSlowBudgetBurnFast, eval_time: 36m, exp_alerts: []}
      - {alertname: QewaSlowBudgetBurnSteady, eval_time: 55m, exp_alerts: []}

  - name: a steady burn fires only the slower alert, and clears
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", instance="a", status_class="2xx"}
        values: 0+600x420
      - series: http_server_request_duration_overall_qewa_slow_total{job="shop", instance="a", status_class="2xx"}
        values: 0+48x380 18240x39
    alert_rule_test:
      - alertname: QewaSlowBudgetBurnSteady
        eval_time: 370m
        exp_alerts:
          - exp_labels: {job: shop, severity: warning}
            exp_annotations:
              summary: At this pace shop spends a month's budget of slow requests in five days or less.
              description: In the last six hours, 8% of requests were slow. Look first at the qewa HTTP dashboard, for the slow routes and when they became so.
      - {alertname: QewaSlowBudgetBurnFast, eval_time: 370m, exp_alerts: []}
      - {alertname: QewaSlowBudgetBurnSteady, eval_time: 395m, exp_alerts: []}

  - name: overflow fires for each metric, also for a single burst, and clears
    interval: 1m
    input_series:
      - series: db_query_qewa_overflow_total{job="shop", instance="a"}
        values: _x5 7x40
      - series: queue_wait_qewa_overflow_total{job="shop", instance="a"}
        values: 1+1x45
    alert_rule_test:
      - alertname: QewaSeriesOverflow
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: shop, metric: db_query, severity: warning}
            exp_annotations:
              summary: The metric db_query of shop has reached its series cap.
              description: On 1 instance(s), new label sets share the _OVERFLOW series. Look first for a label with unbounded values. If there is none, raise the cap.
          - exp_labels: {job: shop, metric: queue_wait, severity: warning}
            exp_annotations:
              summary: The metric queue_wait of shop has reached its series cap.
              description: On 1 instance(s), new label sets share the _OVERFLOW series. Look first for a label with unbounded values. If there is none, raise the cap.
      - alertname: QewaSeriesOverflow
        eval_time: 25m
        exp_alerts:
          - exp_labels: {job: shop, metric: queue_wait, severity: warning}
            exp_annotations:
              summary: The metric queue_wait of shop has reached its series cap.
              description: On 1 instance(s), new label sets share the _OVERFLOW series. Look first for a label with unbounded values. If there is none, raise the cap.

  - name: overflow in the past does not fire
    interval: 1m
    input_series:
      - series: db_query_qewa_overflow_total{job="shop", instance="a"}
        values: 7x40
    alert_rule_test:
      - {alertname: QewaSeriesOverflow, eval_time: 30m, exp_alerts: []}

  - name: nor does it after a missed scrape, a long outage, or a gap in pushes
    interval: 1m
    input_series:
      - series: db_query_qewa_overflow_total{job="missed", instance="a"}
        values: 7x19 stale 7x60
      - series: queue_wait_qewa_overflow_total{job="missed", instance="a"}
        values: 3x19 stale 3x60
      - series: up{job="missed", instance="a"}
        values: 1x19 0 1x60
      - series: db_query_qewa_overflow_total{job="outage", instance="a"}
        values: 7x19 stale _x29 7x30
      - series: up{job="outage", instance="a"}
        values: 1x19 0x29 1x30
      - series: db_query_qewa_overflow_total{job="pushed", instance="a"}
        values: 7x19 _x30 7x30
    alert_rule_test:
      - {alertname: QewaSeriesOverflow, eval_time: 21m, exp_alerts: []}
      - {alertname: QewaSeriesOverflow, eval_time: 35m, exp_alerts: []}
      - {alertname: QewaSeriesOverflow, eval_time: 36m, exp_alerts: []}
      - {alertname: QewaSeriesOverflow, eval_time: 50m, exp_alerts: []}
      - {alertname: QewaSeriesOverflow, eval_time: 60m, exp_alerts: []}

  - name: nor when Prometheus first sees an old process
    interval: 1m
    input_series:
      - series: db_query_qewa_overflow_total{job="shop", instance="a"}
        values: 7x20
      - series: process_start_time_seconds{job="shop", instance="a"}
        values: -86400x20
    alert_rule_test:
      - {alertname: QewaSeriesOverflow, eval_time: 0m, exp_alerts: []}
      - {alertname: QewaSeriesOverflow, eval_time: 10m, exp_alerts: []}
      - {alertname: QewaSeriesOverflow, eval_time: 15m, exp_alerts: []}

  - name: a first overflow fires on a new process, on an old one, after a restart, and through a missed scrape
    interval: 1m
    input_series:
      - series: db_query_qewa_overflow_total{job="new", instance="a"}
        values: _x40 1x20
      - series: process_start_time_seconds{job="new", instance="a"}
        values: _x40 2390x20
      - series: db_query_qewa_overflow_total{job="old", instance="a"}
        values: _x40 1x20
      - series: process_start_time_seconds{job="old", instance="a"}
        values: -86400x60
      - series: db_query_qewa_overflow_total{job="restarted", instance="a"}
        values: 1x9 stale _x29 1x20
      - series: up{job="restarted", instance="a"}
        values: 1x60
      - series: db_query_qewa_overflow_total{job="missed", instance="a"}
        values: _x40 1x4 stale 1x14
    alert_rule_test:
      - alertname: QewaSeriesOverflow
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: new, metric: db_query, severity: warning}
            exp_annotations:
              summary: The metric db_query of new has reached its series cap.
              description: On 1 instance(s), new label sets share the _OVERFLOW series. Look first for a label with unbounded values. If there is none, raise the cap.
          - exp_labels: {job: old, metric: db_query, severity: warning}
            exp_annotations:
              summary: The metric db_query of old has reached its series cap.
              description: On 1 instance(s), new label sets share the _OVERFLOW series. Look first for a label with unbounded values. If there is none, raise the cap.
          - exp_labels: {job: restarted, metric: db_query, severity: warning}
            exp_annotations:
              summary: The metric db_query of restarted has reached its series cap.
              description: On 1 instance(s), new label sets share the _OVERFLOW series. Look first for a label with unbounded values. If there is none, raise the cap.
          - exp_labels: {job: missed, metric: db_query, severity: warning}
            exp_annotations:
              summary: The metric db_query of missed has reached its series cap.
              description: On 1 instance(s), new label sets share the _OVERFLOW series. Look first for a label with unbounded values. If there is none, raise the cap.
      - {alertname: QewaSeriesOverflow, eval_time: 56m, exp_alerts: []}
