package dashboards

import (
	"fmt"
	"testing"
)

const bandTitle = "p$percentile of $status_class"

// Each job has two instances that read 0.25 and 0.5, and is named after its recorded estimate.
func TestTheFleetStaysWithinTheReadings(t *testing.T) {
	series := map[string]string{}
	for job, estimate := range map[string]float64{"below": 0.125, "within": 0.375, "above": 4, "absent": 0, "outlives": 0.375} {
		labels := fmt.Sprintf(`job=%q, status_class="2xx"`, job)
		for prefix, recorded := range map[string]string{overall: serviceFleet, byRoute: routeFleet} {
			if job != "absent" {
				series[fmt.Sprintf(`%s{%s, percentile="99"}`, recorded, labels)] = constant(estimate)
			}
			for instance, reading := range map[string]float64{"a": 0.25, "b": 0.5} {
				series[fmt.Sprintf(`%sobservations_total{%s, instance=%q}`, prefix, labels, instance)] = counting
				if job != "outlives" {
					series[fmt.Sprintf(`%sseconds{%s, instance=%q, percentile="99"}`, prefix, labels, instance)] = constant(reading)
				}
			}
		}
	}

	http, metric := openBoard(t, "http.json"), openBoard(t, "metric.json")
	values := samples{`{job="below"}`: 0.25, `{job="within"}`: 0.375, `{job="above"}`: 0.5, `{job="absent"}`: 0.5}
	checks := []exprCheck{
		shows(http.query("Services", "p99"), "job", values),
		shows(http.query("Routes", "p99"), "job", values),
		shows(http.query(bandTitle, "fleet"), "job", values),
		shows(http.query("p$percentile by route", "routes"), "job", values),
		shows(metric.query("p$percentile", "fleet"), "job", values),
		shows(http.with("job", "within|absent").query(bandTitle, "fleet"), "basis", samples{`{basis="fleet"}`: 0.375, `{basis="highest instance"}`: 0.5}),
		shows(http.with("job", "within").with("instance", "a").query("Services", "p99"), "job", samples{`{job="within"}`: 0.25}),
	}
	// Only missing rules are a fault, and choosing an instance is not.
	for _, v := range []view{http, metric, http.with("instance", "a"), metric.with("instance", "a")} {
		checks = append(checks, shows(v.query(noticesTitle, "fleet"), "job", samples{`{job="absent"}`: 1}))
	}
	checkOn(t, series, checks...)
}

func TestARareSlowLabelSetDoesNotPassForTheFleet(t *testing.T) {
	series := map[string]string{}
	for labels, p50 := range map[string]float64{
		`job="statuses", status_class="2xx"`: 0.01,
		`job="statuses", status_class="5xx"`: 1.5,
		`job="tables", table="users"`:        0.01,
		`job="tables", table="archive"`:      1.5,
	} {
		series[fmt.Sprintf(`%s{%s, percentile="50"}`, serviceFleet, labels)] = constant(p50)
		for _, prefix := range []string{overall, byRoute} {
			series[fmt.Sprintf(`%sseconds{%s, instance="a", percentile="50"}`, prefix, labels)] = constant(p50)
			series[fmt.Sprintf(`%sobservations_total{%s, instance="a"}`, prefix, labels)] = fmt.Sprintf("0+%gx10", 6/p50)
		}
	}

	metric := openBoard(t, "metric.json").with("percentile", "50")
	statuses, tables := metric.with("job", "statuses"), metric.with("job", "tables")
	http := openBoard(t, "http.json").with("job", "statuses").with("status_class", ".+").with("percentile", "50")
	busiest, both := samples{`{job="statuses"}`: 0.01}, samples{`{status_class="2xx"}`: 0.01, `{status_class="5xx"}`: 1.5}
	checkOn(t, series,
		shows(http.query("Services", "p50"), "job", busiest),
		shows(http.query("Routes", "p50"), "job", busiest),
		shows(http.query("Instances", "p50"), "job", busiest),
		shows(http.query("p$percentile by route", "routes"), "status_class", both),
		shows(http.query("p$percentile by instance", "instances"), "status_class", both),
		shows(statuses.query("p$percentile", "fleet"), "status_class, basis",
			samples{`{status_class="2xx", basis="fleet"}`: 0.01, `{status_class="5xx", basis="fleet"}`: 1.5}),
		shows(statuses.query("p$percentile by $label", "values"), "beside_status_class",
			samples{`{beside_status_class="2xx"}`: 0.01, `{beside_status_class="5xx"}`: 1.5}),
		shows(statuses.with("label", "status_class").query("p$percentile by $label", "values"), "status_class, beside_status_class", both),
		shows(tables.query("p$percentile", "fleet"), "basis", samples{`{basis="highest series"}`: 1.5}),
		shows(tables.with("label", "table").with("value", "users").query("p$percentile", "fleet"), "basis", samples{`{basis="fleet"}`: 0.01}))
}

func TestAnEstimateIsHeldToTheReadingsOfItsOwnClass(t *testing.T) {
	metric := openBoard(t, "metric.json")
	checkOn(t, map[string]string{
		overall + `seconds{job="ended", instance="a", status_class="2xx", percentile="99"}`: constant(0.25),
		serviceFleet + `{job="ended", status_class="2xx", percentile="99"}`:                 constant(0.25),
		serviceFleet + `{job="ended", status_class="5xx", percentile="99"}`:                 constant(2),

		overall + `seconds{job="merged", instance="a", status_class="2xx", percentile="99"}`: constant(0.25),
		overall + `seconds{job="merged", instance="a", status_class="5xx", percentile="99"}`: constant(2),
		serviceFleet + `{job="merged", percentile="99"}`:                                     constant(0.5),
	}, shows(metric.query("p$percentile", "fleet"), "job, status_class, basis",
		samples{`{job="ended", status_class="2xx", basis="fleet"}`: 0.25, `{job="merged", basis="fleet"}`: 0.5}))
}

func TestAHistogramIsComparedOnTheSameInstances(t *testing.T) {
	const title, buckets = "p$percentile and histogram_quantile, on the instances that export both", "http_server_request_duration_overall_seconds_bucket"
	metric := openBoard(t, "metric.json").with("percentile", "50")
	checkOn(t, map[string]string{
		overall + `seconds{job="shop", instance="both", percentile="50"}`:      constant(0.25),
		overall + `seconds{job="shop", instance="new", percentile="50"}`:       constant(8),
		overall + `seconds{job="shop", instance="new, fast", percentile="50"}`: constant(0.01),
		buckets + `{job="shop", instance="both", le="1"}`:                      counting,
		buckets + `{job="shop", instance="both", le="+Inf"}`:                   counting,
		buckets + `{job="shop", instance="old", le="1"}`:                       constant(0),
		buckets + `{job="shop", instance="old", le="+Inf"}`:                    counting,
	},
		shows(metric.query(title, "highest"), "job", samples{`{job="shop"}`: 0.25}),
		shows(metric.query(title, "lowest"), "job", samples{`{job="shop"}`: 0.25}),
		shows(metric.query(title, "histogram"), "job", samples{`{job="shop"}`: 0.5}))
}
