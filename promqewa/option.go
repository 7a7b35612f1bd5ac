package promqewa

import (
	"net/http"
	"slices"
	"time"

	"github.com/qewa-go/qewa/internal/series"
)

// Option configures [Middleware] or [NewServerMetrics].
type Option func(*serverConfig)

type serverConfig struct {
	store series.Config
	route func(*http.Request) string // Nil stands for the request's pattern.
	skip  func(*http.Request) bool
}

// WithQuantiles sets the quantiles to track: up to 32, each in (0, 1). The
// default is 0.5, 0.9 and 0.99.
func WithQuantiles(quantiles ...float64) Option {
	quantiles = slices.Clone(quantiles)
	return func(c *serverConfig) { c.store.Quantiles = quantiles }
}

// WithWindow sets what "recent" means. The default is one minute. A route with
// no request for one to one and a half windows exports its counters only, unless
// there is a quiet window.
func WithWindow(window time.Duration) Option {
	return func(c *serverConfig) { c.store.Window = window }
}

// WithQuietWindow lets a route with under about 200 requests a window draw on up
// to this much of its past, and export its quantiles and peaks for this long after
// its last request. It must be at least the window, and an hour suits most uses.
// The default is none.
//
// The price is that such a route takes some tens of requests to show a change. The
// maximum still goes by the window, so a quantile may lie above it, or be exported
// without it.
func WithQuietWindow(window time.Duration) Option {
	return func(c *serverConfig) { c.store.QuietWindow = window }
}

// WithNow replaces the clock, for tests. Requests are timed by it too.
func WithNow(now func() time.Time) Option {
	return func(c *serverConfig) { c.store.Now = now }
}

// WithMaxSeries caps the combinations of method, route and status class. The
// default is 2,000; further ones share an overflow series. The whole-service
// series, one for each status class, never overflow.
func WithMaxSeries(n int) Option {
	return func(c *serverConfig) { c.store.MaxSeries = n }
}

// WithIdleExpiry sets how long a series may go unused before a scrape removes
// it, counters and all. The default is never. The whole-service series stay.
//
// An expiry that is shorter than the quiet window wins, and the series' past goes too.
func WithIdleExpiry(expiry time.Duration) Option {
	return func(c *serverConfig) { c.store.IdleExpiry = expiry }
}

// WithSlowThreshold adds exact counters of the requests that take longer than
// threshold. They can be summed over instances.
func WithSlowThreshold(threshold time.Duration) Option {
	return func(c *serverConfig) { c.store.SlowThreshold = threshold.Seconds() }
}

// WithRoute sets the function that names a request's route, for routers that do
// not set [http.Request.Pattern]. It is called after the handler, and returns
// a template such as "/users/{id}", never the client's path, or "" for no match.
//
// It gets the request that the middleware, or a [KeepRoute], passed on. For a
// router that works on a copy or has its own context, [SetRoute] is simpler.
func WithRoute(route func(*http.Request) string) Option {
	return func(c *serverConfig) { c.route = route }
}

// WithSkip leaves out the requests for which skip is true, such as health
// checks. It is called before the handler, so before a router inside has set
// [http.Request.Pattern].
func WithSkip(skip func(*http.Request) bool) Option {
	return func(c *serverConfig) { c.skip = skip }
}
