package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

// formattedUnits are the units that Grafana formats. Others are plain numbers.
var formattedUnits = []struct{ name, id string }{
	{"seconds", units.Seconds},
	{"milliseconds", units.Milliseconds},
	{"microseconds", units.Microseconds},
	{"nanoseconds", units.Nanoseconds},
	{"bytes", units.BytesIEC},
}

// valueGraph is a graph in the metric's unit. A panel's unit cannot come from
// a variable, but a legend can, and an override can match the legend.
func valueGraph(a about, width uint32, lines ...line) *timeseries.PanelBuilder {
	panel := logGraph(a, units.Short, width, lines...)
	for _, unit := range formattedUnits {
		panel.OverrideByRegexp("/.* "+unit.name+"$/", properties{{Id: "unit", Value: unit.id}})
	}
	return panel
}

func addMetricServices(board *boardBuilder) {
	when := serviceConditions(metricCount)
	when[stateActive] = rate(metricCount) + " > 0"
	board.WithRow(row(111, "Who reports it")).
		WithPanel(newTable(about{
			id: 112, title: "Services", whenEmpty: noService,
			description: "Each service that exports the metric, the worst first. The state goes by its instances and alerts, not by the metric's values. " +
				upAndDownMeaning + " Slow is the share above the metric's slow threshold, if it has one.",
		}, wide, nameServices,
			stateColumn(byService, when),
			serviceColumn(metricView), upColumn(metricCount), downColumn(metricCount),
			numberColumn("Obs/s", "rate", totalRate(byService, chosenCount), units.Short).with("decimals", 1),
			numberColumn("Slow", "slow", slowShare(byService, metricSlow, chosenCount), units.PercentUnit).
				with("decimals", 2).colorFrom(slowLimit, warningColor),
		).Height(low).SortBy([]cog.Builder[common.TableSortByFieldState]{descending(stateTitle)})).
		WithPanel(alertsAndNotices(metricView, metricCount,
			noFleet(metricQuantile, metricCount, serviceWide("", chosenFleetRule), "Write rules for this metric"),
			overflowing(metricOverflow),
			newNotice("dropped", "notice", "NaN, infinite or negative values are being dropped.", totalRate(byService, metricDropped)+" > 0")))
}

// metricBand draws one percentile of the services that the matchers leave. A
// rule may record many label sets, whose percentiles cannot be merged. The
// highest would pass a rare, slow one off as the fleet's. So status classes get
// a line each, and the estimate is drawn only if no other label divides them.
func metricBand(id uint32, title, percentile string, services ...string) *timeseries.PanelBuilder {
	quantile, recorded := metricQuantile.with(chosenValues, percentile).with(services...), metricFleet.with(percentile).with(services...)
	undivided := func(by, classes string) string {
		return withinReadings(by, fmt.Sprintf("%s unless on (%s) %s > 1",
			highest(byStatus, recorded.with(classes)), byService, aggregate("count", byStatus, overStep("max", recorded))), quantile)
	}
	// An estimate without a class covers all the readings, whether they have one or not.
	estimate := undivided(byStatus, `status_class!=""`) + " or " + undivided(byService, `status_class=""`)
	lines := bandLines(orStandIn(byService, estimate, highest(byStatus, quantile), "highest series"),
		quantile, metricPeak.with(percentile).with(services...), metricCount.with(services...), unitLegend)

	suffixes := []string{" "} // for a metric without a unit
	for _, unit := range formattedUnits {
		suffixes = append(suffixes, " "+unit.name)
	}
	return styleBand(valueGraph(about{
		id: id, title: title, whenEmpty: noObservations,
		description: "The fleet's percentile for each status class, as the chosen rule estimates it. " +
			"Without a rule, or until Label and Value narrow it to one of the rule's label sets, the line is the highest reading of any series. " + bandMeaning,
	}, half, lines...), suffixes...)
}

