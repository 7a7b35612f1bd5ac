package dashboards

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/VictoriaMetrics/metricsql"
	"github.com/stretchr/testify/assert"
)

// A mergeFinder follows quantiles through expressions, and through the series
// that rules record, to find where several are blended into one number.
type mergeFinder struct {
	recorded []string // the recorded series that hold quantiles
	seen     int      // selectors of quantiles
	merges   []string
}

var (
	// These pick among readings, or pass them on unchanged.
	choosers = []string{"min", "max", "topk", "bottomk", "min_over_time", "max_over_time", "last_over_time", "sort", "sort_desc", "label_replace", "label_join"}
	// These look only at which series there are.
	counters = []string{"count", "group", "count_over_time", "present_over_time", "absent"}

	notQuantile = regexp.MustCompile(`_total$|_qewa_max|_in_flight$`)
)

// holdsQuantiles reports whether the values of expr are quantiles. asLimit says
// that they are only compared against, for which a median reading is fair.
func (f *mergeFinder) holdsQuantiles(expr metricsql.Expr, asLimit bool) bool {
	switch e := expr.(type) {
	case *metricsql.MetricExpr:
		name := matcher(e, "__name__").Value
		holds := slices.Contains(f.recorded, name) || matcher(e, "percentile").Label != "" ||
			strings.Contains(name, "_qewa") && !notQuantile.MatchString(name)
		if holds {
			f.seen++
		}
		return holds
	case *metricsql.RollupExpr:
		return f.holdsQuantiles(e.Expr, asLimit)
	case *metricsql.FuncExpr:
		return f.call(e.Name, e.Args, asLimit)
	case *metricsql.AggrFuncExpr:
		return f.call(e.Name, e.Args, asLimit)
	case *metricsql.BinaryOpExpr:
		filters := metricsql.IsBinaryOpCmp(e.Op) || e.Op == "and" || e.Op == "unless"
		left, right := f.holdsQuantiles(e.Left, asLimit), f.holdsQuantiles(e.Right, filters)
		if e.Op == "+" && left && right {
			f.merges = append(f.merges, e.Op)
		}
		return left || right && !filters
	}
	return false
}

func (f *mergeFinder) call(name string, args []metricsql.Expr, asLimit bool) bool {
	holds := name == "histogram_quantile"
	for _, arg := range args {
		if !f.holdsQuantiles(arg, asLimit) || slices.Contains(counters, name) {
			continue
		}
		holds = true
		if fair := slices.Contains(choosers, name) || asLimit && name == "quantile"; !fair {
			f.merges = append(f.merges, name)
		}
	}
	return holds
}

func TestMergeFinder(t *testing.T) {
	for query, want := range map[string][]string{
		`avg(x_qewa_seconds)`:                                       {"avg"},
		`sum by (job) (max by (job, instance) (x_qewa))`:            {"sum"},
		`avg_over_time({__name__=~"x.*", percentile="99"}[5m])`:     {"avg_over_time"},
		`sum(rate(x_qewa_observations_total[1m]) * x_qewa_seconds)`: {"sum"},
		`(min(x_qewa_bytes) + max(x_qewa_bytes)) / 2`:               {"+"},
		`quantile(0.5, x_qewa_seconds)`:                             {"quantile"},
		`x_qewa_seconds > 3 * avg(x_qewa_seconds)`:                  {"avg"},
		`avg(histogram_quantile(0.9, rate(x_bucket[1m])))`:          {"avg"},
		`avg(job:recorded:max)`:                                     {"avg"},
		`sum(rate(x_qewa_slow_total[1m]) and x_qewa_seconds > 1)`:   nil,
		`max(x_qewa_seconds <= quantile(0.5, x_qewa_seconds))`:      nil,
	} {
		finder := mergeFinder{recorded: []string{"job:recorded:max"}}
		finder.holdsQuantiles(parse(t, query), false)
		assert.Equal(t, want, finder.merges, query)
	}
}

func TestNoPanelMergesQuantiles(t *testing.T) {
	eachDashboard(t, func(t *testing.T, board classicDashboard) {
		var finder mergeFinder
		for _, panel := range panels(board) {
			for _, query := range queries(t, panel) {
				finder.holdsQuantiles(parse(t, query.Expr), false)
				assert.Empty(t, finder.merges, query.Expr)
				finder.merges = nil
			}
		}
		assert.Positive(t, finder.seen)
	})
}

func TestNoRuleMergesQuantiles(t *testing.T) {
	var finder mergeFinder
	for _, rule := range rules(t) {
		if finder.holdsQuantiles(parse(t, rule.Expr), false) && rule.Record != "" {
			finder.recorded = append(finder.recorded, rule.Record)
		}
		assert.Empty(t, finder.merges, rule.Expr)
		finder.merges = nil
	}
	assert.NotEmpty(t, finder.recorded)
}
