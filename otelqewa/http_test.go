package otelqewa_test

import (
	"context"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/qewa-go/qewa/otelqewa"
	"github.com/qewa-go/qewa/promqewa"
)

const (
	serverDuration = "http.server.request.duration"
	routeCounter   = "http_server_request_duration_qewa_observations_total"
	overallCounter = "http_server_request_duration_overall_qewa_observations_total"
)

func serverAttributes(route string, status int) []attribute.KeyValue {
	return []attribute.KeyValue{
		attribute.String("http.request.method", http.MethodGet),
		attribute.String("http.route", route),
		attribute.Int("http.response.status_code", status),
	}
}

// service is a loopback server. When send returns, its requests have ended and
// have been measured.
type service struct {
	*httptest.Server
	arrived, finished chan struct{}
}

func newService(t *testing.T, measure func(http.Handler) http.Handler) *service {
	s := &service{arrived: make(chan struct{}, 1), finished: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /users/{id}", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/folders/{id}/", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/fail", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
	mux.HandleFunc("/hints", func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusEarlyHints)
		w.WriteHeader(http.StatusNotFound)
	})
	mux.HandleFunc("/wait", func(w http.ResponseWriter, r *http.Request) {
		s.arrived <- struct{}{}
		<-r.Context().Done()
		w.WriteHeader(http.StatusInternalServerError)
	})
	mux.HandleFunc("/whole/{status}", func(w http.ResponseWriter, r *http.Request) {
		status, _ := strconv.Atoi(r.PathValue("status"))
		size, _ := strconv.Atoi(r.FormValue("size"))
		w.Header().Set("Content-Length", strconv.Itoa(size))
		w.WriteHeader(status)
		_, _ = w.Write(make([]byte, size))
		assert.NoError(t, http.NewResponseController(w).Flush())
		<-r.Context().Done() // work that goes on until the client has hung up
	})
	mux.HandleFunc("/stream", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		assert.NoError(t, http.NewResponseController(w).Flush())
		<-r.Context().Done()
	})
	hijack := func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); assert.NoError(t, err) {
			assert.NoError(t, conn.Close())
		}
	}
	mux.HandleFunc("/hijack", hijack)
	mux.HandleFunc("/upgrade", func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusSwitchingProtocols)
		hijack(w, r)
	})
	mux.HandleFunc("/panic", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })

	measured := measure(mux)
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer func() { s.finished <- struct{}{} }()
		measured.ServeHTTP(w, r)
	}))
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.Start()
	t.Cleanup(s.Close)
	return s
}

// send takes requests such as "GET /path".
func (s *service) send(t *testing.T, requests ...string) {
	for _, request := range requests {
		method, path, _ := strings.Cut(request, " ")
		ctx, cancel := context.WithCancel(background)
		if path == "/wait" {
			go func() { <-s.arrived; cancel() }()
		}
		r, err := http.NewRequestWithContext(ctx, method, s.URL+path, nil)
		require.NoError(t, err)
		transport := &http.Transport{DisableKeepAlives: true} // a reused connection would retry a request that is cut off
		if response, err := transport.RoundTrip(r); err == nil {
			if response.ContentLength > 0 {
				_, err := io.Copy(io.Discard, response.Body)
				assert.NoError(t, err)
			}
			assert.NoError(t, response.Body.Close())
		}
		<-s.finished
		cancel()
	}
}

func otelService(t *testing.T, via way, options ...otelqewa.Option) (*service, *prometheus.Registry) {
	t.Setenv("OTEL_GO_X_HTTP_METRICS_OPTIN", "http.server.response.body.size") // from otelhttp v0.73.0 on
	p, registry := via.exported(t, newGauges(t, options...))
	return newService(t, otelhttp.NewMiddleware("", otelhttp.WithMeterProvider(p))), registry
}

