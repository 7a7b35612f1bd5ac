package prometheus_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	otelprom "go.opentelemetry.io/otel/exporters/prometheus"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/e2e/internal/process"
	"github.com/qewa-go/qewa/otelqewa"
	"github.com/qewa-go/qewa/promqewa"
)

const (
	callTimeout = 300 * time.Millisecond
	// callWindow is as long as a rate interval, as the default window is.
	callWindow = rateInterval

	stateWasFailing  = 2.75
	stateNewFailures = 5.5
)

// A caller is a process with a measured HTTP client.
type caller struct {
	client  http.Client
	targets []string
	calls   sync.WaitGroup
}

// startCallers returns a caller for each exporter. Whatever host they name, they
// reach one loopback server, on which /hang never answers.
func startCallers(t *testing.T) map[string]*caller {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/hang" {
			<-r.Context().Done()
		}
	}))
	t.Cleanup(server.Close)
	loopback := &http.Transport{DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, server.Listener.Addr().String())
	}}
	t.Cleanup(loopback.CloseIdleConnections)

	promRegistry, otelRegistry := prometheus.NewRegistry(), prometheus.NewRegistry()
	gauges, err := otelqewa.New(otelqewa.WithWindow(callWindow), otelqewa.WithQuietWindow(time.Hour))
	require.NoError(t, err)
	exporter, err := otelprom.New(otelprom.WithRegisterer(otelRegistry), otelprom.WithProducer(gauges.Producer()))
	require.NoError(t, err)
	provider := gauges.Wrap(sdkmetric.NewMeterProvider(sdkmetric.WithReader(exporter)))

	start := func(registry *prometheus.Registry, transport http.RoundTripper) *caller {
		// The dashboard's variables list only what serves requests.
		get(promqewa.Middleware(registry, promqewa.WithWindow(time.Hour))(http.NotFoundHandler()), "/")
		c := &caller{client: http.Client{Transport: transport}, targets: serveMetrics(t, registry, false)}
		t.Cleanup(c.calls.Wait)
		return c
	}
	return map[string]*caller{
		"promqewa": start(promRegistry, promqewa.Transport(promRegistry, promqewa.WithWindow(callWindow), promqewa.WithQuietWindow(time.Hour))(loopback)),
		"otelqewa": start(otelRegistry, otelhttp.NewTransport(loopback, otelhttp.WithMeterProvider(provider))),
	}
}

// send starts n calls at once. Only a call that is meant to hang has a timeout, so
// that a busy machine fails no other.
func (c *caller) send(t *testing.T, n int, host, path string) {
	for range n {
		c.calls.Go(func() {
			ctx := t.Context()
			if path == "/hang" {
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, callTimeout)
				defer cancel()
			}
			request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+host+path, nil)
			if !assert.NoError(t, err) {
				return
			}
			if response, err := c.client.Do(request); err == nil {
				assert.NoError(t, response.Body.Close())
			}
		})
	}
}

func TestAHungDependencyShows(t *testing.T) {
	process.RequirePrometheus(t)
	const well, half, hung, once = "[::1]:8080", "half.example:8080", `a"b.example:8080`, "once.example:8080"
	const timedOut = 0.9 * float64(callTimeout) / float64(time.Second)
	callers, jobs := startCallers(t), map[string][]string{}
	for job, c := range callers {
		jobs[job] = c.targets
	}
	// One Prometheus has the fleet rules. Each is named after what its lines are.
	servers := map[string]server{
		"fleet":            startPrometheus(t, scrapedSpeed, configFor(t, jobs, "fleet.yml"), "prometheus"),
		"highest instance": startPrometheus(t, scrapedSpeed, configFor(t, jobs), "prometheus"),
	}
	board := loadBoard(t, "http.json", scrapedSpeed, rateInterval)
	inEachView := func(t *testing.T, check func(c *assert.CollectT, p *page, basis string)) {
		eventually(t, func(c *assert.CollectT) {
			for basis, prom := range servers {
				for job := range jobs {
					check(c, board.open(t.Context(), c, prom, lastSeconds(), choices{"job": {job}}), basis)
				}
			}
		})
	}
	column := func(p *page, refID string) map[string]float64 { return p.column("Dependencies", refID, "shown_host") }
	inEachView(t, func(c *assert.CollectT, p *page, _ string) { assert.Empty(c, column(p, "state")) })

	start := time.Now()
	for _, c := range callers {
		c.send(t, 10, once, "/hang")
		c.calls.Wait()
		c.send(t, 10, once, "/")
		c.calls.Go(func() {
			for ; t.Context().Err() == nil; time.Sleep(100 * time.Millisecond) {
				c.send(t, 1, well, "/")
				c.send(t, 1, half, "/")
				c.send(t, 1, half, "/hang")
				c.send(t, 1, hung, "/hang")
			}
		})
	}

	t.Run("while it is called", func(t *testing.T) {
		inEachView(t, func(c *assert.CollectT, p *page, basis string) {
			assert.Subset(c, column(p, "state"), map[string]float64{well: stateOK, half: stateFailing, hung: stateFailing})
			shares := map[string]float64{half: 0.5, hung: 1}
			for host, share := range shares {
				assert.InDelta(c, share, column(p, "errors")[host], 0.1, host)
				assert.InDelta(c, share, p.column("Error share by host", "errors", "shown_host")[host], 0.1, host)
				assert.Greater(c, column(p, "p99")[host], timedOut, host)
			}
			assert.Less(c, column(p, "p50")[well], timedOut/2)

			bases := map[string]string{}
			for _, line := range p.latest(p.find("p$percentile by host", "hosts")) {
				if line.Metric["status_class"] == "error" && float64(line.Value) > timedOut {
					bases[string(line.Metric["shown_host"])] = string(line.Metric["basis"])
				}
			}
			assert.Subset(c, bases, map[string]string{half: basis, hung: basis})
		})
	})
	t.Run("from ten timeouts and ten quick calls until only the quiet window has them", func(t *testing.T) {
		inEachView(t, func(c *assert.CollectT, p *page, _ string) {
			require.Empty(c, instant(t.Context(), c, p.api, clientMetric+`_qewa_max_seconds{server_address="once.example"}`, p.span.End))
			require.Equal(c, stateWasFailing, column(p, "state")[once])
			assert.Greater(c, column(p, "p99")[once], timedOut)

			p.span.Start = start.Add(-scrapeInterval)
			var states []float64
			for _, line := range p.lines(p.find("Dependencies", "state")) {
				if line.Metric["shown_host"] == once {
					for _, point := range line.Values {
						states = append(states, float64(point.Value))
					}
				}
			}
			assert.Contains(c, states, stateNewFailures)
			// It is failing if a scrape fell between its timeouts.
			assert.Subset(c, []float64{stateNewFailures, stateFailing, stateWasFailing}, states)
		})
	})
}
