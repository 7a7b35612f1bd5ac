apiVersion: 1
datasources:
  - name: Prometheus
    uid: prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      # Prometheus' scrape_interval, from which Grafana derives $__rate_interval.
      timeInterval: 15s
      # To open an exemplar's trace, name your tracing data source here.
      # exemplarTraceIdDestinations:
      #   - name: trace_id
      #     datasourceUid: tempo
