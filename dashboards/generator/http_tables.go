package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

const (
	p50 = `percentile="50"`
	p99 = `percentile="99"`

	figuresMeaning = "Errors are 5xx and panics. Slow is the share above the service's slow threshold, if it has one, leaving out fast failures. " +
		"Peak is the highest peak of p99. If several status classes are chosen, p50 is that of the busiest, and p99 and Peak are those of the slowest. " +
		"With a quiet window, p50, p99 and Peak may come from older requests. Was slow means that one of them is above the limit, and no recent request is."
	fleetMeaning = "p50 and p99 are the fleet's. Without the fleet rules, or while instances are chosen, they are the highest instance's."
)

// figures are the queries behind the numbers that all three tables show.
type figures struct {
	rate, errors, slow, p50, p99, peak string
	// calm finds the groups in which no recent request was above the limit.
	calm string
}

// A latencyQuery gives the present value of a percentile for each group.
type latencyQuery func(by, percentile string) string

// figuresOf takes the median from the busiest of the classes that statuses
// matches and that have one. The highest median may be that of a few timeouts.
func figuresOf(by, statuses string, requests, slow, peak, maximum selector, latency latencyQuery) figures {
	byClass := by + ", status_class"
	busiest := fmt.Sprintf("topk by (%s) (1, %s and %s)", by, totalRate(byClass, requests.with(statuses)), latency(byClass, p50))
	return figures{
		rate:   totalRate(by, requests),
		errors: errorShare(by, requests),
		slow:   slowRequestShare(by, slow, requests),
		p50:    aggregate("max", by, fmt.Sprintf("%s and on (%s) %s", latency(byClass, p50), byClass, busiest)),
		p99:    latency(by, p99),
		peak:   highestNow(by, peak.with(p99)),
		// An absent maximum is not enough, since a user may have dropped it.
		calm: fmt.Sprintf("(%[1]s <= %[2]g or %[3]s == 0 unless %[1]s)", highestNow(by, maximum), latencyLimit, totalRate(by, requests.with(statuses))),
	}
}

func (f figures) columns() []column {
	return []column{
		numberColumn("Req/s", "rate", f.rate, units.Short).with("decimals", 1),
		numberColumn("Errors", "errors", f.errors, units.PercentUnit).with("decimals", 2).colorFrom(errorLimit, failureColor),
		numberColumn("Slow", "slow", f.slow, units.PercentUnit).with("decimals", 2).colorFrom(slowLimit, warningColor),
		numberColumn("p50", "p50", f.p50, units.Seconds).colorFrom(latencyLimit, warningColor),
		numberColumn("p99", "p99", f.p99, units.Seconds).colorFrom(latencyLimit, warningColor),
		numberColumn("Peak", "peak", f.peak, units.Seconds).colorFrom(latencyLimit, warningColor),
	}
}

// conditions returns the states that the figures decide, and those of more in their place or beside them.
func (f figures) conditions(more conditions) conditions {
	all := conditions{
		stateFailing: fmt.Sprintf("%s >= %g", f.errors, errorLimit),
		stateSlow:    fmt.Sprintf("%s > %g unless %s", f.p99, latencyLimit, f.calm),
		stateWasSlow: fmt.Sprintf("(%[1]s > %[3]g or %[2]s > %[3]g) and %[4]s", f.p99, f.peak, latencyLimit, f.calm),
		stateOK:      f.rate + " > 0",
		stateIdle:    f.rate,
	}
	maps.Copy(all, more)
	return all
}

// figuresTable puts the worst rows first. Sorting by latency alone would put
// a route last when all its requests fail.
func figuresTable(a about, width uint32, nameRows func(string) string, columns ...[]column) *table.PanelBuilder {
	return newTable(a, width, nameRows, slices.Concat(columns...)...).
		SortBy([]cog.Builder[common.TableSortByFieldState]{descending(stateTitle), descending("p99")})
}

func servicesTable() *table.PanelBuilder {
	f := figuresOf(byService, chosenStatus, serviceRequests, serviceSlow, servicePeak, serviceMax, func(by, percentile string) string {
		return fleetOrHighestNow(by, serviceFleet.with(percentile), chosenQuantile.with(percentile))
	})
	return figuresTable(about{
		id: 1, title: "Services", whenEmpty: noService,
		description: "Each service now, the worst first. " + upAndDownMeaning + " " + figuresMeaning + " " + fleetMeaning,
	}, wide, nameServices, []column{
		stateColumn(byService, f.conditions(serviceConditions(serviceRequests))),
		serviceColumn(httpView).wrapped(), upColumn(serviceRequests), downColumn(serviceRequests),
	}, f.columns()).Height(low)
}

func routesTable() *table.PanelBuilder {
	f := figuresOf(byRoute, chosenStatusOrOverflow, routeRequests, routeSlow, routePeak, routeMax, func(by, percentile string) string {
		return fleetOrHighestNow(by, routeFleet.with(percentile), routeQuantile.with(percentile))
	})
	return figuresTable(about{
		id: 12, title: "Routes", whenEmpty: noRequests,
		description: "Each route now, the worst first. " + figuresMeaning + " " + fleetMeaning,
	}, full, func(expr string) string { return nameRoutes(nameServices(expr)) }, []column{
		stateColumn(byRoute, f.conditions(nil)),
		labelColumn("Route", routeLabel).linkedTo(httpView, "Show only this route", map[string]string{"route": "http_route"}),
		narrowServiceColumn(), hiddenColumn("http_route"),
	}, f.columns())
}

func instancesTable() *table.PanelBuilder {
	const instanceLabel = "shown_instance"
	nameRows := func(expr string) string {
		copied := joinLabels(nameServices(expr), instanceLabel, "", "instance")
		return replaceLabel(copied, instanceLabel, "(no instance)", "instance", "")
	}
	f := figuresOf(byInstance, chosenStatus, serviceRequests, serviceSlow, servicePeak, serviceMax, func(by, percentile string) string {
		return highestNow(by, chosenQuantile.with(percentile))
	})
	return figuresTable(about{
		id: 112, title: "Instances", whenEmpty: "No instance is reporting",
		description: "Each instance now, over all its routes, the worst first. In flight counts the requests that have begun and not ended. " + figuresMeaning,
	}, full, nameRows, []column{
		stateColumn(byInstance, f.conditions(conditions{
			stateDown:  unreachableInstances(serviceRequests),
			stateAlert: ofKnownServices(firing.with(`instance!=""`).String(), serviceRequests),
		})),
		labelColumn("Instance", instanceLabel).linkedTo(httpView, "Show only this instance", map[string]string{"instance": "instance"}),
		narrowServiceColumn(), hiddenColumn("instance"),
		numberColumn("In flight", "in flight", sum(byInstance, current(inFlight)), units.Short),
	}, f.columns()).Height(low)
}

// narrowServiceColumn leaves the spare width to the name of the route or instance.
func narrowServiceColumn() column { return serviceColumn(httpView).with("custom.width", 300) }
