package promqewa_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

// takingItsPath returns a transport that takes as long as the path says, as in
// "/250ms". It times out at a minute.
func takingItsPath(t *testing.T, c *clock) roundTripFunc {
	return func(r *http.Request) (*http.Response, error) {
		duration, err := time.ParseDuration(r.URL.Path[1:])
		require.NoError(t, err)
		if c.advance(duration); duration >= time.Minute {
			return nil, context.DeadlineExceeded
		}
		return answering(http.StatusOK)(r)
	}
}

func TestTransportExportsTheDocumentedSeries(t *testing.T) {
	var c clock
	reg := prometheus.NewPedanticRegistry()
	transport := promqewa.Transport(reg, promqewa.WithNow(c.now), promqewa.WithSlowThreshold(time.Second))(takingItsPath(t, &c))
	require.Error(t, errorOf(transport.RoundTrip, getRequest(t.Context(), t, backendURL+"1m")))
	mustGet(t, transport, "https://user:secret@backend.example/250ms?secret#secret")

	assert.Equal(t, map[string]samples{
		clientQuantile: {
			"GET|50|backend.example|443|2xx": 0.25, "GET|90|backend.example|443|2xx": 0.25, "GET|99|backend.example|443|2xx": 0.25,
			"GET|50|backend.example|443|error": 60, "GET|90|backend.example|443|error": 60, "GET|99|backend.example|443|error": 60,
		},
		clientPeak:  {"GET|99|backend.example|443|2xx": 0.25, "GET|99|backend.example|443|error": 60},
		clientMax:   {backend + "2xx": 0.25, backend + "error": 60},
		clientCount: {backend + "2xx": 1, backend + "error": 1},
		clientSum:   {backend + "2xx": 0.25, backend + "error": 60},
		clientSlow:  {backend + "2xx": 0, backend + "error": 1},
	}, gather(t, reg))
	problems, err := testutil.GatherAndLint(reg)
	require.NoError(t, err)
	assert.Empty(t, problems)
}

func TestTransportWindowsExpiryAndCap(t *testing.T) {
	var c clock
	reg := prometheus.NewPedanticRegistry()
	transport := promqewa.Transport(reg, promqewa.WithNow(c.now), promqewa.WithQuantiles(0.75), promqewa.WithMaxSeries(1),
		promqewa.WithWindow(10*time.Second), promqewa.WithQuietWindow(time.Hour), promqewa.WithIdleExpiry(3*time.Hour))(takingItsPath(t, &c))
	for _, url := range []string{backendURL, "http://b.example/", "http://c.example/"} {
		mustGet(t, transport, url+"1s")
	}
	got := gather(t, reg)
	assert.Equal(t, samples{backend + "2xx": 1, "_OVERFLOW|_OVERFLOW|_OVERFLOW|_OVERFLOW": 2}, got[clientCount])
	assert.Equal(t, samples{"": 2}, got[clientOverflow])
	assert.Contains(t, got, clientMax)

	c.advance(20 * time.Second)
	got = gather(t, reg)
	assert.NotContains(t, got, clientMax, "after the window")
	assert.Equal(t, 1.0, got[clientQuantile]["GET|75|backend.example|443|2xx"])

	c.advance(2 * time.Hour)
	got = gather(t, reg)
	assert.NotContains(t, got, clientQuantile, "after the quiet window")
	assert.Contains(t, got[clientCount], backend+"2xx")

	c.advance(2 * time.Hour)
	assert.NotContains(t, gather(t, reg)[clientCount], backend+"2xx", "after the expiry")
}

func TestTransportSendsSkippedRequestsAndDoesNotCountThem(t *testing.T) {
	var c clock
	reg := prometheus.NewPedanticRegistry()
	skip := promqewa.WithSkip(func(r *http.Request) bool { return r.URL.Path == "/2s" })
	transport := promqewa.Transport(reg, promqewa.WithNow(c.now), skip)(takingItsPath(t, &c))
	mustGet(t, transport, backendURL+"1s")
	mustGet(t, transport, backendURL+"2s")
	assert.EqualValues(t, 3*time.Second, c.elapsed.Load())
	assert.Equal(t, samples{backend + "2xx": 1}, gather(t, reg)[clientSum])
}

func TestTransportNamesTheSlowestRequestAndSeldomAsks(t *testing.T) {
	var c clock
	var asked []string
	reg := prometheus.NewPedanticRegistry()
	transport := promqewa.Transport(reg, promqewa.WithNow(c.now), promqewa.WithExemplarFromContext(func(ctx context.Context) prometheus.Labels {
		asked = append(asked, idOf(ctx)["id"])
		return idOf(ctx)
	}))(takingItsPath(t, &c))
	send := func(duration string) error {
		return errorOf(transport.RoundTrip, getRequest(context.WithValue(t.Context(), requestID{}, duration), t, backendURL+duration))
	}

	require.Error(t, send("1m"))
	require.NoError(t, send("2ms"))
	require.NoError(t, send("1s"))
	for range 1000 {
		require.NoError(t, send("1ms"))
	}
	assert.Equal(t, []string{"1m", "2ms", "1s"}, asked)
	lines := exemplarLines(t, reg)
	require.Len(t, lines, 2)
	assert.Regexp(t, `^`+clientSum+`.*"2xx"} \S+ # {id="1s"} 1.0 `, lines[0])
	assert.Regexp(t, `^`+clientSum+`.*"error"} \S+ # {id="1m"} 60.0 `, lines[1])
}

