package cost

import (
	"bufio"
	"context"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/bench/internal/report"
	"github.com/qewa-go/qewa/promqewa"
)

const (
	bareMux      = "no middleware"
	oursQuiet    = "promqewa, quiet"
	oursHot      = "promqewa, hot"
	peerDuration = "promhttp duration"
	peerWrappers = "promhttp duration and counter"
)

// sink is a ResponseWriter that only counts. It has the optional methods of
// net/http's own, because a middleware's work depends on them.
type sink struct {
	header          http.Header
	status, written int
}

func newSink() *sink { return &sink{header: http.Header{}, status: http.StatusOK} }

func (s *sink) Header() http.Header                 { return s.header }
func (s *sink) WriteHeader(status int)              { s.status = status }
func (s *sink) Flush()                              {}
func (s *sink) CloseNotify() <-chan bool            { return nil }
func (s *sink) ReadFrom(r io.Reader) (int64, error) { return io.Copy(io.Discard, r) }

func (s *sink) Hijack() (net.Conn, *bufio.ReadWriter, error) { return nil, nil, http.ErrNotSupported }

func (s *sink) Write(p []byte) (int, error) {
	s.written += len(p)
	return len(p), nil
}

func (m *measurement) middleware() {
	results := m.race("middleware", middlewareJobs())
	m.fields["middleware"] = results.table("middleware", peerDuration)
	added := func(name string) timing { return results.of(name).less(results.of(bareMux)) }
	ours, peer := added(oursQuiet), added(peerDuration)
	m.fields["middlewareAdded"], m.fields["peerAdded"] = report.Number(ours.nanoseconds), report.Number(peer.nanoseconds)
	m.fields["middlewareCompared"] = ours.compared(peer)
	m.timeTarget("quiet middleware, time added", ours, peer, 1)
	m.target("the middleware's allocations", peerDuration, math.Round(ours.allocations)/math.Round(peer.allocations), 1)
	m.err = checkQuiet(results.of(oursQuiet))
}

func middlewareJobs() []job {
	const route = "/users/{id}"
	body := []byte("ok")
	answer := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(body) // A sink cannot fail.
	})
	routed := func(h http.Handler) http.Handler {
		mux := http.NewServeMux()
		mux.Handle("GET "+route, h)
		return mux
	}

	// promhttp knows no routes, so its users wrap each handler with curried vecs.
	names, curried := []string{"route", "method", "code"}, prometheus.Labels{"route": route}
	timed := func(h http.Handler) http.Handler {
		return promhttp.InstrumentHandlerDuration(prometheus.NewHistogramVec(peer.Classic(), names).MustCurryWith(curried), h)
	}
	counted := func(h http.Handler) http.Handler {
		requests := prometheus.NewCounterVec(prometheus.CounterOpts{Name: "requests_total"}, names)
		return promhttp.InstrumentHandlerCounter(requests.MustCurryWith(curried), h)
	}

	hot := promqewa.Middleware(nil)
	return []job{
		serving(bareMux, func() http.Handler { return routed(answer) }),
		serving(oursQuiet, func() http.Handler { return promqewa.Middleware(nil, promqewa.WithWindow(shortWindow))(routed(answer)) }),
		heated(serving(oursHot, func() http.Handler { return hot(routed(answer)) })),
		serving(peerDuration, func() http.Handler { return routed(timed(answer)) }),
		serving(peerWrappers, func() http.Handler { return routed(timed(counted(answer))) }),
	}
}

// serving goes round many services rather than many routes, so that their
// whole-service series are quiet too.
func serving(name string, newService func() http.Handler) job {
	var services [quietSets]http.Handler
	for i := range services {
		services[i] = newService()
	}
	return job{name: name, run: func(n int) {
		// The middleware asks the context about the server and the client.
		ctx, cancel := context.WithCancel(context.WithValue(context.Background(), http.ServerContextKey, &http.Server{WriteTimeout: time.Minute}))
		defer cancel()
		w, request := newSink(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/users/42", nil)
		for i := range n {
			request.Pattern = "" // This is how it arrives; the mux sets it.
			services[i%quietSets].ServeHTTP(w, request)
		}
	}}
}
