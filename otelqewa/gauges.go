package otelqewa

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/puzpuzpuz/xsync/v4"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"

	"github.com/qewa-go/qewa/internal/httplabel"
	"github.com/qewa-go/qewa/internal/naming"
)

// scopeName is the instrumentation scope of everything that is published.
const scopeName = "github.com/qewa-go/qewa/otelqewa"

// Gauges tracks the current quantiles of histograms and exports them. Create it
// with [New], and connect it to a provider with [Gauges.Wrap]. It is safe for
// concurrent use.
//
// # Exported metrics
//
// A tracked histogram has one series for each set of the attributes that are kept
// (see [WithAttributeKeys]). For a histogram X in seconds, each series is exported
// in these metrics, whose Prometheus names are on the right:
//
//	X.qewa               gauge    X_qewa_seconds
//	X.qewa.peak          gauge    X_qewa_peak_seconds
//	X.qewa.max           gauge    X_qewa_max_seconds
//	X.qewa.observations  counter  X_qewa_observations_total
//	X.qewa.observed      counter  X_qewa_observed_seconds_total
//	X.qewa.slow          counter  X_qewa_slow_total
//	X.qewa.dropped       counter  X_qewa_dropped_total
//	X.qewa.overflow      counter  X_qewa_overflow_total
//
// If a histogram's name ends in its unit of time or bytes, the unit stays last:
// "query_seconds" gives "query.qewa", which is query_qewa_seconds in Prometheus.
//
// "Recent" below means the last 60 to 90 seconds, unless [WithWindow] changes that.
//
//   - X.qewa is the current estimate of each quantile. Its "percentile" attribute
//     is 100 times the quantile, such as "50" or "99.9".
//   - X.qewa.peak exists for each quantile above 0.9. It estimates that quantile
//     over all recent values, or equals the current estimate if that is higher. So
//     a slowdown that affects well over 1% of the recent values stays in p99's peak
//     for at least a window, and a recovery shows there that much later.
//   - X.qewa.max is the largest recent value.
//   - X.qewa.observations is the number of values, and X.qewa.observed is their
//     sum.
//   - X.qewa.slow exists only with [WithSlowThreshold] or [WithSlowValue].
//   - X.qewa.dropped counts NaN, infinite and negative values, which change nothing
//     else. It appears with the first such value.
//   - X.qewa.overflow appears once a histogram has too many series; see
//     [WithMaxSeries].
//
// Within one collection, p50 ≤ p90 ≤ p99 ≤ its peak ≤ max. A series with no recent
// value exports only its counters, so a gauge is never NaN or stale.
// [WithQuietWindow] relaxes both rules. The counters are exact, and can be summed
// over series and instances. Never sum or average the gauges, because the result is
// not a quantile of anything.
//
// # HTTP servers
//
// The series of "http.server.request.duration" have the attributes
// "http.request.method", "http.route" and "status_class". The class is "1xx" to
// "5xx", or "canceled" if the client left without an answer. An unknown method
// becomes "_OTHER". A request with status 101 is counted but not timed, because the
// lifetime of an upgraded connection is not a latency.
//
// The same values also feed "http.server.request.duration.overall", which covers
// the whole service and has only "status_class". Its counters start at zero for
// every class and never expire, so that a query sees the first burst of errors as
// an increase. [WithInstrument] says which options apply to it.
//
// With otelhttp and the Prometheus exporter, the names and labels are those of
// promqewa.Middleware, plus the exporter's otel_scope_* labels. But the gauges know
// only what otelhttp records. So there is no gauge of requests in flight, and these
// requests count differently:
//
//   - A request whose handler panics is not counted at all. That includes a reverse
//     proxy whose stream is cut off. To count it, recover inside otelhttp and write
//     status 500.
//   - A request whose client has left is "canceled" if the handler wrote status
//     499, or if it wrote no body and the status is 200 or a server error.
//     Otherwise it counts by the status that was written.
//   - A response that could not be written counts by the status that the handler
//     wrote. So does a failed gRPC call that is served over HTTP, where that is
//     200.
//   - An event stream is timed to its end, and so is a connection that is hijacked
//     without WriteHeader(101). Leave these out with otelhttp.WithFilter, or they
//     will distort the quantiles.
//   - The method QUERY becomes "_OTHER", and a method in lower case counts as the
//     one in upper case.
//
// The gauges learn that a body was empty from otelhttp's histogram of response
// sizes. From otelhttp v0.73.0 on, that is off by default, and only status 499
// counts as "canceled". To turn it on, set this in the environment:
//
//	OTEL_GO_X_HTTP_METRICS_OPTIN=http.server.response.body.size
//
// With instrumentation other than otelhttp, a request is "canceled" only if its
// context is canceled and its status is 499. A request with an "error.type"
// attribute and a status below 400 counts as "5xx", unless its client has left.
//
// # HTTP clients
//
// The series of "http.client.request.duration" have the attributes
// "http.request.method", "server.address", "server.port" and "status_class". There
// are no series over all hosts. The class is:
//
//   - "1xx" to "5xx", by the status, if the response's headers arrived;
//   - "canceled" if the request's context was canceled before that;
//   - "error" if the request failed before that in any other way, such as a refused
//     connection or a deadline.
//
// otelhttp records a request as soon as the headers arrive. So a response with
// status 200 whose body then stalls or breaks counts as a quick "2xx". To see such
// failures, time the whole call in a histogram of your own.
//
// The labels differ from those of promqewa.Transport in three cases:
//
//   - Before v0.73.0, otelhttp leaves out "server.port" if it is the scheme's
//     default. promqewa gives 80 or 443.
//   - From v0.73.0 on, otelhttp takes the address from Request.Host if that is set.
//     promqewa always takes it from the URL.
//   - otelhttp gives "_OTHER" for the method QUERY and for an empty method.
//     promqewa gives "QUERY" and "GET".
//
// With instrumentation other than otelhttp, a request is never "canceled". It is
// "error" if it has no status, or if it has an "error.type" attribute and a status
// below 400.
//
// # Memory and large requests
//
// Memory is bounded whatever is recorded: [WithMaxSeries] limits the number of
// series, and [WithAttributeKeys] gives the limits on their attributes. Gauges
// keeps only copies of attributes and of an exemplar's IDs, so it never keeps a
// request alive.
//
// Each histogram has a cache of the attribute sets that it has seen. It holds four
// sets for each series that WithMaxSeries allows, and at least 4,096. Recording
// with a cached set allocates nothing, unless the value is kept as an exemplar. Two
// kinds of set miss the cache:
//
//   - A set of more than 2 KiB is never cached, and each Record with it allocates a
//     few kilobytes.
//   - A set that contains a map is found only if it is recorded with the same
//     RecordOption value as the first time. So create that option once and reuse
//     it.
//
// The SDK's own histograms do not copy strings, and some of otelhttp's attributes
// are slices of the request line. So the SDK can keep a whole URL alive for each
// attribute set. Before otelhttp v0.73.0, a client can create a new set with each
// Host header, up to the SDK's cardinality limit. This happens with or without this
// package. [WithReplace] does not prevent it, because otelhttp's histograms of body
// sizes have the same attributes. To prevent it, add a view that filters out
// "server.address" and "server.port".
//
// # Several providers
//
// A Gauges has one set of series. If you connect it to several providers, each of
// them exports the values that were recorded through all of them. To keep providers
// apart, give each its own Gauges.
//
// A value counts once even if it passes through several of these providers, as when
// one wraps another. The price is an allocation in each Record of a wrapped
// provider, whenever the Gauges has more than one provider.
type Gauges struct {
	config   config
	byName   *xsync.Map[string, *family] // in lower case
	wrappers *xsync.Map[metric.MeterProvider, *provider]
	// feedingProviders counts the wrapped providers and the uses of Option. If there
	// is more than one, they may be nested, and the same value could reach us twice.
	feedingProviders atomic.Int32
	// separateViews is set if a provider has views that Option did not get.
	separateViews              atomic.Bool
	optionFailed, usesProducer atomic.Bool
	// responseWasEmpty says whether a canceled request's response had no body.
	// otelhttp records the body's size just before the duration, with the same
	// context. The key is that context's address, so that the map keeps no request
	// alive.
	responseWasEmpty *xsync.Map[uintptr, bool]

	// mu is never held during a call to the SDK, which calls us with its own
	// locks held. The slices only grow, so a copy can be read without it.
	mu       sync.Mutex
	families []*family
	meters   []metric.Meter
}

