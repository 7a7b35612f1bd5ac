package promqewa

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qewa-go/qewa/core"
)

// Series is one label set of a [Vec], and a [prometheus.Observer]. It is a
// small handle that may be copied, kept and used concurrently. If the label set
// is deleted or expires, the next Observe exports it again from zero.
//
// A Series obtained while the Vec was full is the overflow series, for writing
// and for reading. The zero Series is not usable.
type Series struct{ stored *storedSeries }

// Observe records v. NaN, infinite and negative values are counted as dropped
// and change nothing else.
func (s Series) Observe(v float64) { s.stored.Observe(v) }

// ObserveWithExemplar records v with labels that identify it, such as a trace ID.
// The slowest recent observation that came with labels is exported as the exemplar
// of the series' sum. The Summary form has no place for one.
//
// The labels are copied. Their names must consist of ASCII letters, digits and
// underscores, and not start with a digit or two underscores. Their values must be
// UTF-8 without a NUL. Together they may have [prometheus.ExemplarMaxRunes]
// characters. If they break a rule or have no values, v is recorded without them.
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

// ObserveWithExemplarFunc is [Series.ObserveWithExemplar] for labels that take work
// to make. It calls exemplar only if v is above every value that came with labels in
// the current half window. The function may be nil, or return nil.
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

// CountUntimed counts an event whose length is no latency, such as a stream. It
// adds one to the exported number of observations, and changes nothing else.
func (s Series) CountUntimed() { s.stored.CountUntimed() }

// Quantile returns the current value of quantile q. The result is false if
// the series is idle (see [core.Snapshot.Idle]) or q is not tracked.
func (s Series) Quantile(q float64) (float64, bool) { return quantileOf(s.stored, q) }

// Snapshot returns the count, sum, recent extremes, quantiles and peaks.
func (s Series) Snapshot() core.Snapshot { return snapshotOf(s.stored) }

// Quantiles returns the tracked quantiles, ascending.
func (s Series) Quantiles() []float64 { return s.stored.Payload().store.Quantiles() }

// Reader reads one label set without creating it or keeping it from expiring.
// While the label set does not exist it reads as idle, with a count of zero. A
// Reader may be copied, kept and used concurrently. The zero Reader is not usable.
type Reader struct {
	store  *seriesStore
	values []string
}

// Quantile returns the current value of quantile q. The result is false if
// the series is idle (see [core.Snapshot.Idle]) or q is not tracked.
func (r Reader) Quantile(q float64) (float64, bool) { return quantileOf(r.store.Find(r.values), q) }

// Snapshot returns the count, sum, recent extremes, quantiles and peaks.
func (r Reader) Snapshot() core.Snapshot { return snapshotOf(r.store.Find(r.values)) }

// Quantiles returns the tracked quantiles, ascending.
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
