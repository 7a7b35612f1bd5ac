package prometheus_test

import (
	"strings"
	"testing"
	"time"

	promapi "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	tailAlert     = "QewaTailLatencyHigh"
	outlierAlert  = "QewaInstanceSlowerThanPeers"
	fastBurnAlert = "QewaSlowBudgetBurnFast"
	fleetAlert    = "QewaFleetTailLatencyHigh"
	pileUpAlert   = "QewaRequestsPilingUp"
	overflowAlert = "QewaSeriesOverflow"

	boundsPanel = "p$each_percentile of $status_class"
	// timeoutSeconds is how long the demo's requests take when they time out.
	timeoutSeconds = 1.5
)

func (f *fleet) testCalm(t *testing.T) {
	eventually(t, func(c *assert.CollectT) {
		alerts := f.api.firing(t.Context(), c, "metric")
		assert.ElementsMatch(c, []string{routeMetric, "query_duration"}, alerts[overflowAlert])
		assert.Len(c, alerts, 1)
	})
	f.edge.stop()
}

func (f *fleet) testOneSlowInstance(t *testing.T) {
	f.otel.SetIncident(t, "timeouts")
	eventually(t, func(c *assert.CollectT) {
		assert.Contains(c, f.api.firing(t.Context(), c, "status_class")[tailAlert], "2xx")
		assert.Equal(c, []string{f.otel.Addr}, f.api.firing(t.Context(), c, "instance")[outlierAlert])

		p := f.http.open(t.Context(), c, f.api, lastSeconds(), choices{"job": {demoJob}})
		assert.GreaterOrEqual(c, p.column("Instances", "state", "instance")[f.otel.Addr], float64(stateAlert))
		var rows []string
		for _, row := range p.latest(p.find(noticesPanel, "other alerts")) {
			rows = append(rows, strings.TrimSpace(string(row.Metric["what"]))+" at "+string(row.Metric["where"]))
		}
		assert.Contains(c, rows, outlierAlert+" at "+demoJob+" "+f.otel.Addr)
	})

	// The instances now differ widely, and so do the status classes.
	eventually(t, func(c *assert.CollectT) {
		for _, status := range []string{"2xx", allValues} {
			p := f.http.open(t.Context(), c, f.api, lastSeconds(), choices{"job": {demoJob}, "status_class": {status}})
			served := f.history(t, p.span.End).of(serviceMetric).with("job", demoJob).with("status_class", status).sorted()
			for percentile, q := range map[string]float64{"90": 0.9, "99": 0.99} {
				p.chosen["each_percentile"] = []string{percentile}
				low, high := p.latest(p.find(boundsPanel, "lowest")), p.latest(p.find(boundsPanel, "highest"))
				require.Len(c, low, 1)
				require.Len(c, high, 1)
				assert.InEpsilon(c, timeoutSeconds, float64(high[0].Value), 0.1, "highest p%s of %s", percentile, status)
				// The bounds are estimates, and the fleet's p99 is at the timeout too.
				assert.LessOrEqual(c, rank(served, q), 1.05*float64(high[0].Value), "p%s of %s", percentile, status)
				assert.GreaterOrEqual(c, rank(served, q), float64(low[0].Value), "p%s of %s", percentile, status)
			}
		}
	})
}

func (f *fleet) testSlowFleet(t *testing.T) {
	for _, p := range f.demos {
		p.SetIncident(t, "slow")
	}
	eventually(t, func(c *assert.CollectT) {
		alerts := f.api.firing(t.Context(), c, "job")
		assert.Equal(c, []string{demoJob}, alerts[fastBurnAlert])
		assert.NotContains(c, alerts, outlierAlert)
		p := f.http.open(t.Context(), c, f.api, lastSeconds(), nil)
		assert.Equal(c, map[string]float64{demoJob: 1}, p.column(noticesPanel, "critical alerts", "job"))
	})
}

// The slower burn-rate alert would take another minute to come and go, and is
// left to the rules' unit tests.
func (f *fleet) testRecovery(t *testing.T) {
	for _, p := range f.demos {
		p.SetIncident(t, "none")
	}
	eventually(t, func(c *assert.CollectT) {
		alerts := f.api.firing(t.Context(), c, "job")
		for _, name := range []string{tailAlert, outlierAlert, fastBurnAlert, overflowAlert} {
			assert.NotContains(c, alerts, name)
		}
	})
	// An alert also goes quiet if its rule breaks or its target is lost.
	eventually(t, func(c *assert.CollectT) {
		assert.Len(c, instant(t.Context(), c, f.api, "up == 1", settled()), len(f.demos)+1)
		f.api.checkRules(t.Context(), c)
	})
}

func (f *fleet) p99(t *testing.T, c *assert.CollectT, job string, span promapi.Range) []model.SamplePair {
	p := f.http.open(t.Context(), c, f.api, span, choices{"job": {job}, "each_percentile": {"99"}})
	lines := p.lines(p.find(boundsPanel, "highest"))
	require.Len(c, lines, 1)
	return lines[0].Values
}

// wholeRun is a time range that reaches back to before the fleet started.
func wholeRun(step time.Duration) promapi.Range {
	end := settled()
	return promapi.Range{Start: end.Add(-20 * time.Minute), End: end, Step: step}
}

func (f *fleet) testZoom(t *testing.T) {
	eventually(t, func(c *assert.CollectT) {
		span := lastSeconds()
		span.Step = scrapeInterval / 4
		points := f.p99(t, c, demoJob, span)
		require.Len(c, points, int(rateInterval/span.Step)+1, "a step shorter than a scrape leaves no holes")
		assert.Less(c, float64(points[len(points)-1].Value), timeoutSeconds/4, "the incident is over")

		points = f.p99(t, c, demoJob, wholeRun(20*time.Minute))
		require.Len(c, points, 1)
		assert.Greater(c, float64(points[0].Value), 0.95*timeoutSeconds, "one step over the whole run shows the incident")

		events := f.edge.events()
		points = f.p99(t, c, edgeJob, wholeRun(scrapeInterval))
		idleFor := points[len(points)-1].Timestamp.Time().Sub(events[len(events)-1].at)
		assert.Less(c, idleFor, recent+2*scrapeInterval, "the line of an idle job ends")
	})
}

func (f *fleet) testAnnotations(t *testing.T) {
	for _, b := range []board{f.http, f.metric} {
		p := b.open(t.Context(), t, f.api, wholeRun(time.Minute), choices{"job": {demoJob}, "instance": {f.otel.Addr}})
		var names []string
		for _, line := range p.lines(p.Annotations.List[0]) {
			names = append(names, string(line.Metric[model.AlertNameLabel]))
		}
		assert.Subset(t, names, []string{tailAlert, outlierAlert, fastBurnAlert})
		assert.NotContains(t, names, overflowAlert, "it is another job's")
	}
}