func TestOtelhttpGivesTheSameSeriesAsTheMiddleware(t *testing.T) {
	requests := []string{
		"GET /users/1", "GET /users/2", "HEAD /users/3", "POST /users/1", "GET /nowhere", "BREW /fail", "GET /fail",
		"GET /hints", "CONNECT /folders/1", "CONNECT /folders/2", "GET /wait", "GET /upgrade",
	}
	for name, test := range map[string]struct {
		otel []otelqewa.Option
		prom []promqewa.Option
		want samples
	}{
		"defaults": {want: samples{
			routeCounter + "{http_request_method=GET,http_route=/users/{id},status_class=2xx}":   2,
			routeCounter + "{http_request_method=GET,http_route=,status_class=4xx}":              1,
			routeCounter + "{http_request_method=_OTHER,http_route=/fail,status_class=5xx}":      1,
			routeCounter + "{http_request_method=CONNECT,http_route=,status_class=3xx}":          2,
			routeCounter + "{http_request_method=GET,http_route=/wait,status_class=canceled}":    1,
			"http_server_request_duration_overall_qewa_observations_total{status_class=4xx}":     3,
			"http_server_request_duration_overall_qewa_observations_total{status_class=1xx}":     1,
			"http_server_request_duration_overall_qewa_observed_seconds_total{status_class=1xx}": 0,
		}},
		"slow counter and overflow": {
			[]otelqewa.Option{otelqewa.WithSlowThreshold(time.Hour), otelqewa.WithMaxSeries(2), otelqewa.WithQuantiles(0.999)},
			[]promqewa.Option{promqewa.WithSlowThreshold(time.Hour), promqewa.WithMaxSeries(2), promqewa.WithQuantiles(0.999)},
			samples{
				routeCounter + "{http_request_method=_OVERFLOW,http_route=_OVERFLOW,status_class=_OVERFLOW}": 9,
				"http_server_request_duration_qewa_overflow_total{}":                                         9,
				"http_server_request_duration_overall_qewa_slow_total{status_class=canceled}":                0,
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			promRegistry := prometheus.NewPedanticRegistry()
			newService(t, promqewa.Middleware(promRegistry, test.prom...)).send(t, requests...)

			onEveryWay(t, func(t *testing.T, via way) {
				s, registry := otelService(t, via, test.otel...)
				s.send(t, requests...)
				got := scrape(t, registry)
				assert.Subset(t, got, test.want)
				assert.Equal(t, withoutDurations(scrape(t, promRegistry)), withoutDurations(got))
				assert.Equal(t, types(t, promRegistry), types(t, registry))
				assertPassesLint(t, registry)
			})
		})
	}
}

// inFlight is the one metric that only promqewa's middleware exports.
const inFlight = "http_server_qewa_requests_in_flight"

func withoutDurations(s samples) samples {
	delete(s, inFlight+"{}")
	for id := range s {
		if strings.Contains(id, "_seconds") {
			s[id] = 0
		}
	}
	return s
}

func types(t *testing.T, registry prometheus.Gatherer) map[string]string {
	byName := map[string]string{}
	for _, family := range gather(t, registry) {
		byName[family.GetName()] = family.GetType().String()
	}
	delete(byName, inFlight)
	return byName
}

// These are the documented differences from the middleware.
func TestWhatOtelhttpCannotTell(t *testing.T) {
	s, registry := otelService(t, viaWrap)
	s.send(t, "GET /panic", "GET /hijack", "GET /stream", "get /fail")
	assert.Equal(t, samples{
		"http_request_method=GET,http_route=/hijack,status_class=2xx":      1,
		"http_request_method=GET,http_route=/stream,status_class=canceled": 1,
		"http_request_method=GET,http_route=/fail,status_class=5xx":        1,
	}, scrape(t, registry).of(routeCounter))
}

func TestClientThatLeavesWithItsWholeAnswerIsNotCanceled(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		s, registry := otelService(t, via)
		s.send(t, "GET /whole/200?size=65536", "GET /whole/500?size=65536", "GET /whole/200?size=2", "GET /whole/202", "GET /wait", "GET /whole/200?size=65536")
		assert.Equal(t, samples{"status_class=2xx": 4, "status_class=5xx": 1, "status_class=canceled": 1}, scrape(t, registry).of(overallCounter).nonzero())
	})
}

