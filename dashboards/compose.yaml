# Three demo services, Prometheus and Grafana: docker compose up
# Grafana needs no login here, so every port is published on loopback only.
name: qewa

x-demo: &demo
  image: golang:1.26
  working_dir: /src
  command: [go, run, ./example_http, -addr, "0.0.0.0:8080"]
  volumes:
    - ..:/src:ro
    - go-modules:/go/pkg/mod
    - go-builds:/root/.cache/go-build

services:
  demo-1:
    <<: *demo
    ports: ["127.0.0.1:8081:8080"]

  demo-2:
    <<: *demo
    ports: ["127.0.0.1:8082:8080"]

  demo-otel:
    <<: *demo
    command: [go, run, ./example_http, -addr, "0.0.0.0:8080", -otel]
    ports: ["127.0.0.1:8083:8080"]

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --enable-feature=exemplar-storage
    volumes:
      - ./prometheus:/etc/prometheus:ro
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.2.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/http.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  go-modules:
  go-builds:
