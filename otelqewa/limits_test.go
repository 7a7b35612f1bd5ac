package otelqewa_test

import (
	"runtime"
	"runtime/debug"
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
	"go.uber.org/goleak"

	"github.com/qewa-go/qewa/otelqewa"
)

func TestOverflow(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		p, reader := via.manual(t, newGauges(t, otelqewa.WithMaxSeries(2),
			otelqewa.WithInstrument("listed", otelqewa.WithAttributeKeys("k", "other"))))
		for name, overflow := range map[string]string{"listed": "k=_OVERFLOW,other=_OVERFLOW", "open": "otel.metric.overflow=true"} {
			h := histogram(t, p, name, "s")
			h.Record(background, 1, with("k", "a"))
			h.Record(background, 1, with("k", "b"))
			assert.Empty(t, collect(t, reader).of(name+".qewa.overflow"))

			for _, v := range []string{"c", "d", "c", "a"} {
				h.Record(background, 1, with("k", v))
			}
			got := collect(t, reader)
			assert.Equal(t, samples{"k=a": 2, "k=b": 1, overflow: 3}, got.of(name+".qewa.observations"))
			assert.Equal(t, samples{"": 3}, got.of(name+".qewa.overflow"))
			assert.Equal(t, 1.0, got.of(name + ".qewa")[overflow+",percentile=99"])
		}
	})
}

func TestCapKeepsUnderTheSDKsLimit(t *testing.T) {
	for _, test := range []struct {
		quantiles     []float64
		limit, series int
	}{
		{[]float64{0.5, 0.9, 0.99}, 2000, 665},
		{[]float64{0.5}, 2000, 1998},
		{[]float64{0.5, 0.9}, 11, 4},
		{[]float64{0.5, 0.9}, 0, 2000},
	} {
		options := []otelqewa.Option{otelqewa.WithQuantiles(test.quantiles...), otelqewa.WithReplace(true)}
		reader := sdkmetric.NewManualReader()
		sdkOptions := []sdkmetric.Option{sdkmetric.WithReader(reader)}
		if test.limit != 2000 { // 2000 is left unset, to check that it is the default of both packages
			options = append(options, otelqewa.WithCardinalityLimit(test.limit))
			sdkOptions = append(sdkOptions, sdkmetric.WithCardinalityLimit(test.limit))
		}
		h := histogram(t, viaWrap.provider(t, newGauges(t, options...), sdkOptions...), "work", "s")
		for i := range 2100 {
			h.Record(background, 1, with("k", strconv.Itoa(i)))
		}
		got := collect(t, reader)
		assert.Equal(t, 2100.0, got.of("work.qewa.observations").sum())
		assert.Len(t, got.of("work.qewa"), (test.series+1)*len(test.quantiles))
		if test.quantiles[len(test.quantiles)-1] > 0.9 {
			assert.Len(t, got.of("work.qewa.peak"), test.series+1)
		}
		assert.NotContains(t, got.of("work.qewa"), "otel.metric.overflow=true", "the SDK has merged percentiles")
	}
}

func TestProviderWithALowerLimitIsReported(t *testing.T) {
	onBothWays(t, func(t *testing.T, via way) {
		reader := func() sdkmetric.Option { return sdkmetric.WithReader(sdkmetric.NewManualReader()) }
		via.provider(t, newGauges(t), reader(), sdkmetric.WithCardinalityLimit(100))
		assertHandledOnce(t, "cardinality limit is 100")
		via.provider(t, newGauges(t, otelqewa.WithInstrument("x", otelqewa.WithCardinalityLimit(0))), reader())
		assertHandledOnce(t, "cardinality limit is 2000")
		via.provider(t, newGauges(t, otelqewa.WithMaxSeries(32)), reader(), sdkmetric.WithCardinalityLimit(100))
	})
}

func TestExpiryMakesRoomForWhatOverflowed(t *testing.T) {
	onEveryWay(t, func(t *testing.T, via way) {
		var c clock
		p, reader := via.manual(t, newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithMaxSeries(1), otelqewa.WithIdleExpiry(time.Hour)))
		h, a, b := histogram(t, p, "work", "s"), with("k", "a"), with("k", "b")
		counts := func() samples { return collect(t, reader).of("work.qewa.observations") }
		h.Record(background, 1, a)
		h.Record(background, 1, b)
		assert.Equal(t, samples{"k=a": 1, "otel.metric.overflow=true": 1}, counts())

		c.advance(time.Hour)
		h.Record(background, 1, b)
		assert.Equal(t, samples{"otel.metric.overflow=true": 2}, counts())
		h.Record(background, 1, b)
		assert.Equal(t, samples{"k=b": 1, "otel.metric.overflow=true": 2}, counts())

		c.advance(time.Hour)
		assert.Empty(t, counts())
		h.Record(background, 1, a)
		assert.Equal(t, samples{"k=a": 1}, counts())
	})
}

func TestExpiryReachesCachedAttributeSets(t *testing.T) {
	for want, options := range map[string][]metric.RecordOption{"k=b": {with("k", "b")}, "": nil} {
		var c clock
		p, reader := viaWrap.manual(t, newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithMaxSeries(1), otelqewa.WithIdleExpiry(time.Hour)))
		h := histogram(t, p, "work", "s")
		h.Record(background, 1, with("k", "a"))
		var got samples
		for range 3 { // the first series goes in the second round
			for range 3 {
				h.Record(background, 1, options...)
			}
			got = collect(t, reader)
			c.advance(time.Hour)
		}
		assert.Equal(t, samples{want: 3}, got.of("work.qewa.observations"))
	}
}

