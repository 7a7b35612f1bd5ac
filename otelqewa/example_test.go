package otelqewa_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/otelqewa"
)

// A service that uses otelhttp changes only how it builds its provider.
func Example() {
	registry := prometheus.NewRegistry()

	gauges, err := otelqewa.New()
	if err != nil {
		log.Fatal(err)
	}
	exporter, err := otelprom.New(otelprom.WithRegisterer(registry), otelprom.WithProducer(gauges.Producer()))
	if err != nil {
		log.Fatal(err)
	}
	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(exporter))
	otel.SetMeterProvider(gauges.Wrap(provider))

	mux := http.NewServeMux()
	mux.HandleFunc("GET /users/{id}", func(http.ResponseWriter, *http.Request) {})
	handler := otelhttp.NewHandler(mux, "api")
	handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/users/7", nil))

	families, err := registry.Gather()
	if err != nil {
		log.Fatal(err)
	}
	for _, family := range families {
		if strings.HasPrefix(family.GetName(), "http_server_request_duration") {
			fmt.Println(family.GetName())
		}
	}
	// Output:
	// http_server_request_duration_overall_qewa_max_seconds
	// http_server_request_duration_overall_qewa_observations_total
	// http_server_request_duration_overall_qewa_observed_seconds_total
	// http_server_request_duration_overall_qewa_peak_seconds
	// http_server_request_duration_overall_qewa_seconds
	// http_server_request_duration_qewa_max_seconds
	// http_server_request_duration_qewa_observations_total
	// http_server_request_duration_qewa_observed_seconds_total
	// http_server_request_duration_qewa_peak_seconds
	// http_server_request_duration_qewa_seconds
	// http_server_request_duration_seconds
}

// Options inside WithInstrument apply only to the histograms that match. Here the
// database histograms get other quantiles, and keep only one attribute.
func ExampleWithInstrument() {
	gauges, err := otelqewa.New(
		otelqewa.WithSlowThreshold(300*time.Millisecond),
		otelqewa.WithInstrument("db.*.duration",
			otelqewa.WithQuantiles(0.5, 0.999),
			otelqewa.WithAttributeKeys("db.operation.name"),
			otelqewa.WithReplace(true),
		),
		otelqewa.WithInstrument("http.server.response.body.size",
			otelqewa.WithAttributeKeys("http.route"),
			otelqewa.WithSlowValue(1<<20),
		),
		otelqewa.WithoutInstrument("go.*"),
	)
	if err != nil {
		log.Fatal(err)
	}
	reader := sdkmetric.NewManualReader()
	provider := gauges.Wrap(sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)))

	recordQuery(provider)
	printGauge(reader, "db.client.operation.duration.qewa")
	// Unordered output:
	// db.operation.name=SELECT,percentile=50 0.02
	// db.operation.name=SELECT,percentile=99.9 0.02
}

// Option takes the place of Wrap where the provider must have the SDK's own type.
// The view is passed to Option, and removes the query's text from the gauges too.
func ExampleGauges_Option() {
	gauges, err := otelqewa.New(otelqewa.WithQuantiles(0.99))
	if err != nil {
		log.Fatal(err)
	}
	reader := sdkmetric.NewManualReader()
	view := sdkmetric.NewView(
		sdkmetric.Instrument{Name: "db.*"},
		sdkmetric.Stream{AttributeFilter: attribute.NewDenyKeysFilter("db.query.text")},
	)

	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader), gauges.Option(view))
	if err := gauges.Register(provider); err != nil {
		log.Fatal(err)
	}

	recordQuery(provider)
	printGauge(reader, "db.client.operation.duration.qewa")
	// Output:
	// db.operation.name=SELECT,percentile=99 0.02
}

// A query's timeout is three times the current p99, within fixed bounds. It is one
// second while there is no recent query to go by.
func ExampleGauges_Reader() {
	gauges, err := otelqewa.New(otelqewa.WithAttributeKeys("db.operation.name"))
	if err != nil {
		log.Fatal(err)
	}
	provider := gauges.Wrap(sdkmetric.NewMeterProvider())

	selects := gauges.Reader("db.client.operation.duration", attribute.String("db.operation.name", "SELECT"))
	timeout := func() time.Duration {
		p99, ok := selects.Quantile(0.99)
		if !ok {
			return time.Second
		}
		return min(max(time.Duration(3*p99*float64(time.Second)), 50*time.Millisecond), time.Second)
	}

	fmt.Println(timeout())
	recordQuery(provider)
	fmt.Println(timeout())
	// Output:
	// 1s
	// 60ms
}

func recordQuery(provider metric.MeterProvider) {
	duration, err := provider.Meter("db").Float64Histogram("db.client.operation.duration", metric.WithUnit("s"))
	if err != nil {
		log.Fatal(err)
	}
	duration.Record(context.Background(), 0.02, metric.WithAttributes(
		attribute.String("db.operation.name", "SELECT"), attribute.String("db.query.text", "SELECT 1")))
}

func printGauge(reader sdkmetric.Reader, name string) {
	var collected metricdata.ResourceMetrics
	if err := reader.Collect(context.Background(), &collected); err != nil {
		log.Fatal(err)
	}
	for _, scope := range collected.ScopeMetrics {
		for _, m := range scope.Metrics {
			if gauge, ok := m.Data.(metricdata.Gauge[float64]); ok && m.Name == name {
				for _, point := range gauge.DataPoints {
					fmt.Println(point.Attributes.Encoded(attribute.DefaultEncoder()), point.Value)
				}
			}
		}
	}
}
