package otel_test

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

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// Maps are newer than the API that otelqewa is built against, so it cannot copy one as such.
func TestMapsAreCachedAndKeepNoStringOfTheCallers(t *testing.T) {
	const bufferSize = 4 << 20
	for name, place := range map[string]func(attribute.Value) attribute.Value{
		"alone":      func(v attribute.Value) attribute.Value { return v },
		"in a slice": func(v attribute.Value) attribute.Value { return attribute.SliceValue(v) },
	} {
		gauges, err := otelqewa.New(otelqewa.WithReplace(true))
		require.NoError(t, err)
		h, err := gauges.Wrap(sdkmetric.NewMeterProvider()).Meter("app").Float64Histogram("work", metric.WithUnit("s"))
		require.NoError(t, err)

		before, ctx := liveHeap(), t.Context()
		kv := attribute.KeyValue{Key: "k", Value: place(attribute.MapValue(attribute.String("a", strings.Repeat("x", bufferSize)[:8])))}
		options := []metric.RecordOption{metric.WithAttributes(kv)}
		assert.Zero(t, testing.AllocsPerRun(9, func() { h.Record(ctx, 1, options...) }), name)
		reader := gauges.Reader("work", kv)
		assert.Less(t, liveHeap()-before, int64(bufferSize/2), name)
		assert.EqualValues(t, 10, reader.Snapshot().Count, name)
	}
}
