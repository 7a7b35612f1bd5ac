package prometheus_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	promapi "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/process"
	"github.com/qewa-go/qewa/promqewa"
)

// Each job serves quick requests, a slow one and a failure. A request's
// trace is named after its job and its path. TestFleet has exemplar storage off.
func TestTheTailsGraphsMarkTheSlowRequest(t *testing.T) {
	process.RequirePrometheus(t)
	const slow = 500 * time.Millisecond
	type traceKey struct{}
	mux := http.NewServeMux()
	mux.HandleFunc("/quick", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/slow", func(http.ResponseWriter, *http.Request) { time.Sleep(slow) })
	mux.HandleFunc("/fail", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })

	jobs := map[string][]string{}
	for _, job := range []string{"cart", "shop"} {
		registry := prometheus.NewRegistry()
		handler := promqewa.Middleware(registry, promqewa.WithWindow(time.Hour), promqewa.WithExemplarFromContext(func(ctx context.Context) prometheus.Labels {
			return prometheus.Labels{"trace_id": ctx.Value(traceKey{}).(string)}
		}))(mux)
		for _, path := range []string{"/quick", "/slow", "/fail", "/quick"} {
			ctx := context.WithValue(t.Context(), traceKey{}, job+path)
			handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, path, nil))
		}
		jobs[job] = serveMetrics(t, registry, true)
	}
	prom := startPrometheus(t, scrapedSpeed, configFor(t, jobs), "prometheus", "--enable-feature=exemplar-storage")

	http, metric := loadBoard(t, "http.json", scrapedSpeed, rateInterval), loadBoard(t, "metric.json", scrapedSpeed, rateInterval)
	const httpGraph, metricGraph = "p$percentile of $status_class", "p$percentile"
	for name, view := range map[string]struct {
		board board
		graph string
		picks choices
		want  []model.LabelValue
	}{
		"as it opens": {http, httpGraph, nil, []model.LabelValue{"cart/slow", "shop/slow"}},
		"a job":       {http, httpGraph, choices{"job": {"shop"}}, []model.LabelValue{"shop/slow"}},
		"an instance": {http, httpGraph, choices{"instance": jobs["cart"], "status_class": {"5xx"}}, []model.LabelValue{"cart/fail"}},
		"a metric":    {metric, metricGraph, choices{"metric": {serviceMetric}, "job": {"shop"}}, []model.LabelValue{"shop/slow", "shop/fail"}},
		"a value":     {metric, metricGraph, choices{"metric": {routeMetric}, "label": {"http_route"}, "value": {"/slow"}}, []model.LabelValue{"cart/slow", "shop/slow"}},
	} {
		t.Run(name, func(t *testing.T) {
			eventually(t, func(c *assert.CollectT) {
				end := settled()
				p := view.board.open(t.Context(), c, prom, promapi.Range{Start: end.Add(-2 * patience), End: end, Step: scrapeInterval}, view.picks)
				// Grafana draws markers only in a graph that has a line.
				require.NotEmpty(c, p.lines(p.find(view.graph, "fleet")))
				var traces []model.LabelValue
				for _, marker := range p.markers(view.graph) {
					trace := marker.Labels["trace_id"]
					traces = append(traces, trace)
					if trace[len("shop"):] == "/slow" {
						assert.GreaterOrEqual(c, float64(marker.Value), slow.Seconds())
					}
				}
				assert.ElementsMatch(c, view.want, traces)
			})
		})
	}
}
