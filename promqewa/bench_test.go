package promqewa_test

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/qewa-go/qewa/promqewa"
)

var labelNames = []string{"route", "method", "code"}

// labelValues differ in the first value, so any leading part is distinct too.
func labelValues(i int) []string {
	return []string{"/api/items/" + strconv.Itoa(i), []string{"GET", "POST"}[i%2], []string{"200", "404", "500"}[i%3]}
}

// nullWriter has the optional interfaces of net/http's HTTP/1.1 writer.
type nullWriter struct{ header http.Header }

func (w *nullWriter) Header() http.Header               { return w.header }
func (*nullWriter) WriteHeader(int)                     {}
func (*nullWriter) Write(p []byte) (int, error)         { return len(p), nil }
func (*nullWriter) Flush()                              {}
func (*nullWriter) CloseNotify() <-chan bool            { return nil }
func (*nullWriter) ReadFrom(r io.Reader) (int64, error) { return io.Copy(io.Discard, r) }
func (*nullWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return nil, nil, http.ErrNotSupported
}

type instrumentation struct {
	name string
	wrap layer
}

func instrumentations() []instrumentation {
	names := []string{"code", "method"}
	durations := prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "duration_seconds"}, names)
	requests := prometheus.NewCounterVec(prometheus.CounterOpts{Name: "requests_total"}, names)
	return []instrumentation{
		{"bare", unmeasured},
		{"qewa", promqewa.Middleware(prometheus.NewRegistry())},
		{"promhttp", func(next http.Handler) http.Handler {
			return promhttp.InstrumentHandlerDuration(durations, promhttp.InstrumentHandlerCounter(requests, next))
		}},
	}
}

func oneRequest(wrap layer) func() {
	handler := wrap(muxWith(respondOK, "GET /users/{id}"))
	w, r := &nullWriter{http.Header{}}, httptest.NewRequest(http.MethodGet, "/users/1", nil)
	return func() { handler.ServeHTTP(w, r) }
}

func BenchmarkMiddleware(b *testing.B) {
	for _, c := range instrumentations() {
		b.Run(c.name, func(b *testing.B) {
			request := oneRequest(c.wrap)
			b.ReportAllocs()
			for b.Loop() {
				request()
			}
		})
	}
}

func BenchmarkLookup(b *testing.B) {
	values := labelValues(1)
	b.Run("qewa", func(b *testing.B) {
		vec := promqewa.NewVec(promqewa.Opts{Name: "job_seconds"}, labelNames)
		b.ReportAllocs()
		for b.Loop() {
			vec.WithLabelValues(values...)
		}
	})
	b.Run("histogram", func(b *testing.B) {
		vec := prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "job_seconds"}, labelNames)
		b.ReportAllocs()
		for b.Loop() {
			vec.WithLabelValues(values...)
		}
	})
}

// filled returns a registry with n label sets, none of which goes idle.
func filled(kind string, n int) *prometheus.Registry {
	if kind == "qewa-replayed" {
		return replayed(n)
	}
	reg := prometheus.NewRegistry()
	var vec prometheus.ObserverVec
	if kind == "histogram" {
		vec = prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "job_seconds"}, labelNames)
		reg.MustRegister(vec)
	} else {
		ours := promqewa.NewVec(promqewa.Opts{Name: "job_seconds", MaxSeries: n, Window: time.Hour, Summary: kind == "qewa-summary"}, labelNames)
		reg.MustRegister(ours)
		vec = ours.ObserverVec()
	}
	random := rand.New(rand.NewPCG(5, 6))
	for i := range n {
		series := vec.WithLabelValues(labelValues(i)...)
		for range 20 {
			series.Observe(0.05 * math.Exp(random.NormFloat64()))
		}
	}
	return reg
}

// replay sends samples that were built beforehand. It is the least that a
// registry can take for them, whatever the collector.
type replay []prometheus.Metric

func (r replay) Describe(ch chan<- *prometheus.Desc) { prometheus.DescribeByCollect(r, ch) }

func (r replay) Collect(ch chan<- prometheus.Metric) {
	for _, m := range r {
		ch <- m
	}
}

func replayed(n int) *prometheus.Registry {
	collected := make(chan prometheus.Metric, 7*n)
	filled("qewa", n).Collect(collected)
	samples := make(replay, len(collected))
	for i := range samples {
		samples[i] = <-collected
	}
	reg := prometheus.NewRegistry()
	reg.MustRegister(samples)
	return reg
}

func benchmarkScrapes(b *testing.B, scraper func(*prometheus.Registry) func() error) {
	for _, n := range []int{1000, 10_000} {
		for _, kind := range []string{"qewa", "qewa-summary", "qewa-replayed", "histogram"} {
			b.Run(fmt.Sprintf("%d/%s", n, kind), func(b *testing.B) {
				scrape := scraper(filled(kind, n))
				b.ReportAllocs()
				for b.Loop() {
					if err := scrape(); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/labelset")
			})
		}
	}
}

func BenchmarkGather(b *testing.B) {
	benchmarkScrapes(b, func(reg *prometheus.Registry) func() error {
		return func() error {
			_, err := reg.Gather()
			return err
		}
	})
}

func BenchmarkScrapeAsText(b *testing.B) { benchmarkHandler(b, "identity") }

// Prometheus asks for gzip unless it is told not to.
func BenchmarkScrapeAsGzippedText(b *testing.B) { benchmarkHandler(b, "gzip") }

func benchmarkHandler(b *testing.B, encoding string) {
	benchmarkScrapes(b, func(reg *prometheus.Registry) func() error {
		handler := promhttp.HandlerFor(reg, promhttp.HandlerOpts{ErrorHandling: promhttp.PanicOnError})
		request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
		request.Header.Set("Accept-Encoding", encoding)
		return func() error {
			handler.ServeHTTP(&nullWriter{http.Header{}}, request)
			return nil
		}
	})
}
