package otelqewa_test

import (
	"context"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/exemplar"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/otelqewa"
)

// register builds a provider from options that include g's Option.
func register(t *testing.T, g *otelqewa.Gauges, options ...sdkmetric.Option) (metric.MeterProvider, sdkmetric.Reader) {
	t.Helper()
	reader := sdkmetric.NewManualReader()
	p := sdkmetric.NewMeterProvider(append(options, sdkmetric.WithReader(reader))...)
	require.NoError(t, g.Register(p))
	return p, reader
}

func TestCountsWithSeveralReadersAndBothTemporalities(t *testing.T) {
	onBothWays(t, func(t *testing.T, via way) {
		dropsHistograms := sdkmetric.NewManualReader(sdkmetric.WithAggregationSelector(func(k sdkmetric.InstrumentKind) sdkmetric.Aggregation {
			if k == sdkmetric.InstrumentKindHistogram {
				return sdkmetric.AggregationDrop{}
			}
			return sdkmetric.DefaultAggregationSelector(k)
		}))
		delta, cumulative := newDeltaReader(), sdkmetric.NewManualReader()
		p := via.provider(t, newGauges(t), sdkmetric.WithReader(dropsHistograms), sdkmetric.WithReader(delta), sdkmetric.WithReader(cumulative))
		h := histogram(t, p, "work", "s")
		total := 0.0
		for _, n := range []float64{3, 0, 0, 0, 5, 1} { // idle rounds make the SDK discard its delta reservoirs
			for range int(n) {
				h.Record(background, 2, with("k", "v"))
			}
			total += n
			assert.Subset(t, collect(t, delta), samples{"work.qewa.observations{k=v}": n, "work.qewa.observed{k=v}": 2 * n, "work.qewa.max{k=v}": 2})
			assert.Subset(t, collect(t, cumulative), samples{"work.qewa.observations{k=v}": total, "work{k=v}": total})
			assert.Subset(t, collect(t, dropsHistograms), samples{"work.qewa.observations{k=v}": total})
		}
	})
}

func TestOptionsIsTheSameAsOption(t *testing.T) {
	g := newGauges(t)
	p, reader := register(t, g, g.Options(nil, keepView("work", "a"))...)
	histogram(t, p, "work", "s").Record(background, 1, with("a", "1", "b", "2"))
	assert.Subset(t, collect(t, reader), samples{"work{a=1}": 1, "work.qewa.observations{a=1}": 1})
}

func TestValuesBeforeRegisterAreKept(t *testing.T) {
	g, reader := newGauges(t), sdkmetric.NewManualReader()
	p := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader), g.Option())
	histogram(t, p, "work", "s").Record(background, 1)
	assert.Equal(t, samples{"work{}": 1}, collect(t, reader))
	require.NoError(t, g.Register(p))
	assert.Equal(t, samples{"": 1}, collect(t, reader).of("work.qewa.observations"))
}

// Tracking it would create a gauge in the scope whose lock the SDK holds.
func TestHistogramInOurOwnScopeIsLeftAlone(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		g := newGauges(t)
		p, _ := via.manual(t, g)
		h, err := p.Meter(ownScope).Float64Histogram("work", metric.WithUnit("s"))
		require.NoError(t, err)
		h.Record(background, 1)
		assert.Zero(t, g.Reader("work").Snapshot())
	})
}

func TestPassedViewsKeepTheirMeaning(t *testing.T) {
	named := func(name string, s sdkmetric.Stream) sdkmetric.View {
		return sdkmetric.NewView(sdkmetric.Instrument{Name: name}, s)
	}
	g := newGauges(t)
	p, reader := register(t, g, g.Option(
		keepView("filtered", "a"),
		dropView("dropped"), dropView("dropped.counter"),
		named("split", sdkmetric.Stream{Name: "split.one"}),
		named("split", sdkmetric.Stream{Name: "split.two", Aggregation: sdkmetric.AggregationSum{}}),
		named("bucketed", sdkmetric.Stream{Aggregation: sdkmetric.AggregationExplicitBucketHistogram{Boundaries: []float64{4}}}),
	))
	for _, name := range []string{"filtered", "dropped", "split", "bucketed"} {
		histogram(t, p, name, "s").Record(background, 2, with("a", "1", "b", "2"))
	}
	advised, err := p.Meter("app").Float64Histogram("advised", metric.WithUnit("s"), metric.WithExplicitBucketBoundaries(9))
	require.NoError(t, err)
	advised.Record(background, 1)
	counter, err := p.Meter("app").Int64Counter("dropped.counter")
	require.NoError(t, err)
	counter.Add(background, 1)

	got := collect(t, reader)
	assert.Subset(t, got, samples{
		"filtered{a=1}": 1, "filtered.qewa.observations{a=1}": 1,
		"split.one{a=1,b=2}": 1, "split.two{a=1,b=2}": 2, "split.qewa.observations{a=1,b=2}": 1,
		"bucketed.qewa.observations{a=1,b=2}": 1,
	})
	for _, name := range got.names() {
		assert.NotContains(t, name, "dropped", "a Drop aggregation offers no value")
		assert.NotEqual(t, "split", name)
	}
	assert.Equal(t, []float64{4}, dataOf[metricdata.Histogram[float64]](t, reader, "bucketed").DataPoints[0].Bounds)
	assert.Equal(t, []float64{9}, dataOf[metricdata.Histogram[float64]](t, reader, "advised").DataPoints[0].Bounds)
}

