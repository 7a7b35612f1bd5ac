package prometheus_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/process"
	"github.com/qewa-go/qewa/promqewa"
)

// A service with a quiet window serves some slow requests, and then no more.
func TestAQuietServiceStaysInViewAndStartsNoAlert(t *testing.T) {
	process.RequirePrometheus(t)
	const slow, route = 1100 * time.Millisecond, "/report"
	mux := http.NewServeMux()
	mux.HandleFunc(route, func(http.ResponseWriter, *http.Request) { time.Sleep(slow) })
	s := startService(t, mux, promqewa.WithWindow(scrapedSpeed.of(time.Minute)), promqewa.WithQuietWindow(time.Hour))
	prom := startPrometheus(t, scrapedSpeed, configFor(t, map[string][]string{"quiet": {s.addr}}, allRuleFiles...), "prometheus")
	eventually(t, func(c *assert.CollectT) { assert.NotEmpty(c, instant(t.Context(), c, prom, "up == 1", settled())) })
	s.send(t, 100, route)
	s.clients.Wait()

	// Rates over the rules' longest ranges have then run out too.
	eventually(t, func(c *assert.CollectT) {
		const maximum = "http_server_request_duration_qewa_max_seconds"
		assert.NotEmpty(c, instant(t.Context(), c, prom, "present_over_time("+maximum+"[1h]) unless present_over_time("+maximum+"[12s])", settled()))
	})
	p := loadBoard(t, "http.json", scrapedSpeed, rateInterval).open(t.Context(), t, prom, lastSeconds(), nil)
	assert.Empty(t, p.notices())
	for _, column := range []string{"p50", "p99", "peak"} {
		assert.GreaterOrEqual(t, p.column("Routes", column, "http_route")[route], 0.99*slow.Seconds(), column)
	}
	lines := p.lines(p.find("p$percentile by route", "routes"))
	require.Len(t, lines, 1)
	assert.EqualValues(t, "fleet", lines[0].Metric["basis"])
	assert.Len(t, lines[0].Values, int(rateInterval/scrapeInterval)+1)
	assert.Empty(t, instant(t.Context(), t, prom, `present_over_time(ALERTS[10s]) or present_over_time(ALERTS{alertstate="firing"}[1h])`, settled()))

	p = loadBoard(t, "metric.json", scrapedSpeed, rateInterval).open(t.Context(), t, prom, lastSeconds(), choices{"metric": {routeMetric}})
	assert.GreaterOrEqual(t, p.value("p$percentile", "fleet"), 0.99*slow.Seconds())
}
