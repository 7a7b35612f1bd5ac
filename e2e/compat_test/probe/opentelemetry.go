package main

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/attribute"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/otelqewa"
)

func probeOpenTelemetry() {
	registry, reader := prometheus.NewRegistry(), sdkmetric.NewManualReader()
	exporter, err := otelprom.New(otelprom.WithRegisterer(registry), otelprom.WithoutScopeInfo(), otelprom.WithoutTargetInfo())
	check(err)
	feed(newGauges().Wrap(sdkmetric.NewMeterProvider(sdkmetric.WithReader(exporter), sdkmetric.WithReader(reader))))
	printRegistry("otelqewa", registry)
	printCollection("otlp", reader)

	// The first release has no producer, and wrongly dropped an RPC's status under these keys.
	gauges := newGauges()
	if g, ok := any(gauges).(interface{ Producer() sdkmetric.Producer }); ok {
		reader := sdkmetric.NewManualReader(sdkmetric.WithProducer(g.Producer()))
		provider := gauges.Wrap(sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)))
		feed(provider)
		for _, key := range []string{"rpc.status_code", "rpc.connect_rpc.error_code", "error.type"} {
			record(provider, "rpc.server.call.duration", 1, attribute.String("rpc.method", "Made/Up"), attribute.String(key, "UNIMPLEMENTED"))
		}
		printCollection("producer", reader)
	}
}

func newGauges() *otelqewa.Gauges {
	gauges, err := otelqewa.New(otelqewa.WithSlowThreshold(time.Second), otelqewa.WithInstrument("job.duration", otelqewa.WithMaxSeries(1)))
	check(err)
	return gauges
}

func record(provider metric.MeterProvider, name string, value float64, attrs ...attribute.KeyValue) {
	histogram, err := provider.Meter("probe").Float64Histogram(name, metric.WithUnit("s"))
	check(err)
	histogram.Record(context.Background(), value, metric.WithAttributes(attrs...))
}

func feed(provider metric.MeterProvider) {
	sendRequests(otelhttp.NewMiddleware("server", otelhttp.WithMeterProvider(provider)))
	record(provider, "job.duration", 2, attribute.String("kind", "first"))
	record(provider, "job.duration", math.NaN(), attribute.String("kind", "first"))
	record(provider, "job.duration", 2, attribute.String("kind", "over the cap"))

	server := attribute.String("server.address", "backend")
	client := []attribute.KeyValue{attribute.String("http.request.method", http.MethodGet), server, attribute.Int("server.port", 443)}
	record(provider, "http.client.request.duration", 1, client...)
	record(provider, "http.client.request.duration", 1, append(client, attribute.Int("http.response.status_code", http.StatusOK))...)
	record(provider, "http.client.request.duration", 1, append(client, attribute.String("http.request.method", "QUERY"))...)
	for _, side := range []string{"server", "client"} {
		record(provider, "rpc."+side+".call.duration", 1, server, attribute.String("rpc.method", "Users/Get"), attribute.String("rpc.response.status_code", "OK"))
		record(provider, "rpc."+side+".duration", 1, server, attribute.String("rpc.service", "Users"), attribute.String("rpc.method", "Get"), attribute.Int("rpc.grpc.status_code", 0))
	}
}

// printCollection prints the series as OTLP has them.
func printCollection(exporter string, reader sdkmetric.Reader) {
	var collected metricdata.ResourceMetrics
	check(reader.Collect(context.Background(), &collected))
	for _, scope := range collected.ScopeMetrics {
		if !strings.Contains(scope.Scope.Name, "qewa") {
			continue
		}
		fmt.Println("scope", scope.Scope.Name)
		for _, m := range scope.Metrics {
			name := m.Name + "[" + m.Unit + "]"
			switch data := m.Data.(type) {
			case metricdata.Gauge[float64]:
				printPoints(exporter, "gauge", name, data.DataPoints)
			case metricdata.Sum[float64]:
				printPoints(exporter, "counter", name, data.DataPoints)
			case metricdata.Sum[int64]:
				printPoints(exporter, "counter", name, data.DataPoints)
			}
		}
	}
}

func printPoints[N int64 | float64](exporter, kind, name string, points []metricdata.DataPoint[N]) {
	for _, point := range points {
		labels := map[string]string{}
		for _, attr := range point.Attributes.ToSlice() {
			labels[string(attr.Key)] = attr.Value.String()
		}
		printSeries(exporter, kind, name, labels)
	}
}
