# A sample configuration, and the one that compose.yaml uses.
# For exemplars, start Prometheus with --enable-feature=exemplar-storage.
global:
  # Keep this at or below the trackers' window (one minute by default), or a
  # recent maximum can come and go between two scrapes.
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml
  - fleet.yml
  - grpc.yml

scrape_configs:
  # One job for each service: the dashboards and alerts treat a job as a fleet.
  - job_name: demo
    static_configs:
      - targets: [demo-1:8080, demo-2:8080, demo-otel:8080]
