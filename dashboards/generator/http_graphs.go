package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

const (
	routeLegend    = "{{" + routeLabel + "}} (" + serviceName + ")"
	instanceLegend = "{{instance}} (" + serviceName + ")"
)

// httpBand draws one percentile of the services that the matchers leave.
func httpBand(id uint32, title, percentile string, services ...string) *timeseries.PanelBuilder {
	quantile := chosenQuantile.with(percentile).with(services...)
	lines := bandLines(fleetOrHighest(byStatus, serviceFleet.with(percentile).with(services...), quantile),
		quantile, servicePeak.with(percentile).with(services...), serviceRequests.with(services...), "")
	return styleBand(latencyGraph(about{
		id: id, title: title, whenEmpty: noRequests,
		description: "The percentile of all instances' requests together, as the fleet rules estimate it. " +
			"Without them, or while instances are chosen, it is the highest instance's. " + bandMeaning,
	}, half, lines...), "")
}

func latencyByRoute() *timeseries.PanelBuilder {
	const by = byRoute + ", status_class"
	readings, recorded := routeQuantile.with(chosenPercentile), routeFleet.with(chosenPercentile)
	return latencyGraph(about{
		id: 18, title: "p$percentile by route", whenEmpty: noRequests,
		description: fmt.Sprintf("The %d routes with the highest reading in the time range, in the chosen status classes. ", mostLines) +
			"Each line is the fleet's percentile or, where the legend says so, the highest instance's. " + quietMeaning,
	}, narrow, line{
		"routes", nameRoutes(top(by, fleetOrHighest(by, recorded, readings), highestInRange(by, readings))),
		"{{" + routeLabel + "}} " + fleetLegend,
	}).LineWidth(2)
}

func latencyByInstance() *timeseries.PanelBuilder {
	return latencyGraph(about{
		id: 13, title: "p$percentile by instance", whenEmpty: noRequests,
		description: fmt.Sprintf("The %d instances with the highest reading in the time range. ", mostLines) +
			"One line apart from the rest points to a host; all together, to a dependency or a release. " + quietMeaning,
	}, third, line{"instances", topByHighest(byInstance+", status_class", chosenQuantile.with(chosenPercentile)), "{{instance}} " + statusLegend}).LineWidth(2)
}

func addHTTPHistory(board *boardBuilder) {
	requests := fmt.Sprintf("%s and %s", totalRate(byStatus, serviceRequests), totalInRange(byStatus, serviceRequests))
	board.WithRow(row(103, "Since when?")).
		WithPanel(httpBand(113, "p$percentile of $status_class", chosenPercentile).Span(narrow).WithTarget(exemplars(serviceSum))).
		WithPanel(shareGraph(about{
			id: 9, title: "Error share", whenEmpty: noRequests,
			description: "The share of requests that ended in a 5xx or a panic.",
		}, failureColor, slim, line{"errors", errorShare(byService, serviceRequests), serviceName})).
		WithPanel(shareGraph(about{
			id: 10, title: "Slow share", whenEmpty: noThreshold,
			description: "The share of requests above the service's slow threshold, leaving out fast failures. " +
				"It is exact for the whole fleet, and the burn-rate alerts watch it.",
		}, warningColor, slim, line{"budget", slowRequestShare(byService, serviceSlow, serviceRequests), serviceName})).
		WithPanel(countGraph(about{
			id: 114, title: "Instances up", whenEmpty: noService,
			description: "The number of instances that report.",
		}, units.Short, slim, line{"up", instancesUp(serviceRequests), serviceName}).Decimals(0).Legend(listLegend())).
		WithPanel(latencyByRoute()).
		WithPanel(latencyByInstance()).
		WithPanel(colorStatuses(countGraph(about{
			id: 8, title: "Requests by status", whenEmpty: noRequests,
			description: "Requests a second. A request is canceled if its client left before anything was written.",
		}, units.RequestsPerSecond, full-narrow-third, line{"requests", requests, statusLegend})).
			OverrideByRegexp("/^2xx /", properties{goodColor.fixed()}).Legend(listLegend()))
}

