package core

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

// Source is anything whose quantiles a [Watch] can read. A [Tracker] is a Source,
// and so are the readers of a single series that the packages promqewa and otelqewa
// provide.
type Source interface {
	// Snapshot returns the current values, as [Tracker.Snapshot] does.
	Snapshot() Snapshot
	// Quantiles returns the quantiles that are tracked, such as 0.5 and 0.99.
	Quantiles() []float64
}

const (
	defaultRecoveryShare = 0.9
	// With ten observations beyond it, a quantile's tail share is known to about 30%.
	defaultExceedances = 10
)

// WatchOptions configures a [Watch]. Quantile and Limit are required.
type WatchOptions struct {
	// Quantile is the quantile to watch, such as 0.99. The source must track it.
	Quantile float64

	// Limit is the threshold, in the unit of the observations. The watch reports a
	// crossing when the quantile's value goes above it. It must be positive and
	// finite.
	Limit float64

	// Recovery is the value to which the quantile must fall, or below, before the
	// watch reports that it has come back. It must not be above Limit, and the
	// default is 0.9 times Limit. The distance between the two keeps a quantile that
	// hovers near the limit from being reported again and again.
	Recovery float64

	// MinObservations is the number of observations that the source needs before the
	// watch reports anything, so that the first few values cannot raise a false
	// alarm. The default is the number at which ten values are expected beyond the
	// quantile: 20 for the median, and 1,000 for 0.99. The maximum is a billion.
	//
	// The count starts again whenever the source is reset or becomes idle, so a
	// source that always goes idle sooner is never judged. With
	// [Options.QuietWindow] set, a pause shorter than that does not restart the
	// count.
	MinObservations int
}

// Crossing describes a watched quantile going above its limit, or coming back.
type Crossing struct {
	Above bool    // true if it went above the limit, false if it came back
	Value float64 // the quantile's value when the crossing was noticed
}

// Watch reports when a quantile goes above a limit and when it comes back. Make one
// with [NewWatch]. It is safe for concurrent use.
//
// A Watch starts no goroutine and adds no work to [Tracker.Observe]. It looks at
// the quantile only when you call [Watch.Check], so call that after observing, or
// from a ticker.
type Watch struct {
	source  Source
	options WatchOptions

	mu    sync.Mutex
	above bool
}

// NewWatch returns a watch on one quantile of source. If source is nil or an option
// is invalid, it returns an error that says which.
//
// The watch starts by assuming that the quantile is below the limit. If it is
// already above, [Watch.Check] reports that as a crossing.
func NewWatch(source Source, o WatchOptions) (*Watch, error) {
	if source == nil {
		return nil, errors.New("source is nil")
	}
	switch {
	case !slices.Contains(source.Quantiles(), o.Quantile):
		return nil, fmt.Errorf("Quantile is %v, want one that the source tracks: %v", o.Quantile, source.Quantiles())
	case !(o.Limit > 0 && o.Limit <= math.MaxFloat64):
		return nil, fmt.Errorf("Limit is %v, want a positive finite value", o.Limit)
	case !(o.Recovery >= 0 && o.Recovery <= o.Limit):
		return nil, fmt.Errorf("Recovery is %v, want a positive value up to Limit (%v), or 0 for the default", o.Recovery, o.Limit)
	case o.MinObservations < 0 || o.MinObservations > maxSinceIdle:
		return nil, fmt.Errorf("MinObservations is %d, want 1 to %d, or 0 for the default", o.MinObservations, maxSinceIdle)
	}
	if o.Recovery == 0 {
		o.Recovery = defaultRecoveryShare * o.Limit
	}
	if o.MinObservations == 0 {
		o.MinObservations = int(min(math.Round(defaultExceedances/min(o.Quantile, 1-o.Quantile)), maxSinceIdle))
	}
	return &Watch{source: source, options: o}, nil
}

// Check reads the quantile and reports whether it has gone above the limit, or come
// back, since the previous call. If several goroutines call Check, exactly one of
// them learns of each crossing. If the quantile rises and comes back between two
// calls, neither is reported.
//
// While the source is idle or has fewer than [WatchOptions.MinObservations], Check
// reports no crossing and [Watch.Above] does not change. During a pause in which
// the source still has quantiles (see [Snapshot.Remembered]), Check judges those as
// usual.
func (w *Watch) Check() (c Crossing, crossed bool) {
	// Reading under the lock keeps an old reading from undoing a newer verdict.
	w.mu.Lock()
	defer w.mu.Unlock()
	s := w.source.Snapshot()
	i := slices.IndexFunc(s.Quantiles, func(e Estimate) bool { return e.Quantile == w.options.Quantile })
	if i < 0 || s.SinceIdle < uint64(w.options.MinObservations) {
		return Crossing{}, false
	}
	limit := w.options.Limit
	if w.above {
		limit = w.options.Recovery
	}
	value := s.Quantiles[i].Value
	if above := value > limit; above != w.above {
		w.above = above
		return Crossing{Above: above, Value: value}, true
	}
	return Crossing{}, false
}

// Above reports whether the quantile has gone above the limit and not yet come
// back, as far as [Watch.Check] has seen. It does not read the source.
func (w *Watch) Above() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.above
}

// Reset makes the watch assume again that the quantile is below the limit. It does
// not reset the source. After you have acted on a crossing, call both Reset and
// [Tracker.Reset]. The watch then judges only new observations, and reports another
// crossing if your remedy did not work.
func (w *Watch) Reset() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.above = false
}
