// Package promqewa exports live quantiles, such as p50, p90 and p99, to
// Prometheus. It follows client_golang: make a metric, register it, observe.
//
// # An HTTP server
//
// [Middleware] measures any [net/http.Handler], by route and as a whole:
//
//	mux.Handle("GET /metrics", promhttp.Handler())
//	http.ListenAndServe(addr, promqewa.Middleware(prometheus.DefaultRegisterer)(mux))
//
// The service's p99 is then a plain gauge, with no buckets to choose and no
// range to query:
//
//	http_server_request_duration_overall_qewa_seconds{percentile="99", status_class="2xx"}
//
// Use [WithSkip] to keep scrapes and health checks out of it. Routes come from
// [net/http.ServeMux]; if http_route is empty where it should not be, see
// [KeepRoute]. Other routers name the route with [SetRoute], and a framework that
// is no Handler calls [ServerMetrics.Observe].
//
// # An HTTP client
//
// [Transport] measures the requests that a service sends, by host, until their
// response's headers arrive:
//
//	measure := promqewa.Transport(prometheus.DefaultRegisterer)
//	client := &http.Client{Transport: measure(http.DefaultTransport)}
//
// Timeouts and refused connections are timed too, under a status class of their own:
//
//	http_client_request_duration_qewa_seconds{percentile="99", status_class="error"}
//
// # Anything else
//
// [New] and [NewVec] take the place of NewHistogram and NewHistogramVec:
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
// Each label set exports
//
//	query_duration_qewa_seconds{percentile="50"}       p50 now, and "90" and "99"
//	query_duration_qewa_peak_seconds{percentile="99"}  p99's peak
//	query_duration_qewa_max_seconds                    the largest recent value
//	query_duration_qewa_observations_total             the count
//	query_duration_qewa_observed_seconds_total         the sum
//
// "Recent" means the last 60 to 90 seconds by default, and the gauges are absent
// while there is no recent observation. The peak is the quantile of all recent
// observations, or the present one if that is higher. Alert on it, because it
// still shows a slow spell that ended between two scrapes.
//
// A series with an observation every few seconds or minutes has too few recent
// ones for a p99. A quiet window, set in [Opts] or with [WithQuietWindow], lets it
// draw on a longer past. Its quantiles and peaks then also stay through a pause,
// and only the maximum is absent.
//
// The sum can carry the slowest recent observation as its exemplar, which leads from
// a spike to a trace. See [WithExemplarFromContext] and [Series.ObserveWithExemplar].
//
// [Opts] can export a Summary instead, and [Vec.ObserverVec] fits promhttp's helpers.
//
// # Reading in the program
//
// A [Tracker] and a [Series] can be asked for a quantile at any time, to set a
// timeout, say. [Vec.Reader], [ServerMetrics.Route], [ServerMetrics.Overall] and
// [ClientMetrics.Host] do that for a label set that may not exist yet, and do not
// create it.
//
// # Several instances
//
// Never average or sum quantiles. The recording rules in this repository's
// dashboards/prometheus/fleet.yml estimate a fleet's from its instances' series.
// To know exactly whether a fleet's p99 is under 300 ms, set that as the threshold
// in [Opts] or with [WithSlowThreshold]. The counters of slow observations add up.
//
// # Limits
//
// A metric keeps 2,000 label sets unless told otherwise, and counts the rest in
// one overflow series. No observed value and no label value can cause a panic
// or fail a scrape.
package promqewa