// New returns a Gauges with the given options. By default it tracks p50, p90 and
// p99 of every histogram whose unit is a time: "ns", "us", "ms", "s", "min", "h" or
// "d", or one of these spelled out, such as "seconds".
//
// If an option is invalid, the error names it. Problems that show only later, such
// as a histogram that cannot be tracked, are reported to [otel.Handle]. They do not
// affect the application's other metrics.
//
// # Histograms that share a name
//
// Histograms with the same name share their series, even if they come from
// different instrumentation scopes or differ in case or number type. The series
// have the unit of the histogram that was created first, and values in another unit
// of time are converted to it.
//
// So a request counts twice if two libraries record it under one name, as when
// otelhttp wraps otelgin. For the standard HTTP and RPC histograms, a second scope
// is reported to otel.Handle. To count each request once, give the outer library a
// noop MeterProvider.
//
// In two cases a histogram gets no gauges. It is reported to otel.Handle, and is
// still exported as a histogram:
//
//   - It has the name of an earlier one, and a unit that cannot be converted to
//     that one's, such as "By" and "s".
//   - Its metrics could get the same Prometheus names as those of an earlier one.
//     For example, "a.b" collides with "a_b", and also with "a.total.b", because
//     exporters move "total" to the end of a counter's name.
func New(options ...Option) (*Gauges, error) {
	c, err := newConfig(options)
	if err != nil {
		return nil, fmt.Errorf("otelqewa: %w", err)
	}
	g := &Gauges{config: c, byName: xsync.NewMap[string, *family](), responseWasEmpty: xsync.NewMap[uintptr, bool]()}
	g.wrappers = xsync.NewMap[metric.MeterProvider, *provider]()
	return g, nil
}