func TestKeyListSeesWhatAViewFiltersOut(t *testing.T) {
	g := newGauges(t)
	p, reader := register(t, g, g.Option(keepView(serverDuration, "http.route")))
	h := histogram(t, p, serverDuration, "s")
	for _, status := range []int{200, 204, 500} {
		h.Record(background, 1, metric.WithAttributes(serverAttributes("/a", status)...))
	}
	got := collect(t, reader)
	assert.Equal(t, samples{"http.route=/a": 3}, got.of(serverDuration))
	assert.Equal(t, samples{
		"http.request.method=GET,http.route=/a,status_class=2xx": 2,
		"http.request.method=GET,http.route=/a,status_class=5xx": 1,
	}, got.of(serverDuration+".qewa.observations"))
}

func TestPassedWildcardViewsReachTheGaugesOnlyOnPurpose(t *testing.T) {
	g := newGauges(t)
	p, reader := register(t, g, g.Option(
		keepView("*", "a"),
		sdkmetric.NewView(sdkmetric.Instrument{Name: "wo*"}, sdkmetric.Stream{Aggregation: sdkmetric.AggregationExplicitBucketHistogram{}}),
		dropView("*.qewa.max"),
	))
	histogram(t, p, "work", "s").Record(background, 2, with("a", "1", "b", "2"))
	got := collect(t, reader)
	assert.Equal(t, samples{"a=1,percentile=50": 2, "a=1,percentile=90": 2, "a=1,percentile=99": 2}, got.of("work.qewa"))
	assert.Empty(t, got.of("work.qewa.max"))
}

func TestOptionReplacesOnlyTheBuckets(t *testing.T) {
	g := newGauges(t, otelqewa.WithReplace(true))
	p, reader := register(t, g, g.Option())
	histogram(t, p, "work", "s").Record(background, 2)
	assert.Equal(t, []uint64{1}, dataOf[metricdata.Histogram[float64]](t, reader, "work").DataPoints[0].BucketCounts)
	assert.Equal(t, samples{"": 2}, collect(t, reader).of("work.qewa.max"))
}

func TestSeparateViewsAreReported(t *testing.T) {
	record := func(p metric.MeterProvider) {
		histogram(t, p, "work", "s").Record(background, 1, with("a", "1", "b", "2"))
		for _, name := range []string{"dropped", "filtered"} {
			counter, err := p.Meter("app").Int64Counter(name)
			require.NoError(t, err)
			counter.Add(background, 1, with("a", "1", "b", "2"))
		}
	}
	separate := sdkmetric.WithView(keepView("work", "a"), keepView("filtered", "a"), dropView("dropped"))

	t.Run("first, they hide the values", func(t *testing.T) {
		g := newGauges(t)
		p, reader := register(t, g, separate, g.Option())
		assertHandledOnce(t, "not passed to Gauges.Option")
		record(p)
		assert.Equal(t, samples{"work{a=1}": 1, "filtered{a=1}": 1}, collect(t, reader))
	})
	t.Run("last, they are ignored, but only for tracked histograms", func(t *testing.T) {
		g := newGauges(t)
		p, reader := register(t, g, g.Option(), separate)
		assertHandledOnce(t, "not passed to Gauges.Option")
		record(p)
		got := collect(t, reader)
		assert.Subset(t, got, samples{"work{a=1,b=2}": 1, "work.qewa.observations{a=1,b=2}": 1, "filtered{a=1}": 1})
		assert.Empty(t, got.of("dropped"))
	})
}

func TestLaterExemplarFilterIsAnErrorFromRegister(t *testing.T) {
	for _, filter := range []exemplar.Filter{exemplar.TraceBasedFilter, exemplar.AlwaysOffFilter} {
		g, reader := newGauges(t), sdkmetric.NewManualReader()
		p := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader), g.Option(), sdkmetric.WithExemplarFilter(filter))
		require.ErrorContains(t, g.Register(p), "otelqewa.WithExemplarFilter")
		histogram(t, p, "work", "s").Record(background, 1)
		assert.Equal(t, samples{"work{}": 1}, collect(t, reader))
	}
}

