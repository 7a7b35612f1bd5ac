package main

import (
	"context"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel/trace"

	"github.com/qewa-go/qewa/promqewa"
)

// withPrometheus serves app, and its latency at /metrics. Any option may be
// left out. This file is a whole program once you add:
//
//	func main() {
//		app := http.NewServeMux()
//		app.HandleFunc("GET /users/{id}", func(http.ResponseWriter, *http.Request) {})
//		handler := withPrometheus(app, prometheus.NewRegistry(), time.Minute, time.Hour, 300*time.Millisecond)
//		panic(http.ListenAndServe("127.0.0.1:8080", handler))
//	}
func withPrometheus(app http.Handler, registry *prometheus.Registry, window, quiet, slow time.Duration) http.Handler {
	measure := promqewa.Middleware(registry,
		promqewa.WithWindow(window),
		promqewa.WithQuietWindow(quiet), // for rarely called routes; a large fleet is better off without it
		promqewa.WithSlowThreshold(slow),
		promqewa.WithExemplarFromContext(traceID),
	)

	mux := http.NewServeMux()
	mux.Handle("/", measure(app))
	// Scrapes do not pass through the middleware, so they stay out of the p99.
	// OpenMetrics is the text format that has exemplars.
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{EnableOpenMetrics: true}))
	return mux
}

// traceID names a request by its trace. It finds one only if the tracing
// middleware is outside qewa's, as in otelhttp.NewHandler(measure(app), "server").
func traceID(ctx context.Context) prometheus.Labels {
	if span := trace.SpanContextFromContext(ctx); span.IsSampled() {
		return prometheus.Labels{"trace_id": span.TraceID().String()}
	}
	return nil
}
