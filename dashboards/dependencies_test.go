package dashboards

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const dependenciesTitle = "Dependencies"

// troubledHosts has a host for each kind of trouble, named after it. Quick calls
// take 1/64 s. Timeouts take 1/8 s, which is below the limit for a slow host.
func troubledHosts() map[string]string {
	const quick, timeout, justNow = 0.015625, 0.125, "_x9 "
	series := map[string]string{}
	add := func(host, class, calls, latency, maximum string) {
		labels := fmt.Sprintf(`job="shop", instance="a", http_request_method="GET", server_address=%q, status_class=%q`, host, class)
		series[client+"observations_total{"+labels+"}"] = calls
		for _, percentile := range []string{"50", "90", "99"} {
			series[fmt.Sprintf("%sseconds{%s, percentile=%q}", client, labels, percentile)] = latency
		}
		if maximum != "" {
			series[client+"max_seconds{"+labels+"}"] = maximum
		}
	}
	steady := func(host, class string, seconds float64) {
		add(host, class, counting, constant(seconds), constant(seconds))
	}
	remembered := func(host, class string, seconds float64) { add(host, class, constant(10), constant(seconds), "") }

	for _, host := range []string{"well", "half hung", "half 5xx", "abandoned", "just hung", "recovered", "recovered from long"} {
		steady(host, "2xx", quick)
	}
	steady("well", "4xx", quick)
	steady("half hung", "error", timeout)
	steady("half 5xx", "5xx", quick)
	steady("abandoned", "canceled", timeout)
	steady("hung", "error", timeout)
	steady("slow", "2xx", 2)
	steady("_OVERFLOW", "_OVERFLOW", quick)
	add("just hung", "error", justNow+"10", justNow+fmt.Sprint(timeout), justNow+fmt.Sprint(timeout))

	remembered("quiet", "2xx", quick)
	remembered("quiet and hung", "2xx", quick)
	remembered("quiet and hung", "error", timeout)
	add("one call since", "2xx", "10+0x8 11", constant(quick), justNow+fmt.Sprint(quick))
	remembered("one call since", "error", timeout)
	remembered("recovered", "error", timeout)
	remembered("recovered from long", "error", 30)
	return series
}

func byHost[T any](values map[string]T) map[string]T {
	labeled := map[string]T{}
	for host, value := range values {
		labeled[fmt.Sprintf("{shown_host=%q}", host)] = value
	}
	return labeled
}

func TestAHungDependencyNeverLooksHealthy(t *testing.T) {
	http := openBoard(t, "http.json").with("route", "/another")
	column := func(refID string) string { return http.query(dependenciesTitle, refID) }
	test := exprTest{Interval: "1m", Checks: []exprCheck{
		shows(column("state"), "shown_host", http.states(dependenciesTitle, byHost(map[string]string{
			"well": "OK", "slow": "Slow", "abandoned": "Canceled", "_OVERFLOW": "Active",
			"half hung": "Failing", "half 5xx": "Failing", "hung": "Failing", "just hung": "New failures",
			"quiet": "Idle", "quiet and hung": "Was failing", "one call since": "Was failing",
			"recovered": "OK", "recovered from long": "Was slow",
		}))),
		shows(column("errors"), "shown_host", byHost(samples{
			"half hung": 0.5, "half 5xx": 0.5, "hung": 1,
			"well": 0, "slow": 0, "abandoned": 0, "one call since": 0, "recovered": 0, "recovered from long": 0,
		})),
		shows(http.query("Error share by host", "errors"), "shown_host", byHost(samples{"half hung": 0.5, "half 5xx": 0.5, "hung": 1})),
		shows(column("canceled")+" > 0", "shown_host", byHost(samples{"abandoned": 0.5})),
		shows(column("p99")+" > 0.1", "shown_host", byHost(samples{
			"half hung": 0.125, "hung": 0.125, "just hung": 0.125, "abandoned": 0.125, "slow": 2,
			"quiet and hung": 0.125, "one call since": 0.125, "recovered": 0.125, "recovered from long": 30,
		})),
		shows(column("2xx p99")+" > 0.1", "shown_host", byHost(samples{"slow": 2})),
	}}
	for name, values := range troubledHosts() {
		test.Inputs = append(test.Inputs, inputSeries{name, values})
	}
	t.Run("without the rules", func(t *testing.T) { test.run(t) })
	t.Run("with the rules", func(t *testing.T) { test.run(t, "prometheus/fleet.yml") })
}

