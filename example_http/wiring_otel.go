package main

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/otelqewa"
)

// withOTel serves app, and otelhttp's histograms and their latency gauges at
// /metrics. Any option may be left out. Any other reader works as well, given
// the producer; one that pushes needs provider.Shutdown before the program
// exits. This file is a whole program once you add:
//
//	func main() {
//		app := http.NewServeMux()
//		app.HandleFunc("GET /users/{id}", func(http.ResponseWriter, *http.Request) {})
//		handler, err := withOTel(app, prometheus.NewRegistry(), time.Minute, time.Hour, 300*time.Millisecond)
//		if err != nil {
//			panic(err)
//		}
//		panic(http.ListenAndServe("127.0.0.1:8080", handler))
//	}
func withOTel(app http.Handler, registry *prometheus.Registry, window, quiet, slow time.Duration) (http.Handler, error) {
	gauges, err := otelqewa.New(
		otelqewa.WithWindow(window),
		otelqewa.WithQuietWindow(quiet), // for rarely called routes; a large fleet is better off without it
		otelqewa.WithSlowThreshold(slow),
	)
	if err != nil {
		return nil, err
	}
	exporter, err := otelprom.New(otelprom.WithRegisterer(registry), otelprom.WithProducer(gauges.Producer()))
	if err != nil {
		return nil, err
	}
	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(exporter))

	mux := http.NewServeMux()
	// If the service has tracing, the slowest sampled request is an exemplar.
	mux.Handle("/", otelhttp.NewHandler(app, "server", otelhttp.WithMeterProvider(gauges.Wrap(provider))))
	// Scrapes do not pass through otelhttp, so they stay out of the p99.
	// OpenMetrics is the text format that has exemplars.
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{EnableOpenMetrics: true}))
	return mux, nil
}
