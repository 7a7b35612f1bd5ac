package otelqewa_test

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/trace"

	"github.com/qewa-go/qewa/otelqewa"
)

// span has IDs that begin with id, and are not valid UTF-8.
func span(id byte) trace.SpanContext {
	return trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{id, 0xff}, SpanID: trace.SpanID{id, 0xfe}})
}

func unsampled(id byte) context.Context { return trace.ContextWithSpanContext(background, span(id)) }

func sampled(id byte) context.Context {
	return trace.ContextWithSpanContext(background, span(id).WithTraceFlags(trace.FlagsSampled))
}

// named is an exemplar's value, and the id of its span.
type named struct {
	value float64
	id    byte
}

// exemplars returns those of the gauges, by the names that samples has.
func exemplars(t *testing.T, reader sdkmetric.Reader) map[string]named {
	t.Helper()
	found := map[string]named{}
	for _, m := range collectMetrics(t, reader) {
		sum, _ := m.Data.(metricdata.Sum[float64])
		for _, point := range sum.DataPoints {
			for _, e := range point.Exemplars {
				require.Len(t, point.Exemplars, 1)
				require.NotEmpty(t, e.TraceID)
				want := span(e.TraceID[0])
				assert.Equal(t, want.TraceID(), trace.TraceID(e.TraceID))
				assert.Equal(t, want.SpanID(), trace.SpanID(e.SpanID))
				assert.Empty(t, e.FilteredAttributes)
				found[sampleName(m.Name, point.Attributes)] = named{e.Value, e.TraceID[0]}
			}
		}
	}
	return found
}

func onBothWaysToTheProducer(t *testing.T, test func(*testing.T, way)) {
	onBothWays(t, func(t *testing.T, via way) { test(t, way{option: via.option, producer: true}) })
}

func TestProducerNamesTheSlowestSampledSpanOfEachSeries(t *testing.T) {
	onBothWaysToTheProducer(t, func(t *testing.T, via way) {
		for _, replace := range []bool{false, true} {
			p, reader := via.manual(t, newGauges(t, otelqewa.WithReplace(replace), otelqewa.WithMaxSeries(2), otelqewa.WithAttributeKeys("http.route")))
			h, random := histogram(t, p, serverDuration, "s"), rand.New(rand.NewPCG(1, 2))
			record := func(ctx context.Context, v float64, route string, status int) {
				h.Record(ctx, v, metric.WithAttributes(serverAttributes(route, status)...))
			}
			for i := range 2000 {
				if record(sampled(1), random.Float64(), "/a", 200); i == 1000 {
					record(sampled(2), 2, "/a", 200)
				}
			}
			record(sampled(3), 3, "/b", 200)
			record(sampled(4), 4, "/beyond the cap", 500)
			record(unsampled(5), 9, "/a", 200)
			record(background, 9, "/a", 200)
			record(sampled(6), 9, "/a", 101) // is not timed
			for _, dropped := range []float64{math.NaN(), math.Inf(1), -1} {
				record(sampled(7), dropped, "/a", 404)
			}
			assert.Equal(t, map[string]named{
				serverDuration + ".qewa.observed{http.route=/a}":            {2, 2},
				serverDuration + ".qewa.observed{http.route=/b}":            {3, 3},
				serverDuration + ".qewa.observed{http.route=_OVERFLOW}":     {4, 4},
				serverDuration + ".overall.qewa.observed{status_class=2xx}": {3, 3},
				serverDuration + ".overall.qewa.observed{status_class=5xx}": {4, 4},
			}, exemplars(t, reader), "replace: %v", replace)
		}
	})
}

func TestProducerGivesAnIntegersExemplarInTheUnitOfItsSeries(t *testing.T) {
	onBothWaysToTheProducer(t, func(t *testing.T, via way) {
		p, reader := via.manual(t, newGauges(t))
		histogram(t, p, "work", "s").Record(sampled(1), 1)
		h, err := p.Meter("other").Int64Histogram("work", metric.WithUnit("ms"))
		require.NoError(t, err)
		h.Record(sampled(2), 1500)
		assert.Equal(t, map[string]named{"work.qewa.observed{}": {1.5, 2}}, exemplars(t, reader))
	})
}

func TestProducerHonoursTheExemplarFilter(t *testing.T) {
	onlySpan1 := func(ctx context.Context) bool { return trace.SpanContextFromContext(ctx).SpanID() == span(1).SpanID() }
	for name, test := range map[string]struct {
		environment string
		filter      exemplar.Filter
		want        named
	}{
		"default":          {want: named{2, 2}},
		"trace_based":      {"trace_based", nil, named{2, 2}},
		"a misspelt value": {"never", nil, named{2, 2}},
		"always_off":       {environment: " Always_Off "},
		"always_on":        {"always_on", nil, named{3, 3}},
		"option off":       {environment: "always_on", filter: exemplar.AlwaysOffFilter},
		"option on":        {"always_off", exemplar.TraceBasedFilter, named{2, 2}},
		"own":              {"always_off", onlySpan1, named{1, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("OTEL_METRICS_EXEMPLAR_FILTER", test.environment)
			onBothWaysToTheProducer(t, func(t *testing.T, via way) {
				p, reader := via.manual(t, newGauges(t, otelqewa.WithExemplarFilter(test.filter)))
				h := histogram(t, p, "work", "s")
				h.Record(sampled(1), 1)
				h.Record(sampled(2), 2)
				h.Record(unsampled(3), 3)
				h.Record(background, 4)
				h.Record(trace.ContextWithSpanContext(background, trace.SpanContext{}.WithTraceFlags(trace.FlagsSampled)), 5)
				assert.Equal(t, test.want, exemplars(t, reader)["work.qewa.observed{}"])
				assert.Equal(t, samples{"": 15}, collect(t, reader).of("work.qewa.observed"))
			})
		})
	}
}

