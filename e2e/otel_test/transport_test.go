package otel_test

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/otelqewa"
	"github.com/qewa-go/qewa/promqewa"
)

const clientMetric = "http_client_request_duration_qewa_"

// clientScrape is what a registry has of qewa's client metric.
type clientScrape struct {
	// series has the name, type, help and labels of every series.
	series []string
	// counts is by the label values, in the order of their names.
	counts  map[string]float64
	seconds float64
}

func scrapeClient(t *testing.T, registry *prometheus.Registry) clientScrape {
	families, err := registry.Gather()
	require.NoError(t, err)
	s := clientScrape{counts: map[string]float64{}}
	for _, family := range families {
		if name := family.GetName(); !strings.HasPrefix(name, "http_client") || !strings.Contains(name, "qewa") {
			continue
		}
		for _, m := range family.GetMetric() {
			description := []string{family.GetName(), family.GetType().String(), family.GetHelp()}
			var values []string
			for _, label := range m.GetLabel() {
				if label.GetValue() != "" { // To Prometheus, an empty label is none.
					description, values = append(description, label.GetName()+"="+label.GetValue()), append(values, label.GetValue())
				}
			}
			s.series = append(s.series, strings.Join(description, " "))
			switch family.GetName() {
			case clientMetric + "observations_total":
				s.counts[strings.Join(values, " ")] = m.GetCounter().GetValue()
			case clientMetric + "observed_seconds_total":
				s.seconds += m.GetCounter().GetValue()
			}
		}
	}
	return s
}

// clientCall is one call of an http.Client, which may take several requests.
type clientCall struct {
	url                              string
	edit                             func(*http.Request)
	timeout, deadline, headerTimeout time.Duration
	// cancel is called once the server has the request.
	cancel  func(context.CancelCauseFunc)
	refused bool
}

// hops are the loopback servers that take every connection, whatever its host.
type hops struct {
	plain, secure *httptest.Server
	closed        string
}

func startHops(t *testing.T, arrived func()) hops {
	mux := http.NewServeMux()
	mux.HandleFunc("/{status}", func(w http.ResponseWriter, r *http.Request) {
		status, err := strconv.Atoi(r.PathValue("status"))
		assert.NoError(t, err)
		w.WriteHeader(status)
	})
	mux.Handle("/redirect", http.RedirectHandler("http://b.example/200", http.StatusFound))
	mux.HandleFunc("/hang", func(_ http.ResponseWriter, r *http.Request) {
		arrived()
		<-r.Context().Done()
	})
	mux.HandleFunc("/abort", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	mux.HandleFunc("/upgrade", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Connection", "Upgrade")
		w.Header().Set("Upgrade", "echo")
		w.WriteHeader(http.StatusSwitchingProtocols)
		if conn, _, err := http.NewResponseController(w).Hijack(); assert.NoError(t, err) {
			assert.NoError(t, conn.Close())
		}
	})
	h := hops{plain: httptest.NewServer(mux), secure: httptest.NewUnstartedServer(mux)}
	h.secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	h.secure.StartTLS()
	t.Cleanup(h.plain.Close)
	t.Cleanup(h.secure.Close)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	h.closed = listener.Addr().String()
	require.NoError(t, listener.Close())
	return h
}

func (c clientCall) send(t *testing.T, measure func(http.RoundTripper) http.RoundTripper) {
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	if c.deadline > 0 {
		var stop context.CancelFunc
		ctx, stop = context.WithTimeoutCause(ctx, c.deadline, context.Canceled) // The cause must not mislead.
		defer stop()
	}
	h := startHops(t, func() {
		if c.cancel != nil {
			c.cancel(cancel)
		}
	})
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.url, nil)
	require.NoError(t, err)
	if c.edit != nil {
		c.edit(request)
	}

	target := h.plain.Listener.Addr().String()
	switch {
	case c.refused:
		target = h.closed
	case request.URL.Scheme == "https":
		target = h.secure.Listener.Addr().String()
	}
	transport := h.secure.Client().Transport.(*http.Transport).Clone() // It trusts example.com and ::1.
	defer transport.CloseIdleConnections()
	transport.ResponseHeaderTimeout = c.headerTimeout
	transport.DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, target)
	}
	response, err := (&http.Client{Transport: measure(transport), Timeout: c.timeout}).Do(request)
	if err != nil {
		return
	}
	if response.StatusCode == http.StatusSwitchingProtocols {
		assert.Implements(t, (*io.Writer)(nil), response.Body)
	}
	require.NoError(t, response.Body.Close())
}

// sendThroughBoth has both exporters watch the very same requests.
func (c clientCall) sendThroughBoth(t *testing.T) (prom, otel clientScrape) {
	promRegistry, otelRegistry := prometheus.NewPedanticRegistry(), prometheus.NewRegistry()
	gauges, err := otelqewa.New(otelqewa.WithSlowThreshold(time.Hour))
	require.NoError(t, err)
	exporter, err := otelprom.New(otelprom.WithRegisterer(otelRegistry), otelprom.WithoutScopeInfo(), otelprom.WithProducer(gauges.Producer()))
	require.NoError(t, err)
	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(exporter))
	defer func() { assert.NoError(t, provider.Shutdown(t.Context())) }()

	measure := promqewa.Transport(promRegistry, promqewa.WithSlowThreshold(time.Hour))
	c.send(t, func(next http.RoundTripper) http.RoundTripper {
		return measure(otelhttp.NewTransport(next, otelhttp.WithMeterProvider(gauges.Wrap(provider))))
	})
	return scrapeClient(t, promRegistry), scrapeClient(t, otelRegistry)
}