func TestDeltasWhenAnotherReaderExpiresASeries(t *testing.T) {
	onBothWays(t, func(t *testing.T, via way) {
		var c clock
		sees, misses := newDeltaReader(), newDeltaReader()
		g := newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithIdleExpiry(time.Hour), otelqewa.WithSlowThreshold(time.Second))
		h := histogram(t, via.provider(t, g, sdkmetric.WithReader(sees), sdkmetric.WithReader(misses)), "work", "s")
		for _, n := range []float64{5, 2, 1} {
			for range int(n) {
				h.Record(background, 2)
			}
			for _, reader := range []sdkmetric.Reader{sees, misses} {
				assert.Subset(t, collect(t, reader), samples{"work.qewa.observations{}": n, "work.qewa.observed{}": 2 * n, "work.qewa.slow{}": n})
			}
			c.advance(time.Hour)
			assert.Empty(t, collect(t, sees))
		}
	})
}

func TestRecordCollectExpiryAndOverflowRace(t *testing.T) {
	onBothWays(t, func(t *testing.T, via way) {
		defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
		const writers, each = 4, 5000
		var c clock
		reader := newDeltaReader()
		g := newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithMaxSeries(4),
			otelqewa.WithIdleExpiry(time.Second), otelqewa.WithSlowThreshold(2*time.Second))
		p := via.provider(t, g, sdkmetric.WithReader(reader))

		collected := make(chan struct{})
		var writing sync.WaitGroup
		var recording sync.RWMutex // holds the clock still during a Record, since no real one lasts a whole expiry
		for w := range writers {
			writing.Go(func() {
				h := histogram(t, p, serverDuration, "s")
				for i := range each {
					attrs := serverAttributes("/"+strconv.Itoa((w+i/50)%12), 200)
					recording.RLock()
					h.Record(background, float64(1+i%4), metric.WithAttributes(attrs...))
					recording.RUnlock()
					if i%100 == 0 {
						g.Quantile(0.5, serverDuration, attrs...)
						<-collected // or the writers could finish before anything expires
					}
				}
			})
		}
		done := make(chan struct{})
		go func() { writing.Wait(); close(done) }()

		totals, routes := samples{}, map[string]bool{}
		export := func() {
			got := collect(t, reader)
			for id, v := range got {
				assert.GreaterOrEqual(t, v, 0.0, id)
				totals[id] += v
			}
			quantiles := got.of(serverDuration + ".qewa")
			for labels, largest := range got.of(serverDuration + ".qewa.max") {
				routes[labels] = true
				at := func(p string) float64 {
					return quantiles[strings.Replace(labels, "status_class", "percentile="+p+",status_class", 1)]
				}
				assert.IsNonDecreasing(t, []float64{1, at("50"), at("90"), at("99"), largest})
			}
		}
		for last := false; !last; {
			select {
			case <-done:
				last = true
			case collected <- struct{}{}:
			}
			recording.Lock()
			export()
			c.advance(time.Second)
			recording.Unlock()
			export() // this one expires series under the writers' feet
		}
		for _, name := range []string{serverDuration, serverDuration + ".overall"} {
			assert.Equal(t, float64(writers*each), totals.of(name+".qewa.observations").sum())
			assert.Equal(t, 2.5*writers*each, totals.of(name+".qewa.observed").sum())
			assert.Equal(t, float64(writers*each/2), totals.of(name+".qewa.slow").sum())
		}
		assert.Greater(t, len(routes), 5, "nothing expired")
		assert.Positive(t, totals.of(serverDuration+".qewa.overflow").sum())
	})
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // a sync.Pool survives the first
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryIsBoundedWhateverIsRecorded(t *testing.T) {
	many := 1_000_000
	if raceEnabled || testing.Short() {
		many = 50_000
	}
	huge := strings.Repeat("x", 20_000)
	for _, test := range []struct {
		name  string
		via   way
		keys  otelqewa.Option
		count int
		tail  string
	}{
		{"distinct series", viaWrap, otelqewa.WithAttributeFilter(nil), many, ""},
		{"distinct sets of one series", viaWrap, otelqewa.WithAttributeKeys(), many, ""},
		{"through the SDK", viaOption, otelqewa.WithAttributeFilter(nil), many, ""},
		{"huge values", viaWrap, otelqewa.WithAttributeFilter(nil), 3000, huge},
	} {
		t.Run(test.name, func(t *testing.T) {
			defer debug.SetMemoryLimit(debug.SetMemoryLimit(64 << 20))
			before := liveHeap()
			p, reader := test.via.manual(t, newGauges(t, test.keys, otelqewa.WithReplace(true)))
			h := histogram(t, p, "work", "s")
			for i := range test.count {
				h.Record(background, 1, metric.WithAttributeSet(attribute.NewSet(attribute.String("id", strconv.Itoa(i)+test.tail))))
				if (i+1)%(test.count/10) == 0 {
					require.Less(t, liveHeap()-before, int64(5<<20), "after %d", i+1)
				}
			}
			assert.Equal(t, float64(test.count), collect(t, reader).of("work.qewa.observations").sum())
		})
	}
}
