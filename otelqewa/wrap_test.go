package otelqewa_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/otelqewa"
)

// ranInOwnProcess reruns the test in a child process and returns true. In the child
// it returns false. Tests of the global provider need this, because that hands over
// its instruments only once in a process.
func ranInOwnProcess(t *testing.T) bool {
	const marker = "OTELQEWA_TEST_CHILD"
	if os.Getenv(marker) != "" {
		return false
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=1m", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), marker+"=1", "GORACE=atexit_sleep_ms=0")
	output, err := child.CombinedOutput()
	if errors.Is(err, syscall.ENOEXEC) {
		t.Skip("under an emulator, the test binary cannot start itself")
	}
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "--- PASS: "+t.Name())
	return true
}

func TestWrappingTheGlobalProviderWithNoSDK(t *testing.T) {
	if ranInOwnProcess(t) {
		return
	}
	g := newGauges(t)
	early := histogram(t, otel.GetMeterProvider(), "work", "s")
	wrapped := g.Wrap(otel.GetMeterProvider())
	between := histogram(t, wrapped, "work", "s")
	otel.SetMeterProvider(wrapped)
	assertHandledOnce(t, "before an SDK was installed")

	for _, h := range []metric.Float64Histogram{early, between, histogram(t, otel.GetMeterProvider(), "work", "s")} {
		h.Record(background, 1)
	}
	assert.Equal(t, uint64(3), g.Reader("work").Snapshot().Count)
}

func TestWrappedGlobalProviderFollowsALaterSDK(t *testing.T) {
	if ranInOwnProcess(t) {
		return
	}
	wrapped, reader := newGauges(t).Wrap(otel.GetMeterProvider()), sdkmetric.NewManualReader()
	early := histogram(t, wrapped, "work", "s")
	otel.SetMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader)))
	early.Record(background, 1)
	histogram(t, wrapped, "late", "s").Record(background, 2)
	assert.Subset(t, collect(t, reader), samples{"work{}": 1, "work.qewa.observed{}": 1, "late{}": 1, "late.qewa.observed{}": 2})
}

// To the reflection, this provider looks like an SDK whose private fields have all changed.
type opaqueProvider struct{ metric.MeterProvider }

func (p opaqueProvider) Meter(name string, options ...metric.MeterOption) metric.Meter {
	return opaqueMeter{p.MeterProvider.Meter(name, options...)}
}

type opaqueMeter struct{ metric.Meter }

func (m opaqueMeter) RegisterCallback(f metric.Callback, instruments ...metric.Observable) (metric.Registration, error) {
	return m.Meter.RegisterCallback(func(ctx context.Context, o metric.Observer) error {
		return f(ctx, struct{ metric.Observer }{o})
	}, instruments...)
}

func TestWrapNeedsNoneOfTheSDKsPrivateFields(t *testing.T) {
	var c clock
	g, reader := newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithIdleExpiry(time.Hour)), newDeltaReader()
	h := histogram(t, g.Wrap(opaqueProvider{sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))}), "work", "s")
	for _, v := range []float64{5, 2} {
		h.Record(background, v, with("k", "v"))
		assert.Subset(t, collect(t, reader), samples{"work.qewa.observed{k=v}": v, "work.qewa{k=v,percentile=99}": v})
		c.advance(time.Hour)
		assert.Empty(t, collect(t, reader))
	}
}

func TestInstrumentsMadeBeforeSetMeterProvider(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		if ranInOwnProcess(t) {
			return
		}
		early := histogram(t, otel.GetMeterProvider(), "early", "s")
		earlyInt, err := otel.Meter("lib").Int64Histogram("early.int", metric.WithUnit("ms"))
		require.NoError(t, err)

		g := newGauges(t)
		p, reader := via.manual(t, g)
		require.NoError(t, g.Register(otel.GetMeterProvider()), "publishing by way of the global one too adds nothing")
		otel.SetMeterProvider(p)
		early.Record(background, 1)
		earlyInt.Record(background, 2)
		histogram(t, otel.GetMeterProvider(), "late", "s").Record(background, 3)
		assert.Subset(t, collect(t, reader), samples{
			"early{}": 1, "early.qewa.observed{}": 1, "early.int.qewa.observed{}": 2, "late.qewa.observed{}": 3,
		})
		for _, message := range handled.take() {
			assert.Contains(t, message, "on this provider already")
		}
	})
}

