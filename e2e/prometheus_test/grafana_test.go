package prometheus_test

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dlclark/regexp2/v2"
	promapi "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/require"
)

// This file stands in for Grafana: it fills in a dashboard's variables and
// sends its queries, following Grafana's Prometheus data source.

const (
	// rateInterval is long enough for the counts of a scraped service to be compared.
	rateInterval = 10 * time.Second
	allValues    = "$__all"
)

type board struct {
	Panels      []panel
	Templating  struct{ List []variable }
	Annotations struct{ List []target }

	// leastRateInterval is four times the data source's scrape interval.
	leastRateInterval time.Duration
}

type panel struct {
	Type, Title, Repeat string
	Targets             []target
	Panels              []panel // of a collapsed row

	rowRepeat string // the variable that repeats the panel's row
	// exemplars are the queries that draw markers and no line. loadBoard moves them out of Targets.
	exemplars []target
}

type target struct {
	RefID, Expr, LegendFormat, Interval string
	Instant, Exemplar                   bool
}

type variable struct {
	Name, Type, Query, Regex, AllValue string
	Multi                              bool
	Current                            struct{ Value string }
}

// loadBoard opens every row.
func loadBoard(t *testing.T, name string, speed speedUp, leastRateInterval time.Duration) board {
	t.Helper()
	b := board{leastRateInterval: leastRateInterval}
	require.NoError(t, json.Unmarshal([]byte(speed.read(t, "grafana/dashboards/"+name)), &b))
	var all []panel
	var rowRepeat string
	for _, p := range b.Panels {
		members := []panel{p}
		if p.Type == "row" {
			members, rowRepeat = p.Panels, p.Repeat
		}
		for _, member := range members {
			member.rowRepeat = rowRepeat
			member.exemplars = slices.DeleteFunc(slices.Clone(member.Targets), func(query target) bool { return !query.Exemplar })
			member.Targets = slices.DeleteFunc(member.Targets, func(query target) bool { return query.Exemplar })
			all = append(all, member)
		}
	}
	b.Panels = all
	return b
}

// choices holds values by variable name.
type choices map[string][]string

// A page is a dashboard opened for a time range.
type page struct {
	board
	t       require.TestingT
	ctx     context.Context
	api     promapi.API
	span    promapi.Range
	options choices
	chosen  choices
}

// open resolves the variables in order. It fails if a pick is not on offer.
func (b board) open(ctx context.Context, t require.TestingT, api promapi.API, span promapi.Range, picks choices) *page {
	p := &page{board: b, t: t, ctx: ctx, api: api, span: span, options: choices{}, chosen: choices{}}
	for _, v := range b.Templating.List {
		switch v.Type {
		case "query":
			p.options[v.Name] = p.capture(v.Regex, p.lookUp(p.interpolate(v.Query)))
		case "custom":
			p.options[v.Name] = strings.Split(v.Query, ",")
		default:
			continue
		}
		switch options := p.options[v.Name]; {
		case picks[v.Name] != nil:
			require.Subset(t, append(slices.Clone(options), allValues), picks[v.Name], "options of $%s", v.Name)
			p.chosen[v.Name] = picks[v.Name]
		case v.Current.Value == allValues || slices.Contains(options, v.Current.Value):
			p.chosen[v.Name] = []string{v.Current.Value}
		case len(options) > 0:
			p.chosen[v.Name] = options[:1]
		default:
			p.chosen[v.Name] = []string{""}
		}
	}
	return p
}

var (
	labelValuesQuery = regexp.MustCompile(`^label_values\((.+),\s*(\w+)\)$`)
	labelNamesQuery  = regexp.MustCompile(`^label_names\((.+)\)$`)
	resultQuery      = regexp.MustCompile(`^query_result\((.+)\)$`)
	// Grafana leaves $1 alone, since no variable has that name.
	reference = regexp.MustCompile(`\$([a-z_]\w*)|\$\{(\w+)(?::(\w+))?\}`)
)

