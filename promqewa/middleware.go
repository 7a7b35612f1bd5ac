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
// a function that wraps a handler to measure its requests:
//
//	http.ListenAndServe(addr, promqewa.Middleware(reg)(mux))
//
// Make it the outermost layer, and use [WithSkip] to leave out scrapes and
// health checks. [ServerMetrics] describes what is exported and how each
// request is counted. [ServerMetrics.Wrap] describes what the rest of the
// service can notice.
//
// Middleware is short for [NewServerMetrics] followed by [ServerMetrics.Wrap].
// It panics if an option is invalid or the registration fails.
func Middleware(reg prometheus.Registerer, options ...Option) func(http.Handler) http.Handler {
	return must(NewServerMetrics(reg, options...)).Wrap
}

// ServerMetrics tracks the latency of an HTTP server, for each route and for
// the whole service. [Middleware] makes one for you. Call [NewServerMetrics]
// yourself to read the quantiles in the program, or to get an error rather than
// a panic.
//
// # Metrics and labels
//
// There are two metrics, each with the series that [Tracker] describes. These
// are their quantile gauges, with the labels that they have besides percentile:
//
//	http_server_request_duration_qewa_seconds{http_request_method, http_route, status_class}
//	http_server_request_duration_overall_qewa_seconds{status_class}
//
// The labels are chosen so that clients cannot create new series:
//
//   - http_request_method is GET, HEAD, POST, PUT, PATCH, DELETE, CONNECT,
//     OPTIONS, TRACE or QUERY. Any other method is "_OTHER".
//   - http_route is a template such as "/users/{id}", or empty if no route
//     matched.
//   - status_class is "1xx" to "5xx", or "canceled" if the client left.
//
// Where promhttp's wrappers have method="get", code="503" and a curried handler
// name, these have http_request_method="GET", status_class="5xx" and
// http_route. To keep promhttp's labels instead, see [Vec.ObserverVec].
//
// The overall counters of every status class are exported from the start, at
// zero, and never expire or overflow. PromQL's increase therefore sees even the
// first burst of errors. A route's series appear only with its first request,
// so increase misses the requests before their first scrape.
//
// The gauge http_server_qewa_requests_in_flight, which has no labels, is the
// number of requests being served. It reveals handlers that hang, which the
// other series show only once they return.
//
// # What is timed
//
// A request is timed from when the middleware gets it until the handler
// returns. That leaves out the wait in the accept queue, the TLS handshake, and
// the sending of what is still buffered when the handler returns.
//
// The middleware cannot see the time that outer layers take or the responses
// that they write, so make it the outermost layer. Wrap a framework's router
// from outside too: a middleware inside the framework would miss the errors
// that handlers return, which become responses only later. Only a tracing
// middleware belongs further out, if you use [WithExemplarFromContext].
//
// # Routes
//
// With an [http.ServeMux], the route is the path of the pattern that matched,
// without its method and host. If the route is empty where it should not be, a
// layer in between is probably copying the request; see [KeepRoute] and
// [StripPrefix]. For other routers, see [SetRoute] and [WithRoute].
//
// The route of a CONNECT request is left empty if it both begins and ends with
// a slash, like "/users/7/", unless it is just "/". When a ServeMux redirects
// such a request, it reports the client's own path as the pattern, which would
// let clients create series. A pattern that begins with a method or a host,
// such as "CONNECT /tunnel/", is kept.
//
// # Status classes
//
// The status class is that of the first final status that the handler sends.
// Interim statuses such as 103 do not count, and a handler that sends no status
// counts as "2xx". These are the exceptions:
//
//   - A panic or a call of [runtime.Goexit] is "5xx", whatever status was sent.
//     The panic continues up the stack.
//   - A status of 600 or more is "5xx".
//   - A response that is lost to a write deadline is "5xx". See "Write
//     timeouts" below.
//   - A request whose client leaves before the status is written is "canceled".
//   - A panic with [http.ErrAbortHandler] after the client has left is not a
//     failure, since that is how httputil.ReverseProxy stops. The request has
//     the class of the status that was sent before the client left, or else
//     "canceled".
//   - A connection that is hijacked before any status is written is "1xx", as
//     for a WebSocket upgrade. If the method is CONNECT, it is "2xx".
//   - An RPC counts by its gRPC status. See "gRPC and Connect" below.
//
// The middleware takes a canceled request context to mean that the client has
// left. So "canceled" includes requests that an outer layer or the server's
// BaseContext canceled. It does not include those whose context reached its
// deadline.
//
// # Write timeouts
//
// A response counts as "5xx" if it is lost to the server's WriteTimeout, or to
// a deadline that the handler set with
// [http.ResponseController.SetWriteDeadline]. A failed write often shows this.
// But net/http sends a small response only after the handler has returned, so
// no write reports its loss. The middleware then compares the elapsed time with
// the deadline, and takes a response that is still unsent at the deadline to be
// lost.
//
// Over HTTP/2, a write timeout cancels the request's context just as a leaving
// client does. If no write has told the two apart, a canceled request counts as
// "5xx" when its handler ran for at least nine tenths of WriteTimeout.
//
// The middleware does not know what outer layers do to the deadline, which is
// another reason to put it outside them:
//
//   - If an outer layer extends the deadline, a small response that is written
//     after WriteTimeout arrives intact, but still counts as "5xx".
//   - If an outer layer shortens the deadline, or uses up much of the time, a
//     small response that is lost may count by its status or as "canceled".
//
// # Streams
//
// Server-sent event streams (text/event-stream), hijacked connections and
// streaming RPCs are counted when they end, but are not timed, because their
// duration is not a latency. They add only to the _observations_total counters.
// Where streams are common, the sum divided by the count is therefore lower
// than the mean latency.
//
// A stream leaves the gauge of requests in flight as soon as its response shows
// that it is a stream. Until it sends its headers, it is still in flight.
//
// Long polls, downloads and the streaming methods of grpc-gateway look like
// ordinary requests, and are timed. Leave them out with [WithSkip] if they
// distort your quantiles.
//
// # gRPC and Connect
//
// gRPC, gRPC-Web and Connect's streaming protocol answer with HTTP status 200
// even when a call fails. If both a POST request and its 200 response have the
// content type of such a protocol, the call counts by its gRPC status instead:
//
//   - OK is "2xx", and CANCELLED is "canceled".
//   - UNKNOWN, DEADLINE_EXCEEDED, UNIMPLEMENTED, INTERNAL, UNAVAILABLE and
//     DATA_LOSS are "5xx", and so is any code that gRPC does not define.
//   - The other codes are "4xx".
//
// Connect's unary calls have ordinary HTTP statuses, and count by those. For a
// grpc-go server with a listener of its own, use the package grpcqewa.
//
// Some calls have no gRPC status to count by:
//
//   - A response that lacks the status is "5xx", since the call fails for the
//     client.
//   - A call whose client leaves before the status is sent is "canceled". It is
//     "5xx" if nine tenths of the time in its Grpc-Timeout or
//     Connect-Timeout-Ms header had passed, because a client cancels a call
//     when its deadline arrives. A call whose status comes after all of that
//     time is "5xx" too.
//   - gRPC-Web and Connect put the status at the end of the body. It is not
//     read if it is in base64, larger than 64 KiB, or compressed other than
//     with gzip. Such a call counts as "2xx".
//
// A handler that hangs until its client leaves often sends no RPC response at
// all: it writes nothing, or it writes 499 or a server error, as a proxy does.
// In that case the request's headers alone decide, so a gRPC or Connect request
// that is abandoned at its timeout counts as "5xx". Any client can send such
// headers, even to a server that has no RPCs. To limit the false errors that
// this allows, the rule ignores timeouts under 10 ms, and requests that the
// handler answered with a status below 499.
//
// A call in Connect's streaming protocol always counts as a stream. A gRPC or
// gRPC-Web call does if the program contains a protobuf descriptor that
// declares the method as streaming, as generated code does. Without one, as in
// a proxy, a stream is recognized by its second message. Any other such call is
// timed until its first response message.
type ServerMetrics struct {
	collector *serverCollector
	watcher   *exchange.Watcher
}

