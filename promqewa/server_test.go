package promqewa_test

import (
	"context"
	"io"
	"log"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/require"

	"github.com/qewa-go/qewa/promqewa"
)

// The series of the middleware.
const (
	routeQuantile   = "http_server_request_duration_qewa_seconds"
	routeCount      = "http_server_request_duration_qewa_observations_total"
	routeSum        = "http_server_request_duration_qewa_observed_seconds_total"
	routeSlow       = "http_server_request_duration_qewa_slow_total"
	routeOverflow   = "http_server_request_duration_qewa_overflow_total"
	overallQuantile = "http_server_request_duration_overall_qewa_seconds"
	overallCount    = "http_server_request_duration_overall_qewa_observations_total"
	overallSum      = "http_server_request_duration_overall_qewa_observed_seconds_total"
	overallSlow     = "http_server_request_duration_overall_qewa_slow_total"
	inFlight        = "http_server_qewa_requests_in_flight"
)

// orZero returns s with a zero for each status class that it lacks.
func orZero(s samples) samples {
	all := samples{"1xx": 0, "2xx": 0, "3xx": 0, "4xx": 0, "5xx": 0, "canceled": 0}
	maps.Copy(all, s)
	return all
}

type protocol string

const (
	http1 protocol = "HTTP/1.1"
	http2 protocol = "HTTP/2.0"
)

func onBothProtocols(t *testing.T, test func(*testing.T, protocol)) {
	t.Helper()
	for _, p := range []protocol{http1, http2} {
		t.Run(string(p), func(t *testing.T) { test(t, p) })
	}
}

// server is a real server on loopback.
type server struct {
	*httptest.Server
	t *testing.T
	// finished gets what each request panicked with, or nil, once every layer has
	// returned. A client can have its answer before the request is recorded.
	finished chan any
}

// connKey finds a request's net.Conn in its context.
type connKey struct{}

func startServer(t *testing.T, p protocol, handler http.Handler, configure ...func(*http.Server)) *server {
	t.Helper()
	s := &server{t: t, finished: make(chan any, 100)}
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Proto != string(p) {
			t.Errorf("the request came over %s", r.Proto)
		}
		defer func() {
			value := recover()
			s.finished <- value
			if value != nil {
				panic(value)
			}
		}()
		handler.ServeHTTP(w, r)
	}))
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.Config.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, connKey{}, conn)
	}
	for _, apply := range configure {
		apply(s.Config)
	}
	if s.EnableHTTP2 = p == http2; s.EnableHTTP2 {
		s.StartTLS()
	} else {
		s.Start()
	}
	s.Client().CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	t.Cleanup(s.Close)
	return s
}

func startMeasured(t *testing.T, p protocol, handler http.Handler, options ...promqewa.Option) (*server, *prometheus.Registry) {
	t.Helper()
	reg := prometheus.NewPedanticRegistry()
	return startServer(t, p, promqewa.Middleware(reg, options...)(handler)), reg
}

type result struct {
	status   int
	body     string
	err      error
	panicked any
}

// call makes a request and waits until the server is done with it.
func (s *server) call(method, path string) result {
	return s.send(s.request(s.t.Context(), method, path))
}

func (s *server) request(ctx context.Context, method, path string) *http.Request {
	request, err := http.NewRequestWithContext(ctx, method, s.URL+path, nil)
	require.NoError(s.t, err)
	return request
}

func (s *server) send(request *http.Request) (r result) {
	s.t.Helper()
	response, err := s.Client().Do(request)
	if r.err = err; err == nil {
		body, err := io.ReadAll(response.Body)
		r = result{status: response.StatusCode, body: string(body), err: err}
		_ = response.Body.Close()
	}
	select {
	case r.panicked = <-s.finished:
	case <-time.After(time.Minute):
		require.FailNow(s.t, "the handler did not finish", "client: %+v", r)
	}
	return r
}

// serveRoot calls h without a server.
func serveRoot(h http.Handler) {
	h.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
}

func respondOK(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(okBody) }

var okBody = []byte("ok")

func muxWith(handler http.HandlerFunc, patterns ...string) *http.ServeMux {
	mux := http.NewServeMux()
	for _, pattern := range patterns {
		mux.Handle(pattern, handler)
	}
	return mux
}
