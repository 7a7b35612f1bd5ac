package otelqewa

import (
	"errors"
	"slices"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
)

// An Option configures [New]. It applies to every tracked histogram. If it is
// passed to [WithInstrument], it applies only to the histograms that match.
type Option func(*config) error

// WithInstrument tracks the histograms whose name matches pattern, even if their
// unit is not a time. The options apply to these histograms only, and override
// those that are passed directly to [New].
//
// As in a view, "*" in the pattern stands for any text and "?" for one character.
// Case is ignored. The pattern is not a regular expression, and New rejects one
// with a character that no instrument name can have.
//
// If several WithInstrument and [WithoutInstrument] options match a histogram, only
// the last counts, and the options of the others are not merged in. If none
// matches, the histogram is tracked if its unit is a time.
//
// # Options for the whole HTTP service
//
// By default, "http.server.request.duration.overall" (see [Gauges]) is tracked
// whenever "http.server.request.duration" is, and has the same options. The
// exceptions are the attribute options, [WithMaxSeries] and [WithIdleExpiry], which
// are meant for routes and do not apply to it.
//
// To configure it separately, use a pattern that matches its name and not the
// shorter one. No later pattern may match it too. For example:
//
//	otelqewa.WithInstrument("*.overall", otelqewa.WithQuantiles(0.999))
func WithInstrument(pattern string, options ...Option) Option {
	options = slices.Clone(options)
	return generalOnly("WithInstrument", func(c *config) {
		c.rules = append(c.rules, rule{pattern: pattern, options: options})
	})
}

// WithoutInstrument gives no gauges to the histograms whose name matches pattern.
// They are still exported as histograms. Patterns work as in [WithInstrument], and
// the last one that matches counts. So this tracks only the database histograms:
//
//	otelqewa.New(otelqewa.WithoutInstrument("*"), otelqewa.WithInstrument("db.*"))
//
// Neither option is allowed inside WithInstrument.
func WithoutInstrument(pattern string) Option {
	return generalOnly("WithoutInstrument", func(c *config) {
		c.rules = append(c.rules, rule{pattern: pattern, excludes: true})
	})
}

// WithQuantiles sets the quantiles to track. The default is 0.5, 0.9 and 0.99.
// There may be up to 32, each strictly between 0 and 1.
//
// Each quantile adds one exported point to every series, and one above 0.9 adds a
// second for its peak. Higher quantiles also need more traffic, since only one
// value in a thousand lies above p99.9.
func WithQuantiles(quantiles ...float64) Option {
	quantiles = slices.Clone(quantiles)
	return setting(func(s *settings) { s.store.Quantiles = quantiles })
}

// WithWindow sets how long a value counts as recent. The default is one minute, and
// the minimum is one millisecond.
//
// The maximum and the peaks cover the last one to one and a half windows. A series
// with no value in that time exports only its counters, unless it has a quiet
// window (see [WithQuietWindow]).
//
// With a longer window, the gauges survive longer pauses in traffic, but the
// maximum and the peaks take longer to show a recovery. Keep the window at least as
// long as the interval between collections, or a slowdown can come and go unseen.
func WithWindow(window time.Duration) Option {
	return setting(func(s *settings) { s.store.Window = window })
}

// WithQuietWindow improves the quantiles of series with little traffic, by letting
// them use values from about this far back. Without it, the p99 of such a series
// reads too low, because a window holds too few values, and its gauges disappear in
// every long pause.
//
// The default is none. A quiet window must be at least as long as the window (see
// [WithWindow]). An hour suits most uses; for a good p99, choose one that holds
// about a hundred values. Inside [WithInstrument], zero turns it off for the
// matching histograms.
//
// A series counts as quiet while it has fewer than about 200 values per window. A
// busier one reads as it does without this option, so one setting serves every
// route. The exception is that after a pause, it starts from its old estimates.
//
// The price is delay. A quiet series takes some tens of values to show a change,
// and at times a few hundred to come back down after a slowdown.
//
// The maximum still covers only the ordinary window, so a quantile can lie above
// it. In a pause the maximum disappears, while the quantiles and peaks are exported
// until the quiet window has passed. To keep an alert from firing on old values,
// require that the maximum is over your limit too.
func WithQuietWindow(window time.Duration) Option {
	return setting(func(s *settings) { s.store.QuietWindow = window })
}

// WithNow replaces the clock, for tests and for replaying recorded traffic. The
// default is [time.Now]. The function must be safe for concurrent use.
func WithNow(now func() time.Time) Option {
	return setting(func(s *settings) { s.store.Now = now })
}

