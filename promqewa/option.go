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

// newHTTPConfig applies and checks the options. An error says whose they are.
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

// exemplarFunc gives the function a type that needs no client_golang.
func (c *httpConfig) exemplarFunc() exchange.ExemplarFunc {
	exemplar := c.exemplar
	if exemplar == nil {
		return nil
	}
	return func(ctx context.Context) map[string]string { return exemplar(ctx) }
}

// WithQuantiles sets the quantiles to track: up to 32, each in (0, 1). The
// default is 0.5, 0.9 and 0.99.
func WithQuantiles(quantiles ...float64) Option {
	quantiles = slices.Clone(quantiles)
	return func(c *httpConfig) { c.store.Quantiles = quantiles }
}

// WithWindow sets what "recent" means. The default is one minute. A series with
// no request for one to one and a half windows exports its counters only, unless
// there is a quiet window.
func WithWindow(window time.Duration) Option {
	return func(c *httpConfig) { c.store.Window = window }
}

// WithQuietWindow lets a series with under about 200 requests a window draw on
// about this much of its past, and export its quantiles and peaks for this long after
// its last request. It must be at least the window, and an hour suits most uses.
// The default is none.
//
// The price is that such a series takes some tens of requests to show a change. The
// maximum still goes by the window, so a quantile may lie above it, or be exported
// without it.
func WithQuietWindow(window time.Duration) Option {
	return func(c *httpConfig) { c.store.QuietWindow = window }
}

// WithNow replaces the clock, for tests. Requests are timed by it too.
func WithNow(now func() time.Time) Option {
	return func(c *httpConfig) { c.store.Now = now }
}

// WithMaxSeries caps the combinations of method, status class and a server's route,
// or a client's host and port. The default is 2,000; further ones share an overflow
// series. A server's whole-service series, one for each status class, never overflow.
func WithMaxSeries(n int) Option {
	return func(c *httpConfig) { c.store.MaxSeries = n }
}

// WithIdleExpiry sets how long a series may go unused before a scrape removes
// it, counters and all. The default is never. A server's whole-service series stay.
//
// An expiry that is shorter than the quiet window wins, and the series' past goes too.
func WithIdleExpiry(expiry time.Duration) Option {
	return func(c *httpConfig) { c.store.IdleExpiry = expiry }
}

// WithSlowThreshold adds exact counters of the requests that take longer than
// threshold. They can be summed over instances.
func WithSlowThreshold(threshold time.Duration) Option {
	return func(c *httpConfig) { c.store.SlowThreshold = threshold.Seconds() }
}

// WithRoute sets the function that names a request's route, for routers that do
// not set [http.Request.Pattern]. It is called after the handler, and returns
// a template such as "/users/{id}", never the client's path, or "" for no match.
//
// It gets the request that the middleware, or a [KeepRoute], passed on. For a
// router that works on a copy or has its own context, [SetRoute] is simpler.
//
// It is for servers only, and [NewClientMetrics] refuses it.
func WithRoute(route func(*http.Request) string) Option {
	return func(c *httpConfig) { c.route = route }
}

// WithSkip leaves out the requests for which skip is true, such as health
// checks. A client calls it before it sends a request. A server calls it before the
// handler, so before a router inside has set [http.Request.Pattern].
func WithSkip(skip func(*http.Request) bool) Option {
	return func(c *httpConfig) { c.skip = skip }
}

// WithExemplarFromContext makes the slowest recent request of each series its
// exemplar. The function gets a request's context and returns labels that identify
// the request, such as its trace ID, or nil. [Series.ObserveWithExemplar] has the
// rules for those.
//
// The function must not panic. It is called at the end of a request, but only for one
// that is slower than all that got labels in the current half window. If few requests
// get labels, it is called for many of the others, so let it return nil cheaply.
//
// Put a tracing middleware or transport outside qewa's, or the context does not have
// the request's span yet.
func WithExemplarFromContext(exemplar func(context.Context) prometheus.Labels) Option {
	return func(c *httpConfig) { c.exemplar = exemplar }
}
