package promqewa_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	dto "github.com/prometheus/client_model/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/core"
	"github.com/qewa-go/qewa/promqewa"
)

// observeSeldom gives o a value every 20 seconds, n times over.
func observeSeldom(c *clock, o prometheus.Observer, n int, v float64) {
	for range n {
		c.advance(20 * time.Second)
		o.Observe(v)
	}
}

func TestARememberedSeriesExportsAllButItsMax(t *testing.T) {
	var c clock
	vec, reg := newJobVec(promqewa.Opts{QuietWindow: time.Hour, Quantiles: []float64{0.5, 0.99}, MaxSeries: 1, SlowThreshold: 1, Now: c.now}, "kind")
	vec.WithLabelValues("a").Observe(0.25)
	vec.WithLabelValues("beyond the cap").Observe(2)
	want := map[string]samples{
		jobQuantile: {"a|50": 0.25, "a|99": 0.25, "_OVERFLOW|50": 2, "_OVERFLOW|99": 2},
		jobPeak:     {"a|99": 0.25, "_OVERFLOW|99": 2},
		jobMax:      {"a": 0.25, "_OVERFLOW": 2},
		jobCount:    {"a": 1, "_OVERFLOW": 1},
		jobSum:      {"a": 0.25, "_OVERFLOW": 2},
		jobSlow:     {"a": 0, "_OVERFLOW": 1},
		jobOverflow: {"": 1},
	}
	for _, step := range []struct {
		at   time.Duration
		gone []string
	}{
		{59 * time.Second, nil},
		{91 * time.Second, []string{jobMax}},
		{time.Hour - time.Second, nil},
		{time.Hour + 31*time.Second, []string{jobQuantile, jobPeak}},
	} {
		c.elapsed.Store(int64(step.at))
		for _, name := range step.gone {
			delete(want, name)
		}
		assert.Equal(t, want, gather(t, reg), "after %v", step.at)
	}

	vec.WithLabelValues("a").Observe(4)
	assert.Equal(t, samples{"a|50": 4, "a|99": 4}, gather(t, reg)[jobQuantile], "the past is forgotten")
}

func TestAQuietSeriesMayHaveQuantilesAboveItsMax(t *testing.T) {
	var c clock
	tracker := promqewa.New(jobOpts(promqewa.Opts{QuietWindow: time.Hour, Now: c.now}))
	observeSeldom(&c, tracker, 100, 1)
	c.advance(5 * time.Minute)
	tracker.Observe(0.5)

	got := gather(t, registryWith(tracker))
	assert.Equal(t, samples{"": 0.5}, got[jobMax])
	assert.IsNonDecreasing(t, []float64{0.75, got[jobQuantile]["50"], got[jobQuantile]["90"], got[jobQuantile]["99"], got[jobPeak]["99"], 1.25})
}

func TestAQuietConstantStreamReadsBack(t *testing.T) {
	const v = 0.0123
	var c clock
	tracker := promqewa.New(jobOpts(promqewa.Opts{QuietWindow: time.Hour, Now: c.now}))
	reg := registryWith(tracker)
	for i := range 100 {
		tracker.Observe(v)
		c.advance(time.Duration(i%10) * 25 * time.Second)
		got := gather(t, reg)
		require.InDeltaMapValues(t, samples{"50": v, "90": v, "99": v}, got[jobQuantile], v/1000)
		require.InDeltaMapValues(t, samples{"99": v}, got[jobPeak], v/1000)
	}
}

func TestASummaryKeepsItsQuantilesForTheQuietWindow(t *testing.T) {
	var c clock
	tracker := promqewa.New(jobOpts(promqewa.Opts{Summary: true, QuietWindow: time.Hour, Now: c.now}))
	reg := registryWith(tracker)
	scrape := func() (*dto.Summary, map[string]samples) {
		families, err := reg.Gather()
		require.NoError(t, err)
		return families[len(families)-1].GetMetric()[0].GetSummary(), byName(families)
	}
	observeSeldom(&c, tracker, 10, 0.25)

	c.advance(59 * time.Minute)
	summary, all := scrape()
	require.Len(t, summary.GetQuantile(), 3)
	for _, q := range summary.GetQuantile() {
		assert.InEpsilon(t, 0.25, q.GetValue(), 0.001)
	}
	assert.InDeltaMapValues(t, samples{"99": 0.25}, all[jobPeak], 0.00025)
	assert.NotContains(t, all, jobMax)

	c.advance(2 * time.Minute)
	summary, all = scrape()
	assert.Empty(t, summary.GetQuantile())
	assert.EqualValues(t, 10, summary.GetSampleCount())
	assert.NotContains(t, all, jobPeak)
}

func TestAWatchOnAReaderCountsAcrossPauses(t *testing.T) {
	for quietWindow, crosses := range map[time.Duration]bool{0: false, time.Hour: true} {
		var c clock
		vec, _ := newJobVec(promqewa.Opts{QuietWindow: quietWindow, Now: c.now}, "kind")
		reader := vec.Reader("a")
		watch, err := core.NewWatch(reader, core.WatchOptions{Quantile: 0.5, Limit: 1})
		require.NoError(t, err)
		for range 25 {
			vec.WithLabelValues("a").Observe(2)
			c.advance(2 * time.Minute)
			watch.Check()
		}
		_, ok := reader.Quantile(0.5)
		assert.Equal(t, crosses, ok)
		assert.Equal(t, crosses, reader.Snapshot().Remembered)
		assert.Equal(t, crosses, watch.Above())
	}
}

