// Package otelqewa gives OpenTelemetry histograms live p50, p90 and p99 gauges.
// The instrumentation stays as it is; only the code that builds the
// MeterProvider changes:
//
//	gauges, err := otelqewa.New()
//	if err != nil {
//		return err
//	}
//	reader := sdkmetric.NewPeriodicReader(exporter, sdkmetric.WithProducer(gauges.Producer()))
//	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))
//	otel.SetMeterProvider(gauges.Wrap(provider))
//
// [Gauges.Wrap] takes the values in, and [Gauges.Producer] hands the series to
// the reader. Every histogram X whose unit is a time now has these beside it:
//
//	X.qewa               the current quantiles, told apart by "percentile"
//	X.qewa.peak          those above 0.9, held up by any slow spell of the last window
//	X.qewa.max           the largest recent value
//	X.qewa.observations  the number of values
//	X.qewa.observed      their sum, with the slowest recent traced value as its exemplar
//
// With otelhttp and the Prometheus exporter, they have the same names and labels
// as those of promqewa.Middleware. [WithInstrument] chooses and tunes histograms,
// and [Gauges.Reader] gives their quantiles to the program itself.
//
// The three gauges are absent while a series has had no value for 60 to 90 seconds.
// [WithQuietWindow] lets a series with few values draw on a longer past, and keep
// its quantiles and peaks through such a pause.
//
// Bad options are an error from [New]. Later trouble goes to
// [go.opentelemetry.io/otel.Handle] and leaves the application's other metrics
// alone. Memory is bounded whatever is recorded; see [WithMaxSeries].
package otelqewa
