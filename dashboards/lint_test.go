package dashboards

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/VictoriaMetrics/metricsql"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These tests restate the rules of Grafana's dashboard-linter, and add a few.

var templatedDatasource = &common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}

func TestStrictDecodingReachesEveryLevel(t *testing.T) {
	content := readFile(t, "grafana/dashboards/http.json")
	for _, key := range []string{"refresh", "gridPos", "legendFormat", "cellHeight", "spanNulls", "allValue", "titleFormat"} {
		_, err := decodeStrictly(bytes.Replace(content, []byte(`"`+key+`"`), []byte(`"misspelt"`), 1))
		assert.ErrorContains(t, err, "misspelt", key)
	}
}

func TestVariables(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		assert.False(t, *board.Editable)
		variables := board.Templating.List
		require.GreaterOrEqual(t, len(variables), 5)

		assert.Equal(t, "datasource", variables[0].Name)
		assert.Equal(t, "Data source", *variables[0].Label)
		assert.Equal(t, dashboard.VariableTypeDatasource, variables[0].Type)
		assert.Equal(t, "prometheus", *variables[0].Query.String)
		// Grafana offers the default data source only if both say so.
		assert.Equal(t, "default", *variables[0].Current.Text.String)
		assert.Equal(t, "default", *variables[0].Current.Value.String)

		// Only the job is always there. A pushed series may have no instance, and a fleet's never has one.
		allValues := map[string]string{"cluster": ".*", "namespace": ".*", "job": ".+", "instance": ".*"}
		for i, name := range []string{"cluster", "namespace", "job", "instance"} {
			v := variables[i+1]
			assert.Equal(t, name, v.Name)
			assert.Equal(t, name, strings.ToLower(*v.Label))
			assert.Equal(t, dashboard.VariableTypeQuery, v.Type, name)
			assert.True(t, *v.Multi && *v.IncludeAll, name)
			assert.Equal(t, allValues[name], *v.AllValue, name)
		}
		for _, v := range variables {
			if v.Type == dashboard.VariableTypeQuery {
				assert.Equal(t, templatedDatasource, v.Datasource, v.Name)
				refresh := dashboard.VariableRefreshOnTimeRangeChanged
				if v.Name == "histogram" || v.Name == "fleet" {
					refresh = dashboard.VariableRefreshOnDashboardLoad // or a refresh wipes a typed name
				}
				assert.Equal(t, refresh, *v.Refresh, v.Name)
			}
		}
	})
}

// Bookmarks and links name variables.
func TestReleasedVariablesKeepTheirNames(t *testing.T) {
	own := map[string][]string{
		"qewa-http":   {"status_class", "route"},
		"qewa-metric": {"metric", "gauge", "unit", "label", "value", "histogram", "fleet_pattern", "fleet"},
	}
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		var names []string
		for _, v := range board.Templating.List {
			names = append(names, v.Name)
		}
		require.Contains(t, own, *board.Uid)
		assert.Subset(t, names, own[*board.Uid])
		assert.Subset(t, names, []string{"datasource", "job", "instance", "percentile", "each_percentile", "each_job", "step"})
	})
}

// A legend is filled in like a query, where All is a pattern such as ".+".
func TestLegendsShowNoVariableOfSeveralValues(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		for _, panel := range panels(board) {
			for _, query := range queries(t, panel) {
				for _, v := range board.Templating.List {
					if v.Multi != nil && *v.Multi {
						assert.NotRegexp(t, `\$\{?`+v.Name+`\b`, *query.LegendFormat, *panel.Title)
					}
				}
			}
		}
	})
}

func TestVariablesAreDefinedBeforeUse(t *testing.T) {
	reference := regexp.MustCompile(`\$\{?([a-z_]\w*)`) // $1 belongs to label_replace
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		defined := []string{"__interval", "__rate_interval", "__range"}
		check := func(texts ...string) {
			for _, match := range reference.FindAllStringSubmatch(strings.Join(texts, " "), -1) {
				assert.Contains(t, defined, match[1], texts)
			}
		}
		for _, v := range board.Templating.List {
			check(*v.Query.String)
			defined = append(defined, v.Name)
		}
		for _, panel := range panels(board) {
			check(*panel.Title, *panel.Description)
			if panel.Repeat != nil {
				check("$" + *panel.Repeat)
			}
			for _, query := range queries(t, panel) {
				check(query.Expr, *query.LegendFormat, *query.Interval)
			}
		}
	})
}

func TestPanels(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		for _, panel := range panels(board) {
			require.NotEmpty(t, panel.Title)
			title := *panel.Title
			assert.NotEmpty(t, panel.Description, title)
			assert.NotEmpty(t, panel.FieldConfig.Defaults.Unit, title)
			assert.NotEmpty(t, panel.Targets, title)
			assert.Equal(t, templatedDatasource, panel.Datasource, title)

			graph, isGraph := panel.FieldConfig.Defaults.Custom.(*timeseries.FieldConfig)
			assert.Equal(t, panel.Type == "timeseries", isGraph, title)
			if isGraph {
				assert.False(t, *graph.SpanNulls.Bool, "%s would draw across idle time", title)
				assert.Nil(t, graph.Stacking, "%s would add up its lines", title)
			}
			for _, query := range queries(t, panel) {
				assert.Equal(t, templatedDatasource, query.Datasource, title)
				assert.Equal(t, !isGraph, *query.Instant, "%s: only graphs may show the past", title)
			}
		}
	})
}

