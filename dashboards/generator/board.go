package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

// The SDK prefers its v2 model, which Grafana before version 12 cannot import.
type (
	boardBuilder = dashboard.DashboardBuilder //nolint:staticcheck // see above
	boardModel   = dashboard.Dashboard        //nolint:staticcheck // see above
)

const tag = "qewa"

// Matchers for the variables that percentileVariables and addJobRows add.
const (
	chosenPercentile   = `percentile="$percentile"`
	repeatedPercentile = `percentile=~"$each_percentile"`
)

var repeatedJob = oneOf("job", "each_job")

// newBoard returns a dashboard with what both have in common. Its variables list
// the services and instances that export the series of presence.
func newBoard(v view, title, description string, presence selector) *boardBuilder {
	board := dashboard.NewDashboardBuilder(title) //nolint:staticcheck // see boardBuilder
	return board.Uid(v.uid).Description(description).Tags([]string{tag}).
		Readonly().
		Time("now-30m", "now").Refresh("30s").
		Tooltip(dashboard.DashboardCursorSyncCrosshair).
		Link(dashboard.NewDashboardLinkBuilder("QEWA dashboards").
			Type(dashboard.DashboardLinkTypeDashboards).Tags([]string{tag}).KeepTime(true).IncludeVars(true)).
		Annotation(firingAlerts()).
		WithVariable(dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus").
			Current(option("default", "default"))). // or Grafana takes the first by name
		// All is ".*" where the label may be absent, as instance is from pushed series and the fleet's.
		WithVariable(multiple(labelValues("cluster", "Cluster", presence, "cluster")).AllValue(".*")).
		WithVariable(multiple(labelValues("namespace", "Namespace", presence.with(chosenCluster), "namespace")).AllValue(".*")).
		WithVariable(multiple(labelValues("job", "Job", presence.with(chosenCluster, chosenNamespace), "job")).AllValue(".+")).
		WithVariable(multiple(labelValues("instance", "Instance", presence.with(chosenCluster, chosenNamespace, chosenJob), "instance")).AllValue(".*"))
}

// takeOutOfMenu puts the links and the annotations' toggles beside the
// variables. The SDK's builders can only place them in a menu.
func takeOutOfMenu(board *boardModel) {
	for i := range board.Links {
		board.Links[i].Placement = nil
	}
	for i := range board.Annotations.List {
		board.Annotations.List[i].Placement = nil
	}
}

// stepVariable is the minimum step of every query. Grafana takes samples to be
// 15 s apart unless its data source says otherwise, and its rates are empty at
// the minute that an OpenTelemetry SDK waits by default. So the step is one
// minute if exports are rare, and otherwise unset.
func stepVariable(counter selector) *dashboard.QueryVariableBuilder {
	// Some series never has two samples within 40 s.
	sparse := fmt.Sprintf("count_over_time(%[1]s[5m]) > 1 unless max_over_time(count_over_time(%[1]s[40s])[5m:10s]) > 1", counter)
	// A Collector is scraped more often than it gets exports, so that even a busy
	// job's counters stand still in many samples. Its series have no up.
	repeated := fmt.Sprintf("max by (%[3]s) (changes(%[1]s[5m])) + 1 < 0.6 * max by (%[3]s) (count_over_time(%[1]s[5m]))"+
		" and max by (%[3]s) (increase(%[1]s[5m])) > 100 unless on (%[3]s) %[2]s", counter, scoped("up"), byService)
	return computed("step", setLabel(fmt.Sprintf("group((%s) or (%s))", sparse, repeated), resultLabel, "1m"))
}

const resultLabel = "result"

// computed returns a hidden variable whose value is the resultLabel of expr.
func computed(name, expr string) *dashboard.QueryVariableBuilder {
	return queryVariable(name, name, "query_result("+expr+")").
		Regex("/" + resultLabel + `="([^"]+)"/`).Hide(dashboard.VariableHideHideVariable)
}

func firingAlerts() *dashboard.AnnotationQueryBuilder {
	return dashboard.NewAnnotationQueryBuilder().
		Name("Alerts").Datasource(datasource).Enable(true).IconColor(string(failureColor)).
		Expr(aggregate("max", byInstance+", alertname", fmt.Sprintf("max_over_time(%[1]s[$__interval]) or %[1]s", firing))).
		TitleFormat("{{alertname}}").TagKeys("cluster,namespace,job,instance")
}

// percentileVariables offers the percentiles that gauge really has.
func percentileVariables(board *boardBuilder, gauge selector) {
	board.
		WithVariable(labelValues("percentile", "Percentile", gauge, "percentile").
			Description("For the panels that show one percentile.").
			Sort(dashboard.VariableSortNumericalDesc).Current(option("99", "99"))).
		WithVariable(multiple(labelValues("each_percentile", "Each percentile", gauge, "percentile")).
			Sort(dashboard.VariableSortNumericalAsc).Hide(dashboard.VariableHideHideVariable))
}

func labelValues(name, title string, series selector, label string) *dashboard.QueryVariableBuilder {
	return queryVariable(name, title, fmt.Sprintf("label_values(%s, %s)", series, label))
}

func queryVariable(name, title, query string) *dashboard.QueryVariableBuilder {
	return dashboard.NewQueryVariableBuilder(name).Label(title).
		Datasource(datasource).
		Query(dashboard.StringOrMap{String: &query}).Definition(query).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).
		Sort(dashboard.VariableSortAlphabeticalAsc)
}

// typable lets a user type a value that the query does not find. Grafana drops
// such a value whenever it runs the query, so that is not done on each refresh.
func typable(variable *dashboard.QueryVariableBuilder) *dashboard.QueryVariableBuilder {
	return variable.AllowCustomValue(true).Refresh(dashboard.VariableRefreshOnDashboardLoad)
}

func multiple(variable *dashboard.QueryVariableBuilder) *dashboard.QueryVariableBuilder {
	return variable.Multi(true).IncludeAll(true).Current(option("All", "$__all"))
}

func option(text, value string) dashboard.VariableOption {
	return dashboard.VariableOption{
		Text:  dashboard.StringOrArrayOfString{String: &text},
		Value: dashboard.StringOrArrayOfString{String: &value},
	}
}