func TestAnEstimateOfTheQuickCallsDoesNotHideTheTimeouts(t *testing.T) {
	http := openBoard(t, "http.json")
	const host = `job="shop", server_address="a", percentile="99"`
	checkOn(t, map[string]string{
		client + `seconds{instance="a", status_class="2xx", ` + host + "}":   constant(0.25),
		client + `seconds{instance="b", status_class="2xx", ` + host + "}":   constant(0.5),
		client + `seconds{instance="a", status_class="error", ` + host + "}": constant(8),
		hostFleet + `{status_class="2xx", ` + host + "}":                     constant(0.375),
	},
		shows(http.query(dependenciesTitle, "p99"), "job", samples{`{job="shop"}`: 8}),
		shows(http.query(dependenciesTitle, "2xx p99"), "job", samples{`{job="shop"}`: 0.375}),
		shows(http.with("instance", "b").query(dependenciesTitle, "p99"), "job", samples{`{job="shop"}`: 0.5}),
		shows(http.query("p$percentile by host", "hosts"), "status_class, basis",
			samples{`{status_class="2xx", basis="fleet"}`: 0.375, `{status_class="error", basis="highest instance"}`: 8}))
}

func TestHostsAreNamedAsInAURL(t *testing.T) {
	series, want := map[string]string{}, samples{}
	for _, host := range []struct{ address, port, shownAs string }{
		{"api", "443", "api:443"},
		{"api", "8443", "api:8443"},
		{"api", "", "api"},
		{"::1", "80", "[::1]:80"},
		{"::1", "", "::1"},
		{`a"$1.*`, "80", `a"$1.*:80`},
		{"_OVERFLOW", "_OVERFLOW", "_OVERFLOW"},
	} {
		series[fmt.Sprintf(`%sobservations_total{job="shop", server_address=%q, server_port=%q}`, client, host.address, host.port)] = counting
		want[host.shownAs] = 1
	}
	checkOn(t, series, shows("sgn("+openBoard(t, "http.json").query(dependenciesTitle, "rate")+")", "shown_host", byHost(want)))
}

func TestAHostLinksToItsCalls(t *testing.T) {
	table := openBoard(t, "http.json").panel(dependenciesTitle)
	links := setting[[]struct{ URL string }](t, table, "Host", "links")
	require.Len(t, links, 1)
	path, parameters, _ := strings.Cut(links[0].URL, "?")
	assert.Equal(t, "/d/"+*openBoard(t, "metric.json").board.Uid, path)
	assert.Subset(t, strings.Split(parameters, "&"), []string{
		"var-metric=http_client_request_duration", "var-label=server_address",
		"var-value=${__data.fields.server_address:percentencode}", "var-job=${__data.fields.job:percentencode}",
	})
	assert.Equal(t, "server_address", columnTitles(t, table)["server_address"], "the link reads this column")
}

// Grafana runs every variable's query, but none of a collapsed row.
func TestOnlyACollapsedRowReadsTheClientMetric(t *testing.T) {
	board := openBoard(t, "http.json").board
	for _, v := range board.Templating.List {
		assert.NotContains(t, *v.Query.String, "http_client", v.Name)
	}
	board.Panels = slices.DeleteFunc(board.Panels, func(p dashboard.PanelOrRowPanel) bool { return p.RowPanel != nil && p.RowPanel.Collapsed })
	for _, panel := range panels(board) {
		for _, query := range queries(t, panel) {
			assert.NotContains(t, query.Expr, "http_client", *panel.Title)
		}
	}
}
