package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

const (
	fleetLine   = "fleet"
	highestLine = "highest"
	lowestLine  = "lowest"
	peakLine    = "peak"

	fleetLegend = "{{status_class}} (" + serviceName + ", {{" + basisLabel + "}})"

	quietMeaning = "With a quiet window, a series that has few observations draws on older ones. Its line may then lie above the recent maximum, and stays flat between observations."
	peakMeaning  = "The peak is the percentile over the last window or so, and holds a slow spell that ended between two scrapes. " + quietMeaning
	maxMeaning   = "It has a gap where there was none, even if a quiet window keeps the percentiles."
	bandMeaning  = "While one service is in view, a band runs from its lowest to its highest reading, and its peak is dotted. " + peakMeaning +
		" Diamonds, where there are any, are exemplars: the highest recent observations that have a trace."
)

// bandLines returns the fleet's lines, and for a lone service the bounds around
// them and the peak. Several bands would hide each other, and Grafana fills
// between two lines only by their exact names, so these cannot name a service.
func bandLines(fleet string, quantile, peak, counter selector, legendSuffix string) []line {
	return []line{
		{fleetLine, fleet, fleetLegend + legendSuffix},
		{highestLine, ifOneService(highest(byService, quantile), counter), highestLine + legendSuffix},
		{lowestLine, ifOneService(lowest(byService, quantile), counter), lowestLine + legendSuffix},
		{peakLine, ifOneService(highest(byService, peak), counter), peakLine + legendSuffix},
	}
}

// styleBand styles a panel of bandLines. The caller lists what the legend's
// suffix may turn out to be.
func styleBand(panel *timeseries.PanelBuilder, legendSuffixes ...string) *timeseries.PanelBuilder {
	dotted := common.LineStyle{Fill: new(common.LineStyleFillDot), Dash: []float64{0, 10}}
	colorStatuses(panel).Legend(listLegend()).
		OverrideByQuery(fleetLine, properties{{Id: "custom.lineWidth", Value: 3}}).
		OverrideByQuery(highestLine, properties{bandColor.fixed()}).
		OverrideByQuery(lowestLine, properties{bandColor.fixed()}).
		OverrideByQuery(peakLine, properties{peakColor.fixed(), {Id: "custom.lineWidth", Value: 2}, {Id: "custom.lineStyle", Value: dotted}})
	for _, suffix := range legendSuffixes {
		panel.OverrideByName(highestLine+suffix, properties{
			{Id: "custom.fillBelowTo", Value: lowestLine + suffix},
			{Id: "custom.fillOpacity", Value: 15},
		})
	}
	return panel
}

// addJobRows adds a collapsed row for each job that exports counter, and in it
// a copy of panel for each percentile.
func addJobRows(board *boardBuilder, counter selector, panel *timeseries.PanelBuilder) {
	panel.Span(full).Repeat("each_percentile").RepeatDirection(dashboard.PanelRepeatDirectionH).MaxPerRow(3)
	board.
		WithVariable(multiple(labelValues("each_job", "Each job", counter, "job")).Hide(dashboard.VariableHideHideVariable)).
		WithRow(collapsedRow(110, "Every percentile of $each_job").Repeat("each_job").WithPanel(panel))
}
