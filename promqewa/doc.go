// Package promqewa exports live quantiles, such as the p50, p90 and p99 of a
// latency, to Prometheus. The quantiles are estimated inside the process and
// exported as gauges, so there are no buckets to choose. The API follows
// client_golang: make a metric, register it, and observe values.
//
// # Measuring an HTTP server
//
// [Middleware] wraps an [net/http.Handler] and times its requests:
//
//	mux.Handle("GET /metrics", promhttp.Handler())
//	measure := promqewa.Middleware(prometheus.DefaultRegisterer)
//	http.ListenAndServe(addr, measure(mux))
//
// It exports quantiles for each route and for the service as a whole. This
// query gives the current p99 of the service's successful requests:
//
//	http_server_request_duration_overall_qewa_seconds{percentile="99", status_class="2xx"}
//
// Use [WithSkip] to leave out scrapes and health checks. The routes are the
// patterns of your [net/http.ServeMux]; with another router, call [SetRoute].
// [ServerMetrics] describes the labels and how each request is counted.
//
// # Measuring an HTTP client
//
// [Transport] times the requests that a service sends, for each host that it
// calls:
//
//	measure := promqewa.Transport(prometheus.DefaultRegisterer)
//	client := &http.Client{Transport: measure(http.DefaultTransport)}
//
// The quantiles are exported as http_client_request_duration_qewa_seconds.
// [ClientMetrics] has the details.
//
// # Measuring anything else
//
// Use [New] and [NewVec] as you would use NewHistogram and NewHistogramVec:
//
//	queries := promqewa.NewVec(promqewa.Opts{
//		Name: "query_duration_seconds",
//		Help: "Duration of database queries.",
//	}, []string{"table"})
//	prometheus.MustRegister(queries)
//
//	timer := prometheus.NewTimer(queries.WithLabelValues("users"))
//	defer timer.ObserveDuration()
//
// For each table, this exports:
//
//	query_duration_qewa_seconds{percentile="50"}       the current p50
//	query_duration_qewa_seconds{percentile="90"}       the current p90
//	query_duration_qewa_seconds{percentile="99"}       the current p99
//	query_duration_qewa_peak_seconds{percentile="99"}  the peak of p99
//	query_duration_qewa_max_seconds                    the largest recent value
//	query_duration_qewa_observations_total             the number of values
//	query_duration_qewa_observed_seconds_total         their sum
//
// "Recent" means the last 60 to 90 seconds by default. The peak is the p99 of
// all recent values, or the current p99 if that is higher. Alert on the peak,
// because it still shows a slow spell that ended between two scrapes. [Tracker]
// describes these series in full, and [Opts] says how to change them.
//
// # Reading a quantile in the program
//
// A program can act on its own latency, for example to choose a timeout:
//
//	users := queries.Reader("users")
//	if p99, ok := users.Quantile(0.99); ok {
//		timeout = time.Duration(3 * p99 * float64(time.Second))
//	}
//
// [ServerMetrics.Route] and [ClientMetrics.Host] return such a [Reader] for the
// HTTP metrics.
//
// # Combining several instances
//
// Never average or sum the quantile gauges, because the result is not a
// quantile of anything. The command "qewa rules" prints Prometheus recording
// rules that estimate the quantiles over all instances of a service.
//
// For an exact answer to a question such as "do fewer than 1% of the
// requests take over 300 ms?", use [WithSlowThreshold]. It adds a counter, and
// counters can be summed.
package promqewa