func (g *Gauges) publishOn(provider metric.MeterProvider) {
	meter := provider.Meter(scopeName)
	g.mu.Lock()
	if slices.ContainsFunc(g.meters, func(m metric.Meter) bool { return identical(m, meter) }) {
		g.mu.Unlock()
		return
	}
	g.meters = append(g.meters, meter)
	families := g.families
	g.mu.Unlock()

	if limit := cardinalityLimitOf(provider); limit > 0 && !g.usesProducer.Load() && g.config.couldExceed(limit) {
		otel.Handle(fmt.Errorf("otelqewa: the provider's cardinality limit is %d, which the gauges can exceed, "+
			"and the SDK would then merge points of different percentiles; "+
			"use Gauges.Producer, or give the same limit to otelqewa.WithCardinalityLimit", limit))
	}
	for _, f := range families {
		g.publish(f, meter)
	}
}

// track returns the recorder for a histogram, or nil if it is to be left alone.
func (g *Gauges) track(d descriptor) *recorder {
	if d.scope == scopeName {
		return nil
	}
	s := g.config.settingsFor(d.name, d.unit)
	g.mu.Lock()
	known := len(g.families)
	f, err := g.familiesFor(d, s)
	created, meters := g.families[known:], g.meters
	g.mu.Unlock()

	for _, f := range created {
		for _, meter := range meters {
			g.publish(f, meter)
		}
	}
	r := &recorder{gauges: g, family: f, exemplarFilter: g.config.chooseExemplarFilter(), isOtelhttp: d.scope == otelhttpScope}
	r.isResponseSize = r.isOtelhttp && d.name == "http.server.response.body.size"
	switch {
	case err != nil:
		otel.Handle(fmt.Errorf("otelqewa: histogram %q of %q is not tracked: %w", d.name, d.scope, err))
		return nil
	case f == nil && r.isResponseSize:
		return r
	case f == nil:
		return nil
	case len(created) > 0 && s != nil && s.needsTimeUnit && durationOf(d.unit) == 0:
		otel.Handle(fmt.Errorf("otelqewa: histogram %q has no slow counter, because WithSlowThreshold needs a unit of time "+
			"and its unit is %q; use WithSlowValue", d.name, d.unit))
	case f.labeler.protocol != 0 && d.scope != f.scope && !f.reportedSecondScope.Swap(true):
		otel.Handle(fmt.Errorf("otelqewa: both %q and %q record %q, so a request that passes both counts twice; "+
			"if one wraps the other, give the outer one a noop MeterProvider", f.scope, d.scope, d.name))
	}
	r.replace, r.histogramUnit, r.familyUnit = s != nil && s.replace, float64(durationOf(d.unit)), float64(durationOf(f.unit))
	return r
}

// familiesFor finds or creates the families that a histogram feeds. It returns the
// histogram's own, which links to the whole-service family if there is one. If the
// histogram itself is not tracked, s is nil, and the result is the whole-service
// family or nil. The caller must hold g.mu.
func (g *Gauges) familiesFor(d descriptor, s *settings) (overall *family, err error) {
	if strings.EqualFold(d.name, httplabel.RouteMetric) {
		if s := g.config.overallSettings(d.unit); s != nil {
			if overall, err = g.familyFor(descriptor{d.scope, httplabel.OverallMetric, d.unit, httplabel.OverallHelp}, s, nil); err != nil {
				return nil, err
			}
		}
	}
	if s == nil {
		return overall, nil
	}
	return g.familyFor(d, s, overall)
}

func (g *Gauges) familyFor(d descriptor, s *settings, overall *family) (*family, error) {
	f, known := g.byName.Load(strings.ToLower(d.name))
	if peer := cmp.Or(f, overall); peer != nil {
		// A recorder converts a value to its own family's unit of time, and passes the
		// result on to the whole-service family. So those two families must have the same
		// unit.
		ours, theirs := naming.LookUpUnit(d.unit), naming.LookUpUnit(peer.unit)
		if ours != theirs && (!known || ours.Duration == 0 || theirs.Duration == 0) {
			return nil, fmt.Errorf("its unit is %q, but its values would also go to the gauges of %q, which has %q", d.unit, peer.name, peer.unit)
		}
	}
	if known {
		return f, nil
	}
	d = d.clone()
	stem := counterStem(d)
	if i := slices.IndexFunc(g.families, func(f *family) bool { return f.stem == stem }); i >= 0 {
		return nil, fmt.Errorf("in Prometheus its series would collide with those of %q", g.families[i].name)
	}
	f, err := newFamily(d, s, s.maxSeries(g.usesProducer.Load()))
	if err != nil {
		return nil, err
	}
	f.stem, f.overall, g.families = stem, overall, append(g.families, f)
	g.byName.Store(strings.ToLower(d.name), f)
	return f, nil
}
