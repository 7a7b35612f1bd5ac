package otelqewa_test

import (
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/metric/metricdata/metricdatatest"

	"github.com/qewa-go/qewa/otelqewa"
)

func TestProducerGivesWhatTheInstrumentsGive(t *testing.T) {
	export := func(via way) metricdata.ScopeMetrics {
		var c clock
		p, reader := via.manual(t, newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithSlowThreshold(time.Second), otelqewa.WithMaxSeries(2)))
		for _, name := range []string{"work_seconds", serverDuration} {
			h := histogram(t, p, name, "s")
			for i, v := range []float64{0.5, 2, 3, -1} {
				h.Record(background, v, metric.WithAttributes(serverAttributes("/"+strconv.Itoa(i), 200)...))
			}
		}
		return metricdata.ScopeMetrics{Metrics: collectMetrics(t, reader)}
	}
	want := export(viaWrap)
	require.Len(t, want.Metrics, 2+8+8+7, "the histograms, every kind of each, and all but overflow of the whole service")
	for _, via := range []way{viaProducer, {option: true, producer: true}} {
		metricdatatest.AssertEqual(t, want, export(via), metricdatatest.IgnoreTimestamp())
	}
}

func TestProducerAfterWrapPublishesNothingTwice(t *testing.T) {
	g := newGauges(t)
	p, earlier := viaWrap.manual(t, g)
	histogram(t, p, "work", "s").Record(background, 1)
	_, reader := viaProducer.manual(t, g)
	assert.Equal(t, samples{"": 1}, collect(t, reader).of("work.qewa.observations"))
	assert.Equal(t, samples{"work{}": 1}, collect(t, earlier))
}

func TestProducersCapIgnoresTheSDKsLimit(t *testing.T) {
	for want, options := range map[int][]otelqewa.Option{
		2000: nil,
		2050: {otelqewa.WithMaxSeries(2050), otelqewa.WithCardinalityLimit(0)},
	} {
		g := newGauges(t, append(options, otelqewa.WithReplace(true))...)
		reader := sdkmetric.NewManualReader(sdkmetric.WithProducer(g.Producer()))
		h := histogram(t, viaWrap.provider(t, g, sdkmetric.WithReader(reader), sdkmetric.WithCardinalityLimit(10)), "work", "s")
		for i := range 2100 {
			h.Record(background, 1, with("k", strconv.Itoa(i)))
		}
		got := collect(t, reader)
		assert.Len(t, got.of("work.qewa"), 3*(want+1))
		assert.Equal(t, samples{"": float64(2100 - want)}, got.of("work.qewa.overflow"))
	}
}

func TestSeriesThatReturnsHasANewStartTime(t *testing.T) {
	var c clock
	p, reader := viaProducer.manual(t, newGauges(t, otelqewa.WithNow(c.now), otelqewa.WithIdleExpiry(time.Hour), otelqewa.WithReplace(true)))
	h := histogram(t, p, "work", "s")
	for _, count := range []int64{5, 2} {
		start := c.now()
		for range count {
			h.Record(background, 1)
		}
		for range 2 {
			c.advance(time.Minute)
			point := dataOf[metricdata.Sum[int64]](t, reader, "work.qewa.observations").DataPoints[0]
			assert.Equal(t, count, point.Value)
			assert.WithinDuration(t, start, point.StartTime, 0)
			assert.WithinDuration(t, c.now(), point.Time, 0)
		}
		c.advance(time.Hour)
		assert.Empty(t, collect(t, reader))
	}
}

func TestProducerServesSeveralReadersWhileHistogramsAreMade(t *testing.T) {
	const histograms = 50
	g := newGauges(t)
	readers := []sdkmetric.Reader{
		sdkmetric.NewManualReader(sdkmetric.WithProducer(g.Producer())),
		sdkmetric.NewManualReader(sdkmetric.WithProducer(g.Producer()), sdkmetric.WithTemporalitySelector(sdkmetric.DeltaTemporalitySelector)),
	}
	p := viaWrap.provider(t, g, sdkmetric.WithReader(readers[0]), sdkmetric.WithReader(readers[1]))
	var running sync.WaitGroup
	for _, reader := range readers {
		running.Go(func() {
			for i := range histograms {
				histogram(t, p, "work"+strconv.Itoa(i), "s").Record(background, 1)
				collect(t, reader)
			}
		})
	}
	running.Wait()
	for _, reader := range readers {
		got := collect(t, reader)
		for i := range histograms {
			assert.Equal(t, samples{"": 2}, got.of("work"+strconv.Itoa(i)+".qewa.observations"), "the counters are cumulative for any reader")
		}
	}
}

// A Prometheus registry sorts the points, which is much faster if they arrive in order.
func TestProducerGivesPointsInTheOrderOfTheirLabels(t *testing.T) {
	p, reader := viaProducer.manual(t, newGauges(t))
	h := histogram(t, p, "work", "s")
	for i := range 12 {
		h.Record(background, 1, with("method", strconv.Itoa(i%3), "status", strconv.Itoa(i%4)))
	}
	var labels []string
	for _, point := range dataOf[metricdata.Gauge[float64]](t, reader, "work.qewa").DataPoints {
		labels = append(labels, point.Attributes.Encoded(attribute.DefaultEncoder()))
	}
	assert.Len(t, labels, 36)
	assert.IsIncreasing(t, labels)
}
