// Command example_http is a small HTTP service that measures itself with qewa.
// It serves the gauges at /metrics and a live page at /, and sends itself 200
// requests a second. Run it with -help to see its flags.
//
// To instrument a service of your own, copy wiring_prometheus.go or
// wiring_otel.go. Every other file is scaffolding for the demo.
//
// # Endpoints
//
// Only the /api routes are measured, and 1% of their requests fail quickly.
//
//	GET /api/fast            takes 9 ms
//	GET /api/cache/{key}     takes 5 ms, or 40 ms for one request in five
//	GET /api/search          takes 20 ms, with a long tail
//	GET /api/report          takes 60 ms; the load calls it five times, then pauses for two minutes
//	POST /incident/slow      adds 400 ms to every request
//	POST /incident/tail      adds 700 ms to one request in 20
//	POST /incident/timeouts  makes one request in five hang for 1.5 s; a quarter of those get a 504
//	POST /incident/stalls    adds 1.1 s, for 3 s in every 25
//	POST /incident/none      ends the incident
//	GET /metrics             has the exported series
//	GET /live.json           has 150 s of requests and readings; ?after=CURSOR gives only new ones
//
// Anyone who can reach the address can start an incident, though a web page from
// another origin cannot.
//
// # The live page
//
// The page compares three readings of the successful requests:
//
//   - qewa's gauges for the whole service, with the peak of p99.
//   - A classic histogram with client_golang's default buckets, over one minute.
//     That is the common set-up, and the benchmarks have better ones.
//   - The exact quantiles of the last 5 seconds. Around a change these mix the
//     time before and after, so the page then gives no verdict.
//
// Below the charts are the gauges of /api/report, which show the quiet window at
// work. About 90 seconds after the start, that route has had no recent request.
// Its maximum then disappears, and its percentiles stay. With -quiet-window=0 they
// all disappear. To see this sooner, pass -window=10s -quiet-window=1h.
//
// # Exemplars
//
// Every /api request gets a sampled span, so each series names its slowest recent
// request in an exemplar. The spans are sent nowhere, so the IDs lead to no trace.
// The two wiring files set up no tracing, so a copy of one has exemplars only if
// your service is traced. To see the exemplars, ask for the OpenMetrics format:
//
//	curl -s -H 'Accept: application/openmetrics-text' http://127.0.0.1:8080/metrics | grep 'qewa.*trace_id'
package main
