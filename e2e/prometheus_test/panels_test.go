package prometheus_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func (f *fleet) testVariables(t *testing.T) {
	open := func(b board, picks choices) choices {
		return b.open(t.Context(), t, f.api, lastSeconds(), picks).options
	}

	options := open(f.http, nil)
	assert.ElementsMatch(t, []string{demoJob, edgeJob}, options["job"])
	assert.Len(t, options["instance"], 4)
	assert.Empty(t, options["cluster"])
	assert.Empty(t, options["namespace"])
	assert.ElementsMatch(t, []string{"50", "90", "99"}, options["percentile"])
	assert.ElementsMatch(t, []string{"50", "90", "99"}, options["each_percentile"])

	options = open(f.http, choices{"job": {edgeJob}})
	assert.Equal(t, []string{f.edge.addr}, options["instance"])
	assert.ElementsMatch(t, append([]string{overflow}, awkward[:len(awkward)-1]...), options["route"])

	options = open(f.metric, choices{"metric": {routeMetric}, "label": {"http_route"}, "instance": {f.otel.Addr}})
	assert.ElementsMatch(t, []string{demoJob, edgeJob}, options["job"])
	assert.ElementsMatch(t, []string{routeMetric, serviceMetric}, options["metric"])
	assert.ElementsMatch(t, []string{"instance", "http_request_method", "http_route", "status_class"}, options["label"])
	assert.ElementsMatch(t, []string{"/api/fast", "/api/cache/{key}", "/api/search"}, options["value"])

	for metric, want := range map[string]struct{ unit, histogram, fleet []string }{
		routeMetric:      {[]string{"seconds"}, []string{routeMetric + "_seconds_bucket"}, []string{"job_route:qewa_http_duration_seconds:fleet"}},
		serviceMetric:    {[]string{"seconds"}, nil, []string{"job_status:qewa_http_duration_seconds:fleet"}},
		"query_duration": {[]string{"seconds"}, []string{"query_duration_seconds_bucket"}, nil},
		"queue_wait":     {[]string{"milliseconds"}, []string{"queue_wait_milliseconds_bucket"}, nil},
		"payload_size":   {[]string{"bytes"}, []string{"payload_size_bytes"}, nil},
		checkoutMetric:   {[]string{"seconds"}, []string{"checkout_total_duration_seconds_bucket"}, nil},
		"batch_size":     {},

		clientMetric:                  {[]string{"seconds"}, nil, []string{hostRecord}},
		grpcServerMetric:              {[]string{"seconds"}, nil, []string{"job_method:qewa_grpc_server_call_duration_seconds:fleet"}},
		grpcClientMetric + "_overall": {[]string{"seconds"}, nil, []string{"job_status:qewa_grpc_client_call_duration_overall_seconds:fleet"}},
	} {
		options = open(f.metric, choices{"metric": {metric}})
		assert.Equal(t, want.unit, options["unit"], metric)
		assert.Equal(t, want.histogram, options["histogram"], metric)
		assert.Equal(t, want.fleet, options["fleet"], metric)
	}
}

func (f *fleet) testNotices(t *testing.T) {
	eventually(t, func(c *assert.CollectT) {
		notices := func(b board, picks choices) map[string][]string {
			return b.open(t.Context(), c, f.api, lastSeconds(), picks).notices()
		}
		onlyOverflow := map[string][]string{"overflow": {edgeJob}}
		assert.Equal(c, onlyOverflow, notices(f.http, nil))
		assert.Equal(c, onlyOverflow, notices(f.metric, choices{"metric": {routeMetric}}))
		assert.Empty(c, notices(f.http, choices{"instance": {f.otel.Addr}}))
		assert.Empty(c, notices(f.metric, choices{"metric": {routeMetric}, "instance": {f.otel.Addr}}))
		assert.Equal(c, []string{edgeJob}, notices(f.metric, choices{"metric": {"batch_size"}})["dropped"])
		assert.Equal(c, map[string][]string{"fleet": {edgeJob}}, notices(f.metric, choices{"metric": {"queue_wait"}}))
	})
}

func (f *fleet) testPanels(t *testing.T) {
	f.checkViews(t, f.http, httpExpectations, map[string]choices{
		"both jobs":         nil,
		"OpenTelemetry":     {"instance": {f.otel.Addr}, "percentile": {"90"}},
		"every status":      {"job": {demoJob, edgeJob}, "status_class": {allValues}, "percentile": {"50"}},
		"awkward routes":    {"job": {edgeJob}, "route": {"/a.c", `/say"hi"`, `/dir\new|{x}`}},
		"a route with {id}": {"job": {demoJob}, "route": {"/api/cache/{key}"}},
	})
	f.checkViews(t, f.metric, metricExpectations, map[string]choices{
		"HTTP":              {"metric": {routeMetric}, "label": {"http_route"}},
		"overflow":          {"metric": {"query_duration"}, "label": {"table"}},
		"awkward values":    {"metric": {"query_duration"}, "label": {"table"}, "value": {"/a.c", `/say"hi"`, `/dir\new|{x}`}},
		"milliseconds":      {"metric": {"queue_wait"}, "percentile": {"50"}},
		"total in the name": {"metric": {checkoutMetric}},
		"gRPC server":       {"metric": {grpcServerMetric}, "label": {"grpc_method"}},
		"gRPC client":       {"metric": {grpcClientMetric + "_overall"}, "label": {"status_class"}, "value": {"2xx"}},
		"bytes":             {"metric": {"payload_size"}},
		"no unit, no p99":   {"metric": {"batch_size"}, "percentile": {"97.5"}},
	})
}