func TestPanelsFitTheGridWithoutOverlap(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		all := panels(board)
		for i, panel := range all {
			a := panel.GridPos
			assert.LessOrEqual(t, a.X+a.W, uint32(24), *panel.Title)
			for _, other := range all[:i] {
				b := other.GridPos
				overlap := a.X < b.X+b.W && b.X < a.X+a.W && a.Y < b.Y+b.H && b.Y < a.Y+a.H
				assert.False(t, overlap, "%s covers %s", *panel.Title, *other.Title)
			}
		}
	})
}

// Links to a single panel name its id.
func TestReleasedPanelsKeepTheirIDs(t *testing.T) {
	released := map[string]map[uint32]string{
		"qewa-http":   {1: "Services", 7: "p$each_percentile of $status_class", 15: "Recent maximum", 21: "Slow share by route"},
		"qewa-metric": {1: "p$each_percentile", 9: "p$percentile and histogram_quantile, on the instances that export both"},
	}
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		titles := map[uint32]string{}
		for _, panel := range panels(board) {
			assert.NotContains(t, titles, *panel.Id)
			titles[*panel.Id] = *panel.Title
		}
		require.Contains(t, released, *board.Uid)
		assert.Subset(t, titles, released[*board.Uid])
	})
}

// Grafana draws no band, and reports no error, unless both names match a legend.
func TestBandsNameTheirLines(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		var bands int
		for _, panel := range panels(board) {
			for _, override := range panel.FieldConfig.Overrides {
				if override.Properties[0].Id != "custom.fillBelowTo" {
					continue
				}
				bands++
				upper := override.Matcher.Options.(string)
				_, unit, _ := strings.Cut(upper, " ")
				legends := map[string]string{}
				for _, query := range queries(t, panel) {
					legends[*query.RefId] = strings.ReplaceAll(*query.LegendFormat, "$unit", unit)
				}
				assert.Equal(t, legends["highest"], upper)
				assert.Equal(t, legends["lowest"], override.Properties[0].Value)
			}
		}
		assert.Positive(t, bands)
	})
}

func TestQueries(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		for _, panel := range panels(board) {
			for _, query := range queries(t, panel) {
				t.Run(*panel.Title+"/"+*query.RefId, func(t *testing.T) {
					expr := parse(t, query.Expr)
					checkScope(t, expr, *panel.Title == noticesTitle && *query.RefId == "fleet")
					checkCounters(t, expr)
					if panel.Type == "timeseries" && !strings.Contains(query.Expr, "and on () count(") { // or one service is in view
						assert.Contains(t, *query.LegendFormat, "{{shown_service}}")
					}
				})
			}
		}
	})
}

// checkScope wants each selector to follow the variables. Alerts about a whole
// service stay when an instance is chosen, and so do the fleet's series in the
// query that looks for them.
func checkScope(t *testing.T, expr metricsql.Expr, looksForFleet bool) {
	visit(expr, func(selector *metricsql.MetricExpr) {
		want := map[string]string{"cluster": "${cluster:regex}", "namespace": "${namespace:regex}", "job": "$job", "instance": "$instance"}
		if name := matcher(selector, "__name__").Value; name == "ALERTS" || looksForFleet && strings.HasSuffix(name, "fleet") {
			want["instance"] = "$instance|"
		}
		for label, value := range want {
			assert.Equal(t, metricsql.LabelFilter{Label: label, Value: value, IsRegexp: true}, matcher(selector, label))
		}
	})

	service := []string{"cluster", "namespace", "job"}
	visit(expr, func(aggregate *metricsql.AggrFuncExpr) {
		if aggregate.Name != "topk" && !countsServices(aggregate) {
			assert.Equal(t, "by", aggregate.Modifier.Op, "an unknown label, such as otel_scope_name, would split the result")
			assert.Subset(t, aggregate.Modifier.Args, service, "two services are not one fleet")
		}
	})
	visit(expr, func(operation *metricsql.BinaryOpExpr) {
		if on := operation.GroupModifier; on.Op == "on" && len(on.Args) > 0 {
			assert.Subset(t, on.Args, service, "one service would be matched with another")
		}
	})
}

func countsServices(aggregate *metricsql.AggrFuncExpr) bool {
	inner, ok := aggregate.Args[0].(*metricsql.AggrFuncExpr)
	return ok && aggregate.Name == "count" && inner.Name == "group" && slices.Equal(inner.Modifier.Args, []string{"cluster", "namespace", "job"})
}

func checkCounters(t *testing.T, expr metricsql.Expr) {
	var rated []metricsql.Expr
	visit(expr, func(call *metricsql.FuncExpr) {
		if call.Name != "rate" && call.Name != "irate" && call.Name != "increase" {
			return
		}
		rollup, ok := call.Args[0].(*metricsql.RollupExpr)
		require.True(t, ok)
		rated = append(rated, rollup.Expr)
		if call.Name != "increase" {
			assert.Equal(t, rateInterval, string(rollup.Window.AppendString(nil)), "want $__rate_interval")
		}
	})
	visit(expr, func(selector *metricsql.MetricExpr) {
		if name := matcher(selector, "__name__").Value; strings.HasSuffix(name, "_total") {
			assert.True(t, slices.Contains(rated, metricsql.Expr(selector)), "the counter %s is used raw", name)
		}
	})
}