func TestExemplarsAreThoseOfTheRealFilter(t *testing.T) {
	traced := sampled(1)
	for name, test := range map[string]struct {
		environment string
		filter      exemplar.Filter
		want        []float64
	}{
		"traced by default": {want: []float64{1}},
		"off":               {environment: "always_off"},
		"on":                {environment: "ALWAYS_ON", want: []float64{1, 1000}},
		"own":               {"always_off", func(ctx context.Context) bool { return ctx != traced }, []float64{1000}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("OTEL_METRICS_EXEMPLAR_FILTER", test.environment)
			p, reader := viaOption.manual(t, newGauges(t, otelqewa.WithExemplarFilter(test.filter)))
			for name, unit := range map[string]string{"tracked": "s", "untracked": "By"} {
				h := histogram(t, p, name, unit)
				h.Record(traced, 1)
				h.Record(background, 1000)
				var got []float64
				for _, e := range dataOf[metricdata.Histogram[float64]](t, reader, name).DataPoints[0].Exemplars {
					got = append(got, e.Value)
				}
				assert.Equal(t, test.want, got, name)
			}
			assert.Equal(t, samples{"": 2}, collect(t, reader).of("tracked.qewa.observations"))
		})
	}

	t.Run("a counter's is not displaced", func(t *testing.T) {
		p, reader := viaOption.manual(t, newGauges(t))
		counter, err := p.Meter("app").Int64Counter("jobs")
		require.NoError(t, err)
		counter.Add(traced, 7)
		for range 1000 {
			counter.Add(background, 1)
		}
		exemplars := dataOf[metricdata.Sum[int64]](t, reader, "jobs").DataPoints[0].Exemplars
		require.Len(t, exemplars, 1)
		assert.Equal(t, int64(7), exemplars[0].Value)
	})

	t.Run("a view's own reservoir is used", func(t *testing.T) {
		g := newGauges(t)
		p, reader := register(t, g, g.Option(sdkmetric.NewView(sdkmetric.Instrument{Name: "work"}, sdkmetric.Stream{
			ExemplarReservoirProviderSelector: func(sdkmetric.Aggregation) exemplar.ReservoirProvider {
				return exemplar.FixedSizeReservoirProvider(3)
			},
		})))
		h := histogram(t, p, "work", "s")
		for range 10 {
			h.Record(traced, 1)
		}
		assert.Len(t, dataOf[metricdata.Histogram[float64]](t, reader, "work").DataPoints[0].Exemplars, 3)
	})
}

func TestMeasurementsDoNotQueueOnAReservoir(t *testing.T) {
	meet := make(chan struct{})
	p, _ := viaOption.manual(t, newGauges(t, otelqewa.WithExemplarFilter(func(context.Context) bool {
		select {
		case meet <- struct{}{}:
		case <-meet:
		case <-time.After(10 * time.Second):
			t.Error("the SDK holds a lock around Offer")
		}
		return false
	})))
	h := histogram(t, p, "work", "s")
	var recording sync.WaitGroup
	for range 2 {
		recording.Go(func() { h.Record(background, 1) })
	}
	recording.Wait()
}

func TestViewThatMergesHistogramsCountsThemUnderTheFirst(t *testing.T) {
	g := newGauges(t)
	p, reader := register(t, g, g.Option(renameView("first", "merged"), renameView("second", "merged")))
	histogram(t, p, "first", "s").Record(background, 1)
	histogram(t, p, "second", "s").Record(background, 1)
	got := collect(t, reader)
	assert.Subset(t, got, samples{"merged{}": 2, "first.qewa.observations{}": 2})
	assert.Empty(t, got.of("second.qewa.observations"))
}

func TestWhatTheSDKOverflowsGoesToTheOverflowSeries(t *testing.T) {
	g := newGauges(t, otelqewa.WithCardinalityLimit(21))
	p, reader := register(t, g, g.Option(), sdkmetric.WithCardinalityLimit(21))
	h := histogram(t, p, serverDuration, "s")
	for i := range 30 {
		h.Record(background, 1, metric.WithAttributes(append(serverAttributes("/a", 200), attribute.String("server.address", strconv.Itoa(i)))...))
	}
	got := collect(t, reader)
	assert.Equal(t, samples{
		"http.request.method=GET,http.route=/a,status_class=2xx":                    20,
		"http.request.method=_OVERFLOW,http.route=_OVERFLOW,status_class=_OVERFLOW": 10,
	}, got.of(serverDuration+".qewa.observations"))
	assert.Equal(t, samples{"status_class=2xx": 20, "status_class=_OVERFLOW": 10}, got.of(serverDuration+".overall.qewa.observations"))
}

