package prometheus_test

import (
	"context"
	"math"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/resource"

	"github.com/qewa-go/qewa/otelqewa"
)

const (
	pushedRate      = 200 // requests a second
	pushedFailEvery = 10  // requests
	usualSeconds    = 0.04
	slowSeconds     = 2.0
)

// A pusher is a process that exports over OTLP. Its times are those of the
// shipped files, before they are sped up.
type pusher struct {
	job, instance string
	every         time.Duration
	delta         bool
	// median gives the latency by the time since the start. The default is usualSeconds.
	median func(time.Duration) float64
	// lifetime ends with no last export, as in a crash. Zero is for ever.
	lifetime time.Duration
}

func always(seconds float64) func(time.Duration) float64 {
	return func(time.Duration) float64 { return seconds }
}

// mortalExporter stops exporting when its process is said to be dead.
type mortalExporter struct {
	sdkmetric.Exporter
	dead atomic.Bool
}

func (e *mortalExporter) Export(ctx context.Context, data *metricdata.ResourceMetrics) error {
	if e.dead.Load() {
		return nil
	}
	return e.Exporter.Export(ctx, data)
}

func (p pusher) start(t *testing.T, url string) {
	t.Helper()
	gauges, err := otelqewa.New(otelqewa.WithWindow(pushedSpeed.of(time.Minute)), otelqewa.WithSlowThreshold(100*time.Millisecond))
	require.NoError(t, err)
	temporality := sdkmetric.DeltaTemporalitySelector
	readerOptions := []sdkmetric.PeriodicReaderOption{sdkmetric.WithInterval(pushedSpeed.of(p.every))}
	if !p.delta {
		temporality = sdkmetric.DefaultTemporalitySelector
		readerOptions = append(readerOptions, sdkmetric.WithProducer(gauges.Producer()))
	}
	otlp, err := otlpmetrichttp.New(t.Context(), otlpmetrichttp.WithEndpointURL(url), otlpmetrichttp.WithTemporalitySelector(temporality),
		otlpmetrichttp.WithRetry(otlpmetrichttp.RetryConfig{Enabled: false})) // The receiver may end first.
	require.NoError(t, err)
	exporter := &mortalExporter{Exporter: otlp}

	identity := []attribute.KeyValue{attribute.String("service.name", p.job), attribute.String("telemetry.sdk.language", "go")}
	if p.instance != "" {
		identity = append(identity, attribute.String("service.instance.id", p.instance))
	}
	provider := sdkmetric.NewMeterProvider(
		sdkmetric.WithResource(resource.NewSchemaless(identity...)),
		sdkmetric.WithReader(sdkmetric.NewPeriodicReader(exporter, readerOptions...)))
	meter := gauges.Wrap(provider).Meter("pusher")
	requests, checkouts := newHistogram(t, meter, "http.server.request.duration", "s"), newHistogram(t, meter, "checkout.total.duration", "s")
	calls := newHistogram(t, meter, "http.client.request.duration", "s")

	var serving sync.WaitGroup
	serving.Go(func() {
		p.serve(t.Context(), requests, calls, checkouts)
		exporter.dead.Store(true)
	})
	t.Cleanup(func() {
		serving.Wait()
		require.NoError(t, provider.Shutdown(context.Background()))
	})
}

// serve catches up after a delay, so that a busy machine does not lower the rate.
func (p pusher) serve(ctx context.Context, requests, calls, checkouts metric.Float64Histogram) {
	if p.median == nil {
		p.median = always(usualSeconds)
	}
	rng := rand.New(rand.NewPCG(3, 4))
	start := time.Now()
	for i := 0; ctx.Err() == nil; i++ {
		due := time.Duration(i) * time.Second / pushedRate
		if wait := due - time.Since(start); wait > 0 {
			time.Sleep(wait + 20*time.Millisecond)
		}
		age := due * time.Duration(pushedSpeed)
		if p.lifetime != 0 && age >= p.lifetime {
			return
		}
		seconds, status := p.median(age)*math.Exp(0.5*rng.NormFloat64()), http.StatusOK
		if i%pushedFailEvery == 0 {
			seconds, status = 0.001, http.StatusInternalServerError
		}
		requests.Record(ctx, seconds, metric.WithAttributes(
			attribute.String("http.request.method", http.MethodGet),
			attribute.String("http.route", "/cart"),
			attribute.Int("http.response.status_code", status)))
		calls.Record(ctx, seconds, metric.WithAttributes(
			attribute.String("http.request.method", http.MethodGet),
			attribute.String("server.address", "stock.example"),
			attribute.Int("http.response.status_code", status)))
		checkouts.Record(ctx, seconds)
	}
}
