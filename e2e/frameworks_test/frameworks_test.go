// Package frameworks_test runs the recipes of docs/http.md with the real
// frameworks. Each has a file, with its recipe and a small service.
package frameworks_test

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

// labels has the route and status class of each case, with a space between them.
type labels struct{ parameter, group, notFound, failure, panic, left string }

// paths are what is asked for in each of the cases of labels.
type paths labels

var (
	restPaths = paths{"/users/7", "/admin/jobs/8", "/unknown/9", "/fail", "/panic", "/wait"}
	rpcPaths  = paths{"/shop.Users/Get", "/admin/shop.Jobs/Get", "/shop.Unknown/Get", "/shop.Users/Fail", "/shop.Users/Panic", "/shop.Users/Wait"}
	rpcLabels = labels{
		"/shop.Users/Get 2xx", "/admin/shop.Jobs/Get 2xx", " 4xx", "/shop.Users/Fail 5xx", "/shop.Users/Panic 5xx", "/shop.Users/Wait canceled",
	}
)

// restLabels takes a router's spelling of a parameter, and the class of a client that leaves.
func restLabels(id, left string) labels {
	return labels{"/users/" + id + " 2xx", "/admin/jobs/" + id + " 2xx", " 4xx", "/fail 5xx", "/panic 5xx", "/wait " + left}
}

var frameworks = map[string]struct {
	start  func(*service)
	method string
	paths  paths
	want   labels
}{
	"gin":           {startGin, "GET", restPaths, restLabels(":id", "canceled")},
	"echo v4":       {startEcho4, "GET", restPaths, restLabels(":id", "canceled")},
	"echo v5":       {startEcho5, "GET", restPaths, restLabels(":id", "canceled")},
	"chi":           {startChi, "GET", restPaths, restLabels("{id}", "canceled")},
	"gorilla":       {startGorilla, "GET", restPaths, restLabels("{id}", "canceled")},
	"grpc-gateway":  {startGateway, "GET", restPaths, restLabels("{id=*}", "canceled")},
	"fiber":         {startFiber, "GET", restPaths, restLabels(":id", "2xx")}, // It never learns that a client left.
	"connect-go v1": {startConnect, "POST", rpcPaths, rpcLabels},
	"connect-go v2": {startConnect2, "POST", rpcPaths, rpcLabels},
}

func TestRecipes(t *testing.T) {
	for name, framework := range frameworks {
		t.Run(name, func(t *testing.T) {
			s := newService(t)
			framework.start(s)
			paths, want, method := framework.paths, framework.want, framework.method

			for _, own := range []string{"/metrics", "/healthz"} {
				require.Equal(t, 200, s.call(http.MethodGet, own), own)
			}
			counts := map[string]float64{}
			for _, c := range []struct {
				path, labels string
				status       int // Zero if the client leaves.
			}{
				{paths.parameter, want.parameter, 200},
				{paths.group, want.group, 200},
				{paths.notFound, want.notFound, 404},
				{paths.failure, want.failure, 500},
				{paths.panic, want.panic, 500},
				{paths.left, want.left, 0},
				{paths.parameter, want.parameter, 200},
			} {
				require.Equal(t, c.status, s.call(method, c.path), c.path)
				counts[method+" "+c.labels]++
				s.awaitCounts(counts)
			}
			assert.Equal(t, map[string]float64{"": 0}, s.samples(inFlight))
		})
	}
}

const (
	routeCount = "http_server_request_duration_qewa_observations_total"
	routeSum   = "http_server_request_duration_qewa_observed_seconds_total"
	inFlight   = "http_server_qewa_requests_in_flight"
)

var (
	errFailed = errors.New("failed")
	silentLog = log.New(io.Discard, "", 0)
)

// service is a framework's server on loopback.
type service struct {
	t       *testing.T
	reg     *prometheus.Registry
	url     string
	client  *http.Client
	waiting chan struct{} // A handler says here that its client may leave,
	left    chan struct{} // and this is closed when it has.
}