func withMethod(method string) func(*http.Request) {
	return func(r *http.Request) { r.Method = method }
}

func once(labels ...string) map[string]float64 {
	counts := map[string]float64{}
	for _, l := range labels {
		counts[l]++
	}
	return counts
}

func TestTransportExportsWhatOtelqewaDoesForOtelhttp(t *testing.T) {
	const a, brief = "http://a.example", 20 * time.Millisecond
	cancelWith := func(cause error) func(context.CancelCauseFunc) {
		return func(cancel context.CancelCauseFunc) { cancel(cause) }
	}
	upgrade := func(r *http.Request) { r.Header = http.Header{"Connection": {"Upgrade"}, "Upgrade": {"echo"}} }
	for name, test := range map[string]struct {
		clientCall
		want map[string]float64
	}{
		"success":               {clientCall{url: "http://user:secret@a.example:8080/200?secret"}, once("GET a.example 8080 2xx")},
		"redirect":              {clientCall{url: a + "/redirect"}, once("GET a.example 80 3xx", "GET b.example 80 2xx")},
		"404":                   {clientCall{url: a + "/404"}, once("GET a.example 80 4xx")},
		"499":                   {clientCall{url: a + "/499"}, once("GET a.example 80 4xx")},
		"503":                   {clientCall{url: a + "/503"}, once("GET a.example 80 5xx")},
		"799":                   {clientCall{url: a + "/799"}, once("GET a.example 80 5xx")},
		"upgrade":               {clientCall{url: a + "/upgrade", edit: upgrade}, once("GET a.example 80 1xx")},
		"unknown method":        {clientCall{url: a + "/200", edit: withMethod("PURGE")}, once("_OTHER a.example 80 2xx")},
		"lower-case method":     {clientCall{url: a + "/200", edit: withMethod("post")}, once("POST a.example 80 2xx")},
		"Client.Timeout":        {clientCall{url: a + "/hang", timeout: brief}, once("GET a.example 80 error")},
		"deadline":              {clientCall{url: a + "/hang", deadline: brief}, once("GET a.example 80 error")},
		"ResponseHeaderTimeout": {clientCall{url: a + "/hang", headerTimeout: brief}, once("GET a.example 80 error")},
		"refused":               {clientCall{url: a + "/200", refused: true}, once("GET a.example 80 error")},
		"broken off":            {clientCall{url: a + "/abort"}, once("GET a.example 80 error")},
		"wrong certificate":     {clientCall{url: "https://a.example/200"}, once("GET a.example 443 error")},
		"canceled":              {clientCall{url: a + "/hang", cancel: cancelWith(nil)}, once("GET a.example 80 canceled")},
		"canceled with a cause": {clientCall{url: a + "/hang", cancel: cancelWith(errors.New("hedged"))}, once("GET a.example 80 canceled")},
		"canceled in time":      {clientCall{url: a + "/hang", cancel: cancelWith(nil), timeout: time.Hour}, once("GET a.example 80 canceled")},
		"HTTPS":                 {clientCall{url: "https://example.com/200"}, once("GET example.com 443 2xx")},
		"default port, written": {clientCall{url: "https://example.com:443/200"}, once("GET example.com 443 2xx")},
		"IPv6":                  {clientCall{url: "https://[::1]/200"}, once("GET ::1 443 2xx")},
		"IPv6 with a port":      {clientCall{url: "http://[::1]:8080/200"}, once("GET ::1 8080 2xx")},
		"odd spelling":          {clientCall{url: "http://A.example.:081/200"}, once("GET A.example. 81 2xx")},
		"impossible port":       {clientCall{url: a + ":70000/200"}, once("GET a.example 2xx")},
		"unknown scheme":        {clientCall{url: "gopher://a.example/200"}, once("GET a.example error")},
	} {
		t.Run(name, func(t *testing.T) {
			prom, otel := test.sendThroughBoth(t)
			assert.Equal(t, test.want, prom.counts)
			assert.Equal(t, test.want, otel.counts)
			assert.ElementsMatch(t, otel.series, prom.series)
			assert.Positive(t, otel.seconds)
			assert.GreaterOrEqual(t, prom.seconds, max(otel.seconds, test.headerTimeout.Seconds()), "promqewa's is the outer transport")
		})
	}
}

// The comment of otelqewa.Gauges lists these.
func TestWhereTransportDiffersFromOtelhttp(t *testing.T) {
	for name, test := range map[string]struct {
		edit       func(*http.Request)
		prom, otel string
	}{
		"Host header":  {func(r *http.Request) { r.Host = "b.example:81" }, "GET a.example 80 2xx", "GET b.example 81 2xx"},
		"QUERY":        {withMethod("QUERY"), "QUERY a.example 80 2xx", "_OTHER a.example 80 2xx"},
		"empty method": {withMethod(""), "GET a.example 80 2xx", "_OTHER a.example 80 2xx"},
	} {
		t.Run(name, func(t *testing.T) {
			prom, otel := clientCall{url: "http://a.example/200", edit: test.edit}.sendThroughBoth(t)
			assert.Equal(t, once(test.prom), prom.counts)
			assert.Equal(t, once(test.otel), otel.counts)
		})
	}
}
