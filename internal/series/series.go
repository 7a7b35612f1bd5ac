package series

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/qewa-go/qewa/core"
)

// Series is one label set's tracker and counters. P is whatever the exporter
// wants to keep with it, such as encoded labels.
//
// A *Series stays usable after it was deleted or has expired: its methods then
// act on the series that now has the same label values, which Observe creates.
type Series[P any] struct {
	tracker    *core.Tracker
	store      *Store[P]
	removed    atomic.Bool
	isOverflow bool

	slow    atomic.Uint64
	untimed atomic.Uint64

	values    []string
	payload   P
	created   int64 // Unix nanoseconds
	links     atomic.Pointer[links[P]]
	exemplars atomic.Pointer[exemplars]

	// accountedCalls is the number of calls that Collect last saw. After
	// removal, it also includes the late calls that have been repeated (see
	// remove.go). lastActive is when Collect last saw the number grow.
	accountedCalls atomic.Uint64
	lastActive     atomic.Int64 // a reading of the store's clock
}

// Reading is what an exporter publishes for one series.
type Reading struct {
	core.Snapshot
	// Slow counts the observations above the threshold. It never exceeds Count.
	Slow uint64
	// Untimed counts the events that had no value. Count leaves them out.
	Untimed uint64
	// Exemplar is the slowest recent observation that came with labels, or nil.
	// Only Collect sets it.
	Exemplar *Exemplar
}

// Observations returns the value of the exported observation counter.
func (r Reading) Observations() uint64 { return r.Count + r.Untimed }

// HasMax reports whether there is a maximum to export. There is none while a
// quiet window keeps the quantiles through a pause, so a query can tell those
// from recent ones.
func (r Reading) HasMax() bool { return !r.Idle() && !r.Remembered }

// calls returns how often the series was used, whether or not the value was
// valid.
func (r Reading) calls() uint64 { return r.Observations() + r.Dropped }

// Observe records v.
func (s *Series[P]) Observe(v float64) {
	if v <= s.store.fastPathLimit && !s.removed.Load() {
		s.tracker.Observe(v) // If s is being deleted right now, v counts as observed before that.
	} else {
		s.observeSlowOrRemovable(v, time.Time{})
	}
}

// ObserveAt records v for a caller that has just read the clock.
func (s *Series[P]) ObserveAt(v float64, now time.Time) {
	if v <= s.store.fastPathLimit && !s.removed.Load() {
		s.tracker.ObserveAt(v, now)
	} else {
		s.observeSlowOrRemovable(v, now)
	}
}

// observeSlowOrRemovable handles what the fast path leaves out: a value that
// may count as slow, and a series that was removed or can expire during the
// call. A zero now means that the caller has not read the clock.
func (s *Series[P]) observeSlowOrRemovable(v float64, now time.Time) {
	s = s.current()
	if v > s.store.slowThreshold && v <= math.MaxFloat64 {
		s.slow.Add(1)
	}
	if now.IsZero() {
		s.tracker.Observe(v)
	} else {
		s.tracker.ObserveAt(v, now)
	}
	if s.removed.Load() && s.store.claimLateCall(s) {
		s.Observe(v)
	}
}

// CountUntimed counts an event that has no meaningful value, such as a
// hijacked connection. It moves neither the quantiles nor the sum.
func (s *Series[P]) CountUntimed() { s.current().addUntimed() }

// addUntimed counts on s, and again on its successor if s was removed first.
func (s *Series[P]) addUntimed() {
	s.untimed.Add(1)
	if s.removed.Load() && s.store.claimLateCall(s) {
		s.CountUntimed()
	}
}

// Tracker returns the tracker to read from. It creates no series, and so
// returns nil for a removed series that nothing has replaced.
func (s *Series[P]) Tracker() *core.Tracker {
	if s.removed.Load() {
		if s = s.store.Find(s.values); s == nil {
			return nil
		}
	}
	return s.tracker
}

// Removed reports whether s was deleted or has expired, so that a cache of
// series can let go of it.
func (s *Series[P]) Removed() bool { return s.removed.Load() }

// IsOverflow reports whether s stands for the label sets beyond the cap.
func (s *Series[P]) IsOverflow() bool { return s.isOverflow }

// Values returns the repaired label values, which the caller must not change.
func (s *Series[P]) Values() []string { return s.values }

// Payload returns what the exporter attached to s.
func (s *Series[P]) Payload() P { return s.payload }

// Created returns the time at which the counters of s were zero.
func (s *Series[P]) Created() time.Time { return time.Unix(0, s.created) }

func (s *Series[P]) read() Reading {
	// Observe adds to the count last, so loading it first means that a reading
	// with a series' final count has its final sum and slow count too.
	snapshot := s.tracker.Snapshot()
	return Reading{Snapshot: snapshot, Slow: min(s.slow.Load(), snapshot.Count), Untimed: s.untimed.Load()}
}

// current returns s, or the series that takes its place if it was removed.
func (s *Series[P]) current() *Series[P] {
	if s.removed.Load() {
		return s.findOrAddSuccessor()
	}
	return s
}

// findOrAddSuccessor returns the series that now has the label values of the
// removed series s, and remembers it for the next call.
func (s *Series[P]) findOrAddSuccessor() *Series[P] {
	next := s.successor()
	if next != nil && !next.removed.Load() {
		return next
	}
	next = s.store.Get(s.values, func([]string) P { return s.payload })
	if !next.isOverflow || s.isOverflow { // Do not remember the overflow series: there may be room next time.
		s.writableLinks().successor.Store(next)
	}
	return next
}