func newService(t *testing.T) *service {
	client := &http.Client{Transport: &http.Transport{}}
	t.Cleanup(client.CloseIdleConnections)
	return &service{t: t, reg: prometheus.NewPedanticRegistry(), client: client, waiting: make(chan struct{}), left: make(chan struct{})}
}

// measured is the wrapping that docs/http.md shows.
func measured(reg prometheus.Registerer, router http.Handler) http.Handler {
	measure := promqewa.Middleware(reg, promqewa.WithSkip(func(r *http.Request) bool {
		return r.URL.Path == "/metrics" || r.URL.Path == "/healthz"
	}))
	return measure(router)
}

func (s *service) serve(router http.Handler) { s.start(measured(s.reg, router)) }

func (s *service) start(handler http.Handler) {
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog, server.Config.Protocols = silentLog, new(http.Protocols)
	server.Config.Protocols.SetHTTP1(true)
	server.Config.Protocols.SetUnencryptedHTTP2(true)
	server.Start()
	s.t.Cleanup(server.Close)
	s.url = server.URL
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	return listener
}

func (s *service) metrics() http.Handler { return promhttp.HandlerFor(s.reg, promhttp.HandlerOpts{}) }

// wait is the work of a handler whose client leaves.
func (s *service) wait(ctx context.Context) error {
	s.waiting <- struct{}{}
	<-ctx.Done()
	return ctx.Err()
}

// call returns the status, or zero if it left a handler that was waiting.
func (s *service) call(method, path string) int {
	ctx, leave := context.WithCancel(s.t.Context())
	defer leave()
	go func() {
		select {
		case <-s.waiting:
			leave()
		case <-ctx.Done():
		}
	}()
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, nil)
	require.NoError(s.t, err)
	request.Header.Set("Content-Type", "application/proto") // To Connect, no body is an empty message.
	response, err := s.client.Do(request)
	if errors.Is(err, context.Canceled) {
		close(s.left)
		return 0
	}
	require.NoError(s.t, err)
	_, err = io.Copy(io.Discard, response.Body)
	require.NoError(s.t, errors.Join(err, response.Body.Close()))
	return response.StatusCode
}

// awaitCounts waits, as a client can have its answer before it is recorded.
func (s *service) awaitCounts(want map[string]float64) {
	s.t.Helper()
	require.EventuallyWithT(s.t, func(t *assert.CollectT) { assert.Equal(t, want, s.samples(routeCount)) }, 20*time.Second, 2*time.Millisecond)
}

// samples returns one family's values by their label values.
func (s *service) samples(name string) map[string]float64 {
	families, err := s.reg.Gather()
	assert.NoError(s.t, err)
	samples := map[string]float64{}
	for _, family := range families {
		if family.GetName() != name {
			continue
		}
		for _, m := range family.GetMetric() {
			var values []string
			for _, pair := range m.GetLabel() {
				values = append(values, pair.GetValue())
			}
			samples[strings.Join(values, " ")] = m.GetCounter().GetValue() + m.GetGauge().GetValue()
		}
	}
	return samples
}

// recoverAsError is deferred where a framework has no recovery of its own.
func recoverAsError(err *error) {
	if recover() != nil {
		*err = errFailed
	}
}

func respondOK(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok") }

// addPlainRoutes serves the cases for a router of plain handlers.
func (s *service) addPlainRoutes(add func(pattern string, handler http.HandlerFunc)) {
	add("/metrics", s.metrics().ServeHTTP)
	add("/healthz", respondOK)
	add("/users/{id}", respondOK)
	add("/fail", func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "failed", http.StatusInternalServerError) })
	add("/panic", func(http.ResponseWriter, *http.Request) { panic(errFailed) })
	add("/wait", func(w http.ResponseWriter, r *http.Request) {
		http.Error(w, s.wait(r.Context()).Error(), http.StatusInternalServerError)
	})
}
