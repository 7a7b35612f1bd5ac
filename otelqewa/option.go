package otelqewa

import (
	"errors"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
)

// Option configures [New]. It holds for every tracked histogram or, inside
// [WithInstrument], for those that match.
type Option func(*config) error

// WithInstrument tracks the histograms whose name matches pattern, whatever
// their unit, and gives them options on top of the general ones. As in a view,
// "*" stands for any text and "?" for one character. Case is ignored.
//
// Of all the WithInstrument and [WithoutInstrument] options that match a
// histogram, only the last counts. If none does, it is tracked if its unit is a
// time. "http.server.request.duration.overall" follows the histogram that feeds
// it, unless the last pattern to match it does not match that one.
func WithInstrument(pattern string, options ...Option) Option {
	options = slices.Clone(options)
	return generalOnly("WithInstrument", func(c *config) {
		c.rules = append(c.rules, rule{pattern: pattern, options: options})
	})
}

// WithoutInstrument leaves the histograms whose name matches pattern alone. To
// track only those you list, begin with WithoutInstrument("*").
func WithoutInstrument(pattern string) Option {
	return generalOnly("WithoutInstrument", func(c *config) {
		c.rules = append(c.rules, rule{pattern: pattern, excludes: true})
	})
}

// WithQuantiles sets the quantiles to track: up to 32, each in (0, 1). The
// default is 0.5, 0.9 and 0.99.
func WithQuantiles(quantiles ...float64) Option {
	quantiles = slices.Clone(quantiles)
	return setting(func(s *settings) { s.store.Quantiles = quantiles })
}

// WithWindow sets what "recent" means. The default is one minute. A series with
// no value for one to one and a half windows exports its counters only, unless
// there is a quiet window.
func WithWindow(window time.Duration) Option {
	return setting(func(s *settings) { s.store.Window = window })
}

// WithQuietWindow lets a series with under about 200 values a window draw on about
// this much of its past, and export its quantiles and peaks for this long after
// its last value. It must be at least the window, and an hour suits most uses. The
// default is none.
//
// The price is that such a series takes some tens of values to show a change. The
// maximum still goes by the window, so a quantile may lie above it, or be exported
// without it.
func WithQuietWindow(window time.Duration) Option {
	return setting(func(s *settings) { s.store.QuietWindow = window })
}

// WithNow replaces the clock, for tests and replays.
func WithNow(now func() time.Time) Option {
	return setting(func(s *settings) { s.store.Now = now })
}

// WithMaxSeries caps a histogram's attribute sets; further ones share an
// overflow series. The default is 2,000 with [Gauges.Producer]. Without it, each
// percentile counts against the SDK's cardinality limit, and the default is what
// fits: 665 with three quantiles. Either way, a cap that would not fit is an
// error from [New] unless [WithCardinalityLimit] lifts that limit.
func WithMaxSeries(n int) Option {
	return setting(func(s *settings) { s.store.MaxSeries = n })
}

// WithCardinalityLimit says what limit the provider was given by the SDK's
// option of the same name; it does not change that limit. The default is the
// SDK's, 2,000. Zero or less means none, which is right for [Gauges.Producer].
func WithCardinalityLimit(limit int) Option {
	return setting(func(s *settings) { s.cardinalityLimit = limit })
}

// WithIdleExpiry sets how long a series may go unused before a collection
// removes it, counters and all. The default is never. With several readers, keep
// it above the longest interval, or that reader misses a series' last counts.
//
// An expiry that is shorter than the quiet window wins, and the series' past goes too.
func WithIdleExpiry(expiry time.Duration) Option {
	return setting(func(s *settings) { s.store.IdleExpiry = expiry })
}

// WithSlowThreshold adds an exact counter of the values above threshold, which
// unlike a quantile can be summed over instances. It is converted to each
// histogram's unit. A histogram whose unit is no time needs [WithSlowValue].
func WithSlowThreshold(threshold time.Duration) Option {
	return func(c *config) error {
		c.slowDuration, c.store.SlowThreshold = threshold, 0
		c.needsTimeUnit = c.insideRule && threshold != 0
		return nil
	}
}

// WithSlowValue is [WithSlowThreshold] in the histogram's own unit, such as
// bytes. Units differ, so it is allowed only inside [WithInstrument].
func WithSlowValue(threshold float64) Option {
	return func(c *config) error {
		if !c.insideRule {
			return errors.New("WithSlowValue is allowed only inside WithInstrument")
		}
		c.slowDuration, c.store.SlowThreshold, c.needsTimeUnit = 0, threshold, false
		return nil
	}
}

// WithAttributeKeys keeps only these attributes, or none if there are no keys.
// The default is a short list for the HTTP and RPC duration histograms of the
// semantic conventions, and every attribute for the others. For the HTTP ones,
// "status_class" may be listed too.
func WithAttributeKeys(keys ...attribute.Key) Option {
	keys = append([]attribute.Key{}, keys...) // not nil, which stands for the default
	return setting(func(s *settings) { s.keys = keys })
}

// WithAttributeFilter drops the attributes that filter rejects from those that
// would be kept. Its answers are cached, so it must always give the same ones.
func WithAttributeFilter(filter attribute.Filter) Option {
	return setting(func(s *settings) { s.filter = filter })
}

// WithReplace says whether the gauges replace the histogram. By default it is
// kept. [Gauges.Wrap] skips a replaced histogram altogether; [Gauges.Option]
// needs it to see the values, and only takes its buckets away.
func WithReplace(replace bool) Option {
	return setting(func(s *settings) { s.replace = replace })
}

// WithExemplarFilter says which values may become the exemplars of [Gauges.Producer].
// The default is the SDK's: what OTEL_METRICS_EXEMPLAR_FILTER says, or else the
// values in a sampled trace. A value with no span never becomes one.
//
// [Gauges.Wrap] cannot see the SDK's option of the same name, so give a filter to
// both. [Gauges.Option] needs the SDK's option for itself, and applies this filter
// to all of the provider's instruments instead.
func WithExemplarFilter(filter exemplar.Filter) Option {
	return generalOnly("WithExemplarFilter", func(c *config) { c.exemplarFilter = filter })
}

func setting(set func(*settings)) Option {
	return func(c *config) error {
		set(&c.settings)
		return nil
	}
}

func generalOnly(name string, set func(*config)) Option {
	return func(c *config) error {
		if c.insideRule {
			return errors.New(name + " is not allowed inside WithInstrument")
		}
		set(c)
		return nil
	}
}
