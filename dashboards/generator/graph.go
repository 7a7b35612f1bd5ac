package main

import (
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/grafana/grafana-foundation-sdk/go/units"
)

func baseGraph(a about, unit string, width uint32, lines ...line) *timeseries.PanelBuilder {
	panel := timeseries.NewPanelBuilder().
		Id(a.id).Title(a.title).Description(a.description).Unit(unit).NoValue(a.whenEmpty).
		Datasource(datasource).Span(width).Height(tall).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic)).
		SpanNulls(common.BoolOrFloat64{Bool: new(false)}).
		ShowPoints(common.VisibilityModeAuto).
		// The worst line comes first. In the order of the names, it may find no room.
		Legend(legend(common.LegendDisplayModeTable).Calcs([]string{"max"}).SortBy("Max").SortDesc(true)).
		Tooltip(common.NewVizTooltipOptionsBuilder().
			Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending))
	for _, l := range lines {
		if strings.Contains(l.legend, serviceName) {
			l.expr = nameServices(l.expr)
		}
		panel.WithTarget(l.query().Range())
	}
	return panel
}

// countGraph has a plain axis from zero.
func countGraph(a about, unit string, width uint32, lines ...line) *timeseries.PanelBuilder {
	return baseGraph(a, unit, width, lines...).Min(0).AxisSoftMax(1)
}

// shareGraph keeps its axis at 1% or more; a line at zero would stretch it to 10,000%.
func shareGraph(a about, c color, width uint32, lines ...line) *timeseries.PanelBuilder {
	return baseGraph(a, units.PercentUnit, width, lines...).Min(0).AxisSoftMax(0.01).ColorScheme(c.shades())
}

// logGraph has a log axis, on which one spike does not flatten the baseline.
func logGraph(a about, unit string, width uint32, lines ...line) *timeseries.PanelBuilder {
	return baseGraph(a, unit, width, lines...).
		ScaleDistribution(common.NewScaleDistributionConfigBuilder().Type(common.ScaleDistributionLog).Log(10))
}

// latencyGraph is in seconds, with a dashed line at the alerts' limit.
func latencyGraph(a about, width uint32, lines ...line) *timeseries.PanelBuilder {
	a.description += " The dashed red line is the alerts' default limit for p99."
	return logGraph(a, units.Seconds, width, lines...).
		AxisSoftMax(latencyLimit).
		Thresholds(dashboard.NewThresholdsConfigBuilder().
			Mode(dashboard.ThresholdsModeAbsolute).Steps(failureColor.from(latencyLimit, noColor))).
		ThresholdsStyle(common.NewGraphThresholdsStyleConfigBuilder().Mode(common.GraphThresholdsStyleModeDashed))
}

func legend(mode common.LegendDisplayMode) *common.VizLegendOptionsBuilder {
	return common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(mode).Placement(common.LegendPlacementBottom)
}

// listLegend is for a graph in which the highest line is not the one to look for.
func listLegend() *common.VizLegendOptionsBuilder { return legend(common.LegendDisplayModeList) }

// colorStatuses colours the lines whose legend names a status class.
func colorStatuses(panel *timeseries.PanelBuilder) *timeseries.PanelBuilder {
	for _, status := range statusColors {
		panel.OverrideByRegexp("/(^| )"+status.class+" /", properties{status.color.fixed()})
	}
	return panel
}

func dashed() dashboard.DynamicConfigValue {
	style := common.LineStyle{Fill: new(common.LineStyleFillDash), Dash: []float64{10, 10}}
	return dashboard.DynamicConfigValue{Id: "custom.lineStyle", Value: style}
}
