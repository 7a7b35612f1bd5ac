package main

import (
	"fmt"
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

const (
	routePrefix   = "http_server_request_duration_qewa"
	servicePrefix = "http_server_request_duration_overall_qewa"

	chosenStatus = `status_class=~"$status_class"`
	// The overflow series has no status of its own, and must not be filtered away.
	chosenStatusOrOverflow = `status_class=~"$status_class|_OVERFLOW"`

	byRoute    = byService + ", http_request_method, http_route"
	routeLabel = "shown_route"

	serviceFleetRule = "job_status:qewa_http_duration_seconds:fleet"
	routeFleetRule   = "job_route:qewa_http_duration_seconds:fleet"
)

var httpView = view{uid: "qewa-http", variables: slices.Concat(commonVariables, []string{"status_class", "route"})}

var (
	serviceQuantile = scoped(servicePrefix + "_seconds")
	chosenQuantile  = serviceQuantile.with(chosenStatus)
	serviceFleet    = fleet(serviceFleetRule, chosenStatus)
	servicePeak     = scoped(servicePrefix+"_peak_seconds", chosenStatus)
	serviceMax      = scoped(servicePrefix+"_max_seconds", chosenStatus)
	serviceRequests = scoped(servicePrefix + "_observations_total")
	serviceSum      = scoped(servicePrefix+"_observed_seconds_total", chosenStatus)
	serviceSlow     = scoped(servicePrefix + "_slow_total")

	routeQuantile = scoped(routePrefix+"_seconds", oneOf("http_route", "route"), chosenStatusOrOverflow)
	routeFleet    = fleet(routeFleetRule, oneOf("http_route", "route"), chosenStatusOrOverflow)
	routePeak     = scoped(routePrefix+"_peak_seconds", oneOf("http_route", "route"), chosenStatusOrOverflow)
	routeMax      = scoped(routePrefix+"_max_seconds", oneOf("http_route", "route"), chosenStatusOrOverflow)
	routeRequests = scoped(routePrefix+"_observations_total", oneOf("http_route", "route"))
	routeSlow     = scoped(routePrefix+"_slow_total", oneOf("http_route", "route"))

	routeOverflow = scoped(routePrefix + "_overflow_total")
	inFlight      = scoped("http_server_qewa_requests_in_flight")
)

func httpDashboard() *boardBuilder {
	board := newBoard(httpView, "QEWA / HTTP service",
		"Rate, errors and latency of a service measured by promqewa.Middleware, or by otelhttp and otelqewa.",
		selector{name: serviceRequests.name})
	board.WithVariable(dashboard.NewCustomVariableBuilder("status_class").Label("Latency of").
		Description("The status classes in the latency panels. Each is tracked apart, so that fast errors cannot hide slow successes.").
		Values(dashboard.StringOrMap{String: new("1xx,2xx,3xx,4xx,5xx,canceled")}).
		Multi(true).IncludeAll(true).AllValue(".+").Current(option("2xx", "2xx")))
	percentileVariables(board, serviceQuantile)
	board.WithVariable(multiple(labelValues("route", "Route", scoped(routeRequests.name), "http_route")).
		Description("For the panels that show routes.").
		AllValue(".*")) // unmatched requests have no route
	board.WithVariable(stepVariable(serviceRequests))

	board.WithRow(row(111, "Is the service all right?")).
		WithPanel(servicesTable()).
		WithPanel(alertsAndNotices(httpView, serviceRequests,
			noFleet(serviceQuantile, serviceRequests, serviceWide(serviceFleetRule), "Load the output of qewa rules"),
			noRoutes(), overflowing(routeOverflow)))
	board.WithRow(row(11, "Where is it slow or failing?")).
		WithPanel(routesTable()).
		WithPanel(instancesTable())
	addHTTPHistory(board)
	addDependencies(board)
	addHTTPShares(board)
	addHTTPPeaks(board)
	addJobRows(board, serviceRequests, httpBand(7, "p$each_percentile of $status_class", repeatedPercentile, repeatedJob))
	return board
}

func failed(requests selector) selector { return requests.with(`status_class="5xx"`) }

func errorShare(by string, requests selector) string {
	return ratio(rateOrZero(by, failed(requests), requests), totalRate(by, requests))
}

// slowRequestShare counts a failure only if it was slow, so that a flood of
// fast errors cannot dilute the share. The burn-rate alerts do the same.
func slowRequestShare(by string, slow, requests selector) string {
	successes := rate(requests.with(`status_class=~"2xx|3xx|_OVERFLOW"`))
	return ratio(totalRate(by, slow), sum(by, fmt.Sprintf("(%[1]s and %[2]s) or %[2]s", successes, rate(slow))))
}

// nameRoutes sets routeLabel to the method and the route. http_route stays as it is, for links.
func nameRoutes(expr string) string {
	joined := joinLabels(expr, routeLabel, " ", "http_request_method", "http_route")
	return replaceLabel(joined, routeLabel, "$1 (no route)", routeLabel, "([^ ]*) ")
}

// noRoutes leaves room for health checks and scrapes, which often have a route
// when nothing else does. Failures are left out, since a 404 rightly has none.
// A router mounted on a ServeMux at "/" gets that as its only route.
func noRoutes() notice {
	successes := scoped(routeRequests.name, `status_class="2xx"`)
	return newNotice("routes", "notice",
		"Nearly all successful requests have no route, or just /. See the recipe for your router in docs/http.md.",
		ratio(totalRate(byService, successes.with(`http_route=~"/?"`)), totalRate(byService, successes))+" > 0.9")
}
