package prometheus_test

import (
	"context"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/require"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/otelqewa"
	"github.com/qewa-go/qewa/promqewa"
)

const (
	edgeJob        = "edge.v1 (eu)"
	queryThreshold = 0.02
	beyondCap      = "/one-too-many"
	// checkoutMetric is the name of the counters of checkout.total.duration. Its gauges keep the word total.
	checkoutMetric = "checkout_duration"
)

// awkward values break a query, or match one another, unless they stay text.
var awkward = []string{"/a.c", "/abc", `/say"hi"`, `/dir\new|{x}`, ""}

// edge is a target with what the demo lacks: awkward labels, overflow, dropped
// values, other units, histograms, gRPC, an HTTP client, and an HTTP service with
// neither a threshold nor an error.
type edge struct {
	addr string
	stop func()

	service   http.Handler
	queries   *promqewa.Vec
	classic   *prometheus.HistogramVec
	payloads  *promqewa.Tracker
	native    prometheus.Histogram
	batches   *promqewa.Tracker
	queueWait metric.Float64Histogram
	checkout  metric.Float64Histogram
	grpc      *grpcPair
	client    *edgeClient

	mu  sync.Mutex
	log []event
}

func startEdge(t *testing.T) *edge {
	t.Helper()
	registry := prometheus.NewRegistry()
	e := &edge{
		queries: promqewa.NewVec(promqewa.Opts{
			Name: "query_duration_seconds", Window: window, MaxSeries: len(awkward), SlowThreshold: queryThreshold,
		}, []string{"table"}),
		classic:  prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "query_duration_seconds"}, []string{"table"}),
		payloads: promqewa.New(promqewa.Opts{Name: "payload_size_bytes", Window: window}),
		native:   prometheus.NewHistogram(prometheus.HistogramOpts{Name: "payload_size_bytes", NativeHistogramBucketFactor: 1.1}),
		batches:  promqewa.New(promqewa.Opts{Name: "batch_size", Window: window, Quantiles: []float64{0.75, 0.975}}),
	}
	meter := newMeter(t, registry)
	e.queueWait, e.checkout = newHistogram(t, meter, "queue.wait", "ms"), newHistogram(t, meter, "checkout.total.duration", "s")
	e.grpc = startGRPC(t, registry, e.note)
	e.client = newEdgeClient(registry, e.note)
	registry.MustRegister(e.queries, e.classic, e.payloads, e.native, e.batches)
	e.service = promqewa.Middleware(registry,
		promqewa.WithWindow(window),
		promqewa.WithMaxSeries(len(awkward)),
		promqewa.WithRoute(func(r *http.Request) string { return r.Header.Get("Route") }),
	)(http.HandlerFunc(e.serve))

	server := httptest.NewServer(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	t.Cleanup(server.Close)
	e.addr = server.Listener.Addr().String()

	ctx, cancel := context.WithCancel(t.Context())
	var feeder sync.WaitGroup
	feeder.Go(func() { e.feed(ctx) })
	e.stop = func() { cancel(); feeder.Wait() }
	t.Cleanup(e.stop)
	return e
}

func newMeter(t *testing.T, registry prometheus.Registerer) metric.Meter {
	t.Helper()
	exporter, err := otelprom.New(otelprom.WithRegisterer(registry))
	require.NoError(t, err)
	gauges, err := otelqewa.New(otelqewa.WithWindow(window))
	require.NoError(t, err)
	return gauges.Wrap(sdkmetric.NewMeterProvider(sdkmetric.WithReader(exporter))).Meter("edge")
}

func newHistogram(t *testing.T, meter metric.Meter, name, unit string) metric.Float64Histogram {
	t.Helper()
	histogram, err := meter.Float64Histogram(name, metric.WithUnit(unit))
	require.NoError(t, err)
	return histogram
}

func (e *edge) feed(ctx context.Context) {
	for _, route := range awkward { // these take the places below the cap
		e.request(route)
	}
	var requests sync.WaitGroup
	defer requests.Wait()
	rng := rand.New(rand.NewPCG(1, 2))
	names := append(slices.Clone(awkward), beyondCap)
	ticks := time.NewTicker(8 * time.Millisecond)
	defer ticks.Stop()
	for i := 0; ctx.Err() == nil; i++ {
		name := names[i%len(names)]
		requests.Go(func() { e.request(name) })
		if i%3 == 0 {
			requests.Go(e.grpc.call)
			requests.Go(e.client.call)
		}
		e.observe(ctx, name, math.Exp(0.4*rng.NormFloat64()))
		<-ticks.C
	}
}

// typicalSeconds differs by name, so that a filter that matches too much shows.
func typicalSeconds(name string) float64 { return 0.01 * float64(2+slices.Index(awkward, name)) }

func capped(name string) model.LabelValue {
	if name == beyondCap {
		return overflow
	}
	return model.LabelValue(name)
}

func (e *edge) request(route string) {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("Route", route)
	e.service.ServeHTTP(httptest.NewRecorder(), r)
}

func (e *edge) serve(_ http.ResponseWriter, r *http.Request) {
	start, route := time.Now(), r.Header.Get("Route")
	time.Sleep(time.Duration(typicalSeconds(route) * float64(time.Second)))
	seconds := time.Since(start).Seconds()

	labels := model.LabelSet{"http_request_method": "GET", "http_route": capped(route), "status_class": "2xx"}
	if route == beyondCap {
		labels["http_request_method"], labels["status_class"] = overflow, overflow
	}
	e.note(
		event{metric: routeMetric, value: seconds, labels: labels, inFleet: true},
		event{metric: serviceMetric, value: seconds, labels: model.LabelSet{"status_class": "2xx"}, inFleet: true})
}

func (e *edge) observe(ctx context.Context, table string, noise float64) {
	seconds := typicalSeconds(table) * noise
	e.queries.WithLabelValues(table).Observe(seconds)
	e.classic.WithLabelValues(string(capped(table))).Observe(seconds)
	e.payloads.Observe(4096 * noise)
	e.native.Observe(4096 * noise)
	e.batches.Observe(50 * noise)
	e.queueWait.Record(ctx, 100*noise)
	e.checkout.Record(ctx, 300*noise)
	e.note(
		event{metric: "query_duration", value: seconds, labels: model.LabelSet{"table": capped(table)}, threshold: queryThreshold, inHistogram: true},
		event{metric: "payload_size", value: 4096 * noise, inHistogram: true},
		event{metric: checkoutMetric, value: 300 * noise, inHistogram: true},
		event{metric: "batch_size", value: 50 * noise},
		event{metric: "queue_wait", value: 100 * noise, inHistogram: true})
	if noise > 1 {
		e.batches.Observe(math.NaN())
		e.note(event{metric: "batch_size", value: math.NaN()})
	}
}

func (e *edge) note(events ...event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, ev := range events {
		ev.at = time.Now()
		ev.labels = ev.labels.Merge(model.LabelSet{"job": edgeJob, "instance": model.LabelValue(e.addr)})
		e.log = append(e.log, ev)
	}
}

func (e *edge) events() []event {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.log)
}
