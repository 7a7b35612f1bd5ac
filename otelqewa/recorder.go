package otelqewa

import (
	"context"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"

	"github.com/qewa-go/qewa/internal/ending"
)

const (
	otelhttpScope = "go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	// maxPendingResponses bounds Gauges.responseWasEmpty. Recording a request's
	// duration removes its entry, so entries pile up only if the duration is not
	// tracked.
	maxPendingResponses = 4096
)

// recorder takes one histogram's values, from Wrap or from Option.
type recorder struct {
	gauges *Gauges
	family *family // nil for otelhttp's response size, if we only need it to detect cancellations
	// These are the lengths of the two units in nanoseconds, or zero if they are not
	// times.
	histogramUnit, familyUnit           float64
	replace, isOtelhttp, isResponseSize bool
	exemplarFilter                      exemplar.Filter
}

func (r *recorder) record(ctx context.Context, v float64, set attribute.Set, from carrier) {
	if r.gauges.feedingProviders.Load() > 1 && ctx != nil && ctx.Value(countedKey{r.gauges}) != nil {
		return
	}
	if r.isResponseSize && isCanceled(ctx) {
		if r.gauges.responseWasEmpty.Size() >= maxPendingResponses {
			r.gauges.responseWasEmpty.Clear()
		}
		r.gauges.responseWasEmpty.Store(addressOf(ctx), v == 0)
	}
	if r.histogramUnit != r.familyUnit {
		v = v * r.histogramUnit / r.familyUnit
	}
	if r.family == nil {
		return
	}
	t := r.family.targetFor(set, from, r.cancellationOf(ctx))
	// An observable instrument cannot be given an exemplar, so only a producer needs one.
	if r.gauges.usesProducer.Load() && ctx != nil && r.exemplarFilter(ctx) {
		t.observeWithExemplar(ctx, v)
	} else {
		t.observe(v)
	}
}

// countedKey marks a context whose measurement these Gauges have counted.
type countedKey struct{ gauges *Gauges }

// markCounted marks ctx so that a nested provider does not count the value again.
// That allocates, so it is skipped if only one provider feeds the gauges.
func (r *recorder) markCounted(ctx context.Context) context.Context {
	if r.gauges.feedingProviders.Load() <= 1 {
		return ctx
	}
	if ctx == nil { // the SDK accepts a nil context
		ctx = context.Background()
	}
	return context.WithValue(ctx, countedKey{r.gauges}, true)
}

// cancellation says whether a measurement's HTTP request was canceled. It has 64
// bits so that a targetKey has no padding, and can be hashed in one piece.
type cancellation uint64

const (
	notCanceled cancellation = iota
	// canceledMaybeAnswered means that the context is canceled, but the request may
	// have succeeded. A client can leave once it has the whole response, and
	// instrumentation can record after a deferred cancel.
	canceledMaybeAnswered
	// canceledUnanswered means that the client gave up before there was a response body.
	canceledUnanswered
)

func (r *recorder) cancellationOf(ctx context.Context) cancellation {
	protocol := r.family.labeler.protocol
	if protocol != httpServer && protocol != httpClient || !isCanceled(ctx) {
		return notCanceled
	}
	if wasEmpty, _ := r.gauges.responseWasEmpty.LoadAndDelete(addressOf(ctx)); r.isOtelhttp && (wasEmpty || protocol == httpClient) {
		return canceledUnanswered
	}
	return canceledMaybeAnswered
}

// isCanceled allows for a nil context, which the SDK accepts in Record.
func isCanceled(ctx context.Context) bool {
	return ctx != nil && ending.CallerLeft(ctx)
}
