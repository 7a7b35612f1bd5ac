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

// isHealthCheck is the default for WithSkip. Probes are quick and regular, so
// on a quiet service they would dominate the quantiles.
func isHealthCheck(fullMethod string) bool {
	return strings.HasPrefix(fullMethod, "/grpc.health.v1.Health/")
}

// WithQuantiles sets the quantiles to track: up to 32, each strictly between 0
// and 1. The default is 0.5, 0.9 and 0.99.
//
// Each quantile costs one exported series for every label set, and each above
// 0.9 costs a second one for its peak.
func WithQuantiles(quantiles ...float64) Option {
	quantiles = slices.Clone(quantiles)
	return func(c *config) { c.store.Quantiles = quantiles }
}

// WithWindow sets how long a call counts as recent, which is for between one
// and one and a half windows. The default is one minute, and the minimum is one
// millisecond.
//
// The maximum and the peaks cover the recent calls. A method that has none
// exports only its counters, unless [WithQuietWindow] is set.
//
// A longer window keeps the gauges through longer pauses, but a slow spell also
// stays longer in the peaks and the maximum. Keep the window at least as long
// as the scrape interval, or a slow spell can pass unseen between two scrapes.
func WithWindow(window time.Duration) Option {
	return func(c *config) { c.store.Window = window }
}

// WithQuietWindow improves the quantiles of methods that are rarely called. It
// is off by default. The quiet window must be at least as long as the window
// (see [WithWindow]), and an hour suits most uses.
//
// At low traffic p99 reads too low, because a window holds too few calls. With
// this option, a series that has fewer than about 200 calls per window draws on
// about this much of its past. It also keeps exporting its quantiles and peaks
// for this long after its last call. Busier series read as before.
//
// The price is that a quiet series takes some tens of calls to show a change.
// The maximum still covers only the recent calls, so a quantile may be above
// it, or be exported without it. [promqewa.Opts.QuietWindow] says more about
// choosing a value, and about alerts.
func WithQuietWindow(window time.Duration) Option {
	return func(c *config) { c.store.QuietWindow = window }
}

// WithNow replaces the clock, for tests. The default is the real time. The
// function is used both to time calls and to decide which of them are recent.
// It must be safe for concurrent use.
func WithNow(now func() time.Time) Option {
	return func(c *config) { c.store.Now = now }
}

// WithMaxSeries limits the number of label sets, and so the memory used and the
// size of a scrape. A label set is a combination of service, method and status
// class. The default is 2,000.
//
// Further label sets share one overflow series, whose quantiles mean little;
// see "Overflow" under [promqewa.Vec]. The limit does not apply to the overall
// series.
func WithMaxSeries(n int) Option {
	return func(c *config) { c.store.MaxSeries = n }
}

// WithIdleExpiry sets how long a label set may go without a call before a
// scrape removes it, together with its counters. By default, label sets are
// kept forever. The overall series never expire.
//
// Expiry frees memory and makes room under [WithMaxSeries]. The price is that a
// label set that comes back counts from zero, and PromQL's rate can miss some
// of its calls. It also loses the quantiles that a longer quiet window would
// have kept. Keep the expiry above the longest scrape interval. See "Deletion
// and expiry" under [promqewa.Vec].
func WithIdleExpiry(expiry time.Duration) Option {
	return func(c *config) { c.store.IdleExpiry = expiry }
}

// WithSlowThreshold adds a counter, whose name ends in _qewa_slow_total, of the
// unary calls that take longer than threshold. By default there is none.
//
// The counter costs one more series for every label set. Unlike a quantile, it
// is exact and can be summed over instances and methods.
func WithSlowThreshold(threshold time.Duration) Option {
	return func(c *config) { c.store.SlowThreshold = threshold.Seconds() }
}

// WithSkip leaves out the calls for which skip returns true. They appear in no
// series, not even in the counters. The function gets the full name of the
// method, such as "/shop.Cart/Add".
//
// By default, calls to the standard health service, grpc.health.v1.Health, are
// left out, because quick and frequent probes would pull the quantiles down.
// Your function replaces that default, so it must skip health checks itself if
// you still want them left out. With a nil skip, every call is measured.
func WithSkip(skip func(fullMethod string) bool) Option {
	return func(c *config) { c.skip = skip }
}

// WithExemplarFromContext exports the slowest recent unary call of each series
// as its exemplar, so that a high p99 leads to a trace. By default there are no
// exemplars.
//
// The function gets a call's context, and returns labels that identify the
// call, such as its trace ID, or nil. On a server, the context has the span
// that a stats handler such as otelgrpc's has started. On a client, it has the
// caller's span, which belongs to the same trace as the call.
//
// If only some calls are traced, the exemplar is the slowest of those. Streams
// have no exemplars. [promqewa.WithExemplarFromContext] shows such a function.
// [promqewa.Series.ObserveWithExemplar] says which labels are valid, and how to
// get exemplars into Prometheus.
//
// The function must not panic. It is called at the end of a call, and only if
// that call could become the exemplar, because it is the slowest with labels in
// the current half of a window. If few calls get labels, many others pass that
// test, so make it cheap for the function to return nil.
func WithExemplarFromContext(exemplar func(context.Context) prometheus.Labels) Option {
	return func(c *config) { c.exemplar = exemplar }
}
