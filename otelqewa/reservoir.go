package otelqewa

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
)

// tap is what the reservoirs of one stream of one reader share. They hold no
// state of the gauges, since delta temporality throws them away.
type tap struct {
	filter exemplar.Filter
	newOwn exemplar.ReservoirProvider
	stream *stream // nil if the instrument is not tracked
}

// reservoir is offered every value of one attribute set. It feeds the gauges,
// and passes on to the stream's own reservoir what the real filter accepts.
type reservoir struct {
	// This is always nil. It brings the SDK's private mark of a reservoir that is
	// safe for concurrent use; without that, each measurement would take a lock.
	*exemplar.HistogramReservoir

	*tap
	// This needs no clone. The SDK keeps the very same set for as long as it keeps r.
	attrs attribute.Set

	mu  sync.Mutex
	own exemplar.Reservoir // made for the first exemplar
}

func (r *reservoir) Offer(ctx context.Context, t time.Time, v exemplar.Value, dropped []attribute.KeyValue) {
	if r.stream != nil {
		if value, ok := r.stream.accept(r.tap, v); ok {
			set, from := r.withNeeded(dropped)
			r.stream.recorder.record(ctx, value, set, from)
		}
	}
	if !r.filter(ctx) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.own == nil {
		r.own = r.newOwn(r.attrs)
	}
	r.own.Offer(ctx, t, v, dropped)
}

func (r *reservoir) Collect(dest *[]exemplar.Exemplar) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.own == nil {
		clear(*dest)
		*dest = (*dest)[:0]
		return
	}
	r.own.Collect(dest)
}

// withNeeded adds to the stream's attributes those that the gauges need too.
func (r *reservoir) withNeeded(dropped []attribute.KeyValue) (attribute.Set, carrier) {
	if !slices.ContainsFunc(dropped, r.stream.keeps) {
		return r.attrs, r
	}
	needed := slices.DeleteFunc(slices.Clone(dropped), func(kv attribute.KeyValue) bool { return !r.stream.keeps(kv) })
	return attribute.NewSet(append(needed, r.attrs.ToSlice()...)...), nil
}
