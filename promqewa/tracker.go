package promqewa

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/core"
)

// Tracker is a metric without variable labels. It estimates the current
// quantiles of the values that it observes, which may be latencies or any other
// quantity that is never negative. It is a [prometheus.Collector], a
// [prometheus.Observer] and a [prometheus.ExemplarObserver], and is safe for
// concurrent use.
//
// # Exported series
//
// A Tracker named X_seconds exports these series. So does each label set of a
// [Vec], and of the HTTP metrics.
//
//	X_qewa_seconds{percentile="99"}       gauge    each tracked quantile, now
//	X_qewa_peak_seconds{percentile="99"}  gauge    the peak of each quantile above 0.9
//	X_qewa_max_seconds                    gauge    the largest recent observation
//	X_qewa_observations_total             counter  the number of observations
//	X_qewa_observed_seconds_total         counter  their sum, which carries the exemplar
//	X_qewa_slow_total                     counter  the observations above SlowThreshold
//	X_qewa_dropped_total                  counter  NaN, infinite and negative values
//
// The label "percentile" is 100 times the quantile, as in "50" or "99.9". It is
// not called "quantile" because Prometheus reserves that name for summaries.
//
// An observation is recent for one to one and a half windows, which is 60 to 90
// seconds by default. While there is no recent observation, the gauges are
// absent rather than NaN, zero or out of date. Within one scrape, p50 ≤ p90 ≤
// p99 ≤ the peak of p99 ≤ the maximum. With [Opts.QuietWindow], the quantiles
// and peaks stay through a pause, and may be above the maximum.
//
// The counters are exact, can be summed, and stay while the metric is idle. The
// slow counter is exported only if [Opts.SlowThreshold] is set, and the dropped
// counter only once it is above zero. Never average or sum the gauges.
//
// # The peak
//
// A quantile gauge describes the present, so a slow spell that ends between two
// scrapes leaves no trace in it. The peak is an estimate of the same quantile
// over all recent observations, or the present value if that is higher.
//
// A slow spell that makes up well over 1% of the recent observations therefore
// shows in the peak of p99 for at least a window. Every scraper sees it,
// provided that its scrapes are at most a window apart. A much shorter spell
// usually shows only in the maximum.
//
// Alert on the peak, and watch the quantile for the recovery, which the peak
// reports up to one and a half windows late. The slow first requests of a new
// process can stay in the peak for that long too, so let an alert wait longer
// than that before it fires.
//
// # Compared with a histogram
//
// A Tracker can be registered beside a histogram of the same name, so you can
// run both and compare them. These queries correspond:
//
//	histogram_quantile(0.99, rate(X_seconds_bucket[1m]))  X_qewa_seconds{percentile="99"}, or its peak
//	X_seconds_count                                       X_qewa_observations_total
//	X_seconds_sum                                         X_qewa_observed_seconds_total
//	X_seconds_count minus X_seconds_bucket{le="0.3"}      X_qewa_slow_total, with a threshold of 0.3
//
// Expect the two p99s to differ. histogram_quantile interpolates within a
// bucket, cannot exceed the last finite bound, and lags by the range of the
// query.
//
// Keep the histogram if you need any of these:
//
//   - The p99 of a day or a month. Averaging the gauge over time does not give
//     it.
//   - Quantiles, thresholds or groupings that are chosen at query time.
//   - A guaranteed bound on the error. A Tracker's estimates have none.
//   - Quantiles of short-lived processes or rare events. A p99 needs hundreds
//     of observations, and the gauges vanish when observations stop.
//     [Opts.QuietWindow] helps if they come every few seconds or minutes.
//   - Heatmaps, or negative values.
type Tracker struct {
	series Series
	metric *metric
}

// New returns a Tracker, which the caller must register. It panics if an option
// is invalid, with an error that names the field.
func New(opts Opts) *Tracker {
	m := must(newMetric(opts, opts.storeConfig(), nil))
	return &Tracker{m.series(nil), m}
}

// Observe records v. A NaN, infinite or negative value adds one to the dropped
// counter, and changes nothing else.
func (t *Tracker) Observe(v float64) { t.series.Observe(v) }

// ObserveWithExemplar records v with labels that identify it, such as a trace
// ID. [Series.ObserveWithExemplar] says which observation becomes the exemplar,
// and which labels are valid.
func (t *Tracker) ObserveWithExemplar(v float64, exemplar prometheus.Labels) {
	t.series.ObserveWithExemplar(v, exemplar)
}

// ObserveDuration records d in seconds.
func (t *Tracker) ObserveDuration(d time.Duration) { t.series.ObserveDuration(d) }

// Quantile returns the current estimate of quantile q, such as 0.99. The second
// result is false if q is not one of the tracked quantiles, or if the tracker
// is idle. It is idle if it has no recent observation, and none within
// [Opts.QuietWindow] if that is set.
func (t *Tracker) Quantile(q float64) (float64, bool) { return t.series.Quantile(q) }

// Snapshot returns the current quantiles and their peaks, the count and sum of
// all observations, and the smallest and largest recent one.
func (t *Tracker) Snapshot() core.Snapshot { return t.series.Snapshot() }

// Quantiles returns which quantiles are tracked, such as 0.5, 0.9 and 0.99, in
// ascending order. For their values, call [Tracker.Quantile] or
// [Tracker.Snapshot].
func (t *Tracker) Quantiles() []float64 { return t.series.Quantiles() }

// Describe implements [prometheus.Collector].
func (t *Tracker) Describe(ch chan<- *prometheus.Desc) { t.metric.descs.describe(ch) }

// Collect implements [prometheus.Collector].
func (t *Tracker) Collect(ch chan<- prometheus.Metric) { t.metric.collect(ch) }