func addHTTPShares(board *boardBuilder) {
	mostErrors := func(by string, requests selector) string {
		return top(by, errorShare(by, requests), totalInRange(by, failed(requests)))
	}
	mostSlow := top(byRoute, slowRequestShare(byRoute, routeSlow, routeRequests), totalInRange(byRoute, routeSlow))
	board.WithRow(collapsedRow(17, "Errors, slow requests and traffic in detail").
		WithPanel(shareGraph(about{
			id: 20, title: "Error share by route", whenEmpty: "No errors reported",
			description: fmt.Sprintf("The share of requests that ended in a 5xx or a panic, for the %d routes with the most in the time range.", mostLines),
		}, failureColor, third, line{"errors", nameRoutes(mostErrors(byRoute, routeRequests)), routeLegend})).
		WithPanel(shareGraph(about{
			id: 115, title: "Error share by instance", whenEmpty: "No errors reported",
			description: fmt.Sprintf("The share of requests that ended in a 5xx or a panic, for the %d instances with the most in the time range.", mostLines),
		}, failureColor, third, line{"errors", mostErrors(byInstance, serviceRequests), instanceLegend})).
		WithPanel(countGraph(about{
			id: 19, title: "Requests by route", whenEmpty: noRequests,
			description: fmt.Sprintf("Requests a second, of every status, for the %d busiest routes in the time range.", mostLines),
		}, units.RequestsPerSecond, third, line{"requests", nameRoutes(topByVolume(byRoute, routeRequests)), routeLegend})).
		WithPanel(shareGraph(about{
			id: 21, title: "Slow share by route", whenEmpty: "None slow, or no slow threshold set",
			description: fmt.Sprintf("The share of requests above the slow threshold, leaving out fast failures, for the %d routes with the most in the time range.", mostLines),
		}, warningColor, third, line{"slow", nameRoutes(mostSlow), routeLegend})).
		WithPanel(shareGraph(about{
			id: 116, title: "Slow share of $status_class", whenEmpty: noThreshold,
			description: "The share of requests in the chosen status classes above the slow threshold, exact for the whole fleet. " +
				"While it is under 1%, their true p99 is under the threshold.",
		}, warningColor, third, line{"chosen", slowShare(byService, serviceSlow.with(chosenStatus), serviceRequests.with(chosenStatus)), serviceName})).
		WithPanel(countGraph(about{
			id: 16, title: "Requests in overflow", whenEmpty: noRequests,
			description: "Requests a second that found the series cap reached, and so share the route _OVERFLOW. Look for a route with an id in it, or raise the cap.",
		}, units.RequestsPerSecond, third, line{"overflow", rateOrZero(byService, routeOverflow, serviceRequests), serviceName}).
			ColorScheme(warningColor.shades())).
		WithPanel(countGraph(about{
			id: 106, title: "Requests in flight", whenEmpty: "Only promqewa.Middleware exports this",
			description: fmt.Sprintf("Requests that have begun and not ended, without streams, for the %d instances with the most in the time range. ", mostLines) +
				"Hung handlers show only here, since a request is timed when it ends.",
		}, units.Short, full, line{
			"instances", top(byInstance, sum(byInstance, overStep("max", inFlight)), highestInRange(byInstance, inFlight)), instanceLegend,
		}).Decimals(0)))
}

func addHTTPPeaks(board *boardBuilder) {
	board.WithRow(collapsedRow(117, "Peaks, the maximum and other status classes").
		WithPanel(latencyGraph(about{
			id: 104, title: "p$percentile peak by route", whenEmpty: noPeak,
			description: fmt.Sprintf("The highest peak of any instance, for the %d routes where it was highest in the time range. ", mostLines) + peakMeaning,
		}, half, line{"routes", nameRoutes(topByHighest(byRoute, routePeak.with(chosenPercentile))), routeLegend})).
		WithPanel(latencyGraph(about{
			id: 105, title: "p$percentile peak by instance", whenEmpty: noPeak,
			description: fmt.Sprintf("The %d instances with the highest peak in the time range. ", mostLines) + peakMeaning,
		}, half, line{"instances", topByHighest(byInstance, servicePeak.with(chosenPercentile)), instanceLegend})).
		WithPanel(latencyGraph(about{
			id: 15, title: "Recent maximum", whenEmpty: noRequests,
			description: "The slowest request of the last one to one and a half windows, in the chosen status classes. Exact for the whole fleet. " + maxMeaning,
		}, half, line{"max", highest(byService, serviceMax), serviceName})).
		WithPanel(colorStatuses(latencyGraph(about{
			id: 14, title: "p$percentile by status", whenEmpty: noRequests,
			description: "The highest reading of any instance for every status class, chosen or not. Timeouts show as slow 5xx or canceled requests. " + quietMeaning,
		}, half, line{"classes", highest(byStatus, serviceQuantile.with(chosenPercentile)), statusLegend})).
			OverrideByRegexp("/^2xx /", properties{goodColor.fixed()})))
}
