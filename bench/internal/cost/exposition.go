package cost

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/VictoriaMetrics/metrics"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"

	"github.com/qewa-go/qewa/internal/work"
)

// Accept headers. Exponential buckets do not appear in the text format.
const (
	textFormat     = "text/plain;version=0.0.4"
	protobufFormat = "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited"
)

// exposition is a metric's side that faces Prometheus.
type exposition struct {
	// scrape encodes everything, uncompressed, and returns the number of bytes.
	scrape func() int
	// exported returns the number of time series that a server would store.
	exported func() int
	// release frees what the library would otherwise keep for ever.
	release func()
}

func exposeCollector(c prometheus.Collector, format string) exposition {
	registry := prometheus.NewRegistry()
	registry.MustRegister(c)
	return exposeRegistry(registry, format)
}

func exposeRegistry(registry *prometheus.Registry, format string) exposition {
	handler := promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
	request.Header.Set("Accept", format)
	return exposition{
		scrape: func() int {
			w := newSink()
			if handler.ServeHTTP(w, request); w.status != http.StatusOK {
				panic(fmt.Sprintf("a scrape failed with status %d", w.status))
			}
			return w.written
		},
		exported: func() int {
			count := 0
			for _, f := range work.Must(registry.Gather()) {
				for _, m := range f.GetMetric() {
					count += timeSeries(m)
				}
			}
			return count
		},
		release: func() {},
	}
}

func timeSeries(m *dto.Metric) int {
	const sumAndCount, infiniteBucket = 2, 1
	switch {
	case m.Summary != nil:
		return len(m.GetSummary().GetQuantile()) + sumAndCount
	case len(m.GetHistogram().GetBucket()) > 0:
		return len(m.GetHistogram().GetBucket()) + infiniteBucket + sumAndCount
	default: // a native histogram too is one series
		return 1
	}
}

func exposeSet(set *metrics.Set) exposition {
	return exposition{
		scrape: func() int {
			w := newSink()
			set.WritePrometheus(w)
			return w.written
		},
		exported: func() int {
			var page bytes.Buffer
			set.WritePrometheus(&page)
			return bytes.Count(page.Bytes(), []byte("\n"))
		},
		release: set.UnregisterAllMetrics,
	}
}
