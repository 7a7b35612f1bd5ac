package main

import (
	"fmt"
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

const (
	clientMetric = "http_client_request_duration"
	clientPrefix = clientMetric + "_qewa"

	byHost      = byService + ", server_address, server_port"
	byHostClass = byHost + ", status_class"
	hostLabel   = "shown_host"
	hostName    = "{{" + hostLabel + "}}"
	hostLegend  = hostName + " (" + serviceName + ")"

	anyClass      = `status_class=~".*"`
	failedClass   = `status_class=~"5xx|error"`
	canceledClass = `status_class="canceled"`
	// knownClass leaves out the overflow series, whose calls may have ended in any way.
	knownClass = `status_class=~"[1-5]xx|error|canceled"`

	// fewCalls is the most calls in a rate interval that are too few to show that a host has recovered.
	fewCalls = 20

	noCalls        = "No calls reported"
	failureMeaning = "A call has failed if it got a 5xx, timed out or could not connect. A canceled call has not."
)

// "Latency of" does not apply to these. At its default it would hide the timeouts.
var (
	hostQuantile = scoped(clientPrefix + "_seconds")
	hostFleet    = fleet("job_host:qewa_" + clientMetric + "_seconds:fleet")
	hostPeak     = scoped(clientPrefix + "_peak_seconds")
	hostMax      = scoped(clientPrefix + "_max_seconds")
	hostCalls    = scoped(clientPrefix + "_observations_total")
	hostSlow     = scoped(clientPrefix + "_slow_total")
)

// hostView is the dashboard for any metric, showing the calls to one host.
var hostView = view{
	uid:       metricView.uid,
	variables: slices.Concat(commonVariables, []string{"value"}),
	fixed:     []string{"var-metric=" + clientMetric, "var-label=server_address"},
}

// addDependencies adds no variable, since its query would run while the row is collapsed.
func addDependencies(board *boardBuilder) {
	board.WithRow(collapsedRow(118, "Dependencies: is it us or the thing we call?").
		WithPanel(dependenciesTable()).
		WithPanel(latencyByHost()).
		WithPanel(shareGraph(about{
			id: 121, title: "Error share by host", whenEmpty: "No failed calls counted",
			description: fmt.Sprintf("The share of calls that failed, for the %d hosts with the most failures in the time range. ", mostLines) + failureMeaning,
		}, failureColor, quarter, line{
			"errors", nameHosts(top(byHost, failureShare(), totalInRange(byHost, hostCalls.with(failedClass)))), hostLegend,
		})).
		WithPanel(countGraph(about{
			id: 122, title: "Calls by host", whenEmpty: noCalls,
			description: fmt.Sprintf("Calls a second, of every status, for the %d busiest hosts in the time range. ", mostLines) +
				"A call is counted when it ends, so calls that hang without a timeout show only as a fall here.",
		}, units.RequestsPerSecond, quarter, line{"calls", nameHosts(topByVolume(byHost, hostCalls)), hostLegend})))
}

func dependenciesTable() *table.PanelBuilder {
	f := figuresOf(byHost, anyClass, hostCalls, hostSlow, hostPeak, hostMax, hostLatency)
	f.errors = failureShare()
	known := totalRate(byHost, hostCalls.with(knownClass))
	canceled := ratio(rateOrZero(byHost, hostCalls.with(canceledClass), hostCalls), known)
	busy := fmt.Sprintf("%s > %d", sum(byHost, fmt.Sprintf("increase(%s[$__rate_interval])", hostCalls)), fewCalls)

	return figuresTable(about{
		id: 119, title: "Dependencies",
		whenEmpty: "No calls reported. Wrap your HTTP clients in promqewa.Transport, or in otelhttp with otelqewa. See docs/dashboards.md.",
		description: "Each host that a service calls now, the worst first, whatever the route and the chosen status classes. " + failureMeaning +
			" Errors is the share of failed calls. p50 is that of the busiest status class, and p99 and Peak are those of the slowest, so that timeouts show. " +
			"New failures are too recent for the share to count. Was failing and Was slow go by older calls, which a quiet window remembers. " + fleetMeaning,
	}, full, func(expr string) string { return nameHosts(nameServices(expr)) }, []column{
		stateColumn(byHost, f.conditions(conditions{
			stateNewFailures: newFailures(),
			stateCanceled:    fmt.Sprintf("%s >= %g", canceled, canceledLimit),
			stateWasFailing:  fmt.Sprintf("%s unless %s", highestNow(byHost, hostQuantile.with(failedClass)), busy),
			stateOK:          known + " > 0",
			stateActive:      f.rate + " > 0",
		})).with("custom.width", 110),
		labelColumn("Host", hostLabel).linkedTo(hostView, "Show the calls to this host", map[string]string{"value": "server_address"}),
		narrowServiceColumn(), hiddenColumn("server_address"),
	}, f.columns(), []column{
		numberColumn("2xx p99", "2xx p99", hostLatency(byHost, p99+`, status_class="2xx"`), units.Seconds).
			with("custom.width", 85).colorFrom(latencyLimit, warningColor),
		numberColumn("Canceled", "canceled", canceled, units.PercentUnit).
			with("custom.width", 90).with("decimals", 2).colorFrom(canceledLimit, warningColor),
	}).Height(low)
}

func latencyByHost() *timeseries.PanelBuilder {
	readings, recorded := hostQuantile.with(chosenPercentile), hostFleet.with(chosenPercentile)
	return colorStatuses(latencyGraph(about{
		id: 120, title: "p$percentile by host", whenEmpty: noCalls,
		description: fmt.Sprintf("A line for each host and status class, for the %d with the highest reading in the time range. ", mostLines) +
			"A hung host has a line named error or canceled at the callers' timeout. " +
			"Each line is the fleet's percentile or, where the legend says so, the highest instance's. " + quietMeaning,
	}, half, line{
		"hosts", nameHosts(top(byHostClass, fleetOrHighest(byHostClass, recorded, readings), highestInRange(byHostClass, readings))),
		hostName + " " + fleetLegend,
	})).LineWidth(2)
}

// hostLatency chooses between the estimate and the readings class by class. The rules
// may have an estimate for the quick calls, and none for a few timeouts.
func hostLatency(by, matchers string) string {
	return aggregate("max", by, fleetOrHighestNow(byHostClass, hostFleet.with(matchers), hostQuantile.with(matchers)))
}

// newFailures finds the hosts with a series of failures that has just begun. A
// rate does not count the calls that a series starts with, which may be all it gets.
func newFailures() string {
	return group(byHost, fmt.Sprintf("%s unless rate(%s[$__rate_interval] offset $__rate_interval)",
		current(hostMax.with(failedClass)), hostCalls.with(failedClass)))
}

// failureShare has a gap, and not a zero, while there are failures that it cannot count.
func failureShare() string {
	known := totalRate(byHost, hostCalls.with(knownClass))
	return ratio(fmt.Sprintf("(%s > 0 or 0 * %s unless %s)", totalRate(byHost, hostCalls.with(failedClass)), known, newFailures()), known)
}

// nameHosts sets hostLabel to the address and the port, if there is one, as a URL has them.
func nameHosts(expr string) string {
	joined := joinLabels(expr, hostLabel, ":", "server_address", "server_port")
	bracketed := replaceLabel(joined, hostLabel, "[$1]:$2", hostLabel, "(.*:.*):([0-9]+)")
	return replaceLabel(bracketed, hostLabel, "$1", hostLabel, "(.*):(?:_OVERFLOW)?")
}
