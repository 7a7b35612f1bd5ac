package grpcqewa

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/internal/series"
)

// Option configures the metrics of a server or a client.
type Option func(*config)

type config struct {
	store    series.Config
	skip     func(fullMethod string) bool // nil to measure every call
	exemplar func(context.Context) prometheus.Labels
}

func newConfig(options []Option) (config, error) {
	c := config{skip: isHealthCheck}
	for i, apply := range options {
		if apply == nil {
			return c, fmt.Errorf("grpcqewa: options[%d] is nil", i)
		}
		apply(&c)
	}
	if err := c.store.Validate(); err != nil {
		return c, fmt.Errorf("grpcqewa: option With%w", err) // The error starts with the field's name.
	}
	return c, nil
}

// Probes are quick and regular, so on a quiet service they would set the quantiles.
func isHealthCheck(fullMethod string) bool {
	return strings.HasPrefix(fullMethod, "/grpc.health.v1.Health/")
}

// WithQuantiles sets the quantiles to track: up to 32, each in (0, 1). The
// default is 0.5, 0.9 and 0.99.
func WithQuantiles(quantiles ...float64) Option {
	quantiles = slices.Clone(quantiles)
	return func(c *config) { c.store.Quantiles = quantiles }
}

// WithWindow sets what "recent" means. The default is one minute. A method with
// no call for one to one and a half windows exports its counters only, unless
// there is a quiet window.
func WithWindow(window time.Duration) Option {
	return func(c *config) { c.store.Window = window }
}

// WithQuietWindow lets a method with under about 200 calls a window draw on about
// this much of its past, and export its quantiles and peaks for this long after
// its last call. It must be at least the window, and an hour suits most uses. The
// default is none.
//
// The price is that such a method takes some tens of calls to show a change. The
// maximum still goes by the window, so a quantile may lie above it, or be exported
// without it.
func WithQuietWindow(window time.Duration) Option {
	return func(c *config) { c.store.QuietWindow = window }
}

// WithNow replaces the clock, for tests. Calls are timed by it too.
func WithNow(now func() time.Time) Option {
	return func(c *config) { c.store.Now = now }
}

// WithMaxSeries caps the combinations of service, method and status class. The
// default is 2,000; further ones share an overflow series. The four
// whole-service series never overflow.
func WithMaxSeries(n int) Option {
	return func(c *config) { c.store.MaxSeries = n }
}

// WithIdleExpiry sets how long a method's series may go unused before a scrape
// removes it, counters and all. The default is never. The whole-service series
// never expire.
//
// An expiry that is shorter than the quiet window wins, and the series' past goes too.
func WithIdleExpiry(expiry time.Duration) Option {
	return func(c *config) { c.store.IdleExpiry = expiry }
}

// WithSlowThreshold adds exact counters of the unary calls that take longer than
// threshold. Unlike quantiles, they can be summed over instances.
func WithSlowThreshold(threshold time.Duration) Option {
	return func(c *config) { c.store.SlowThreshold = threshold.Seconds() }
}

// WithSkip leaves out the calls for which skip is true. It gets a name such as
// "/shop.Cart/Add". It replaces the default, which leaves out the standard health
// service, grpc.health.v1.Health. With a nil skip, every call is measured.
func WithSkip(skip func(fullMethod string) bool) Option {
	return func(c *config) { c.skip = skip }
}

// WithExemplarFromContext makes the slowest recent unary call of each series its
// exemplar. The function gets a call's context and returns labels that identify the
// call, such as its trace ID, or nil. The labels must follow the rules of
// [github.com/qewa-go/qewa/promqewa.Series.ObserveWithExemplar].
//
// The function must not panic. It is called at the end of a call, but only for one
// that is slower than all that got labels in the current half window. If few calls
// get labels, it is called for many of the others, so let it return nil cheaply.
//
// On a server, the context has the span that a stats handler such as otelgrpc's has
// started. On a client, it has the caller's span, which belongs to the same trace.
func WithExemplarFromContext(exemplar func(context.Context) prometheus.Labels) Option {
	return func(c *config) { c.exemplar = exemplar }
}
