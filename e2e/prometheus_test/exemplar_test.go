package prometheus_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	promapi "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"

	"github.com/qewa-go/qewa/e2e/internal/demo"
	"github.com/qewa-go/qewa/e2e/internal/process"
	"github.com/qewa-go/qewa/otelqewa"
	"github.com/qewa-go/qewa/promqewa"
)

const (
	// An exemplar lasts for several scrapes, and still ages within the test.
	exemplarWindow = 4 * scrapeInterval
	// This is longer than a busy machine holds up a quick request.
	slowRequest = 2 * time.Second

	routeSum   = "http_server_request_duration_qewa_observed_seconds_total"
	overallSum = "http_server_request_duration_overall_qewa_observed_seconds_total"
)

var withTracing = otelhttp.WithTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSampler(sdktrace.AlwaysSample())))

// tracedApp answers with the request's trace ID. Quick and slow requests have one route.
func tracedApp() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /work/{speed}", func(w http.ResponseWriter, r *http.Request) {
		if r.PathValue("speed") == "slow" {
			time.Sleep(slowRequest)
		}
		_, _ = fmt.Fprint(w, trace.SpanContextFromContext(r.Context()).TraceID())
	})
	return mux
}

func tracedWithPromqewa(registry prometheus.Registerer) http.Handler {
	measure := promqewa.Middleware(registry,
		promqewa.WithWindow(exemplarWindow),
		promqewa.WithExemplarFromContext(func(ctx context.Context) prometheus.Labels {
			return prometheus.Labels{"trace_id": trace.SpanContextFromContext(ctx).TraceID().String()}
		}))
	return otelhttp.NewHandler(measure(tracedApp()), "server", withTracing)
}

func tracedWithOtelqewa(t *testing.T, job string, newReader func(sdkmetric.Producer) sdkmetric.Reader) http.Handler {
	gauges, err := otelqewa.New(otelqewa.WithWindow(exemplarWindow), otelqewa.WithReplace(true))
	require.NoError(t, err)
	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(newReader(gauges.Producer())),
		sdkmetric.WithResource(resource.NewSchemaless(attribute.String("service.name", job))))
	t.Cleanup(func() { _ = provider.Shutdown(context.Background()) }) // A receiver has ended by then.
	return otelhttp.NewHandler(tracedApp(), "server", withTracing, otelhttp.WithMeterProvider(gauges.Wrap(provider)))
}

func pushingTo(t *testing.T, url string) func(sdkmetric.Producer) sdkmetric.Reader {
	exporter, err := otlpmetrichttp.New(t.Context(), otlpmetrichttp.WithEndpointURL(url),
		otlpmetrichttp.WithRetry(otlpmetrichttp.RetryConfig{Enabled: false}))
	require.NoError(t, err)
	return func(producer sdkmetric.Producer) sdkmetric.Reader {
		return sdkmetric.NewPeriodicReader(exporter, sdkmetric.WithInterval(scrapeInterval/2), sdkmetric.WithProducer(producer))
	}
}

// serveMetrics returns a list of one target.
func serveMetrics(t *testing.T, registry prometheus.Gatherer, openMetrics bool) []string {
	metrics := httptest.NewServer(promhttp.HandlerFor(registry, promhttp.HandlerOpts{EnableOpenMetrics: openMetrics}))
	t.Cleanup(metrics.Close)
	return []string{metrics.Listener.Addr().String()}
}

func TestExemplars(t *testing.T) {
	process.RequirePrometheus(t)
	t.Run("installed", func(t *testing.T) { testExemplars(t, false, "prometheus") })
	if *prometheus3 != "" {
		t.Run("Prometheus 3", func(t *testing.T) { testExemplars(t, true, *prometheus3, "--web.enable-otlp-receiver") })
	}
}