func (p *page) lookUp(query string) []string {
	if match := resultQuery.FindStringSubmatch(query); match != nil {
		var texts []string
		for _, sample := range instant(p.ctx, p.t, p.api, match[1], p.span.End) {
			texts = append(texts, fmt.Sprint(sample.Metric, " ", sample.Value, " ", int64(sample.Timestamp)))
		}
		return texts
	}
	if match := labelNamesQuery.FindStringSubmatch(query); match != nil {
		names, _, _, err := p.api.LabelNames(p.ctx, []string{`{__name__=~".*` + match[1] + `.*"}`}, p.span.Start, p.span.End)
		require.NoError(p.t, err, query)
		return plain(names)
	}
	match := labelValuesQuery.FindStringSubmatch(query)
	require.NotNil(p.t, match, "not a variable query: %s", query)
	values, _, _, err := p.api.LabelValues(p.ctx, match[2], match[1:2], p.span.Start, p.span.End)
	require.NoError(p.t, err, query)
	return plain(values)
}

func plain[S ~string](values []S) []string {
	var texts []string
	for _, v := range values {
		texts = append(texts, string(v))
	}
	return texts
}

// capture applies a variable's regular expression, which is JavaScript's.
func (p *page) capture(pattern string, values []string) []string {
	if pattern == "" {
		return values
	}
	re, err := regexp2.Compile(strings.Trim(pattern, "/"), regexp2.ECMAScript)
	require.NoError(p.t, err)
	var captured []string
	for _, v := range values {
		match, err := re.FindStringMatch(v)
		require.NoError(p.t, err)
		if match != nil {
			captured = append(captured, match.GroupByNumber(1).String())
		}
	}
	return captured
}

func (p *page) interpolate(text string) string { return p.interpolateFor(target{}, text) }

// intervals returns a query's step and rate interval. Its minimum step, if it
// has one, takes the place of the data source's scrape interval.
func (p *page) intervals(query target) (step, rate time.Duration) {
	var least model.Duration
	if text := p.interpolate(query.Interval); text != "" {
		require.NoError(p.t, least.Set(text))
	}
	step = max(p.span.Step, time.Duration(least))
	return step, max(p.leastRateInterval, 4*time.Duration(least), step+scrapeInterval)
}

func (p *page) interpolateFor(query target, text string) string {
	return reference.ReplaceAllStringFunc(text, func(ref string) string {
		match := reference.FindStringSubmatch(ref)
		name, format := match[1]+match[2], match[3]
		switch name {
		case "__interval":
			step, _ := p.intervals(query)
			return model.Duration(step).String()
		case "__rate_interval":
			_, rate := p.intervals(query)
			return model.Duration(rate).String()
		case "__range":
			return model.Duration(p.span.End.Sub(p.span.Start)).String()
		}
		require.Contains(p.t, p.chosen, name, text)
		i := slices.IndexFunc(p.Templating.List, func(v variable) bool { return v.Name == name })
		return p.format(p.Templating.List[i], format)
	})
}