// NewServerMetrics registers the metrics that [ServerMetrics] describes with
// reg. It returns an error if an option is invalid or the registration fails.
// As in promauto, a nil reg registers nothing.
//
// # Several servers on one registry
//
// If reg already has these metrics, the new ServerMetrics shares them, and the
// requests of both are counted in the same series. The options must then be the
// same as in the first call, or NewServerMetrics returns an error. Only
// [WithRoute], [WithSkip] and [WithExemplarFromContext] may differ.
//
// To keep servers apart, or to give them different options, register each of
// them with its own value of a label:
//
//	public := prometheus.WrapRegistererWith(prometheus.Labels{"server": "public"}, reg)
//	admin := prometheus.WrapRegistererWith(prometheus.Labels{"server": "admin"}, reg)
func NewServerMetrics(reg prometheus.Registerer, options ...Option) (*ServerMetrics, error) {
	config, err := newHTTPConfig("middleware", options)
	if err != nil {
		return nil, err
	}
	collector, err := newServerCollector(config.store)
	if err != nil {
		return nil, err
	}
	if collector, err = registration.RegisterOrShare(reg, collector, "the HTTP server metrics"); err != nil {
		return nil, fmt.Errorf("promqewa: %w", err)
	}
	watcher := &exchange.Watcher{
		Recorder: collector, Clock: stopwatch.New(config.store.Now),
		Route: config.route, Skip: config.skip, Exemplar: config.exemplarFunc(),
	}
	return &ServerMetrics{collector, watcher}, nil
}

