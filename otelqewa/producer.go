package otelqewa

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/sdk/instrumentation"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/internal/naming"
)

// Producer returns the gauges for a reader's [sdkmetric.WithProducer], or for
// the Prometheus exporter's option of that name. Values still come in through
// [Gauges.Wrap] or [Gauges.Option]. The series are the same as without it, but
// the SDK keeps no state for them: they cost far less, and neither views nor the
// cardinality limit apply.
//
// Only the producer exports exemplars. Each point of X.qewa.observed has the trace
// and span ID of its slowest recent value in a sampled span; see [WithExemplarFilter].
//
// From this call on, g publishes nothing on a provider, so give the producer to
// every reader, before any histogram is made. Its counters are always
// cumulative. For a backend that needs deltas, do not call Producer.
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