// WithMaxSeries limits how many series, that is, distinct sets of kept attributes,
// each histogram can have. A higher limit keeps more sets apart, and lets the
// gauges use more memory and export more points.
//
// The default is 2,000 if you use [Gauges.Producer]. Otherwise the series must also
// fit under the SDK's cardinality limit, which lowers the default to 665 with three
// quantiles; see [WithCardinalityLimit].
//
// [New] cannot know whether you will use the producer, so it rejects any n that
// would not fit under the SDK's limit. If you do use the producer, turn that check
// off:
//
//	otelqewa.New(otelqewa.WithMaxSeries(5000), otelqewa.WithCardinalityLimit(0))
//
// # The overflow series
//
// The sets that come first get their own series, and keep them unless
// [WithIdleExpiry] removes them. The values of all further sets go to one overflow
// series, which does not count toward the limit. So no value is lost, but the
// quantiles of that series mix unrelated sets.
//
// If the histogram has a list of attribute keys, your own or a default one (see
// [WithAttributeKeys]), the overflow series has the value "_OVERFLOW" for each key.
// Otherwise its only attribute is otel.metric.overflow=true. A value that is
// recorded with that attribute goes to the overflow series too.
//
// The counter X.qewa.overflow, which has no attributes, counts the values in the
// overflow series. If it grows, keep fewer attributes or raise the limit.
func WithMaxSeries(n int) Option {
	return setting(func(s *settings) { s.store.MaxSeries = n })
}

// WithCardinalityLimit tells the gauges which cardinality limit the provider has,
// so that they stay under it. It does not change the provider's limit. The default
// is 2,000, as in the SDK. Zero or less means no limit, which is the right setting
// if you use [Gauges.Producer], since the SDK does not limit a producer.
//
// Without the producer, each quantile of each series counts toward the SDK's limit.
// Past the limit, the SDK would merge points of different percentiles. So the
// gauges keep only as many series as fit, which is 665 with three quantiles and the
// default limit. For more, give the same limit to both packages:
//
//	gauges, err := otelqewa.New(otelqewa.WithCardinalityLimit(5000))
//	...
//	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader), sdkmetric.WithCardinalityLimit(5000))
//
// This alone raises the number of series up to 2,000. To go beyond that, add
// [WithMaxSeries].
//
// If the provider's real limit is too low for the gauges, that is reported to
// [go.opentelemetry.io/otel.Handle]. A limit that is set on a reader cannot be
// seen, and is not reported.
func WithCardinalityLimit(limit int) Option {
	return setting(func(s *settings) { s.cardinalityLimit = limit })
}

// WithIdleExpiry removes a series, including its counters, once it has had no value
// for this long. That frees its memory and its place under [WithMaxSeries]. The
// default, zero, is never to remove one. Expiry suits attributes whose values come
// and go, such as host names. The price is that queries can undercount a series
// that returns.
//
// Series are removed during collections, so nothing expires while no reader
// collects, and a series can stay up to two collection intervals longer than the
// expiry. Its last counts are exported before it goes. With several readers, keep
// the expiry above the longest interval, or the slowest reader can miss those
// counts.
//
// If the expiry is shorter than the quiet window (see [WithQuietWindow]), the
// series is still removed, and loses the quantiles that it remembered.
//
// # When a series returns
//
// A series that returns counts from zero. With [Gauges.Producer] it also has a new
// start time. Without the producer, the SDK sets the start times, and the series
// may keep its old one. Deltas stay exact as long as the expiry is longer than
// every reader's interval.
//
// Prometheus' rate and increase notice the restart only if the first new sample is
// below the last old one. A counter that expired at 5 and returns at 8 shows an
// increase of 3, or none if the old sample is outside the query's range. Leave
// expiry off where such counts matter.
func WithIdleExpiry(expiry time.Duration) Option {
	return setting(func(s *settings) { s.store.IdleExpiry = expiry })
}

// WithSlowThreshold adds the counter X.qewa.slow, which counts the values that are
// strictly above threshold. Unlike a quantile, this count is exact and can be
// summed over instances, so it suits a latency objective. It costs one more
// exported point for each series. The default, zero, is no such counter.
//
// The threshold is converted to each histogram's unit. A histogram whose unit is
// not a time gets no counter from this option; use [WithSlowValue] for it.
func WithSlowThreshold(threshold time.Duration) Option {
	return func(c *config) error {
		c.slowDuration, c.store.SlowThreshold = threshold, 0
		c.needsTimeUnit = c.insideRule && threshold != 0
		return nil
	}
}

// WithSlowValue is like [WithSlowThreshold], but takes the threshold in the
// histogram's own unit. It is allowed only inside [WithInstrument], because one
// number would mean different things to histograms with different units. This
// counts the uploads above 1 MiB, in a histogram of bytes:
//
//	otelqewa.WithInstrument("upload.size", otelqewa.WithSlowValue(1<<20))
func WithSlowValue(threshold float64) Option {
	return func(c *config) error {
		if !c.insideRule {
			return errors.New("WithSlowValue is allowed only inside WithInstrument")
		}
		c.slowDuration, c.store.SlowThreshold, c.needsTimeUnit = 0, threshold, false
		return nil
	}
}

