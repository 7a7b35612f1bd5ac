package promqewa

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/exchange"
	"github.com/qewa-go/qewa/internal/series"
)

// Option configures the metrics of an HTTP server, in [Middleware] or
// [NewServerMetrics], or those of a client, in [Transport] or [NewClientMetrics].
type Option func(*httpConfig)

type httpConfig struct {
	store    series.Config
	route    func(*http.Request) string // Nil stands for the request's pattern.
	skip     func(*http.Request) bool
	exemplar func(context.Context) prometheus.Labels
}

// newHTTPConfig applies and checks the options. owner is "middleware" or
// "transport", for error messages.
func newHTTPConfig(owner string, options []Option) (httpConfig, error) {
	var config httpConfig
	for i, apply := range options {
		if apply == nil {
			return config, fmt.Errorf("promqewa: %s options[%d] is nil", owner, i)
		}
		apply(&config)
	}
	if err := config.store.Validate(); err != nil {
		return config, fmt.Errorf("promqewa: %s option With%w", owner, err) // The error starts with the field's name.
	}
	return config, nil
}

// exemplarFunc converts the user's function to the type of package exchange,
// which does not import client_golang.
func (c *httpConfig) exemplarFunc() exchange.ExemplarFunc {
	exemplar := c.exemplar
	if exemplar == nil {
		return nil
	}
	return func(ctx context.Context) map[string]string { return exemplar(ctx) }
}

// WithQuantiles sets the quantiles to track: up to 32, each strictly between 0
// and 1. The default is 0.5, 0.9 and 0.99.
//
// Each quantile costs one exported series for every label set, and each above
// 0.9 costs a second one for its peak.
func WithQuantiles(quantiles ...float64) Option {
	quantiles = slices.Clone(quantiles)
	return func(c *httpConfig) { c.store.Quantiles = quantiles }
}

// WithWindow sets how long a request counts as recent, which is for between one
// and one and a half windows. The default is one minute, and the minimum is one
// millisecond.
//
// The maximum and the peaks cover the recent requests. A route or host that has
// none exports only its counters, unless [WithQuietWindow] is set.
//
// A longer window keeps the gauges through longer pauses, but a slow spell also
// stays longer in the peaks and the maximum. Keep the window at least as long
// as the scrape interval, or a slow spell can pass unseen between two scrapes.
func WithWindow(window time.Duration) Option {
	return func(c *httpConfig) { c.store.Window = window }
}

// WithQuietWindow improves the quantiles of routes or hosts with little
// traffic. It is off by default. The quiet window must be at least as long as
// the window (see [WithWindow]), and an hour suits most uses.
//
// At low traffic p99 reads too low, because a window holds too few requests.
// With this option, a series that has fewer than about 200 requests per window
// draws on about this much of its past. It also keeps exporting its quantiles
// and peaks for this long after its last request. Busier series read as before.
//
// The price is that a quiet series takes some tens of requests to show a
// change. The maximum still covers only the recent requests, so a quantile may
// be above it, or be exported without it. [Opts.QuietWindow] says more about
// choosing a value, and about alerts.
func WithQuietWindow(window time.Duration) Option {
	return func(c *httpConfig) { c.store.QuietWindow = window }
}

// WithNow replaces the clock, for tests. The default is the real time. The
// function is used both to time requests and to decide which of them are
// recent. It must be safe for concurrent use.
func WithNow(now func() time.Time) Option {
	return func(c *httpConfig) { c.store.Now = now }
}

// WithMaxSeries limits the number of label sets, and so the memory used and the
// size of a scrape. The default is 2,000. On a server, a label set is a
// combination of method, route and status class. On a client, it is one of
// method, host, port and status class.
//
// Further label sets share one overflow series, whose quantiles mean little;
// see "Overflow" under [Vec]. The limit does not apply to a server's overall
// series.
func WithMaxSeries(n int) Option {
	return func(c *httpConfig) { c.store.MaxSeries = n }
}

// WithIdleExpiry sets how long a label set may go without a request before a
// scrape removes it, together with its counters. By default, label sets are
// kept forever. A server's overall series never expire.
//
// Expiry frees memory and makes room under [WithMaxSeries]. The price is that a
// label set that comes back counts from zero, and PromQL's rate can miss some
// of its requests. It also loses the quantiles that a longer quiet window would
// have kept. Keep the expiry above the longest scrape interval. See "Deletion
// and expiry" under [Vec].
func WithIdleExpiry(expiry time.Duration) Option {
	return func(c *httpConfig) { c.store.IdleExpiry = expiry }
}

// WithSlowThreshold adds a counter, whose name ends in _qewa_slow_total, of the
// requests that take longer than threshold. By default there is none.
//
// The counter costs one more series for every label set. Unlike a quantile, it
// is exact and can be summed over instances and routes. [Opts.SlowThreshold]
// shows a query.
func WithSlowThreshold(threshold time.Duration) Option {
	return func(c *httpConfig) { c.store.SlowThreshold = threshold.Seconds() }
}

// WithRoute sets a function that returns the http_route label of a request. By
// default, the label is the path in the request's Pattern field, which
// [http.ServeMux] sets. The function is called after the handler. It must
// return a template such as "/users/{id}", never the client's path, or "" if no
// route matched.
//
// The function gets the request that the middleware, or a [KeepRoute], passed
// on. It therefore cannot see what a router records in a copy of the request or
// in a context of its own. For such a router, [SetRoute] is simpler.
//
// This option is for servers only. With it, [NewClientMetrics] returns an error
// and [Transport] panics.
func WithRoute(route func(*http.Request) string) Option {
	return func(c *httpConfig) { c.route = route }
}

// WithSkip leaves out the requests for which skip returns true. They appear in
// no series, not even in the counters. By default, every request is measured.
//
// Use it for scrapes and health checks. They are quick and frequent, so they
// pull a service's quantiles down.
//
// On a client, skip is called before the request is sent. On a server, it is
// called before the handler, when a router inside has not yet set the request's
// Pattern, so look at the URL's path instead.
func WithSkip(skip func(*http.Request) bool) Option {
	return func(c *httpConfig) { c.skip = skip }
}

// WithExemplarFromContext exports the slowest recent request of each series as
// its exemplar, so that a high p99 leads to a trace. By default there are no
// exemplars.
//
// The function gets a request's context, and returns labels that identify the
// request, or nil. With OpenTelemetry's tracing, that is:
//
//	func traceID(ctx context.Context) prometheus.Labels {
//		if span := trace.SpanContextFromContext(ctx); span.IsSampled() {
//			return prometheus.Labels{"trace_id": span.TraceID().String()}
//		}
//		return nil
//	}
//
// Put the tracing middleware or transport outside qewa's, or the context does
// not have the request's span yet:
//
//	otelhttp.NewHandler(measure(mux), "server")
//	otelhttp.NewTransport(measure(base))
//
// If only some requests are traced, the exemplar is the slowest of those.
// Streams have no exemplars. [Series.ObserveWithExemplar] says which labels are
// valid, and how to get exemplars into Prometheus.
//
// The function must not panic. It is called at the end of a request, and only
// if that request could become the exemplar, because it is the slowest with
// labels in the current half of a window. If few requests get labels, many
// others pass that test, so make it cheap for the function to return nil.
func WithExemplarFromContext(exemplar func(context.Context) prometheus.Labels) Option {
	return func(c *httpConfig) { c.exemplar = exemplar }
}
