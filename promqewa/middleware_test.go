package promqewa_test

import (
	"net/http"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

// taking serves /{name}/{status}/{ms} by moving c on.
func taking(c *clock, names ...string) *http.ServeMux {
	var patterns []string
	for _, name := range names {
		patterns = append(patterns, "/"+name+"/{status}/{ms}")
	}
	return muxWith(func(w http.ResponseWriter, r *http.Request) {
		ms, _ := strconv.Atoi(r.PathValue("ms"))
		code, _ := strconv.Atoi(r.PathValue("status"))
		c.advance(time.Duration(ms) * time.Millisecond)
		w.WriteHeader(code)
	}, patterns...)
}

func TestMiddlewareExportsTheDocumentedSeries(t *testing.T) {
	var c clock
	s, reg := startMeasured(t, http1, taking(&c, "a"),
		promqewa.WithNow(c.now), promqewa.WithQuantiles(0.999), promqewa.WithSlowThreshold(time.Second))
	s.call("GET", "/a/200/1500")

	families, err := reg.Gather()
	require.NoError(t, err)
	var got []string
	for _, family := range families {
		line := family.GetType().String() + " " + family.GetName()
		for _, pair := range family.GetMetric()[min(1, len(family.GetMetric())-1)].GetLabel() { // 2xx follows 1xx.
			line += " " + pair.GetName() + "=" + pair.GetValue()
		}
		got = append(got, line)
	}
	const route, class = " http_request_method=GET http_route=/a/{status}/{ms}", " status_class=2xx"
	assert.ElementsMatch(t, []string{
		"GAUGE http_server_request_duration_qewa_seconds" + route + " percentile=99.9" + class,
		"GAUGE http_server_request_duration_qewa_peak_seconds" + route + " percentile=99.9" + class,
		"GAUGE http_server_request_duration_qewa_max_seconds" + route + class,
		"COUNTER http_server_request_duration_qewa_observations_total" + route + class,
		"COUNTER http_server_request_duration_qewa_observed_seconds_total" + route + class,
		"COUNTER http_server_request_duration_qewa_slow_total" + route + class,
		"GAUGE http_server_request_duration_overall_qewa_seconds percentile=99.9" + class,
		"GAUGE http_server_request_duration_overall_qewa_peak_seconds percentile=99.9" + class,
		"GAUGE http_server_request_duration_overall_qewa_max_seconds" + class,
		"COUNTER http_server_request_duration_overall_qewa_observations_total" + class,
		"COUNTER http_server_request_duration_overall_qewa_observed_seconds_total" + class,
		"COUNTER http_server_request_duration_overall_qewa_slow_total" + class,
		"GAUGE http_server_qewa_requests_in_flight",
	}, got)
}

func TestFastErrorsDoNotHideSlowSuccesses(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		var c clock
		s, reg := startMeasured(t, p, taking(&c, "a", "b"),
			promqewa.WithNow(c.now), promqewa.WithQuantiles(0.5), promqewa.WithSlowThreshold(300*time.Millisecond))
		for _, path := range []string{"/a/200/301", "/b/200/301", "/a/404/300", "/a/500/1", "/a/500/1", "/a/500/1"} {
			s.call("GET", path)
		}
		got := gather(t, reg)
		assert.Equal(t, samples{"50|2xx": 0.301, "50|4xx": 0.3, "50|5xx": 0.001}, got[overallQuantile])
		assert.Equal(t, 0.301, got[routeQuantile]["GET|/a/{status}/{ms}|50|2xx"])
		assert.Equal(t, orZero(samples{"2xx": 2, "4xx": 0, "5xx": 0}), got[overallSlow])
		assert.Equal(t, 2.0, got[routeSlow].total())
	})
}

func TestRealClockTimesTheHandler(t *testing.T) {
	s, reg := startMeasured(t, http1, inSteps(func(http.ResponseWriter) { time.Sleep(time.Millisecond) }))
	start := time.Now()
	s.call("GET", "/")
	atMost := time.Since(start).Seconds()
	got := gather(t, reg)[routeSum].total()
	assert.GreaterOrEqual(t, got, 0.001)
	assert.LessOrEqual(t, got, atMost)
}

func TestAClockThatGoesBackLosesNoRequest(t *testing.T) {
	var c clock
	s, reg := startMeasured(t, http1, taking(&c, "a"), promqewa.WithNow(c.now))
	s.call("GET", "/a/200/-5000")
	assert.Equal(t, orZero(samples{"2xx": 1}), gather(t, reg)[overallCount])
}