func testExemplars(t *testing.T, receivesOTLP bool, command ...string) {
	promRegistry, otelRegistry := prometheus.NewRegistry(), prometheus.NewRegistry()
	receiver, collector := startCollector(t)
	services := map[string]http.Handler{
		"promqewa": tracedWithPromqewa(promRegistry),
		"otelqewa": tracedWithOtelqewa(t, "otelqewa", func(producer sdkmetric.Producer) sdkmetric.Reader {
			exporter, err := otelprom.New(otelprom.WithRegisterer(otelRegistry), otelprom.WithProducer(producer))
			require.NoError(t, err)
			return exporter
		}),
		"collected": tracedWithOtelqewa(t, "collected", pushingTo(t, "http://"+receiver+"/v1/metrics")),
	}
	config := configFor(t, map[string][]string{
		"promqewa": serveMetrics(t, promRegistry, true), "promqewa-text": serveMetrics(t, promRegistry, false),
		"otelqewa": serveMetrics(t, otelRegistry, true), "otelqewa-text": serveMetrics(t, otelRegistry, false),
		"demo": {demo.Start(t).Addr}, "demo-otel": {demo.Start(t, "-otel").Addr},
		"awkward": serveMetrics(t, awkwardExemplars(t), true),
	}) + fmt.Sprintf("  - {job_name: collector, honor_labels: true, static_configs: [{targets: [%q]}]}\n", collector)
	prom := startPrometheus(t, scrapedSpeed, config, append(command, "--enable-feature=exemplar-storage")...)
	if receivesOTLP {
		services["pushed"] = tracedWithOtelqewa(t, "pushed", pushingTo(t, "http://"+prom.addr+"/api/v1/otlp/v1/metrics"))
	}

	var clients sync.WaitGroup
	t.Cleanup(clients.Wait)
	for _, handler := range services {
		clients.Go(func() {
			for ctx := t.Context(); ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
				for range 20 {
					get(handler, "/work/quick")
				}
			}
		})
	}
	t.Run("the slow request is found among thousands", func(t *testing.T) { testSlowRequestIsFound(t, prom, services) })
	t.Run("OpenMetrics changes no series", func(t *testing.T) { testOpenMetricsAddsOnlyExemplars(t, prom) })
	t.Run("awkward labels fail no scrape", func(t *testing.T) { testAwkwardExemplars(t, prom) })
	t.Run("the demo has exemplars", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			for _, job := range []string{"demo", "demo-otel"} {
				assert.Len(c, prom.exemplars(t.Context(), c, overallSum, job)[0].Labels["trace_id"], 32, job)
			}
		})
	})
	t.Run("none is out of order", func(t *testing.T) { testNoExemplarWasOutOfOrder(t, prom) })
}

func get(handler http.Handler, path string) model.LabelValue {
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
	return model.LabelValue(response.Body.String())
}

// exemplars wants some, and returns those of a job's successful requests, oldest first.
func (s server) exemplars(ctx context.Context, c *assert.CollectT, name, job string) []promapi.Exemplar {
	query := fmt.Sprintf(`%s{job=%q, status_class="2xx"}`, name, job)
	found, err := s.QueryExemplars(ctx, query, time.Now().Add(-time.Hour), time.Now())
	require.NoError(c, err)
	require.Len(c, found, 1, query)
	return found[0].Exemplars
}

func testSlowRequestIsFound(t *testing.T, prom server, services map[string]http.Handler) {
	eventually(t, func(c *assert.CollectT) {
		const busy = `http_server_request_duration_qewa_observations_total{job=%q} > 2000`
		for job := range services {
			assert.NotEmpty(c, instant(t.Context(), c, prom, fmt.Sprintf(busy, job), time.Now()), job)
		}
	})
	slow := map[string]model.LabelValue{}
	var mu sync.Mutex
	var clients sync.WaitGroup
	for job, handler := range services {
		clients.Go(func() {
			traceID := get(handler, "/work/slow")
			mu.Lock()
			defer mu.Unlock()
			slow[job] = traceID
		})
	}
	clients.Wait()
	eventually(t, func(c *assert.CollectT) {
		for job, traceID := range slow {
			for _, name := range []string{routeSum, overallSum} {
				all := prom.exemplars(t.Context(), c, name, job)
				isSlow := func(e promapi.Exemplar) bool { return e.Labels["trace_id"] == traceID }
				i := slices.IndexFunc(all, isSlow)
				require.GreaterOrEqual(c, i, 0, "%s of %s", name, job)
				assert.GreaterOrEqual(c, float64(all[i].Value), slowRequest.Seconds())
				assert.Greater(c, len(all[i+1:]), 1, "quick ones follow when it has aged")
				assert.False(c, slices.ContainsFunc(all[i+1:], isSlow), "its repeats are not stored")
			}
		}
	})
}

