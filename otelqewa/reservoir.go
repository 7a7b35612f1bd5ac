package otelqewa

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
)

// streamCopy stands for the SDK's copy of a stream for one reader and number type.
// All the reservoirs of that copy share it. A reservoir holds none of the gauges'
// state itself, because with delta temporality the SDK discards reservoirs.
type streamCopy struct {
	filter   exemplar.Filter
	newInner exemplar.ReservoirProvider
	stream   *stream // nil if the instrument is not tracked
}

// reservoir is offered every value of one attribute set, because Option sets the
// SDK's exemplar filter to accept everything. It feeds the gauges, and passes the
// values that the user's filter accepts to the reservoir that the stream would
// otherwise have.
type reservoir struct {
	// This is always nil. Embedding it gives us the SDK's private marker for
	// reservoirs that are safe for concurrent use. Without that, the SDK locks for
	// each measurement.
	*exemplar.HistogramReservoir

	*streamCopy
	// This needs no clone. The SDK keeps the very same set for as long as it keeps r.
	attrs attribute.Set

	mu    sync.Mutex
	inner exemplar.Reservoir // made for the first exemplar
}

func (r *reservoir) Offer(ctx context.Context, t time.Time, v exemplar.Value, dropped []attribute.KeyValue) {
	if r.stream != nil {
		if value, ok := r.stream.accept(r.streamCopy, v); ok {
			set, from := r.attributesForGauges(dropped)
			r.stream.recorder.record(ctx, value, set, from)
		}
	}
	if !r.filter(ctx) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.inner == nil {
		r.inner = r.newInner(r.attrs)
	}
	r.inner.Offer(ctx, t, v, dropped)
}

func (r *reservoir) Collect(dest *[]exemplar.Exemplar) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.inner == nil {
		clear(*dest)
		*dest = (*dest)[:0]
		return
	}
	r.inner.Collect(dest)
}

// attributesForGauges returns the stream's attributes, plus those that a view
// dropped but the gauges need.
func (r *reservoir) attributesForGauges(dropped []attribute.KeyValue) (attribute.Set, carrier) {
	if !slices.ContainsFunc(dropped, r.stream.keeps) {
		return r.attrs, r
	}
	needed := slices.DeleteFunc(slices.Clone(dropped), func(kv attribute.KeyValue) bool { return !r.stream.keeps(kv) })
	return attribute.NewSet(append(needed, r.attrs.ToSlice()...)...), nil
}