func TestWindowExpiryAndCapOptions(t *testing.T) {
	var c clock
	s, reg := startMeasured(t, http1, taking(&c, "a"), promqewa.WithNow(c.now),
		promqewa.WithWindow(time.Second), promqewa.WithIdleExpiry(time.Minute), promqewa.WithMaxSeries(1))
	for _, path := range []string{"/a/200/1", "/a/404/1", "/a/500/1"} {
		s.call("GET", path)
	}
	got := gather(t, reg)
	assert.Equal(t, samples{"GET|/a/{status}/{ms}|2xx": 1, "_OVERFLOW|_OVERFLOW|_OVERFLOW": 2}, got[routeCount])
	assert.Equal(t, samples{"": 2}, got[routeOverflow])
	assert.Equal(t, orZero(samples{"2xx": 1, "4xx": 1, "5xx": 1}), got[overallCount])

	c.advance(2 * time.Second)
	got = gather(t, reg)
	assert.Contains(t, got, routeCount)
	assert.NotContains(t, got, routeQuantile)
	c.advance(time.Minute)
	got = gather(t, reg)
	assert.NotContains(t, got, routeCount)
	assert.Equal(t, orZero(samples{"2xx": 1, "4xx": 1, "5xx": 1}), got[overallCount], "the whole service never expires")
}

func TestWholeServiceCountersStartAtZero(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	promqewa.Middleware(reg, promqewa.WithSlowThreshold(time.Second))
	assert.Equal(t, map[string]samples{
		overallCount: orZero(nil), overallSum: orZero(nil), overallSlow: orZero(nil), inFlight: {"": 0},
	}, gather(t, reg))
}

func TestHungHandlersAreInFlight(t *testing.T) {
	const hung = 100
	var entered, finished sync.WaitGroup
	release := make(chan struct{})
	reg := prometheus.NewPedanticRegistry()
	// A request that passes through two middlewares is still one request.
	handler := promqewa.Middleware(reg)(promqewa.Middleware(reg)(inSteps(func(http.ResponseWriter) {
		entered.Done()
		<-release
	})))
	entered.Add(hung)
	for range hung {
		finished.Go(func() { serveRoot(handler) })
	}
	entered.Wait()
	assert.Equal(t, samples{"": hung}, gather(t, reg)[inFlight])
	close(release)
	finished.Wait()
	assert.Equal(t, samples{"": 0}, gather(t, reg)[inFlight])
}

func TestSkippedRequestsAreServedAndNotCounted(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, p protocol) {
		s, reg := startMeasured(t, p, http.HandlerFunc(respondOK),
			promqewa.WithSkip(func(r *http.Request) bool { return r.URL.Path == "/healthz" }))
		assert.Equal(t, "ok", s.call("GET", "/healthz").body)
		s.call("GET", "/work")
		assertOnly(t, reg, "2xx")
	})
}

func TestNilHandlerIsTheDefaultMux(t *testing.T) {
	for _, handler := range []http.Handler{nil, promqewa.KeepRoute(nil)} {
		s, reg := startMeasured(t, http1, handler)
		assert.Equal(t, 404, s.call("GET", "/").status)
		assertOnly(t, reg, "4xx")
	}
}

func TestTwoServersShareOneRegistry(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	public := startServer(t, http1, promqewa.Middleware(reg)(muxWith(respondOK, "/public")))
	// The defaults spelled out are the same options, and the route is a server's own.
	second, err := promqewa.NewServerMetrics(reg, promqewa.WithQuantiles(0.99, 0.9, 0.5), promqewa.WithWindow(time.Minute),
		promqewa.WithMaxSeries(2000), promqewa.WithRoute(func(*http.Request) string { return "admin" }))
	require.NoError(t, err)
	admin := startServer(t, http2, second.Wrap(http.HandlerFunc(respondOK)))
	public.call("GET", "/public")
	admin.call("GET", "/")

	got := gather(t, reg)
	assert.Equal(t, samples{"GET|/public|2xx": 1, "GET|admin|2xx": 1}, got[routeCount])
	assert.Equal(t, orZero(samples{"2xx": 2}), got[overallCount])
	assert.EqualValues(t, 2, second.Overall("2xx").Snapshot().Count)
}

func TestSharingNeedsTheSameOptions(t *testing.T) {
	for name, option := range map[string]promqewa.Option{
		"WithQuantiles":     promqewa.WithQuantiles(0.5),
		"WithWindow":        promqewa.WithWindow(time.Hour),
		"WithQuietWindow":   promqewa.WithQuietWindow(time.Hour),
		"WithNow":           promqewa.WithNow(time.Now),
		"WithMaxSeries":     promqewa.WithMaxSeries(10),
		"WithIdleExpiry":    promqewa.WithIdleExpiry(time.Hour),
		"WithSlowThreshold": promqewa.WithSlowThreshold(time.Second),
	} {
		reg := prometheus.NewPedanticRegistry()
		promqewa.Middleware(reg, option)
		_, err := promqewa.NewServerMetrics(reg)
		assert.ErrorContains(t, err, "a different "+name)
		_, err = promqewa.NewServerMetrics(reg, option)
		assert.NoError(t, err)
	}
}

