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

// Transport registers latency metrics for an HTTP client with reg, and returns
// a function that wraps a transport to measure its requests:
//
//	client := &http.Client{Transport: promqewa.Transport(reg)(http.DefaultTransport)}
//
// This shows whether a slow service is waiting for something that it calls.
// [ClientMetrics] describes what is exported and how each request is counted.
// [ClientMetrics.Wrap] describes what callers can notice.
//
// Transport is short for [NewClientMetrics] followed by [ClientMetrics.Wrap].
// It panics if an option is invalid or the registration fails.
func Transport(reg prometheus.Registerer, options ...Option) func(http.RoundTripper) http.RoundTripper {
	return must(NewClientMetrics(reg, options...)).Wrap
}

// ClientMetrics tracks the latency of the requests that an HTTP client sends,
// for each host. [Transport] makes one for you. Call [NewClientMetrics]
// yourself to read the quantiles in the program, or to get an error rather than
// a panic.
//
// # Metric and labels
//
// There is one metric, with the series that [Tracker] describes. There is none
// over all hosts, since a quantile over unrelated hosts says little. The
// quantile gauge has these labels besides percentile:
//
//	http_client_request_duration_qewa_seconds{http_request_method, server_address, server_port, status_class}
//
// No label holds a path, a query or credentials:
//
//   - http_request_method has the same values as in [ServerMetrics]. Here the
//     case of the method is ignored, and an empty method is GET.
//   - server_address is the host in the request's URL, such as
//     "api.example.com" or "::1", with its case unchanged. The request's Host
//     field is not used, because in a reverse proxy it holds whatever the
//     proxy's client chose.
//   - server_port is the port in the URL. If there is none, it is 80 for http
//     and 443 for https.
//   - status_class is "1xx" to "5xx", "canceled" or "error".
//
// If your users choose the hosts, as with webhooks, their hosts can use up the
// limit on series (see [WithMaxSeries]). Leave such requests out with
// [WithSkip], or set [WithIdleExpiry].
//
// # What is timed
//
// A request is timed until the headers of its response arrive. That includes
// connecting and sending the request. Each step of a redirect is a request of
// its own.
//
// The response's body is not watched. A response with status 200 whose body
// then stalls or breaks counts as a quick "2xx".
//
// # Status classes
//
//   - A request that gets a response is "1xx" to "5xx", by its status. A status
//     of 600 or more is "5xx".
//   - A request whose context is canceled before the response arrives is
//     "canceled", whatever cause the caller gave.
//   - A request that fails in any other way is "error". That includes the
//     client's Timeout, a context's deadline, a refused connection, a bad
//     certificate and a panic in the transport.
//
// Failed requests are timed too, so a dependency that hangs shows as "error"
// with the duration of your timeout. promhttp's InstrumentRoundTripperDuration
// records nothing for them, which makes such a dependency look healthy.
type ClientMetrics struct {
	collector *clientCollector
	watcher   *exchange.ClientWatcher
}

// NewClientMetrics registers the metric that [ClientMetrics] describes with
// reg. It returns an error if an option is invalid or the registration fails.
// [WithRoute] is invalid here, since a client has no routes. As in promauto, a
// nil reg registers nothing.
//
// # Several transports on one registry
//
// If reg already has this metric, the new ClientMetrics shares it, and the
// requests of both are counted in the same series. The options must then be the
// same as in the first call, or NewClientMetrics returns an error. Only
// [WithSkip] and [WithExemplarFromContext] may differ. To keep clients apart,
// give each its own value of a label with [prometheus.WrapRegistererWith].
//
// A [Middleware] on the same registry has its own series, and its options need
// not match.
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

// Wrap returns a transport that sends requests through next and measures them.
//
// A nil next stands for the value that [http.DefaultTransport] has when Wrap is
// called. Give the result to your own clients rather than making it the default
// transport, because some libraries panic if the default is not an
// *http.Transport.
//
// # Retries and double wrapping
//
// If a layer retries requests, wrap that layer to time each call as a whole, or
// wrap the transport inside it to time each attempt. If you do both with one
// registry, the calls and the attempts are all counted in the same series.
//
// A transport that is wrapped twice for the same series, with no other layer in
// between, counts each request once, with the options of the outer wrapper.
//
// # What the caller can notice
//
// The request, the response and the error are passed on unchanged, and
// [http.Client.CloseIdleConnections] still reaches next. As with any wrapper,
// the result is not an *http.Transport, so configure that before you wrap it.
//
// The Timeout of an [http.Client] ends a call at the same moment as before. The
// error still reports a timeout and matches [context.DeadlineExceeded]. But
// net/http enforces the timeout in another way for any transport that is not
// its own: it starts a goroutine for each request, and the text of the error
// can vary.
func (m *ClientMetrics) Wrap(next http.RoundTripper) http.RoundTripper { return m.watcher.Wrap(next) }

// Host returns a [Reader] for the requests with one method, host, port and
// status class. The arguments are the label values, such as "GET",
// "api.example.com", "443" and "2xx". The host need not have had a request yet,
// and no series is created.
func (m *ClientMetrics) Host(method, address, port, statusClass string) Reader {
	return m.collector.Reader(httplabel.ClientMethod(method), address, port, statusClass)
}
