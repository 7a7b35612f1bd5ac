# promtool test rules alerts.yml
rule_files: [../../prometheus/fleet.yml, ../../prometheus/grpc.yml]
evaluation_interval: 1m

tests:
  - name: requests time out, and recover
    interval: 1m
    input_series:
      - series: http_server_request_duration_overall_qewa_observations_total{job="shop", status_class="5xx"}
        values: 0+600x9
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", status_class="5xx", percentile="50"}
        values: 0.1x9
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", status_class="5xx", percentile="90"}
        values: 0.2x9
      - series: http_server_request_duration_overall_qewa_seconds{job="shop", status_class="5xx", percentile="99"}
        values: 30x7 0.4x1
    alert_rule_test:
      - alertname: QewaFleetTailLatencyHigh
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: shop, status_class: 5xx, percentile: "99", severity: warning}
            exp_annotations:
              summary: The p99 latency of shop is high across its fleet.
              description: Over all instances, the p99 of 5xx requests is about 30s. Look first at the routes' table on the qewa HTTP dashboard. If every route is slow, look at what they share.
      - {alertname: QewaFleetTailLatencyHigh, eval_time: 8m, exp_alerts: []}

  - name: gRPC calls time out, and recover
    interval: 1m
    input_series:
      - series: grpc_server_call_duration_overall_qewa_observations_total{job="shop", status_class="5xx"}
        values: 0+600x9
      - series: grpc_server_call_duration_overall_qewa_seconds{job="shop", status_class="5xx", percentile="50"}
        values: 0.1x9
      - series: grpc_server_call_duration_overall_qewa_seconds{job="shop", status_class="5xx", percentile="90"}
        values: 0.2x9
      - series: grpc_server_call_duration_overall_qewa_seconds{job="shop", status_class="5xx", percentile="99"}
        values: 30x7 0.4x1
    alert_rule_test:
      - alertname: QewaGRPCFleetTailLatencyHigh
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: shop, status_class: 5xx, percentile: "99", severity: warning}
            exp_annotations:
              summary: The p99 latency of shop is high across its fleet.
              description: Over all instances, the p99 of 5xx gRPC calls is about 30s. Look first at grpc_server_call_duration by grpc_method, on the qewa dashboard for any metric.
      - {alertname: QewaGRPCFleetTailLatencyHigh, eval_time: 8m, exp_alerts: []}

  - name: an alert names its namespace, and its cluster also if only Prometheus knows that
    interval: 1m
    external_labels: {cluster: east}
    input_series:
      - series: grpc_server_call_duration_overall_qewa_observations_total{job="shop", namespace="prod", status_class="2xx"}
        values: 0+600x9
      - series: grpc_server_call_duration_overall_qewa_seconds{job="shop", namespace="prod", status_class="2xx", percentile="50"}
        values: 0.1x9
      - series: grpc_server_call_duration_overall_qewa_seconds{job="shop", namespace="prod", status_class="2xx", percentile="90"}
        values: 0.2x9
      - series: grpc_server_call_duration_overall_qewa_seconds{job="shop", namespace="prod", status_class="2xx", percentile="99"}
        values: 30x9
    alert_rule_test:
      - alertname: QewaGRPCFleetTailLatencyHigh
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: shop, namespace: prod, status_class: 2xx, percentile: "99", severity: warning}
            exp_annotations:
              summary: The p99 latency of shop in namespace prod in cluster east is high across its fleet.
              description: Over all instances, the p99 of 2xx gRPC calls is about 30s. Look first at grpc_server_call_duration by grpc_method, on the qewa dashboard for any metric.