func (p *page) format(v variable, format string) string {
	require.Contains(p.t, []string{"", "regex"}, format)
	values := p.chosen[v.Name]
	if values[0] == allValues {
		if v.AllValue != "" {
			return v.AllValue
		}
		values = p.options[v.Name]
	}
	var escaped []string
	for _, value := range values {
		if v.Multi || format == "regex" {
			value = regexp.QuoteMeta(value)
		}
		if format == "regex" {
			value = strings.ReplaceAll(value, "/", `\/`)
		} else {
			// Grafana leaves double quotes alone, unless a feature toggle is on.
			value = strings.ReplaceAll(value, `\`, `\\`)
		}
		escaped = append(escaped, value)
	}
	if len(escaped) == 1 {
		return escaped[0]
	}
	return "(" + strings.Join(escaped, "|") + ")"
}

// eachCopy calls draw for each copy of a panel, which may be repeated in a
// repeated row.
func (p *page) eachCopy(of panel, draw func()) {
	p.eachValue(of.rowRepeat, func() { p.eachValue(of.Repeat, draw) })
}

// eachValue calls draw with each value of a variable chosen, or once if none is named.
func (p *page) eachValue(variable string, draw func()) {
	if variable == "" {
		draw()
		return
	}
	chosen := p.chosen[variable]
	for _, value := range p.options[variable] {
		p.chosen[variable] = []string{value}
		draw()
	}
	p.chosen[variable] = chosen
}

const noticesPanel = "Alerts and notices"

// notices returns the jobs that each notice names, by its refId. It leaves out the alerts.
func (p *page) notices() map[string][]string {
	jobs := map[string][]string{}
	for _, query := range p.panel(noticesPanel).Targets {
		if strings.HasSuffix(query.RefID, " alerts") {
			continue
		}
		for _, sample := range p.latest(query) {
			jobs[query.RefID] = append(jobs[query.RefID], string(sample.Metric["job"]))
		}
		slices.Sort(jobs[query.RefID])
	}
	return jobs
}

func (p *page) panel(title string) panel {
	i := slices.IndexFunc(p.Panels, func(candidate panel) bool { return candidate.Title == title })
	require.GreaterOrEqual(p.t, i, 0, "no panel %q", title)
	return p.Panels[i]
}

// column returns a query's latest values by one of their labels.
func (p *page) column(title, refID string, label model.LabelName) map[string]float64 {
	values := map[string]float64{}
	for _, sample := range p.latest(p.find(title, refID)) {
		require.NotContains(p.t, values, string(sample.Metric[label]), "%s/%s", title, refID)
		values[string(sample.Metric[label])] = float64(sample.Value)
	}
	return values
}

// value returns the latest value of a query that has one line.
func (p *page) value(title, refID string) float64 {
	got := p.latest(p.find(title, refID))
	require.Len(p.t, got, 1, "lines of %s/%s", title, refID)
	return float64(got[0].Value)
}

// find returns a query by its panel's title and its refId.
func (p *page) find(title, refID string) target {
	targets := p.panel(title).Targets
	i := slices.IndexFunc(targets, func(candidate target) bool { return candidate.RefID == refID })
	require.GreaterOrEqual(p.t, i, 0, "no query %q in %q", refID, title)
	return targets[i]
}

func (p *page) lines(query target) model.Matrix {
	expr, span := p.interpolateFor(query, query.Expr), p.span
	span.Step, _ = p.intervals(query)
	span.Start = span.End.Add(-span.End.Sub(span.Start).Truncate(span.Step)) // so that a point falls on the end
	result, warnings, _, err := p.api.QueryRange(p.ctx, expr, span)
	require.NoError(p.t, err, expr)
	require.Empty(p.t, warnings, expr)
	return result.(model.Matrix)
}

// markers returns a graph's exemplars. Grafana also runs their query as any other,
// so this wants that to give no line.
func (p *page) markers(title string) []promapi.Exemplar {
	queries := p.panel(title).exemplars
	require.Len(p.t, queries, 1, title)
	require.Empty(p.t, p.lines(queries[0]), title)
	found, err := p.api.QueryExemplars(p.ctx, p.interpolateFor(queries[0], queries[0].Expr), p.span.Start, p.span.End)
	require.NoError(p.t, err, title)
	var all []promapi.Exemplar
	for _, series := range found {
		all = append(all, series.Exemplars...)
	}
	return all
}

// latest returns the lines that reach the end of the range, with their value there.
func (p *page) latest(query target) model.Vector {
	if query.Instant {
		return instant(p.ctx, p.t, p.api, p.interpolateFor(query, query.Expr), p.span.End)
	}
	var ends model.Vector
	for _, line := range p.lines(query) {
		if last := line.Values[len(line.Values)-1]; last.Timestamp.Time().Equal(p.span.End) {
			ends = append(ends, &model.Sample{Metric: line.Metric, Value: last.Value})
		}
	}
	return ends
}

func instant(ctx context.Context, t require.TestingT, api promapi.API, expr string, at time.Time) model.Vector {
	result, warnings, _, err := api.Query(ctx, expr, at)
	require.NoError(t, err, expr)
	require.Empty(t, warnings, expr)
	return result.(model.Vector)
}
