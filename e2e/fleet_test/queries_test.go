package fleet_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/demo"
	"github.com/qewa-go/qewa/e2e/internal/manual"
)

// Each query runs as it is printed. To check its value, its range of five minutes is
// then cut to the seconds that the test has.
func TestTheManualsEverydayQueriesAgreeWithWhatWasServed(t *testing.T) {
	const slowThreshold = 0.3 // the demo's default
	rules := httpRules(t)
	healthy, slow := demo.Start(t, "-window", window.String()), demo.Start(t, "-window", window.String(), "-otel")
	slow.SetIncident(t, "slow")
	prometheus := startPrometheus(t, time.Second, rules, healthy.Addr, slow.Addr)

	page := manual.Read(t, "docs/series.md")
	query := func(containing string) string { return page.Block(t, "promql", containing) }
	all := page.Blocks("promql", "")
	requestRate, errorShare, slowShare := all[0], query(`"5xx"`), query("_slow_total")
	fleetP99, slowestRoutes, slowestReplica := query("job_status:"), query("job_route:"), query("(1, ")
	ownAlert := query("_peak_")
	require.ElementsMatch(t, all, []string{ownAlert, requestRate, errorShare, slowShare, fleetP99, slowestRoutes, slowestReplica}, "check each query's value")

	time.Sleep(span)
	eventually(t, func(c *assert.CollectT) {
		end := time.Now().Add(-2 * time.Second)
		results := func(query string) model.Vector {
			result, _, _, err := prometheus.Query(t.Context(), query, end)
			require.NoError(c, err)
			require.NotEmpty(c, result, query)
			return result.(model.Vector)
		}
		for _, query := range all {
			results(query)
		}
		value := func(query string) float64 {
			return prometheus.value(t, c, strings.ReplaceAll(query, "[5m]", "["+span.String()+"]"), end)
		}
		served := servedBefore(t, end, healthy, slow)
		succeeded := served.Where(func(r demo.Request) bool { return r.Status == http.StatusOK })
		tooSlow := succeeded.Where(func(r demo.Request) bool { return r.Seconds > slowThreshold })

		assert.InEpsilon(c, float64(len(served))/span.Seconds(), value(requestRate), 0.1)
		assert.InEpsilon(c, 1-float64(len(succeeded))/float64(len(served)), value(errorShare), 0.3)
		assert.InEpsilon(c, float64(len(tooSlow))/float64(len(succeeded)), value(slowShare), 0.1)
		assert.InEpsilon(c, succeeded.Quantile(0.99), value(fleetP99), 0.15)
		assert.EqualValues(c, slow.Addr, results(slowestReplica)[0].Metric["instance"])
		assert.True(c, slices.ContainsFunc(results(ownAlert), func(s *model.Sample) bool { return string(s.Metric["instance"]) == slow.Addr }))

		p99ByRoute := map[model.LabelValue]model.SampleValue{}
		for _, route := range results(slowestRoutes) {
			p99ByRoute[route.Metric["http_route"]] = route.Value
		}
		assert.Greater(c, float64(p99ByRoute["/api/fast"]), 0.4, "the incident adds 400 ms")
		assert.Greater(c, p99ByRoute["/api/search"], p99ByRoute["/api/fast"])
	})
}
