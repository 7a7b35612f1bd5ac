package promqewa

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/core"
)

// Tracker is a metric without variable labels. It is a [prometheus.Collector], a
// [prometheus.Observer] and a [prometheus.ExemplarObserver], and is safe for
// concurrent use.
type Tracker struct {
	series Series
	metric *metric
}

// New returns a Tracker, which the caller registers. Like client_golang's
// constructors it panics on bad options, with an error that names the field.
func New(opts Opts) *Tracker {
	m := must(newMetric(opts, opts.storeConfig(), nil))
	return &Tracker{m.series(nil), m}
}

// Observe records v. NaN, infinite and negative values are counted as dropped
// and change nothing else.
func (t *Tracker) Observe(v float64) { t.series.Observe(v) }

// ObserveWithExemplar records v and drops the exemplar, which a gauge cannot
// carry. It lets code written for a histogram keep its type assertion.
func (t *Tracker) ObserveWithExemplar(v float64, _ prometheus.Labels) { t.series.Observe(v) }

// ObserveDuration records d in seconds.
func (t *Tracker) ObserveDuration(d time.Duration) { t.series.ObserveDuration(d) }

// Quantile returns the current value of quantile q. The result is false if
// the series is idle (see [core.Snapshot.Idle]) or q is not tracked.
func (t *Tracker) Quantile(q float64) (float64, bool) { return t.series.Quantile(q) }

// Snapshot returns the count, sum, recent extremes, quantiles and peaks.
func (t *Tracker) Snapshot() core.Snapshot { return t.series.Snapshot() }

// Quantiles returns the tracked quantiles, ascending.
func (t *Tracker) Quantiles() []float64 { return t.series.Quantiles() }

// Describe implements [prometheus.Collector].
func (t *Tracker) Describe(ch chan<- *prometheus.Desc) { t.metric.descs.describe(ch) }

// Collect implements [prometheus.Collector].
func (t *Tracker) Collect(ch chan<- prometheus.Metric) { t.metric.collect(ch) }
