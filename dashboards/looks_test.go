package dashboards

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These tests hold what can be said of the dashboards' looks without drawing them.

// decodeAs gives a type to a part of a dashboard that the SDK leaves untyped.
func decodeAs[T any](t *testing.T, untyped any) T {
	t.Helper()
	content, err := json.Marshal(untyped)
	require.NoError(t, err)
	var value T
	require.NoError(t, json.Unmarshal(content, &value))
	return value
}

// setting returns what the overrides set for the field of that name, or a zero value.
func setting[T any](t *testing.T, panel dashboard.Panel, name, id string) T {
	t.Helper()
	var value T
	for _, override := range panel.FieldConfig.Overrides {
		option := override.Matcher.Options.(string)
		if override.Matcher.Id == "byName" && option == name ||
			override.Matcher.Id == "byRegexp" && regexp.MustCompile(strings.Trim(option, "/")).MatchString(name) {
			for _, property := range override.Properties {
				if property.Id == id {
					value = decodeAs[T](t, property.Value)
				}
			}
		}
	}
	return value
}

func TestOpenPanelsAreFewAndFitTwoScreens(t *testing.T) {
	// A grid row takes 38 pixels. Grafana's bar and the variables take about 200.
	const mostRows = (2*900 - 200) / 38
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		var open int
		for _, p := range board.Panels {
			if p.RowPanel != nil {
				assert.Equal(t, len(p.RowPanel.Panels) > 0, p.RowPanel.Collapsed, *p.RowPanel.Title)
				assert.True(t, p.RowPanel.Collapsed || p.RowPanel.Repeat == nil, "copies of %s would add open panels", *p.RowPanel.Title)
				continue
			}
			open++
			assert.Nil(t, p.Panel.Repeat, "copies of %s would add open panels", *p.Panel.Title)
			assert.LessOrEqual(t, p.Panel.GridPos.Y+p.Panel.GridPos.H, uint32(mostRows), *p.Panel.Title)
			assert.Contains(t, []string{"table", "timeseries"}, p.Panel.Type, "tiles and bars cannot name many services")
			assert.NotContains(t, strings.ToLower(*p.Panel.FieldConfig.Defaults.NoValue), "idle", "%s is empty in an outage too", *p.Panel.Title)
		}
		assert.LessOrEqual(t, open, 16)
	})
}

func TestTheHTTPDashboardAsksThreeQuestions(t *testing.T) {
	var open []string
	for _, p := range openBoard(t, "http.json").board.Panels {
		if p.RowPanel != nil && !p.RowPanel.Collapsed {
			open = append(open, *p.RowPanel.Title)
		}
	}
	assert.Equal(t, []string{"Is the service all right?", "Where is it slow or failing?", "Since when?"}, open)
}

func TestNoControlIsHiddenInAMenu(t *testing.T) {
	for _, name := range []string{"http.json", "metric.json"} {
		assert.NotContains(t, string(readFile(t, "grafana/dashboards/"+name)), "inControlsMenu", name)
	}
}

func TestValuesHaveALogAxisAndLatencyItsLimit(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		var checked int
		for _, panel := range panels(board) {
			defaults := panel.FieldConfig.Defaults
			graph, isGraph := defaults.Custom.(*timeseries.FieldConfig)
			if !isGraph || *defaults.Unit != "s" && !strings.HasSuffix(*queries(t, panel)[0].LegendFormat, "$unit") {
				continue
			}
			checked++
			assert.Equal(t, common.ScaleDistributionLog, graph.ScaleDistribution.Type, *panel.Title)
			assert.Nil(t, defaults.Min, "a log axis has no zero")
			if *defaults.Unit == "s" {
				assert.Equal(t, common.GraphThresholdsStyleModeDashed, graph.ThresholdsStyle.Mode, *panel.Title)
				assert.Equal(t, new(1.0), defaults.Thresholds.Steps[1].Value, *panel.Title)
			}
		}
		assert.Positive(t, checked)
	})
}