func TestWrappedRegisterersKeepServersApart(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	named := func(name string, options ...promqewa.Option) http.Handler {
		wrapped := prometheus.WrapRegistererWith(prometheus.Labels{"server": name}, reg)
		return promqewa.Middleware(wrapped, options...)(http.HandlerFunc(respondOK))
	}
	serveRoot(named("admin", promqewa.WithQuantiles(0.5), promqewa.WithSlowThreshold(time.Hour)))
	serveRoot(named("public"))
	serveRoot(named("public"))
	got := gather(t, reg)
	assert.Subset(t, got[overallCount], samples{"admin|2xx": 1, "public|2xx": 2, "admin|5xx": 0})
	assert.Equal(t, samples{"admin": 0, "public": 0}, got[inFlight])

	_, err := promqewa.NewServerMetrics(reg)
	assert.ErrorContains(t, err, "different label names")
}

func TestMiddlewareBesideOtherMetricsOfItsName(t *testing.T) {
	const name = "http_server_request_duration_seconds"
	reg := registryWith(prometheus.NewHistogram(prometheus.HistogramOpts{Name: name, Help: "Kept alongside."}))
	serveRoot(promqewa.Middleware(reg)(http.HandlerFunc(respondOK)))
	problems, err := testutil.GatherAndLint(reg)
	require.NoError(t, err)
	assert.Empty(t, problems)

	_, err = promqewa.NewServerMetrics(registryWith(promqewa.New(promqewa.Opts{Name: name})))
	assert.ErrorContains(t, err, "registering the HTTP server metrics")
}

func TestBadMiddlewareOptionsAreNamed(t *testing.T) {
	for want, option := range map[string]promqewa.Option{
		"WithQuantiles[0] is 99":  promqewa.WithQuantiles(99),
		"WithWindow is 60ns":      promqewa.WithWindow(60),
		"WithMaxSeries is -1":     promqewa.WithMaxSeries(-1),
		"WithIdleExpiry is -1s":   promqewa.WithIdleExpiry(-time.Second),
		"WithSlowThreshold is -1": promqewa.WithSlowThreshold(-time.Second),
		"options[0] is nil":       nil,
	} {
		reg := prometheus.NewPedanticRegistry()
		assert.Contains(t, panicText(func() { promqewa.Middleware(reg, option) }), want)
		_, err := promqewa.NewServerMetrics(reg)
		assert.NoError(t, err, "the failure left nothing registered")
	}
}

func TestApplicationReadsTheMiddlewaresTrackers(t *testing.T) {
	var c clock
	reg := prometheus.NewPedanticRegistry()
	metrics, err := promqewa.NewServerMetrics(reg, promqewa.WithNow(c.now))
	require.NoError(t, err)
	route, overall := metrics.Route("BREW", "/a/{status}/{ms}", "2xx"), metrics.Overall("2xx")
	for _, reader := range []promqewa.Reader{route, overall} {
		_, ok := reader.Quantile(0.99)
		assert.False(t, ok)
		assert.True(t, reader.Snapshot().Idle())
	}
	assert.NotContains(t, gather(t, reg), routeCount)

	s := startServer(t, http1, metrics.Wrap(taking(&c, "a", "b")))
	for _, path := range []string{"/a/200/250", "/b/200/500", "/a/500/1"} {
		s.call("BREW", path)
	}
	p99, ok := route.Quantile(0.99)
	assert.True(t, ok)
	assert.Equal(t, 0.25, p99)
	assert.Equal(t, 0.75, overall.Snapshot().Sum)
}

func TestObserveRecordsWhatNoHandlerSaw(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	metrics, err := promqewa.NewServerMetrics(reg, promqewa.WithQuantiles(0.5), promqewa.WithSlowThreshold(time.Second))
	require.NoError(t, err)
	metrics.Observe("QUERY", "/users/:id", 200, 2*time.Second)
	metrics.Observe("BREW", "", 404, -time.Second)
	metrics.Observe("GET", "/left", 499, time.Second)
	metrics.Observe("GET", "/socket", 101, time.Hour)
	metrics.Observe("CONNECT", "/users/7/", 0, time.Second)

	got := gather(t, reg)
	assert.Equal(t, samples{
		"QUERY|/users/:id|2xx": 1, "_OTHER||4xx": 1, "GET|/left|canceled": 1, "GET|/socket|1xx": 1, "CONNECT||5xx": 1,
	}, got[routeCount])
	assert.Equal(t, samples{"50|2xx": 2, "50|4xx": 0, "50|5xx": 1, "50|canceled": 1}, got[overallQuantile])
	assert.Equal(t, orZero(samples{"2xx": 1}), got[overallSlow])
	assert.Equal(t, samples{"": 0}, got[inFlight])
}
