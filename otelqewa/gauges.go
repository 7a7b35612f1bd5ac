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

// New returns Gauges that, with no options, track p50, p90 and p99 of every
// histogram whose unit is a time. An error names the option that is wrong.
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
