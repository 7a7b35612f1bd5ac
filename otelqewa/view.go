package otelqewa

import (
	"errors"
	"slices"
	"strings"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"

	"github.com/qewa-go/qewa/internal/naming"
)

// Option returns an option for [sdkmetric.NewMeterProvider] that feeds the
// provider's histograms to the gauges. Use it instead of [Gauges.Wrap] where your
// code needs a *sdkmetric.MeterProvider, which a wrapper is not. Follow it with
// [Gauges.Register]:
//
//	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader), gauges.Option(views...))
//	if err := gauges.Register(provider); err != nil {
//		return err
//	}
//
// It works with or without [Gauges.Producer]. Prefer Wrap where you can, because
// Option slows every instrument of the provider a little: it gets the values by
// having the SDK offer each one to an exemplar reservoir. The exemplars that those
// instruments export are still filtered as usual.
//
// Option sets the provider's views and its exemplar filter, so do not set those
// yourself:
//
//   - Pass your views to Option, and not to sdkmetric.WithView. Otherwise,
//     depending on the order of the options, a view can hide a histogram from the
//     gauges or be ignored for it. Register warns of this.
//   - Pass your exemplar filter to this package's [WithExemplarFilter], and not to
//     sdkmetric.WithExemplarFilter. Before Option, the SDK's option is ignored.
//     After Option, it stops values from reaching the gauges, and Register fails.
//
// # How views affect the gauges
//
// Unlike Wrap, Option gets the values after the views have been applied.
//
//   - If a view drops a histogram, it has no gauges. To drop only its buckets, use
//     [WithReplace]. If a view drops otelhttp's histogram of response sizes, a
//     server's request is "canceled" only with status 499 (see [Gauges]).
//   - If views filter a histogram's attributes, the gauges keep each attribute that
//     at least one of the views keeps. But if the histogram has a list of keys,
//     your own or a default one (see [WithAttributeKeys]), they keep those keys
//     whatever the views do.
//   - If views merge several histograms into one stream, each value counts once, in
//     the gauges of the histogram that was created first. The histograms keep their
//     own gauges only if each also has a stream of its own.
//   - If a histogram reaches the SDK's cardinality limit, the values of new
//     attribute sets go to the gauges' overflow series, even in
//     "http.server.request.duration.overall". Before otelhttp v0.73.0, clients can
//     cause this, because "server.address" comes from their Host header. Filter
//     that attribute out with a view.
//
// Without the producer, the gauges are instruments, and a wildcard view could match
// them by accident. So a view that is passed to Option is not applied to a gauge if
// it also matches the name of the gauge's histogram. For a histogram "db.query", a
// view for "db.*" leaves the gauges alone, while a view for "*.qewa.max" applies to
// "db.query.qewa.max".
//
// # SDK versions
//
// Option uses reflection to join two SDK options into one. If a version of the SDK
// prevents that, Option reports it to [otel.Handle] and passes on only your views,
// and Register returns an error. Use [Gauges.Options] in that case.
func (g *Gauges) Option(views ...sdkmetric.View) sdkmetric.Option {
	views = slices.Clone(views)
	samples := []sdkmetric.Option{sdkmetric.WithView(), sdkmetric.WithExemplarFilter(exemplar.AlwaysOnFilter)}
	option, ok := joinOptions(samples, func() []sdkmetric.Option { return g.Options(views...) })
	if !ok {
		g.optionFailed.Store(true)
		otel.Handle(errCannotJoinOptions)
		return sdkmetric.WithView(views...)
	}
	return option
}