func TestColorsHaveOneMeaning(t *testing.T) {
	http, metric := openBoard(t, "http.json"), openBoard(t, "metric.json")
	for _, panel := range panels(http.board) {
		if strings.HasPrefix(*panel.Title, "Error share") {
			assert.Equal(t, new("red"), panel.FieldConfig.Defaults.Color.FixedColor, *panel.Title)
		}
	}
	for _, panel := range []dashboard.Panel{
		http.panel("Requests by status"), http.panel("p$percentile by status"), http.panel(bandTitle), metric.panel("p$percentile"),
		http.panel("p$percentile by host"),
	} {
		legend := strings.NewReplacer("{{status_class}}", "5xx", "{{shown_service}}", "shop").Replace(*queries(t, panel)[0].LegendFormat)
		assert.Equal(t, new("red"), setting[dashboard.FieldColor](t, panel, legend, "color").FixedColor, *panel.Title)
	}
	for _, title := range []string{"Services", "Routes", "Instances"} {
		for column, want := range map[string]dashboard.Threshold{
			"Errors": {Color: "red", Value: new(0.01)}, "p99": {Color: "orange", Value: new(1.0)}, "Peak": {Color: "orange", Value: new(1.0)},
		} {
			assert.Contains(t, setting[dashboard.ThresholdsConfig](t, http.panel(title), column, "thresholds").Steps, want, "%s/%s", title, column)
		}
	}
}

// columnTitles returns a table's titles by the names that Grafana gives its fields.
func columnTitles(t *testing.T, panel dashboard.Panel) map[string]string {
	t.Helper()
	require.Len(t, panel.Transformations, 3)
	require.Equal(t, "merge", panel.Transformations[0].Id)
	return decodeAs[struct{ RenameByName map[string]string }](t, panel.Transformations[2].Options).RenameByName
}

// Grafana reports no error for a column or an override whose name matches nothing.
func TestTablesNameTheirColumns(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		for _, panel := range slices.DeleteFunc(panels(board), func(p dashboard.Panel) bool { return p.Type != "table" }) {
			titles, all := columnTitles(t, panel), queries(t, panel)
			require.Greater(t, len(all), 1, "a lone query's column is called Value")
			var values []string
			for _, query := range all {
				assert.EqualValues(t, "table", *query.Format, *panel.Title)
				values = append(values, "Value #"+*query.RefId)
			}
			if *panel.Title != noticesTitle { // which shows only labels
				assert.Subset(t, titles, values, *panel.Title)
			}
			for field, title := range titles {
				if slices.Contains(values, field) {
					assert.NotEmpty(t, setting[string](t, panel, title, "unit"), "%s/%s", *panel.Title, title)
					continue
				}
				assert.Equal(t, new(""), setting[*string](t, panel, title, "noValue"), "%s/%s would show the panel's text", *panel.Title, title)
				for _, query := range all {
					assert.Contains(t, query.Expr, field, "%s/%s", *panel.Title, *query.RefId)
				}
			}
		}
	})
}

func TestRowsLinkToANarrowerView(t *testing.T) {
	http, metric := openBoard(t, "http.json"), openBoard(t, "metric.json")
	for _, link := range []struct {
		view          view
		table, column string
		narrows       map[string]string // labels by variable, besides the service's
	}{
		{http, "Services", "Service", map[string]string{}},
		{http, noticesTitle, "Where", map[string]string{}},
		{http, "Routes", "Route", map[string]string{"route": "http_route"}},
		{http, "Instances", "Instance", map[string]string{"instance": "instance"}},
		{metric, "Services", "Service", map[string]string{}},
	} {
		panel := link.view.panel(link.table)
		for _, label := range []string{"cluster", "namespace", "job"} {
			link.narrows[label] = label
		}
		want := []string{"${__url_time_range}"}
		for _, v := range link.view.board.Templating.List {
			if label, narrowed := link.narrows[v.Name]; narrowed {
				want = append(want, "var-"+v.Name+"=${__data.fields."+label+":percentencode}")
				assert.Equal(t, label, columnTitles(t, panel)[label], "the link reads this column")
			} else if v.Hide == nil || *v.Hide != dashboard.VariableHideHideVariable {
				want = append(want, "${"+v.Name+":queryparam}")
			}
		}

		links := setting[[]struct{ URL string }](t, panel, link.column, "links")
		require.Len(t, links, 1, link.table)
		path, parameters, _ := strings.Cut(links[0].URL, "?")
		assert.Equal(t, "/d/"+*link.view.board.Uid, path)
		assert.ElementsMatch(t, want, strings.Split(parameters, "&"), link.table)
	}
}
