package promqewa

import (
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/exchange"
	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/registration"
	"github.com/qewa-go/qewa/internal/stopwatch"
)

// Middleware registers latency metrics for an HTTP server with reg, and returns
// a function that wraps a handler to measure it:
//
//	http.ListenAndServe(addr, promqewa.Middleware(reg)(mux))
//
// It is [NewServerMetrics] followed by [ServerMetrics.Wrap], and panics where
// that returns an error.
func Middleware(reg prometheus.Registerer, options ...Option) func(http.Handler) http.Handler {
	return must(NewServerMetrics(reg, options...)).Wrap
}

// ServerMetrics tracks the latency of an HTTP server, by method, route and
// status class and for the whole service. Use it in place of [Middleware] to
// read the quantiles in the program, or to get an error rather than a panic.
type ServerMetrics struct {
	collector *serverCollector
	watcher   *exchange.Watcher
}

// NewServerMetrics registers the HTTP server metrics with reg. As in promauto,
// a nil reg registers nothing.
//
// Several calls with one registry share their series. Their options must then
// agree, apart from [WithRoute] and [WithSkip], or the later call fails.
func NewServerMetrics(reg prometheus.Registerer, options ...Option) (*ServerMetrics, error) {
	var config serverConfig
	for i, apply := range options {
		if apply == nil {
			return nil, fmt.Errorf("promqewa: middleware options[%d] is nil", i)
		}
		apply(&config)
	}
	collector, err := newServerCollector(config.store)
	if err != nil {
		return nil, err
	}
	if collector, err = registration.RegisterOrShare(reg, collector, "the HTTP server metrics"); err != nil {
		return nil, fmt.Errorf("promqewa: %w", err)
	}
	watcher := &exchange.Watcher{Recorder: collector, Clock: stopwatch.New(config.store.Now), Route: config.route, Skip: config.skip}
	return &ServerMetrics{collector, watcher}, nil
}

// Wrap returns a handler that measures next. As in [http.Server], a nil next is
// [http.DefaultServeMux]. A request that passes through several handlers
// wrapped for the same series counts once, as the outermost one saw it, under
// the innermost route.
//
// The middleware never writes, flushes or waits on its own. The ResponseWriter is
// a Flusher, Hijacker, ReaderFrom, Pusher or CloseNotifier exactly when the
// original is, and [http.ResponseController] works as before. next gets a copy of
// the request, whose changes are made to the original when next returns. Path values
// are the exception, so PathValue does not work in layers further out.
func (m *ServerMetrics) Wrap(next http.Handler) http.Handler { return m.watcher.Wrap(next) }

// Route returns a reader for one route, which need not have had a request yet.
// The arguments are the label values, such as "GET", "/users/{id}" and "2xx".
// A snapshot's Count leaves out streams and hijacked connections.
func (m *ServerMetrics) Route(method, route, statusClass string) Reader {
	return m.collector.byRoute.Reader(httplabel.Method(method), route, statusClass)
}

// Overall returns a reader for all requests of one status class: "1xx" to
// "5xx", or "canceled".
func (m *ServerMetrics) Overall(statusClass string) Reader {
	return m.collector.overall.Reader(statusClass)
}

// Observe records a request that no wrapped handler saw, for frameworks that
// are not an [http.Handler]. The route is a template such as "/users/:id", or ""
// if nothing matched. Status 499 says that the client left, as in nginx, and
// counts as "canceled". Status 101 is counted but not timed.
//
// [WithSkip], [WithRoute] and the gauge of requests in flight play no part.
func (m *ServerMetrics) Observe(method, route string, status int, duration time.Duration) {
	class := httplabel.StatusClass(status)
	if status == httplabel.StatusClientClosed {
		class = httplabel.Canceled
	}
	m.collector.Record(exchange.Outcome{
		Method: method, Route: httplabel.Route(method, route), Class: class,
		Duration: max(duration, 0), End: time.Now(), IsStream: status == http.StatusSwitchingProtocols,
	})
}
