package otelqewa_test

import (
	"context"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/otelqewa"
)

// largestPart leaves room for the rest of a request under the server's limit.
const largestPart = http.DefaultMaxHeaderBytes - 1000

// requestParts are what a client chooses. Only one of them is large at a time.
type requestParts struct{ method, host, path, header string }

var largeParts = map[string]func(padding string) requestParts{
	"method": func(padding string) requestParts { return requestParts{method: padding} },
	"host":   func(padding string) requestParts { return requestParts{host: padding} },
	"path":   func(padding string) requestParts { return requestParts{path: padding} },
	"header": func(padding string) requestParts { return requestParts{header: padding} },
}

// setUps are the same provider without the gauges, and with them in every way.
var setUps = []contestant{
	{"sdk", nil, false},
	{"wrap", &viaWrap, false},
	{"wrap replacing", &viaWrap, true},
	{"option", &viaOption, false},
	{"option replacing", &viaOption, true},
}

// exchange is a loopback server and its client, both measured by otelhttp.
type exchange struct {
	server    *httptest.Server
	transport http.RoundTripper
	finished  chan struct{}
	sent      int
}

func newExchange(t testing.TB, c contestant, reader sdkmetric.Reader) *exchange {
	var p metric.MeterProvider
	if c.via == nil {
		p = sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))
	} else {
		p = c.via.provider(t, newGauges(t, otelqewa.WithReplace(c.replace)), sdkmetric.WithReader(reader))
	}
	handler := otelhttp.NewHandler(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		labeler, _ := otelhttp.LabelerFromContext(r.Context())
		tenant, _, _ := strings.Cut(r.Header.Get("Tenant"), ";")
		labeler.Add(attribute.String("tenant", tenant))
	}), "", otelhttp.WithMeterProvider(p))

	e := &exchange{finished: make(chan struct{}, 1)}
	e.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		handler.ServeHTTP(w, r)
		e.finished <- struct{}{}
	}))
	t.Cleanup(e.server.Close)
	dialServer := func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, e.server.Listener.Addr().String())
	}
	e.transport = otelhttp.NewTransport(&http.Transport{DialContext: dialServer, DisableKeepAlives: true}, otelhttp.WithMeterProvider(p))
	return e
}

// send gives each request a host and a tenant of its own, and so a new attribute set.
func (e *exchange) send(t testing.TB, parts requestParts) {
	e.sent++
	id := strconv.Itoa(e.sent)
	r, err := http.NewRequestWithContext(background, http.MethodGet+parts.method, "http://h"+id+parts.host+".test/"+parts.path, nil)
	require.NoError(t, err)
	r.Header.Set("Tenant", id+";"+parts.header)
	response, err := e.transport.RoundTrip(r)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	require.Equal(t, http.StatusOK, response.StatusCode)
	<-e.finished
}

// leastAllocated returns the bytes of the cheapest run, which is one that found its pools full.
func leastAllocated(runs int, run func()) int64 {
	least := int64(math.MaxInt64)
	for range runs {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		run()
		runtime.ReadMemStats(&after)
		least = min(least, int64(after.TotalAlloc-before.TotalAlloc))
	}
	return least
}

// costOfRequests returns the bytes that one request allocates, and that ten leave
// alive after a collection.
func costOfRequests(t *testing.T, c contestant, reader sdkmetric.Reader, parts requestParts) (allocated, kept int64) {
	const requests = 10
	before := liveHeap()
	e := newExchange(t, c, reader)
	allocated = leastAllocated(requests, func() { e.send(t, parts) })
	e.server.Close()
	if got := collect(t, reader); c.via != nil {
		require.EqualValues(t, requests, got.of(serverDuration+".qewa.observations").sum())
		require.EqualValues(t, requests, got.of("http.client.request.duration.qewa.observations").sum())
	}
	letSDKForget(t, reader)
	kept = liveHeap() - before
	runtime.KeepAlive(e)
	return allocated, kept
}