// checkViews opens the board with each set of picks. A stalled machine can
// spoil one moment, so a view gets further ones; a wrong query fails them all.
func (f *fleet) checkViews(t *testing.T, b board, want expectations, views map[string]choices) {
	aboveZero := map[string]bool{}
	for name, picks := range views {
		t.Run(name, func(t *testing.T) {
			eventually(t, func(c *assert.CollectT) {
				p := b.open(t.Context(), c, f.api, lastSeconds(), picks)
				all := f.history(t, p.span.End).with("job", p.chosen["job"]...).with("instance", p.chosen["instance"]...)
				maps.Copy(aboveZero, checkPage(c, p, all, want))
			})
		})
	}
	for _, panel := range b.dataPanels() {
		for _, query := range panel.Targets {
			name := panel.Title + "/" + query.RefID
			assert.Equal(t, name != "Services/down", aboveZero[name], "whether %s ever gave a value above zero", name)
		}
	}
}

// dataPanels leaves out the notices, which are empty in a sound set-up.
func (b board) dataPanels() []panel {
	return slices.DeleteFunc(slices.Clone(b.Panels), func(p panel) bool { return p.Title == noticesPanel })
}

// checkPage returns the queries that gave a value above zero.
func checkPage(c *assert.CollectT, p *page, all history, want expectations) map[string]bool {
	aboveZero := map[string]bool{}
	byCopy := map[string]map[string]expectation{}
	for _, panel := range p.dataPanels() {
		p.eachCopy(panel, func() {
			percentile := p.chosen["percentile"][0]
			if panel.Repeat != "" {
				percentile = p.chosen[panel.Repeat][0]
			}
			var jobs []string
			if panel.rowRepeat != "" {
				jobs = p.chosen[panel.rowRepeat]
			}
			key := fmt.Sprint(percentile, jobs)
			if byCopy[key] == nil {
				percent, err := strconv.ParseFloat(percentile, 64)
				require.NoError(c, err)
				byCopy[key] = want(all.with("job", jobs...), p.chosen, percent/100)
			}
			if len(panel.exemplars) > 0 {
				assert.Empty(c, p.markers(panel.Title), "this Prometheus stores no exemplars, which must be no error")
			}
			for _, query := range panel.Targets {
				name := panel.Title + "/" + query.RefID
				x, known := byCopy[key][name]
				require.True(c, known, "nothing says what %s should show", name)
				got := p.latest(query)
				checkLines(c, name+" at p"+percentile, x, got)
				legend := p.interpolate(query.LegendFormat)
				if panel.Type == "table" {
					legend = "{{shown_service}} {{shown_route}} {{shown_instance}} {{shown_host}}"
				}
				checkLegend(c, legend, got)
				if slices.ContainsFunc(got, func(s *model.Sample) bool { return s.Value > 0 }) {
					aboveZero[name] = true
				}
			}
		})
	}
	return aboveZero
}

func checkLines(c *assert.CollectT, name string, x expectation, got model.Vector) {
	groups := x.from.groupBy(x.key)
	for _, line := range got {
		key := x.key(model.LabelSet(line.Metric))
		group, expected := groups[key]
		if assert.True(c, expected, "%s has an extra line %s", name, line.Metric) {
			s, v := x.measure(group), float64(line.Value)
			assert.True(c, s.low <= v && v <= s.high, "%s is %.4g for %s, want %.4g to %.4g", name, v, key, s.low, s.high)
		}
		delete(groups, key)
	}
	for key, group := range groups {
		mayLack := x.hidesZero && x.measure(group).low == 0 || x.onlyTop && len(got) >= mostLines
		assert.True(c, mayLack, "%s has no line for %s", name, key)
	}
}

var legendLabel = regexp.MustCompile(`\{\{(\w+)\}\}`)

func checkLegend(c *assert.CollectT, format string, got model.Vector) {
	seen := map[string]bool{}
	for _, line := range got {
		legend := legendLabel.ReplaceAllStringFunc(format, func(ref string) string {
			return string(line.Metric[model.LabelName(legendLabel.FindStringSubmatch(ref)[1])])
		})
		assert.False(c, seen[legend], "two lines are called %q", legend)
		seen[legend] = true
	}
}
