// Package otelqewa adds live p50, p90 and p99 gauges to OpenTelemetry histograms.
// The gauges show what a latency is now, with no buckets to choose. Your
// instrumentation stays as it is, and only the code that builds the MeterProvider
// changes.
//
// # Setting up
//
// Create a [Gauges], give its producer to your reader, and wrap your provider:
//
//	gauges, err := otelqewa.New()
//	if err != nil {
//		return err
//	}
//	reader := sdkmetric.NewPeriodicReader(exporter, sdkmetric.WithProducer(gauges.Producer()))
//	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))
//	otel.SetMeterProvider(gauges.Wrap(provider))
//
// [Gauges.Wrap] passes the values that your histograms record to the gauges, and
// [Gauges.Producer] passes the results to the reader. The Prometheus exporter is
// itself a reader, and takes the producer in the same way:
//
//	exporter, err := otelprom.New(otelprom.WithProducer(gauges.Producer()))
//
// # What is exported
//
// Every histogram whose unit is a time, such as "s" or "ms", is now tracked. It is
// still exported as before, and a histogram named X gains these metrics:
//
//	X.qewa               the current p50, p90 and p99, with a "percentile" attribute
//	X.qewa.peak          the p99 of about the last minute, or the current p99 if higher
//	X.qewa.max           the largest value of about the last minute
//	X.qewa.observations  the number of values
//	X.qewa.observed      the sum of the values
//
// For example, a server that uses otelhttp has this p99 in Prometheus:
//
//	http_server_request_duration_qewa_seconds{http_route="/users/{id}",percentile="99"}
//
// Graph X.qewa to see the latency now. Alert on X.qewa.peak, which still shows a
// slowdown that ended between two collections. If you use tracing, X.qewa.observed
// has an exemplar that leads to the slowest recent trace.
//
// # Choosing what to track
//
// An option to [New] applies to every tracked histogram. Inside [WithInstrument],
// it applies only to those whose name matches:
//
//	gauges, err := otelqewa.New(
//		otelqewa.WithSlowThreshold(300*time.Millisecond),
//		otelqewa.WithInstrument("db.*.duration", otelqewa.WithQuantiles(0.5, 0.999)),
//		otelqewa.WithoutInstrument("go.*"),
//	)
//
// This counts the values above 300 ms, tracks p50 and p99.9 for database calls, and
// leaves out the Go runtime's histograms.
//
// # Reading a quantile in your program
//
// A [Reader] gives the program its own quantiles, for example to shed load. This
// one reads the p99 of an HTTP server's successful requests, over all routes:
//
//	successes := gauges.Reader("http.server.request.duration.overall",
//		attribute.String("status_class", "2xx"))
//	if p99, ok := successes.Quantile(0.99); ok {
//		fmt.Println(p99, "seconds")
//	}
package otelqewa
