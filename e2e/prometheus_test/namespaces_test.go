package prometheus_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/e2e/internal/process"
)

// One job runs in two namespaces, and then goes down in one of them.
func TestNamespacesStayApart(t *testing.T) {
	process.RequirePrometheus(t)
	const slow = 300 * time.Millisecond
	prod := startService(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	staging := startService(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(slow) }))
	prod.keepSending(t, 50*time.Millisecond, "/")
	staging.keepSending(t, 50*time.Millisecond, "/")

	config := configFor(t, nil, allRuleFiles...) + fmt.Sprintf(`
  - job_name: shop
    static_configs:
      - {targets: [%q], labels: {cluster: eu, namespace: prod}}
      - {targets: [%q], labels: {cluster: 'us "east" (1)', namespace: staging}}
`, prod.addr, staging.addr)
	prom := startPrometheus(t, scrapedSpeed, config, "prometheus")
	boards := []board{loadBoard(t, "http.json", scrapedSpeed, rateInterval), loadBoard(t, "metric.json", scrapedSpeed, rateInterval)}

	t.Run("each has its own row, and every query runs", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			assert.Empty(c, boards[0].open(t.Context(), c, prom, lastSeconds(), nil).notices()["fleet"])
			for _, b := range boards {
				p := b.open(t.Context(), c, prom, lastSeconds(), nil)
				assert.Equal(c, map[string]float64{"prod": 1, "staging": 1}, p.column("Services", "up", "namespace"))
				for _, panel := range p.Panels {
					for _, query := range panel.Targets {
						for _, line := range p.latest(query) {
							assert.NotEmpty(c, line.Metric["namespace"], "%s/%s", panel.Title, query.RefID)
						}
					}
				}
			}
			p50 := boards[0].open(t.Context(), c, prom, lastSeconds(), nil).column("Services", "p50", "namespace")
			assert.Less(c, p50["prod"], slow.Seconds()/10)
			assert.GreaterOrEqual(c, p50["staging"], slow.Seconds())
		})
	})
	t.Run("the variables narrow each other", func(t *testing.T) {
		for _, b := range boards {
			p := b.open(t.Context(), t, prom, lastSeconds(), choices{"cluster": {`us "east" (1)`}})
			assert.Equal(t, []string{"staging"}, p.options["namespace"])
			assert.Equal(t, []string{staging.addr}, p.options["instance"])

			p = b.open(t.Context(), t, prom, lastSeconds(), choices{"namespace": {"prod"}})
			assert.Equal(t, map[string]float64{"shop · prod · eu": 1}, p.column("Services", "up", "shown_service"))
		}
	})
	t.Run("one goes down", func(t *testing.T) {
		staging.metrics.Close()
		eventually(t, func(c *assert.CollectT) {
			for _, b := range boards {
				p := b.open(t.Context(), c, prom, wholeRun(scrapeInterval), nil)
				states := p.column("Services", "state", "namespace")
				assert.Contains(c, []float64{stateActive, stateOK}, states["prod"])
				assert.EqualValues(c, stateDown, states["staging"])
				assert.Equal(c, map[string]float64{"prod": 0, "staging": 1}, p.column("Services", "down", "namespace"))
				assert.Equal(c, map[string]float64{"staging": 1}, p.column(noticesPanel, "down", "namespace"))
			}
		})
	})
}