func TestWrapReplacesTheHistogram(t *testing.T) {
	p, reader := viaWrap.manual(t, newGauges(t,
		otelqewa.WithReplace(true), otelqewa.WithInstrument("kept", otelqewa.WithReplace(false))))
	replaced := histogram(t, p, "replaced", "s")
	replacedInt, err := p.Meter("app").Int64Histogram("replaced.int", metric.WithUnit("ms"))
	require.NoError(t, err)
	assert.True(t, replaced.Enabled(background))
	assert.True(t, replacedInt.Enabled(background))
	replaced.Record(background, 1)
	replacedInt.Record(background, 2)
	histogram(t, p, "kept", "s").Record(background, 3)
	histogram(t, p, "untracked", "By").Record(background, 4)

	got := collect(t, reader)
	assert.Subset(t, got, samples{
		"replaced.qewa.max{}": 1, "replaced.int.qewa.max{}": 2, "kept.qewa.max{}": 3, "kept{}": 1, "untracked{}": 1,
	})
	assert.NotContains(t, got.names(), "replaced")
	assert.NotContains(t, got.names(), "replaced.int")
}

func TestWrapPassesOptionsAndErrorsThrough(t *testing.T) {
	p, reader := viaWrap.manual(t, newGauges(t))
	meter := p.Meter("app", metric.WithInstrumentationVersion("1.2"))
	h, err := meter.Float64Histogram("work", metric.WithUnit("s"), metric.WithExplicitBucketBoundaries(1, 7))
	require.NoError(t, err)
	h.Record(background, 1, with("a", "1"), with("b", "2"))
	assert.Equal(t, []float64{1, 7}, dataOf[metricdata.Histogram[float64]](t, reader, "work").DataPoints[0].Bounds)

	unsorted, err := meter.Int64Histogram("unsorted", metric.WithUnit("s"), metric.WithExplicitBucketBoundaries(7, 1))
	require.ErrorContains(t, err, "non-monotonic")
	unsorted.Record(background, 1)
	assert.Subset(t, collect(t, reader), samples{"work.qewa.max{a=1,b=2}": 1, "unsorted{}": 1, "unsorted.qewa.max{}": 1})

	var collected metricdata.ResourceMetrics
	require.NoError(t, reader.Collect(background, &collected))
	versions := map[string]string{}
	for _, scope := range collected.ScopeMetrics {
		versions[scope.Scope.Name] = scope.Scope.Version
	}
	assert.Equal(t, map[string]string{"app": "1.2", ownScope: ""}, versions)
}

func TestWrapRunsBeforeViews(t *testing.T) {
	reader := sdkmetric.NewManualReader()
	p := viaWrap.provider(t, newGauges(t), sdkmetric.WithReader(reader), sdkmetric.WithView(dropView("dropped"), keepView("filtered", "a")))
	dropped := histogram(t, p, "dropped", "s")
	assert.True(t, dropped.Enabled(background))
	dropped.Record(background, 1)
	histogram(t, p, "filtered", "s").Record(background, 2, with("a", "1", "b", "2"))

	got := collect(t, reader)
	assert.Subset(t, got, samples{"dropped.qewa.max{}": 1, "filtered{a=1}": 1, "filtered.qewa.max{a=1,b=2}": 2})
	assert.Empty(t, got.of("dropped"))
}

func TestWildcardViewReachesWrapsGaugesUnlessItNamesAKind(t *testing.T) {
	for kind, want := range map[sdkmetric.InstrumentKind]int{0: 1, sdkmetric.InstrumentKindHistogram: 3} {
		reader := sdkmetric.NewManualReader()
		view := sdkmetric.NewView(sdkmetric.Instrument{Name: "*", Kind: kind}, sdkmetric.Stream{AttributeFilter: attribute.NewAllowKeysFilter("a")})
		histogram(t, viaWrap.provider(t, newGauges(t), sdkmetric.WithReader(reader), sdkmetric.WithView(view)), "work", "s").Record(background, 1)
		assert.Len(t, collect(t, reader).of("work.qewa"), want)
	}
}

// foreignProvider is another library's wrapper. It cannot be compared.
type foreignProvider struct {
	metric.MeterProvider
	_ []int
}