func TestAShorterIdleExpiryEndsTheQuietWindow(t *testing.T) {
	var c clock
	vec, reg := newJobVec(promqewa.Opts{QuietWindow: time.Hour, IdleExpiry: 10 * time.Minute, Now: c.now}, "kind")
	kept := vec.WithLabelValues("a")
	observeSeldom(&c, kept, 50, 1)
	gather(t, reg)
	c.advance(9 * time.Minute)
	assert.Len(t, gather(t, reg)[jobQuantile], 3)

	c.advance(time.Minute)
	assert.Empty(t, gather(t, reg))
	assert.True(t, kept.Snapshot().Idle())

	kept.Observe(0.25)
	c.advance(2 * time.Minute)
	assert.Equal(t, samples{"a|50": 0.25, "a|90": 0.25, "a|99": 0.25}, gather(t, reg)[jobQuantile], "it returns with the option and no past")
}

func TestALongerIdleExpiryKeepsOnlyTheCounters(t *testing.T) {
	var c clock
	vec, reg := newJobVec(promqewa.Opts{QuietWindow: time.Hour, IdleExpiry: 2 * time.Hour, Now: c.now}, "kind")
	vec.WithLabelValues("a").Observe(1)
	gather(t, reg)
	c.advance(59 * time.Minute)
	assert.Len(t, gather(t, reg)[jobQuantile], 3)
	c.advance(2 * time.Minute)
	assert.Equal(t, map[string]samples{jobCount: {"a": 1}, jobSum: {"a": 1}}, gather(t, reg))
	c.advance(time.Hour)
	assert.Empty(t, gather(t, reg))
}

func TestTheMiddlewaresQuietWindowHoldsForRoutesAndTheWholeService(t *testing.T) {
	const routeMax, overallMax = "http_server_request_duration_qewa_max_seconds", "http_server_request_duration_overall_qewa_max_seconds"
	var c clock
	reg := prometheus.NewPedanticRegistry()
	metrics, err := promqewa.NewServerMetrics(reg, promqewa.WithNow(c.now), promqewa.WithQuantiles(0.99),
		promqewa.WithQuietWindow(time.Hour), promqewa.WithIdleExpiry(30*time.Minute))
	require.NoError(t, err)
	metrics.Wrap(taking(&c, "a")).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/a/200/250", nil))
	assert.Subset(t, gather(t, reg), map[string]samples{routeMax: {"GET|/a/{status}/{ms}|2xx": 0.25}, overallMax: {"2xx": 0.25}})

	c.advance(2 * time.Minute)
	got := gather(t, reg)
	assert.Equal(t, samples{"GET|/a/{status}/{ms}|99|2xx": 0.25}, got[routeQuantile])
	assert.Equal(t, samples{"99|2xx": 0.25}, got[overallQuantile], "a class with no request has nothing to remember")
	assert.NotContains(t, got, routeMax)
	assert.NotContains(t, got, overallMax)
	assert.True(t, metrics.Route("GET", "/a/{status}/{ms}", "2xx").Snapshot().Remembered)
	problems, err := testutil.GatherAndLint(reg)
	require.NoError(t, err)
	assert.Empty(t, problems)

	c.advance(30 * time.Minute)
	assert.NotContains(t, gather(t, reg), routeQuantile)
	assert.True(t, metrics.Overall("2xx").Snapshot().Remembered, "the whole service never expires")
	c.advance(30 * time.Minute)
	assert.NotContains(t, gather(t, reg), overallQuantile)
}

// A registry refuses two help texts for one name, so the option must not change them.
func TestLabeledServersMayDifferInTheirQuietWindow(t *testing.T) {
	var c clock
	reg := prometheus.NewPedanticRegistry()
	for name, quietWindow := range map[string]time.Duration{"admin": time.Hour, "public": 0} {
		measure := promqewa.Middleware(prometheus.WrapRegistererWith(prometheus.Labels{"server": name}, reg),
			promqewa.WithNow(c.now), promqewa.WithQuantiles(0.5), promqewa.WithQuietWindow(quietWindow))
		serveRoot(measure(http.HandlerFunc(respondOK)))
	}
	c.advance(2 * time.Minute)
	assert.Equal(t, samples{"50|admin|2xx": 0}, gather(t, reg)[overallQuantile])
}

func TestAQuietWindowUnderTheWindowIsRefused(t *testing.T) {
	for _, c := range []struct {
		window, quietWindow time.Duration
		want                string
	}{
		{0, time.Second, "QuietWindow is 1s, want at least Window (1m0s)"},
		{0, -time.Hour, "QuietWindow is -1h0m0s"},
		{2 * time.Hour, time.Hour, "QuietWindow is 1h0m0s, want at least Window (2h0m0s)"},
	} {
		opts := jobOpts(promqewa.Opts{Window: c.window, QuietWindow: c.quietWindow})
		assert.Contains(t, panicText(func() { promqewa.New(opts) }), c.want)
		assert.Contains(t, panicText(func() { promqewa.NewVec(opts, []string{"kind"}) }), c.want)

		window, quiet := promqewa.WithWindow(c.window), promqewa.WithQuietWindow(c.quietWindow)
		for _, options := range [][]promqewa.Option{{window, quiet}, {quiet, window}} {
			_, err := promqewa.NewServerMetrics(nil, options...)
			assert.ErrorContains(t, err, "With"+c.want)
		}
	}
	_, err := promqewa.NewServerMetrics(nil, promqewa.WithQuietWindow(time.Second), promqewa.WithWindow(time.Second))
	assert.NoError(t, err, "a window that is set later counts")
}
