package otelqewa

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/sdk/instrumentation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/internal/naming"
)

// Producer returns a producer that hands the gauges directly to a reader. Pass it
// to [sdkmetric.WithProducer], or to the Prometheus exporter's option of the same
// name. It only exports: values still come in through [Gauges.Wrap] or
// [Gauges.Option].
//
// This is the recommended way to export. It is cheaper than going through the SDK's
// instruments, and it is the only way that exports exemplars. Neither views nor the
// SDK's cardinality limit apply to what it exports.
//
// Once Producer has been called, g exports in no other way. So give the producer to
// every reader, or the others get no gauges. Call it before any histogram is
// created, because an earlier one keeps the lower default of [WithMaxSeries].
//
// # Exemplars
//
// Each series of X.qewa.observed has an exemplar: the slowest recent value that was
// recorded in a sampled span, with its trace ID and span ID. This needs no option,
// and [WithExemplarFilter] changes which spans qualify. If you sample only some
// requests, the exemplar is the slowest of those.
//
// The span must be in the context that is passed to Record. otelhttp passes its own
// span, so it only needs a tracer provider. If another middleware does the tracing,
// put that one outside otelhttp.
//
// OTLP carries exemplars with no further set-up. For Prometheus:
//
//   - Start Prometheus with --enable-feature=exemplar-storage.
//   - If it scrapes your program, set EnableOpenMetrics in promhttp.HandlerOpts.
//   - If it scrapes a Collector, set enable_open_metrics on the Collector's
//     prometheus exporter.
//
// Every export repeats an exemplar, with its original time, for as long as it is
// the slowest. That is at most one and a half windows. Prometheus stores it once,
// but a backend that stores every export in full will have copies. These exemplars
// carry no attributes, and a view's exemplar reservoir has no effect on them.
//
// # Delta backends
//
// The producer's counters are cumulative, whatever temporality the exporter asks
// for. If any of your readers needs deltas, do not call Producer. Wrap or
// [Gauges.Register] then publishes the same series as observable instruments, which
// the SDK exports in each reader's temporality. That costs more, and differs in
// these ways:
//
//   - There are no exemplars.
//   - The SDK's cardinality limit applies, which leaves room for 665 series per
//     histogram by default. See [WithCardinalityLimit].
//   - Views apply to the gauges. A wildcard view can strip their "percentile"
//     attribute, or turn a gauge into a histogram. To prevent that with Wrap,
//     restrict the view by Kind or Scope, as shown below.
//   - The SDK sets the start times, so a series that expired and returns may keep
//     its old one. See [WithIdleExpiry].
//
// A view with these criteria matches every histogram, and none of the gauges:
//
//	sdkmetric.Instrument{Name: "*", Kind: sdkmetric.InstrumentKindHistogram}
func (g *Gauges) Producer() sdkmetric.Producer {
	g.usesProducer.Store(true)
	return producer{g}
}

type producer struct{ gauges *Gauges }

func (p producer) Produce(context.Context) ([]metricdata.ScopeMetrics, error) {
	p.gauges.mu.Lock()
	families := p.gauges.families
	p.gauges.mu.Unlock()

	var metrics []metricdata.Metrics
	for _, f := range families {
		metrics = append(metrics, f.produce()...)
	}
	if metrics == nil {
		return nil, nil
	}
	return []metricdata.ScopeMetrics{{Scope: instrumentation.Scope{Name: scopeName}, Metrics: metrics}}, nil
}

func (f *family) produce() (metrics []metricdata.Metrics) {
	points := map[*naming.Kind][]point{}
	f.collect(func(p point) { points[p.kind] = append(points[p.kind], p) })
	now := time.Now()
	if f.config.Now != nil {
		now = f.config.Now()
	}
	for _, k := range kinds {
		if len(points[k]) == 0 {
			continue
		}
		aggregate, d := aggregation[int64], f.describe(k)
		if k.HasUnit {
			aggregate = aggregation[float64]
		}
		metrics = append(metrics, metricdata.Metrics{Name: d.name, Unit: d.unit, Description: d.description, Data: aggregate(points[k], k.IsCounter, now)})
	}
	return metrics
}

// aggregation converts points to the SDK's data. A point's start time is when its
// series was created, so that a backend sees a reset when an expired series
// returns.
func aggregation[N int64 | float64](points []point, isCounter bool, now time.Time) metricdata.Aggregation {
	data := make([]metricdata.DataPoint[N], len(points))
	for i, p := range points {
		data[i] = metricdata.DataPoint[N]{Attributes: p.attrs, StartTime: p.series.Created(), Time: now, Value: N(p.value)}
		data[i].Exemplars = exportExemplar[N](p.exemplar)
	}
	if isCounter {
		return metricdata.Sum[N]{DataPoints: data, Temporality: metricdata.CumulativeTemporality, IsMonotonic: true}
	}
	return metricdata.Gauge[N]{DataPoints: data}
}