func TestEachValueCountsOnceWhateverTheViewsMergeAndSplit(t *testing.T) {
	for name, test := range map[string]struct {
		views string // each is a histogram and the stream that it goes to
		// want has the sums by family, when a or when b is made first. The values are a=1 and b=10.
		want [2]samples
	}{
		"merged, b kept last":  {"a>m b>m b>b", [2]samples{{"a": 11}, {"b": 11}}},
		"merged, b kept first": {"b>b a>m b>m", [2]samples{{"a": 11}, {"b": 11}}},
		"merged, both kept":    {"a>m b>m a>a b>b", [2]samples{{"a": 1, "b": 10}, {"a": 1, "b": 10}}},
		"merged twice":         {"a>m a>n b>n b>m", [2]samples{{"a": 11}, {"b": 11}}},
		"b renamed to a":       {"b>b b>a", [2]samples{{"a": 11}, {"b": 11}}},
	} {
		for first, order := range [][]string{{"a", "b"}, {"b", "a"}} {
			var views []sdkmetric.View
			for view := range strings.FieldsSeq(test.views) {
				views = append(views, renameView(view[:1], view[2:]))
			}
			g := newGauges(t)
			p, reader := register(t, g, g.Option(views...), sdkmetric.WithReader(newDeltaReader()))
			for _, name := range order {
				histogram(t, p, name, "s").Record(background, map[string]float64{"a": 1, "b": 10}[name], with("k", "v"))
			}
			got := collect(t, reader)
			sums := samples{"a": got["a.qewa.observed{k=v}"], "b": got["b.qewa.observed{k=v}"]}
			assert.Equal(t, test.want[first], sums.nonzero(), "%s, %s first", name, order[0])
		}
	}
}

func TestMergesThatCannotBeCountedOnceAreReported(t *testing.T) {
	g := newGauges(t)
	p, _ := register(t, g, g.Option(renameView("a", "m"), renameView("b", "m"), renameView("b", "n"), renameView("c", "n")))
	for _, name := range []string{"a", "b", "c", "d"} {
		histogram(t, p, name, "s")
	}
	assertHandledOnce(t, `with "c", views merge histograms`)
}

func TestGaugesKeepWhatAnyViewKeeps(t *testing.T) {
	only := func(stream string, keys ...attribute.Key) sdkmetric.View {
		return sdkmetric.NewView(sdkmetric.Instrument{Name: "work"}, sdkmetric.Stream{Name: stream, AttributeFilter: attribute.NewAllowKeysFilter(keys...)})
	}
	recorded := []attribute.KeyValue{attribute.String("a", "1"), attribute.String("b", "2"), attribute.String("c", "3")}
	for want, views := range map[string][]sdkmetric.View{
		"a=1,b=2,c=3": {only("total"), renameView("work", "work")},
		"a=1,b=2":     {only("total"), only("by.a", "a"), only("by.b", "b")},
		"a=1":         {only("work", "a"), dropView("work")},
		"":            {only("work")},
	} {
		g := newGauges(t)
		p, reader := register(t, g, g.Option(views...))
		histogram(t, p, "work", "s").Record(background, 2, metric.WithAttributes(recorded...))
		assert.Equal(t, samples{want: 1}, collect(t, reader).of("work.qewa.observations"))

		v, _ := g.Quantile(0.5, "work", recorded...)
		assert.Equal(t, 2.0, v, "by the recorded attributes, with %q kept", want)
		_, found := g.Quantile(0.5, "work", attribute.String("a", "other"))
		assert.Equal(t, want == "", found)
	}
}

func TestStreamThatTheReaderDropsDoesNotFeed(t *testing.T) {
	g := newGauges(t)
	reader := sdkmetric.NewManualReader(sdkmetric.WithAggregationSelector(func(sdkmetric.InstrumentKind) sdkmetric.Aggregation {
		return sdkmetric.AggregationDrop{}
	}))
	summed := sdkmetric.NewView(sdkmetric.Instrument{Name: "work"}, sdkmetric.Stream{Name: "sum", Aggregation: sdkmetric.AggregationSum{}})
	p := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader), g.Option(renameView("work", "dropped"), summed))
	histogram(t, p, "work", "s").Record(background, 1)
	assert.Equal(t, uint64(1), g.Reader("work").Snapshot().Count)
}

func renameView(from, to string) sdkmetric.View {
	return sdkmetric.NewView(sdkmetric.Instrument{Name: from}, sdkmetric.Stream{Name: to})
}
