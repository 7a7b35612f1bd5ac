package main

import (
	"context"
	"math"
	"net/http"
	"net/http/httptest"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/promqewa"
)

func probePrometheus() {
	registry := prometheus.NewRegistry()
	sendRequests(promqewa.Middleware(registry, promqewa.WithSlowThreshold(time.Second)))

	for _, opts := range []promqewa.Opts{
		{Name: "job_duration_seconds", Quantiles: []float64{0.001, 0.999}},
		{Name: "summary_duration_seconds", Summary: true},
	} {
		opts.MaxSeries, opts.SlowThreshold = 1, 1
		vec := promqewa.NewVec(opts, []string{"kind"})
		registry.MustRegister(vec)
		vec.WithLabelValues("first").Observe(2)
		vec.WithLabelValues("first").Observe(math.NaN())
		vec.WithLabelValues("over the cap").Observe(2)
	}
	for _, name := range []string{"wait_milliseconds", "body_bytes", "copy_bytes_per_second", "batch_rows"} {
		tracker := promqewa.New(promqewa.Opts{Name: name})
		registry.MustRegister(tracker)
		tracker.Observe(1)
	}
	printRegistry("promqewa", registry)
}

// sendRequests sends each method, and requests that end in each status class.
func sendRequests(measure func(http.Handler) http.Handler) {
	ctx, leave := context.WithCancel(context.Background())
	defer leave()
	mux := http.NewServeMux()
	mux.HandleFunc("/leave", func(http.ResponseWriter, *http.Request) { leave() })
	mux.HandleFunc("/status/{code}", func(w http.ResponseWriter, r *http.Request) {
		code, err := strconv.Atoi(r.PathValue("code"))
		check(err)
		w.WriteHeader(code)
	})
	handler := measure(mux)
	send := func(method, path string) {
		r := httptest.NewRequestWithContext(ctx, http.MethodGet, path, nil)
		r.Method = method // CONNECT would have its path read as a host
		handler.ServeHTTP(httptest.NewRecorder(), r)
	}
	for _, method := range []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE", "CONNECT", "QUERY", "MADEUP"} {
		send(method, "/status/200")
	}
	for _, path := range []string{"/status/304", "/status/500", "/unknown", "/leave"} {
		send(http.MethodGet, path)
	}
}
