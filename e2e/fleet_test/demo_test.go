package fleet_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/demo"
)

const (
	window = 8 * time.Second
	// The rules' mean result is compared with the requests of this span.
	span = 8 * time.Second

	serviceRecord = "job_status:qewa_http_duration_seconds:fleet"
	routeRecord   = "job_route:qewa_http_duration_seconds:fleet"
)

// httpRules returns the shipped rules for a short window, with an alert that waits seconds.
func httpRules(t *testing.T) string {
	rules := qewaRules(t, "-window", window.String(), "-interval", "1s")
	return strings.ReplaceAll(rules, "for: 5m", "for: 3s")
}

// servedBefore returns the requests of the span that ends then.
func servedBefore(t *testing.T, end time.Time, demos ...*demo.Process) (served demo.Requests) {
	for _, p := range demos {
		served = append(served, p.Live(t).Requests.Where(func(r demo.Request) bool {
			ago := end.Sub(time.UnixMilli(int64(r.Time * 1000)))
			return 0 <= ago && ago < span
		})...)
	}
	return served
}

func TestTheFleetsNumberAgreesWithWhatWasServedWhileOneInstanceIsSlow(t *testing.T) {
	rules := httpRules(t)
	var demos []*demo.Process
	var targets []string
	for _, mode := range []string{"-otel=false", "-otel=false", "-otel"} {
		p := demo.Start(t, "-window", window.String(), mode)
		demos, targets = append(demos, p), append(targets, p.Addr)
	}
	// Without the OpenTelemetry instance, the rules would be off by a factor of ten.
	slow := demos[2]
	slow.SetIncident(t, "slow")
	prometheus := startPrometheus(t, time.Second, rules, targets...)

	var agreement []string
	time.Sleep(span)
	eventually(t, func(c *assert.CollectT) {
		agreement = nil
		end := time.Now().Add(-2 * time.Second)
		served := servedBefore(t, end, demos...).Where(func(r demo.Request) bool { return r.Status == http.StatusOK })
		for _, route := range []string{"", "/api/fast", "/api/search"} {
			record, requests := serviceRecord, served
			if route != "" {
				record, requests = routeRecord, served.Where(func(r demo.Request) bool { return r.Route == route })
			}
			for percentile, tolerance := range map[int]float64{50: 0.25, 90: 0.1, 99: 0.15} {
				series := fmt.Sprintf(`%s{status_class="2xx", http_route=%q, percentile="%d"}[%s]`, record, route, percentile, span)
				require.GreaterOrEqual(c, prometheus.value(t, c, "count_over_time("+series+")", end), 4.0, series)
				got, want := prometheus.value(t, c, "avg_over_time("+series+")", end), requests.Quantile(float64(percentile)/100)
				assert.InEpsilon(c, want, got, tolerance, series)
				agreement = append(agreement, fmt.Sprintf("%-14q p%d: %5.1f ms, served %5.1f ms", route, percentile, 1000*got, 1000*want))
			}
		}
		highest := prometheus.value(t, c, `max(http_server_request_duration_overall_qewa_seconds{status_class="2xx", percentile="50"})`, end)
		assert.Greater(c, highest, 5*served.Quantile(0.5), "the highest instance's p50 should be no answer here")
	})
	t.Log("\n" + strings.Join(agreement, "\n"))

	waitForAlerts := func(want float64) {
		t.Helper()
		const firing = `count(ALERTS{alertname="QewaFleetTailLatencyHigh", alertstate="firing", status_class="2xx"}) or vector(0)`
		eventually(t, func(c *assert.CollectT) { assert.Equal(c, want, prometheus.value(t, c, firing, time.Now())) })
	}
	waitForAlerts(0)
	slow.SetIncident(t, "timeouts")
	waitForAlerts(1)
	slow.Stop(t)
	waitForAlerts(0)
	assert.Less(t, prometheus.value(t, t, serviceRecord+`{status_class="2xx", percentile="99"}`, time.Now()), 1.0)
}
