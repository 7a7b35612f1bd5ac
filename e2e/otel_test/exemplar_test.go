package otel_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	metricspb "go.opentelemetry.io/proto/slim/otlp/metrics/v1"
	"google.golang.org/protobuf/proto"

	"github.com/qewa-go/qewa/otelqewa"
)

// recordJobs records thousands of quick jobs and one of 900 ms, each in a trace
// of its own. It returns the slow one's span.
func recordJobs(t *testing.T, p *pipeline) (slow trace.SpanContext) {
	h, err := p.Meter("app").Int64Histogram("job", metric.WithUnit("ms"))
	require.NoError(t, err)
	tracer := sdktrace.NewTracerProvider(sdktrace.WithSampler(sdktrace.AlwaysSample())).Tracer("app")
	for i := range int64(3000) {
		ctx, span := tracer.Start(t.Context(), "job")
		milliseconds := i % 50
		if i == 1500 {
			milliseconds, slow = 900, span.SpanContext()
		}
		h.Record(ctx, milliseconds)
		span.End()
	}
	return slow
}

func (p *pipeline) pushExemplars(t *testing.T) []*metricspb.Exemplar {
	points := p.push(t)["job.qewa.observed"].GetSum().GetDataPoints()
	require.Len(t, points, 1)
	return points[0].GetExemplars()
}

func TestTheSlowestTraceArrivesOverOTLP(t *testing.T) {
	for name, s := range map[string]setup{
		"Wrap":             {useProducer: true},
		"Option":           {useProducer: true, useOption: true},
		"a delta exporter": {useProducer: true, temporality: sdkmetric.DeltaTemporalitySelector},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPipeline(t, s, otelqewa.WithReplace(true))
			slow := recordJobs(t, p)
			got := p.pushExemplars(t)
			require.Len(t, got, 1)
			assert.Equal(t, slow.TraceID(), trace.TraceID(got[0].GetTraceId()))
			assert.Equal(t, slow.SpanID(), trace.SpanID(got[0].GetSpanId()))
			assert.Equal(t, 900.0, got[0].GetAsDouble())

			again := p.pushExemplars(t)
			require.Len(t, again, 1)
			assert.True(t, proto.Equal(got[0], again[0]), "a backend knows a repeat only if it is exact")
		})
	}
}

// The manual warns of both cases.
func TestWithoutTheProducerNoExemplarHasATrace(t *testing.T) {
	for _, s := range []setup{{}, {useOption: true}} {
		t.Setenv("OTEL_METRICS_EXEMPLAR_FILTER", "trace_based")
		p := newPipeline(t, s)
		recordJobs(t, p)
		assert.Empty(t, p.pushExemplars(t))

		t.Setenv("OTEL_METRICS_EXEMPLAR_FILTER", "always_on")
		p = newPipeline(t, s)
		recordJobs(t, p)
		got := p.pushExemplars(t)
		require.Len(t, got, 1)
		assert.Empty(t, got[0].GetTraceId())
		assert.Greater(t, got[0].GetAsDouble(), 900.0, "the SDK makes an exemplar of the whole sum")
	}
}
