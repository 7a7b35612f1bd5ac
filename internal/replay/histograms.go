package replay

import (
	"math"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/qewa-go/qewa/internal/work"
)

// NativeBucketFactor is the one that client_golang's documentation suggests.
const NativeBucketFactor = 1.1

const histogramName = "latency_seconds"

// Written returns what a scrape would read of the metric.
func Written(m prometheus.Metric) *dto.Metric {
	var out dto.Metric
	work.Check(m.Write(&out))
	return &out
}

// NewClassic returns client_golang's histogram with its default buckets.
func NewClassic() Histogram {
	h := prometheus.NewHistogram(prometheus.HistogramOpts{Name: histogramName})
	return Histogram{h.Observe, func() Buckets {
		data := Written(h).GetHistogram()
		var all Buckets
		var low, below float64
		for _, b := range data.GetBucket() {
			high, upTo := b.GetUpperBound(), float64(b.GetCumulativeCount())
			all = append(all, Bucket{Low: low, High: high, Count: upTo - below})
			low, below = high, upTo
		}
		return append(all, Bucket{Low: low, High: math.Inf(1), Count: float64(data.GetSampleCount()) - below})
	}}
}

// NewNative returns client_golang's native histogram, with no limit on its buckets.
func NewNative() Histogram {
	h := prometheus.NewHistogram(prometheus.HistogramOpts{Name: histogramName, NativeHistogramBucketFactor: NativeBucketFactor})
	return Histogram{h.Observe, func() Buckets {
		data := Written(h).GetHistogram()
		all := Buckets{{High: data.GetZeroThreshold(), Count: float64(data.GetZeroCount()), Exponential: true}}
		deltas, index, count := data.GetPositiveDelta(), 0, int64(0)
		for _, span := range data.GetPositiveSpan() {
			index += int(span.GetOffset())
			for range span.GetLength() {
				count, deltas = count+deltas[0], deltas[1:]
				all = append(all, ExponentialBucket(data.GetSchema(), index, float64(count)))
				index++
			}
		}
		return all
	}}
}