// Options is like [Gauges.Option], but returns a slice of ordinary SDK options, and
// so needs no reflection to join them. Call it once for each provider, and do not
// share the result between providers:
//
//	options := append(gauges.Options(views...), sdkmetric.WithReader(reader))
//	provider := sdkmetric.NewMeterProvider(options...)
//
// Follow it with [Gauges.Register].
func (g *Gauges) Options(views ...sdkmetric.View) []sdkmetric.Option {
	g.feedingProviders.Add(1)
	set := &viewSet{gauges: g, filter: g.config.chooseExemplarFilter(), streams: streams{byHistogram: map[streamID][]*stream{}}}
	var all []sdkmetric.View
	for _, view := range views {
		if view != nil {
			set.passed = append(set.passed, view)
			all = append(all, passedView{set, view}.stream)
		}
	}
	return []sdkmetric.Option{
		sdkmetric.WithView(append(all, set.fallback)...),
		sdkmetric.WithExemplarFilter(exemplar.AlwaysOnFilter),
	}
}

var errCannotJoinOptions = errors.New("otelqewa: this SDK version's options cannot be joined into one; " +
	"use Gauges.Options or Gauges.Wrap instead of Gauges.Option")

// Register completes the set-up of a provider that was built with [Gauges.Option]
// or [Gauges.Options]. It checks the provider's settings and, unless you use
// [Gauges.Producer], publishes the gauges on it as observable instruments.
//
// Call it before you create instruments. It covers all histograms that are created
// later, and calling it again changes nothing. [Gauges.Wrap] does not need it.
//
// Register returns an error if provider is nil, if Option could not join its SDK
// options, or if a sdkmetric.WithExemplarFilter after Option stops values from
// reaching the gauges. If the provider has views that were not passed to Option, it
// warns through [otel.Handle].
//
// The checks of the filter, the views and the cardinality limit read private fields
// of the SDK's provider. They are skipped if a version of the SDK changes those
// fields.
func (g *Gauges) Register(provider metric.MeterProvider) error {
	if isNil(provider) {
		return errors.New("otelqewa: the provider is nil")
	}
	filterReplaced, separateViews := findOverrides(provider)
	if separateViews && !g.separateViews.Swap(true) {
		otel.Handle(errors.New("otelqewa: the provider has views that were not passed to Gauges.Option; " +
			"they and the gauges can override each other, and exemplars are no longer limited to traced values"))
	}
	g.publishOn(provider)
	switch {
	case g.optionFailed.Load():
		return errCannotJoinOptions
	case filterReplaced:
		return errors.New("otelqewa: a sdkmetric.WithExemplarFilter after Gauges.Option stops values from reaching the gauges; " +
			"give the filter to otelqewa.WithExemplarFilter instead")
	}
	return nil
}

// viewSet makes the views of one provider.
type viewSet struct {
	gauges  *Gauges
	passed  []sdkmetric.View
	filter  exemplar.Filter
	streams streams
}

// passedView is a user's view, with our reservoir added.
type passedView struct {
	set  *viewSet
	view sdkmetric.View
}

func (p passedView) stream(i sdkmetric.Instrument) (sdkmetric.Stream, bool) {
	s, ok := applySparingGauges(p.view, i)
	if !ok {
		return s, false
	}
	return p.set.adapt(i, s), true
}

// fallback is a view for the instruments that no passed view matches. It gives them
// the default stream, with our reservoir added.
func (vs *viewSet) fallback(i sdkmetric.Instrument) (sdkmetric.Stream, bool) {
	tracked := i.Kind == sdkmetric.InstrumentKindHistogram && vs.gauges.config.settingsFor(i.Name, i.Unit) != nil
	// A view that was not passed to Option may drop or filter this instrument, and
	// matching it here could undo that. So if there are such views, match only
	// tracked histograms.
	if vs.passedStreams(i) != nil || vs.gauges.separateViews.Load() && !tracked {
		return sdkmetric.Stream{}, false
	}
	return vs.adapt(i, sdkmetric.Stream{Name: i.Name, Description: i.Description, Unit: i.Unit}), true
}

