package promqewa

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/core"
)

// Series is a handle to one label set of a [Vec]. It is a [prometheus.Observer]
// and a [prometheus.ExemplarObserver], and its quantiles can be read in the
// program. It may be copied, kept and used concurrently. The zero Series is not
// usable.
//
// A Series stays valid if its label set is deleted or expires. The next
// observation creates the label set again, with its counters starting from
// zero.
//
// If the Vec was full when a new label set was looked up, the Series is the
// overflow series. It then both records into that series and reads from it.
type Series struct{ stored *storedSeries }

// Observe records v. A NaN, infinite or negative value adds one to the dropped
// counter, and changes nothing else.
func (s Series) Observe(v float64) { s.stored.Observe(v) }

// ObserveWithExemplar records v with labels that identify it, such as a trace
// ID.
//
// Of the recent observations that came with labels, the largest is exported as
// the exemplar of X_qewa_observed_seconds_total, so that a high p99 leads to a
// request behind it. (A histogram instead keeps the last exemplar of each
// bucket.) Like the maximum, an exemplar stays for one to one and a half
// windows. A metric with [Opts.Summary] set has no exemplars.
//
// # Valid labels
//
// The labels are copied. They must follow these rules, so that Prometheus 2
// accepts them too:
//
//   - A name consists of ASCII letters, digits and underscores, and does not
//     start with a digit or with two underscores.
//   - A value is valid UTF-8 and contains no NUL.
//   - All names and values together have at most 128 characters
//     ([prometheus.ExemplarMaxRunes]).
//
// Labels with an empty value are left out. If none remain, or if any label
// breaks a rule, v is still recorded, but does not become the exemplar. Invalid
// labels never cause a panic.
//
// # Getting exemplars into Prometheus
//
// The classic text format has no exemplars, so serve OpenMetrics:
//
//	promhttp.HandlerFor(registry, promhttp.HandlerOpts{EnableOpenMetrics: true})
//
// For the default registry, pass [prometheus.DefaultGatherer]. Then start
// Prometheus with --enable-feature=exemplar-storage.
//
// The change of format renames none of qewa's series. On Prometheus 2, however,
// a label such as le="1" of your own histograms becomes le="1.0".
func (s Series) ObserveWithExemplar(v float64, exemplar prometheus.Labels) {
	if len(exemplar) == 0 {
		s.Observe(v)
		return
	}
	// This does not call ObserveWithExemplarFunc, because a function that returned
	// the labels would move the caller's map to the heap.
	now := time.Now()
	s.stored.ObserveAt(v, now)
	if wantsExemplar(v, now, s.stored) {
		keepExemplar(v, now, exemplar, s.stored)
	}
}

// ObserveWithExemplarFunc is like [Series.ObserveWithExemplar], but makes the
// labels only when they are needed. Use it if they are costly to make.
//
// It calls exemplar only if v could become the exemplar. Time is divided into
// periods of half a window, and that is the case if v is the largest value with
// labels so far in the current period. The function may be nil, or return nil.
func (s Series) ObserveWithExemplarFunc(v float64, exemplar func() prometheus.Labels) {
	if exemplar == nil {
		s.Observe(v)
		return
	}
	now := time.Now()
	s.stored.ObserveAt(v, now)
	if wantsExemplar(v, now, s.stored) {
		keepExemplar(v, now, exemplar(), s.stored)
	}
}

// ObserveDuration records d in seconds.
func (s Series) ObserveDuration(d time.Duration) { s.stored.Observe(d.Seconds()) }

// CountUntimed counts an event that has no meaningful latency, such as a
// long-lived stream. It adds one to the exported number of observations. It
// does not change the quantiles, the sum, or the Count of a snapshot, so the
// exported sum divided by the exported count is then lower than the true mean.
func (s Series) CountUntimed() { s.stored.CountUntimed() }

// Quantile returns the current estimate of quantile q, such as 0.99. The second
// result is false if q is not one of the tracked quantiles, or if the series is
// idle. It is idle if it has no recent observation, and none within
// [Opts.QuietWindow] if that is set.
func (s Series) Quantile(q float64) (float64, bool) { return quantileOf(s.stored, q) }

// Snapshot returns the current quantiles and their peaks, the count and sum of
// all observations, and the smallest and largest recent one.
func (s Series) Snapshot() core.Snapshot { return snapshotOf(s.stored) }

// Quantiles returns which quantiles are tracked, such as 0.5, 0.9 and 0.99, in
// ascending order. For their values, call [Series.Quantile] or
// [Series.Snapshot].
func (s Series) Quantiles() []float64 { return s.stored.Payload().store.Quantiles() }

// Reader reads the quantiles of one label set inside the program. It may be
// made before the first observation, and may be copied, kept and used
// concurrently. Like a [Tracker] and a [Series], it can be passed to
// [core.NewWatch]. The zero Reader is not usable.
//
// Reading neither creates the label set nor keeps it from expiring. While the
// label set does not exist, the Reader has no quantiles and a count of zero.
// That includes a label set whose observations go to the overflow series.
type Reader struct {
	store  *seriesStore
	values []string
}

// Quantile returns the current estimate of quantile q, such as 0.99. The second
// result is false if q is not one of the tracked quantiles, or if the label set
// does not exist or is idle. It is idle if it has no recent observation, and
// none within the quiet window if one is set.
func (r Reader) Quantile(q float64) (float64, bool) { return quantileOf(r.store.Find(r.values), q) }

// Snapshot returns the current quantiles and their peaks, the count and sum of
// all observations, and the smallest and largest recent one.
func (r Reader) Snapshot() core.Snapshot { return snapshotOf(r.store.Find(r.values)) }

// Quantiles returns which quantiles are tracked, such as 0.5, 0.9 and 0.99, in
// ascending order. For their values, call [Reader.Quantile] or
// [Reader.Snapshot].
func (r Reader) Quantiles() []float64 { return r.store.Quantiles() }

func quantileOf(s *storedSeries, q float64) (float64, bool) {
	if t := trackerOf(s); t != nil {
		return t.Quantile(q)
	}
	return 0, false
}

func snapshotOf(s *storedSeries) core.Snapshot {
	if t := trackerOf(s); t != nil {
		return t.Snapshot()
	}
	return core.Snapshot{}
}

func trackerOf(s *storedSeries) *core.Tracker {
	if s == nil {
		return nil
	}
	return s.Tracker()
}
