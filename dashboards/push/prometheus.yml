# Prometheus for the Collector of collector.yml.
# For exemplars, start it with --enable-feature=exemplar-storage.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - ../prometheus/rules.yml
  - ../prometheus/fleet.yml
  - ../prometheus/grpc.yml

scrape_configs:
  - job_name: collector
    # Keep each service's own job and instance. Without this, all services
    # become one job with one instance.
    honor_labels: true
    static_configs:
      - targets: [127.0.0.1:8889]