func assertCostsWhatTheSDKDoes(t *testing.T, newReader func() sdkmetric.Reader, part string, size int) {
	if raceEnabled {
		t.Skip("the race detector changes allocations and the heap")
	}
	parts := largeParts[part](strings.Repeat("x", size))
	sdkAllocated, sdkKept := costOfRequests(t, setUps[0], newReader(), parts)
	for _, c := range setUps[1:] {
		allocated, kept := costOfRequests(t, c, newReader(), parts)
		t.Logf("%s: %+d bytes allocated, %+d kept", c.name, allocated-sdkAllocated, kept-sdkKept)
		assert.Less(t, allocated-sdkAllocated, int64(24<<10), "%s allocates", c.name)
		// The last connection's goroutines may not have ended yet.
		assert.Less(t, kept-sdkKept, int64(512<<10+3*size), "%s keeps", c.name)
	}
}

// With deltas the SDK frees its attributes, so any memory that remains is this package's.
func TestLargeRequestsCostNoMoreWithTheGauges(t *testing.T) {
	for part := range largeParts {
		for _, size := range []int{1000, largestPart / 10, largestPart} {
			t.Run(fmt.Sprint(part, "/", size), func(t *testing.T) { assertCostsWhatTheSDKDoes(t, newDeltaReader, part, size) })
		}
	}
}

// A cumulative histogram keeps each request line alive by itself, and Option's
// reservoirs live as long as it does.
func TestLargeRequestsCostNoMoreBesideACumulativeHistogram(t *testing.T) {
	assertCostsWhatTheSDKDoes(t, func() sdkmetric.Reader { return sdkmetric.NewManualReader() }, "path", largestPart)
}

// largeAttributes reach the labels, as instrumentation other than otelhttp may let them.
var largeAttributes = []struct {
	name, histogram string
	with            func(padding string) metric.MeasurementOption
}{
	{"route", serverDuration, func(padding string) metric.MeasurementOption { return with("http.route", padding) }},
	{"method", serverDuration, func(padding string) metric.MeasurementOption { return with("http.request.method", padding) }},
	{"rpc.method", "rpc.server.call.duration", func(padding string) metric.MeasurementOption { return with("rpc.method", padding) }},
	{"key", "work", func(padding string) metric.MeasurementOption { return with(padding, "v") }},
	{"reserved key", "work", func(padding string) metric.MeasurementOption { return with("__"+padding, "v") }},
}

func newReplacedHistogram(t testing.TB, name string) metric.Float64Histogram {
	p, _ := viaWrap.manual(t, newGauges(t, otelqewa.WithReplace(true)))
	return histogram(t, p, name, "s")
}

func TestLargeAttributesAreNeverCopiedWhole(t *testing.T) {
	for _, large := range largeAttributes {
		h, option := newReplacedHistogram(t, large.histogram), large.with(strings.Repeat("x.\xff", largestPart/3))
		assert.Less(t, leastAllocated(3, func() { h.Record(background, 1, option) }), int64(8<<10), large.name)
	}
}

func BenchmarkLargeRequest(b *testing.B) {
	for _, part := range []string{"method", "host", "path", "header"} {
		for _, size := range []int{largestPart / 10, largestPart} {
			for _, c := range setUps {
				b.Run(fmt.Sprint(part, "/", size, "/", c.name), func(b *testing.B) {
					reader, parts := newDeltaReader(), largeParts[part](strings.Repeat("x", size))
					e := newExchange(b, c, reader)
					b.ReportAllocs()
					for b.Loop() {
						if e.send(b, parts); e.sent%100 == 0 {
							collectMetrics(b, reader) // or the SDK would keep every request
						}
					}
				})
			}
		}
	}
}

// BenchmarkLargeAttributes measures this package's cost alone. In
// BenchmarkLargeRequest it is too small a share to see.
func BenchmarkLargeAttributes(b *testing.B) {
	run := func(name, histogram string, option metric.MeasurementOption) {
		b.Run(name, func(b *testing.B) {
			h := newReplacedHistogram(b, histogram)
			b.ReportAllocs()
			for b.Loop() {
				h.Record(background, 1, option)
			}
		})
	}
	for _, large := range largeAttributes {
		for _, size := range []int{largestPart / 10, largestPart} {
			run(fmt.Sprint(large.name, "/", size), large.histogram, large.with(strings.Repeat("x.", size/2)))
		}
	}
	for _, keys := range []int{100, 1000} {
		var pairs []string
		for i := range keys {
			pairs = append(pairs, fmt.Sprint("rpc.", i, ".status_code"), "0")
		}
		run(fmt.Sprint("status keys/", keys), "rpc.server.call.duration", with(pairs...))
	}
}
