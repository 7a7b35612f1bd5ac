package otel_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"

	"github.com/qewa-go/qewa/otelqewa"
)

func TestARememberedSeriesIsPushedWithoutItsMax(t *testing.T) {
	delta := sdkmetric.DeltaTemporalitySelector
	for name, s := range map[string]setup{
		"Producer":                 {useProducer: true},
		"Producer, delta exporter": {useProducer: true, temporality: delta},
		"Producer and Option":      {useProducer: true, useOption: true},
		"Wrap, cumulative":         {},
		"Wrap, delta":              {temporality: delta},
		"Option, cumulative":       {useOption: true},
		"Option, delta":            {useOption: true, temporality: delta},
	} {
		t.Run(name, func(t *testing.T) {
			var elapsed atomic.Int64
			p := newPipeline(t, s, otelqewa.WithQuantiles(0.99), otelqewa.WithQuietWindow(time.Hour),
				otelqewa.WithNow(func() time.Time { return time.Unix(elapsed.Load(), 0) }))
			h, err := p.Meter("app").Int64Histogram("job", metric.WithUnit("ms"))
			require.NoError(t, err)
			h.Record(t.Context(), 256)
			assert.Equal(t, map[string]float64{"": 256}, points(p.push(t)["job.qewa.max"]))

			for _, seconds := range []int64{91, 3599} {
				elapsed.Store(seconds)
				got := p.push(t)
				assert.Equal(t, map[string]float64{"percentile=99": 256}, points(got["job.qewa"]))
				assert.Equal(t, map[string]float64{"percentile=99": 256}, points(got["job.qewa.peak"]))
				assert.NotContains(t, got, "job.qewa.max")
			}

			elapsed.Store(3631)
			got := p.push(t)
			assert.NotContains(t, got, "job.qewa")
			assert.NotContains(t, got, "job.qewa.peak")
			assert.Contains(t, got, "job.qewa.observations")
		})
	}
}
