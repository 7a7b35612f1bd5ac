package core

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

// Source is what a [Watch] reads: a [Tracker], or one series of promqewa or otelqewa.
type Source interface {
	Snapshot() Snapshot
	Quantiles() []float64
}

const (
	defaultRecoveryShare = 0.9
	// With ten observations beyond it, a quantile's tail share is known to about 30%.
	defaultExceedances = 10
)

// WatchOptions configures a [Watch]. Quantile and Limit are required.
type WatchOptions struct {
	// Quantile is the one to watch. The source must track it.
	Quantile float64

	// Limit is the value above which the quantile has crossed.
	Limit float64

	// Recovery is the value at or below which it has come back, at most Limit.
	// The default is 0.9 times Limit. The distance between them keeps a
	// quantile that hovers near the limit from crossing again and again.
	Recovery float64

	// MinObservations is how many the source must have had since it was new,
	// reset or idle before it is judged, at most a billion. The default expects
	// ten of them beyond the quantile: 20 for the median, 1,000 for 0.99.
	MinObservations int
}

// Crossing is a change in a watched quantile's side of its limit.
type Crossing struct {
	Above bool    // true if it went above the limit, false if it came back
	Value float64 // the quantile at the time
}

// Watch tells when a quantile goes above a limit and when it comes back. It
// only reads its source, so that costs Observe nothing, and it starts no
// goroutine: call [Watch.Check] after observing, or from a ticker. It is safe
// for concurrent use.
type Watch struct {
	source  Source
	options WatchOptions

	mu    sync.Mutex
	above bool
}

// NewWatch returns a watch that takes the quantile to be below its limit, or an
// error that names the bad field of the options.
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

// Check reads the quantile and reports whether it has crossed since the last
// call. Of several goroutines that call it, exactly one learns of each crossing.
// While the source is idle or has too few observations, the last verdict stands.
// A quantile that a quiet window remembers is judged like any other.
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

// Above reports whether the last crossing was upwards.
func (w *Watch) Above() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.above
}

// Reset takes the quantile to be below its limit again. Call it with
// [Tracker.Reset] after a remedy, to hear again if the remedy did not work.
func (w *Watch) Reset() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.above = false
}
