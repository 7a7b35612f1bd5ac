package prometheus_test

import (
	"flag"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	promapi "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/process"
)

var prometheus3 = flag.String("prometheus3", "", "the `path` of a Prometheus 3 binary, to test its OTLP receiver")

// The shipped configurations are used with only their ports and durations changed.
func TestCollector(t *testing.T) {
	process.RequirePrometheus(t)
	receiver, exporter := startCollector(t)
	config := strings.ReplaceAll(pushedSpeed.read(t, "push/prometheus.yml"), "127.0.0.1:8889", exporter) + scrapeConfigs(t, map[string][]string{"careless": {exporter}})
	p := startPushing(t, startPrometheus(t, pushedSpeed, config, "prometheus"), "http://"+receiver+"/v1/metrics")
	p.test(t)

	t.Run("a scrape without honor_labels is named", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			assert.Equal(c, []string{"careless"}, p.open(t, c, p.http, allValues).notices()["collector"])
			assert.Equal(c, []string{"careless"}, p.open(t, c, p.metric, allValues).notices()["collector"])
		})
	})
	t.Run("a Collector's address stands in for a missing instance", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			assert.Equal(c, []string{exporter}, p.open(t, c, p.http, anonymousJob).options["instance"])
		})
	})
}

// startCollector returns the addresses that take OTLP and that Prometheus scrapes.
func startCollector(t *testing.T) (receiver, exporter string) {
	t.Helper()
	dir := t.TempDir()
	binary, configPath := filepath.Join(dir, "collector"), filepath.Join(dir, "collector.yml")
	output, err := exec.CommandContext(t.Context(), "go", "build", "-C", "../collector", "-buildvcs=false", "-ldflags=-s -w", "-o", binary).CombinedOutput()
	require.NoError(t, err, "%s", output)

	receiver, exporter = freeAddress(t), freeAddress(t)
	ports := strings.NewReplacer("127.0.0.1:4318", receiver, "127.0.0.1:8889", exporter)
	const noTelemetry = "  telemetry: {metrics: {level: none}}\n" // It would need a fixed port.
	require.NoError(t, os.WriteFile(configPath, []byte(ports.Replace(pushedSpeed.read(t, "push/collector.yml"))+noTelemetry), 0o600))
	process.Start(t, patience, "Everything is ready", binary, "--config", configPath)
	return receiver, exporter
}

func TestPrometheus3(t *testing.T) {
	if *prometheus3 == "" {
		t.Skip("docs/development.md has the command for this test")
	}
	config := configFor(t, map[string][]string{edgeJob: {startEdge(t).addr}}, allRuleFiles...)
	prom := startPrometheus(t, pushedSpeed, config, *prometheus3, "--web.enable-otlp-receiver", "--enable-feature=otlp-deltatocumulative")
	p := startPushing(t, prom, "http://"+prom.addr+"/api/v1/otlp/v1/metrics")
	p.test(t)

	t.Run("a missing instance is named", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			notices := p.open(t, c, p.http, allValues).notices()
			delete(notices, "down") // The dead may still be in the time range.
			assert.Equal(c, map[string][]string{"instance": {anonymousJob}, "overflow": {edgeJob}}, notices)
		})
	})
	t.Run("every rule gives values", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			for _, name := range slices.Compact(prom.checkRules(t.Context(), c)) {
				assert.NotEmpty(c, instant(t.Context(), c, prom, name, settled()), name)
			}
		})
	})
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

const (
	anonymousJob = "anonymous"
	// Processes die after this long, which is less than the latency alerts wait.
	slowLifetime = 225 * time.Second
)

// healthyPushers has the processes of each healthy job.
var healthyPushers = map[string][]pusher{
	"every-15s":  {{instance: "a", every: 15 * time.Second}, {instance: "b", every: 15 * time.Second}},
	"every-60s":  {{instance: "a", every: time.Minute}, {instance: "b", every: time.Minute}},
	anonymousJob: {{every: time.Minute}}, // as the SDK is by default
	"delta":      {{instance: "a", every: 15 * time.Second, delta: true}},
}

var troubledPushers = []pusher{
	{job: "dies-15s", instance: "a", every: 15 * time.Second, median: always(slowSeconds), lifetime: slowLifetime},
	{job: "dies-60s", instance: "a", every: time.Minute, median: always(slowSeconds), lifetime: slowLifetime},
	{job: "outlier", instance: "slow", every: time.Minute, median: always(slowSeconds)},
	{job: "outlier", instance: "well", every: time.Minute},
	// Each export comes half a minute after a stall, when the reading has recovered.
	{job: "stalls", instance: "a", every: time.Minute, median: func(age time.Duration) float64 {
		if second := age % time.Minute / time.Second; 20 <= second && second < 30 {
			return slowSeconds
		}
		return usualSeconds
	}},
}

// pushing is a Prometheus that gets the metrics of all the pushers.
type pushing struct {
	prom         server
	http, metric board
}

