// Package prometheus_test runs the shipped dashboards and rules in a real
// Prometheus that scrapes real services.
package prometheus_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	promapi "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/demo"
	"github.com/qewa-go/qewa/e2e/internal/process"
)

const (
	demoJob = "demo"
	// rareRoute is not stored, because it has too few requests to compare a panel with.
	rareRoute = "/api/report"
	// Low enough for some requests to be slow, but too few to burn the budget.
	demoThreshold = 100 * time.Millisecond
	// recent is as far back as a reading can reach, when it is shown.
	recent = window*3/2 + 2*scrapeInterval
)

func TestMain(m *testing.M) { demo.Main(m) }

// fleet is three demo services, the last on OpenTelemetry, and one other job.
type fleet struct {
	demos        []*demo.Process
	otel         *demo.Process
	edge         *edge
	api          server
	http, metric board
}

// The steps share one fleet and one timeline, so each needs those before it.
func TestFleet(t *testing.T) {
	process.RequirePrometheus(t)
	f := startFleet(t)
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"variables", f.testVariables},
		{"notices", f.testNotices},
		{"every panel agrees with what was served", f.testPanels},
		{"only the overflow alert fires", f.testCalm},
		{"one instance times out", f.testOneSlowInstance},
		{"the whole fleet is slow", f.testSlowFleet},
		{"the alerts clear", f.testRecovery},
		{"zooming keeps peaks and gaps", f.testZoom},
		{"alerts are drawn", f.testAnnotations},
	} {
		if !t.Run(step.name, step.run) {
			return
		}
	}
}

func startFleet(t *testing.T) *fleet {
	t.Helper()
	f := &fleet{
		http:   loadBoard(t, "http.json", scrapedSpeed, rateInterval),
		metric: loadBoard(t, "metric.json", scrapedSpeed, rateInterval),
	}
	var addresses []string
	for _, otel := range []bool{false, false, true} {
		// The panels are compared with recent requests, so no series may remember older ones.
		p := demo.Start(t, "-window", window.String(), "-quiet-window=0", "-slow", demoThreshold.String(), fmt.Sprint("-otel=", otel))
		f.demos, addresses = append(f.demos, p), append(addresses, p.Addr)
	}
	f.otel = f.demos[2]
	require.Equal(t, "otelqewa", f.otel.Live(t).Library)
	f.edge = startEdge(t)
	config := configFor(t, map[string][]string{edgeJob: {f.edge.addr}}, allRuleFiles...) + fmt.Sprintf(`
  - job_name: %s
    static_configs: [{targets: ["%s"]}]
    metric_relabel_configs: [{action: drop, source_labels: [http_route], regex: %s}]
`, demoJob, strings.Join(addresses, `", "`), rareRoute)
	f.api = startPrometheus(t, scrapedSpeed, config, "prometheus", "--enable-feature=native-histograms")

	eventually(t, func(c *assert.CollectT) {
		warm := instant(t.Context(), c, f.api, fmt.Sprintf("up offset %s == 1", rateInterval), settled())
		assert.Len(c, warm, len(addresses)+1, "targets scraped for long enough")
	})
	return f
}

// lastSeconds is the time range of a dashboard zoomed in to single scrapes.
func lastSeconds() promapi.Range {
	end := settled()
	return promapi.Range{Start: end.Add(-rateInterval), End: end, Step: scrapeInterval}
}

// history returns what the processes recently served, by their own notes.
func (f *fleet) history(t *testing.T, end time.Time) history {
	t.Helper()
	events := f.edge.events()
	for _, p := range f.demos {
		for _, r := range p.Live(t).Requests {
			service := event{
				metric: serviceMetric, at: time.UnixMicro(int64(r.Time * 1e6)), value: r.Seconds, threshold: demoThreshold.Seconds(),
				labels: model.LabelSet{
					"job": demoJob, "instance": model.LabelValue(p.Addr), "status_class": model.LabelValue(fmt.Sprint(r.Status/100, "xx")),
				},
			}
			service.inFleet, service.fromOpenTelemetry = true, p == f.otel
			route := service
			route.metric, route.inHistogram = routeMetric, p == f.otel
			route.labels = service.labels.Merge(model.LabelSet{"http_request_method": "GET", "http_route": model.LabelValue(r.Route)})
			events = append(events, service)
			if r.Route != rareRoute {
				events = append(events, route)
			}
		}
	}
	return history{events, end}.last(recent)
}
