package otelqewa

import (
	"context"
	"errors"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
)

const (
	otelhttpScope = "go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	// The entries of Gauges.unanswered pile up only if nothing tracks the duration.
	maxUnanswered = 4096
)

// recorder takes one histogram's values, from Wrap or from Option.
type recorder struct {
	gauges *Gauges
	family *family // nil if the histogram is only watched as otelhttp's response size
	// from and to are the histogram's and the family's unit, in nanoseconds.
	from, to                            float64
	replace, isOtelhttp, isResponseSize bool
	exemplarFilter                      exemplar.Filter
}

func (r *recorder) record(ctx context.Context, v float64, set attribute.Set, from carrier) {
	if r.gauges.entrances.Load() > 1 && ctx != nil && ctx.Value(countedKey{r.gauges}) != nil {
		return
	}
	if r.isResponseSize && isCanceled(ctx) {
		if r.gauges.unanswered.Size() >= maxUnanswered {
			r.gauges.unanswered.Clear()
		}
		r.gauges.unanswered.Store(addressOf(ctx), v == 0)
	}
	if r.from != r.to {
		v = v * r.from / r.to
	}
	if r.family == nil {
		return
	}
	t := r.family.targetFor(set, from, r.ending(ctx))
	// An observable instrument cannot be given an exemplar, so only a producer needs one.
	if r.gauges.produced.Load() && ctx != nil && r.exemplarFilter(ctx) {
		t.observeWithExemplar(ctx, v)
	} else {
		t.observe(v)
	}
}

// countedKey marks a context whose measurement these Gauges have counted.
type countedKey struct{ gauges *Gauges }

// markCounted allocates, but only if there is another entrance to warn.
func (r *recorder) markCounted(ctx context.Context) context.Context {
	if r.gauges.entrances.Load() <= 1 {
		return ctx
	}
	if ctx == nil { // the SDK puts up with it
		ctx = context.Background()
	}
	return context.WithValue(ctx, countedKey{r.gauges}, true)
}

// ending is what a measurement's context says about its HTTP request. It is as
// wide as a hash, so that a targetKey has no padding and is hashed in one piece.
type ending uint64

const (
	live ending = iota
	// closed means only that the context is canceled. A client may well leave with
	// its whole answer, and instrumentation may record after a deferred cancel.
	closed
	// abandoned means that the client gave up before there was a response body.
	abandoned
)

func (r *recorder) ending(ctx context.Context) ending {
	protocol := r.family.labeler.protocol
	if protocol != httpServer && protocol != httpClient || !isCanceled(ctx) {
		return live
	}
	if unanswered, _ := r.gauges.unanswered.LoadAndDelete(addressOf(ctx)); r.isOtelhttp && (unanswered || protocol == httpClient) {
		return abandoned
	}
	return closed
}

func isCanceled(ctx context.Context) bool {
	return ctx != nil && errors.Is(ctx.Err(), context.Canceled)
}