func startPushing(t *testing.T, prom server, url string) pushing {
	t.Helper()
	for job, pushers := range healthyPushers {
		for _, p := range pushers {
			p.job = job
			p.start(t, url)
		}
	}
	for _, p := range troubledPushers {
		p.start(t, url)
	}
	// Grafana's data source is left at its default of 15 s.
	const leastRateInterval = 4 * scrapeInterval
	return pushing{prom, loadBoard(t, "http.json", pushedSpeed, leastRateInterval), loadBoard(t, "metric.json", pushedSpeed, leastRateInterval)}
}

func (p pushing) open(t *testing.T, c *assert.CollectT, b board, job string) *page {
	end := settled()
	picks := choices{"job": {job}}
	if slices.ContainsFunc(b.Templating.List, func(v variable) bool { return v.Name == "metric" }) {
		picks["metric"] = []string{checkoutMetric}
	}
	page := b.open(t.Context(), c, p.prom, promapi.Range{Start: end.Add(-time.Minute), End: end, Step: scrapeInterval}, picks)
	page.chosen["each_percentile"] = []string{"99"}
	return page
}

func (p pushing) test(t *testing.T) {
	t.Run("the living raise alerts", p.testAlerts)
	t.Run("the dead raise none", p.testDeaths)
	t.Run("the dead are shown as down", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			for _, b := range []board{p.http, p.metric} {
				page := b.open(t.Context(), c, p.prom, wholeRun(scrapeInterval), choices{"metric": {checkoutMetric}})
				assert.Equal(c, []string{"dies-15s", "dies-60s"}, page.notices()["down"])
			}
		})
	})
	for job, pushers := range healthyPushers {
		t.Run("every panel works for "+job, func(t *testing.T) {
			eventually(t, func(c *assert.CollectT) { p.checkPanels(t, c, job, pushers) })
		})
	}
}

func (p pushing) testAlerts(t *testing.T) {
	eventually(t, func(c *assert.CollectT) {
		jobs := p.prom.firing(t.Context(), c, "job")
		assert.Subset(c, jobs[tailAlert], []string{"outlier", "stalls"})
		assert.Contains(c, jobs[fleetAlert], "outlier")
		assert.Equal(c, []string{"slow"}, p.prom.firing(t.Context(), c, "instance")[outlierAlert])

		stalls := p.open(t, c, p.http, "stalls")
		assert.Greater(c, stalls.value(boundsPanel, "peak"), slowSeconds)
		assert.Less(c, stalls.value(boundsPanel, "highest"), 1.0, "the reading alone would not have raised the alert")
		p.prom.checkRules(t.Context(), c)
	})
}

// The peer alert, for which testAlerts waited, takes long enough for the others
// to have started if they were going to.
func (p pushing) testDeaths(t *testing.T) {
	const latencyAlerts = `group by (job) (max_over_time(ALERTS{job=~"dies-.+", alertname=~".+Latency.+", alertstate=%q}[1h]))`
	assert.Len(t, instant(t.Context(), t, p.prom, fmt.Sprintf(latencyAlerts, "pending"), time.Now()), 2)
	assert.Empty(t, instant(t.Context(), t, p.prom, fmt.Sprintf(latencyAlerts, "firing"), time.Now()))
	// The fast burn rightly started while they lived. The steady one must not wait to.
	assert.Empty(t, instant(t.Context(), t, p.prom, `ALERTS{job=~"dies-.+", alertstate="pending"}`, time.Now()))
}

func (p pushing) checkPanels(t *testing.T, c *assert.CollectT, job string, pushers []pusher) {
	// Only the middleware knows these.
	mayBeEmpty := []string{"Requests in flight/instances", "Instances/in flight"}
	http, metric := p.open(t, c, p.http, job), p.open(t, c, p.metric, job)
	for _, page := range []*page{http, metric} {
		for _, panel := range page.dataPanels() {
			for _, query := range panel.Targets {
				if name := panel.Title + "/" + query.RefID; !slices.Contains(mayBeEmpty, name) {
					assert.NotEmpty(c, page.latest(query), name)
				}
			}
		}
	}
	// A rate that is right only now and then would pass a check of one point.
	for _, line := range metric.lines(metric.find("Observations by $label", "observations")) {
		require.Greater(c, len(line.Values), 4)
		for _, point := range line.Values[len(line.Values)-4:] {
			assert.InEpsilon(c, pushedRate, float64(point.Value), 0.25)
		}
	}
	assert.InEpsilon(c, pushedRate*len(pushers), http.value("Services", "rate"), 0.15)
	assert.Equal(c, pushers[0].every == time.Minute, http.chosen["step"][0] != "", "whether the step is raised")
	assert.InEpsilon(c, 1./pushedFailEvery, http.value("Services", "errors"), 0.1)
	p99 := usualSeconds * math.Exp(0.5*2.326)
	assert.InEpsilon(c, p99, http.value("Services", "p99"), 0.25)
	assert.InEpsilon(c, p99, http.column(boundsPanel, "fleet", "basis")["fleet"], 0.25)
	assert.EqualValues(c, len(pushers), http.value("Services", "up"))
	assert.InEpsilon(c, p99, metric.value("p$each_percentile", "highest"), 0.25)
}
