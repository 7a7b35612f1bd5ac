package prometheus_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/e2e/internal/process"
	"github.com/qewa-go/qewa/promqewa"
)

// A service is a handler behind the middleware, with a client of its own.
type service struct {
	handler http.Handler
	metrics *httptest.Server
	addr    string // of its metrics
	clients sync.WaitGroup
}

// startService measures a handler, which may block until its request's context
// ends with the test.
func startService(t *testing.T, handler http.Handler, options ...promqewa.Option) *service {
	t.Helper()
	registry := prometheus.NewRegistry()
	options = append([]promqewa.Option{promqewa.WithWindow(window)}, options...)
	s := &service{handler: promqewa.Middleware(registry, options...)(handler)}
	s.metrics = httptest.NewServer(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	t.Cleanup(s.metrics.Close)
	t.Cleanup(s.clients.Wait)
	s.addr = s.metrics.Listener.Addr().String()
	return s
}

// send starts n requests at once.
func (s *service) send(t *testing.T, n int, path string) {
	for range n {
		s.clients.Go(func() {
			s.handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil))
		})
	}
}

// keepSending makes requests until the test ends.
func (s *service) keepSending(t *testing.T, every time.Duration, path string) {
	s.clients.Go(func() {
		for t.Context().Err() == nil {
			s.send(t, 1, path)
			time.Sleep(every)
		}
	})
}

// The troubles here move no latency. Prometheus has the alerts, but not the fleet rules.
func TestOutagesAndOmissionsShow(t *testing.T) {
	process.RequirePrometheus(t)
	mux := http.NewServeMux()
	mux.HandleFunc("/ok", func(http.ResponseWriter, *http.Request) { time.Sleep(time.Millisecond) })
	mux.HandleFunc("/fail", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) })
	mux.HandleFunc("/hang", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	mux.HandleFunc("/stream", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = io.WriteString(w, "data: hello\n\n")
		assert.NoError(t, http.NewResponseController(w).Flush())
		<-r.Context().Done()
	})
	hung, streams, burst := startService(t, mux), startService(t, mux), startService(t, mux)
	unrouted := startService(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	hung.send(t, 100, "/hang")
	hung.keepSending(t, scrapedSpeed.of(10*time.Second), "/ok") // a health check
	streams.send(t, 100, "/stream")
	burst.keepSending(t, 50*time.Millisecond, "/ok")
	burst.keepSending(t, 2*time.Millisecond, "/a-scanner-looks-here")
	unrouted.keepSending(t, 50*time.Millisecond, "/ok")

	config := configFor(t, map[string][]string{
		"hung": {hung.addr}, "streams": {streams.addr}, "burst": {burst.addr}, "unrouted": {unrouted.addr},
	}, "rules.yml")
	prom := startPrometheus(t, scrapedSpeed, config, "prometheus")
	b := loadBoard(t, "http.json", scrapedSpeed, rateInterval)
	open := func(c *assert.CollectT, job string) *page {
		return b.open(t.Context(), c, prom, lastSeconds(), choices{"job": {job}, "each_percentile": {"99"}})
	}

	t.Run("hung handlers raise the alert, and streams do not", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			assert.Equal(c, map[string][]string{pileUpAlert: {"hung"}}, prom.firing(t.Context(), c, "job"))
			assert.InDelta(c, 100, open(c, "hung").value("Requests in flight", "instances"), 2)
			assert.InDelta(c, 100, open(c, "hung").value("Instances", "in flight"), 2)
			p := b.open(t.Context(), c, prom, lastSeconds(), choices{"job": {"streams"}})
			assert.Zero(c, p.value("Requests in flight", "instances"))
		})
		assert.Empty(t, instant(t.Context(), t, prom, `ALERTS{job="streams"}`, time.Now()))
	})
	t.Run("the notices name what is missing", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			assert.Equal(c, map[string][]string{"fleet": {"burst", "hung", "unrouted"}, "routes": {"unrouted"}}, open(c, allValues).notices())
		})
	})
	t.Run("the panels work without the fleet rules", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) {
			p := open(c, "burst")
			highest := p.value(boundsPanel, "highest")
			assert.GreaterOrEqual(c, highest, 0.001)
			for _, title := range []string{"Services", "Routes"} {
				assert.GreaterOrEqual(c, p.value(title, "p99"), 0.001, title)
			}
			for title, refID := range map[string]string{boundsPanel: "fleet", "p$percentile by route": "routes"} {
				lines := p.latest(p.find(title, refID))
				require.Len(c, lines, 1, title)
				assert.EqualValues(c, "highest instance", lines[0].Metric["basis"], title)
			}
		})
	})
	t.Run("a first burst of errors shows", func(t *testing.T) {
		eventually(t, func(c *assert.CollectT) { assert.Zero(c, open(c, "burst").value("Services", "errors")) })
		burst.send(t, 500, "/fail")
		eventually(t, func(c *assert.CollectT) {
			p := open(c, "burst")
			errors := p.value("Services", "errors") * p.value("Services", "rate") * rateInterval.Seconds()
			assert.InEpsilon(c, 500, errors, 0.2)
		})
	})
}
