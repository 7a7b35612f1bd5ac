package promqewa_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/qewa-go/qewa/promqewa"
)

// printSamples scrapes reg and prints the samples whose name contains part.
func printSamples(reg prometheus.Gatherer, part string) {
	response := httptest.NewRecorder()
	promhttp.HandlerFor(reg, promhttp.HandlerOpts{}).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for line := range strings.Lines(response.Body.String()) {
		if !strings.HasPrefix(line, "#") && strings.Contains(line, part) {
			fmt.Print(line)
		}
	}
}

func ExampleNew() {
	reg := prometheus.NewRegistry()
	flushes := promqewa.New(promqewa.Opts{
		Name: "flush_duration_seconds",
		Help: "Duration of cache flushes.",
	})
	reg.MustRegister(flushes)

	flushes.ObserveDuration(250 * time.Millisecond)

	printSamples(reg, "flush")
	// Output:
	// flush_duration_qewa_max_seconds 0.25
	// flush_duration_qewa_observations_total 1
	// flush_duration_qewa_observed_seconds_total 0.25
	// flush_duration_qewa_peak_seconds{percentile="99"} 0.25
	// flush_duration_qewa_seconds{percentile="50"} 0.25
	// flush_duration_qewa_seconds{percentile="90"} 0.25
	// flush_duration_qewa_seconds{percentile="99"} 0.25
}

func ExampleNewVec() {
	reg := prometheus.NewRegistry()
	queries := promqewa.NewVec(promqewa.Opts{
		Name:          "query_duration_seconds",
		Help:          "Duration of database queries.",
		Quantiles:     []float64{0.5, 0.99, 0.999},
		SlowThreshold: 0.3,
		IdleExpiry:    time.Hour,
	}, []string{"table"})
	reg.MustRegister(queries)

	timer := prometheus.NewTimer(queries.WithLabelValues("users"))
	// Run the query.
	timer.ObserveDuration()

	printSamples(reg, "observations")
	// Output:
	// query_duration_qewa_observations_total{table="users"} 1
}

func ExampleNewVec_summary() {
	reg := prometheus.NewRegistry()
	calls := promqewa.NewVec(promqewa.Opts{
		Name:      "rpc_duration_seconds",
		Help:      "Duration of RPCs.",
		Quantiles: []float64{0.5, 0.99},
		Window:    10 * time.Minute,
		Summary:   true,
	}, []string{"service"})
	reg.MustRegister(calls)

	calls.WithLabelValues("billing").Observe(0.5)

	printSamples(reg, "rpc")
	// Output:
	// rpc_duration_qewa_peak_seconds{percentile="99",service="billing"} 0.5
	// rpc_duration_seconds{service="billing",quantile="0.5"} 0.5
	// rpc_duration_seconds{service="billing",quantile="0.99"} 0.5
	// rpc_duration_seconds_sum{service="billing"} 0.5
	// rpc_duration_seconds_count{service="billing"} 1
}

func ExampleNew_besideAHistogram() {
	reg := prometheus.NewRegistry()
	const name, help = "job_duration_seconds", "Duration of jobs."
	histogram := prometheus.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help})
	tracker := promqewa.New(promqewa.Opts{Name: name, Help: help})
	reg.MustRegister(histogram, tracker)

	both := prometheus.ObserverFunc(func(seconds float64) {
		histogram.Observe(seconds)
		tracker.Observe(seconds)
	})
	both.Observe(0.3)

	printSamples(reg, "_count")
	printSamples(reg, `qewa_seconds{percentile="99"`)
	// Output:
	// job_duration_seconds_count 1
	// job_duration_qewa_seconds{percentile="99"} 0.3
}

func ExampleVec_Reader() {
	queries := promqewa.NewVec(promqewa.Opts{Name: "query_duration_seconds"}, []string{"table"})
	users := queries.Reader("users")
	fmt.Println(users.Quantile(0.99))

	queries.WithLabelValues("users").Observe(0.02)
	fmt.Println(users.Quantile(0.99))
	// Output:
	// 0 false
	// 0.02 true
}

// InstrumentRoundTripperDuration drops every failed call, so a hung dependency
// looks healthy. [promqewa.Transport] counts those too.
func ExampleVec_ObserverVec() {
	backend := httptest.NewServer(http.NotFoundHandler())
	defer backend.Close()

	reg := prometheus.NewRegistry()
	calls := promqewa.NewVec(promqewa.Opts{
		Name: "backend_duration_seconds",
		Help: "Duration of calls to the backend.",
	}, []string{"code", "method"})
	reg.MustRegister(calls)
	client := &http.Client{
		Transport: promhttp.InstrumentRoundTripperDuration(calls.ObserverVec(), http.DefaultTransport),
	}

	response, err := client.Get(backend.URL)
	if err != nil {
		log.Print(err)
		return
	}
	_ = response.Body.Close()
	printSamples(reg, "observations")
	// Output:
	// backend_duration_qewa_observations_total{code="404",method="get"} 1
}
