package main

import (
	"fmt"
	"slices"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

// Every tracked metric has a counter with this suffix, whatever its unit.
const countSuffix = "_qewa_observations_total"

const (
	byLabel         = byService + ", $label"
	chosenFleetRule = `__name__="$fleet"`
	// unitLegend ends the legend of every line that is in the metric's unit.
	unitLegend = " $unit"
)

var metricView = view{uid: "qewa-metric", variables: slices.Concat(commonVariables, []string{"metric", "label", "value", "histogram", "fleet"})}

var (
	chosenValues = oneOf("$label", "value")

	// The unit ends these names, and may be absent.
	metricQuantile = scoped("", `__name__=~"${gauge}_qewa(_$unit)?"`)
	metricPeak     = scoped("", `__name__=~"${gauge}_qewa_peak(_$unit)?"`, chosenValues)
	metricMax      = scoped("", `__name__=~"${gauge}_qewa_max(_$unit)?"`, chosenValues)
	metricFleet    = fleet("", chosenFleetRule, chosenValues)
	metricSum      = scoped("", `__name__=~"${metric}_qewa_observed(_$unit)?_total"`, chosenValues)

	metricCount    = scoped("${metric}" + countSuffix)
	chosenCount    = metricCount.with(chosenValues)
	metricSlow     = scoped("${metric}_qewa_slow_total", chosenValues)
	metricOverflow = scoped("${metric}_qewa_overflow_total")
	metricDropped  = scoped("${metric}_qewa_dropped_total")
)

func metricDashboard() *boardBuilder {
	anyCount := `__name__=~".+` + countSuffix + `"`
	board := newBoard(metricView, "QEWA / Any metric",
		"One metric tracked by promqewa or otelqewa, and the histogram that it may replace.",
		selector{matchers: []string{anyCount}})
	board.
		WithVariable(labelValues("metric", "Metric", scoped("", anyCount), "__name__").
			Regex("/^(.+)" + countSuffix + "$/")).
		WithVariable(gaugeVariable()).
		WithVariable(labelValues("unit", "Unit", quantilesNamed("${gauge}_qewa_.+"), "__name__").
			Regex("/^.+_qewa_(.+)$/").Hide(dashboard.VariableHideHideVariable)).
		WithVariable(queryVariable("label", "Label", fmt.Sprintf("label_names(%s)", metricCount.name)).
			Description("The label to split and filter by.").
			Regex("/^(?!__name__$|cluster$|namespace$|job$|otel_scope_)(.+)$/").Current(option("instance", "instance"))).
		WithVariable(multiple(labelValues("value", "Value", metricCount, "$label")).
			Description("The values of that label to show.").
			AllValue(".*")) // a series may lack the label
	percentileVariables(board, metricQuantile)
	board.WithVariable(typable(labelValues("histogram", "Histogram", scoped("", `__name__=~"${gauge}(_$unit)?(_bucket)?"`), "__name__")).
		Description("To compare with a histogram of another name, type it: with _bucket if classic, without if native."))
	board.
		WithVariable(fleetPatternVariable()).
		WithVariable(typable(labelValues("fleet", "Fleet rule", serviceWide("", `__name__=~"$fleet_pattern"`), "__name__")).
			Description("The recorded series with this metric's fleet percentiles. If it has another name, type it.")).
		WithVariable(stepVariable(metricCount))

	addMetricServices(board)
	addMetricValues(board)
	addMetricCounts(board)
	addMetricMigration(board)
	addMetricLosses(board)
	addJobRows(board, metricCount, metricBand(1, "p$each_percentile", repeatedPercentile, repeatedJob))
	return board
}

// quantilesNamed finds the quantile gauges among the names that match. The maximum
// would be easier to tell by its name, but a quiet series may have none in the time range.
func quantilesNamed(pattern string) selector {
	return scoped("", fmt.Sprintf("__name__=~%q", pattern), `__name__!~".+_qewa_peak(_.+)?"`, `percentile!=""`)
}

// gaugeVariable matches the start of the names of the metric's gauges. That is
// usually $metric, which comes from a counter. But OpenTelemetry's translation
// moves the word "total" to the end of a counter's name, so that the gauges of
// checkout.total.duration are named checkout_total_duration, and its counters
// checkout_duration. Without gauges of the counter's name, the variable is a
// pattern that allows "total" around each word.
func gaugeVariable() *dashboard.QueryVariableBuilder {
	const mostWords = 12
	words, pattern := "([^_]*)", "(total_)*$1(_total)*"
	for i := 2; i <= mostWords; i++ {
		words += "(_[^_]*)?"
		pattern += fmt.Sprintf("$%d(_total)*", i)
	}
	sameName := fmt.Sprintf("group(present_over_time(%s[$__range]))", quantilesNamed("${metric}_qewa(_.+)?"))
	return computed("gauge", fmt.Sprintf("%s or on () %s",
		setLabel(sameName, resultLabel, "$metric"),
		replaceLabel(setLabel("vector(1)", resultLabel, "$metric"), resultLabel, pattern, resultLabel, words)))
}

// fleetPatternVariable matches the names of the metric's fleet rules. Those for
// HTTP are not named after their metric.
func fleetPatternVariable() *dashboard.QueryVariableBuilder {
	const metricLabel = "metric"
	expr := setLabel(setLabel("vector(1)", metricLabel, "${metric}_qewa"), resultLabel, ".+:(qewa_)?${gauge}(_$unit)?:fleet")
	expr = replaceLabel(expr, resultLabel, serviceFleetRule, metricLabel, servicePrefix)
	return computed("fleet_pattern", replaceLabel(expr, resultLabel, routeFleetRule, metricLabel, routePrefix))
}
