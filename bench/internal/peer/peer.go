// Package peer configures the other libraries, so that accuracy and cost are
// measured on the same thing.
package peer

import (
	"github.com/DataDog/sketches-go/ddsketch"
	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/work"
)

// The metric that every contestant exports.
const (
	Name = "request_duration_seconds"
	Help = "Time taken to answer."
)

// Classic has client_golang's default buckets.
func Classic() prometheus.HistogramOpts { return prometheus.HistogramOpts{Name: Name, Help: Help} }

// Native has the bucket factor that client_golang's documentation suggests, and
// no limit on buckets.
func Native() prometheus.HistogramOpts {
	return prometheus.HistogramOpts{Name: Name, Help: Help, NativeHistogramBucketFactor: replay.NativeBucketFactor}
}

// Summary has the objectives of client_golang's own example.
func Summary() prometheus.SummaryOpts {
	return prometheus.SummaryOpts{Name: Name, Help: Help, Objectives: map[float64]float64{0.5: 0.05, 0.9: 0.01, 0.99: 0.001}}
}

// Sketch returns a DDSketch with a relative accuracy of 1%.
func Sketch() *ddsketch.DDSketch { return work.Must(ddsketch.NewDefaultDDSketch(0.01)) }

// OTelHistogram returns an instrument with the buckets that the semantic
// conventions advise for HTTP. The SDK's own default suits milliseconds only.
func OTelHistogram(provider metric.MeterProvider) metric.Float64Histogram {
	return work.Must(provider.Meter("bench").Float64Histogram("request.duration",
		metric.WithUnit("s"), metric.WithDescription(Help),
		metric.WithExplicitBucketBoundaries(0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10)))
}

// OTelExponential makes histograms exponential, with the specification's default size.
func OTelExponential() sdkmetric.Option {
	return sdkmetric.WithView(sdkmetric.NewView(
		sdkmetric.Instrument{Kind: sdkmetric.InstrumentKindHistogram},
		sdkmetric.Stream{Aggregation: sdkmetric.AggregationBase2ExponentialHistogram{MaxSize: 160, MaxScale: 20}}))
}
