package otelqewa_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/otelqewa"
)

// placesForText are the ways in which an attribute can hold a caller's string.
var placesForText = map[string]func(text string) attribute.KeyValue{
	"key":          func(text string) attribute.KeyValue { return attribute.Int(text, 1) },
	"string":       func(text string) attribute.KeyValue { return attribute.String("k", text) },
	"string slice": func(text string) attribute.KeyValue { return attribute.StringSlice("k", []string{"a", text}) },
	"nested slice": func(text string) attribute.KeyValue {
		return attribute.Slice("k", attribute.IntValue(1), attribute.SliceValue(attribute.StringValue(text)))
	},
}

// assertLetsGo calls use with a slice of a large buffer, and checks that the result
// does not keep the buffer alive.
func assertLetsGo(t *testing.T, use func(text string) (kept any)) {
	t.Helper()
	const size = 4 << 20
	before := liveHeap()
	kept := use(strings.Repeat("x", size)[:8])
	assert.Less(t, liveHeap()-before, int64(size/2))
	runtime.KeepAlive(kept)
}

// letSDKForget has the SDK's own histograms let go of the sets that a delta reader
// has collected. Newer versions still hold them after that one collection.
func letSDKForget(t testing.TB, reader sdkmetric.Reader) {
	for range 3 {
		collectMetrics(t, reader)
	}
}

func TestRecordKeepsNoStringOfTheCallers(t *testing.T) {
	for place, attributeWith := range placesForText {
		for name, option := range map[string]otelqewa.Option{
			"exported": otelqewa.WithReplace(false), "replacing": otelqewa.WithReplace(true), "left out": otelqewa.WithAttributeKeys(),
		} {
			t.Run(place+"/"+name, func(t *testing.T) {
				onBothWays(t, func(t *testing.T, via way) {
					reader := newDeltaReader()
					h := histogram(t, via.provider(t, newGauges(t, option), sdkmetric.WithReader(reader)), "work", "s")
					assertLetsGo(t, func(text string) any {
						h.Record(background, 1, metric.WithAttributes(attributeWith(text)))
						assert.Equal(t, 1.0, collect(t, reader).of("work.qewa.observations").sum())
						letSDKForget(t, reader)
						return h
					})
				})
			})
		}
	}
}

func TestReaderKeepsNoStringOfTheCallers(t *testing.T) {
	for place, attributeWith := range placesForText {
		t.Run(place, func(t *testing.T) {
			g := newGauges(t, otelqewa.WithReplace(true))
			p, _ := viaProducer.manual(t, g)
			assertLetsGo(t, func(text string) any {
				histogram(t, p, text, "s").Record(background, 1, metric.WithAttributes(attributeWith(text)))
				r := g.Reader(text, attributeWith(text))
				assert.EqualValues(t, 1, r.Snapshot().Count)
				return r
			})
		})
	}
}

// Two options take turns, so that one of them is compared with the clone.
func TestClonesOfEveryTypeAreFoundAgain(t *testing.T) {
	attrs := []attribute.KeyValue{
		{Key: "empty"}, attribute.Bool("bool", true), attribute.Float64("float", 0.5), attribute.ByteSlice("bytes", []byte{1}),
		attribute.BoolSlice("bools", []bool{true}), attribute.IntSlice("ints", []int{1}), attribute.Float64Slice("floats", []float64{1}),
	}
	for _, attributeWith := range placesForText {
		attrs = append(attrs, attributeWith("text"))
	}
	p, _ := viaWrap.manual(t, newGauges(t, otelqewa.WithReplace(true), otelqewa.WithAttributeKeys()))
	for _, kv := range attrs {
		first, second := newRecord(t, p, "work", []attribute.KeyValue{kv}), newRecord(t, p, "work", []attribute.KeyValue{kv})
		require.Zero(t, testing.AllocsPerRun(100, func() { first(1); second(1) }), kv.Value.Type())
	}
}

func TestLargeSlicesAreNotCached(t *testing.T) {
	const sets, elements = 200, 1000
	for name, valueOf := range map[string]func() attribute.Value{
		"ints":          func() attribute.Value { return attribute.Int64SliceValue(make([]int64, elements)) },
		"floats":        func() attribute.Value { return attribute.Float64SliceValue(make([]float64, elements)) },
		"bytes":         func() attribute.Value { return attribute.ByteSliceValue(make([]byte, 8*elements)) },
		"empty strings": func() attribute.Value { return attribute.StringSliceValue(make([]string, elements/2)) },
		"empty values":  func() attribute.Value { return attribute.SliceValue(make([]attribute.Value, elements/5)...) },
	} {
		p, _ := viaWrap.manual(t, newGauges(t, otelqewa.WithReplace(true), otelqewa.WithAttributeKeys()))
		h, before := histogram(t, p, "work", "s"), liveHeap()
		for i := range sets {
			h.Record(background, 1, metric.WithAttributes(attribute.Int("id", i), attribute.KeyValue{Key: "k", Value: valueOf()}))
		}
		assert.Less(t, liveHeap()-before, int64(sets*2048), name)
		runtime.KeepAlive(h)
	}
}
