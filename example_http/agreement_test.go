package main

import (
	"maps"
	"math"
	"net/http"
	"slices"
	"testing"
	"time"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type metrics map[string]*dto.MetricFamily

func scrapeMetrics(t *testing.T, d *demo) metrics {
	w := call(d, http.MethodGet, "/metrics")
	require.Equal(t, http.StatusOK, w.Code, w.Body.String())
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(w.Body)
	require.NoError(t, err)
	return families
}

// gauge returns a percentile of route's successes; "" is the whole service.
func (m metrics) gauge(route, percentile string) float64 {
	name := routeGauge
	if route == "" {
		name = overallGauge
	}
	for _, s := range m[name].GetMetric() {
		if label(s, "http_route") == route && label(s, "status_class") == "2xx" && label(s, "percentile") == percentile {
			return s.GetGauge().GetValue()
		}
	}
	return math.NaN()
}

func (m metrics) total(counter string) (sum float64) {
	for _, s := range m[counter].GetMetric() {
		sum += s.GetCounter().GetValue()
	}
	return sum
}

func TestGaugesAgreeWithTheLatenciesServed(t *testing.T) {
	inBothModes(t, nil, func(t *testing.T, d *demo) {
		time.Sleep(time.Minute)
		var scrapes []metrics
		for range 12 {
			time.Sleep(5 * time.Second)
			scrapes = append(scrapes, scrapeMetrics(t, d))
		}
		served := fetchLive(t, d, "").Requests

		for _, route := range []string{"", "/api/fast", "/api/cache/{key}", "/api/search"} {
			exact := exactPercentiles(slices.DeleteFunc(slices.Clone(served), func(r request) bool {
				return route != "" && r.Route != route
			}))
			for _, c := range []struct {
				percentile       string
				exact, tolerance float64
			}{{"50", exact.P50, 0.05}, {"90", exact.P90, 0.05}, {"99", exact.P99, 0.15}} {
				var meanError float64
				for _, m := range scrapes {
					meanError += math.Abs(m.gauge(route, c.percentile)/c.exact-1) / float64(len(scrapes))
				}
				t.Logf("route %-18q p%s: exact %6.2f ms, mean error %.1f%%", route, c.percentile, 1000*c.exact, 100*meanError)
				assert.True(t, meanError <= c.tolerance, "route %q p%s is off by %.1f%%", route, c.percentile, 100*meanError)
			}
		}
	})
}

func TestCountersCoverTheAPIAndNothingElse(t *testing.T) {
	inBothModes(t, []string{"-load=false", "-slow=25ms"}, func(t *testing.T, d *demo) {
		for range 100 {
			for _, path := range []string{"/api/fast", "/api/cache/a", "/api/search", "/", "/api/none", "/live.json?after=999999"} {
				call(d, http.MethodGet, path)
			}
		}
		var slow, seconds float64
		for _, r := range fetchLive(t, d, "").Requests {
			seconds += r.Seconds
			if r.Seconds > 0.025 {
				slow++
			}
		}
		require.Positive(t, slow)

		m := scrapeMetrics(t, d)
		for _, prefix := range []string{"http_server_request_duration_qewa_", "http_server_request_duration_overall_qewa_"} {
			assert.Equal(t, 300.0, m.total(prefix+"observations_total"), prefix)
			assert.Equal(t, slow, m.total(prefix+"slow_total"), prefix)
			assert.InEpsilon(t, seconds, m.total(prefix+"observed_seconds_total"), 1e-6, prefix)
		}
	})
}

func TestReadingsEndWhenTheTrafficDoes(t *testing.T) {
	inBothModes(t, []string{"-load=false", "-window=2s", "-slow=0"}, func(t *testing.T, d *demo) {
		require.Equal(t, http.StatusOK, call(d, http.MethodGet, "/api/search").Code)
		took := fetchLive(t, d, "").Requests[0].Seconds
		r := readingAfter(t, d, noIncident, time.Second)
		require.NotNil(t, r.QEWA)
		assert.InEpsilon(t, took, r.QEWA.P99, 1e-9)
		assert.Equal(t, &percentiles{took, took, took}, r.Exact)
		assert.NotContains(t, scrapeMetrics(t, d), "http_server_request_duration_qewa_slow_total")

		idle := readingAfter(t, d, noIncident, 3*time.Second)
		assert.Nil(t, idle.QEWA)
		assert.Nil(t, idle.Peak)
		assert.Nil(t, readingAfter(t, d, noIncident, 3*time.Second).Exact)
	})
}

func TestTheRareRouteKeepsItsPercentilesOnlyWithAQuietWindow(t *testing.T) {
	for flag, remembers := range map[string]bool{"-quiet-window=1h": true, "-quiet-window=0": false} {
		inBothModes(t, []string{flag}, func(t *testing.T, d *demo) {
			first := readingAfter(t, d, noIncident, 2*time.Second).Rare
			require.NotNil(t, first, "it shows soon after the start")
			assert.NotNil(t, first.Max)

			paused := readingAfter(t, d, noIncident, 98*time.Second)
			assert.NotNil(t, paused.QEWA.Max, "the other routes go on")
			require.Equal(t, remembers, paused.Rare != nil, flag)
			if remembers {
				assert.Nil(t, paused.Rare.Max)
				assert.InDelta(t, 0.06, paused.Rare.P50, 0.04)
				assert.Equal(t, paused.Rare.P99, scrapeMetrics(t, d).gauge(rareRoute, "99"))
			}

			resumed := readingAfter(t, d, noIncident, 30*time.Second).Rare
			require.NotNil(t, resumed)
			assert.NotNil(t, resumed.Max)
		})
	}
}

// The page invites this comparison, so it has to hold.
func TestGaugesFollowAnIncidentThatTheHistogramLags(t *testing.T) {
	for _, name := range []incident{slowIncident, tailIncident, timeoutsIncident} {
		t.Run(string(name), func(t *testing.T) {
			simulate(t, configOf(t), func(t *testing.T, d *demo) {
				before := readingAfter(t, d, noIncident, 30*time.Second)
				assert.Less(t, before.QEWA.P99, 0.15)

				during := readingAfter(t, d, name, 10*time.Second)
				assert.Equal(t, name, during.Incident)
				assert.Greater(t, during.Exact.P99, 0.6)
				assert.InEpsilon(t, during.Exact.P50, during.QEWA.P50, 0.25)
				assert.InEpsilon(t, during.Exact.P99, during.QEWA.P99, 0.25)

				// The end of a tail incident shows only as slow requests that
				// fail to come, which takes 8 to 16 seconds, depending on the seed.
				time.Sleep(10 * time.Second)
				after := readingAfter(t, d, noIncident, 20*time.Second)
				assert.Less(t, after.QEWA.P99, 0.15)
				assert.Greater(t, after.Histogram.P99, 0.3)
			})
		})
	}
}

func TestOnlyThePeakShowsRecurringStallsInEveryScrape(t *testing.T) {
	inBothModes(t, nil, func(t *testing.T, d *demo) {
		assert.Less(t, readingAfter(t, d, noIncident, 30*time.Second).Peak.P99, 0.2)
		readingAfter(t, d, stallsIncident, 0)
		const scrapes = 10
		var p99Shows int
		for range scrapes {
			time.Sleep(15 * time.Second)
			m := scrapeMetrics(t, d)
			assert.Greater(t, ofSuccesses(slices.Collect(maps.Values(m)), overallPeak, "")["99"], 1.0)
			if m.gauge("", "99") > 1 {
				p99Shows++
			}
		}
		assert.Less(t, p99Shows, scrapes/2)
		assert.Less(t, readingAfter(t, d, noIncident, 95*time.Second).Peak.P99, 0.2)
	})
}
