package contestant

import (
	"context"
	"math"
	"strconv"
	"strings"

	"github.com/VictoriaMetrics/metrics"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/qewa-go/qewa/bench/internal/peer"
	"github.com/qewa-go/qewa/internal/replay"
	"github.com/qewa-go/qewa/internal/work"
)

func newOTelExplicit() replay.Histogram {
	return newOTel(func(data metricdata.Histogram[float64]) replay.Buckets {
		point := data.DataPoints[0]
		var all replay.Buckets
		low := 0.0
		for i, count := range point.BucketCounts {
			high := math.Inf(1)
			if i < len(point.Bounds) {
				high = point.Bounds[i]
			}
			all, low = append(all, replay.Bucket{Low: low, High: high, Count: float64(count)}), high
		}
		return all
	})
}

func newOTelExponential() replay.Histogram {
	return newOTel(func(data metricdata.ExponentialHistogram[float64]) replay.Buckets {
		point := data.DataPoints[0]
		all := replay.Buckets{{Count: float64(point.ZeroCount), Exponential: true}}
		for i, count := range point.PositiveBucket.Counts {
			// OpenTelemetry numbers a bucket by its lower bound.
			all = append(all, replay.ExponentialBucket(point.Scale, int(point.PositiveBucket.Offset)+i+1, float64(count)))
		}
		return all
	}, peer.OTelExponential())
}

func newOTel[Data metricdata.Aggregation](convert func(Data) replay.Buckets, options ...sdkmetric.Option) replay.Histogram {
	ctx, reader := context.Background(), sdkmetric.NewManualReader()
	h := peer.OTelHistogram(sdkmetric.NewMeterProvider(append(options, sdkmetric.WithReader(reader))...))
	return replay.Histogram{Observe: func(latency float64) { h.Record(ctx, latency) }, Scrape: func() replay.Buckets {
		var collected metricdata.ResourceMetrics
		work.Check(reader.Collect(ctx, &collected))
		if len(collected.ScopeMetrics) == 0 {
			return nil
		}
		return convert(collected.ScopeMetrics[0].Metrics[0].Data.(Data))
	}}
}

func newVictoriaHistogram() replay.Histogram {
	h := new(metrics.Histogram)
	return replay.Histogram{Observe: h.Update, Scrape: func() replay.Buckets {
		var all replay.Buckets
		h.VisitNonZeroBuckets(func(vmrange string, count uint64) {
			low, high, _ := strings.Cut(vmrange, "...")
			all = append(all, replay.Bucket{Low: parseFloat(low), High: parseFloat(high), Count: float64(count)})
		})
		return all
	}}
}

func parseFloat(text string) float64 { return work.Must(strconv.ParseFloat(text, 64)) }