func TestAValueCountsOnceHoweverItIsWired(t *testing.T) {
	type wiring func(*otelqewa.Gauges, sdkmetric.Option) []metric.MeterProvider
	for name, wire := range map[string]wiring{
		"nested": func(g *otelqewa.Gauges, reader sdkmetric.Option) []metric.MeterProvider {
			p := viaWrap.provider(t, g, reader)
			return []metric.MeterProvider{p, g.Wrap(p)}
		},
		"repeated": func(g *otelqewa.Gauges, reader sdkmetric.Option) []metric.MeterProvider {
			sdk := sdkmetric.NewMeterProvider(reader)
			return []metric.MeterProvider{g.Wrap(sdk), g.Wrap(sdk)}
		},
		"nested around another wrapper": func(g *otelqewa.Gauges, reader sdkmetric.Option) []metric.MeterProvider {
			foreign := foreignProvider{MeterProvider: viaWrap.provider(t, g, reader)}
			return []metric.MeterProvider{g.Wrap(foreign), g.Wrap(foreign), foreign}
		},
		"both ways": func(g *otelqewa.Gauges, reader sdkmetric.Option) []metric.MeterProvider {
			sdk := viaOption.provider(t, g, reader)
			return []metric.MeterProvider{sdk, g.Wrap(sdk)}
		},
	} {
		t.Run(name, func(t *testing.T) {
			g, reader := newGauges(t), sdkmetric.NewManualReader()
			providers := wire(g, sdkmetric.WithReader(reader))
			for _, p := range providers {
				require.NoError(t, g.Register(p))
				histogram(t, p, "work", "s").Record(background, 1)
				twin, err := p.Meter("app").Int64Histogram("work", metric.WithUnit("s"))
				require.NoError(t, err)
				twin.Record(background, 1)
			}
			want := float64(2 * len(providers))
			assert.Subset(t, collect(t, reader), samples{"work{}": want, "work.qewa.observations{}": want})
		})
	}
}

func TestSecondGaugesOnAProviderDoNotAddToTheCounters(t *testing.T) {
	inner, reader := viaWrap.manual(t, newGauges(t))
	histogram(t, newGauges(t).Wrap(inner), "work", "s").Record(background, 1)
	for range 2 {
		assert.Equal(t, samples{"": 1}, collect(t, reader).of("work.qewa.observations"))
	}
	assertHandledOnce(t, "on this provider already")
}

func TestEveryProviderPublishesAllTheSeries(t *testing.T) {
	g := newGauges(t)
	shared := g.Option()
	readers := []sdkmetric.Reader{sdkmetric.NewManualReader(), sdkmetric.NewManualReader(), sdkmetric.NewManualReader()}
	for _, p := range []metric.MeterProvider{
		sdkmetric.NewMeterProvider(sdkmetric.WithReader(readers[0]), shared),
		sdkmetric.NewMeterProvider(sdkmetric.WithReader(readers[1]), shared),
		viaWrap.provider(t, g, sdkmetric.WithReader(readers[2])),
	} {
		histogram(t, p, "work", "s").Record(background, 1)
		require.NoError(t, g.Register(p))
	}
	for _, reader := range readers {
		assert.Subset(t, collect(t, reader), samples{"work{}": 1, "work.qewa.observations{}": 3})
	}
}

func TestNilProvider(t *testing.T) {
	for _, p := range []metric.MeterProvider{nil, (*sdkmetric.MeterProvider)(nil)} {
		g := newGauges(t)
		require.ErrorContains(t, g.Register(p), "nil")
		histogram(t, g.Wrap(p), "work", "s").Record(background, 2)
		assertHandledOnce(t, "nil provider")
		assert.Equal(t, uint64(1), g.Reader("work").Snapshot().Count)
	}
}

func TestRecordingAfterShutdown(t *testing.T) {
	g, sdk := newGauges(t), sdkmetric.NewMeterProvider(sdkmetric.WithReader(sdkmetric.NewManualReader()))
	p := g.Wrap(sdk)
	require.NoError(t, sdk.Shutdown(background))
	histogram(t, p, "work", "s").Record(background, 2)
	assert.Equal(t, uint64(1), g.Reader("work").Snapshot().Count)
}

func dropView(name string) sdkmetric.View {
	return sdkmetric.NewView(sdkmetric.Instrument{Name: name}, sdkmetric.Stream{Aggregation: sdkmetric.AggregationDrop{}})
}

func keepView(name string, keys ...attribute.Key) sdkmetric.View {
	return sdkmetric.NewView(sdkmetric.Instrument{Name: name}, sdkmetric.Stream{AttributeFilter: attribute.NewAllowKeysFilter(keys...)})
}
