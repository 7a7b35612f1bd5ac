# An OpenTelemetry Collector that takes pushed metrics and shows them to
# Prometheus. docs/opentelemetry.md explains it.
receivers:
  otlp:
    protocols:
      http:
        endpoint: 127.0.0.1:4318

exporters:
  prometheus:
    endpoint: 127.0.0.1:8889
    # The Collector repeats a dead process's last values for this long, by
    # default five minutes. Keep it above the longest export interval.
    metric_expiration: 90s
    # The older text format has no exemplars.
    enable_open_metrics: true

service:
  pipelines:
    metrics:
      receivers: [otlp]
      exporters: [prometheus]