func addMetricValues(board *boardBuilder) {
	// Status classes stay apart, or a few slow failures would stand for the whole
	// value. The legend reads a copy, which is blanked if $label is status_class.
	const by = byLabel + ", status_class"
	quantile := metricQuantile.with(chosenValues, chosenPercentile)
	byValue := fmt.Sprintf("%s and on (%s) topk by (status_class) (%d, %s)", highest(by, quantile), by, mostLines, highestInRange(by, quantile))
	byValue = setLabel(joinLabels(byValue, "beside_status_class", "", "status_class"), "beside_$label", "")

	board.WithRow(row(101, "Values")).
		WithPanel(metricBand(113, "p$percentile", chosenPercentile).WithTarget(exemplars(metricSum))).
		WithPanel(valueGraph(about{
			id: 2, title: "p$percentile by $label", whenEmpty: noObservations,
			description: "The highest reading among the series with each value of the label, and each status class if the metric has them. " +
				fmt.Sprintf("For each class, it shows the %d with the highest reading in the time range. ", mostLines) + quietMeaning,
		}, half, line{"values", byValue, "{{$label}} {{beside_status_class}} (" + serviceName + ")" + unitLegend})).
		WithPanel(valueGraph(about{
			id: 3, title: "Recent maximum", whenEmpty: noObservations,
			description: "The largest observation of the last one to one and a half windows. Exact for the whole fleet. " + maxMeaning,
		}, half, line{"max", highest(byService, metricMax), serviceName + unitLegend}).Height(low)).
		WithPanel(valueGraph(about{
			id: 4, title: "Mean", whenEmpty: noObservations,
			description: "The sum of the observations over their number, for the whole fleet. Hijacked and event-stream HTTP responses count as zero.",
		}, half, line{"mean", ratio(totalRate(byService, metricSum), totalRate(byService, chosenCount)), serviceName + unitLegend}).Height(low))
}

func addMetricCounts(board *boardBuilder) {
	board.WithRow(row(114, "Counts")).
		WithPanel(colorStatuses(countGraph(about{
			id: 5, title: "Observations by $label", whenEmpty: noObservations,
			description: fmt.Sprintf("Observations a second, for the %d busiest values of the label in the time range.", mostLines),
		}, units.OpsPerSecond, half, line{"observations", topByVolume(byLabel, chosenCount), "{{$label}} (" + serviceName + ")"})).Height(low)).
		WithPanel(shareGraph(about{
			id: 6, title: "Share above the threshold", whenEmpty: noThreshold,
			description: "Exact for the whole fleet. While it is under 1%, the true p99 is under the metric's slow threshold.",
		}, warningColor, half, line{"slow", slowShare(byService, metricSlow, chosenCount), serviceName}).Height(low))
}

// addMetricMigration compares only the instances that export both, since
// halfway through a migration the others may well differ from them.
func addMetricMigration(board *boardBuilder) {
	quantile, buckets := metricQuantile.with(chosenValues, chosenPercentile), rate(scoped("", `__name__="$histogram"`, chosenValues))
	bound := func(name, op string) line {
		expr := aggregate(op, byStatus, fmt.Sprintf("(%s) and on (%s) %s", overStep(op, quantile), byInstance, buckets))
		return line{name, expr, name + " " + statusLegend + unitLegend}
	}
	// A native histogram has no le label, so one query serves both kinds.
	merged := sum(byService+", le", fmt.Sprintf("%s and on (%s) (%s)", buckets, byInstance, overStep("max", quantile)))
	// The comparison drops the NaN of a time without observations.
	percentile := fmt.Sprintf("histogram_quantile($percentile / 100, %s) >= 0", merged)
	const histogramLine = "histogram"

	board.WithRow(collapsedRow(8, "Beside a histogram").
		WithPanel(colorStatuses(valueGraph(about{
			id: 9, title: "p$percentile and histogram_quantile, on the instances that export both", whenEmpty: "No instance exports both the metric and the chosen histogram",
			description: "The lowest and highest reading in each status class, beside the percentile of all their observations as the chosen histogram gives it. " +
				"Expect the histogram to be off by up to the width of a bucket, and to follow a change later, unless the series is quiet and has a quiet window.",
		}, full,
			line{histogramLine, percentile, "histogram (" + serviceName + ")" + unitLegend},
			bound(highestLine, "max"), bound(lowestLine, "min"),
		).Legend(listLegend()).ShowPoints(common.VisibilityModeNever).
			OverrideByQuery(histogramLine, properties{{Id: "custom.lineWidth", Value: 2}}).
			OverrideByQuery(highestLine, properties{bandColor.fixed()}).
			OverrideByQuery(lowestLine, properties{bandColor.fixed(), dashed()}))))
}

func addMetricLosses(board *boardBuilder) {
	board.WithRow(collapsedRow(115, "Overflow and dropped values").
		WithPanel(countGraph(about{
			id: 7, title: "Overflow and dropped", whenEmpty: noObservations,
			description: "Observations a second that found the series cap reached, and NaN, infinite or negative values that were ignored. Both cover the whole metric.",
		}, units.OpsPerSecond, full,
			line{"overflow", rateOrZero(byService, metricOverflow, metricCount), "overflow (" + serviceName + ")"},
			line{"dropped", rateOrZero(byService, metricDropped, metricCount), "dropped (" + serviceName + ")"},
		).
			OverrideByQuery("overflow", properties{warningColor.fixed()}).
			OverrideByQuery("dropped", properties{failureColor.fixed()})))
}
