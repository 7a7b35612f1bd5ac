package dashboards

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// The places in which one job runs, with the same instance in each.
var places = []struct{ cluster, namespace, shownAs string }{
	{"", "", "shop"},
	{"", "prod", "shop · prod"},
	{"eu", "", "shop · eu"},
	{"eu", "prod", "shop · prod · eu"},
	{"eu", "staging", "shop · staging · eu"},
}

// oneJobEverywhere has every series that the panels read, with other values in each place.
func oneJobEverywhere() map[string]string {
	series := map[string]string{}
	for i, place := range places {
		scale := float64(i + 1)
		rising := func(perMinute float64) string { return fmt.Sprintf("0+%gx10", perMinute) }
		add := func(name, labels, values string) {
			series[fmt.Sprintf(`%s{cluster=%q, namespace=%q, job="shop", %s}`, name, place.cluster, place.namespace, labels)] = values
		}
		const instance, success = `instance="a"`, `instance="a", status_class="2xx"`
		for prefix, recorded := range map[string]string{overall: serviceFleet, byRoute: routeFleet, client: hostFleet} {
			for _, percentile := range []string{`, percentile="50"`, `, percentile="99"`} {
				add(prefix+"seconds", success+percentile, constant(scale/4))
				add(recorded, `status_class="2xx"`+percentile, constant(scale/4))
			}
			add(prefix+"peak_seconds", success+`, percentile="99"`, constant(scale/2))
			add(prefix+"max_seconds", success, constant(scale))
			add(prefix+"observations_total", success, rising(600*scale))
			add(prefix+"observations_total", instance+`, status_class="5xx"`, rising(60))
			add(prefix+"observed_seconds_total", success, rising(60))
			add(prefix+"slow_total", success, rising(60))
			add(prefix+"overflow_total", instance, rising(60*scale))
		}
		add("http_server_request_duration_overall_seconds_bucket", instance+`, le="1"`, rising(60*scale))
		add("http_server_request_duration_overall_seconds_bucket", instance+`, le="+Inf"`, rising(60*scale))
		add("http_server_qewa_requests_in_flight", instance, constant(scale))
		add("up", instance, constant(1))
		if i%2 == 0 {
			add("up", `instance="b"`, constant(0))
			add("ALERTS", `alertname="QewaSlowBudgetBurnFast", alertstate="firing", severity="critical"`, constant(1))
		}
	}
	return series
}

// With all places in view, each query gives just what it gives for them one by one.
func TestServicesOfOneNameStayApart(t *testing.T) {
	var checks []exprCheck
	for _, name := range []string{"http.json", "metric.json"} {
		all := openBoard(t, name)
		names := samples{}
		for _, place := range places {
			names[fmt.Sprintf("{shown_service=%q}", place.shownAs)] = 1
		}
		checks = append(checks, shows(all.query("Services", "up"), "shown_service", names))

		for _, panel := range panels(all.board) {
			for _, query := range queries(t, panel) {
				if isForExemplars(query) {
					checks = append(checks, showsNothing(all.fill(query.Expr))) // It must draw no line.
					continue
				}
				var alone []string
				for _, place := range places {
					alone = append(alone, "("+all.with("cluster", place.cluster).with("namespace", place.namespace).fill(query.Expr)+")")
				}
				together, oneByOne := "("+all.fill(query.Expr)+")", "("+strings.Join(alone, " or ")+")"

				if isBand := slices.Contains([]string{"highest", "lowest", "peak"}, *query.LegendFormat) ||
					strings.HasSuffix(*query.LegendFormat, *query.RefId+" $unit"); isBand {
					checks = append(checks, showsNothing(together)) // Its legend names no service.
				} else {
					checks = append(checks, showsNothing(fmt.Sprintf("(%[1]s or %[2]s) unless %[1]s == %[2]s", together, oneByOne)))
				}
				if *panel.Title != noticesTitle {
					checks = append(checks, shows("count(group by (cluster, namespace) "+oneByOne+")", "", samples{"{}": float64(len(places))}))
				}
			}
		}
	}
	checkOn(t, oneJobEverywhere(), checks...)
}