func testOpenMetricsAddsOnlyExemplars(t *testing.T, prom server) {
	seriesOf := func(c *assert.CollectT, job string) (all []string) {
		for _, sample := range instant(t.Context(), c, prom, fmt.Sprintf(`{job=%q, __name__=~".*qewa.*"}`, job), time.Now()) {
			delete(sample.Metric, "job")
			delete(sample.Metric, "instance")
			all = append(all, sample.Metric.String())
		}
		return all
	}
	eventually(t, func(c *assert.CollectT) {
		for _, job := range []string{"promqewa", "otelqewa"} {
			inText := seriesOf(c, job+"-text")
			require.NotEmpty(c, inText)
			assert.ElementsMatch(c, inText, seriesOf(c, job))
		}
	})
	inText, err := prom.QueryExemplars(t.Context(), `{job=~".+-text"}`, time.Now().Add(-time.Hour), time.Now())
	require.NoError(t, err)
	assert.Empty(t, inText)
}

func testNoExemplarWasOutOfOrder(t *testing.T, prom server) {
	response, err := http.Get("http://" + prom.addr + "/metrics")
	require.NoError(t, err)
	defer func() { _ = response.Body.Close() }()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(response.Body)
	require.NoError(t, err)
	require.Contains(t, families, "prometheus_tsdb_exemplar_out_of_order_exemplars_total")
	// Scrapes and the OTLP receiver refuse such exemplars first, and count them apart.
	require.Contains(t, families, "prometheus_target_scrapes_exemplar_out_of_order_total")
	for name, family := range families {
		if strings.Contains(name, "exemplar") && strings.Contains(name, "out_of_order") {
			assert.Zero(t, family.GetMetric()[0].GetCounter().GetValue(), name)
		}
	}
}

// awkwardIDs are values of the label "id" that a client could choose.
var awkwardIDs = map[string]struct {
	value  string
	stored bool
}{
	"quotes":          {`a"} 1 # {b="`, true},
	"newlines":        {"a\n# EOF\r\n", true},
	"backslashes":     {`\"\n\`, true},
	"128 runes":       {strings.Repeat("é", 126), true},
	"128 with quotes": {strings.Repeat(`"`, 126), false}, // Prometheus counts the backslashes that escape them.
	"129 runes":       {strings.Repeat("é", 127), false},
	"NUL":             {"a\x00b", false},
	"invalid UTF-8":   {"a\xff", false},
}

// awkwardExemplars has a route for each of awkwardIDs.
func awkwardExemplars(t *testing.T) prometheus.Gatherer {
	type idKey struct{}
	registry := prometheus.NewRegistry()
	handler := promqewa.Middleware(registry,
		promqewa.WithWindow(time.Hour),
		promqewa.WithRoute(func(r *http.Request) string { return r.URL.Path }),
		promqewa.WithExemplarFromContext(func(ctx context.Context) prometheus.Labels {
			return prometheus.Labels{"id": ctx.Value(idKey{}).(string)}
		}))(tracedApp())
	for name, id := range awkwardIDs {
		ctx := context.WithValue(t.Context(), idKey{}, id.value)
		handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/work/"+url.PathEscape(name), nil))
	}
	return registry
}

func testAwkwardExemplars(t *testing.T, prom server) {
	var want []string
	for name, id := range awkwardIDs {
		if id.stored {
			want = append(want, "/work/"+name)
		}
	}
	eventually(t, func(c *assert.CollectT) {
		assert.Len(c, instant(t.Context(), c, prom, routeSum+`{job="awkward"}`, time.Now()), len(awkwardIDs))
		found, err := prom.QueryExemplars(t.Context(), routeSum+`{job="awkward"}`, time.Now().Add(-time.Hour), time.Now())
		require.NoError(c, err)
		var got []string
		for _, series := range found {
			got = append(got, string(series.SeriesLabels["http_route"]))
		}
		assert.ElementsMatch(c, want, got)
	})
	// A scrape that runs out of time on a busy machine says nothing about the labels.
	finished := fmt.Sprintf(`up{job="awkward"} and scrape_duration_seconds < %v`, scrapeInterval.Seconds())
	assert.Len(t, instant(t.Context(), t, prom, "min_over_time(("+finished+")[1h:250ms]) == 1", time.Now()), 1)
}
