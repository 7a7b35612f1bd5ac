package promqewa

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/exchange"
	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/registration"
	"github.com/qewa-go/qewa/internal/stopwatch"
)

// Transport registers latency metrics for an HTTP client with reg, and returns a
// function that wraps a transport to measure it:
//
//	client := &http.Client{Transport: promqewa.Transport(reg)(http.DefaultTransport)}
//
// It is [NewClientMetrics] followed by [ClientMetrics.Wrap], and panics where
// that returns an error.
func Transport(reg prometheus.Registerer, options ...Option) func(http.RoundTripper) http.RoundTripper {
	return must(NewClientMetrics(reg, options...)).Wrap
}

// ClientMetrics tracks the latency of an HTTP client's requests, by method, host,
// port and status class. Use it in place of [Transport] to read the quantiles in
// the program, or to get an error rather than a panic.
type ClientMetrics struct {
	collector *clientCollector
	watcher   *exchange.ClientWatcher
}

// NewClientMetrics registers the HTTP client metrics with reg. As in promauto,
// a nil reg registers nothing. [WithRoute] is an error, since a client has no routes.
//
// Several calls with one registry share their series. Their options must then
// agree, apart from [WithSkip] and [WithExemplarFromContext], or the later call
// fails. They need not agree with those of a [Middleware].
func NewClientMetrics(reg prometheus.Registerer, options ...Option) (*ClientMetrics, error) {
	config, err := newHTTPConfig("transport", options)
	if err != nil {
		return nil, err
	}
	if config.route != nil {
		return nil, errors.New("promqewa: transport option WithRoute is for servers only: a client's requests are labeled by host")
	}
	collector, err := newClientCollector(config.store)
	if err != nil {
		return nil, err
	}
	if collector, err = registration.RegisterOrShare(reg, collector, "the HTTP client metrics"); err != nil {
		return nil, fmt.Errorf("promqewa: %w", err)
	}
	watcher := &exchange.ClientWatcher{
		Recorder: collector, Clock: stopwatch.New(config.store.Now),
		Skip: config.skip, Exemplar: config.exemplarFunc(),
	}
	return &ClientMetrics{collector, watcher}, nil
}

// Wrap returns a transport that measures next. It times each request until the
// response's headers arrive and leaves the body alone, so a body that stalls or
// breaks does not show. A request that gets no response has the status class
// "canceled" if its context was canceled, and otherwise "error", as after a timeout,
// a refused connection or a panic.
//
// The request, the response and the error are passed on as they are, and
// [http.Client.CloseIdleConnections] still reaches next. A transport that is wrapped
// twice for the same series counts a request once, with the outer one's options,
// unless another layer lies between.
//
// A nil next is what [http.DefaultTransport] is when Wrap is called.
func (m *ClientMetrics) Wrap(next http.RoundTripper) http.RoundTripper { return m.watcher.Wrap(next) }

// Host returns a reader for one host, which need not have had a request yet. The
// arguments are the label values, such as "GET", "api.example.com", "443" and "2xx".
func (m *ClientMetrics) Host(method, address, port, statusClass string) Reader {
	return m.collector.Reader(httplabel.ClientMethod(method), address, port, statusClass)
}