// WithAttributeKeys keeps only the attributes with these keys on the gauges. With
// no keys, it keeps none. The histogram's own attributes do not change.
//
// Values whose kept attributes are equal share a series. So fewer keys give fewer
// series, each with more values to estimate from, but less detail. For the two HTTP
// histograms below, you can also list "status_class", which this package derives
// from the status code.
//
// [New] returns an error for more than 32 keys, for a key with no ASCII letter or
// digit, and for two keys that would be the same label in Prometheus.
//
// # Defaults
//
// The duration histograms of the HTTP and RPC semantic conventions keep a short
// list of attributes:
//
//   - http.server.request.duration keeps http.request.method, http.route and
//     status_class.
//   - http.client.request.duration keeps http.request.method, server.address,
//     server.port and status_class.
//   - rpc.server.call.duration keeps rpc.method and the status. The older
//     rpc.server.duration also keeps rpc.service.
//   - rpc.client.call.duration and rpc.client.duration keep the same as their
//     server counterparts, and server.address.
//
// Every other histogram keeps all its attributes. That includes those for databases
// and messaging.
//
// The status of an RPC is any attribute whose key begins with "rpc." and ends in
// ".status_code" or ".error_code". If a call has none, error.type is kept instead.
// On a server, a call of an unimplemented method gets the method "_OTHER" and no
// service, so that clients cannot create series by inventing names. On a client,
// every method keeps its name. Note that otelgrpc records the whole lifetime of a
// stream as its duration.
//
// # How attributes are repaired
//
// One invalid or duplicate series can fail a whole Prometheus scrape. So the kept
// attributes are repaired as follows, whichever exporter you use. No attribute can
// then make the gauges fail an export, although it can still make the histogram
// fail one.
//
//   - Sets that Prometheus cannot tell apart share a series. The number 200 equals
//     the string "200", the key "a.b" equals "a_b", and an empty value equals a
//     missing attribute.
//   - Keys that are reserved get the prefix "exported_". They are job, instance,
//     percentile, quantile, le and otel.metric.overflow, and those that begin with
//     "otel.scope." or "__". But otel.metric.overflow=true sends the value to the
//     overflow series; see [WithMaxSeries].
//   - An attribute whose key has no ASCII letter or digit is dropped.
//   - Slices and maps become strings. Numbers and bools keep their type.
//   - Keys and strings are cut to 256 bytes, between two characters. Invalid UTF-8
//     becomes U+FFFD.
//   - If more than 32 attributes remain, the first 32 in order of their names are
//     kept.
func WithAttributeKeys(keys ...attribute.Key) Option {
	keys = append([]attribute.Key{}, keys...) // not nil, which stands for the default
	return setting(func(s *settings) { s.keys = keys })
}

// WithAttributeFilter drops from the gauges the attributes for which filter returns
// false. It suits removing one attribute, such as a user ID, that would create too
// many series. By default there is no filter.
//
// The filter narrows what [WithAttributeKeys] or its default would keep, and cannot
// add to that. Its results are cached, so it must always give the same result for
// the same attribute.
func WithAttributeFilter(filter attribute.Filter) Option {
	return setting(func(s *settings) { s.filter = filter })
}

// WithReplace sets whether the gauges are exported instead of the histogram. By
// default both are exported. Replacing saves most of the cost of recording, but
// you lose the buckets. Queries need those to compute a histogram's quantiles over
// a longer time, or over several instances.
//
// With [Gauges.Wrap], a replaced histogram is not exported at all. With
// [Gauges.Option], the gauges get their values through the histogram, so it loses
// its buckets, minimum and maximum but still exports its count and sum. In both
// cases the gauges keep their exemplars.
func WithReplace(replace bool) Option {
	return setting(func(s *settings) { s.replace = replace })
}

// WithExemplarFilter chooses which values may become exemplars (see
// [Gauges.Producer]). It is not allowed inside [WithInstrument].
//
// Without this option, the environment variable OTEL_METRICS_EXEMPLAR_FILTER
// decides, as it does in the SDK:
//
//   - "trace_based", the default, accepts the values that are recorded in a sampled
//     span.
//   - "always_on" also accepts spans that are not sampled, whose traces your
//     backend may not have.
//   - "always_off" turns exemplars off.
//
// Whatever the filter, a value with no span never becomes one of the producer's
// exemplars, because it would hide one that leads to a trace.
//
// [Gauges.Wrap] cannot see a filter that is passed to sdkmetric.WithExemplarFilter,
// so pass yours to both options. With [Gauges.Option], pass it only to this one,
// and it then applies to all of the provider's instruments.
//
// If you do not use the producer, avoid "always_on". It makes the SDK attach
// exemplars of its own to the series, which hold a counter's whole total and no
// trace.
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