func TestProducerGivesAFilterNoNilContext(t *testing.T) {
	p, reader := viaProducer.manual(t, newGauges(t, otelqewa.WithExemplarFilter(func(ctx context.Context) bool { return ctx.Err() == nil })))
	var none context.Context
	histogram(t, p, "work", "s").Record(none, 1)
	assert.Equal(t, samples{"": 1}, collect(t, reader).of("work.qewa.observations"))
}

func TestProducerShowsEveryReaderTheSameExemplarUntilItAges(t *testing.T) {
	var c clock
	g := newGauges(t, otelqewa.WithNow(c.now))
	producer := sdkmetric.WithProducer(g.Producer())
	readers := []sdkmetric.Reader{
		sdkmetric.NewManualReader(producer),
		sdkmetric.NewManualReader(producer, sdkmetric.WithTemporalitySelector(sdkmetric.DeltaTemporalitySelector)),
	}
	h := histogram(t, viaWrap.provider(t, g, sdkmetric.WithReader(readers[0]), sdkmetric.WithReader(readers[1])), "work", "s")
	expect := func(want named, at time.Time) {
		t.Helper()
		for _, reader := range append(readers, readers...) {
			require.Equal(t, want, exemplars(t, reader)["work.qewa.observed{}"])
			e := dataOf[metricdata.Sum[float64]](t, reader, "work.qewa.observed").DataPoints[0].Exemplars[0]
			assert.WithinDuration(t, at, e.Time, 0)
			clear(e.TraceID) // A reader may do as it likes with what it got.
		}
	}
	first := c.now()
	h.Record(sampled(1), 5)
	c.advance(time.Minute)
	second := c.now()
	h.Record(sampled(2), 2)
	expect(named{5, 1}, first)
	c.advance(30 * time.Second)
	expect(named{2, 2}, second)
	c.advance(time.Minute)
	h.Record(background, 1)
	assert.Empty(t, exemplars(t, readers[0]))
}

func TestProducersExemplarPassesThePrometheusExporter(t *testing.T) {
	t.Setenv("OTEL_METRICS_EXEMPLAR_FILTER", "always_on")
	var c clock
	p, registry := viaProducer.exported(t, newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithSlowThreshold(time.Second)))
	h := histogram(t, p, "work", "s")
	h.Record(sampled(1), 2, with("k", strings.Repeat("long", 40)))
	h.Record(background, 3, with("k", "no span"))

	var got []string
	for _, family := range gather(t, registry) {
		for _, m := range family.GetMetric() {
			if e := m.GetCounter().GetExemplar(); e != nil {
				assert.Equal(t, 2.0, e.GetValue())
				assert.WithinDuration(t, c.now(), e.GetTimestamp().AsTime(), 0)
				for _, label := range e.GetLabel() {
					got = append(got, family.GetName()+" "+label.GetName()+"="+label.GetValue())
				}
			}
		}
	}
	assert.ElementsMatch(t, []string{
		"work_qewa_observed_seconds_total trace_id=01ff0000000000000000000000000000",
		"work_qewa_observed_seconds_total span_id=01fe000000000000",
	}, got)
}

func TestExemplarKeepsNothingOfItsRequest(t *testing.T) {
	p, reader := viaProducer.manual(t, newGauges(t, otelqewa.WithReplace(true)))
	header := "vendor=" + strings.Repeat("x", 200)
	state, err := trace.ParseTraceState(header)
	require.NoError(t, err)
	kept := weak.Make(unsafe.StringData(state.Get("vendor")))
	inSpan := span(1).WithTraceFlags(trace.FlagsSampled).WithTraceState(state)
	histogram(t, p, "work", "s").Record(trace.ContextWithSpanContext(background, inSpan), 1)

	runtime.GC()
	assert.Nil(t, kept.Value())
	assert.Equal(t, map[string]named{"work.qewa.observed{}": {1, 1}}, exemplars(t, reader))
}

func TestRecordAllocatesOnlyForAnExemplarThatIsKept(t *testing.T) {
	for _, filter := range []exemplar.Filter{exemplar.TraceBasedFilter, exemplar.AlwaysOnFilter} {
		var c clock
		p, _ := viaProducer.manual(t, newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithReplace(true), otelqewa.WithExemplarFilter(filter)))
		h, options := histogram(t, p, serverDuration, "s"), []metric.RecordOption{metric.WithAttributes(serverAttributes("/", 200)...)}
		for name, ctx := range map[string]context.Context{"no span": background, "unsampled": unsampled(1), "sampled": sampled(1)} {
			// The run that warms up is the only one whose value can be kept.
			assert.Zero(t, testing.AllocsPerRun(100, func() { h.Record(ctx, 1, options...) }), name)
		}
	}
}
