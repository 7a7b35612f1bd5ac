package otelqewa

import (
	"context"
	"errors"
	"sync/atomic"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/metric/noop"
)

// Wrap returns a provider that works like inner, except that its histograms also
// feed the gauges. Pass the result to [otel.SetMeterProvider] or to your
// instrumentation, and keep inner so that you can call its Shutdown. A wrapper is
// needed because the SDK accepts no aggregations but its own.
//
// Histograms that were created through the global provider before the call of
// SetMeterProvider are tracked too. Those that are created directly on inner are
// not. Instruments of other kinds are inner's own, and cost nothing extra.
//
// The gauges get each value before the SDK does. So a view that drops or renames a
// histogram, or filters its attributes, does not change what they are given. Use
// [WithoutInstrument] and [WithAttributeKeys] for that.
//
// Unless [Gauges.Producer] was called, Wrap also publishes the gauges on inner as
// observable instruments. Producer describes how that differs, under "Delta
// backends".
//
// Wrap the result of sdkmetric.NewMeterProvider. If you wrap otel.GetMeterProvider
// before an SDK is installed, and then make the wrapper the global provider, there
// is no SDK behind it and nothing is exported. That mistake is reported to
// [otel.Handle], as is a nil provider.
func (g *Gauges) Wrap(inner metric.MeterProvider) metric.MeterProvider {
	if isNil(inner) {
		otel.Handle(errors.New("otelqewa: Wrap got a nil provider, so nothing is exported"))
		inner = noop.NewMeterProvider()
	}
	if p, ok := inner.(*provider); ok && p.gauges == g {
		return p
	}
	p := &provider{MeterProvider: inner, gauges: g, wrapsPlaceholder: isGlobalPlaceholder(inner)}
	if addressOf(inner) != 0 { // a provider that is not a pointer might panic as a map key
		if known, ok := g.wrappers.LoadOrStore(inner, p); ok {
			return known
		}
	}
	g.feedingProviders.Add(1)
	g.publishOn(inner)
	return p
}

type provider struct {
	metric.MeterProvider
	gauges *Gauges
	// Until a provider is set, the global provider is a placeholder, which then
	// forwards its calls to that provider. If that is the placeholder's own wrapper,
	// the two form a loop, and calling the placeholder again would deadlock.
	wrapsPlaceholder bool
	isLooping        atomic.Bool
}

func (p *provider) Meter(name string, options ...metric.MeterOption) metric.Meter {
	if p.wrapsPlaceholder && calledByGlobalPlaceholder() && !p.isLooping.Swap(true) {
		p.gauges.feedingProviders.Add(1) // the histograms made so far now pass p twice
		otel.Handle(errors.New("otelqewa: the global provider was wrapped before an SDK was installed, so nothing is exported; " +
			"wrap the result of sdkmetric.NewMeterProvider"))
	}
	var inner metric.Meter = noop.Meter{}
	if !p.isLooping.Load() {
		inner = p.MeterProvider.Meter(name, options...)
	}
	if name == scopeName {
		return inner // unwrapped, so that publishOn recognizes a meter that it already has
	}
	return meter{inner, p.gauges, name}
}

type meter struct {
	metric.Meter
	gauges *Gauges
	scope  string
}

func (m meter) Float64Histogram(name string, options ...metric.Float64HistogramOption) (metric.Float64Histogram, error) {
	c := metric.NewFloat64HistogramConfig(options...)
	r := m.gauges.track(descriptor{m.scope, name, c.Unit(), c.Description()})
	if r != nil && r.replace {
		m.Meter = noop.Meter{}
	}
	h, err := m.Meter.Float64Histogram(name, options...)
	if r != nil && h != nil {
		h = &float64Histogram{h, *r}
	}
	return h, err // the SDK returns a working histogram even with an error
}

func (m meter) Int64Histogram(name string, options ...metric.Int64HistogramOption) (metric.Int64Histogram, error) {
	c := metric.NewInt64HistogramConfig(options...)
	r := m.gauges.track(descriptor{m.scope, name, c.Unit(), c.Description()})
	if r != nil && r.replace {
		m.Meter = noop.Meter{}
	}
	h, err := m.Meter.Int64Histogram(name, options...)
	if r != nil && h != nil {
		h = &int64Histogram{h, *r}
	}
	return h, err
}

type float64Histogram struct {
	metric.Float64Histogram
	recorder
}

func (h *float64Histogram) Record(ctx context.Context, v float64, options ...metric.RecordOption) {
	if h.record(ctx, v, metric.NewRecordConfig(options).Attributes(), soleOption(options)); !h.replace {
		h.Float64Histogram.Record(h.markCounted(ctx), v, options...)
	}
}

// Enabled is always true, because the gauges need the values even if a view drops
// the histogram. otelgrpc, for one, does not record to a disabled histogram.
func (*float64Histogram) Enabled(context.Context) bool { return true }

type int64Histogram struct {
	metric.Int64Histogram
	recorder
}

func (h *int64Histogram) Record(ctx context.Context, v int64, options ...metric.RecordOption) {
	if h.record(ctx, float64(v), metric.NewRecordConfig(options).Attributes(), soleOption(options)); !h.replace {
		h.Int64Histogram.Record(h.markCounted(ctx), v, options...)
	}
}

func (*int64Histogram) Enabled(context.Context) bool { return true }
