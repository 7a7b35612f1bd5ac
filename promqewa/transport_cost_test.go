package promqewa_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/assert"

	"github.com/qewa-go/qewa/promqewa"
)

func instrumentedTransports() map[string]http.RoundTripper {
	bare := answering(http.StatusOK)
	durations := prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "duration_seconds"}, []string{"code", "method"})
	return map[string]http.RoundTripper{
		"bare":     bare,
		"qewa":     promqewa.Transport(prometheus.NewRegistry())(bare),
		"promhttp": promhttp.InstrumentRoundTripperDuration(durations, bare),
	}
}

func TestTransportAllocatesNothing(t *testing.T) {
	for _, url := range []string{backendURL, "http://[::1]:8080/"} {
		r := getRequest(t.Context(), t, url)
		allocations := map[string]float64{}
		for name, transport := range instrumentedTransports() {
			allocations[name] = testing.AllocsPerRun(100, func() { _ = errorOf(transport.RoundTrip, r) })
		}
		assert.Zero(t, allocations["qewa"], "%s, where promhttp has %v", url, allocations["promhttp"])
	}
}

func TestTransportsAllocationsDoNotGrowWithARequest(t *testing.T) {
	transport := instrumentedTransports()["qewa"]
	r := getRequest(t.Context(), t, "http://"+strings.Repeat("x", 1<<20)+":"+strings.Repeat("1", 1<<20))
	r.Method = strings.Repeat("x", 1<<20)
	assert.LessOrEqual(t, bytesPerRun(t, func() { _ = errorOf(transport.RoundTrip, r) }), 1024.0)
}

func BenchmarkTransport(b *testing.B) {
	for _, name := range []string{"bare", "qewa", "promhttp"} {
		b.Run(name, func(b *testing.B) {
			transport, r := instrumentedTransports()[name], getRequest(b.Context(), b, backendURL)
			b.ReportAllocs()
			for b.Loop() {
				_ = errorOf(transport.RoundTrip, r)
			}
		})
	}
}
