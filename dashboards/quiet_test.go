package dashboards

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// quietJobs has one route in each job. Their p99 and peak are 30 s, and their p50 is 0.25 s.
func quietJobs() map[string]string {
	series := map[string]string{}
	for job, c := range map[string]struct{ requests, recentMax string }{
		"silent":      {constant(7), ""},
		"recovered":   {counting, constant(0.5)},
		"slow":        {counting, constant(20)},
		"max dropped": {counting, ""},
	} {
		for _, prefix := range []string{overall, byRoute} {
			add := func(name, labels, values string) {
				if values != "" {
					series[fmt.Sprintf(`%s%s{job=%q, instance="a", %s}`, prefix, name, job, labels)] = values
				}
			}
			const class = `status_class="2xx"`
			add("observations_total", `status_class="1xx"`, constant(0))
			add("observations_total", class, c.requests)
			add("max_seconds", class, c.recentMax)
			add("seconds", class+`, percentile="50"`, constant(0.25))
			add("seconds", class+`, percentile="99"`, constant(30))
			add("peak_seconds", class+`, percentile="99"`, constant(30))
		}
	}
	return series
}

func TestAQuietRouteKeepsItsRowAndIsNotCalledSlow(t *testing.T) {
	http := openBoard(t, "http.json")
	all := func(value float64) samples {
		return samples{`{job="silent"}`: value, `{job="recovered"}`: value, `{job="slow"}`: value, `{job="max dropped"}`: value}
	}
	checks := []exprCheck{
		shows(http.query(bandTitle, "fleet"), "job", all(30)),
		shows(http.query("p$percentile by route", "routes"), "job", all(30)),
		shows(http.with("job", "silent").query(bandTitle, "lowest"), "job", samples{`{job="silent"}`: 30}),
		showsNothing(http.query(noticesTitle, "down")),
	}
	for _, title := range []string{"Services", "Routes", "Instances"} {
		checks = append(checks,
			shows(http.with("status_class", ".+").query(title, "p50"), "job", all(0.25)),
			shows(http.query(title, "p99"), "job", all(30)),
			shows(http.query(title, "peak"), "job", all(30)),
			shows(http.query(title, "state"), "job", http.states(title, map[string]string{
				`{job="silent"}`: "Was slow", `{job="recovered"}`: "Was slow", `{job="slow"}`: "Slow", `{job="max dropped"}`: "Slow",
			})))
	}
	checkOn(t, quietJobs(), checks...)
}

func TestAHistogramBesideASilentSeriesGivesNoNaN(t *testing.T) {
	const title = "p$percentile and histogram_quantile, on the instances that export both"
	series := quietJobs()
	for _, le := range []string{"1", "+Inf"} {
		series[fmt.Sprintf(`http_server_request_duration_overall_seconds_bucket{job="silent", instance="a", le=%q}`, le)] = constant(7)
	}
	metric := openBoard(t, "metric.json")
	checkOn(t, series,
		showsNothing(metric.query(title, "histogram")),
		shows(metric.query(title, "highest"), "job", samples{`{job="silent"}`: 30}))
}

// Every panel's names hang on these two variables.
func TestAMetricIsFoundWithoutItsMaximum(t *testing.T) {
	metric := openBoard(t, "metric.json").with("job", "silent")
	variable := func(name, prefix, suffix string) string {
		for _, v := range metric.board.Templating.List {
			if v.Name == name {
				return metric.fill(strings.TrimSuffix(strings.TrimPrefix(*v.Query.String, prefix), suffix))
			}
		}
		require.Fail(t, "no such variable", name)
		return ""
	}
	checkOn(t, quietJobs(),
		shows(variable("gauge", "query_result(", ")"), "result", samples{`{result="http_server_request_duration_overall"}`: 1}),
		shows(variable("unit", "label_values(", ", __name__)"), "__name__", samples{overall + "seconds": 30.25}))
}