func TestCanceledIsKnownWhateverBecomesOfTheResponseSize(t *testing.T) {
	for name, options := range map[string][]otelqewa.Option{
		"tracked":  {otelqewa.WithInstrument("*.body.size")},
		"replaced": {otelqewa.WithInstrument("*", otelqewa.WithReplace(true))},
	} {
		t.Run(name, func(t *testing.T) {
			onEveryWay(t, func(t *testing.T, via way) {
				s, registry := otelService(t, via, options...)
				s.send(t, "GET /wait", "GET /whole/200?size=7")
				got := scrape(t, registry)
				assert.Equal(t, samples{"status_class=2xx": 1, "status_class=canceled": 1}, got.of(overallCounter).nonzero())
				assert.Equal(t, 7.0, got.of("http_server_response_body_size_qewa_observed_bytes_total").sum())
			})
		})
	}
}

func TestEveryStatusClassCountsFromZeroAndStays(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		var c clock
		_, registry := otelService(t, via,
			otelqewa.WithNow(c.now), otelqewa.WithIdleExpiry(time.Minute), otelqewa.WithMaxSeries(1), otelqewa.WithSlowThreshold(time.Second))
		want := samples{}
		for _, class := range []string{"1xx", "2xx", "3xx", "4xx", "5xx", "canceled"} {
			for _, counter := range []string{"observations", "observed_seconds", "slow"} {
				want["http_server_request_duration_overall_qewa_"+counter+"_total{status_class="+class+"}"] = 0
			}
		}
		for range 3 {
			assert.Equal(t, want, scrape(t, registry))
			c.advance(time.Hour)
		}
	})
}

func TestOptionsForTheWholeService(t *testing.T) {
	const overall = serverDuration + ".overall"
	p999 := otelqewa.WithInstrument(overall, otelqewa.WithQuantiles(0.999))
	median := otelqewa.WithInstrument(serverDuration, otelqewa.WithQuantiles(0.5))
	for name, test := range map[string]struct {
		options []otelqewa.Option
		routes  int
		want    samples
	}{
		"its own":          {[]otelqewa.Option{p999}, 3, samples{"percentile=99.9,status_class=2xx": 1}},
		"before the other": {[]otelqewa.Option{p999, median}, 1, samples{"percentile=99.9,status_class=2xx": 1}},
		"the routes'":      {[]otelqewa.Option{otelqewa.WithoutInstrument("*"), median}, 1, samples{"percentile=50,status_class=2xx": 1}},
		"alone":            {[]otelqewa.Option{otelqewa.WithoutInstrument("*"), p999}, 0, samples{"percentile=99.9,status_class=2xx": 1}},
		"left out":         {[]otelqewa.Option{otelqewa.WithoutInstrument("*.overall")}, 3, samples{}},
		"its own keys": {
			[]otelqewa.Option{otelqewa.WithQuantiles(0.5), otelqewa.WithInstrument(overall, otelqewa.WithAttributeKeys("http.request.method"))},
			1, samples{"http.request.method=GET,percentile=50": 1},
		},
	} {
		t.Run(name, func(t *testing.T) {
			onEveryWay(t, func(t *testing.T, via way) {
				g := newGauges(t, test.options...)
				assert.Len(t, g.Reader(overall).Quantiles(), len(test.want))
				p, reader := via.manual(t, g)
				histogram(t, p, serverDuration, "s").Record(background, 1, metric.WithAttributes(serverAttributes("/", 200)...))
				got := collect(t, reader)
				assert.Equal(t, test.want, got.of(overall+".qewa"))
				assert.Len(t, got.of(serverDuration+".qewa"), test.routes)
			})
		})
	}
}

func TestOnlyOtelhttpsContextSaysThatTheClientLeft(t *testing.T) {
	p, reader := viaWrap.manual(t, newGauges(t))
	ctx, cancel := context.WithCancel(background)
	cancel()
	histogram(t, p, serverDuration, "s").Record(ctx, 1, metric.WithAttributes(serverAttributes("/", 200)...))
	assert.Equal(t, samples{"status_class=2xx": 1}, collect(t, reader).of(serverDuration+".overall.qewa.observations").nonzero())
}