func TestApplicationReadsTheTransportsTrackers(t *testing.T) {
	var c clock
	metrics, err := promqewa.NewClientMetrics(nil, promqewa.WithNow(c.now))
	require.NoError(t, err)
	reader := metrics.Host("PURGE", "backend.example", "443", "2xx")
	_, isKnown := reader.Quantile(0.99)
	assert.False(t, isKnown)

	r := getRequest(t.Context(), t, backendURL+"250ms")
	r.Method = "PURGE"
	require.NoError(t, errorOf(metrics.Wrap(takingItsPath(t, &c)).RoundTrip, r))
	p99, _ := reader.Quantile(0.99)
	assert.Equal(t, 0.25, p99)
}

func TestBadTransportOptionsAreNamed(t *testing.T) {
	for want, option := range map[string]promqewa.Option{
		"transport option WithRoute is for servers only": promqewa.WithRoute(func(*http.Request) string { return "" }),
		"transport option WithQuantiles[0] is 99":        promqewa.WithQuantiles(99),
		"transport option WithQuietWindow is 1s":         promqewa.WithQuietWindow(time.Second),
		"transport options[0] is nil":                    nil,
	} {
		reg := prometheus.NewPedanticRegistry()
		assert.Contains(t, panicText(func() { promqewa.Transport(reg, option) }), want)
		_, err := promqewa.NewClientMetrics(reg, promqewa.WithWindow(time.Hour))
		assert.NoError(t, err, "the failure left nothing registered")
	}
}

func TestTransportsShareARegistryWithEachOtherAndAServer(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	serveRoot(promqewa.Middleware(reg, promqewa.WithQuantiles(0.5))(http.HandlerFunc(respondOK)))
	for range 2 {
		mustGet(t, promqewa.Transport(reg)(answering(http.StatusOK)), backendURL)
	}
	got := gather(t, reg)
	assert.Equal(t, samples{backend + "2xx": 2}, got[clientCount])
	assert.Len(t, got[clientQuantile], 3)
	assert.Equal(t, samples{"GET||2xx": 1}, got[routeCount])
	assert.Len(t, got[routeQuantile], 1)

	_, err := promqewa.NewClientMetrics(reg, promqewa.WithQuantiles(0.5))
	assert.ErrorContains(t, err, "the HTTP client metrics with a different WithQuantiles")
}

func TestTransportThatIsWrappedTwice(t *testing.T) {
	reg, other := prometheus.NewPedanticRegistry(), prometheus.NewPedanticRegistry()
	inner := promqewa.Transport(reg)(answering(http.StatusOK))
	counted := func(transport http.RoundTripper) float64 {
		before := gather(t, reg)[clientCount].total()
		mustGet(t, transport, backendURL)
		return gather(t, reg)[clientCount].total() - before
	}
	assert.Equal(t, 1.0, counted(promqewa.Transport(reg)(promqewa.Transport(reg)(inner))), "directly")
	assert.Equal(t, 1.0, counted(promqewa.Transport(reg, promqewa.WithSkip(func(*http.Request) bool { return true }))(inner)), "skipped by the outer one")
	assert.Equal(t, 2.0, counted(promqewa.Transport(reg)(roundTripFunc(inner.RoundTrip))), "with a layer between")
	assert.Equal(t, 1.0, counted(promqewa.Transport(other)(inner)), "for another registry")
	assert.Equal(t, 1.0, gather(t, other)[clientCount].total())
}

func TestNilTransportIsTheDefaultAndCanBecomePartOfIt(t *testing.T) {
	original := http.DefaultTransport
	t.Cleanup(func() { http.DefaultTransport = original })
	reg := prometheus.NewPedanticRegistry()

	http.DefaultTransport = answering(http.StatusNotFound)
	measured := promqewa.Transport(reg)(nil)
	http.DefaultTransport = promhttp.RoundTripperFunc(measured.RoundTrip)
	mustGet(t, http.DefaultTransport, backendURL)
	assert.Equal(t, samples{backend + "4xx": 1}, gather(t, reg)[clientCount])
}

// httputil.ReverseProxy passes on the Host header of its own client.
func TestTransportGoesByTheURLAndNotTheHostHeader(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	r := getRequest(t.Context(), t, backendURL)
	r.Host = "chosen.example:81"
	require.NoError(t, errorOf(promqewa.Transport(reg)(answering(http.StatusOK)).RoundTrip, r))
	assert.Equal(t, samples{backend + "2xx": 1}, gather(t, reg)[clientCount])
}

func TestAMillionHosts(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	transport := promqewa.Transport(reg)(answering(http.StatusOK))
	r := getRequest(t.Context(), t, backendURL)
	sent := flood(t, func(_ int, unique string) {
		r.URL.Host = unique + ".example"
		require.NoError(t, errorOf(transport.RoundTrip, r))
	})
	counts := gather(t, reg)[clientCount]
	assert.Len(t, counts, 2001)
	assert.Equal(t, sent, counts.total())
}

func TestTransportKeepsNothingOfALargeRequest(t *testing.T) {
	reg := prometheus.NewPedanticRegistry()
	transport := promqewa.Transport(reg)(answering(http.StatusOK))
	before := liveHeap()
	for _, letter := range []string{"a", "b", "c", "d"} {
		large := strings.Repeat(letter, 1<<20)
		mustGet(t, transport, "http://"+letter+".example:8080/"+large)
		mustGet(t, transport, "http://"+large+".example/")
	}
	assert.Less(t, liveHeap()-before, int64(256<<10))
	counts := gather(t, reg)[clientCount]
	assert.Len(t, counts, 8)
	assert.Contains(t, counts, "GET|"+strings.Repeat("a", 256)+"|80|2xx")
}