func (vs *viewSet) passedStreams(i sdkmetric.Instrument) (matches []sdkmetric.Stream) {
	for _, view := range vs.passed {
		if s, ok := applySparingGauges(view, i); ok {
			matches = append(matches, s)
		}
	}
	return matches
}

// applySparingGauges applies view to i, except where it matches one of our
// instruments by accident. A view for "db.*" also matches "db.query.qewa", and
// could strip its percentile or turn it into a histogram. We take a match for an
// accident if the view also matches the plain name, "db.query", outside our scope.
func applySparingGauges(view sdkmetric.View, i sdkmetric.Instrument) (sdkmetric.Stream, bool) {
	if end := strings.LastIndex(i.Name, naming.Quantile.Instrument("")); i.Scope.Name == scopeName && end >= 0 {
		if _, ok := view(sdkmetric.Instrument{Name: i.Name[:end], Description: i.Description, Kind: i.Kind, Unit: i.Unit}); ok {
			return sdkmetric.Stream{}, false
		}
	}
	return view(i)
}

// adapt puts our reservoir in front of the stream's own.
func (vs *viewSet) adapt(i sdkmetric.Instrument, s sdkmetric.Stream) sdkmetric.Stream {
	if drops(s.Aggregation) {
		return s
	}
	histogram := streamID{i.Scope, strings.ToLower(i.Name), i.Unit, i.Description}
	fresh := &stream{id: streamID{i.Scope, strings.ToLower(s.Name), s.Unit, s.Description}}
	if i.Kind == sdkmetric.InstrumentKindHistogram {
		fresh.recorder = vs.gauges.track(descriptor{i.Scope.Name, i.Name, i.Unit, i.Description})
	}
	if fresh.recorder != nil {
		fresh.keeps = vs.keptAttributes(i, fresh.recorder.family)
		vs.streams.join(histogram, fresh, false) // the SDK calls the selector only for a stream's first histogram
		if fresh.recorder.replace {
			s.Aggregation = sdkmetric.AggregationExplicitBucketHistogram{NoMinMax: true}
		}
	}
	selectInner := s.ExemplarReservoirProviderSelector
	if selectInner == nil {
		selectInner = sdkmetric.DefaultExemplarReservoirProviderSelector
	}
	s.ExemplarReservoirProviderSelector = func(a sdkmetric.Aggregation) exemplar.ReservoirProvider {
		c := &streamCopy{filter: vs.filter, newInner: selectInner(a)}
		if fresh.recorder != nil && !drops(a) { // a may be the reader's default
			c.stream = vs.streams.join(histogram, fresh, true)
		}
		return func(attrs attribute.Set) exemplar.Reservoir { return &reservoir{streamCopy: c, attrs: attrs} }
	}
	return s
}

// keptAttributes returns a filter for the attributes that the gauges need, even
// from a stream that drops them. With a list of keys, those are the keys and the
// status, so that no view changes the status class. Without a list, they are
// whatever any of the histogram's views keeps.
func (vs *viewSet) keptAttributes(i sdkmetric.Instrument, f *family) attribute.Filter {
	var views []sdkmetric.Stream
	for _, s := range vs.passedStreams(i) { // if several views name one stream, the SDK uses the first
		if !drops(s.Aggregation) && !slices.ContainsFunc(views, func(v sdkmetric.Stream) bool { return strings.EqualFold(v.Name, s.Name) }) {
			views = append(views, s)
		}
	}
	keeps := attribute.Filter(func(kv attribute.KeyValue) bool {
		inView := func(s sdkmetric.Stream) bool { return s.AttributeFilter == nil || s.AttributeFilter(kv) }
		return f != nil && (f.labeler.needs(kv.Key) || f.labeler.keys == nil && slices.ContainsFunc(views, inView))
	})
	if f != nil && len(views) > 0 {
		f.viewFilter.Store(&keeps)
	}
	return keeps
}

func drops(a sdkmetric.Aggregation) bool { return a == sdkmetric.AggregationDrop{} }
