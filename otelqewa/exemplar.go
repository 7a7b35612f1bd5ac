package otelqewa

import (
	"context"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel/sdk/metric/exemplar"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/trace"

	"github.com/qewa-go/qewa/internal/series"
)

// chooseExemplarFilter chooses as the SDK does: first the option, then the
// environment variable, then the default.
func (c *config) chooseExemplarFilter() exemplar.Filter {
	if c.exemplarFilter != nil {
		return c.exemplarFilter
	}
	switch strings.ToLower(strings.TrimSpace(os.Getenv("OTEL_METRICS_EXEMPLAR_FILTER"))) {
	case "always_on":
		return exemplar.AlwaysOnFilter
	case "always_off":
		return exemplar.AlwaysOffFilter
	}
	return exemplar.TraceBasedFilter
}

// observeWithExemplar is observe for a value that the exemplar filter has accepted.
func (t *target) observeWithExemplar(ctx context.Context, v float64) {
	span := trace.SpanContextFromContext(ctx)
	// Without a span, an exemplar would say no more than the maximum does, and
	// would hide one that leads to a trace.
	if t.isUpgrade || !span.IsValid() {
		t.observe(v)
		return
	}
	var ids []series.Label
	for now := time.Now(); t != nil; t = t.overall {
		t.series.ObserveAt(v, now)
		if t.series.WantsExemplar(v, now) {
			if ids == nil {
				ids = copyIDs(span)
			}
			t.series.KeepExemplar(v, now, ids)
		}
	}
}

// copyIDs keeps the IDs as raw bytes, and leaves out the span's trace state, which
// may be a slice of the request's headers.
func copyIDs(span trace.SpanContext) []series.Label {
	traceID, spanID := span.TraceID(), span.SpanID()
	return []series.Label{{Name: "trace_id", Value: string(traceID[:])}, {Name: "span_id", Value: string(spanID[:])}}
}

// exportExemplar converts e for one collection. It allocates new slices each time,
// because the SDK reuses those that it is given.
//
// Every collection repeats the exemplar while it is the slowest. If it were sent
// only once, a second scraper would miss it, and so would the scraper of a
// Collector, which keeps only the latest point.
func exportExemplar[N int64 | float64](e *series.Exemplar) []metricdata.Exemplar[N] {
	if e == nil {
		return nil
	}
	return []metricdata.Exemplar[N]{{Value: N(e.Value), Time: e.Time, TraceID: []byte(e.Labels[0].Value), SpanID: []byte(e.Labels[1].Value)}}
}
