package dashboards

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/stretchr/testify/require"
)

// This file gives promtool the queries of a dashboard, for tests on made-up series.

const (
	noticesTitle = "Alerts and notices"

	overall      = "http_server_request_duration_overall_qewa_"
	byRoute      = "http_server_request_duration_qewa_"
	client       = "http_client_request_duration_qewa_"
	hostFleet    = "job_host:qewa_http_client_request_duration_seconds:fleet"
	serviceFleet = "job_status:qewa_http_duration_seconds:fleet"
	routeFleet   = "job_route:qewa_http_duration_seconds:fleet"

	// Series have a sample a minute for ten minutes, and are looked at just before the end.
	lookAt   = "9m30s"
	counting = "0+60x10"
)

func constant(value float64) string { return fmt.Sprintf("%g+0x10", value) }

// A view is a dashboard with values for its variables.
type view struct {
	t         *testing.T
	board     classicDashboard
	variables map[string]string
}

func openBoard(t *testing.T, name string) view {
	t.Helper()
	board, err := decodeStrictly(readFile(t, "grafana/dashboards/"+name))
	require.NoError(t, err)
	const metric = "http_server_request_duration_overall"
	return view{t, board, map[string]string{
		"__interval": "15s", "__rate_interval": "4m", "__range": "30m",
		"cluster": ".*", "namespace": ".*", "job": ".+", "each_job": ".+", "instance": ".*",
		"percentile": "99", "each_percentile": "99", "status_class": "2xx", "route": ".*",
		"metric": metric, "gauge": metric, "unit": "seconds", "label": "instance", "value": ".*",
		"histogram": metric + "_seconds_bucket", "fleet": serviceFleet,
	}}
}

func (v view) with(variable, value string) view {
	require.Contains(v.t, v.variables, variable)
	v.variables = maps.Clone(v.variables)
	v.variables[variable] = value
	return v
}

var variableReference = regexp.MustCompile(`\$([a-z_]\w*)|\$\{(\w+)(?::regex)?\}`)

func (v view) fill(expr string) string {
	return variableReference.ReplaceAllStringFunc(expr, func(reference string) string {
		match := variableReference.FindStringSubmatch(reference)
		require.Contains(v.t, v.variables, match[1]+match[2])
		return v.variables[match[1]+match[2]]
	})
}

func (v view) panel(title string) dashboard.Panel {
	all := panels(v.board)
	i := slices.IndexFunc(all, func(p dashboard.Panel) bool { return *p.Title == title })
	require.GreaterOrEqual(v.t, i, 0, "no panel %q", title)
	return all[i]
}

func (v view) query(title, refID string) string {
	for _, query := range queries(v.t, v.panel(title)) {
		if *query.RefId == refID {
			return v.fill(query.Expr)
		}
	}
	require.Failf(v.t, "no such query", "%s/%s", title, refID)
	return ""
}

// samples are values by label set.
type samples map[string]float64

// shows wants the result of expr, with only the given labels kept.
func shows(expr, labels string, want samples) exprCheck {
	check := exprCheck{Expr: fmt.Sprintf("sum by (%s) (%s)", labels, expr), At: lookAt}
	for _, set := range slices.Sorted(maps.Keys(want)) {
		check.Want = append(check.Want, wantedSample{set, want[set]})
	}
	return check
}

func showsNothing(expr string) exprCheck { return exprCheck{Expr: expr, At: lookAt} }

// checkOn runs the checks on series, which holds values in promtool's notation.
func checkOn(t *testing.T, series map[string]string, checks ...exprCheck) {
	t.Helper()
	test := exprTest{Interval: "1m", Checks: checks}
	for _, name := range slices.Sorted(maps.Keys(series)) {
		test.Inputs = append(test.Inputs, inputSeries{name, series[name]})
	}
	test.run(t)
}
