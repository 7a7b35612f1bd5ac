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

// Gauges tracks the recent quantiles of histograms and exports them. Make it
// with [New]. It is safe for concurrent use.
//
// It has one set of series. If it is connected to several providers, each
// exports what was recorded through all of them.
type Gauges struct {
	config   config
	byName   *xsync.Map[string, *family] // in lower case
	wrappers *xsync.Map[metric.MeterProvider, *provider]
	// entrances counts the wrapped providers and the uses of Option. With more
	// than one, a value could come by twice.
	entrances atomic.Int32
	// separateViews is set if a provider has views that Option did not get.
	separateViews          atomic.Bool
	optionFailed, produced atomic.Bool
	// unanswered says whether a canceled request's response has no body. otelhttp
	// records that size just before the duration, with the same context, whose
	// address is the key so that no request is kept alive.
	unanswered *xsync.Map[uintptr, bool]

	// mu is never held during a call to the SDK, which calls us with its own
	// locks held. The slices only grow, so a copy can be read without it.
	mu       sync.Mutex
	families []*family
	meters   []metric.Meter
}

// New returns Gauges that, with no options, track p50, p90 and p99 of every
// histogram whose unit is a time. An error names the option that is wrong.
func New(options ...Option) (*Gauges, error) {
	c, err := newConfig(options)
	if err != nil {
		return nil, fmt.Errorf("otelqewa: %w", err)
	}
	g := &Gauges{config: c, byName: xsync.NewMap[string, *family](), unanswered: xsync.NewMap[uintptr, bool]()}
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

	if limit := cardinalityLimitOf(provider); limit > 0 && !g.produced.Load() && g.config.exceeds(limit) {
		otel.Handle(fmt.Errorf("otelqewa: the provider's cardinality limit is %d, so with many series it would mix percentiles; "+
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
		otel.Handle(fmt.Errorf("otelqewa: histogram %q has no slow counter, as its unit %q is no time; use WithSlowValue", d.name, d.unit))
	case f.labeler.protocol != 0 && d.scope != f.scope && !f.reportedScopes.Swap(true):
		otel.Handle(fmt.Errorf("otelqewa: both %q and %q record %q, so a request that passes both counts twice; "+
			"if one wraps the other, give the outer one a noop MeterProvider", f.scope, d.scope, d.name))
	}
	r.replace, r.from, r.to = s != nil && s.replace, float64(durationOf(d.unit)), float64(durationOf(f.unit))
	return r
}

// familiesFor returns the family that a histogram feeds first, if any. s is nil
// if the histogram itself is not tracked. It needs the lock.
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
		// A recorder converts between units of time, but only for the family that it feeds first.
		ours, theirs := naming.LookUpUnit(d.unit), naming.LookUpUnit(peer.unit)
		if ours != theirs && (!known || ours.Duration == 0 || theirs.Duration == 0) {
			return nil, fmt.Errorf("its unit is %q, but %q has %q", d.unit, peer.name, peer.unit)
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
	f, err := newFamily(d, s, s.maxSeries(g.produced.Load()))
	if err != nil {
		return nil, err
	}
	f.stem, f.overall, g.families = stem, overall, append(g.families, f)
	g.byName.Store(strings.ToLower(d.name), f)
	return f, nil
}