// Wrap returns a handler that calls next and measures each request. As in
// [http.Server], a nil next stands for [http.DefaultServeMux].
//
// A request that passes through several wrapped handlers that share their
// series is counted once. It has the duration and status that the outermost one
// saw, and the route that the innermost one found.
//
// # What the service can notice
//
// The middleware is built so that a service and its clients see the same with
// it as without it. It never writes, flushes or waits on its own. Its work is
// at most linear in the size of a request, and it keeps nothing of a request
// but copies of the label values.
//
// The ResponseWriter that next gets is an [http.Flusher], [http.Hijacker],
// [io.ReaderFrom], [http.Pusher] or [http.CloseNotifier] exactly when the
// original is, and [http.ResponseController] works as before. But like any
// middleware that wraps the writer and adds to the context, this one makes a
// few differences:
//
//   - [http.MaxBytesReader] still returns its error, but no longer makes the
//     server close the connection. Put [http.MaxBytesHandler] outside the
//     middleware, or set the header "Connection: close" when you answer the
//     error.
//   - next gets a copy of the request. Outer layers, and net/http itself, see
//     the changes that next makes to it only once next has returned. They never
//     see a change of the method to or from HEAD, or the path values that a
//     router inside has set. If a layer calls [http.Request.PathValue] after
//     the handler, put the middleware outside that layer.
//   - The middleware reads that copy when next returns. If a goroutine is still
//     changing the request then, as the first call of [http.Request.FormValue]
//     does, that is a data race. Parse the form before you start the goroutine,
//     or give it the result of [http.Request.Clone].
//   - The writer and the context have other concrete types, and so has the body
//     of a chunked or gRPC request. The writer may have WriteString and the
//     methods that ResponseController calls even where the original lacks them.
//     Use ResponseController rather than type assertions, and check its errors.
//   - When net/http logs a superfluous call of WriteHeader, it names qewa's
//     code as the caller instead of your handler.
//
// [KeepRoute] and [StripPrefix] make one more change on purpose: they fill in
// the request's Pattern for outer layers.
func (m *ServerMetrics) Wrap(next http.Handler) http.Handler { return m.watcher.Wrap(next) }

// Route returns a [Reader] for the requests with one method, route and status
// class. The arguments are the label values, such as "GET", "/users/{id}" and
// "2xx". The route need not have had a request yet, and no series is created.
//
// Unlike the exported counter, the Count of a snapshot leaves out streams and
// hijacked connections.
func (m *ServerMetrics) Route(method, route, statusClass string) Reader {
	return m.collector.byRoute.Reader(httplabel.Method(method), route, statusClass)
}

// Overall returns a [Reader] for all requests of one status class, whatever
// their route. The class is one of "1xx" to "5xx", or "canceled".
func (m *ServerMetrics) Overall(statusClass string) Reader {
	return m.collector.overall.Reader(statusClass)
}

// Observe records a request that did not pass through a handler from
// [ServerMetrics.Wrap]. Use it with a framework that is not an [http.Handler],
// such as fiber. The route is a template such as "/users/:id", or "" if no
// route matched. It must never be the client's path.
//
// Call it from the framework's first middleware, once any error or recovered
// panic has been turned into a response, so that the status is the one that the
// client gets. In fiber, add the recovery middleware after yours, and note that
// routes added before yours are not measured.
//
// Status 499 means that the client left, as in nginx, and counts as "canceled".
// (fiber never learns that a client left, so there such a request counts by its
// status.) Status 101 is counted as a stream, and is not timed. A status
// outside 100 to 599 counts as "5xx", and a negative duration as zero.
//
// Observe does not change the gauge of requests in flight, and does not use the
// functions given to [WithSkip], [WithRoute] and [WithExemplarFromContext].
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