func TestHistogramWithTheWholeServiceNameInAnotherUnit(t *testing.T) {
	p, reader := viaWrap.manual(t, newGauges(t))
	histogram(t, p, serverDuration+".overall", "ms").Record(background, 5)
	histogram(t, p, serverDuration, "s").Record(background, 1)
	assertHandledOnce(t, `has "ms"`)
	got := collect(t, reader)
	assert.Equal(t, samples{"": 5}, got.of(serverDuration+".overall.qewa.observed").nonzero())
	assert.Equal(t, samples{"": 1}, got.of(serverDuration))
}

func TestOwnKeysForTheHTTPServer(t *testing.T) {
	s, registry := otelService(t, viaWrap, otelqewa.WithInstrument(serverDuration, otelqewa.WithAttributeKeys("url.scheme", "status_class")))
	s.send(t, "GET /users/1", "HEAD /users/1")
	got := scrape(t, registry)
	assert.Equal(t, samples{"status_class=2xx,url_scheme=http": 2}, got.of(routeCounter))
	assert.Equal(t, samples{"status_class=2xx": 2}, got.of(overallCounter).nonzero())
}

func TestFilterNarrowsTheDefaultKeys(t *testing.T) {
	s, registry := otelService(t, viaWrap, otelqewa.WithAttributeFilter(attribute.NewDenyKeysFilter("http.request.method")))
	s.send(t, "GET /users/1", "HEAD /users/1")
	assert.Equal(t, samples{"http_route=/users/{id},status_class=2xx": 2}, scrape(t, registry).of(routeCounter))
}

func TestOtelhttpClient(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		p, registry := via.exported(t, newGauges(t))
		s := newService(t, func(h http.Handler) http.Handler { return h })
		client := http.Client{Transport: otelhttp.NewTransport(&http.Transport{DisableKeepAlives: true}, otelhttp.WithMeterProvider(p))}
		for _, path := range []string{"/users/1", "/users/2", "/fail", "/hijack", "/wait"} {
			ctx, cancel := context.WithCancel(background)
			if path == "/wait" {
				go func() { <-s.arrived; cancel() }()
			}
			r, err := http.NewRequestWithContext(ctx, http.MethodGet, s.URL+path, nil)
			require.NoError(t, err)
			if response, err := client.Do(r); err == nil {
				require.NoError(t, response.Body.Close())
			}
			<-s.finished
			cancel()
		}
		address, err := url.Parse(s.URL)
		require.NoError(t, err)
		labels := "http_request_method=GET,server_address=" + address.Hostname() + ",server_port=" + address.Port() + ",status_class="
		assert.Equal(t, samples{labels + "2xx": 2, labels + "5xx": 1, labels + "error": 1, labels + "canceled": 1},
			scrape(t, registry).of("http_client_request_duration_qewa_observations_total"))
		assertPassesLint(t, registry)
	})
}

// otelhttp records when the headers arrive, so nothing that becomes of the body counts.
func TestOtelhttpClientIsDoneAtTheHeaders(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		p, reader := via.manual(t, newGauges(t, otelqewa.WithAttributeKeys("status_class")))
		s := newService(t, func(h http.Handler) http.Handler { return h })
		ctx, giveUp := context.WithCancel(background)
		defer giveUp()
		r, err := http.NewRequestWithContext(ctx, http.MethodGet, s.URL+"/stream", nil)
		require.NoError(t, err)
		response, err := otelhttp.NewTransport(s.Client().Transport, otelhttp.WithMeterProvider(p)).RoundTrip(r)
		require.NoError(t, err)
		atTheHeaders := collect(t, reader)
		assert.Equal(t, samples{"status_class=2xx": 1}, atTheHeaders.of("http.client.request.duration.qewa.observations"))

		giveUp()
		_, err = io.ReadAll(response.Body)
		require.ErrorIs(t, err, context.Canceled)
		require.NoError(t, response.Body.Close())
		<-s.finished
		for _, counter := range []string{"observations", "observed"} {
			name := "http.client.request.duration.qewa." + counter
			assert.Equal(t, atTheHeaders.of(name), collect(t, reader).of(name))
		}
	})
}
